//! What audio shows of a beacon as well as I and Q: its bits, their rate, and the period of its bursts.

use crate::analysis::Estimate;
use crate::analysis::beacon::{Burst, Frame};
use crate::code::beacon::{FIRST, LONG, SECOND, SHORT};
use crate::profile::Profile;
use crate::recognition::measure::{CUT_OFF, Fault, Measure, NOISY, Reading, Standing};
use crate::units::Seconds;

const SWAPPED: &str = "a capture with I and Q swapped looks the same, so check the receiver on a known signal";
const MISSED: &str = "a burst between the two may have been missed, so record it with less noise";
const BY_HAND: &str = "self-tests are started by hand, so record each by itself";
const BY_CHANCE: &str = "so few may be alike by chance, so record more bursts";
/// A bit's start is known to this share of it.
const START_SLACK: f64 = 0.05;
/// Periods are fixed if so many lie within this many seconds, which random ones do once in 3,000 times or less.
const FIXED: [(usize, f64); 3] = [(3, 0.05), (5, 0.4), (9, 1.5)];
/// Two are suspect within this many.
const TWO_ALIKE: f64 = 0.01;
/// A period beyond the limits by more than this share is no attempt at them.
const NO_ATTEMPT: f64 = 0.2;

/// Whether it was sent with a second field, even one that could not be read.
pub fn is_long(Burst { frame, span, .. }: &Burst) -> bool {
    let goes_on = frame.is_cut || span.end > frame.at((SHORT + LONG) as f64 / 2.0);
    frame.message.is_long() || (frame.message.bits.is_flagged_long() && goes_on)
}

fn standing(frame: &Frame, is_plain: bool) -> Standing {
    match is_plain && !frame.is_cut {
        true => Standing::Solid,
        false => Standing::Doubtful(if frame.is_cut { CUT_OFF } else { NOISY }),
    }
}

fn wrong_bits(frame: &Frame, numbers: &[usize], field: &str) -> Option<Fault> {
    let list = Vec::from_iter(numbers.iter().map(usize::to_string)).join(", ");
    Some(Fault {
        at: frame.at(*numbers.first()? as f64 - 1.0),
        what: if numbers.len() == 1 {
            format!("bit {list} of {field} is wrong")
        } else {
            format!("bits {list} of {field} are wrong")
        },
        standing: standing(frame, numbers.iter().any(|&number| frame.is_plain[number - 1])),
    })
}

fn sync_faults(burst: &Burst) -> impl Iterator<Item = Fault> {
    let (frame, what) = (&burst.frame, "the phase is inverted: a one must advance it first".into());
    // A discriminator may have either polarity.
    let inverted = (frame.is_inverted && burst.radio.is_some()).then_some(Fault {
        at: frame.start,
        what,
        standing: Standing::Doubtful(SWAPPED),
    });
    wrong_bits(frame, &frame.bits.sync().0, "the sync").into_iter().chain(inverted)
}

fn bch_faults(frame: &Frame) -> impl Iterator<Item = Fault> {
    let fields = [(FIRST, "the first protected field"), (SECOND, "the second protected field")];
    frame.message.errors.iter().zip(fields).filter_map(|(errors, (code, name))| match errors {
        Some(numbers) => wrong_bits(frame, numbers, name),
        None => Some(Fault {
            at: frame.at(*code.field.start() as f64 - 1.0),
            what: format!("{name} has more wrong bits than its BCH can repair"),
            standing: standing(frame, code.field.clone().all(|number| frame.is_plain[number - 1])),
        }),
    })
}

fn format_faults(burst: &Burst) -> Vec<Fault> {
    let frame = &burst.frame;
    let is_sure = frame.is_clear() && is_long(burst) == frame.message.is_long();
    let fault = |what: &str, standing: Standing| Fault { at: frame.start, what: what.into(), standing };
    match frame.message.has_identity() {
        true => frame.message.faults.iter().map(|what| fault(what, standing(frame, is_sure))).collect(),
        false => vec![fault("the message cannot be read", Standing::Doubtful(NOISY))],
    }
}

/// A self-test among normal bursts keeps no period.
fn repetition(bursts: &[&Burst], profile: &Profile) -> Vec<Measure> {
    let limit = profile.limit("repetition");
    let (least, most) =
        (limit.and_then(|own| own.min).unwrap_or(0.0), limit.and_then(|own| own.max).unwrap_or(f64::MAX));
    let has_normal = bursts.iter().any(|burst| !burst.frame.message.is_self_test());
    let frames = Vec::from_iter(
        bursts.iter().map(|burst| &burst.frame).filter(|frame| frame.message.is_self_test() != has_normal),
    );
    let reading = |(index, pair): (usize, &[&Frame])| {
        let seconds = pair[1].start - pair[0].start;
        let standing = match seconds {
            _ if (2.0 * least..=2.0 * most).contains(&seconds) => Standing::Doubtful(MISSED),
            _ if !has_normal && !((1.0 - NO_ATTEMPT) * least..(1.0 + NO_ATTEMPT) * most).contains(&seconds) => {
                Standing::Doubtful(BY_HAND)
            }
            _ => Standing::Solid,
        };
        Reading::new(
            Estimate::exact(seconds).with_slack(START_SLACK * pair[0].period.value),
            pair[0].start,
            index,
            standing,
        )
    };
    let readings: Vec<Reading> = frames.windows(2).enumerate().map(reading).collect();
    let periods =
        Vec::from_iter(readings.iter().filter(|own| own.standing == Standing::Solid).map(|own| own.value.value));
    let spread = periods.iter().fold(f64::MIN, |a, &b| a.max(b)) - periods.iter().fold(f64::MAX, |a, &b| a.min(b));
    let standing = match periods.len() {
        count if FIXED.iter().any(|&(fewest, within)| count >= fewest && spread < within) => Some(Standing::Solid),
        count => (count == 2 && spread < TWO_ALIKE).then_some(Standing::Doubtful(BY_CHANCE)),
    };
    let fixed = standing.map(|standing| {
        let period = Seconds((periods[0] * 100.0).round() / 100.0);
        let what = format!("the period is fixed at {period}, where it must be random");
        Measure::form("repetition", format!("always {period}"), [Fault { at: frames[0].start, what, standing }])
    });
    [Measure::values("repetition", "period # is", readings)].into_iter().chain(fixed).collect()
}

pub fn measures(bursts: &[&Burst], profile: &Profile) -> Vec<Measure> {
    let frames = || bursts.iter().map(|burst| &burst.frame);
    let rate = |(index, frame): (usize, &Frame)| {
        Reading::new(Estimate::exact(1.0).over(frame.period), frame.start, index, Standing::Solid)
    };
    let mut bit_rate = Measure::values("bit-rate", "the bit rate of burst # is", frames().enumerate().map(rate));
    if frames().any(|frame| frame.message.is_return_link()) {
        bit_rate = bit_rate.held_to(profile.limit("return-link-bit-rate"));
    }
    let sync: Vec<Fault> = bursts.iter().flat_map(|burst| sync_faults(burst)).collect();
    let kind = if frames().all(|frame| frame.message.is_self_test()) { "self-test" } else { "normal" };
    let mut all = vec![
        bit_rate,
        Measure::form("frame-sync", if sync.is_empty() { kind } else { "" }, sync),
        Measure::form("bch", "", frames().flat_map(bch_faults)),
        Measure::form("format", "", bursts.iter().flat_map(|burst| format_faults(burst))),
    ];
    all.extend(repetition(bursts, profile));
    all
}
