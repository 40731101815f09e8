//! Frequency-shift keying: DSC calls, mode B broadcasts and mode A exchanges.
//!
//! A call is short, so [`sync`] finds its phasing and [`call`] then demodulates it whole. A broadcast
//! may last hours, so [`lock`] follows it bit by bit and [`broadcast`] prints it as it goes.
//! Mode A comes in [`bursts`], which [`exchange`] puts together.

mod alignment;
mod broadcast;
mod bursts;
mod call;
mod correlator;
mod detect;
mod dots;
mod exchange;
mod glance;
mod lock;
mod matched;
mod meter;
mod pairs;
mod symbols;
mod sync;
mod tuning;
mod wander;

pub use broadcast::Broadcast;
pub use call::Call;
pub use exchange::{Exchange, Timed};

use super::Estimate;
use super::buffer::SampleBuffer;
use crate::order::{ascending, descending};
use correlator::{Correlator, Modem};

/// Seconds that are worked through at a time, and how far that work looks back and ahead.
const STRETCH: f64 = 2.0;
const BEHIND: f64 = 0.6;
const AHEAD: f64 = 1.8;
/// The same for a call on VHF, whose phasing is brief.
const FAST_REACH: (f64, f64) = (0.05, 0.2);
/// Enough for the longest dot pattern, and for a broadcast's characters to be measured once they are read.
const HISTORY: f64 = 7.0;
/// Seconds that are worked through after the recording ends, and of silence that must be there to read for the longest call.
const RUN_OUT: (f64, f64) = (4.0, 24.0);
/// A message may start this many seconds before its phasing is found, and before the next stretch.
const EARLIEST_START: (f64, f64) = (2.5, 3.5);
/// Phasing is that of a call already read from this many bits before the call's own, until this many before its end.
const SAME_CALL: (f64, f64) = (210.0, 70.0);
const MOST_TRIED: usize = 3;

/// How two modes are keyed. The centre is where to look first; MF/HF is tuned by ear, so it may be anywhere.
#[derive(Clone, Copy, Debug)]
pub struct Modes {
    pub vhf: Option<Keying>,
    pub hf: Option<Keying>,
    pub calls: bool,
    pub broadcasts: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Keying {
    pub y_hz: f64,
    pub b_hz: f64,
    pub baud: f64,
}

/// The tones at one time.
#[derive(Clone, Copy, Debug)]
pub struct Tones {
    pub time: f64,
    pub y: Estimate,
    pub b: Estimate,
    /// When, and by how many hertz, both lie furthest under and over that, if they plainly do.
    pub wander: [Option<(f64, Estimate)>; 2],
}

/// What can be said of characters that came in wrong.
#[derive(Clone, Copy, Debug, Default)]
pub struct Errors {
    /// Plainly sent so.
    pub sent: usize,
    /// Noise could have done it.
    pub unsure: usize,
    pub first_at: Option<f64>,
}

impl Errors {
    fn note(&mut self, is_sent: bool, time: f64) {
        *(if is_sent { &mut self.sent } else { &mut self.unsure }) += 1;
        self.first_at.get_or_insert(time);
    }
}

#[derive(Clone, Debug)]
pub enum Content {
    Call(Call),
    Broadcast(Broadcast),
    Exchange(Exchange),
}

#[derive(Clone, Debug)]
pub struct Message {
    pub start: f64,
    pub end: f64,
    pub tones: Vec<Tones>,
    pub baud: Estimate,
    pub content: Content,
}

pub struct FskFinder {
    modes: Modes,
    buffer: SampleBuffer,
    tuner: tuning::Tuner,
    /// The start of the next stretch.
    time: f64,
    /// Phasing that has been found, waiting for the rest of its call.
    waiting: Vec<sync::Candidate>,
    /// From the phasing to the end of the last calls read.
    taken: Vec<(f64, f64)>,
    lock: lock::Lock,
    gatherer: exchange::Gatherer,
}

impl FskFinder {
    pub fn new(rate: f64, modes: Modes, margin: f64) -> Self {
        let (buffer, tuner) = (SampleBuffer::new(rate, HISTORY, margin), tuning::Tuner::new(rate));
        Self {
            modes,
            buffer,
            tuner,
            time: -BEHIND,
            waiting: Vec::new(),
            taken: Vec::new(),
            lock: lock::Lock::default(),
            gatherer: exchange::Gatherer::default(),
        }
    }

    pub fn push(&mut self, samples: &[f32], out: &mut Vec<Message>) {
        self.buffer.push(samples);
        while self.buffer.end_time() >= self.time + STRETCH + AHEAD {
            self.work(out);
        }
    }

    pub fn finish(&mut self, out: &mut Vec<Message>) {
        self.buffer.close(RUN_OUT.1);
        while self.time < self.buffer.duration() + RUN_OUT.0 || !self.waiting.is_empty() {
            self.work(out);
        }
        self.lock.lose(&self.buffer, out);
        self.gatherer.push(Vec::new(), f64::INFINITY, out);
    }

    /// No message that starts before this time is still to come.
    pub fn settled(&self) -> f64 {
        let waiting = self.waiting.iter().map(|candidate| candidate.time - EARLIEST_START.0);
        waiting.chain(self.lock.unfinished()).chain(self.gatherer.start()).fold(self.time - EARLIEST_START.1, f64::min)
    }

    /// When the broadcast or exchange began that is being read.
    pub fn broadcast(&self) -> Option<f64> {
        self.lock.reading().or(self.gatherer.start())
    }

    fn work(&mut self, out: &mut Vec<Message>) {
        let (stretch, heard) = (self.time..self.time + STRETCH, self.time + STRETCH + AHEAD);
        let fast = self.modes.vhf.filter(|_| self.modes.calls).map(Modem::from);
        if let Some(modem) = fast.filter(|&modem| sync::may_hold_phasing(&self.buffer, modem, &stretch)) {
            let correlator =
                Correlator::new(&self.buffer, stretch.start - FAST_REACH.0, stretch.end + FAST_REACH.1, modem);
            self.waiting.extend(sync::search(&correlator, stretch.clone()));
        }
        let centre =
            self.modes.hf.and_then(|keying| self.tuner.tune(&self.buffer, stretch.start - BEHIND..heard, keying));
        let correlator = centre.map(|modem| Correlator::new(&self.buffer, stretch.start - BEHIND, heard, modem));
        if let Some(correlator) = correlator.as_ref().filter(|_| self.modes.calls) {
            self.waiting.extend(sync::search(correlator, stretch.clone()));
        }
        if self.modes.broadcasts {
            let bursts = correlator.as_ref().map(|correlator| bursts::find(correlator, &stretch));
            self.gatherer.push(bursts.unwrap_or_default(), stretch.end, out);
            self.lock.push(&self.buffer, correlator.as_ref(), stretch, out);
        }
        self.read_calls(heard, out);
        self.time += STRETCH;
        let oldest = self.waiting.iter().map(|candidate| candidate.time).fold(self.time, f64::min);
        self.buffer.forget_before(oldest - HISTORY);
        self.taken.retain(|&(_, end)| end > oldest - HISTORY);
    }

    /// Phasing also resembles itself 20 bits off, so the best match of each cluster is tried first.
    fn read_calls(&mut self, heard: f64, out: &mut Vec<Message>) {
        self.waiting.sort_by_cached_key(|own| ascending(own.time));
        let mut still_waiting = Vec::new();
        for cluster in self.waiting.chunk_by_mut(|a, b| a.is_beside(b)) {
            cluster.sort_by_cached_key(|own| descending(own.score));
            let (mut best, first): (Option<Message>, _) = (None, cluster[0]);
            let heard_bits = (heard - first.time) * first.modem.baud;
            let (early, late) = (SAME_CALL.0 / first.modem.baud, SAME_CALL.1 / first.modem.baud);
            if self.taken.iter().any(|&(from, to)| (from - early..to - late).contains(&first.time)) {
                continue;
            }
            if heard_bits > call::SHORTEST_BITS {
                for &candidate in cluster.iter().take(MOST_TRIED) {
                    match call::read(&self.buffer, candidate, heard) {
                        Some(message) if message.is_good_call() => best = Some(message),
                        other => {
                            best = best.or(other);
                            continue;
                        }
                    }
                    break;
                }
            }
            // An expansion may yet follow a call that is whole.
            let is_whole = |message: &Message| {
                matches!(&message.content, Content::Call(call) if call.ecc_ok && call.bad_expansion.is_none())
                    && (heard - message.end) * first.modem.baud > call::EXPANSION_BITS
            };
            if heard_bits < call::LONGEST_BITS && !best.as_ref().is_some_and(is_whole) {
                still_waiting.extend_from_slice(cluster);
            } else if let Some(message) = best {
                self.taken.extend(message.is_good_call().then_some((first.time, message.end)));
                out.push(message);
            }
        }
        self.waiting = still_waiting;
    }
}

impl Message {
    pub fn is_good_call(&self) -> bool {
        matches!(&self.content, Content::Call(call) if call.ecc_ok)
    }
}
