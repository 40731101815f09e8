//! The spectrum of one short frame of audio.

use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::stats::hann;
use crate::simd::vectorised;

const FRAME_SECONDS: f64 = 0.032;
/// Keeps silence clear of subnormal numbers, which are slow and have no logarithm in their bits.
const LEAST_POWER: f32 = 1e-24;

/// Spectra under a Hann window, scaled so that a tone's bin holds its amplitude.
///
/// Pairs of samples go through a complex transform of half the size. The realfft crate does the same, but takes longer
/// to part the result than the transform itself takes.
#[derive(Clone)]
pub struct Periodogram {
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    /// Half of the phasor by which the odd samples lag in each bin.
    turns: Vec<Complex32>,
    pairs: Vec<Complex32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    power: Vec<f32>,
    pub bin_hz: f64,
}

impl std::fmt::Debug for Periodogram {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Periodogram of {}", self.size())
    }
}

impl Periodogram {
    pub fn new(rate: f64) -> Self {
        Self::of_size(((rate * FRAME_SECONDS / 64.0).round() as usize).max(1) * 64, rate)
    }

    /// `size` is even.
    pub fn of_size(size: usize, rate: f64) -> Self {
        let fft = FftPlanner::new().plan_fft_forward(size / 2);
        let turn = |bin: usize| {
            let (sine, cosine) = (-TAU / size as f64 * bin as f64).sin_cos();
            Complex32::new(cosine as f32, sine as f32) / 2.0
        };
        Self {
            window: hann(size).into_iter().map(|w| w * 4.0 / size as f32).collect(),
            turns: (0..size / 2).map(turn).collect(),
            pairs: vec![Complex32::ZERO; size / 2 + 1],
            bins: vec![Complex32::ZERO; size / 2 + 1],
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            power: vec![0.0; size / 2 + 1],
            bin_hz: rate / size as f64,
            fft,
        }
    }

    pub fn size(&self) -> usize {
        self.window.len()
    }

    /// `samples` is [`Periodogram::size`] long.
    pub fn spectrum(&mut self, samples: &[f32]) -> &[Complex32] {
        let half = self.turns.len();
        windowed(samples, &self.window, &mut self.pairs[..half]);
        self.fft.process_with_scratch(&mut self.pairs[..half], &mut self.scratch);
        // The transform is periodic, and bin 0 is its own mirror image.
        let first = self.pairs[0];
        self.pairs[half] = first;
        parted(&self.pairs, &self.turns, &mut self.bins[..half]);
        self.bins[half] = (first.re - first.im).into();
        &self.bins
    }

    pub fn power(&mut self, samples: &[f32]) -> &[f32] {
        self.spectrum(samples);
        squares(&self.bins, &mut self.power);
        &self.power
    }
}

vectorised! {
    fn windowed(samples: &[f32], window: &[f32], out: &mut [Complex32]) {
        let (samples, window) = (&samples.as_chunks::<2>().0[..out.len()], &window.as_chunks::<2>().0[..out.len()]);
        for i in 0..out.len() {
            out[i] = Complex32::new(samples[i][0] * window[i][0], samples[i][1] * window[i][1]);
        }
    }
}

vectorised! {
    /// A bin and its mirror image give the spectra of the even and of the odd samples, whose sum is wanted.
    fn parted(pairs: &[Complex32], turns: &[Complex32], out: &mut [Complex32]) {
        let (count, pairs, turns) = (out.len(), &pairs[..out.len() + 1], &turns[..out.len()]);
        for bin in 0..count {
            let (own, mirror) = (pairs[bin], pairs[count - bin]);
            let (even, odd) = (own + mirror.conj(), Complex32::new(own.im + mirror.im, mirror.re - own.re));
            out[bin] = even * 0.5 + odd * turns[bin];
        }
    }
}

vectorised! {
    fn squares(bins: &[Complex32], out: &mut [f32]) {
        let bins = &bins[..out.len()];
        for bin in 0..out.len() {
            out[bin] = bins[bin].norm_sqr() + LEAST_POWER;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_bin_is_the_plain_sum() {
        for size in [32, 256, 384] {
            let samples: Vec<f32> = (0..size).map(|n| ((n * n) % 17) as f32 / 17.0 - 0.3).collect();
            let mut periodogram = Periodogram::of_size(size, 8000.0);
            let weighted: Vec<f32> = samples.iter().zip(&periodogram.window).map(|(x, w)| x * w).collect();
            for (bin, found) in periodogram.spectrum(&samples).iter().enumerate() {
                let turn = |n: usize| Complex32::cis(-(TAU * (bin * n % size) as f64 / size as f64) as f32);
                let due: Complex32 = weighted.iter().enumerate().map(|(n, x)| turn(n) * x).sum();
                assert!((found - due).norm() < 1e-5, "bin {bin} of {size}");
            }
        }
    }
}
