//! Measurements against limits. Every element is judged, never the average.

use crate::analysis::stats::median;
use crate::profile::{Limit, Profile};
use crate::recognition::measure::{CODEC, CUT_OFF, Evidence, Fault, Measure, Reading, Standing};
use crate::report::words::Figures;
use crate::report::{ALLOWANCE, Bounds, Check, Measured, Point, Series, Verdict};
use crate::units::{Notation, Unit};

/// Sound cards are commonly off by up to this much.
const USUAL_CLOCK_ERROR: f64 = 200e-6;
/// A fault is in the sender if this many elements have it, and this share of them: about every other one.
const FEWEST_SYSTEMATIC: usize = 5;
const SYSTEMATIC: f64 = 0.45;
/// A normal value lies beyond √(2 ln this) deviations, to either side, about once in 10,000 times.
const RARITY: f64 = 2000.0;
/// The share of a value that floating point may have lost, so that one on its limit is inside it.
const ROUNDING: f64 = 1e-12;
/// The uncertainty of what is not a number: beyond any limit, and yet finite.
const VAST: f64 = 1e9;
/// Figures are written finely enough to show one part in this many of the uncertainty.
const SHOWN_PARTS: f64 = 3.0;
/// For that it counts as no less than one part in this many of a fault, as a gross one needs few digits.
const FAULT_PARTS: f64 = 300.0;

/// The recorder's clock: how far it may be off, and how its times are written.
#[derive(Clone, Copy)]
pub struct Clock {
    pub ppm: f64,
    pub notation: Notation,
}

/// The end of a doubt such as "noise may have caused this, so record it again".
fn advice_in(doubt: &str) -> Option<String> {
    doubt.find(", so ").map(|start| doubt[start..].into())
}

/// Standard deviations that the worst of `count` values exceeds about once in 10,000 times.
fn coverage(count: usize) -> f64 {
    (2.0 * (RARITY * count.max(1) as f64).ln()).sqrt()
}

fn follows_clock(unit: Unit) -> bool {
    matches!(unit, Unit::Seconds | Unit::Hertz | Unit::Wpm | Unit::Baud | Unit::Metres)
}

fn blank(limit: &Limit, bounds: Bounds, verdict: Verdict) -> Check {
    Check {
        id: limit.id.clone(),
        clause: limit.clause.clone(),
        unit: limit.unit,
        limit: bounds,
        measured: None,
        uncertainty: 0.0,
        margin: None,
        worst_at: None,
        verdict,
        reason: None,
        advice: None,
        limit_text: limit.describe(),
        found_text: None,
    }
}

pub fn signal_found(profile: &Profile, missing: Option<String>) -> Check {
    let limit = profile.limit("signal-found").expect("every profile has it");
    let count = f64::from(u8::from(missing.is_none()));
    let verdict = if missing.is_none() { Verdict::Pass } else { Verdict::Fail };
    Check {
        measured: Some(Measured { min: count, max: count }),
        found_text: Some(if missing.is_none() { "present" } else { "absent" }.into()),
        reason: missing,
        ..blank(limit, Bounds { min: Some(1.0), max: None }, verdict)
    }
}

/// Every check that the profile has a limit and the family a measure for, in the order of the profile.
pub fn checks(profile: &Profile, measures: &[Measure], clock: Clock) -> impl Iterator<Item = (Check, Series)> {
    let judged = move |limit: &Limit| {
        // One that is measured against several limits, as on two frequencies, is reported by the worst.
        let own = measures.iter().filter(|measure| measure.id == limit.id);
        let all = own.filter_map(|measure| judge(measure.limit.as_ref().unwrap_or(limit), measure, clock));
        let room = |check: &Check| check.margin.unwrap_or(0.0);
        all.max_by(|(a, _), (b, _)| a.verdict.cmp(&b.verdict).then(room(b).total_cmp(&room(a))))
    };
    profile.definition().limits.iter().filter_map(judged)
}

/// `None` if the check has nothing to apply to, as the gap between series when there is one series.
fn judge(limit: &Limit, measure: &Measure, clock: Clock) -> Option<(Check, Series)> {
    let mut series = Series { id: limit.id.clone(), unit: limit.unit, points: Vec::new() };
    let check = match &measure.evidence {
        Evidence::Form { found, faults } => form(limit, found, faults, clock.notation),
        Evidence::Values { readings, .. } if readings.is_empty() => return None,
        Evidence::Values { phrase, readings } => {
            let judge = Judge::new(limit, measure.is_long, readings, clock);
            let mut judged: Vec<(Point, Standing)> =
                readings.iter().filter_map(|reading| judge.point(reading)).collect();
            excuse_damage(&mut judged);
            series.points = judged.iter().map(|(point, _)| *point).collect();
            judge.check(phrase, &judged, readings[0].at)
        }
    };
    Some((check, series))
}

/// A codec damages a few elements. What is wrong with most of them is the sender's.
fn excuse_damage(judged: &mut [(Point, Standing)]) {
    let failing = judged.iter().filter(|(point, _)| point.verdict == Verdict::Fail).count();
    if failing >= FEWEST_SYSTEMATIC && SYSTEMATIC * judged.len() as f64 <= failing as f64 {
        return;
    }
    for (point, standing) in
        judged.iter_mut().filter(|(point, standing)| *standing == Standing::Damaged && point.verdict != Verdict::Pass)
    {
        (point.verdict, *standing) = (Verdict::Inconclusive, Standing::Doubtful(CODEC));
    }
}

fn form(limit: &Limit, found: &str, faults: &[Fault], notation: Notation) -> Check {
    let sure = faults.iter().find(|fault| fault.standing == Standing::Solid);
    let verdict = match (sure, faults) {
        (Some(_), _) => Verdict::Fail,
        (None, []) => Verdict::Pass,
        (None, _) => Verdict::Inconclusive,
    };
    let worst = sure.or(faults.first());
    let reason = worst.map(|fault| match fault.standing {
        Standing::Doubtful(why) | Standing::Spoiled(why) => {
            format!("At {}, {}; but {why}.", notation.show(fault.at), fault.what)
        }
        _ => format!("At {}, {} ({}){}.", notation.show(fault.at), fault.what, limit.clause, more(faults.len())),
    });
    let advice = worst.and_then(|fault| match fault.standing {
        Standing::Doubtful(why) | Standing::Spoiled(why) => advice_in(why),
        _ => None,
    });
    let count = faults.len() as f64;
    Check {
        measured: Some(Measured { min: count, max: count }),
        worst_at: worst.map(|fault| fault.at),
        reason,
        advice,
        found_text: Some(if found.is_empty() { crate::text::count(faults.len(), "fault") } else { found.into() }),
        ..blank(limit, Bounds { min: None, max: Some(0.0) }, verdict)
    }
}

fn more(count: usize) -> String {
    if count > 1 { format!("; {} more like it", count - 1) } else { String::new() }
}

struct Judge<'a> {
    limit: &'a Limit,
    bounds: Bounds,
    coverage: f64,
    clock_error: f64,
    notation: Notation,
}

impl<'a> Judge<'a> {
    fn new(limit: &'a Limit, is_long: bool, readings: &[Reading], clock: Clock) -> Self {
        let mut bounds = Bounds { min: limit.long.filter(|_| is_long).or(limit.min), max: limit.max };
        if let Some(spread) = limit.spread {
            let middle = median(readings.iter().map(|reading| reading.value.value));
            let (low, high) = (middle * (1.0 - spread / 100.0), middle * (1.0 + spread / 100.0));
            // If the middle itself is out of bounds, the fixed limits say so best.
            if limit.admits(middle) {
                bounds = Bounds {
                    min: Some(bounds.min.map_or(low, |min| min.max(low))),
                    max: Some(bounds.max.map_or(high, |max| max.min(high))),
                };
            }
        }
        let clock_error = if follows_clock(limit.unit) { clock.ppm * 1e-6 } else { 0.0 };
        Self { limit, bounds, coverage: coverage(readings.len()), clock_error, notation: clock.notation }
    }

    /// How far `value` lies inside its nearer limit, and that limit.
    fn margin(&self, value: f64) -> (f64, f64) {
        let sides = [self.bounds.min.map(|min| (value - min, min)), self.bounds.max.map(|max| (max - value, max))];
        sides.into_iter().flatten().min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or((f64::MAX, 0.0))
    }

    fn verdict(&self, value: f64, uncertainty: f64) -> Verdict {
        let range = match self.bounds {
            Bounds { min: Some(min), max: Some(max) } => max - min,
            Bounds { min, max } => min.or(max).unwrap_or(0.0).abs(),
        };
        let margin = self.margin(value).0 + value.abs() * ROUNDING;
        match margin {
            _ if margin < -uncertainty => Verdict::Fail,
            _ if margin >= uncertainty || uncertainty < ALLOWANCE * range => Verdict::Pass,
            _ => Verdict::Inconclusive,
        }
    }

    /// `None` for a length that the edge of the recording has cut off.
    fn point(&self, reading: &Reading) -> Option<(Point, Standing)> {
        let Reading { value, at, number, standing } = *reading;
        let uncertainty = self.coverage * value.sigma + value.slack + self.clock_error * value.value.abs();
        let is_short = self.bounds.min.is_some_and(|min| value.value - uncertainty < min);
        let verdict = match (standing, self.verdict(value.value, uncertainty)) {
            _ if !(value.value + uncertainty).is_finite() => {
                return Some((
                    Point { at, number, value: 0.0, uncertainty: VAST, verdict: Verdict::Inconclusive },
                    standing,
                ));
            }
            (Standing::Cut, verdict) if verdict != Verdict::Pass && is_short => return None,
            (Standing::Doubtful(_), Verdict::Fail) | (Standing::Spoiled(_), _) => Verdict::Inconclusive,
            (_, verdict) => verdict,
        };
        Some((Point { at, number, value: value.value, uncertainty, verdict }, standing))
    }

    fn check(&self, phrase: &str, judged: &[(Point, Standing)], first_at: f64) -> Check {
        let mut check = blank(self.limit, self.bounds, Verdict::Inconclusive);
        if self.limit.long.is_some() {
            check.limit_text = self.limit.unit.show_range(self.bounds.min, self.bounds.max);
        }
        let room = |point: &Point| {
            self.margin(point.value).0 + if point.verdict == Verdict::Fail { 0.0 } else { -point.uncertainty }
        };
        let Some(&(worst, standing)) =
            judged.iter().max_by(|a, b| a.0.verdict.cmp(&b.0.verdict).then(room(&b.0).total_cmp(&room(&a.0))))
        else {
            check.reason = Some(format!(
                "At {}, {} could not be measured: {CUT_OFF}.",
                self.notation.show(first_at),
                self.limit.id
            ));
            check.advice = advice_in(CUT_OFF);
            return check;
        };
        // Of faults that cannot be told apart, the first is the one to show.
        let is_as_bad =
            |point: &Point| point.verdict == Verdict::Fail && room(point) < room(&worst) + worst.uncertainty;
        let (worst, standing) = *judged.iter().find(|(point, _)| is_as_bad(point)).unwrap_or(&(worst, standing));
        // Once an element has failed for sure, those that say nothing would only blur the figures.
        let says_something = |point: &&Point| {
            worst.verdict != Verdict::Fail
                || point.verdict != Verdict::Inconclusive
                || point.uncertainty < 2.0 * worst.uncertainty
        };
        let points = || judged.iter().map(|(point, _)| point).filter(says_something);
        let least = points().min_by(|a, b| a.value.total_cmp(&b.value)).unwrap_or(&worst);
        let most = points().max_by(|a, b| a.value.total_cmp(&b.value)).unwrap_or(&worst);
        let beyond = |point: &Point| (least.value - point.value).max(point.value - most.value) + point.uncertainty;
        check.uncertainty = points().map(beyond).fold(0.0, f64::max);
        check.measured = Some(Measured { min: least.value, max: most.value });
        check.margin = Some(self.margin(least.value).0.min(self.margin(most.value).0));
        (check.worst_at, check.verdict) = (Some(worst.at), worst.verdict);
        if worst.verdict != Verdict::Pass {
            let alike = judged.iter().filter(|(point, _)| point.verdict == worst.verdict);
            let alike = alike.map(|(point, _)| point.number).collect::<std::collections::BTreeSet<_>>().len();
            let (reason, advice) = self.sentence(phrase, &worst, standing, alike);
            (check.reason, check.advice) = (Some(reason), advice);
        }
        check
    }

    /// The reason, and the part of it that is advice.
    fn sentence(&self, phrase: &str, point: &Point, standing: Standing, alike: usize) -> (String, Option<String>) {
        let (unit, (margin, bound)) = (self.limit.unit, self.margin(point.value));
        let least_shown = if point.verdict == Verdict::Fail {
            point.uncertainty.max(-margin / FAULT_PARTS)
        } else {
            point.uncertainty
        };
        let figures = Figures::new(unit, bound, least_shown / SHOWN_PARTS);
        let opening = format!(
            "At {}, {} {}",
            self.notation.show(point.at),
            phrase.replace('#', &point.number.to_string()),
            figures.show(point.value)
        );
        let bound = if self.limit.spread.is_some() { figures.show(bound) } else { unit.show(bound) };
        let limit = format!("the limit of {bound} ({})", self.limit.clause);
        match standing {
            _ if point.verdict == Verdict::Fail => {
                let side = if self.bounds.max.is_some_and(|max| point.value > max) { "over" } else { "under" };
                let share = -margin / point.value.abs();
                let advice =
                    (follows_clock(unit) && share < USUAL_CLOCK_ERROR).then_some("; if yours may be, give --clock-ppm");
                let ppm = (share * 1e6).ceil();
                let clock = advice
                    .map(|advice| format!(" A recorder's clock that is {ppm:.0} ppm off would explain this{advice}."));
                let (excess, clock) = (figures.show(-margin), clock.unwrap_or_default());
                (format!("{opening}: {excess} {side} {limit}{}.{clock}", more(alike)), advice.map(String::from))
            }
            Standing::Doubtful(why) if margin >= -point.uncertainty => (
                format!("{opening} {}, too near {limit} to tell: {why}.", figures.uncertainty(point.uncertainty)),
                advice_in(why),
            ),
            Standing::Doubtful(why) | Standing::Spoiled(why) => {
                (format!("{opening}, which cannot be held against {limit}: {why}."), advice_in(why))
            }
            _ => {
                let remedy = match unit {
                    _ if self.clock_error * point.value.abs() > point.uncertainty / 2.0 => {
                        "use a recorder with a better clock"
                    }
                    Unit::Baud => "record a longer signal, uncompressed and with less noise",
                    _ => "record it with less noise, distortion or echo",
                };
                let (uncertainty, advice) = (figures.uncertainty(point.uncertainty), format!("; {remedy}"));
                (format!("{opening} {uncertainty}, too near {limit} to tell{advice}."), Some(advice))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Estimate;

    fn tone_of(seconds: f64, uncertainty: f64, standing: Standing) -> Verdict {
        let reading = Reading::new(Estimate::exact(seconds).with_slack(uncertainty), 0.0, 0, standing);
        let profile = Profile::load("two-tone").unwrap();
        judge(
            profile.limit("tone-duration").unwrap(),
            &Measure::values("tone-duration", "", [reading]),
            Clock { ppm: 0.0, notation: Notation::Seconds },
        )
        .unwrap()
        .0
        .verdict
    }

    #[test]
    fn the_uncertainty_is_a_guard_band_on_both_sides() {
        assert_eq!(tone_of(0.2589, 0.001, Standing::Solid), Verdict::Pass);
        assert_eq!(tone_of(0.2591, 0.001, Standing::Solid), Verdict::Inconclusive);
        assert_eq!(tone_of(0.2609, 0.001, Standing::Solid), Verdict::Inconclusive);
        assert_eq!(tone_of(0.2611, 0.001, Standing::Solid), Verdict::Fail);
    }

    #[test]
    fn a_limit_is_inclusive_when_the_uncertainty_is_negligible() {
        assert_eq!(tone_of(0.2601, 0.00019, Standing::Solid), Verdict::Pass);
        assert_eq!(tone_of(0.2601, 0.00021, Standing::Solid), Verdict::Inconclusive);
    }

    #[test]
    fn a_cut_can_explain_a_short_element_but_not_a_long_one() {
        assert_eq!(tone_of(0.1, 0.0001, Standing::Cut), Verdict::Inconclusive);
        assert_eq!(tone_of(0.3, 0.0001, Standing::Cut), Verdict::Fail);
    }

    #[test]
    fn what_is_not_a_number_never_passes() {
        assert_eq!(tone_of(f64::NAN, 0.0, Standing::Solid), Verdict::Inconclusive);
    }
}
