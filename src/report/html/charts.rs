//! The envelope, and each element against its tolerance band.

use std::ops::Range;

use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

use crate::analysis::Overview;
use crate::report::{Bounds, Series, Transmission, Verdict};
use crate::units::{Notation, Unit, trimmed};

const MOST_POINTS: usize = 160;
const MOST_FAULTS: usize = 150;
pub const WIDE: u32 = 1000;
pub const HALF: u32 = 490;
const THIRD: u32 = 330;
pub const ALLOWED: RGBColor = RGBColor(196, 235, 208);
const INK: RGBColor = RGBColor(86, 97, 115);
pub const TRACE: RGBColor = RGBColor(38, 84, 140);

pub type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;

pub fn colour(verdict: Verdict) -> RGBColor {
    match verdict {
        Verdict::Pass => TRACE,
        Verdict::Inconclusive => RGBColor(217, 140, 0),
        Verdict::Fail => RGBColor(204, 24, 24),
    }
}

#[derive(Clone)]
pub struct Axes {
    pub size: (u32, u32),
    pub times: Range<f64>,
    pub notation: Notation,
    pub values: Range<f64>,
    pub unit: Unit,
}

impl Axes {
    /// `rest` draws on them. The SVG has no namespace, as it stands inside HTML.
    pub fn draw(self, rest: impl FnOnce(&mut Chart) -> Option<()>) -> Option<String> {
        let scale = if self.notation == Notation::Seconds { (1.0, "s") } else { (1e6, "µs") };
        self.draw_across(scale, rest)
    }

    /// With another factor and unit for what runs from left to right.
    pub fn draw_across(
        self,
        (time_factor, time_unit): (f64, &str),
        rest: impl FnOnce(&mut Chart) -> Option<()>,
    ) -> Option<String> {
        let Self { size, times, values, unit, .. } = self;
        let is_drawable = |range: &Range<f64>| range.end > range.start && (range.end - range.start).is_finite();
        if !is_drawable(&times) || !is_drawable(&values) {
            return None;
        }
        let mut svg = String::new();
        {
            let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
            let (factor, suffix) = unit.scale(values.end.abs().max(values.start.abs()));

            let mut builder = ChartBuilder::on(&area);
            builder
                .margin_top(7)
                .margin_right(28)
                .x_label_area_size(22)
                .y_label_area_size(if suffix.is_empty() && size.0 == THIRD { 48 } else { 78 });
            let mut chart = builder.build_cartesian_2d(times, values).ok()?;
            (chart
                .configure_mesh()
                .disable_mesh()
                .axis_style(INK)
                .label_style(("sans-serif", 14).into_font().color(&INK)))
            .x_labels(size.0 as usize / 80)
            .y_labels(5)
            .x_label_formatter(&|time| format!("{} {time_unit}", trimmed(time * time_factor, 4)))
            .y_label_formatter(&|value| format!("{}{suffix}", trimmed(value * factor, 3)))
            .draw()
            .ok()?;
            rest(&mut chart)?;
            area.present().ok()?;
        }
        Some(svg.replace(r#" xmlns="http://www.w3.org/2000/svg""#, ""))
    }
}

/// A range that holds the values, with some room.
pub fn padded(values: impl Iterator<Item = f64>) -> Range<f64> {
    let (least, most) = values.fold((f64::MAX, f64::MIN), |(least, most), value| (least.min(value), most.max(value)));
    let room = if most > least { 0.18 * (most - least) } else { (0.1 * most.abs()).max(1e-9) };
    least - room..most + room
}

pub fn envelope(overview: &Overview, seconds: f64, notation: Notation, results: &[Transmission]) -> Option<String> {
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
    Axes { size: (WIDE, 130), times: 0.0..seconds, notation, values: bottom..top, unit: Unit::Ratio }.draw(|chart| {
        chart.draw_series([Polygon::new(upper.chain(lower).collect::<Vec<_>>(), TRACE.mix(0.55))]).ok()?;
        let marks = faults
            .iter()
            .map(|&(at, verdict)| PathElement::new([(at, bottom), (at, top)], colour(verdict).stroke_width(2)));
        chart.draw_series(marks).ok().map(drop)
    })
}

/// Each element's value, against the `limit` if it has one.
pub fn over_time(series: &Series, limit: Option<Bounds>, result: &Transmission) -> Option<String> {
    let (points, unit) = (series.thinned(MOST_POINTS), series.unit);
    let values = || points.iter().map(|point| point.value);
    // With no limit to give a scale, the last digits of a steady value would fill the plot.
    let least_span = if unit == Unit::Hertz { 5.0 } else { 0.5 };
    let around = values().next().map(|first| [first - least_span, first + least_span].map(Some));
    let ends = limit.map(|limit| [limit.min, limit.max]).or(around)?;
    let Range { start: least, end: most } = padded(values().chain(ends.into_iter().flatten()));
    let spare = 0.03 * (result.end - result.start);
    let times = result.start - spare..result.end + spare;
    let band = limit.map(|limit| [(times.start, limit.min.unwrap_or(least)), (times.end, limit.max.unwrap_or(most))]);
    Axes { size: (THIRD, 150), times, notation: result.notation(), values: least..most, unit }.draw(|chart| {
        chart.draw_series(band.map(|band| Rectangle::new(band, ALLOWED.filled()))).ok()?;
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
