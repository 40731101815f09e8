//! Gives every sound in or near a transmission an owner. What cannot be shown to be something else is the sender's.

mod around;

use super::claim::{Cause, Claim, NEAR};
use super::path;
use super::scene::{Owner, Scene};
use super::sender::{FAINT, SAME_LEVEL, has_same_pitch, is_near, is_sure, is_twin};
use crate::analysis::stats::median;
use crate::analysis::{ECHO_LEVEL, Sound};
use crate::order::ascending;
use around::{CARRIER, Finding, STRANGER_GAP, Sender};

/// Under this share of the sender's level, a sound is not even listed.
const NEGLIGIBLE: f32 = 0.005;
/// A backwave is at most this many times what the elements show just before they start.
const BACKWAVE: f32 = 1.7;
/// Where the key pulls its pitch, they show nothing. It is then known up to this share of their level by having no edge
/// toward them, though analysis loses it for this many seconds beside each.
const LOUDEST_UNSEEN_BACKWAVE: f32 = 0.2;
const BACKWAVE_ROOM: f64 = 0.4;
/// A sound is near the sender's tones within this factor.
const NEAR_TONE: f64 = 1.35;
/// Residue counts there from this share of the sender's level, which a blip of 4 ms has. Elsewhere it may be a click,
/// and counts from this share and this many seconds.
const RESIDUE: f32 = 0.12;
const FAR_RESIDUE: (f32, f64) = (0.3, 0.03);
/// On one given pitch, and within a few seconds, noise alone does not reach this clarity.
const LEAST_CLARITY_ON_TONE: f32 = 22.0;
/// Two sounds are one station's within this share of their pitch.
const SAME_STATION: f64 = 0.01;

/// What [`gather`] settles.
#[derive(Clone, Copy, PartialEq)]
pub enum Scope {
    Elements,
    All,
    /// All, for a claim that is a mere start: nothing is known of its pitch and rhythm, so any tone in turn is an element.
    Likeness,
}

/// What is known of the whole transmission.
struct Context {
    /// What the elements show of themselves while the key is up, as shares of their level.
    backwave: f32,
    tail: f32,
    /// The delays, in seconds, at which weaker copies of the elements come.
    delays: Vec<f64>,
    /// The pitches of whatever has sounded together with the sender.
    others: Vec<(f64, Cause)>,
    is_shapeless: bool,
}

impl Context {
    fn new(scene: &Scene, elements: &[Sound], near: &[usize], is_shapeless: bool) -> Self {
        let (mut weak, mut swelling, mut others) = (Vec::new(), Vec::new(), Vec::<(f64, Cause)>::new());
        for &index in near.iter().filter(|&&index| !scene.is_noise(index) && !scene.is_speech(index)) {
            let sound = scene.sound(index);
            let sender = Sender::around(sound, elements);
            match sender.beside(sound, false) {
                Some(Finding::Aside(cause @ (Cause::Carrier | Cause::OtherStation))) => {
                    let is_new = others.iter().all(|&(hz, _)| !is_near(sound.hz(), hz, 1.0 + SAME_STATION));
                    others.extend(is_new.then_some((sound.hz(), cause)));
                }
                _ if sender.is_on_tone && sender.share < ECHO_LEVEL => weak.push(*sound),
                _ if sound.has_no_key() && sender.is_filled_by(sound) => swelling.push(sound.hz()),
                _ if !sound.is_keyed() && sender.share < ECHO_LEVEL && sound.seconds() > STRANGER_GAP => {
                    swelling.push(sound.hz())
                }
                _ => {}
            }
        }
        weak.sort_by_cached_key(|own: &Sound| ascending(own.from()));
        others.extend(lasting(&swelling).map(|hz| (hz, Cause::Carrier)));
        let backwave = path::lead_in(elements);
        Self { backwave, tail: path::tail(elements), delays: path::delays(elements, &weak), others, is_shapeless }
    }

    fn classify(&self, scene: &Scene, index: usize, sound: &Sound, sender: &Sender) -> Finding {
        let share = sender.share;
        if scene.is_noise(index) && self.is_lost_element(scene, sound, sender) {
            return Finding::Stray;
        }
        if scene.is_noise(index) {
            return if sound.masked > 0.0 && share > FAINT { Finding::Aside(Cause::Static) } else { Finding::Noise };
        }
        if share < NEGLIGIBLE {
            return Finding::Noise;
        }
        if let Some(finding) = sender.beside(sound, scene.is_speech(index)) {
            return finding;
        }
        if let Some(cause) = self.of_the_path(sound, sender) {
            let is_by_pitch = matches!(cause, Cause::Carrier | Cause::OtherStation);
            return if is_by_pitch && rises_from_a_leak(scene, sound, sender) {
                Finding::Stray
            } else {
                Finding::Aside(cause)
            };
        }
        let is_like_the_rest = sender.is_on_tone && sound.is_keyed() && sender.has_length_of(sound);
        if scene.is_speech(index) {
            let has_twin = sender.near.iter().any(|element| is_twin(sound, element));
            let is_inside = (sender.near[0].from()..sender.near[sender.near.len() - 1].to()).contains(&sound.middle());
            let is_pure =
                !sound.is_voiced && sender.is_on_tone && is_near(share.into(), 1.0, SAME_LEVEL) && is_sure(sound);
            return match () {
                _ if (has_twin && (is_like_the_rest || is_inside)) || (is_pure && is_like_the_rest) => Finding::Element,
                _ if is_pure && has_twin => Finding::Stray,
                _ if is_like_the_rest
                    && share > FAINT
                    && sender.near.iter().any(|element| has_same_pitch(sound, element)) =>
                {
                    Finding::Stray
                }
                _ => Finding::Aside(Cause::Speech),
            };
        }
        let is_near_tone = sender.near.iter().any(|element| is_near(sound.hz(), element.hz(), NEAR_TONE));
        match () {
            _ if !is_near_tone && scene.is_near_speech(sound) => Finding::Aside(Cause::Speech),
            _ if sound.is_residue && is_near_tone && share < RESIDUE => Finding::Noise,
            _ if sound.is_residue && !is_near_tone && (share < FAR_RESIDUE.0 || sound.seconds() < FAR_RESIDUE.1) => {
                Finding::Noise
            }
            _ if share < FAINT && !is_like_the_rest => Finding::Aside(Cause::Faint),
            _ if !is_sure(sound) => Finding::Stray,
            // A faint copy of an element may as well have come from afar.
            _ if share < FAINT / 2.0 => Finding::Stray,
            _ if sender.is_on_tone || self.is_shapeless || sender.has_place_for(sound, is_near_tone) => {
                Finding::Element
            }
            _ => Finding::Stray,
        }
    }

    /// What noise might have made anywhere is no accident on the sender's own tone, while its key is up.
    fn is_lost_element(&self, scene: &Scene, sound: &Sound, sender: &Sender) -> bool {
        (sound.is_faint || (sound.clarity > LEAST_CLARITY_ON_TONE && sound.masked == 0.0))
            && sender.is_on_tone
            && sender.share > RESIDUE
            && sender.near.iter().all(|element| element.overlap(sound) < 0.0)
            && sender.share > BACKWAVE * self.backwave
            && self.of_the_path(sound, sender).is_none_or(|cause| cause == Cause::Backwave)
            && !scene.is_near_speech(sound)
    }

    /// A cause that lies outside the sender's key: its own leak, a reflection, or a station that was heard beside it.
    fn of_the_path(&self, sound: &Sound, sender: &Sender) -> Option<Cause> {
        let has_own_key = sound.is_keyed() && sender.has_length_of(sound);
        let has_faded = has_own_key && sender.near.iter().any(|element| path::fades_into(element, sound));
        let is_weak = sender.is_on_tone && sender.share < ECHO_LEVEL && !has_faded;
        let follows_on = sender.near.iter().any(|element| element.overlap(sound) > -STRANGER_GAP);
        let loudest_tail = 2.0 * self.tail + if follows_on && !has_own_key { FAINT } else { 0.0 };
        let rings_on = sender.near.iter().any(|element| sound.is_echo_of(element)) && sender.share < loudest_tail;
        let is_next_to = |element: &Sound| element.overlap(sound) > -BACKWAVE_ROOM;
        let runs_into_an_element = sender.share
            < if sound.seconds() > STRANGER_GAP { LOUDEST_UNSEEN_BACKWAVE } else { FAINT }
            && !sound.is_keyed()
            && !rings_on
            && sender.near.iter().any(is_next_to);
        let is_copy = self.delays.iter().any(|&delay| path::is_copy(sound, sender.near, delay));
        let is_other = |(hz, _): &&(f64, Cause)| is_near(sound.hz(), *hz, 1.0 + SAME_STATION);
        match () {
            _ if is_weak && !has_own_key && (sender.share < BACKWAVE * self.backwave || runs_into_an_element) => {
                Some(Cause::Backwave)
            }
            _ if is_weak && (rings_on || is_copy || sender.share < BACKWAVE * self.backwave) => Some(Cause::Echo),
            _ if sender.near.iter().any(|element| is_twin(sound, element)) && sender.has_length_of(sound) => None,
            _ => self.others.iter().find(is_other).map(|(_, cause)| cause.clone()),
        }
    }
}

/// Whether a sound is like an element, and all else on its pitch is faint: an oscillator that leaks, and was keyed once.
fn rises_from_a_leak(scene: &Scene, sound: &Sound, sender: &Sender) -> bool {
    let near = scene.during(sound.from() - CARRIER.1..sound.to() + CARRIER.1).map(|index| scene.sound(index));
    let beside =
        near.filter(|other| is_near(other.hz(), sound.hz(), 1.0 + SAME_STATION) && other.overlap(sound) < STRANGER_GAP);
    let leak = beside.map(|other| other.level).fold(0.0, f32::max);
    sender.has_length_of(sound) && leak < FAINT * sender.level && leak < ECHO_LEVEL * sound.level
}

/// The pitch that most of these have, if several do: a carrier that is lost under each element, and found again after it.
fn lasting(pitches: &[f64]) -> Option<f64> {
    let usual = median(pitches.iter().copied());
    (pitches.iter().filter(|&&hz| is_near(hz, usual, 1.0 + SAME_STATION)).count() > CARRIER.0).then_some(usual)
}

/// Settles every sound that nobody owns in or near `claim`, but for those that lie nearer to one of its `rivals`.
pub fn gather(scene: &mut Scene, claim: &mut Claim, rivals: &[&Claim], scope: Scope) {
    let mut settled = std::collections::BTreeSet::new();
    loop {
        let is_open = |index: &usize| scene.owners[*index] != Owner::Transmission && !settled.contains(index);
        let mut near: Vec<usize> =
            scene.during(claim.span.start - NEAR..claim.span.end + NEAR).filter(is_open).collect();
        if near.is_empty() {
            return;
        }
        // From the inside outward, so that each is seen beside the elements that were added before it.
        let distance = |index: usize| claim.distance(scene.sound(index).from(), scene.sound(index).to());
        near.sort_by_cached_key(|&own| ascending(distance(own)));
        let context = Context::new(scene, &claim.elements, &near, scope == Scope::Likeness);
        for index in near {
            let sound = Sender::around(scene.sound(index), &claim.elements).restored(*scene.sound(index));
            let sender = Sender::around(&sound, &claim.elements);
            settled.insert(index);
            if rivals.iter().any(|rival| has_better_right(rival, claim, &sound, sender.is_on_tone)) {
                continue;
            }
            let (finding, level) = (context.classify(scene, index, &sound, &sender), sender.level);
            if scope == Scope::Elements && (finding != Finding::Element || !claim.sweeps.is_empty()) {
                continue;
            }
            if matches!(
                finding,
                Finding::Element
                    | Finding::Stray
                    | Finding::ByProduct
                    | Finding::Aside(Cause::Echo | Cause::Backwave | Cause::Faint)
            ) {
                claim.own(scene, index);
            }
            match finding {
                Finding::Element if claim.sweeps.is_empty() => claim.add_element(sound),
                Finding::Element | Finding::Stray => claim.strays.push(sound),
                Finding::Aside(cause) => claim.set_aside(&sound, cause, level),
                Finding::ByProduct | Finding::Noise => {}
            }
        }
    }
}

/// The transmission whose tone a sound is on has the better right to it, and of two such, the nearer.
fn has_better_right(rival: &Claim, claim: &Claim, sound: &Sound, is_on_own_tone: bool) -> bool {
    let [theirs, own] = [rival, claim].map(|claim| claim.distance(sound.from(), sound.to()));
    if theirs >= NEAR || rival.elements.is_empty() {
        return false;
    }
    let is_on_their_tone = Sender::around(sound, &rival.elements).is_on_tone;
    let off_pitch = |claim: &Claim| {
        let near = Sender::around(sound, &claim.elements).near;
        near.iter().map(|element| element.pitch.distance(&sound.pitch)).fold(f64::MAX, f64::min)
    };
    match (is_on_their_tone, is_on_own_tone) {
        (false, false) => off_pitch(rival) < off_pitch(claim),
        (true, true) => theirs < own,
        _ => is_on_their_tone,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recognition::search::built_in;
    use crate::recognition::testing::*;

    /// Twelve dashes from 10 s to 69 s, and what else sounds.
    fn gathered(dashes: Vec<Sound>, others: &[Sound]) -> Claim {
        let found = findings(dashes.iter().chain(others).copied());
        let is_dash = |index: &usize| dashes.iter().any(|dash| dash.from() == found.sounds[*index].from());
        let core: Vec<usize> = (0..found.sounds.len()).filter(is_dash).collect();
        let mut scene = Scene::new(&found);
        let mut claim = Claim::of(&mut scene, &built_in("twelve-dash"), &core);
        gather(&mut scene, &mut claim, &[], Scope::All);
        claim
    }

    #[track_caller]
    fn assert_counts(others: &[Sound], elements: usize, strays: usize, causes: &[Cause]) {
        let claim = gathered(dashes(10.0, 12), others);
        let found: Vec<Cause> = claim.asides.into_iter().map(|aside| aside.cause).collect();
        assert_eq!((claim.elements.len() - 12, claim.strays.len(), &found[..]), (elements, strays, causes));
    }

    #[test]
    fn what_is_weak_or_off_pitch_but_in_step_is_an_element() {
        assert_counts(&[weakened(tone(70.0, 4.0, 800.0), 0.15)], 1, 0, &[]);
        assert_counts(&[tone(0.0, 4.0, 650.0), tone(5.0, 4.0, 720.0)], 2, 0, &[]);
    }

    #[test]
    fn what_cannot_be_explained_is_a_stray_within_3_s_and_nothing_beyond() {
        assert_counts(&[tone(71.9, 0.3, 1500.0)], 0, 1, &[]);
        assert_counts(&[tone(72.1, 0.3, 1500.0)], 0, 0, &[]);
        assert_counts(&[Sound { is_residue: true, ..tone(14.5, 0.016, 830.0) }], 0, 1, &[]);
    }

    #[test]
    fn speech_a_carrier_and_another_station_are_set_aside() {
        assert_counts(&[Sound { is_voiced: true, ..tone(70.0, 0.2, 810.0) }], 0, 0, &[Cause::Speech]);
        assert_counts(&[tone(0.0, 90.0, 1750.0)], 0, 0, &[Cause::Carrier]);
        assert_counts(
            &[tone(12.0, 0.3, 1100.0), tone(14.3, 0.3, 1100.0)],
            0,
            0,
            &[Cause::OtherStation, Cause::OtherStation],
        );
    }

    #[test]
    fn a_dash_on_the_pitch_of_a_faint_carrier_is_not_that_carrier() {
        let leak = weakened(tone(9.0, 61.0, 740.0), 0.03);
        assert_counts(&[weakened(tone(5.0, 4.0, 740.0), 0.35), leak], 0, 1, &[Cause::Carrier]);
        assert_counts(&[weakened(tone(5.0, 4.0, 740.0), 0.03), leak], 0, 0, &[Cause::Carrier, Cause::Carrier]);
    }

    #[test]
    fn a_backwave_is_set_aside_only_if_the_dashes_show_it() {
        let leak = weakened(tone(14.3, 0.6, 800.0), 0.2);
        assert_counts(&[leak], 1, 0, &[]);
        let leaking = dashes(10.0, 12).into_iter().map(|dash| Sound { lead_in: 0.2, ..dash }).collect();
        assert_eq!(gathered(leaking, &[leak]).asides[0].cause, Cause::Backwave);
    }
}
