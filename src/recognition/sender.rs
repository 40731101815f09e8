//! Follows one sender's tones through everything else that sounds, to give a family something to recognise.
//!
//! What is left out here is not lost: [`super::attribution`] gives every sound near the result an owner.

use super::claim::{Claim, NEAR};
use super::scene::{Owner, Scene};
use crate::analysis::{ECHO_LEVEL, Sound};
use crate::order::ascending;
use crate::profile::Profile;

/// Pitches this near, as a share or in hertz, are taken for the same oscillator.
const SAME_OSCILLATOR: (f64, f64) = (0.035, 25.0);
/// Amid speech they must agree within this many hertz and deviations, with at most this many hertz more wander.
const SAME_EXACTLY: (f64, f64, f64) = (3.0, 4.0, 6.0);
/// Elements of one sender may overlap by this many seconds, and this share of their length.
const OVERLAP: (f64, f64) = (0.06, 0.3);
/// Elements are alike within these factors of length and of level.
pub const SAME_LENGTH: f64 = 1.3;
pub const SAME_LEVEL: f64 = 2.0;
/// Under this share of the sender's level, a sound is not heard as part of the signal.
pub const FAINT: f32 = 0.1;
/// A shorter sound, in seconds, may as well be a click that a narrow filter has tuned.
const SHORTEST_SURE: f64 = 0.018;
/// Elements on either side that a sound is compared with.
pub const NEIGHBOURS: usize = 6;
/// A sound amid speech starts a search only if it is this many seconds long, and holds its pitch within this share.
const SEED_AMID_SPEECH: (f64, f64) = (0.15, 0.01);
/// Time pips are fewer than this, and this share of a keyer's elements have one length.
const LONG_RUN: (usize, f64) = (10, 0.85);

/// Whether `value` is within a factor of `by` of `nominal`.
pub fn is_near(value: f64, nominal: f64, by: f64) -> bool {
    value * by >= nominal && value <= nominal * by
}

pub fn is_same_tone(a: &Sound, b: &Sound) -> bool {
    a.pitch.distance(&b.pitch) < (SAME_OSCILLATOR.0 * a.hz()).max(SAME_OSCILLATOR.1)
}

/// So like an element in pitch that speech is no longer the likelier source.
pub fn has_same_pitch(sound: &Sound, element: &Sound) -> bool {
    let (hertz, deviations, wander) = SAME_EXACTLY;
    let leeway = hertz + (deviations * sound.pitch.mean.sigma).min(deviations * hertz);
    sound.is_keyed()
        && sound.pitch.distance(&element.pitch) < leeway
        && sound.pitch.spread() < 2.0 * element.pitch.spread() + wander
}

pub fn is_twin(sound: &Sound, element: &Sound) -> bool {
    has_same_pitch(sound, element) && is_near(sound.level.into(), element.level.into(), SAME_LEVEL)
}

/// One key cannot have sent both.
pub fn is_simultaneous(a: &Sound, b: &Sound) -> bool {
    a.overlap(b) > OVERLAP.0.min(OVERLAP.1 * a.seconds().min(b.seconds()))
}

pub fn is_sure(sound: &Sound) -> bool {
    !sound.is_residue && sound.seconds() >= SHORTEST_SURE
}

/// Whether a keyer has sent many elements alike, so that they are no accident beside a better signal.
pub fn is_long_run(elements: &[Sound]) -> bool {
    elements.len() >= LONG_RUN.0 && regularity(elements.iter().map(Sound::seconds), SAME_LENGTH) >= LONG_RUN.1
}

/// Calls `recognise` on each free sound that `is_seed` accepts, strongest first. That gives the sounds that it has
/// looked at, which start no other search, and pushes its claims.
pub fn from_each_seed(
    scene: &mut Scene,
    is_seed: impl Fn(&Sound) -> bool,
    mut recognise: impl FnMut(&mut Scene, usize) -> Vec<usize>,
) {
    let stands_out =
        |sound: &Sound| sound.seconds() > SEED_AMID_SPEECH.0 && sound.pitch.spread() < SEED_AMID_SPEECH.1 * sound.hz();
    let seeds = scene.seeds(|index| {
        let sound = scene.sound(index);
        is_sure(sound) && !sound.has_no_key() && is_seed(sound) && (!scene.is_speech(index) || stands_out(sound))
    });
    let mut is_visited = vec![false; scene.owners.len()];
    for seed in seeds {
        if scene.is_free(seed) && !is_visited[seed] {
            recognise(scene, seed).into_iter().for_each(|index| is_visited[index] = true);
        }
    }
}

/// The sounds on the tones of the `seeds`, in order of time. `reach` gives the longest silence before a sound, and
/// is never over `farthest`. Another transmission on those tones ends the run.
pub fn follow(scene: &Scene, seeds: &[usize], farthest: f64, reach: impl Fn(&Sound) -> f64) -> Vec<usize> {
    let mut run = seeds.to_vec();
    for forward in [true, false] {
        while let Some(next) = next(scene, &run, seeds, forward, farthest, &reach) {
            run.push(next);
        }
        run.reverse();
    }
    let is_dwarfed = |place: usize| {
        let sound = scene.sound(run[place]);
        let dwarfs = |side: &[usize]| {
            let mut on_tone = side.iter().map(|&index| scene.sound(index)).filter(|other| is_same_tone(sound, other));
            on_tone.any(|other| sound.level < ECHO_LEVEL * other.level)
        };
        let (before, after) =
            (&run[place.saturating_sub(NEIGHBOURS)..place], &run[place + 1..(place + 1 + NEIGHBOURS).min(run.len())]);
        (dwarfs(before) && (dwarfs(after) || after.len() < NEIGHBOURS)) || (dwarfs(after) && before.len() < NEIGHBOURS)
    };
    // A weak sound among strong ones may be an element, an echo or a backwave, which only the whole signal can tell.
    (0..run.len()).filter(|&place| !is_dwarfed(place)).map(|place| run[place]).collect()
}

/// The sound that continues `run` beyond its last, forward or backward in time.
fn next(
    scene: &Scene,
    run: &[usize],
    seeds: &[usize],
    forward: bool,
    farthest: f64,
    reach: impl Fn(&Sound) -> f64,
) -> Option<usize> {
    let (&index, recent) = (run.last()?, &run[run.len().saturating_sub(NEIGHBOURS)..]);
    let last = scene.sound(index);
    let beyond: &mut dyn Iterator<Item = usize> = if forward {
        &mut (index + 1..scene.owners.len()).take_while(|&next| scene.sound(next).from() <= last.to() + farthest)
    } else {
        &mut (scene.during(last.from() - farthest..last.from()).next()?..index).rev()
    };
    for candidate in beyond {
        let sound = scene.sound(candidate);
        let known = || recent.iter().chain(seeds).map(|&index| scene.sound(index));
        let on_tone = || known().filter(|element| is_same_tone(element, sound));
        let Some(level) = on_tone().map(|element| element.level).reduce(f32::min) else { continue };
        let loudest = recent.iter().map(|&index| scene.sound(index).level).fold(0.0, f32::max);
        if !is_sure(sound) || sound.level < FAINT * level.max(ECHO_LEVEL * loudest) || is_simultaneous(sound, last) {
            continue;
        }
        if scene.owners[candidate] == Owner::Transmission {
            return None;
        }
        let is_kin =
            |element: &Sound| is_twin(sound, element) && is_near(sound.seconds(), element.seconds(), SAME_LENGTH);
        if scene.is_free(candidate)
            && -sound.overlap(last) <= reach(sound)
            && (!scene.is_speech(candidate) || on_tone().any(is_kin))
        {
            return Some(candidate);
        }
    }
    None
}

/// Claims a run, and keeps what lies under or between its elements on their tones from starting another.
pub fn claim(scene: &mut Scene, profile: &Profile, run: &[usize]) -> Claim {
    let claim = Claim::of(scene, profile, run);
    for index in scene.during(claim.span.start - NEAR..claim.span.end + NEAR) {
        let sound = scene.sound(index);
        let place = claim.elements.partition_point(|element| element.to() < sound.middle());
        let is_by_product = |element: &Sound| {
            let multiple = sound.hz() / element.hz();
            let is_harmonic = (multiple / multiple.round() - 1.0).abs() < SAME_OSCILLATOR.0 / 3.0;
            let is_inside = claim.span.contains(&sound.middle());
            (is_harmonic && is_inside) || sound.level < FAINT * element.level
        };
        let beside = &claim.elements[place.saturating_sub(1)..(place + 1).min(run.len())];
        if scene.owners[index] == Owner::Nobody && beside.iter().any(is_by_product) {
            scene.owners[index] = Owner::Reserved;
        }
    }
    claim
}

/// Most of them are on the tone of the one before, unlike the notes of a tune.
pub fn keeps_one_tone(sounds: &[Sound]) -> bool {
    3 * sounds.windows(2).filter(|pair| is_same_tone(&pair[0], &pair[1])).count() + 2 >= 2 * sounds.len()
}

/// The share of `values` that lie within a factor of `by` of their median.
pub fn regularity(values: impl Iterator<Item = f64> + Clone, by: f64) -> f64 {
    let middle = crate::analysis::stats::median(values.clone());
    values.clone().filter(|&value| is_near(value, middle, by)).count() as f64 / values.count().max(1) as f64
}

/// The length of the elements that fill most of the time, which any number of short ones does not move.
pub fn usual_length(elements: &[Sound]) -> f64 {
    let mut lengths: Vec<f64> = elements.iter().map(Sound::seconds).collect();
    lengths.sort_by_cached_key(|&own| ascending(own));
    // One that sticks must not outweigh the rest.
    let cap = lengths.get(lengths.len().saturating_sub(2)).copied().unwrap_or(0.0);
    let mut left = lengths.iter().map(|length| length.min(cap)).sum::<f64>() / 2.0;
    let fills_half = |length: &f64| {
        left -= length.min(cap);
        left <= 0.0
    };
    lengths.into_iter().find(fills_half).unwrap_or(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recognition::testing::*;

    #[test]
    fn a_sender_is_followed_as_it_drifts_and_past_another_station() {
        let drifting = (0..10).map(|number| tone(f64::from(number), 0.5, 800.0 + 15.0 * f64::from(number)));
        let found = findings(drifting.chain([tone(3.2, 0.5, 1500.0), tone(20.0, 0.5, 935.0)]));
        assert_eq!(follow(&Scene::new(&found), &[5], NEAR, |_| NEAR), [0, 1, 2, 3, 5, 6, 7, 8, 9, 10]);
    }

    #[test]
    fn a_step_in_level_is_followed_and_a_lone_weak_sound_is_left_to_attribution() {
        let at = |shares: &[f32]| {
            let found =
                findings((0..).zip(shares).map(|(at, &share)| weakened(tone(f64::from(at), 0.5, 800.0), share)));
            follow(&Scene::new(&found), &[0], NEAR, |_| NEAR).len()
        };
        assert_eq!(at(&[[1.0; 12], [0.3; 12]].concat()), 24);
        assert_eq!(at(&[1.0, 1.0, 0.3, 1.0, 1.0]), 4);
    }

    #[test]
    fn neither_chatter_nor_a_stuck_tone_moves_the_usual_length() {
        let chatter = (0..40).map(|number| tone(100.0 + 0.05 * f64::from(number), 0.03, 800.0));
        let elements: Vec<Sound> =
            dashes(0.0, 3).into_iter().chain(chatter).chain([tone(110.0, 60.0, 800.0)]).collect();
        assert_eq!(usual_length(&elements), 4.0);
    }
}
