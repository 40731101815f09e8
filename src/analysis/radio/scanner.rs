//! Watches the whole band for lines that stand out of the noise, and remembers what it held before.

use std::collections::VecDeque;

use rustfft::num_complex::Complex32;

use super::waterfall::{BINS_PER_POWER, Grid};
use crate::analysis::stats::median;
use crate::order::descending;

/// Spectra in a scan, and scans in one memory of the band.
pub const SPECTRA: usize = 4;
const SCANS_A_MEMORY: usize = 3;
const MEMORIES: usize = 4;
/// The noise is taken in zones of this many bins, from the quietest within this many zones. A wide signal fills its own.
const ZONE: usize = 256;
const ZONE_REACH: usize = 3;
/// But a zone has at least this share of its own median, or a receiver's stopband would set the floor of its passband.
const OWN_SHARE: f64 = 0.45;
/// The median of a scan's noise is this share of its mean.
const MEDIAN_SHARE: f64 = 0.918;
/// A line stands out if its mean over this many bins to either side is this many times the noise. Noise gets there about
/// once in a day of a 2.4 MHz band. The second is for frequency-shift keying.
const STANDING_OUT: [(usize, f64); 2] = [(1, 6.0), (5, 3.0)];
/// It is the strongest within this many bins.
const PEAK_REACH: usize = 12;
/// Lines under this share of the strongest one's power are the capture's own rounding and spurs.
const DYNAMIC_RANGE: f64 = 1e-7;
const SILENCE: f32 = 1e-22;

#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub hz: f64,
    pub power: f64,
}

/// The mean power in each bin over some frames.
pub struct Memory {
    pub frames: std::ops::Range<i64>,
    pub power: Vec<f32>,
}

pub struct Scanner {
    grid: Grid,
    power: Vec<f32>,
    count: usize,
    /// For each zone, the noise in a bin.
    floors: Vec<f64>,
    forming: (usize, Memory),
    /// The oldest first.
    pub memories: VecDeque<Memory>,
}

impl Scanner {
    pub fn new(grid: Grid) -> Self {
        let forming = (0, Memory { frames: 0..0, power: vec![0.0; grid.size] });
        Self { grid, power: vec![0.0; grid.size], count: 0, floors: vec![0.0], forming, memories: VecDeque::new() }
    }

    /// The power that noise puts in a bin there.
    pub fn noise(&self, hz: f64) -> f64 {
        self.floors[(self.grid.bin(hz).max(0) as usize / ZONE).min(self.floors.len() - 1)]
    }

    /// The power of a line there in the last scan, with its noise.
    pub fn level(&self, hz: f64) -> f64 {
        usize::try_from(self.grid.bin(hz))
            .ok()
            .filter(|&bin| bin < self.power.len())
            .map_or(0.0, |bin| self.mean(bin, STANDING_OUT[1].0))
    }

    pub fn add(&mut self, spectrum: &[Complex32]) {
        if self.count == 0 {
            self.power.fill(0.0);
        }
        self.power.iter_mut().zip(spectrum).for_each(|(sum, bin)| *sum += bin.norm_sqr());
        self.count += 1;
    }

    /// The lines in the spectra that were added since the last scan, strongest first. They end before frame `until`.
    pub fn scan(&mut self, until: i64) -> Vec<Line> {
        let count = std::mem::take(&mut self.count);
        if count == 0 {
            return Vec::new();
        }
        self.power.iter_mut().for_each(|sum| *sum = *sum / count as f32 + SILENCE);
        let own: Vec<f64> = self
            .power
            .chunks(ZONE)
            .map(|zone| median(zone.iter().step_by(2).map(|&power| power.into())) / MEDIAN_SHARE)
            .collect();
        let floor = |zone: usize| {
            let near = &own[zone.saturating_sub(ZONE_REACH)..(zone + ZONE_REACH + 1).min(own.len())];
            near.iter().copied().fold(f64::MAX, f64::min).max(OWN_SHARE * own[zone])
        };
        self.floors = (0..own.len()).map(floor).collect();
        // Fewer spectra scatter more.
        let lines = if count == SPECTRA { self.lines(&own) } else { Vec::new() };
        self.remember(until);
        lines
    }

    fn mean(&self, bin: usize, reach: usize) -> f64 {
        let near = &self.power[bin.saturating_sub(reach)..(bin + reach + 1).min(self.power.len())];
        f64::from(near.iter().sum::<f32>()) / (2 * reach + 1) as f64
    }

    /// `medians` has each zone's own.
    fn lines(&self, medians: &[f64]) -> Vec<Line> {
        let mut lines = Vec::new();
        for (bin, &power) in self.power.iter().enumerate() {
            // Where the zone holds only noise, its own median is the fairer floor.
            let (lowest, own) = (self.floors[bin / ZONE], medians[bin / ZONE]);
            let noise = if own < 2.0 * lowest { own } else { lowest };
            if f64::from(power) < STANDING_OUT[1].1 * noise
                || !STANDING_OUT.iter().any(|&(reach, factor)| self.mean(bin, reach) > factor * noise)
            {
                continue;
            }
            let near = &self.power[bin.saturating_sub(PEAK_REACH)..(bin + PEAK_REACH + 1).min(self.power.len())];
            if near.iter().all(|&other| other <= power) {
                let reach = STANDING_OUT[1].0;
                let power = (self.mean(bin, reach) - noise) * (2 * reach + 1) as f64 / BINS_PER_POWER;
                lines.push(Line { hz: self.grid.hz(bin as i64), power });
            }
        }
        lines.sort_by_cached_key(|own| descending(own.power));
        let least = lines.first().map_or(0.0, |strongest| DYNAMIC_RANGE * strongest.power);
        lines.retain(|line| line.power > least);
        lines
    }

    fn remember(&mut self, until: i64) {
        let (scans, memory) = &mut self.forming;
        memory.power.iter_mut().zip(&self.power).for_each(|(sum, power)| *sum += power / SCANS_A_MEMORY as f32);
        (*scans, memory.frames.end) = (*scans + 1, until);
        if *scans == SCANS_A_MEMORY {
            let next = Memory { frames: until..until, power: vec![0.0; self.grid.size] };
            self.memories.push_back(std::mem::replace(&mut self.forming, (0, next)).1);
            self.memories.drain(..self.memories.len().saturating_sub(MEMORIES));
        }
    }
}
