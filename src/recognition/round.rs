//! One round of recognition over all that has been heard: every family claims, and every claim accounts for its surroundings.

use super::attribution::gather;
use super::claim::{Aside, Cause, Claim, NEAR};
use super::family::{Family, Likeness};
use super::scene::{Owner, Scene};
use super::search::Search;
use super::sender::{is_simultaneous, is_sure};
use crate::analysis::Sound;
use crate::profile::Profile;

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
    entries.sort_by(|a, b| a.claim.span.start.total_cmp(&b.claim.span.start));
    if search.is_video {
        return entries;
    }
    for place in 0..entries.len() {
        let (earlier, [entry, later @ ..]) = entries.split_at_mut(place) else { break };
        let (span, mut rivals) = (entry.claim.span.clone(), Vec::new());
        rivals.extend(earlier.iter().chain(&*later).map(|rival| &rival.claim));
        rivals.retain(|rival| rival.distance(span.start, span.end) < 2.0 * NEAR);
        if !entry.claim.elements.is_empty() {
            gather(scene, &mut entry.claim, &rivals, false);
            (entry.family.settle)(&mut entry.claim, search);
        }
        for rival in rivals.iter().filter(|rival| rival.distance(span.start, span.end) < NEAR) {
            let cause = Cause::Transmission(rival.profile.name().into());
            entry.claim.asides.push(Aside { cause, span: rival.span.clone(), hz: 0.0, share: 1.0 });
        }
    }
    entries.extend(likeness.into_iter().flat_map(|(family, profile)| likenesses(scene, family, profile)));
    entries
}

/// Joins the claims that are one transmission which stalled, or changed its pitch.
fn rejoined(mut claims: Vec<Claim>, family: &Family) -> Vec<Claim> {
    claims.sort_by(|a, b| a.span.start.total_cmp(&b.span.start));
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
    for seed in scene.seeds(|index| is_sure(scene.sound(index)) && !scene.is_speech(index)) {
        if !scene.is_free(seed) {
            continue;
        }
        let mut claim = Claim::of(scene, profile, &[seed]);
        gather(scene, &mut claim, &[], true);
        // Speech leaves a pure partial now and then, and more of those than there is speech are no accident.
        let speech = claim.asides.iter().filter(|aside| aside.cause == Cause::Speech && aside.share > 0.15).count();
        match (family.resembles)(&claim.elements, profile)
            .filter(|_| speech < 2 * claim.elements.len() || claim.elements.len() > 8)
        {
            Some(likeness) => {
                (claim.hold, claim.is_standby) = (family.patience, likeness == Likeness::Remote);
                entries.push(Entry { family, claim });
            }
            None => passed_over.extend(claim.sounds),
        }
    }
    passed_over.into_iter().for_each(|index| scene.owners[index] = Owner::Nobody);
    entries
}
