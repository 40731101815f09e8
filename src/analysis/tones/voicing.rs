//! Whether a sound has the company that one partial of a voice has.

use crate::analysis::Sound;
use crate::analysis::spectrum::{Frames, Peak};

/// A peak is company with this share of the sound's level.
const AUDIBLE: f32 = 0.08;
/// A peak within this many hertz of a harmonic is the sound's own. That counts those of a fundamental under it,
/// down to this many hertz, over which few voices go.
const OWN: f64 = 30.0;
const LOWEST_BUZZER: f64 = 300.0;
/// A peak that is there this many seconds before and after the sound, within this many hertz, is a carrier.
const BESIDE: f64 = 0.15;
const SAME_CARRIER: f32 = 3.0;
/// A voice has its next partial within this many hertz. Aliased harmonics of a clipped tone lie anywhere.
const NEXT_PARTIAL: f64 = 450.0;
const FEWEST_COMPANIONS: usize = 2;
/// The places in the sound that are looked at, as shares of its length.
const PLACES: [f64; 3] = [0.3, 0.5, 0.7];

pub fn is_voiced(sound: &Sound, frames: Frames) -> bool {
    let peaks_at = |time: f64| frames.all[frames.nearest(time)].peaks();
    let is_carrier = |peak: &Peak| {
        let is_there = |time: f64| peaks_at(time).any(|other| (other.hz - peak.hz).abs() < SAME_CARRIER);
        is_there(sound.from() - BESIDE) && is_there(sound.to() + BESIDE)
    };
    let has_company = |place: &&f64| {
        let peaks = peaks_at(sound.from() + *place * sound.seconds());
        let distance = |peak: &Peak| (f64::from(peak.hz) - sound.hz()).abs();
        let own = peaks.clone().min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let hz = own.filter(|own| distance(own) < OWN + sound.pitch.spread()).map_or(sound.hz(), |own| own.hz.into());
        let company = |fundamental: f64| {
            let is_company = |peak: &&Peak| {
                let multiple = f64::from(peak.hz) / fundamental;
                let is_own = (multiple - multiple.round().max(1.0)).abs() * fundamental < OWN;
                peak.amplitude > AUDIBLE * sound.level && !is_own && !is_carrier(peak)
            };
            let company = peaks.clone().filter(is_company);
            company.clone().count() >= FEWEST_COMPANIONS && company.clone().any(|peak| distance(peak) < NEXT_PARTIAL)
        };
        let lower = (2..).map(|number| hz / f64::from(number)).take_while(|&hz| hz >= LOWEST_BUZZER);
        std::iter::once(hz).chain(lower).all(company)
    };
    2 * PLACES.iter().filter(has_company).count() > PLACES.len()
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    #[test]
    fn every_partial_of_a_vowel_is_voiced() {
        let partial = |(number, gain): (u32, f64)| {
            oscillator(1.5, |time| (f64::from(number) * (110.0 + 40.0 * time), gain * gate(time, 0.5, 0.8)))
        };
        let vowel = (2..).zip([0.3, 0.4, 1.0, 0.7, 0.2, 0.3]).map(partial).reduce(|a, b| mixed(&a, &b)).unwrap();
        let sounds = findings(&noisy(vowel, 40.0)).sounds;
        assert!(!sounds.is_empty() && sounds.iter().all(|sound| sound.is_voiced || sound.is_residue), "{sounds:#?}");
    }
}
