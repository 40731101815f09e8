//! Mode A of ITU-R M.476 and M.625: two stations that take turns in one cycle, and repeat what came wrong.
//!
//! The procedure follows two other implementations, and not the recommendation's text.

mod overhear;
mod script;

pub use overhear::{Heard, Overheard};
pub use script::{Cycle, Script};

use super::sitor::{ALPHA, BETA, RQ, word};

/// Bits in a cycle, and characters in a block.
pub const CYCLE_BITS: usize = 45;
pub const BLOCK: usize = 3;

/// The first two acknowledge blocks in turn. The third grants a change-over, and the fourth asks who calls.
const CS1: u8 = word(b"BYBYYBB");
const CS2: u8 = word(b"YBYBYBB");
const CS3: u8 = word(b"BYYBBYB");
const CS4: u8 = word(b"BYBYBBY");

const SAY_AGAIN: [u8; BLOCK] = [RQ; BLOCK];
const OVER: [u8; BLOCK] = [BETA, ALPHA, BETA];
const END: [u8; BLOCK] = [ALPHA; BLOCK];

fn is(words: &[Option<u8>], due: &[u8]) -> bool {
    words.iter().copied().eq(due.iter().copied().map(Some))
}

pub fn is_acknowledgement(words: &[Option<u8>]) -> bool {
    matches!(words, [Some(CS1 | CS2)])
}

/// After these, the next burst of the same length is the other station's.
pub fn changes_over(words: &[Option<u8>]) -> bool {
    is(words, &OVER) || matches!(words, [Some(CS3 | RQ)])
}

pub fn is_end(words: &[Option<u8>]) -> bool {
    is(words, &END)
}
