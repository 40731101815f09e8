//! What a capture's file name says, as SDR#, HDSDR, SDRuno, SDR++, SDR Console, Gqrx, KiwiSDR and rtl_433 write it.

use std::path::Path;

use crate::audio::Encoding;
use crate::units::{Hertz, Unit};

/// The endings of files that hold I and Q with no header, and their formats.
const ENDINGS: [(&str, &str); 10] = [
    ("cu8", "u8"),
    ("cs8", "s8"),
    ("ci8", "s8"),
    ("cs16", "s16"),
    ("ci16", "s16"),
    ("sc16", "s16"),
    ("cf32", "f32"),
    ("fc32", "f32"),
    ("cfile", "f32"),
    ("cf64", "f64"),
];
/// Words that mark a file as I and Q, and those that mark it as a receiver's audio.
const BASEBAND_WORDS: [&str; 4] = ["iq", "rf", "baseband", "sdruno"];
const AUDIO_WORDS: [&str; 2] = ["af", "audio"];

#[derive(Debug, Default, PartialEq)]
pub struct Named {
    /// Of I and Q with no header.
    pub encoding: Option<Encoding>,
    pub centre: Option<Hertz>,
    pub rate: Option<f64>,
    /// An SDR program has named it as I and Q.
    pub is_baseband: bool,
}

/// The encoding of one part of a complex format such as `cu8`.
pub fn complex_encoding(format: &str) -> Option<Encoding> {
    ENDINGS.iter().find(|(ending, _)| format.eq_ignore_ascii_case(ending)).and_then(|(_, part)| Encoding::named(part))
}

/// A positive number, perhaps with k, M or G, that is followed by `unit`.
fn before_unit(word: &str, unit: &str) -> Option<f64> {
    Unit::Hertz.parse(&format!("{}hz", word.strip_suffix(unit)?)).ok().filter(|&hz| hz > 0.0)
}

impl Named {
    pub fn of(path: &Path) -> Self {
        let lower = |part: Option<&std::ffi::OsStr>| part.unwrap_or_default().to_string_lossy().to_lowercase();
        let (stem, ending) = (lower(path.file_stem()), lower(path.extension()));
        let words: Vec<&str> = stem.split(['_', ' ', '-']).collect();
        let with_unit = |unit: &str| words.iter().find_map(|word| before_unit(word, unit));
        let has = |marks: &[&str]| words.iter().any(|word| marks.contains(word));
        let (mut encoding, mut centre, mut rate) = (complex_encoding(&ending), with_unit("hz"), with_unit("sps"));
        match words[..] {
            ["gqrx", .., hz, samples, "fc"] => {
                (encoding, centre, rate) = (Encoding::named("f32"), before_unit(hz, ""), before_unit(samples, ""))
            }
            // rtl_433.
            [.., hz, samples] if encoding.is_some() && hz.ends_with('m') && samples.ends_with('k') => {
                (centre, rate) = (before_unit(hz, ""), before_unit(samples, ""))
            }
            // A KiwiSDR's recorder.
            [time, hz, .., "iq"] if time.contains('t') && time.ends_with('z') => {
                centre = centre.or(before_unit(hz, ""))
            }
            _ => {}
        }
        let is_baseband = centre.is_some() && has(&BASEBAND_WORDS) && !has(&AUDIO_WORDS);
        Self { encoding, centre: centre.map(Hertz), rate, is_baseband }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_program_s_name_gives_its_tuning() {
        for (name, rate, is_baseband) in [
            ("SDRSharp_20260101_120000Z_518000Hz_IQ.wav", None, true),
            ("SDRSharp_20260101_120000Z_518000Hz_AF.wav", None, false),
            ("HDSDR_20260101_120000Z_518kHz_RF.wav", None, true),
            ("SDRuno_20260101_120000Z_518kHz.wav", None, true),
            ("baseband_518000Hz_12-00-00_01-01-2026.wav", None, true),
            ("audio_518000Hz_12-00-00_01-01-2026.wav", None, false),
            ("01-Jan-2026 120000.000 0.518MHz.wav", None, false),
            ("20260101T120000Z_518000_bench_iq.wav", None, true),
            ("gqrx_20260101_120000_518000_250000_fc.raw", Some(250e3), false),
            ("g001_0.518M_250k.cu8", Some(250e3), false),
            ("2026-01-01_12-00-00_2400000SPS_518000Hz.cs16", Some(2.4e6), false),
        ] {
            let named = Named::of(Path::new(name));
            assert_eq!(
                (named.centre, named.rate, named.is_baseband),
                (Some(Hertz(518e3)), rate, is_baseband),
                "{name}"
            );
            assert_eq!(named.encoding.is_some(), rate.is_some(), "{name}");
        }
        assert_eq!(Named::of(Path::new("bench-iq-2.wav")), Named::default());
    }
}
