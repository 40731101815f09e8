//! Everything that has been heard and not yet reported, and whose it is.

use std::ops::Range;

use crate::analysis::{Findings, Sound};
use crate::order::descending;

/// Noise alone does not reach this clarity.
const LEAST_CLARITY: f32 = 40.0;
/// A sound is amid speech if this many voiced ones, with this share of its level, come within this many seconds.
const SPEECH: (usize, f32, f64) = (2, 0.15, 0.3);
/// A few words leave more voiced sounds than this.
const SPEECH_SOUNDS: usize = 20;
/// No partial of a voice lasts longer, in seconds.
const LONGEST_VOWEL: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    Nobody,
    /// Lies within a transmission, so it starts no other; what it is, is settled later.
    Reserved,
    Transmission,
}

pub struct Scene<'a> {
    /// Its sounds and sweeps are in order of their start.
    pub found: &'a Findings,
    pub owners: Vec<Owner>,
    is_speech: Vec<bool>,
    /// For each sound, the latest end of it and of those before it.
    reached: Vec<f64>,
    /// Signals that may yet turn out to be part of a larger one.
    pub waits: Vec<Wait>,
}

/// Nothing that starts in `span` is reported until `hold` seconds of silence have followed it.
pub struct Wait {
    pub span: Range<f64>,
    pub hold: f64,
}

impl<'a> Scene<'a> {
    pub fn new(found: &'a Findings) -> Self {
        let sounds = &found.sounds;
        let reached = sounds.iter().scan(f64::MIN, |latest, sound| {
            *latest = sound.to().max(*latest);
            Some(*latest)
        });
        let is_speech = (0..sounds.len()).map(|index| is_amid_speech(sounds, index)).collect();
        Self {
            found,
            owners: vec![Owner::Nobody; sounds.len()],
            is_speech,
            reached: reached.collect(),
            waits: Vec::new(),
        }
    }

    pub fn sound(&self, index: usize) -> &'a Sound {
        &self.found.sounds[index]
    }

    pub fn sounds(&self, indices: &[usize]) -> Vec<Sound> {
        indices.iter().map(|&index| *self.sound(index)).collect()
    }

    /// Voiced, or in the company of sounds that are.
    pub fn is_speech(&self, index: usize) -> bool {
        self.is_speech[index]
    }

    /// Whether a voice is heard within a syllable or two of a sound.
    pub fn is_near_speech(&self, sound: &Sound) -> bool {
        let near = self.during(sound.from() - LONGEST_VOWEL..sound.to() + LONGEST_VOWEL).map(|index| self.sound(index));
        near.filter(|other| other.is_voiced && other.level > SPEECH.1 * sound.level).nth(SPEECH.0 - 1).is_some()
    }

    pub fn has_speech(&self) -> bool {
        self.found.sounds.iter().filter(|sound| sound.is_voiced).nth(SPEECH_SOUNDS).is_some()
    }

    /// No more than noise or static could have made.
    pub fn is_noise(&self, index: usize) -> bool {
        let sound = self.sound(index);
        sound.is_faint || (!sound.is_residue && sound.clarity < LEAST_CLARITY)
    }

    /// A real tone or pulse that nobody has claimed.
    pub fn is_free(&self, index: usize) -> bool {
        self.owners[index] == Owner::Nobody && !self.sound(index).is_residue && !self.is_noise(index)
    }

    /// The sounds that reach into a span of time.
    pub fn during(&self, span: Range<f64>) -> impl Iterator<Item = usize> + Clone + use<'a> {
        let sounds = &self.found.sounds;
        let first = self.reached.partition_point(|&latest| latest <= span.start);
        let end = sounds.partition_point(|sound| sound.from() < span.end);
        (first..end).filter(move |&index| sounds[index].to() > span.start)
    }

    /// The sounds that lie mostly within a span of time.
    pub fn within(&self, span: Range<f64>) -> Vec<usize> {
        let is_inside = |sound: &Sound| sound.to().min(span.end) - sound.from().max(span.start) > sound.seconds() / 2.0;
        self.during(span.clone()).filter(|&index| is_inside(self.sound(index))).collect()
    }

    /// The free sounds that `is_seed` accepts, strongest first.
    pub fn seeds(&self, is_seed: impl Fn(usize) -> bool) -> Vec<usize> {
        let mut seeds: Vec<usize> =
            (0..self.owners.len()).filter(|&index| self.is_free(index) && is_seed(index)).collect();
        seeds.sort_by_cached_key(|&own| descending(self.sound(own).level));
        seeds
    }
}

fn is_amid_speech(sounds: &[Sound], index: usize) -> bool {
    let (sound, (count, share, reach)) = (&sounds[index], SPEECH);
    let earlier = sounds[..index].iter().rev().take_while(|other| other.from() > sound.from() - reach - LONGEST_VOWEL);
    let later = sounds[index + 1..].iter().take_while(|other| other.from() < sound.to() + reach);
    let is_company =
        |other: &&Sound| other.is_voiced && other.level > share * sound.level && other.overlap(sound) > -reach;
    sound.seconds() < LONGEST_VOWEL
        && (sound.is_voiced || earlier.chain(later).filter(is_company).nth(count - 1).is_some())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recognition::testing::*;

    #[test]
    fn a_pure_partial_amid_voiced_ones_is_speech_and_a_beep_after_them_is_not() {
        let voiced = |hz: f64| Sound { is_voiced: true, ..tone(1.0, 0.2, hz) };
        let found = findings([voiced(400.0), voiced(520.0), tone(1.25, 0.1, 260.0), tone(2.0, 0.1, 800.0)]);
        let scene = Scene::new(&found);
        assert_eq!([2, 3].map(|index| scene.is_speech(index)), [true, false]);
    }

    #[test]
    fn a_long_sound_is_found_during_a_span_far_from_its_start() {
        let found =
            findings([tone(0.0, 100.0, 1000.0), tone(1.0, 1.0, 800.0), tone(50.0, 1.0, 800.0), tone(70.0, 1.0, 800.0)]);
        let scene = Scene::new(&found);
        assert_eq!(scene.during(49.0..60.0).collect::<Vec<_>>(), [0, 2]);
        assert_eq!(scene.within(49.0..60.0), [2]);
    }
}
