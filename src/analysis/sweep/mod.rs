//! Swept tones: peaks that glide, and the holes in and between them.

mod chirp;
mod overshoot;

use std::collections::VecDeque;

use super::buffer::SampleBuffer;
use super::spectrum::{Frames, Peak};
use super::stats::{Line, median, quantile};
use super::{Boundary, Edge, Estimate, Sweep};
use chirp::Point;

/// The longest sweep that is followed, in seconds, and so how many samples must be kept.
pub const LONGEST: f64 = 2.5;
/// Frames to either side that tell a steady carrier from a sweep, and the hertz within which it stays.
const LOOKAHEAD: usize = 8;
const STEADY: f32 = 5.0;
/// A carrier has this share of its peak in those frames too, unless a sweep is crossing it.
const CARRIER_ALONE: f32 = 0.7;
/// A sweep covers this many hertz in this many frames, and this share of its travel is in one direction.
const LEAST_SPAN: f64 = 80.0;
const FEWEST_FRAMES: usize = 4;
const ONE_WAY: f64 = 0.6;
/// A chain ends after this many frames without a point, or this many points that lie off it.
const LONGEST_BREAK: f64 = 4.5;
const MOST_STRAYS: usize = 2;
/// The second point lies within this many hertz and frames of the first.
const FIRST_STEP: (f64, f64) = (260.0, 2.5);
/// A later one lies off the line by at most this many hertz and this share of the step.
const LEEWAY: (f64, f64) = (55.0, 0.3);
/// A peak with this share of the strongest is its fundamental, if this many hertz a harmonic or nearer.
const FUNDAMENTAL: (f32, f32) = (0.3, 20.0);
/// The strongest may be one of these harmonics.
const HARMONICS: [f32; 3] = [2.0, 3.0, 4.0];
/// How far off, in hertz, one frame's peak may be.
const PEAK_SLACK: f64 = 25.0;
/// A peak has at least this many times the mean power of the noise in a bin.
const VISIBLE: f32 = 16.0;
/// The band is silent where nothing has this share of the level that the sweep has nearby. A room's nulls are shallower.
const SILENT: f32 = 0.16;
/// Where only noise is seen, it is enough that noise cannot hide this share.
const SILENT_IN_NOISE: f32 = 0.3;
/// Seconds of frames that are remembered, to find holes in.
const MEMORY: f64 = 2.0 * LONGEST + 1.0;
/// Twice the noise bandwidth, in hertz, that the signal-to-noise ratio counts.
const NOISE_RATE: f32 = 6000.0;

#[derive(Default)]
pub struct SweepFinder {
    chain: Vec<Point>,
    /// Points that did not continue the chain: noise, or the start of the next.
    strays: Vec<Point>,
    /// Each recent frame's time, and the greatest amplitude that a moving tone can have had in it.
    ceilings: VecDeque<(f64, f32)>,
    last_end: f64,
    /// The chain began where the one before turned round.
    has_turned: bool,
}

impl SweepFinder {
    /// Takes the frame at `index`, which has [`LOOKAHEAD`] frames on either side.
    pub fn push(&mut self, buffer: &SampleBuffer, frames: Frames, index: usize, out: &mut Vec<Sweep>) {
        let (frame, time) = (&frames.all[index], frames.time(index));
        let around = [index - LOOKAHEAD, index + LOOKAHEAD / 2, index + LOOKAHEAD].map(|index| &frames.all[index]);
        let stays = |peak: &Peak, share: f32| {
            let is_same =
                |other: &Peak| (other.hz - peak.hz).abs() < STEADY && other.amplitude > share * peak.amplitude;
            around.iter().filter(|other| other.peaks().any(is_same)).count()
        };
        let moving = frame.peaks().filter(|peak| stays(peak, 0.0) + 1 < around.len());
        let hidden = (VISIBLE * frame.noise_in_bin(frames.size)).sqrt() * SILENT / SILENT_IN_NOISE;
        let no_carrier = frame.peaks().filter(|peak| stays(peak, CARRIER_ALONE) < around.len());
        let ceiling = no_carrier.chain(&frame.hump).map(|peak| peak.amplitude).fold(hidden, f32::max);
        self.ceilings.push_back((time, ceiling));
        if self.ceilings.front().is_some_and(|&(oldest, _)| time - oldest > MEMORY) {
            self.ceilings.pop_front();
        }
        if let Some(peak) = fundamental(moving) {
            let snr = 10.0 * (peak.amplitude.powi(2) / 2.0 / (frame.noise * NOISE_RATE / buffer.rate as f32)).log10();
            self.follow(Point { time, hz: peak.hz.into(), amplitude: peak.amplitude, snr }, frames.step);
        }
        let (Some(first), Some(last)) = (self.chain.first(), self.chain.last()) else { return };
        if self.strays.len() >= MOST_STRAYS
            || time - last.time > LONGEST_BREAK * frames.step
            || time - first.time > LONGEST
        {
            let chain = std::mem::take(&mut self.chain);
            self.close(buffer, &chain, false, frames.step, out);
            std::mem::take(&mut self.strays).into_iter().for_each(|point| self.follow(point, frames.step));
        } else if let Some(turn) = turn(&self.chain) {
            let rest = self.chain[turn..].to_vec();
            let chain = std::mem::replace(&mut self.chain, rest);
            self.close(buffer, &chain[..=turn], true, frames.step, out);
        }
    }

    fn close(&mut self, buffer: &SampleBuffer, chain: &[Point], turns: bool, step: f64, out: &mut Vec<Sweep>) {
        let turns = [std::mem::replace(&mut self.has_turned, turns), turns];
        out.extend(measure(buffer, chain, turns, step).map(|sweep| self.with_holes(sweep, chain)));
    }

    fn follow(&mut self, point: Point, step: f64) {
        let continues = match self.chain[..] {
            [] => true,
            [only] => (point.hz - only.hz).abs() < FIRST_STEP.0 && point.time - only.time < FIRST_STEP.1 * step,
            [.., last] => {
                let recent = &self.chain[self.chain.len().saturating_sub(FEWEST_FRAMES)..];
                let line = Line::fit(recent.iter().map(|point| (point.time, point.hz, 1.0)));
                let leeway = LEEWAY.0 + LEEWAY.1 * (line.slope * (point.time - last.time)).abs();
                (point.hz - line.at(point.time)).abs() < leeway
            }
        };
        if continues {
            self.chain.push(point);
            self.strays.clear();
        } else if self.chain.len() <= 2 {
            self.chain.remove(0);
            self.follow(point, step);
        } else {
            self.strays.push(point);
        }
    }

    fn with_holes(&mut self, sweep: Sweep, chain: &[Point]) -> Sweep {
        let level_near = |time: f64| {
            let next = chain.partition_point(|point| point.time < time);
            let near = &chain[next.saturating_sub(FEWEST_FRAMES)..(next + FEWEST_FRAMES).min(chain.len())];
            quantile(near.iter().map(|point| point.amplitude.into()), 0.5) as f32
        };
        let hole = |from: f64, to: f64| {
            let mut within = self.ceilings.iter().filter(|(time, _)| (from..to).contains(time));
            within.find(|&&(time, ceiling)| ceiling < SILENT * level_near(time)).map(|&(time, _)| time)
        };
        let (hole, hole_before) = (hole(sweep.from(), sweep.to()), hole(self.last_end, sweep.from()));
        self.last_end = sweep.to();
        Sweep { hole, hole_before, ..sweep }
    }

    /// When the sweep that is being followed began.
    pub fn unfinished(&self) -> Option<f64> {
        self.chain.first().map(|point| point.time)
    }
}

/// Where a chain has turned round smoothly, and come back far enough for that to be sure.
fn turn(chain: &[Point]) -> Option<usize> {
    let (first, last) = (chain.first()?, chain.last()?);
    let away = |place: &usize| (chain[*place].hz - first.hz).abs();
    let turn = (0..chain.len()).max_by(|a, b| away(a).total_cmp(&away(b)))?;
    (away(&turn) > LEAST_SPAN && (chain[turn].hz - last.hz).abs() > LEAST_SPAN && chain.len() - turn > 2)
        .then_some(turn)
}

/// The strongest of the peaks, or the one that it is a harmonic of.
fn fundamental<'a>(peaks: impl Iterator<Item = &'a Peak> + Clone) -> Option<Peak> {
    let strongest = peaks.clone().next()?;
    let is_root = |peak: &&Peak| {
        let is_harmonic = |number: f32| (peak.hz * number - strongest.hz).abs() < FUNDAMENTAL.1 * number;
        peak.amplitude > FUNDAMENTAL.0 * strongest.amplitude && HARMONICS.into_iter().any(is_harmonic)
    };
    Some(*peaks.filter(is_root).min_by(|a, b| a.hz.total_cmp(&b.hz)).unwrap_or(strongest))
}

/// At an end that `turns` smoothly there is no edge to find, and the frame has the pitch.
fn measure(buffer: &SampleBuffer, chain: &[Point], turns: [bool; 2], step: f64) -> Option<Sweep> {
    let (first, last) = (chain.first()?, chain.last()?);
    let travel: f64 = chain.windows(2).map(|pair| (pair[1].hz - pair[0].hz).abs()).sum();
    let span = last.hz - first.hz;
    if chain.len() < FEWEST_FRAMES || span.abs() < LEAST_SPAN || span.abs() < ONE_WAY * travel {
        return None;
    }
    let reversed: Vec<Point> = chain.iter().rev().copied().collect();
    let end_of = |points: &[Point], end: usize| match turns[end] {
        true => (
            Edge { at: Estimate::exact(points[0].time).with_slack(step), boundary: Boundary::Faded },
            Estimate::exact(points[0].hz).with_slack(PEAK_SLACK),
        ),
        false => chirp::end_of(buffer, points, [-1.0, 1.0][end], step),
    };
    let ((start, opening), (end, closing)) = (end_of(chain, 0), end_of(&reversed, 1));
    let is_downward = span < 0.0;
    let (mut lowest, mut highest) = if is_downward { (closing, opening) } else { (opening, closing) };
    let level = median(chain.iter().map(|point| point.amplitude.into())) as f32;
    // A sweep that overshoots and turns back has its extreme inside.
    for point in chain[1..chain.len() - 1].iter().filter(|point| point.amplitude > level / 2.0) {
        if point.hz > highest.value + PEAK_SLACK {
            highest = Estimate::exact(point.hz).with_slack(PEAK_SLACK);
        } else if point.hz < lowest.value - PEAK_SLACK {
            lowest = Estimate::exact(point.hz).with_slack(PEAK_SLACK);
        }
    }
    let snr = median(chain.iter().map(|point| point.snr.into())) as f32;
    let overshoot = [(start, opening, -1.0), (end, closing, 1.0)].map(|(edge, hz, outward)| {
        overshoot::beyond(buffer, edge.at.value, outward, hz.value, span / (last.time - first.time), level)
    });
    let sweep =
        Sweep { start, end, lowest, highest, overshoot, is_downward, level, snr, hole: None, hole_before: None };
    (sweep.seconds() > 0.0).then_some(sweep)
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    fn swept(gain: impl Fn(f64) -> f64) -> Vec<crate::analysis::Sweep> {
        let shape = |time: f64| (1500.0 - 1000.0 * (2.5 * time).fract(), gate(time, 0.4, 2.0) * gain(time));
        findings(&noisy(oscillator(2.5, shape), 35.0)).sweeps
    }

    #[test]
    fn each_sweep_is_measured_to_its_ends() {
        let sweeps = swept(|_| 1.0);
        assert_eq!(sweeps.len(), 4);
        for sweep in sweeps {
            assert!(
                (sweep.highest.value - 1500.0).abs() < 3.0 && (sweep.lowest.value - 500.0).abs() < 3.0,
                "{sweep:?}"
            );
            assert!(sweep.is_downward && sweep.hole.is_none() && (sweep.seconds() - 0.4).abs() < 0.001, "{sweep:?}");
        }
    }

    #[test]
    fn a_dropout_is_a_hole() {
        let holes: Vec<f64> = swept(|time| 1.0 - gate(time, 1.0, 1.04)).iter().filter_map(|sweep| sweep.hole).collect();
        assert!(matches!(holes[..], [at] if (1.0..1.04).contains(&at)), "{holes:?}");
    }
}
