//! The last seconds of I and Q, and the spectrum of any frame of them.

use std::collections::VecDeque;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::analysis::stats::hann;

/// Frames are about this many seconds long, and overlap by half.
const FRAME: f64 = 0.04;
const SMALLEST_SIZE: usize = 32;
/// Under a Hann window, the bins of a line or of noise add up to this many times its power.
pub const BINS_PER_POWER: f64 = 1.5;
/// Adding 1.5 × 2^23 to a float leaves the nearest integer in its low bits.
const ROUNDER: f32 = 12_582_912.0;

/// Half a frame in 16 bits, which halves the memory and keeps 96 dB under its own peak.
struct Chunk {
    scale: f32,
    samples: Vec<[i16; 2]>,
}

/// Where the bins lie. Frequencies are in hertz from the capture's centre.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub size: usize,
    pub bin_hz: f64,
}

impl Grid {
    /// The nearest bin, which may lie outside the capture.
    pub fn bin(self, hz: f64) -> i64 {
        (hz / self.bin_hz).round() as i64 + self.size as i64 / 2
    }

    pub fn hz(self, bin: i64) -> f64 {
        (bin - self.size as i64 / 2) as f64 * self.bin_hz
    }

    /// The middle of a frame, in seconds.
    pub fn time(self, frame: i64) -> f64 {
        frame as f64 / self.bin_hz / 2.0
    }
}

pub struct Waterfall {
    pub grid: Grid,
    fft: Arc<dyn Fft<f32>>,
    window: Vec<f32>,
    chunks: VecDeque<Chunk>,
    /// The number of `chunks[0]`.
    first: i64,
    partial: Vec<f32>,
    bins: Vec<Complex32>,
    scratch: Vec<Complex32>,
    /// Samples so far.
    pub taken: u64,
}

/// The largest size up to `most` that is quick to transform.
fn quick_size(most: usize) -> usize {
    let without = |size: usize, factor: usize| {
        std::iter::successors(Some(size), |left| left.is_multiple_of(factor).then(|| left / factor)).last().unwrap_or(1)
    };
    let is_quick = |size: &usize| size.is_multiple_of(4) && [2, 3, 5].into_iter().fold(*size, without) == 1;
    (SMALLEST_SIZE..=most).rev().find(is_quick).unwrap_or(SMALLEST_SIZE)
}

impl Waterfall {
    pub fn new(rate: f64) -> Self {
        let size = quick_size((FRAME * rate).round() as usize);
        let fft = FftPlanner::new().plan_fft_forward(size);
        // A line's bin holds its amplitude, and the changing sign puts 0 Hz in the middle.
        let scaled = |(place, weight): (usize, f32)| weight * [2.0, -2.0][place % 2] / size as f32;
        Self {
            grid: Grid { size, bin_hz: rate / size as f64 },
            window: hann(size).into_iter().enumerate().map(scaled).collect(),
            chunks: VecDeque::new(),
            first: 0,
            partial: Vec::new(),
            bins: vec![Complex32::ZERO; size],
            scratch: vec![Complex32::ZERO; fft.get_inplace_scratch_len()],
            taken: 0,
            fft,
        }
    }

    /// The frames before this one can be had.
    pub fn frames(&self) -> i64 {
        self.first + self.chunks.len() as i64
    }

    pub fn push(&mut self, mut interleaved: &[f32]) {
        self.taken += interleaved.len() as u64 / 2;
        while !interleaved.is_empty() {
            let (now, later) = interleaved.split_at(interleaved.len().min(self.grid.size - self.partial.len()));
            self.partial.extend_from_slice(now);
            if self.partial.len() == self.grid.size {
                self.close_chunk();
            }
            interleaved = later;
        }
    }

    fn close_chunk(&mut self) {
        // A float's size sorts as its bits do, and whole numbers are quicker to compare.
        let peak = f32::from_bits(self.partial.iter().map(|part| part.abs().to_bits()).max().unwrap_or(0));
        let scale = (peak / f32::from(i16::MAX)).max(f32::MIN_POSITIVE);
        let gain = scale.recip();
        let rounded = |part: f32| (part * gain + ROUNDER).to_bits() as i16;
        let samples = self.partial.as_chunks::<2>().0.iter().map(|pair| pair.map(rounded));
        self.chunks.push_back(Chunk { scale, samples: samples.collect() });
        self.partial.clear();
    }

    /// Ends the capture, with enough silence for its last samples to pass through.
    pub fn finish(&mut self) {
        (0..2).for_each(|_| self.close_chunk());
    }

    pub fn forget_before(&mut self, frame: i64) {
        while self.first < frame - 1 && self.chunks.pop_front().is_some() {
            self.first += 1;
        }
    }

    /// The frame lies wholly within the capture.
    pub fn is_whole(&self, frame: i64) -> bool {
        frame >= 1 && (frame as u64 + 1) * self.grid.size as u64 / 2 <= self.taken
    }

    /// A frame's two halves: their samples, the scale of those, and the window. What is not held is silence.
    fn halves(&self, frame: i64) -> impl Iterator<Item = (&[[i16; 2]], f32, &[f32])> {
        let half = |(number, window)| match usize::try_from(number - self.first).ok().and_then(|at| self.chunks.get(at))
        {
            Some(chunk) => (&chunk.samples[..], chunk.scale, window),
            None => (&[][..], 0.0, window),
        };
        (frame - 1..).zip(self.window.chunks(self.grid.size / 2)).map(half)
    }

    /// What a frame has at 0 Hz.
    pub fn mean(&self, frame: i64) -> Complex32 {
        let sum = |(samples, scale, window): (&[[i16; 2]], f32, &[f32])| {
            let weighted =
                samples.iter().zip(window).map(|(&[i, q], weight)| Complex32::new(i.into(), q.into()) * weight.abs());
            weighted.sum::<Complex32>() * scale
        };
        self.halves(frame).map(sum).sum()
    }

    /// With the receiver's DC `spike` taken off.
    pub fn spectrum(&mut self, frame: i64, spike: Complex32) -> &[Complex32] {
        let mut bins = std::mem::take(&mut self.bins);
        for ((samples, scale, window), bins) in self.halves(frame).zip(bins.chunks_mut(self.grid.size / 2)) {
            for ((bin, &[i, q]), weight) in bins.iter_mut().zip(samples).zip(window) {
                *bin = (Complex32::new(i.into(), q.into()) * scale - spike) * weight;
            }
            bins[samples.len()..].fill(Complex32::ZERO);
        }
        self.fft.process_with_scratch(&mut bins, &mut self.scratch);
        self.bins = bins;
        &self.bins
    }
}

/// `count` bins from `first` on, with silence for those outside the capture.
pub fn slice(spectrum: &[Complex32], first: i64, count: usize) -> impl Iterator<Item = Complex32> {
    let bin = |at: i64| usize::try_from(at).ok().and_then(|at| spectrum.get(at)).copied().unwrap_or_default();
    (first..first + count as i64).map(bin)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::stats::phasors;

    #[test]
    fn a_line_far_from_the_centre_has_its_own_bin_and_amplitude() {
        let mut waterfall = Waterfall::new(250e3);
        let samples: Vec<f32> =
            phasors(0.1, -60e3 / 250e3).take(30_000).flat_map(|z| [0.3 * z.re + 0.01, 0.3 * z.im]).collect();
        waterfall.push(&samples);
        let (grid, spike) = (waterfall.grid, waterfall.mean(2));
        let spectrum = waterfall.spectrum(2, spike);
        assert!((spectrum[grid.bin(-60e3) as usize].norm() - 0.3).abs() < 1e-4 && (spike.re - 0.01).abs() < 1e-4);
        assert!(spectrum[grid.bin(0.0) as usize].norm() < 1e-5);
    }
}
