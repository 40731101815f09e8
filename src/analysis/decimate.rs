//! Brings any sample rate down to the working rate, 8 to 16 kHz, with no delay and no phase distortion.

use std::f64::consts::PI;

use crate::simd::{self, LANES, vectorised};

/// The lowest working rate, and the highest frequency that it keeps flat.
const WORKING_RATE: f64 = 8000.0;
pub const HIGHEST_TONE: f64 = 3400.0;
/// A Kaiser window of this shape and length keeps aliases 55 dB down and the passband within 0.02 dB.
const KAISER_BETA: f64 = 5.0;
const TRANSITION_TIMES_TAPS: f64 = 3.2;

pub struct Decimator {
    taps: Vec<f32>,
    factor: usize,
    /// Input that later outputs still need. It starts with silence, which centres the filter.
    held: Vec<f32>,
    taken: u64,
    given: u64,
    pub rate: f64,
}

fn bessel_i0(x: f64) -> f64 {
    (1..25).scan(1.0, |term, k| Some(std::mem::replace(term, *term * (x / 2.0 / f64::from(k)).powi(2)))).sum()
}

impl Decimator {
    pub fn new(rate: f64) -> Self {
        Self::keeping(rate, WORKING_RATE, HIGHEST_TONE)
    }

    /// To the lowest rate of at least `least` that divides `rate`, flat up to `highest`.
    pub fn keeping(rate: f64, least: f64, highest: f64) -> Self {
        let factor = ((rate / least) as usize).max(1);
        let out = rate / factor as f64;
        let mut taps = Vec::new();
        let mut half = 0;
        if factor > 1 {
            let length = ((TRANSITION_TIMES_TAPS * rate / (out - 2.0 * highest)) as usize).next_multiple_of(LANES);
            half = length / 2 - 1;
            taps.extend((0..=2 * half).map(|i| {
                let x = i as f64 - half as f64;
                let sinc = if x == 0.0 { 1.0 } else { (PI * x / factor as f64).sin() / (PI * x / factor as f64) };
                (sinc * bessel_i0(KAISER_BETA * (1.0 - (x / half as f64).powi(2)).sqrt())) as f32
            }));
            let sum: f32 = taps.iter().sum();
            taps.iter_mut().for_each(|tap| *tap /= sum);
            taps.push(0.0);
        }
        Self { taps, factor, held: vec![0.0; half], taken: 0, given: 0, rate: out }
    }

    /// Appends to `out`.
    pub fn push(&mut self, samples: &[f32], out: &mut Vec<f32>) {
        if self.factor == 1 {
            return out.extend_from_slice(samples);
        }
        self.taken += samples.len() as u64;
        // Only the seam is copied: outputs that lie wholly in the new block read it where it is.
        let (before, seam) = (self.held.len(), samples.len().min(self.taps.len()));
        self.held.extend_from_slice(&samples[..seam]);
        let used = self.run(None, out);
        if seam == samples.len() {
            self.held.drain(..used);
        } else {
            let rest = &samples[used - before..];
            let used = self.run(Some(rest), out);
            self.held.clear();
            self.held.extend_from_slice(&rest[used..]);
        }
    }

    /// Filters as far as the input, or else what is held, goes. Returns how many samples are done with.
    fn run(&mut self, input: Option<&[f32]>, out: &mut Vec<f32>) -> usize {
        let input = input.unwrap_or(&self.held);
        let count = input.len().checked_sub(self.taps.len()).map_or(0, |spare| spare / self.factor + 1);
        let from = out.len();
        out.resize(from + count, 0.0);
        filter(input, &self.taps, self.factor, &mut out[from..]);
        self.given += count as u64;
        count * self.factor
    }

    pub fn finish(&mut self, out: &mut Vec<f32>) {
        let owed = (self.taken.div_ceil(self.factor as u64) - self.given) as usize;
        let end = out.len() + owed;
        self.push(&vec![0.0; self.taps.len()], out);
        out.truncate(end);
    }
}

vectorised! {
    fn filter(input: &[f32], taps: &[f32], factor: usize, out: &mut [f32]) {
        // Several outputs at a time share each load of the taps and hide the latency of the additions.
        const GROUP: usize = 4;
        let (groups, rest) = out.as_chunks_mut::<GROUP>();
        let done = groups.len() * GROUP;
        let lanes = taps.as_chunks::<LANES>().0;
        for (number, group) in groups.iter_mut().enumerate() {
            let inputs: [&[[f32; LANES]]; GROUP] =
                std::array::from_fn(|k| &input[(number * GROUP + k) * factor..].as_chunks().0[..lanes.len()]);
            let mut sums = [[0.0; LANES]; GROUP];
            for (i, taps) in lanes.iter().enumerate() {
                for (sum, input) in sums.iter_mut().zip(inputs) {
                    *sum = std::array::from_fn(|lane| sum[lane] + taps[lane] * input[i][lane]);
                }
            }
            *group = sums.map(simd::total);
        }
        for (k, sample) in rest.iter_mut().enumerate() {
            *sample = simd::dot(taps, &input[(done + k) * factor..][..taps.len()]);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn through(rate: f64, hz: f64, block: usize) -> (Vec<f32>, f64) {
        let input: Vec<f32> = (0..rate as usize / 4).map(|n| (2.0 * PI * hz * n as f64 / rate).sin() as f32).collect();
        let (mut decimator, mut out) = (Decimator::new(rate), Vec::new());
        input.chunks(block).for_each(|block| decimator.push(block, &mut out));
        decimator.finish(&mut out);
        (out, decimator.rate)
    }

    #[test]
    fn the_band_passes_undelayed_and_aliases_do_not() {
        for rate in [16_000.0, 44_100.0, 48_000.0, 192_000.0] {
            for (hz, gain) in [(300.0, 1.0), (2200.0, 1.0), (3300.0, 1.0), (6600.0, 0.0)] {
                let (out, working) = through(rate, hz, 4096);
                for (n, &sample) in out.iter().enumerate().take(1500).skip(100) {
                    let due = gain * (2.0 * PI * hz * n as f64 / working).sin();
                    assert!((f64::from(sample) - due).abs() < 0.003, "{hz} Hz at {rate}");
                }
            }
        }
    }

    #[test]
    fn the_block_size_changes_nothing() {
        let whole = through(48_000.0, 800.0, usize::MAX).0;
        assert_eq!(whole.len(), 2000);
        for block in [1, 7, 128, 129, 1000] {
            assert!(through(48_000.0, 800.0, block).0 == whole, "{block}");
        }
    }
}
