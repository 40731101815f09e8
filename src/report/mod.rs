//! The outcome of a verification, and a file for each format that it is written in.

pub(crate) mod html;
pub(crate) mod junit;
pub(crate) mod layout;
mod series;
pub(crate) mod text;
pub(crate) mod words;
mod zoom;

use std::fmt;

use serde::{Deserialize, Serialize};

pub(crate) use series::{Point, Series};
pub(crate) use zoom::{Drawn, Zoom};

use crate::units::{Notation, Unit};

/// Where the uncertainty is under this share of the allowed range, a value that reaches the limit within it passes.
pub(crate) const ALLOWANCE: f64 = 0.01;

/// The outcome of a check, a transmission or a whole report. They sort from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Verdict {
    /// Inside the limits by the uncertainty; or on them, where that is under 1 % of the allowed range.
    Pass,
    /// The recording cannot tell.
    Inconclusive,
    /// Outside the limits by more than the uncertainty.
    Fail,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Pass => "PASS",
            Self::Inconclusive => "INCONCLUSIVE",
            Self::Fail => "FAIL",
        })
    }
}

/// The least and greatest that a limit allows, both included. A missing end is open.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bounds {
    /// The least allowed.
    pub min: Option<f64>,
    /// The greatest allowed.
    pub max: Option<f64>,
}

/// The least and greatest of the values measured.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measured {
    /// The least.
    pub min: f64,
    /// The greatest.
    pub max: f64,
}

/// One limit, held against every element that it applies to.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Check {
    /// A fixed name, such as `tone-duration`.
    pub id: String,
    /// Where the limit comes from.
    pub clause: String,
    /// Of `limit`, `measured`, `uncertainty` and `margin`.
    pub unit: Unit,
    /// What is allowed.
    pub limit: Bounds,
    /// What was found, if anything could be measured.
    pub measured: Option<Measured>,
    /// The true least and greatest lie within this of the measured ones.
    pub uncertainty: f64,
    /// How far the worst element lies inside its nearest limit; negative outside.
    pub margin: Option<f64>,
    /// When the worst element came, in seconds from the start of the recording.
    pub worst_at: Option<f64>,
    /// The outcome.
    pub verdict: Verdict,
    /// Unless the check passed: what is wrong, or why it cannot be told and what would help.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    /// The part of the reason that says what would help.
    #[serde(skip)]
    pub(crate) advice: Option<String>,
    /// The limit, and for a check of form what was found, in words.
    #[serde(skip)]
    pub(crate) limit_text: String,
    #[serde(skip)]
    pub(crate) found_text: Option<String>,
}

/// One signal in a recording, judged by one profile.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Transmission {
    /// The recording that it is in.
    pub file: String,
    /// The name of the profile.
    pub profile: String,
    /// When it starts, in seconds from the start of the recording.
    pub start: f64,
    /// When it ends.
    pub end: f64,
    /// The worst verdict of its checks.
    pub verdict: Verdict,
    /// In a capture of I and Q whose tuning is known: its carrier, or the middle of its two tones, in hertz.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub radio_frequency: Option<f64>,
    /// What it says, if it is Morse, a call or a message.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub text: Option<String>,
    /// What was noticed and not judged.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// In the order of the profile.
    pub checks: Vec<Check>,
    /// What was heard in or near it and is not held against it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) set_aside: Vec<SetAside>,
    #[serde(skip)]
    pub(crate) said: Option<crate::recognition::measure::Said>,
    /// How many tones or pulses it has; none for a swept or digital signal.
    #[serde(skip)]
    pub(crate) elements: usize,
    /// Every element's values, kept only for pictures and comparisons.
    #[serde(skip)]
    pub(crate) series: Vec<Series>,
    /// For a radar reply: each pulse's start and end, in real seconds after the trigger or the first pulse.
    #[serde(skip)]
    pub(crate) pulses: Vec<(f64, f64)>,
    /// The samples at each fault, kept only for pictures.
    #[serde(skip)]
    pub(crate) zooms: Vec<Zoom>,
    #[serde(skip)]
    pub(crate) spectrum: Option<crate::recognition::measure::Spectrum>,
    #[serde(skip)]
    pub(crate) phase: Option<crate::recognition::measure::PhasePicture>,
}

/// Sounds of one cause, from the first to the last.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct SetAside {
    pub what: String,
    pub start: f64,
    pub end: f64,
}

impl Transmission {
    /// The verdict is that of the checks, and nothing else sets it.
    pub(crate) fn new(profile: &str, start: f64, end: f64, checks: Vec<Check>) -> Self {
        let (file, text, notes, set_aside, said, elements, series, pulses, zooms) = Default::default();
        let verdict = checks.iter().map(|check| check.verdict).max().unwrap_or(Verdict::Inconclusive);
        let (profile, radio_frequency, spectrum) = (profile.into(), None, None);
        Self {
            file,
            profile,
            start,
            end,
            verdict,
            text,
            notes,
            checks,
            set_aside,
            said,
            elements,
            series,
            pulses,
            zooms,
            radio_frequency,
            spectrum,
            phase: None,
        }
    }

    pub(crate) fn notation(&self) -> Notation {
        Notation::of_length(self.end - self.start)
    }

    /// The check with this id, if it was made.
    pub fn check(&self, id: &str) -> Option<&Check> {
        self.checks.iter().find(|check| check.id == id)
    }
}

/// One recording that was examined.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Input {
    /// As it was named; `-` for standard input or samples in memory.
    pub path: String,
    /// Samples a second.
    pub rate: u32,
    /// How many channels it has.
    pub channels: usize,
    /// Its length, in samples of one channel.
    pub frames: u64,
    /// The channel that was judged, counted from 1.
    pub channel: usize,
    /// The worst verdict of its transmissions. With none, or if it could not be read, it fails.
    pub verdict: Verdict,
    /// How its samples are stored.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub codec: String,
    /// Of I and Q: the radio frequency that the capture starts tuned to, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub centre_frequency: Option<f64>,
    /// Of the whole file, if it was asked for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub sha256: Option<String>,
    /// What is odd about it.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// Why it could not be read.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// If no signal was found in it: what it holds instead.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) heard: Option<String>,
    /// How many of the report's results are its own.
    #[serde(skip)]
    pub(crate) results: usize,
    #[serde(skip)]
    pub(crate) overview: Option<crate::analysis::Overview>,
}

impl Input {
    pub(crate) fn new(path: &str, rate: u32, channels: usize) -> Self {
        let (codec, sha256, warnings, error, heard, overview) = Default::default();
        let (path, verdict) = (path.into(), Verdict::Fail);
        Self {
            path,
            rate,
            channels,
            frames: 0,
            channel: 1,
            verdict,
            codec,
            centre_frequency: None,
            sha256,
            warnings,
            error,
            heard,
            results: 0,
            overview,
        }
    }

    pub(crate) fn seconds(&self) -> f64 {
        self.frames as f64 / f64::from(self.rate.max(1))
    }
}

/// What the verifier was told.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Settings {
    pub profile: Option<String>,
    pub clock_ppm: f64,
    pub channel: Option<usize>,
    pub stretch: Option<f64>,
    pub carrier: Option<f64>,
    pub power: Option<f64>,
}

fn as_object<S: serde::Serializer>(notes: &[(String, String)], serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_map(notes.iter().map(|(name, note)| (name, note)))
}

/// What was found in one or more recordings. It displays as the text report.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Report {
    schema: u32,
    version: &'static str,
    /// The worst verdict of the files.
    pub verdict: Verdict,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) settings: Option<Settings>,
    /// What the user has added, in the user's order.
    #[serde(skip_serializing_if = "Vec::is_empty", serialize_with = "as_object")]
    pub(crate) notes: Vec<(String, String)>,
    /// The recordings.
    pub files: Vec<Input>,
    /// Every transmission, file by file and in order of time.
    pub results: Vec<Transmission>,
}

impl Report {
    pub(crate) fn empty() -> Self {
        Self {
            schema: 1,
            version: env!("CARGO_PKG_VERSION"),
            verdict: Verdict::Pass,
            settings: None,
            notes: Vec::new(),
            files: Vec::new(),
            results: Vec::new(),
        }
    }

    pub(crate) fn of(mut input: Input, mut results: Vec<Transmission>) -> Self {
        input.verdict = results.iter().map(|result| result.verdict).max().unwrap_or(Verdict::Fail);
        input.results = results.len();
        results.iter_mut().for_each(|result| result.file.clone_from(&input.path));
        Self { verdict: input.verdict, files: vec![input], results, ..Self::empty() }
    }

    /// For a report on one recording whose earlier transmissions, with this worst verdict, were given and not kept.
    pub(crate) fn no_better_than(mut self, forgotten: Option<Verdict>) -> Self {
        self.verdict = forgotten.map_or(self.verdict, |worst| worst.max(self.verdict));
        self.files[0].verdict = self.verdict;
        self
    }

    pub(crate) fn unreadable(path: &str, error: &dyn fmt::Display) -> Self {
        Self::of(Input { error: Some(error.to_string()), ..Input::new(path, 0, 0) }, Vec::new())
    }

    /// For what a monitor heard of a transmission that did not end as it should.
    pub(crate) fn cut_short(&mut self, why: &str) {
        self.append(Self::unreadable("the transmission", &why));
    }

    pub(crate) fn append(&mut self, other: Self) {
        self.verdict = self.verdict.max(other.verdict);
        self.settings = self.settings.take().or(other.settings);
        self.files.extend(other.files);
        self.results.extend(other.results);
    }

    /// Each recording with its own transmissions.
    pub(crate) fn by_file(&self) -> impl Iterator<Item = (&Input, &[Transmission])> {
        self.files.iter().scan(&self.results[..], |rest, file| {
            let (own, later) = rest.split_at(file.results.min(rest.len()));
            *rest = later;
            Some((file, own))
        })
    }

    /// The report as `seatone verify --json` prints it.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report holds only strings, numbers and lists")
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&anstream::adapter::strip_str(&text::render(self, layout::Width::ANY)).to_string())
    }
}
