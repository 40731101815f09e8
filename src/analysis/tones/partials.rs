//! Gathers the harmonics and other by-products of a tone to it, and finds its fundamental even where that is weak.

use super::excursion;
use crate::analysis::decimate::HIGHEST_TONE;
use crate::analysis::sound::SAME_PITCH;
use crate::analysis::{Boundary, Sound};

/// A by-product lies within its tone for this share of its own length.
const COVERED: f64 = 0.7;
/// A harmonic lasts as long as its tone, within this factor and this many seconds.
const AS_LONG: (f64, f64) = (1.3, 0.05);
/// Edges this near, in seconds, are the work of one key.
const SAME_KEY: f64 = 0.006;
/// A weak partial may be lost for this share of its length at either end.
const LOOSE_EDGES: f64 = 0.08;
/// Under these shares of a tone's level, what sounds with it is: a spur anywhere, splatter close by, its own double.
const SPUR: f32 = 0.1;
const SPLATTER: f32 = 0.35;
const DOUBLE: f32 = 0.5;
/// In hertz.
const SPLATTER_REACH: f64 = 300.0;
/// A fundamental is sought this many harmonics down, to this many hertz, and with this share of the loudest's level.
const HIGHEST_NUMBER: usize = 7;
const LOWEST_FUNDAMENTAL: f64 = 150.0;
const WEAKEST_FUNDAMENTAL: f32 = 0.03;
/// A divider or a codec leaves a trace an octave down, so a fundamental there needs this share.
const WEAKEST_OCTAVE: f32 = 0.1;
/// Hum that comes on with the key has weak harmonics up to this many hertz, and higher ones if it is seen itself.
const HIGHEST_HUM: f64 = 255.0;
/// A partial with this share of the loudest's level betrays a fundamental that is missing, this many harmonics down.
const STRONG_PARTIAL: f32 = 0.3;
const HIGHEST_OVER_MISSING: usize = 5;
/// Harmonics are exact: they agree within this share, this many deviations, and this share of their wander.
const EXACT: (f64, f64, f64) = (0.001, 4.0, 0.3);
/// In hertz, however unsure the pitches are.
const LOOSEST: f64 = 2.0;
/// A voice's fundamental lies under this many hertz, and wanders by more than this share.
const HIGHEST_VOICE: f64 = 300.0;
const VOICE_WANDER: f64 = 0.01;

fn is_covered(part: &Sound, whole: &Sound) -> bool {
    whole.overlap(part) > COVERED * part.seconds()
}

fn is_as_long(part: &Sound, whole: &Sound) -> bool {
    whole.seconds() < AS_LONG.0 * part.seconds() + AS_LONG.1
}

fn apart(a: &Sound, b: &Sound) -> f64 {
    (a.from() - b.from()).abs().max((a.to() - b.to()).abs())
}

fn is_one_key(a: &Sound, b: &Sound) -> bool {
    apart(a, b) < SAME_KEY
}

/// As far as the edges of a weak partial can show, and it is no partial of a voice that happens to be there.
fn is_keyed_with(partial: &Sound, loudest: &Sound) -> bool {
    let doubt = EXACT.1 * partial.length().sigma + SAME_KEY + LOOSE_EDGES * loudest.seconds();
    apart(partial, loudest) < doubt && (loudest.is_voiced || !partial.is_voiced)
}

/// Which harmonic `other` is of the tone whose harmonic `number` is `sound`, if it is one.
fn harmonic_number(other: &Sound, sound: &Sound, number: usize) -> Option<usize> {
    let fundamental = sound.pitch.divided(number);
    let multiple = (other.hz() / fundamental.mean.value).round();
    let miss = other.pitch.mean.minus(fundamental.mean.times(multiple));
    let leeway = EXACT.0 * other.hz() + (EXACT.1 * miss.sigma).min(LOOSEST) + EXACT.2 * multiple * fundamental.spread();
    (multiple >= 1.0 && miss.value.abs() < leeway.min(SAME_PITCH)).then_some(multiple as usize)
}

/// Whether `part` is a piece of a harmonic of `tone`. A loud one at the top of the band comes and goes as the pitch moves.
fn is_fragment(part: &Sound, tone: &Sound) -> bool {
    let leaves_the_band = tone.pitch.range()[1] * (part.hz() / tone.hz()).round() > HIGHEST_TONE;
    let is_lost = !part.is_keyed() || part.has(Boundary::Open) || (leaves_the_band && is_as_long(part, tone));
    let is_overtone =
        || (2..=HIGHEST_NUMBER).any(|number| part.pitch.divided(number).distance(&tone.pitch) < EXACT.0 * tone.hz());
    is_lost
        && part.seconds() + 2.0 * SAME_KEY < tone.seconds()
        && tone.level > STRONG_PARTIAL * part.level
        && !tone.is_residue
        && is_covered(part, tone)
        && is_overtone()
}

/// Whether `weak` is only a by-product of `strong`, which is the louder or the more complete.
pub fn is_part_of(weak: &Sound, strong: &Sound) -> bool {
    let (share, distance) = (weak.level / strong.level, weak.pitch.distance(&strong.pitch));
    if is_fragment(weak, strong) {
        return true;
    }
    if share >= 1.0 || strong.is_residue || !is_covered(weak, strong) || is_fragment(strong, weak) {
        return false;
    }
    if distance < SAME_PITCH {
        return share < DOUBLE;
    }
    // A carrier that merely goes on beside a signal hides nothing.
    let is_passing = !strong.has(Boundary::Open) && !strong.has(Boundary::Cut);
    let is_harmonic = (1..=HIGHEST_NUMBER).any(|number| {
        strong.hz() > LOWEST_FUNDAMENTAL * number as f64 && harmonic_number(weak, strong, number).is_some()
    });
    let is_splatter = share < SPLATTER && distance < SPLATTER_REACH;
    (is_passing && share < SPUR)
        || (is_as_long(weak, strong) && (is_one_key(weak, strong) || is_harmonic || is_splatter))
}

/// Gives the loudest partial of a tone the pitch of its fundamental, which the `others` beside it show.
pub fn to_fundamental<'a>(mut loudest: Sound, others: impl Iterator<Item = &'a Sound>) -> Sound {
    let is_partial = |other: &&Sound| !other.is_residue && is_covered(other, &loudest) && is_as_long(other, &loudest);
    let partials: Vec<&Sound> = others.filter(is_partial).collect();
    let has_hum = partials.iter().any(|partial| partial.hz() < LOWEST_FUNDAMENTAL + LOOSEST);
    let shows = |partial: &Sound, number: usize| {
        let share = partial.level / loudest.level;
        match harmonic_number(partial, &loudest, number).filter(|_| is_keyed_with(partial, &loudest)) {
            Some(1) if has_hum || partial.hz() < HIGHEST_HUM => share > STRONG_PARTIAL,
            Some(1) => share > if number == 2 { WEAKEST_OCTAVE } else { WEAKEST_FUNDAMENTAL },
            Some(other) => {
                let has_common_factor = (2..=number).any(|factor| number % factor + other % factor == 0);
                share > STRONG_PARTIAL
                    && is_one_key(partial, &loudest)
                    && number <= HIGHEST_OVER_MISSING
                    && other <= HIGHEST_NUMBER
                    && !has_common_factor
            }
            None => false,
        }
    };
    let mut numbers = (2..=HIGHEST_NUMBER).rev().filter(|&number| loudest.hz() > LOWEST_FUNDAMENTAL * number as f64);
    let number = numbers.find(|&number| partials.iter().any(|partial| shows(partial, number)));
    let is_alone = partials.iter().all(|partial| partial.pitch.distance(&loudest.pitch) < SAME_PITCH);
    let is_foreign = |partial: &&&Sound| {
        harmonic_number(partial, &loudest, number.unwrap_or(1)).is_none()
            && partial.pitch.distance(&loudest.pitch) > SPLATTER_REACH
    };
    let companion = partials.iter().filter(is_foreign).max_by(|a, b| a.level.total_cmp(&b.level));
    loudest.companion = companion.map(|other| (other.hz() as f32, other.level / loudest.level));
    let root = number.and_then(|number| partials.iter().find(|own| harmonic_number(own, &loudest, number) == Some(1)));
    loudest.pitch = loudest.pitch.divided(number.unwrap_or(1));
    if let Some(root) = root {
        compare(&mut loudest, root);
    }
    loudest.loudest_harmonic = number.map(|number| number as u8);
    let wanders = loudest.pitch.spread() > VOICE_WANDER * loudest.hz();
    loudest.is_voiced |= !is_alone && wanders && loudest.hz() < HIGHEST_VOICE;
    loudest
}

/// One key and one oscillator made both partials. Where the loudest was lost its `root` stands in for it, and what
/// their edges disagree by is doubt.
fn compare(loudest: &mut Sound, root: &Sound) {
    let mut was_lost = false;
    for (own, other) in [(&mut loudest.start, root.start), (&mut loudest.end, root.end)] {
        let beyond_noise = (own.at.value - other.at.value).abs() - other.at.sigma;
        match (own.boundary, other.boundary) {
            (Boundary::Keyed, Boundary::Keyed) => own.at = own.at.with_slack(beyond_noise.max(0.0)),
            (Boundary::Faded, Boundary::Keyed) => (*own, was_lost) = (other, true),
            _ => {}
        }
        was_lost |= beyond_noise > SAME_KEY;
    }
    if root.pitch.extremes.is_some() && (was_lost || root.pitch.spread() > loudest.pitch.spread()) {
        loudest.pitch.extremes = excursion::of_both(loudest, root);
    }
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    fn buzzer(hz: f64, partials: &[(f64, f64)]) -> Vec<f32> {
        let partial = |&(number, gain): &(f64, f64)| oscillator(4.0, |time| (number * hz, gain * gate(time, 0.5, 3.5)));
        noisy(partials.iter().map(partial).reduce(|a, b| mixed(&a, &b)).unwrap(), 40.0)
    }

    #[test]
    fn a_buzzer_has_the_pitch_of_its_fundamental_however_weak() {
        for fundamental in [1.5, 0.8, 0.05, 0.0] {
            let sound = only_sound(&buzzer(400.0, &[(1.0, fundamental), (3.0, 1.0), (5.0, 0.6)]));
            assert!((sound.hz() - 400.0).abs() < 0.01 && !sound.is_voiced, "{fundamental}: {sound:?}");
        }
    }

    #[test]
    fn a_chirp_is_seen_although_it_takes_the_loudest_harmonic_out_of_the_band() {
        let hz = |time: f64| 1100.0 + 330.0 * (-(time - 0.5).max(0.0) / 0.08).exp();
        let root = oscillator(3.0, |time| (hz(time), 0.5 * gate(time, 0.5, 2.5)));
        let third = oscillator(3.0, |time| (3.0 * hz(time), gate(time, 0.64, 2.5)));
        let sound = findings(&noisy(mixed(&root, &third), 40.0)).sounds[0];
        assert!((sound.from() - 0.5).abs() < 0.005 && sound.pitch.range()[1] > 1350.0, "{sound:?}");
    }

    #[test]
    fn a_divider_that_leaks_does_not_halve_the_pitch() {
        assert!((only_sound(&buzzer(400.0, &[(1.0, 0.015), (2.0, 1.0)])).hz() - 800.0).abs() < 0.01);
    }

    #[test]
    fn a_carrier_takes_nothing_from_a_tone_on_its_harmonic() {
        let both =
            mixed(&oscillator(4.0, |_| (1100.0, 1.0)), &oscillator(4.0, |time| (2200.0, 0.3 * gate(time, 1.0, 1.25))));
        let pitches: Vec<f64> = findings(&noisy(both, 40.0)).sounds.iter().map(|sound| sound.hz().round()).collect();
        assert_eq!(pitches, [1100.0, 2200.0]);
    }
}
