//! Digital selective calling, ITU-R M.493 Annex 1.

mod compose;
mod conform;
mod coordinates;
mod fields;
mod frame;
mod message;
mod nmea;
mod read;
mod table;
mod words;

pub use compose::compose;
pub use fields::{Mmsi, Position};

pub use frame::{BITS, Damage, PHASING_SLOTS, Sequence, error_check, phasing, word};
pub use read::Call;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Band {
    Vhf,
    MfHf,
}

impl Band {
    pub fn of_baud(baud: f64) -> Self {
        if baud > 400.0 { Self::Vhf } else { Self::MfHf }
    }

    fn other(self) -> Self {
        if self == Self::Vhf { Self::MfHf } else { Self::Vhf }
    }
}

impl std::fmt::Display for Band {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if *self == Self::Vhf { "VHF" } else { "MF/HF" })
    }
}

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

/// §11.1: the alerts of an attempt on one frequency.
pub const ALERTS_IN_ATTEMPT: usize = 5;

// Categories (§6), natures of distress (§8.1.1) and telecommands (Table A1-3) that the code has to know.
const ROUTINE: u8 = 100;
const AUTOMATIC_CONNECTION: u8 = 106;
const UNDESIGNATED: u8 = 107;
const MAN_OVERBOARD: u8 = 110;
const EPIRB: u8 = 112;
const FM_VOICE: u8 = 100;
const SSB_VOICE: u8 = 109;
const DISTRESS_ACK: u8 = 110;
const DISTRESS_RELAY: u8 = 112;
const FEC: u8 = 113;
const ARQ: u8 = 115;
const TEST: u8 = 118;
const NO_INFORMATION: u8 = 126;
/// The first telecommands that make a kind of call, where the others propose a mode.
const COMMANDS: [u8; 8] = [103, 104, 105, DISTRESS_ACK, DISTRESS_RELAY, TEST, 121, NO_INFORMATION];
/// The second telecommand of an ACS call is this, plus the calls that are still to come.
const NO_MORE_TO_COME: u8 = 120;
/// Opens a position that stands in place of frequencies (§8.3.2).
const POSITION_FOLLOWS: u8 = 55;
/// Of M.821; the first is that of a finer position.
pub const EXPANSION_SPECIFIERS: std::ops::RangeInclusive<u8> = FINER_POSITION..=106;
const FINER_POSITION: u8 = 100;

/// Whether symbols, from the format specifier on, are the fixed call of 47 CFR 80.179(e)(6).
pub fn is_moored(symbols: &[u8]) -> bool {
    matches!(symbols, [INDIVIDUAL, .., END, _] if symbols.get(12..symbols.len() - 2) == Some(&[NO_INFORMATION; 8]))
}

const CATEGORIES: [(u8, &str); 5] =
    [(ROUTINE, "routine"), (AUTOMATIC_CONNECTION, "ACS"), (108, "safety"), (110, "urgency"), (DISTRESS, "distress")];

/// The symbol, its name on the command line and its name in a report.
const NATURES: [(u8, &str, &str); 12] = [
    (100, "fire", "fire or explosion"),
    (101, "flooding", "flooding"),
    (102, "collision", "collision"),
    (103, "grounding", "grounding"),
    (104, "listing", "listing"),
    (105, "sinking", "sinking"),
    (106, "adrift", "disabled and adrift"),
    (UNDESIGNATED, "undesignated", "undesignated distress"),
    (108, "abandoning", "abandoning ship"),
    (109, "piracy", "piracy"),
    (MAN_OVERBOARD, "man-overboard", "man overboard"),
    (EPIRB, "epirb", "EPIRB emission"),
];

/// Likewise, why a station is unable to comply.
const REASONS: [(u8, &str, &str); 10] = [
    (100, "none", "no reason given"),
    (101, "congestion", "congestion"),
    (102, "busy", "busy"),
    (103, "queued", "queued"),
    (104, "barred", "station barred"),
    (105, "no-operator", "no operator"),
    (106, "operator-away", "operator away"),
    (107, "disabled", "equipment disabled"),
    (108, "channel", "channel unusable"),
    (109, "mode", "mode unusable"),
];

fn name_of(symbol: u8, names: impl IntoIterator<Item = (u8, &'static str)>, otherwise: &str) -> String {
    names.into_iter().find(|known| known.0 == symbol).map_or(format!("{otherwise} {symbol}"), |known| known.1.into())
}

fn format_name(symbol: u8) -> String {
    name_of(
        symbol,
        FORMATS.into_iter().zip(["area", "distress", "group", "all ships", "individual", "automatic"]),
        "format",
    )
}

fn category_name(symbol: u8) -> String {
    name_of(symbol, CATEGORIES, "category")
}

fn nature_name(symbol: u8) -> String {
    name_of(symbol, NATURES.map(|known| (known.0, known.2)), "nature")
}

/// Empty for "no information".
fn first_telecommand(symbol: u8) -> String {
    #[rustfmt::skip]
    const NAMES: [(u8, &str); 14] = [
        (FM_VOICE, "FM voice"), (101, "FM duplex voice"), (103, "polling"), (104, "unable to comply"),
        (105, "end of call"), (106, "data"), (SSB_VOICE, "SSB voice"), (DISTRESS_ACK, "distress acknowledgement"),
        (DISTRESS_RELAY, "distress relay"), (FEC, "telex FEC"), (ARQ, "telex ARQ"), (TEST, "test"), (121, "position"),
        (NO_INFORMATION, ""),
    ];
    name_of(symbol, NAMES, "telecommand")
}

fn second_telecommand(symbol: u8) -> String {
    const OTHERS: [(u8, &str); 5] = [
        (110, "neutral craft"),
        (111, "medical transport"),
        (112, "pay-phone"),
        (113, "fax or data"),
        (NO_INFORMATION, ""),
    ];
    match symbol {
        NO_MORE_TO_COME..NO_INFORMATION => format!("{} more to come", symbol - NO_MORE_TO_COME),
        _ => name_of(symbol, REASONS.map(|known| (known.0, known.2)).into_iter().chain(OTHERS), "telecommand"),
    }
}
