//! What a family of signals hands to the judge: values for each check, and how far each can be trusted.

use super::path::Path;
use crate::analysis::{Boundary, Estimate, Sound};
use crate::code::Named;
use crate::profile::Limit;
use crate::units::Hertz;

pub const FADED: &str = "fading, static or echo hides the signal there, so record it again over a steadier path";
pub const CUT_OFF: &str = "the recording starts or ends inside the signal, so record the whole of it";
pub const CODEC: &str = "a lossy codec may have caused this, so record it uncompressed or at a higher bit rate";
pub const NOISY: &str = "noise may have caused this, so record it again with less";
/// The measure of the middle between two shifted tones. It has no limit in audio, and gives the carrier on the air.
pub const CENTRE: &str = "centre";
/// A sliver at the edge of the recording that is shorter, in seconds, has no pitch to speak of.
const SLIVER: f64 = 0.06;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    Solid,
    /// A length that the edge of the recording may have shortened. If too short, it is not judged.
    Cut,
    /// May be an artefact of the recording, for this reason, so it can never fail.
    Doubtful(&'static str),
    /// A codec has damaged the signal here and there, so it fails only if most of its kind do.
    Damaged,
    /// Says nothing for sure, for this reason, so it can neither fail nor pass.
    Spoiled(&'static str),
}

impl Standing {
    pub fn clear_if(is_clear: bool) -> Self {
        if is_clear { Self::Solid } else { Self::Doubtful(FADED) }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Reading {
    pub value: Estimate,
    pub at: f64,
    /// Of the element, counted from 1.
    pub number: usize,
    pub standing: Standing,
}

impl Reading {
    /// `index` counts from 0.
    pub fn new(value: Estimate, at: f64, index: usize, standing: Standing) -> Self {
        Self { value, at, number: index + 1, standing }
    }

    pub fn length(index: usize, element: &Sound) -> Self {
        let standing = if element.has(Boundary::Cut) {
            Standing::Cut
        } else {
            Standing::clear_if(element.is_clear(element.seconds()))
        };
        Self::new(element.length(), element.from(), index, standing)
    }

    /// The gap after element `index`. `feature` is the length of an element that could have gone missing in it.
    pub fn gap(index: usize, elements: &[Sound], feature: f64) -> Self {
        let (before, after) = (&elements[index], &elements[index + 1]);
        let standing = Standing::clear_if(before.is_clear(feature) && after.is_clear(feature));
        Self::new(before.gap_to(after), before.to(), index, standing)
    }

    /// The pitch of an element: its lowest and its highest, if it moves.
    pub fn pitches(index: usize, element: &Sound, path: &Path) -> Vec<Self> {
        if element.has(Boundary::Cut) && element.seconds() < SLIVER {
            return Vec::new();
        }
        let (mean, is_clear) = (element.pitch.mean, element.is_clear(f64::MAX));
        let whole =
            Self::new(mean, element.from(), index, Standing::clear_if(is_clear || element.pitch.extremes.is_none()));
        let Some(extremes) = element.pitch.extremes else { return vec![whole] };
        let readings =
            extremes.map(|extreme| Self::new(path.pitch(&extreme), extreme.at, index, Standing::clear_if(is_clear)));
        // A path can bend the pitch for a moment, but not the mean.
        readings.into_iter().chain((!is_clear).then_some(Self { standing: Standing::Solid, ..whole })).collect()
    }
}

/// A departure from the right form, in words.
#[derive(Clone, Debug)]
pub struct Fault {
    pub at: f64,
    pub what: String,
    pub standing: Standing,
}

#[derive(Clone, Debug)]
pub enum Evidence {
    /// The phrase leads up to a value, with `#` for the element's number: "tone # lasts".
    Values { phrase: &'static str, readings: Vec<Reading> },
    /// What was found, in words, and what is wrong with it.
    Form { found: String, faults: Vec<Fault> },
}

#[derive(Clone, Debug)]
pub struct Measure {
    pub id: &'static str,
    pub evidence: Evidence,
    /// The limit's `long` minimum applies.
    pub is_long: bool,
    /// Takes the place of the profile's, where the rule has one for this frequency or class of emission.
    pub limit: Option<Limit>,
}

impl Measure {
    pub fn values(id: &'static str, phrase: &'static str, readings: impl IntoIterator<Item = Reading>) -> Self {
        Self {
            id,
            evidence: Evidence::Values { phrase, readings: readings.into_iter().collect() },
            is_long: false,
            limit: None,
        }
    }

    pub fn form(id: &'static str, found: impl Into<String>, faults: impl IntoIterator<Item = Fault>) -> Self {
        Self {
            id,
            evidence: Evidence::Form { found: found.into(), faults: faults.into_iter().collect() },
            is_long: false,
            limit: None,
        }
    }

    /// With the figures of another limit in place of its own, if there is one.
    pub fn held_to(self, limit: Option<&Limit>) -> Self {
        Self { limit: limit.map(|limit| Limit { id: self.id.into(), ..limit.clone() }), ..self }
    }

    /// Takes into account that a codec has damaged the signal. One length that spans the whole is beyond its reach.
    pub fn allow_for_damage(&mut self, path: &Path) {
        match &mut self.evidence {
            Evidence::Values { readings, .. } if readings.len() == 1 && readings[0].value.sigma > 0.0 => {}
            Evidence::Values { readings, .. } => {
                let plain = readings
                    .iter_mut()
                    .filter(|own| matches!(own.standing, Standing::Solid | Standing::Doubtful(FADED)));
                plain.filter(|own| path.is_damaged_at(own.at)).for_each(|own| own.standing = Standing::Damaged);
            }
            Evidence::Form { faults, .. } => {
                faults
                    .iter_mut()
                    .filter(|own| path.is_damaged_at(own.at))
                    .for_each(|own| own.standing = Standing::Doubtful(CODEC));
            }
        }
    }

    pub fn pitches<'a>(id: &'static str, elements: impl IntoIterator<Item = (usize, &'a Sound)>, path: &Path) -> Self {
        let readings = elements.into_iter().flat_map(|(index, element)| Reading::pitches(index, element, path));
        Self::values(id, "tone # is at", readings)
    }
}

/// What a transmission says.
#[derive(Clone, Debug, Default)]
pub struct Said {
    /// `morse`, `dsc`, `nbdp`, `navtex` or `beacon`.
    pub kind: &'static str,
    pub text: String,
    pub symbols: Option<Vec<u8>>,
    pub ecc_ok: Option<bool>,
    pub wpm: Option<f64>,
    pub named: Named,
    /// Of a call with a good error check: its NMEA 0183 sentences.
    pub nmea: String,
    /// The tone, or the centre between the two.
    pub frequency: f64,
}

/// A transmission's spectrum and its mask. Offsets are in hertz from its middle, and levels in dB against its power.
#[derive(Clone, Debug)]
pub struct Spectrum {
    pub resolution: f64,
    pub points: Vec<SpectrumPoint>,
    /// The offset at which each starts, and its level.
    pub steps: Vec<(f64, f64)>,
}

#[derive(Clone, Copy, Debug)]
pub struct SpectrumPoint {
    pub offset: f64,
    pub level: f64,
    /// Noise and other signals hide what lies under this.
    pub floor: f64,
}

/// A few bits of phase: times and radians, and where the peaks must lie on either side.
#[derive(Clone, Debug)]
pub struct PhasePicture {
    pub points: Vec<(f64, f64)>,
    pub band: Option<std::ops::Range<f64>>,
}

/// All that a family has to say of one transmission.
#[derive(Clone, Debug, Default)]
pub struct Measures {
    pub all: Vec<Measure>,
    pub notes: Vec<String>,
    pub said: Option<Said>,
    /// In dB, to choose between channels, where the elements do not give it.
    pub quality: Option<f64>,
    pub radio_frequency: Option<Hertz>,
    pub spectrum: Option<Spectrum>,
    pub phase: Option<PhasePicture>,
}

impl Measures {
    pub fn readings(&self, id: &str) -> &[Reading] {
        match self.all.iter().find(|measure| measure.id == id).map(|measure| &measure.evidence) {
            Some(Evidence::Values { readings, .. }) => readings,
            _ => &[],
        }
    }

    pub fn absorb(&mut self, other: Self) {
        self.all.extend(other.all);
        self.notes.extend(other.notes);
        self.spectrum = self.spectrum.take().or(other.spectrum);
        self.phase = self.phase.take().or(other.phase);
    }
}

impl From<Vec<Measure>> for Measures {
    fn from(all: Vec<Measure>) -> Self {
        Self { all, ..Self::default() }
    }
}
