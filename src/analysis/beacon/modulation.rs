//! A burst's carrier, and the size and shape of its steps of phase.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::{Baseband, Envelope, Frame};
use crate::analysis::Estimate;
use crate::analysis::stats::{Line, mean, wrapped};
use crate::code::beacon::{PREAMBLE, SYNC};

/// The plain carrier is taken in pieces of this many seconds, and from this long after it comes on.
const PIECE: f64 = 2e-3;
const SETTLING: f64 = 0.012;
/// It takes this many to give a line and its scatter. The last ends this share of a piece clear of the first step.
const FEWEST_PIECES: usize = 3;
const CLEARANCE: f64 = 0.25;
/// The flat middle of each half of a bit, in bits.
const FLAT: [Range<f64>; 2] = [0.15..0.35, 0.65..0.85];
/// Pieces and bits on either side of the first step that say where zero phase lies; and bits in one reading of deviation.
const BESIDE_ONSET: usize = 14;
const GROUP: usize = 16;
/// Bits in 100 ms, over which a frequency is taken.
const STABILITY_BITS: usize = 40;
/// A step's shape is taken in so many points to either side, over this many bits.
const SHAPE: (i32, f64) = (300, 0.3);
/// Steps are averaged over stretches as short as leave this many radians of noise, and no shorter than a group.
const STEP_NOISE: f64 = 0.008;
/// Shares of the peaks between which a step is timed, and at which a pulse's width is.
const RISE_AT: f64 = 0.9;
const WIDTH_AT: f64 = 0.1;
/// What a clock that is not quite even leaves in a step's time, in seconds, and ringing in a phase, in radians.
const SLACK: (f64, f64) = (1.5e-6, 0.003);
/// A filter draws a step out to about this over its bandwidth.
const FILTER_RISE: f64 = 1.3;
/// The bits that are drawn, in so many points.
const DRAWN: (Range<usize>, usize) = (PREAMBLE - 2..PREAMBLE + 5, 700);

#[derive(Clone, Debug)]
pub struct Modulation {
    /// From the capture's centre: the plain carrier, and two stretches of 100 ms in the message.
    pub hz: Estimate,
    pub later_hz: [Estimate; 2],
    /// In radians, on the positive side and the negative, with the time of each group of bits.
    pub deviations: Vec<(f64, [Estimate; 2])>,
    /// Of the mean steps in each stretch of the message: their seconds, up and down, and how unequal they leave the pulses.
    pub rises: Vec<Estimate>,
    pub asymmetries: Vec<Estimate>,
    /// Times and radians over a few bits.
    pub picture: Vec<(f64, f64)>,
}

fn unwrapped(angles: impl Iterator<Item = f64>) -> Vec<f64> {
    angles
        .scan(None, |last: &mut Option<f64>, angle| {
            Some(*last.insert(last.map_or(angle, |last| last + wrapped(angle - last))))
        })
        .collect()
}

fn line_through(values: &[f64]) -> Line {
    Line::fit(values.iter().enumerate().map(|(index, &value)| (index as f64, value, 1.0)))
}

/// Its value at `x`.
fn extended(line: &Line, x: f64) -> Estimate {
    Estimate::new(line.at(x), (line.scatter * (1.0 / line.weight + (x - line.mean_x).powi(2) / line.moment)).sqrt())
}

/// In hertz, of phases that lie `step` seconds apart.
fn frequency(phases: &[f64], step: f64) -> Estimate {
    let line = line_through(phases);
    Estimate::new(line.slope, (line.scatter / line.moment).sqrt()).times(1.0 / (TAU * step))
}

impl Baseband {
    fn sum(&self, from: f64, to: f64) -> Complex32 {
        self.between(from, to).iter().sum()
    }

    fn at(&self, time: f64) -> Complex32 {
        let place = ((time - self.origin) * self.rate).clamp(0.0, self.samples.len() as f64 - 2.0);
        let (below, above) = (self.samples[place as usize], self.samples[place as usize + 1]);
        below + (above - below) * place.fract() as f32
    }

    /// The phases of the plain carrier's pieces, the last first.
    fn carrier(&self, frame: &Frame, envelope: &Envelope) -> Vec<f64> {
        let count = (((frame.start - envelope.on.value - SETTLING) / PIECE) as usize).max(FEWEST_PIECES);
        let end = |piece: usize| frame.start - (piece as f64 + CLEARANCE) * PIECE;
        unwrapped((0..count).map(|piece| self.sum(end(piece + 1), end(piece)).arg().into()))
    }
}

impl Modulation {
    /// Leaves the carrier at 0 Hz in `band`.
    pub(super) fn of(band: &mut Baseband, frame: &Frame, envelope: &Envelope) -> Self {
        let offset = frequency(&band.carrier(frame, envelope), -PIECE);
        band.retune(offset.value);
        let (band, hz) = (&*band, Estimate { value: band.hz, ..offset });
        let carrier = band.carrier(frame, envelope);
        // The first step lies beyond the middle of the last piece, which is piece 0.
        let zero = extended(&line_through(&carrier[..carrier.len().min(BESIDE_ONSET)]), -(0.5 + CLEARANCE));

        // For each bit, half the swing and its middle. A receiver's own phase wanders, so the middles are the reference.
        let is_falling = |bit: usize| frame.bits.0[bit] != frame.is_inverted;
        let (count, halves) = (frame.bits.0.len(), |bit: usize| {
            FLAT.map(|flat| band.sum(frame.at(bit as f64 + flat.start), frame.at(bit as f64 + flat.end)))
        });
        let high_and_low =
            |bit: usize| if is_falling(bit) { halves(bit) } else { [1, 0].map(|half| halves(bit)[half]) };
        let swings: Vec<f64> = (0..count)
            .map(high_and_low)
            .map(|[high, low]| f64::from((high * low.conj()).arg()).rem_euclid(TAU) / 2.0)
            .collect();
        let middles = unwrapped((0..count).map(|bit| f64::from(high_and_low(bit)[1].arg()) + swings[bit]));
        let first = extended(&line_through(&middles[..BESIDE_ONSET]), -0.5).minus(zero);
        let lean = Estimate { value: wrapped(first.value), ..first };
        let sides = |swings: &[f64]| {
            let (value, sigma) = mean(swings.iter().copied());
            let swing = Estimate::new(value, sigma).with_slack(SLACK.1);
            [swing.plus(lean), swing.minus(lean)]
        };
        let later = |stretch: usize| &middles[SYNC + stretch * STABILITY_BITS..][..STABILITY_BITS];

        let phase = |bit: usize, time: f64| {
            let (before, after) = (bit.saturating_sub(1), (bit + 1).min(count - 1));
            let drift = (middles[after] - middles[before]) * (time - frame.at(bit as f64 + 0.5))
                / (frame.at(after as f64) - frame.at(before as f64));
            band.at(time) * Complex32::from_polar(1.0, (lean.value - middles[bit] - drift) as f32)
        };
        let peaks = |bits: Range<usize>| sides(&swings[bits]).map(|side| side.value);
        // A bit has a step in its middle, and one the other way at its start if it is like the last.
        let steps = |bits: Range<usize>, falls: bool| {
            let place = |bit: usize| match is_falling(bit) == falls {
                true => Some((bit, bit as f64 + 0.5)),
                false => (is_falling(bit - 1) == is_falling(bit)).then_some((bit, bit as f64)),
            };
            Step::of(frame, &Vec::from_iter(bits.filter_map(place)), phase)
        };
        let stretches = ((STEP_NOISE / steps(1..count, true).noise).powi(2) as usize).clamp(1, count / GROUP);
        let stretch = |number: usize| (number * count / stretches).max(1)..(number + 1) * count / stretches;
        let shapes = (0..stretches).map(|number| {
            shape([false, true].map(|falls| steps(stretch(number), falls)), peaks(stretch(number)), frame.period.value)
        });
        let (rises, asymmetries): (Vec<[Estimate; 2]>, _) = shapes.unzip();
        let drawn =
            (0..DRAWN.1).map(|point| DRAWN.0.start as f64 + DRAWN.0.len() as f64 * point as f64 / DRAWN.1 as f64);
        Self {
            hz,
            later_hz: [0, 1]
                .map(|stretch| Estimate::exact(hz.value).plus(frequency(later(stretch), frame.period.value))),
            deviations: swings
                .chunks_exact(GROUP)
                .zip((0..).step_by(GROUP))
                .map(|(own, bit)| (frame.at(bit.into()), sides(own)))
                .collect(),
            rises: rises.concat(),
            asymmetries,
            picture: drawn.map(|bit| (frame.at(bit), phase(bit as usize, frame.at(bit)).arg().into())).collect(),
        }
    }

    /// A capture that is this many hertz wide makes the steps seem slower than they are.
    pub(super) fn allowing_for(self, bandwidth: f64) -> Self {
        let own = FILTER_RISE / bandwidth;
        let widened = |rise: Estimate| {
            let (least, slack) = ((rise.value.powi(2) - own * own).max(0.0).sqrt(), rise.slack);
            Estimate { sigma: rise.sigma, ..Estimate::between(least, rise.value).with_slack(slack) }
        };
        Self { rises: self.rises.iter().copied().map(widened).collect(), ..self }
    }
}

/// The times of a rising and a falling step between these `peaks`, and the asymmetry of the pulses between them.
fn shape([rising, falling]: [Step; 2], [up, down]: [f64; 2], period: f64) -> ([Estimate; 2], Estimate) {
    let time =
        |step: &Step| step.crossing(RISE_AT * up).minus(step.crossing(-RISE_AT * down)).abs().with_slack(SLACK.0);
    // Each pulse is half a bit, and what the falling step is late beyond the rising one.
    let [positive, negative] =
        [up, -down].map(|peak| falling.crossing(WIDTH_AT * peak).minus(rising.crossing(WIDTH_AT * peak)));
    (
        [time(&rising), time(&falling)],
        positive.plus(negative).times(1.0 / (period + positive.value - negative.value)).abs(),
    )
}

/// The mean of the steps in one direction.
struct Step {
    /// Seconds from where it is due, and radians.
    points: Vec<(f64, f64)>,
    noise: f64,
}

impl Step {
    /// Each of `places` is a bit, and where in the message its step is due.
    fn of(frame: &Frame, places: &[(usize, f64)], phase: impl Fn(usize, f64) -> Complex32) -> Self {
        let at = |offset: f64| places.iter().map(move |&(bit, place)| (bit, frame.at(place) + offset));
        let point = |point: i32| {
            let offset = f64::from(point) / f64::from(SHAPE.0) * SHAPE.1 * frame.period.value;
            (offset, f64::from(at(offset).map(|(bit, time)| phase(bit, time)).sum::<Complex32>().arg()))
        };
        let points: Vec<(f64, f64)> = (-SHAPE.0..=SHAPE.0).map(point).collect();
        let noise = mean(at(points[0].0).map(|(bit, time)| wrapped(f64::from(phase(bit, time).arg()) - points[0].1))).1;
        Self { points, noise }
    }

    /// When it passes a level. Counting the points that lie short of that averages over the noise.
    fn crossing(&self, level: f64) -> Estimate {
        let (first, last) = (self.points[0], self.points[self.points.len() - 1]);
        let time = |level: f64| {
            let short = |pair: &[(f64, f64)]| {
                let [a, b] = [pair[0].1, pair[1].1].map(|phase| (level - phase) * (last.1 - first.1).signum());
                (pair[1].0 - pair[0].0) * (a.max(0.0) + b.max(0.0)) / (a.abs() + b.abs()).max(f64::MIN_POSITIVE)
            };
            first.0 + self.points.windows(2).map(short).sum::<f64>()
        };
        Estimate::new(time(level), (time(level + self.noise) - time(level - self.noise)).abs() / 2.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::beacon_burst;

    #[test]
    fn the_carrier_and_the_size_and_time_of_the_steps_are_those_sent() {
        let (mut band, frame) = beacon_burst(37.0);
        let envelope = Envelope::of(&band, &frame);
        let found = Modulation::of(&mut band, &frame, &envelope);
        let are_near = |all: &[Estimate], due: f64, within: f64| {
            assert!(!all.is_empty() && all.iter().all(|own| (own.value - due).abs() < within), "{all:?} for {due}");
        };
        are_near(&[found.hz, found.later_hz[0], found.later_hz[1]], 37.0, 0.01);
        are_near(&Vec::from_iter(found.deviations.iter().flat_map(|group| group.1)), 1.1, 0.003);
        // Nine tenths of a ramp of 150 µs. Its corners lie between samples, which rounds them by up to half of one.
        are_near(&found.rises, 135e-6, 0.5 / band.rate);
        are_near(&found.asymmetries, 0.0, 1e-3);
    }
}
