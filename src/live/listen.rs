//! Verifies what comes in on a sound input, and reports each transmission as it ends.

use std::fs::File;
use std::io::BufWriter;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::JoinHandle;
use std::time::Duration;

use crate::audio::Spec;
use crate::audio::device::Capture;
use crate::error::{Error, Result};
use crate::output::{Existing, NewFile};
use crate::recognition::Waiting;
use crate::report::{Transmission, Verdict};
use crate::units::Decibels;
use crate::verifier::{Options, Verifier};

/// A recording stops a little short of what a WAV header can state.
const MOST_RECORDED_BYTES: u64 = (4 << 30) - (1 << 20);
/// A channel is clear once it has been under the busy level for this many seconds.
const CLEAR_AFTER: f64 = 0.5;
/// How long after the last sample is played it may still be on its way to the input.
const LOOP_DELAY: Duration = Duration::from_millis(600);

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

pub struct Listener {
    pub capture: Capture,
    verifier: Verifier,
    recorder: Option<Recorder>,
}

impl Listener {
    pub fn open(input: Option<&str>, options: &Options, record: Option<(&Path, Existing)>) -> Result<Self> {
        let file = record.map(|(path, existing)| NewFile::create(path, existing)).transpose()?;
        let capture = Capture::open(input)?;
        let spec = Spec { rate: capture.info.rate, channels: capture.info.channels, ..Spec::default() };
        let verifier = Verifier::for_spec(&capture.info.name, &spec, &Options { forgets: true, ..options.clone() })?;
        Ok(Self { recorder: file.map(|file| Recorder::new(file, &spec)).transpose()?, capture, verifier })
    }

    /// Listens while `goes_on` says so of each block. Returns the worst verdict, or `None` if nothing was heard.
    /// The recording is kept even if the input is lost.
    pub fn run(mut self, goes_on: &mut dyn FnMut(&[f32]) -> bool, tell: &dyn Fn(Heard)) -> Result<Option<Verdict>> {
        let (mut block, mut worst) = (Vec::new(), None);
        let outcome = loop {
            if let Err(error) = self.capture.read(&mut block) {
                break Err(error);
            }
            if self.capture.take_overrun() {
                tell(Heard::Warning("the input lost samples, which can make a good signal fail; close busy programs"));
            }
            if self.recorder.as_mut().map(|recorder| recorder.push(&block)).transpose()? == Some(false) {
                self.recorder.take().map(Recorder::finish).transpose()?;
                tell(Heard::Warning("the recording has reached the 4 GiB that a WAV file holds, and ends here"));
            }
            self.verifier.push(&block);
            worst = worst.max(report(&mut self.verifier, tell));
            if !goes_on(&block) {
                break Ok(());
            }
        };
        self.verifier.end();
        worst = worst.max(report(&mut self.verifier, tell));
        self.recorder.map(Recorder::finish).transpose()?;
        outcome.map(|()| worst)
    }
}

#[derive(Default)]
struct Traffic {
    /// Samples since the input was last over the busy level.
    quiet: AtomicU64,
    is_busy: AtomicBool,
    is_over: AtomicBool,
}

/// A listener that runs beside a transmission.
pub struct Monitor {
    traffic: Arc<Traffic>,
    clear_after: u64,
    thread: JoinHandle<Result<Option<Verdict>>>,
}

impl Monitor {
    pub fn start(listener: Listener, busy_level: Decibels, tell: impl Fn(Heard) + Send + 'static) -> Self {
        let (info, traffic) = (&listener.capture.info, Arc::<Traffic>::default());
        let (channels, clear_after) =
            (info.channels, (CLEAR_AFTER * f64::from(info.rate)) as u64 * info.channels as u64);
        let shared = traffic.clone();
        let mut goes_on = move |block: &[f32]| {
            // From the spread of each channel, so that an offset is no signal.
            let spread = |channel: usize| {
                let samples = || block.iter().skip(channel).step_by(channels).map(|&sample| f64::from(sample));
                crate::analysis::stats::mean(samples()).1 * (samples().count() as f64).sqrt()
            };
            if !block.is_empty() {
                let is_busy = (0..channels).any(|channel| spread(channel) > busy_level.amplitude());
                shared.is_busy.store(is_busy, Relaxed);
                shared.quiet.store(if is_busy { 0 } else { shared.quiet.load(Relaxed) + block.len() as u64 }, Relaxed);
            }
            !shared.is_over.load(Relaxed)
        };
        Self { traffic, clear_after, thread: std::thread::spawn(move || listener.run(&mut goes_on, &tell)) }
    }

    pub fn is_busy(&self) -> bool {
        self.traffic.is_busy.load(Relaxed)
    }

    /// An input that has failed says nothing of the channel, so that is an error.
    pub fn is_clear(&self) -> Result<bool> {
        match self.thread.is_finished() {
            true => {
                Err(Error::Device("the monitor input has failed, so the channel may be busy; check the input".into()))
            }
            false => Ok(self.traffic.quiet.load(Relaxed) >= self.clear_after),
        }
    }

    /// With `is_whole`, first waits for the end of the signal to come round.
    pub fn finish(self, is_whole: bool) -> Result<Option<Verdict>> {
        if is_whole {
            std::thread::sleep(LOOP_DELAY);
        }
        self.traffic.is_over.store(true, Relaxed);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
