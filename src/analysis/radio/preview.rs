//! A part of the band over the next second or so, in which a new line shows what it belongs to.

use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::waterfall::{self, BINS_PER_POWER, Grid};
use crate::analysis::spectrum::interpolated;
use crate::analysis::stats::mean;
use crate::order::descending;

/// A line fills this many bins to either side, and a narrow signal this many.
pub const LINE: i64 = 2;
pub const NARROW: i64 = 8;
/// A key is down from this share of the most power, and steadily so in frames that have it beside them too.
const KEY_DOWN: f64 = 0.3;
const STEADY: f64 = 0.6;
/// A bin's mean counts from this many deviations over the noise.
const SIGNIFICANT: f64 = 5.0;
/// A pure line has this share of the narrow band around it.
const PURE: f64 = 0.75;
/// Bins that are taken together, and the share of a station's power that they need, to be compared with a line.
const GROUP: usize = 4;
const GROUP_SHARE: f64 = 0.02;

/// Bins are counted as in the whole band.
pub struct Preview {
    pub grid: Grid,
    pub bins: Range<i64>,
    pub frames: Vec<Vec<Complex32>>,
    /// In a bin.
    pub noise: f64,
    /// Each bin's power some time before, if the capture had begun.
    before: Vec<f32>,
}

/// The mean power of some frames in each bin, where it stands over the noise.
pub struct Average {
    first: i64,
    power: Vec<f64>,
}

impl Average {
    pub fn at(&self, bin: i64) -> f64 {
        usize::try_from(bin - self.first).ok().and_then(|at| self.power.get(at)).copied().unwrap_or(0.0)
    }

    pub fn around(&self, bin: i64, reach: i64) -> f64 {
        (bin - reach..=bin + reach).map(|bin| self.at(bin)).sum()
    }

    pub fn is_pure(&self, bin: i64) -> bool {
        self.around(bin, LINE) > PURE * self.around(bin, NARROW)
    }

    /// The strongest peaks within `reach` of a bin, strongest first.
    pub fn peaks(&self, bin: i64, reach: i64) -> Vec<i64> {
        const MOST: usize = 12;
        let is_peak = |&bin: &i64| {
            self.at(bin) > 0.0 && (bin - NARROW / 2..=bin + NARROW / 2).all(|near| self.at(near) <= self.at(bin))
        };
        let mut peaks: Vec<i64> = (bin - reach..=bin + reach).filter(is_peak).collect();
        peaks.sort_by_cached_key(|&own| descending(self.at(own)));
        peaks.truncate(MOST);
        peaks
    }

    /// In bins, with a fraction: the place of a pure line, or else the middle of the power around it.
    pub fn place(&self, bin: i64) -> f64 {
        if self.is_pure(bin) {
            let three = [bin - 1, bin, bin + 1].map(|bin| self.at(bin) as f32);
            return (bin - 1) as f64 + f64::from(interpolated(&three, 1, 1.0).hz);
        }
        let centroid = |near: f64| {
            let bins = near.round() as i64 - NARROW - LINE..=near.round() as i64 + NARROW + LINE;
            let power: f64 = bins.clone().map(|bin| self.at(bin)).sum();
            if power > 0.0 { bins.map(|bin| bin as f64 * self.at(bin)).sum::<f64>() / power } else { near }
        };
        centroid(centroid(bin as f64))
    }
}

/// Whether the key is down in each frame of a trace of power.
pub fn key_down(trace: &[f64]) -> Vec<bool> {
    let most = trace.iter().copied().fold(0.0, f64::max);
    trace.iter().map(|&power| power > KEY_DOWN * most).collect()
}

/// The frames in which it is steadily down; at least one.
pub fn steady(trace: &[f64]) -> Vec<usize> {
    let held: Vec<f64> = trace.windows(3).map(|three| three.iter().copied().fold(f64::MAX, f64::min)).collect();
    let most = held.iter().copied().fold(0.0, f64::max);
    let frames: Vec<usize> =
        (0..held.len()).filter(|&frame| held[frame] >= STEADY * most).map(|frame| frame + 1).collect();
    if frames.is_empty() { vec![0] } else { frames }
}

fn correlation(a: &[f64], b: &[f64]) -> f64 {
    let [mean_a, mean_b] = [a, b].map(|trace| mean(trace.iter().copied()).0);
    let product = |a: &[f64], mean_a: f64, b: &[f64], mean_b: f64| {
        a.iter().zip(b).map(|(a, b)| (a - mean_a) * (b - mean_b)).sum::<f64>()
    };
    product(a, mean_a, b, mean_b)
        / (product(a, mean_a, a, mean_a) * product(b, mean_b, b, mean_b)).sqrt().max(f64::MIN_POSITIVE)
}

impl Preview {
    pub fn new(grid: Grid, hz: Range<f64>, noise: f64, before: Option<&[f32]>) -> Self {
        let bins = grid.bin(hz.start).max(0)..(grid.bin(hz.end) + 1).clamp(1, grid.size as i64);
        let bins = bins.start.min(bins.end - 1)..bins.end;
        let before = before.map(|all| all[bins.start as usize..bins.end as usize].to_vec()).unwrap_or_default();
        Self { grid, bins, frames: Vec::new(), noise, before }
    }

    pub fn add(&mut self, spectrum: &[Complex32]) {
        self.frames.push(waterfall::slice(spectrum, self.bins.start, self.bins.clone().count()).collect());
    }

    /// Of a signal that has just come on, with next to no noise.
    #[cfg(test)]
    pub fn of(signal: impl Fn(f64) -> Complex32) -> Self {
        use crate::analysis::testing::{IQ_RATE, iq};
        let mut waterfall = waterfall::Waterfall::new(IQ_RATE);
        waterfall.push(&Vec::from_iter(iq(0.8, signal).into_iter().flat_map(|z| [z.re, z.im])));
        let mut preview = Self::new(waterfall.grid, -20e3..20e3, 1e-8, None);
        (1..waterfall.frames()).for_each(|frame| preview.add(waterfall.spectrum(frame, Complex32::ZERO)));
        preview
    }

    pub fn bins_in(&self, hz: f64) -> i64 {
        (hz / self.grid.bin_hz).round() as i64
    }

    /// Of a place in bins.
    pub fn hz(&self, place: f64) -> f64 {
        self.grid.hz(0) + place * self.grid.bin_hz
    }

    fn indices(&self, bin: i64, reach: i64) -> Range<usize> {
        let index = |bin: i64| (bin.clamp(self.bins.start, self.bins.end) - self.bins.start) as usize;
        index(bin - reach)..index(bin + reach + 1)
    }

    /// The power around a bin in each frame, with the noise taken off.
    pub fn trace(&self, bin: i64, reach: i64) -> Vec<f64> {
        let indices = self.indices(bin, reach);
        let power = |frame: &Vec<Complex32>| {
            frame[indices.clone()].iter().map(|bin| f64::from(bin.norm_sqr()) - self.noise).sum()
        };
        self.frames.iter().map(power).collect()
    }

    pub fn trace_of(&self, hz: &Range<f64>) -> Vec<f64> {
        self.trace(self.grid.bin(f64::midpoint(hz.start, hz.end)), self.bins_in((hz.end - hz.start) / 2.0))
    }

    /// The most power that some frequencies have in any frame.
    pub fn peak(&self, hz: &Range<f64>) -> f64 {
        self.trace_of(hz).into_iter().fold(f64::MIN_POSITIVE, f64::max) / BINS_PER_POWER
    }

    /// The power that was around a bin before.
    pub fn earlier(&self, bin: i64, reach: i64) -> f64 {
        self.before
            .get(self.indices(bin, reach))
            .unwrap_or_default()
            .iter()
            .map(|&power| f64::from(power) - self.noise)
            .sum()
    }

    pub fn average(&self, frames: &[usize]) -> Average {
        let count = frames.len().max(1) as f64;
        // Frames that overlap are worth about half as many, and few of them have a long tail.
        let least = self.noise * (SIGNIFICANT * (2.0 / count).sqrt() + SIGNIFICANT / count);
        let power = |index: usize| {
            let power = frames.iter().map(|&frame| f64::from(self.frames[frame][index].norm_sqr())).sum::<f64>()
                / count
                - self.noise;
            if power > least { power } else { 0.0 }
        };
        Average { first: self.bins.start, power: (0..self.bins.clone().count()).map(power).collect() }
    }

    /// How closely a `trace` follows this part of the band, or any strong line in it, in the given frames.
    pub fn likeness(&self, trace: &[f64], frames: &[usize]) -> f64 {
        let chosen = |trace: &[f64]| frames.iter().map(|&frame| trace[frame]).collect::<Vec<f64>>();
        let whole = self.trace(self.bins.start, self.bins.end - self.bins.start);
        let least = GROUP_SHARE * whole.iter().sum::<f64>();
        let groups = self.bins.clone().step_by(GROUP / 2).map(|bin| self.trace(bin, LINE));
        let strong = groups.filter(|group| group.iter().sum::<f64>() > least).chain([whole.clone()]);
        strong.map(|group| correlation(&chosen(&group), &chosen(trace))).fold(0.0, f64::max)
    }
}
