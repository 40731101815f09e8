//! When a burst's power comes and goes.

use rustfft::num_complex::Complex32;

use super::{Baseband, Frame};
use crate::analysis::Estimate;
use crate::analysis::stats::median;

/// Seconds over which I and Q are averaged first, which keeps out most of a wide band's noise and hardly touches a step.
const FILTER: f64 = 50e-6;
/// The power is smoothed until it scatters by this share, over so many seconds at least and at most.
const SCATTER: f64 = 0.03;
const SMOOTHING: (f64, f64) = (0.25e-3, 4e-3);
/// An edge is sought in this many steps to the shortest smoothing.
const STEPS: usize = 10;
/// Noise moves an edge by up to its rise, times this and the scatter.
const GENTLE: f64 = 4.0;
/// The full power at an edge is that between these seconds inside it.
const SETTLED: (f64, f64) = (0.01, 0.04);
/// Shares of it: where a burst starts and ends, where its rise is timed from, and under which it is surely off.
const FULL: f64 = 0.9;
const FIRST: f64 = 0.1;
const OFF: f64 = 0.3;
/// Seconds for which it must stay under that. A narrow filter takes the power away at each step of phase.
const GONE: f64 = 0.005;

#[derive(Clone, Debug)]
pub struct Envelope {
    /// The two points of 90 % power, and whether the recording has cut either off.
    pub on: Estimate,
    pub off: Estimate,
    pub is_cut: [bool; 2],
    /// From 10 to 90 %.
    pub rise: Estimate,
    /// Of the plain carrier.
    pub power: f64,
}

impl Envelope {
    pub(super) fn of(band: &Baseband, frame: &Frame) -> Self {
        let taps = (FILTER * band.rate).round().max(1.0) as usize;
        let powers =
            band.samples.windows(taps).map(|near| f64::from((near.iter().sum::<Complex32>() / taps as f32).norm_sqr()));
        let sums: Vec<f64> = powers.scan(0.0, |sum, power| Some(std::mem::replace(sum, *sum + power))).collect();
        let smoothed = |time: f64, width: f64| {
            let [from, to] = [-0.5, 0.5].map(|side| band.index(time + side * width - FILTER / 2.0).min(sums.len() - 1));
            (sums[to] - sums[from]) / (to - from).max(1) as f64
        };
        let step = SMOOTHING.0 / STEPS as f64;
        let from = |time: f64, direction: f64| (0..).map(move |count| time + direction * f64::from(count) * step);
        let held = band.origin.max(band.recorded.start)..band.time(sums.len()).min(band.recorded.end);
        let in_message = smoothed(frame.at(frame.bits.0.len() as f64 / 2.0), frame.end() - frame.start);

        // The scatter of the power is taken where there is no modulation to add to it.
        let plain = from(frame.start - GONE, -1.0).step_by(STEPS).take((SETTLED.1 / SMOOTHING.0) as usize);
        let steps = plain.map(|time| (smoothed(time, SMOOTHING.0) - smoothed(time - SMOOTHING.0, SMOOTHING.0)).abs());
        let scatter = median(steps) / in_message;
        let width = (SMOOTHING.0 * (scatter / SCATTER).powi(2)).clamp(SMOOTHING.0, SMOOTHING.1);
        let quiet = [held.start + GONE, held.end - GONE].map(|time| smoothed(time, GONE));
        let noise = Some(quiet[0].min(quiet[1])).filter(|&noise| noise < FULL * in_message).unwrap_or_default();
        let power = |time: f64, width: f64| smoothed(time, width) - noise;

        let edge = |inner: f64, outward: f64| {
            let mut times = from(inner, outward).take_while(|time| held.contains(&(time + outward * GONE / 2.0)));
            let beyond = times.find(|&time| power(time, GONE) < OFF * (in_message - noise));
            let outer =
                beyond.map_or(if outward < 0.0 { held.start } else { held.end }, |time| time + outward * SETTLED.0);
            let full =
                power(outer - outward * (SETTLED.0 + f64::midpoint(SETTLED.0, SETTLED.1)), SETTLED.1 - SETTLED.0);
            let inward = || from(outer, -outward).take_while(|time| (time - inner) * outward > -SETTLED.1);
            let reaches = |share: f64| inward().find(|&time| power(time, width) >= share * full).unwrap_or(inner);
            let (at_full, left) = (reaches(FULL), scatter * (SMOOTHING.0 / width).sqrt() * in_message / full);
            // More noise than smoothing can take away may hold the power under the mark for a long time.
            let held_back = if left > 2.0 * SCATTER { (at_full - reaches(0.5)).abs() } else { 0.0 };
            let at_first = from(at_full, outward)
                .take((SETTLED.1 / step) as usize)
                .find(|&time| power(time, width) < FIRST * full);
            let rise = at_first.map_or(SETTLED.1, |time| (time - at_full).abs());
            // Noise moves a gentle edge further.
            let slack = step + held_back + rise * GENTLE * left;
            // Smoothing moves a sharp one inward by up to this much.
            let smeared = (FULL - 0.5) * width;
            (
                Estimate::exact(at_full + outward * smeared / 2.0).with_slack(smeared / 2.0 + slack),
                beyond.is_none(),
                rise,
                full,
            )
        };
        let ((on, is_cut_on, rise, full), (off, is_cut_off, ..)) =
            (edge(frame.start, -1.0), edge(frame.end() - GONE, 1.0));
        let rise = Estimate::between((rise - width).max(0.0), rise).with_slack(on.slack - (FULL - 0.5) * width / 2.0);
        Self {
            on,
            off,
            is_cut: [is_cut_on, is_cut_off],
            rise,
            power: power(frame.start - SETTLED.0, SETTLED.0).max(full),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::beacon_burst;

    #[test]
    fn a_burst_runs_between_its_points_of_90_per_cent_power() {
        let (band, frame) = beacon_burst(0.0);
        let envelope = Envelope::of(&band, &frame);
        let [first, full] = [0.1, 0.9].map(|power: f64| 0.002 * power.sqrt());
        for (found, due) in [(envelope.on, 0.1 + full), (envelope.off, 0.55 - full), (envelope.rise, full - first)] {
            assert!((found.value - due).abs() <= found.slack && found.slack < 2e-4, "{found:?} for {due}");
        }
        assert!(envelope.is_cut == [false; 2] && (envelope.power - 1.0).abs() < 1e-3, "{envelope:?}");
    }
}
