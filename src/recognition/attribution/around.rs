//! One sound beside the elements that lie nearest to it.

use crate::analysis::stats::median;
use crate::analysis::{ECHO_LEVEL, Sound};
use crate::recognition::claim::{Cause, NEAR};
use crate::recognition::sender::{FAINT, NEIGHBOURS, SAME_LENGTH, is_near, is_same_tone, is_simultaneous};

/// An element on another pitch has the sender's level within this factor, and leaves at most this many seconds more
/// silence than its neighbours do.
const STRANGER_LEVEL: f64 = 3.2;
pub const STRANGER_GAP: f64 = 0.06;
/// Far from the sender's tones, it must keep step and have their level within this factor.
const FAR_STRANGER_LEVEL: f64 = 1.3;
/// A tone is a carrier if it goes on under this many elements, or for this many seconds.
pub const CARRIER: (usize, f64) = (3, 8.0);

#[derive(Debug, PartialEq)]
pub enum Finding {
    Element,
    Stray,
    /// The sender's own, and of no account: a harmonic, a key click, an element seen twice.
    ByProduct,
    Aside(Cause),
    Noise,
}

/// The sender as it is around one sound.
pub struct Sender<'a> {
    pub near: &'a [Sound],
    /// The level of the elements beside the sound, and the sound's share of it.
    pub level: f32,
    pub share: f32,
    pub is_on_tone: bool,
}

impl<'a> Sender<'a> {
    pub fn around(sound: &Sound, elements: &'a [Sound]) -> Self {
        let first = elements.partition_point(|element| element.to() < sound.from());
        let end = elements.partition_point(|element| element.from() < sound.to()).max(first);
        let near = &elements[first.saturating_sub(NEIGHBOURS)..(end + NEIGHBOURS).min(elements.len())];
        let beside = &elements[first.saturating_sub(2)..(end + 2).min(elements.len())];
        let level = median(beside.iter().map(|element| element.level.into())) as f32;
        let is_on_tone = near.iter().any(|element| is_same_tone(element, sound));
        Self { near, level, share: sound.level / level, is_on_tone }
    }

    /// Of a buzzer whose harmonic is the louder, noise may leave just that. It is then an element, and an unclear one.
    pub fn restored(&self, sound: Sound) -> Sound {
        let lowered = |element: &Sound| {
            let pitch = sound.pitch.divided(element.loudest_harmonic?.into());
            Some(Sound { pitch, masked: f32::MAX, ..sound }).filter(|own| is_same_tone(own, element))
        };
        self.near.iter().find_map(lowered).filter(|_| !self.is_on_tone).unwrap_or(sound)
    }

    pub fn has_length_of(&self, sound: &Sound) -> bool {
        self.near.iter().any(|element| is_near(sound.seconds(), element.seconds(), SAME_LENGTH))
    }

    /// Whether a sound on another pitch takes an element's place, or carries straight on from one.
    pub fn has_place_for(&self, sound: &Sound, is_near_tone: bool) -> bool {
        let gaps = self.near.windows(2).map(|pair| -pair[0].overlap(&pair[1]));
        let widest = gaps.fold(0.0, f64::max).min(NEAR);
        let gap = self.near.iter().map(|element| -element.overlap(sound)).fold(f64::MAX, f64::min);
        let is_in_step = self.has_length_of(sound) && gap < SAME_LENGTH * widest + STRANGER_GAP;
        let is_as_loud = is_near(self.share.into(), 1.0, FAR_STRANGER_LEVEL);
        is_near(self.share.into(), 1.0, STRANGER_LEVEL)
            && if is_near_tone { is_in_step || gap < STRANGER_GAP } else { is_in_step && is_as_loud }
    }

    /// Whether a sound reaches into the elements on both sides of it.
    pub fn is_filled_by(&self, sound: &Sound) -> bool {
        self.near.iter().filter(|element| element.overlap(sound) > 0.0).count() > 1
    }

    /// What a sound is that goes on while the sender's elements do.
    pub fn beside(&self, sound: &Sound, is_speech: bool) -> Option<Finding> {
        let under = || self.near.iter().filter(|element| is_simultaneous(element, sound));
        let covered: f64 = under().map(|element| element.overlap(sound)).sum();
        let is_its_own = |element: &Sound| {
            let multiple = (sound.hz() / element.hz()).round().max(1.0) as usize;
            is_same_tone(element, &Sound { pitch: sound.pitch.divided(multiple), ..*sound })
        };
        let is_on_own_tone = under().any(|element| is_same_tone(element, sound));
        Some(match under().count() {
            0 => return None,
            _ if sound.is_residue && !self.is_on_tone && under().any(is_its_own) => Finding::ByProduct,
            // Residue is timed to a frame, so it may just as well lie beside the element.
            _ if sound.is_residue && covered < 0.9 * sound.seconds() => return None,
            count if count >= CARRIER.0 || (!self.is_on_tone && sound.seconds() > CARRIER.1) => {
                Finding::Aside(Cause::Carrier)
            }
            _ if covered > sound.seconds() / 2.0 && under().any(is_its_own) => Finding::ByProduct,
            _ if self.share < FAINT => Finding::ByProduct,
            _ if is_speech => Finding::Aside(Cause::Speech),
            _ if self.is_on_tone && (self.share > ECHO_LEVEL || is_on_own_tone) => Finding::Stray,
            _ if self.is_on_tone => Finding::Aside(Cause::Echo),
            _ if sound.is_residue => Finding::Noise,
            _ => Finding::Aside(Cause::OtherStation),
        })
    }
}
