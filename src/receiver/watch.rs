//! Runs a reference receiver on audio as it comes. It never looks ahead of the time that it reports.

use serde::Serialize;

use super::auto_alarm::AutoAlarm;
use super::watch_receiver::WatchReceiver;
use super::{Limits, Receiver, Selector};
use crate::analysis::{Analyser, ECHO_DELAY, Findings, Pace, Sound, Wanted};
use crate::audio::Spec;
use crate::error::Result;
use crate::verifier::{Block, Frontend, Options};

/// Seconds between two looks at what has been heard.
const STEP: f64 = 0.016;
/// One signal on two channels triggers once, if they agree within this many seconds.
const TOGETHER: f64 = 1.0;

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Trigger {
    /// Seconds of audio that had been heard.
    pub time: f64,
    pub signal: &'static str,
}

struct Ear {
    analyser: Analyser,
    selector: Box<dyn Selector>,
    rate: f64,
    held: Vec<f32>,
    heard: u64,
    /// The sounds whose echo may still come.
    recent: Vec<Sound>,
}

impl Ear {
    fn select(&mut self, mut findings: Findings, out: &mut Vec<Trigger>) {
        findings.sounds.sort_by(|a, b| a.to().total_cmp(&b.to()));
        findings.sounds.retain(|sound| {
            let is_heard = !sound.is_residue && !self.recent.iter().any(|earlier| sound.is_echo_of(earlier));
            self.recent.retain(|earlier| sound.to() - earlier.to() < 2.0 * ECHO_DELAY);
            self.recent.extend(is_heard.then_some(*sound));
            is_heard
        });
        let sounding: Vec<f64> = self.analyser.progress().sounding.iter().map(Sound::from).collect();
        let signal = self.selector.hear(&findings.sounds, &sounding);
        out.extend(signal.map(|signal| Trigger { time: (self.heard as f64 / self.rate * 1e3).round() / 1e3, signal }));
    }
}

pub struct Watch {
    front: Frontend,
    block: Block,
    ears: Vec<Ear>,
    last: Option<Trigger>,
}

impl Watch {
    /// Every channel is watched, unless one is chosen.
    pub fn new(receiver: Receiver, spec: &Spec, channel: Option<usize>) -> Result<Self> {
        let (front, limits) = (Frontend::new(spec, &Options { channel, ..Options::default() })?, Limits::of(receiver));
        let ears = front.lanes.iter().filter(|lane| !lane.is_video()).map(|lane| Ear {
            analyser: Analyser::new(lane.rate, Wanted { tones: true, pace: Pace::Prompt, ..Wanted::default() }),
            selector: match receiver {
                Receiver::AutoAlarm => Box::new(AutoAlarm::new(&limits)),
                Receiver::Watchkeeping => Box::new(WatchReceiver::new(&limits)),
            },
            rate: lane.rate,
            held: Vec::new(),
            heard: 0,
            recent: Vec::new(),
        });
        Ok(Self { ears: ears.collect(), front, block: Block::default(), last: None })
    }

    /// Takes whole interleaved frames, or `None` at the end.
    pub fn push(&mut self, samples: Option<&[f32]>) -> Vec<Trigger> {
        self.front.push(samples, &mut self.block);
        let mut triggers = Vec::new();
        for (ear, lane) in self.ears.iter_mut().zip(&self.block.lanes) {
            let (mut held, step) = (std::mem::take(&mut ear.held), ((STEP * ear.rate) as usize).max(1));
            held.extend_from_slice(lane);
            let whole = if samples.is_some() { held.len() - held.len() % step } else { held.len() };
            for piece in held[..whole].chunks(step).map(Some).chain(samples.is_none().then_some(None)) {
                let mut findings = Findings::default();
                match piece {
                    Some(piece) => ear.analyser.push(piece, &mut findings),
                    None => ear.analyser.finish(&mut findings),
                }
                ear.heard += piece.map_or(0, <[f32]>::len) as u64;
                ear.select(findings, &mut triggers);
            }
            ear.held = held.split_off(whole);
        }
        self.block.lanes.iter_mut().for_each(Vec::clear);
        self.block.snapshots.iter_mut().for_each(Vec::clear);
        self.block.radio.clear();
        triggers.sort_by(|a, b| a.time.total_cmp(&b.time));
        triggers.retain(|&trigger| self.last.replace(trigger).is_none_or(|last| trigger.time - last.time > TOGETHER));
        triggers
    }
}
