//! The frequency and level of one element, from the phase and size of its baseband.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::baseband::Baseband;
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::sound::{Edge, Estimate, Sound};
use crate::analysis::stats::{Line, phasors, wrapped};

/// An element is averaged in at least this many parts, each of at most this many blocks.
const FEWEST_PARTS: usize = 6;
const LONGEST_PART: usize = 25;
/// An oscillator keeps within this many hertz, and this share of its level, or little more.
const STEADY_HZ: f64 = 12.0;
const STEADY_LEVEL: f64 = 0.2;

struct Part {
    time: f64,
    size: f64,
    phase: f64,
    /// In blocks, less for those that static has spoiled.
    weight: f64,
}

/// Measures the blocks `inside`, which are clear of the element's ramps.
pub fn measure(band: &Baseband, inside: Range<usize>, start: Edge, end: Edge) -> Sound {
    let (blocks, variance) = (&band.blocks[inside.clone()], &band.variance[inside]);
    let turns = rough_offset(blocks, variance, band.calm);
    let (parts, residual) = parts(band, blocks, variance, turns);

    // Noise as the variance that one block would have if blocks were independent.
    let few = blocks.len() < 12 * band.correlation as usize;
    let noise = f64::from(band.correlation * residual.max(if few { band.calm } else { band.floor })) + 1e-24;
    let level = Line::fit(parts.iter().map(|part| (part.time, part.size, part.weight / noise)));
    let size = level.mean_y.max(1e-12);
    let sureness = |part: &Part| part.weight * part.size * part.size / noise;
    let phase = Line::fit(parts.iter().map(|part| (part.time, part.phase, sureness(part))));
    let sigma = if parts.len() > 1 { (phase.scatter.max(1.0) / phase.moment).sqrt() / TAU } else { 15.0 };
    let wander = parts.windows(2).map(|pair| {
        let (apart, sigma) =
            (pair[1].time - pair[0].time, (1.0 / sureness(&pair[0]) + 1.0 / sureness(&pair[1])).sqrt());
        (((pair[1].phase - pair[0].phase) - phase.slope * apart).abs() - 4.5 * sigma) / apart / TAU
    });
    let wander = wander.fold(0.0, f64::max);
    let jumps =
        parts.windows(2).map(|pair| (pair[1].size - pair[0].size).abs() / size).sum::<f64>() / parts.len() as f64;
    let rough = f64::from((residual - 2.0 * band.floor).max(0.0)).sqrt() / size;

    // The noise in 3 kHz is that of 3000 independent blocks a second.
    let weakest = parts
        .iter()
        .map(|part| part.size)
        .fold(f64::MAX, f64::min)
        .max(level.at(0.0).min(level.at(2.0 * level.mean_x)));
    let noise_in_band = f64::from(band.floor * band.correlation) * band.step * 3000.0;
    Sound {
        start,
        end,
        hz: Estimate { value: band.hz + turns / band.step + phase.slope / TAU, sigma: sigma.min(50.0), slack: wander },
        level: size as f32,
        level_sigma: (level.weight.powf(-0.5) / size) as f32,
        slope: (level.slope / size) as f32,
        slope_sigma: (level.moment.powf(-0.5) / size).min(1e3) as f32,
        snr: (10.0 * (weakest * weakest / 2.0 / noise_in_band.max(1e-30)).max(1e-9).log10()) as f32,
        masked: 0.0,
        is_steady: parts.len() > 1 && wander < STEADY_HZ && jumps < STEADY_LEVEL && rough < STEADY_LEVEL,
        is_voiced: false,
        meeting: None,
        echo: None,
        lead_in: 0.0,
        third_harmonic: Complex32::ZERO,
    }
}

/// The third harmonic in the middle of an element, relative to the tone in size and in phase.
pub fn third_harmonic(buffer: &SampleBuffer, element: &Sound) -> Complex32 {
    let (middle, turns) = (f64::midpoint(element.from(), element.to()), element.hz.value / buffer.rate);
    if 3.0 * turns > 0.497 || element.seconds() > 0.6 {
        return Complex32::ZERO;
    }
    let samples = buffer.between(middle - 0.02, middle + 0.02).0;
    let (mut first, mut third) = (Complex32::ZERO, Complex32::ZERO);
    for (i, (x, turn)) in samples.iter().zip(phasors(0.0, -turns)).enumerate() {
        let weighted = turn * x * (i * (samples.len() - i)) as f32;
        (first, third) = (first + weighted, third + weighted * turn * turn);
    }
    third / first.norm().max(1e-20) * Complex32::cis(-3.0 * first.arg()) / buffer.gain_at(3.0 * element.hz.value)
}

/// Turns a block by which the tone is off the ridge's frequency: near enough to unwrap the phase.
fn rough_offset(blocks: &[Complex32], variance: &[f32], calm: f32) -> f64 {
    let lag = (blocks.len() / 3).clamp(1, 4);
    let pairs = blocks.iter().zip(&blocks[lag.min(blocks.len())..]).zip(variance);
    let turn: Complex32 = pairs.map(|((a, b), &variance)| b * a.conj() * (calm / variance)).sum();
    f64::from(turn.arg()) / TAU / lag as f64
}

/// The parts, with their phase unwrapped, and the variance of the blocks about them.
fn parts(band: &Baseband, blocks: &[Complex32], variance: &[f32], turns: f64) -> (Vec<Part>, f32) {
    let count = blocks.len().div_ceil(LONGEST_PART).max(FEWEST_PARTS).min(blocks.len() / 2).max(1);
    let turn: Vec<Complex32> = phasors(0.0, -turns).take(blocks.len().div_ceil(count)).collect();
    let (mut parts, mut squares): (Vec<Part>, f32) = (Vec::with_capacity(count), 0.0);
    for number in 0..count {
        let range = number * blocks.len() / count..(number + 1) * blocks.len() / count;
        let weighted = || {
            (blocks[range.clone()].iter().zip(&turn).zip(&variance[range.clone()]))
                .map(|((z, turn), v)| (z * turn, band.calm / v))
        };
        let (mut sum, mut weight, mut moment) = (Complex32::ZERO, f32::MIN_POSITIVE, 0.0);
        for (i, (z, w)) in weighted().enumerate() {
            (sum, weight, moment) = (sum + z * w, weight + w, moment + w * i as f32);
        }
        let mean = sum / weight;
        squares += weighted().map(|(z, w)| w * (z - mean).norm_sqr()).sum::<f32>();
        let phase = f64::from(mean.arg()) - TAU * turns * range.start as f64;
        parts.push(Part {
            time: (range.start as f64 + f64::from(moment / weight)) * band.step,
            size: f64::from(mean.norm_sqr().sqrt()).max(1e-12),
            phase: parts.last().map_or(phase, |last| last.phase + wrapped(phase - last.phase)),
            weight: weight.into(),
        });
    }
    let freedom = (blocks.len() as f32 - count as f32 * band.correlation).max(blocks.len() as f32 / 3.0).max(1.0);
    (parts, squares / (2.0 * freedom))
}
