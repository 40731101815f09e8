//! One round of recognition over all that has been heard: every family claims, and every claim accounts for its surroundings.

use super::attribution::{Scope, gather};
use super::claim::{Aside, Cause, Claim, NEAR};
use super::family::{Family, Likeness};
use super::scene::{Owner, Scene};
use super::search::Search;
use super::sender::{FAINT, is_simultaneous, is_sure};
use crate::analysis::Sound;
use crate::order::ascending;
use crate::profile::Profile;

/// Speech never leaves more pure tones in a row than this.
const NO_ACCIDENT: usize = 8;

pub struct Entry {
    pub family: &'static Family,
    pub claim: Claim,
}

/// The transmissions in the scene, in order of their start. `likeness` is the family and profile of which a poor
/// likeness is wanted too.
pub fn claims(
    scene: &mut Scene,
    search: &Search,
    families: &[&'static Family],
    likeness: Option<(&'static Family, &Profile)>,
) -> Vec<Entry> {
    let mut entries = Vec::new();
    for &family in families {
        let claims = rejoined((family.recognise)(scene, search), family);
        entries.extend(claims.into_iter().map(|claim| Entry { family, claim }));
    }
    entries.sort_by_cached_key(|own| ascending(own.claim.span.start));
    if search.is_video {
        return entries;
    }
    // Elements first, or one transmission would take another's faulty element for a stray of its own.
    let scopes = if entries.len() > 1 { &[Scope::Elements, Scope::All][..] } else { &[Scope::All] };
    for &scope in scopes {
        (0..entries.len()).for_each(|place| account(scene, search, &mut entries, place, scope));
    }
    entries.extend(likeness.into_iter().flat_map(|(family, profile)| likenesses(scene, family, profile)));
    entries
}

fn account(scene: &mut Scene, search: &Search, entries: &mut [Entry], place: usize, scope: Scope) {
    let (earlier, [Entry { family, claim }, later @ ..]) = entries.split_at_mut(place) else { return };
    let others = earlier.iter().chain(&*later).map(|rival| &rival.claim).filter(|rival| !rival.is_void);
    let rivals: Vec<&Claim> =
        others.filter(|rival| rival.distance(claim.span.start, claim.span.end) < 2.0 * NEAR).collect();
    if !claim.elements.is_empty() && (scope == Scope::All || !rivals.is_empty()) {
        gather(scene, claim, &rivals, scope);
    }
    if scope == Scope::All {
        (family.settle)(claim, search);
        for rival in rivals.iter().filter(|rival| rival.distance(claim.span.start, claim.span.end) < NEAR) {
            let cause = Cause::Transmission(rival.profile.name().into());
            claim.asides.push(Aside { cause, span: rival.span.clone(), hz: 0.0, share: 1.0 });
        }
    }
}

/// Joins the claims that are one transmission which stalled, or changed its pitch.
fn rejoined(mut claims: Vec<Claim>, family: &Family) -> Vec<Claim> {
    claims.sort_by_cached_key(|own| ascending(own.span.start));
    let mut joined: Vec<Claim> = Vec::new();
    for claim in claims {
        let is_the_same = |last: &&mut Claim| {
            let sounds_together = |element: &Sound| {
                let next = last.elements.partition_point(|other| other.to() < element.from());
                last.elements[next..].iter().take(2).any(|other| is_simultaneous(other, element))
            };
            let is_interleaved = !claim.elements.is_empty() && claim.span.start < last.span.end;
            last.distance(claim.span.start, claim.span.end) < NEAR
                && (is_interleaved || last.profile.kind() == claim.profile.kind())
                && (is_interleaved || !((family.is_whole)(last) && (family.is_whole)(&claim)))
                && !claim.elements.iter().any(sounds_together)
        };
        match joined.last_mut().filter(is_the_same) {
            Some(last) => last.absorb(claim),
            None => joined.push(claim),
        }
    }
    joined
}

/// What nobody has claimed and is no speech, sender by sender, as far as it resembles the profile.
fn likenesses(scene: &mut Scene, family: &'static Family, profile: &Profile) -> Vec<Entry> {
    let (mut entries, mut passed_over) = (Vec::new(), Vec::new());
    let is_seed = |sound: &Sound| is_sure(sound) && !sound.has_no_key();
    for seed in scene.seeds(|index| is_seed(scene.sound(index)) && !scene.is_speech(index)) {
        if !scene.is_free(seed) {
            continue;
        }
        let mut claim = Claim::of(scene, profile, &[seed]);
        gather(scene, &mut claim, &[], Scope::Likeness);
        // Speech leaves a pure partial now and then, and more of those than there is speech are no accident.
        let speech = claim.asides.iter().filter(|aside| aside.cause == Cause::Speech && aside.share > FAINT).count();
        match (family.resembles)(&claim.elements, profile)
            .filter(|_| speech < 2 * claim.elements.len() || claim.elements.len() > NO_ACCIDENT)
        {
            Some(likeness) => {
                (claim.hold, claim.is_standby) = ((family.patience)(profile), likeness == Likeness::Remote);
                entries.push(Entry { family, claim });
            }
            None => passed_over.extend(claim.sounds),
        }
    }
    passed_over.into_iter().for_each(|index| scene.owners[index] = Owner::Nobody);
    entries
}
