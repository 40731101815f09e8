//! What a verifier is told before it starts.

use std::path::PathBuf;

use crate::analysis::cw::Lock;
use crate::analysis::{HIGHEST_TONE, LOWEST_TONE};
use crate::error::{Result, invalid};
use crate::profile::Profile;
use crate::recognition::Sought;
use crate::report::Settings;
use crate::units::{Hertz, Watts};

/// What to verify a recording against. By default every known signal is sought and judged by its current rule.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) sought: Sought,
    pub(crate) channel: Option<usize>,
    pub(crate) clock_ppm: f64,
    pub(crate) stretch: Option<f64>,
    pub(crate) carrier: Option<Hertz>,
    pub(crate) power: Option<Watts>,
    /// Of the Morse that is to be copied.
    pub(crate) lock: Lock,
    /// Keep every element's values and a picture of the audio.
    pub(crate) keeps_detail: bool,
    /// Keep the samples too, to show those at each fault.
    pub(crate) keeps_samples: bool,
    /// Keep nothing of a transmission once it has been given, as the audio may never end.
    pub(crate) forgets: bool,
}

impl Options {
    /// Seeks this profile's signal alone, measures even a poor likeness of it, and fails if it is absent.
    #[must_use]
    pub fn with_profile(self, profile: &Profile) -> Self {
        Self { sought: Sought::Profile(profile.clone()), ..self }
    }

    /// Judges this channel, counted from 1, instead of the one that seems to hold the signal.
    #[must_use]
    pub fn with_channel(self, channel: usize) -> Self {
        Self { channel: Some(channel), ..self }
    }

    /// Widens the uncertainty of every time and frequency by the recorder's possible clock error.
    #[must_use]
    pub fn with_clock_ppm(self, ppm: f64) -> Self {
        Self { clock_ppm: ppm, ..self }
    }

    /// The recording is a radar code that was slowed by `factor` and keyed on a tone.
    #[must_use]
    pub fn with_stretch(self, factor: f64) -> Self {
        Self { stretch: Some(factor), ..self }
    }

    /// For I and Q: the radio frequency, in hertz, that `carrier-offset` is taken from.
    #[must_use]
    pub fn with_carrier(self, hertz: f64) -> Self {
        Self { carrier: Some(Hertz(hertz)), ..self }
    }

    /// For I and Q: the transmitter's mean power in watts, which sets the last step of the emission mask.
    #[must_use]
    pub fn with_power(self, watts: f64) -> Self {
        Self { power: Some(Watts(watts)), ..self }
    }

    pub(crate) fn with_pictures(self, has_pictures: bool) -> Self {
        Self { keeps_detail: has_pictures, keeps_samples: has_pictures, ..self }
    }

    pub(crate) fn settings(&self) -> Settings {
        let profile = self.profile().map(|profile| profile.name().into());
        let (carrier, power) = (self.carrier.map(|hz| hz.0), self.power.map(|watts| watts.0));
        Settings { profile, clock_ppm: self.clock_ppm, channel: self.channel, stretch: self.stretch, carrier, power }
    }

    /// The files that these were read from.
    pub(crate) fn files(&self) -> Vec<PathBuf> {
        self.profile().map(|profile| profile.definition().files.clone()).unwrap_or_default()
    }

    pub(crate) fn profile(&self) -> Option<&Profile> {
        if let Sought::Profile(profile) = &self.sought { Some(profile) } else { None }
    }

    pub(crate) fn check(&self) -> Result<()> {
        if !(0.0..=1e6).contains(&self.clock_ppm) {
            invalid!("--clock-ppm {} must be from 0 to a million", self.clock_ppm);
        }
        let mut figures = self.carrier.map(|hz| hz.0).into_iter().chain(self.power.map(|watts| watts.0));
        if figures.any(|figure| !(figure > 0.0 && figure.is_finite())) {
            invalid!("--carrier and --power must be more than 0");
        }
        if self.lock.hz.is_some_and(|hz| !(LOWEST_TONE..=HIGHEST_TONE).contains(&hz)) {
            invalid!("--tone must be from {LOWEST_TONE} to {HIGHEST_TONE} Hz, as it sounds in the audio");
        }
        if self.lock.wpm.is_some_and(|wpm| !Lock::SPEEDS.contains(&wpm)) {
            invalid!("--wpm must be from {} to {}", Lock::SPEEDS.start(), Lock::SPEEDS.end());
        }
        if self.stretch.is_some_and(|factor| !(1.0..=1e8).contains(&factor)) {
            invalid!("--stretch must be from 1 to 100 million");
        }
        match self.profile().filter(|profile| self.stretch.is_some() && !profile.kind().is_radar()) {
            Some(profile) => invalid!("--stretch is for radar codes, and {} is none; leave it out", profile.name()),
            None => Ok(()),
        }
    }
}
