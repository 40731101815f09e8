//! Takes the audio through [`tones`] and [`sweep`] in stretches that overlap.
//!
//! Each stretch is traced by itself, so several can be traced at once. They are then joined in order.

use std::ops::Range;

use super::buffer::SampleBuffer;
use super::findings::{Findings, Pace, Progress, Wanted};
use super::periodogram::Periodogram;
use super::spectrum::{Frame, Frames};
use super::sweep::{self, SweepFinder};
use super::{Snapshot, Sound, tones, wideband};

/// What ended this many seconds before the end of a stretch, the next cannot change.
const SETTLING: f64 = 0.05;
/// Seconds for which a snapshot is kept: longer than a sound whose harmonics are measured.
const SNAPSHOT_MEMORY: f64 = 1.0;
/// The frames' worth of samples that tracing may read beyond those of a stretch.
const SPARE_FRAMES: i64 = 4;

pub struct Tracer {
    buffer: SampleBuffer,
    periodogram: Periodogram,
    frames: Vec<Frame>,
    /// The number of `frames[0]`, and of the first frame of the next stretch to be joined.
    first_frame: i64,
    next_frame: i64,
    /// The frames in a stretch, and how many it looks beyond either end.
    stretch: i64,
    context: i64,
    stitcher: tones::Stitcher,
    sweeps: Option<SweepFinder>,
    pub snapshots: Vec<Snapshot>,
}

impl Tracer {
    pub fn new(rate: f64, wanted: &Wanted) -> Self {
        let periodogram = Periodogram::new(rate);
        let step = (periodogram.size() / 2) as f64 / rate;
        let (stretch, context) = match wanted.pace {
            Pace::Measured => (128, 18),
            Pace::Prompt => (6, 12),
        };
        Self {
            buffer: SampleBuffer::new(rate, (context + SPARE_FRAMES) as f64 * step, wanted.margin),
            periodogram,
            frames: Vec::new(),
            first_frame: -context,
            next_frame: 0,
            stretch,
            context,
            stitcher: tones::Stitcher::default(),
            sweeps: wanted.sweeps.then(SweepFinder::default),
            snapshots: Vec::new(),
        }
    }

    fn hop(&self) -> i64 {
        self.periodogram.size() as i64 / 2
    }

    fn time(&self, frame: i64) -> f64 {
        (frame * self.hop()) as f64 / self.buffer.rate
    }

    /// The frames of the stretch that comes this many after the next to be joined.
    fn span(&self, ahead: usize) -> Range<i64> {
        let first = self.next_frame + ahead as i64 * self.stretch;
        first..first + self.stretch
    }

    /// Returns how many stretches are now whole and not yet joined.
    pub fn push(&mut self, samples: &[f32]) -> usize {
        self.buffer.push(samples);
        let whole_frames = self.buffer.end() / self.hop() - self.context - SPARE_FRAMES + 1;
        let count = ((whole_frames - self.next_frame) / self.stretch).max(0) as usize;
        self.take_spectra(count);
        count
    }

    fn take_spectra(&mut self, stretches: usize) {
        let Some(last) = stretches.checked_sub(1) else { return };
        let hop = self.hop();
        for frame in self.first_frame + self.frames.len() as i64..self.span(last).end + self.context {
            self.frames.push(Frame::of(&mut self.periodogram, self.buffer.get((frame - 1) * hop..(frame + 1) * hop).0));
        }
    }

    fn frames_of(&self, span: &Range<i64>) -> Frames<'_> {
        let first = span.start - self.context;
        let all = &self.frames[(first - self.first_frame) as usize..][..(self.stretch + 2 * self.context) as usize];
        Frames { all, first, step: self.time(1), size: self.periodogram.size(), bin_hz: self.periodogram.bin_hz }
    }

    /// The sounds of the whole stretch that comes this many after the next to be joined.
    pub fn trace(&self, ahead: usize) -> Vec<Sound> {
        let span = self.span(ahead);
        tones::find(&self.buffer, self.frames_of(&span), self.time(span.start)..self.time(span.end))
    }

    /// Takes the sounds of the next stretch.
    pub fn join(&mut self, sounds: Vec<Sound>, out: &mut Findings) {
        let span = self.span(0);
        if let Some(mut finder) = self.sweeps.take() {
            for index in self.context..self.context + self.stretch {
                finder.push(&self.buffer, self.frames_of(&span), index as usize, &mut out.sweeps);
            }
            self.sweeps = Some(finder);
        }
        self.stitcher.add(sounds);
        self.release(self.time(span.end) - SETTLING, out);
        self.next_frame = span.end;
    }

    /// Lets go of what the stretches that are joined no longer need.
    pub fn forget(&mut self) {
        let first = self.next_frame - self.context;
        self.frames.drain(..(first - self.first_frame) as usize);
        self.first_frame = first;
        let history = if self.sweeps.is_some() { sweep::LONGEST } else { 0.0 };
        self.buffer.forget_before(self.time(first - SPARE_FRAMES) - history);
    }

    pub fn finish(&mut self, out: &mut Findings) {
        self.buffer.close(self.time(self.stretch + 2 * self.context + SPARE_FRAMES));
        while self.time(self.next_frame - self.context) < self.buffer.duration() {
            self.take_spectra(1);
            self.join(self.trace(0), out);
        }
        self.release(f64::MAX, out);
    }

    pub fn note(&self, progress: &mut Progress) {
        progress.heard = self.time(self.next_frame) - SETTLING;
        progress.sounding = self.stitcher.unfinished().copied().collect();
        progress.sweeping = self.sweeps.as_ref().and_then(SweepFinder::unfinished);
    }

    fn release(&mut self, time: f64, out: &mut Findings) {
        let given = out.sounds.len();
        self.stitcher.release(time, &mut out.sounds);
        for sound in out.sounds[given..].iter_mut().filter(|sound| !sound.is_residue && !sound.is_voiced) {
            sound.harmonics = wideband::harmonics(&self.snapshots, sound);
        }
        self.snapshots.drain(..self.snapshots.partition_point(|snapshot| snapshot.time < time - SNAPSHOT_MEMORY));
    }
}
