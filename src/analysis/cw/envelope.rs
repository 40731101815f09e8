//! A passage through a filter of one width, its level over time, and the marks that may be in it.

use rustfft::num_complex::Complex32;

use super::BLOCK;
use super::passage::Passage;
use crate::analysis::stats::{median, quantile};

/// How alike the noise of a cell is to that of the next ones, as their frames overlap.
const NOISE_LIKENESS: [f32; 2] = [0.66, 0.17];
/// With the key up half of the time, this quantile of the envelope is this share of the noise's amplitude.
const KEY_UP: (f64, f32) = (0.2, 0.6);
/// Noise that seems less than this many times under the level may be a carrier; the whole passage is then asked.
const SUSPECT_CONTRAST: f32 = 3.0;
/// Cells to either side over which the noise is taken: for a crash of static, and for an AGC that lifts it in a pause.
const NOISE_REACH: (usize, usize) = (3, 30);
/// The level falls by this factor a cell from each peak, 14 dB a second, which follows fading.
const LEVEL_DECAY: f32 = 0.987;
/// A peak counts from this many times the noise. The level is never under this many times it, nor this share of the usual.
const SURE_PEAK: f32 = 3.0;
const LEAST_LEVEL: (f32, f32) = (4.0, 0.05);
/// Noise lifts the highest of a second's marks by this many times its amplitude, and the best threshold by this many.
const LIFT: f32 = 0.9;
const THRESHOLD_LIFT: f32 = 0.7;
/// In nats: the most that one cell can say, so that a click can be overruled; and what a mark that is no noise has.
const SURE_CELL: f32 = 4.0;
const PLAIN: f32 = 8.0;

/// Where the envelope is over half the level, in cells.
#[derive(Clone, Copy, Debug)]
pub struct Mark {
    pub start: f64,
    pub end: f64,
    /// In nats: what it costs to take it for a space, and the space after it for a mark.
    pub evidence: f32,
    pub space_evidence: f32,
}

impl Mark {
    pub fn is_plain(&self) -> bool {
        self.evidence > PLAIN
    }
}

pub struct Envelope<'a> {
    passage: &'a Passage,
    width: usize,
    sizes: Vec<f32>,
    /// Amplitudes: of the usual mark, and of the noise between marks.
    pub level: f32,
    noise: f32,
}

fn moving_mean(values: &[f32], reach: usize) -> Vec<f32> {
    let running = values.iter().scan(0.0, |sum, &value| {
        *sum += f64::from(value);
        Some(*sum)
    });
    let sums: Vec<f64> = [0.0].into_iter().chain(running).collect();
    let mean = |at: usize| {
        let (from, to) = (at.saturating_sub(reach), (at + reach + 1).min(values.len()));
        ((sums[to] - sums[from]) / (to - from) as f64) as f32
    };
    (0..values.len()).map(mean).collect()
}

impl<'a> Envelope<'a> {
    /// `width` is in cells.
    pub fn new(passage: &'a Passage, width: usize) -> Self {
        let size = |cells: &[super::Cell]| {
            cells.iter().map(|cell| cell.tone).sum::<Complex32>().norm_sqr().sqrt() / width as f32
        };
        let sizes: Vec<f32> = passage.cells.windows(width).map(size).collect();
        let blocks =
            || passage.heard.iter().filter_map(|&(end, _)| sizes.get(end.saturating_sub(BLOCK)..end.min(sizes.len())));
        let level = median(blocks().map(|block| block.iter().copied().fold(0.0, f32::max).into())) as f32;
        // A carrier among the marks would fill a block of its own.
        let noise =
            median(blocks().map(|block| quantile(block.iter().map(|&size| size.into()), KEY_UP.0))) as f32 / KEY_UP.1;
        let all = quantile(sizes.iter().map(|&size| size.into()), KEY_UP.0) as f32 / KEY_UP.1;
        let noise = if noise > level / SUSPECT_CONTRAST { all.min(noise) } else { noise };
        Self { passage, width, sizes, level: level - LIFT * noise, noise }
    }

    /// The usual mark's amplitude over that of the noise.
    pub fn contrast(&self) -> f32 {
        self.level / (self.noise + f32::MIN_POSITIVE)
    }

    /// For each cell, in nats, how much likelier the key is down than up.
    fn evidence(&self) -> Vec<f32> {
        let width = self.width as f32;
        let overlap: f32 =
            NOISE_LIKENESS.iter().zip(1u8..).map(|(like, lag)| like * (1.0 - f32::from(lag) / width).max(0.0)).sum();
        let gain = (1.0 + 2.0 * overlap) / width;
        let beside: Vec<f32> = self.passage.cells[self.width / 2..].iter().map(|cell| cell.noise * gain).collect();
        let sudden = moving_mean(&beside, NOISE_REACH.0 + self.width / 2);
        let lasting = moving_mean(&Vec::from_iter(beside.iter().map(|power| power.sqrt())), NOISE_REACH.1);
        let peak =
            |(size, sudden): (&f32, &f32)| if size * size > SURE_PEAK * SURE_PEAK * sudden { *size } else { 0.0 };
        let mut levels: Vec<f32> = self.sizes.iter().zip(&sudden).map(peak).collect();
        let decay = |last: f32, level: &mut f32| {
            *level = level.max(LEVEL_DECAY * last + f32::MIN_POSITIVE);
            *level
        };
        levels.iter_mut().fold(0.0, decay);
        levels.iter_mut().rev().fold(0.0, decay);
        let cell = |at: usize| {
            let noise = self.noise.max(lasting[at]).max(f32::MIN_POSITIVE.sqrt());
            let level = (levels[at] - LIFT * noise / 2.0)
                .max((LEAST_LEVEL.0 * noise).min(self.level))
                .max(LEAST_LEVEL.1 * self.level);
            let power = sudden[at].max(noise * noise);
            let size = (self.sizes[at].powi(2) - (power - noise * noise)).max(0.0).sqrt();
            // Squeezed, so that the sign still changes at the right place between two cells.
            let sureness = (level * level * gain / (1.0 + 2.0 * NOISE_LIKENESS[0]) / power).min(2.0 * SURE_CELL);
            let threshold = (level * level / 4.0 + (THRESHOLD_LIFT * noise).powi(2)).sqrt();
            (sureness * 2.0 * (size - threshold) / level).clamp(-SURE_CELL, SURE_CELL)
        };
        (0..self.sizes.len()).map(cell).collect()
    }

    pub fn marks(&self) -> Vec<Mark> {
        let (mut marks, mut last) = (Vec::<Mark>::new(), -SURE_CELL);
        for (at, now) in self.evidence().into_iter().chain([-SURE_CELL]).enumerate() {
            let edge = || at as f64 + (self.width as f64 - 1.0) / 2.0 - f64::from(now / (now - last));
            if now > 0.0 && last <= 0.0 {
                marks.push(Mark { start: edge(), end: edge(), evidence: 0.0, space_evidence: 0.0 });
            }
            match marks.last_mut() {
                Some(mark) if now > 0.0 => mark.evidence += now,
                Some(mark) if last > 0.0 => (mark.end, mark.space_evidence) = (edge(), -now),
                Some(mark) => mark.space_evidence -= now,
                None => {}
            }
            last = now;
        }
        marks
    }
}

#[cfg(test)]
mod tests {
    use super::super::Cell;
    use super::*;
    use crate::analysis::testing::morse_marks;

    #[test]
    fn marks_keep_their_edges_through_a_fade_of_20_db() {
        let due = morse_marks("PARIS PARIS").into_iter().map(|(from, to)| 20.0 + 8.0 * from..20.0 + 8.0 * to);
        let (due, mut passage) = (Vec::from_iter(due), Passage::new(0.0, 0.008));
        for at in 0..7 * BLOCK {
            let is_down = due.iter().any(|mark| mark.contains(&(at as f64)));
            let size = if is_down { 0.1f32.powf(at as f32 / 770.0) } else { 0.001 };
            passage.cells.push(Cell { tone: size.into(), hz: 800.0, noise: 1e-6, rest: 0.0 });
            if passage.cells.len().is_multiple_of(BLOCK) {
                passage.note_block(false);
            }
        }
        let marks = Envelope::new(&passage, 3).marks();
        assert_eq!(marks.len(), due.len());
        for (mark, due) in marks.iter().zip(due) {
            // An edge lies half a cell before the first cell that shows it.
            let errors = [mark.start - (due.start - 0.5), mark.end - (due.end - 0.5)];
            assert!(mark.is_plain() && errors.iter().all(|error| error.abs() < 0.3), "{mark:?} for {due:?}");
        }
    }
}
