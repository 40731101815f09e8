//! From samples to a report.
//!
//! [`front`] gives each channel's samples to an [`examiner`], where [`family`] recognises signals among what
//! analysis found and [`judge`] holds them against their limits. [`selector`] makes one report of all channels.

mod channel;
mod frontend;
mod selector;

use std::path::Path;
use std::sync::mpsc;

use serde::Serialize;

use crate::analysis::Pace;
use crate::audio::{Origin, Recording, Spec};
use crate::error::{Result, invalid};
use crate::profile::Profile;
use crate::recognition::measure::{self, Found};
use crate::report::{Input, Report, Transmission};
pub(crate) use frontend::{Block, Frontend};
use selector::{Outcome, Selector};

#[derive(Clone, Debug, Default)]
pub(crate) enum Sought {
    Profile(Profile),
    /// Every signal that seatone knows.
    #[default]
    Any,
    /// Whatever can be read: Morse, calls and messages.
    Text,
}

impl Sought {
    fn is_any(&self) -> bool {
        matches!(self, Self::Any)
    }

    fn wants(&self, found: &Found) -> bool {
        match self {
            Self::Profile(profile) => profile.kind() == found.profile.kind(),
            Self::Any => true,
            Self::Text => found.said.is_some(),
        }
    }
}

/// What to verify a recording against. By default every known signal is sought and judged by its current rule.
#[derive(Clone, Debug, Default)]
pub struct Options {
    pub(crate) sought: Sought,
    pub(crate) channel: Option<usize>,
    pub(crate) clock_ppm: f64,
    pub(crate) stretch: Option<f64>,
    /// Keep every element's values and a picture of the audio.
    pub(crate) keeps_detail: bool,
    pub(crate) pace: Pace,
    /// Seconds at either end of the recording that may be its codec's silence.
    pub(crate) margin: f64,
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

/// Measures and judges audio that is pushed to it block by block. The size of the blocks changes nothing.
///
/// ```
/// use seatone::{Options, Verdict, Verifier};
///
/// let mut verifier = Verifier::new(8000, 1, &Options::default())?;
/// verifier.push(&[0.0; 8000]);
/// assert_eq!(verifier.finish().verdict, Verdict::Fail); // Silence is no alarm.
/// # Ok::<(), seatone::Error>(())
/// ```
pub struct Verifier {
    front: Frontend,
    block: Block,
    selector: Selector,
    input: Input,
    /// The part of a frame that the last block ended in.
    partial: Vec<f32>,
}

impl Verifier {
    /// For `channels` interleaved channels at `rate` samples a second.
    pub fn new(rate: u32, channels: usize, options: &Options) -> Result<Self> {
        if rate == 0 || channels == 0 {
            invalid!("audio needs a sample rate and at least one channel");
        }
        Self::for_spec("-", &Spec { rate, channels, ..Spec::default() }, options)
    }

    pub(crate) fn for_spec(name: &str, spec: &Spec, options: &Options) -> Result<Self> {
        options.check()?;
        let options = &Options { margin: f64::from(spec.margin) / f64::from(spec.rate), ..options.clone() };
        let front = Frontend::new(spec, options)?;
        let codec = if spec.baseband { format!("{}, I and Q", spec.codec) } else { spec.codec.clone() };
        let input = Input { codec, ..Input::new(name, spec.rate, spec.channels) };
        Ok(Self {
            selector: Selector::new(&front, options),
            front,
            block: Block::default(),
            input,
            partial: Vec::new(),
        })
    }

    /// Takes the next interleaved samples, full scale being 1. One that is not a finite number counts as silence.
    pub fn push(&mut self, samples: &[f32]) {
        for piece in samples.chunks(1 << 15) {
            let mut whole = std::mem::take(&mut self.partial);
            whole.extend(piece.iter().map(|&sample| if sample.abs() < 1e12 { sample } else { 0.0 }));
            let count = whole.len() - whole.len() % self.input.channels;
            self.front.push(Some(&whole[..count]), &mut self.block);
            self.selector.push(&mut self.block);
            whole.drain(..count);
            self.partial = whole;
        }
    }

    /// Ends the recording and judges it.
    pub fn finish(self) -> Report {
        self.conclude().report
    }

    fn end(&mut self) {
        self.front.push(None, &mut self.block);
        self.selector.push(&mut self.block);
        self.selector.end();
    }

    fn conclude(mut self) -> Outcome {
        self.end();
        self.selector.finish(self.input)
    }

    /// The transmissions that have ended since the last call.
    pub(crate) fn take_ended(&mut self) -> Vec<Transmission> {
        self.selector.take_ended(&self.input.path)
    }

    /// Ends the recording, and gives the transmissions that [`Verifier::take_ended`] has not.
    pub(crate) fn take_rest(&mut self) -> Vec<Transmission> {
        self.end();
        self.take_ended()
    }

    /// Takes whole frames from `read` until it returns false. Reading and decimating run beside the analysis.
    pub(crate) fn drain(&mut self, mut read: impl FnMut(&mut Vec<f32>) -> Result<bool>) -> Result<()> {
        /// Samples handed over at a time: enough that the threads seldom have to wake each other.
        const HANDOVER: usize = 1 << 18;
        /// Blocks that may wait, so that reading goes on while the analysis is being woken.
        const QUEUE: usize = 4;
        let (selector, (full, to_examine), (spent, to_fill)) =
            (&mut self.selector, mpsc::sync_channel::<Block>(QUEUE), mpsc::channel());
        std::thread::scope(|scope| {
            scope.spawn(move || {
                for mut block in to_examine {
                    selector.push(&mut block);
                    let _ = spent.send(block);
                }
            });
            let (full, mut samples) = (full, Vec::new());
            while read(&mut samples)? {
                self.front.push(Some(&samples), &mut self.block);
                if self.block.len() >= HANDOVER
                    && full.send(std::mem::replace(&mut self.block, to_fill.try_recv().unwrap_or_default())).is_err()
                {
                    break;
                }
            }
            Ok(())
        })
    }
}

fn examine(origin: &Origin, options: &Options) -> Result<Outcome> {
    let mut recording = Recording::open(origin)?;
    let mut verifier = Verifier::for_spec(&origin.path.to_string_lossy(), &recording.spec, options)?;
    verifier.drain(|samples| recording.read(samples))?;
    (verifier.input.warnings, verifier.input.sha256) = (recording.warnings(), recording.sha256());
    Ok(verifier.conclude())
}

pub(crate) fn verify_origin(origin: &Origin, options: &Options) -> Result<Report> {
    examine(origin, options).map(|outcome| outcome.report)
}

/// Measures and judges a recording: WAV, FLAC, MP3, Ogg Vorbis, AAC, AIFF or SigMF.
pub fn verify_file(path: impl AsRef<Path>, options: &Options) -> Result<Report> {
    verify_origin(&Origin::file(path), options)
}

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
    /// `morse`, `dsc`, `nbdp` or `navtex`.
    pub kind: &'static str,
    /// What it says; for a call, in plain words.
    pub text: String,
    /// The tone, or the centre between the two tones, in hertz.
    pub frequency: f64,
    /// Of Morse, the speed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub wpm: Option<f64>,
    /// Of a call: from one format specifier to the error-check character.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub symbols: Option<Vec<u8>>,
    /// Of a call: its error check confirms it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ecc_ok: Option<bool>,
}

/// What a recording says, and the warnings about it.
pub(crate) fn decode_origin(origin: &Origin, options: &Options) -> Result<(Vec<Decoded>, Vec<String>)> {
    let Outcome { mut report, said } = examine(origin, &Options { sought: Sought::Text, ..options.clone() })?;
    let decoded = report.results.into_iter().zip(said).filter_map(|(result, said)| {
        let measure::Said { kind, text, symbols, ecc_ok, wpm, frequency } = said?;
        Some(Decoded {
            file: result.file,
            start: result.start,
            end: result.end,
            kind,
            text,
            frequency,
            wpm,
            symbols,
            ecc_ok,
        })
    });
    Ok((decoded.collect(), report.files.remove(0).warnings))
}

/// Reads the Morse, DSC calls, and NB-DP and NAVTEX messages in a recording, in order of time.
pub fn decode_file(path: impl AsRef<Path>) -> Result<Vec<Decoded>> {
    decode_origin(&Origin::file(path), &Options::default()).map(|(decoded, _)| decoded)
}
