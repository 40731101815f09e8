//! The legal calls, from `profiles/common/dsc-calls.txt`.

use std::sync::LazyLock;

use super::fields::Mmsi;
use super::message::Field;
use super::{Band, DISTRESS, NO_INFORMATION};

pub static ROWS: LazyLock<Vec<Row>> = LazyLock::new(|| {
    let lines = include_str!("../../../profiles/common/dsc-calls.txt").lines();
    let rows = lines.filter(|line| !line.is_empty() && !line.starts_with('#'));
    rows.map(|line| Row::parse(line).expect("the table is built in, and tested")).collect()
});

/// Who may send a call, or be called by it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Party {
    Ship,
    Coast,
    Any,
    /// The call is only received.
    Nobody,
}

impl Party {
    pub fn admits(self, mmsi: Mmsi) -> bool {
        match self {
            Self::Ship => !mmsi.is_group() && !mmsi.is_coast_station(),
            Self::Coast => mmsi.is_coast_station(),
            Self::Any | Self::Nobody => !mmsi.is_group(),
        }
    }
}

/// The dot pattern on MF/HF (§3.4).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dots {
    Short,
    Long,
    /// Short to a coast station.
    LongToShip,
    /// Sent long, and held only to the short one.
    Unstated,
}

/// One kind of call. A list holds the symbols that a field may have, the usual one first; it is empty if the call has no
/// such field.
#[derive(Debug)]
pub struct Row {
    pub table: &'static str,
    pub call: &'static str,
    bands: &'static str,
    pub from: Party,
    pub format: u8,
    pub to: Party,
    pub categories: Vec<u8>,
    pub first: Vec<u8>,
    pub nature: Option<u8>,
    /// The second telecommand, or a distress call's mode.
    pub second: Vec<u8>,
    pub ends: Vec<u8>,
    pub dots: Dots,
    pub messages: Vec<Vec<Field>>,
}

fn symbols(list: &str) -> Option<Vec<u8>> {
    let mut all = Vec::new();
    for item in list.split(',').filter(|&item| item != "-") {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        all.extend(first.parse::<u8>().ok()?..=last.parse().ok()?);
    }
    Some(all)
}

fn party(name: &str) -> Option<Party> {
    match name {
        "ship" => Some(Party::Ship),
        "coast" => Some(Party::Coast),
        "any" | "-" => Some(Party::Any),
        "nobody" => Some(Party::Nobody),
        _ => None,
    }
}

fn message(form: &str) -> Option<Vec<Field>> {
    let fields = |name: &str| {
        Some(match name {
            "self" => vec![Field::OwnIdentity],
            "casualty" => vec![Field::Casualty],
            "casualty?" => vec![Field::CasualtyIfKnown],
            "distress" => vec![Field::Nature, Field::Position, Field::Time, Field::Mode],
            "position" => vec![Field::Position],
            "time" => vec![Field::Time],
            "frequencies" => vec![Field::Receive, Field::Transmit],
            "channel" => vec![Field::Receive],
            "duration" => vec![Field::Duration],
            "spare" => vec![Field::Spare],
            "number" => vec![Field::Number],
            "none" => vec![Field::Fixed(NO_INFORMATION); 6],
            symbol => vec![Field::Fixed(symbol.parse().ok()?)],
        })
    };
    form.split('+').map(fields).collect::<Option<Vec<_>>>().map(|fields| fields.concat())
}

impl Row {
    fn parse(line: &'static str) -> Option<Self> {
        let [table, call, bands, from, format, to, categories, first, nature, second, ends, dots, messages] =
            line.split_whitespace().collect::<Vec<_>>()[..]
        else {
            return None;
        };
        Some(Self {
            table,
            call,
            bands,
            from: party(from)?,
            format: format.parse().ok()?,
            to: party(to)?,
            categories: symbols(categories)?,
            first: symbols(first)?,
            nature: symbols(nature)?.pop(),
            second: symbols(second)?,
            ends: symbols(ends)?,
            dots: match dots {
                "20" => Dots::Short,
                "200" => Dots::Long,
                "to-ship" => Dots::LongToShip,
                "?" => Dots::Unstated,
                _ => return None,
            },
            messages: messages.split('|').map(message).collect::<Option<_>>()?,
        })
    }

    pub fn is_on(&self, band: Band) -> bool {
        self.bands.contains(if band == Band::Vhf { 'V' } else { 'H' })
    }

    pub fn is_distress(&self) -> bool {
        self.format == DISTRESS || self.categories == [DISTRESS]
    }

    pub fn is_older(&self) -> bool {
        self.table == "older"
    }

    /// Table A1-4.11 lists the finer position for these.
    pub fn takes_expansion(&self) -> bool {
        self.is_distress() || self.call == "position-reply"
    }

    /// Where it stands, and its name.
    pub fn source(&self) -> String {
        match self.table {
            "80.179" => "47 CFR 80.179(e)(6)".into(),
            "older" => format!("the {} call of earlier editions", self.call),
            table => format!("Table A1-{table} ({})", self.call),
        }
    }
}
