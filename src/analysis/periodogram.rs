//! The spectrum of one short frame of audio.

use std::f64::consts::TAU;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::stats::hann;
use crate::simd::{multiply_add, vectorised};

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
    /// Half of the phasor by which the odd samples lag in each bin, as its two parts.
    turns: [Vec<f32>; 2],
    pairs: Vec<Complex32>,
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
            (cosine as f32 / 2.0, sine as f32 / 2.0)
        };
        Self {
            window: hann(size).into_iter().map(|w| w * 4.0 / size as f32).collect(),
            turns: (0..size / 2).map(turn).unzip::<_, _, Vec<_>, Vec<_>>().into(),
            pairs: vec![Complex32::ZERO; size / 2 + 1],
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            power: vec![0.0; size / 2 + 1],
            bin_hz: rate / size as f64,
            fft,
        }
    }

    pub fn size(&self) -> usize {
        self.window.len()
    }

    fn transform(&mut self, samples: &[f32]) {
        let half = self.size() / 2;
        windowed(samples, &self.window, &mut self.pairs[..half]);
        self.fft.process_with_scratch(&mut self.pairs[..half], &mut self.scratch);
        // The transform is periodic, and bin 0 is its own mirror image.
        self.pairs[half] = self.pairs[0];
    }

    /// Fills `out` with the lowest bins, as far as there are any. `samples` is [`Periodogram::size`] long.
    pub fn spectrum(&mut self, samples: &[f32], out: [&mut [f32]; 2]) {
        self.transform(samples);
        let [real, imaginary] = out;
        parted(&self.pairs, &self.turns, real, imaginary);
    }

    pub fn power(&mut self, samples: &[f32]) -> &[f32] {
        self.transform(samples);
        parted_power(&self.pairs, &self.turns, &mut self.power);
        self.power[self.pairs.len() - 1] = (self.pairs[0].re - self.pairs[0].im).powi(2) + LEAST_POWER;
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

/// A bin and its mirror image give the spectra of the even and of the odd samples, whose sum is wanted.
#[inline(always)]
fn bin_of(is_fused: bool, own: Complex32, mirror: Complex32, [cosine, sine]: [f32; 2]) -> [f32; 2] {
    let (even, odd) = (own + mirror.conj(), Complex32::new(own.im + mirror.im, mirror.re - own.re));
    [
        multiply_add(is_fused, odd.re, cosine, multiply_add(is_fused, -odd.im, sine, even.re * 0.5)),
        multiply_add(is_fused, odd.re, sine, multiply_add(is_fused, odd.im, cosine, even.im * 0.5)),
    ]
}

vectorised! {
    fn parted(pairs: &[Complex32], turns: &[Vec<f32>; 2], real: &mut [f32], imaginary: &mut [f32]) {
        let count = turns[0].len().min(real.len());
        let (own, mirrors) = (&pairs[..count], &pairs[pairs.len() - count..][..count]);
        let (cosines, sines, real, imaginary) = (&turns[0][..count], &turns[1][..count], &mut real[..count], &mut imaginary[..count]);
        for bin in 0..count {
            [real[bin], imaginary[bin]] = bin_of(HAS_FMA, own[bin], mirrors[count - 1 - bin], [cosines[bin], sines[bin]]);
        }
    }
}

vectorised! {
    fn parted_power(pairs: &[Complex32], turns: &[Vec<f32>; 2], out: &mut [f32]) {
        let count = turns[0].len();
        let (own, mirrors, cosines, sines, out) = (&pairs[..count], &pairs[1..][..count], &turns[0][..count], &turns[1][..count], &mut out[..count]);
        for bin in 0..count {
            let [real, imaginary] = bin_of(HAS_FMA, own[bin], mirrors[count - 1 - bin], [cosines[bin], sines[bin]]);
            out[bin] = real * real + imaginary * imaginary + LEAST_POWER;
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
            let (mut real, mut imaginary) = ([0.0; 128], [0.0; 128]);
            periodogram.spectrum(&samples, [&mut real, &mut imaginary]);
            for (bin, power) in periodogram.power(&samples).iter().enumerate() {
                let turn = |n: usize| Complex32::cis(-(TAU * (bin * n % size) as f64 / size as f64) as f32);
                let due: Complex32 = weighted.iter().enumerate().map(|(n, x)| turn(n) * x).sum();
                assert!((power.sqrt() - due.norm()).abs() < 1e-5, "bin {bin} of {size}");
                if bin < real.len().min(size / 2) {
                    assert!((Complex32::new(real[bin], imaginary[bin]) - due).norm() < 1e-5, "bin {bin} of {size}");
                }
            }
        }
    }
}
