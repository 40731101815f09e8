//! Mains ripple on the level of a tone, near one of its edges. Left out of the fit, it would blur the edge.

use std::f64::consts::PI;
use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::baseband::Baseband;
use crate::analysis::stats::{Line, phasors};

/// Half-wave and full-wave, at either mains frequency, in hertz.
const MAINS: [f64; 4] = [50.0, 60.0, 100.0, 120.0];
/// Seconds beside the edge that are looked at: whole periods of them all. Under half of that will not do.
const LENGTH: f64 = 0.1;
/// Ripple counts from this depth, if it has this share of all that the level does.
const LEAST_DEPTH: f32 = 0.02;
const PREVAILING: f32 = 0.6;
/// Where the baseband's filter leaves less of it than this, it cannot be measured.
const LEAST_GAIN: f64 = 0.3;

#[derive(Clone, Copy, Debug)]
pub struct Ripple {
    pub hz: f64,
    /// Its depth and phase at `time`.
    phasor: Complex32,
    time: f64,
}

impl Ripple {
    /// The tone's gain from `time` on, in steps of `step` seconds.
    pub fn gains(self, time: f64, step: f64) -> impl Iterator<Item = f32> {
        phasors(self.hz * (time - self.time), self.hz * step).map(move |turn| 1.0 + (self.phasor * turn).re)
    }
}

/// At the start and at the end of the blocks `inside` a sound.
pub fn at_edges(band: &Baseband, inside: &Range<usize>) -> [Option<Ripple>; 2] {
    let count = ((LENGTH / band.step).round() as usize).min(inside.len());
    [inside.start..inside.start + count, inside.end - count..inside.end].map(|blocks| within(band, blocks))
}

fn within(band: &Baseband, blocks: Range<usize>) -> Option<Ripple> {
    let count = blocks.len() as f32;
    if f64::from(count) * band.step < LENGTH / 2.0 {
        return None;
    }
    let sizes: Vec<f64> = band.blocks[blocks.clone()].iter().map(|block| block.norm_sqr().sqrt().into()).collect();
    let line = Line::fit((0..).zip(&sizes).map(|(place, &size)| (f64::from(place), size, 1.0)));
    let swings: Vec<f32> =
        (0..).zip(&sizes).map(|(place, size)| ((size - line.at(f64::from(place))) / line.mean_y) as f32).collect();
    let whole = 2.0 * swings.iter().map(|swing| swing * swing).sum::<f32>() / count;
    if whole < LEAST_DEPTH * LEAST_DEPTH {
        return None;
    }
    let phasor_at = |hz: f64| {
        swings.iter().zip(phasors(0.0, -hz * band.step)).map(|(swing, turn)| turn * swing).sum::<Complex32>() * 2.0
            / count
    };
    let (hz, phasor) =
        MAINS.map(|hz| (hz, phasor_at(hz))).into_iter().max_by(|a, b| a.1.norm_sqr().total_cmp(&b.1.norm_sqr()))?;
    let turns = hz * band.step;
    let average = |width: usize| (PI * turns * width as f64).sin() / (width as f64 * (PI * turns).sin());
    let gain = ((PI * turns).sin() / (PI * turns)).powi(2) * average(band.smoothing[0]) * average(band.smoothing[1]);
    let is_ripple = phasor.norm_sqr() > PREVAILING * whole && gain > LEAST_GAIN;
    is_ripple.then(|| Ripple { hz, phasor: phasor / gain as f32, time: band.time(blocks.start as f64) })
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;
    use std::f64::consts::TAU;

    #[test]
    fn a_dropout_as_long_as_the_ripples_period_parts_a_dash() {
        let level = |time: f64| 1.0 + 0.2 * (std::f64::consts::TAU * 50.0 * time).sin();
        let dash = oscillator(5.0, |time| (1061.0, level(time) * (gate(time, 0.5, 1.64) + gate(time, 1.66, 4.5))));
        assert_eq!(findings(&noisy(dash, 10.0)).sounds.iter().filter(|sound| sound.seconds() > 1.0).count(), 2);
    }

    #[test]
    fn ripple_does_not_move_a_soft_edge() {
        for (ripple, phase) in [(50.0, 0.0), (60.0, 1.0), (100.0, 2.0), (120.0, 4.0)] {
            let ramp =
                |time: f64| 0.5 + 0.5 * (TAU / 2.0 * ((time - 0.5).min(0.75 - time) / 0.008).clamp(-0.5, 0.5)).sin();
            let shape = |time: f64| (1300.0, ramp(time) * (1.0 + 0.25 * (TAU * ripple * time + phase).sin()));
            let length = only_sound(&noisy(oscillator(1.5, shape), 40.0)).length();
            assert!((length.value - 0.25).abs() < 2e-4 && length.sigma < 1e-4, "{ripple} Hz: {length:?}");
        }
    }
}
