//! What a family of signals brings to the table.

use super::claim::{Claim, NEAR};
use super::measure::Measures;
use super::path::Path;
use super::scene::Scene;
use super::search::Search;
use crate::analysis::beacon::Burst;
use crate::analysis::fsk::Message;
use crate::analysis::{Sound, Sweep, Wanted};
use crate::profile::{Kind, Profile};

/// Families of one medium are always sought together, so that none takes another's signal for a faulty one of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Medium {
    Tones,
    FrequencyShift,
    Bursts,
    Radar,
}

/// How like its signal a run of sounds is that the family did not recognise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    /// A faulty signal of this kind, most likely.
    Near,
    /// Measured only if the recording holds nothing better.
    Remote,
}

pub struct Family {
    pub kinds: &'static [Kind],
    pub medium: Medium,
    /// Asks analysis for what the family is recognised in.
    pub listen: fn(&Search, &mut Wanted),
    /// Claims whatever is plainly this signal, however faulty in its parts.
    pub recognise: fn(&mut Scene, &Search) -> Vec<Claim>,
    /// Chooses the profile anew, once the claim has all its elements.
    pub settle: fn(&mut Claim, &Search),
    /// Whether a claim could stand as a transmission. Two that follow closely are one that stalled, unless both could.
    pub is_whole: fn(&Claim) -> bool,
    /// For a profile that was named: whether other sounds are a poor likeness of it.
    pub resembles: fn(&[Sound], &Profile) -> Option<Likeness>,
    /// The kinds that a faulty device of this family may be taken for.
    pub mistaken_for: &'static [Kind],
    /// Seconds of silence after which a likeness cannot grow into the signal any more.
    pub patience: fn(&Profile) -> f64,
    /// The count of elements in a series, if series may follow each other without a pause.
    pub series: fn(&Profile) -> Option<usize>,
    pub measure: fn(&Signal) -> Measures,
}

impl Family {
    /// A family of tones that are whole however they come, and that nothing resembles. The others start from one.
    pub const fn plain(
        kinds: &'static [Kind],
        recognise: fn(&mut Scene, &Search) -> Vec<Claim>,
        measure: fn(&Signal) -> Measures,
    ) -> Self {
        Self {
            kinds,
            medium: Medium::Tones,
            listen: |_, wanted| wanted.tones = true,
            recognise,
            settle: |_, _| (),
            is_whole: |_| true,
            resembles: |_, _| None,
            mistaken_for: &[],
            patience: |_| NEAR,
            series: |_| None,
            measure,
        }
    }
}

/// A transmission that has ended, as its family is given it to measure.
pub struct Signal<'a> {
    pub profile: &'a Profile,
    pub search: &'a Search,
    pub path: &'a Path,
    pub elements: &'a [Sound],
    pub sweeps: &'a [Sweep],
    pub message: Option<&'a Message>,
    pub bursts: &'a [&'a Burst],
    /// Speech goes on right up to it, and so may go on under it.
    pub is_amid_speech: bool,
}
