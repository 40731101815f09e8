//! What analysis is asked for, and what it gives.

use super::fsk::{Message, Modes};
use super::sound::{Sound, Sweep};
use super::{beacon, cw};

/// How soon results are wanted. Sooner costs speed, as the stretches of audio overlap more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pace {
    /// For a verdict, which waits some seconds for what may follow in any case.
    #[default]
    Measured,
    /// For a receiver, which must know within half a second that a tone has ended.
    Prompt,
}

/// What to listen for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wanted {
    pub tones: bool,
    /// Only with `tones`.
    pub sweeps: bool,
    pub fsk: Option<Modes>,
    /// To be copied, not measured.
    pub morse: Option<cw::Lock>,
    /// Of 406 MHz beacons, from a discriminator.
    pub bursts: bool,
    pub pace: Pace,
    /// Seconds of silence that a codec may have put before and after the recording.
    pub margin: f64,
}

/// What has been found and not yet taken.
#[derive(Default)]
pub struct Findings {
    pub sounds: Vec<Sound>,
    pub sweeps: Vec<Sweep>,
    pub messages: Vec<Message>,
    pub passages: Vec<cw::Passage>,
    pub bursts: Vec<beacon::Burst>,
}

impl Findings {
    /// Of all that may be claimed.
    pub fn count(&self) -> usize {
        self.sounds.len() + self.sweeps.len() + self.messages.len() + self.bursts.len()
    }

    pub fn append(&mut self, later: Self) {
        self.sounds.extend(later.sounds);
        self.sweeps.extend(later.sweeps);
        self.messages.extend(later.messages);
        self.passages.extend(later.passages);
        self.bursts.extend(later.bursts);
    }
}

/// How far analysis has come.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    /// Every sound that ended before this time has been given.
    pub heard: f64,
    /// The sounds that go on, and when the sweep began that does.
    pub sounding: Vec<Sound>,
    pub sweeping: Option<f64>,
    /// No digital message or burst that starts before this time is still to come.
    pub calls_heard: f64,
    /// When the broadcast began that is being read.
    pub broadcast: Option<f64>,
}

impl Progress {
    /// Of an analysis that listens for nothing.
    pub(super) fn complete() -> Self {
        Self { heard: f64::INFINITY, calls_heard: f64::INFINITY, ..Self::default() }
    }
}

/// What one piece of audio has brought.
pub struct Step {
    pub found: Findings,
    pub progress: Progress,
}
