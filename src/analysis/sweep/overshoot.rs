//! The spike of pitch that a ramp generator may make at its flyback, too brief for any frame to show.

use std::f64::consts::TAU;

use crate::analysis::Estimate;
use crate::analysis::buffer::SampleBuffer;

/// It is sought in this many pieces of this many seconds, which overlap by half.
const PIECES: u32 = 16;
const PIECE: f64 = 0.003;
/// A piece counts if it has this share of the sweep's level, and one pitch foretells all but this share of its power.
const AS_LOUD: f64 = 0.7;
const IMPURITY: f64 = 0.02;
/// What so much noise or distortion can move its pitch by, in hertz.
const SLACK: f64 = 40.0;

/// The furthest pitch beyond a sweep's line, next to the `edge` where that is at `hz`. `outward` is the way out in
/// time, and `slope` in hertz a second.
pub fn beyond(buffer: &SampleBuffer, edge: f64, outward: f64, hz: f64, slope: f64, level: f32) -> Option<Estimate> {
    let onward = (outward * slope).signum();
    let pieces = (0..PIECES).map(|number| outward * f64::from(number) * PIECE / 2.0).filter_map(|offset| {
        let samples = buffer.between(edge + offset - PIECE / 2.0, edge + offset + PIECE / 2.0).0;
        let pitch = buffer.rate * turns_a_sample(samples, level.into())?;
        Some((pitch, onward * (pitch - hz - slope * offset)))
    });
    let furthest = pieces.filter(|&(_, off_line)| off_line > 2.0 * SLACK).max_by(|a, b| a.1.total_cmp(&b.1))?;
    Some(Estimate::exact(furthest.0).with_slack(SLACK))
}

/// Of a pure tone, in which the two neighbours of a sample add up to a fixed multiple of it.
fn turns_a_sample(samples: &[f32], level: f64) -> Option<f64> {
    let (mut own, mut both, mut beside) = (0.0, 0.0, 0.0);
    for three in samples.windows(3) {
        let (middle, sum) = (f64::from(three[1]), f64::from(three[0] + three[2]));
        (own, both, beside) = (own + middle * middle, both + middle * sum, beside + sum * sum);
    }
    let is_as_loud = 2.0 * own > (AS_LOUD * level).powi(2) * samples.len().saturating_sub(2) as f64;
    let multiple = both / own;
    (is_as_loud && beside - multiple * both < IMPURITY * own && multiple.abs() < 2.0)
        .then(|| (multiple / 2.0).acos() / TAU)
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    fn overshoots(spike: f64) -> Vec<Option<f64>> {
        let pitch = |since: f64| 1400.0 - 2250.0 * since + spike * (-since / 0.01).exp();
        let sweeps = findings(&noisy(oscillator(2.5, |time| (pitch(time % 0.4), gate(time, 0.4, 2.0))), 35.0)).sweeps;
        sweeps.iter().map(|sweep| sweep.overshoot[0].or(sweep.overshoot[1]).map(|hz| hz.value)).collect()
    }

    #[test]
    fn a_spike_of_ten_milliseconds_is_seen_and_a_plain_flyback_is_none() {
        assert_eq!(overshoots(0.0), [None; 4]);
        let seen = overshoots(450.0);
        assert!(
            seen.len() == 4 && seen.iter().all(|hz| hz.is_some_and(|hz| (1700.0..1850.0).contains(&hz))),
            "{seen:?}"
        );
    }
}
