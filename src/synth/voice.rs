//! One track of a timeline as samples. Each sample depends on its index alone, never on the block size.

use std::ops::Range;

use super::oscillator::{self, Phase, Table};
use crate::signal::{Edge, Segment, Wave};

/// Which part of the keyed oscillator is wanted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Sine,
    Cosine,
    Envelope,
}

/// A segment laid on the sample grid.
struct Placed {
    segment: Segment,
    samples: Range<u64>,
    /// At the first sample.
    phase: Phase,
    step: Phase,
    growth: Phase,
    table: Option<Box<Table>>,
}

pub struct Voice {
    segments: Box<dyn Iterator<Item = Segment> + Send>,
    rate: f64,
    part: Part,
    level: f32,
    current: Option<Placed>,
    /// The phase at the end of the current segment, in turns.
    carried: f64,
    position: u64,
}

impl Voice {
    pub fn new(segments: impl Iterator<Item = Segment> + Send + 'static, rate: u32, part: Part, level: f32) -> Self {
        let segments = Box::new(segments);
        let mut voice = Self { segments, rate: rate.into(), part, level, current: None, carried: 0.0, position: 0 };
        voice.advance();
        voice
    }

    /// The first sample at or after `time`. The allowance keeps an edge that is due on a sample from slipping past it.
    fn sample_at(&self, time: f64) -> u64 {
        (time * self.rate - 1e-6).ceil() as u64
    }

    fn advance(&mut self) {
        let taken = self.current.take().map_or(0, |placed| placed.samples.end);
        let Some(segment) = self.segments.next() else { return };
        let overhang = |edge: Edge| if edge.joined.is_some() { 0.0 } else { edge.ramp.0 / 2.0 };
        let first = self.sample_at(segment.start.0 - overhang(segment.rise)).max(taken);
        let samples = first..self.sample_at(segment.end.0 + overhang(segment.fall)).max(first);
        let (from, to) = match segment.mark.wave {
            Wave::Tone(tone) => (tone.0, tone.0),
            Wave::Sweep(from, to) => (from.0, to.0),
            Wave::Pulse => (0.0, 0.0),
        };
        let (length, late) = (segment.mark.length.0, first as f64 / self.rate - segment.start.0);
        let slope = (to - from) / length;
        let opening = if segment.rise.joined.is_some() { self.carried } else { 0.0 };
        self.carried = (opening + (from + to) / 2.0 * length) % 1.0;
        let phase = Phase::of_turns(opening + (from + slope * late / 2.0) * late);
        let step = Phase::of_turns((from + slope * (late + 0.5 / self.rate)) / self.rate);
        let is_long = matches!(segment.mark.wave, Wave::Tone(_)) && samples.end - first >= Table::LEAST_SAMPLES;
        self.current = Some(Placed {
            table: is_long.then(|| Box::new(Table::new(step))),
            segment,
            samples,
            phase: if self.part == Part::Cosine { phase.plus(Phase::QUARTER) } else { phase },
            step,
            growth: Phase::of_turns(slope / (self.rate * self.rate)),
        });
    }

    /// Writes the next `out.len()` samples; after the last segment they are silence.
    pub fn fill(&mut self, mut out: &mut [f32]) {
        while !out.is_empty() {
            let until = |sample: u64| (sample - self.position).min(out.len() as u64) as usize;
            let count = match &self.current {
                Some(placed) if self.position >= placed.samples.end => {
                    self.advance();
                    continue;
                }
                Some(placed) if self.position >= placed.samples.start => {
                    let count = until(placed.samples.end);
                    self.sound(placed, &mut out[..count]);
                    count
                }
                waiting => {
                    let count = until(waiting.as_ref().map_or(u64::MAX, |placed| placed.samples.start));
                    oscillator::silence(&mut out[..count]);
                    count
                }
            };
            out = &mut out[count..];
            self.position += count as u64;
        }
    }

    fn sound(&self, placed: &Placed, out: &mut [f32]) {
        let Placed { segment, phase, step, growth, .. } = placed;
        let gain = self.level * segment.mark.gain;
        let n = self.position - placed.samples.start;
        let start = phase.plus(step.times(n)).plus(growth.times(oscillator::triangle(n)));
        match (self.part, segment.mark.wave) {
            (Part::Envelope, _) | (_, Wave::Pulse) => out.fill(gain),
            (_, Wave::Tone(_)) => match &placed.table {
                Some(table) => oscillator::long_tone(out, table, *phase, n, gain),
                None => oscillator::tone(out, start, *step, gain),
            },
            (_, Wave::Sweep(..)) => oscillator::sweep(out, start, step.plus(growth.times(n)), *growth, gain),
        }
        self.shape(out, segment, segment.rise, segment.start.0, 1.0);
        self.shape(out, segment, segment.fall, segment.end.0, -1.0);
    }

    /// Applies the ramp of the edge at `time`. The segment lies after it if `inward` is 1, before it if -1.
    fn shape(&self, out: &mut [f32], segment: &Segment, edge: Edge, time: f64, inward: f64) {
        let beyond = edge.joined.unwrap_or(0.0) / segment.mark.gain;
        if edge.ramp.0 == 0.0 || beyond == 1.0 {
            return;
        }
        let first = self.sample_at(time - edge.ramp.0 / 2.0).max(self.position);
        let last = self.sample_at(time + edge.ramp.0 / 2.0).min(self.position + out.len() as u64);
        for n in first..last {
            let inside = oscillator::ramp((inward * (n as f64 / self.rate - time) / edge.ramp.0) as f32);
            out[(n - self.position) as usize] *= beyond + (1.0 - beyond) * inside;
        }
    }
}
