//! What a spectrum analyser would show around one station: the mean power in 100 Hz, over the whole capture.

use std::ops::Range;

use super::waterfall::{BINS_PER_POWER, Grid};

/// Each cell has its own power out to this many hertz. Beyond, it has the most of a span this share of its offset wide.
const NEAR: f64 = 26_000.0;
const FAR_WIDTH: f64 = 0.01;
/// A pair of bins holds a line if it has this many times the power of the pairs two away.
const LINE: f32 = 20.0;
/// A cell takes in this many bins, two pairs; and a line may add to it from this many beyond its middle.
const CELL_BINS: f64 = 4.0;
const REACH_BINS: f64 = 3.0;

/// Another station that was on the air.
#[derive(Clone, Debug)]
pub struct Neighbour {
    pub lines: Range<f64>,
    pub power: f64,
    /// It cannot be a parasitic oscillation of this one.
    pub is_foreign: bool,
}

#[derive(Clone, Debug)]
pub struct Trace {
    pub span: Range<f64>,
    /// The frames that it is the mean of: those in which the key was down, or with `is_quiet` those long without.
    pub frames: usize,
    pub is_quiet: bool,
    /// The station's mean power, and that of noise in a cell.
    pub power: f64,
    pub noise: f64,
    /// For each of the station's [`Cells`].
    pub levels: Vec<f32>,
    pub neighbours: Vec<Neighbour>,
}

impl Trace {
    /// Takes in a later one.
    pub fn absorb(&mut self, other: &Self) {
        let share = other.frames as f64 / (self.frames + other.frames) as f64;
        self.levels.iter_mut().zip(&other.levels).for_each(|(own, other)| *own += share as f32 * (other - *own));
        self.power += share * (other.power - self.power);
        (self.span.end, self.frames, self.noise) =
            (other.span.end, self.frames + other.frames, self.noise.max(other.noise));
        let is_new = |new: &&Neighbour| {
            self.neighbours.iter().all(|known| known.lines != new.lines || (new.is_foreign && !known.is_foreign))
        };
        let new: Vec<Neighbour> = other.neighbours.iter().filter(is_new).cloned().collect();
        self.neighbours.extend(new);
    }
}

/// The cells of one station's traces, from the lowest up, as spans of pairs of bins.
#[derive(Clone, Debug)]
pub struct Cells {
    grid: Grid,
    spans: Vec<Range<usize>>,
}

impl Cells {
    pub fn new(grid: Grid, centre: f64) -> Self {
        let mut cells = Self { grid, spans: Vec::new() };
        let mut first = 2;
        while first + 2 < grid.size / 2 {
            let offset = (cells.hz(first) - centre).abs();
            let count = if offset < NEAR { 1 } else { (FAR_WIDTH * offset / grid.bin_hz / 2.0).ceil() as usize };
            cells.spans.push(first..(first + count).min(grid.size / 2 - 2));
            first += count;
        }
        cells
    }

    fn hz(&self, pair: usize) -> f64 {
        self.grid.hz(2 * pair as i64) + self.grid.bin_hz / 2.0
    }

    /// In hertz.
    pub fn resolution(&self) -> f64 {
        CELL_BINS * self.grid.bin_hz
    }

    /// The frequencies that each cell can hold power from.
    pub fn reaches(&self) -> impl Iterator<Item = Range<f64>> {
        let beyond = REACH_BINS * self.grid.bin_hz;
        self.spans.iter().map(move |span| self.hz(span.start) - beyond..self.hz(span.end - 1) + beyond)
    }

    /// `pairs` has the power in each two bins, summed over this many frames.
    pub fn levels(&self, pairs: &[f32], frames: usize) -> Vec<f32> {
        let window = |at: usize| {
            let (below, above) = (pairs[at - 1], pairs[at + 1]);
            // A line spreads into both neighbours, and must count whole.
            let is_line = pairs[at] >= below.max(above) && pairs[at] > LINE * pairs[at - 2].max(pairs[at + 2]);
            pairs[at] + if is_line { below + above } else { below.max(above) }
        };
        let scale = (BINS_PER_POWER as f32 * frames as f32).recip();
        self.spans.iter().map(|span| scale * span.clone().map(window).fold(0.0, f32::max)).collect()
    }
}

/// Frames that are being added up.
#[derive(Clone)]
pub struct Sum {
    pub pairs: Vec<f32>,
    pub frames: usize,
    pub first_frame: i64,
    pub power: f64,
    pub neighbours: Vec<Neighbour>,
}

impl Sum {
    pub fn new(grid: Grid) -> Self {
        Self { pairs: vec![0.0; grid.size / 2], frames: 0, first_frame: 0, power: 0.0, neighbours: Vec::new() }
    }

    pub fn add(&mut self, frame: i64, pairs: &[f32], power: f64) {
        self.pairs.iter_mut().zip(pairs).for_each(|(sum, pair)| *sum += pair);
        self.first_frame = if self.frames == 0 { frame } else { self.first_frame };
        (self.frames, self.power) = (self.frames + 1, self.power + power);
    }

    pub fn meet(&mut self, neighbour: Neighbour) {
        self.neighbours.retain(|known| known.lines != neighbour.lines);
        self.neighbours.push(neighbour);
    }

    /// Empties it. `noise` is that of a bin.
    pub fn take(&mut self, cells: &Cells, until: i64, is_quiet: bool, noise: f64) -> Trace {
        let (frames, grid) = (std::mem::take(&mut self.frames), cells.grid);
        let levels = cells.levels(&self.pairs, frames);
        self.pairs.fill(0.0);
        Trace {
            span: grid.time(self.first_frame)..grid.time(until),
            frames,
            is_quiet,
            power: std::mem::take(&mut self.power) / frames as f64,
            noise: CELL_BINS * noise / BINS_PER_POWER,
            levels,
            neighbours: std::mem::take(&mut self.neighbours),
        }
    }
}
