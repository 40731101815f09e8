//! The waves that the model of an edge is a sum of. Every slice here is a multiple of [`LANES`] long.

use rustfft::num_complex::Complex32;

use super::misfit::rising;
use crate::analysis::kernels::LANES;
use crate::analysis::stats::phasors;
use crate::simd::{lesser, vectorised};

/// When a tone sounds. Places are in samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gate {
    /// Until the first edge.
    First,
    /// From the second edge on.
    Second,
    Between(f32, f32),
}

/// A place that lies beyond any window.
pub const FAR: f32 = 1e6;
pub const ALWAYS: Gate = Gate::Between(-FAR, FAR);

pub struct Tone {
    /// In the first sample, and by how much more in each than in the one before.
    pub turns: f64,
    pub bend: f64,
    /// Of each sample, if the level ripples.
    pub gains: Vec<f32>,
    pub gate: Gate,
}

impl Tone {
    /// Its cosine and its sine.
    pub fn waves(&self, length: usize) -> [(Vec<f32>, Gate); 2] {
        let (mut cosine, mut sine, mut bent) = (vec![0.0; length], vec![0.0; length], Complex32::ONE);
        let is_bent = self.bend != 0.0;
        // The phasors themselves, or else the steps from each to the next.
        let turns = if is_bent { phasors(self.turns + self.bend / 2.0, self.bend) } else { phasors(0.0, self.turns) };
        for (place, turn) in (0..length).zip(turns) {
            let phasor = if is_bent { bent } else { turn };
            (cosine[place], sine[place]) = (phasor.re, phasor.im);
            bent = phasor * turn;
        }
        for wave in [&mut cosine, &mut sine] {
            wave.iter_mut().zip(&self.gains).for_each(|(x, gain)| *x *= gain);
        }
        [(cosine, self.gate), (sine, self.gate)]
    }

    /// The turns that it has made at a place, and that it makes in a sample there.
    pub fn at(&self, place: f64) -> (f64, f64) {
        (place * (self.turns + self.bend * place / 2.0), self.turns + self.bend * place)
    }
}

vectorised! {
    /// Writes `wave` times `scale`, as far as the gate is open.
    pub fn gated(wave: &[f32], scale: &[f32], open: f32, close: f32, ramp: f32, out: &mut [f32]) {
        let (slope, wave, scale) = (1.0 / ramp, wave.as_chunks::<LANES>().0, scale.as_chunks::<LANES>().0);
        let out = out.as_chunks_mut::<LANES>().0;
        for block in 0..out.len() {
            let (wave, scale, start) = (wave[block], scale[block], (block * LANES) as i32 as f32);
            for lane in 0..LANES {
                let place = start + lane as f32;
                out[block][lane] = wave[lane] * scale[lane] * rising(HAS_FMA, lesser(place - open, close - place) * slope);
            }
        }
    }
}

vectorised! {
    pub fn add_scaled(out: &mut [f32], wave: &[f32], factor: f32) {
        let (out, wave) = (out.as_chunks_mut::<LANES>().0, wave.as_chunks::<LANES>().0);
        for block in 0..out.len() {
            let wave = wave[block];
            for lane in 0..LANES {
                out[block][lane] += factor * wave[lane];
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::f64::consts::TAU;

    #[test]
    fn a_tone_that_glides_keeps_to_its_phase() {
        let tone = Tone { turns: 0.2, bend: 1e-4, gains: Vec::new(), gate: ALWAYS };
        let [(cosine, _), _] = tone.waves(160);
        for (place, &found) in cosine.iter().enumerate() {
            assert!((f64::from(found) - (TAU * tone.at(place as f64).0).cos()).abs() < 1e-4, "at {place}");
        }
    }

    #[test]
    fn a_gate_is_half_open_at_its_edges() {
        let mut out = [0.0; 48];
        gated(&[2.0; 48], &[0.5; 48], 10.0, 30.0, 8.0, &mut out);
        for (place, due) in [(6, 0.0), (10, 0.5), (14, 1.0), (26, 1.0), (30, 0.5), (34, 0.0)] {
            assert!((out[place] - due).abs() < 1e-4, "{out:?}");
        }
    }
}
