//! The ways in which a device breaks. Each aims outside a limit; the truth says if it hit.

use std::ops::Range;

use super::dice::from_db;
use super::element::Element;
use super::flaws::{buzzer, distorted};
use super::limits::{COAST_TAIL, DISTORTION, Limit};
use super::patterns::{DOT_AT_1_WPM_S, SOS};
use super::truth::CLEARANCE;
use super::{Device, Kind};
use crate::common::waves::Random;

/// The shortest piece of chatter, and the least that a dropout leaves on either side.
const SHORTEST_PIECE_S: f64 = 0.01;
const LONGEST_PIECE_S: f64 = 0.04;
/// No oscillator flutters or chirps by more than this share of its pitch.
const WIDEST_SWING: f64 = 0.35;
/// A cold or dying one may be an octave flat.
const WIDEST_DRIFT: f64 = 0.5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    TooLong,
    TooShort,
    LongGap,
    OffPitch,
    StartsOffPitch,
    RunsDown,
    Flutter,
    Chirp,
    WeakTone,
    Missing,
    Extra,
    Chatter,
    Dropout,
    Stall,
    Sticks,
    Harmonics,
    LowBuzzer,
    WrongTotal,
    WrongSpeed,
    BreaksOff,
    Narrow,
}

impl Fault {
    pub fn all_of(kind: Kind) -> Vec<Self> {
        use Fault::*;
        let shared = [TooLong, TooShort, OffPitch, Missing, Stall];
        let keyed = [LongGap, StartsOffPitch, RunsDown, Flutter, Chirp, Extra, Chatter, Dropout, Sticks];
        match kind {
            Kind::TwoTone => [&shared[..], &keyed, &[WeakTone, Harmonics, WrongTotal]].concat(),
            Kind::NavWarning => [&shared[..], &keyed].concat(),
            Kind::TwelveDash => [&shared[..], &keyed, &[LowBuzzer, WrongTotal]].concat(),
            Kind::Sos => [&shared[..], &keyed, &[LowBuzzer, WrongTotal, WrongSpeed]].concat(),
            Kind::Homing => [&shared[..], &[BreaksOff, Narrow, WrongSpeed]].concat(),
        }
    }

    /// The elements, of `count`, that it strikes.
    pub fn place(self, kind: Kind, count: usize, random: &mut Random) -> Range<usize> {
        use Fault::*;
        let (first, last, middle) = (0, count - 1, 1 + random.below(count - 2));
        let at = match self {
            Harmonics | LowBuzzer | WrongTotal | WrongSpeed => return 0..count,
            OffPitch | Flutter | Chirp | BreaksOff | Narrow if random.chance(0.25) => return 0..count,
            StartsOffPitch => first,
            RunsDown => last,
            // These signals have no set length, so a stall in the middle would leave two legal ones.
            Stall if matches!(kind, Kind::NavWarning | Kind::Homing) => random.pick(&[first, last - 1]),
            Stall | LongGap => random.pick(&[first, last - 1, middle.min(last - 1)]),
            _ => random.pick(&[first, last, middle]),
        };
        at..at + 1
    }

    /// None if this device cannot plausibly break in this way.
    pub fn strike(self, device: &mut Device, place: Range<usize>, random: &mut Random) -> Option<()> {
        let Device { kind, flaws, elements, .. } = device;
        let (kind, at, struck) = (*kind, place.start, elements[place.start]);
        match self {
            Self::TooLong => elements[at].length *= 1.0 + random.scale(0.03, 0.8),
            Self::TooShort => elements[at].length *= 1.0 - random.scale(0.03, 0.6),
            Self::LongGap if kind == Kind::TwoTone => elements[at].gap = random.scale(0.004, 0.1),
            Self::LongGap => elements[at].gap *= 1.0 + random.scale(0.1, 1.0),
            Self::Stall => elements[at].gap = random.between(1.0, 2.7),
            Self::Sticks if struck.is_low => elements[at].length = COAST_TAIL.above(random.between(CLEARANCE, 0.5)),
            Self::Sticks => elements[at].length += random.scale(1.0, 15.0),
            Self::WeakTone => elements[at].gain *= from_db(-random.scale(1.5, 12.0)),
            Self::Harmonics => flaws.harmonics = distorted(DISTORTION.above(random.scale(CLEARANCE, 1.5)), random),
            Self::OffPitch => {
                let shift = shift_past_limit(kind, &struck, random);
                let same_tone = elements[place].iter_mut().filter(|element| element.is_low == struck.is_low);
                same_tone.for_each(|element| element.hz += shift);
            }
            Self::StartsOffPitch => {
                flaws.drift = pull_past_limit(kind, &struck, WIDEST_DRIFT, random)?;
                flaws.warm_up_s = random.scale(0.1, 3.0);
            }
            Self::RunsDown => {
                flaws.run_down = pull_past_limit(kind, &struck, WIDEST_DRIFT, random).filter(|pull| *pull < 0.0)?;
                flaws.run_down_s = random.scale(0.2, 3.0);
            }
            Self::Flutter => {
                let depth = pull_past_limit(kind, &struck, WIDEST_SWING, random)?;
                elements[place].iter_mut().for_each(|element| element.flutter = depth);
            }
            Self::Chirp => {
                let depth = pull_past_limit(kind, &struck, WIDEST_SWING, random)?;
                elements[place].iter_mut().for_each(|element| element.chirp = depth);
            }
            Self::LowBuzzer => {
                let hz = kind.pitch_limit(false).below(random.between(CLEARANCE, 0.25));
                elements.iter_mut().for_each(|element| element.hz = hz);
                flaws.harmonics = buzzer(random);
            }
            Self::Missing => omit(elements, at),
            Self::Extra => add_extra(kind, elements, at, random),
            Self::Chatter => chatter(elements, at, random),
            Self::Dropout => drop_out(elements, at, random)?,
            Self::WrongTotal => miscount(kind, elements, random),
            Self::WrongSpeed => change_speed(kind, elements, random),
            Self::BreaksOff => {
                let share = random.between(0.25, 0.7);
                elements[place].iter_mut().for_each(|sweep| break_off(sweep, share));
            }
            Self::Narrow => {
                let span = kind.limit("sweep-span").below(random.scale(CLEARANCE, 0.7));
                elements[place].iter_mut().for_each(|sweep| sweep.sweep_hz = span.copysign(sweep.sweep_hz));
            }
        }
        Some(())
    }
}

fn outside(limit: Limit, most_excess: f64, random: &mut Random) -> f64 {
    let excess = random.scale(CLEARANCE, most_excess);
    if random.chance(0.5) { limit.above(excess) } else { limit.below(excess) }
}

/// In hertz.
fn shift_past_limit(kind: Kind, element: &Element, random: &mut Random) -> f64 {
    // A narrow limit can be missed by several times its range; a wide one would run into 0 Hz.
    let most_excess = match kind {
        Kind::TwoTone | Kind::NavWarning => 4.0,
        Kind::TwelveDash | Kind::Sos => 0.3,
        Kind::Homing => 0.15,
    };
    let target = outside(kind.pitch_limit(element.is_low), most_excess, random);
    let far_end = element.hz + element.sweep_hz;
    target - if target > element.hz { element.hz.max(far_end) } else { element.hz.min(far_end) }
}

/// As a share of the pitch.
fn pull_past_limit(kind: Kind, element: &Element, widest: f64, random: &mut Random) -> Option<f64> {
    let pull = shift_past_limit(kind, element, random) / element.hz;
    (pull.abs() < widest).then_some(pull)
}

/// Leaves silence in its place.
fn omit(elements: &mut Vec<Element>, at: usize) {
    let lost = elements.remove(at);
    if at > 0 {
        elements[at - 1].gap += lost.length + lost.gap;
    }
}

fn add_extra(kind: Kind, elements: &mut Vec<Element>, at: usize, random: &mut Random) {
    let mut extra = elements[at];
    extra.gap = elements[0].gap;
    if random.chance(0.5) {
        extra.gain *= from_db(-random.between(3.0, 12.0));
    }
    if kind == Kind::NavWarning {
        // One more pulse in step would be legal.
        extra.length *= random.between(0.3, 0.7);
    }
    if at + 1 == elements.len() {
        elements[at].gap = extra.gap;
        elements.push(extra);
    } else {
        elements.insert(at, extra);
    }
}

/// Before the first element, after the last, or in place of the head of any other.
fn chatter(elements: &mut Vec<Element>, at: usize, random: &mut Random) {
    let (whole, count) = (elements[at], 2 + random.below(4));
    let mut piece_s = || random.between(SHORTEST_PIECE_S, LONGEST_PIECE_S);
    let mut pieces: Vec<Element> = (0..count).map(|_| Element { length: piece_s(), gap: piece_s(), ..whole }).collect();
    let distance = random.scale(SHORTEST_PIECE_S, 1.0);
    if at + 1 == elements.len() {
        elements[at].gap = distance;
        elements.extend(pieces);
        return;
    }
    if at == 0 {
        pieces[count - 1].gap = distance;
    } else {
        let taken = |pieces: &[Element]| pieces.iter().map(|piece| piece.length + piece.gap).sum::<f64>();
        while taken(&pieces) > whole.length - SHORTEST_PIECE_S {
            pieces.pop();
        }
        elements[at].length -= taken(&pieces);
    }
    elements.splice(at..at, pieces);
}

fn drop_out(elements: &mut Vec<Element>, at: usize, random: &mut Random) -> Option<()> {
    let (whole, gap) = (elements[at], random.scale(0.015, 0.15));
    let left = whole.length - gap;
    if left < 2.0 * SHORTEST_PIECE_S {
        return None;
    }
    let length = random.between(SHORTEST_PIECE_S, left - SHORTEST_PIECE_S);
    elements[at].length = left - length;
    elements.insert(at, Element { length, gap, ..whole });
    Some(())
}

/// Stops too soon or runs on.
fn miscount(kind: Kind, elements: &mut Vec<Element>, random: &mut Random) {
    let (period, count) = match kind {
        Kind::TwoTone => {
            let total = outside(kind.limit("total-duration"), 0.5, random);
            (2, (total / (elements[0].length + elements[0].gap)) as usize)
        }
        Kind::Sos => (SOS.len(), SOS.len() * random.pick(&[2, 4, 5])),
        _ => (1, random.pick(&[8, 10, 14, 15])),
    };
    *elements = elements[..period].iter().copied().cycle().take(count).collect();
}

fn change_speed(kind: Kind, elements: &mut [Element], random: &mut Random) {
    let length = match kind {
        Kind::Sos => DOT_AT_1_WPM_S / outside(kind.limit("speed"), 0.4, random),
        _ => 1.0 / outside(kind.limit("sweep-rate"), 0.5, random),
    };
    let stretch = length / elements[0].length;
    for element in elements {
        element.length *= stretch;
        element.gap *= stretch;
    }
}

/// Falls silent after `share` of its travel.
fn break_off(sweep: &mut Element, share: f64) {
    let length = sweep.length * (1.0 - sweep.flyback) * share;
    let gap = sweep.gap + sweep.length - length;
    *sweep = Element { length, gap, sweep_hz: sweep.sweep_hz * share, flyback: 0.0, ..*sweep };
}
