//! The two BCH codes (T.001 Annex B).

use std::ops::RangeInclusive;

use super::Bits;

pub struct Code {
    /// The data and their check bits.
    pub field: RangeInclusive<usize>,
    generator: u32,
    most_repaired: usize,
}

pub const FIRST: Code = Code { field: 25..=106, generator: 0b10_0110_1101_1001_1110_0011, most_repaired: 3 };
pub const SECOND: Code = Code { field: 107..=144, generator: 0b1_0101_0011_1001, most_repaired: 2 };

impl Code {
    fn shifted_in(&self, remainder: u32, bit: bool) -> u32 {
        let next = remainder << 1 | u32::from(bit);
        next.min(next ^ self.generator)
    }

    fn remainder(&self, bits: &Bits) -> u32 {
        self.field.clone().fold(0, |remainder, number| self.shifted_in(remainder, bits.is_set(number)))
    }

    /// Fills in the check bits, which are still zero.
    pub(super) fn protect(&self, bits: &mut Bits) {
        let last = *self.field.end();
        bits.put(last + 1 - self.generator.ilog2() as usize..=last, self.remainder(bits).into());
    }

    /// The numbers of the wrong bits; `None` if there are more than the code can find.
    pub fn errors(&self, bits: &Bits) -> Option<Vec<usize>> {
        let traces = std::iter::successors(Some(1), |&trace| Some(self.shifted_in(trace, false)));
        let singles: Vec<(usize, u32)> = self.field.clone().rev().zip(traces).collect();
        (0..=self.most_repaired).find_map(|count| explain(self.remainder(bits), count, &singles))
    }
}

/// `count` of the single errors whose remainders add up to this one.
fn explain(remainder: u32, count: usize, singles: &[(usize, u32)]) -> Option<Vec<usize>> {
    if count == 0 {
        return (remainder == 0).then(Vec::new);
    }
    singles.iter().enumerate().find_map(|(place, &(number, trace))| {
        let mut errors = explain(remainder ^ trace, count - 1, &singles[place + 1..])?;
        errors.push(number);
        Some(errors)
    })
}

#[cfg(test)]
mod tests {
    use super::super::compose::from_hex;
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded_cases(64))]
        #[test]
        fn t001_b_three_and_two_wrong_bits_are_found(
            first in prop::collection::btree_set(FIRST.field, 0..=3),
            second in prop::collection::btree_set(SECOND.field, 0..=2),
        ) {
            let mut bits = from_hex("96EE12345625EF5087FE3790C1A8B4").unwrap();
            first.iter().chain(&second).for_each(|&number| bits.invert(number));
            prop_assert_eq!([FIRST.errors(&bits), SECOND.errors(&bits)], [first, second].map(|due| Some(Vec::from_iter(due))));
        }
    }
}
