//! The depth of modulation, from the peaks and troughs of the envelope, whatever its shape.

use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

use super::frame::{Frame, HARMONICS};
use crate::analysis::Estimate;

/// A harmonic is drawn into the wave from this many deviations.
const SIGNIFICANT: f32 = 3.5;
/// Points at which one cycle is drawn.
const POINTS: usize = 180;
/// A trough under this share of the carrier has cut it off, and the peaks then tell the depth.
const CUT_OFF: f32 = 0.04;
/// The share of the highest harmonics that those beyond them can add or take.
const UNSEEN: f32 = 1.0;
/// In per cent: what the rounding of the samples and the window leave.
const SLACK: f64 = 0.02;

/// Of a steady tone, in per cent. Its cycles are laid over each other, which takes the noise out and keeps the shape.
/// `noise` is the power in a bin of one frame, against the carrier's.
pub fn depth(frames: &[Frame], noise: f64) -> Estimate {
    let count = frames.len() as f32;
    let sigma = (noise as f32 * (2.0 / count).min(1.0)).sqrt();
    let mean = |place: usize| {
        [0, 1].map(|side| frames.iter().map(|frame| frame.sidebands[place][side]).sum::<Complex32>() / count)
    };
    let is_there = |(place, line): &(f32, Complex32)| line.norm() > SIGNIFICANT * sigma || *place == 1.0;
    let all =
        (0..HARMONICS).flat_map(|place| [1.0, -1.0].map(|side| side * (place + 1) as f32).into_iter().zip(mean(place)));
    let lines: Vec<(f32, Complex32)> = all.filter(is_there).collect();
    let envelope = |point: usize| {
        let angle = TAU * point as f32 / POINTS as f32;
        let z = lines.iter().fold(Complex32::ONE, |sum, (number, line)| sum + line * Complex32::cis(number * angle));
        // Past 100 %, the carrier turns over.
        z.norm().copysign(z.re)
    };
    let (trough, peak) =
        (0..POINTS).map(envelope).fold((f32::MAX, 0.0f32), |(least, most), x| (least.min(x), most.max(x)));
    let usual = (peak - trough) / (peak + trough).max(f32::MIN_POSITIVE);
    let depth = if trough < CUT_OFF { usual.max(peak - 1.0) } else { usual };
    let highest: f32 =
        lines.iter().filter(|(number, _)| number.abs() >= (HARMONICS - 1) as f32).map(|(_, line)| line.norm()).sum();
    let sigma = sigma * ((lines.len() as f32 + depth * depth) / 2.0).sqrt();
    Estimate::new(depth.into(), sigma.into()).with_slack((UNSEEN * highest).into()).times(100.0).with_slack(SLACK)
}

#[cfg(test)]
mod tests {
    use super::super::frame::Transform;
    use super::*;
    use crate::analysis::testing::*;

    #[test]
    fn the_depth_is_that_of_the_envelope_even_past_100_per_cent() {
        for due in [30.0, 95.0, 120.0] {
            let frame = Transform::new(IQ_RATE).read(&iq(0.02, modulated(0.0, 1000.0, due / 100.0, 0.0)), 0.0, 100.0);
            let found = depth(&[frame], 1e-10);
            assert!((found.value - due).abs() <= found.slack && found.slack < 0.1, "{found:?} for {due}");
        }
    }
}
