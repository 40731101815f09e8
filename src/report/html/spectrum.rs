//! The spectrum against its mask.

use plotters::prelude::*;

use super::charts::{ALLOWED, Axes, TRACE, WIDE, colour};
use crate::recognition::measure::Spectrum;
use crate::report::Verdict;
use crate::units::{Notation, Unit};

/// In dB: the top of the picture, and how far it reaches under the mask's last step.
const TOP: f64 = 5.0;
const UNDER_THE_MASK: f64 = 35.0;
const HIDDEN: RGBColor = RGBColor(150, 150, 150);

pub fn caption(spectrum: &Spectrum) -> String {
    format!(
        "Spectrum in {:.0} Hz, against the power of the whole signal. It must stay in the green; what lies under the grey cannot be seen.",
        spectrum.resolution
    )
}

pub fn draw(spectrum: &Spectrum) -> Option<String> {
    let (first, last) = (spectrum.points.first()?.offset, spectrum.points.last()?.offset);
    let bottom = spectrum.steps.iter().map(|step| step.1).fold(0.0, f64::min) - UNDER_THE_MASK;
    // Each step as a block from where the next one starts, on both sides.
    let tops = [TOP].into_iter().chain(spectrum.steps.iter().map(|step| step.1));
    let starts: Vec<f64> =
        [0.0].into_iter().chain(spectrum.steps.iter().map(|step| step.0)).chain([f64::MAX]).collect();
    let blocks = tops.zip(starts.windows(2)).flat_map(|(top, span)| {
        [-1.0, 1.0]
            .map(|side| [((side * span[0]).clamp(first, last), bottom), ((side * span[1]).clamp(first, last), top)])
    });
    let line = |of: &dyn Fn(usize) -> f64| {
        Vec::from_iter((0..spectrum.points.len()).map(|at| (spectrum.points[at].offset, of(at).clamp(bottom, TOP))))
    };
    let limit = |offset: f64| {
        spectrum.steps.iter().rfind(|step| offset.abs() - spectrum.resolution > step.0).map_or(TOP, |step| step.1)
    };
    let over = spectrum.points.iter().filter(|point| point.level > limit(point.offset).max(point.floor));
    let axes = Axes {
        size: (WIDE, 240),
        times: first..last,
        notation: Notation::Seconds,
        values: bottom..TOP,
        unit: Unit::Decibels,
    };
    axes.draw_across((1e-3, "kHz"), |chart| {
        chart.draw_series(blocks.map(|corners| Rectangle::new(corners, ALLOWED.filled()))).ok()?;
        chart.draw_series([PathElement::new(line(&|at| spectrum.points[at].floor), HIDDEN)]).ok()?;
        chart.draw_series([PathElement::new(line(&|at| spectrum.points[at].level), TRACE)]).ok()?;
        let marks =
            over.map(|point| Circle::new((point.offset, point.level.min(TOP)), 2, colour(Verdict::Fail).filled()));
        chart.draw_series(marks).ok().map(drop)
    })
}
