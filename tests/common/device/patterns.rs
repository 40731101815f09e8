//! What each kind of device sends when nothing has broken. It aims inside the limits; the truth says if it hit.

use super::dice::from_db;
use super::element::Element;
use super::flaws::Flaws;
use super::limits::{COAST_TAIL, Kind, Limit};
use super::truth::CLEARANCE;
use crate::common::waves::Random;

/// The marks of SOS, in dots.
pub const SOS: [f64; 9] = [1.0, 1.0, 1.0, 3.0, 3.0, 3.0, 1.0, 1.0, 1.0];
pub const WORD_SPACE_DOTS: f64 = 7.0;
/// The length of a dot at one word a minute.
pub const DOT_AT_1_WPM_S: f64 = 1.2;

pub fn draw(kind: Kind, flaws: &Flaws, random: &mut Random) -> Vec<Element> {
    match kind {
        Kind::TwoTone => two_tone(flaws, random),
        Kind::NavWarning => {
            let hz = centred(kind.pitch_limit(false), random);
            pulses(16 + random.below(20), hz, ["on-duration", "off-duration"].map(|id| kind.limit(id)), flaws, random)
        }
        Kind::TwelveDash => {
            let hz = anywhere(kind.pitch_limit(false), random);
            pulses(12, hz, ["dash-duration", "space-duration"].map(|id| kind.limit(id)), flaws, random)
        }
        Kind::Sos => sos(flaws, random),
        Kind::Homing => homing(flaws, random),
    }
}

/// Ends a two-tone alarm as a coast station does.
pub fn add_coast_tail(elements: &mut Vec<Element>, random: &mut Random) {
    if !elements[elements.len() - 1].is_low {
        elements.pop();
    }
    elements.last_mut().unwrap().length = anywhere(COAST_TAIL, random);
}

fn anywhere(limit: Limit, random: &mut Random) -> f64 {
    random.between(limit.below(-CLEARANCE), limit.above(-CLEARANCE))
}

/// In the middle half of the range, which leaves room for the flaws.
fn centred(limit: Limit, random: &mut Random) -> f64 {
    random.between(limit.below(-0.25), limit.above(-0.25))
}

fn jitter(limit: Limit, flaws: &Flaws, random: &mut Random) -> f64 {
    random.within(flaws.jitter * limit.range)
}

fn pulses(count: usize, hz: f64, [on, off]: [Limit; 2], flaws: &Flaws, random: &mut Random) -> Vec<Element> {
    let (length, gap) = (centred(on, random), centred(off, random));
    let pulse = |_| Element::new(hz, length + jitter(on, flaws, random), gap + jitter(off, flaws, random), flaws);
    (0..count).map(pulse).collect()
}

fn two_tone(flaws: &Flaws, random: &mut Random) -> Vec<Element> {
    let kind = Kind::TwoTone;
    let (on, off) = (kind.limit("tone-duration"), kind.limit("tone-gap"));
    let pitches = [false, true].map(|is_low| centred(kind.pitch_limit(is_low), random));
    let length = centred(on, random);
    let gap = if random.chance(0.5) { 0.0 } else { random.between(0.0, off.above(-CLEARANCE)) };
    let count = (anywhere(kind.limit("total-duration"), random) / (length + gap)) as usize;
    let first = random.below(2);
    let tone = |index: usize| {
        let is_low = index % 2 == 1;
        let gain = from_db(flaws.imbalance_db * if is_low { -0.5 } else { 0.5 });
        Element { is_low, gain, ..Element::new(pitches[index % 2], length + jitter(on, flaws, random), gap, flaws) }
    };
    (first..first + count).map(tone).collect()
}

fn sos(flaws: &Flaws, random: &mut Random) -> Vec<Element> {
    let kind = Kind::Sos;
    let hz = anywhere(kind.pitch_limit(false), random);
    let dot = DOT_AT_1_WPM_S / anywhere(kind.limit("speed"), random);
    let (ratio, group_space) = (kind.limit("dot-ratio"), random.between(12.0, 20.0));
    let mut elements = Vec::new();
    for _ in 0..random.pick(&[1, 1, 2]) {
        for last_space in [WORD_SPACE_DOTS, WORD_SPACE_DOTS, group_space] {
            for (index, mark) in SOS.iter().enumerate() {
                let space = if index + 1 == SOS.len() { last_space } else { 1.0 };
                let length = dot * mark * (1.0 + jitter(ratio, flaws, random));
                let gap = dot * space * (1.0 + jitter(ratio, flaws, random));
                elements.push(Element::new(hz, length, gap, flaws));
            }
        }
    }
    elements
}

fn homing(flaws: &Flaws, random: &mut Random) -> Vec<Element> {
    let kind = Kind::Homing;
    let (band, rate) = (kind.pitch_limit(false), kind.limit("sweep-rate"));
    let (lowest, highest) = (band.below(-CLEARANCE), band.above(-CLEARANCE));
    let span = random.between(kind.limit("sweep-span").below(-CLEARANCE), highest - lowest);
    let bottom = random.between(lowest, highest - span);
    let (hz, sweep_hz) = if random.chance(0.75) { (bottom + span, -span) } else { (bottom, span) };
    let (per_second, count) = (anywhere(rate, random), 15 + random.below(20));
    // A sweep oscillator has no contacts, and is steadier than a keyer.
    let sweep = |_| {
        let length = 1.0 / (per_second + jitter(rate, flaws, random) / 4.0);
        Element { sweep_hz, ..Element::new(hz, length, 0.0, flaws) }
    };
    (0..count).map(sweep).collect()
}
