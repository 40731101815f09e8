//! The class of emission that a transmission was sent in.

use super::capture::Capture;
use crate::analysis::radio::Mode;
use crate::analysis::stats::median;
use crate::profile::{Kind, Profile, Type};

/// A carrier with this share of its tone's power is a full one: 12 dB under the peak, between the rule's 6 and 16.
pub const FULL_CARRIER: f64 = 0.11;
/// A run has the tone on unless that is this many times under its most power.
const TONE_OFF: f64 = 4.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Carrier,
    DoubleSideband,
    Swept,
    FullCarrier,
    Sideband,
    /// J2B and F1B are the same on the air.
    Shifted,
    Phase,
}

impl Class {
    pub fn of(capture: &Capture, profile: &Profile) -> Self {
        let most = capture.runs.iter().map(|run| run.tone).fold(0.0, f64::max);
        let tones = capture.runs.iter().filter(|run| run.tone > most / TONE_OFF);
        let has_carrier = median(tones.map(|run| run.carrier.value / run.tone)) > FULL_CARRIER;
        match capture.setting.mode {
            Mode::Phase => Self::Phase,
            Mode::DoubleSideband if profile.kind() == Kind::Homing => Self::Swept,
            Mode::DoubleSideband => Self::DoubleSideband,
            _ if profile.kind().is_digital() => Self::Shifted,
            // A lone line is a tone as much as a carrier.
            Mode::Carrier if Self::Carrier.is_listed_in(profile) || !Self::Sideband.is_listed_in(profile) => {
                Self::Carrier
            }
            Mode::Upper | Mode::Lower if has_carrier => Self::FullCarrier,
            _ => Self::Sideband,
        }
    }

    /// The first two signs of its name, and what it is.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Carrier => ("A1", "keyed carrier (A1)"),
            Self::DoubleSideband => ("A2", "double sideband (A2, A3X)"),
            Self::Swept => ("A3", "double sideband (A2, A3X)"),
            Self::FullCarrier => ("H2", "sideband and carrier (H2)"),
            Self::Sideband | Self::Shifted => ("J2", "sideband alone (J2)"),
            Self::Phase => ("G2", "phase modulation (G2)"),
        }
    }

    pub fn is_listed_in(self, profile: &Profile) -> bool {
        profile.parameter("emission").is_some_and(|parameter| {
            matches!(&parameter.kind, Type::Choice(classes) if classes.iter().any(|class| class.starts_with(self.names().0)))
        })
    }
}
