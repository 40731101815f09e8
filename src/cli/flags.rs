//! Flags that several commands share.

use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::Profile;
use crate::audio::{Encoding, Origin, Raw, complex_encoding, folder};
use crate::units::{Hertz, Seconds, Unit, Watts};
use crate::verifier::Options;

/// A parser for a quantity that is not negative.
pub fn quantity(unit: Unit) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| match unit.parse(text) {
        Ok(value) if value < 0.0 => Err("it must not be negative".into()),
        parsed => parsed.map_err(|why| format!("it {why}")),
    }
}

/// Up to a day.
pub fn seconds(text: &str) -> Result<Seconds, String> {
    quantity(Unit::Seconds)(text)
        .and_then(|value| if value <= 86_400.0 { Ok(Seconds(value)) } else { Err("it must be a day at most".into()) })
}

/// Counted from 1.
pub fn channel(text: &str) -> Result<usize, String> {
    match text.to_lowercase().as_str() {
        "left" | "l" => Ok(1),
        "right" | "r" => Ok(2),
        number => number.parse().ok().filter(|&number| number > 0).ok_or("give left, right, or a number from 1".into()),
    }
}

/// The encoding, and whether the name is that of I and Q.
fn encoding(text: &str) -> Result<(Encoding, bool), String> {
    let named = Encoding::named(text).map(|real| (real, false)).or(complex_encoding(text).map(|part| (part, true)));
    named.ok_or_else(|| format!("use one of {}", Encoding::RAW_NAMES))
}

/// Refuses what was meant in kilohertz or megahertz.
fn radio_frequency(text: &str) -> Result<Hertz, String> {
    match quantity(Unit::Hertz)(text)? {
        hz if hz < Hertz::LOWEST_RADIO.0 => {
            Err(format!("it is under {}; write the unit, as in 2182kHz", Hertz::LOWEST_RADIO))
        }
        hz => Ok(Hertz(hz)),
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Input")]
pub struct InputFlags {
    /// The channel to use: left, right or a number from 1 [default: the one with the signal]
    #[arg(long, value_parser = channel)]
    pub channel: Option<usize>,
    /// Read samples that have no header: u8, s16, s24, s32, f32, f64, ulaw or alaw, with `be` for big-endian;
    /// for I and Q, cu8, cs8, cs16 or cf32
    #[arg(long, value_name = "FORMAT", value_parser = encoding, requires = "rate")]
    raw: Option<(Encoding, bool)>,
    /// Sample rate of --raw input, of a file such as capture.cu8, or of a CSV file
    #[arg(long, alias = "sample-rate", value_name = "HZ", value_parser = quantity(Unit::Hertz), allow_negative_numbers = true)]
    rate: Option<f64>,
    /// Channels of --raw input [default: 1, or 2 with --iq]
    #[arg(long, value_name = "N", requires = "raw")]
    channels: Option<usize>,
    /// The two channels are I and Q of a radio signal. The files of most SDR programs say so themselves
    #[arg(long)]
    pub iq: bool,
    /// What the SDR was tuned to [default: from the file or its name]
    #[arg(long, alias = "center-frequency", value_name = "HZ", value_parser = radio_frequency, allow_negative_numbers = true)]
    centre_frequency: Option<Hertz>,
}

impl InputFlags {
    /// A folder stands for the recordings in it.
    pub fn origins(&self, paths: &[PathBuf]) -> Result<Vec<Origin>> {
        Ok(folder::expanded(paths, self.raw.is_some())?.iter().map(|path| self.origin(path)).collect())
    }
    pub fn origin(&self, path: &Path) -> Origin {
        let baseband = self.iq || self.centre_frequency.is_some() || self.raw.is_some_and(|(_, is_complex)| is_complex);
        let channels = self.channels.unwrap_or(1 + usize::from(baseband));
        let raw = self.raw.map(|(encoding, _)| Raw { encoding, channels });
        Origin { raw, rate: self.rate, centre: self.centre_frequency, baseband, ..Origin::file(path) }
    }
}

#[derive(clap::Args)]
pub struct JudgeFlags {
    /// Seek and judge this signal alone: a name from `seatone list`, or a TOML file [default: every signal]
    #[arg(long, short)]
    profile: Option<String>,
    /// How far the recorder's clock may be off; widens the uncertainty of every time and frequency
    #[arg(long, value_name = "PPM", value_parser = quantity(Unit::Ppm), default_value = "0", allow_negative_numbers = true)]
    clock_ppm: f64,
    /// The recording is a radar code that was slowed by this factor and keyed on a tone
    #[arg(long, value_name = "FACTOR", value_parser = quantity(Unit::Ratio), allow_negative_numbers = true)]
    stretch: Option<f64>,
    /// For I and Q: the frequency that the transmitter should be on [default: the nearest of the profile's own and the
    /// capture's centre]
    #[arg(long, value_name = "HZ", value_parser = radio_frequency, allow_negative_numbers = true)]
    carrier: Option<Hertz>,
    /// For I and Q: the transmitter's mean power, such as 25W or 44dBm, which sets the last step of the emission mask
    #[arg(long, value_name = "WATTS", value_parser = Watts::parse, allow_hyphen_values = true)]
    power: Option<Watts>,
}

impl JudgeFlags {
    pub fn options(&self, channel: Option<usize>) -> Result<Options> {
        let mut options = Options {
            channel,
            clock_ppm: self.clock_ppm,
            stretch: self.stretch,
            carrier: self.carrier,
            power: self.power,
            ..Options::default()
        };
        if let Some(name) = &self.profile {
            options = options.with_profile(&Profile::load(name)?);
        }
        options.check()?;
        Ok(options)
    }
}
