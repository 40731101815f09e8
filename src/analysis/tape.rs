//! The last few seconds of one channel, addressed by time.

use std::ops::Range;

pub struct Tape {
    samples: Vec<f32>,
    /// The index of `samples[0]`. The recording starts at 0, and silence lies before it.
    first: i64,
    /// How long the recording is, once that is known.
    length: Option<i64>,
    pub rate: f64,
}

impl Tape {
    /// With `lead` seconds of silence to read before the start.
    pub fn new(rate: f64, lead: f64) -> Self {
        let lead = (lead * rate) as usize;
        Self { samples: vec![0.0; lead], first: -(lead as i64), length: None, rate }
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

    pub fn forget_before(&mut self, time: f64) {
        let count = (self.index(time) - self.first).clamp(0, self.samples.len() as i64);
        // Moving the rest costs as much as it is long, so it waits until enough has gone stale.
        if count as usize > self.samples.len() / 2 {
            self.samples.drain(..count as usize);
            self.first += count;
        }
    }
}
