//! A call as a sentence, and as fields with names.

use std::fmt;

use super::fields::{self, Element, Mmsi, Position};
use super::message::{Field, Item, telephone_number};
use super::*;
use crate::code::Named;
use crate::units::trimmed;

// Specifiers of M.821.
const SPEED: u8 = 102;
const COURSE: u8 = 103;
const NAME: u8 = 104;
const PERSONS: u8 = 106;

fn listed(items: impl IntoIterator<Item = String>) -> String {
    items.into_iter().filter(|item| !item.is_empty()).collect::<Vec<_>>().join(", ")
}

fn identity(mmsi: Option<Mmsi>) -> String {
    mmsi.map_or("invalid identity".into(), |mmsi| mmsi.to_string())
}

fn station_name(symbols: &[u8]) -> String {
    let letter = |&symbol: &u8| "0123456789?ABCDEFGHIJKLMNOPQRSTUVWXYZ.,-/ ".chars().nth(symbol.into()).unwrap_or('?');
    symbols.iter().map(letter).collect()
}

/// The four digits after an expansion's specifier.
fn value_of(item: &[u8]) -> Option<u64> {
    fields::number(item.get(1..3)?)
}

/// The finer position is read into the position itself.
fn expansion_in_words(item: &[u8]) -> String {
    match (item[0], value_of(item)) {
        (SPEED, Some(tenths)) => format!("speed {} knots", trimmed(tenths as f64 / 10.0, 1)),
        (COURSE, Some(tenths)) => format!("course {}°", trimmed(tenths as f64 / 10.0, 1)),
        (NAME, _) => format!("name {}", station_name(&item[1..])),
        (PERSONS, Some(persons)) => format!("{persons} persons aboard"),
        (FINER_POSITION, _) => String::new(),
        _ => format!("expansion {item:?}"),
    }
}

impl Call {
    pub fn is_self_cancel(&self) -> bool {
        let casualty = self.message.get(Field::Casualty).and_then(Mmsi::read);
        self.header.first == Some(DISTRESS_ACK) && casualty == self.header.caller()
    }

    fn title(&self) -> String {
        let noun = if self.header.end == REPLY { "acknowledgement" } else { "call" };
        match (self.header.format, self.header.first) {
            (DISTRESS, _) => "Distress alert".into(),
            _ if self.is_self_cancel() => "Distress self-cancel".into(),
            (_, Some(DISTRESS_ACK)) => "Distress acknowledgement".into(),
            (_, Some(DISTRESS_RELAY)) if self.header.end == REPLY => "Distress relay acknowledgement".into(),
            (_, Some(DISTRESS_RELAY)) => "Distress relay".into(),
            (INDIVIDUAL, Some(TEST)) => format!("Test {noun}"),
            (AUTOMATIC, _) => format!("Automatic service {noun}"),
            (ALL_SHIPS, _) => format!("All-ships {noun}"),
            (AREA, _) => format!("Area {noun}"),
            (GROUP, _) => format!("Group {noun}"),
            _ => format!("Individual {noun}"),
        }
    }

    fn addressee(&self) -> String {
        match self.header.format {
            DISTRESS | ALL_SHIPS => "all ships".into(),
            AREA => fields::describe_area(&self.header.address).unwrap_or("invalid area".into()),
            GROUP => format!("group {}", identity(self.header.called())),
            _ => identity(self.header.called()),
        }
    }

    fn item_in_words(&self, item: &Item) -> String {
        item.words(self.decimals()).unwrap_or_else(|| format!("invalid {}", item.field.name().0))
    }

    fn field_in_words(&self, is_wanted: impl Fn(Field) -> bool) -> String {
        listed(self.message.items.iter().filter(|item| is_wanted(item.field)).map(|item| self.item_in_words(item)))
    }

    fn message_in_words(&self) -> String {
        let [receive, transmit] =
            [Field::Receive, Field::Transmit].map(|own| self.field_in_words(|field| field == own));
        let frequencies = match (receive, transmit) {
            (receive, transmit) if transmit.is_empty() || receive == transmit => receive,
            (receive, transmit) if receive.is_empty() => format!("answer on {transmit}"),
            (receive, transmit) => format!("listen on {receive}, answer on {transmit}"),
        };
        let rest =
            self.field_in_words(|field| !field.is_casualty() && !matches!(field, Field::Receive | Field::Transmit));
        let (Some(category), Some(first), Some(second)) = (self.header.category, self.header.first, self.header.second)
        else {
            return rest;
        };
        let proposal = listed([first_telecommand(first), second_telecommand(second), frequencies, rest]);
        listed([category_name(category), if proposal == "test" { String::new() } else { proposal }])
    }

    /// What it says, by the names of `decode --json`. What it does not say, or says is unknown, is left out.
    pub fn named(&self) -> Named {
        let (header, message, mut named) = (&self.header, &self.message, Named::default());
        let said = |name: String| Some(name).filter(|name| !name.is_empty());
        let mmsi = |mmsi: Option<Mmsi>| mmsi.map(|mmsi| mmsi.to_string());
        named.put("call", self.faults.is_empty().then_some(self.row.call));
        named.put("format", Some(format_name(header.format)));
        named.put("sender", mmsi(header.caller()));
        named.put("address", mmsi(header.called()));
        named.put("area", (header.format == AREA).then(|| self.addressee()));
        named.put("category", Some(category_name(header.category.unwrap_or(DISTRESS))));
        named.put("first_telecommand", header.first.map(first_telecommand).and_then(said));
        named.put("second_telecommand", header.second.map(second_telecommand).and_then(said));
        named.put("casualty", mmsi(message.get(Field::Casualty).and_then(Mmsi::read)));
        named.put("nature", message.symbol(Field::Nature).map(nature_name));
        let degrees = message.get(Field::Position).and_then(Position::read).map(|own| own.degrees(self.decimals()));
        named.put("latitude", degrees.map(|degrees| degrees[0]));
        named.put("longitude", degrees.map(|degrees| degrees[1]));
        if let Some([hours @ 0..24, minutes @ 0..60]) = message.get(Field::Time) {
            named.put("time", Some(format!("{hours:02}:{minutes:02}")));
        }
        named.put("mode", message.symbol(Field::Mode).map(first_telecommand).and_then(said));
        for (field, frequency, channel) in [
            (Field::Receive, "receive_frequency", "channel"),
            (Field::Transmit, "transmit_frequency", "transmit_channel"),
        ] {
            match message.element(field) {
                Some(Element::Coarse(hz) | Element::Fine(hz)) => named.put(frequency, Some(hz)),
                Some(Element::VhfChannel(number) | Element::HfChannel(number)) => named.put(channel, Some(number)),
                _ => {}
            }
        }
        named.put("number", message.get(Field::Number).and_then(telephone_number));
        named.put("acknowledgement_requested", Some(header.end == REPLY_WANTED));
        for item in self.expansion_items() {
            let tenths = value_of(item).map(|tenths| tenths as f64 / 10.0);
            match item[0] {
                SPEED => named.put("speed_knots", tenths),
                COURSE => named.put("course", tenths),
                NAME => named.put("name", Some(station_name(&item[1..]))),
                PERSONS => named.put("persons", value_of(item)),
                _ => {}
            }
        }
        named
    }
}

impl fmt::Display for Call {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} from {}", self.title(), identity(self.header.caller()))?;
        if self.header.format != DISTRESS {
            write!(f, " to {}", self.addressee())?;
        }
        if self.message.get(Field::Casualty).is_some() {
            write!(f, ", for {}", self.field_in_words(Field::is_casualty))?;
        }
        let request = (self.header.end == REPLY_WANTED).then(|| "acknowledgement requested".into());
        let expansion = self.expansion_items().map(expansion_in_words);
        write!(f, ": {}", listed([self.message_in_words()].into_iter().chain(request).chain(expansion)))
    }
}
