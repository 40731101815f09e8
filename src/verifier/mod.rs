//! From samples to a report: the one path for files, pipes, the sound card and the library.
//!
//! The [`frontend`] gives each [`channel`] its samples, in which analysis and recognition find transmissions; a
//! capture of I and Q has one for each of its [`stations`]. The [`selector`] has each judged once it has ended, and
//! chooses the channel that the report is about.

mod bursts;
mod channel;
pub mod decode;
mod feed;
mod frontend;
mod judged;
mod options;
mod selector;
mod spool;
mod stations;
mod zoom;

use std::path::Path;

pub(crate) use frontend::{Block, Frontend};
pub use options::Options;

use crate::audio::{Origin, Recording, Spec};
use crate::cores;
use crate::error::{Result, invalid};
use crate::recognition::Waiting;
use crate::report::{Input, Report, Transmission};
use crate::units::Seconds;
use selector::Selector;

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
    pub(crate) input: Input,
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
        let front = Frontend::new(spec, options)?;
        let codec = if spec.baseband { format!("{}, I and Q", spec.codec) } else { spec.codec.clone() };
        let centre_frequency = spec.centres.first().filter(|_| spec.baseband).map(|(_, centre)| centre.0);
        let input = Input { codec, centre_frequency, ..Input::new(name, spec.rate, spec.channels) };
        Ok(Self {
            selector: Selector::new(&front, spec, options),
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
    pub fn finish(mut self) -> Report {
        self.end();
        self.input.warnings.extend(self.front.warnings());
        self.selector.finish(self.input)
    }

    /// Ends the recording, and with it every transmission.
    pub(crate) fn end(&mut self) {
        if !self.selector.has_ended {
            self.front.push(None, &mut self.block);
            self.selector.push(&mut self.block);
            self.selector.end();
        }
    }

    /// The transmissions that have ended since the last call.
    pub(crate) fn take_ended(&mut self) -> Vec<Transmission> {
        self.selector.take_ended(&self.input.path)
    }

    /// The transmissions that have fallen silent since the last call, and that wait long for what may follow.
    pub(crate) fn take_waiting(&mut self) -> Vec<Waiting> {
        self.selector.take_waiting()
    }

    /// Takes whole frames from `read` until it returns false. With cores to spare, analysis runs behind the reading.
    pub(crate) fn drain(&mut self, read: &mut dyn FnMut(&mut Vec<f32>) -> Result<bool>) -> Result<()> {
        /// Samples handed over at a time: enough to be worth another thread's while.
        const HANDOVER: usize = 1 << 16;
        let mut samples = Vec::new();
        while read(&mut samples)? {
            self.front.push(Some(&samples), &mut self.block);
            if self.block.len() >= HANDOVER {
                self.selector.team.grow_to(cores::share());
                self.selector.push(&mut self.block);
            }
        }
        Ok(())
    }
}

pub(crate) fn verify_origin(origin: &Origin, options: &Options) -> Result<Report> {
    verify_with_progress(origin, options, &|_| ())
}

/// `progress` is told how much audio has been read.
pub(crate) fn verify_with_progress(origin: &Origin, options: &Options, progress: &dyn Fn(Seconds)) -> Result<Report> {
    let mut recording = Recording::open(origin)?;
    let mut verifier = Verifier::for_spec(&origin.path.to_string_lossy(), &recording.spec, options)?;
    verifier.drain(&mut |samples| {
        progress(Seconds(recording.frames as f64 / f64::from(recording.spec.rate)));
        recording.read(samples)
    })?;
    (verifier.input.warnings, verifier.input.sha256) = (recording.warnings(), recording.sha256());
    Ok(verifier.finish())
}

/// Measures and judges a recording: WAV, FLAC, MP3, Ogg Vorbis, AAC, AIFF or SigMF.
pub fn verify_file(path: impl AsRef<Path>, options: &Options) -> Result<Report> {
    verify_origin(&Origin::file(path), options)
}

/// Programs move and share verifiers between threads.
const _: () = {
    const fn is_shareable<T: Send + Sync>() {}
    is_shareable::<Verifier>();
};
