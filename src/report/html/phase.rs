//! A beacon's phase over a few bits, against the limits of its deviation.

use plotters::prelude::*;

use super::charts::{ALLOWED, Axes, TRACE, WIDE};
use crate::recognition::measure::PhasePicture;
use crate::units::{Notation, Unit};

pub const CAPTION: &str = "Phase at the end of the preamble. Its flat parts must lie in the green.";
/// Radians to either side.
const REACH: f64 = 1.6;

pub fn draw(picture: &PhasePicture) -> Option<String> {
    let (first, last) = (picture.points.first()?.0, picture.points.last()?.0);
    let bands = picture
        .band
        .iter()
        .flat_map(|band| [1.0, -1.0].map(|side| [(0.0, side * band.start), (last - first, side * band.end)]));
    let points = picture.points.iter().map(|&(time, phase)| (time - first, phase.clamp(-REACH, REACH)));
    let axes = Axes {
        size: (WIDE, 240),
        times: 0.0..last - first,
        notation: Notation::Seconds,
        values: -REACH..REACH,
        unit: Unit::Radians,
    };
    axes.draw_across((1e3, "ms"), |chart| {
        chart.draw_series(bands.map(|corners| Rectangle::new(corners, ALLOWED.filled()))).ok()?;
        chart.draw_series([PathElement::new(Vec::from_iter(points), TRACE)]).ok().map(drop)
    })
}
