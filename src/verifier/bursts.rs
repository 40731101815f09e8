//! The beacon bursts of a capture, which come whole from the band and belong to no station.

use super::Options;
use crate::analysis::Progress;
use crate::analysis::beacon::Burst;
use crate::profile::Kind;
use crate::recognition::radio::Bench;
use crate::recognition::{Recognised, Recogniser, Search, Waiting};

/// Seconds from one round of recognition to the next.
const STRIDE: f64 = 2.0;

pub fn are_wanted(options: &Options) -> bool {
    options.profile().is_none_or(|profile| profile.kind() == Kind::Beacon)
}

pub struct Bursts {
    recogniser: Recogniser,
    /// Of the mix of all stations, which bursts run ahead of.
    rate: f64,
    samples: u64,
    rounds: u64,
}

impl Bursts {
    pub fn new(options: &Options, rate: f64) -> Self {
        Self {
            recogniser: Recogniser::new(Search { sought: options.sought.clone(), ..Search::default() }),
            rate,
            samples: 0,
            rounds: 0,
        }
    }

    pub fn push(&mut self, mut burst: Burst, bench: &Bench) {
        if let Some(radio) = &mut burst.radio {
            (radio.centre, radio.due) = (bench.centre(burst.span.start).map(|hz| hz.0), bench.carrier.map(|hz| hz.0));
            radio.step = bench.step;
        }
        self.recogniser.found.bursts.push(burst);
    }

    /// What has ended once the mix has gone on by this many samples.
    pub fn advance(&mut self, samples: usize) -> Vec<Recognised> {
        self.samples += samples as u64;
        let now = self.samples as f64 / self.rate;
        if std::mem::replace(&mut self.rounds, (now / STRIDE) as u64) == self.rounds {
            return Vec::new();
        }
        self.recogniser.advance(&Progress { heard: f64::INFINITY, calls_heard: now, ..Progress::default() })
    }

    pub fn finish(&mut self) -> Vec<Recognised> {
        self.recogniser.finish(self.samples as f64 / self.rate)
    }

    pub fn waiting(&self) -> &[Waiting] {
        &self.recogniser.waiting
    }
}
