//! The time and the pitch at one end of a sweep, from the phase of the samples.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use crate::analysis::buffer::SampleBuffer;
use crate::analysis::stats::{Line, Regression, hann, median, phasor, wrapped};
use crate::analysis::{Boundary, Edge, Estimate};

/// Seconds of a sweep's end whose phase is fitted, in pieces of this length.
const END_WINDOW: f64 = 0.06;
const PIECE: f64 = 0.004;
/// The fit keeps this share of a frame clear of the edge at first, and this many seconds once the edge is known.
const FIRST_MARGIN: f64 = 0.8;
const MARGIN: f64 = 0.003;
/// Seconds on either side that are averaged to take the tone's image off the evidence for the edge.
const SMOOTHING: f64 = 0.001;
/// The pieces overlap, so they are this much less sure than their scatter says.
const OVERLAP_ALLOWANCE: f64 = 1.5;
/// The next sweep moves the edge by up to this share of a beat between the two.
const LEAK_TURNS: f64 = 0.25;
/// The frames alone give the edge to this many seconds and hertz.
const MOST_SIGMA: (f64, f64) = (0.02, 300.0);
/// This many frames after the outermost give the first guess, and fit and edge then correct each other this often.
const GUESS_FRAMES: usize = 4;
const ROUNDS: usize = 3;

/// The sweep in one frame.
#[derive(Clone, Copy)]
pub struct Point {
    pub time: f64,
    pub hz: f64,
    pub amplitude: f32,
    /// In 3 kHz, in dB.
    pub snr: f32,
}

/// Phase in turns as a cubic in the time from `origin`.
struct Chirp {
    origin: f64,
    terms: [f64; 4],
}

impl Chirp {
    fn turns(&self, time: f64) -> f64 {
        self.terms.iter().rev().fold(0.0, |sum, term| sum * (time - self.origin) + term)
    }

    fn hz(&self, time: f64) -> f64 {
        let t = time - self.origin;
        self.terms[1] + t * (2.0 * self.terms[2] + 3.0 * t * self.terms[3])
    }

    /// The samples between two times with the chirp taken out of them, and the time of the first.
    fn remove(&self, buffer: &SampleBuffer, a: f64, b: f64) -> (Vec<Complex32>, f64) {
        let (samples, first) = buffer.between(a.min(b), a.max(b));
        let mixed = (first..).zip(samples).map(|(n, &x)| phasor(-self.turns(n as f64 / buffer.rate)) * 2.0 * x);
        (mixed.collect(), first as f64 / buffer.rate)
    }

    /// Corrects the chirp by the phase that it leaves between two times. Returns the fit and the amplitude.
    fn refine(&mut self, buffer: &SampleBuffer, a: f64, b: f64) -> (Regression<4>, f32) {
        let ((mixed, start), hop) = (self.remove(buffer, a, b), (PIECE * buffer.rate) as usize);
        let window = hann(2 * hop);
        let (mut rows, mut sizes): (Vec<([f64; 4], f64)>, Vec<f64>) = Default::default();
        for (i, piece) in mixed.windows(2 * hop).step_by(hop).enumerate() {
            let z = piece.iter().zip(&window).map(|(z, w)| z * w).sum::<Complex32>() / hop as f32;
            let t = (start + ((i + 1) * hop) as f64 / buffer.rate - self.origin) / END_WINDOW;
            let last = rows.last().map_or(0.0, |row| row.1);
            rows.push(([1.0, t, t * t, t * t * t], last + wrapped(f64::from(z.arg()) - last)));
            sizes.push(z.norm().into());
        }
        let fit = Regression::fit(&rows);
        (0..4).for_each(|k| self.terms[k] += fit.coefficients[k] / TAU / END_WINDOW.powi(k as i32));
        (fit, median(sizes) as f32)
    }
}

/// The edge and frequency at the end of a sweep that `points` starts from. `outward` is the way out in time.
pub fn end_of(buffer: &SampleBuffer, points: &[Point], outward: f64, step: f64) -> (Edge, Estimate) {
    // The outermost frame straddles the edge, so the next ones give the first guess.
    let line = Line::fit(points[1..points.len().min(1 + GUESS_FRAMES)].iter().map(|point| (point.time, point.hz, 1.0)));
    let origin = points[0].time;
    let mut chirp = Chirp { origin, terms: [0.0, line.at(origin), line.slope / 2.0, 0.0] };
    let window = END_WINDOW.min((points[0].time - points[points.len() - 1].time).abs() - step);
    let (mut edge, mut margin) = (origin, FIRST_MARGIN * step);
    let mut found = (Estimate::exact(origin), Estimate::exact(points[0].hz));
    for _ in 0..ROUNDS {
        let inner = edge - outward * margin;
        let (fit, amplitude) = chirp.refine(buffer, inner - outward * window, inner);
        // The edge is where the chirp stops explaining the samples better than silence does.
        let (mut mixed, start) = chirp.remove(buffer, inner - outward * step, edge + outward * 2.0 * step);
        let count = mixed.len();
        if outward < 0.0 {
            mixed.reverse();
        }
        let score = |sum: &mut f32, z: &Complex32| {
            *sum = *sum + z.re / amplitude - 0.5;
            Some(*sum)
        };
        let scores: Vec<f32> = mixed.iter().scan(0.0, score).collect();
        let smooth = (buffer.rate * SMOOTHING) as usize;
        let sums = scores.windows(2 * smooth + 1).map(|near| near.iter().sum::<f32>());
        let Some((best, _)) = sums.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        let place = (best + smooth) as f64 + 0.5;
        edge = start + if outward < 0.0 { count as f64 - 1.0 - place } else { place } / buffer.rate;
        margin = MARGIN;

        let t = (edge - origin) / END_WINDOW;
        let hz_sigma = OVERLAP_ALLOWANCE * fit.sigma(&[0.0, 1.0, 2.0 * t, 3.0 * t * t]) / TAU / END_WINDOW;
        // The next sweep leaks into the sum, the more so the nearer it starts in frequency.
        let leak = LEAK_TURNS / (points[0].hz - points[points.len() - 1].hz).abs() + 0.5 / buffer.rate;
        let at = Estimate::new(edge, (PIECE * fit.variance.sqrt()).min(MOST_SIGMA.0)).with_slack(leak);
        let glide = at.times(line.slope);
        found = (
            at,
            Estimate {
                value: chirp.hz(edge),
                sigma: hz_sigma.hypot(glide.sigma).min(MOST_SIGMA.1),
                slack: glide.slack,
            },
        );
    }
    let is_cut = !buffer.inside().contains(&edge);
    (Edge { at: found.0, boundary: if is_cut { Boundary::Cut } else { Boundary::Keyed } }, found.1)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::*;

    #[test]
    fn rough_frames_lead_to_the_exact_time_and_pitch_of_both_ends() {
        let (pitch, step) = (|time: f64| 1500.0 - 2500.0 * (time - 0.203), 0.016);
        let buffer = recording(&noisy(oscillator(0.8, |time| (pitch(time), gate(time, 0.203, 0.597))), 35.0));
        // Each is 8 Hz off.
        let point = |time: f64| Point { time, hz: pitch(time) + 8.0, amplitude: LEVEL as f32, snr: 35.0 };
        let mut points = Vec::from_iter((13..38).map(|frame| point(f64::from(frame) * step)));
        for (outward, due) in [(-1.0, 0.203), (1.0, 0.597)] {
            let (edge, hz) = end_of(&buffer, &points, outward, step);
            assert!((edge.at.value - due).abs() < 5e-4 && (hz.value - pitch(due)).abs() < 2.0, "{edge:?} at {hz:?}");
            points.reverse();
        }
    }
}
