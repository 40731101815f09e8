//! What the transmissions in a recording say.

use std::path::Path;

use serde::Serialize;

use super::{Options, verify_origin};
use crate::audio::Origin;
use crate::code::Named;
use crate::error::Result;
use crate::recognition::Sought;
use crate::recognition::measure::Said;
use crate::report::Transmission;

/// Morse, a call or a message that was read from a recording.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Decoded {
    /// The recording that it is in.
    pub file: String,
    /// When it starts, in seconds from the start of the recording.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// `morse`, `dsc`, `nbdp`, `navtex` or `beacon`.
    pub kind: &'static str,
    /// What it says; for a call, in plain words.
    pub text: String,
    /// The tone, or the centre between the two tones, in hertz. Of a beacon, its bit rate.
    pub frequency: f64,
    /// In a capture of I and Q whose tuning is known: the radio frequency, in hertz.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radio_frequency: Option<f64>,
    /// Of Morse, the speed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wpm: Option<f64>,
    /// Of a call: from one format specifier to the error-check character.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub symbols: Option<Vec<u8>>,
    /// Of a call or a beacon: its error check confirms it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ecc_ok: Option<bool>,
    #[serde(flatten)]
    named: Named,
    #[serde(skip)]
    pub(crate) nmea: String,
}

impl Decoded {
    pub(crate) fn of(result: &Transmission) -> Option<Self> {
        let Said { kind, text, symbols, ecc_ok, wpm, frequency, named, nmea } = result.said.clone()?;
        let (file, start, end) = (result.file.clone(), result.start, result.end);
        Some(Self {
            file,
            start,
            end,
            kind,
            text,
            frequency,
            radio_frequency: result.radio_frequency,
            wpm,
            symbols,
            ecc_ok,
            named,
            nmea,
        })
    }

    /// A field of the message by its key in `decode --json`, such as `sender` or `latitude`, if the message has it.
    pub fn field(&self, name: &str) -> Option<String> {
        self.named.get(name)
    }
}

/// Reads the Morse, DSC calls, NB-DP and NAVTEX messages and 406 MHz bursts in a recording, in order of time.
pub fn decode_file(path: impl AsRef<Path>) -> Result<Vec<Decoded>> {
    let report = verify_origin(&Origin::file(path), &Options { sought: Sought::Text, ..Options::default() })?;
    Ok(report.results.iter().filter_map(Decoded::of).collect())
}
