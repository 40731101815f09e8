//! What a verifier is told before it starts.

use std::path::PathBuf;

use crate::error::{Result, invalid};
use crate::profile::Profile;
use crate::recognition::Sought;
use crate::report::Settings;

/// What to verify a recording against. By default every known signal is sought and judged by its current rule.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) sought: Sought,
    pub(crate) channel: Option<usize>,
    pub(crate) clock_ppm: f64,
    pub(crate) stretch: Option<f64>,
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

    pub(crate) fn with_pictures(self, has_pictures: bool) -> Self {
        Self { keeps_detail: has_pictures, keeps_samples: has_pictures, ..self }
    }

    pub(crate) fn settings(&self) -> Settings {
        let profile = self.profile().map(|profile| profile.name().into());
        Settings { profile, clock_ppm: self.clock_ppm, channel: self.channel, stretch: self.stretch }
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
        if self.stretch.is_some_and(|factor| !(1.0..=1e8).contains(&factor)) {
            invalid!("--stretch must be from 1 to 100 million");
        }
        match self.profile().filter(|profile| self.stretch.is_some() && !profile.kind().is_radar()) {
            Some(profile) => invalid!("--stretch is for radar codes, and {} is none; leave it out", profile.name()),
            None => Ok(()),
        }
    }
}
