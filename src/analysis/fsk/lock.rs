//! Follows a mode B broadcast: its bit clock, then which bit starts a DX character and which tone is Y.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::Message;
use super::broadcast::{Assembler, Pair};
use super::correlator::{Clock, Correlator, Modem};
use super::detect::{self, Channel, Eye};
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::stats::{Line, phasors, quantile};
use crate::code::sitor::{self, ALPHA, BITS, RQ};

const PAIR: usize = 2 * BITS;
/// From a DX character to its RX copy, and to the end of that.
const LAG: usize = 5 * BITS;
const REACH: usize = LAG + BITS;
/// Bits that are read at a time.
const BLOCK: usize = 10 * PAIR;
/// Shares of the soft bits that contradict the best reading. Noise gives about 0.15.
const TO_LOCK: f32 = 0.055;
const TO_HOLD: f32 = 0.1;
const MOST_BAD_BLOCKS: usize = 2;

#[derive(Clone, Copy)]
struct Bit {
    /// Positive for the lower tone.
    soft: f32,
    time: f64,
    modem: Modem,
}

/// Which bit of a block starts a pair, and 1 if Y is the lower tone or -1 if the higher.
#[derive(Clone, Copy, PartialEq)]
struct Alignment(usize, f32);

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
        let plain: Vec<f32> = slots.iter().map(|slot| (slot[1].norm() - slot[0].norm()) * 0.5f32.sqrt()).collect();
        let channel = Channel::learn(&slots, &detect::decisions(&plain));
        let soft = if channel.continuity > 0.6 { channel.soft_bits(&slots, 3) } else { plain };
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
        let usual = quantile(raw.iter().map(|soft| soft.abs().into()), 0.8) as f32;
        let soft: Vec<f32> = raw.iter().map(|soft| (soft / usual.max(1e-12)).clamp(-1.0, 1.0)).collect();
        let all = (0..PAIR).flat_map(|phase| [Alignment(phase, 1.0), Alignment(phase, -1.0)]);
        let (best, misfit) = all
            .map(|a| (a, misfit(&soft, a, 2 * BLOCK)))
            .min_by(|a, b| a.1.total_cmp(&b.1))
            .unwrap_or((Alignment(0, 1.0), 1.0));
        match self.alignment {
            None if misfit < TO_LOCK => self.alignment = Some(best),
            // The clock has slipped, or another transmission has begun.
            Some(held) if misfit < TO_LOCK && self::misfit(&soft, held, BLOCK) > (2.0 * misfit).max(TO_LOCK) => {
                self.alignment = Some(best)
            }
            Some(held) if self::misfit(&soft, held, BLOCK) > TO_HOLD => self.bad_blocks += 1,
            _ => self.bad_blocks = 0,
        }
        if self.bad_blocks > MOST_BAD_BLOCKS {
            self.unlock(buffer, out);
        }
        if let Some(alignment) = self.alignment {
            self.give_pairs(buffer, alignment, &raw, usual, out);
        }
        self.bits.drain(..BLOCK);
        self.count += BLOCK as u64;
    }

    fn give_pairs(
        &mut self,
        buffer: &SampleBuffer,
        Alignment(phase, sign): Alignment,
        raw: &[f32],
        usual: f32,
        out: &mut Vec<Message>,
    ) {
        let soft: Vec<f32> = raw[phase..].iter().map(|soft| soft * sign).collect();
        let is_there = |copy: &[f32]| copy.iter().map(|soft| soft.abs()).sum::<f32>() > 0.3 * usual * BITS as f32;
        let eye =
            Eye::of(&soft.chunks_exact(BITS).filter(|copy| is_there(copy)).flatten().copied().collect::<Vec<_>>());
        let evidence: Vec<f32> = soft.iter().map(|&soft| eye.evidence(soft)).collect();
        let mut good: Option<Range<usize>> = None;
        let mut pairs = Vec::new();
        for at in (0..BLOCK).step_by(PAIR) {
            let (dx, rx) = (at..at + BITS, at + LAG..at + REACH);
            let cost = |word: u8| {
                detect::cost(&evidence[dx.clone()], word.into())
                    + detect::cost(&evidence[rx.clone()], sitor::copy_of(word).into())
            };
            let mut ranked: Vec<(f32, u8)> =
                (0..128).filter(|&word| sitor::is_valid(word)).map(|word| (cost(word), word)).collect();
            ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
            let word = ranked[0].1;
            let flaws = [
                detect::flaw(&soft[dx.clone()], eye, word.into()),
                detect::flaw(&soft[rx], eye, sitor::copy_of(word).into()),
            ];
            let is_present = is_there(&soft[dx]);
            if is_present && flaws[0].is_none() {
                good = Some(good.map_or(at, |good| good.start)..at + BITS);
            }
            pairs.push(Pair {
                time: self.bits[phase + at].time,
                length: PAIR as f64 / self.bits[0].modem.baud,
                word: Some(word).filter(|_| ranked[1].0 - ranked[0].0 > 1.0 && ranked[0].0 < 16.0),
                is_present,
                flaws,
                is_clear: eye.is_clear(),
            });
        }
        pairs.into_iter().for_each(|pair| self.assembler.push(pair, out));
        if let Some(good) = good.filter(|_| self.bad_blocks == 0) {
            let bits = &self.bits[phase..][good.clone()];
            let line = Line::fit(bits.iter().enumerate().map(|(i, bit)| (i as f64, bit.time, 1.0)));
            let modem = if sign > 0.0 { bits[bits.len() / 2].modem } else { bits[bits.len() / 2].modem.inverted() };
            let correlator = Correlator::new(buffer, bits[0].time - 0.05, bits[bits.len() - 1].time + 0.05, modem);
            let values: Vec<bool> = soft[good.clone()].iter().map(|&soft| soft > 0.0).collect();
            let clock = Clock { start: line.at(0.0), period: line.slope };
            self.assembler.meter.add(&correlator, clock, self.count + (phase + good.start) as u64, &values, 44);
        }
    }
}

/// The clock at which the tones are purest, from the strongest line near the baud rate in their contrast.
fn bit_clock(correlator: &Correlator, stretch: &Range<f64>) -> Clock {
    const STEPS: usize = 8;
    let (from, baud) = (stretch.start - 0.5, correlator.modem.baud);
    let count = ((stretch.end + 0.5 - from) * baud) as usize;
    let turn: Vec<Complex32> = phasors(0.0, -1.0 / STEPS as f64).take(STEPS).collect();
    let purity = |bit: usize, step: usize| {
        let [b, y] = correlator.sizes(from + (bit as f64 + step as f64 / STEPS as f64) / baud, 1.0 / baud);
        (y - b).abs()
    };
    let beats: Vec<Complex32> =
        (0..count).map(|bit| (0..STEPS).map(|step| turn[step] * purity(bit, step)).sum()).collect();
    let line = |error: f64| beats.iter().zip(phasors(0.0, -error)).map(|(beat, turn)| beat * turn).sum::<Complex32>();
    let mut error = 0.0;
    for (step, steps) in [(1.2e-3, 15), (1.5e-4, 6)] {
        let trials = (-steps..=steps).map(|i| error + f64::from(i) * step).map(|error| (line(error).norm_sqr(), error));
        error = trials.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(error, |best| best.1);
    }
    let period = 1.0 / (baud * (1.0 + error));
    Clock { start: from - f64::from(line(error).arg()) / TAU * period, period }
}

/// The share of the soft bits that the best words contradict, over the pairs in the first `length` bits.
fn misfit(soft: &[f32], Alignment(phase, sign): Alignment, length: usize) -> f32 {
    let (mut against, mut total) = (0.0, 0.0);
    for at in (phase..phase + length).step_by(PAIR) {
        let (dx, rx) = (&soft[at..at + BITS], &soft[at + LAG..at + REACH]);
        let size: f32 = dx.iter().chain(rx).map(|soft| soft.abs()).sum();
        // The best word has its three Y where the two copies together are most for one.
        let mut both: [f32; BITS] = std::array::from_fn(|i| sign * (dx[i] + rx[i]));
        both.sort_unstable_by(f32::total_cmp);
        let traffic = both[4..].iter().sum::<f32>() - both[..4].iter().sum::<f32>();
        let agreement = |copy: &[f32], word: u8| {
            (0..BITS).map(|i| if word >> i & 1 == 1 { copy[i] } else { -copy[i] }).sum::<f32>()
        };
        against += (size - traffic.max(sign * (agreement(dx, RQ) + agreement(rx, ALPHA)))) / 2.0;
        total += size;
    }
    if total > 0.12 * length as f32 { against / total } else { 1.0 }
}
