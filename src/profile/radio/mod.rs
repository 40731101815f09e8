//! What the rule asks of a transmitter by its frequency and class of emission, from `profiles/common/radio.toml`.

mod tables;

use std::sync::LazyLock;

pub use tables::{Bandwidth, Channel};

use super::{Kind, Limit, Profile, builtin};
use crate::units::{Decibels, Hertz, Watts};
use tables::{Frequencies, Kinds, Mask, Span, Tables};

static TABLES: LazyLock<Tables> = LazyLock::new(|| {
    tables::read(include_str!("../../../profiles/common/radio.toml")).expect("built-in profiles are tested")
});

/// Whether a built-in profile of this `kind` has the figures of `limit`, so that they are not a user's own.
fn is_rule(limit: &Limit, kind: Kind) -> bool {
    let has_its_figures = |rule: &Limit| (rule.min, rule.max) == (limit.min, limit.max);
    builtin::of_kind(kind).iter().any(|profile| profile.limit(&limit.id).is_some_and(has_its_figures))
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
        match self.setting.filter(|_| is_rule(usual, Kind::Beacon)) {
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

impl Kinds {
    fn has(&self, kind: Kind) -> bool {
        self.0.is_empty() || self.0.contains(&kind)
    }
}

impl Span {
    fn has(&self, frequency: Hertz) -> bool {
        (self.0.0..=self.0.1).contains(&(frequency.0 / 1e3))
    }
}

impl Bandwidth {
    /// `class` is the first two signs of a class of emission.
    pub fn of(kind: Kind, class: &str) -> Option<&'static Self> {
        TABLES.bandwidths.iter().find(|row| row.kinds.has(kind) && row.classes.iter().any(|own| own == class))
    }

    pub fn mask(&self) -> &Mask {
        &self.mask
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
        let own = self.limit("carrier-offset").filter(|own| is_rule(own, self.kind()))?;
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
    fn cfr_80_211_a_mask_counts_in_bandwidths_and_its_last_step_in_watts() {
        let sideband = Bandwidth::of(Kind::TwoTone, "J2").unwrap();
        let steps = |power| Vec::from_iter(sideband.steps(power).into_iter().map(|(hz, down)| (hz, down.0)));
        assert_eq!(steps(None), [(1500.0, 28.0), (4500.0, 35.0)]);
        assert_eq!(steps(Some(Watts(100.0)))[2], (7500.0, 63.0));
    }

    #[test]
    fn each_beacon_channel_ages_by_its_own_figures() {
        let ages = |khz: f64, hz: f64| Channel::nearest(Hertz(khz * 1e3)).may_age_by(hz);
        assert!(ages(406_028.0, -5000.0) && !ages(406_028.0, 2001.0) && ages(406_031.0, 5000.0));
    }
}
