//! The stages that read one kind of message straight from the samples, and need no other stage.

use super::beacon::Listener;
use super::cw::Skimmer;
use super::findings::{Findings, Progress, Step, Wanted};
use super::fsk::FskFinder;

pub enum Reader {
    Fsk(Box<FskFinder>),
    Morse(Box<Skimmer>),
    Bursts(Box<Listener>),
}

impl Reader {
    /// The slowest comes first.
    pub fn all(rate: f64, wanted: &Wanted) -> Vec<Self> {
        let fsk = wanted.fsk.map(|modes| Self::Fsk(FskFinder::new(rate, modes, wanted.margin).into()));
        let morse = wanted.morse.map(|lock| Self::Morse(Skimmer::new(rate, lock).into()));
        let bursts = wanted.bursts.then(|| Self::Bursts(Listener::new(rate).into()));
        [fsk, morse, bursts].into_iter().flatten().collect()
    }

    pub fn push(&mut self, samples: &[f32]) -> Step {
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

    pub fn finish(&mut self, out: &mut Findings) {
        match self {
            Self::Fsk(finder) => finder.finish(&mut out.messages),
            Self::Morse(skimmer) => skimmer.finish(&mut out.passages),
            Self::Bursts(listener) => listener.finish(&mut out.bursts),
        }
    }
}
