//! Emission classes: from the keyed tone to complex baseband.

use std::f32::consts::TAU;

use super::oscillator::{self, Phase};
use crate::error::{Result, invalid};
use crate::profile::Settings;
use crate::signal::breach;
use crate::units::{Decibels, Hertz, Unit};

/// Each edge of the A3X rectangle takes about this share of a cycle, which keeps it inside the sample rate.
const A3X_EDGE: f64 = 0.08;

/// The carrier is keyed with the tone in every class.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Emission {
    /// A1A, A1B.
    Carrier,
    /// A2A, A2B.
    DoubleSideband { depth: f64 },
    /// H2A, H2B; `depth` is the sideband's amplitude over the carrier's.
    FullCarrier { depth: f64 },
    /// J2A, J2B.
    UpperSideband,
    /// A3X.
    Rectangular { depth: f64, duty: f64 },
    /// G2B.
    PhaseModulated { index: f64 },
    /// G1D, whose phase comes from the message and not from a tone.
    Biphase,
}

impl Emission {
    pub fn of(settings: &Settings) -> Result<Option<Self>> {
        let depth = settings.number("modulation") / 100.0;
        let emission = match settings.text("emission").map(|class| &class[..2]) {
            None => None,
            Some("A1") => Some(Self::Carrier),
            Some("A2") => Some(Self::DoubleSideband { depth }),
            Some("H2") => Some(Self::FullCarrier { depth }),
            Some("J2") => Some(Self::UpperSideband),
            Some("G1") => Some(Self::Biphase),
            Some("A3") => Some(Self::Rectangular { depth, duty: settings.number("duty") / 100.0 }),
            Some(_) => Some(Self::PhaseModulated { index: settings.number("index") }),
        };
        let is_phase = matches!(emission, Some(Self::PhaseModulated { .. }));
        if settings.is_given("modulation")
            && (is_phase || matches!(emission, None | Some(Self::Carrier | Self::UpperSideband | Self::Biphase)))
        {
            invalid!("--modulation needs an --emission of class A2, H2 or A3X; G2B takes --index");
        }
        if is_phase && settings.flag("pre-emphasis") {
            invalid!("phase modulation is its own pre-emphasis; leave out --pre-emphasis");
        }
        Ok(emission)
    }

    /// How far the emission reaches from its carrier when the highest tone is `tone`.
    pub fn reach(self, tone: Hertz) -> Hertz {
        Hertz(match self {
            // Also leaves room for the beat note and the envelope that a verifier makes of it.
            Self::Carrier | Self::DoubleSideband { .. } | Self::FullCarrier { .. } | Self::UpperSideband => tone.0,
            Self::Biphase => 3.0 * tone.0,
            Self::Rectangular { .. } => 6.0 * tone.0,
            Self::PhaseModulated { index } => (index + 2.0) * tone.0,
        })
    }

    pub fn breaches(self, settings: &Settings, tone: Hertz) -> Vec<String> {
        let check = |id: &str, value: f64, flag: &str, unit: Unit| {
            breach(settings, id, value, &format!("--{flag} {}", unit.show(settings.number(flag))))
        };
        let modulation = |id: &str, value: f64| check(id, value, "modulation", Unit::Percent);
        let found = match self {
            Self::Carrier | Self::UpperSideband | Self::Biphase => [None, None],
            Self::DoubleSideband { depth } => {
                [modulation("modulation-depth", depth * 100.0), modulation("peak-modulation", depth * 100.0)]
            }
            Self::FullCarrier { depth } => [
                modulation("modulation-depth", depth * 100.0),
                modulation("carrier-level", Decibels::of_amplitude(1.0 + depth).0),
            ],
            Self::Rectangular { depth, duty } => [
                modulation("modulation-depth", depth * 100.0),
                check("duty-cycle", duty * 100.0, "duty", Unit::Percent),
            ],
            Self::PhaseModulated { index } => [
                check("modulation-index", index, "index", Unit::Ratio),
                check("deviation", index * tone.0, "index", Unit::Ratio),
            ],
        };
        found.into_iter().flatten().collect()
    }

    /// Turns the keyed cosine and sine into I and Q in place. `envelope` is the keying alone.
    pub fn modulate(self, cosine: &mut [f32], sine: &mut [f32], envelope: &[f32]) {
        let mut each = |modulate: &dyn Fn(f32, f32, f32) -> (f32, f32)| {
            for ((cosine, sine), &key) in cosine.iter_mut().zip(&mut *sine).zip(envelope) {
                (*cosine, *sine) = if key > 0.0 { modulate(*cosine, *sine, key) } else { (0.0, 0.0) };
            }
        };
        match self {
            Self::Carrier => each(&|_, _, key| (key, 0.0)),
            Self::UpperSideband | Self::Biphase => {}
            Self::DoubleSideband { depth } => {
                let depth = depth as f32;
                each(&|_, sine, key| ((key + depth * sine) / (1.0 + depth), 0.0));
            }
            Self::FullCarrier { depth } => {
                let depth = depth as f32;
                each(&|cosine, sine, key| ((key + depth * cosine) / (1.0 + depth), depth * sine / (1.0 + depth)));
            }
            Self::Rectangular { depth, duty } => {
                // High while the tone's cosine is above the value that it has `duty` / 2 of a cycle from its peak.
                let (depth, edge) = (depth as f32, Phase::of_turns(duty / 2.0));
                let width = TAU * A3X_EDGE as f32 * edge.sin();
                each(&|cosine, _, key| {
                    let rectangle = 2.0 * oscillator::ramp((cosine / key - edge.cos()) / width) - 1.0;
                    (key * (1.0 + depth * rectangle) / (1.0 + depth), 0.0)
                });
            }
            Self::PhaseModulated { index } => each(&|_, sine, key| {
                let phase = Phase::of_turns(index * f64::from(sine / key / TAU));
                (key * phase.cos(), key * phase.sin())
            }),
        }
    }
}
