//! From samples to sounds. Analysis describes what is there, and knows nothing of what is legal. It never
//! sees a timeline, render arguments or file metadata.

pub mod beacon;
mod buffer;
pub mod cw;
mod decimate;
mod estimate;
pub mod fsk;
mod kernels;
pub mod morse;
mod overview;
pub mod radio;
mod sound;
mod spectrum;
pub mod stats;
mod survey;
mod sweep;
#[cfg(test)]
pub mod testing;
mod tones;
mod video;
pub mod wideband;

pub use decimate::{Decimator, HIGHEST_TONE};
pub use estimate::Estimate;
pub use overview::Overview;
pub use sound::{Boundary, ECHO_DELAY, ECHO_LEVEL, Echo, Edge, Excursion, Glide, Pitch, Sound, Sweep};
pub use survey::{Prevailing, Survey};
pub use tones::{LOWEST_TONE, NOISE_BANDWIDTH};
pub use video::{LOWEST_RATE as LOWEST_VIDEO_RATE, PulseFinder};
pub use wideband::{Sampler, Snapshot};

use buffer::SampleBuffer;
use fsk::{FskFinder, Message, Modes};
use spectrum::{Frame, Frames, Periodogram};
use sweep::SweepFinder;

/// Under this rate, in hertz, no audible signal fits.
const LOWEST_RATE: f64 = 1000.0;
/// What ended this many seconds before the end of a stretch, the next cannot change.
const SETTLING: f64 = 0.05;
/// Seconds for which a snapshot is kept: longer than a sound whose harmonics are measured.
const SNAPSHOT_MEMORY: f64 = 1.0;

/// How soon results are wanted. Sooner costs speed, as the stretches of audio overlap more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Pace {
    /// For a verdict, which waits some seconds for what may follow in any case.
    #[default]
    Measured,
    /// For a receiver, which must know within half a second that a tone has ended.
    Prompt,
}

impl Pace {
    /// The frames in a stretch, and how many it looks beyond either end.
    fn frames(self) -> (i64, i64) {
        [(128, 18), (6, 12)][self as usize]
    }
}

/// What to listen for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Wanted {
    pub tones: bool,
    /// Only with `tones`.
    pub sweeps: bool,
    pub fsk: Option<Modes>,
    /// To be copied, not measured.
    pub morse: Option<cw::Lock>,
    /// Of 406 MHz beacons, from a discriminator.
    pub bursts: bool,
    pub pace: Pace,
    /// Seconds of silence that a codec may have put before and after the recording.
    pub margin: f64,
}

/// What has been found and not yet taken.
#[derive(Default)]
pub struct Findings {
    pub sounds: Vec<Sound>,
    pub sweeps: Vec<Sweep>,
    pub messages: Vec<Message>,
    pub passages: Vec<cw::Passage>,
    pub bursts: Vec<beacon::Burst>,
}

impl Findings {
    /// Of all that may be claimed.
    pub fn count(&self) -> usize {
        self.sounds.len() + self.sweeps.len() + self.messages.len() + self.bursts.len()
    }
}

/// How far analysis has come.
#[derive(Clone, Debug, Default)]
pub struct Progress {
    /// Every sound that ended before this time has been given.
    pub heard: f64,
    /// The sounds that go on, and when the sweep began that does.
    pub sounding: Vec<Sound>,
    pub sweeping: Option<f64>,
    /// No digital message or burst that starts before this time is still to come.
    pub calls_heard: f64,
    /// When the broadcast began that is being read.
    pub broadcast: Option<f64>,
}

/// One channel at the working rate. The results do not depend on how the samples are cut into blocks.
pub struct Analyser {
    wanted: Wanted,
    buffer: SampleBuffer,
    periodogram: Periodogram,
    frames: Vec<Frame>,
    /// The number of `frames[0]`, and of the first frame of the next stretch.
    first_frame: i64,
    next_frame: i64,
    context: i64,
    stitcher: tones::Stitcher,
    sweeps: SweepFinder,
    fsk: Option<FskFinder>,
    skimmer: Option<cw::Skimmer>,
    bursts: Option<beacon::Listener>,
    snapshots: Vec<Snapshot>,
}

impl Analyser {
    pub fn new(rate: f64, wanted: Wanted) -> Self {
        let wanted = if rate < LOWEST_RATE { Wanted::default() } else { wanted };
        let periodogram = Periodogram::new(rate);
        let step = (periodogram.size() / 2) as f64 / rate;
        let context = wanted.pace.frames().1;
        Self {
            wanted,
            buffer: SampleBuffer::new(rate, (context + 4) as f64 * step, wanted.margin),
            periodogram,
            frames: Vec::new(),
            first_frame: -context,
            next_frame: 0,
            context,
            stitcher: tones::Stitcher::default(),
            sweeps: SweepFinder::default(),
            fsk: wanted.fsk.map(|modes| FskFinder::new(rate, modes, wanted.margin)),
            skimmer: wanted.morse.map(|lock| cw::Skimmer::new(rate, lock)),
            bursts: wanted.bursts.then(|| beacon::Listener::new(rate)),
            snapshots: Vec::new(),
        }
    }

    fn hop(&self) -> i64 {
        self.periodogram.size() as i64 / 2
    }

    fn time(&self, frame: i64) -> f64 {
        (frame * self.hop()) as f64 / self.buffer.rate
    }

    fn stretch(&self) -> i64 {
        self.wanted.pace.frames().0
    }

    /// Takes the snapshots of the samples that are pushed next.
    pub fn add_snapshots(&mut self, snapshots: impl IntoIterator<Item = Snapshot>) {
        if self.wanted.tones {
            self.snapshots.extend(snapshots);
        }
    }

    pub fn push(&mut self, samples: &[f32], out: &mut Findings) {
        if let Some(fsk) = &mut self.fsk {
            fsk.push(samples, &mut out.messages);
        }
        if let Some(skimmer) = &mut self.skimmer {
            skimmer.push(samples, &mut out.passages);
        }
        if let Some(listener) = &mut self.bursts {
            listener.push(samples, &mut out.bursts);
        }
        if self.wanted.tones {
            self.buffer.push(samples);
            while self.buffer.end() >= (self.next_frame + self.stretch() + self.context + 3) * self.hop() {
                self.work(out);
            }
        }
    }

    pub fn finish(&mut self, out: &mut Findings) {
        if let Some(fsk) = &mut self.fsk {
            fsk.finish(&mut out.messages);
        }
        if let Some(skimmer) = &mut self.skimmer {
            skimmer.finish(&mut out.passages);
        }
        if let Some(listener) = &mut self.bursts {
            listener.finish(&mut out.bursts);
        }
        if self.wanted.tones {
            self.buffer.close(self.time(self.stretch() + 2 * self.context + 4));
            while self.time(self.next_frame - self.context) < self.buffer.duration() {
                self.work(out);
            }
            self.release(f64::MAX, out);
        }
    }

    pub fn progress(&self) -> Progress {
        let settled = [self.fsk.as_ref().map(FskFinder::settled), self.bursts.as_ref().map(beacon::Listener::settled)];
        Progress {
            heard: if self.wanted.tones { self.time(self.next_frame) - SETTLING } else { f64::INFINITY },
            sounding: self.stitcher.unfinished().copied().collect(),
            sweeping: self.sweeps.unfinished(),
            calls_heard: settled.into_iter().flatten().fold(f64::INFINITY, f64::min),
            broadcast: self.fsk.as_ref().and_then(FskFinder::broadcast),
        }
    }

    fn release(&mut self, time: f64, out: &mut Findings) {
        let given = out.sounds.len();
        self.stitcher.release(time, &mut out.sounds);
        for sound in out.sounds[given..].iter_mut().filter(|sound| !sound.is_residue && !sound.is_voiced) {
            sound.harmonics = wideband::harmonics(&self.snapshots, sound);
        }
        self.snapshots.drain(..self.snapshots.partition_point(|snapshot| snapshot.time < time - SNAPSHOT_MEMORY));
    }

    fn work(&mut self, out: &mut Findings) {
        let (hop, end) = (self.hop(), self.next_frame + self.stretch());
        for frame in self.first_frame + self.frames.len() as i64..end + self.context {
            self.frames.push(Frame::of(&mut self.periodogram, self.buffer.get((frame - 1) * hop..(frame + 1) * hop).0));
        }
        let (size, bin_hz) = (self.periodogram.size(), self.periodogram.bin_hz);
        let frames = Frames { all: &self.frames, first: self.first_frame, step: self.time(1), size, bin_hz };
        if self.wanted.sweeps {
            for frame in self.next_frame..end {
                self.sweeps.push(&self.buffer, frames, (frame - self.first_frame) as usize, &mut out.sweeps);
            }
        }
        self.stitcher.add(tones::find(&self.buffer, frames, self.time(self.next_frame)..self.time(end)));
        self.release(self.time(end) - SETTLING, out);
        self.frames.drain(..(end - self.next_frame) as usize);
        (self.first_frame, self.next_frame) = (end - self.context, end);
        self.buffer
            .forget_before(self.time(self.first_frame - 4) - if self.wanted.sweeps { sweep::LONGEST } else { 0.0 });
    }
}
