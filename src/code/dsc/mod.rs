//! Digital selective calling, ITU-R M.493 Annex 1.

mod compose;
mod coordinates;
mod fields;
mod frame;
mod read;

pub use compose::{Band, compose};
pub use frame::{BITS, Damage, PHASING_SLOTS, Sequence, error_check, phasing, word};
pub use read::Call;

// Format specifiers (§4).
pub const AREA: u8 = 102;
pub const DISTRESS: u8 = 112;
pub const GROUP: u8 = 114;
pub const ALL_SHIPS: u8 = 116;
pub const INDIVIDUAL: u8 = 120;
pub const AUTOMATIC: u8 = 123;
pub const FORMATS: [u8; 6] = [AREA, DISTRESS, GROUP, ALL_SHIPS, INDIVIDUAL, AUTOMATIC];

// End of sequence (§9).
pub const REPLY_WANTED: u8 = 117;
pub const REPLY: u8 = 122;
pub const END: u8 = 127;
pub const ENDINGS: [u8; 3] = [REPLY_WANTED, REPLY, END];

// Telecommands that change the layout of a call (Table A1-3).
const DISTRESS_ACK: u8 = 110;
const DISTRESS_RELAY: u8 = 112;
const TEST: u8 = 118;
const NO_INFORMATION: u8 = 126;
/// Opens a position that stands in place of frequencies (§8.3.2).
const POSITION_FOLLOWS: u8 = 55;
/// The M.821 specifier of a finer position.
const FINER_POSITION: u8 = 100;

/// Whether symbols, from the format specifier on, are the fixed call of 47 CFR 80.179(e)(6).
pub fn is_moored(symbols: &[u8]) -> bool {
    matches!(symbols, [INDIVIDUAL, .., END, _] if symbols.get(12..symbols.len() - 2) == Some(&[NO_INFORMATION; 8]))
}

/// §6.
const CATEGORIES: [(u8, &str); 4] = [(100, "routine"), (108, "safety"), (110, "urgency"), (112, "distress")];

/// §8.1.1: the symbol, its name on the command line and its name in a report.
const NATURES: [(u8, &str, &str); 12] = [
    (100, "fire", "fire or explosion"),
    (101, "flooding", "flooding"),
    (102, "collision", "collision"),
    (103, "grounding", "grounding"),
    (104, "listing", "listing"),
    (105, "sinking", "sinking"),
    (106, "adrift", "disabled and adrift"),
    (107, "undesignated", "undesignated distress"),
    (108, "abandoning", "abandoning ship"),
    (109, "piracy", "piracy"),
    (110, "man-overboard", "man overboard"),
    (112, "epirb", "EPIRB emission"),
];
