//! What is being looked for, and in what kind of recording.

use crate::analysis::cw::Lock;
use crate::profile::{Kind, Profile};

#[derive(Clone, Debug, Default)]
pub enum Sought {
    Profile(Profile),
    /// Every signal that seatone knows.
    #[default]
    Any,
    /// Whatever can be read: Morse, calls and messages.
    Text,
}

#[derive(Clone, Debug, Default)]
pub struct Search {
    pub sought: Sought,
    /// The factor by which a radar code was slowed and keyed on a tone.
    pub stretch: Option<f64>,
    pub is_video: bool,
    pub lock: Lock,
    /// The recording went through a codec that throws detail away.
    pub is_lossy: bool,
    /// The length of the recording in seconds; infinite until it has ended.
    pub duration: f64,
}

pub fn built_in(name: &str) -> Profile {
    Profile::load(name).expect("the families name built-in profiles")
}

impl Search {
    pub fn named(&self) -> Option<&Profile> {
        if let Sought::Profile(profile) = &self.sought { Some(profile) } else { None }
    }

    pub fn names(&self, kind: Kind) -> bool {
        self.named().is_some_and(|profile| profile.kind() == kind)
    }

    /// The built-in profile of this name, or the user's if that is of the same kind.
    pub fn profile(&self, name: &str) -> Profile {
        let usual = built_in(name);
        self.named().filter(|named| named.kind() == usual.kind()).cloned().unwrap_or(usual)
    }
}
