//! A picture of a whole recording that stays the same size however long it gets.

use super::decimate::HIGHEST_TONE;
use super::periodogram::Periodogram;

/// There are between half this many columns and this many.
const MOST_COLUMNS: usize = 1200;

#[derive(Clone, Debug, Default)]
pub struct Column {
    pub lowest: f32,
    pub highest: f32,
    /// The greatest power in each bin up to the top of the band; empty for video.
    pub power: Vec<f32>,
}

impl Column {
    fn absorb(&mut self, lowest: f32, highest: f32, power: &[f32]) {
        (self.lowest, self.highest) = (self.lowest.min(lowest), self.highest.max(highest));
        self.power.resize(power.len().max(self.power.len()), 0.0);
        self.power.iter_mut().zip(power).for_each(|(most, &power)| *most = most.max(power));
    }
}

#[derive(Clone, Debug)]
pub struct Overview {
    pub columns: Vec<Column>,
    pub bin_hz: f64,
    rate: f64,
    /// Samples from one step to the next, steps in a column, and steps taken.
    hop: usize,
    steps_a_column: usize,
    steps: usize,
    held: Vec<f32>,
    periodogram: Option<Periodogram>,
}

impl Overview {
    pub fn new(rate: f64, is_audio: bool) -> Self {
        let periodogram = is_audio.then(|| Periodogram::new(rate));
        let (size, bin_hz) =
            periodogram.as_ref().map_or((1, 0.0), |periodogram| (periodogram.size(), periodogram.bin_hz));
        // Silence in front puts each frame's middle on its step.
        let (hop, held) = ((size / 4).max(1), vec![0.0; size / 2]);
        Self { columns: Vec::new(), bin_hz, rate, hop, steps_a_column: 1, steps: 0, held, periodogram }
    }

    pub fn is_video(&self) -> bool {
        self.periodogram.is_none()
    }

    pub fn column_seconds(&self) -> f64 {
        (self.hop * self.steps_a_column) as f64 / self.rate
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.held.extend_from_slice(samples);
        let size = self.periodogram.as_ref().map_or(1, Periodogram::size);
        let mut at = 0;
        while let Some(frame) = self.held.get(at..at + size) {
            if self.steps == MOST_COLUMNS * self.steps_a_column {
                let mut all = std::mem::take(&mut self.columns).into_iter();
                while let (Some(mut first), Some(second)) = (all.next(), all.next()) {
                    first.absorb(second.lowest, second.highest, &second.power);
                    self.columns.push(first);
                }
                self.steps_a_column *= 2;
            }
            let (lowest, highest) =
                frame[size / 2..][..self.hop].iter().fold((0f32, 0f32), |(low, high), &x| (low.min(x), high.max(x)));
            let bins = (HIGHEST_TONE / self.bin_hz) as usize;
            let power = self.periodogram.as_mut().map_or(&[][..], |periodogram| periodogram.power(frame));
            self.columns.resize_with(self.steps / self.steps_a_column + 1, Column::default);
            self.columns[self.steps / self.steps_a_column].absorb(lowest, highest, &power[..bins.min(power.len())]);
            (self.steps, at) = (self.steps + 1, at + self.hop);
        }
        self.held.drain(..at);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_recording_fits_the_columns_and_keeps_a_lone_sample_in_its_place() {
        let (mut samples, mut overview) = (vec![0.0; 10_000], Overview::new(1000.0, false));
        samples[2345] = -0.5;
        samples.chunks(999).for_each(|block| overview.push(block));
        assert!((MOST_COLUMNS / 2..=MOST_COLUMNS).contains(&overview.columns.len()));
        let own = (2.345 / overview.column_seconds()) as usize;
        for (number, column) in overview.columns.iter().enumerate() {
            assert_eq!((column.lowest, column.highest), (if number == own { -0.5 } else { 0.0 }, 0.0));
        }
    }
}
