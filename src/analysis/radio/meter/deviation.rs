//! The carrier, the index and the deviation of phase modulation.

use std::f64::consts::{PI, SQRT_2, TAU};

use rustfft::num_complex::Complex32;

use crate::analysis::stats::{Line, hann, quantile};
use crate::analysis::{Estimate, HIGHEST_TONE};

/// The peak deviation is this quantile of the frequency, once that is rid of what lies over this many hertz.
const PEAK: f64 = 0.985;
const LOW_PASS: f64 = 7000.0;
/// Noise raises it by up to this many of its deviations.
const NOISE_LIFT: f64 = 1.4;
/// A tone's peak is understated by the square of the radians that it turns in a sample, over this.
const UNDERSTATING: f64 = 40.0;
/// What the modulation leaves in the carrier's frequency in hertz, in the index, and as a share in the deviation.
const SLACKS: [f64; 3] = [2.0, 0.002, 0.003];

/// The carrier in hertz from the dial, the index in radians, and the deviation in hertz. `variance` is that of a
/// sample's noise, and `density` its power in a hertz.
pub fn read(samples: &[Complex32], window: &[f32], rate: f64, variance: f64, density: f64) -> [Estimate; 3] {
    let steps: Vec<f64> = samples.windows(2).map(|pair| (pair[1] * pair[0].conj()).arg().into()).collect();
    let advance = |phase: &mut f64, step: &f64| {
        *phase += step;
        Some(*phase)
    };
    let phases: Vec<f64> = steps.iter().scan(0.0, advance).collect();
    let points = phases.iter().zip(window).enumerate();
    let line = Line::fit(points.map(|(place, (&phase, &weight))| (place as f64, phase, weight.into())));
    let power = samples.iter().map(|z| f64::from(z.norm_sqr())).sum::<f64>() / samples.len() as f64;
    let noise = (variance / 2.0 / power.max(f64::MIN_POSITIVE)).sqrt();
    let swing = (line.scatter * (phases.len() as f64 - 2.0) / line.weight - noise * noise).max(0.0).sqrt();
    let hertz = rate / TAU;
    let peak = quantile(low_passed(&steps, rate).map(|step| (step - line.slope).abs()), PEAK) * hertz;
    // A step over one sample understates the peak of a fast tone, and noise overstates it.
    let understated = peak * (TAU * HIGHEST_TONE / rate).powi(2) / UNDERSTATING;
    let overstated = NOISE_LIFT * (density * LOW_PASS.powi(3) / 3.0 / power.max(f64::MIN_POSITIVE)).sqrt();
    [
        Estimate::exact(line.slope * hertz).with_slack(SLACKS[0]),
        Estimate::exact(SQRT_2 * swing).with_slack(SLACKS[1]),
        Estimate::between(peak - overstated, peak).with_slack(understated + SLACKS[2] * peak),
    ]
}

fn low_passed(steps: &[f64], rate: f64) -> impl Iterator<Item = f64> {
    const REACH: usize = 12;
    let sinc = |x: f64| if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) };
    let tap =
        |(place, weight): (usize, f32)| f64::from(weight) * sinc((place as f64 - REACH as f64) * 2.0 * LOW_PASS / rate);
    let taps: Vec<f64> = hann(2 * REACH).into_iter().enumerate().map(tap).collect();
    let sum: f64 = taps.iter().sum();
    steps.windows(taps.len()).map(move |near| near.iter().zip(&taps).map(|(step, tap)| step * tap).sum::<f64>() / sum)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::*;

    #[test]
    fn the_deviation_is_the_index_times_the_tone() {
        for (tone, index) in [(1300.0, 2.0), (2100.0, 0.5)] {
            let samples = iq(0.02, modulated(120.0, tone, 0.0, index));
            let readings = read(&samples, &hann(samples.len()), IQ_RATE, 0.0, 0.0);
            for (found, due) in readings.into_iter().zip([120.0, index, index * tone]) {
                assert!((found.value - due).abs() <= found.slack && found.slack < 0.02 * due, "{found:?} for {due}");
            }
        }
    }
}
