//! Which bit of a mode B broadcast starts a DX character and which tone is Y, and where that changes.

use std::ops::Range;

use crate::code::sitor::{ALPHA, BITS, RQ, Y_BITS};

pub const PAIR: usize = 2 * BITS;
/// From a DX character to its RX copy, and to the end of that.
pub const LAG: usize = 5 * BITS;
pub const REACH: usize = LAG + BITS;
/// Pairs that are read at a time. Twice as many are looked at.
pub const PAIRS: usize = 10;
pub const SEEN: usize = 2 * PAIRS;
/// A change spoils up to this many pairs before it, whose copies lie beyond it.
pub const BEFORE_CHANGE: usize = 4;
/// Shares of the soft bits that contradict the best reading. Noise gives about 0.15.
const TO_LOCK: f32 = 0.055;
const TO_HOLD: f32 = 0.1;
/// One bit off, both copies still agree and half the words are valid, so little may speak against a wrong alignment.
const TO_CHANGE: f32 = 0.015;
/// Pairs of phasing that tell Y from B before a selective call inverts them.
const FEWEST_PHASING: usize = 3;
/// Under this share of the usual size, the soft bits are silence.
const SILENT: f32 = 0.12;

#[derive(Clone, Copy, PartialEq)]
pub struct Alignment {
    pub phase: usize,
    /// Y is the higher tone.
    pub is_inverted: bool,
}

/// One pair's soft bits: their sum, and what of it contradicts the best word, and phasing.
#[derive(Clone, Copy)]
struct Fit {
    size: f32,
    against: f32,
    against_phasing: f32,
}

/// How the next pairs fit each alignment.
pub struct Fits(Vec<[Fit; SEEN]>);

impl Alignment {
    fn all() -> impl Iterator<Item = Self> {
        (0..PAIR).flat_map(|phase| [false, true].map(|is_inverted| Self { phase, is_inverted }))
    }

    pub fn sign(self) -> f32 {
        if self.is_inverted { -1.0 } else { 1.0 }
    }

    /// Of a pair's first bit, with the sign of a Y.
    pub fn place(self, pair: usize) -> (usize, f32) {
        (self.phase + pair * PAIR, self.sign())
    }

    fn fit(self, soft: &[f32], pair: usize) -> Fit {
        let at = self.place(pair).0;
        let (dx, rx) = (&soft[at..at + BITS], &soft[at + LAG..at + REACH]);
        let size: f32 = dx.iter().chain(rx).map(|soft| soft.abs()).sum();
        // The best word has its three Y where the two copies together are most for one.
        let mut both: [f32; BITS] = std::array::from_fn(|i| self.sign() * (dx[i] + rx[i]));
        both.sort_unstable_by(f32::total_cmp);
        let (b, y) = both.split_at(BITS - Y_BITS);
        let traffic = y.iter().sum::<f32>() - b.iter().sum::<f32>();
        let agreement = |copy: &[f32], word: u8| {
            (0..BITS).map(|i| if word >> i & 1 == 1 { copy[i] } else { -copy[i] }).sum::<f32>()
        };
        let phasing = self.sign() * (agreement(dx, RQ) + agreement(rx, ALPHA));
        Fit { size, against: (size - traffic.max(phasing)) / 2.0, against_phasing: (size - phasing) / 2.0 }
    }
}

impl Fits {
    /// `soft` is about 1 for the lower tone, and reaches a pair beyond the last copy.
    pub fn new(soft: &[f32]) -> Self {
        Self(Alignment::all().map(|alignment| std::array::from_fn(|pair| alignment.fit(soft, pair))).collect())
    }

    fn of(&self, alignment: Alignment) -> &[Fit] {
        &self.0[2 * alignment.phase + usize::from(alignment.is_inverted)]
    }

    fn share(&self, alignment: Alignment, pairs: Range<usize>, against: impl Fn(usize) -> f32) -> f32 {
        let total: f32 = self.of(alignment)[pairs.clone()].iter().map(|fit| fit.size).sum();
        if total > SILENT * (pairs.len() * PAIR) as f32 { pairs.map(against).sum::<f32>() / total } else { 1.0 }
    }

    fn misfit(&self, alignment: Alignment, pairs: Range<usize>) -> f32 {
        self.share(alignment, pairs, |pair| self.of(alignment)[pair].against)
    }

    /// The same for phasing that inverted traffic follows.
    fn misfit_as_selective(&self, alignment: Alignment) -> f32 {
        let (own, inverted) =
            (self.of(alignment), self.of(Alignment { is_inverted: !alignment.is_inverted, ..alignment }));
        let is_phasing = |fit: &&Fit| fit.against_phasing < TO_LOCK * fit.size / 2.0 && fit.size > BITS as f32;
        match own.iter().filter(is_phasing).count() {
            ..FEWEST_PHASING => 1.0,
            _ => self.share(alignment, 0..SEEN, |pair| own[pair].against_phasing.min(inverted[pair].against)),
        }
    }

    /// The alignment of the first pairs, if they are a broadcast's.
    pub fn lock(&self) -> Option<Alignment> {
        let misfits = Alignment::all().map(|own| (self.misfit(own, 0..SEEN).min(self.misfit_as_selective(own)), own));
        misfits.min_by(|a, b| a.0.total_cmp(&b.0)).filter(|best| best.0 < TO_LOCK).map(|best| best.1)
    }

    pub fn holds(&self, held: Alignment) -> bool {
        self.misfit(held, 0..PAIRS) <= TO_HOLD
    }

    /// The pair from which another alignment takes over: a bit has slipped, a selective call has begun, or another
    /// transmission has.
    pub fn change_from(&self, held: Alignment) -> Option<(usize, Alignment)> {
        let gain = |first: usize, other: Alignment| {
            self.of(held)
                .iter()
                .zip(self.of(other))
                .skip(first)
                .map(|(old, new)| old.against - new.against)
                .sum::<f32>()
        };
        let trials = (0..PAIRS + BEFORE_CHANGE).flat_map(|first| Alignment::all().map(move |other| (first, other)));
        let (_, first, other) =
            trials.map(|(first, other)| (gain(first, other), first, other)).max_by(|a, b| a.0.total_cmp(&b.0))?;
        let (old, new) = (self.misfit(held, first..SEEN), self.misfit(other, first..SEEN));
        // Fewer pairs fit by luck more easily.
        let is_plain = new < TO_LOCK * ((SEEN - first) as f32 / SEEN as f32).sqrt() && old > 2.0 * new + TO_CHANGE;
        is_plain.then_some((first, other))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::bits_of;
    use crate::code::sitor;

    fn broadcast(sign: f32) -> Vec<f32> {
        let words = sitor::on_air(&sitor::letters("THEQUICKBROWNFOXJUMPSOVER"), 4, 3);
        bits_of(&words, BITS).into_iter().map(|bit| if bit { sign } else { -sign }).collect()
    }

    #[test]
    fn a_broadcast_is_locked_from_any_bit_and_either_way_up() {
        for (missed, is_inverted) in [(0, false), (3, true), (7, false), (12, true)] {
            let soft = broadcast(if is_inverted { -1.0 } else { 1.0 });
            let locked = Fits::new(&soft[missed..]).lock().unwrap();
            assert_eq!((locked.phase, locked.is_inverted), ((PAIR - missed) % PAIR, is_inverted));
        }
        assert!(Fits::new(&[0.0; 400]).lock().is_none() && Fits::new(&[1.0; 400]).lock().is_none());
    }

    #[test]
    fn a_bit_that_slips_in_moves_the_alignment_from_there_on() {
        let (mut soft, held) = (broadcast(1.0), Alignment { phase: 0, is_inverted: false });
        assert!(Fits::new(&soft).change_from(held).is_none());
        soft.insert(9 * PAIR, 1.0);
        let (first, next) = Fits::new(&soft).change_from(held).unwrap();
        assert_eq!((next.phase, next.is_inverted), (1, false));
        assert!((9 - BEFORE_CHANGE..=9).contains(&first), "{first}");
    }
}
