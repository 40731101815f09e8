//! Glimpses of the recording at its own rate, for the harmonics and tones that lie above the working band.

use rustfft::num_complex::Complex32;

use super::kernels::{LANES, greatest, total};
use super::sound::{Harmonics, Sound};
use super::stats::phasors;
use crate::simd::vectorised;

/// Seconds in a snapshot, and from one to the next: a period that no signal here keeps.
const LENGTH: f64 = 0.016;
const PERIOD: f64 = 0.083;
/// Snapshots of a faster recording, in hertz, would be large, so they are taken after the decimator.
pub const HIGHEST_RATE: f64 = 400_000.0;
const HIGHEST_HARMONIC: usize = 7;
/// Nothing over this, in hertz, is heard or transmitted.
const AUDIBLE: f64 = 20_000.0;
/// A harmonic over this share of the sample rate cannot be told from its own image.
const NEAR_NYQUIST: f64 = 0.494;
/// Harmonics are measured on sounds of these lengths in seconds, this far clear of their edges.
const MEASURED_LENGTHS: std::ops::Range<f64> = 0.11..0.7;
const CLEAR_OF_EDGE: f64 = 0.005;

#[derive(Clone, Debug)]
pub struct Snapshot {
    /// Of the first sample.
    pub time: f64,
    pub rate: f64,
    pub samples: Vec<f32>,
}

/// Takes snapshots at fixed times, however the samples are cut into blocks.
pub struct Sampler {
    rate: f64,
    length: usize,
    period: u64,
    position: u64,
    taking: Vec<f32>,
}

impl Sampler {
    pub fn new(rate: f64) -> Self {
        let length = ((LENGTH * rate) as usize).next_multiple_of(32).max(32);
        let period = ((PERIOD * rate) as u64).max(length as u64);
        Self { rate, length, period, position: 0, taking: Vec::new() }
    }

    pub fn push(&mut self, mut samples: &[f32], out: &mut Vec<Snapshot>) {
        while !samples.is_empty() {
            let place = (self.position % self.period) as usize;
            let until = if place < self.length { self.length } else { self.period as usize };
            let (now, later) = samples.split_at(samples.len().min(until - place));
            if place < self.length {
                self.taking.reserve_exact(self.length - place);
                self.taking.extend_from_slice(now);
            }
            (samples, self.position) = (later, self.position + now.len() as u64);
            if self.taking.len() == self.length {
                let time = (self.position - self.length as u64) as f64 / self.rate;
                out.push(Snapshot { time, rate: self.rate, samples: std::mem::take(&mut self.taking) });
            }
        }
    }
}

impl Snapshot {
    fn end(&self) -> f64 {
        self.time + self.samples.len() as f64 / self.rate
    }
}

type Multiples = [Complex32; 2 * HIGHEST_HARMONIC];

vectorised! {
    /// The complex amplitude at each multiple of `turns` a sample, from the first up, under a window with low skirts.
    fn multiples(samples: &[f32], turns: f64) -> Multiples {
        let (mut first_block, mut sums) = ([[0.0; LANES]; 2], [[[0.0; LANES]; 2]; 2 * HIGHEST_HARMONIC]);
        for (lane, turn) in phasors(0.0, -turns).take(LANES).enumerate() {
            (first_block[0][lane], first_block[1][lane]) = (turn.re, turn.im);
        }
        let blocks = samples.as_chunks::<LANES>().0.iter().zip(phasors(0.0, -turns * LANES as f64));
        for (number, (block, start)) in blocks.enumerate() {
            let [mut cosine, mut sine, mut real, mut imaginary] = [[0.0; LANES]; 4];
            for lane in 0..LANES {
                let turn = start * Complex32::new(first_block[0][lane], first_block[1][lane]);
                let place = (number * LANES) as f32 + lane as f32;
                let parabola = place * (samples.len() as f32 - place);
                (cosine[lane], sine[lane], real[lane]) = (turn.re, turn.im, block[lane] * parabola * parabola);
            }
            for sum in &mut sums {
                for lane in 0..LANES {
                    let term = Complex32::new(real[lane], imaginary[lane]) * Complex32::new(cosine[lane], sine[lane]);
                    (real[lane], imaginary[lane]) = (term.re, term.im);
                    sum[0][lane] += term.re;
                    sum[1][lane] += term.im;
                }
            }
        }
        sums.map(|[real, imaginary]| Complex32::new(total(real), total(imaginary)))
    }
}

/// From the snapshot nearest to the middle of the sound. `snapshots` are in order of time.
pub fn harmonics(snapshots: &[Snapshot], sound: &Sound) -> Option<Harmonics> {
    if !MEASURED_LENGTHS.contains(&sound.seconds()) {
        return None;
    }
    let nearest = snapshots.partition_point(|snapshot| snapshot.time + (PERIOD + LENGTH) / 2.0 < sound.middle());
    let snapshot = snapshots.get(nearest)?;
    if snapshot.time < sound.from() + CLEAR_OF_EDGE || snapshot.end() > sound.to() - CLEAR_OF_EDGE {
        return None;
    }
    let count = ((NEAR_NYQUIST * snapshot.rate).min(AUDIBLE) / sound.hz()) as usize;
    let sums = multiples(&snapshot.samples, sound.hz() / 2.0 / snapshot.rate);
    let fundamental = sums[1];
    let relative = |half_multiple: usize| sums[half_multiple - 1] / fundamental.norm().max(f32::MIN_POSITIVE);
    let numbers = 2..=count.min(HIGHEST_HARMONIC);
    // What lies midway between two harmonics is noise, and as much of it lies on them.
    let power: f32 = numbers.clone().map(|number| relative(2 * number).norm_sqr()).sum();
    let noise: f32 = numbers.clone().map(|number| relative(2 * number - 1).norm_sqr()).sum();
    let noise_on_one = noise / numbers.clone().count().max(1) as f32;
    let third = if numbers.contains(&3) { relative(6) } else { Complex32::ZERO };
    Some(Harmonics {
        power: power - noise,
        power_sigma: (2.0 * noise_on_one * power.max(noise)).sqrt(),
        noise,
        third: third * Complex32::cis(-3.0 * fundamental.arg()),
        peak: greatest(&snapshot.samples),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::{Edge, Estimate, Pitch};
    use std::f64::consts::TAU;

    const RATE: f64 = 48_000.0;

    fn of_wave(wave: impl Fn(f64) -> f64, block: usize) -> Harmonics {
        let samples: Vec<f32> = (0..24_000).map(|n| wave(TAU * 2200.0 * f64::from(n) / RATE) as f32).collect();
        let (mut sampler, mut snapshots) = (Sampler::new(RATE), Vec::new());
        samples.chunks(block).for_each(|block| sampler.push(block, &mut snapshots));
        let edge = |time: f64| Edge { at: Estimate::exact(time), ..Edge::default() };
        let pitch = Pitch::constant(Estimate::exact(2200.0));
        harmonics(&snapshots, &Sound { start: edge(0.1), end: edge(0.35), pitch, ..Sound::default() }).unwrap()
    }

    #[test]
    fn harmonics_above_the_working_band_are_measured_in_any_blocks() {
        for block in [1, 700, 24_000] {
            let found = of_wave(|phase| phase.sin() + 0.3 * (2.0 * phase).sin() + 0.4 * (5.0 * phase).sin(), block);
            assert!((found.power.sqrt() - 0.5).abs() < 0.002, "{found:?}");
        }
    }

    #[test]
    fn clipping_gives_a_negative_third_harmonic_and_a_triangle_a_positive_one() {
        assert!(of_wave(|phase| phase.sin().clamp(-0.6, 0.6), 999).third.re < -0.1);
        assert!(of_wave(|phase| phase.sin().asin(), 999).third.re > 0.1);
    }
}
