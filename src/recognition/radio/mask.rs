//! The spectrum against the mask of 80.211, as far as the capture can show it.

use std::ops::Range;

use super::capture::Capture;
use crate::analysis::Estimate;
use crate::analysis::radio::{Trace, distance, overlap, skirt};
use crate::analysis::stats::quantile;
use crate::profile::radio::Bandwidth;
use crate::profile::{Limit, Profile};
use crate::recognition::measure::{Measure, Measures, Reading, Spectrum, SpectrumPoint, Standing};
use crate::units::{Decibels, Hertz, trimmed};

pub const ID: &str = "emission-mask";
const PHRASE: &str = "# Hz from the middle of the emission, the margin to the mask is";
const NO_QUIET: &str = "the capture does not show the band without the signal, so record from before it starts";
const MAYBE_FOREIGN: &str = "it may be another station, so record the transmitter into a dummy load";
/// Traces are taken together until they hold this many frames: two seconds of the key down.
const FEWEST_FRAMES: usize = 90;
/// A cell may be off by this many times what it held without the signal, and by this share of its own level.
const BACKGROUND_DOUBT: f64 = 1.5;
const LEVEL_DOUBT: f64 = 0.05;
/// Its bounds lie at most this factor apart, 6 dB, so that one in the noise still has a finite margin.
const WIDEST_DOUBT: f64 = 4.0;
/// A cell shows the mask if that lies this many times its doubt up. Else only a level this many times the doubt counts.
const SHOWN: f64 = 2.0;
const PLAIN: f64 = 3.0;
/// What this share of the cells have gained alike is static or the receiver's gain control.
const EVERYWHERE: f64 = 0.25;
/// A receiver's mirror image has under this share of the power.
const IMAGE: f64 = 0.0032;
/// Rounding leaves spurs with at most this share of the last bit's amplitude.
const ROUNDING_SPUR: f64 = 0.3;
/// The picture reaches this many bandwidths, and this many times as far as the worst cell.
const PICTURE: (f64, f64) = (3.5, 1.2);

/// The mask as it lies on one transmission. Frequencies are in hertz from the capture's centre.
pub struct Layout<'a> {
    pub bandwidth: &'a Bandwidth,
    pub middle: f64,
    /// A suppressed carrier, which has a limit of its own.
    pub spared: Option<Range<f64>>,
}

/// One cell of one trace. Levels are shares of the mean power.
#[derive(Clone, Copy)]
struct Cell {
    offset: f64,
    level: f64,
    doubt: f64,
    /// `None` within the authorised bandwidth.
    limit: Option<f64>,
    standing: Standing,
}

impl Cell {
    fn is_shown(&self) -> bool {
        self.limit.is_some_and(|limit| SHOWN * self.doubt < limit)
    }

    /// In dB, if the cell says anything.
    fn margin(&self) -> Option<Estimate> {
        let limit = self
            .limit
            .filter(|&limit| self.is_shown() || (self.level > PLAIN * self.doubt && self.level - self.doubt > limit))?;
        let most = self.level * (1.0 + LEVEL_DOUBT) + self.doubt;
        let least = (self.level * (1.0 - LEVEL_DOUBT) - self.doubt).max(most / WIDEST_DOUBT);
        Some(Estimate::between(Decibels::of_power(limit / most).0, Decibels::of_power(limit / least).0))
    }
}

/// The traces of the key down, joined until each has enough frames.
fn joined(traces: &[&Trace]) -> Vec<Trace> {
    let mut all: Vec<Trace> = Vec::new();
    let mut left: usize = traces.iter().filter(|trace| !trace.is_quiet).map(|trace| trace.frames).sum();
    for &trace in traces.iter().filter(|trace| !trace.is_quiet) {
        match all.last_mut().filter(|last| last.frames < FEWEST_FRAMES || left < FEWEST_FRAMES) {
            Some(last) => last.absorb(trace),
            None => all.push(trace.clone()),
        }
        left -= trace.frames;
    }
    all.retain(|trace| trace.power > 0.0);
    all
}

/// `quiet` is the least that each cell held without the signal.
fn cells(capture: &Capture, layout: &Layout, trace: &Trace, quiet: Option<&[f32]>) -> Vec<Cell> {
    let background = |place: usize| quiet.map_or(0.0, |quiet| f64::from(quiet[place])).max(trace.noise);
    let gained = |place: usize| (f64::from(trace.levels[place]) - background(place)).max(0.0);
    let everywhere = quantile((0..trace.levels.len()).map(gained), EVERYWHERE);
    let (steps, lines) = (layout.bandwidth.steps(capture.bench.power), &capture.setting.lines);
    let (image, rounding) = (-lines.end..-lines.start, (ROUNDING_SPUR * capture.bench.step).powi(2));
    let cell = |(place, reach): (usize, Range<f64>)| {
        let (middle, level) = (f64::midpoint(reach.start, reach.end), gained(place) / trace.power);
        let foreign = || trace.neighbours.iter().filter(|own| own.is_foreign);
        let leak: f64 = foreign().map(|own| own.power * skirt(distance(&own.lines, middle))).sum();
        let is_image =
            overlap(&reach, &image) && level < IMAGE && capture.setting.centre().abs() > lines.end - lines.start;
        let is_taken = is_image || foreign().any(|own| overlap(&own.lines, &reach));
        let doubt = (BACKGROUND_DOUBT * background(place) + everywhere + leak + rounding) / trace.power;
        let step = steps.iter().rfind(|(from, _)| distance(&reach, layout.middle) > *from);
        let is_spared = layout.spared.as_ref().is_some_and(|carrier| overlap(carrier, &reach));
        let standing = match () {
            _ if trace.neighbours.iter().any(|own| overlap(&own.lines, &reach)) => Standing::Doubtful(MAYBE_FOREIGN),
            _ if quiet.is_none() => Standing::Doubtful(NO_QUIET),
            _ => Standing::Solid,
        };
        let limit = step.filter(|_| !is_spared).map(|(_, down)| down.power().recip());
        Cell {
            offset: middle - layout.middle,
            level,
            doubt: if is_taken { doubt + level + 1.0 } else { doubt },
            limit,
            standing,
        }
    };
    capture.cells.reaches().enumerate().map(cell).collect()
}

/// The cell with the least margin; one that surely fails comes first.
fn worst(cells: &[Cell]) -> Option<(Cell, Estimate)> {
    let rank = |(cell, margin): &(Cell, Estimate)| {
        let fails = margin.value + margin.slack < 0.0 && cell.standing == Standing::Solid;
        (!fails, margin.value - margin.slack)
    };
    let judged = cells.iter().filter_map(|cell| Some((*cell, cell.margin()?)));
    judged.min_by(|a, b| rank(a).partial_cmp(&rank(b)).unwrap_or(std::cmp::Ordering::Equal))
}

pub fn measure(capture: &Capture, layout: &Layout, profile: &Profile) -> Measures {
    let quiet = capture.traces.iter().filter(|trace| trace.is_quiet).map(|trace| trace.levels.clone());
    let quiet = quiet.reduce(|least, next| least.iter().zip(next).map(|(a, b)| a.min(b)).collect());
    let (mut readings, mut pictured): (Vec<Reading>, Option<(f64, Vec<Cell>)>) = Default::default();
    for trace in joined(&capture.traces) {
        let cells = cells(capture, layout, &trace, quiet.as_deref());
        let worst = worst(&cells);
        readings.extend(worst.map(|(cell, value)| Reading {
            value,
            at: trace.span.start,
            number: cell.offset.abs().round() as usize,
            standing: cell.standing,
        }));
        let margin = worst.map_or(f64::MAX, |(_, margin)| margin.value - margin.slack);
        if pictured.as_ref().is_none_or(|(least, _)| margin < *least) {
            pictured = Some((margin, cells));
        }
    }
    let (Some(own), Some((_, cells))) = (profile.limit(ID), pictured) else { return Measures::default() };
    let is_the_rules = own.min == Some(0.0) && own.max.is_none();
    let limit = is_the_rules.then(|| Limit { clause: layout.bandwidth.mask().clause.clone(), ..own.clone() });
    Measures {
        all: vec![Measure { limit, ..Measure::values(ID, PHRASE, readings) }],
        notes: vec![note(capture, layout, &cells)],
        spectrum: Some(picture(capture, layout, &cells)),
        ..Measures::default()
    }
}

fn rounded(hz: f64) -> String {
    format!("{} kHz", trimmed(hz / 1e3, 1))
}

/// What mask it was, and how much of it could be judged.
fn note(capture: &Capture, layout: &Layout, cells: &[Cell]) -> String {
    let (bandwidth, masked) = (layout.bandwidth, Vec::from_iter(cells.iter().filter(|cell| cell.limit.is_some())));
    let why = bandwidth.note.as_ref().map(|note| format!(" ({note})")).unwrap_or_default();
    let opening = format!("The mask is that of a bandwidth of {}{why}", rounded(bandwidth.hz));
    let shown: Vec<f64> = masked.iter().filter(|cell| cell.is_shown()).map(|cell| cell.offset).collect();
    let [lowest, .., highest] = shown[..] else {
        let cause = if masked.is_empty() { "the sample rate is too low" } else { "there is too much noise" };
        return format!("{opening}, but {cause} to show it.");
    };
    let hidden = 100 * (masked.len() - shown.len()) / masked.len();
    let hidden = (hidden > 0).then(|| format!(" Noise or other signals hide {hidden} % of its points."));
    let far = bandwidth.far_from().filter(|&from| capture.bench.power.is_none() && from < highest.max(-lowest));
    let far = far.map(|from| format!(" Beyond {} it is stricter for over 0.16 W, which takes --power.", rounded(from)));
    let (resolution, [from, to]) = (Hertz(capture.cells.resolution().round()), [lowest, highest].map(rounded));
    let rest: String = hidden.into_iter().chain(far).collect();
    format!("{opening}, judged in {resolution} from {from} to {to} about its middle.{rest}")
}

fn picture(capture: &Capture, layout: &Layout, cells: &[Cell]) -> Spectrum {
    let faulty =
        worst(cells).filter(|(_, margin)| margin.value < margin.slack).map_or(0.0, |(cell, _)| cell.offset.abs());
    let reach = (PICTURE.0 * layout.bandwidth.hz).max(PICTURE.1 * faulty);
    let point = |cell: &Cell| SpectrumPoint {
        offset: cell.offset,
        level: Decibels::of_power(cell.level).0,
        floor: Decibels::of_power(cell.doubt.min(1.0)).0,
    };
    Spectrum {
        resolution: capture.cells.resolution(),
        points: cells.iter().filter(|cell| cell.offset.abs() < reach).map(point).collect(),
        steps: layout.bandwidth.steps(capture.bench.power).into_iter().map(|(from, down)| (from, -down.0)).collect(),
    }
}
