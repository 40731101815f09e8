//! One receiver on one station: its audio, its meter's readings and its spectrum, for as long as it may go on.

use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::meter::{Meter, Run};
use super::scanner::{Line, Memory};
use super::setting::Setting;
use super::trace::{Cells, Neighbour, Sum, Trace};
use super::tuner::{self, Tuner};
use super::waterfall::{BINS_PER_POWER, Grid};
use crate::analysis::stats::median;
use crate::analysis::{Decimator, Sampler, Snapshot};

/// In frames of 20 ms: a station is awake for 2.6 s after its key was down. It is listened to for 140 s, which is longer
/// than any signal waits for its next part.
const AWAKE: i64 = 130;
const LINGERING: i64 = 7000;
/// The key is down from this share of the most power, and this many deviations of the noise.
const KEY_DOWN: (f64, f64) = (0.02, 4.5);
/// What is left of the most power a frame later, so that a static crash is forgotten.
const PEAK_DECAY: f64 = 0.999;
/// Frames in a trace, and in a quiet one; the fewest that make a quiet one; and how long after the key it starts.
const TRACE: i64 = 100;
const QUIET_TRACE: usize = 24;
const FEWEST_QUIET: usize = 6;
const QUIET_AFTER: i64 = 10;
/// The noise is taken to rise by no more than this factor once the signal has come.
const NOISE_RISE: f64 = 2.0;
/// A line that is keyed this often has a sender of its own.
const KEYED: usize = 4;

/// What one station has given since it was last asked.
#[derive(Default)]
pub struct Reception {
    pub id: u64,
    /// In the first of them.
    pub opening: Option<Opening>,
    /// At the working rate.
    pub audio: Vec<f32>,
    pub snapshots: Vec<Snapshot>,
    pub runs: Vec<Run>,
    pub traces: Vec<Trace>,
    /// The power of the receiver's DC spike, which was taken off.
    pub spike: f64,
    pub is_last: bool,
    /// One that has this belongs to no station, and has nothing else.
    pub burst: Option<Box<crate::analysis::beacon::Burst>>,
}

#[derive(Clone)]
pub struct Opening {
    pub setting: Setting,
    /// When the audio starts, in seconds of the capture, and its rate.
    pub origin: f64,
    pub rate: f64,
    pub cells: Cells,
}

/// One frame of the whole band.
pub struct Frame<'a> {
    pub number: i64,
    pub spectrum: &'a [Complex32],
    /// The power in each two bins.
    pub pairs: &'a [f32],
    /// The share of its audio that lies within the capture.
    pub share: f64,
    pub is_whole: bool,
}

pub struct Station {
    pub setting: Setting,
    grid: Grid,
    tuner: Tuner,
    meter: Meter,
    decimator: Decimator,
    sampler: Sampler,
    cells: Cells,
    sums: [Sum; 2],
    /// In a bin; and the bins of the channel.
    noise: f64,
    width: f64,
    /// The noise in a bin before it woke. A wide signal covers its own.
    earlier_noise: f64,
    pub peak: f64,
    /// When it woke, when its key was last down, and when that last changed.
    pub woke: i64,
    last_down: i64,
    pub last_edge: i64,
    is_down: bool,
    edges: usize,
    /// It is keyed with another station, and may be a spur of that.
    pub is_twin: bool,
    /// Where its spurs and its image lie.
    pub by_products: Vec<Range<f64>>,
    /// The least that each two bins of the band held before it woke.
    quiet: Option<Sum>,
    /// The last half frame at the tuner's rate.
    pub sound: Vec<f32>,
    pub out: Reception,
}

impl Station {
    /// It is given the frames from `first` on.
    pub fn new(id: u64, grid: Grid, setting: Setting, first: i64) -> Self {
        let (rate, origin) = (tuner::rate(grid), grid.time((first - 1).max(0)));
        let (decimator, cells) = (Decimator::new(rate), Cells::new(grid, setting.centre()));
        let opening = Opening { setting: setting.clone(), origin, rate: decimator.rate, cells: cells.clone() };
        Self {
            grid,
            tuner: Tuner::new(grid, &setting),
            meter: Meter::new(&setting, rate, origin),
            decimator,
            sampler: Sampler::new(rate),
            cells,
            sums: [Sum::new(grid), Sum::new(grid)],
            noise: 0.0,
            width: 0.0,
            earlier_noise: f64::MAX,
            peak: 0.0,
            woke: first,
            last_down: i64::MIN / 2,
            last_edge: first,
            is_down: false,
            edges: 0,
            is_twin: false,
            by_products: Vec::new(),
            quiet: None,
            sound: Vec::new(),
            out: Reception { id, opening: Some(opening), ..Reception::default() },
            setting,
        }
    }

    /// `line` was seen in the scan that starts at `frame`; the `memories` are of the band before that.
    pub fn wake<'a>(&mut self, line: Line, frame: i64, memories: impl Iterator<Item = &'a Memory>) {
        (self.peak, self.woke, self.last_edge, self.edges) = (line.power, frame, frame, 0);
        self.earlier_noise = f64::MAX;
        self.quiet = None;
        for memory in memories.filter(|memory| memory.frames.end <= frame) {
            let bin = |hz: f64| self.grid.bin(hz).clamp(0, self.grid.size as i64) as usize;
            let near = &memory.power[bin(self.setting.passband().start)..bin(self.setting.passband().end)];
            self.earlier_noise = self.earlier_noise.min(median(near.iter().map(|&power| power.into())));
            let quiet = self.quiet.get_or_insert_with(|| Sum {
                pairs: vec![f32::MAX; memory.power.len() / 2],
                frames: 1,
                ..Sum::new(self.grid)
            });
            quiet
                .pairs
                .iter_mut()
                .zip(memory.power.chunks(2))
                .for_each(|(least, pair)| *least = least.min(pair[0] + pair[1]));
            quiet.first_frame = memory.frames.start;
        }
        self.give_quiet(self.quiet.clone());
    }

    fn give_quiet(&mut self, quiet: Option<Sum>) {
        self.out.traces.extend(quiet.map(|mut sum| sum.take(&self.cells, sum.first_frame + 1, true, 0.0)));
    }

    /// For the station of its own carrier, which it takes the place of.
    pub fn succeed(&mut self, carrier: &mut Self) {
        self.by_products.append(&mut carrier.by_products);
        self.give_quiet(carrier.quiet.take());
    }

    pub fn is_awake(&self, frame: i64) -> bool {
        frame - self.last_down.max(self.woke) < AWAKE
    }

    pub fn has_gone(&self, frame: i64) -> bool {
        frame - self.last_down.max(self.woke) > LINGERING
    }

    /// A line that has done nothing but stay on.
    pub fn is_plain_carrier(&self) -> bool {
        self.edges < KEYED && self.setting.is_lone()
    }

    pub fn as_neighbour_of(&self, other: &Self) -> impl Iterator<Item = Neighbour> {
        let came_first = self.woke + QUIET_AFTER < other.woke;
        let is_foreign =
            came_first || !(self.is_twin || other.is_twin && self.peak < other.peak || self.is_plain_carrier());
        let own = Neighbour { lines: self.setting.lines.clone(), power: self.peak, is_foreign };
        let spurs =
            self.by_products.iter().map(move |lines| Neighbour { lines: lines.clone(), power: 0.0, is_foreign });
        spurs.chain([own])
    }

    /// Sets it for the next frames. `noise` is that of a bin here.
    pub fn adjust(&mut self, noise: f64, notches: &[Range<f64>], neighbours: Vec<Neighbour>) {
        let noise = noise.min(NOISE_RISE * self.earlier_noise);
        self.tuner.filter(&self.setting, notches);
        let (passed, width) = self.tuner.widths();
        (self.noise, self.width) = (noise, width);
        self.meter.set_noise(noise / BINS_PER_POWER / self.grid.bin_hz, passed);
        neighbours.into_iter().for_each(|neighbour| self.sums[0].meet(neighbour));
    }

    pub fn push(&mut self, frame: &Frame) {
        let (power, samples) = self.tuner.tune(frame.number, frame.spectrum);
        let count = (frame.share * samples.len() as f64).round() as usize;
        if frame.number - self.last_down.max(self.woke) <= QUIET_AFTER || power > KEY_DOWN.0 * self.peak {
            self.meter.push(&samples[..count], self.peak, &mut self.out.runs);
        } else {
            self.meter.skip(count, &mut self.out.runs);
        }
        self.sound.clear();
        self.tuner.detect(&mut self.sound);
        self.sound.truncate(count);
        self.decimator.push(&self.sound, &mut self.out.audio);
        self.sampler.push(&self.sound, &mut self.out.snapshots);
        if frame.is_whole {
            self.watch_key(frame, power - self.noise * self.width / BINS_PER_POWER);
        }
    }

    fn watch_key(&mut self, frame: &Frame, power: f64) {
        let deviation = self.noise * (2.0 * self.width).sqrt() / BINS_PER_POWER;
        let is_down = power > (KEY_DOWN.0 * self.peak).max(KEY_DOWN.1 * deviation);
        if std::mem::replace(&mut self.is_down, is_down) != is_down {
            (self.edges, self.last_edge) = (self.edges + 1, frame.number);
        }
        if is_down {
            (self.peak, self.last_down) = ((PEAK_DECAY * self.peak).max(power), frame.number);
        }
        match frame.number - self.last_down {
            0 | 1 => self.sums[0].add(frame.number, frame.pairs, power),
            QUIET_AFTER..AWAKE => self.sums[1].add(frame.number, frame.pairs, 0.0),
            _ => {}
        }
        if self.sums[0].frames > 0 && frame.number - self.sums[0].first_frame >= TRACE {
            self.close_trace(false, self.last_down);
        }
        if self.sums[1].frames >= QUIET_TRACE || (is_down && self.sums[1].frames > 0) {
            self.close_trace(true, frame.number);
        }
    }

    fn close_trace(&mut self, is_quiet: bool, until: i64) {
        let sum = &mut self.sums[usize::from(is_quiet)];
        let is_enough = sum.frames >= if is_quiet { FEWEST_QUIET } else { 1 };
        let trace = sum.take(&self.cells, until, is_quiet, self.noise);
        self.out.traces.extend(is_enough.then_some(trace));
    }

    pub fn close(mut self, frame: i64) -> Reception {
        self.close_trace(false, self.last_down);
        self.close_trace(true, frame);
        self.meter.skip(0, &mut self.out.runs);
        self.decimator.finish(&mut self.out.audio);
        Reception { is_last: true, ..self.out }
    }
}
