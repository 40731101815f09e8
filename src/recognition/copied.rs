//! Morse that was copied and not measured: the text for `decode`, and for `verify` an SOS too weak to be timed.

use std::ops::Range;

use super::bits;
use super::claim::{Claim, NEAR};
use super::measure::{Fault, Measure, Measures, Said, Standing};
use super::outcome::Recognised;
use super::search::{Search, Sought};
use crate::analysis::cw::{Copy, Passage};
use crate::analysis::{Findings, Sound};
use crate::profile::{Kind, Profile};

const UNTIMED: &str = "noise, fading or a receiver's AGC may hide them, so record it stronger and steadier";
/// A passage is another transmission's if that fills this share of it.
const COVERED: f64 = 0.3;
/// Seconds for which a transmission that has ended is remembered: longer than a passage.
const MEMORY: f64 = 120.0;
const MOST_COPIED: usize = 16;

/// Seconds after its last mark by which a passage has come.
const PASSAGE_DELAY: f64 = 10.0;
/// The dot, in seconds, that could have gone missing beside an element that is not clear.
const SOME_DOT: f64 = 0.06;

fn is_broken_morse(profile: &Profile, elements: &[Sound], search: &Search) -> bool {
    let unclear = elements.iter().filter(|element| !element.is_clear(SOME_DOT)).count();
    profile.kind() == Kind::Morse && search.named().is_none() && 2 * unclear > elements.len()
}

/// When and at what pitches a transmission sounds.
struct Place {
    span: Range<f64>,
    hz: Range<f64>,
    is_open: bool,
}

#[derive(Default)]
pub struct Copyist {
    taken: Vec<Place>,
    /// Morse that noise has broken up waits here, in case its passage reads as an SOS; and the last that did.
    broken: Vec<Recognised>,
    copied: Vec<Range<f64>>,
}

impl Copyist {
    pub fn is_wanted(search: &Search) -> bool {
        let is_sought = search.named().is_none() || search.names(Kind::Sos) || search.names(Kind::Morse);
        is_sought && !search.is_video && search.stretch.is_none()
    }

    /// Before each round, which notes the open claims anew.
    pub fn forget(&mut self, now: f64) {
        self.taken.retain(|place| !place.is_open && place.span.end > now - MEMORY);
    }

    pub fn note(&mut self, claim: &Claim, found: &Findings, search: &Search, is_open: bool) {
        // A copy adds nothing to a likeness that has been timed.
        let is_timed = search.names(Kind::Morse) && claim.elements.iter().all(|element| element.is_clear(SOME_DOT));
        if (claim.is_standby && !is_timed)
            || claim.is_void
            || !claim.bursts.is_empty()
            || is_broken_morse(&claim.profile, &claim.elements, search)
        {
            return;
        }
        let hz = claim.message.map(|index| &found.messages[index]).map_or(0.0..f64::MAX, bits::band_of);
        let end = if is_open && claim.message.is_none() { claim.span.end + claim.hold } else { claim.span.end };
        self.taken.push(Place { span: claim.span.start..end, hz, is_open });
    }

    fn is_taken(&self, span: &Range<f64>, hz: f64) -> bool {
        let shared = |place: &Place| (place.span.end.min(span.end) - place.span.start.max(span.start)).max(0.0);
        self.taken.iter().filter(|place| place.hz.contains(&hz)).map(shared).sum::<f64>()
            > COVERED * (span.end - span.start)
    }

    /// What the families have `ended`, and what else the `passages` hold. Analysis has come as far as `now`.
    pub fn add(
        &mut self,
        mut ended: Vec<Recognised>,
        passages: &[Passage],
        search: &Search,
        now: f64,
    ) -> Vec<Recognised> {
        let copies: Vec<Recognised> =
            passages.iter().filter_map(|passage| self.transmission(passage, search)).collect();
        self.copied.extend(copies.iter().map(|copy| copy.start..copy.end));
        self.broken.extend(ended.extract_if(.., |own| is_broken_morse(&own.profile, &own.elements, search)));
        let is_copied = |own: &Recognised| {
            self.copied.iter().any(|span| span.start < own.start + NEAR && own.end < span.end + NEAR)
        };
        self.broken.retain(|own| !is_copied(own));
        self.copied.drain(..self.copied.len().saturating_sub(MOST_COPIED));
        ended.extend(self.broken.extract_if(.., |own| own.end + PASSAGE_DELAY < now).chain(copies));
        ended
    }

    fn transmission(&self, passage: &Passage, search: &Search) -> Option<Recognised> {
        let passage = Some(passage).filter(|own| !self.is_taken(&own.span(), own.hz()))?;
        let Copy { span, text, hz, wpm, quality } =
            passage.copy(search.lock.wpm).filter(|copy| !self.is_taken(&copy.span, copy.hz))?;
        let profile = match &search.sought {
            Sought::Text => search.profile("morse"),
            _ if search.names(Kind::Morse) => search.profile("morse"),
            _ if text.contains("SOS") => search.profile("sos"),
            _ => return None,
        };
        // Every profile of Morse has the second check, so there is no pass for lack of the first.
        let id = if profile.limit("text").is_some() { "text" } else { "stray-sounds" };
        let what = "the signal can be read without edges that could be timed".into();
        let untimed = Measure::form(id, "", [Fault { at: span.start, what, standing: Standing::Doubtful(UNTIMED) }]);
        let said = Said { kind: "morse", text, wpm: Some(wpm), frequency: hz, ..Said::default() };
        let measures = Measures { said: Some(said), ..vec![untimed].into() };
        let (elements, set_aside) = Default::default();
        Some(Recognised {
            profile,
            start: span.start,
            end: span.end,
            is_standby: false,
            quality,
            measures,
            elements,
            set_aside,
        })
    }
}
