//! Verifies what comes in on a sound input, and reports each transmission as it ends.

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;

use crate::audio::Spec;
use crate::audio::device::Capture;
use crate::error::{Error, Result};
use crate::output::{Existing, NewFile};
use crate::recognition::Waiting;
use crate::report::{Report, Transmission, Verdict};
use crate::verifier::{Options, Verifier};

/// A recording stops a little short of what a WAV header can state.
const MOST_RECORDED_BYTES: u64 = (4 << 30) - (1 << 20);

pub enum Heard<'a> {
    Transmission(&'a Transmission),
    Waiting(&'a Waiting),
    Warning(&'a str),
}

/// Tells what has ended since the last call, and returns its worst verdict.
pub fn report(verifier: &mut Verifier, tell: &dyn Fn(Heard)) -> Option<Verdict> {
    verifier.take_waiting().iter().for_each(|waiting| tell(Heard::Waiting(waiting)));
    let ended = verifier.take_ended();
    ended.iter().for_each(|transmission| tell(Heard::Transmission(transmission)));
    ended.iter().map(|transmission| transmission.verdict).max()
}

struct Recorder {
    file: NewFile,
    writer: hound::WavWriter<BufWriter<File>>,
}

fn io_error(error: hound::Error) -> std::io::Error {
    if let hound::Error::IoError(cause) = error { cause } else { std::io::Error::other(error) }
}

impl Recorder {
    fn new(mut file: NewFile, spec: &Spec) -> Result<Self> {
        let spec = hound::WavSpec {
            channels: spec.channels as u16,
            sample_rate: spec.rate,
            bits_per_sample: 24,
            sample_format: hound::SampleFormat::Int,
        };
        let writer = file
            .file()
            .try_clone()
            .and_then(|copy| hound::WavWriter::new(BufWriter::new(copy), spec).map_err(io_error));
        Ok(Self { writer: writer.map_err(Error::writing(file.path()))?, file })
    }

    /// False once the file is full.
    fn push(&mut self, samples: &[f32]) -> Result<bool> {
        let written = samples.iter().try_for_each(|sample| {
            self.writer.write_sample((sample * 8_388_608.0).round().clamp(-8_388_608.0, 8_388_607.0) as i32)
        });
        written.map_err(|error| Error::writing(self.file.path())(io_error(error)))?;
        Ok(3 * u64::from(self.writer.len()) < MOST_RECORDED_BYTES)
    }

    fn finish(self) -> Result<()> {
        self.writer.finalize().map_err(|error| Error::writing(self.file.path())(io_error(error)))?;
        self.file.commit()
    }
}

/// What a listener does after a block.
#[derive(Clone, Copy, PartialEq)]
pub enum Next {
    GoOn,
    /// Judges what has come, and takes what follows for a recording of its own.
    Part,
    End,
}

/// All that a listener has heard.
pub struct Hearing {
    /// Of the transmissions, if there were any.
    pub worst: Option<Verdict>,
    /// Parts in which there was none.
    pub silent_parts: usize,
    /// Whole, unless the options forget.
    pub report: Report,
    /// Whether the input lasted. What had come is judged in any case.
    pub outcome: Result<()>,
}

pub struct Listener {
    pub capture: Capture,
    spec: Spec,
    options: Options,
    verifier: Verifier,
    recorder: Option<Recorder>,
}

impl Listener {
    pub fn open(input: Option<&str>, options: Options, record: Option<(&Path, Existing)>) -> Result<Self> {
        let file = record.map(|(path, existing)| NewFile::create(path, existing)).transpose()?;
        let capture = Capture::open(input)?;
        let spec = Spec { rate: capture.info.rate, channels: capture.info.channels, ..Spec::default() };
        let verifier = Verifier::for_spec(&capture.info.name, &spec, &options)?;
        let recorder = file.map(|file| Recorder::new(file, &spec)).transpose()?;
        Ok(Self { capture, spec, options, verifier, recorder })
    }

    /// Listens until `next` says otherwise of a block. The recording is kept even if the input is lost.
    pub fn run(mut self, next: &mut dyn FnMut(&[f32]) -> Next, tell: &dyn Fn(Heard)) -> Result<Hearing> {
        let mut all = Hearing { worst: None, silent_parts: 0, report: Report::empty(), outcome: Ok(()) };
        for number in 1.. {
            let mut worst = None;
            let ending = self.hear_part(next, tell, &mut worst);
            let is_last = !matches!(ending, Ok(Next::Part));
            self.verifier.end();
            worst = worst.max(report(&mut self.verifier, tell));
            (all.worst, all.silent_parts) = (all.worst.max(worst), all.silent_parts + usize::from(worst.is_none()));

            let fresh = Verifier::for_spec(&self.capture.info.name, &self.spec, &self.options)?;
            let mut ended = std::mem::replace(&mut self.verifier, fresh);
            if number > 1 || !is_last {
                ended.input.path += &format!(", sending {number}");
            }
            if !self.options.forgets {
                all.report.append(ended.finish());
            }
            if is_last {
                all.outcome = ending.map(drop);
                break;
            }
        }
        self.recorder.map(Recorder::finish).transpose()?;
        Ok(all)
    }

    fn hear_part(
        &mut self,
        next: &mut dyn FnMut(&[f32]) -> Next,
        tell: &dyn Fn(Heard),
        worst: &mut Option<Verdict>,
    ) -> Result<Next> {
        let mut block = Vec::new();
        loop {
            self.capture.read(&mut block)?;
            if self.capture.take_overrun() {
                tell(Heard::Warning("the input lost samples, which can make a good signal fail; close busy programs"));
            }
            if self.recorder.as_mut().map(|recorder| recorder.push(&block)).transpose()? == Some(false) {
                self.recorder.take().map(Recorder::finish).transpose()?;
                tell(Heard::Warning("the recording has reached the 4 GiB that a WAV file holds, and ends here"));
            }
            self.verifier.push(&block);
            *worst = (*worst).max(report(&mut self.verifier, tell));
            match next(&block) {
                Next::GoOn => {}
                ending => return Ok(ending),
            }
        }
    }
}
