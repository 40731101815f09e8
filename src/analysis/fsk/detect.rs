//! Soft bits from slots. Where the phase is continuous, several bits at once give a few dB over one alone.

use rustfft::num_complex::Complex32;

use super::correlator::Slot;
use crate::analysis::stats::{median, quantile};

/// The most that one bit, and one copy of a character, can count against a reading, in nats.
/// The caps stand for static and for damage, which Gaussian noise does not describe.
pub const SURE_BIT: f32 = 6.0;
const SURE_COPY: f32 = 14.0;
/// A soft bit is faded out where its tone is this many times under its usual power: a fifth of the amplitude.
const FULLY_PRESENT: f32 = 25.0;
/// A bit stands out from silence with this share of the size at this quantile.
const STANDING_OUT: (f32, f64) = (0.25, 0.9);
/// Even clean bits are trusted only to this share of their size.
const LEAST_SCATTER: f32 = 0.05;
/// An eye is clear from this many deviations, which noise crosses in a few bits of a million.
const CLEAR: f32 = 4.5;
/// A bit agrees with a word from this share of the usual size, so that silence agrees with none.
const AGREEING: f32 = 0.02;
/// Outside these shares of the usual size, a fade or a crash has had a part in a bit.
const EVEN: std::ops::Range<f32> = 0.35..2.2;
/// These keep divisions finite in silence: by a count of bits, a tone's amplitude, a sum of powers, and an eye's size.
const LEAST_COUNT: f32 = 1e-9;
const LEAST_GAIN: f32 = 1e-12;
const LEAST_POWER: f32 = 1e-30;
const LEAST_SIZE: f32 = 1e-20;

/// What the path has done to the two tones, learned from bits that are known or believed.
pub struct Channel {
    gain: [f32; 2],
    /// The turn of phase from one bit to the next, by their values.
    pub advance: [[Complex32; 2]; 2],
    /// From 0 to 1: how well the phase carries over a change of tone.
    pub continuity: f32,
}

impl Channel {
    pub fn learn(slots: &[Slot], bits: &[Option<bool>]) -> Self {
        let (mut sizes, mut turns, mut most) = ([(0.0, LEAST_COUNT); 2], [[Complex32::ZERO; 2]; 2], LEAST_POWER);
        let known = |i: usize| bits.get(i).copied().flatten().map(usize::from);
        for (i, slot) in slots.iter().enumerate() {
            let Some(bit) = known(i) else { continue };
            sizes[bit] = (sizes[bit].0 + slot[bit].norm_sqr().sqrt(), sizes[bit].1 + 1.0);
            if let (Some(next), Some(after)) = (known(i + 1), slots.get(i + 1)) {
                let turn = after[next] * slot[bit].conj();
                turns[bit][next] += turn;
                most += if bit == next { 0.0 } else { turn.norm_sqr().sqrt() };
            }
        }
        let direction = |turn: Complex32| if turn.norm() > 0.0 { turn / turn.norm() } else { Complex32::ONE };
        Self {
            gain: sizes.map(|(sum, count)| sum / count + LEAST_GAIN),
            advance: turns.map(|row| row.map(direction)),
            continuity: (turns[0][1].norm() + turns[1][0].norm()) / most,
        }
    }

    /// For each slot, how much better the best sequence of `span` bits around it fits with a Y there than with a B.
    pub fn soft_bits(&self, slots: &[Slot], span: usize) -> Vec<f32> {
        let rms = self.gain[0].hypot(self.gain[1]);
        let (weight, toll) = (self.gain.map(|gain| gain / rms), self.gain.map(|gain| gain * gain / rms / 2.0));
        let soft = |i: usize| {
            let first = i.saturating_sub(span / 2);
            let window = &slots[first..(i + span / 2 + 1).min(slots.len())];
            // Sequence `s` has bit `k` of the window in its own bit `k`. Each sum is kept in its last bit's phase.
            let mut sums = [(Complex32::ZERO, 0.0); 32];
            for (k, slot) in window.iter().enumerate() {
                for s in 0..1 << k {
                    let ((sum, paid), last) = (sums[s], s >> k.saturating_sub(1));
                    for bit in 0..2 {
                        sums[s | bit << k] =
                            (sum * self.advance[last][bit] + slot[bit] * weight[bit], paid + toll[bit]);
                    }
                }
            }
            let mut best = [f32::MIN; 2];
            for (s, (sum, paid)) in sums[..1 << window.len()].iter().enumerate() {
                let bit = s >> (i - first) & 1;
                best[bit] = best[bit].max(sum.norm_sqr().sqrt() - paid);
            }
            // In silence the weaker tone would always win, for costing less.
            let presence = (slots[i][0].norm_sqr() / (self.gain[0] * self.gain[0]))
                .max(slots[i][1].norm_sqr() / (self.gain[1] * self.gain[1]));
            (best[1] - best[0]) * (FULLY_PRESENT * presence).min(1.0)
        };
        (0..slots.len()).map(soft).collect()
    }
}

/// The bits that stand out from silence.
pub fn decisions(soft: &[f32]) -> Vec<Option<bool>> {
    let least = STANDING_OUT.0 * quantile(soft.iter().map(|soft| soft.abs().into()), STANDING_OUT.1) as f32;
    soft.iter().map(|&soft| (soft.abs() > least).then_some(soft > 0.0)).collect()
}

/// The usual size of a soft bit and its scatter.
#[derive(Clone, Copy, Debug)]
pub struct Eye {
    pub size: f32,
    scatter: f32,
}

impl Eye {
    pub fn of(soft: &[f32]) -> Self {
        let size = median(soft.iter().map(|soft| soft.abs().into())) as f32 + LEAST_SIZE;
        // From the weak side alone: some patterns are easier than most, and that is no noise.
        let squares: f32 = soft.iter().map(|soft| (size - soft.abs()).max(0.0).powi(2)).sum();
        Self { size, scatter: (2.0 * squares / soft.len().max(1) as f32).sqrt().max(LEAST_SCATTER * size) }
    }

    pub fn opening(self) -> f32 {
        self.size / self.scatter
    }

    /// Noise this far down flips no bit.
    pub fn is_clear(self) -> bool {
        self.opening() > CLEAR
    }

    /// In nats, for a Y.
    pub fn evidence(self, soft: f32) -> f32 {
        self.full_evidence(soft).clamp(-SURE_BIT, SURE_BIT)
    }

    /// The same, not held to what one bit can be trusted for.
    pub fn full_evidence(self, soft: f32) -> f32 {
        2.0 * (soft / self.scatter) * self.opening()
    }
}

/// Like [`cost`], from full evidence. Where the phase is continuous, two unlike neighbours are swapped by a single
/// stroke of noise, which the evidence of each has counted already; so it is counted once.
pub fn joint_cost(evidence: &[f32], word: u16) -> f32 {
    let is_y = |bit: usize| word >> bit & 1 == 1;
    let against = |bit: usize| evidence.get(bit).map_or(0.0, |&e| if is_y(bit) { -e } else { e }.max(0.0));
    let (mut total, mut bit) = (0.0, 0);
    while bit < evidence.len() {
        let (own, next) = (against(bit), against(bit + 1));
        let is_swap = own > 0.0 && next > 0.0 && is_y(bit) != is_y(bit + 1);
        total += if is_swap { own.max(next).min(SURE_BIT + own.min(next).min(SURE_BIT)) } else { own.min(SURE_BIT) };
        bit += 1 + usize::from(is_swap);
    }
    total.min(SURE_COPY)
}

/// What one received copy has against being `word`, in nats.
pub fn cost(evidence: &[f32], word: u16) -> f32 {
    let against = |(bit, &evidence): (usize, &f32)| if word >> bit & 1 == 1 { -evidence } else { evidence }.max(0.0);
    evidence.iter().enumerate().map(against).sum::<f32>().min(SURE_COPY)
}

/// `None` if the copy reads as `word`; else whether a bit of it is so plainly wrong that it was sent so.
pub fn flaw(soft: &[f32], eye: Eye, word: u16) -> Option<bool> {
    let agreement =
        soft.iter().enumerate().map(|(bit, &soft)| if word >> bit & 1 == 1 { soft } else { -soft } / eye.size);
    let is_even = soft.iter().all(|soft| EVEN.contains(&(soft.abs() / eye.size)));
    (agreement.fold(f32::MAX, f32::min) < AGREEING).then(|| eye.is_clear() && is_even)
}

#[cfg(test)]
mod tests {
    use super::super::correlator::{Clock, Correlator, Modem};
    use super::*;
    use crate::analysis::testing::*;

    #[test]
    fn five_bits_at_once_make_fewer_than_half_the_errors_of_one_alone() {
        let (bits, modem) = (bits_of(&Vec::from_iter(0..128u8), 7), Modem { hz: [1785.0, 1615.0], baud: 100.0 });
        // A bit has 4.75 times the density of the noise, so alone it is wrong once in 2 exp(4.75 / 2): 42 of the 896.
        let buffer = recording(&noisy(shift_keyed(&bits, modem.hz, modem.baud, 0.0), -8.0));
        let slots = Correlator::new(&buffer, 0.0, 9.0, modem).slots(Clock { start: 0.0, period: 0.01 }, 0..896);
        let channel = Channel::learn(&slots, &Vec::from_iter(bits.iter().copied().map(Some)));
        let errors = |span: usize| {
            let soft = channel.soft_bits(&slots, span);
            soft.iter().zip(&bits).filter(|&(&soft, &bit)| (soft > 0.0) != bit).count()
        };
        assert!((25..60).contains(&errors(1)) && 2 * errors(5) < errors(1), "{} and {}", errors(1), errors(5));
    }

    #[test]
    fn a_wrong_bit_was_sent_so_only_at_full_size_in_a_clear_eye() {
        let (clear, blurred) = (Eye::of(&[1.0, -1.0]), Eye::of(&[0.2, -1.0, 1.8]));
        assert_eq!(flaw(&[1.0, -1.0, 1.0], clear, 0b101), None);
        assert_eq!(flaw(&[1.0, 1.0, 1.0], clear, 0b101), Some(true));
        assert_eq!(flaw(&[1.0, 1.0, 1.0], blurred, 0b101), Some(false));
        assert_eq!(flaw(&[1.0, 0.0, 1.0], clear, 0b101), Some(false));
        assert_eq!(flaw(&[1.0, 5.0, 1.0], clear, 0b101), Some(false));
    }
}
