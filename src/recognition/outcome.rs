//! A transmission that has ended: measured by its family, with an account of all that sounded in and near it.

use super::claim::{Aside, Cause, Claim};
use super::family::{Family, Signal};
use super::measure::{Evidence, Fault, Measure, Measures, Standing};
use super::path::{self, Path};
use super::search::Search;
use crate::analysis::stats::median;
use crate::analysis::{Boundary, Findings, Sound};
use crate::order::ascending;
use crate::profile::Profile;
use crate::units::{Decibels, Seconds};

const UNEXPLAINED: &str =
    "it cannot be shown to be anything but the sender's, so record the signal with nothing else near it";
/// Sounds of one cause are listed together, and at most this many causes or pitches.
const MOST_ASIDES: usize = 8;
/// Speech adjoins a signal within this many seconds, and counts from this share of its level.
const ADJOINING: f64 = 0.3;
const AUDIBLE: f32 = 0.03;
/// Carriers and stations are the same within this share of their pitch.
const SAME_STATION: f64 = 0.02;

/// Recognised and measured, but not judged.
#[derive(Clone, Debug)]
pub struct Recognised {
    pub profile: Profile,
    pub start: f64,
    pub end: f64,
    /// It counts only if the recording holds nothing better.
    pub is_standby: bool,
    /// In dB, to choose between channels.
    pub quality: f64,
    pub measures: Measures,
    /// None for a swept or digital signal.
    pub elements: Vec<Sound>,
    /// What was heard in or near it and is not held against it: what it is, from when and to when.
    pub set_aside: Vec<(String, f64, f64)>,
}

impl Recognised {
    /// For audio that starts this many seconds into the recording.
    pub fn delay(&mut self, seconds: f64) {
        let edges = self.elements.iter_mut().flat_map(|own| [&mut own.start.at.value, &mut own.end.at.value]);
        let asides = self.set_aside.iter_mut().flat_map(|(_, start, end)| [start, end]);
        [&mut self.start, &mut self.end].into_iter().chain(edges).chain(asides).for_each(|time| *time += seconds);
        for measure in &mut self.measures.all {
            match &mut measure.evidence {
                Evidence::Values { readings, .. } => readings.iter_mut().for_each(|own| own.at += seconds),
                Evidence::Form { faults, .. } => faults.iter_mut().for_each(|own| own.at += seconds),
            }
        }
    }
}

pub fn measured(family: &Family, claim: Claim, found: &Findings, search: &Search) -> Recognised {
    let Claim { profile, span, is_standby, mut elements, strays, asides, sweeps, message, bursts, .. } = claim;
    if !sweeps.is_empty() {
        elements.clear();
    }
    for edge in elements
        .iter_mut()
        .flat_map(|sound| [&mut sound.start, &mut sound.end])
        .filter(|edge| edge.boundary == Boundary::Open)
    {
        edge.boundary = Boundary::Cut;
    }
    path::mark_hidden(&mut elements, &asides);
    let (path, message) = (Path::of(&elements, search.is_lossy), message.map(|index| &found.messages[index]));
    let adjoins = |aside: &Aside| aside.span.start < span.end + ADJOINING && aside.span.end > span.start - ADJOINING;
    let is_amid_speech =
        asides.iter().any(|aside| aside.cause == Cause::Speech && aside.share > AUDIBLE && adjoins(aside));
    let (sweeps, bursts) = (&found.sweeps[sweeps], &Vec::from_iter(bursts.iter().map(|&index| &found.bursts[index])));
    let signal =
        Signal { profile: &profile, search, path: &path, elements: &elements, sweeps, message, bursts, is_amid_speech };
    let mut measures = (family.measure)(&signal);
    measures.all.push(stray_sounds(strays));
    measures.all.iter_mut().for_each(|measure| measure.allow_for_damage(&path));
    let bounce = elements.iter().map(|element| element.bounce).fold(0.0, f32::max);
    measures.notes.extend((bounce > 0.0).then(|| format!("The contacts bounce for up to {:.0} ms.", 1e3 * bounce)));
    let quality = measures.quality.unwrap_or_else(|| median(elements.iter().map(|element| element.snr.into())));
    let set_aside = listed(asides);
    Recognised {
        profile,
        start: span.start.max(0.0),
        end: span.end,
        is_standby,
        quality,
        measures,
        elements,
        set_aside,
    }
}

fn stray_sounds(mut strays: Vec<Sound>) -> Measure {
    strays.sort_by_cached_key(|own| ascending(own.from()));
    let fault = |stray: &Sound| {
        let length = Seconds((stray.seconds() * 1e3).round() / 1e3);
        let what = format!("a sound of {length} at {:.0} Hz is no part of the signal", stray.hz());
        Fault { at: stray.from(), what, standing: Standing::Doubtful(UNEXPLAINED) }
    };
    Measure::form(
        "stray-sounds",
        if strays.is_empty() { "none".into() } else { strays.len().to_string() },
        strays.iter().map(fault),
    )
}

fn listed(mut asides: Vec<Aside>) -> Vec<(String, f64, f64)> {
    asides.sort_by_cached_key(|own| ascending(own.span.start));
    let mut kinds: Vec<Aside> = Vec::new();
    for aside in asides {
        let has_pitch = matches!(aside.cause, Cause::Carrier | Cause::OtherStation);
        let is_alike = |kind: &&mut Aside| {
            kind.cause == aside.cause && (!has_pitch || (kind.hz / aside.hz - 1.0).abs() < SAME_STATION)
        };
        match kinds.iter_mut().find(is_alike) {
            Some(kind) => {
                (kind.span.end, kind.share) = (kind.span.end.max(aside.span.end), kind.share.max(aside.share))
            }
            None => kinds.push(aside),
        }
    }
    kinds.iter().take(MOST_ASIDES).map(|kind| (describe(kind), kind.span.start.max(0.0), kind.span.end)).collect()
}

fn describe(aside: &Aside) -> String {
    let down = -Decibels::of_amplitude(aside.share.into()).0;
    match &aside.cause {
        Cause::Speech => "speech or data".into(),
        Cause::Static => "static".into(),
        Cause::Echo => format!("an echo {down:.0} dB down"),
        Cause::Backwave => format!("a backwave {down:.0} dB down"),
        Cause::Faint => format!("faint sounds {down:.0} dB down or more"),
        Cause::Carrier => format!("a carrier at {:.0} Hz", aside.hz),
        Cause::OtherStation => format!("another station at {:.0} Hz", aside.hz),
        Cause::Transmission(profile) => format!("another transmission ({profile})"),
        Cause::RadarPulse => "the radar's own pulse".into(),
        Cause::Ringing => format!("ringing {down:.0} dB down"),
    }
}
