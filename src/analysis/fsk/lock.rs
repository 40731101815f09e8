//! Follows a mode B broadcast: its bit clock, and its alignment block by block.

use std::f32::consts::FRAC_1_SQRT_2;
use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::Message;
use super::alignment::{Alignment, Fits, PAIR, PAIRS, REACH};
use super::broadcast::Assembler;
use super::correlator::{Clock, Correlator, Modem};
use super::detect::{self, Channel};
use super::pairs::{Pair, Reader};
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::stats::{Line, phasors, quantile};
use crate::code::sitor::BITS;

/// Bits that are read at a time.
const BLOCK: usize = PAIRS * PAIR;
/// The tones and the clock are measured in pieces of this many bits.
const PIECE: usize = 44;
const MOST_BAD_BLOCKS: usize = 2;
/// From this continuity of phase, each bit is read together with this many around it.
const CONTINUOUS: (f32, usize) = (0.6, 3);
/// Soft bits are scaled to the size at this quantile, which a short fade leaves alone, or to this size in silence.
const USUAL_SIZE: (f64, f32) = (0.8, 1e-12);
/// Seconds beyond its bits that a measurement may read, and beyond a stretch that its clock is sought in.
const MEASURING_ROOM: f64 = 0.05;
const CLOCK_REACH: f64 = 0.5;
/// The baud rate is sought in steps of this share, so many to either side: first to 1.8 %, and then finely.
const RATE_SEARCHES: [(f64, i32); 2] = [(1.2e-3, 15), (1.5e-4, 6)];

#[derive(Clone, Copy)]
struct Bit {
    /// Positive for the lower tone.
    soft: f32,
    time: f64,
    modem: Modem,
}

#[derive(Default)]
pub struct Lock {
    bits: Vec<Bit>,
    /// The number of `bits[0]` since the lock was made.
    count: u64,
    alignment: Option<Alignment>,
    bad_blocks: usize,
    assembler: Assembler,
}

impl Lock {
    /// Takes the bits that start in `stretch`. With no correlator there is no signal.
    pub fn push(
        &mut self,
        buffer: &SampleBuffer,
        correlator: Option<&Correlator>,
        stretch: Range<f64>,
        out: &mut Vec<Message>,
    ) {
        let Some(correlator) = correlator else { return self.lose(buffer, out) };
        let (modem, clock) = (correlator.modem, bit_clock(correlator, &stretch));
        let from = self.bits.last().map_or(stretch.start, |last| last.time + clock.period / 2.0);
        let [first, end] = [from, stretch.end].map(|time| ((time - clock.start) / clock.period).ceil() as i64);
        const MARGIN: usize = 40;
        let slots = correlator.slots(clock, first - MARGIN as i64..end + MARGIN as i64);
        let plain: Vec<f32> = slots.iter().map(|slot| (slot[1].norm() - slot[0].norm()) * FRAC_1_SQRT_2).collect();
        let channel = Channel::learn(&slots, &detect::decisions(&plain));
        let soft = if channel.continuity > CONTINUOUS.0 { channel.soft_bits(&slots, CONTINUOUS.1) } else { plain };
        self.bits.extend((first..end).zip(&soft[MARGIN..]).map(|(bit, &soft)| Bit {
            soft,
            time: clock.at(bit as f64),
            modem,
        }));
        while self.bits.len() >= 2 * BLOCK + PAIR + REACH {
            self.read_block(buffer, out);
        }
    }

    /// Reads what is left, and ends any message.
    pub fn lose(&mut self, buffer: &SampleBuffer, out: &mut Vec<Message>) {
        if let Some(&last) = self.bits.last() {
            let left = self.bits.len();
            self.bits.extend((1..=3 * BLOCK).map(|i| Bit {
                soft: 0.0,
                time: last.time + i as f64 / last.modem.baud,
                ..last
            }));
            for _ in 0..left.div_ceil(BLOCK) {
                if self.bits.len() >= 2 * BLOCK + PAIR + REACH {
                    self.read_block(buffer, out);
                }
            }
        }
        self.bits.clear();
        self.unlock(buffer, out);
    }

    fn unlock(&mut self, buffer: &SampleBuffer, out: &mut Vec<Message>) {
        (self.alignment, self.bad_blocks) = (None, 0);
        std::mem::take(&mut self.assembler).finish(buffer.duration(), out);
    }

    pub fn reading(&self) -> Option<f64> {
        self.assembler.start()
    }

    /// The same, or when the bits begin that are not yet read.
    pub fn unfinished(&self) -> Option<f64> {
        self.assembler.start().or(self.bits.first().map(|bit| bit.time))
    }

    fn read_block(&mut self, buffer: &SampleBuffer, out: &mut Vec<Message>) {
        let raw: Vec<f32> = self.bits[..2 * BLOCK + PAIR + REACH].iter().map(|bit| bit.soft).collect();
        let usual = quantile(raw.iter().map(|soft| soft.abs().into()), USUAL_SIZE.0) as f32;
        let soft: Vec<f32> = raw.iter().map(|soft| (soft / usual.max(USUAL_SIZE.1)).clamp(-1.0, 1.0)).collect();
        let fits = Fits::new(&soft);
        self.alignment = self.alignment.or_else(|| fits.lock());
        let change = self.alignment.and_then(|held| fits.change_from(held));
        let is_bad = self.alignment.is_some_and(|held| change.is_none() && !fits.holds(held));
        self.bad_blocks = if is_bad { self.bad_blocks + 1 } else { 0 };
        if self.bad_blocks > MOST_BAD_BLOCKS {
            self.unlock(buffer, out);
        }
        if let Some(held) = self.alignment {
            let (pairs, after) = Reader::new(&raw, usual, held).pairs(held, change);
            for &pair in &pairs {
                let Bit { time, modem, .. } = self.bits[pair.at];
                self.assembler.push(pair, time..time + PAIR as f64 / modem.baud, out);
            }
            self.measure(buffer, &pairs);
            self.alignment = Some(after);
        }
        self.bits.drain(..BLOCK);
        self.count += BLOCK as u64;
    }

    /// From the first whole character to the last.
    fn measure(&mut self, buffer: &SampleBuffer, pairs: &[Pair]) {
        let mut whole = pairs.iter().filter(|pair| pair.is_present && pair.flaws[0].is_none()).map(|pair| pair.at);
        let (Some(first), Some(last), 0) = (whole.next(), whole.next_back(), self.bad_blocks) else { return };
        let bits = &self.bits[first..last + BITS];
        let line = Line::fit(bits.iter().enumerate().map(|(i, bit)| (i as f64, bit.time, 1.0)));
        let (modem, clock) = (bits[bits.len() / 2].modem, Clock { start: line.at(0.0), period: line.slope });
        let (from, to) = (bits[0].time - MEASURING_ROOM, bits[bits.len() - 1].time + MEASURING_ROOM);
        let correlator = Correlator::new(buffer, from, to, modem);
        let values: Vec<bool> = bits.iter().map(|bit| bit.soft > 0.0).collect();
        self.assembler.meter.add(&correlator, clock, self.count + first as u64, &values, PIECE);
    }
}

/// The clock at which the tones are purest, from the strongest line near the baud rate in their contrast.
fn bit_clock(correlator: &Correlator, stretch: &Range<f64>) -> Clock {
    const STEPS: usize = 8;
    let (from, baud) = (stretch.start - CLOCK_REACH, correlator.modem.baud);
    let count = ((stretch.end + CLOCK_REACH - from) * baud) as usize;
    let turn: Vec<Complex32> = phasors(0.0, -1.0 / STEPS as f64).take(STEPS).collect();
    let purity = |bit: usize, step: usize| {
        let [b, y] = correlator.sizes(from + (bit as f64 + step as f64 / STEPS as f64) / baud, 1.0 / baud);
        (y - b).abs()
    };
    let beats: Vec<Complex32> =
        (0..count).map(|bit| (0..STEPS).map(|step| turn[step] * purity(bit, step)).sum()).collect();
    let line = |error: f64| beats.iter().zip(phasors(0.0, -error)).map(|(beat, turn)| beat * turn).sum::<Complex32>();
    let mut error = 0.0;
    for (step, steps) in RATE_SEARCHES {
        let trials = (-steps..=steps).map(|i| error + f64::from(i) * step).map(|error| (line(error).norm_sqr(), error));
        error = trials.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(error, |best| best.1);
    }
    let period = 1.0 / (baud * (1.0 + error));
    Clock { start: from - f64::from(line(error).arg()) / TAU * period, period }
}
