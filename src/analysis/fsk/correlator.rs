//! How much of each tone any stretch of time holds, at the cost of two look-ups.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use super::Keying;
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::place::Place;
use crate::analysis::stats::{phasor, phasors};
use crate::simd::vectorised;

#[derive(Clone, Copy, Debug)]
pub struct Modem {
    /// Indexed by the bit: B is 0 and Y is 1.
    pub hz: [f64; 2],
    pub baud: f64,
}

impl From<Keying> for Modem {
    fn from(keying: Keying) -> Self {
        Self { hz: [keying.b_hz, keying.y_hz], baud: keying.baud }
    }
}

impl Modem {
    pub fn inverted(self) -> Self {
        Self { hz: [self.hz[1], self.hz[0]], ..self }
    }

    /// Radians from the middle of bit `from` to the middle of the next bit, `to`, if the phase is continuous.
    pub fn advance(self, from: usize, to: usize, period: f64) -> f64 {
        TAU * (self.hz[from] + self.hz[to]) * period / 2.0
    }
}

/// Bit `k` lasts from `start + k * period` for one period.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub start: f64,
    pub period: f64,
}

impl Clock {
    pub fn at(self, bit: f64) -> f64 {
        self.start + bit * self.period
    }
}

/// Both tones' amplitude and phase in the middle of one bit.
pub type Slot = [Complex32; 2];

/// The same as four numbers, which fill one vector.
type Sums = [f32; 4];

/// Short runs are mixed with one table and summed in single precision; only the total between them needs double.
const RUN: usize = 64;

#[inline(always)]
fn plus(sums: Sums, factor: f32, more: Sums) -> Sums {
    [sums[0] + factor * more[0], sums[1] + factor * more[1], sums[2] + factor * more[2], sums[3] + factor * more[3]]
}

vectorised! {
    /// Fills `out` with the running sums of the `samples`, mixed down by tones of these `turns` a sample.
    fn running_sums(samples: &[f32], turns: [f64; 2], out: &mut [Sums]) {
        let (mut table, mut mixed, mut total) = ([[Complex32::ZERO; 2]; RUN], [[0.0; 4]; RUN], [0.0f64; 4]);
        for (entry, (b, y)) in table.iter_mut().zip(phasors(0.0, -turns[0]).zip(phasors(0.0, -turns[1]))) {
            *entry = [b, y];
        }
        let starts = phasors(0.0, -turns[0] * RUN as f64).zip(phasors(0.0, -turns[1] * RUN as f64));
        for ((run, out), start) in samples.chunks(RUN).zip(out.chunks_mut(RUN)).zip(starts) {
            for place in 0..RUN {
                let (b, y) = (table[place][0] * start.0, table[place][1] * start.1);
                mixed[place] = [b.re, b.im, y.re, y.im];
            }
            let (base, mut sum) = ([total[0] as f32, total[1] as f32, total[2] as f32, total[3] as f32], [0.0; 4]);
            let (mixed, out) = (&mixed[..run.len()], &mut out[..run.len()]);
            for place in 0..run.len() {
                sum = plus(sum, run[place], mixed[place]);
                out[place] = plus(base, 1.0, sum);
            }
            for part in 0..4 {
                total[part] += f64::from(sum[part]);
            }
        }
    }
}

vectorised! {
    /// Fills `out` with the `sums` at even steps from a place, which may lie between two.
    fn resample(sums: &[Sums], first: f64, step: f64, out: &mut [Sums]) {
        let (mut next, step) = (Place::at(first), Place::at(step));
        for out in out {
            let (pair, share) = next.among(sums);
            for part in 0..4 {
                out[part] = pair[0][part] + (pair[1][part] - pair[0][part]) * share;
            }
            next = next + step;
        }
    }
}

/// Between the powers of the two tones: from -1 for pure B to 1 for pure Y.
#[inline(always)]
pub fn contrast_of(b: f32, y: f32) -> f32 {
    /// Keeps silence from dividing by zero.
    const LEAST_POWER: f32 = 1e-20;
    (y - b) / (y + b + LEAST_POWER)
}

vectorised! {
    fn contrasts(starts: &[Sums], ends: &[Sums], out: &mut [f32]) {
        for ((out, start), end) in out.iter_mut().zip(starts).zip(ends) {
            let power = |part: usize| (end[part] - start[part]).powi(2) + (end[part + 1] - start[part + 1]).powi(2);
            *out = contrast_of(power(0), power(2));
        }
    }
}

pub struct Correlator {
    /// Running sums of the samples, mixed down by each tone.
    sums: Vec<Sums>,
    /// The time of the first sample.
    origin: f64,
    rate: f64,
    pub modem: Modem,
}

impl Correlator {
    pub fn new(buffer: &SampleBuffer, from: f64, to: f64, modem: Modem) -> Self {
        let (samples, first) = buffer.between(from, to);
        let mut sums = vec![[0.0; 4]; samples.len() + 2];
        running_sums(samples, modem.hz.map(|hz| hz / buffer.rate), &mut sums[1..]);
        sums[samples.len() + 1] = sums[samples.len()];
        Self { sums, origin: first as f64 / buffer.rate, rate: buffer.rate, modem }
    }

    fn sum_to(&self, time: f64) -> Slot {
        let place = ((time - self.origin) * self.rate + 0.5).clamp(0.0, self.sums.len() as f64 - 2.0);
        let (below, above, part) =
            (self.sums[place as usize], self.sums[place as usize + 1], (place - (place as usize) as f64) as f32);
        let between = |index: usize| below[index] + (above[index] - below[index]) * part;
        [Complex32::new(between(0), between(1)), Complex32::new(between(2), between(3))]
    }

    /// Both tones' amplitudes over one `period` from `from`.
    pub fn sizes(&self, from: f64, period: f64) -> [f32; 2] {
        let (before, after) = (self.sum_to(from), self.sum_to(from + period));
        [0, 1].map(|tone| (after[tone] - before[tone]).norm_sqr().sqrt() * 2.0 / (period * self.rate) as f32)
    }

    /// For windows one bit long that start every 1 / `steps` of a bit: from -1 for pure B to 1 for pure Y.
    pub fn contrast(&self, from: f64, count: usize, steps: usize) -> Vec<f32> {
        /// Windows that are worked out at a time: few enough to stay in the cache.
        const BATCH: usize = 512;
        let (first, step) = ((from - self.origin) * self.rate + 0.5, self.rate / (self.modem.baud * steps as f64));
        let (mut all, mut sums) = (vec![0.0; count], vec![[0.0; 4]; BATCH + steps]);
        for (number, batch) in all.chunks_mut(BATCH).enumerate() {
            resample(&self.sums, first + (number * BATCH) as f64 * step, step, &mut sums[..batch.len() + steps]);
            contrasts(&sums, &sums[steps..], batch);
        }
        all
    }

    pub fn slots(&self, clock: Clock, bits: std::ops::Range<i64>) -> Vec<Slot> {
        // A real tone's mirror image adds to its cosine part and takes from its sine part.
        let mirror = self.modem.hz.map(|hz| ((TAU * hz * clock.period).sin() / (TAU * hz * clock.period)) as f32);
        let scale = 2.0 / (clock.period * self.rate) as f32;
        let mut before = self.sum_to(clock.at(bits.start as f64));
        let slot = |bit: i64| {
            let (after, middle) = (self.sum_to(clock.at(bit as f64 + 1.0)), clock.at(bit as f64 + 0.5) - self.origin);
            let slot = [0, 1].map(|tone| {
                let z = (after[tone] - before[tone]) * phasor(self.modem.hz[tone] * middle) * scale;
                Complex32::new(z.re / (1.0 + mirror[tone]), z.im / (1.0 - mirror[tone]))
            });
            before = after;
            slot
        };
        bits.map(slot).collect()
    }
}
