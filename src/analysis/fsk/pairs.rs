//! The characters of a mode B broadcast, each from its DX and its RX copy.

use std::cmp::Reverse;

use super::alignment::{Alignment, BEFORE_CHANGE, LAG, PAIR, PAIRS, SEEN};
use super::detect::{self, Eye};
use crate::code::sitor::{self, BITS};

/// A bit is there from this share of the usual size.
const PRESENT: f32 = 0.3;
/// In nats: the lead that the best word needs over the next, and the most that may speak against it.
const LEAST_LEAD: f32 = 1.0;
const MOST_AGAINST: f32 = 16.0;

/// A DX character with its RX copy.
#[derive(Clone, Copy)]
pub struct Pair {
    /// Its first bit among those that were read.
    pub at: usize,
    pub word: Option<u8>,
    /// There was signal in the DX slot, in the RX slot, and in the last bits before the next DX slot.
    pub is_present: bool,
    has_copy: bool,
    pub runs_on: bool,
    /// For each copy that differs from the word, whether it was plainly sent so.
    pub flaws: [Option<bool>; 2],
    pub is_clear: bool,
    pub is_inverted: bool,
}

impl Pair {
    fn is_whole(&self) -> bool {
        self.flaws == [None; 2]
    }

    /// The same, but for a copy that was never sent.
    fn is_unbroken(&self) -> bool {
        self.flaws[0].is_none() && (self.flaws[1].is_none() || !self.has_copy)
    }
}

/// The pairs across a change of alignment.
struct Splice {
    /// Unbroken ones, of all that are seen.
    whole: usize,
    pairs: Vec<Pair>,
    after: Alignment,
}

pub struct Reader<'a> {
    /// Positive for the lower tone.
    soft: &'a [f32],
    usual: f32,
    eye: Eye,
}

/// Where a copy is, and the sign of a Y.
type Place = (usize, f32);

impl<'a> Reader<'a> {
    pub fn new(soft: &'a [f32], usual: f32, held: Alignment) -> Self {
        let reader = Self { soft, usual, eye: Eye::of(&[]) };
        let copies = soft[held.phase..].chunks_exact(BITS).filter(|copy| reader.is_there(copy));
        Self { eye: Eye::of(&copies.flatten().copied().collect::<Vec<_>>()), ..reader }
    }

    fn is_there(&self, bits: &[f32]) -> bool {
        bits.iter().map(|soft| soft.abs()).sum::<f32>() > PRESENT * self.usual * bits.len() as f32
    }

    fn pair(&self, dx: Place, rx: Place) -> Pair {
        let copies =
            [dx, (rx.0 + LAG, rx.1)].map(|(at, sign)| std::array::from_fn::<_, BITS, _>(|i| sign * self.soft[at + i]));
        let evidence = copies.map(|copy| copy.map(|soft| self.eye.evidence(soft)));
        let cost = |word: u8| {
            detect::cost(&evidence[0], word.into()) + detect::cost(&evidence[1], sitor::copy_of(word).into())
        };
        let mut ranked = [(f32::INFINITY, 0); 2];
        for word in (0..128).filter(|&word| sitor::is_valid(word)) {
            match (cost(word), word) {
                best if best.0 < ranked[0].0 => ranked = [best, ranked[0]],
                second if second.0 < ranked[1].0 => ranked[1] = second,
                _ => {}
            }
        }
        let word = ranked[0].1;
        let flaws = [(copies[0], word), (copies[1], sitor::copy_of(word))]
            .map(|(copy, word)| detect::flaw(&copy, self.eye, word.into()));
        // Where no noise is to blame, a word that neither copy gives is made up.
        let is_sure = ranked[1].0 - ranked[0].0 > LEAST_LEAD && ranked[0].0 < MOST_AGAINST && flaws != [Some(true); 2];
        Pair {
            at: dx.0,
            word: is_sure.then_some(word),
            is_present: self.is_there(&copies[0]),
            has_copy: self.is_there(&copies[1]),
            runs_on: self.is_there(&self.soft[dx.0 + PAIR - 2..dx.0 + PAIR]),
            flaws,
            is_clear: self.eye.is_clear(),
            is_inverted: dx.1 < 0.0,
        }
    }

    /// A pair of which only the copy at `place` counts.
    fn alone(&self, pair: Pair, (at, sign): Place) -> Pair {
        let copy = &self.soft[at..at + BITS];
        let word = copy.iter().rev().fold(0, |word, soft| word << 1 | u8::from(sign * soft > 0.0));
        let is_sure = sitor::is_valid(word) && copy.iter().all(|soft| self.is_there(&[*soft]));
        Pair { word: is_sure.then_some(word), flaws: [Some(false); 2], ..pair }
    }

    /// All pairs with the change to `next` where it leaves most of them whole, which is about pair `rough`.
    fn splice(&self, held: Alignment, rough: usize, next: Alignment) -> Splice {
        let shift = (next.phase + PAIR + BITS - held.phase) as isize % PAIR as isize - BITS as isize;
        let old = |number: usize| held.place(number);
        let new = |number: usize| (old(number).0.saturating_add_signed(shift), next.sign());
        // Each pair as it reads with the change after both copies, between them, and before both.
        let ways: Vec<[Pair; 3]> = (0..SEEN)
            .map(|n| [self.pair(old(n), old(n)), self.pair(old(n), new(n)), self.pair(new(n), new(n))])
            .collect();
        let read = |number: usize, first: usize| match ways[number] {
            [.., after] if number >= first => after,
            [_, between, _] if number + LAG / PAIR >= first && (shift != 0 || between.is_whole()) => between,
            [before, ..] => before,
        };
        let whole = |first: usize| (0..SEEN).filter(|&number| read(number, first).is_whole()).count();
        let first = (0..SEEN).max_by_key(|&first| (whole(first), Reverse(first.abs_diff(rough)))).unwrap_or(rough);
        let near = first.saturating_sub(BEFORE_CHANGE)..first + 1;
        let has_slipped = shift != 0 && ways[near.clone()].iter().all(|ways| ways[0].is_present);
        // The slip breaks one copy: the RX of the third pair back, or the DX of the first after. It is a flaw even if not.
        let marked = |number: usize| match read(number, first) {
            pair if !has_slipped || !near.contains(&number) => pair,
            pair if pair.is_whole() => Pair { flaws: [None, (number + 1 >= first).then_some(false)], ..pair },
            pair if number == first => self.alone(pair, (new(number).0 + LAG, next.sign())),
            pair if number + LAG.div_ceil(PAIR) == first => self.alone(pair, old(number)),
            pair => Pair { word: None, flaws: [Some(false); 2], ..pair },
        };
        let (count, after) = match first < PAIRS || (first == PAIRS && new(PAIRS - 1).0 < PAIRS * PAIR) {
            true => ((0..SEEN).take_while(|&number| new(number).0 < PAIRS * PAIR).count(), next),
            false => (PAIRS, held),
        };
        Splice {
            whole: (0..SEEN).map(|number| read(number, first)).filter(Pair::is_unbroken).count(),
            pairs: (0..count).map(marked).collect(),
            after,
        }
    }

    /// The pairs that start in the first [`PAIRS`], and the alignment after them.
    pub fn pairs(&self, held: Alignment, change: Option<(usize, Alignment)>) -> (Vec<Pair>, Alignment) {
        let plain = |number: usize| self.pair(held.place(number), held.place(number));
        let pairs: Vec<Pair> = (0..PAIRS).map(plain).collect();
        // A slip may leave valid words behind it, and show only in the two pairs whose copies lie on either side.
        let may_have_slipped = self.eye.is_clear() && pairs.iter().any(|pair| pair.is_present && !pair.is_unbroken());
        let slips = (1..PAIR)
            .filter(|_| may_have_slipped)
            .map(|bits| (0, Alignment { phase: (held.phase + bits) % PAIR, ..held }));
        let splices = slips.chain(change).map(|(rough, next)| self.splice(held, rough, next));
        let unbroken = || pairs.iter().copied().chain((PAIRS..SEEN).map(plain)).filter(Pair::is_unbroken).count();
        let best = splices.max_by_key(|splice| splice.whole).filter(|best| best.whole >= unbroken() + LAG / PAIR);
        best.map_or((pairs, held), |best| (best.pairs, best.after))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::bits_of;

    #[test]
    fn a_character_survives_one_broken_copy_and_is_not_made_up_from_two() {
        let (words, held) = (sitor::letters("THEQUICKBROWNFOXJUMPSOVER"), Alignment { phase: 0, is_inverted: false });
        let bits = bits_of(&sitor::on_air(&words, 0, 3), BITS);
        let mut soft = Vec::from_iter(bits.into_iter().map(|bit| if bit { 1.0 } else { -1.0 }));
        for wrong in [2 * PAIR, 6 * PAIR + 1, 6 * PAIR + LAG + 4] {
            soft[wrong] *= -1.0;
        }
        let (pairs, _) = Reader::new(&soft, 1.0, held).pairs(held, None);
        let due = Vec::from_iter((0..PAIRS).map(|number| (number != 6).then_some(words[number])));
        assert_eq!(Vec::from_iter(pairs.iter().map(|pair| pair.word)), due);
        assert_eq!(pairs[2].flaws, [Some(true), None]);
    }
}
