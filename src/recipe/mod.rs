//! A profile with its parameters set: everything that decides the bytes of a rendering.

pub(crate) mod args;
mod destination;
pub(crate) mod guess;
mod render;

use std::io::Write;
use std::path::Path;

pub(crate) use destination::{Container, Destination, Staged};
pub(crate) use render::Rendering;

use crate::error::{Error, Result};
use crate::profile::{Profile, Settings};
use crate::signal::{has_normal_sync, is_moored_on_hf};
use crate::synth::{self, Source};
use crate::units::Hertz;
use crate::verifier::Options;

/// A signal to be rendered. The same recipe gives the same bytes on every machine and in every later release.
///
/// Parameters are named and written as on the command line, where `seatone show PROFILE` lists them.
///
/// ```
/// use seatone::{Profile, Recipe};
///
/// let recipe = Recipe::new(&Profile::load("sos")?).set("wpm", 16)?.set("rate", "8kHz")?;
/// let audio = recipe.audio()?;
/// assert_eq!((audio.rate, audio.samples.len()), (8000, 57_800));
///
/// // The rule allows 8 to 16 words a minute.
/// assert!(recipe.clone().set("wpm", 25)?.audio().is_err());
/// assert!(recipe.set("wpm", 25)?.allow_noncompliant().audio().is_ok());
/// # Ok::<(), seatone::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Recipe {
    pub(crate) settings: Settings,
    pub(crate) allows_noncompliant: bool,
}

/// A rendered signal in memory.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Audio {
    /// Samples a second.
    pub rate: u32,
    /// One; two with a radar trigger, or for I and Q.
    pub channels: usize,
    /// Interleaved, full scale being 1, and rounded as the `format` parameter would store them.
    pub samples: Vec<f32>,
}

impl Recipe {
    /// The profile's signal with every parameter at its default.
    pub fn new(profile: &Profile) -> Self {
        Self { settings: Settings::new(profile), allows_noncompliant: false }
    }

    /// Sets one parameter, such as `("tone", "2.2kHz")` or `("trigger", true)`.
    pub fn set(mut self, name: &str, value: impl ToString) -> Result<Self> {
        self.settings.set(name, &value.to_string(), Path::new(""))?;
        Ok(self)
    }

    /// Lets parameters lie outside the profile's limits, to make a faulty signal on purpose.
    #[must_use]
    pub fn allow_noncompliant(self) -> Self {
        Self { allows_noncompliant: true, ..self }
    }

    /// Renders the whole signal into memory. It is not verified; [`Verifier`](crate::Verifier) does that.
    pub fn audio(&self) -> Result<Audio> {
        Rendering::new(self, Container::Wav)?.audio()
    }

    /// Writes the signal as a WAV file, block by block: the bytes that `seatone render` writes.
    pub fn write_wav(&self, mut out: impl Write) -> Result<()> {
        Rendering::new(self, Container::Wav)?.write(&mut out, Path::new("the WAV data"), &|_| ())
    }

    /// What to verify this signal against.
    pub(crate) fn options(&self) -> Options {
        let profile = &self.settings.profile;
        // Whoever asks for Farnsworth spacing knows that it is not the rule's.
        let profile = if self.settings.optional("farnsworth").is_some() {
            &profile.without_limit("space-ratio")
        } else {
            profile
        };
        Options { stretch: self.settings.optional("stretch"), ..Options::default().with_profile(profile) }
    }

    /// What was typed, and can hardly have been meant.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let warning = |name: &str| {
            let hz = self
                .settings
                .optional(name)
                .filter(|hz| self.settings.is_given(name) && *hz < Hertz::LOWEST_RADIO.0 && *hz > 0.0)?;
            Some(format!("--{name} {hz} is in hertz; for a radio frequency, write {hz}kHz or {hz}MHz"))
        };
        let alert = has_normal_sync(&self.settings).then(|| {
            "this burst has the normal frame sync: if it gets on the air, however weakly, satellites will start a rescue".into()
        });
        let moored = is_moored_on_hf(&self.settings)
            .then(|| "47 CFR 80.179(e)(7) keeps the moored call to channel 70; use dsc-vhf".into());
        let frequencies = ["centre-frequency", "second-frequency", "frequency"].into_iter().filter_map(warning);
        frequencies.chain(alert).chain(moored).collect()
    }

    /// The signal at `rate`, unless it breaks a limit and that was not allowed.
    pub(crate) fn source(&self, rate: u32, path: synth::Path) -> Result<Source> {
        let source = Source::new(&self.settings, rate, path)?;
        match source.breaches.first().filter(|_| !self.allows_noncompliant) {
            Some(breach) => Err(Error::Noncompliant(format!("{breach}; add --allow-noncompliant to make it anyway"))),
            None => Ok(source),
        }
    }
}
