//! How much of each tone any stretch of time holds, at the cost of two look-ups.

use std::f64::consts::TAU;

use rustfft::num_complex::{Complex32, Complex64};

use super::Keying;
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::stats::{phasor, phasors};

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

pub struct Correlator {
    /// Running sums of the samples, mixed down by each tone.
    sums: Vec<Slot>,
    /// The time of the first sample.
    origin: f64,
    rate: f64,
    pub modem: Modem,
}

impl Correlator {
    pub fn new(buffer: &SampleBuffer, from: f64, to: f64, modem: Modem) -> Self {
        let (samples, first) = buffer.between(from, to);
        // Short runs are mixed with one table and summed in single precision; only the total between them needs double.
        const RUN: usize = 64;
        let [b, y] = modem.hz.map(|hz| phasors(0.0, -hz / buffer.rate));
        let table: Vec<Slot> = b.zip(y).take(RUN).map(<[Complex32; 2]>::from).collect();
        let [b, y] = modem.hz.map(|hz| phasors(0.0, -hz / buffer.rate * RUN as f64));
        let (mut sums, mut total) = (Vec::with_capacity(samples.len() + 2), [Complex64::ZERO; 2]);
        sums.push([Complex32::ZERO; 2]);
        for (run, turn) in samples.chunks(RUN).zip(b.zip(y)) {
            let (base, mut sum) = (total.map(|z| Complex32::new(z.re as f32, z.im as f32)), [Complex32::ZERO; 2]);
            sums.extend(run.iter().zip(&table).map(|(&x, mix)| {
                sum = [sum[0] + mix[0] * x, sum[1] + mix[1] * x];
                [base[0] + sum[0] * turn.0, base[1] + sum[1] * turn.1]
            }));
            for (total, part) in total.iter_mut().zip([sum[0] * turn.0, sum[1] * turn.1]) {
                *total += Complex64::new(part.re.into(), part.im.into());
            }
        }
        sums.push(sums[sums.len() - 1]);
        Self { sums, origin: first as f64 / buffer.rate, rate: buffer.rate, modem }
    }

    fn sum_to(&self, time: f64) -> Slot {
        let place = ((time - self.origin) * self.rate + 0.5).clamp(0.0, self.sums.len() as f64 - 2.0);
        let (below, above, part) =
            (self.sums[place as usize], self.sums[place as usize + 1], (place - (place as usize) as f64) as f32);
        [0, 1].map(|tone| below[tone] + (above[tone] - below[tone]) * part)
    }

    /// Both tones' amplitudes over one `period` from `from`.
    pub fn sizes(&self, from: f64, period: f64) -> [f32; 2] {
        let (before, after) = (self.sum_to(from), self.sum_to(from + period));
        [0, 1].map(|tone| (after[tone] - before[tone]).norm_sqr().sqrt() * 2.0 / (period * self.rate) as f32)
    }

    /// For windows one bit long that start every 1 / `steps` of a bit: from -1 for pure B to 1 for pure Y.
    pub fn contrast(&self, from: f64, count: usize, steps: usize) -> Vec<f32> {
        let step = 1.0 / (self.modem.baud * steps as f64);
        let sums: Vec<Slot> = (0..count + steps).map(|i| self.sum_to(from + i as f64 * step)).collect();
        let contrast = |(before, after): (&Slot, &Slot)| {
            let [b, y] = [0, 1].map(|tone| (after[tone] - before[tone]).norm_sqr());
            (y - b) / (y + b + 1e-20)
        };
        sums.iter().zip(&sums[steps..]).map(contrast).collect()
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
