//! The last few seconds of one channel, addressed by time.

use std::f64::consts::PI;
use std::ops::Range;

use super::kernels::dots;

pub struct SampleBuffer {
    samples: Vec<f32>,
    /// The index of `samples[0]`. The recording starts at 0, and silence lies before it.
    first: i64,
    /// How long the recording is, once that is known.
    length: Option<i64>,
    margin: f64,
    pub rate: f64,
}

impl SampleBuffer {
    /// With `lead` seconds of silence to read before the start. A codec may have added `margin` at either end.
    pub fn new(rate: f64, lead: f64, margin: f64) -> Self {
        let lead = (lead * rate) as usize;
        Self { samples: vec![0.0; lead], first: -(lead as i64), length: None, margin, rate }
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.samples.extend_from_slice(samples);
    }

    /// Ends the recording, and adds `tail` seconds of silence to read after it.
    pub fn close(&mut self, tail: f64) {
        self.length = Some(self.end());
        self.samples.resize(self.samples.len() + (tail * self.rate) as usize, 0.0);
    }

    pub fn end(&self) -> i64 {
        self.first + self.samples.len() as i64
    }

    pub fn end_time(&self) -> f64 {
        self.end() as f64 / self.rate
    }

    /// The length of the recording in seconds; infinite until it is closed.
    pub fn duration(&self) -> f64 {
        self.length.map_or(f64::INFINITY, |length| length as f64 / self.rate)
    }

    /// The times at which an edge is surely the signal's, and not where the recording starts or ends.
    pub fn inside(&self) -> Range<f64> {
        const TOUCHING: f64 = 0.012;
        TOUCHING + self.margin..self.duration() - TOUCHING - self.margin
    }

    pub fn index(&self, time: f64) -> i64 {
        (time * self.rate).round() as i64
    }

    /// As much of `range` as is held, and the index of its first sample.
    pub fn get(&self, range: Range<i64>) -> (&[f32], i64) {
        let start = range.start.clamp(self.first, self.end());
        let end = range.end.clamp(start, self.end());
        (&self.samples[(start - self.first) as usize..(end - self.first) as usize], start)
    }

    pub fn between(&self, from: f64, to: f64) -> (&[f32], i64) {
        self.get(self.index(from)..self.index(to))
    }

    /// A stretch of the buffer at `factor` times the rate, for edges that must be placed well between samples.
    pub fn oversampled(&self, from: f64, to: f64, factor: usize) -> Self {
        const REACH: usize = 16;
        let tap = |x: f64| {
            let window = 0.42 + 0.5 * (PI * x / REACH as f64).cos() + 0.08 * (2.0 * PI * x / REACH as f64).cos();
            (if x == 0.0 { 1.0 } else { (PI * x).sin() / (PI * x) } * window) as f32
        };
        let phases: Vec<Vec<f32>> = (0..factor)
            .map(|phase| {
                (0..2 * REACH).map(|i| tap(i as f64 + 1.0 - REACH as f64 - phase as f64 / factor as f64)).collect()
            })
            .collect();
        let (samples, first) = self.get(self.index(from) - REACH as i64..self.index(to) + REACH as i64);
        let mut of_phase = vec![0.0; (samples.len() + 1).saturating_sub(2 * REACH)];
        let mut fine = vec![0.0; of_phase.len() * factor];
        for (phase, taps) in phases.iter().enumerate() {
            dots(samples, 1, taps, &mut of_phase);
            fine.chunks_exact_mut(factor).zip(&of_phase).for_each(|(fine, &sample)| fine[phase] = sample);
        }
        Self {
            samples: fine,
            first: (first + REACH as i64 - 1) * factor as i64,
            length: self.length.map(|length| length * factor as i64),
            margin: self.margin,
            rate: self.rate * factor as f64,
        }
    }

    /// A copy without what lies before `time`, and with room for as much as this one holds.
    pub fn since(&self, time: f64) -> Self {
        let ((kept, first), mut samples) =
            (self.get(self.index(time)..self.end()), Vec::with_capacity(self.samples.len()));
        samples.extend_from_slice(kept);
        Self { samples, first, ..*self }
    }

    pub fn forget_before(&mut self, time: f64) {
        let count = (self.index(time) - self.first).clamp(0, self.samples.len() as i64);
        // Moving the rest costs as much as it is long, so it waits until enough has gone stale.
        if count as usize > self.samples.len() / 2 {
            self.samples.drain(..count as usize);
            self.first += count;
        }
    }
}
