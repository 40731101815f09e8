//! A transmission as far as it has been heard: its elements, and an account of all that sounds near them.

use std::ops::Range;

use super::scene::{Owner, Scene};
use crate::analysis::Sound;
use crate::profile::Profile;

/// What sounds within this many seconds of a transmission is the sender's, unless it can be shown not to be.
pub const NEAR: f64 = 3.0;
/// The tones of a message's bits, the noise of an open squelch and a filter's ringing reach this many seconds beyond it.
const SKIRT: f64 = 0.05;

/// Why a sound near a transmission is not held against it.
#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    Speech,
    Static,
    Echo,
    Backwave,
    /// Too weak beside the signal to be heard as part of it.
    Faint,
    Carrier,
    OtherStation,
    /// A transmission in its own right, by the name of its profile.
    Transmission(String),
    RadarPulse,
    Ringing,
}

#[derive(Clone, Debug)]
pub struct Aside {
    pub cause: Cause,
    pub span: Range<f64>,
    pub hz: f64,
    /// Of the signal's level.
    pub share: f32,
}

/// One transmission, as far as it has been heard.
pub struct Claim {
    pub profile: Profile,
    pub span: Range<f64>,
    /// Seconds of silence after which nothing more can belong to it.
    pub hold: f64,
    /// It counts only if the recording holds nothing better.
    pub is_standby: bool,
    /// It only disposes of a finding that is no signal.
    pub is_void: bool,
    /// The sender's elements, in order of time.
    pub elements: Vec<Sound>,
    /// What is the sender's for all that can be shown, but is no element.
    pub strays: Vec<Sound>,
    pub asides: Vec<Aside>,
    /// Places in the scene of all that it owns.
    pub sounds: Vec<usize>,
    /// Those of them that are of no further use, even while it is open.
    pub spent: Vec<usize>,
    pub sweeps: Range<usize>,
    pub message: Option<usize>,
    pub bursts: Vec<usize>,
}

impl Claim {
    pub fn new(profile: &Profile, span: Range<f64>) -> Self {
        let (elements, strays, asides, sounds, spent, sweeps, message, bursts) = Default::default();
        let profile = profile.clone();
        Self {
            profile,
            span,
            hold: NEAR,
            is_standby: false,
            is_void: false,
            elements,
            strays,
            asides,
            sounds,
            spent,
            sweeps,
            message,
            bursts,
        }
    }

    /// `elements` are in order of time, and there is at least one.
    pub fn of(scene: &mut Scene, profile: &Profile, elements: &[usize]) -> Self {
        let sounds = scene.sounds(elements);
        let mut claim = Self::new(profile, sounds[0].from()..sounds[sounds.len() - 1].to());
        claim.elements = sounds;
        elements.iter().for_each(|&index| claim.own(scene, index));
        claim
    }

    pub fn own(&mut self, scene: &mut Scene, index: usize) {
        scene.owners[index] = Owner::Transmission;
        self.sounds.push(index);
    }

    /// Owns what sounds during a message or a burst, whose bits look like any number of short tones.
    pub fn own_during(&mut self, scene: &mut Scene, span: Range<f64>, is_anothers: impl Fn(&Sound) -> bool) {
        for index in scene.within(span.start - SKIRT..span.end + SKIRT) {
            if !is_anothers(scene.sound(index)) {
                self.own(scene, index);
            }
        }
    }

    pub fn add_element(&mut self, sound: Sound) {
        self.elements.insert(self.elements.partition_point(|other| other.from() < sound.from()), sound);
        self.span = self.span.start.min(sound.from())..self.span.end.max(sound.to());
    }

    pub fn set_aside(&mut self, sound: &Sound, cause: Cause, level: f32) {
        self.asides.push(Aside { cause, span: sound.from()..sound.to(), hz: sound.hz(), share: sound.level / level });
    }

    pub fn absorb(&mut self, other: Self) {
        other.elements.into_iter().for_each(|sound| self.add_element(sound));
        self.strays.extend(other.strays);
        self.asides.extend(other.asides);
        self.sounds.extend(other.sounds);
    }

    pub fn seconds(&self) -> f64 {
        self.span.end - self.span.start
    }

    /// Seconds from a span of time; none if they overlap.
    pub fn distance(&self, from: f64, to: f64) -> f64 {
        (self.span.start - to).max(from - self.span.end).max(0.0)
    }
}
