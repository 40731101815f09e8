//! From samples to sounds. Analysis describes what is there, and knows nothing of what is legal. It never
//! sees a timeline, render arguments or file metadata.

pub mod beacon;
mod buffer;
pub mod cw;
mod decimate;
mod estimate;
mod findings;
pub mod fsk;
mod kernels;
pub mod morse;
mod overview;
mod periodogram;
mod place;
pub mod radio;
mod reader;
mod segment;
mod sound;
mod spectrum;
pub mod stats;
mod survey;
mod sweep;
#[cfg(test)]
pub mod testing;
mod tones;
mod tracer;
mod video;
pub mod wideband;

use std::collections::VecDeque;
use std::sync::Arc;

pub use decimate::{Decimator, HIGHEST_TONE};
pub use estimate::Estimate;
pub use findings::{Findings, Pace, Progress, Step, Wanted};
pub use overview::Overview;
pub use sound::{
    Boundary, ECHO_DELAY, ECHO_LEVEL, Echo, Edge, Excursion, Glide, Harmonics, NOISE_BANDWIDTH, Pitch, Sound, Sweep,
};
pub use survey::{Prevailing, Survey};
pub use tones::LOWEST_TONE;
pub use video::{LOWEST_RATE as LOWEST_VIDEO_RATE, PulseFinder};
pub use wideband::{Sampler, Snapshot};

use crate::cores::Team;
use reader::Reader;
use tracer::Tracer;

/// Under this rate, in hertz, no audible signal fits.
const LOWEST_RATE: f64 = 1000.0;

/// One channel at the working rate. The results do not depend on how the samples are cut into pieces.
pub struct Analyser {
    tracer: Option<Tracer>,
    readers: Vec<Reader>,
    /// For each batch that is begun and not concluded: the frame up to which each of its pieces is traced.
    batches: VecDeque<Vec<i64>>,
}

impl Analyser {
    pub fn new(rate: f64, wanted: Wanted) -> Self {
        let wanted = if rate < LOWEST_RATE { Wanted::default() } else { wanted };
        let tracer = wanted.tones.then(|| Tracer::new(rate, &wanted));
        Self { tracer, readers: Reader::all(rate, &wanted), batches: VecDeque::new() }
    }

    /// Takes the snapshots of the samples that are concluded next.
    pub fn add_snapshots(&mut self, snapshots: impl IntoIterator<Item = Snapshot>) {
        if let Some(tracer) = &mut self.tracer {
            tracer.snapshots.extend(snapshots);
        }
    }

    /// Sets the stages to work on a batch of pieces.
    pub fn begin(&mut self, pieces: &[&[f32]], team: &Team) {
        if !self.readers.is_empty() {
            let shared: Vec<Arc<[f32]>> = pieces.iter().map(|&piece| piece.into()).collect();
            self.readers.iter_mut().for_each(|reader| reader.begin(&shared, team));
        }
        let ends = self.tracer.as_mut().map(|tracer| tracer.begin(pieces, team));
        self.batches.push_back(ends.unwrap_or_else(|| vec![0; pieces.len()]));
    }

    /// Whether the oldest batch can be concluded without waiting.
    pub fn is_ready(&mut self, team: &Team) -> bool {
        let Some(ends @ [.., last]) = self.batches.front().map(Vec::as_slice) else { return true };
        self.tracer.iter_mut().all(|tracer| tracer.has_traced(*last))
            && self.readers.iter_mut().all(|reader| reader.has_read(ends.len(), team))
    }

    /// Gives a step for each piece of the oldest batch, as if they had come one by one.
    pub fn conclude(&mut self, team: &Team) -> Vec<Step> {
        let ends = self.batches.pop_front().unwrap_or_default();
        ends.into_iter().map(|end| self.next_step(end, team)).collect()
    }

    fn next_step(&mut self, traced_to: i64, team: &Team) -> Step {
        let (mut found, mut progress) = (Findings::default(), Progress::complete());
        if let Some(tracer) = &mut self.tracer {
            tracer.join(traced_to, team, &mut found);
            tracer.note(&mut progress);
        }
        for own in self.readers.iter_mut().map(|reader| reader.next_step(team)) {
            found.append(own.found);
            progress.calls_heard = progress.calls_heard.min(own.progress.calls_heard);
            progress.broadcast = progress.broadcast.or(own.progress.broadcast);
        }
        Step { found, progress }
    }

    /// Analyses one piece on this thread, with no batch outstanding.
    pub fn push(&mut self, piece: &[f32]) -> Step {
        let alone = Team::default();
        self.begin(&[piece], &alone);
        self.conclude(&alone).remove(0)
    }

    /// With no batch outstanding.
    pub fn finish(&mut self) -> Step {
        let (mut found, mut progress) = (Findings::default(), Progress::complete());
        self.readers.iter_mut().for_each(|reader| reader.finish(&mut found));
        if let Some(tracer) = &mut self.tracer {
            tracer.finish(&mut found);
            tracer.note(&mut progress);
        }
        Step { found, progress }
    }
}

#[cfg(test)]
mod tests {
    use super::testing::*;
    use super::*;

    #[test]
    fn batches_give_the_same_steps_however_far_behind_and_on_however_many_threads() {
        let marks = morse_marks("CQ CQ DE TEST TEST K");
        let key = |time: f64| marks.iter().map(|&(from, to)| gate(time, 1.0 + 0.1 * from, 1.0 + 0.1 * to)).sum();
        let samples = noisy(oscillator(30.0, |time| (800.0, key(time))), 15.0);
        let pieces: Vec<&[f32]> = samples.chunks(7001).collect();
        let wanted =
            Wanted { tones: true, sweeps: true, morse: Some(cw::Lock::default()), bursts: true, ..Wanted::default() };
        let told = |Step { found, progress }: Step| format!("{:?} {} {progress:?}", found.sounds, found.passages.len());

        let mut analyser = Analyser::new(RATE, wanted);
        let one_by_one: Vec<String> = pieces.iter().map(|piece| told(analyser.push(piece))).collect();
        assert!(one_by_one.concat().matches("Keyed").count() >= 2 * marks.len());
        for (threads, size) in [(1, 2), (2, 1), (4, 5)] {
            let (mut analyser, mut team) = (Analyser::new(RATE, wanted), Team::default());
            team.grow_to(threads);
            pieces.chunks(size).for_each(|batch| analyser.begin(batch, &team));
            let steps = pieces.chunks(size).flat_map(|_| analyser.conclude(&team));
            assert!(steps.map(told).eq(one_by_one.iter().cloned()), "{threads} threads");
        }
    }
}
