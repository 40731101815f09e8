//! Tones too faint for any one spectrum to show, found by adding up the evidence along every path that a tone may take.
//!
//! In a noisy recording a weak extra element leaves no peak to trace, and would otherwise leave nothing at all.

use std::ops::Range;

use super::residue::rough_sound;
use crate::analysis::Sound;
use crate::analysis::spectrum::{BINS, Frames};
use crate::simd::vectorised;

/// The tone that is looked for has this many times the noise's power in its bin.
const SOUGHT: f32 = 4.0;
/// Frames overlap, so each brings only this share of new evidence.
const NEW_EVIDENCE: f32 = 0.8;
/// In nats: what a step to the next bin costs, the most that one frame can give, and what it takes to believe a path.
const STEP_COST: f32 = 1.5;
const MOST_A_FRAME: f32 = 9.0;
const BELIEVED: f32 = 17.0;
/// A sound fills this many frames and bins beyond its edges and its pitch.
const FILLS: (f64, f64) = (1.5, 2.5);
/// A bin's noise is that of this many bins to either side too, and no frame counts for more than this many times it.
const NOISE_REACH: usize = 3;
const LOUDEST_NOISE: f32 = 8.0;
/// Under this share of the loudest sound lie its sidebands and spurs, and nothing that a noisy recording could show.
const BY_PRODUCT: f32 = 0.08;
/// Fewer frames do not tell each bin's noise.
const FEWEST_FRAMES: usize = 64;

/// The best path that ends in each bin. One with no evidence is none, whatever else is noted of it.
struct Paths {
    evidence: [f32; PLACES_FOR_BINS],
    /// Summed over its frames, against the noise.
    power: [f32; PLACES_FOR_BINS],
    first_frame: [u32; PLACES_FOR_BINS],
}

/// A bin's path is at the place after its number. With an empty place at either end, all bins take the same step.
const PLACES_FOR_BINS: usize = BINS + 2;

impl Default for Paths {
    fn default() -> Self {
        Self { evidence: [0.0; _], power: [0.0; _], first_frame: [0; _] }
    }
}

impl Paths {
    fn most_believed(&self) -> Option<usize> {
        let evidence = |bin: &usize| self.evidence[bin + 1];
        (0..BINS).filter(|bin| evidence(bin) > BELIEVED).max_by(|a, b| evidence(a).total_cmp(&evidence(b)))
    }
}

/// The faint tones that end in `stretch`, away from all `sounds`.
pub fn find(frames: Frames, stretch: &Range<f64>, sounds: &[Sound]) -> Vec<Sound> {
    if frames.all.len() < FEWEST_FRAMES {
        return Vec::new();
    }
    let powers = unexplained(frames, sounds);
    let weights = noise_of_bins(&powers).map(|noise| NEW_EVIDENCE * SOUGHT / (1.0 + SOUGHT) / noise);

    let (mut before, mut paths, mut found) = (&mut Paths::default(), &mut Paths::default(), Vec::new());
    for (index, power) in powers.iter().enumerate() {
        std::mem::swap(&mut before, &mut paths);
        if !extend(before, power, &weights, index as u32, paths) {
            continue;
        }
        while let Some(bin) = paths.most_believed() {
            if stretch.contains(&frames.time(index)) {
                found.push(sound_of(frames, paths, index, bin));
            }
            paths.evidence[1..][bin.saturating_sub(NOISE_REACH)..(bin + NOISE_REACH + 1).min(BINS)].fill(0.0);
        }
    }
    let loudest = sounds.iter().map(|sound| sound.level).fold(0.0, f32::max);
    found.retain(|sound| sound.level > BY_PRODUCT * loudest);
    found
}

vectorised! {
    /// Takes the paths on through the `frame` that has this `power`. Returns whether one is believed.
    fn extend(before: &Paths, power: &[f32; BINS], weights: &[f32; BINS], frame: u32, after: &mut Paths) -> bool {
        let (toll, mut is_believed) = (NEW_EVIDENCE * (1.0 + SOUGHT).ln(), false);
        for bin in 0..BINS {
            let path = |place: usize| (before.evidence[place], before.power[place], before.first_frame[place]);
            let (lower, own, higher) = (path(bin), path(bin + 1), path(bin + 2));
            let beside = if lower.0 > higher.0 { lower } else { higher };
            let best = if beside.0 - STEP_COST > own.0 { (beside.0 - STEP_COST, beside.1, beside.2) } else { own };
            let (evidence, summed, first_frame) = if best.0 > 0.0 { best } else { (0.0, 0.0, frame) };
            let evidence = (evidence + (weights[bin] * power[bin] - toll).min(MOST_A_FRAME)).max(0.0);
            (after.evidence[bin + 1], after.power[bin + 1]) = (evidence, summed + power[bin]);
            after.first_frame[bin + 1] = first_frame;
            is_believed |= evidence > BELIEVED;
        }
        is_believed
    }
}

vectorised! {
    /// For each bin: the sum of its powers, each at most its `ceiling`, and how many there are that are not zero.
    fn sums_under(powers: &[[f32; BINS]], ceiling: &[f32; BINS]) -> [[f32; BINS]; 2] {
        let (mut sums, mut counts) = ([0.0; BINS], [0.0; BINS]);
        for power in powers {
            for bin in 0..BINS {
                sums[bin] += power[bin].min(ceiling[bin]);
                counts[bin] += f32::from(u8::from(power[bin] > 0.0));
            }
        }
        [sums, counts]
    }
}

/// Each frame's bins against its noise, and zero where a sound is.
fn unexplained(frames: Frames, sounds: &[Sound]) -> Vec<[f32; BINS]> {
    let mut powers: Vec<[f32; BINS]> = frames.all.iter().map(|frame| frame.over_noise.0).collect();
    for sound in sounds {
        let [lowest, highest] = sound.pitch.range().map(|hz| hz / frames.bin_hz);
        let bins = ((lowest - FILLS.1).ceil() as usize).min(BINS)..((highest + FILLS.1) as usize + 1).min(BINS);
        let reach = FILLS.0 * frames.step;
        for power in &mut powers[frames.nearest(sound.from() - reach)..=frames.nearest(sound.to() + reach)] {
            power[bins.clone()].fill(0.0);
        }
    }
    powers
}

/// Against that of the whole band, and never under it: a receiver's filter, a backwave or a carrier lifts some bins.
fn noise_of_bins(powers: &[[f32; BINS]]) -> [f32; BINS] {
    let mut noise = [1.0f32; BINS];
    // The first pass finds the scale at which the second clips what is no noise.
    for loudest in [f32::MAX, LOUDEST_NOISE] {
        let [sums, counts] = sums_under(powers, &noise.map(|noise| loudest * noise));
        noise = std::array::from_fn(|bin| {
            let near = bin.saturating_sub(NOISE_REACH)..(bin + NOISE_REACH + 1).min(BINS);
            (sums[near.clone()].iter().sum::<f32>() / counts[near].iter().sum::<f32>().max(1.0)).max(1.0)
        });
    }
    noise
}

fn sound_of(frames: Frames, paths: &Paths, last_frame: usize, bin: usize) -> Sound {
    let span = paths.first_frame[bin + 1] as usize..last_frame + 1;
    let clarity = paths.power[bin + 1] / span.len() as f32 - 1.0;
    let noise = frames.all[span.end - 1].noise_in_bin(frames.size);
    let (hz, level) = (bin as f64 * frames.bin_hz, (clarity.max(0.0) * noise).sqrt());
    Sound { is_faint: true, ..rough_sound(frames, span, hz, level) }
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    #[test]
    fn a_dot_at_minus_7_db_leaves_a_trace_every_time() {
        let dots = oscillator(40.0, |time| (1500.0 + 200.0 * (time % 2.0), gate(time % 2.0, 1.0, 1.125)));
        let sounds = findings(&noisy(dots, -7.0)).sounds;
        let is_seen = |dot: i32| sounds.iter().any(|sound| (sound.middle() - f64::from(2 * dot) - 1.06).abs() < 0.1);
        assert!((0..20).all(is_seen), "{sounds:#?}");
    }

    #[test]
    fn noise_alone_leaves_hardly_any() {
        let sounds = findings(&noisy(oscillator(600.0, |_| (0.0, 0.0)), 10.0)).sounds;
        assert!(sounds.iter().filter(|sound| sound.is_faint).count() <= 1, "{sounds:#?}");
    }
}
