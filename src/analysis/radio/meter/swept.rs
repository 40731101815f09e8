//! The envelope and the carrier under a swept tone, over stretches in which only the mean power has to hold still.

use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::analysis::Estimate;
use crate::analysis::stats::{hann, median, quantile};

/// Pieces of 20 ms in a stretch, without the one at each end that guards it.
const PIECES: usize = 15;
/// Their powers lie within this factor of the first one's.
const STEADY: f64 = 1.5;
/// The trough and the peak of a swept envelope are these quantiles. In per cent, its depth and its duty cycle may be off
/// by this much, and by this many times the noise.
const EXTREMES: [f64; 2] = [0.03, 0.97];
const SWEPT_DEPTH: (f64, f64) = (0.3, 2.5);
const SWEPT_DUTY: (f64, f64) = (0.2, 0.5);
/// Kurtosis less squared skewness is 1 for any rectangle and 1.5 for a sine. Under this, the two plateaus give the depth,
/// as a filter's ringing and noise leave them alone; it may then be off by this many times the noise.
const RECTANGULAR: (f64, f64) = (1.35, 0.7);
/// Noise lifts the square of an envelope's median by up to this share of its own power, which fills in a deep trough.
const NOISE_LIFT: f64 = 0.65;
/// The carrier holds what lies within this many hertz of it.
const COHERENT_WITHIN: f64 = 30.0;
/// It is sought about the dial, in one part in this many of the band.
const PARTS: usize = 16;
/// However much noise there is, the signal counts as this share of the power.
const LEAST_SIGNAL: f64 = 0.1;

/// In per cent, but for the carrier.
#[derive(Clone, Copy, Debug)]
pub struct Swept {
    pub seconds: f64,
    pub depth: Estimate,
    pub duty: Estimate,
    /// The power near the carrier, and where that is in hertz from the dial.
    pub coherent: Estimate,
    pub carrier_hz: f64,
}

#[derive(Default)]
pub struct Stretch {
    samples: Vec<Complex32>,
    power: f64,
    /// Kept, as making them takes longer than using them.
    window: Vec<f32>,
    fft: Option<Arc<dyn Fft<f32>>>,
}

impl Stretch {
    pub fn clear(&mut self) {
        self.samples.clear();
    }

    /// Gives a reading whenever a stretch has ended one piece ago. `variance` is that of a sample's noise.
    pub fn push(&mut self, piece: &[Complex32], rate: f64, variance: f64) -> Option<Swept> {
        let power = piece.iter().map(|z| f64::from(z.norm_sqr())).sum::<f64>() / piece.len() as f64;
        if self.samples.is_empty()
            || !(self.power / STEADY..STEADY * self.power).contains(&power)
            || power < 2.0 * variance
        {
            self.clear();
            self.power = power;
        }
        self.samples.extend_from_slice(piece);
        if self.samples.len() != (PIECES + 2) * piece.len() || piece.is_empty() {
            return None;
        }
        let samples = &self.samples[piece.len()..][..PIECES * piece.len()];
        if self.window.len() != samples.len() {
            (self.window, self.fft) = (hann(samples.len()), None);
        }
        let fft = self.fft.get_or_insert_with(|| FftPlanner::new().plan_fft_forward(samples.len().next_power_of_two()));
        let [depth, duty] = of_envelope(samples, &self.window, variance);
        let (coherent, carrier_hz) = coherent(samples, &self.window, &**fft, rate, variance);
        let swept = Swept { seconds: samples.len() as f64 / rate, depth, duty, coherent, carrier_hz };
        self.samples.drain(..PIECES * piece.len());
        Some(swept)
    }
}

/// The depth and the duty cycle of a swept tone, in per cent. `variance` is that of a sample's noise.
fn of_envelope(samples: &[Complex32], window: &[f32], variance: f64) -> [Estimate; 2] {
    let envelope: Vec<f64> = samples.iter().map(|z| z.norm_sqr().sqrt().into()).collect();
    let [trough, peak] = EXTREMES.map(|share| quantile(envelope.iter().copied(), share));
    let (middle, swing) = (f64::midpoint(trough, peak).max(f64::MIN_POSITIVE), (peak - trough).max(f64::MIN_POSITIVE));
    // Soft at the threshold, so that an edge between two samples counts in part.
    let high = envelope
        .iter()
        .zip(window)
        .map(|(x, &weight)| f64::from(weight) * (0.5 + 2.0 * (x - middle) / swing).clamp(0.0, 1.0));
    let (duty, noise) = (2.0 * high.sum::<f64>() / samples.len() as f64, 100.0 * (variance / 2.0).sqrt() / middle);
    let plateau = |is_high: bool| median(envelope.iter().copied().filter(|&x| (x > middle) == is_high));
    let [low, high] = [false, true].map(|is_high| (plateau(is_high).powi(2) - NOISE_LIFT * variance).max(0.0).sqrt());
    let (depth, noises) = match roundness(&envelope, variance / 2.0) < RECTANGULAR.0 {
        true => ((high - low) / (high + low).max(f64::MIN_POSITIVE), RECTANGULAR.1),
        false => (swing / middle / 2.0, SWEPT_DEPTH.1),
    };
    let estimate =
        |share: f64, slack: f64, noises: f64| Estimate::exact(100.0 * share).with_slack(slack + noises * noise);
    [estimate(depth, SWEPT_DEPTH.0, noises), estimate(duty, SWEPT_DUTY.0, SWEPT_DUTY.1)]
}

/// Kurtosis less squared skewness, from cumulants, of which noise of this variance changes only the second.
fn roundness(envelope: &[f64], variance: f64) -> f64 {
    let count = envelope.len() as f64;
    let mean = envelope.iter().sum::<f64>() / count;
    let [second, third, fourth] =
        [2, 3, 4].map(|order| envelope.iter().map(|x| (x - mean).powi(order)).sum::<f64>() / count);
    let power = (second - variance).max(f64::MIN_POSITIVE);
    3.0 + (fourth - 3.0 * second * second) / power.powi(2) - third * third / power.powi(3)
}

/// The most of the power, in per cent, that lies within [`COHERENT_WITHIN`] of any one frequency; and that frequency.
fn coherent(samples: &[Complex32], window: &[f32], fft: &dyn Fft<f32>, rate: f64, variance: f64) -> (Estimate, f64) {
    /// What the window's own width moves in or out.
    const SLACK: f64 = 0.5;
    let size = fft.len();
    let mut bins: Vec<Complex32> = samples.iter().zip(window).map(|(z, weight)| z * weight).collect();
    bins.resize(size, Complex32::ZERO);
    fft.process(&mut bins);
    bins.rotate_left(size / 2);
    let powers: Vec<f64> = bins.iter().map(|bin| bin.norm_sqr().into()).collect();
    let width = ((2.0 * COHERENT_WITHIN / rate * size as f64).round() as usize).clamp(1, size);
    let sums = (0..)
        .zip(powers.windows(width))
        .skip(size / 2 - size / (2 * PARTS))
        .take(size / PARTS)
        .map(|(at, near)| (near.iter().sum::<f64>(), at));
    let (most, first) = sums.max_by(|a: &(f64, usize), b| a.0.total_cmp(&b.0)).unwrap_or_default();
    let top = (first..first + width).max_by(|&a, &b| powers[a].total_cmp(&powers[b])).unwrap_or(first);
    let mean_square = samples.iter().map(|z| f64::from(z.norm_sqr())).sum::<f64>() / samples.len() as f64;
    let of_all = 100.0 * most / powers.iter().sum::<f64>().max(f64::MIN_POSITIVE);
    let of_signal = of_all / (1.0 - variance / mean_square).max(LEAST_SIGNAL);
    (Estimate::exact(of_signal).with_slack(SLACK + (of_signal - of_all) / 2.0), (top as f64 / size as f64 - 0.5) * rate)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::stats::phasor;
    use crate::analysis::testing::*;

    #[test]
    fn a_swept_rectangle_gives_its_depth_duty_and_carrier() {
        let is_high = |time: f64| (1500.0 * time - 1400.0 * time * time).fract() < 0.4;
        let samples = iq(0.34, |time| phasor(200.0 * time) * if is_high(time) { 1.8 } else { 0.2 });
        let mut stretch = Stretch::default();
        let swept = samples.chunks(960).find_map(|piece| stretch.push(piece, IQ_RATE, 0.0)).unwrap();
        // The carrier is the mean of the envelope.
        let coherent = 100.0 * (0.4f64 * 1.8 + 0.6 * 0.2).powi(2) / (0.4 * 1.8 * 1.8 + 0.6 * 0.2 * 0.2);
        for (found, due) in [(swept.depth, 80.0), (swept.duty, 40.0), (swept.coherent, coherent)] {
            assert!((found.value - due).abs() <= found.slack && found.slack < 1.0, "{found:?} for {due}");
        }
        assert!((swept.carrier_hz - 200.0).abs() < 2.0, "{swept:?}");
    }
}
