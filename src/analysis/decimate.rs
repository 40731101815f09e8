//! Brings any sample rate down to the working rate, 8 to 16 kHz, with no delay and no phase distortion.

use std::collections::BTreeMap;
use std::f64::consts::PI;

use super::kernels::LANES;
use crate::simd::{multiply_add, vectorised};

/// The lowest working rate, and the highest frequency that it keeps flat.
const WORKING_RATE: f64 = 8000.0;
pub const HIGHEST_TONE: f64 = 3400.0;
/// A Kaiser window of this shape and length keeps aliases 60 dB down and the passband within 0.01 dB.
const KAISER_BETA: f64 = 6.0;
const TRANSITION_TIMES_TAPS: f64 = 3.8;
/// Outputs that are computed side by side.
const GROUP: usize = 128;

#[derive(Clone, Copy)]
struct Tap {
    row: usize,
    place: usize,
    weight: f32,
}

/// Loading a vector from any place takes longer than multiplying it, and two taps a vector apart can share their loads.
struct Taps {
    lone: Vec<Tap>,
    /// With the weight [`LANES`] places on.
    paired: Vec<(Tap, f32)>,
}

impl Taps {
    /// From taps in the order of their places. A fast oscilloscope needs a hundred thousand.
    fn of(all: impl Iterator<Item = Tap>) -> Self {
        let (mut unpaired, mut paired) = (BTreeMap::<(usize, usize), Tap>::new(), Vec::new());
        for tap in all {
            match tap.place.checked_sub(LANES).and_then(|place| unpaired.remove(&(place, tap.row))) {
                Some(earlier) => paired.push((earlier, tap.weight)),
                None => unpaired.extend([((tap.place, tap.row), tap)]),
            }
        }
        Self { lone: unpaired.into_values().collect(), paired }
    }
}

/// One low-pass filter. Its input is dealt out into as many rows as it drops samples, so that each tap
/// reads neighbouring outputs' samples from neighbouring places.
struct Stage {
    taps: Taps,
    reach: usize,
    rows: Vec<Vec<f32>>,
    /// How much of each row is in use. The rows never shrink, so they are never cleared again.
    columns: usize,
    /// Input that does not fill a column yet.
    odd: Vec<f32>,
    /// Starts with the last output, and never shrinks either.
    out: Vec<f32>,
}

fn bessel_i0(x: f64) -> f64 {
    (1..25).scan(1.0, |term, k| Some(std::mem::replace(term, *term * (x / 2.0 / f64::from(k)).powi(2)))).sum()
}

impl Stage {
    /// `transition` is the width from passband to stopband, as a share of the input rate.
    fn new(factor: usize, transition: f64) -> Self {
        let half = (TRANSITION_TIMES_TAPS / transition / 2.0).ceil() as usize;
        // Every `factor`th tap but the middle one is zero.
        let places = (0..=2 * half).filter(|&i| i == half || !i.abs_diff(half).is_multiple_of(factor));
        let weight = |i: usize| {
            let (x, angle) = (i as f64 - half as f64, PI * (i as f64 - half as f64) / factor as f64);
            bessel_i0(KAISER_BETA * (1.0 - (x / half as f64).powi(2)).sqrt())
                * if i == half { 1.0 } else { angle.sin() / angle }
        };
        let sum: f64 = places.clone().map(weight).sum();
        let taps =
            Taps::of(places.map(|i| Tap { row: i % factor, place: i / factor, weight: (weight(i) / sum) as f32 }));
        let mut stage = Self {
            taps,
            reach: 2 * half / factor,
            rows: vec![Vec::new(); factor],
            columns: 0,
            odd: Vec::new(),
            out: Vec::new(),
        };
        // Silence in front centres the filter.
        stage.take(&vec![0.0; half]);
        stage
    }

    fn take(&mut self, mut samples: &[f32]) {
        let factor = self.rows.len();
        if !self.odd.is_empty() {
            let filling = samples.split_off(..samples.len().min(factor - self.odd.len())).unwrap_or_default();
            self.odd.extend_from_slice(filling);
            if self.odd.len() < factor {
                return;
            }
            let column = std::mem::take(&mut self.odd);
            self.append(&column);
            self.odd = column;
            self.odd.clear();
        }
        let (whole, odd) = samples.split_at(samples.len() - samples.len() % factor);
        self.append(whole);
        self.odd.extend_from_slice(odd);
    }

    fn append(&mut self, whole: &[f32]) {
        let end = self.columns + whole.len() / self.rows.len();
        self.rows.iter_mut().for_each(|row| row.resize(end.max(row.len()), 0.0));
        deal(whole, &mut self.rows, self.columns);
        self.columns = end;
    }

    fn push(&mut self, samples: &[f32]) -> &[f32] {
        self.take(samples);
        let count = self.columns.saturating_sub(self.reach) / GROUP * GROUP;
        self.out.resize(count.max(self.out.len()), 0.0);
        filter(&self.rows, &self.taps, &mut self.out[..count]);
        self.rows.iter_mut().for_each(|row| row.copy_within(count..self.columns, 0));
        self.columns -= count;
        &self.out[..count]
    }
}

vectorised! {
    /// Appends to each row from `from` on. The usual factors have loops of their own, which compile to shuffles.
    fn deal(samples: &[f32], rows: &mut [Vec<f32>], from: usize) {
        match rows {
            [a, b] => {
                for ((column, a), b) in samples.as_chunks::<2>().0.iter().zip(&mut a[from..]).zip(&mut b[from..]) {
                    [*a, *b] = *column;
                }
            }
            [a, b, c] => {
                for (((column, a), b), c) in samples.as_chunks::<3>().0.iter().zip(&mut a[from..]).zip(&mut b[from..]).zip(&mut c[from..]) {
                    [*a, *b, *c] = *column;
                }
            }
            _ => {
                let factor = rows.len();
                for (phase, row) in rows.iter_mut().enumerate() {
                    for (to, column) in row[from..].iter_mut().zip(samples.chunks_exact(factor)) {
                        *to = column[phase];
                    }
                }
            }
        }
    }
}

vectorised! {
    /// Fills `out`, which is whole groups.
    fn filter(rows: &[Vec<f32>], taps: &Taps, out: &mut [f32]) {
        for (number, out) in out.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
            let mut sums = [0.0; GROUP];
            for &(Tap { row, place, weight }, further) in &taps.paired {
                let near = &rows[row][number * GROUP + place..][..GROUP + LANES];
                for i in 0..GROUP {
                    sums[i] = multiply_add(HAS_FMA, further, near[i + LANES], multiply_add(HAS_FMA, weight, near[i], sums[i]));
                }
            }
            for &Tap { row, place, weight } in &taps.lone {
                let near = &rows[row][number * GROUP + place..][..GROUP];
                for i in 0..GROUP {
                    sums[i] = multiply_add(HAS_FMA, weight, near[i], sums[i]);
                }
            }
            *out = sums;
        }
    }
}

pub struct Decimator {
    stages: Vec<Stage>,
    factor: usize,
    taken: u64,
    given: u64,
    pub rate: f64,
}

impl Decimator {
    pub fn new(rate: f64) -> Self {
        Self::keeping(rate, WORKING_RATE, HIGHEST_TONE)
    }

    /// To the lowest rate of at least `least` that divides `rate`, flat up to `highest`.
    pub fn keeping(rate: f64, least: f64, highest: f64) -> Self {
        let factor = ((rate / least) as usize).max(1);
        let out = rate / factor as f64;
        // A steep filter is far cheaper at a low rate, after a gentle one has done most of the way.
        let stages = match factor {
            1 => Vec::new(),
            4.. if factor.is_multiple_of(2) => {
                vec![Stage::new(factor / 2, out / rate), Stage::new(2, 0.5 - highest / out)]
            }
            _ => vec![Stage::new(factor, (out - 2.0 * highest) / rate)],
        };
        Self { stages, factor, taken: 0, given: 0, rate: out }
    }

    /// Appends to `out`.
    pub fn push(&mut self, samples: &[f32], out: &mut Vec<f32>) {
        let before = out.len();
        // In pieces that stay in the nearest cache.
        for piece in samples.chunks(self.factor.max(8) * 4 * GROUP) {
            out.extend_from_slice(self.stages.iter_mut().fold(piece, |samples, stage| stage.push(samples)));
        }
        (self.taken, self.given) = (self.taken + samples.len() as u64, self.given + (out.len() - before) as u64);
    }

    pub fn finish(&mut self, out: &mut Vec<f32>) {
        let end = out.len() + (self.taken.div_ceil(self.factor as u64) - self.given) as usize;
        while out.len() < end {
            self.push(&vec![0.0; 8 * self.factor], out);
        }
        out.truncate(end);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn through(rate: f64, hz: f64, block: usize) -> (Vec<f32>, f64) {
        let input: Vec<f32> = (0..rate as usize / 4).map(|n| (2.0 * PI * hz * n as f64 / rate).sin() as f32).collect();
        let (mut decimator, mut out) = (Decimator::new(rate), Vec::new());
        input.chunks(block).for_each(|block| decimator.push(block, &mut out));
        decimator.finish(&mut out);
        (out, decimator.rate)
    }

    #[test]
    fn the_band_passes_undelayed_and_aliases_do_not() {
        for rate in [16_000.0, 44_100.0, 48_000.0, 192_000.0] {
            for (hz, gain) in [(300.0, 1.0), (2200.0, 1.0), (3300.0, 1.0), (6600.0, 0.0)] {
                let (out, working) = through(rate, hz, 4096);
                for (n, &sample) in out.iter().enumerate().take(1500).skip(100) {
                    let due = gain * (2.0 * PI * hz * n as f64 / working).sin();
                    assert!((f64::from(sample) - due).abs() < 0.003, "{hz} Hz at {rate}");
                }
            }
        }
    }

    #[test]
    fn the_block_size_changes_nothing() {
        let whole = through(48_000.0, 800.0, usize::MAX).0;
        assert_eq!(whole.len(), 2000);
        for block in [1, 7, 128, 129, 1000] {
            assert!(through(48_000.0, 800.0, block).0 == whole, "{block}");
        }
    }
}
