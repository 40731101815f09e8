//! Video pulses, as a radar's detector gives them, at the recording's own rate.

mod baseline;
mod trace;

use super::{Edge, Estimate, Sound};
use trace::Trace;

/// Under this rate, in hertz, a reply of 50 µs has too few samples to be one.
pub const LOWEST_RATE: u32 = 500_000;
/// Samples that are looked at together; a reply is some thousands.
const WINDOW: usize = 1 << 18;
/// A pulse this many noise widths high is as marginal as a tone at 0 dB.
const MARGINAL_HEIGHT: f32 = 9.0;

pub struct PulseFinder {
    rate: f64,
    held: Vec<f32>,
    /// The index of `held[0]`.
    first: u64,
}

impl PulseFinder {
    pub fn new(rate: f64) -> Self {
        Self { rate, held: Vec::new(), first: 0 }
    }

    /// Everything before this time has been given.
    pub fn settled(&self) -> f64 {
        self.first as f64 / self.rate
    }

    pub fn push(&mut self, samples: &[f32], out: &mut Vec<Sound>) {
        self.held.extend_from_slice(samples);
        while self.held.len() >= WINDOW {
            let pulses = self.find(&self.held[..WINDOW]);
            // The next window starts in the widest silence of this one's second half.
            let index = |time: f64| (time * self.rate - self.first as f64).clamp(WINDOW as f64 / 2.0, WINDOW as f64);
            let ends = std::iter::once(0.0).chain(pulses.iter().map(Sound::to)).map(index);
            let starts = pulses.iter().map(Sound::from).chain([f64::MAX]).map(index);
            let widest = ends.zip(starts).max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)));
            let cut = widest.map_or(WINDOW, |(from, to)| f64::midpoint(from, to) as usize);
            self.held.drain(..cut);
            self.first += cut as u64;
            out.extend(pulses.into_iter().filter(|pulse| pulse.to() < self.settled()));
        }
    }

    pub fn finish(&mut self, out: &mut Vec<Sound>) {
        out.extend(self.find(&self.held));
    }

    fn find(&self, samples: &[f32]) -> Vec<Sound> {
        let Some(trace) = Trace::new(samples) else { return Vec::new() };
        let timed =
            |edge: Edge| Edge { at: edge.at.plus(Estimate::exact(self.first as f64)).times(1.0 / self.rate), ..edge };
        let described = |(start, end, top): (Edge, Edge, f32)| {
            let over_noise = top / trace.noise.max(f32::EPSILON);
            Sound {
                start: timed(start),
                end: timed(end),
                level: top * trace.scale,
                level_sigma: trace.noise,
                snr: 20.0 * (over_noise / MARGINAL_HEIGHT).log10(),
                clarity: over_noise.powi(2)
                    * ((end.at.value - start.at.value) as f32 / trace.smoothing as f32).max(1.0),
                ..Sound::default()
            }
        };
        trace.pulses().into_iter().map(described).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_pulse_is_timed_at_half_its_own_height() {
        let heights = [0.0, 0.95, 0.0, 0.0, 0.2, 0.2, 0.2, 0.0, 0.2, 0.0, 0.05, 0.05, 0.05, 0.0, 0.0];
        for sign in [1.0, -1.0] {
            let samples: Vec<f32> = heights.iter().flat_map(|height| [0.1 + sign * height; 40]).collect();
            let (mut finder, mut pulses) = (PulseFinder::new(40.0), Vec::new());
            finder.push(&samples, &mut pulses);
            finder.finish(&mut pulses);
            let found: Vec<[f64; 2]> = pulses.iter().map(|pulse| [pulse.from().round(), pulse.to().round()]).collect();
            assert_eq!(found, [[1.0, 2.0], [4.0, 7.0], [8.0, 9.0], [10.0, 13.0]]);
        }
    }
}
