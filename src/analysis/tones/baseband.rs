//! One ridge's complex amplitude, 500 times a second, tuned along its pitch and smoothed no more than the noise demands.

use std::f64::consts::TAU;
use std::ops::{Range, RangeInclusive};

use rustfft::num_complex::Complex32;

use super::ridge::Ridge;
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::kernels::{LANES, dots};
use crate::analysis::spectrum::{Frames, Peak};
use crate::analysis::stats::{phasor, phasors, quantile};
use crate::simd::{greater, vectorised};

const BLOCKS_A_SECOND: f64 = 500.0;
/// Frames on either side of the ridge that are looked at too.
const MARGIN: usize = 6;
/// The mixer follows the ridge if that ever gets this many hertz from its mean.
const MOVING: f32 = 5.0;
/// The keyed level is the strongest that the ridge gets within this many frames.
const LEVEL_REACH: usize = 7;
/// It stays this share of that for this many, so that an echo is not taken for the tone.
const ECHO_HOLD: (f32, usize) = (0.9, 20);
/// A sound that has this share of its neighbour's level is keyed by its own, if the ridge sinks to this share between.
const OWN_LEVEL_FROM: f32 = 0.12;
const VALLEY: f32 = 0.35;
/// A block with this many times the level holds another sound, if there is one within this many hertz.
const LOUDER: f32 = 2.0;
const FILTER_REACH: f32 = 300.0;
/// The usual level is this quantile of the frames that have this share of the strongest, so a backwave has no say.
const USUAL_QUANTILE: f64 = 0.6;
const KEY_DOWN_FROM: f32 = 0.15;
/// Smoothing stops once noise and interference are under this share of the level.
const QUIET_ENOUGH: f32 = 0.11;
/// Widths of the moving averages to try, and how many blocks' worth of independent noise each pair takes in.
const SMOOTHINGS: [([usize; 2], f32); 4] = [([1, 1], RAW_CORRELATION), ([3, 1], 3.4), ([5, 5], 7.5), ([9, 9], 13.6)];
pub const RAW_CORRELATION: f32 = 1.5;
/// A smoothing removes interference if it leaves this share of what averaging white noise would.
const BETTER_THAN_AVERAGING: f32 = 0.7;
/// This many times the variance that is quiet enough calls for smoothing in any case.
const UNBEARABLE: f32 = 2.5;
/// A frame's noise is static from this many times the usual. It spreads a short crash, so the excess counts this often.
const STATIC_FROM: f32 = 1.6;
const STATIC_WEIGHT: f32 = 3.0;
/// The noise is at least this share of the level, or a dot amid digital silence would be all static beside it.
const LEAST_NOISE: f32 = 1e-5;

pub struct Baseband {
    /// The ridge's mean pitch.
    pub hz: f64,
    /// The time of block 0, and from one block to the next.
    pub origin: f64,
    pub step: f64,
    pub blocks: Vec<Complex32>,
    /// For each block: the radians by which the mixer has run ahead of a tone of `hz`.
    pub tuning: Vec<f64>,
    /// For each block: the amplitude that the tone has when keyed, and the variance of either part of the block.
    pub level: Vec<f32>,
    pub variance: Vec<f32>,
    /// For each block: a far louder sound close by fills it.
    pub is_drowned: Vec<bool>,
    /// That variance where there is no static.
    pub calm: f32,
    /// The part of it that is broadband noise.
    pub floor: f32,
    /// How many blocks share their noise, and how many the smoothing reaches to either side.
    pub correlation: f32,
    pub reach: usize,
    /// The widths of its two moving averages.
    pub smoothing: [usize; 2],
    /// If there is any: the blocks without it, and their variance.
    pub unsmoothed: Option<(Vec<Complex32>, f32)>,
    /// The times between which the ridge was seen.
    pub seen: (f64, f64),
}

impl Baseband {
    pub fn new(buffer: &SampleBuffer, frames: Frames, ridge: &Ridge) -> Self {
        let span = ridge.first.saturating_sub(MARGIN)..=(ridge.last + MARGIN).min(frames.all.len() - 1);
        let mixer = Mixer::new(buffer, frames, &span);

        let mean = ridge.mean_hz();
        let strongest = ridge.peaks.iter().map(|peak| peak.amplitude).fold(0.0, f32::max);
        let key_down = ridge.peaks.iter().map(|peak| peak.amplitude).filter(|&a| a > KEY_DOWN_FROM * strongest);
        let usual = quantile(key_down.map(f64::from), USUAL_QUANTILE);
        let is_moving = |frame: usize| {
            let is_away = |hz: f32| (hz - mean).abs() > MOVING;
            f64::from(ridge.amplitude(frame)) > usual / 2.0 && ridge.hz_at(frame).is_some_and(is_away)
        };
        let (raw, tuning) = match span.clone().any(is_moving) {
            true => mixer.follow(frames, ridge, span.clone()),
            false => mixer.hold(mean.into()),
        };
        let raw_variance = raw_variance(&raw, usual as f32);
        let (smoothed, calm, (widths, correlation)) = quietest(&raw, raw_variance, usual as f32);
        let (blocks, unsmoothed) = match smoothed {
            Some(smoothed) => (smoothed, Some((raw, raw_variance))),
            None => (raw, None),
        };

        let per_block = 2.0 / (mixer.hop as f32 * correlation);
        let floor = per_block * quantile(frames.all[span.clone()].iter().map(|frame| frame.noise.into()), 0.5) as f32;
        let calm = calm.max(floor).max((LEAST_NOISE * usual as f32).powi(2));
        let (mut level, mut variance) = (Vec::with_capacity(blocks.len()), Vec::with_capacity(blocks.len()));
        let amplitudes: Vec<f32> = span.clone().map(|frame| ridge.amplitude(frame)).collect();
        let around = strongest_around(&amplitudes);
        let mut is_drowned = Vec::with_capacity(blocks.len());
        let mut keyed = usual as f32;
        for frame in span.clone() {
            let place = frame - span.start();
            keyed = keyed_level(&amplitudes, place, around[place]).unwrap_or(keyed);
            let noise = per_block * frames.all[frame].noise;
            level.resize(mixer.blocks_until(frames, frame, &span), keyed);
            if has_louder_neighbour(frames, frame, || ridge.hz_at(frame).unwrap_or(mean), keyed) {
                is_drowned.extend(
                    blocks[is_drowned.len()..level.len()]
                        .iter()
                        .map(|block| block.norm_sqr() > (LOUDER * keyed).powi(2)),
                );
            }
            is_drowned.resize(level.len(), false);
            variance.resize(level.len(), calm + STATIC_WEIGHT * (noise - STATIC_FROM * floor).max(0.0));
        }
        Self {
            hz: mean.into(),
            origin: mixer.origin,
            step: mixer.step,
            blocks,
            tuning,
            level,
            variance,
            is_drowned,
            calm,
            floor,
            correlation,
            reach: (widths[0] + widths[1]) / 2 - 1,
            smoothing: widths,
            unsmoothed,
            seen: (frames.time(ridge.first), frames.time(ridge.last)),
        }
    }

    pub fn time(&self, block: f64) -> f64 {
        self.origin + block * self.step
    }

    /// The mixer's mean frequency over some blocks, in hertz.
    pub fn tuned_to(&self, blocks: Range<usize>) -> f64 {
        let ahead = self.tuning[blocks.end - 1] - self.tuning[blocks.start];
        self.hz + ahead / TAU / ((blocks.len() - 1).max(1) as f64 * self.step)
    }
}

/// Brings samples down to blocks under a triangle two blocks wide, whose nulls lie on all that would fold onto the tone.
struct Mixer<'a> {
    samples: &'a [f32],
    rate: f64,
    /// Samples from one block to the next, and in a block's window.
    hop: usize,
    width: usize,
    count: usize,
    origin: f64,
    step: f64,
}

impl<'a> Mixer<'a> {
    fn new(buffer: &'a SampleBuffer, frames: Frames, span: &RangeInclusive<usize>) -> Self {
        let (rate, hop) = (buffer.rate, (buffer.rate / BLOCKS_A_SECOND).round().max(1.0) as usize);
        let width = (2 * hop).next_multiple_of(LANES);
        let from = buffer.index(frames.time(*span.start())) - hop as i64;
        let (samples, from) = buffer.get(from..buffer.index(frames.time(*span.end())) + width as i64);
        let count = samples.len().saturating_sub(width) / hop;
        Self { samples, rate, hop, width, count, origin: (from + hop as i64) as f64 / rate, step: hop as f64 / rate }
    }

    /// How many blocks lie in or before a frame.
    fn blocks_until(&self, frames: Frames, frame: usize, span: &RangeInclusive<usize>) -> usize {
        let until = ((frames.time(frame) + frames.step / 2.0 - self.origin) / self.step) as usize + 1;
        if frame == *span.end() { self.count } else { until.min(self.count) }
    }

    /// The blocks at one frequency, and the mixer's phase at each against a tone of it.
    fn hold(&self, hz: f64) -> (Vec<Complex32>, Vec<f64>) {
        let mut blocks = vec![Complex32::ZERO; self.count];
        self.mix_at(hz, 0, &mut blocks);
        blocks.iter_mut().zip(phasors(0.0, -hz * self.step)).for_each(|(block, turn)| *block *= turn);
        (blocks, vec![0.0; self.count])
    }

    /// The blocks along the ridge, and the mixer's phase at each against a tone of the ridge's mean pitch.
    fn follow(&self, frames: Frames, ridge: &Ridge, span: RangeInclusive<usize>) -> (Vec<Complex32>, Vec<f64>) {
        let (mean, mut last) = (f64::from(ridge.mean_hz()), ridge.mean_hz());
        let mut pitch_at = |frame: usize| {
            last = ridge.hz_at(frame).unwrap_or(last);
            f64::from(last)
        };
        let pitches: Vec<f64> = span.clone().map(&mut pitch_at).collect();
        let (mut blocks, mut tuning) = (vec![Complex32::ZERO; self.count], Vec::with_capacity(self.count));
        let mut ahead = 0.0;
        for (place, frame) in span.clone().enumerate() {
            let (from, to) = (tuning.len(), self.blocks_until(frames, frame, &span).max(tuning.len()));
            self.mix_at(pitches[place], from, &mut blocks[from..to]);
            for (number, block) in (from..to).zip(&mut blocks[from..to]) {
                *block *= phasor(-(mean * number as f64 * self.step + ahead / TAU));
                tuning.push(ahead);
                // The pitch runs straight from the middle of one frame to that of the next.
                let steps = (self.origin + (number as f64 + 0.5) * self.step - frames.time(frame)) / frames.step;
                let toward = if steps < 0.0 { place.saturating_sub(1) } else { (place + 1).min(pitches.len() - 1) };
                let hz = pitches[place] + steps.abs().min(1.0) * (pitches[toward] - pitches[place]);
                ahead += TAU * (hz - mean) * self.step;
            }
        }
        (blocks, tuning)
    }

    /// Fills `out` from block `from` on, with each block's phase taken at its own middle.
    fn mix_at(&self, hz: f64, from: usize, out: &mut [Complex32]) {
        let (hop, mut room) = (self.hop as f32, vec![0.0; 2 * (self.width + out.len())]);
        let (kernel, parts) = room.split_at_mut(2 * self.width);
        let (real, imaginary) = kernel.split_at_mut(self.width);
        for (place, turn) in (0..2 * self.hop).zip(phasors(hz * self.step, -hz / self.rate)) {
            let triangle = 2.0 * (1.0 - (place as i32 as f32 / hop - 1.0).abs()) / hop;
            (real[place], imaginary[place]) = (turn.re * triangle, turn.im * triangle);
        }
        let (in_phase, quadrature) = parts.split_at_mut(out.len());
        dots(&self.samples[from * self.hop..], self.hop, real, in_phase);
        dots(&self.samples[from * self.hop..], self.hop, imaginary, quadrature);
        for (number, block) in out.iter_mut().enumerate() {
            *block = Complex32::new(in_phase[number], quadrature[number]);
        }
    }
}

/// Whether a frame, or one beside it, has a peak that is far over `level` and within the reach of the filter.
fn has_louder_neighbour(frames: Frames, frame: usize, hz: impl Fn() -> f32, level: f32) -> bool {
    let near = &frames.all[frame.saturating_sub(1)..(frame + 2).min(frames.all.len())];
    let is_louder = |peak: &Peak| peak.amplitude > LOUDER * level && (peak.hz - hz()).abs() < FILTER_REACH;
    near.iter().any(|frame| frame.strongest() > LOUDER * level && frame.peaks().any(is_louder))
}

/// What an amplitude counts for at a frame that comes this many later.
fn held(amplitude: f32, later: usize) -> f32 {
    if later > LEVEL_REACH { ECHO_HOLD.0 * amplitude } else { amplitude }
}

vectorised! {
    /// For each frame, the strongest that the ridge gets near it.
    fn strongest_around(amplitudes: &[f32]) -> Vec<f32> {
        let mut padded = vec![0.0; ECHO_HOLD.1 + amplitudes.len().next_multiple_of(LANES) + LEVEL_REACH];
        padded[ECHO_HOLD.1..][..amplitudes.len()].copy_from_slice(amplitudes);
        let mut all = Vec::with_capacity(padded.len());
        for first in (0..amplitudes.len()).step_by(LANES) {
            let mut strongest = [0.0; LANES];
            for shift in 0..=ECHO_HOLD.1 + LEVEL_REACH {
                let near = &padded[first + shift..][..LANES];
                for lane in 0..LANES {
                    strongest[lane] = greater(strongest[lane], held(near[lane], ECHO_HOLD.1.saturating_sub(shift)));
                }
            }
            all.extend_from_slice(&strongest);
        }
        all
    }
}

/// The amplitude that the tone has at a frame when it is keyed, if it was seen `around` there.
fn keyed_level(amplitudes: &[f32], frame: usize, around: f32) -> Option<f32> {
    let own = amplitudes[frame];
    if own <= OWN_LEVEL_FROM * around || own >= (1.0 - VALLEY) * around {
        return Some(around).filter(|&level| level > 0.0);
    }
    let is_on_this_hill = |amplitude: &&f32| **amplitude >= VALLEY * own;
    let later = amplitudes[frame + 1..].iter().take(LEVEL_REACH).take_while(is_on_this_hill).copied();
    let earlier = amplitudes[..frame].iter().rev().take(ECHO_HOLD.1).take_while(is_on_this_hill);
    let earlier = earlier.zip(1..).map(|(&amplitude, away)| held(amplitude, away));
    Some(later.chain(earlier).fold(own, greater))
}

fn raw_variance(raw: &[Complex32], level: f32) -> f32 {
    let (variance, enough) = (disturbance(raw, 2), (QUIET_ENOUGH * level).powi(2));
    // A pitch that wobbles turns the blocks too, and smoothing would only take the tone away.
    (variance > enough).then(|| beating(raw, level)).flatten().filter(|&own| own < enough / 2.0).unwrap_or(variance)
}

/// The first smoothing that is quiet enough for a tone of this `level`, or else the best.
fn quietest(raw: &[Complex32], variance: f32, level: f32) -> (Option<Vec<Complex32>>, f32, ([usize; 2], f32)) {
    let (mut best, enough) = ((variance, None, SMOOTHINGS[0]), (QUIET_ENOUGH * level).powi(2));
    for smoothing @ (widths, _) in SMOOTHINGS.into_iter().skip(1) {
        if best.0 <= enough {
            break;
        }
        let smoothed = moving_average(&moving_average(raw, widths[0]), widths[1]);
        let variance = disturbance(&smoothed, widths[0] + 1);
        // More smoothing blurs fast keying, so it must remove interference, not just average noise that is bearable.
        let is_worth_it =
            variance * smoothing.1 < BETTER_THAN_AVERAGING * best.0 * best.2.1 || best.0 > UNBEARABLE * enough;
        if variance < best.0 && is_worth_it {
            best = (variance, Some(smoothed), smoothing);
        }
    }
    (best.1, best.0, best.2)
}

/// Noise and interference as a variance, from how much the calmer blocks differ from those `lag` later.
/// Two lags are tried, since a carrier that turns once in one of them hides from it.
fn disturbance(blocks: &[Complex32], lag: usize) -> f32 {
    // A quarter of exponential values lie under 0.288 of their mean, which is four variances.
    const QUARTILE: f64 = 4.0 * 0.288;
    /// This many pairs give the quartile well enough.
    const PAIRS: usize = 48;
    let at = |lag: usize| {
        let pairs = blocks.iter().zip(blocks.get(lag..).unwrap_or_default()).step_by(blocks.len() / PAIRS + 1);
        quantile(pairs.map(|(a, b)| (a - b).norm_sqr().into()), 0.25) / QUARTILE
    };
    at(lag).max(at(lag + 1)) as f32
}

/// The same from the size of the blocks while the key is down: whatever else sounds then beats with the tone.
fn beating(blocks: &[Complex32], level: f32) -> Option<f32> {
    /// Half of all squared differences lie under this many variances. So many pairs say enough.
    const MEDIAN: f64 = 2.0 * 0.455;
    const FEWEST: usize = 12;
    let sizes: Vec<f32> = blocks.iter().map(|block| block.norm_sqr().sqrt()).collect();
    let at = |lag: usize| {
        let pairs = sizes.iter().zip(sizes.get(lag..).unwrap_or_default()).filter(|(a, b)| a.max(**b) > level / 2.0);
        pairs.clone().nth(FEWEST).map(|_| quantile(pairs.map(|(a, b)| (a - b).powi(2).into()), 0.5) / MEDIAN)
    };
    Some(at(2)?.max(at(3)?) as f32)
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

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    #[test]
    fn a_weak_mark_beside_a_strong_one_is_keyed_by_its_own_level() {
        let marks = oscillator(2.0, |time| (800.0, gate(time, 0.5, 0.8) + 0.3 * gate(time, 0.9, 1.0)));
        let sounds = Vec::from_iter(findings(&noisy(marks, 40.0)).sounds.into_iter().filter(|sound| !sound.is_faint));
        let [strong, weak] = sounds[..] else { panic!("{sounds:#?}") };
        assert!((weak.seconds() - 0.1).abs() < 0.001 && (weak.level / strong.level - 0.3).abs() < 0.01, "{weak:?}");
    }
}
