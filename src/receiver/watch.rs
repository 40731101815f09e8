//! Runs a reference receiver on audio as it comes. It never looks ahead of the time that it reports.

use serde::Serialize;

use super::auto_alarm::AutoAlarm;
use super::watch_receiver::WatchReceiver;
use super::{Limits, Receiver, Selector};
use crate::analysis::{Analyser, ECHO_DELAY, Pace, Sound, Step, Wanted};
use crate::audio::Spec;
use crate::error::Result;
use crate::order::ascending;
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
    /// Of its lane, or of its station.
    id: u64,
    /// When its audio starts, in seconds.
    origin: f64,
    analyser: Analyser,
    selector: Box<dyn Selector>,
    rate: f64,
    held: Vec<f32>,
    heard: u64,
    /// The sounds whose echo may still come.
    recent: Vec<Sound>,
}

impl Ear {
    fn new(receiver: Receiver, id: u64, origin: f64, rate: f64) -> Self {
        let limits = Limits::of(receiver);
        let selector: Box<dyn Selector> = match receiver {
            Receiver::AutoAlarm => Box::new(AutoAlarm::new(&limits)),
            Receiver::Watchkeeping => Box::new(WatchReceiver::new(&limits)),
        };
        let analyser = Analyser::new(rate, Wanted { tones: true, pace: Pace::Prompt, ..Wanted::default() });
        Self { id, origin, analyser, selector, rate, held: Vec::new(), heard: 0, recent: Vec::new() }
    }

    fn push(&mut self, samples: &[f32], is_last: bool, out: &mut Vec<Trigger>) {
        let (mut held, step) = (std::mem::take(&mut self.held), ((STEP * self.rate) as usize).max(1));
        held.extend_from_slice(samples);
        let whole = if is_last { held.len() } else { held.len() - held.len() % step };
        for piece in held[..whole].chunks(step) {
            self.heard += piece.len() as u64;
            let step = self.analyser.push(piece);
            self.select(step, out);
        }
        if is_last {
            let step = self.analyser.finish();
            self.select(step, out);
        }
        self.held = held.split_off(whole);
    }

    fn select(&mut self, step: Step, out: &mut Vec<Trigger>) {
        let Step { found: mut findings, progress } = step;
        findings.sounds.sort_by_cached_key(|own| ascending(own.to()));
        findings.sounds.retain(|sound| {
            let is_heard = !sound.is_residue && !self.recent.iter().any(|earlier| sound.is_echo_of(earlier));
            self.recent.retain(|earlier| sound.to() - earlier.to() < 2.0 * ECHO_DELAY);
            self.recent.extend(is_heard.then_some(*sound));
            is_heard
        });
        let sounding: Vec<f64> = progress.sounding.iter().map(Sound::from).collect();
        let signal = self.selector.hear(&findings.sounds, &sounding);
        let time = ((self.origin + self.heard as f64 / self.rate) * 1e3).round() / 1e3;
        out.extend(signal.map(|signal| Trigger { time, signal }));
    }
}

pub struct Watch {
    receiver: Receiver,
    front: Frontend,
    block: Block,
    ears: Vec<Ear>,
    last: Option<Trigger>,
}

impl Watch {
    /// Every channel is watched, and every station of a capture, unless one is chosen.
    pub fn new(receiver: Receiver, spec: &Spec, channel: Option<usize>) -> Result<Self> {
        let front = Frontend::new(spec, &Options { channel, ..Options::default() })?;
        let lanes = (0..).zip(&front.lanes).filter(|(_, lane)| !lane.is_video() && !spec.baseband);
        let ears = lanes.map(|(id, lane)| Ear::new(receiver, id, 0.0, lane.rate)).collect();
        Ok(Self { receiver, ears, front, block: Block::default(), last: None })
    }

    /// Takes whole interleaved frames, or `None` at the end.
    pub fn push(&mut self, samples: Option<&[f32]>) -> Vec<Trigger> {
        self.front.push(samples, &mut self.block);
        let mut triggers = Vec::new();
        for reception in self.block.receptions.drain(..) {
            self.ears.extend(reception.opening.map(|own| Ear::new(self.receiver, reception.id, own.origin, own.rate)));
            let ear = self.ears.iter_mut().find(|ear| ear.id == reception.id);
            ear.into_iter().for_each(|ear| ear.push(&reception.audio, reception.is_last, &mut triggers));
            self.ears.retain(|ear| !(reception.is_last && ear.id == reception.id));
        }
        for (ear, lane) in self.ears.iter_mut().zip(&self.block.lanes).filter(|_| !self.front.is_baseband()) {
            ear.push(lane, samples.is_none(), &mut triggers);
        }
        self.block.lanes.iter_mut().for_each(Vec::clear);
        self.block.snapshots.iter_mut().for_each(Vec::clear);

        triggers.sort_by_cached_key(|own| ascending(own.time));
        triggers.retain(|&trigger| self.last.replace(trigger).is_none_or(|last| trigger.time - last.time > TOGETHER));
        triggers
    }
}
