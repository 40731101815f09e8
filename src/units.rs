//! Quantities with units: their types, and how they are typed and shown.

use std::fmt;

use serde::{Deserialize, Serialize};

/// The decibels in a small change of amplitude, for each share of itself that it changes by.
pub const DB_PER_NEPER: f64 = 8.685_889_638;

/// A time or a length of time.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Seconds(pub f64);

/// A frequency.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Hertz(pub f64);

impl Hertz {
    /// No ship calls below it, and every MF and HF channel is less if it is written in kilohertz with no unit.
    pub const LOWEST_RADIO: Self = Self(100e3);

    /// As a radio frequency is written: in kilohertz up to 30 MHz, and to the hertz.
    pub fn on_the_dial(self) -> String {
        if self.0 < 30e6 {
            format!("{} kHz", trimmed(self.0 / 1e3, 3))
        } else {
            format!("{} MHz", trimmed(self.0 / 1e6, 6))
        }
    }
}

/// A transmitter's power.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Watts(pub f64);

impl Watts {
    /// Reads `25`, `25W`, `500 mW`, `1kW` or `44dBm`.
    pub fn parse(text: &str) -> Result<Self, String> {
        let text = text.trim().to_lowercase();
        let digits = text.trim_end_matches(char::is_alphabetic);
        let watts = digits.trim().parse::<f64>().ok().and_then(|number| match &text[digits.len()..] {
            "" | "w" => Some(number),
            "mw" => Some(number / 1e3),
            "kw" => Some(number * 1e3),
            "dbw" => Some(Decibels(number).power()),
            "dbm" => Some(Decibels(number).power() / 1e3),
            _ => None,
        });
        watts
            .filter(|&watts| watts > 0.0 && watts.is_finite())
            .map(Self)
            .ok_or("give a power, such as 25, 500mW or 44dBm".into())
    }
}

/// A level or a ratio of levels.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Decibels(pub f64);

impl Decibels {
    /// The ratio of amplitudes. Computed without the platform's maths library, as it sets sample values.
    pub fn amplitude(self) -> f64 {
        libm::pow(10.0, self.0 / 20.0)
    }

    pub fn power(self) -> f64 {
        self.amplitude().powi(2)
    }

    pub fn of_power(ratio: f64) -> Self {
        Self::of_amplitude(ratio.max(0.0).sqrt())
    }

    pub fn of_amplitude(ratio: f64) -> Self {
        Self(20.0 * ratio.max(1e-12).log10())
    }
}

impl fmt::Display for Seconds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Unit::Seconds.show(self.0))
    }
}

impl fmt::Display for Hertz {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Unit::Hertz.show(self.0))
    }
}

/// The unit of a limit and of what is measured against it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Unit {
    /// Seconds.
    #[serde(rename = "s")]
    Seconds,
    /// Hertz.
    #[serde(rename = "Hz")]
    Hertz,
    /// Decibels.
    #[serde(rename = "dB")]
    Decibels,
    /// Morse words a minute: a dot lasts 1.2 s divided by this.
    #[serde(rename = "wpm")]
    Wpm,
    /// Bits a second.
    #[serde(rename = "Bd")]
    Baud,
    /// Metres of radar range.
    #[serde(rename = "m")]
    Metres,
    /// Per cent.
    #[serde(rename = "%")]
    Percent,
    /// Parts per million.
    #[serde(rename = "ppm")]
    Ppm,
    /// One length over another.
    #[serde(rename = "ratio")]
    Ratio,
    /// A whole number of things. For a check with no numeric limit, the number of faults.
    #[serde(rename = "count")]
    Count,
    /// Radians of phase.
    #[serde(rename = "rad")]
    Radians,
}

/// Every suffix that can be typed, in lower case, with its unit and power of ten.
const SUFFIXES: &[(&str, Unit, i32)] = &[
    ("s", Unit::Seconds, 0),
    ("sec", Unit::Seconds, 0),
    ("seconds", Unit::Seconds, 0),
    ("ms", Unit::Seconds, -3),
    ("us", Unit::Seconds, -6),
    ("µs", Unit::Seconds, -6),
    ("μs", Unit::Seconds, -6),
    ("ns", Unit::Seconds, -9),
    ("hz", Unit::Hertz, 0),
    ("k", Unit::Hertz, 3),
    ("khz", Unit::Hertz, 3),
    ("m", Unit::Hertz, 6),
    ("mhz", Unit::Hertz, 6),
    ("ghz", Unit::Hertz, 9),
    ("db", Unit::Decibels, 0),
    ("dbfs", Unit::Decibels, 0),
    ("wpm", Unit::Wpm, 0),
    ("bd", Unit::Baud, 0),
    ("baud", Unit::Baud, 0),
    ("m", Unit::Metres, 0),
    ("%", Unit::Percent, 0),
    ("ppm", Unit::Ppm, 0),
    ("k", Unit::Ratio, 3),
    ("rad", Unit::Radians, 0),
];

impl Unit {
    pub(crate) const ALL: [Self; 11] = {
        use Unit::*;
        [Seconds, Hertz, Decibels, Wpm, Baud, Metres, Percent, Ppm, Ratio, Count, Radians]
    };

    /// The name used in profiles and JSON.
    pub fn name(self) -> &'static str {
        match self {
            Self::Seconds => "s",
            Self::Hertz => "Hz",
            Self::Decibels => "dB",
            Self::Wpm => "wpm",
            Self::Baud => "Bd",
            Self::Metres => "m",
            Self::Percent => "%",
            Self::Ppm => "ppm",
            Self::Ratio => "ratio",
            Self::Count => "count",
            Self::Radians => "rad",
        }
    }

    /// Reads `250ms`, `2.2 kHz` or a bare number. The error completes a sentence about `text`.
    pub(crate) fn parse(self, text: &str) -> Result<f64, String> {
        let text = text.trim().replace('−', "-").to_lowercase();
        if text.contains(',') {
            return Err("has a comma; write numbers as 2200 or 2.5".into());
        }
        let suffix = text.trim_start_matches(|c: char| c.is_ascii_digit() || "+-.e".contains(c));
        let digits = &text[..text.len() - suffix.len()];
        let number = digits.parse::<f64>().map_err(|_| format!("is not a number; {}", self.example()))?;
        let value = match (self, suffix.trim()) {
            (_, "") => number,
            (Self::Seconds, "min") => number * 60.0,
            (Self::Seconds, "h") => number * 3600.0,
            (_, suffix) => {
                let &(.., power) = SUFFIXES
                    .iter()
                    .find(|&&(name, unit, _)| name == suffix && unit == self)
                    .ok_or_else(|| format!("has the wrong unit; {}", self.example()))?;
                // Scaled in decimal, so that 2.2kHz is exactly 2200.
                format!("{number}e{power}").parse().unwrap_or(f64::INFINITY)
            }
        };
        if !value.is_finite() {
            return Err("is too large to be a number".into());
        }
        if self == Self::Count && value.fract() != 0.0 {
            return Err("is not a whole number".into());
        }
        Ok(value)
    }

    fn example(self) -> String {
        match self {
            Self::Seconds => "give a time, such as 4, 250ms or 36us".into(),
            Self::Hertz => "give a frequency, such as 800, 2.2kHz or 48k".into(),
            Self::Ratio | Self::Count => "give a plain number".into(),
            other => format!("give a number of {}", other.name()),
        }
    }

    /// The multiple of this unit that suits numbers the size of `typical`: (factor, suffix).
    pub(crate) fn scale(self, typical: f64) -> (f64, String) {
        let size = typical.abs();
        let (factor, name) = match self {
            Self::Seconds if size > 0.0 && size < 1e-3 => (1e6, "µs"),
            Self::Seconds if size > 0.0 && size < 0.5 => (1e3, "ms"),
            Self::Hertz if size >= 1e7 => (1e-6, "MHz"),
            Self::Hertz if size >= 1e5 => (1e-3, "kHz"),
            Self::Ratio | Self::Count => return (1.0, String::new()),
            other => (1.0, other.name()),
        };
        (factor, format!(" {name}"))
    }

    pub(crate) fn show(self, value: f64) -> String {
        let (factor, suffix) = self.scale(value);
        format!("{}{suffix}", trimmed(value * factor, 4))
    }

    /// "240 to 260 ms", "at most 4 ms", "exactly 12".
    pub(crate) fn show_range(self, min: Option<f64>, max: Option<f64>) -> String {
        match (min, max) {
            (Some(min), Some(max)) if min == max => format!("exactly {}", self.show(min)),
            (Some(min), Some(max)) => {
                let (factor, suffix) = self.scale(max.abs().max(min.abs()));
                format!("{} to {}{suffix}", trimmed(min * factor, 4), trimmed(max * factor, 4))
            }
            (Some(min), None) => format!("at least {}", self.show(min)),
            (None, Some(max)) => format!("at most {}", self.show(max)),
            (None, None) => "any".into(),
        }
    }
}

/// At most `decimals` places, with no trailing zeros. What would round to nothing keeps its digits.
pub fn trimmed(value: f64, decimals: usize) -> String {
    if value.abs() >= 1e12 {
        return format!("{value:.2e}");
    }
    let text = format!("{value:.decimals$}");
    let text = if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text };
    if text == "-0" { "0".into() } else { text.into() }
}

/// How the moments of a recording are written: always from its start, and all in one unit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Notation {
    Seconds,
    /// For radar video.
    Microseconds,
}

impl Notation {
    /// For a transmission of this many seconds. No audible one is as short as the longest radar reply.
    pub fn of_length(seconds: f64) -> Self {
        if seconds > 0.0 && seconds < 0.005 { Self::Microseconds } else { Self::Seconds }
    }

    /// `12.250 s`, `35.2 µs`.
    pub fn show(self, seconds: f64) -> String {
        match self {
            Self::Seconds => format!("{:.3} s", seconds.max(0.0)),
            Self::Microseconds => format!("{} µs", trimmed(seconds.max(0.0) * 1e6, 2)),
        }
    }
}

/// A moment in audio.
pub fn moment(seconds: f64) -> String {
    Notation::Seconds.show(seconds)
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn suffixes_scale_exactly() {
        for (unit, text, value) in [
            (Unit::Seconds, "250ms", 0.25),
            (Unit::Seconds, "36µs", 36e-6),
            (Unit::Seconds, "36 US", 36e-6),
            (Unit::Seconds, "1.5min", 90.0),
            (Unit::Hertz, "2.2kHz", 2200.0),
            (Unit::Hertz, "44.1k", 44100.0),
            (Unit::Hertz, "2e7", 2e7),
            (Unit::Decibels, "-3 dBFS", -3.0),
        ] {
            assert_eq!(unit.parse(text), Ok(value), "{text}");
        }
    }

    #[test]
    fn nonsense_is_refused() {
        for text in ["NaN", "inf", "1e999", "", "4 Hz", "1,5", "--3"] {
            assert!(Unit::Seconds.parse(text).is_err(), "{text}");
        }
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(256))]
        #[test]
        fn whatever_parses_is_finite(text in "[-+0-9.eEkmsµHz ]{0,10}|\\PC{0,8}") {
            for unit in Unit::ALL {
                prop_assert!(unit.parse(&text).map_or(true, f64::is_finite));
            }
        }
    }
}
