//! The envelope, and each element against its tolerance band.

use std::ops::Range;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::analysis::Overview;
use crate::report::{Check, Series, Transmission, Verdict};
use crate::units::{Unit, trimmed};

const MOST_POINTS: usize = 160;
const MOST_FAULTS: usize = 150;
pub const WIDE: u32 = 1000;
const INK: RGBColor = RGBColor(86, 97, 115);
const TRACE: RGBColor = RGBColor(38, 84, 140);

pub type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

fn colour(verdict: Verdict) -> RGBColor {
    match verdict {
        Verdict::Pass => TRACE,
        Verdict::Inconclusive => RGBColor(217, 140, 0),
        Verdict::Fail => RGBColor(204, 24, 24),
    }
}

/// Axes over time, on which `draw` puts the rest. The SVG has no namespace, as it stands inside HTML.
pub fn with_axes(
    size: (u32, u32),
    times: Range<f64>,
    values: Range<f64>,
    unit: Unit,
    draw: impl FnOnce(&mut Chart) -> Option<()>,
) -> Option<String> {
    let is_drawable = |range: &Range<f64>| range.end > range.start && (range.end - range.start).is_finite();
    if !is_drawable(&times) || !is_drawable(&values) {
        return None;
    }
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        let ((time_factor, time_suffix), (factor, suffix)) =
            (Unit::Seconds.scale(times.end), unit.scale(values.end.abs().max(values.start.abs())));
        let mut builder = ChartBuilder::on(&area);
        builder
            .margin_top(7)
            .margin_right(22)
            .x_label_area_size(22)
            .y_label_area_size(if suffix.is_empty() && size.0 < WIDE { 48 } else { 78 });
        let mut chart = builder.build_cartesian_2d(times, values).ok()?;
        (chart.configure_mesh().disable_mesh().axis_style(INK).label_style(("sans-serif", 14).into_font().color(&INK)))
            .x_labels(size.0 as usize / 80)
            .y_labels(5)
            .x_label_formatter(&|time| format!("{}{time_suffix}", trimmed(time * time_factor, 3)))
            .y_label_formatter(&|value| format!("{}{suffix}", trimmed(value * factor, 3)))
            .draw()
            .ok()?;
        draw(&mut chart)?;
        area.present().ok()?;
    }
    Some(svg.replace(r#" xmlns="http://www.w3.org/2000/svg""#, ""))
}

pub fn envelope(overview: &Overview, seconds: f64, results: &[Transmission]) -> Option<String> {
    let top =
        1.08 * overview.columns.iter().map(|column| f64::from(column.highest.max(-column.lowest))).fold(1e-4, f64::max);
    let bottom =
        if overview.columns.iter().any(|column| f64::from(column.lowest) < -0.2 * top) { -top } else { -0.15 * top };
    let time = |i: usize| ((i as f64 + 0.5) * overview.column_seconds()).min(seconds);
    let upper = overview.columns.iter().enumerate().map(|(i, column)| (time(i), f64::from(column.highest)));
    let lower =
        overview.columns.iter().enumerate().rev().map(|(i, column)| (time(i), f64::from(column.lowest).max(bottom)));
    let points = results
        .iter()
        .flat_map(|result| &result.series)
        .flat_map(|series| &series.points)
        .map(|point| (point.at, point.verdict));
    let checks =
        results.iter().flat_map(|result| &result.checks).filter_map(|check| Some((check.worst_at?, check.verdict)));
    let mut faults: Vec<(f64, Verdict)> = points.chain(checks).filter(|fault| fault.1 != Verdict::Pass).collect();
    faults.sort_by(|a, b| a.1.cmp(&b.1).then(a.0.total_cmp(&b.0)));
    faults.dedup_by_key(|fault| ((fault.0 / seconds * MOST_FAULTS as f64) as usize, fault.1));
    with_axes((WIDE, 130), 0.0..seconds, bottom..top, Unit::Ratio, |chart| {
        chart.draw_series([Polygon::new(upper.chain(lower).collect::<Vec<_>>(), TRACE.mix(0.55))]).ok()?;
        let marks = faults
            .iter()
            .map(|&(at, verdict)| PathElement::new([(at, bottom), (at, top)], colour(verdict).stroke_width(2)));
        chart.draw_series(marks).ok().map(drop)
    })
}

pub fn tolerance(series: &Series, check: &Check, result: &Transmission) -> Option<String> {
    let points = series.thinned(MOST_POINTS);
    let ends = points.iter().map(|point| point.value).chain(check.limit.min).chain(check.limit.max);
    let (least, most) = ends.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));
    let room = if most > least { 0.18 * (most - least) } else { (0.1 * most.abs()).max(1e-9) };
    let (least, most, spare) = (least - room, most + room, 0.03 * (result.end - result.start));
    let times = result.start - spare..result.end + spare;
    with_axes((330, 150), times.clone(), least..most, check.unit, |chart| {
        let band = [(times.start, check.limit.min.unwrap_or(least)), (times.end, check.limit.max.unwrap_or(most))];
        chart.draw_series([Rectangle::new(band, RGBColor(220, 243, 227).filled())]).ok()?;
        let bars = points.iter().filter(|point| point.uncertainty > (most - least) / 60.0).map(|point| {
            let reach = [point.value - point.uncertainty, point.value + point.uncertainty];
            PathElement::new(reach.map(|value| (point.at, value.clamp(least, most))), colour(point.verdict).mix(0.35))
        });
        chart.draw_series(bars).ok()?;
        let size = |verdict: Verdict| if verdict == Verdict::Pass && points.len() > 20 { 2 } else { 3 };
        chart
            .draw_series(
                points.iter().map(|point| {
                    Circle::new((point.at, point.value), size(point.verdict), colour(point.verdict).filled())
                }),
            )
            .ok()
            .map(drop)
    })
}
