//! Takes a beacon's burst out of the waterfall whole. It is too short and too wide for a station's receiver.

use std::collections::VecDeque;
use std::ops::Range;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use super::scanner::Line;
use super::waterfall::{Waterfall, slice};
use crate::analysis::beacon::{Baseband, Burst};

/// The bins that are transformed back, and the hertz to either side that they pass: to read a burst, and to measure it.
const NARROW: (usize, f64) = (320, 2500.0);
const WIDE: (usize, f64) = (9600, 60e3);
/// The outer share of that, in which the filter closes.
const SLOPE: f64 = 0.08;
/// Seconds around a burst in which weaker lines are its own; far from it, those under this share of its power.
const SKIRT: f64 = 0.05;
const BY_PRODUCT: f64 = 1e-3;

/// A line is new if so many scans had none within this many hertz with this share of its power. Of those, the strongest
/// few are tried.
const NEW: (usize, f64, f64) = (6, 150.0, 0.1);
const MOST_TRIED: usize = 2;

#[derive(Default)]
pub struct Catcher {
    /// The last burst's time, and its line.
    last: Option<(Range<f64>, Line)>,
    /// The lines of the last scans, the oldest first.
    recent: VecDeque<Vec<Line>>,
}

fn extract(
    waterfall: &mut Waterfall,
    spike: Complex32,
    hz: f64,
    frames: Range<i64>,
    (size, reach): (usize, f64),
) -> Baseband {
    let (grid, fft) = (waterfall.grid, FftPlanner::new().plan_fft_inverse(size));
    let (middle, half) = (grid.bin(hz), size / 2);
    let gain = |place: usize| {
        let inside = (1.0 - (place as f64 - half as f64).abs() * grid.bin_hz / reach) / SLOPE;
        (0.5 - 0.5 * (std::f64::consts::PI * inside.clamp(0.0, 1.0)).cos()) as f32
    };
    let (gains, mut samples) =
        (Vec::from_iter((0..size).map(gain)), vec![Complex32::ZERO; (frames.clone().count() + 1) * half]);
    for (frame, first) in frames.clone().zip((0..).step_by(half)) {
        // A shift by whole bins turns half a cycle in each hop for each bin, and the Hann windows add up to two.
        let scale = if ((middle - grid.size as i64 / 2) * (frame - 1)) % 2 == 0 { 0.5 } else { -0.5 };
        let bins = slice(waterfall.spectrum(frame, spike), middle - half as i64, size);
        let mut bins: Vec<Complex32> = bins.zip(&gains).map(|(bin, gain)| bin * gain * scale).collect();
        bins.rotate_left(half);
        fft.process(&mut bins);
        samples[first..].iter_mut().zip(bins).for_each(|(sum, z)| *sum += z);
    }
    // The first and the last half frame have only one window.
    samples.truncate(samples.len() - half);
    samples.drain(..half);
    let (hz, flat) = (grid.hz(middle), reach * (1.0 - SLOPE));
    Baseband {
        samples,
        origin: grid.time(frames.start),
        rate: size as f64 * grid.bin_hz,
        hz,
        band: (hz - flat).max(grid.hz(0))..(hz + flat).min(grid.hz(grid.size as i64)),
        recorded: 0.0..waterfall.taken as f64 / (grid.size as f64 * grid.bin_hz),
    }
}

impl Catcher {
    /// Whether a line that was seen from this `time` on belongs to the last burst.
    pub fn explains(&self, line: Line, time: f64) -> bool {
        self.last.as_ref().is_some_and(|(span, own)| {
            let is_near = (line.hz - own.hz).abs() < WIDE.1;
            time < span.end + SKIRT && (is_near || line.power < BY_PRODUCT * own.power)
        })
    }

    /// The bursts in these `frames` whose carriers are among the `lines` of a scan, which starts at `time`.
    pub fn bursts(
        &mut self,
        waterfall: &mut Waterfall,
        spike: Complex32,
        lines: &[Line],
        time: f64,
        frames: Range<i64>,
    ) -> Vec<Burst> {
        let is_new = |line: &&Line| {
            !self.recent.iter().flatten().any(|old| (old.hz - line.hz).abs() < NEW.1 && old.power > NEW.2 * line.power)
        };
        let strongest = lines.first().map_or(0.0, |line| line.power);
        let new = Vec::from_iter(
            lines.iter().filter(|line| line.power > BY_PRODUCT * strongest).filter(is_new).take(MOST_TRIED).copied(),
        );
        self.recent.push_back(lines.into());
        self.recent.drain(..self.recent.len().saturating_sub(NEW.0));
        let catch = |line: Line| {
            // Another beacon may start as the last one ends.
            let is_sideband = self.explains(line, time)
                && self.last.as_ref().is_some_and(|(_, last)| line.power < NEW.2 * last.power);
            if is_sideband { None } else { self.catch(waterfall, spike, line, frames.clone()) }
        };
        new.into_iter().filter_map(catch).collect()
    }

    fn catch(&mut self, waterfall: &mut Waterfall, spike: Complex32, line: Line, frames: Range<i64>) -> Option<Burst> {
        let mut narrow = extract(waterfall, spike, line.hz, frames.clone(), NARROW);
        let (frame, line) = (narrow.frame()?, Line { hz: narrow.hz, ..line });
        if self
            .last
            .as_ref()
            .is_some_and(|(span, own)| span.contains(&frame.start) && (own.hz - line.hz).abs() < WIDE.1)
        {
            return None;
        }
        let burst = extract(waterfall, spike, line.hz, frames, WIDE).burst(frame);
        let power = burst.radio.as_ref().map_or(line.power, |radio| radio.envelope.power);
        self.last = Some((burst.span.clone(), Line { power, ..line }));
        Some(burst)
    }
}
