//! The phase of a beacon's bursts: on their carrier, or as a discriminator gives it.

use std::f64::consts::TAU;

use super::oscillator::{Phase, ramp};
use crate::signal::{Biphase, Timeline};

pub struct Modulator {
    keying: Biphase,
    /// The middle of each burst's rising ramp.
    starts: Vec<f64>,
    rate: f64,
    /// How fast the beacon's clock runs.
    speed: f64,
}

impl Modulator {
    pub fn new(keying: Biphase, timeline: &Timeline, rate: u32, speed: f64) -> Self {
        let starts = timeline.tracks[0].segments().map(|segment| segment.start.0).collect();
        Self { keying, starts, rate: rate.into(), speed }
    }

    /// In radians, at a place among the samples.
    fn phase(&self, sample: f64) -> f64 {
        let (keying, time) = (&self.keying, sample / self.rate);
        let start = self.starts[self.starts.partition_point(|&start| start <= time).saturating_sub(1)];
        let halves = ((time - start) * self.speed - keying.lead.0) * 2.0 * keying.baud;
        let level = |half: f64| match keying.bits.get((half / 2.0) as usize).filter(|_| half >= 0.0) {
            Some(&is_one) if is_one == (half % 2.0 == 0.0) => 1.0,
            Some(_) => -1.0,
            None => 0.0,
        };
        let nearest = (halves + 0.5).floor();
        let (before, after): (f64, f64) = (level(nearest - 1.0), level(nearest));
        let seconds = (halves - nearest + (after - before).signum() * keying.asymmetry / 2.0) / (2.0 * keying.baud);
        let now =
            before + (after - before) * f64::from(ramp((seconds / keying.steps[usize::from(after < before)].0) as f32));
        now * keying.deviation[usize::from(now < 0.0)]
    }

    /// Turns the `envelope` of the samples from `first` on into I and Q.
    pub fn carrier(&self, first: u64, envelope: &[f32], i: &mut [f32], q: &mut [f32]) {
        for (((sample, &key), i), q) in (first..).zip(envelope).zip(i).zip(q) {
            let phase = Phase::of_turns(if key > 0.0 { self.phase(sample as f64) / TAU } else { 0.0 });
            (*i, *q) = (key * phase.cos(), key * phase.sin());
        }
    }

    /// Turns it into the change of phase across each sample. The steepest reaches the envelope's level.
    pub fn discriminator(&self, first: u64, envelope: &mut [f32]) {
        let quickest = self.keying.steps[0].0.min(self.keying.steps[1].0) / self.speed;
        let most = 2.0
            * self.keying.deviation[0].max(self.keying.deviation[1])
            * f64::from(2.0 * ramp((0.5 / (self.rate * quickest)) as f32) - 1.0);
        for (sample, key) in (first..).zip(envelope).filter(|(_, key)| **key > 0.0) {
            *key *= ((self.phase(sample as f64 + 0.5) - self.phase(sample as f64 - 0.5)) / most) as f32;
        }
    }
}
