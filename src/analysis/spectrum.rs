//! Short spectra, 32 ms long and 16 ms apart, reduced to their peaks and their noise floor.

use super::decimate::HIGHEST_TONE;
use super::periodogram::Periodogram;
use crate::simd::vectorised;

/// Low enough to see hum, which must be known to be discounted.
const LOWEST_PEAK: f64 = 90.0;
/// Enough for a buzzer's first harmonics with their hum sidebands.
const MOST_PEAKS: usize = 10;
/// Enough for the band at any working rate.
pub const BINS: usize = 128;
/// A peak's power over the geometric mean of all bins: noise gets there once in a million bins.
const OVER_FLOOR: f32 = 25.0;
/// And over the geometric mean of the bins three to seven away.
const OVER_SURROUNDINGS: f32 = 8.0;
/// A peak has at least this share of the strongest one's power.
const UNDER_STRONGEST: f32 = 1e-4;
/// Ripple on a supply puts a pair of sidebands at most this many hertz from a tone, each with at most this share of it.
const SIDEBAND_REACH: f32 = 260.0;
const SIDEBAND_SHARE: f32 = 0.55;
/// The two of a pair differ by at most this factor in power.
const SIDEBAND_BALANCE: f32 = 4.0;
/// Rectified mains, in hertz, and how near it a lone sideband must be. Ripple that also bends the pitch leaves only one.
const RIPPLE_HZ: [f32; 2] = [100.0, 120.0];
const RIPPLE_WITHIN: f32 = 4.0;
const LONE_SIDEBAND_SHARE: f32 = 0.35;
/// The geometric mean of noise power is this share of its mean.
const GEOMETRIC_SHARE: f32 = 0.5615;
/// White noise gives a bin this many times its variance, over the window's length.
const HANN_NOISE_GAIN: f32 = 6.0;
/// Between two bins a tone's peak is lower by about this times its offset squared.
const SCALLOPING: f32 = 0.7;

vectorised! {
    /// The geometric mean and the maximum. A positive float's bits are nearly its logarithm, and sort as it does.
    pub fn floor_and_top(power: &[f32]) -> (f32, f32) {
        let (mut sum, mut top) = (0, 0);
        for bin in power {
            (sum, top) = (sum + (bin.to_bits() >> 12), bin.to_bits().max(top));
        }
        (f32::from_bits((sum / power.len().max(1) as u32) << 12), f32::from_bits(top))
    }
}

vectorised! {
    /// A bit for each of up to 64 bins that exceeds `least`.
    fn above(power: &[f32], least: f32) -> u64 {
        let mut mask = 0;
        for (bin, &own) in power.iter().enumerate() {
            mask |= u64::from(own > least) << (bin & 63);
        }
        mask
    }
}

vectorised! {
    fn scaled(power: &[f32], factor: f32, out: &mut [f32]) {
        let power = &power[..out.len()];
        for bin in 0..out.len() {
            out[bin] = factor * power[bin];
        }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Peak {
    pub hz: f32,
    pub amplitude: f32,
    /// Belongs to a stronger peak beside it, whose level ripples.
    pub is_sideband: bool,
}

/// Each bin's power against the frame's noise; zero outside the band.
pub type Bins = [f32; BINS];

#[derive(Clone, Copy, Debug, Default)]
pub struct Frame {
    peaks: [Peak; MOST_PEAKS],
    count: usize,
    /// The variance of white noise that would give this floor.
    pub noise: f32,
    /// The strongest place in the band, if it is over the floor but too broad to be a peak.
    pub hump: Option<Peak>,
    /// Something under 130 Hz stands out.
    pub has_hum: bool,
}

impl Frame {
    /// Also fills the band of `over_noise`.
    pub fn of(periodogram: &mut Periodogram, samples: &[f32], over_noise: &mut Bins) -> Self {
        let (bin_hz, size) = (periodogram.bin_hz, periodogram.size());
        let power = periodogram.power(samples);
        let first = ((LOWEST_PEAK / bin_hz).ceil() as usize).clamp(1, power.len() - 2);
        let end = (((HIGHEST_TONE + 100.0) / bin_hz) as usize).clamp(first, power.len() - 1);
        let (floor, top) = floor_and_top(&power[first..end]);
        let least = (OVER_FLOOR * floor).max(UNDER_STRONGEST * top);
        let has_hum = power[1..(first + 2).min(power.len())].iter().any(|&p| p > least);
        let noise = floor / GEOMETRIC_SHARE * size as f32 / HANN_NOISE_GAIN;
        let mut frame = Self { noise, has_hum, ..Self::default() };
        let kept = first.min(BINS)..end.min(BINS);
        scaled(&power[kept.clone()], GEOMETRIC_SHARE / floor, &mut over_noise[kept]);
        for base in (first..end).step_by(64) {
            let mut mask = above(&power[base..end.min(base + 64)], least);
            while mask != 0 {
                let bin = base + mask.trailing_zeros() as usize;
                mask &= mask - 1;
                if power[bin] <= power[bin - 1] || power[bin] < power[bin + 1] {
                    continue;
                }
                if stands_out(power, bin) {
                    frame.add(interpolated(power, bin, bin_hz as f32));
                } else if power[bin] == top {
                    frame.hump = Some(interpolated(power, bin, bin_hz as f32));
                }
            }
        }
        frame.mark_sidebands(power, bin_hz as f32);
        frame
    }

    /// Strongest first, without the sidebands.
    pub fn peaks(&self) -> impl Iterator<Item = &Peak> + Clone {
        self.peaks[..self.count].iter().filter(|peak| !peak.is_sideband)
    }

    /// The amplitude of the strongest peak; zero if there is none.
    pub fn strongest(&self) -> f32 {
        self.peaks[0].amplitude
    }

    /// The mean power that noise puts in a bin, on the scale of a peak's amplitude squared.
    pub fn noise_in_bin(&self, size: usize) -> f32 {
        self.noise * HANN_NOISE_GAIN / size as f32
    }

    fn mark_sidebands(&mut self, power: &[f32], bin_hz: f32) {
        let power_at = |hz: f32| power.get((hz / bin_hz).round() as usize).copied().unwrap_or(0.0);
        for index in 1..self.count {
            let peak = self.peaks[index];
            let is_its_tone = |tone: &Peak| {
                let (offset, share) = ((peak.hz - tone.hz).abs(), peak.amplitude / tone.amplitude);
                let balance = power_at(2.0 * tone.hz - peak.hz) / power_at(peak.hz);
                let is_paired = (1.0 / SIDEBAND_BALANCE..SIDEBAND_BALANCE).contains(&balance);
                let is_mains = RIPPLE_HZ.iter().any(|ripple| (offset - ripple).abs() < RIPPLE_WITHIN);
                (is_paired && offset < SIDEBAND_REACH && share < SIDEBAND_SHARE)
                    || (is_mains && share < LONE_SIDEBAND_SHARE)
            };
            self.peaks[index].is_sideband = self.peaks[..index].iter().any(is_its_tone);
        }
    }

    fn add(&mut self, peak: Peak) {
        let at = self.peaks[..self.count].partition_point(|other| other.amplitude > peak.amplitude);
        if at < MOST_PEAKS {
            for place in (at..self.count.min(MOST_PEAKS - 1)).rev() {
                self.peaks[place + 1] = self.peaks[place];
            }
            self.peaks[at] = peak;
            self.count = (self.count + 1).min(MOST_PEAKS);
        }
    }
}

fn stands_out(power: &[f32], bin: usize) -> bool {
    let around = (3..8).flat_map(|away| [bin.abs_diff(away), (bin + away).min(power.len() - 1)]);
    power[bin] > OVER_SURROUNDINGS * f32::from_bits((around.map(|at| power[at].to_bits() >> 4).sum::<u32>() / 10) << 4)
}

/// For a Hann window, three magnitudes give a steady tone's place between the bins exactly.
pub fn interpolated(power: &[f32], bin: usize, bin_hz: f32) -> Peak {
    let [below, at, over] = [power[bin - 1], power[bin], power[bin + 1]].map(f32::sqrt);
    let offset = 2.0 * (over - below) / (below + 2.0 * at + over);
    Peak {
        hz: (bin as f32 + offset) * bin_hz,
        amplitude: at * (1.0 + SCALLOPING * offset * offset),
        is_sideband: false,
    }
}

/// Consecutive frames. Frame `n` is centred on the time `n * step`.
#[derive(Clone, Copy)]
pub struct Frames<'a> {
    pub all: &'a [Frame],
    pub first: i64,
    pub step: f64,
    /// Samples in a frame.
    pub size: usize,
    pub bin_hz: f64,
}

impl Frames<'_> {
    pub fn time(&self, index: usize) -> f64 {
        (self.first + index as i64) as f64 * self.step
    }

    /// The index of the frame nearest to `time`.
    pub fn nearest(&self, time: f64) -> usize {
        ((time / self.step + 0.5 - self.first as f64) as usize).min(self.all.len() - 1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::*;
    use std::f64::consts::TAU;

    fn frame(samples: &[f32]) -> Frame {
        let mut periodogram = Periodogram::new(RATE);
        let size = periodogram.size();
        Frame::of(&mut periodogram, &samples[..size], &mut [0.0; BINS])
    }

    #[test]
    fn a_tone_between_two_bins_is_one_peak_of_its_pitch_and_level() {
        let frame = frame(&noisy(oscillator(0.1, |_| (1013.0, 1.0)), 40.0));
        let [peak] = frame.peaks().collect::<Vec<_>>()[..] else { panic!("{frame:?}") };
        assert!((peak.hz - 1013.0).abs() < 0.5 && (f64::from(peak.amplitude) / LEVEL - 1.0).abs() < 0.02);
    }

    #[test]
    fn ripple_adds_no_peak_and_a_second_station_does() {
        let rippling = oscillator(0.1, |time| (800.0, 1.0 + 0.4 * (TAU * 150.0 * time).sin()));
        assert_eq!(frame(&noisy(rippling, 40.0)).peaks().count(), 1);
        let two = mixed(&oscillator(0.1, |_| (800.0, 1.0)), &oscillator(0.1, |_| (950.0, 0.2)));
        assert_eq!(frame(&noisy(two, 40.0)).peaks().count(), 2);
    }
}
