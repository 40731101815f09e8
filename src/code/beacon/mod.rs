//! The message of a first-generation 406 MHz beacon, C/S T.001 Annex A. Bits are numbered from 1, as there.

mod bch;
mod compose;
mod location;
mod read;

use std::ops::RangeInclusive;

pub use bch::{FIRST, SECOND};
pub use compose::compose;
pub use read::Message;

/// Bits in the preamble of ones, in that with the frame sync, and in the two kinds of message.
pub const PREAMBLE: usize = 15;
pub const SYNC: usize = 24;
pub const SHORT: usize = 112;
pub const LONG: usize = 144;
const NORMAL_SYNC: u64 = 0xFFFE2F;
const SELF_TEST_SYNC: u64 = 0xFFFED0;

const IS_LONG: usize = 25;
const IS_USER: usize = 26;
const COUNTRY: RangeInclusive<usize> = 27..=36;
const USER_PROTOCOL: RangeInclusive<usize> = 37..=39;
const LOCATION_PROTOCOL: RangeInclusive<usize> = 37..=40;

// User protocols.
const MARITIME: u64 = 0b010;
const CALL_SIGN: u64 = 0b110;
const SERIAL: u64 = 0b011;
const TEST: u64 = 0b111;
// Standard location protocols.
const STANDARD_MMSI: u64 = 0b0010;
const STANDARD_SERIAL: u64 = 0b0110;
const STANDARD_TEST: u64 = 0b1110;
/// Opens the second field of a standard location protocol.
const STANDARD_FIXED: (RangeInclusive<usize>, u64) = (107..=110, 0b1101);
/// The space among a call sign's three last digits.
const BCD_SPACE: u64 = 0b1010;

/// The emergency codes of a ship, in their order. They are not those of DSC.
const NATURES: [&str; 9] =
    ["unspecified", "fire", "flooding", "collision", "grounding", "listing", "sinking", "adrift", "abandoning"];

/// Table A3.
const CHARACTERS: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZ -/0123456789";
#[rustfmt::skip]
const CODES: [u64; 39] = [
    0o70, 0o63, 0o56, 0o62, 0o60, 0o66, 0o53, 0o45, 0o54, 0o72, 0o76, 0o51, 0o47, 0o46, 0o43, 0o55, 0o75, 0o52, 0o64, 0o41,
    0o74, 0o57, 0o71, 0o67, 0o65, 0o61, 0o44, 0o30, 0o27, 0o15, 0o35, 0o31, 0o20, 0o12, 0o01, 0o25, 0o34, 0o14, 0o03,
];
const CHARACTER_BITS: usize = 6;

/// From bit 1 on. Those beyond the end read as zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Bits(pub Vec<bool>);

impl Bits {
    fn is_set(&self, number: usize) -> bool {
        self.0.get(number - 1) == Some(&true)
    }

    fn get(&self, field: RangeInclusive<usize>) -> u64 {
        field.fold(0, |value, number| value << 1 | u64::from(self.is_set(number)))
    }

    fn put(&mut self, field: RangeInclusive<usize>, value: u64) {
        field.rev().zip(0..).for_each(|(number, place)| self.0[number - 1] = value >> place & 1 == 1);
    }

    pub fn invert(&mut self, number: usize) {
        self.0[number - 1] ^= true;
    }

    fn hex(&self, field: RangeInclusive<usize>) -> String {
        field.step_by(4).map(|first| format!("{:X}", self.get(first..=first + 3))).collect()
    }

    pub fn is_flagged_long(&self) -> bool {
        self.is_set(IS_LONG)
    }

    /// The numbers of the bits that differ from the nearer frame sync, and whether that is the self-test's. A tie counts
    /// as the normal one, which is the safe side.
    pub fn sync(&self) -> (Vec<usize>, bool) {
        let [normal, test] = [NORMAL_SYNC, SELF_TEST_SYNC].map(|due| {
            Vec::from_iter((1..=SYNC).filter(|&number| self.is_set(number) != (due >> (SYNC - number) & 1 == 1)))
        });
        if test.len() < normal.len() { (test, true) } else { (normal, false) }
    }
}
