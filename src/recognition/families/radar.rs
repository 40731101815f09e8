//! Racon, transponder and SART replies, as video pulses or stretched onto a tone.

use super::keyed::Keyed;
use crate::analysis::stats::median;
use crate::analysis::{Boundary, ECHO_LEVEL, Estimate, Sound};
use crate::code::METRES_PER_SECOND_OF_ECHO;
use crate::code::morse::{WORD_SPACE, character, decode};
use crate::profile::{Kind, Profile};
use crate::recognition::claim::{Cause, Claim, NEAR};
use crate::recognition::family::{Family, Medium, Signal};
use crate::recognition::measure::{CUT_OFF, Fault, Measure, Measures, Reading, Said, Standing};
use crate::recognition::scene::Scene;
use crate::recognition::search::{Search, built_in};
use crate::recognition::sender::{self, FAINT, regularity};

pub const FAMILY: Family =
    Family { medium: Medium::Radar, ..Family::plain(&[Kind::Racon, Kind::Sart], recognise, measure) };

/// A silence ends a reply if it is longer than this, in seconds, and than this many of its longest pulse.
const LONGEST_GAP: (f64, f64) = (40e-6, 3.5);
/// A lone pulse shorter than about 1.7 of this, in seconds, is a dot.
const USUAL_DOT: f64 = 1.5e-6;
/// A marine radar's own pulse lasts at most this many seconds, and rings for this many.
const LONGEST_RADAR_PULSE: f64 = 1.5e-6;
const RINGING: f64 = 2e-6;
/// What rings may be any of this many pulses before.
const RINGING_PULSES: usize = 3;
/// An amplifier rings if one pulse in this many is ringing, of no fewer than this many: one alone is not enough.
const COMMON_RINGING: (usize, usize) = (3, 4);
/// That pulse is told from the reply by lying this many of its widest spaces before it, or by being over this many
/// times as tall and under this many times as long as a dot.
const APART: f64 = 2.5;
const UNLIKE: [(f64, f64); 3] = [(1.7, f64::MAX), (1.3, 0.5), (0.0, 0.25)];
/// More pulses than any Morse character or PS has, of which this share are as long within this factor.
const FEWEST_DOTS: usize = 9;
const EVEN_DOTS: (f64, f64) = (0.8, 1.5);
/// Between the twelve dots of M.628 and the twenty of Part 80.
const MOST_DOTS_OF_M628: usize = 16;

fn recognise(scene: &mut Scene, search: &Search) -> Vec<Claim> {
    let stretch = search.stretch.unwrap_or(1.0);
    let reach = |longest: f64| (LONGEST_GAP.0 * stretch).max(LONGEST_GAP.1 * longest);
    let mut claims = Vec::new();
    if search.is_video {
        let pulses: Vec<usize> = (0..scene.owners.len()).collect();
        let sounds = &scene.found.sounds;
        let is_joined = |&a: &usize, &b: &usize| {
            -sounds[a].overlap(&sounds[b]) <= reach(sounds[a].seconds().max(sounds[b].seconds()))
        };
        claims.extend(pulses.chunk_by(is_joined).map(|run| video_reply(scene, search, run)));
    } else {
        sender::from_each_seed(
            scene,
            |_| true,
            |scene, seed| {
                let longest = reach(scene.sound(seed).seconds());
                let run = sender::follow(scene, &[seed], longest, |_| longest);
                let keyed = run.iter().filter(|&&index| scene.sound(index).is_keyed() && !scene.is_speech(index));
                if 2 * keyed.count() > run.len() {
                    let profile = likeliest(&scene.sounds(&run), search);
                    claims.push(sender::claim(scene, &profile, &run));
                }
                run
            },
        );
    }
    for claim in &mut claims {
        let hold = reach(claim.elements.iter().map(Sound::seconds).fold(0.0, f64::max));
        claim.hold = if search.is_video { hold } else { hold.max(NEAR) };
        // A lone pulse may be the letter T, but beside a longer code it is the radar's own.
        claim.is_standby = claim.elements.len() == 1 && claim.seconds() < 2.0 * USUAL_DOT * stretch;
    }
    claims
}

/// Gives each pulse of a run its owner: the reply, the radar itself, or the ringing of the video amplifier.
fn video_reply(scene: &mut Scene, search: &Search, run: &[usize]) -> Claim {
    let pulses = scene.sounds(run);
    let usual = sender::usual_length(&pulses);
    let level = median(pulses.iter().filter(|pulse| pulse.seconds() >= usual).map(|pulse| pulse.level.into())) as f32;
    let rings = |place: usize| {
        let pulse = &pulses[place];
        let is_its_cause = |earlier: &Sound| {
            pulse.level < ECHO_LEVEL * earlier.level
                && pulse.to() - earlier.to() < RINGING
                && pulse.seconds() < earlier.seconds() / 2.0
        };
        pulses[..place].iter().rev().take(RINGING_PULSES).any(is_its_cause)
    };
    // An amplifier that rings does so after every pulse, and most after the radar's own.
    let ringing = (0..pulses.len()).filter(|&place| rings(place)).count();
    let is_common = COMMON_RINGING.0 * ringing >= pulses.len().max(COMMON_RINGING.1);
    let is_after_first = |pulse: &Sound| {
        pulses[0].seconds() < LONGEST_RADAR_PULSE && pulse.to() - pulses[0].to() < RINGING && pulses[0].level > level
    };
    let is_ringing = |place: usize| {
        rings(place) && (is_common || pulses[place].level < 2.0 * FAINT * level || is_after_first(&pulses[place]))
    };
    let mut causes: Vec<Option<Cause>> =
        (0..pulses.len()).map(|place| is_ringing(place).then_some(Cause::Ringing)).collect();
    let proper: Vec<&Sound> =
        pulses.iter().zip(&causes).filter(|(_, cause)| cause.is_none()).map(|(pulse, _)| pulse).collect();
    if let [first, reply @ ..] = &proper[..]
        && let Some(shortest) = reply.iter().map(|pulse| pulse.seconds()).reduce(f64::min)
    {
        let widest = reply.windows(2).map(|pair| -pair[0].overlap(pair[1])).fold(0.0, f64::max);
        let is_apart = -first.overlap(reply[0]) > (WORD_SPACE * shortest.min(USUAL_DOT)).max(APART * widest);
        let height = f64::from(first.level / reply[0].level.max(level.min(reply[reply.len() - 1].level)));
        let is_unlike = UNLIKE.iter().any(|&(taller, shorter)| height > taller && first.seconds() < shorter * shortest);
        causes[0] = (first.seconds() < LONGEST_RADAR_PULSE && (is_apart || is_unlike)).then_some(Cause::RadarPulse);
    }
    let reply: Vec<usize> =
        run.iter().zip(&causes).filter(|(_, cause)| cause.is_none()).map(|(&index, _)| index).collect();
    let profile = likeliest(&scene.sounds(&reply), search);
    let mut claim = Claim::of(scene, &profile, &reply);
    for (&index, cause) in run.iter().zip(causes).filter_map(|(index, cause)| Some((index, cause?))) {
        claim.own(scene, index);
        claim.set_aside(scene.sound(index), cause, level);
    }
    claim
}

fn likeliest(pulses: &[Sound], search: &Search) -> Profile {
    if let Some(named) = search.named() {
        return named.clone();
    }
    let is_even = regularity(pulses.iter().map(Sound::seconds), EVEN_DOTS.1) > EVEN_DOTS.0;
    built_in(match pulses.len() {
        FEWEST_DOTS..=MOST_DOTS_OF_M628 if is_even => "sart-m628",
        FEWEST_DOTS.. if is_even => "sart",
        _ if keyed(pulses, search).characters().len() == 2 => "transponder-ps",
        _ => "racon",
    })
}

fn keyed<'a>(pulses: &'a [Sound], search: &Search) -> Keyed<'a> {
    Keyed::new(pulses, USUAL_DOT * search.stretch.unwrap_or(1.0), search.duration)
}

fn measure(signal: &Signal) -> Measures {
    let pulses = signal.elements;
    let standing = match pulses.iter().any(|pulse| pulse.has(Boundary::Cut)) {
        true => Standing::Doubtful(CUT_OFF),
        false => Standing::clear_if(pulses.iter().all(|pulse| pulse.is_clear(pulse.seconds()))),
    };
    let in_real_time = 1.0 / signal.search.stretch.unwrap_or(1.0);
    if signal.profile.kind() == Kind::Sart {
        dots(pulses, standing, in_real_time)
    } else {
        code(signal, standing, in_real_time)
    }
}

fn code(signal: &Signal, standing: Standing, in_real_time: f64) -> Measures {
    let (pulses, start) = (signal.elements, signal.elements[0].from());
    let keyed = keyed(pulses, signal.search);
    let (words, marks) = (keyed.words(), keyed.marks(0..pulses.len()));
    let text = decode(&words);
    let expected = |id: &str| signal.profile.limit(id).and_then(|limit| limit.expect.clone()).unwrap_or_default();
    let fault = |is_wrong: bool, what: String| is_wrong.then_some(Fault { at: start, what, standing });
    let opening = if marks.starts_with('-') { "a dash" } else { "a dot" };
    let length = pulses[pulses.len() - 1].end.at.minus(pulses[0].start.at).times(in_real_time);
    let is_short = signal.profile.limit("code-duration").is_none_or(|limit| limit.admits(length.value));
    let wrong_opening =
        fault(!marks.starts_with(&expected("first-element")), format!("the code {text} opens with {opening}"));
    let no_character =
        fault(character(&words.concat().join(" ")).is_none(), format!("the code {text} is not one Morse character"));
    let wrong_text = fault(text != expected("text"), format!("the code is {text}, not {}", expected("text")));
    let length = Reading::new(length, start, 0, if is_short { standing } else { Standing::Solid });
    let mut all = keyed.ratios(true);
    all.extend([
        Measure::form("first-element", opening, wrong_opening),
        Measure::form("character", &text, no_character),
        Measure::form("text", &text, wrong_text),
        Measure::values("code-duration", "the code lasts", [length]),
    ]);
    Measures { said: Some(Said { wpm: None, ..keyed.said() }), ..all.into() }
}

fn dots(pulses: &[Sound], standing: Standing, in_real_time: f64) -> Measures {
    let width = median(pulses.iter().map(Sound::seconds));
    let spacing = |(i, pair): (usize, &[Sound])| {
        let standing = Standing::clear_if(pair.iter().all(|pulse| pulse.is_clear(width)));
        let spacing = pair[1].start.at.minus(pair[0].start.at).times(in_real_time);
        (pair[0].start.boundary != Boundary::Cut).then(|| Reading::new(spacing, pair[0].from(), i, standing))
    };
    let count = Reading::new(Estimate::exact(pulses.len() as f64), pulses[0].from(), 0, standing);
    Measures::from(vec![
        Measure::values("dot-count", "the count of dots is", [count]),
        Measure::values(
            "dot-spacing",
            "the next dot follows dot # after",
            pulses.windows(2).enumerate().filter_map(spacing),
        ),
    ])
}

/// How far from its true place the radar paints a reply that starts at `reply`.
pub fn range_error(reply: Estimate, trigger: Estimate, stretch: f64) -> Measure {
    let metres = reply.minus(trigger).times(METRES_PER_SECOND_OF_ECHO / stretch);
    let reading = Reading::new(metres, reply.value, 0, Standing::Solid);
    Measure::values("range-error", "the reply's delay is a range error of", [reading])
}
