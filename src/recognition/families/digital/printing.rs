//! The measures of direct printing: a mode B broadcast, NAVTEX, and a mode A exchange.

use super::readings::{FADED_OUT, over_time, wrong_characters};
use crate::analysis::Estimate;
use crate::analysis::fsk::{Broadcast, Exchange, Message, Timed};
use crate::code::sitor::{self, PHASING_IN_TRAFFIC};
use crate::profile::{Kind, Profile};
use crate::recognition::measure::{CUT_OFF, Fault, Measure, Measures, NOISY, Reading, Said, Standing};
use crate::text::count;
use crate::units::Unit;

/// Pairs that noise may add to a count or take from it.
const PAIRS_IN_NOISE: f64 = 2.0;
/// Fewer pauses with something in them may be static. Identification and a change-over have up to this many other answers.
const FEWEST_STRAYS: usize = 4;
const MOST_ODD_ANSWERS: usize = 7;
const UNREAD: &str = "it may be the other station, off its rate or frequency, so record each station by itself";
const WRONG_SIDEBAND: &str = "a receiver on the wrong sideband does the same, so record it on the upper sideband";

fn shift(message: &Message) -> Measure {
    over_time("shift", "the shift is", message, |tones| tones.b.minus(tones.y).abs())
}

fn inverted(is_inverted: bool, message: &Message) -> Option<Fault> {
    let what = "the signal is inverted, with Y on the higher tone".into();
    is_inverted.then_some(Fault { at: message.start, what, standing: Standing::Doubtful(WRONG_SIDEBAND) })
}

/// What is wrong with the form of a NAVTEX message (M.540-2 Annex II, Figure 1), at its start and at its end.
fn navtex_faults(text: &str) -> [Option<&'static str>; 2] {
    let header = text.trim_start().strip_prefix("ZCZC ").and_then(|rest| rest.split_once('\n'));
    let opening = match header.map(|(header, _)| header.as_bytes()) {
        Some([b'A'..=b'Z', b'A'..=b'Z', b'0'..=b'9', b'0'..=b'9', returns @ ..])
            if returns.iter().all(|&c| c == b'\r') =>
        {
            returns.is_empty().then_some("the header ends in a line feed with no carriage return")
        }
        _ => Some("the message does not open with ZCZC, a space, two letters, two figures and a new line"),
    };
    let ending = match text.trim_end().strip_suffix("NNNN").map(|before| &text[before.len()..]) {
        Some(rest) if rest.contains('\r') && rest.matches('\n').count() >= 2 => None,
        Some(_) => Some("NNNN is not followed by a carriage return and two line feeds"),
        None => Some("the message does not end in NNNN"),
    };
    [opening, ending]
}

/// Why its start and its end may not be the sender's.
fn doubts(broadcast: &Broadcast, is_navtex: bool) -> [Option<&'static str>; 2] {
    let is_amid_text = [
        broadcast.phasing == 0 && !broadcast.follows && !broadcast.text.contains("ZCZC"),
        broadcast.ending == Some(0) && !broadcast.text.contains("NNNN"),
    ];
    [0, 1].map(|side| {
        broadcast.is_cut[side].then_some(CUT_OFF).or((is_navtex && is_amid_text[side]).then_some(FADED_OUT))
    })
}

fn framing(broadcast: &Broadcast, message: &Message, is_navtex: bool) -> Vec<Fault> {
    let in_noise =
        if broadcast.errors.unsure > 0 || !broadcast.is_clear { Standing::Doubtful(NOISY) } else { Standing::Solid };
    let text = &broadcast.text;
    let opening = &text[..text.len() - text.trim_start().len()];
    let [opening, ending] = match () {
        _ if is_navtex && broadcast.is_selective => [Some("the message is selective, and NAVTEX is collective"), None],
        _ if is_navtex => navtex_faults(text),
        _ if broadcast.is_selective && broadcast.to.is_none() => {
            [Some("the traffic is inverted, but no station is called"), None]
        }
        _ if (opening.contains('\r') && opening.contains('\n')) || text.trim_start().starts_with("ZCZC") => {
            [None, None]
        }
        _ => [Some("the text does not open with a carriage return and line feed"), None],
    };
    let fault = |what: Option<&str>, at: f64, doubt: Option<&'static str>| {
        Some(Fault { at, what: what?.into(), standing: doubt.map_or(in_noise, Standing::Doubtful) })
    };
    let [at_start, at_end] = doubts(broadcast, is_navtex);
    let ((run, at), (pairs, most)) = (broadcast.longest_run, PHASING_IN_TRAFFIC);
    let unphased = (run > most && !broadcast.is_selective)
        .then(|| format!("{run} characters come without the {pairs} pairs of phasing that are due in every {most}"));
    let faults = [
        wrong_characters(broadcast.errors, "character", broadcast.is_cut[1]),
        fault(opening, message.start, at_start.filter(|_| broadcast.phasing == 0)),
        fault(ending, message.end, at_end),
        fault(unphased.as_deref(), at, None),
        inverted(broadcast.is_inverted, message),
    ];
    faults.into_iter().flatten().collect()
}

pub fn measure_broadcast(broadcast: &Broadcast, message: &Message, profile: &Profile, found: &mut Measures) -> Said {
    let pair = 2.0 * sitor::BITS as f64 / profile.nominal("baud");
    let pairs = |id: &'static str, phrase: &'static str, pairs: usize, at: f64, doubt: Option<&'static str>| {
        let scale = if profile.limit(id).is_some_and(|limit| limit.unit == Unit::Seconds) { pair } else { 1.0 };
        let value = Estimate::exact(pairs as f64)
            .with_slack(if broadcast.is_clear { 0.0 } else { PAIRS_IN_NOISE })
            .times(scale);
        let standing = match doubt {
            Some(why) => Standing::Doubtful(why),
            None if broadcast.is_clear => Standing::Solid,
            None => Standing::Doubtful(NOISY),
        };
        Measure::values(id, phrase, [Reading::new(value, at, 0, standing)])
    };
    let [at_start, at_end] = doubts(broadcast, profile.kind() == Kind::Navtex);
    let phasing = if broadcast.follows { "rephasing" } else { "phasing" };
    found.all.extend([
        shift(message),
        pairs(phasing, "the phasing is", broadcast.phasing, message.start, at_start),
        Measure::form("framing", "", framing(broadcast, message, profile.kind() == Kind::Navtex)),
    ]);
    found.all.extend(broadcast.ending.map(|ending| {
        pairs("ending", "the end signal lasts", ending, message.end, at_end.or(broadcast.runs_on.then_some(NOISY)))
    }));
    found.notes.extend(broadcast.to.iter().map(|to| format!("It is a selective call to {to}.")));
    let mut said = Said { text: broadcast.text.replace('\r', "").trim().into(), ..Said::default() };
    said.named.put("mode", Some(if broadcast.is_selective { "selective" } else { "fec" }));
    said.named.put("to", broadcast.to.clone());
    said
}

pub fn measure_exchange(exchange: &Exchange, message: &Message, profile: &Profile, found: &mut Measures) -> Said {
    let overheard = &exchange.overheard;
    let lengths = |id: &'static str, phrase: &'static str, all: &[Timed]| {
        let reading =
            |(index, own): (usize, &Timed)| Reading::new(own.seconds, own.at, index, Standing::clear_if(own.is_clear));
        Measure::values(id, phrase, all.iter().enumerate().map(reading))
    };
    let is_clear = exchange.controls.iter().chain(&exchange.blocks).all(|burst| burst.is_clear);
    let fault =
        |what: &str, at: Option<&f64>, standing: Standing| Some(Fault { at: *at?, what: what.into(), standing });
    let faults = [
        fault(
            "this is mode A, and NAVTEX is mode B",
            (profile.kind() == Kind::Navtex).then_some(&message.start),
            Standing::Solid,
        ),
        wrong_characters(exchange.errors, "character", false),
        fault(
            "a block that was asked for again is not repeated",
            overheard.not_repeated.first(),
            Standing::clear_if(is_clear),
        ),
        fault("a block is missing", overheard.missed.first(), Standing::clear_if(false)),
        fault(
            "the pauses hold a signal that cannot be read",
            exchange.strays.first().filter(|_| exchange.strays.len() >= FEWEST_STRAYS),
            Standing::Doubtful(UNREAD),
        ),
        fault(
            "the answers are no control signals",
            exchange.odd_answers.get(MOST_ODD_ANSWERS.max(exchange.controls.len() / 2)),
            Standing::clear_if(is_clear),
        ),
        inverted(exchange.is_inverted, message),
    ];
    found.all.extend([
        shift(message),
        lengths("cycle", "the cycle lasts", &exchange.cycles),
        lengths("block-duration", "block # lasts", &exchange.blocks),
        lengths("control-duration", "control signal # lasts", &exchange.controls),
        Measure::form("framing", "", faults.into_iter().flatten()),
    ]);
    let called = overheard.to.as_ref().map(|to| format!(" with {to}")).unwrap_or_default();
    found.notes.push(format!(
        "It is a mode A exchange{called}, of which {} and {} were heard.",
        count(exchange.blocks.len(), "block"),
        count(exchange.controls.len(), "control signal")
    ));
    if overheard.repeats > 0 && 2 * exchange.controls.len() < exchange.blocks.len() {
        found.notes.push("Without the control signals, the same three characters twice are taken for a repeat.".into());
    }
    let mut said = Said { text: overheard.text.trim().into(), ..Said::default() };
    said.named.put("mode", Some("arq"));
    said.named.put("to", overheard.to.clone());
    said.named.put("from", overheard.from.clone());
    said.named.put("repeats", Some(overheard.repeats));
    said
}
