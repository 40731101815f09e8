//! The likeliest symbols of a call, from both copies of each and the error check.

use super::detect::{SURE_BIT, cost, joint_cost};
use crate::code::dsc::{self, BITS, ENDINGS, FORMATS};

/// A reading that satisfies the error check is believed only if it held this share of all the likelihood
/// before the check was applied, so that the check confirms it and does not choose it from many.
const LEAST_PRIOR_SHARE: f64 = 0.03;
/// And only if it is this sure among the readings that satisfy the check. The margin is wide since a call
/// is tried several ways, and each is another chance of a lucky error.
const LEAST_POSTERIOR: f64 = 1.0 - 1e-5;
/// A symbol with this share of the likelihood is beyond doubt. One with under this is not tried, which saves time.
const SURE_SYMBOL: f64 = 0.9999;
const NEGLIGIBLE: f64 = 1e-9;
/// An expansion ends as its call does, this many symbols later or more. The earlier end is tried first if it has this share
/// of the later one's support; a telecommand that looks like an end has 0.6.
const EARLIER_END: (usize, f32) = (6, 0.72);
/// An RX copy comes this many slots after its DX copy.
pub const LAG: usize = 5;

/// A run of symbols that ends in an end of sequence and an error check: a call, or its expansion.
pub struct Layout {
    /// The DX slot of the first symbol.
    pub first_slot: usize,
    pub lengths: std::ops::RangeInclusive<usize>,
    /// The first symbol is a format specifier, which is sent twice.
    pub is_call: bool,
}

pub const CALL: Layout = Layout { first_slot: 14, lengths: 14..=38, is_call: true };

pub struct Reading {
    pub symbols: Vec<u8>,
    pub ecc_ok: bool,
    /// Noise may have made it: the error check chose some symbol over a likelier one, a symbol is in doubt, or the
    /// first one's copies disagree, as they do when the phasing was found a character early or late.
    pub is_doubtful: bool,
    /// Every symbol is beyond doubt, whatever the error check says.
    pub is_sure: bool,
    /// The end of sequence was seen.
    pub has_end: bool,
}

impl Layout {
    pub fn expansion_after(call_length: usize) -> Self {
        Self { first_slot: CALL.end_slot(call_length), lengths: 4..=40, is_call: false }
    }

    /// The slot after the last of a run of `length` symbols.
    pub fn end_slot(&self, length: usize) -> usize {
        self.first_slot + 2 * length + 4
    }

    /// Every slot that carries symbol `at` of `length`.
    pub fn slots(&self, at: usize, length: usize) -> Vec<usize> {
        let dx = self.first_slot + 2 * at;
        match at {
            0 if self.is_call => vec![dx - 2, dx, dx - 2 + LAG, dx + LAG],
            _ if at + 2 == length => vec![dx, dx + LAG, dx + 4, dx + 6],
            _ => vec![dx, dx + LAG],
        }
    }

    /// `full_evidence` starts at the first phasing bit.
    pub fn read(&self, full_evidence: &[f32]) -> Reading {
        let evidence: Vec<f32> = full_evidence.iter().map(|e| e.clamp(-SURE_BIT, SURE_BIT)).collect();
        let copy = |slot: usize| bits_of(&evidence, slot);
        // Silence costs nothing, so the end is sought by the evidence for it, not by the lack of any against.
        let support = |length: usize| {
            let agreement = |slot: usize, symbol: u8| {
                0.5 * copy(slot).iter().map(|e| e.abs()).sum::<f32>() - 2.0 * cost(copy(slot), dsc::word(symbol))
            };
            let of = |symbol: u8| {
                self.slots(length - 2, length).into_iter().map(|slot| agreement(slot, symbol)).sum::<f32>()
            };
            ENDINGS.map(of).into_iter().fold(f32::MIN, f32::max)
        };
        let best_up_to =
            |longest: usize| (*self.lengths.start()..=longest).rev().max_by(|&a, &b| support(a).total_cmp(&support(b)));
        let length = best_up_to(*self.lengths.end()).unwrap_or(*self.lengths.start());
        let earlier = best_up_to(length.saturating_sub(EARLIER_END.0))
            .filter(|&own| support(own) > EARLIER_END.1 * support(length));
        let read = |length: usize| self.read_as(length, full_evidence, &evidence);
        earlier.map(read).filter(|reading| reading.ecc_ok || reading.is_sure).unwrap_or_else(|| read(length))
    }

    fn read_as(&self, length: usize, full_evidence: &[f32], evidence: &[f32]) -> Reading {
        let copies = |at: usize, length: usize, symbol: u8| {
            self.slots(at, length).into_iter().map(move |slot| cost(bits_of(evidence, slot), dsc::word(symbol)))
        };
        let likelihoods: Vec<[f64; 128]> =
            (0..length).map(|at| likelihoods_in(full_evidence, &self.slots(at, length))).collect();
        let plain: Vec<u8> = likelihoods
            .iter()
            .map(|row| (0..128).max_by(|&a, &b| row[a].total_cmp(&row[b])).unwrap_or(0) as u8)
            .collect();
        let (checked, share, posterior) = best_checked(&likelihoods);
        let is_lost = |at: usize| copies(at, length, checked[at]).all(|cost| cost >= SURE_BIT);
        let is_disputed = |at: usize| copies(at, length, checked[at]).any(|cost| cost >= SURE_BIT);
        // An error check that fills in a lost symbol has nothing left to vouch for a disputed one.
        let is_spent = (0..length).any(is_lost) && (0..length).filter(|&at| is_disputed(at)).count() > 1;
        let ecc_ok = share > LEAST_PRIOR_SHARE
            && posterior > LEAST_POSTERIOR
            && !is_spent
            && ENDINGS.contains(&checked[length - 2])
            && (!self.is_call || FORMATS.contains(&checked[0]) || checked == plain);
        let is_sure = likelihoods.iter().zip(&plain).all(|(row, &symbol)| row[usize::from(symbol)] > SURE_SYMBOL);
        Reading {
            is_doubtful: checked != plain || !is_sure || is_disputed(0),
            is_sure,
            has_end: ENDINGS.contains(&plain[length - 2]),
            symbols: if ecc_ok { checked } else { plain },
            ecc_ok,
        }
    }
}

fn bits_of(evidence: &[f32], slot: usize) -> &[f32] {
    evidence.get(slot * BITS..(slot + 1) * BITS).unwrap_or_default()
}

/// Each symbol's share of the likelihood, from its copies in these `slots`.
fn likelihoods_in(full_evidence: &[f32], slots: &[usize]) -> [f64; 128] {
    let against = |word: u16| slots.iter().map(|&slot| joint_cost(bits_of(full_evidence, slot), word)).sum::<f32>();
    let all: [f64; 128] = std::array::from_fn(|symbol| f64::from(-against(dsc::word(symbol as u8))).exp());
    let total: f64 = all.iter().sum();
    all.map(|likelihood| likelihood / total)
}

/// The likeliest symbols whose exclusive-or is zero, their likelihood, and their share among all such.
fn best_checked(likelihoods: &[[f64; 128]]) -> (Vec<u8>, f64, f64) {
    let start = std::array::from_fn(|parity| f64::from(u8::from(parity == 0)));
    let (mut best, mut total): ([f64; 128], [f64; 128]) = (start, start);
    let mut choices = Vec::new();
    for row in likelihoods {
        let (mut next_best, mut next_total, mut choice) = ([0.0; 128], [0.0; 128], [0u8; 128]);
        for (symbol, &likelihood) in row.iter().enumerate().filter(|(_, likelihood)| **likelihood > NEGLIGIBLE) {
            for parity in 0..128 {
                next_total[parity] += total[parity ^ symbol] * likelihood;
                if best[parity ^ symbol] * likelihood > next_best[parity] {
                    (next_best[parity], choice[parity]) = (best[parity ^ symbol] * likelihood, symbol as u8);
                }
            }
        }
        (best, total) = (next_best, next_total);
        choices.push(choice);
    }
    let (mut parity, mut symbols) = (0, Vec::new());
    for choice in choices.iter().rev() {
        symbols.push(choice[parity]);
        parity ^= usize::from(choice[parity]);
    }
    symbols.reverse();
    (symbols, best[0], best[0] / total[0].max(f64::MIN_POSITIVE))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::bits_of;

    /// A call with its error check, and the evidence of a reception in which the `lost` symbols have no copy.
    fn received(lost: &[usize]) -> (Vec<u8>, Vec<f32>) {
        let mut symbols = vec![dsc::ALL_SHIPS, 108, 36, 61, 23, 45, 60, 100, 126, 90, 0, 16, 126, 126, 126, dsc::END];
        symbols.push(dsc::error_check(&symbols));
        let words = dsc::Sequence { symbols: symbols.clone(), expansion: Vec::new() }.on_air(&dsc::Damage::default());
        let mut evidence = Vec::from_iter(bits_of(&words, BITS).into_iter().map(|bit| if bit { 20.0 } else { -20.0 }));
        for slot in lost.iter().flat_map(|&at| CALL.slots(at, symbols.len())) {
            evidence[slot * BITS..][..BITS].fill(0.0);
        }
        (symbols, evidence)
    }

    #[test]
    fn a_copy_that_is_lost_is_made_good_by_the_other() {
        let (symbols, mut evidence) = received(&[]);
        evidence[CALL.slots(3, symbols.len())[0] * BITS..][..4 * BITS].fill(0.0);
        let reading = CALL.read(&evidence);
        assert_eq!(reading.symbols, symbols);
        assert!(reading.ecc_ok && reading.has_end);
    }

    #[test]
    fn the_error_check_settles_a_doubt_but_does_not_invent_a_symbol() {
        let (symbols, mut evidence) = received(&[4]);
        let reading = CALL.read(&evidence);
        assert!(!reading.ecc_ok && !reading.is_sure);

        // One copy of the 23 is heard again, but for the two bits in which it differs from 39.
        let first = CALL.slots(4, symbols.len())[0] * BITS;
        evidence[first..][..BITS].copy_from_slice(&received(&[]).1[first..][..BITS]);
        evidence[first + 4..][..2].fill(0.0);
        let reading = CALL.read(&evidence);
        assert_eq!(reading.symbols, symbols);
        assert!(reading.ecc_ok && reading.is_doubtful);
    }
}
