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

pub use decimate::{Decimator, HIGHEST_TONE};
pub use estimate::Estimate;
pub use findings::{Findings, Pace, Progress, Step, Wanted};
pub use overview::Overview;
pub use sound::{Boundary, ECHO_DELAY, ECHO_LEVEL, Echo, Edge, Excursion, Glide, NOISE_BANDWIDTH, Pitch, Sound, Sweep};
pub use survey::{Prevailing, Survey};
pub use tones::LOWEST_TONE;
pub use video::{LOWEST_RATE as LOWEST_VIDEO_RATE, PulseFinder};
pub use wideband::{Sampler, Snapshot};

use crate::cores::{self, Job};
use reader::Reader;
use tracer::Tracer;

/// Under this rate, in hertz, no audible signal fits.
const LOWEST_RATE: f64 = 1000.0;
/// Less audio, in seconds, is not worth starting threads for.
const LEAST_SHARED: f64 = 6.0;

/// One channel at the working rate. The results do not depend on how the samples are cut into pieces.
pub struct Analyser {
    rate: f64,
    tracer: Option<Tracer>,
    readers: Vec<Reader>,
}

impl Analyser {
    pub fn new(rate: f64, wanted: Wanted) -> Self {
        let wanted = if rate < LOWEST_RATE { Wanted::default() } else { wanted };
        let tracer = wanted.tones.then(|| Tracer::new(rate, &wanted));
        Self { rate, tracer, readers: Reader::all(rate, &wanted) }
    }

    /// Takes the snapshots of the samples that are pushed next.
    pub fn add_snapshots(&mut self, snapshots: impl IntoIterator<Item = Snapshot>) {
        if let Some(tracer) = &mut self.tracer {
            tracer.snapshots.extend(snapshots);
        }
    }

    /// Gives a step for each piece, as if they had come one by one. The stages work on them side by side.
    pub fn push(&mut self, pieces: &[&[f32]]) -> Vec<Step> {
        // For each piece, how many stretches are whole by its end.
        let whole: Vec<usize> =
            pieces.iter().map(|piece| self.tracer.as_mut().map_or(0, |tracer| tracer.push(piece))).collect();
        let mut traced = vec![Vec::new(); whole.last().copied().unwrap_or(0)];
        let mut read: Vec<Vec<Step>> = self.readers.iter().map(|_| Vec::new()).collect();
        let mut jobs: Vec<Job> = Vec::new();
        for (reader, steps) in self.readers.iter_mut().zip(&mut read) {
            jobs.push(Box::new(move || steps.extend(pieces.iter().map(|piece| reader.push(piece)))));
        }
        if let Some(tracer) = &self.tracer {
            for (ahead, sounds) in traced.iter_mut().enumerate() {
                jobs.push(Box::new(move || *sounds = tracer.trace(ahead)));
            }
        }
        let seconds = pieces.iter().map(|piece| piece.len()).sum::<usize>() as f64 / self.rate;
        cores::run_all(jobs, if seconds < LEAST_SHARED { 1 } else { cores::share() });

        let mut steps = self.joined(traced, &whole);
        for (step, own) in read.into_iter().flat_map(|own| own.into_iter().enumerate()) {
            let Step { found, progress } = &mut steps[step];
            found.append(own.found);
            progress.calls_heard = progress.calls_heard.min(own.progress.calls_heard);
            progress.broadcast = progress.broadcast.or(own.progress.broadcast);
        }
        steps
    }

    /// The steps as far as the tracer makes them.
    fn joined(&mut self, traced: Vec<Vec<Sound>>, whole: &[usize]) -> Vec<Step> {
        let step = |_| Step { found: Findings::default(), progress: Progress::complete() };
        let mut steps: Vec<Step> = whole.iter().map(step).collect();
        let Some(tracer) = &mut self.tracer else { return steps };
        let mut stretches = traced.into_iter().enumerate().peekable();
        for (step, &whole) in steps.iter_mut().zip(whole) {
            while let Some((_, sounds)) = stretches.next_if(|(number, _)| *number < whole) {
                tracer.join(sounds, &mut step.found);
            }
            tracer.note(&mut step.progress);
        }
        tracer.forget();
        steps
    }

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
