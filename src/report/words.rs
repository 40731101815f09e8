//! The sentences and figures that every format of the report shares.

use std::collections::BTreeSet;

use super::{ALLOWANCE, Check, Input, Report, SetAside, Settings, Transmission, Verdict};
use crate::units::{Hertz, Seconds, Unit, trimmed};

pub const CONFIDENCE: &str = "Each ± is set so that noise takes the worst element of a check beyond it about once in \
    10,000 checks. It adds the known biases of the method, and the error of the recorder's clock as given above.";

pub fn decision_rule() -> String {
    format!(
        "A check passes when every element lies inside its limit by at least its uncertainty, and fails when one lies \
         outside by more. Between the two it is inconclusive, with one allowance: where the uncertainty is under {} % \
         of the allowed range (of the limit, if there is only one), an element within its uncertainty of the limit \
         passes.",
        trimmed(100.0 * ALLOWANCE, 2)
    )
}

pub fn settings(settings: &Settings) -> String {
    let all = [
        Some(settings.profile.as_ref().map_or("Every known signal sought".into(), |name| format!("Profile {name}"))),
        Some(match settings.clock_ppm {
            0.0 => "the recorder's clock taken as exact".into(),
            ppm => format!("the recorder's clock within {}", Unit::Ppm.show(ppm)),
        }),
        settings.channel.map(|channel| format!("channel {channel}")),
        settings.stretch.map(|factor| format!("slowed {factor} times")),
        settings.carrier.map(|hz| format!("carrier due on {}", Hertz(hz).on_the_dial())),
        settings.power.map(|watts| format!("mean power {} W", trimmed(watts, 3))),
    ];
    all.into_iter().flatten().collect::<Vec<_>>().join("; ")
}

pub fn tally(report: &Report) -> String {
    let readable = report.files.iter().filter(|file| file.error.is_none());
    let [passed, failed, inconclusive] = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive]
        .map(|verdict| readable.clone().filter(|file| file.verdict == verdict).count());
    let unreadable = report.files.len() - readable.count();
    format!("{passed} passed, {failed} failed, {inconclusive} inconclusive, {unreadable} unreadable")
}

pub fn nothing_found(input: &Input) -> String {
    let heard = input.heard.as_ref().map(|heard| format!(" The recording holds {heard}.")).unwrap_or_default();
    format!("No signal that seatone knows was found.{heard} Name one with --profile to have a faulty one measured.")
}

/// The advice that a report has given, and does not give again.
#[derive(Default)]
pub struct Advice(BTreeSet<String>);

/// A check's reason without its advice.
fn finding(check: &Check) -> Option<String> {
    Some(check.reason.as_ref()?.replace(check.advice.as_deref().unwrap_or_default(), ""))
}

/// Of the checks that decide the verdict, the one that an element breaks first.
pub fn first_fault(result: &Transmission) -> Option<String> {
    let first_at = |check: &Check| {
        let mut points = result.series.iter().filter(|series| series.id == check.id).flat_map(|series| &series.points);
        points.find(|point| point.verdict == check.verdict).map(|point| point.at).or(check.worst_at).unwrap_or(0.0)
    };
    let deciding = result.checks.iter().filter(|check| check.verdict == result.verdict);
    finding(deciding.min_by(|a, b| first_at(a).total_cmp(&first_at(b)))?)
}

/// Why it did not pass, what was noticed, and what was set aside: a sentence or two each.
pub fn remarks(result: &Transmission, given: &mut Advice) -> Vec<String> {
    let moment = |time: f64| result.notation().show(time);
    let aside = |aside: &SetAside| format!("{} from {} to {}", aside.what, moment(aside.start), moment(aside.end));
    let set_aside = result.set_aside.iter().map(aside).reduce(|all, next| format!("{all}; {next}"));
    let reasons = result.checks.iter().filter_map(|check| match &check.advice {
        Some(advice) if !given.0.insert(advice.clone()) => finding(check),
        _ => check.reason.clone(),
    });
    reasons.chain(result.notes.clone()).chain(set_aside.map(|all| format!("Set aside: {all}."))).collect()
}

/// Numbers of one check, all in one multiple of its unit and to the places that its uncertainty supports.
pub struct Figures {
    factor: f64,
    suffix: String,
    places: usize,
}

impl Figures {
    pub fn new(unit: Unit, typical: f64, uncertainty: f64) -> Self {
        let (factor, suffix) = unit.scale(typical);
        let most = match unit {
            Unit::Count => 0.0,
            Unit::Baud | Unit::Seconds if factor == 1.0 => 4.0,
            Unit::Ratio => 3.0,
            _ => 2.0,
        };
        let places = (1.0 - (uncertainty * factor).max(1e-9).log10().ceil()).clamp(0.0, most) as usize;
        Self { factor, suffix, places }
    }

    pub fn of(check: &Check) -> Self {
        let typical = check.limit.max.or(check.limit.min).or(check.measured.map(|measured| measured.max));
        Self::new(check.unit, typical.unwrap_or(1.0), check.uncertainty / 3.0)
    }

    pub fn bare(&self, value: f64) -> String {
        let text = format!("{:.*}", self.places, value * self.factor);
        if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
    }

    pub fn show(&self, value: f64) -> String {
        self.bare(value) + &self.suffix
    }

    /// Rounded up, so that it never reads as none.
    pub fn uncertainty(&self, uncertainty: f64) -> String {
        let step = 10f64.powi(-(self.places as i32)) / self.factor;
        format!("±{}", self.show((uncertainty / step).ceil() * step))
    }

    pub fn range(&self, min: f64, max: f64) -> String {
        if self.bare(min) == self.bare(max) {
            self.show(max)
        } else {
            format!("{} to {}", self.bare(min), self.show(max))
        }
    }
}

/// What a check found and how sure that is.
pub fn measured(check: &Check) -> (String, String) {
    let figures = Figures::of(check);
    match (&check.found_text, check.measured) {
        (Some(text), _) if text.chars().count() > 40 => (text.chars().take(39).chain(['…']).collect(), String::new()),
        (Some(text), _) => (text.clone(), String::new()),
        (None, None) => ("not measured".into(), String::new()),
        (None, Some(range)) if check.uncertainty == 0.0 => (figures.range(range.min, range.max), String::new()),
        (None, Some(range)) => (figures.range(range.min, range.max), figures.uncertainty(check.uncertainty)),
    }
}

pub fn describe(input: &Input) -> String {
    let channels = match input.channels {
        1 => "mono".into(),
        _ if input.codec.ends_with("I and Q") => {
            input.centre_frequency.map(|hz| format!("tuned to {}", Hertz(hz).on_the_dial())).unwrap_or_default()
        }
        all => format!("channel {} of {all}", input.channel),
    };
    let (rate, length) = (Hertz(input.rate.into()).to_string(), Seconds(input.seconds()).to_string());
    [rate, input.codec.clone(), channels, length]
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join(", ")
}

/// " from 0.500 s to 45.500 s"; nothing for a result that is no stretch of audio.
pub fn when(result: &Transmission) -> String {
    if result.end > result.start {
        format!(" from {} to {}", result.notation().show(result.start), result.notation().show(result.end))
    } else {
        String::new()
    }
}
