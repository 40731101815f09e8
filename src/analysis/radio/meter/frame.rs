//! What 20 ms of a station show: its carrier, its tone, and their harmonics.

use std::f64::consts::PI;
use std::ops::RangeInclusive;
use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use super::super::waterfall::BINS_PER_POWER;
use crate::analysis::spectrum::interpolated;
use crate::analysis::stats::hann;
use crate::analysis::{HIGHEST_TONE, LOWEST_TONE};

pub const SIZE: usize = 960;
pub const HARMONICS: usize = 9;
/// Bins to either side that hold a carrier, and a tone that may be shifted or swept.
pub const CARRIER_BINS: i64 = 3;
const TONE_BINS: i64 = 5;
/// The bins under a carrier that show the noise there: as many as hold it.
const BESIDE: RangeInclusive<i64> = -12..=-6;
/// Within this share of a bin the window takes nothing from a line, and its formula would divide by zero.
const ON_BIN: f64 = 1e-6;

/// Frequencies are in hertz from the dial.
#[derive(Clone, Copy, Default)]
pub struct Frame {
    pub carrier_hz: f64,
    /// The power around the carrier, and in as many bins beside it; both with their noise.
    pub carrier: f64,
    pub beside: f64,
    /// From the carrier, and the power in the stronger sideband.
    pub tone_hz: f64,
    pub tone: f64,
    /// The upper and the lower sideband of each harmonic, against the carrier and timed from the tone's crest.
    pub sidebands: [[Complex32; 2]; HARMONICS],
}

pub struct Transform {
    fft: Arc<dyn Fft<f32>>,
    pub window: Vec<f32>,
    bins: Vec<Complex32>,
    pub bin_hz: f64,
}

impl Transform {
    pub fn new(rate: f64) -> Self {
        Self {
            fft: FftPlanner::new().plan_fft_forward(SIZE),
            window: hann(SIZE),
            bins: Vec::new(),
            bin_hz: rate / SIZE as f64,
        }
    }

    fn bin(&self, index: i64) -> Complex32 {
        self.bins[index.rem_euclid(SIZE as i64) as usize]
    }

    fn power(&self, bins: RangeInclusive<i64>) -> f64 {
        bins.map(|index| f64::from(self.bin(index).norm_sqr())).sum::<f64>() / BINS_PER_POWER
    }

    fn index(&self, hz: f64) -> i64 {
        (hz / self.bin_hz).round().clamp(-(SIZE as f64), SIZE as f64) as i64
    }

    /// The frequency of the strongest line between two frequencies.
    fn strongest(&self, from: f64, to: f64) -> f64 {
        let by_power = |&a: &i64, &b: &i64| self.bin(a).norm_sqr().total_cmp(&self.bin(b).norm_sqr());
        let top = (self.index(from)..=self.index(to)).max_by(by_power).unwrap_or(0);
        let three = [top - 1, top, top + 1].map(|index| self.bin(index).norm_sqr() + f32::MIN_POSITIVE);
        ((top - 1) as f64 + f64::from(interpolated(&three, 1, 1.0).hz)) * self.bin_hz
    }

    /// The amplitude and phase of a line at `hz`: its nearest bin, less what the window takes at that distance.
    fn line(&self, hz: f64) -> Complex32 {
        let off = hz / self.bin_hz - self.index(hz) as f64;
        let response = if off.abs() < ON_BIN { 1.0 } else { (PI * off).sin() / (PI * off) / (1.0 - off * off) };
        if self.index(hz).abs() < SIZE as i64 / 2 {
            self.bin(self.index(hz)) / response as f32
        } else {
            Complex32::ZERO
        }
    }

    /// The carrier is sought within `reach` of `near`, both in hertz.
    pub fn read(&mut self, samples: &[Complex32], near: f64, reach: f64) -> Frame {
        self.bins.clear();
        self.bins.extend(samples.iter().zip(&self.window).map(|(z, weight)| z * (2.0 * weight / SIZE as f32)));
        // The phases are then those of the frame's middle.
        self.bins.rotate_left(SIZE / 2);
        self.fft.process(&mut self.bins);

        let carrier_hz = self.strongest(near - reach, near + reach);
        let (middle, lowest) = (self.index(near), LOWEST_TONE + self.bin_hz);
        let wander = if reach > CARRIER_BINS as f64 * self.bin_hz { self.index(carrier_hz) } else { middle };
        let tone_hz = self.strongest(near + lowest, near + HIGHEST_TONE + reach);
        let tone = self.index(tone_hz);
        let (carrier, pitch) = (self.line(carrier_hz), tone_hz - carrier_hz);
        let against = |number: f64| [1.0, -1.0].map(|side| self.line(carrier_hz + side * number * pitch) / carrier);
        let crest = (against(1.0)[0] + against(1.0)[1].conj()).arg();
        let timed = |place: usize| {
            let (number, [upper, lower]) = (place as f32 + 1.0, against(place as f64 + 1.0));
            [upper * Complex32::cis(-number * crest), lower * Complex32::cis(number * crest)]
        };
        Frame {
            carrier_hz,
            carrier: self.power(wander - CARRIER_BINS..=wander + CARRIER_BINS),
            beside: self.power(middle + BESIDE.start()..=middle + BESIDE.end()),
            tone_hz: pitch,
            tone: self.power((tone - TONE_BINS).max(wander + CARRIER_BINS + 1)..=tone + TONE_BINS),
            sidebands: std::array::from_fn(timed),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::*;

    #[test]
    fn lines_between_the_bins_keep_their_frequency_and_power() {
        let frame = Transform::new(IQ_RATE).read(&iq(0.02, modulated(20.0, 1315.0, 0.6, 0.0)), 0.0, 100.0);
        assert!((frame.carrier_hz - 20.0).abs() < 0.1 && (frame.tone_hz - 1315.0).abs() < 0.1);
        assert!((frame.carrier - 1.0).abs() < 1e-3 && (frame.tone - 0.3 * 0.3).abs() < 1e-3);
        // Timed from the crest, each sideband is half the depth, and in phase with the carrier.
        assert!(frame.sidebands[0].iter().all(|line| (line - 0.3).norm() < 1e-3), "{:?}", frame.sidebands[0]);
    }
}
