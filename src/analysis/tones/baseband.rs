//! One ridge's complex amplitude, 500 times a second, smoothed no more than the noise demands.

use rustfft::num_complex::Complex32;

use super::ridge::Ridge;
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::kernels::{LANES, dots};
use crate::analysis::spectrum::Frames;
use crate::analysis::stats::{phasors, quantile};

const BLOCKS_A_SECOND: f64 = 500.0;
/// Frames on either side of the ridge that are looked at too.
const MARGIN: usize = 6;
/// The keyed level is the strongest that the ridge gets within this many frames.
const LEVEL_REACH: usize = 7;
/// It stays nearly that for this many, so that an echo is not taken for the tone.
const ECHO_REACH: usize = 20;
/// Smoothing stops once noise and interference are under this share of the level.
const QUIET_ENOUGH: f64 = 0.11;
/// Widths of the moving averages to try, and how many blocks' worth of independent noise each pair takes in.
const SMOOTHINGS: [([usize; 2], f32); 4] = [([1, 1], 1.5), ([3, 1], 3.4), ([5, 5], 7.5), ([9, 9], 13.6)];

pub struct Baseband {
    pub hz: f64,
    /// The time of block 0, and from one block to the next.
    pub origin: f64,
    pub step: f64,
    pub blocks: Vec<Complex32>,
    /// For each block: the amplitude that the tone has when keyed, and the variance of either part of the block.
    pub level: Vec<f32>,
    pub variance: Vec<f32>,
    /// That variance where there is no static.
    pub calm: f32,
    /// The part of it that is broadband noise.
    pub floor: f32,
    /// How many blocks share their noise, and how many the smoothing reaches to either side.
    pub correlation: f32,
    pub reach: usize,
    /// The times between which the ridge was seen.
    pub seen: (f64, f64),
}

impl Baseband {
    pub fn new(buffer: &SampleBuffer, frames: Frames, ridge: &Ridge) -> Self {
        let (first, last) = (ridge.first.saturating_sub(MARGIN), (ridge.last + MARGIN).min(frames.all.len() - 1));
        let hop = (buffer.rate / BLOCKS_A_SECOND).round().max(1.0) as usize;
        let (hz, step) = (f64::from(ridge.hz), hop as f64 / buffer.rate);
        let turns = -hz / buffer.rate;

        // A triangle two blocks wide, which has its nulls on all that would fold onto the tone.
        let width = (2 * hop).next_multiple_of(LANES);
        let triangle = |i: usize| 2.0 * (1.0 - (i as f32 / hop as f32 - 1.0).abs()).max(0.0) / hop as f32;
        let (real, imaginary): (Vec<f32>, Vec<f32>) =
            phasors(0.0, turns).take(width).enumerate().map(|(i, z)| (z.re * triangle(i), z.im * triangle(i))).unzip();
        let from = buffer.index(frames.time(first)) - hop as i64;
        let (samples, from) = buffer.get(from..buffer.index(frames.time(last)) + width as i64);
        let mut raw = vec![Complex32::ZERO; samples.len().saturating_sub(width) / hop];
        let windows = samples.windows(width).step_by(hop).take(raw.len());
        dots(windows.clone().map(|window| (window, &real[..])), |block, sum| raw[block].re = sum);
        dots(windows.map(|window| (window, &imaginary[..])), |block, sum| raw[block].im = sum);
        raw.iter_mut().zip(phasors(0.0, turns * hop as f64)).for_each(|(block, turn)| *block *= turn);

        let typical = quantile(ridge.amplitudes.iter().filter(|&&a| a > 0.0).map(|&a| a.into()), 0.6);
        let (blocks, calm, (widths, correlation)) = quietest(raw, (QUIET_ENOUGH * typical).powi(2) as f32);
        let origin = (from + hop as i64) as f64 / buffer.rate;
        let per_block = 2.0 / (hop as f32 * correlation);
        let floor = per_block * quantile(frames.all[first..=last].iter().map(|frame| frame.noise.into()), 0.5) as f32;
        let (mut level, mut variance) = (Vec::with_capacity(blocks.len()), Vec::with_capacity(blocks.len()));
        let mut keyed = typical as f32;
        for frame in first..=last {
            let near = frame.saturating_sub(LEVEL_REACH + ridge.first)
                ..(frame + LEVEL_REACH + 1 - ridge.first).min(ridge.amplitudes.len());
            keyed = ridge.amplitudes[near].iter().copied().reduce(f32::max).filter(|&top| top > 0.0).unwrap_or(keyed);
            let past = frame.saturating_sub(ECHO_REACH + ridge.first)
                ..frame.saturating_sub(ridge.first).min(ridge.amplitudes.len());
            let keyed = ridge.amplitudes[past].iter().fold(keyed, |keyed, amplitude| keyed.max(0.9 * amplitude));
            let until = if frame == last {
                blocks.len()
            } else {
                ((frames.time(frame) + frames.step / 2.0 - origin) / step) as usize + 1
            };
            // A frame spreads a short crash over its whole length, so what exceeds the usual floor counts thrice.
            let noise = per_block * frames.all[frame].noise;
            level.resize(until.min(blocks.len()), keyed);
            variance.resize(level.len(), calm.max(floor) + 3.0 * (noise - 1.6 * floor).max(0.0));
        }
        let seen = (frames.time(ridge.first), frames.time(ridge.last));
        let reach = (widths[0] + widths[1]) / 2 - 1;
        Self { hz, origin, step, blocks, level, variance, calm: calm.max(floor), floor, correlation, reach, seen }
    }

    pub fn time(&self, block: f64) -> f64 {
        self.origin + block * self.step
    }
}

/// The first smoothing that brings the variance under `enough`, or else the best.
fn quietest(raw: Vec<Complex32>, enough: f32) -> (Vec<Complex32>, f32, ([usize; 2], f32)) {
    let mut best = (disturbance(&raw, 2), None, SMOOTHINGS[0]);
    for smoothing @ (widths, _) in SMOOTHINGS.into_iter().skip(1) {
        if best.0 <= enough {
            break;
        }
        let smoothed = moving_average(&moving_average(&raw, widths[0]), widths[1]);
        let variance = disturbance(&smoothed, widths[0] + 1);
        // More smoothing blurs fast keying, so it must remove interference, not just average noise that is bearable.
        let is_worth_it = variance * smoothing.1 < 0.7 * best.0 * best.2.1 || best.0 > 2.5 * enough;
        if variance < best.0 && is_worth_it {
            best = (variance, Some(smoothed), smoothing);
        }
    }
    (best.1.unwrap_or(raw), best.0, best.2)
}

/// Noise and interference as a variance, from how much the calmer blocks differ from those `lag` later.
/// Two lags are tried, since a carrier that turns once in one of them hides from it.
fn disturbance(blocks: &[Complex32], lag: usize) -> f32 {
    // A quarter of exponential values lie under 0.288 of their mean, which is four variances.
    const QUARTILE: f64 = 4.0 * 0.288;
    let at = |lag: usize| {
        let pairs = blocks.iter().zip(blocks.get(lag..).unwrap_or_default()).step_by(blocks.len() / 48 + 1);
        quantile(pairs.map(|(a, b)| (a - b).norm_sqr().into()), 0.25) / QUARTILE
    };
    at(lag).max(at(lag + 1)) as f32
}

fn moving_average(blocks: &[Complex32], width: usize) -> Vec<Complex32> {
    let mut padded = vec![Complex32::ZERO; blocks.len() + width - 1];
    padded[width / 2..][..blocks.len()].copy_from_slice(blocks);
    let mut sums = vec![Complex32::ZERO; blocks.len()];
    for shift in 0..width {
        sums.iter_mut().zip(&padded[shift..]).for_each(|(sum, block)| *sum += block * (1.0 / width as f32));
    }
    sums
}
