//! The stages that read one kind of message straight from the samples, and need no other stage.

use std::collections::VecDeque;
use std::sync::Arc;

use super::beacon::Listener;
use super::cw::Skimmer;
use super::findings::{Findings, Progress, Step, Wanted};
use super::fsk::FskFinder;
use crate::cores::{Task, Team, Turn};

enum Stage {
    Fsk(Box<FskFinder>),
    Morse(Box<Skimmer>),
    Bursts(Box<Listener>),
}

/// A stage that works through pieces of audio in order, on whichever thread is free.
pub struct Reader {
    /// With the steps that its last job made.
    stage: Task<(Stage, Vec<Step>)>,
    /// What came while it was at work.
    unread: Vec<Arc<[f32]>>,
    steps: VecDeque<Step>,
}

impl Reader {
    /// The slowest comes last, and so gets the next turn.
    pub fn all(rate: f64, wanted: &Wanted) -> Vec<Self> {
        let bursts = wanted.bursts.then(|| Stage::Bursts(Listener::new(rate).into()));
        let morse = wanted.morse.map(|lock| Stage::Morse(Skimmer::new(rate, lock).into()));
        let fsk = wanted.fsk.map(|modes| Stage::Fsk(FskFinder::new(rate, modes, wanted.margin).into()));
        let reader = |stage| Self { stage: Task::new((stage, Vec::new())), unread: Vec::new(), steps: VecDeque::new() };
        [bursts, morse, fsk].into_iter().flatten().map(reader).collect()
    }

    pub fn begin(&mut self, pieces: &[Arc<[f32]>], team: &Team) {
        self.unread.extend_from_slice(pieces);
        self.tend(team);
    }

    /// Unless the stage is at work, takes its steps and gives it what has come meanwhile.
    fn tend(&mut self, team: &Team) {
        let Some((_, made)) = self.stage.ready() else { return };
        self.steps.extend(made.drain(..));
        let pieces = std::mem::take(&mut self.unread);
        if !pieces.is_empty() {
            // It cannot share its work as the tracer does, so it must not fall behind.
            self.stage
                .start(team, Turn::Next, |(stage, made)| made.extend(pieces.into_iter().map(|own| stage.push(&own))));
        }
    }

    pub fn has_read(&mut self, pieces: usize, team: &Team) -> bool {
        self.tend(team);
        self.steps.len() >= pieces
    }

    /// Of the oldest piece that was begun.
    pub fn next_step(&mut self, team: &Team) -> Step {
        loop {
            if let Some(step) = self.steps.pop_front() {
                return step;
            }
            self.stage.wait(team);
            self.tend(team);
        }
    }

    /// Once every step has been taken.
    pub fn finish(&mut self, out: &mut Findings) {
        self.stage.wait(&Team::default()).0.finish(out);
    }
}

impl Stage {
    fn push(&mut self, samples: &[f32]) -> Step {
        let (mut found, mut progress) = (Findings::default(), Progress::complete());
        match self {
            Self::Fsk(finder) => {
                finder.push(samples, &mut found.messages);
                (progress.calls_heard, progress.broadcast) = (finder.settled(), finder.broadcast());
            }
            Self::Morse(skimmer) => skimmer.push(samples, &mut found.passages),
            Self::Bursts(listener) => {
                listener.push(samples, &mut found.bursts);
                progress.calls_heard = listener.settled();
            }
        }
        Step { found, progress }
    }

    fn finish(&mut self, out: &mut Findings) {
        match self {
            Self::Fsk(finder) => finder.finish(&mut out.messages),
            Self::Morse(skimmer) => skimmer.finish(&mut out.passages),
            Self::Bursts(listener) => listener.finish(&mut out.bursts),
        }
    }
}
