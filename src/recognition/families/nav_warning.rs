//! The signal that precedes a vital navigational warning.

use crate::analysis::Sound;
use crate::analysis::stats::median;
use crate::profile::{Kind, Profile};
use crate::recognition::claim::Claim;
use crate::recognition::family::{Family, Likeness, Signal};
use crate::recognition::measure::{Measure, Measures, Reading};
use crate::recognition::scene::Scene;
use crate::recognition::search::Search;
use crate::recognition::sender::{self, SAME_LENGTH, is_near, regularity, usual_length};

pub const FAMILY: Family = Family {
    is_whole: |claim| claim.seconds() > WHOLE_SHARE * claim.profile.nominal("duration"),
    resembles,
    mistaken_for: &[Kind::Morse],
    ..Family::plain(&[Kind::NavWarning], recognise, measure)
};

/// A longer silence, in seconds, ends a run of pulses. What follows is another warning, or this one after a stall.
const LONGEST_GAP: f64 = 0.9;
/// A run is a warning by itself if it has this share of the customary length.
const WHOLE_SHARE: f64 = 0.85;
/// Unasked, this many pulses fill this share of the keyed time, as fewer could as well be Morse.
const FEWEST_PULSES: usize = 9;
const REGULAR: f64 = 0.75;
/// A pulse counts toward that time for at most this many usual lengths, so a stuck key does not hide the rest.
const LONGEST_COUNTED: f64 = 4.0;
/// Their pitch, length and silence are within these factors of the rule's.
const PITCH_WITHIN: f64 = 1.15;
const LENGTH_WITHIN: f64 = 2.0;
/// A likeness has this many pulses, of a length within this factor.
const FEWEST_ALIKE: usize = 3;
const REMOTELY_WITHIN: f64 = 8.0;
/// A mistuned sender is within this factor of the pitch, and what beeps further off is something else.
const MISTUNED_WITHIN: f64 = 1.33;

fn recognise(scene: &mut Scene, search: &Search) -> Vec<Claim> {
    let (profile, mut claims) = (search.profile("nav-warning"), Vec::new());
    let (tone, on) = (profile.nominal("tone"), profile.nominal("on"));
    let is_seed =
        |sound: &Sound| is_near(sound.hz(), tone, PITCH_WITHIN) && is_near(sound.seconds(), on, LENGTH_WITHIN);
    sender::from_each_seed(scene, is_seed, |scene, seed| {
        let run = sender::follow(scene, &[seed], LONGEST_GAP, |_| LONGEST_GAP);
        if is_warning(&scene.sounds(&run), &profile) {
            claims.push(sender::claim(scene, &profile, &run));
        }
        run
    });
    claims
}

fn is_warning(pulses: &[Sound], profile: &Profile) -> bool {
    let on = usual_length(pulses);
    let is_usual = |pulse: &Sound| is_near(pulse.seconds(), on, SAME_LENGTH);
    let count = pulses.iter().filter(|pulse| is_usual(pulse)).count();
    let keyed: f64 = pulses.iter().map(|pulse| pulse.seconds().min(LONGEST_COUNTED * on)).sum();
    let offs = pulses.windows(2).filter(|pair| pair.iter().all(is_usual)).map(|pair| pair[0].gap_to(&pair[1]).value);
    // A fade may have taken pulses from the run.
    let offs = offs.filter(|&off| off < LENGTH_WITHIN * profile.nominal("off") + on / 2.0);
    count >= FEWEST_PULSES
        && 2 * offs.clone().count() >= count
        && count as f64 * on >= REGULAR * keyed
        && regularity(offs.clone(), SAME_LENGTH) >= REGULAR
        && is_near(on, profile.nominal("on"), LENGTH_WITHIN)
        && is_near(median(offs), profile.nominal("off"), LENGTH_WITHIN)
}

fn resembles(pulses: &[Sound], profile: &Profile) -> Option<Likeness> {
    let is_as_high = |within: f64| is_near(median(pulses.iter().map(Sound::hz)), profile.nominal("tone"), within);
    let is_on_tone = is_as_high(PITCH_WITHIN);
    let is_as_long = |within: f64| is_near(usual_length(pulses), profile.nominal("on"), within);
    let has_only_its_pitch_wrong = is_as_high(MISTUNED_WITHIN) && is_as_long(SAME_LENGTH);
    match pulses.len() >= FEWEST_ALIKE && sender::keeps_one_tone(pulses) {
        true if is_on_tone && is_as_long(LENGTH_WITHIN) => Some(Likeness::Near),
        true if sender::is_long_run(pulses) && (is_on_tone || has_only_its_pitch_wrong) => Some(Likeness::Near),
        true if is_on_tone || is_as_long(REMOTELY_WITHIN) => Some(Likeness::Remote),
        _ => None,
    }
}

fn measure(signal: &Signal) -> Measures {
    let (pulses, on) = (signal.elements, usual_length(signal.elements));
    let silences = (1..pulses.len()).map(|i| Reading::gap(i - 1, pulses, on));
    Measures::from(vec![
        Measure::pitches("tone-frequency", pulses.iter().enumerate(), signal.path),
        Measure::values(
            "on-duration",
            "pulse # lasts",
            pulses.iter().enumerate().map(|(i, pulse)| Reading::length(i, pulse)),
        ),
        Measure::values("off-duration", "the silence after pulse # lasts", silences),
    ])
}
