//! One station's complex baseband from the spectra of the whole band, and its audio from that.

use std::f64::consts::{PI, TAU};
use std::ops::Range;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::setting::{Mode, Setting, distance};
use super::waterfall::{self, BINS_PER_POWER, Grid};
use crate::analysis::stats::phasors;

/// Bins that a station takes from each spectrum, which makes its rate about 48 kHz whatever the capture's is.
pub const SIZE: usize = 1920;
/// The filter goes from pass to stop in this many hertz.
const SLOPE: f64 = 120.0;
/// A notch is shut from this many hertz inside its lines.
const NOTCH_INSET: f64 = SLOPE / 4.0;
/// Below this many hertz, the de-emphasis of a phase detector levels off.
const DE_EMPHASIS_FROM: f64 = 100.0;
/// Brings a few radians of phase within full scale.
const PHASE_GAIN: f32 = 0.25;

pub fn rate(grid: Grid) -> f64 {
    SIZE as f64 * grid.bin_hz
}

pub struct Tuner {
    grid: Grid,
    setting: Setting,
    /// The bin nearest to the dial.
    middle: i64,
    gains: Vec<f32>,
    /// The places in `gains` of the station's own lines.
    channel: Range<usize>,
    fft: Arc<dyn Fft<f32>>,
    samples: Vec<Complex32>,
    /// The second half of the last frame.
    overlap: Vec<Complex32>,
    /// Of the phase detector.
    previous: Complex32,
    phase: f32,
}

impl Tuner {
    pub fn new(grid: Grid, setting: &Setting) -> Self {
        let mut tuner = Self {
            grid,
            setting: setting.clone(),
            middle: grid.bin(setting.dial),
            gains: Vec::new(),
            channel: 0..0,
            fft: FftPlanner::new().plan_fft_inverse(SIZE),
            samples: Vec::new(),
            overlap: vec![Complex32::ZERO; SIZE / 2],
            previous: Complex32::ZERO,
            phase: 0.0,
        };
        tuner.filter(setting, &[]);
        tuner
    }

    fn first_bin(&self) -> i64 {
        self.middle - SIZE as i64 / 2
    }

    /// Sets the passband, with other stations' `lines` notched out of it.
    pub fn filter(&mut self, setting: &Setting, lines: &[Range<f64>]) {
        let (passband, channel, first) = (setting.passband(), &setting.lines, self.first_bin());
        let rising = |hz: f64| (1.0 - (PI * (hz / SLOPE).min(1.0)).cos()) / 2.0;
        let gain = |bin: i64| {
            let hz = self.grid.hz(bin);
            let notches: f64 = lines
                .iter()
                .map(|lines| rising(distance(lines, hz) + NOTCH_INSET - inside(lines, hz).min(NOTCH_INSET)))
                .product();
            ((1.0 - rising(distance(&passband, hz))) * notches) as f32
        };
        self.gains = (first..first + SIZE as i64).map(gain).collect();
        let place = |hz: f64| (self.grid.bin(hz) - first).clamp(0, SIZE as i64) as usize;
        self.channel = place(channel.start)..place(channel.end);
    }

    /// The hertz of noise that pass, and the bins of its lines that do.
    pub fn widths(&self) -> (f64, f64) {
        let is_captured = |place: &usize| (0..self.grid.size as i64).contains(&(self.first_bin() + *place as i64));
        let passed = |places: Range<usize>| {
            places.filter(is_captured).map(|place| f64::from(self.gains[place]).powi(2)).sum::<f64>()
        };
        (passed(0..SIZE) * self.grid.bin_hz, passed(self.channel.clone()))
    }

    /// Returns the power in its lines, and the half frame that ends in this frame's middle, with the dial at 0 Hz.
    pub fn tune(&mut self, frame: i64, spectrum: &[Complex32]) -> (f64, &[Complex32]) {
        // A shift by whole bins turns half a cycle in each hop for each bin, and the Hann windows add up to two.
        let offset = self.middle - self.grid.size as i64 / 2;
        let scale = if (offset * (frame - 1)) % 2 == 0 { 0.5 } else { -0.5 };
        let bins = waterfall::slice(spectrum, self.first_bin(), SIZE);
        self.samples.clear();
        self.samples.extend(bins.zip(&self.gains).map(|(bin, gain)| bin * gain));
        let power =
            f64::from(self.samples[self.channel.clone()].iter().map(Complex32::norm_sqr).sum::<f32>()) / BINS_PER_POWER;
        self.samples.rotate_left(SIZE / 2);
        self.fft.process(&mut self.samples);

        let (now, later) = self.samples.split_at_mut(SIZE / 2);
        let rest = self.grid.hz(self.middle) - self.setting.dial;
        let turns = phasors(rest * self.grid.time(frame - 1), rest / rate(self.grid));
        for (((now, later), overlap), turn) in now.iter_mut().zip(later).zip(&mut self.overlap).zip(turns) {
            *now = (*now * scale + std::mem::replace(overlap, *later * scale)) * turn;
            now.im *= self.setting.sense() as f32;
        }
        (power, &self.samples[..SIZE / 2])
    }

    /// Appends the audio of the last half frame.
    pub fn detect(&mut self, audio: &mut Vec<f32>) {
        let memory = (1.0 - TAU * DE_EMPHASIS_FROM / rate(self.grid)).max(0.0) as f32;
        let samples = self.samples[..SIZE / 2].iter();
        match self.setting.mode {
            Mode::DoubleSideband => audio.extend(samples.map(|z| z.norm_sqr().sqrt())),
            Mode::Phase => audio.extend(samples.map(|&z| {
                // Scaled by the envelope, which keeps the noise between transmissions down.
                let step = z * std::mem::replace(&mut self.previous, z).conj();
                self.phase = memory * self.phase + PHASE_GAIN * step.arg() * step.norm_sqr().sqrt().sqrt();
                self.phase
            })),
            _ => audio.extend(samples.map(|z| z.re)),
        }
    }
}

/// Hertz from the nearer end of a range; none outside it.
fn inside(range: &Range<f64>, hz: f64) -> f64 {
    (hz - range.start).min(range.end - hz).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::super::setting::around;
    use super::super::waterfall::Waterfall;
    use super::*;

    #[test]
    fn a_tone_comes_out_at_its_pitch_above_the_dial_in_time_and_in_phase() {
        for (capture_rate, dial) in [(250e3, -60_037.0), (7812.5, -1212.0), (48e3, 25.0)] {
            let mut waterfall = Waterfall::new(capture_rate);
            let tone = phasors(0.0, (dial + 1300.0) / capture_rate).take(capture_rate as usize / 2);
            waterfall.push(&tone.flat_map(|z| [z.re, z.im]).collect::<Vec<_>>());
            let grid = waterfall.grid;
            let (mut tuner, mut audio) =
                (Tuner::new(grid, &Setting::new(Mode::Upper, dial, around(dial, 1.0))), Vec::new());
            for frame in 3..12 {
                tuner.tune(frame, waterfall.spectrum(frame, Complex32::ZERO));
                tuner.detect(&mut audio);
            }
            let due = phasors(1300.0 * grid.time(2), 1300.0 / rate(grid));
            assert!(
                audio.iter().zip(due).skip(SIZE / 2).all(|(sample, due)| (sample - due.re).abs() < 1e-3),
                "{capture_rate}"
            );
        }
    }
}
