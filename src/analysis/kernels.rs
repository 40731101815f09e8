//! Long sums, kept in [`LANES`] parts: the compiler may not reorder additions, so it cannot vectorise one sum itself.

use std::ops::Range;

use crate::simd::{multiply_add, vectorised};

/// Every slice here is a multiple of this long.
pub const LANES: usize = 16;

type Lanes = [f32; LANES];

#[inline(always)]
pub fn total(parts: Lanes) -> f32 {
    // Hidden, or the compiler would split the loop that made the parts into vectors as narrow as the last step here.
    let parts = std::hint::black_box(parts);
    let [left, right] = halved(&halved::<4>(&halved::<8>(&parts)));
    left + right
}

#[inline(always)]
fn halved<const HALF: usize>(parts: &[f32]) -> [f32; HALF] {
    let mut sums = [0.0; HALF];
    for lane in 0..HALF {
        sums[lane] = parts[lane] + parts[lane + HALF];
    }
    sums
}

vectorised! {
    /// Fills `out` with the dot products of `taps` and the windows of `samples` that start `hop` apart.
    pub fn dots(samples: &[f32], hop: usize, taps: &[f32], out: &mut [f32]) {
        let taps = taps.as_chunks::<LANES>().0;
        for number in 0..out.len() {
            let (window, mut sums) = (&samples[number * hop..].as_chunks::<LANES>().0[..taps.len()], [0.0; LANES]);
            for block in 0..taps.len() {
                for lane in 0..LANES {
                    sums[lane] = multiply_add(HAS_FMA, window[block][lane], taps[block][lane], sums[lane]);
                }
            }
            out[number] = total(sums);
        }
    }
}

/// A raised cosine from 0 at -½ to 1 at ½ is, to within 1e-4, a half plus an odd polynomial with these terms.
pub const RISING: [f32; 3] = [1.570_32, -2.568_45, 1.148_69];

#[inline(always)]
fn rising(is_fused: bool, x: f32) -> f32 {
    let x = x.clamp(-0.5, 0.5);
    let inner = multiply_add(is_fused, x * x, RISING[2], RISING[1]);
    multiply_add(is_fused, x, multiply_add(is_fused, x * x, inner, RISING[0]), 0.5)
}

/// The weighted squares of `target` less two waves, the first of which falls on a raised cosine and the second rises.
pub struct Misfit<'a> {
    pub target: &'a [f32],
    pub waves: [&'a [f32]; 2],
    pub weights: &'a [f32],
    /// The middle of the fall, the middle of the rise, and the length of both, in samples.
    pub shape: [f32; 3],
}

impl Misfit<'_> {
    /// Adds to `sums` some blocks of [`LANES`] samples. `gains` gives those of both waves at a place.
    #[inline(always)]
    fn add(&self, is_fused: bool, blocks: Range<usize>, sums: &mut Lanes, gains: impl Fn(f32) -> [f32; 2]) {
        let samples = blocks.start * LANES..blocks.end * LANES;
        let target = self.target[samples.clone()].as_chunks::<LANES>().0;
        let first = self.waves[0][samples.clone()].as_chunks::<LANES>().0;
        let second = self.waves[1][samples.clone()].as_chunks::<LANES>().0;
        let weights = self.weights[samples.clone()].as_chunks::<LANES>().0;
        let mut start = samples.start as i32 as f32;
        for block in 0..target.len() {
            for lane in 0..LANES {
                let [falling, rising] = gains(start + lane as f32);
                let model = multiply_add(is_fused, second[block][lane], rising, first[block][lane] * falling);
                let left = target[block][lane] - model;
                sums[lane] = multiply_add(is_fused, weights[block][lane] * left, left, sums[lane]);
            }
            start += LANES as f32;
        }
    }
}

vectorised! {
    pub fn misfit(of: &Misfit) -> f32 {
        let ([fall, rise, ramp], blocks) = (of.shape, of.target.len() / LANES);
        let (slope, reach) = (1.0 / ramp, ramp / 2.0 + 1.0);
        let (shut, open) = (rising(HAS_FMA, -0.5), rising(HAS_FMA, 0.5));
        // Only the blocks that hold a ramp need the polynomial.
        let does_rise = rise - reach < of.target.len() as f32;
        let last_edge = if does_rise { fall.max(rise) } else { fall };
        let from = ((fall.min(rise) - reach) as usize / LANES).min(blocks);
        let to = ((last_edge + reach) as usize / LANES + 1).clamp(from, blocks);
        let (mut sums, at_end) = ([0.0; LANES], [shut, if does_rise { open } else { shut }]);
        of.add(HAS_FMA, 0..from, &mut sums, |_| [open, shut]);
        of.add(HAS_FMA, from..to, &mut sums, |place| {
            [rising(HAS_FMA, (fall - place) * slope), rising(HAS_FMA, (place - rise) * slope)]
        });
        of.add(HAS_FMA, to..blocks, &mut sums, |_| at_end);
        total(sums)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn wave(turns: f32) -> Vec<f32> {
        (0..160).map(|n| (std::f32::consts::TAU * turns * n as f32).sin()).collect()
    }

    #[test]
    fn the_misfit_is_the_plain_sum_wherever_the_edges_lie() {
        let (target, first, second, weights) = (wave(0.11), wave(0.16), wave(0.27), vec![2.0; 160]);
        for shape in [[80.0, 1e6, 40.0], [60.0, 100.0, 0.8], [90.0, 70.0, 9.0], [0.0, 160.0, 160.0], [47.9, 48.1, 1.0]]
        {
            let gain =
                |from_edge: f32| 0.5 + 0.5 * (std::f32::consts::PI * (from_edge / shape[2]).clamp(-0.5, 0.5)).sin();
            let model = |n: usize| first[n] * gain(shape[0] - n as f32) + second[n] * gain(n as f32 - shape[1]);
            let due: f32 = (0..160).map(|n| 2.0 * (target[n] - model(n)).powi(2)).sum();
            for version in misfit::versions() {
                let found = version(&Misfit { target: &target, waves: [&first, &second], weights: &weights, shape });
                assert!((found / due - 1.0).abs() < 1e-3, "{shape:?}: {found} for {due}");
            }
        }
    }

    #[test]
    fn each_window_has_its_dot_product() {
        let (samples, taps, mut out) = (wave(0.03), wave(0.2), [0.0; 5]);
        dots(&samples, 7, &taps[..48], &mut out);
        for (number, found) in out.into_iter().enumerate() {
            let due: f32 = samples[7 * number..].iter().zip(&taps[..48]).map(|(a, b)| a * b).sum();
            assert!((found - due).abs() < 1e-5);
        }
    }
}
