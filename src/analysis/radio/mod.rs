//! Complex baseband: finds each station in the band, demodulates it, and measures its carrier and its spectrum.
//!
//! The [`waterfall`] holds the last two seconds. The [`scanner`] runs ahead in it, and for each new line a [`preview`]
//! lets [`classify`] choose a [`setting`]. The [`roster`] then has a [`station`] receive it from before its start.
//! A beacon's burst goes to the [`catcher`] instead.

mod catcher;
mod classify;
mod meter;
mod phase;
mod preview;
mod roster;
mod scanner;
mod setting;
mod spike;
mod station;
mod symmetry;
mod trace;
mod tuner;
mod waterfall;

use rustfft::num_complex::Complex32;

pub use classify::Dials;
pub use meter::{Run, Swept};
pub use roster::skirt;
pub use setting::{Mode, SHIFT_CENTRE, Setting, around, distance, overlap};
pub use station::{Opening, Reception};
pub use trace::{Cells, Trace};

use super::Decimator;
use catcher::Catcher;
use preview::Preview;
use roster::{Kinship, MOST_STATIONS, Roster};
use scanner::{Line, Scanner};
use spike::Spike;
use station::Frame;
use waterfall::Waterfall;

/// In frames of 20 ms: a scan, how long before it a station starts, and how far a preview looks back and ahead.
const SCAN: i64 = 2 * scanner::SPECTRA as i64;
const PRE_ROLL: i64 = 32;
const PREVIEW: (i64, i64) = (6, 64);
/// A preview reaches this many hertz to either side.
const PREVIEW_REACH: f64 = 1.3 * symmetry::FARTHEST_SIDEBAND;
/// New lines that one scan follows up. The rest are seen again in the next.
const MOST_PREVIEWS: usize = 6;
/// Of a faster capture only the middle is searched, which bounds the memory. Both are in hertz.
const HIGHEST_RATE: f64 = 25e6;
const MIDDLE: f64 = 2e6;
/// In hertz: the least rate that holds both sides of that, with room for the filter to fall.
const MIDDLE_RATE: f64 = 2.5 * MIDDLE;

pub struct Band {
    decimators: Option<[Decimator; 2]>,
    waterfall: Waterfall,
    scanner: Scanner,
    spike: Spike,
    roster: Roster,
    catcher: Option<Catcher>,
    /// From each time on.
    dials: Vec<(f64, Dials)>,
    /// The next frames to be scanned and to be received.
    scanned: i64,
    received: i64,
    pairs: Vec<f32>,
}

impl Band {
    /// `dials` has at least one entry.
    pub fn new(rate: f64, dials: Vec<(f64, Dials)>, wants_bursts: bool) -> Self {
        let decimators = (rate > HIGHEST_RATE).then(|| [(); 2].map(|()| Decimator::keeping(rate, MIDDLE_RATE, MIDDLE)));
        let waterfall = Waterfall::new(decimators.as_ref().map_or(rate, |decimators| decimators[0].rate));
        let (spike, roster, scanned, received, pairs) = Default::default();
        Self {
            decimators,
            scanner: Scanner::new(waterfall.grid),
            waterfall,
            spike,
            roster,
            catcher: wants_bursts.then(Catcher::default),
            dials,
            scanned,
            received,
            pairs,
        }
    }

    /// Of the mix of all stations.
    pub fn audio_rate(&self) -> f64 {
        tuner::rate(self.waterfall.grid)
    }

    pub fn warnings(&self) -> Vec<String> {
        let narrowed = self
            .decimators
            .as_ref()
            .map(|_| format!("only the middle ±{} MHz of its band were searched", MIDDLE / 1e6));
        let full = format!("over {MOST_STATIONS} stations were on the air at once, and the weakest were passed over");
        narrowed.into_iter().chain(self.roster.was_full.then_some(full)).collect()
    }

    /// Takes interleaved I and Q, or `None` at the end. Appends what each station gives, and the `mix` of their audio.
    pub fn push(&mut self, interleaved: Option<&[f32]>, mix: &mut Vec<f32>, out: &mut Vec<Reception>) {
        let decimated = self.decimators.as_mut().map(|decimators| decimated(decimators, interleaved));
        // In pieces, so that no more is held than is needed.
        for piece in decimated.as_deref().or(interleaved).unwrap_or_default().chunks(self.waterfall.grid.size) {
            self.waterfall.push(piece);
            while self.waterfall.frames() > self.received + PRE_ROLL + SCAN + PREVIEW.1 {
                self.step(mix);
            }
        }
        if interleaved.is_none() {
            self.waterfall.finish();
            while self.received < self.waterfall.frames() {
                self.step(mix);
            }
            self.roster.close(self.received, |_| true);
        }
        out.append(&mut self.roster.closed);
        for station in self.roster.stations.iter_mut().filter(|station| !station.out.audio.is_empty()) {
            let next = Reception { id: station.out.id, ..Reception::default() };
            out.push(std::mem::replace(&mut station.out, next));
        }
    }

    fn step(&mut self, mix: &mut Vec<f32>) {
        while self.scanned < self.received + PRE_ROLL + 1 {
            self.scan();
        }
        let (number, grid) = (self.received, self.waterfall.grid);
        let captured = self.waterfall.taken as f64 / (grid.size / 2) as f64;
        let share = if number == 0 { 0.0 } else { (captured - (number - 1) as f64).clamp(0.0, 1.0) };
        let (from, is_whole) = (mix.len(), self.waterfall.is_whole(number));
        mix.resize(from + (share * (tuner::SIZE / 2) as f64).round() as usize, 0.0);
        if !self.roster.stations.is_empty() {
            let spectrum = self.waterfall.spectrum(number, self.spike.value);
            self.pairs.clear();
            self.pairs.extend(spectrum.as_chunks::<2>().0.iter().map(|[a, b]| a.norm_sqr() + b.norm_sqr()));
            for station in &mut self.roster.stations {
                station.push(&Frame { number, spectrum, pairs: &self.pairs, share, is_whole });
                station.out.spike = self.spike.value.norm_sqr().into();
                mix[from..].iter_mut().zip(&station.sound).for_each(|(sum, sample)| *sum += sample);
            }
        }
        self.received += 1;
        self.waterfall.forget_before(self.received - PREVIEW.0);
    }

    fn scan(&mut self) {
        let (first, centre) = (self.scanned, self.waterfall.grid.bin(0.0) as usize);
        if first == 0 {
            self.find_spike();
        }
        for frame in (first + 1..first + SCAN).step_by(2) {
            if self.waterfall.is_whole(frame) {
                let spectrum = self.waterfall.spectrum(frame, self.spike.value);
                self.scanner.add(spectrum);
                self.spike.follow(spectrum[centre], self.scanner.noise(0.0) as f32);
            }
        }
        self.scanned += SCAN;
        let (lines, now) = (self.scanner.scan(self.scanned), self.received);
        self.roster.forget_carriers_not_in(&lines);
        self.roster.follow_carriers(&lines, now);
        self.roster.close(now, |station| station.has_gone(now));
        let (mut previews, time) = (0, self.waterfall.grid.time(first));
        if let Some(catcher) = &mut self.catcher {
            let bursts = catcher.bursts(
                &mut self.waterfall,
                self.spike.value,
                &lines,
                time,
                first - PRE_ROLL + SCAN..first + PREVIEW.1,
            );
            self.roster.closed.extend(
                bursts.into_iter().map(|burst| Reception { burst: Some(burst.into()), ..Reception::default() }),
            );
        }
        for line in lines {
            if previews < MOST_PREVIEWS
                && !self.catcher.as_ref().is_some_and(|catcher| catcher.explains(line, time))
                && !self.roster.explains(line, &self.scanner, now)
                && self.roster.has_room_for(line, now)
            {
                self.follow_up(line, first);
                previews += 1;
            }
        }
        self.roster.adjust(&self.scanner, now);
    }

    fn find_spike(&mut self) {
        let frames: Vec<i64> =
            (1..PRE_ROLL + PREVIEW.1).step_by(2).filter(|&frame| self.waterfall.is_whole(frame)).collect();
        let mut scanner = Scanner::new(self.waterfall.grid);
        frames
            .iter()
            .take(scanner::SPECTRA)
            .for_each(|&frame| scanner.add(self.waterfall.spectrum(frame, Complex32::ZERO)));
        scanner.scan(0);
        let means: Vec<Complex32> = frames.iter().map(|&frame| self.waterfall.mean(frame)).collect();
        self.spike = Spike::first(&means, scanner.noise(0.0) as f32);
    }

    /// The band around a line, and the lines of each station that may have made it.
    fn preview(&mut self, line: Line, scan: i64) -> (Preview, Vec<(usize, Preview)>) {
        let grid = self.waterfall.grid;
        let before =
            self.scanner.memories.front().filter(|memory| memory.frames.end <= scan).map(|memory| &memory.power[..]);
        let mut own = Preview::new(grid, around(line.hz, PREVIEW_REACH), self.scanner.noise(line.hz), before);
        let parent = |place: usize| {
            let setting = &self.roster.stations[place].setting;
            (place, Preview::new(grid, setting.lines.clone(), self.scanner.noise(setting.centre()), None))
        };
        let mut parents: Vec<(usize, Preview)> = self.roster.parents(self.received).into_iter().map(parent).collect();
        for frame in scan - PREVIEW.0..scan + PREVIEW.1 {
            if self.waterfall.is_whole(frame) {
                let spectrum = self.waterfall.spectrum(frame, self.spike.value);
                parents
                    .iter_mut()
                    .map(|(_, preview)| preview)
                    .chain([&mut own])
                    .for_each(|preview| preview.add(spectrum));
            }
        }
        (own, parents)
    }

    fn follow_up(&mut self, line: Line, scan: i64) {
        let (mut own, mut parents) = self.preview(line, scan);
        if classify::needs_the_spike(&own, line.hz, self.spike.value.norm_sqr().into()) {
            self.spike = Spike::default();
            (own, parents) = self.preview(line, scan);
        }
        let (grid, now) = (self.waterfall.grid, self.received);
        let tuned = self.dials.partition_point(|(from, _)| *from <= grid.time(scan + SCAN)).max(1);
        let setting = classify::classify(&own, line.hz, &self.dials[tuned - 1].1);
        // The scan may have caught only its first moment.
        let line = Line { power: own.peak(&setting.lines), ..line };
        if self.roster.widen(&setting, line, now) {
            return;
        }
        let kinship = self.roster.adopt(line, &setting, &own, &parents);
        if kinship != Kinship::ByProduct {
            let station = self.roster.open(grid, setting, line, now);
            station.wake(line, scan, self.scanner.memories.iter());
            station.is_twin = kinship == Kinship::Twin;
        }
    }
}

fn decimated(decimators: &mut [Decimator; 2], interleaved: Option<&[f32]>) -> Vec<f32> {
    let mut parts = [Vec::new(), Vec::new()];
    for (channel, (decimator, part)) in decimators.iter_mut().zip(&mut parts).enumerate() {
        match interleaved {
            Some(both) => decimator.push(&both.iter().skip(channel).step_by(2).copied().collect::<Vec<_>>(), part),
            None => decimator.finish(part),
        }
    }
    parts[0].iter().zip(&parts[1]).flat_map(|(&i, &q)| [i, q]).collect()
}
