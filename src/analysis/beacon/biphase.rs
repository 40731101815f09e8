//! The bits of a burst from its phase, and their clock. A one is high in its first half and low in its second.

use super::BAUD;
use crate::analysis::Estimate;
use crate::analysis::place::Place;
use crate::analysis::stats::{Regression, mean, median};
use crate::code::beacon::{Bits, FIRST, LONG, Message, PREAMBLE, SECOND, SHORT, SYNC};

/// The clock is sought over this many bits: in so many steps of this share to either side in rate, and of a bit in phase.
const ROUGH: Search = Search { bits: 36, rates: (12, 0.005), phases: (4, 0.125) };
const FINE: Search = Search { bits: 96, rates: (12, 0.001), phases: (4, 0.05) };
/// The clock is sought from this many bits after the onset, and the first bit lies within so many of that.
const SETTLED: f64 = 8.0;
const FIRST_BIT: std::ops::RangeInclusive<i32> = -18..=14;
/// Of soft bits that are data: their mean size over their rms, which is 0.8 for noise, and the most share of one sign.
const EVEN: f64 = 0.86;
const ONE_SIDED: f64 = 0.92;
/// A frame is believed with this many wrong bits of sync, one fewer if its BCH fails, or with a first field that is whole and this many in its preamble.
const MOST_WRONG: usize = 2;
/// A bit of the preamble is wrong if it is this many times under the usual size, so that plain carrier is no preamble.
const TOO_WEAK: f64 = 3.0;
/// The first field changes between one and zero this often, even with few ones in its data. A note near 400 Hz does not.
const FEWEST_CHANGES: usize = 9;
/// These bits before the first are plain carrier, and their rms is under this share of the usual size. A narrow-shift signal
/// near 400 Hz spells the sync now and then, and has none; a first field that is whole needs no such proof.
const CARRIER: (std::ops::Range<i32>, f64) = (-50..-2, 0.6);
/// From this size over scatter, no bit is noise's doing if its own size lies between these shares of the usual one.
const CLEAR: f64 = 5.5;
const PLAIN: std::ops::Range<f64> = 0.6..1.4;
/// Bits 113 on were sent if this share of them is plain, where bit 25 says so.
const PLAIN_SHARE: f64 = 0.7;

struct Search {
    bits: i32,
    rates: (i32, f64),
    phases: (i32, f64),
}

/// A signal whose mean over any stretch of time can be had at once.
pub struct Trace {
    sums: Vec<f64>,
    origin: f64,
    rate: f64,
}

impl Trace {
    /// `origin` is the time of the first sample.
    pub fn new(samples: impl Iterator<Item = f64>, origin: f64, rate: f64) -> Self {
        let sums = samples.chain([0.0; 2]).scan(0.0, |sum, x| Some(std::mem::replace(sum, *sum + x))).collect();
        Self { sums, origin: origin - 0.5 / rate, rate }
    }

    #[inline]
    fn sum_to(&self, time: f64) -> f64 {
        self.sum_at(self.place(time))
    }

    fn place(&self, time: f64) -> Place {
        Place::at((time - self.origin) * self.rate)
    }

    #[inline]
    fn sum_at(&self, place: Place) -> f64 {
        let (pair, share) = place.among(&self.sums);
        pair[0] + (pair[1] - pair[0]) * f64::from(share)
    }

    fn mean(&self, from: f64, to: f64) -> f64 {
        (self.sum_to(to) - self.sum_to(from)) / ((to - from) * self.rate)
    }
}

#[derive(Clone, Copy)]
struct Clock {
    start: f64,
    period: f64,
}

impl Clock {
    fn at(self, bit: f64) -> f64 {
        self.start + bit * self.period
    }

    fn soft(self, trace: &Trace, bit: i32) -> f64 {
        let [start, middle, end] = [0.0, 0.5, 1.0].map(|share| trace.sum_to(self.at(f64::from(bit) + share)));
        (2.0 * middle - start - end) / (self.period * trace.rate)
    }

    /// The sum of the sizes of the first soft bits.
    fn opening(self, trace: &Trace, bits: i32) -> f64 {
        let (mut place, half) = (trace.place(self.start), Place::at(self.period / 2.0 * trace.rate));
        let (mut start, mut sum) = (trace.sum_at(place), 0.0);
        for _ in 0..bits {
            let (middle, end) = (trace.sum_at(place + half), trace.sum_at(place + half * 2));
            place = place + half * 2;
            sum += (2.0 * middle - std::mem::replace(&mut start, end) - end).abs();
        }
        sum / (self.period * trace.rate)
    }

    /// The clock near this one that opens the eye widest.
    fn sought(self, trace: &Trace, search: &Search) -> Self {
        let steps = |(count, step): (i32, f64)| (-count..=count).map(move |i| f64::from(i) * step);
        let pivot = f64::from(ROUGH.bits / 2);
        let trial =
            |rate: f64, phase: f64| Self { start: self.at(phase - pivot * rate), period: self.period * (1.0 + rate) };
        let trials = steps(search.rates).flat_map(|rate| steps(search.phases).map(move |phase| trial(rate, phase)));

        trials
            .map(|clock| (clock.opening(trace, search.bits), clock))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(self, |best| best.1)
    }

    fn has_data(self, trace: &Trace, bits: i32) -> bool {
        let soft: Vec<f64> = (0..bits).map(|bit| self.soft(trace, bit)).collect();
        let [sum, size, squares] =
            [|x| x, f64::abs, |x| x * x].map(|of: fn(f64) -> f64| soft.iter().copied().map(of).sum::<f64>());
        size * size > EVEN * EVEN * squares * f64::from(bits) && sum.abs() < ONE_SIDED * size
    }
}

#[derive(Clone, Debug)]
pub struct Frame {
    /// Of the first bit, and of each.
    pub start: f64,
    pub period: Estimate,
    /// As they came, and for each whether it was plainly sent so.
    pub bits: Bits,
    pub is_plain: Vec<bool>,
    pub message: Message,
    /// A one is low first.
    pub is_inverted: bool,
    /// The recording ends before the message does.
    pub is_cut: bool,
    /// A bit's usual size over its scatter.
    pub opening: f64,
}

impl Frame {
    pub fn at(&self, bit: f64) -> f64 {
        self.start + bit * self.period.value
    }

    pub fn end(&self) -> f64 {
        self.at(self.bits.0.len() as f64)
    }

    pub fn is_clear(&self) -> bool {
        self.opening > CLEAR
    }
}

/// The message whose preamble starts at about `onset`, in a recording that lasts `duration`.
pub fn read(trace: &Trace, onset: f64, duration: f64) -> Option<Frame> {
    let rough = Clock { start: onset + SETTLED / BAUD, period: 1.0 / BAUD }.sought(trace, &ROUGH);
    let clock = Some(rough).filter(|clock| clock.has_data(trace, ROUGH.bits))?.sought(trace, &FINE);
    let usual = median((0..FINE.bits).map(|bit| clock.soft(trace, bit).abs()));
    let soft_from = |(first, sign): (i32, f64)| {
        Vec::from_iter((first..first + LONG as i32).map(|bit| sign * clock.soft(trace, bit)))
    };
    let decided = |soft: &[f64]| Bits(soft.iter().map(|&soft| soft > 0.0).collect());
    let misfit = |place: (i32, f64)| {
        let preamble = (0..PREAMBLE as i32).map(|bit| place.1 * clock.soft(trace, place.0 + bit));
        let has_preamble = preamble.filter(|&soft| soft < usual / TOO_WEAK).count() <= MOST_WRONG;
        let bits = has_preamble.then(|| decided(&soft_from(place)))?;
        let wrong = bits.sync().0;
        let repaired = FIRST.errors(&bits).map_or(SYNC, |errors| errors.len());
        let changes = bits.0[SYNC..*FIRST.field.end()].windows(2).filter(|pair| pair[0] != pair[1]).count();
        let is_varied = changes >= FEWEST_CHANGES;
        let before = CARRIER.0.map(|bit| clock.soft(trace, place.0 + bit).powi(2));
        let has_carrier = || mean(before).0.sqrt() < CARRIER.1 * usual;
        let has_sync = wrong.len() + usize::from(repaired == SYNC) <= MOST_WRONG;
        (is_varied && (repaired == 0 || (has_sync && has_carrier())))
            .then_some((wrong.len() + repaired.min(2 * MOST_WRONG), place))
    };
    let places = FIRST_BIT.flat_map(|first| [1.0, -1.0].map(|sign| (first, sign)));
    let (_, (first, sign)) =
        places.filter_map(misfit).min_by_key(|best| best.0).filter(|_| clock.has_data(trace, FINE.bits))?;

    let (clock, soft) = (Clock { start: clock.at(first.into()), ..clock }, soft_from((first, sign)));

    let scatter =
        (soft[1..SHORT - 1].iter().map(|soft| (soft.abs() - usual).powi(2)).sum::<f64>() / SHORT as f64).sqrt();
    let is_usual: Vec<bool> = soft.iter().map(|soft| PLAIN.contains(&(soft.abs() / usual))).collect();
    let mut bits = decided(&soft);
    bits.0.truncate(length(&bits, &is_usual[SHORT..]));
    let (start, period) = timing(trace, clock, &bits, sign);
    let (message, opening) = (Message::read(bits.clone()), usual / (scatter + f64::MIN_POSITIVE));
    let is_cut = clock.at(if message.bits.is_flagged_long() { LONG } else { SHORT } as f64) > duration;
    Some(Frame {
        start,
        period,
        is_plain: is_usual.iter().map(|&is_usual| is_usual && opening > CLEAR).collect(),
        message,
        bits,
        is_inverted: sign < 0.0,
        is_cut,
        opening,
    })
}

/// A self-test may stop short of what bit 25 says, and a faulty beacon may go on.
fn length(bits: &Bits, is_usual: &[bool]) -> usize {
    let share = is_usual.iter().filter(|&&is_usual| is_usual).count() as f64 / is_usual.len() as f64;
    let is_flagged = Message::read(Bits(bits.0[..SHORT].into())).bits.is_flagged_long();
    let is_whole = share > 0.0 && SECOND.errors(bits).is_some_and(|errors| errors.is_empty());
    if share == 1.0 || (is_flagged && (share > PLAIN_SHARE || is_whole)) { LONG } else { SHORT }
}

/// From the step in the middle of each bit: the start of the first, and the length of one.
fn timing(trace: &Trace, clock: Clock, bits: &Bits, sign: f64) -> (f64, Estimate) {
    /// In bits from a step: where it is over, and where the next may begin.
    const FLAT: (f64, f64) = (0.2, 0.36);
    let step = |(bit, &is_one): (usize, &bool)| {
        let mean =
            |from: f64, to: f64| sign * trace.mean(clock.at(bit as f64 + 0.5 + from), clock.at(bit as f64 + 0.5 + to));
        let (before, after) = (mean(-FLAT.1, -FLAT.0), mean(FLAT.0, FLAT.1));
        let late = 2.0 * FLAT.0 * (mean(-FLAT.0, FLAT.0) - f64::midpoint(before, after)) / (before - after);
        let late = if late.is_finite() { late.clamp(-FLAT.0, FLAT.0) } else { 0.0 };
        // Steps up and steps down may each be early or late.
        ([1.0, bit as f64, if is_one { 1.0 } else { -1.0 }], late)
    };
    let fit = Regression::fit(&Vec::from_iter(bits.0.iter().enumerate().map(step)));
    let slope = [0.0, 1.0, 0.0];
    let period = Estimate::new(1.0 + fit.predict(&slope), 2.0 * fit.sigma(&slope)).times(clock.period);
    (clock.at(fit.predict(&[1.0, 0.0, 0.0])), period)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::*;

    /// A message from 0.1 s on.
    fn trace(baud: f64, sign: f64) -> Trace {
        let bits = beacon_bits();
        Trace::new((0..24_000).map(|n| sign * biphase(&bits, (f64::from(n) / IQ_RATE - 0.1) * baud)), 0.0, IQ_RATE)
    }

    #[test]
    fn a_message_is_read_and_timed_off_its_rate_and_either_way_up() {
        for (baud, sign) in [(400.0, 1.0), (391.0, -1.0), (407.0, 1.0)] {
            let frame = read(&trace(baud, sign), 0.104, 0.5).unwrap();
            assert_eq!((&frame.bits, frame.is_inverted), (&beacon_bits(), sign < 0.0));
            assert!((frame.start - 0.1).abs() < 1e-5 && (1.0 / frame.period.value - baud).abs() < 0.01, "{frame:?}");
        }
    }

    #[test]
    fn a_note_of_400_hz_is_no_message() {
        let note = (0..24_000).map(|n| (std::f64::consts::TAU * BAUD * f64::from(n) / IQ_RATE).sin());
        assert!(read(&Trace::new(note, 0.0, IQ_RATE), 0.1, 0.5).is_none());
    }
}
