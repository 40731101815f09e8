//! Whether a device is legal, worked out from what it sends and not from what it was meant to.

use super::limits::{COAST_TAIL, DISTORTION, Limit};
use super::patterns::{DOT_AT_1_WPM_S, SOS, WORD_SPACE_DOTS};
use super::readings::{self, Reading};
use super::{Device, Kind};

/// A device is legal, or faulty, only by at least this share of the allowed range.
pub const CLEARANCE: f64 = 0.1;
/// The `sos` profile starts a new group after a longer space.
const GROUP_SPACE_DOTS: f64 = 9.5;
/// The IMO standard allows a pause of 2 s, and the burst takes 0.44 s; each with its clearance.
const BURST_PAUSE_S: std::ops::Range<f64> = 0.3..2.2;
const SOS_GROUP_MARKS: usize = 3 * SOS.len();

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Truth {
    Legal,
    /// With the limit that it breaks most.
    Faulty(&'static str),
    /// Too near a limit, or on either side of it according to how it is read.
    Unclear,
}

/// The limit that one reading of a signal comes off worst against.
#[derive(Clone, Copy)]
struct Worst {
    id: &'static str,
    excess: f64,
}

impl Worst {
    fn note(&mut self, id: &'static str, excess: f64) {
        if excess > self.excess {
            *self = Self { id, excess };
        }
    }

    fn hold(&mut self, limit: Limit, values: impl IntoIterator<Item = f64>) {
        values.into_iter().for_each(|value| self.note(limit.id, limit.excess(value)));
    }

    /// A rule of form is kept or broken, with nothing between.
    fn require(&mut self, id: &'static str, is_kept: bool) {
        self.note(id, if is_kept { f64::MIN } else { f64::MAX });
    }
}

pub fn of(device: &Device) -> Truth {
    if device.kind == Kind::Homing && may_be_a_beacon_at_work(device) {
        return Truth::Unclear;
    }
    let findings: Vec<Worst> = readings::all(device).iter().flat_map(|signal| judge(device, signal)).collect();
    if findings.iter().all(|worst| worst.excess <= -CLEARANCE) {
        Truth::Legal
    } else if findings.iter().all(|worst| worst.excess >= CLEARANCE) {
        Truth::Faulty(findings[0].id)
    } else {
        Truth::Unclear
    }
}

/// A beacon pauses for its 406 MHz burst, and is switched off in mid-sweep. A fault that looks just so is none.
fn may_be_a_beacon_at_work(device: &Device) -> bool {
    let [others @ .., before, last] = &device.elements[..] else { return false };
    let pauses = others.iter().chain([before]).filter(|sweep| BURST_PAUSE_S.contains(&sweep.gap)).count();
    let stops_early =
        last.length < before.length * (1.0 - CLEARANCE) && last.sweep_hz / before.sweep_hz < 1.0 - CLEARANCE;
    pauses == 1 || stops_early
}

fn lengths(signal: &[Reading]) -> impl Iterator<Item = f64> {
    signal.iter().map(Reading::length)
}

fn gaps(signal: &[Reading]) -> impl Iterator<Item = f64> {
    signal.windows(2).map(|pair| pair[1].start - pair[0].end)
}

fn periods(signal: &[Reading]) -> impl Iterator<Item = f64> {
    signal.windows(2).map(|pair| pair[1].start - pair[0].start)
}

/// One finding, or one for each way of reading a speed.
fn judge(device: &Device, signal: &[Reading]) -> Vec<Worst> {
    let (kind, mut worst) = (device.kind, Worst { id: "", excess: f64::MIN });
    for is_low in [false, true] {
        let tones = signal.iter().filter(|tone| tone.is_low == is_low);
        worst.hold(kind.pitch_limit(is_low), tones.flat_map(|tone| tone.hz));
    }
    match kind {
        Kind::TwoTone => {
            worst.hold(DISTORTION, [device.flaws.distortion()]);
            two_tone(signal, &mut worst);
        }
        Kind::NavWarning => {
            worst.hold(kind.limit("on-duration"), lengths(signal));
            worst.hold(kind.limit("off-duration"), gaps(signal));
        }
        Kind::TwelveDash => {
            worst.hold(kind.limit("dash-duration"), lengths(signal));
            worst.hold(kind.limit("space-duration"), gaps(signal));
            worst.require("series-length", Some(signal.len() as f64) == kind.limit("series-length").max);
        }
        Kind::Sos => return dot_lengths(signal).map(|dot| sos(signal, dot, worst)).to_vec(),
        Kind::Homing => {
            let periods = periods(signal).chain(lengths(signal).last());
            worst.hold(kind.limit("sweep-span"), signal.iter().map(|sweep| sweep.hz[1] - sweep.hz[0]));
            worst.hold(kind.limit("sweep-rate"), periods.map(f64::recip));
        }
    }
    vec![worst]
}

fn two_tone(signal: &[Reading], worst: &mut Worst) {
    let kind = Kind::TwoTone;
    worst.hold(kind.limit("tone-gap"), gaps(signal));
    worst.hold(kind.limit("amplitude-ratio"), signal.windows(2).map(|pair| (pair[0].mean_db - pair[1].mean_db).abs()));
    worst.require("alternation", signal.windows(2).all(|pair| pair[0].is_low != pair[1].is_low));

    let (last, rest) = signal.split_last().unwrap();
    let tone = kind.limit("tone-duration");
    let has_tail = last.is_low && COAST_TAIL.excess(last.length()) < tone.excess(last.length());
    let alarm = if has_tail { rest } else { signal };
    worst.hold(COAST_TAIL, has_tail.then(|| last.length()));
    worst.hold(tone, lengths(alarm));
    worst.hold(kind.limit("total-duration"), [alarm[alarm.len() - 1].end - alarm[0].start]);
}

/// The dot as the marks alone give it, and as marks and spaces do together.
fn dot_lengths(signal: &[Reading]) -> [f64; 2] {
    // Two thirds of the marks are dots, so the middle dot is a third of the way up.
    let middle_dot = |mut values: Vec<f64>| {
        values.sort_by(f64::total_cmp);
        values[values.len() / 3]
    };
    [middle_dot(lengths(signal).collect()), middle_dot(periods(signal).collect()) / 2.0]
}

fn sos(signal: &[Reading], dot: f64, mut worst: Worst) -> Worst {
    let kind = Kind::Sos;
    worst.hold(kind.limit("speed"), [DOT_AT_1_WPM_S / dot]);
    worst.require("text", signal.len().is_multiple_of(SOS_GROUP_MARKS));
    for (length, due) in lengths(signal).zip(SOS.iter().cycle()) {
        worst.hold(kind.limit(if *due > 1.0 { "dash-ratio" } else { "dot-ratio" }), [length / dot]);
    }
    for (marks_sent, gap) in (1usize..).zip(gaps(signal)) {
        if marks_sent.is_multiple_of(SOS_GROUP_MARKS) {
            worst.note("group-size", 1.0 - gap / dot / GROUP_SPACE_DOTS);
        } else if marks_sent.is_multiple_of(SOS.len()) {
            // The rule sets no space between the signals of a group, so an odd one is neither right nor wrong.
            worst.note("space-ratio", kind.limit("space-ratio").excess(gap / dot / WORD_SPACE_DOTS).min(0.0));
        } else {
            worst.hold(kind.limit("space-ratio"), [gap / dot]);
        }
    }
    worst
}
