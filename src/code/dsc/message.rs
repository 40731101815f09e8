//! The fields that follow a call's telecommands (§8).

use super::fields::{self, Element, Mmsi, Position};
use super::{NATURES, NO_INFORMATION, first_telecommand};
use crate::text::count;

/// §8.3.3: the marks before a telephone number of an odd and an even count of digits, and the most digits.
pub const ODD: u8 = 105;
pub const EVEN: u8 = 106;
pub const MOST_DIGITS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Field {
    Casualty,
    CasualtyIfKnown,
    /// The casualty, which is the sender.
    OwnIdentity,
    Nature,
    Position,
    Time,
    Mode,
    /// The called station's frequencies or channels.
    Receive,
    Transmit,
    /// Of an automatic call that has ended. M.493 gives no coding, so any symbols will do for these two.
    Duration,
    Spare,
    Number,
    Fixed(u8),
}

/// A field as it was sent.
#[derive(Clone, Debug)]
pub struct Item {
    pub field: Field,
    pub symbols: Vec<u8>,
}

/// A call's message, taken in one form.
#[derive(Clone, Debug, Default)]
pub struct Message {
    pub items: Vec<Item>,
    /// What does not fit that form.
    pub faults: Vec<String>,
}

impl Field {
    pub fn is_casualty(self) -> bool {
        matches!(self, Self::Casualty | Self::CasualtyIfKnown | Self::OwnIdentity)
    }

    /// Its name, and the clause that codes it.
    pub fn name(self) -> (&'static str, &'static str) {
        match self {
            Self::Casualty | Self::CasualtyIfKnown | Self::OwnIdentity => ("casualty", "8.2.1"),
            Self::Nature => ("nature of distress", "8.1.1"),
            Self::Position => ("position", "8.1.2"),
            Self::Time => ("time", "8.1.3"),
            Self::Mode => ("mode", "8.1.4"),
            Self::Receive | Self::Transmit => ("frequency or channel", "8.3.2"),
            Self::Duration | Self::Spare => ("duration", "8.3.2"),
            Self::Number => ("telephone number", "8.3.3"),
            Self::Fixed(NO_INFORMATION) => ("filler", "8.3.2"),
            Self::Fixed(_) => ("mark of a position", "8.3.2"),
        }
    }

    fn length(self, rest: &[u8], before: Option<&Item>) -> usize {
        match self {
            Self::Casualty | Self::CasualtyIfKnown | Self::OwnIdentity | Self::Position => 5,
            Self::Nature | Self::Mode | Self::Fixed(_) => 1,
            Self::Time => 2,
            Self::Receive => Element::length(rest),
            // §8.3.2 Note 2: after seven digits even the filler has four symbols.
            Self::Transmit => before.map_or(0, |receive| receive.symbols.len()),
            Self::Duration | Self::Spare => 3,
            Self::Number => rest.len().max(2),
        }
    }
}

impl Item {
    /// `None` if the symbols have no meaning here. `decimals` are those of an expansion's finer position.
    pub fn words(&self, decimals: Option<&[u8]>) -> Option<String> {
        let symbols = &self.symbols[..];
        Some(match (self.field, symbols) {
            (Field::CasualtyIfKnown, [NO_INFORMATION, ..]) if symbols == [NO_INFORMATION; 5] => {
                "an unknown vessel".into()
            }
            (Field::Casualty | Field::CasualtyIfKnown | Field::OwnIdentity, _) => Mmsi::read(symbols)?.to_string(),
            (Field::Nature, &[symbol]) => NATURES.iter().find(|known| known.0 == symbol)?.2.into(),
            (Field::Position, _) if symbols == Position::UNKNOWN => "position unknown".into(),
            (Field::Position, _) => format!("position {}", Position::read(symbols)?.describe(decimals)),
            (Field::Time, _) if symbols == fields::UNKNOWN_TIME => "time unknown".into(),
            (Field::Time, [hours @ 0..24, minutes @ 0..60]) => format!("at {hours:02}:{minutes:02} UTC"),
            (Field::Mode, &[symbol @ 100..128]) => first_telecommand(symbol),
            (Field::Receive | Field::Transmit, _) => Element::read(symbols)?.to_string(),
            (Field::Duration, [hours @ 0..100, minutes @ 0..60, seconds @ 0..60]) => {
                format!("lasted {hours}:{minutes:02}:{seconds:02}")
            }
            (Field::Duration | Field::Spare, _) => String::new(),
            (Field::Number, _) => format!("number {}", telephone_number(symbols)?),
            (Field::Fixed(due), &[symbol]) if symbol == due => String::new(),
            _ => return None,
        })
    }
}

pub fn telephone_number(symbols: &[u8]) -> Option<String> {
    let (&mark, pairs) = symbols.split_first().filter(|(_, pairs)| (1..=MOST_DIGITS / 2).contains(&pairs.len()))?;
    let digits = fields::digits(pairs)?;
    match mark {
        ODD => digits.strip_prefix('0').map(Into::into),
        EVEN => Some(digits),
        _ => None,
    }
}

impl Message {
    pub fn read(form: &[Field], symbols: &[u8]) -> Self {
        let (mut message, mut rest) = (Self::default(), symbols);
        for &field in form {
            let (name, clause) = field.name();
            let Some((own, after)) = rest.split_at_checked(field.length(rest, message.items.last())) else {
                message.faults.push(format!("the message ends short of a whole {name} ({clause})"));
                return message;
            };
            let item = Item { field, symbols: own.to_vec() };
            message.faults.extend(item.words(None).is_none().then(|| format!("{own:?} is no {name} ({clause})")));
            message.items.push(item);
            rest = after;
        }
        if !rest.is_empty() {
            message.faults.push(format!("the message has {} too many", count(rest.len(), "symbol")));
        }
        message
    }

    pub fn get(&self, field: Field) -> Option<&[u8]> {
        let is_wanted = |item: &&Item| item.field == field || (item.field.is_casualty() && field.is_casualty());
        self.items.iter().find(is_wanted).map(|item| &item.symbols[..])
    }

    pub fn symbol(&self, field: Field) -> Option<u8> {
        self.get(field)?.first().copied()
    }

    pub fn element(&self, field: Field) -> Option<Element> {
        Element::read(self.get(field)?)
    }
}
