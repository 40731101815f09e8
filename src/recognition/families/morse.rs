//! Morse text, and groups of SOS.

use super::keyed::{Keyed, sos_measures};
use crate::analysis::Sound;
use crate::analysis::morse::Space;
use crate::analysis::stats::quantile;
use crate::code::morse::{DASH, SOS};
use crate::profile::{Kind, Profile};
use crate::recognition::claim::{Cause, Claim, NEAR};
use crate::recognition::family::{Family, Likeness, Signal};
use crate::recognition::measure::{Measure, Measures};
use crate::recognition::scene::{Owner, Scene};
use crate::recognition::search::{Search, built_in};
use crate::recognition::sender::{self, SAME_LEVEL, is_near};

pub const FAMILY: Family = Family {
    settle: |claim, search| {
        claim.profile = profile_for(&Keyed::new(&claim.elements, USUAL_DOT, search.duration), search)
    },
    is_whole: |claim| claim.profile.kind() == Kind::Morse || claim.elements.len() > 2 * SOS.len(),
    resembles,
    mistaken_for: &[Kind::Morse],
    patience: |profile| if profile.kind() == Kind::Morse { LONGEST_PAUSE + TIME_TO_KNOW } else { NEAR },
    ..Family::plain(&[Kind::Morse, Kind::Sos], recognise, measure)
};

/// In seconds: the dot that settles a tie, and the shortest and longest that are taken for Morse unasked.
const USUAL_DOT: f64 = 0.08;
const DOTS: std::ops::Range<f64> = 0.015..0.45;
/// A silence of this many marks ends a transmission, where that is more than a few seconds.
const LONGEST_GAP: f64 = 8.0;
/// A word too short to be known for Morse belongs to the text that it is within this many seconds of, as with
/// Farnsworth spacing down to 2 wpm. Text that follows is known after this many more.
const LONGEST_PAUSE: f64 = 12.0;
const TIME_TO_KNOW: f64 = 5.0;
/// Such a word has the text's dot within this factor, or is letters of one mark, with these lengths in dots.
const SAME_SPEED: f64 = 1.35;
const MARK_DOTS: std::ops::Range<f64> = 0.5..5.0;
/// A mark is a carrier if it is longer than this many seconds and this many dots.
const CARRIER: (f64, f64) = (1.2, 4.5);
/// It is no key that stuck if it is this many dots from any mark: more than a letter space, or this many for a long dash.
const CARRIER_ROOM: (f64, f64) = (4.5, 2.0);
/// The marks at this quantile of length are taken for dots.
const SHORTER: f64 = 0.25;
/// Fewer marks are not taken for Morse unasked.
const FEWEST_MARKS: usize = 5;
/// The lengths are off by this share at most, and by this share in what may as well be another signal's chatter.
const WORST_MISFIT: f64 = 0.3;
const WORST_BESIDE_OTHERS: f64 = 0.15;
/// That has this many marks, and this many seconds of silence toward the other signal.
const FEWEST_BESIDE_OTHERS: usize = 9;
const ROOM_BESIDE_OTHERS: f64 = 0.25;
/// This share of the marks is keyed, no part of a voice, and as loud as the one before.
const ONE_SENDER: f64 = 0.7;
/// Unless its lengths are this exact, that share also keeps its pitch within this many hertz and deviations.
const MACHINE_MISFIT: f64 = 0.1;
const SAME_PITCH: (f64, f64) = (4.0, 3.0);
/// A tune has this many other pitches, which is more than there are stations beside one.
const FEWEST_NOTES: usize = 4;
/// A sound that is this many times weaker than the marks is no note of it.
const TOO_WEAK_FOR_NOTE: f32 = 3.0;
/// Unasked, Morse is judged as SOS if this share of it is.
const MOSTLY_SOS: f64 = 0.6;
/// A dash for direction finding may be this much shorter than the rule's, and still be known for one.
const LONG_DASH_SHARE: f64 = 0.9;
/// A likeness of few marks has this signal-to-noise ratio in dB; with this many, any will do.
const CLEAN_SNR: f32 = 12.0;
const MANY_MARKS: usize = 8;

fn recognise(scene: &mut Scene, search: &Search) -> Vec<Claim> {
    let mut claims = Vec::new();
    sender::from_each_seed(
        scene,
        |sound| sound.seconds() < DASH * DOTS.end,
        |scene, seed| {
            let reach = NEAR.max(LONGEST_GAP * scene.sound(seed).seconds().min(DOTS.end));
            let run = sender::follow(scene, &[seed], reach, |_| reach);
            let shortest =
                run.iter().map(|&index| scene.sound(index).seconds()).filter(|&seconds| seconds < DASH * DOTS.end);
            let longest = CARRIER.0.max(CARRIER.1 * quantile(shortest, SHORTER));
            let carriers: Vec<usize> =
                (0..run.len()).filter(|&place| scene.sound(run[place]).seconds() > longest).collect();
            let starts = std::iter::once(0).chain(carriers.iter().map(|place| place + 1));
            for (from, to) in
                starts.zip(carriers.iter().copied().chain([run.len()])).filter(|(from, to)| to - from >= FEWEST_MARKS)
            {
                let beside =
                    [from.checked_sub(1), Some(to)].map(|place| place.and_then(|place| run.get(place)).copied());
                claims.extend(
                    claim_text(scene, search, &run[from..to], beside).map(|claim| Claim { hold: reach, ..claim }),
                );
            }
            run
        },
    );
    for text in claims.iter_mut().filter(|claim| claim.profile.kind() == Kind::Morse) {
        add_short_words(scene, text);
    }
    claims
}

/// Takes the sender's words beyond a pause at either end of a `text`, which would else go unjudged.
fn add_short_words(scene: &mut Scene, text: &mut Claim) {
    let dot = Keyed::new(&text.elements, USUAL_DOT, f64::INFINITY).dot();
    let ends = [text.sounds[0], text.sounds[text.elements.len() - 1]];
    for end in ends {
        let mut beyond = sender::follow(scene, &[end], LONGEST_PAUSE, |_| LONGEST_PAUSE);
        beyond.retain(|&index| index != end);
        let is_one_word = |&a: &usize, &b: &usize| scene.sound(a).overlap(scene.sound(b)) > -NEAR;
        let mut words: Vec<&[usize]> = beyond.chunk_by(is_one_word).collect();
        words.sort_by_key(|word| word[0].abs_diff(end));
        let is_senders = |word: &&[usize]| is_word_of(scene, word, scene.sound(end), dot);
        let marks: Vec<usize> = words.into_iter().take_while(is_senders).flatten().copied().collect();
        for index in marks {
            text.own(scene, index);
            text.add_element(*scene.sound(index));
        }
    }
    text.hold = LONGEST_PAUSE;
}

/// Whether a `word` is keyed like a text that has this `mark` and this `dot`. Time pips have no such rhythm.
fn is_word_of(scene: &Scene, word: &[usize], mark: &Sound, dot: f64) -> bool {
    let marks = scene.sounds(word);
    // What lies beside another signal on this tone is for that to answer for.
    let is_like = |own: &Sound| {
        is_near(own.level.into(), mark.level.into(), SAME_LEVEL) && nearest_other(scene, word, own) > NEAR
    };
    let has_its_rhythm = |keyed: Keyed| has_morse_rhythm(&keyed) && is_near(keyed.dot(), dot, SAME_SPEED);
    // A word such as T or TT has no speed of its own.
    let is_letter = |own: &Sound| sender::is_twin(own, mark) && MARK_DOTS.contains(&(own.seconds() / dot));
    let is_letter_space =
        |pair: &[Sound]| is_near(pair[1].from() - pair[0].to(), Space::Letter.dots() * dot, SAME_SPEED);
    let is_single_marks = marks.iter().all(is_letter) && marks.windows(2).all(is_letter_space);
    marks.iter().all(is_like) && (is_single_marks || has_its_rhythm(Keyed::new(&marks, dot, f64::INFINITY)))
}

/// Claims marks if they are Morse. `beside` are the carriers before and after them.
fn claim_text(scene: &mut Scene, search: &Search, run: &[usize], beside: [Option<usize>; 2]) -> Option<Claim> {
    let marks = scene.sounds(run);
    if !is_one_sender(&marks) {
        return None;
    }
    let keyed = Keyed::new(&marks, USUAL_DOT, search.duration);
    let (first, last) = (&marks[0], &marks[marks.len() - 1]);
    let is_wanted = search.names(Kind::Morse) || search.names(Kind::Sos);
    let has_both_lengths = keyed.signs.iter().any(|sign| sign.is_dash) && keyed.signs.iter().any(|sign| !sign.is_dash);
    let likeness = keyed.likeness_to_sos();
    let room = nearest_other(scene, run, first).min(nearest_other(scene, run, last));
    let is_unmistakable = marks.len() >= FEWEST_BESIDE_OTHERS && keyed.misfit < WORST_BESIDE_OTHERS && has_both_lengths;
    let stands_apart =
        room > NEAR || likeness > MOSTLY_SOS || ((is_wanted || is_unmistakable) && room > ROOM_BESIDE_OTHERS);
    let is_morse = has_morse_rhythm(&keyed)
        && (keyed.spelled() > 0.5 || likeness > 0.5)
        && (is_unmistakable && keyed.misfit < MACHINE_MISFIT || likeness > MOSTLY_SOS || holds_its_pitch(&marks))
        && (has_both_lengths || is_wanted);
    if !is_morse || !stands_apart || (likeness < MOSTLY_SOS && is_in_a_tune(scene, &marks)) {
        return None;
    }
    let profile = profile_for(&keyed, search);
    let (is_sos, mut claim) = (profile.kind() == Kind::Sos, sender::claim(scene, &profile, run));
    // A carrier for tuning or direction finding, a word space from the text, is not part of it. One beside SOS is
    // a key that stuck, unless it is as long as a survival craft's.
    let long_dash = built_in("survival-craft").limit("long-dash").and_then(|limit| limit.min).unwrap_or(0.0);
    for carrier in beside.into_iter().flatten().filter(|&index| scene.is_free(index)).collect::<Vec<_>>() {
        let sound = scene.sound(carrier);
        let is_long_dash = sound.seconds() > LONG_DASH_SHARE * long_dash;
        let room = keyed.dot() * if is_long_dash { CARRIER_ROOM.1 } else { CARRIER_ROOM.0 };
        let is_mark = |other: &Sound| {
            sender::is_same_tone(sound, other) && sender::is_sure(other) && other.level > first.level / 2.0
        };
        let is_apart = claim.distance(sound.from(), sound.to()) > room
            && !scene
                .during(sound.from() - room..sound.to() + room)
                .any(|other| other != carrier && is_mark(scene.sound(other)));
        let is_alone = scene.during(sound.from() - NEAR..sound.to() + NEAR).all(|other| {
            other == carrier
                || !sender::is_same_tone(sound, scene.sound(other))
                || scene.sound(other).seconds() < CARRIER.0
        });
        if is_apart && (is_long_dash || (!is_sos && is_alone)) {
            claim.own(scene, carrier);
            claim.set_aside(sound, Cause::Carrier, first.level);
        }
    }
    Some(claim)
}

fn has_morse_rhythm(keyed: &Keyed) -> bool {
    keyed.misfit < WORST_MISFIT
        && DOTS.contains(&keyed.dot())
        && keyed.signs.iter().any(|sign| sign.space < Space::Word)
}

fn profile_for(keyed: &Keyed, search: &Search) -> Profile {
    let least = if search.names(Kind::Sos) { 0.0 } else { MOSTLY_SOS };
    search.profile(if keyed.likeness_to_sos() > least && !search.names(Kind::Morse) { "sos" } else { "morse" })
}

/// Seconds from `mark` to the nearest sound on its tone that is longer than any of the `run`, or is owned.
fn nearest_other(scene: &Scene, run: &[usize], mark: &Sound) -> f64 {
    let is_other = |index: &usize| {
        let sound = scene.sound(*index);
        let is_anothers = sound.seconds() > CARRIER.0 || scene.owners[*index] == Owner::Transmission;
        run.binary_search(index).is_err()
            && is_anothers
            && sender::is_same_tone(mark, sound)
            && sound.level > mark.level / 2.0
    };
    let others = scene.during(mark.from() - NEAR..mark.to() + NEAR).filter(is_other);
    others.map(|index| -scene.sound(index).overlap(mark)).fold(f64::MAX, f64::min)
}

/// From one mark to the next, as no voice or singer does.
fn holds_its_pitch(marks: &[Sound]) -> bool {
    let is_like_last = |pair: &&[Sound]| {
        let step = pair[0].pitch.mean.minus(pair[1].pitch.mean);
        let leeway = SAME_PITCH.0 + (SAME_PITCH.1 * step.sigma).min(2.0 * SAME_PITCH.0);
        step.value.abs() < leeway
            || pair[0].pitch.distance(&pair[1].pitch) < leeway && is_twin_glide(&pair[0], &pair[1], leeway)
    };
    marks.windows(2).filter(is_like_last).count() as f64 > ONE_SENDER * (marks.len() - 1) as f64
}

/// A transmitter that chirps starts every mark on the same pitch, however long it is.
fn is_twin_glide(a: &Sound, b: &Sound, leeway: f64) -> bool {
    let [own, other] = [a, b].map(|mark| mark.pitch.range());
    (own[0] - other[0]).abs().min((own[1] - other[1]).abs()) < leeway
}

/// Whether notes of many other pitches fill the spaces between the marks.
fn is_in_a_tune(scene: &Scene, marks: &[Sound]) -> bool {
    let (first, last) = (&marks[0], &marks[marks.len() - 1]);
    let others =
        scene.during(first.from()..last.to()).filter(|&index| scene.is_free(index)).map(|index| scene.sound(index));
    let is_note = |other: &&Sound| {
        !other.is_voiced && other.level > first.level / TOO_WEAK_FOR_NOTE && !sender::is_same_tone(first, other)
    };
    let (mut count, mut pitches) = (0, Vec::new());
    for note in others.filter(is_note) {
        count += 1;
        if pitches.len() < FEWEST_NOTES && !pitches.iter().any(|known| sender::is_same_tone(known, note)) {
            pitches.push(*note);
        }
    }
    pitches.len() >= FEWEST_NOTES && count > marks.len()
}

/// Speech and music have tones too, but not many of one pitch and level.
fn is_one_sender(marks: &[Sound]) -> bool {
    let is_like_last = |pair: &&[Sound]| is_near(pair[0].level.into(), pair[1].level.into(), SAME_LEVEL);
    let keyed = marks.iter().filter(|mark| mark.is_keyed() && !mark.is_voiced).count();
    keyed as f64 > ONE_SENDER * marks.len() as f64
        && marks.windows(2).filter(is_like_last).count() as f64 >= ONE_SENDER * (marks.len() - 1) as f64
}

fn resembles(marks: &[Sound], profile: &Profile) -> Option<Likeness> {
    let is_clean = marks.iter().all(|mark| mark.is_keyed() && mark.snr > CLEAN_SNR);
    let is_mark_long = quantile(marks.iter().map(Sound::seconds), SHORTER) < DASH * DASH * DOTS.end / 2.0;
    if !is_mark_long || !sender::keeps_one_tone(marks) || !(is_clean || marks.len() >= MANY_MARKS) {
        return None;
    }
    let keyed = Keyed::new(marks, USUAL_DOT, f64::INFINITY);
    let is_near = match profile.kind() {
        Kind::Sos => keyed.likeness_to_sos() > 0.0,
        _ => is_clean && has_morse_rhythm(&keyed),
    };
    Some(if is_near { Likeness::Near } else { Likeness::Remote })
}

fn measure(signal: &Signal) -> Measures {
    let keyed = Keyed::new(signal.elements, USUAL_DOT, signal.search.duration);
    let is_sos = signal.profile.kind() == Kind::Sos;
    let mut all = keyed.ratios(!is_sos);
    all.push(Measure::pitches("tone-frequency", signal.elements.iter().enumerate(), signal.path));
    if is_sos {
        all.extend(sos_measures(&[(&keyed, keyed.groups())], signal.profile));
    }
    Measures { said: Some(keyed.said()), ..all.into() }
}
