//! A recognised transmission as the report gives it: judged, and with its values for pictures and comparisons.

use super::Options;
use crate::analysis::{Boundary, Estimate, Sound};
use crate::recognition::Recognised;
use crate::report::{Point, Series, SetAside, Transmission, Verdict};
use crate::units::{DB_PER_NEPER, Decibels, Notation, Unit};
use crate::verdict;

/// Points kept of each series when detail is wanted, and pulses kept of a radar reply.
const MOST_POINTS: usize = 4000;
const MOST_PULSES: usize = 100;
/// Standard deviations in the uncertainty of a value that no limit applies to.
const DEVIATIONS: f64 = 5.0;

/// `trigger` is when the radar sent its pulse, if that is known.
pub fn transmission(own: Recognised, trigger: Option<f64>, options: &Options) -> Transmission {
    let (mut checks, mut series) = (vec![verdict::signal_found(&own.profile, None)], Vec::new());
    let clock = verdict::Clock { ppm: options.clock_ppm, notation: Notation::of_length(own.end - own.start) };
    for (check, values) in verdict::checks(&own.profile, &own.measures.all, clock) {
        checks.push(check);
        if options.keeps_detail && !values.points.is_empty() {
            series.push(Series { points: values.thinned(MOST_POINTS), ..values });
        }
    }
    if options.keeps_detail {
        series.extend(plain_series(&own.elements));
    }
    let real = |time: f64| (time - trigger.unwrap_or(own.start)) / options.stretch.unwrap_or(1.0);
    let pulses = own.elements.iter().take(if own.profile.kind().is_radar() { MOST_PULSES } else { 0 });
    Transmission {
        text: own.measures.said.as_ref().map(|said| said.text.clone()),
        said: own.measures.said,
        notes: own.measures.notes,
        radio_frequency: own.measures.radio_frequency.map(|hz| hz.0),
        spectrum: own.measures.spectrum.filter(|_| options.keeps_samples),
        phase: own.measures.phase.filter(|_| options.keeps_samples),
        set_aside: own.set_aside.into_iter().map(|(what, start, end)| SetAside { what, start, end }).collect(),
        elements: own.elements.len(),
        series,
        pulses: pulses.map(|pulse| (real(pulse.from()), real(pulse.to()))).collect(),
        ..Transmission::new(own.profile.name(), own.start, own.end, checks)
    }
}

/// What every element has, whether or not a limit applies to it.
fn plain_series(elements: &[Sound]) -> Vec<Series> {
    let level = |element: &Sound| {
        Estimate::new(Decibels::of_amplitude(element.level.into()).0, DB_PER_NEPER * f64::from(element.level_sigma))
    };
    let series = |id: &str, unit: Unit, value: &dyn Fn(usize, &Sound) -> Option<Estimate>| {
        let point = |(i, element): (usize, &Sound)| {
            let value = value(i, element).filter(|_| !element.has(Boundary::Cut))?;
            Some(Point {
                at: element.from(),
                number: i + 1,
                value: value.value,
                uncertainty: DEVIATIONS * value.sigma + value.slack,
                verdict: Verdict::Pass,
            })
        };
        let whole = Series { id: id.into(), unit, points: elements.iter().enumerate().filter_map(point).collect() };
        Series { points: whole.thinned(MOST_POINTS), ..whole }
    };
    let all = [
        series("length", Unit::Seconds, &|_, element| Some(element.length())),
        series("gap", Unit::Seconds, &|i, element| elements.get(i + 1).map(|next| element.gap_to(next))),
        series("frequency", Unit::Hertz, &|_, element| Some(element.pitch.mean).filter(|hz| hz.value > 0.0)),
        series("level", Unit::Decibels, &|_, element| Some(level(element))),
    ];
    all.into_iter().filter(|series| !series.points.is_empty()).collect()
}
