//! A recording reduced to what can be compared.

use crate::report::{Point, Report, Transmission};
use crate::units::Unit;

#[derive(Clone, Debug)]
pub struct Sketch {
    pub rate: u32,
    /// How the samples are stored.
    pub layout: String,
    pub seconds: f64,
    pub signals: Vec<Signal>,
}

#[derive(Clone, Debug)]
pub struct Signal {
    pub profile: String,
    pub start: f64,
    pub end: f64,
    pub elements: usize,
    pub text: Option<String>,
    pub quantities: Vec<Quantity>,
}

#[derive(Clone, Debug)]
pub struct Quantity {
    pub id: String,
    pub unit: Unit,
    pub min: f64,
    pub max: f64,
    /// Each element's value. A manifest does not keep these.
    pub points: Vec<Point>,
}

impl Sketch {
    /// From the report on one recording, made with detail.
    pub fn of(report: &Report) -> Self {
        let is_there = |result: &&Transmission| result.check("signal-found").is_none_or(|check| check.reason.is_none());
        let input = &report.files[0];
        Self {
            rate: input.rate,
            layout: format!("{}, {}", input.codec, crate::text::count(input.channels, "channel")),
            seconds: input.seconds(),
            signals: report.results.iter().filter(is_there).map(Signal::of).collect(),
        }
    }
}

impl Signal {
    fn of(result: &Transmission) -> Self {
        let quantities = result.series.iter().map(|series| {
            let values = || series.points.iter().map(|point| point.value);
            let (min, max) = (values().fold(f64::MAX, f64::min), values().fold(f64::MIN, f64::max));
            Quantity { id: series.id.clone(), unit: series.unit, min, max, points: series.points.clone() }
        });
        let faults =
            result.checks.iter().filter(|check| check.found_text.is_some() && check.id != "signal-found").filter_map(
                |check| {
                    let count = check.measured?.max;
                    Some(Quantity {
                        id: format!("{} faults", check.id),
                        unit: Unit::Count,
                        min: count,
                        max: count,
                        points: Vec::new(),
                    })
                },
            );
        Self {
            profile: result.profile.clone(),
            start: result.start,
            end: result.end,
            elements: result.elements,
            // A sweep's direction, and the like, is in the notes.
            text: result.text.clone().or_else(|| Some(result.notes.join(" ")).filter(|notes| !notes.is_empty())),
            quantities: quantities.chain(faults).collect(),
        }
    }
}
