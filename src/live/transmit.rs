//! Key, wait, play, wait, unkey: 47 CFR 80.221(c)(9).

use std::iter::Peekable;
use std::time::{Duration, Instant};

use super::schedule::Sending;
use super::{Monitor, Schedule, Stop};
use crate::audio::device::{Playback, Samples};
use crate::error::{Error, Result};
use crate::keying::Keyer;
use crate::units::Seconds;

const TICK: Duration = Duration::from_millis(4);
/// A signal that takes this many seconds longer than its length has hung.
const OVERDUE: f64 = 1.5;

#[derive(Default)]
pub struct Lines {
    pub ptt: Option<Keyer>,
    pub key: Option<Keyer>,
}

impl Lines {
    fn tend(&mut self) -> Result<()> {
        self.key.iter_mut().chain(&mut self.ptt).try_for_each(Keyer::tend)
    }

    /// Tries both, whatever the first does. Returns how long they have been open.
    fn unkey(&mut self) -> Result<Duration> {
        let [key, ptt] = [&mut self.key, &mut self.ptt].map(|line| line.as_mut().map(Keyer::unkey).transpose());
        key.and(ptt).map(Option::unwrap_or_default)
    }
}

/// What there is to show.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Event<'a> {
    /// What a line cannot do.
    Notice(&'a str),
    ChannelBusy,
    /// The transmission's number, and how far it has got, from 0 to 1.
    Sending {
        number: u64,
        share: f64,
        is_keyed: bool,
    },
    Resting,
}

/// The edges of a timeline, for a key line.
struct Follower {
    edges: Peekable<Box<dyn Iterator<Item = (f64, bool)>>>,
    worst: Duration,
}

impl Follower {
    fn new(key_downs: impl Iterator<Item = (Seconds, Seconds)> + 'static) -> Self {
        let edges: Box<dyn Iterator<Item = _>> =
            Box::new(key_downs.flat_map(|(down, up)| [(down.0, true), (up.0, false)]));
        Self { edges: edges.peekable(), worst: Duration::ZERO }
    }

    /// Sets the line if an edge is due, and returns when the next is.
    fn follow(&mut self, key: &mut Keyer, start: Instant) -> Result<Option<Instant>> {
        let due = |&(time, _): &(f64, bool)| start + Duration::from_secs_f64(time);
        while let Some(edge) = self.edges.next_if(|edge| due(edge) <= Instant::now()) {
            if edge.1 { key.key(&mut || Ok(())) } else { key.unkey().map(drop) }?;
            self.worst = self.worst.max(due(&edge).elapsed());
        }
        Ok(self.edges.peek().map(due))
    }
}

/// The lines come first, so that they are dropped, and so unkeyed, before the stream, which can hang.
pub struct Transmitter<'a> {
    pub lines: Lines,
    pub playback: Playback,
    pub stop: &'a Stop,
    pub show: &'a dyn Fn(Event),
}

impl Transmitter<'_> {
    /// Sends the whole schedule, and returns the key line's worst timing error. It never returns keyed without saying so.
    pub fn send(&mut self, schedule: &Schedule, monitor: Option<&Monitor>) -> Result<Duration> {
        let sent = self.send_all(schedule, monitor);
        self.playback.mute();
        let unkeyed = self.lines.unkey();
        self.give_notice();
        match (sent, unkeyed) {
            (Err(cause), Err(stuck)) => Err(Error::Device(format!("{stuck}. Before that: {cause}"))),
            (sent, unkeyed) => unkeyed.and(sent),
        }
    }

    fn send_all(&mut self, schedule: &Schedule, monitor: Option<&Monitor>) -> Result<Duration> {
        let mut worst = Duration::ZERO;
        for number in 1.. {
            let Sending { samples, frames, key_downs } = schedule.sending(self.playback.info.rate)?;
            if let Some(monitor) = monitor.filter(|_| schedule.yields_to_traffic) {
                while !monitor.is_clear()? {
                    self.wait(Seconds(0.01), if monitor.is_busy() { Event::ChannelBusy } else { Event::Resting })?;
                }
            }
            self.wait(Seconds(0.0), Event::Resting)?;
            let (stop, playback) = (self.stop, &mut self.playback);
            if let Some(ptt) = &mut self.lines.ptt {
                ptt.key(&mut || stop.check().and_then(|()| playback.tend()))?;
            }
            let sending = |share: f64, lines: &Lines| Event::Sending {
                number,
                share,
                is_keyed: lines.ptt.is_some() || lines.key.is_some(),
            };
            self.wait(schedule.lead, sending(0.0, &self.lines))?;
            let mut follower = Follower::new(key_downs);
            self.play(samples, frames, Some(&mut follower), &sending)?;
            self.wait(schedule.tail, sending(1.0, &self.lines))?;
            // A very short signal is over before the rig has shown that it ever keyed.
            while self.lines.ptt.as_ref().is_some_and(Keyer::awaits_confirmation) {
                self.wait(Seconds(TICK.as_secs_f64()), sending(1.0, &self.lines))?;
            }
            let rested = self.lines.unkey()?.as_secs_f64();
            worst = worst.max(follower.worst);
            match schedule.rest_after(number) {
                Some(rest) => {
                    self.wait(Seconds((rest.0 - rested).max(0.0)), Event::Resting)?;
                    if let Some(monitor) = monitor.filter(|_| !schedule.is_one_transmission()) {
                        monitor.part(Seconds(rest.0.max(rested) + schedule.tail.0));
                    }
                }
                None => break,
            }
        }
        Ok(worst)
    }

    /// Plays mono samples to their end, with no keying.
    pub fn sound(&mut self, samples: Samples, frames: u64) -> Result<()> {
        self.play(samples, frames, None, &|share, _| Event::Sending { number: 1, share, is_keyed: false })
    }

    fn play(
        &mut self,
        samples: Samples,
        frames: u64,
        mut follower: Option<&mut Follower>,
        sending: &dyn Fn(f64, &Lines) -> Event<'static>,
    ) -> Result<()> {
        let (since, length) = (Instant::now(), frames as f64 / f64::from(self.playback.info.rate));
        self.playback.play(samples, frames);
        while !self.playback.has_ended() {
            if since.elapsed().as_secs_f64() > 1.002 * length + OVERDUE {
                return Err(Error::Device("the sound card is far behind time; check it".into()));
            }
            let mut next = None;
            if let (Some(key), Some(follower), Some(start)) =
                (&mut self.lines.key, &mut follower, self.playback.starts())
            {
                next = follower.follow(key, start)?;
            }
            self.tick(sending((since.elapsed().as_secs_f64() / length).min(1.0), &self.lines))?;
            std::thread::sleep(next.map_or(TICK, |next| next.saturating_duration_since(Instant::now()).min(TICK)));
        }
        self.tick(sending(1.0, &self.lines))
    }

    fn tick(&mut self, event: Event) -> Result<()> {
        self.stop.check()?;
        self.playback.tend()?;
        self.lines.tend()?;
        self.give_notice();
        (self.show)(event);
        Ok(())
    }

    fn give_notice(&mut self) {
        if let Some(notice) = self.lines.ptt.as_mut().and_then(Keyer::take_notice) {
            (self.show)(Event::Notice(&notice));
        }
    }

    fn wait(&mut self, time: Seconds, event: Event) -> Result<()> {
        let end = Instant::now() + Duration::from_secs_f64(time.0);
        self.tick(event)?;
        while let Some(left) = end.checked_duration_since(Instant::now()) {
            std::thread::sleep(left.min(TICK));
            self.tick(event)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::keying::fake::Log;
    use crate::{Profile, Recipe};

    #[test]
    fn cfr_80_261_b_the_key_line_follows_each_mark() {
        let recipe = Recipe::new(&Profile::load("twelve-dash").unwrap()).set("pad", 0).unwrap();
        let mut follower = Follower::new(recipe.source(8000, crate::synth::Path::Clean).unwrap().timeline.key_downs());
        let (log, start) = (Log::default(), Instant::now() - Duration::from_secs(12));
        let mut key = log.keyer();
        // Twelve seconds in, the third dash has begun and is due to end at 14 s.
        let next = follower.follow(&mut key, start).unwrap().unwrap();
        let moves: Vec<&str> = log.0.lock().unwrap().iter().copied().filter(|event| event.ends_with("key")).collect();
        assert_eq!(moves, ["key", "unkey", "key", "unkey", "key"]);
        assert!(((next - start).as_secs_f64() - 14.0).abs() < 0.003);
        assert!(follower.worst > Duration::from_secs(11), "the first edge was twelve seconds late");
    }
}
