//! A signal as segments at exact times.

use std::sync::Arc;

use crate::error::{Result, invalid};
use crate::units::{Hertz, Seconds};

const LONGEST: Seconds = Seconds(7.0 * 86_400.0);
const MOST_MARKS: u64 = 20_000_000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Wave {
    Tone(Hertz),
    /// Linear in frequency.
    Sweep(Hertz, Hertz),
    /// A unipolar video pulse.
    Pulse,
}

/// One keyed element and the silence after it. With no silence, the next continues its phase.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Mark {
    pub wave: Wave,
    pub length: Seconds,
    pub gap: Seconds,
    /// Amplitude relative to the output level, at most 1.
    pub gain: f32,
    /// The transmitter changes frequency during the gap.
    pub retunes: bool,
}

impl Mark {
    pub fn new(wave: Wave, length: Seconds, gap: Seconds) -> Self {
        Self { wave, length, gap, gain: 1.0, retunes: false }
    }

    pub fn tone(frequency: Hertz, length: Seconds, gap: Seconds) -> Self {
        Self::new(Wave::Tone(frequency), length, gap)
    }

    pub fn with_gap(self, gap: Seconds) -> Self {
        Self { gap, ..self }
    }
}

pub type Marks = Box<dyn Iterator<Item = Mark> + Send>;

/// Marks that can be gone through any number of times, and are never all in memory.
#[derive(Clone)]
pub struct Pattern(Arc<dyn Fn() -> Marks + Send + Sync>);

impl Pattern {
    pub fn lazy<I: Iterator<Item = Mark> + Send + 'static>(make: impl Fn() -> I + Send + Sync + 'static) -> Self {
        Self(Arc::new(move || Box::new(make())))
    }

    pub fn of(marks: impl Into<Arc<[Mark]>>) -> Self {
        let marks = marks.into();
        Self::lazy(move || {
            let marks = marks.clone();
            (0..marks.len()).map(move |i| marks[i])
        })
    }

    pub fn marks(&self) -> Marks {
        (self.0)()
    }

    pub fn repeat(self, times: usize) -> Self {
        Self::lazy(move || std::iter::repeat_n(self.clone(), times).flat_map(|pattern| pattern.marks()))
    }

    pub fn then(self, next: Self) -> Self {
        Self::lazy(move || self.marks().chain(next.marks()))
    }

    pub fn map(self, change: impl Fn(Mark) -> Mark + Copy + Send + Sync + 'static) -> Self {
        Self::lazy(move || self.marks().map(change))
    }

    pub fn change_last(self, change: impl Fn(Mark) -> Mark + Copy + Send + Sync + 'static) -> Self {
        Self::lazy(move || {
            let mut marks = self.marks().peekable();
            std::iter::from_fn(move || {
                marks.next().map(|mark| if marks.peek().is_some() { mark } else { change(mark) })
            })
        })
    }

    pub fn ending_in(self, gap: Seconds) -> Self {
        self.change_last(move |mark| mark.with_gap(gap))
    }
}

/// How a segment begins or ends.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Edge {
    /// Length of the raised cosine that is centred on the edge.
    pub ramp: Seconds,
    /// The gain of the segment that touches this edge, if one does.
    pub joined: Option<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Segment {
    pub start: Seconds,
    pub end: Seconds,
    pub mark: Mark,
    pub rise: Edge,
    pub fall: Edge,
}

/// Absolute time in attoseconds. Lengths add up in it without error, however many there are.
#[derive(Clone, Copy)]
struct Clock(u128);

impl Clock {
    const TICKS: f64 = 1e18;

    fn advance(&mut self, by: Seconds) {
        self.0 = self.0.saturating_add((by.0 * Self::TICKS) as u128);
    }

    fn now(self) -> Seconds {
        Seconds(self.0 as f64 / Self::TICKS)
    }
}

/// One output channel.
#[derive(Clone)]
pub struct Track {
    pattern: Pattern,
    start: Seconds,
    ramp: Seconds,
}

impl Track {
    pub fn segments(&self) -> impl Iterator<Item = Segment> + Send + use<> {
        let longest_ramp = self.ramp.0;
        let mut marks = self.pattern.marks().peekable();
        let mut clock = Clock(0);
        clock.advance(self.start);
        let mut rise: Option<Edge> = None;
        std::iter::from_fn(move || {
            let mark = marks.next()?;
            let start = clock.now();
            clock.advance(mark.length);
            let end = clock.now();
            clock.advance(mark.gap);
            let own = Edge { ramp: Seconds(longest_ramp.min(mark.length.0)), joined: None };
            let fall = match marks.peek() {
                None => own,
                Some(next) if mark.gap.0 == 0.0 => {
                    Edge { ramp: Seconds(own.ramp.0.min(next.length.0)), joined: Some(next.gain) }
                }
                Some(next) => Edge { ramp: Seconds(own.ramp.0.min(next.length.0).min(mark.gap.0)), joined: None },
            };
            let next_rise = Edge { joined: fall.joined.map(|_| mark.gain), ..fall };
            Some(Segment { start, end, mark, rise: rise.replace(next_rise).unwrap_or(own), fall })
        })
    }
}

/// Every channel of a signal, with silence at both ends.
#[derive(Clone)]
pub struct Timeline {
    pub tracks: Vec<Track>,
    pub length: Seconds,
    /// The highest tone; zero for video pulses.
    pub highest: Hertz,
    /// The shortest mark or, between video pulses, gap.
    pub shortest: Seconds,
}

impl Timeline {
    /// Each channel is a pattern and how long after the opening silence it starts.
    pub fn new(channels: Vec<(Pattern, Seconds)>, pad: Seconds, ramp: Seconds) -> Result<Self> {
        // Half of the first and last ramp lies outside the signal, and must not be cut off.
        let pad = pad.0.max(ramp.0 / 2.0);
        let mut timeline = Self { tracks: Vec::new(), length: Seconds(0.0), highest: Hertz(0.0), shortest: LONGEST };
        for (pattern, delay) in channels {
            let track = Track { pattern, start: Seconds(pad + delay.0), ramp };
            let mut clock = Clock(0);
            clock.advance(track.start);
            let mut owed = Seconds(0.0);
            for (count, mark) in (1..).zip(track.pattern.marks()) {
                clock.advance(std::mem::replace(&mut owed, mark.gap));
                clock.advance(mark.length);
                timeline.note(&mark);
                if count > MOST_MARKS || (count % 1024 == 0 && clock.now() > LONGEST) {
                    invalid!("the signal would last over a week or have over 20 million elements; ask for less");
                }
            }
            timeline.length.0 = timeline.length.0.max(clock.now().0 + pad);
            timeline.tracks.push(track);
        }
        if timeline.length > LONGEST {
            invalid!("the signal would last over a week; ask for less");
        }
        Ok(timeline)
    }

    fn note(&mut self, mark: &Mark) {
        self.shortest.0 = self.shortest.0.min(mark.length.0);
        match mark.wave {
            Wave::Tone(tone) => self.highest.0 = self.highest.0.max(tone.0),
            Wave::Sweep(from, to) => self.highest.0 = self.highest.0.max(from.0).max(to.0),
            Wave::Pulse if mark.gap.0 > 0.0 => self.shortest.0 = self.shortest.0.min(mark.gap.0),
            Wave::Pulse => {}
        }
    }

    /// The middle of each gap in which the transmitter changes frequency.
    pub fn retunings(&self) -> impl Iterator<Item = Seconds> + use<> {
        let segments = self.tracks[0].segments();
        let with_next = segments.zip(self.tracks[0].segments().skip(1));
        with_next
            .filter(|(segment, _)| segment.mark.retunes)
            .map(|(segment, next)| Seconds(f64::midpoint(segment.end.0, next.start.0)))
    }

    /// When the key is down on the first channel; segments that touch count as one.
    pub fn key_downs(&self) -> impl Iterator<Item = (Seconds, Seconds)> + Send + use<> {
        let mut segments = self.tracks[0].segments();
        std::iter::from_fn(move || {
            let first = segments.next()?;
            let mut last = first;
            while last.fall.joined.is_some() {
                last = segments.next()?;
            }
            Some((first.start, last.end))
        })
    }
}
