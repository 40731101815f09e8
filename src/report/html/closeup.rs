//! The waveform at one fault, with the limit on it.

use plotters::prelude::*;

use super::charts::{ALLOWED, Axes, HALF, TRACE, colour, padded};
use crate::report::{Check, Drawn, Zoom};
use crate::units::{Notation, Unit};

pub fn caption(zoom: &Zoom, check: &Check) -> String {
    let how = match zoom.limit {
        Drawn::End { .. } => "It starts at the dashed line and ends at the solid one, which must lie in the green.",
        Drawn::Level { .. } => "The second tone's peaks must lie in the green.",
        Drawn::Pitch(_) => "The pitch, below, must lie in the green.",
        Drawn::Moment => "The dashed line marks it.",
    };
    format!("{}: {}. {how}", check.id, check.limit_text)
}

pub fn draw(zoom: &Zoom, check: &Check, notation: Notation) -> Option<String> {
    let (at, ink) = (check.worst_at?, colour(check.verdict).stroke_width(2));
    let peak = zoom.waveform.iter().map(|&(_, sample)| f64::from(sample.abs())).fold(1e-4, f64::max);
    let top = 1.15 * if let Drawn::Level { most, .. } = zoom.limit { peak.max(most) } else { peak };
    let within = |time: f64| time.clamp(zoom.start, zoom.end);
    let axes = Axes { size: (HALF, 140), times: zoom.start..zoom.end, notation, values: -top..top, unit: Unit::Ratio };
    let waveform = axes.clone().draw(|chart| {
        let allowed = match zoom.limit {
            Drawn::End { earliest, latest, .. } => {
                vec![[(within(earliest.unwrap_or(at)), -top), (within(latest.unwrap_or(zoom.end)), top)]]
            }
            Drawn::Level { from, to, least, most } => {
                [-1.0, 1.0].map(|side| [(within(from), side * least), (within(to), side * most)]).to_vec()
            }
            _ => Vec::new(),
        };
        chart.draw_series(allowed.into_iter().map(|corners| Rectangle::new(corners, ALLOWED.filled()))).ok()?;
        let trace: Vec<_> = zoom.waveform.iter().map(|&(time, sample)| (time, f64::from(sample))).collect();
        chart.draw_series([PathElement::new(trace, TRACE.mix(0.5))]).ok()?;
        let upright = |time: f64| [(within(time), -top), (within(time), top)];
        chart.draw_series([plotters::element::DashedPathElement::new(upright(at), 5, 4, ink)]).ok()?;
        if let Drawn::End { actual, .. } = zoom.limit {
            chart.draw_series([PathElement::new(upright(actual), ink)]).ok()?;
        }
        Some(())
    })?;
    let Drawn::Pitch(pitches) = &zoom.limit else { return Some(waveform) };
    let values = padded(pitches.iter().map(|pitch| pitch.1).chain(check.limit.min).chain(check.limit.max));
    let band =
        [(zoom.start, check.limit.min.unwrap_or(values.start)), (zoom.end, check.limit.max.unwrap_or(values.end))];
    let pitch = Axes { values, unit: Unit::Hertz, ..axes }.draw(|chart| {
        chart.draw_series([Rectangle::new(band, ALLOWED.filled())]).ok()?;
        chart.draw_series([PathElement::new(pitches.clone(), ink)]).ok().map(drop)
    });
    Some(waveform + &pitch.unwrap_or_default())
}
