//! What one station sent between two silences, as its own narrow band.

use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::envelope::Envelope;

/// In seconds: a longer passage is parted, at its longest space between these times.
const LONGEST: f64 = 90.0;
const PARTING: Range<f64> = 50.0..75.0;
/// Cells in the filter that finds that space, at any speed.
const PARTING_WIDTH: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Cell {
    /// Mixed down from `hz`.
    pub tone: Complex32,
    pub hz: f32,
    /// The power of the noise in `tone`, from its neighbours; and that of all the band but the station.
    pub noise: f32,
    pub rest: f32,
}

#[derive(Clone, Debug)]
pub struct Passage {
    /// The time of the first cell, and from one to the next.
    pub(super) start: f64,
    pub(super) step: f64,
    pub(super) cells: Vec<Cell>,
    /// For each block in which the station was heard: where it ends, and whether it went with another's signal.
    pub(super) heard: Vec<(usize, bool)>,
}

impl Passage {
    pub(super) fn new(start: f64, step: f64) -> Self {
        Self { start, step, cells: Vec::new(), heard: Vec::new() }
    }

    /// From the first block in which it was heard to the last.
    pub fn span(&self) -> Range<f64> {
        let time = |block: Option<&(usize, bool)>| self.start + block.map_or(0, |block| block.0) as f64 * self.step;
        time(self.heard.first()) - super::BLOCK as f64 * self.step..time(self.heard.last())
    }

    pub fn hz(&self) -> f64 {
        self.cells.get(self.cells.len() / 2).map_or(0.0, |cell| cell.hz.into())
    }

    pub(super) fn note_block(&mut self, is_anothers: bool) {
        self.heard.push((self.cells.len(), is_anothers));
    }

    pub(super) fn is_its_own(&self) -> bool {
        2 * self.heard.iter().filter(|block| block.1).count() < self.heard.len()
    }

    /// The amplitudes of the last cells about their mean, scaled so that their squares add up to one.
    pub(super) fn swing(&self, count: usize) -> Vec<f32> {
        let sizes: Vec<f32> =
            self.cells[self.cells.len() - count..].iter().map(|cell| cell.tone.norm_sqr().sqrt()).collect();
        let mean = sizes.iter().sum::<f32>() / count as f32;
        let norm = sizes.iter().map(|size| (size - mean).powi(2)).sum::<f32>().sqrt() + f32::MIN_POSITIVE;
        sizes.iter().map(|size| (size - mean) / norm).collect()
    }

    /// Gives its first part, once it has grown too long to hold.
    pub(super) fn part(&mut self) -> Option<Self> {
        if (self.cells.len() as f64) * self.step < LONGEST {
            return None;
        }
        let within = PARTING.start / self.step..PARTING.end / self.step;
        let marks = Envelope::new(self, PARTING_WIDTH).marks();
        let plain: Vec<_> = marks.iter().filter(|mark| mark.is_plain()).collect();
        let spaces = plain.windows(2).map(|pair| pair[0].end.max(within.start)..pair[1].start.min(within.end));
        let longest =
            spaces.filter(|space| !space.is_empty()).max_by(|a, b| (a.end - a.start).total_cmp(&(b.end - b.start)));
        let at = longest.map_or(within.end, |space| f64::midpoint(space.start, space.end)) as usize;
        let later =
            self.heard.extract_if(.., |block| block.0 > at).map(|(end, is_anothers)| (end - at, is_anothers)).collect();
        let rest = Self {
            start: self.start + at as f64 * self.step,
            step: self.step,
            cells: self.cells.split_off(at),
            heard: later,
        };
        Some(std::mem::replace(self, rest))
    }
}
