//! What the rule asks of a transmitter by its frequency and class of emission, from `profiles/common/radio.toml`.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use serde::Deserialize;

use super::{Kind, Limit, Profile};
use crate::units::{Decibels, Hertz, Watts};

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    toml::from_str(include_str!("../../profiles/common/radio.toml")).expect("built-in profiles are tested")
});

#[derive(Deserialize)]
struct Tables {
    frequencies: Vec<Frequencies>,
    tolerances: Vec<Tolerance>,
    phase: Phase,
    masks: BTreeMap<String, Mask>,
    bandwidths: Vec<Bandwidth>,
    beacon: Beacon,
}

#[derive(Deserialize)]
struct Beacon {
    channels: Vec<Channel>,
    mask: Vec<(f64, f64)>,
    bursts_for_stability: usize,
}

/// Of a 406 MHz beacon. Tolerances are in hertz.
#[derive(Deserialize)]
pub struct Channel {
    khz: f64,
    setting: Option<f64>,
    ageing: (f64, f64),
}

impl Channel {
    pub fn all() -> &'static [Self] {
        &TABLES.beacon.channels
    }

    pub fn nearest(frequency: Hertz) -> &'static Self {
        let distance = |channel: &Self| (channel.frequency().0 - frequency.0).abs();
        Self::all().iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).expect("the table has channels")
    }

    pub fn frequency(&self) -> Hertz {
        Hertz(self.khz * 1e3)
    }

    pub fn may_age_by(&self, hz: f64) -> bool {
        (self.ageing.0..=self.ageing.1).contains(&hz)
    }

    /// The limit of `carrier-offset` here, unless the `usual` one is a user's own.
    pub fn setting(&self, usual: &Limit) -> Limit {
        let is_rule = Profile::built_in()
            .iter()
            .filter(|own| own.kind() == Kind::Beacon)
            .any(|own| own.limit(&usual.id).is_some_and(|rule| (rule.min, rule.max) == (usual.min, usual.max)));
        match self.setting.filter(|_| is_rule) {
            Some(hz) => Limit { min: Some(-hz), max: Some(hz), ..usual.clone() },
            None => usual.clone(),
        }
    }
}

/// The offset in hertz at which each step starts, and the dB by which it lies under the plain carrier.
pub fn beacon_mask() -> &'static [(f64, f64)] {
    &TABLES.beacon.mask
}

pub fn bursts_for_stability() -> usize {
    TABLES.beacon.bursts_for_stability
}

/// The names of the kinds that a row is for; none stands for all.
#[derive(Default, Deserialize)]
struct Kinds(Vec<String>);

impl Kinds {
    fn has(&self, kind: Kind) -> bool {
        self.0.is_empty() || self.0.iter().any(|name| Kind::NAMES.contains(&(name, kind)))
    }
}

#[derive(Deserialize)]
struct Span([f64; 2]);

impl Span {
    fn has(&self, frequency: Hertz) -> bool {
        (self.0[0]..=self.0[1]).contains(&(frequency.0 / 1e3))
    }
}

#[derive(Deserialize)]
struct Frequencies {
    kinds: Kinds,
    khz: Vec<f64>,
}

#[derive(Deserialize)]
struct Tolerance {
    #[serde(default)]
    kinds: Kinds,
    khz: Span,
    #[serde(default)]
    hz: f64,
    #[serde(default)]
    ppm: f64,
    clause: String,
}

#[derive(Deserialize)]
struct Phase {
    kinds: Kinds,
    khz: Span,
    least_deviation: f64,
}

#[derive(Deserialize)]
pub struct Mask {
    pub clause: String,
    /// Offsets in bandwidths, and the dB beyond each.
    steps: Vec<(f64, f64)>,
    far: Option<(f64, f64)>,
}

#[derive(Deserialize)]
pub struct Bandwidth {
    #[serde(default)]
    kinds: Kinds,
    classes: Vec<String>,
    pub hz: f64,
    /// Hertz from the carrier up to its middle; `None` if that lies on the signal.
    pub above: Option<f64>,
    mask: String,
    pub note: Option<String>,
}

impl Bandwidth {
    /// `class` is the first two signs of a class of emission.
    pub fn of(kind: Kind, class: &str) -> Option<&'static Self> {
        TABLES.bandwidths.iter().find(|row| row.kinds.has(kind) && row.classes.iter().any(|own| own == class))
    }

    pub fn mask(&self) -> &'static Mask {
        &TABLES.masks[&self.mask]
    }

    /// The offset in hertz at which each step starts, and how far down it lies. Without the `power`, the step that
    /// needs it is left out.
    pub fn steps(&self, power: Option<Watts>) -> Vec<(f64, Decibels)> {
        let far = self.mask().far.zip(power).map(|((offset, db), watts)| (offset, db + Decibels::of_power(watts.0).0));
        self.mask().steps.iter().copied().chain(far).map(|(offset, db)| (offset * self.hz, Decibels(db))).collect()
    }

    /// Where the step that needs the power starts, in hertz.
    pub fn far_from(&self) -> Option<f64> {
        self.mask().far.map(|(offset, _)| offset * self.hz)
    }
}

/// The frequencies of the kinds that `is_wanted` accepts.
pub fn frequencies(is_wanted: impl Fn(Kind) -> bool) -> Vec<Hertz> {
    let is_for = |row: &&Frequencies| Kind::NAMES.iter().any(|&(_, kind)| is_wanted(kind) && row.kinds.has(kind));
    TABLES.frequencies.iter().filter(is_for).flat_map(|row| &row.khz).map(|khz| Hertz(khz * 1e3)).collect()
}

/// Whether a signal that its profile gives other classes may be sent by phase modulation there.
pub fn allows_phase(kind: Kind, frequency: Hertz) -> bool {
    TABLES.phase.kinds.has(kind) && TABLES.phase.khz.has(frequency)
}

impl Profile {
    /// The limit of `carrier-offset` on a frequency. Figures that a user has set stand everywhere.
    pub(crate) fn tolerance(&self, frequency: Hertz) -> Option<Limit> {
        let own = self.limit("carrier-offset")?;
        let same_kind = Self::built_in().iter().filter(|profile| profile.kind() == self.kind());
        same_kind
            .filter_map(|profile| profile.limit(&own.id))
            .find(|rule| (rule.min, rule.max) == (own.min, own.max))?;
        let row = TABLES.tolerances.iter().find(|row| row.kinds.has(self.kind()) && row.khz.has(frequency))?;
        let hz = (row.hz + row.ppm * 1e-6 * frequency.0).round();
        Some(Limit { min: Some(-hz), max: Some(hz), clause: row.clause.clone(), ..own.clone() })
    }

    /// The limit of `deviation` with its floor, on a frequency where that applies.
    pub(crate) fn deviation(&self, frequency: Hertz) -> Option<Limit> {
        let own = self.limit("deviation").filter(|_| TABLES.phase.khz.has(frequency))?;
        let floor = Some(TABLES.phase.least_deviation).filter(|&floor| own.admits(floor));
        Some(Limit { min: own.min.or(floor), ..own.clone() })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tables_name_only_kinds_and_masks_that_exist() {
        let of_rows =
            TABLES.frequencies.iter().map(|row| &row.kinds).chain(TABLES.tolerances.iter().map(|row| &row.kinds));
        for name in of_rows.chain(TABLES.bandwidths.iter().map(|row| &row.kinds)).flat_map(|kinds| &kinds.0) {
            assert!(Kind::NAMES.iter().any(|(known, _)| known == name), "{name}");
        }
        assert!(TABLES.bandwidths.iter().all(|row| !row.steps(None).is_empty()));
    }
}
