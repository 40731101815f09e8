//! From sounds to transmissions and their measures.
//!
//! In each [`round`], the [`families`] claim what is plainly theirs, and [`attribution`] gives an owner to whatever
//! else sounds in or near a claim. A [`Recogniser`] holds rounds as the audio goes on, and gives each transmission
//! once, when nothing more can belong to it. Morse that no family has claimed may still be [`copied`].

mod attribution;
mod bits;
mod claim;
mod copied;
mod families;
mod family;
mod levels;
pub mod measure;
mod outcome;
mod pacing;
mod path;
pub mod radio;
mod retention;
mod round;
mod scene;
mod search;
mod sender;
#[cfg(test)]
mod testing;

use std::collections::BTreeSet;

pub use families::radar::range_error;
pub use outcome::Recognised;
pub use search::{Search, Sought};

use crate::analysis::stats::median;
use crate::analysis::{Boundary, Findings, Progress, Sound, Wanted};
use crate::order::ascending;
use crate::profile::Profile;
use bits::OtherStations;
use claim::{Claim, NEAR};
use copied::Copyist;
use families::FAMILIES;
use family::{Family, Medium};
use pacing::Pacer;
use retention::Retention;
use round::Entry;
use scene::Scene;

/// A transmission with more sounds is reported in parts, which bounds the memory.
const MOST_SOUNDS: usize = 8000;
/// It is then parted at the longest silence among this many of its last elements.
const PARTING: usize = 200;
/// Series may follow each other at the usual space, so a silence after whole series counts this many times.
const AFTER_SERIES: f64 = 2.0;
/// Nothing waits longer, in seconds, for a tone to end.
const LONGEST_TONE: f64 = 150.0;
/// Seconds that stray sounds are given to turn out to be another transmission.
const STRAY_HOLD: f64 = 20.0;
/// A sound may begin this many seconds before a transmission ends, and go on with it.
const OVERLAP: f64 = 0.1;
/// Names of other signals that are kept, to say what was heard instead.
const MOST_OTHERS: usize = 4;

/// A transmission that has fallen silent, and may yet go on after a long pause.
#[derive(Clone, Debug)]
pub struct Waiting {
    pub profile: String,
    pub end: f64,
    /// In seconds from its end.
    pub hold: f64,
}

pub struct Recogniser {
    search: Search,
    families: Vec<&'static Family>,
    /// The family and profile of which a poor likeness is wanted too.
    likeness: Option<(&'static Family, Profile)>,
    /// What analysis has found and no transmission has taken yet.
    pub found: Findings,
    copyist: Copyist,
    pacer: Pacer,
    /// A transmission that is wanted was going on at the last round.
    pub is_following: bool,
    pub waiting: Vec<Waiting>,
    /// The signals that were heard and not asked for.
    pub others: BTreeSet<String>,
    pub has_heard_speech: bool,
}

impl Recogniser {
    pub fn new(search: Search) -> Self {
        let of = |profile: &Profile| FAMILIES.iter().find(|family| family.kinds.contains(&profile.kind()));
        let is_radar = search.is_video || search.stretch.is_some();
        let is_sought = |family: &&Family| match search.named().and_then(of) {
            _ if is_radar || family.medium == Medium::Radar => is_radar && family.medium == Medium::Radar,
            Some(named) => family.medium == named.medium,
            None if search.lock.hz.or(search.lock.wpm).is_some() => false,
            None => family.medium != Medium::Tones || !matches!(search.sought, Sought::Text),
        };
        let wanted = search.named().cloned();
        let (found, pacer, is_following, waiting, others, has_heard_speech) = Default::default();
        Self {
            families: FAMILIES.iter().filter(is_sought).collect(),
            likeness: wanted.and_then(|profile| Some((of(&profile)?, profile))),
            search: Search { duration: f64::INFINITY, ..search },
            found,
            copyist: Copyist::default(),
            pacer,
            is_following,
            waiting,
            others,
            has_heard_speech,
        }
    }

    /// What analysis is to listen for.
    pub fn wanted(&self) -> Wanted {
        let mut wanted =
            Wanted { morse: Copyist::is_wanted(&self.search).then_some(self.search.lock), ..Wanted::default() };
        self.families.iter().for_each(|family| (family.listen)(&self.search, &mut wanted));
        wanted
    }

    /// The transmissions that have ended, now that analysis has come this far.
    pub fn advance(&mut self, progress: &Progress) -> Vec<Recognised> {
        let passages = std::mem::take(&mut self.found.passages);
        let ended = self.round_if_due(progress, !passages.is_empty());
        self.copyist.add(ended, &passages, &self.search, progress.heard)
    }

    fn round_if_due(&mut self, progress: &Progress, is_urgent: bool) -> Vec<Recognised> {
        let count = self.found.count();
        if count == 0 || (self.pacer.skips(&self.found, progress) && !is_urgent && count <= MOST_SOUNDS) {
            return Vec::new();
        }
        if let Some(since) = progress.broadcast.filter(|_| count > MOST_SOUNDS) {
            drop_bits(&mut self.found, since);
        }
        self.round(Some(progress))
    }

    /// The rest, once the recording has ended after `duration` seconds.
    pub fn finish(&mut self, duration: f64) -> Vec<Recognised> {
        self.search.duration = duration;
        let passages = std::mem::take(&mut self.found.passages);
        let ended = self.round(None);
        self.copyist.add(ended, &passages, &self.search, f64::INFINITY)
    }

    fn round(&mut self, progress: Option<&Progress>) -> Vec<Recognised> {
        // A tone that goes on counts as far as it has come: it may be a carrier, or a key that has stuck.
        let going_on = progress.iter().flat_map(|progress| &progress.sounding);
        self.found
            .sounds
            .extend(going_on.filter(|sound| sound.end.boundary == Boundary::Open && sound.seconds() > NEAR));
        self.found.sounds.sort_by_cached_key(|own| ascending(own.from()));
        let is_full = self.found.sounds.len().max(self.found.sweeps.len()) > MOST_SOUNDS;
        let mut scene = Scene::new(&self.found);
        self.has_heard_speech |= scene.has_speech();
        let likeness = self.likeness.as_ref().map(|(family, profile)| (*family, profile));
        let entries = round::claims(&mut scene, &self.search, &self.families, likeness);

        let (mut ended, mut keep) = (Vec::new(), Retention::new(&self.found));
        let mut open = Vec::new();
        self.waiting.clear();
        self.copyist.forget(progress.map_or(0.0, |progress| progress.heard.min(progress.calls_heard)));
        for Entry { family, mut claim } in entries {
            let is_open = progress.is_some_and(|progress| is_open(&claim, &scene, progress));
            self.copyist.note(&claim, &self.found, &self.search, is_open && !is_full);
            if is_open {
                if !is_full || claim.elements.len() < 2 * PARTING {
                    self.waiting.extend(progress.and_then(|progress| self.long_wait(&claim, progress)));
                    keep.hold(&claim, is_full);
                    open.push(claim);
                    continue;
                }
                part(&mut claim, &scene, family);
                keep.hold_from(claim.span.end);
            }
            keep.release(&claim);
            if !self.wants(&claim.profile) && self.others.len() < MOST_OTHERS && !claim.is_standby {
                self.others.insert(claim.profile.name().into());
            }
            if !claim.is_void {
                ended.extend(self.conclude(family, claim));
            }
        }
        match progress {
            Some(progress) if is_full || self.search.is_video => keep.apply(&mut self.found, progress.heard, false),
            Some(progress) => keep.apply(&mut self.found, progress.heard.min(progress.calls_heard), true),
            None => self.found = Findings::default(),
        }
        self.note_open(&open, progress.and_then(|progress| progress.broadcast));
        ended
    }

    /// If an open claim has fallen silent, and is held for longer than a user would expect.
    fn long_wait(&self, claim: &Claim, progress: &Progress) -> Option<Waiting> {
        let is_long = claim.hold > STRAY_HOLD && !claim.is_standby && self.wants(&claim.profile);
        let is_quiet = progress.heard.min(progress.calls_heard) > claim.span.end + NEAR
            && progress.sounding.iter().all(|sound| sound.from() < claim.span.end);
        (is_long && is_quiet).then(|| Waiting {
            profile: claim.profile.name().into(),
            end: claim.span.end,
            hold: claim.hold,
        })
    }

    /// `broadcast` is when the one began that is being read. Nothing that ends after that is given before it.
    fn note_open(&mut self, open: &[Claim], broadcast: Option<f64>) {
        self.is_following = open.iter().any(|claim| !claim.is_standby && self.wants(&claim.profile));
        let only = match open {
            [only] if !only.profile.kind().is_radar() => Some(&only.elements[..]),
            _ => None,
        };
        let awaited = broadcast.filter(|&since| open.iter().all(|claim| claim.span.end > since));
        self.pacer.note_round(&self.found, only, awaited);
    }

    fn wants(&self, profile: &Profile) -> bool {
        self.search.named().is_none_or(|named| named.kind() == profile.kind())
    }

    /// Measures what is wanted. Another kind of signal stands by, if a faulty device of the wanted kind may make it.
    fn conclude(&self, family: &'static Family, mut claim: Claim) -> Option<Recognised> {
        if self.wants(&claim.profile) {
            let recognised = outcome::measured(family, claim, &self.found, &self.search);
            return Some(recognised)
                .filter(|own| own.measures.said.is_some() || !matches!(self.search.sought, Sought::Text));
        }
        let (family, profile) =
            self.likeness.as_ref().filter(|(family, _)| family.mistaken_for.contains(&claim.profile.kind()))?;
        (family.resembles)(&claim.elements, profile)?;
        (claim.profile, claim.is_standby) = (profile.clone(), true);
        Some(outcome::measured(family, claim, &self.found, &self.search))
    }
}

/// Makes room in a long broadcast that began at `since`, whose bits are then most of what has been found.
fn drop_bits(found: &mut Findings, since: f64) {
    let during = found.sounds.iter().filter(|sound| sound.from() >= since);
    let others = OtherStations::among(during.clone(), bits::band_around(median(during.map(Sound::hz))));
    found.sounds.retain(|sound| sound.from() < since || sound.seconds() > bits::LONGEST_RUN || others.have(sound));
    found.sweeps.retain(|sweep| sweep.from() < since);
}

/// Whether more may yet come that belongs to a claim, or that shows it to be part of something else.
fn is_open(claim: &Claim, scene: &Scene, progress: &Progress) -> bool {
    let may_go_on = |end: f64, hold: f64| {
        let sounding = progress.sounding.iter().map(|sound| sound.from()).chain(progress.sweeping);
        let mut recent = sounding.filter(|start| progress.heard - start < LONGEST_TONE);
        progress.heard < end + hold || recent.any(|start| (end - OVERLAP..end + hold).contains(&start))
    };
    if !claim.bursts.is_empty() {
        return progress.heard.min(progress.calls_heard) < claim.span.end + claim.hold;
    }
    if claim.message.is_some() {
        return progress.heard.is_finite() && progress.heard < claim.span.end + NEAR / 10.0;
    }
    let has_stuck =
        claim.elements.last().is_some_and(|last| last.end.boundary == Boundary::Open && last.seconds() > LONGEST_TONE);
    let hold = if claim.strays.is_empty() { claim.hold } else { claim.hold.max(STRAY_HOLD) };
    let is_awaited = |wait: &scene::Wait| wait.span.contains(&claim.span.start) && may_go_on(wait.span.end, wait.hold);
    !has_stuck
        && (may_go_on(claim.span.end, hold)
            || progress.calls_heard < claim.span.end
            || scene.waits.iter().any(is_awaited))
}

/// Cuts a transmission that is too long to hold at a silence near its end. What follows starts the next part.
fn part(claim: &mut Claim, scene: &Scene, family: &Family) {
    let series = (family.series)(&claim.profile);
    let weight =
        |place: usize| if series.is_some_and(|length| place.is_multiple_of(length)) { AFTER_SERIES } else { 1.0 };
    let silence = |&place: &usize| weight(place) * (claim.elements[place].from() - claim.elements[place - 1].to());
    let last_places = claim.elements.len() - PARTING..claim.elements.len() - PARTING / 4;
    let Some(place) = last_places.max_by(|a, b| silence(a).total_cmp(&silence(b))) else { return };
    claim.span.end = claim.elements[place - 1].to();
    claim.sweeps.end = claim.sweeps.end.min(claim.sweeps.start + place);
    claim.elements.truncate(place);
    let end = claim.span.end;
    claim.sounds.retain(|&index| scene.sound(index).middle() < end);
    claim.strays.retain(|stray| stray.middle() < end);
}

#[cfg(test)]
mod tests {
    use super::testing::*;
    use super::*;

    /// Each transmission's profile and count of elements, and when it was given, with a round every second.
    fn given(sounds: Vec<Sound>, until: u32) -> Vec<(String, usize, u32)> {
        let (mut recogniser, mut given) = (Recogniser::new(Search::default()), Vec::new());
        for second in 1..=until {
            let heard = f64::from(second);
            recogniser.found.sounds.extend(sounds.iter().filter(|sound| (heard - 1.0..heard).contains(&sound.to())));
            let sounding =
                sounds.iter().filter(|sound| (sound.from()..=sound.to()).contains(&heard)).copied().collect();
            let ended = recogniser.advance(&Progress { heard, sounding, calls_heard: heard, ..Progress::default() });
            given.extend(ended.into_iter().map(|own| (own.profile.name().to_owned(), own.elements.len(), second)));
        }
        assert!(recogniser.finish(until.into()).is_empty());
        given
    }

    #[test]
    fn each_transmission_is_given_once_when_nothing_more_can_belong_to_it() {
        let log = [alarm(10.0, 121), sos(50.0), dashes(70.5, 12)].concat();
        assert_eq!(
            given(log, 200),
            [("two-tone".into(), 121, 44), ("sos".into(), 27, 62), ("twelve-dash".into(), 12, 190)]
        );
    }

    #[test]
    fn sos_straight_after_the_alarm_is_no_fault_of_it() {
        let found: Vec<_> =
            given([dashes(10.0, 12), sos(70.0)].concat(), 150).into_iter().map(|own| (own.0, own.1)).collect();
        assert_eq!(found, [("twelve-dash".into(), 12), ("sos".into(), 27)]);
    }

    #[test]
    fn a_transmission_too_long_to_hold_is_given_in_parts_and_nothing_is_lost() {
        let parts = given(alarm(1.0, 2 * MOST_SOUNDS), 5010);
        assert!(parts.len() > 1 && parts.iter().map(|part| part.1).sum::<usize>() == 2 * MOST_SOUNDS, "{parts:?}");
    }

    #[test]
    fn evenly_spaced_dashes_are_parted_between_two_series() {
        let mut recogniser = Recogniser::new(Search::default());
        recogniser.found.sounds = dashes(1.0, MOST_SOUNDS as u32 + 4);
        let heard = recogniser.found.sounds[MOST_SOUNDS + 3].to() + 0.5;
        let mut parts = recogniser.advance(&Progress { heard, calls_heard: heard, ..Progress::default() });
        parts.extend(recogniser.finish(heard + 10.0));
        let counts: Vec<usize> = parts.iter().map(|part| part.elements.len()).collect();
        assert!(counts.len() == 2 && counts.iter().all(|count| count % 12 == 0), "{counts:?}");
    }
}
