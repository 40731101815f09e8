//! From the symbols of a call to its fields, its row of the tables, and its faults of format.

use super::conform::Fit;
use super::fields::{self, Mmsi};
use super::message::Message;
use super::table::{Dots, Party, ROWS, Row};
use super::*;

/// What every call has before and after its message. A field that the call is too short for holds fillers.
#[derive(Clone, Debug)]
pub struct Header {
    pub format: u8,
    /// Empty in a call to everyone.
    pub address: Vec<u8>,
    pub category: Option<u8>,
    pub sender: Vec<u8>,
    pub first: Option<u8>,
    pub second: Option<u8>,
    pub end: u8,
}

impl Header {
    /// And the symbols of the message.
    fn split(symbols: &[u8]) -> (Self, &[u8]) {
        let (mut rest, end) = match symbols {
            [rest @ .., end, _] => (rest, *end),
            _ => (symbols, NO_INFORMATION),
        };
        let mut take = |count: usize| {
            let taken = rest.split_off(..count.min(rest.len())).unwrap_or_default();
            Vec::from_iter(taken.iter().copied().chain(std::iter::repeat(NO_INFORMATION)).take(count))
        };
        let format = take(1)[0];
        let address = take(if matches!(format, DISTRESS | ALL_SHIPS) { 0 } else { 5 });
        let category = (format != DISTRESS).then(|| take(1)[0]);
        let sender = take(5);
        let first = category.map(|_| take(1)[0]);
        let second = first.filter(|&first| !matches!(first, DISTRESS_ACK | DISTRESS_RELAY)).map(|_| take(1)[0]);
        (Self { format, address, category, sender, first, second, end }, rest)
    }

    pub fn caller(&self) -> Option<Mmsi> {
        Mmsi::read(&self.sender)
    }

    pub fn called(&self) -> Option<Mmsi> {
        Mmsi::read(&self.address).filter(|_| !self.address.is_empty() && self.format != AREA)
    }

    /// Fields that are not even coded rightly.
    fn faults(&self) -> Vec<String> {
        let address = match self.format {
            AREA => fields::describe_area(&self.address).is_none().then_some(("area", "5.3")),
            _ => Mmsi::read(&self.address).is_none().then_some(("address", "5.2")),
        };
        let sender = self.caller().is_none().then_some((&self.sender, ("sender's identity", "7.1")));
        let wrong = address.map(|name| (&self.address, name)).into_iter().chain(sender);
        wrong.map(|(symbols, (name, clause))| format!("{symbols:?} is no {name} ({clause})")).collect()
    }

    /// Whether a radio of any edition might have sent it.
    fn is_plausible(&self) -> bool {
        let is_command = |symbol: u8| symbol >= 100 && symbol != REPLY_WANTED && symbol != END;
        let is_answered = matches!(self.format, INDIVIDUAL | AUTOMATIC);
        FORMATS.contains(&self.format)
            && self.faults().is_empty()
            && self.category.is_none_or(|symbol| CATEGORIES.iter().any(|known| known.0 == symbol))
            && self.first.into_iter().chain(self.second).all(is_command)
            && (self.end == END || is_answered || (self.first == Some(DISTRESS_RELAY) && self.end == REPLY))
    }
}

#[derive(Debug)]
pub struct Call {
    pub header: Header,
    pub message: Message,
    /// From its first specifier to its error check; or empty.
    pub expansion: Vec<u8>,
    /// The row that it is nearest to.
    pub row: &'static Row,
    /// The ways in which it departs from M.493, each with its table.
    pub faults: Vec<String>,
    pub notes: Vec<String>,
}

impl Call {
    /// `symbols` runs from one format specifier to the error check; `expansion` likewise, or is empty.
    pub fn read(symbols: &[u8], expansion: &[u8], band: Band) -> Self {
        let (header, body) = Header::split(symbols);
        let forms =
            || ROWS.iter().flat_map(|row| row.messages.iter().map(move |form| (row, Message::read(form, body))));
        let fits = forms().map(|(row, message)| Fit::new(row, &header, message, band));
        let Fit { row, mut message, faults, older, .. } = fits.min_by_key(|fit| fit.distance).expect("there are rows");
        // A message that belongs to another kind of call can still be read.
        if !message.faults.is_empty() && !row.is_distress() {
            let mut others = forms().filter(|(other, _)| !other.is_distress()).map(|(_, message)| message);
            message = others.find(|other| other.faults.is_empty()).unwrap_or(message);
        }
        let mut notes = Vec::new();
        if row.from == Party::Nobody {
            notes.push(format!("{} has this call for receiving only, from older radios.", row.source()));
        }
        for what in older.iter().map(String::as_str).chain(row.is_older().then_some("this call")) {
            notes.push(format!(
                "M.493-16 has no place for {what} here. Earlier editions, which Part 80 cites, may have."
            ));
        }
        let all = header.faults().into_iter().chain(faults).chain(expansion_fault(expansion, row, header.end));
        let faults = all.map(|what| format!("against {}, {what}", row.source())).collect();
        Self { header, message, expansion: expansion.to_vec(), row, faults, notes }
    }

    /// Whether every field means something, though the call may be in no table.
    pub fn is_plausible(&self) -> bool {
        self.header.is_plausible() && self.message.faults.is_empty()
    }

    /// Whether it is sent with the long dot pattern on MF/HF, and whether it must be (§3.4).
    pub fn long_dots(&self) -> (bool, bool) {
        let is_to_ship = !self.header.called().is_some_and(Mmsi::is_coast_station);
        let dots = match (self.header.format, self.header.end) {
            _ if self.faults.is_empty() => self.row.dots,
            (AUTOMATIC, _) | (INDIVIDUAL, REPLY) => Dots::Short,
            (INDIVIDUAL, _) => Dots::LongToShip,
            _ => Dots::Long,
        };
        let is_due = dots == Dots::Long || (dots == Dots::LongToShip && is_to_ship);
        (is_due || dots == Dots::Unstated, is_due)
    }

    /// The items of the M.821 expansion, each from its specifier on.
    pub fn expansion_items(&self) -> impl Iterator<Item = &[u8]> {
        items(&self.expansion)
    }

    /// Four decimals of each minute of the position.
    pub fn decimals(&self) -> Option<&[u8]> {
        let finer = self.expansion_items().find_map(|item| item.strip_prefix(&[FINER_POSITION]));
        finer.filter(|decimals| decimals.len() == 4 && fields::number(decimals).is_some())
    }
}

fn items(expansion: &[u8]) -> impl Iterator<Item = &[u8]> {
    expansion[..expansion.len().saturating_sub(2)].chunk_by(|_, next| !EXPANSION_SPECIFIERS.contains(next))
}

fn expansion_fault(expansion: &[u8], row: &Row, end: u8) -> Option<String> {
    let [.., own_end, _] = *expansion else { return None };
    // One command in place of the data asks for them, or says that there are none.
    let finer = items(expansion)
        .find_map(|item| item.strip_prefix(&[FINER_POSITION]))
        .filter(|data| !matches!(data, [100..128]));
    let what = match finer {
        _ if own_end != end => format!("the expansion ends in {own_end} and the call in {end}"),
        Some(data) if data.len() != 4 || fields::number(data).is_none() => format!("{data:?} is no finer position"),
        Some(_) if !row.takes_expansion() => "this call takes no finer position".into(),
        _ => return None,
    };
    Some(format!("{what} (Table A1-4.11)"))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn a_distress_alert_in_words() {
        let call = Call::read(&[112, 19, 90, 0, 0, 10, 105, 14, 83, 0, 5, 15, 14, 30, 100, 127, 0], &[], Band::Vhf);
        assert_eq!(
            call.to_string(),
            "Distress alert from 199000001: sinking, position 48°30'N 005°15'W, at 14:30 UTC, FM voice"
        );
        assert!(call.faults.is_empty() && call.notes.is_empty());
    }

    #[test]
    fn m493_8_1_fields_out_of_range_are_faults() {
        let call = Call::read(&[112, 19, 90, 0, 0, 10, 105, 14, 86, 10, 5, 15, 25, 30, 100, 117, 0], &[], Band::Vhf);
        assert_eq!(call.faults.len(), 3, "{:?}", call.faults);
        assert!(call.faults.iter().all(|fault| fault.contains("Table A1-4.1")) && !call.is_plausible());
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(512))]
        #[test]
        fn any_symbols_can_be_described(
            format in prop::sample::select(&FORMATS[..]),
            body in prop::collection::vec(0..128u8, 0..40),
            expansion in prop::collection::vec(0..128u8, 0..12),
        ) {
            let call = Call::read(&[&[format][..], &body].concat(), &expansion, Band::MfHf);
            prop_assert!(!call.to_string().is_empty() && call.nmea().len() > 20 && call.named().get("format").is_some() && !call.faults.is_empty());
        }
    }
}
