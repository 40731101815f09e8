//! Demodulates and reads one DSC call, from where its phasing was found.

use super::correlator::{Clock, Correlator};
use super::detect::{self, Channel, Eye};
use super::dots;
use super::meter::Meter;
use super::symbols::{CALL, Layout, Reading};
use super::sync::{ANCHOR, Candidate, phasing_bit};
use super::{Content, Errors, Message};
use crate::analysis::Estimate;
use crate::analysis::buffer::SampleBuffer;
use crate::code::dsc::{self, BITS, PHASING_SLOTS};

/// Bits from the anchor that must have been heard to try a call, to see its expansion, and to give it up.
pub const SHORTEST_BITS: f64 = (SURELY_IN_CALL - ANCHOR) as f64;
pub const EXPANSION_BITS: f64 = 250.0;
pub const LONGEST_BITS: f64 = (LONGEST_CALL - ANCHOR) as f64;
/// Bits from the start of the phasing that every call has, and that none exceeds with its expansion.
const SURELY_IN_CALL: usize = 520;
const LONGEST_CALL: usize = 1560;
/// Bits before the phasing in which a dot pattern is counted.
const DOTS_SOUGHT: usize = 260;
/// A call whose error check fails is reported only if its phasing matched this well.
const PLAIN_PHASING: f32 = 0.6;
/// And its eye is this open, in deviations of a soft bit.
const PLAIN_OPENING: f32 = 2.0;
/// A call that breaks off has no such eye, and is reported if its phasing matched this well.
const SURE_PHASING: f32 = 0.8;
/// A call is timed at this many samples a bit or more, in pieces of this many bits.
const SAMPLES_A_BIT: f64 = 48.0;
const TIMED_PIECE: usize = 36;
/// Bits that are correlated beyond each end, as room for the clock to move.
const CLOCK_ROOM: f64 = 20.0;
/// The clock is sought coarsely, then finely: in steps of this share of a bit and this share of the rate, so many of
/// each to either side.
const CLOCK_GRIDS: [(f64, f64, i32, i32); 2] = [(0.2, 8e-4, 2, 11), (0.06, 2e-4, 3, 3)];
/// A clock that noise may have pulled is tried these shares of a bit off, and this share of its rate.
const SHIFTS: (f64, f64) = (0.15, 0.25);
const STRETCH: f64 = 6e-4;
/// It is stretched about this bit: the middle of what every call has.
const PIVOT: f64 = (SURELY_IN_CALL / 2) as f64;
/// A character is absent if each of its soft bits is under this share of the usual size.
const ABSENT: f32 = 0.3;
/// The last bits of a call, four slots, are all copies, so a recording may end in them and leave it sure.
const SPARE_AT_END: f64 = 40.0;
/// With fewer bits than this recorded before the dots, there may have been more of them.
const ROOM_BEFORE_DOTS: f64 = 1.5;

#[derive(Clone, Debug)]
pub struct Call {
    /// From one format specifier to the error check.
    pub symbols: Vec<u8>,
    /// Empty unless an expansion with a good error check follows.
    pub expansion: Vec<u8>,
    /// An expansion follows whose error check is bad; and whether it was plainly sent so.
    pub bad_expansion: Option<bool>,
    pub ecc_ok: bool,
    /// The symbols are what was sent, good or not.
    pub is_sure: bool,
    pub is_fast: bool,
    pub dots: Estimate,
    /// The recording starts in the dot pattern or later.
    pub is_cut: bool,
    /// It falls silent sooner than any call can end.
    pub breaks_off: bool,
    pub phasing: Errors,
    pub copies: Errors,
}

/// Soft bits from `DOTS_SOUGHT` before the phasing on, and what they read as.
struct Attempt {
    clock: Clock,
    soft: Vec<f32>,
    eye: Eye,
    reading: Reading,
}

pub fn read(buffer: &SampleBuffer, candidate: Candidate, heard: f64) -> Option<Message> {
    let rough = Clock { start: candidate.time - ANCHOR as f64 * candidate.period, period: candidate.period };
    let until = rough.at(LONGEST_CALL as f64 + CLOCK_ROOM).min(heard);
    let correlator = Correlator::new(buffer, rough.at(-(DOTS_SOUGHT as f64) - CLOCK_ROOM), until, candidate.modem);
    let known: Vec<Option<bool>> =
        (0..PHASING_SLOTS * BITS).map(|bit| phasing_bit(bit).filter(|_| !candidate.is_late || bit >= ANCHOR)).collect();
    let clock = align(&correlator, rough, &known);

    // The first is the usual winner. The others are for a phase that jumps, and a clock that noise has pulled.
    let nudged = |shift: f64, stretch: f64| Clock {
        start: clock.at(shift - PIVOT * stretch),
        period: clock.period * (1.0 + stretch),
    };
    let trials = [
        (clock, 5),
        (clock, 3),
        (clock, 1),
        (nudged(SHIFTS.0, 0.0), 5),
        (nudged(-SHIFTS.0, 0.0), 5),
        (nudged(0.0, STRETCH), 5),
        (nudged(0.0, -STRETCH), 5),
        (nudged(SHIFTS.1, 0.0), 1),
        (nudged(-SHIFTS.1, 0.0), 1),
        (rough, 1),
    ];
    let mut best: Option<Attempt> = None;
    for (number, (clock, span)) in trials.into_iter().enumerate() {
        let attempt = attempt(&correlator, clock, &known, span);
        let rank = |attempt: &Attempt| (attempt.reading.ecc_ok, attempt.eye.opening());
        // More tries at a hopeless call would only be more chances for the error check to pass by luck.
        let is_hopeless = number >= 2
            && best
                .as_ref()
                .is_some_and(|best| best.reading.is_sure || (!best.reading.has_end && candidate.score < PLAIN_PHASING));
        best = best.filter(|best| rank(best) >= rank(&attempt)).or(Some(attempt));
        if is_hopeless || (number >= 2 && best.as_ref().is_some_and(|best| best.reading.ecc_ok)) {
            break;
        }
    }
    let best = best?;
    let has_format = dsc::FORMATS.contains(&best.reading.symbols[0]);
    if best.reading.ecc_ok || (has_format && candidate.score > PLAIN_PHASING && best.eye.opening() > PLAIN_OPENING) {
        return Some(best.into_message(&correlator, buffer, None));
    }
    let is_sure = has_format && candidate.score > SURE_PHASING && !candidate.is_late;
    let silent_from =
        best.silent_from().filter(|&bit| is_sure && best.clock.at((bit + BITS) as f64) < buffer.inside().end)?;
    Some(best.into_message(&correlator, buffer, Some(silent_from)))
}

/// The bit clock that opens the eye widest over the part that every call has.
fn align(correlator: &Correlator, rough: Clock, known: &[Option<bool>]) -> Clock {
    const STEPS: usize = 8;
    const SPARE: f64 = 12.0;
    let nominal = 1.0 / correlator.modem.baud;
    let from = rough.start - SPARE * nominal;
    let contrast = correlator.contrast(from, (SURELY_IN_CALL + 3 * SPARE as usize) * STEPS, STEPS);
    let at = |clock: Clock, bit: usize| {
        let place = ((clock.at(bit as f64) - from) / nominal * STEPS as f64).clamp(0.0, contrast.len() as f64 - 2.0);
        contrast[place as usize]
            + (contrast[place as usize + 1] - contrast[place as usize]) * (place - (place as usize) as f64) as f32
    };
    let side = |value: bool| {
        let bits = || known.iter().enumerate().filter(move |(_, bit)| **bit == Some(value));
        bits().map(|(bit, _)| at(rough, bit)).sum::<f32>() / bits().count() as f32
    };
    let middle = f32::midpoint(side(true), side(false));
    let opening = |clock: Clock| {
        let bit = |bit: usize| match (known.get(bit).copied().flatten(), at(clock, bit) - middle) {
            (Some(true), soft) => soft,
            (Some(false), soft) => -soft,
            (None, soft) => soft.abs(),
        };
        (0..SURELY_IN_CALL).map(bit).sum::<f32>()
    };
    let mut best = rough;
    for (shift, stretch, shifts, stretches) in CLOCK_GRIDS {
        let centre = best;
        let grid = (-shifts..=shifts)
            .flat_map(|i| (-stretches..=stretches).map(move |j| (f64::from(i) * shift, f64::from(j) * stretch)));
        let clocks = grid.map(|(shift, stretch)| Clock {
            start: centre.at(shift - ANCHOR as f64 * stretch),
            period: centre.period * (1.0 + stretch),
        });
        best = clocks
            .map(|clock| (opening(clock), clock))
            .max_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(best, |(_, clock)| clock);
    }
    best
}

fn attempt(correlator: &Correlator, clock: Clock, known: &[Option<bool>], span: usize) -> Attempt {
    let slots = correlator.slots(clock, -(DOTS_SOUGHT as i64)..LONGEST_CALL as i64);
    let sure = &slots[DOTS_SOUGHT..][..SURELY_IN_CALL];
    let first = Channel::learn(sure, known).soft_bits(sure, span.min(3));
    let soft = Channel::learn(sure, &detect::decisions(&first)).soft_bits(&slots, span);
    let eye = Eye::of(&soft[DOTS_SOUGHT + ANCHOR..DOTS_SOUGHT + SURELY_IN_CALL]);
    let mut reading = CALL.read(&evidence(&soft, eye));
    // A doubtful reading that gives nonsense was a guess.
    if reading.ecc_ok && reading.is_doubtful {
        reading.ecc_ok =
            dsc::Call::read(&reading.symbols, &[], dsc::Band::of_baud(correlator.modem.baud)).is_plausible();
    }
    Attempt { clock, soft, eye, reading }
}

fn evidence(soft: &[f32], eye: Eye) -> Vec<f32> {
    soft[DOTS_SOUGHT..].iter().map(|&soft| eye.full_evidence(soft)).collect()
}

impl Attempt {
    /// The bit from which nothing is heard of the part that every call has.
    fn silent_from(&self) -> Option<usize> {
        let characters = self.soft.get(DOTS_SOUGHT..DOTS_SOUGHT + SURELY_IN_CALL)?.chunks(BITS);
        let sizes = Vec::from_iter(characters.map(|own| own.iter().map(|soft| soft.abs()).sum::<f32>()));
        let usual = sizes[..PHASING_SLOTS].iter().sum::<f32>() / PHASING_SLOTS as f32;
        let heard = sizes.iter().rposition(|&size| size > ABSENT * usual)? + 1;
        (heard < sizes.len()).then_some(heard * BITS)
    }

    /// Whether the last whole character before a `time` is there.
    fn sounds_until(&self, time: f64) -> bool {
        let bit = DOTS_SOUGHT.saturating_add(((time - self.clock.start) / self.clock.period) as usize);
        let last = self.soft.get(bit - BITS..bit).unwrap_or_default();
        last.iter().map(|soft| soft.abs()).sum::<f32>() > ABSENT * self.eye.size * BITS as f32
    }

    fn into_message(self, correlator: &Correlator, buffer: &SampleBuffer, silent_from: Option<usize>) -> Message {
        let Self { clock, ref soft, eye, ref reading } = self;
        let length = reading.symbols.len();
        let after = Layout::expansion_after(length);
        let expansion = after.read(&evidence(soft, eye));
        let is_good = expansion.ecc_ok && dsc::EXPANSION_SPECIFIERS.contains(&expansion.symbols[0]);
        let has_expansion = reading.ecc_ok && (is_good || self.is_there(&after, &expansion));
        let end_slot = if has_expansion { after.end_slot(expansion.symbols.len()) } else { CALL.end_slot(length) };
        let end_bit = silent_from.unwrap_or(BITS * end_slot);
        let is_sent_so = expansion.is_sure && expansion.has_end && eye.is_clear();
        let bad_expansion =
            (has_expansion && !is_good).then_some(is_sent_so && clock.at(end_bit as f64) < buffer.duration());
        let expansion = if has_expansion && is_good { expansion.symbols } else { Vec::new() };

        let (mut phasing, mut copies) = (Errors::default(), Errors::default());
        let inspect = |errors: &mut Errors, slot: usize, symbol: u8| {
            let (from, to) = (clock.at((slot * BITS) as f64), clock.at(((slot + 1) * BITS) as f64));
            let is_recorded = from > buffer.inside().start && to < buffer.inside().end;
            let copy = &soft[DOTS_SOUGHT + slot * BITS..][..BITS];
            if let Some(is_sent) = detect::flaw(copy, eye, dsc::word(symbol)) {
                // A character that is simply not there, in a clear recording, was not sent.
                let is_absent = eye.is_clear() && copy.iter().all(|soft| soft.abs() < ABSENT * eye.size);
                errors.note((is_sent || is_absent) && is_recorded, from);
            }
        };
        for slot in 0..PHASING_SLOTS {
            if let Some(symbol) = dsc::phasing(slot) {
                inspect(&mut phasing, slot, symbol);
            }
        }
        for (at, &symbol) in reading.symbols.iter().enumerate() {
            CALL.slots(at, length).into_iter().for_each(|slot| inspect(&mut copies, slot, symbol));
        }
        // With no end of sequence the length is a guess, and so are the places of the last copies.
        let may_go_on = !reading.has_end && self.sounds_until(buffer.duration());
        if may_go_on {
            copies.unsure += std::mem::take(&mut copies.sent);
        }

        let dots = dots::count(&soft[..DOTS_SOUGHT], &correlator.slots(clock, -(DOTS_SOUGHT as i64)..0), eye);
        let first_bit = (-clock.start / clock.period).ceil().clamp(0.0, ANCHOR as f64) as usize;
        let bits: Vec<bool> = soft[DOTS_SOUGHT + first_bit..(DOTS_SOUGHT + end_bit).min(soft.len())]
            .iter()
            .map(|&soft| soft > 0.0)
            .collect();
        // At 1200 Bd a bit is under seven samples, too few to time it to parts in a million.
        let (from, to) = (clock.at(-2.0), clock.at(end_bit as f64 + 2.0));
        let factor = (SAMPLES_A_BIT / (clock.period * buffer.rate)).ceil() as usize;
        let fine = Correlator::new(&buffer.oversampled(from, to, factor), from, to, correlator.modem);
        let mut meter = Meter::default();
        let mut measured = Clock { start: clock.at(first_bit as f64), ..clock };
        for _ in 0..2 {
            meter = Meter::default();
            meter.add(&fine, measured, 0, &bits, TIMED_PIECE);
            measured = meter.clock().unwrap_or(measured);
        }
        let at = |bit: f64| measured.at(bit - first_bit as f64);
        let is_recorded = at(end_bit as f64 - SPARE_AT_END) < buffer.duration() && !may_go_on;
        let call = Call {
            symbols: reading.symbols.clone(),
            expansion,
            bad_expansion,
            ecc_ok: reading.ecc_ok,
            is_sure: reading.is_sure && eye.is_clear() && is_recorded,
            is_fast: dsc::Band::of_baud(correlator.modem.baud) == dsc::Band::Vhf,
            is_cut: at(-dots.unbroken.value - ROOM_BEFORE_DOTS) < buffer.inside().start,
            breaks_off: silent_from.is_some(),
            dots: dots.unbroken,
            phasing,
            copies,
        };
        let (start, end) = (at(-(dots.sent as f64)).max(0.0), at(end_bit as f64).min(buffer.duration()));
        Message { start, end, baud: meter.baud(), tones: meter.tones, content: Content::Call(call) }
    }

    /// Whether an expansion that fails its error check is more than noise: both copies of its specifier came whole.
    fn is_there(&self, layout: &Layout, expansion: &Reading) -> bool {
        let specifier = expansion.symbols[0];
        let is_whole = |slot: usize| {
            let copy = self.soft.get(DOTS_SOUGHT + slot * BITS..).and_then(|rest| rest.get(..BITS));
            copy.is_some_and(|copy| detect::flaw(copy, self.eye, dsc::word(specifier)).is_none())
        };
        dsc::EXPANSION_SPECIFIERS.contains(&specifier)
            && layout.slots(0, expansion.symbols.len()).into_iter().all(is_whole)
    }
}

#[cfg(test)]
mod tests {
    use super::super::correlator::Modem;
    use super::*;
    use crate::analysis::testing::*;

    #[test]
    fn a_call_is_read_with_its_dots_counted_and_its_damaged_copy_noted() {
        let mut symbols = vec![dsc::ALL_SHIPS, 108, 36, 61, 23, 45, 60, 100, 126, 90, 0, 16, 126, 126, 126, dsc::END];
        symbols.push(dsc::error_check(&symbols));
        let sequence = dsc::Sequence { symbols, expansion: Vec::new() };
        let words = sequence.on_air(&dsc::Damage { dx: vec![5], rx: Vec::new() });
        let bits = [[false, true].repeat(10), bits_of(&words, BITS)].concat();
        let modem = Modem { hz: [1785.0, 1615.0], baud: 100.0 };
        let buffer = recording(&noisy(shift_keyed(&bits, modem.hz, modem.baud, 0.5), 30.0));
        // A fifth of a bit late.
        let time = 0.5 + (20.2 + ANCHOR as f64) / 100.0;
        let candidate = Candidate { time, period: 0.01, modem, score: 1.0, is_late: false };

        let message = read(&buffer, candidate, buffer.end_time()).unwrap();
        let Content::Call(call) = &message.content else { panic!("{message:?}") };
        assert_eq!(call.symbols, sequence.symbols);
        assert_eq!((call.ecc_ok, call.dots.value, call.phasing.sent, call.copies.sent), (true, 20.0, 0, 1));
        assert!((message.start - 0.5).abs() < 5e-4, "{message:?}");
    }
}
