//! Tones too faint for any one spectrum to show, found by adding up the evidence along every path that a tone may take.
//!
//! In a noisy recording a weak extra element leaves no peak to trace, and would otherwise leave nothing at all.

use std::ops::Range;

use super::residue::rough_sound;
use crate::analysis::Sound;
use crate::analysis::kernels::greatest;
use crate::analysis::spectrum::{BINS, Bins, Frames};
use crate::simd::{greater, lesser, vectorised};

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

/// The evidence of the best path that ends in each bin of a frame; with none, there is no path. A bin's is at the place
/// after its number, so that with an empty place at either end all bins take the same step.
type Paths = [f32; BINS + 2];

/// The faint tones that end in `stretch`, away from all `sounds`.
pub fn find(frames: Frames, bins: &[Bins], stretch: &Range<f64>, sounds: &[Sound]) -> Vec<Sound> {
    if frames.all.len() < FEWEST_FRAMES {
        return Vec::new();
    }
    let powers = unexplained(frames, bins, sounds);
    let weights = noise_of_bins(&powers).map(|noise| NEW_EVIDENCE * SOUGHT / (1.0 + SOUGHT) / noise);
    let least_level = BY_PRODUCT * sounds.iter().map(|sound| sound.level).fold(0.0, f32::max);

    // With none before the first frame, those of each are at the place after its number.
    let (mut all, mut found) = (Vec::with_capacity(powers.len() + 1), Vec::new());
    all.push([0.0; BINS + 2]);
    while let Some(frame) = extend(&mut all, &powers, &weights) {
        while let Some(bin) = most_believed(&all[frame + 1]) {
            let (span, level) = traced_back(&all, &powers, frames, bin);
            if stretch.contains(&frames.time(frame)) && level > least_level {
                found.push(Sound { is_faint: true, ..rough_sound(frames, span, bin as f64 * frames.bin_hz, level) });
            }
            all[frame + 1][1..][bin.saturating_sub(NOISE_REACH)..(bin + NOISE_REACH + 1).min(BINS)].fill(0.0);
        }
    }
    found
}

vectorised! {
    /// Takes the paths on until one is believed, and returns that frame.
    fn extend(all: &mut Vec<Paths>, powers: &[Bins], weights: &[f32; BINS]) -> Option<usize> {
        let toll = NEW_EVIDENCE * (1.0 + SOUGHT).ln();
        for frame in all.len() - 1..powers.len() {
            let (before, power, mut after, mut is_believed) = (&all[frame], &powers[frame], [0.0; BINS + 2], false);
            for bin in 0..BINS {
                let best = greater(greater(before[bin], before[bin + 2]) - STEP_COST, before[bin + 1]);
                after[bin + 1] = greater(best + lesser(weights[bin] * power[bin] - toll, MOST_A_FRAME), 0.0);
                is_believed |= after[bin + 1] > BELIEVED;
            }
            all.push(after);
            if is_believed {
                return Some(frame);
            }
        }
        None
    }
}

fn most_believed(paths: &Paths) -> Option<usize> {
    let most = Some(greatest(paths)).filter(|&most| most > BELIEVED)?;
    paths[1..].iter().rposition(|&evidence| evidence == most)
}

/// The frames and the level of the path that ends in a `bin` of the last of `all`.
fn traced_back(all: &[Paths], powers: &[Bins], frames: Frames, mut bin: usize) -> (Range<usize>, f32) {
    let (end, mut sum) = (all.len() - 1, 0.0);
    let mut first = end - 1;
    loop {
        sum += powers[first][bin];
        let (lower, own, higher) = (all[first][bin], all[first][bin + 1], all[first][bin + 2]);
        if greater(lower, higher) - STEP_COST > own {
            bin = if lower > higher { bin - 1 } else { bin + 1 };
        } else if own <= 0.0 {
            break;
        }
        first -= 1;
    }
    let clarity = sum / (end - first) as f32 - 1.0;
    (first..end, (clarity.max(0.0) * frames.all[end - 1].noise_in_bin(frames.size)).sqrt())
}

vectorised! {
    /// For each bin: the sum of its powers, each at most its `ceiling`, and how many there are that are not zero.
    fn sums_under(powers: &[Bins], ceiling: &[f32; BINS]) -> [[f32; BINS]; 2] {
        let (mut sums, mut counts) = ([0.0; BINS], [0.0; BINS]);
        for power in powers {
            for bin in 0..BINS {
                sums[bin] += lesser(power[bin], ceiling[bin]);
                counts[bin] += f32::from(u8::from(power[bin] > 0.0));
            }
        }
        [sums, counts]
    }
}

/// Each frame's bins against its noise, and zero where a sound is.
fn unexplained(frames: Frames, bins: &[Bins], sounds: &[Sound]) -> Vec<Bins> {
    let mut powers = bins.to_vec();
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
fn noise_of_bins(powers: &[Bins]) -> [f32; BINS] {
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
