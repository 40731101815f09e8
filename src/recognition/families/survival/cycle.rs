//! The parts of a survival craft's cycle, their order, and the changeovers between them.

use std::ops::Range;

use crate::analysis::morse::Space;
use crate::analysis::stats::median;
use crate::analysis::{Boundary, Sound};
use crate::code::morse::SOS;
use crate::order::ascending;
use crate::recognition::families::dashes;
use crate::recognition::families::keyed::{Keyed, sos_measures};
use crate::recognition::family::Signal;
use crate::recognition::measure::{CUT_OFF, Evidence, FADED, Fault, Measure, Measures, Reading, Standing};
use crate::recognition::search::Search;
use crate::recognition::sender::is_near;

/// Anything longer, in seconds, is no Morse at any legal speed.
pub const LONGEST_MORSE: f64 = 1.0;
/// In seconds, at 12 and at 8 wpm.
const USUAL_DOT: f64 = 0.1;
const SLOWEST_DOT: f64 = 0.15;
/// With fewer seconds of silence at an end of the recording, a part may be missing there.
const TOUCHING: f64 = 0.2;
/// Spaces between groups are the same within this factor.
const SAME_GAP: f64 = 1.03;
const AMBIGUOUS: &str =
    "the changeover cannot be told from the spaces between groups, so send as many groups on each frequency";

pub enum Part<'a> {
    Alarm(&'a [Sound]),
    Distress(Keyed<'a>),
    LongDash(&'a Sound),
}

impl Part<'_> {
    fn elements(&self) -> &[Sound] {
        match self {
            Self::Alarm(dashes) => dashes,
            Self::Distress(keyed) => keyed.elements,
            Self::LongDash(dash) => std::slice::from_ref(dash),
        }
    }

    fn name(&self) -> &'static str {
        match self {
            Self::Alarm(_) => "alarm",
            Self::Distress(_) => "SOS",
            Self::LongDash(_) => "long dash",
        }
    }
}

pub fn parts<'a>(elements: &'a [Sound], search: &Search) -> Vec<Part<'a>> {
    let is_long = |element: &Sound| element.seconds() > LONGEST_MORSE;
    let mut parts = Vec::new();
    for run in elements.chunk_by(|a, b| is_long(a) == is_long(b)) {
        if !is_long(&run[0]) {
            let mut keyed = Keyed::new(run, USUAL_DOT, search.duration);
            // A quick changeover joins two signals into one character.
            for marks in keyed.characters().into_iter().filter(|marks| marks.len() == 2 * SOS.len()) {
                keyed.signs[marks.start + SOS.len() - 1].space = Space::Word;
            }
            parts.push(Part::Distress(keyed));
            continue;
        }
        let opens_long = run.len() == 1 || run[0].seconds() > 2.0 * median(run[1..].iter().map(Sound::seconds));
        parts.extend(opens_long.then(|| Part::LongDash(&run[0])));
        parts.extend(Some(&run[usize::from(opens_long)..]).filter(|dashes| !dashes.is_empty()).map(Part::Alarm));
    }
    parts
}

pub fn measure(signal: &Signal) -> Measures {
    let (elements, search) = (signal.elements, signal.search);
    let parts = parts(elements, search);
    let has = |name: &str| parts.iter().any(|part| part.name() == name);
    let name = |i: Option<usize>| i.and_then(|i| parts.get(i)).map(Part::name);
    let is_clear = elements.iter().all(|element| element.is_clear(SLOWEST_DOT));
    let is_cut = [elements[0].from() < TOUCHING, search.duration - elements[elements.len() - 1].to() < TOUCHING];
    let (mut faults, mut changeovers, mut alarms, mut runs, mut long_dashes) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (i, part) in parts.iter().enumerate() {
        let (before, after, own) = (name(i.checked_sub(1)), name(Some(i + 1)), part.elements());
        let mut fault = |what: &str| {
            let is_outer = (before.is_none() && is_cut[0]) || (after.is_none() && is_cut[1]);
            faults.push(Fault {
                at: own[0].from(),
                what: what.into(),
                standing: if is_outer { Standing::Doubtful(CUT_OFF) } else { Standing::clear_if(is_clear) },
            });
        };
        match part {
            Part::Alarm(dashes) => {
                alarms.push(*dashes);
                if after != Some("SOS") {
                    fault("the alarm is not followed by SOS");
                }
            }
            Part::LongDash(dash) => {
                long_dashes.push(Reading::length(long_dashes.len(), dash));
                if before != Some("SOS") {
                    fault("the long dash does not follow SOS");
                } else if after == Some("SOS") && has("alarm") {
                    fault("the long dash is followed by SOS, not by the alarm");
                }
                if let Some(next) = parts.get(i + 1).filter(|_| after == Some("alarm")) {
                    changeovers.push(Reading::new(
                        dash.gap_to(&next.elements()[0]),
                        dash.to(),
                        changeovers.len(),
                        Standing::clear_if(is_clear),
                    ));
                }
            }
            Part::Distress(keyed) => {
                let mut groups = keyed.groups();
                match (before, after) {
                    (Some("alarm"), Some("long dash")) => match changeover(keyed, &mut groups, signal) {
                        Some(reading) => changeovers.push(Reading { number: changeovers.len() + 1, ..reading }),
                        None => fault("one group of SOS stands for both frequencies"),
                    },
                    (Some("alarm"), Some(_)) if has("long dash") => {
                        fault("SOS is followed by the alarm, with no long dash")
                    }
                    (Some("alarm"), _) | (_, Some("long dash")) => {}
                    _ => fault("SOS has neither the alarm before it nor the long dash after it"),
                }
                runs.push((keyed, groups));
            }
        }
    }
    let names: Vec<&str> = parts.iter().map(Part::name).collect();
    let mut measures = dashes::measures(&alarms, signal.profile);
    measures.extend(runs.iter().flat_map(|(keyed, _)| keyed.ratios(false)).fold(Vec::new(), merged));
    measures.extend(sos_measures(&runs, signal.profile).into_iter().filter(|_| !runs.is_empty()));
    measures.extend([
        Measure::form("order", names.join(", "), faults),
        Measure::pitches("tone-frequency", elements.iter().enumerate(), signal.path),
        Measure::values("long-dash", "the long dash lasts", long_dashes),
        Measure::values("changeover", "changeover # takes", changeovers),
    ]);
    let is_whole = !elements.iter().any(|element| element.has(Boundary::Cut));
    let half = match (has("alarm"), has("long dash")) {
        (true, false) if is_whole => Some("500 kHz"),
        (false, true) if is_whole => Some("8364 kHz"),
        _ => None,
    };
    let notes = half.map(|half| format!("Only the {half} half of the cycle is there.")).into_iter().collect();
    Measures { notes, ..measures.into() }
}

/// Adds a measure's readings to those of the same check.
fn merged(mut all: Vec<Measure>, measure: Measure) -> Vec<Measure> {
    match (
        all.iter_mut().find(|earlier| earlier.id == measure.id).map(|earlier| &mut earlier.evidence),
        measure.evidence.clone(),
    ) {
        (Some(Evidence::Values { readings, .. }), Evidence::Values { readings: more, .. }) => readings.extend(more),
        _ => all.push(measure),
    }
    all
}

/// The silence between the groups of the two frequencies. A short one leaves them as one group, which is parted here.
fn changeover(keyed: &Keyed, groups: &mut Vec<Range<usize>>, signal: &Signal) -> Option<Reading> {
    let (characters, size) = (keyed.characters(), signal.profile.nominal("group-size").round() as usize);
    let gap_before = |character: usize| Reading::gap(characters[character].start - 1, keyed.elements, USUAL_DOT);
    if let Some(at) = groups.iter().position(|group| group.len() == 2 * size && size > 0) {
        let Range { start, end } = groups[at];
        groups.splice(at..=at, [start..start + size, start + size..end]);
        return Some(gap_before(start + size));
    }
    let mut gaps: Vec<Reading> = groups[1..].iter().map(|group| gap_before(group.start)).collect();
    let middle = *gaps.get(gaps.len() / 2)?;
    let usual = median(gaps.iter().map(|gap| gap.value.value));
    gaps.sort_by_cached_key(|own| ascending(own.value.value));
    let odd: Vec<&Reading> = gaps.iter().filter(|gap| !is_near(gap.value.value, usual, SAME_GAP)).collect();
    let is_legal = |gap: &Reading| signal.profile.limit("changeover").is_none_or(|limit| limit.admits(gap.value.value));
    Some(match odd[..] {
        [] => middle,
        [only] if gaps.len() > 2 => *only,
        // Whichever it is, the verdict is the same.
        _ if is_legal(&gaps[gaps.len() - 1]) => gaps[gaps.len() - 1],
        _ if !is_legal(&gaps[0]) => gaps[0],
        _ => Reading {
            standing: Standing::Spoiled(if middle.standing == Standing::Solid { AMBIGUOUS } else { FADED }),
            ..middle
        },
    })
}
