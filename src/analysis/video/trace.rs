//! One window of radar video, levelled and smoothed, and the pulses in it.

use std::f32::consts::SQRT_2;

use super::baseline;
use crate::analysis::stats::median;
use crate::analysis::{Boundary, Edge, Estimate};
use crate::order::ascending;

/// Pulses are sought at these shares of the usual height in turn, so that a weak one is found beside a strong one.
const SIZES: [f32; 3] = [1.0, 0.35, 0.12];
/// A pulse starts above the first share of such a height, and is over under the second.
const HYSTERESIS: (f32, f32) = (0.42, 0.22);
/// In standard deviations of the noise.
const LEAST_HEIGHT: f32 = 5.0;
/// A reply may have as little as this share of the radar's own pulse.
const BESIDE_TALLEST: f32 = 0.03;
/// Smoothing stops once the noise is under the first share of the height. With the second, nothing can be timed.
const QUIET_ENOUGH: f32 = 0.06;
const HOPELESS: f32 = 0.15;
/// In samples.
const SMOOTHINGS: [usize; 5] = [1, 3, 5, 9, 15];
/// The noise is taken from up to this many samples, each against one this many later, since a video filter makes
/// neighbours alike.
const NOISE_SAMPLES: usize = 4096;
const NOISE_LAG: usize = 3;
/// A step is an edge, not a bit, if it is over this share of the swing or comes fewer times than this.
const COARSEST_BIT: f32 = 0.25;
const FEWEST_FLICKERS: usize = 6;
/// A flicker is a step of under this many bits: nearer to one than to two.
const ONE_BIT: f32 = 1.5;
/// What lies further under the baseline than this many times the noise is the droop of a coupling capacitor.
const DROOP_FROM: f32 = 3.0;
/// Half of all normal values lie within this many standard deviations.
const MEDIAN_DEVIATION: f32 = 0.6745;
/// The least slope that an edge is credited with, as a share of its height a sample.
const FLATTEST: f32 = 0.02;
/// The least drop between two samples, as a share of the usual height, which keeps a division finite.
const LEAST_DROP: f32 = 1e-6;
/// For the noise in the height itself.
const ALLOWANCE: f32 = 1.3;
/// An edge that drops by over this share in one sample may be off by this many samples: with none on it, by half.
const INTERPOLATION: [(f32, f64); 3] = [(0.9, 0.5), (0.45, 0.15), (0.0, 0.04)];

/// Samples as shares of the usual pulse height over the baseline.
pub struct Trace {
    height: Vec<f32>,
    /// The standard deviation of `height`.
    pub noise: f32,
    /// The usual height, of full scale.
    pub scale: f32,
    pub smoothing: usize,
}

impl Trace {
    /// `None` if nothing stands out from the noise.
    pub fn new(samples: &[f32]) -> Option<Self> {
        let steps = samples.iter().zip(samples.get(NOISE_LAG..)?).step_by(samples.len() / NOISE_SAMPLES + 1);
        let raw_noise = median(steps.map(|(a, b)| (a - b).abs().into())) as f32 / (MEDIAN_DEVIATION * SQRT_2);
        // Noise under the last bit shows only as a flicker of it.
        let steps = || samples.windows(2).map(|pair| (pair[0] - pair[1]).abs()).filter(|&step| step > 0.0);
        let (bit, largest) =
            (steps().fold(f32::MAX, f32::min), samples.iter().fold(0.0f32, |most, x| most.max((x - samples[0]).abs())));
        let flickers = steps().filter(|&step| step < ONE_BIT * bit).count() >= FEWEST_FLICKERS;
        let raw_noise = if flickers && bit < COARSEST_BIT * largest { raw_noise.max(bit / 2.0) } else { raw_noise };
        let mut last = None;
        for smoothing in SMOOTHINGS {
            last = Self::smoothed(samples, smoothing, raw_noise).filter(|trace| trace.noise < HOPELESS);
            if last.as_ref().is_some_and(|trace| trace.noise < QUIET_ENOUGH) {
                break;
            }
        }
        last
    }

    fn smoothed(samples: &[f32], smoothing: usize, raw_noise: f32) -> Option<Self> {
        let around = |i: usize| &samples[i.saturating_sub(smoothing / 2)..(i + smoothing / 2 + 1).min(samples.len())];
        let mut height: Vec<f32> =
            (0..samples.len()).map(|i| around(i).iter().sum::<f32>() / around(i).len() as f32).collect();
        let base = baseline::find(&height);
        let sign = height.iter().map(|&x| f64::from(x - base).powi(3)).sum::<f64>().signum() as f32;
        height.iter_mut().for_each(|x| *x = sign * (*x - base));
        // No pulse goes under the baseline, so what does is noise.
        let under = height.iter().filter(|&&x| x <= 0.0).step_by(samples.len() / NOISE_SAMPLES + 1);
        let spread = median(under.map(|&x| f64::from(-x))) as f32 / MEDIAN_DEVIATION;
        let noise = spread.min(DROOP_FROM * raw_noise).max(raw_noise / (smoothing as f32).sqrt());
        let least = (LEAST_HEIGHT / 2.0 * noise).max(BESIDE_TALLEST * height.iter().copied().fold(0.0, f32::max));
        let raised = height.chunk_by(|&a, &b| (a > least) == (b > least)).filter(|run| run[0] > least);
        let scale = median(raised.filter(|run| run.len() > smoothing).flatten().map(|&x| x.into())) as f32;
        height.iter_mut().for_each(|x| *x /= scale);
        (scale > 0.0).then_some(Self { height, noise: noise / scale, scale, smoothing })
    }

    /// The edges, in samples, and the height of each pulse, in order of time.
    pub fn pulses(&self) -> Vec<(Edge, Edge, f32)> {
        let mut pulses: Vec<(Edge, Edge, f32)> = Vec::new();
        for size in SIZES.into_iter().filter(|&size| size == 1.0 || HYSTERESIS.0 * size > LEAST_HEIGHT * self.noise) {
            let (mut smaller, mut at) = (Vec::new(), 0);
            while let Some(start) = self.height[at..].iter().position(|&x| x > HYSTERESIS.0 * size).map(|i| at + i) {
                let is_over = |&x: &f32| x < HYSTERESIS.1 * size;
                at = self.height[start..].iter().position(is_over).map_or(self.height.len(), |i| start + i);
                let next = pulses.partition_point(|(_, end, _)| end.at.value < start as f64);
                if pulses.get(next).is_none_or(|(taller, ..)| taller.at.value > at as f64) {
                    smaller.extend(self.pulse(start, at));
                }
            }
            pulses.append(&mut smaller);
            pulses.sort_by_cached_key(|own| ascending(own.0.at.value));
        }
        pulses
    }

    /// The edges, in samples, and the height of the pulse that lies over the thresholds from `start` to `end`.
    fn pulse(&self, start: usize, end: usize) -> Option<(Edge, Edge, f32)> {
        let quarter = (end - start) / 4;
        let middle = self.height[start + quarter..end - quarter].iter().map(|&x| f64::from(x));
        let top = median(middle) as f32;
        if top < LEAST_HEIGHT * self.noise || end - start < self.smoothing.div_ceil(2) {
            return None;
        }
        let over = |&i: &usize| self.height[i] >= top / 2.0;
        let rise = (start..end).find(over)?;
        let rise = (0..=rise).rev().take_while(over).last()?;
        Some((self.edge(rise, -1, top), self.edge((start..end).rev().find(over)?, 1, top), top))
    }

    /// The crossing between the sample `inner` and the next one `outward`.
    fn edge(&self, inner: usize, outward: isize, top: f32) -> Edge {
        let at = |steps: isize| inner.checked_add_signed(steps * outward).and_then(|i| self.height.get(i)).copied();
        let (Some(high), Some(low)) = (at(0), at(1)) else {
            return Edge {
                at: Estimate::exact(inner as f64 + 0.5 * outward as f64).with_slack(0.5),
                boundary: Boundary::Cut,
            };
        };
        let drop = (high - low).max(LEAST_DROP);
        let place = inner as f64 + outward as f64 * f64::from(((high - top / 2.0) / drop).clamp(0.0, 1.0));
        // The slope is taken over the whole edge, as noise can make one step look steep.
        let reach = self.smoothing as isize / 2 + 1;
        let slope = ((at(1 - reach).unwrap_or(high) - at(reach).unwrap_or(low)) / (2 * reach - 1) as f32)
            .clamp(FLATTEST * top, drop.max(FLATTEST * top));
        let slack = INTERPOLATION.iter().find(|&&(share, _)| drop > share * top).map_or(0.0, |&(_, slack)| slack);
        Edge {
            at: Estimate::new(place, f64::from(ALLOWANCE * self.noise / slope)).with_slack(slack),
            boundary: Boundary::Keyed,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::noisy;

    #[test]
    fn a_pulse_in_noise_is_smoothed_and_timed_within_its_doubt() {
        // It is at half its height at 300.25 and 420.25. The noise has an eighth of that height.
        let height = |at: f32| 0.5 * ((at - 300.25).min(420.25 - at) / 6.0 + 0.5).clamp(0.0, 1.0);
        let trace = Trace::new(&noisy((0..800u16).map(|at| height(at.into())).collect(), 12.0)).unwrap();
        let [(start, end, top)] = trace.pulses()[..] else { panic!("{:?}", trace.pulses()) };
        assert!(trace.smoothing > 1 && (top * trace.scale - 0.5).abs() < 0.03);
        for (found, due) in [(start.at, 300.25), (end.at, 420.25)] {
            assert!((found.value - due).abs() < 3.0 * found.sigma + found.slack && found.sigma < 1.0, "{found:?}");
        }
    }
}
