//! The pitch and the level of one sound over time, from the phase and the size of its baseband.
//!
//! Noise shakes the size and the phase alike. A device does not: ripple moves the one, and flutter the other. So the
//! calmer of the two gives the noise, and whatever the size does that a path could have done is doubt about the phase.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::baseband::Baseband;
use super::excursion::{self, Track};
use crate::analysis::kernels::greatest;
use crate::analysis::stats::{Line, median, phasors, wrapped};
use crate::analysis::{Edge, Estimate, NOISE_BANDWIDTH, Pitch, Sound};
use crate::simd::vectorised;

/// Blocks are averaged into parts until noise leaves the phase this variance, in square radians, or this many are in one.
const PART_VARIANCE: f32 = 0.01;
const LONGEST_PART: usize = 12;
/// Under this variance, against the square of the level, a block's own phase never slips.
const CLEAN_VARIANCE: f32 = 0.03;
/// With fewer parts, their roughness says too little about the noise.
const FEWEST_FOR_ROUGHNESS: usize = 10;
/// The median square of a third difference, in variances: 20 times 0.455, less for what neighbours share.
const THIRD_DIFFERENCE: f64 = 7.0;
/// The phase may slip a whole turn across a part with under this share of the level, or this variance of phase.
const SLIPPING_SIZE: f64 = 0.3;
const SLIPPING_VARIANCE: f64 = 0.2;
/// A step of phase is a jump, not a change of pitch, if it exceeds those beside it by this many deviations and radians.
const JUMP: (f64, f64) = (6.0, 0.1);
/// The level is fitted to at least this many groups of parts, each at most this many seconds long.
const FEWEST_GROUPS: usize = 6;
const LONGEST_GROUP: f64 = 0.05;
/// Seconds over which mains ripple averages out, and the lowest frequency that it has.
const RIPPLE_PERIOD: f64 = 0.02;
const LOWEST_RIPPLE: f64 = 50.0;
/// The standard deviation of a pitch, in hertz, when there is too little of the sound to measure, and at most.
const UNKNOWN_PITCH: (f64, f64) = (15.0, 50.0);
/// Keeps digital silence from dividing by zero.
const TINY: f64 = 1e-24;

struct Part {
    time: f64,
    size: f64,
    /// Unwrapped, against a tone of the baseband's mean pitch.
    phase: f64,
    /// One, or less if static has spoiled it.
    weight: f64,
}

/// Measures the blocks `inside`, which are clear of the sound's ramps.
pub fn measure(band: &Baseband, inside: Range<usize>, start: Edge, end: Edge) -> Sound {
    let length = part_length(band, &inside);
    let level = band.level[inside.start.midpoint(inside.end)];
    let most_variance = greatest(&band.variance[inside.clone()]);
    let is_clean = band.reach == 0
        && band.floor / (level * level) < PART_VARIANCE / 4.0
        && most_variance / (level * level) < CLEAN_VARIANCE;
    let parts = if is_clean { clean_parts(band, inside.clone(), length) } else { parts(band, inside.clone(), length) };
    let step = length as f64 * band.step;
    let size = median(parts.iter().map(|part| part.size)).max(TINY);
    let noise = noise(band, &parts, length, size);

    let groups = groups(&parts, step);
    let level = Line::fit(groups.iter().map(|group| (group.time, group.size, group.weight / noise)));
    let size = level.mean_y.max(TINY);
    let unrest = unrest(&parts, &level, step, noise);
    let track = track(&parts, step, noise / (size * size), size);
    let mean = mean_pitch(&parts, &track.runs, noise);
    let mean = Estimate { value: band.hz + mean.value, ..mean };

    // What is left of ripple where the sound does not last a whole number of its periods.
    let seconds = parts.len() as f64 * step;
    let swing = median(parts.iter().map(|part| (part.size - level.at(part.time)).abs())) - noise.sqrt();
    let ripple = swing.max(0.0) / (TAU * LOWEST_RIPPLE * seconds);
    let at_ends = level.at(parts[0].time).min(level.at(parts[parts.len() - 1].time));
    let weakest = groups.iter().map(|group| group.size).fold(f64::MAX, f64::min).max(at_ends);
    let noise_in_band = f64::from(band.floor * band.correlation) * band.step * NOISE_BANDWIDTH;
    let variances = band.variance[inside.clone()].iter().map(|&variance| f64::from(variance * band.correlation));
    let density = if most_variance > band.calm { median(variances) } else { f64::from(band.calm * band.correlation) };
    Sound {
        start,
        end,
        pitch: excursion::find(&track, band.hz, Pitch::constant(mean), unrest, [start.at.value, end.at.value]),
        level: size as f32,
        level_sigma: (level.weight.powf(-0.5).hypot(ripple) / size) as f32,
        slope: (level.slope / size) as f32,
        slope_sigma: ((level.scatter.max(1.0) / level.moment).sqrt() / size).min(1e3) as f32,
        snr: (10.0 * (weakest * weakest / 2.0 / (noise_in_band + TINY)).max(TINY).log10()) as f32,
        roughness: ((noise - 2.0 * f64::from(band.floor * band.correlation) / length as f64).max(0.0).sqrt() / size)
            as f32,
        clarity: (size * size * (end.at.value - start.at.value) / band.step / (2.0 * density + TINY)) as f32,
        ..Sound::default()
    }
}

/// In blocks.
fn part_length(band: &Baseband, inside: &Range<usize>) -> usize {
    let level = band.level[inside.start.midpoint(inside.end)];
    let against_noise = band.floor * band.correlation / (level * level * PART_VARIANCE);
    let length = (against_noise.max(band.correlation).ceil() as usize).min(LONGEST_PART);
    length.min(inside.len() / 3).max(1)
}

/// Turns a block by which the tone is off the mixer's frequency: near enough to unwrap the phase.
fn rough_offset(blocks: &[Complex32], variance: &[f32]) -> f64 {
    /// The longer lag, in blocks, is finer, and the shorter says which of its turns is meant.
    const LAG: usize = 4;
    let turns_over = |lag: usize| {
        let pairs = blocks.iter().zip(&blocks[lag.min(blocks.len())..]).zip(variance);
        let turn: Complex32 = pairs.map(|((a, b), &own)| b * a.conj() * (variance[0] / own)).sum();
        f64::from(turn.arg()) / TAU
    };
    let lag = (blocks.len() / 3).clamp(1, LAG);
    let (coarse, fine) = (turns_over(1) * lag as f64, turns_over(lag));
    (fine + (coarse - fine).round()) / lag as f64
}

fn parts(band: &Baseband, inside: Range<usize>, length: usize) -> Vec<Part> {
    let turns = rough_offset(&band.blocks[inside.clone()], &band.variance[inside.clone()]);
    let turn: Vec<Complex32> = phasors(0.0, -turns).take(length).collect();
    let first = inside.start + inside.len() % length / 2;
    let mut unwrapped = None;
    let mut part = |from: usize| {
        let (mut sum, mut weight, mut tuning) = (Complex32::ZERO, f32::MIN_POSITIVE, 0.0);
        for (block, turn) in (from..).zip(&turn) {
            let own = band.calm / band.variance[block];
            (sum, weight, tuning) = (sum + band.blocks[block] * turn * own, weight + own, tuning + band.tuning[block]);
        }
        let offset = TAU * turns * (from - first) as f64;
        let rest = f64::from(sum.arg()) - offset;
        let rest = unwrapped.map_or(rest, |last: f64| last + wrapped(rest - last));
        unwrapped = Some(rest);
        Part {
            time: band.time(from as f64 + (length - 1) as f64 / 2.0),
            size: f64::from(sum.norm_sqr().sqrt() / weight).max(TINY),
            phase: rest + offset + tuning / length as f64,
            weight: f64::from(weight) / length as f64,
        }
    };
    (0..inside.len() / length).map(|number| part(first + number * length)).collect()
}

/// Where each block has a phase of its own, the pitch is followed twice as far from the mixer's, and through any wobble.
fn clean_parts(band: &Baseband, inside: Range<usize>, length: usize) -> Vec<Part> {
    let (first, count, each) = (inside.start + inside.len() % length / 2, inside.len() / length, 1.0 / length as f64);
    let own = first..first + count * length;
    let (blocks, tuning) = (&band.blocks[own.clone()], &band.tuning[own.clone()]);
    let (steps, mut phase) = (steps(blocks, &band.variance[own], band.calm), 0.0);
    let mut parts = Vec::with_capacity(count);
    for from in (0..count).map(|number| number * length) {
        let (mut size, mut phases, mut weight) = (0.0, 0.0, 0.0);
        for block in from..from + length {
            let exact = || (blocks[block] * blocks[block - 1].conj()).arg();
            phase += f64::from(if steps.is_large[block] { exact() } else { steps.turns[block] });
            size += f64::from(steps.sizes[block]);
            phases += phase + tuning[block];
            weight += f64::from(steps.weights[block]);
        }
        let time = band.time((first + from) as i32 as f64 + (length - 1) as f64 / 2.0);
        parts.push(Part { time, size: TINY + size * each, phase: phases * each, weight: weight * each });
    }
    parts
}

/// For each block: its size, its weight, and the radians since the block before, unless those are large.
struct Steps {
    sizes: Vec<f32>,
    weights: Vec<f32>,
    turns: Vec<f32>,
    is_large: Vec<bool>,
}

vectorised! {
    fn steps(blocks: &[Complex32], variance: &[f32], calm: f32) -> Steps {
        /// Nearly all tangents are under this, and then a short series gives the angle.
        const SMALL: f32 = 0.1;
        let count = blocks.len();
        let zeros = || vec![0.0; count];
        let mut all = Steps { sizes: zeros(), weights: zeros(), turns: zeros(), is_large: vec![false; count] };
        let (sizes, weights, turns) = (&mut all.sizes[..count], &mut all.weights[..count], &mut all.turns[..count]);
        let (variance, is_large) = (&variance[..count], &mut all.is_large[..count]);
        for block in 0..count {
            (sizes[block], weights[block]) = (blocks[block].norm_sqr().sqrt(), calm / variance[block]);
        }
        for block in 1..count {
            let turn = blocks[block] * blocks[block - 1].conj();
            let tangent = turn.im / turn.re;
            turns[block] = tangent * (1.0 - tangent * tangent * (1.0 / 3.0 - tangent * tangent * (1.0 / 5.0)));
            is_large[block] = !((turn.re > 0.0) & (tangent.abs() < SMALL));
        }
        all
    }
}

/// The variance of a part's size, where there is no static.
fn noise(band: &Baseband, parts: &[Part], length: usize, size: f64) -> f64 {
    let averaged = f64::from(band.correlation) / length as f64;
    if parts.len() < FEWEST_FOR_ROUGHNESS {
        return f64::from(band.calm) * averaged + TINY;
    }
    let (mut of_size, mut of_phase) = (Vec::with_capacity(parts.len()), Vec::with_capacity(parts.len()));
    for four in parts.windows(4) {
        let (a, b, c, d) = (&four[0], &four[1], &four[2], &four[3]);
        of_size.push((a.size - 3.0 * b.size + 3.0 * c.size - d.size).powi(2));
        of_phase.push((a.phase - 3.0 * b.phase + 3.0 * c.phase - d.phase).powi(2));
    }
    let calmer = median(of_size).min(median(of_phase) * size * size) / THIRD_DIFFERENCE;
    calmer.max(f64::from(band.floor) * averaged) + TINY
}

/// Parts that are long enough to be rid of ripple. Their phase means nothing.
fn groups(parts: &[Part], step: f64) -> Vec<Part> {
    let count = ((parts.len() as f64 * step / LONGEST_GROUP).ceil() as usize).max(FEWEST_GROUPS).min(parts.len());
    let group = |number: usize| {
        let own = &parts[number * parts.len() / count..(number + 1) * parts.len() / count];
        let (mut time, mut size, mut weight) = (0.0, 0.0, 0.0);
        for part in own {
            (time, size, weight) =
                (time + part.time * part.weight, size + part.size * part.weight, weight + part.weight);
        }
        Part { time: time / weight, size: size / weight, phase: 0.0, weight }
    };
    (0..count).map(group).collect()
}

/// The largest share by which the level leaves its line for longer than ripple does, and by more than noise would.
fn unrest(parts: &[Part], level: &Line, step: f64, noise: f64) -> f64 {
    const DEVIATIONS: f64 = 3.0;
    let width = ((RIPPLE_PERIOD / step).round() as usize).max(1);
    let (mut departure, mut largest) = (0.0, 0.0f64);
    let off_line = |part: &Part| part.size - level.at(part.time);
    for (number, part) in parts.iter().enumerate() {
        departure += off_line(part) - number.checked_sub(width).map_or(0.0, |gone| off_line(&parts[gone]));
        if number + 1 >= width && departure.abs() > largest {
            largest = departure.abs();
        }
    }
    let largest = largest / width as f64;
    ((largest - DEVIATIONS * (noise / width as f64).sqrt()) / level.mean_y.max(TINY)).clamp(0.0, 1.0)
}

/// The phase, parted wherever it may have slipped or has jumped.
fn track(parts: &[Part], step: f64, variance: f64, size: f64) -> Track {
    let variances: Vec<f64> = parts.iter().map(|part| variance / part.weight * (size / part.size).max(1.0)).collect();
    let is_sound = |i: usize| parts[i].size > SLIPPING_SIZE * size && variances[i] < SLIPPING_VARIANCE;
    let advance = |i: usize| parts[i].phase - parts[i - 1].phase;
    let jumps = |i: usize| {
        let (over_earlier, over_later) = (advance(i) - advance(i - 2), advance(i) - advance(i + 2));
        let least = || JUMP.0 * (2.0 * (variances[i] + variances[i - 1])).sqrt() + JUMP.1;
        over_earlier.abs() > JUMP.1
            && (over_earlier.min(over_later) > least() || over_earlier.max(over_later) < -least())
    };
    let (mut runs, mut start) = (Vec::new(), 0);
    for i in 1..=parts.len() {
        if i == parts.len() || !is_sound(i) || !is_sound(i - 1) || (i > 2 && i + 2 < parts.len() && jumps(i)) {
            runs.extend((i - start > 1).then_some(start..i));
            start = i;
        }
    }
    let phases = parts.iter().map(|part| part.phase).collect();
    Track { origin: parts[0].time, step, phases, variances, runs }
}

/// In hertz from the baseband's own: the slope that the runs of phase have in common.
fn mean_pitch(parts: &[Part], runs: &[Range<usize>], noise: f64) -> Estimate {
    let (precision, mut moment, mut product, mut scatter) = (1.0 / noise, 0.0, 0.0, 0.0);
    for run in runs {
        let point = |part: &Part| (part.time, part.phase, part.weight * part.size * part.size * precision);
        let line = Line::fit(parts[run.clone()].iter().map(point));
        moment += line.moment;
        product += line.moment * line.slope;
        scatter += line.moment * line.scatter;
    }
    if runs.is_empty() {
        return Estimate::new(0.0, UNKNOWN_PITCH.0);
    }
    let sigma = ((scatter / moment).max(1.0) / moment).sqrt() / TAU;
    Estimate::new(product / moment / TAU, sigma.min(UNKNOWN_PITCH.1))
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;
    use std::f64::consts::TAU;

    #[test]
    fn ripple_moves_neither_the_pitch_nor_the_level() {
        for ripple in [50.0, 60.0, 100.0, 120.0] {
            let shape = |time: f64| (1300.0, gate(time, 0.5, 0.75) * (1.0 + 0.25 * (TAU * ripple * time).sin()));
            let sound = only_sound(&noisy(oscillator(1.5, shape), 40.0));
            assert!(sound.pitch.spread() == 0.0 && (sound.hz() - 1300.0).abs() < 0.05, "{sound:?}");
            assert!((f64::from(sound.level) / LEVEL - 1.0).abs() < 0.01, "{sound:?}");
        }
    }

    #[test]
    fn flutter_does_not_lower_the_level() {
        let shape = |time: f64| (2200.0 + 20.0 * (TAU * 7.0 * time).sin(), gate(time, 0.5, 0.75));
        let sound = only_sound(&noisy(oscillator(1.5, shape), 40.0));
        assert!((f64::from(sound.level) / LEVEL - 1.0).abs() < 0.01, "{sound:?}");
    }

    #[test]
    fn a_jump_of_phase_is_no_change_of_pitch() {
        let shape = |time: f64| (800.0 + 1200.0 * gate(time, 0.7, 0.7001), gate(time, 0.5, 0.9));
        let sound = only_sound(&noisy(oscillator(1.5, shape), 40.0));
        assert!(sound.pitch.spread() < 1.0 && (sound.hz() - 800.0).abs() < 0.1, "{sound:?}");
    }
}
