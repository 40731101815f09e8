//! An output that runs all the time, and plays one signal after another from a ring buffer.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::{Duration, Instant};

use super::backend::{Card, Stream};
use super::stream::{Faults, Feed, PERIOD};
use super::{Direction, Info};
use crate::error::{Error, Result, invalid};

/// Seconds of signal that are made ahead.
const RING: f64 = 2.0;
/// Seconds of it that are made at one tending. A computer too slow to fill the ring must still get to tend the key.
const TOP_UP: f64 = 0.25;
/// Samples that are made at a time.
const BLOCK: usize = 1024;
const MUTE_RAMP: f64 = 0.008;
/// A card that has asked for nothing for this many seconds, and three of its periods, is gone.
const STALL: f64 = 0.2;
const WARM_UP: Duration = Duration::from_secs(5);
/// How much slower than the system's clock a card's may run.
const CLOCK_DRIFT: f64 = 1e-3;
const NEVER: u64 = u64::MAX;

/// Replaces its first argument with up to so many samples; false at the end.
pub type Samples = Box<dyn FnMut(&mut Vec<f32>, usize) -> bool>;

/// Times are nanoseconds from `epoch`.
struct Shared {
    epoch: Instant,
    /// Samples of the signal that the card has still to take. Setting it starts the signal.
    remaining: AtomicU64,
    is_muted: AtomicBool,
    /// When the signal's first and last samples are heard.
    starts: AtomicU64,
    ends: AtomicU64,
    /// When the card last asked, how often it has, and the longest that it asked for.
    asked: AtomicU64,
    requests: AtomicU64,
    period: AtomicU64,
    faults: Arc<Faults>,
}

impl Shared {
    fn instant(&self, time: &AtomicU64) -> Option<Instant> {
        Some(time.load(Acquire)).filter(|&nanos| nanos != NEVER).map(|nanos| self.epoch + Duration::from_nanos(nanos))
    }
}

/// The card's end of the ring.
struct Feeder {
    shared: Arc<Shared>,
    ring: rtrb::Consumer<f32>,
    rate: f64,
    /// Samples of the signal in the block that is being filled.
    due: u64,
    gain: f32,
    /// Seconds written in all, how far that was ahead of the clock when the card was full, and what it holds then.
    written: f64,
    full_lead: f64,
    capacity: f64,
}

impl Feed for Feeder {
    fn begin(&mut self, frames: usize, latency: f64) {
        let (shared, nanos) = (&*self.shared, |seconds: f64| (seconds * 1e9) as u64);
        let (now, length, remaining) =
            (shared.epoch.elapsed().as_secs_f64(), frames as f64 / self.rate, shared.remaining.load(Acquire));
        let is_under_way = remaining > 0 && shared.starts.load(Relaxed) != NEVER;
        // PulseAudio tells cpal of no underrun. But if more time has passed than the card held, it ran dry.
        if is_under_way && self.full_lead - (self.written - now) > self.capacity + 0.003 {
            shared.faults.has_glitched.store(true, Relaxed);
        }
        self.written += length;
        self.capacity =
            if remaining > 0 { self.capacity.max(latency + length) } else { (latency + length).max(2.0 * PERIOD) };
        self.full_lead = if is_under_way {
            (self.full_lead - CLOCK_DRIFT * length).max(self.written - now)
        } else {
            self.written - now
        };

        let muted_left = if shared.is_muted.load(Relaxed) {
            (f64::from(self.gain) * MUTE_RAMP * self.rate).ceil() as u64
        } else {
            u64::MAX
        };
        self.due = remaining.min(frames as u64).min(muted_left);
        if remaining > 0 {
            if !is_under_way {
                shared.starts.store(nanos(now + latency), Release);
            }
            let is_last = self.due == remaining.min(muted_left);
            shared.remaining.store(if is_last { 0 } else { remaining - self.due }, Release);
            if is_last {
                shared.ends.store(nanos(now + latency + self.due as f64 / self.rate), Release);
            }
        } else {
            self.gain = 1.0;
        }
        // The first request fills the whole buffer, and says nothing of the period.
        if shared.requests.fetch_add(1, Relaxed) > 0 {
            shared.period.fetch_max(nanos(length), Relaxed);
        }
        shared.asked.store(nanos(now), Release);
    }

    fn next(&mut self) -> f32 {
        if self.due == 0 {
            return 0.0;
        }
        self.due -= 1;
        if self.shared.is_muted.load(Relaxed) {
            self.gain = (self.gain - (1.0 / (MUTE_RAMP * self.rate)) as f32).max(0.0);
        }
        let sample = self.ring.pop().unwrap_or_else(|_| {
            self.shared.faults.has_glitched.store(true, Relaxed);
            0.0
        });
        sample * self.gain * self.gain * (3.0 - 2.0 * self.gain)
    }
}

/// The signal's end of the ring.
struct Supply {
    ring: rtrb::Producer<f32>,
    rate: f64,
    samples: Option<Samples>,
    block: Vec<f32>,
}

impl Supply {
    /// Adds so many `seconds` of the signal, if there is room.
    fn top_up(&mut self, seconds: f64) {
        for _ in 0..((seconds * self.rate) as usize).div_ceil(BLOCK) {
            let Some(samples) = self.samples.as_mut().filter(|_| self.ring.slots() >= BLOCK) else { return };
            if !samples(&mut self.block, BLOCK) {
                self.samples = None;
            } else if let Ok(chunk) = self.ring.write_chunk_uninit(self.block.len()) {
                chunk.fill_from_iter(self.block.iter().copied());
            }
        }
    }
}

pub struct Playback {
    pub info: Info,
    shared: Arc<Shared>,
    supply: Supply,
    _stream: Stream,
}

/// An output that has been found and not yet started.
pub struct Output(Card);

impl Output {
    pub fn rate(&self) -> u32 {
        self.0.info.rate
    }

    /// Returns once the card takes audio at its own pace. `channel` counts from 1; `None` is all of them.
    pub fn start(self, channel: Option<usize>) -> Result<Playback> {
        let info = self.0.info.clone();
        if let Some(channel) = channel.filter(|&channel| channel > info.channels) {
            invalid!("{} has no channel {channel}, only {}; leave out --channel", info.name, info.channels);
        }
        let (ring, consumer) = rtrb::RingBuffer::new((RING * f64::from(info.rate)) as usize);
        let shared = Arc::new(Shared {
            epoch: Instant::now(),
            remaining: 0.into(),
            is_muted: false.into(),
            starts: NEVER.into(),
            ends: NEVER.into(),
            asked: NEVER.into(),
            requests: 0.into(),
            period: 0.into(),
            faults: Arc::default(),
        });
        let (rate, gain) = (info.rate.into(), 1.0);
        let feeder = Feeder {
            shared: shared.clone(),
            ring: consumer,
            rate,
            due: 0,
            gain,
            written: 0.0,
            full_lead: 0.0,
            capacity: 0.0,
        };
        let _stream = self.0.play(feeder, channel.map(|channel| channel - 1), &shared.faults)?;
        let supply = Supply { ring, rate, samples: None, block: Vec::new() };
        let playback = Playback { info, shared, supply, _stream };
        // An idle sound server may sleep for seconds before it serves a new stream.
        while playback.shared.requests.load(Relaxed) < 4 {
            if playback.shared.epoch.elapsed() > WARM_UP || playback.shared.faults.lost.get().is_some() {
                return Err(Error::Device(format!(
                    "{} takes no audio; see `seatone devices` for others",
                    playback.info.name
                )));
            }
            std::thread::sleep(Duration::from_millis(5));
        }
        Ok(playback)
    }
}

impl Playback {
    /// `name` is part of an output's name; `None` is the default one.
    pub fn find(name: Option<&str>) -> Result<Output> {
        Card::open(Direction::Output, name).map(Output)
    }

    /// Starts a signal of `frames` mono samples. The last one must have ended by itself.
    pub fn play(&mut self, samples: Samples, frames: u64) {
        self.supply.samples = Some(samples);
        self.supply.top_up(RING);
        self.shared.faults.take_glitch();
        self.shared.starts.store(NEVER, Relaxed);
        self.shared.ends.store(NEVER, Relaxed);
        self.shared.remaining.store(frames.max(1), Release);
    }

    /// To be called every few milliseconds. It fails if the card is gone, or has run dry during a signal.
    pub fn tend(&mut self) -> Result<()> {
        self.supply.top_up(TOP_UP);
        let (shared, name) = (&self.shared, &self.info.name);
        let is_sounding = self.starts().is_some() && self.ends().is_none_or(|end| Instant::now() < end);
        let patience = Duration::from_secs_f64(STALL).max(3 * Duration::from_nanos(shared.period.load(Relaxed)));
        let has_stalled = shared.instant(&shared.asked).is_some_and(|asked| asked.elapsed() > patience);
        match shared.faults.lost.get() {
            Some(why) => Err(Error::Device(format!("the sound device {name} was lost ({why}); reconnect it"))),
            None if is_sounding && shared.faults.take_glitch() => {
                Err(Error::Device("an underrun broke the signal; close busy programs and send it again".into()))
            }
            None if has_stalled => Err(Error::Device(format!(
                "the sound device {name} stopped taking audio (an underrun, or it was lost); check it"
            ))),
            None => Ok(()),
        }
    }

    /// When the signal's first sample is heard, once the card has taken it.
    pub fn starts(&self) -> Option<Instant> {
        self.shared.instant(&self.shared.starts)
    }

    fn ends(&self) -> Option<Instant> {
        self.shared.instant(&self.shared.ends)
    }

    /// The last sample is out: its time has come, and the card has asked for more since.
    pub fn has_ended(&self) -> bool {
        self.ends().zip(self.shared.instant(&self.shared.asked)).is_some_and(|(end, asked)| asked >= end)
    }

    /// Ramps the signal down for good.
    pub fn mute(&self) {
        self.shared.is_muted.store(true, Relaxed);
    }
}

impl Drop for Playback {
    /// Lets the ramp play out, since closing the stream would cut the tone with a click.
    fn drop(&mut self) {
        self.mute();
        let since = Instant::now();
        let is_sounding = || {
            self.shared.remaining.load(Acquire) > 0
                || self.ends().is_some_and(|end| Instant::now() < end + Duration::from_millis(15))
        };
        while is_sounding() && since.elapsed().as_secs_f64() < STALL && self.shared.faults.lost.get().is_none() {
            std::thread::sleep(Duration::from_millis(2));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_top_up_ends_though_the_card_takes_samples_as_fast_as_they_are_made() {
        let (ring, mut card) = rtrb::RingBuffer::new(4 * BLOCK);
        let made = Arc::new(AtomicU64::new(0));
        let count = made.clone();
        let samples: Samples = Box::new(move |block, most| {
            while card.pop().is_ok() {}
            *block = vec![0.5; most];
            count.fetch_add(most as u64, Relaxed) < 480_000
        });
        Supply { ring, rate: 48_000.0, samples: Some(samples), block: Vec::new() }.top_up(0.25);
        assert_eq!(made.load(Relaxed), 12 * 1024);
    }
}
