//! Takes the audio through [`tones`] and [`sweep`] in stretches that overlap.
//!
//! It is cut into [`Segment`]s, several of which can be traced at once. Their stretches are then joined in order.

use std::collections::VecDeque;

use super::buffer::SampleBuffer;
use super::findings::{Findings, Pace, Progress, Wanted};
use super::periodogram::Periodogram;
use super::segment::{Framing, Segment, Spectra};
use super::sweep::{self, SweepFinder};
use super::{Snapshot, tones, wideband};
use crate::cores::{Task, Team, Turn};

/// What ended this many seconds before the end of a stretch, the next cannot change.
const SETTLING: f64 = 0.05;
/// Seconds for which a snapshot is kept: longer than a sound whose harmonics are measured.
const SNAPSHOT_MEMORY: f64 = 1.0;
/// The frames' worth of samples that tracing may read beyond those of a stretch.
const SPARE_FRAMES: i64 = 4;

pub struct Tracer {
    framing: Framing,
    buffer: SampleBuffer,
    periodogram: Periodogram,
    /// The first frame that is in no segment yet, and the first that is not joined.
    uncut: i64,
    unjoined: i64,
    segments: VecDeque<Task<Segment>>,
    /// The spectra around `uncut`, if the last segment has been joined. The next need not take them again.
    overlap: Spectra,
    stitcher: tones::Stitcher,
    sweeps: Option<SweepFinder>,
    pub snapshots: Vec<Snapshot>,
}

impl Tracer {
    pub fn new(rate: f64, wanted: &Wanted) -> Self {
        let periodogram = Periodogram::new(rate);
        let (stretch, context) = match wanted.pace {
            Pace::Measured => (128, 18),
            Pace::Prompt => (6, 12),
        };
        let framing = Framing { rate, hop: periodogram.size() as i64 / 2, stretch, context };
        Self {
            framing,
            buffer: SampleBuffer::new(rate, (context + SPARE_FRAMES) as f64 * framing.time(1), wanted.margin),
            periodogram,
            uncut: 0,
            unjoined: 0,
            segments: VecDeque::new(),
            overlap: Spectra::default(),
            stitcher: tones::Stitcher::default(),
            sweeps: wanted.sweeps.then(SweepFinder::default),
            snapshots: Vec::new(),
        }
    }

    /// Has the `pieces` traced as far as they make stretches whole. Returns, for each piece, the frame where those end.
    pub fn begin(&mut self, pieces: &[&[f32]], team: &Team) -> Vec<i64> {
        let Framing { hop, stretch, context, .. } = self.framing;
        let whole_after = |piece: &&[f32]| {
            self.buffer.push(piece);
            (self.buffer.end() / hop - context - SPARE_FRAMES + 1).max(0) / stretch * stretch
        };
        let ends: Vec<i64> = pieces.iter().map(whole_after).collect();
        self.cut(ends.last().copied().unwrap_or(0), team);
        ends
    }

    /// Starts on a segment that reaches up to frame `end`.
    fn cut(&mut self, end: i64, team: &Team) {
        if end <= self.uncut {
            return;
        }
        let history = if self.sweeps.is_some() { sweep::LONGEST } else { 0.0 };
        let rest = self.buffer.since(self.framing.time(end - self.framing.context - SPARE_FRAMES) - history);
        let mut segment = Task::new(Segment {
            framing: self.framing,
            buffer: std::mem::replace(&mut self.buffer, rest),
            periodogram: self.periodogram.clone(),
            span: std::mem::replace(&mut self.uncut, end)..end,
            spectra: std::mem::take(&mut self.overlap),
            sounds: VecDeque::new(),
        });
        segment.start(team, Turn::Last, Segment::trace);
        self.segments.push_back(segment);
    }

    /// Whether the stretches up to frame `end`, which are of one segment, can be joined without waiting.
    pub fn has_traced(&mut self, end: i64) -> bool {
        end <= self.unjoined || self.segments[0].ready().is_some()
    }

    /// Takes the sounds of the stretches up to frame `end`.
    pub fn join(&mut self, end: i64, team: &Team, out: &mut Findings) {
        let Framing { stretch, context, .. } = self.framing;
        while self.unjoined < end {
            let segment = self.segments[0].wait(team);
            if let Some(finder) = &mut self.sweeps {
                let frames = segment.frames_of(self.unjoined);
                for index in context..context + stretch {
                    finder.push(&segment.buffer, frames, index as usize, &mut out.sweeps);
                }
            }
            self.stitcher.add(segment.sounds.pop_front().unwrap_or_default());
            self.unjoined += stretch;
            if self.unjoined == self.uncut {
                self.overlap = segment.take_overlap();
            }
            if self.unjoined == segment.span.end {
                self.segments.pop_front();
            }
            self.release(self.framing.time(self.unjoined) - SETTLING, out);
        }
    }

    /// Once all that was begun has been joined.
    pub fn finish(&mut self, out: &mut Findings) {
        let (framing @ Framing { stretch, context, .. }, alone) = (self.framing, Team::default());
        self.buffer.close(framing.time(stretch + 2 * context + SPARE_FRAMES));
        while framing.time(self.uncut - context) < self.buffer.duration() {
            self.cut(self.uncut + stretch, &alone);
            self.join(self.uncut, &alone, out);
        }
        self.release(f64::MAX, out);
    }

    pub fn note(&self, progress: &mut Progress) {
        progress.heard = self.framing.time(self.unjoined) - SETTLING;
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
