//! Copies Morse as an operator does: for the likeliest text, and not for exact edges.
//!
//! The [`Skimmer`] finds each station in short spectra and keeps its [`Passage`]s. To read one, [`envelope`] filters it
//! and tracks its level, [`trellis`] takes the likeliest marks, spaces, letters and speed together, and [`copy`] keeps
//! what is Morse.

mod copy;
mod envelope;
mod passage;
mod trellis;

use rustfft::num_complex::Complex32;

pub use copy::Copy;
pub use passage::Passage;

use super::kernels::{LANES, total};
use super::periodogram::Periodogram;
use super::spectrum::{BINS, interpolated};
use super::stats::{phasors, quantile};
use super::{HIGHEST_TONE, LOWEST_TONE};
use crate::order::descending;
use crate::simd::{greater, lesser, vectorised};
use passage::Cell;

/// Spectra overlap this many times, so a cell lasts 8 ms. A block of them is searched for stations at a time.
const OVERLAP: usize = 4;
const BLOCK: usize = 128;
/// A line has this many times the power of this quantile of the bins up to this far away. Noise never has.
const STANDING_OUT: (f32, f64, usize) = (2.1, 0.4, 8);
/// Under this share of the strongest line lie its spurs, and under this power the last bit of 16.
const DYNAMIC_RANGE: f32 = 1e-5;
const SILENT: f32 = 1e-10;
/// A line is a station's if it lies within this many hertz of it.
const SAME_STATION: f64 = 40.0;
/// A station's pitch keeps this share of the weight of earlier blocks.
const PITCH_MEMORY: f32 = 0.5;
const MOST_STATIONS: usize = 10;
/// A locked station is looked for this many hertz to either side, and from this many times the noise.
const LOCKED: (f64, f32) = (45.0, 1.6);
/// Silent blocks that end a passage. Farnsworth spacing leaves four seconds between words.
const PATIENCE: usize = 5;
/// The noise is that of the bins this far to either side: the third weakest, which has this share of their mean power.
const BESIDE: std::ops::Range<usize> = 3..7;
const THIRD_WEAKEST: f32 = 0.43;
/// A line whose power follows a stronger one's this closely is its harmonic. One that goes this closely against that of
/// a line with this share of its power is a tone of a shifted signal.
const FOLLOWING: f32 = 0.7;
const ALTERNATING: (f32, f32) = (-0.7, 0.03);

/// The one station that is wanted, as far as it is known.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lock {
    pub hz: Option<f64>,
    pub wpm: Option<f64>,
}

impl Lock {
    pub const SPEEDS: std::ops::RangeInclusive<f64> = 3.0..=60.0;
}

#[derive(Clone, Copy)]
#[repr(C, align(64))]
struct Spectrum {
    real: [f32; BINS],
    imaginary: [f32; BINS],
    /// Of all bins.
    power: f32,
}

impl Spectrum {
    const SILENT: Self = Self { real: [0.0; BINS], imaginary: [0.0; BINS], power: 0.0 };

    fn bin(&self, bin: usize) -> Complex32 {
        Complex32::new(self.real[bin], self.imaginary[bin])
    }
}

vectorised! {
    /// Adds up the power of a `spectrum`, and adds each bin's share to the `mean` power of a block.
    fn sum_power(spectrum: &mut Spectrum, mean: &mut [f32; BINS]) {
        let mut sums = [0.0; LANES];
        for block in 0..BINS / LANES {
            for lane in 0..LANES {
                let bin = block * LANES + lane;
                let power = spectrum.real[bin].powi(2) + spectrum.imaginary[bin].powi(2);
                sums[lane] += power;
                mean[bin] += power / BLOCK as f32;
            }
        }
        spectrum.power = total(sums);
    }
}

struct Station {
    hz: f64,
    weight: f32,
    /// Of the last block: its power, if it stood out.
    power: Option<f32>,
    silent_blocks: usize,
    turns: f64,
    passage: Passage,
}

pub struct Skimmer {
    lock: Lock,
    periodogram: Periodogram,
    /// Seconds from one spectrum to the next.
    step: f64,
    samples: Vec<f32>,
    /// The last block, and this one, of which so many spectra have come; and the number of the first in the last.
    blocks: [Vec<Spectrum>; 2],
    filled: usize,
    first: i64,
    /// Each bin's mean over this block.
    power: [f32; BINS],
    stations: Vec<Station>,
}

impl Skimmer {
    pub fn new(rate: f64, lock: Lock) -> Self {
        let periodogram = Periodogram::new(rate);
        let size = periodogram.size();
        Self {
            lock,
            periodogram,
            step: (size / OVERLAP) as f64 / rate,
            samples: vec![0.0; size / 2],
            blocks: [(); 2].map(|()| vec![Spectrum::SILENT; BLOCK]),
            filled: 0,
            power: [f32::MIN_POSITIVE; BINS],
            first: -(BLOCK as i64),
            stations: Vec::new(),
        }
    }

    pub fn push(&mut self, samples: &[f32], out: &mut Vec<Passage>) {
        self.samples.extend_from_slice(samples);
        let (size, mut at) = (self.periodogram.size(), 0);
        while let Some(frame) = self.samples.get(at..at + size) {
            let spectrum = &mut self.blocks[1][self.filled];
            self.periodogram.spectrum(frame, [&mut spectrum.real, &mut spectrum.imaginary]);
            sum_power(spectrum, &mut self.power);
            (at, self.filled) = (at + size / OVERLAP, self.filled + 1);
            if self.filled == BLOCK {
                self.work(out);
            }
        }
        self.samples.drain(..at);
    }

    pub fn finish(&mut self, out: &mut Vec<Passage>) {
        let size = self.periodogram.size();
        self.push(&vec![0.0; (BLOCK - self.filled) * size / OVERLAP + size], out);
        out.extend(self.stations.drain(..).map(|station| station.passage).filter(Passage::is_its_own));
    }

    /// The pitch and power of each line in this block, strongest first.
    fn lines(&self) -> Vec<(f64, f32)> {
        let (power, bin_hz) = (&self.power, self.periodogram.bin_hz);
        let end = ((HIGHEST_TONE / bin_hz) as usize + 2).min(self.periodogram.size() / 2).min(BINS - 1);
        let bins = ((LOWEST_TONE / bin_hz) as usize).max(1)..end;
        let least = SILENT.max(DYNAMIC_RANGE * bins.clone().map(|bin| power[bin]).fold(0.0, f32::max));
        let line = |bin: usize| {
            let near = &power[bin.saturating_sub(STANDING_OUT.2)..(bin + STANDING_OUT.2 + 1).min(end + 1)];
            let floor = quantile(near.iter().map(|&power| power.into()), STANDING_OUT.1) as f32;
            let own = [bin - 1, bin, bin + 1].map(|bin| (power[bin] - floor).max(0.0));
            (power[bin] > if self.lock.hz.is_some() { LOCKED.1 } else { STANDING_OUT.0 } * floor)
                .then(|| (bin as f64 * bin_hz + f64::from(interpolated(&own, 1, bin_hz as f32).hz) - bin_hz, own[1]))
        };
        let peaks = bins.filter(|&bin| power[bin] > least.max(power[bin - 1]) && power[bin] >= power[bin + 1]);
        let mut lines: Vec<(f64, f32)> = peaks.filter_map(line).collect();
        lines.retain(|line| self.lock.hz.is_none_or(|hz| (line.0 - hz).abs() < LOCKED.0));
        lines.sort_by_cached_key(|own| descending(own.1));
        lines
    }

    fn work(&mut self, out: &mut Vec<Passage>) {
        self.stations.iter_mut().for_each(|station| station.power = None);
        for (hz, power) in self.lines() {
            let distance = |station: &Station| (station.hz - hz).abs();
            let is_full = self.stations.len() >= MOST_STATIONS;
            let near = self.stations.iter().map(distance).enumerate().filter(|own| own.1 < SAME_STATION);
            match near.min_by(|a, b| a.1.total_cmp(&b.1)) {
                Some((place, _)) if self.stations[place].power.is_none() => {
                    let station = &mut self.stations[place];
                    station.weight = PITCH_MEMORY * station.weight + power;
                    station.hz += (hz - station.hz) * f64::from(power / station.weight);
                    station.power = Some(power);
                }
                None if !is_full || self.make_room(power, out) => {
                    let passage = Passage::new(self.first as f64 * self.step, self.step);
                    let mut station =
                        Station { hz, weight: power, power: Some(power), silent_blocks: 0, turns: 0.0, passage };
                    station.take(&self.blocks[0], self.periodogram.bin_hz);
                    self.stations.push(station);
                }
                _ => {}
            }
        }
        for station in &mut self.stations {
            station.take(&self.blocks[1], self.periodogram.bin_hz);
            station.silent_blocks = if station.power.is_some() { 0 } else { station.silent_blocks + 1 };
        }
        self.compare();
        for station in &mut self.stations {
            out.extend(station.passage.part().filter(Passage::is_its_own));
        }
        let ended = self.stations.extract_if(.., |station| station.silent_blocks >= PATIENCE);
        out.extend(ended.map(|station| station.passage).filter(Passage::is_its_own));
        self.blocks.reverse();
        (self.filled, self.power) = (0, [f32::MIN_POSITIVE; BINS]);
        self.first += BLOCK as i64;
    }

    /// Closes the weakest station, if it is weaker than a new line.
    fn make_room(&mut self, power: f32, out: &mut Vec<Passage>) -> bool {
        let weakest =
            (0..self.stations.len()).min_by(|&a, &b| self.stations[a].weight.total_cmp(&self.stations[b].weight));
        let Some(place) = weakest.filter(|&place| self.stations[place].weight < power) else { return false };
        out.extend(Some(self.stations.remove(place).passage).filter(Passage::is_its_own));
        true
    }

    /// Notes for each station that was heard in this block whether it is only a part of another's signal.
    fn compare(&mut self) {
        let heard = self
            .stations
            .iter()
            .enumerate()
            .filter_map(|(place, own)| Some((place, own.power?, own.passage.swing(BLOCK))));
        let heard: Vec<(usize, f32, Vec<f32>)> = heard.collect();
        for (place, power, swing) in &heard {
            let is_part_of = |(_, other_power, other): &(usize, f32, Vec<f32>)| {
                let likeness: f32 = swing.iter().zip(other).map(|(a, b)| a * b).sum();
                (likeness > FOLLOWING && other_power > power)
                    || (likeness < ALTERNATING.0 && *other_power > ALTERNATING.1 * power)
            };
            self.stations[*place].passage.note_block(heard.iter().any(is_part_of));
        }
    }
}

/// Sorts a power into the `weakest` so far.
fn keep_weakest(weakest: &mut [f32; 3], mut power: f32) {
    for kept in weakest {
        (*kept, power) = (lesser(*kept, power), greater(*kept, power));
    }
}

impl Station {
    fn take(&mut self, spectra: &[Spectrum], bin_hz: f64) {
        let (bin, step) = ((self.hz / bin_hz).round() as usize, self.hz * self.passage.step);
        // A bin's phase is that in the middle of its frame, but for half a turn from each bin to the next.
        let turns = phasors(bin as f64 / 2.0 - self.turns, -step);
        let cell = |(spectrum, turn): (&Spectrum, Complex32)| {
            let power = |bin: usize| spectrum.bin(bin.min(BINS - 1)).norm_sqr();
            let mut weakest = [f32::MAX; 3];
            for away in BESIDE {
                keep_weakest(&mut weakest, power(bin.abs_diff(away)));
                keep_weakest(&mut weakest, power(bin + away));
            }
            let own: f32 = (bin.saturating_sub(2)..bin + 3).map(power).sum();
            let rest = (spectrum.power - own).max(0.0);
            Cell { tone: spectrum.bin(bin) * turn, noise: weakest[2] / THIRD_WEAKEST, rest, hz: self.hz as f32 }
        };
        self.passage.cells.extend(spectra.iter().zip(turns).map(cell));
        self.turns = (self.turns + BLOCK as f64 * step).fract();
    }
}
