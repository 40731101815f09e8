//! When a round of recognition is worth holding.
//!
//! A round costs as much as there are sounds, so a long transmission would cost the square of its length. None is held
//! that could only find everything still going on.

use super::claim::NEAR;
use super::sender::{SAME_LENGTH, is_near, is_twin};
use crate::analysis::{Findings, Progress, Sound};

/// With more sounds than this, rounds are skipped while new ones come, whatever they are.
const SOUNDS_A_ROUND: usize = 400;
/// A rhythm is that of this many last elements: a series of dashes, or several letters.
const RHYTHM: usize = 13;
/// A gap may be this many seconds longer than in proportion, for tones that follow each other without one.
const GAP_LEEWAY: f64 = 0.06;

/// How the one transmission that is open has lately been keyed.
struct Rhythm {
    elements: Vec<Sound>,
    widest_gap: f64,
    /// Of the last sound that kept it.
    end: f64,
}

impl Rhythm {
    fn of(elements: &[Sound]) -> Option<Self> {
        let elements = elements.last_chunk::<RHYTHM>()?.to_vec();
        let widest = elements.windows(2).map(|pair| -pair[0].overlap(&pair[1])).fold(0.0, f64::max);
        let widest_gap = (SAME_LENGTH * widest + GAP_LEEWAY).min(NEAR);
        Some(Self { end: elements[RHYTHM - 1].to(), elements, widest_gap })
    }

    fn follows(&self, sound: &Sound) -> bool {
        sound.from() < self.end + self.widest_gap && self.elements.iter().any(|element| is_twin(sound, element))
    }

    /// Whether the `new` sounds, and those that go on, are just more of the same.
    fn is_kept(&mut self, new: &[Sound], progress: &Progress) -> bool {
        for sound in new {
            let is_as_long = |element: &Sound| is_near(sound.seconds(), element.seconds(), SAME_LENGTH);
            if !self.follows(sound) || !self.elements.iter().any(is_as_long) {
                return false;
            }
            self.end = self.end.max(sound.to());
        }
        let longest = self.elements.iter().map(Sound::seconds).fold(0.0, f64::max);
        let is_next = |sound: &Sound| self.follows(sound) && sound.seconds() < SAME_LENGTH * longest;
        match &progress.sounding[..] {
            [] => progress.heard < self.end + self.widest_gap,
            sounding => sounding.iter().all(is_next),
        }
    }
}

#[derive(Default)]
pub struct Pacer {
    /// How many findings, and how many sounds, there were when they were last looked at.
    count: usize,
    sounds: usize,
    /// The rounds that have been skipped since the last one.
    skipped: usize,
    rhythm: Option<Rhythm>,
    /// When the broadcast began that everything was waiting for in the last round.
    awaited: Option<f64>,
}

impl Pacer {
    /// Notes what a round has left. `open` are the elements of the transmission that goes on, if it is the only one.
    pub fn note_round(&mut self, found: &Findings, open: Option<&[Sound]>, awaited: Option<f64>) {
        let (count, sounds) = (found.count(), found.sounds.len());
        *self = Self { count, sounds, skipped: 0, rhythm: open.and_then(Rhythm::of), awaited };
    }

    /// Whether the round that is due now can be skipped.
    pub fn skips(&mut self, found: &Findings, progress: &Progress) -> bool {
        let (count, new) = (found.count(), &found.sounds[self.sounds..]);
        let is_only_sounds = count - self.count == new.len();
        let is_busy = count > self.count && count > (self.skipped + 1) * SOUNDS_A_ROUND;
        (self.count, self.sounds, self.skipped) = (count, found.sounds.len(), self.skipped + 1);
        self.rhythm.take_if(|rhythm| !is_only_sounds || !rhythm.is_kept(new, progress));
        let is_waiting = self.awaited.is_some() && self.awaited == progress.broadcast;
        found.messages.is_empty() && (is_busy || is_waiting || self.rhythm.is_some())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recognition::testing::*;

    /// After thirteen dashes, which end at 64 s.
    fn skips(new: &[Sound], sounding: &[Sound], heard: f64) -> bool {
        let (mut pacer, mut found) = (Pacer::default(), findings(dashes(0.0, 13)));
        pacer.note_round(&found, Some(&found.sounds), None);
        found.sounds.extend(new);
        pacer.skips(&found, &Progress { heard, sounding: sounding.into(), ..Progress::default() })
    }

    #[test]
    fn only_more_of_the_same_is_no_cause_for_a_round() {
        assert!(skips(&[], &[], 64.9) && skips(&[], &[tone(65.0, 2.0, 800.0)], 67.0));
        assert!(skips(&dashes(65.0, 1), &[], 69.5));
        assert!(!skips(&[], &[], 66.0), "silence");
        assert!(!skips(&dashes(66.0, 1), &[], 70.5), "a late dash");
        assert!(!skips(&[tone(65.0, 0.3, 800.0)], &[], 65.5), "a dot");
        assert!(!skips(&[tone(65.0, 4.0, 900.0)], &[], 69.5), "another pitch");
        assert!(!skips(&[], &[tone(65.0, 6.0, 800.0)], 71.0), "a key that sticks");
    }
}
