//! How a call departs from one row of the tables.

use super::fields::{Element, Mmsi};
use super::message::{Field, Message};
use super::read::Header;
use super::table::{Party, Row};
use super::*;

/// How far from a row each kind of departure puts a call. The nearest row names its faults.
const OTHER_LAYOUT: u32 = 100;
const OTHER_KIND: u32 = 25;
const OTHER_BAND: u32 = 15;
const MISCODED: u32 = 12;
const FAULT: u32 = 10;
const OLDER: u32 = 1;

/// Table A1-3 bars these from future use. Earlier editions had them as Morse, fax and modem modes.
const BARRED_FIRST: [u8; 7] = [111, 116, 119, 120, 123, 124, 125];
const BARRED_SECOND: std::ops::RangeInclusive<u8> = 115..=119;

pub struct Fit {
    pub row: &'static Row,
    pub message: Message,
    pub faults: Vec<String>,
    /// What only earlier editions allow.
    pub older: Vec<String>,
    pub distance: u32,
}

impl Fit {
    pub fn new(row: &'static Row, header: &Header, message: Message, band: Band) -> Self {
        let mut fit = Self { row, message, faults: Vec::new(), older: Vec::new(), distance: 0 };
        if !row.is_on(band) {
            fit.fault(OTHER_BAND, format!("there is no such call on {band}, only on {}", band.other()));
        }
        fit.check_parties(header);
        fit.check_commands(header, band);
        if row.is_distress() {
            fit.check_distress(header, band);
        }
        fit.check_frequencies(header, band);
        for fault in fit.message.faults.clone().into_iter().take(2) {
            fit.fault(MISCODED, fault);
        }
        fit.distance += OLDER * u32::from(row.is_older());
        fit
    }

    fn fault(&mut self, distance: u32, what: String) {
        self.distance += distance;
        self.faults.push(what);
    }

    fn allow(&mut self, what: String) {
        self.distance += OLDER;
        self.older.push(what);
    }

    /// A field against the symbols that the row has for it.
    fn check(&mut self, field: &str, sent: u8, due: &[u8], name: fn(u8) -> String, was_allowed: bool, distance: u32) {
        let named = |symbol: u8| match name(symbol) {
            name if name.is_empty() || name.ends_with(&symbol.to_string()) => symbol.to_string(),
            name => format!("{symbol} ({name})"),
        };
        match due {
            _ if due.contains(&sent) => {}
            _ if was_allowed => self.allow(format!("the {field} {}", named(sent))),
            [first, _, _, _, .., last] => {
                self.fault(distance, format!("the {field} is {}, not {first} to {last}", named(sent)))
            }
            _ => {
                let due = due.iter().map(|&symbol| named(symbol)).collect::<Vec<_>>().join(" or ");
                self.fault(distance, format!("the {field} is {}, not {due}", named(sent)));
            }
        }
    }

    fn check_parties(&mut self, header: &Header) {
        let row = self.row;
        self.check("format specifier", header.format, &[row.format], format_name, false, OTHER_KIND);
        let described = |party: Party| match party {
            Party::Ship => "a ship",
            Party::Coast => "a coast station",
            _ => "one station",
        };
        let called = header.called().filter(|_| matches!(header.format, INDIVIDUAL | AUTOMATIC));
        for (field, mmsi, party) in [("sender", header.caller(), row.from), ("address", called, row.to)] {
            if let Some(mmsi) = mmsi.filter(|&mmsi| !party.admits(mmsi)) {
                self.fault(FAULT, format!("the {field} {mmsi} is not {}", described(party)));
            }
        }
        if let Some(mmsi) = header.called().filter(|&mmsi| header.format == GROUP && Party::Ship.admits(mmsi)) {
            self.fault(FAULT, format!("the address {mmsi} is not a group, whose identity starts with 0 (5.2)"));
        }
        let is_to_shore = header.caller().is_some_and(|mmsi| Party::Ship.admits(mmsi))
            && header.called().is_some_and(Mmsi::is_coast_station);
        if self.message.get(Field::Fixed(POSITION_FOLLOWS)).is_some() && row.ends == [REPLY_WANTED] && !is_to_shore {
            self.fault(FAULT, "only a ship that calls a coast station gives its position for the frequencies".into());
        }
    }

    fn check_commands(&mut self, header: &Header, band: Band) {
        let row = self.row;
        let is_ordinary = ["individual", "individual-ack", "unable", "group", "area", "all-ships"].contains(&row.call);
        if header.category.is_some() == row.categories.is_empty() || header.second.is_some() == row.is_distress() {
            self.distance += OTHER_LAYOUT;
        }
        if let Some(category) = header.category {
            let was_allowed = match category {
                DISTRESS | AUTOMATIC_CONNECTION => is_ordinary,
                ROUTINE => ["area", "all-ships", "position-request", "position-reply"].contains(&row.call),
                _ => false,
            };
            self.check("category", category, &row.categories, category_name, was_allowed, FAULT);
        }
        if let Some(first) = header.first {
            let proposes_mode = is_ordinary && row.call != "unable";
            let is_telex = matches!(first, FEC | ARQ) && band == Band::MfHf && matches!(row.table, "4.5" | "4.7");
            let was_allowed = proposes_mode && (is_telex || BARRED_FIRST.contains(&first));
            let distance = if proposes_mode && !COMMANDS.contains(&first) { FAULT } else { 2 * OTHER_KIND };
            self.check("first telecommand", first, &row.first, first_telecommand, was_allowed, distance);
        }
        if let Some(second) = header.second {
            let was_allowed = is_ordinary && row.call != "unable" && BARRED_SECOND.contains(&second);
            self.check("second telecommand", second, &row.second, second_telecommand, was_allowed, FAULT);
        }
        let was_allowed = row.call == "individual" && header.end == END;
        self.check("end of sequence", header.end, &row.ends, |_| String::new(), was_allowed, FAULT);
    }

    fn check_distress(&mut self, header: &Header, band: Band) {
        let (row, nature) = (self.row, self.message.symbol(Field::Nature));
        match (nature, row.nature) {
            (Some(sent), Some(due)) => self.check("nature of distress", sent, &[due], nature_name, false, OTHER_BAND),
            (Some(EPIRB), None) => self.allow(format!("the nature of distress {EPIRB} ({})", nature_name(EPIRB))),
            _ => {}
        }
        if let Some(mode) = self.message.symbol(Field::Mode) {
            // A beacon cannot talk, and whoever relays its alert copies that.
            let is_mute = nature == Some(EPIRB) || (nature == Some(MAN_OVERBOARD) && band == Band::Vhf);
            let was_allowed = mode == FEC || (mode == NO_INFORMATION && is_mute);
            self.check("mode", mode, &row.second, first_telecommand, was_allowed, FAULT);
        }
        let own = self.message.items.iter().find(|item| item.field == Field::OwnIdentity);
        if own.is_some_and(|own| Mmsi::read(&own.symbols) != header.caller()) {
            self.fault(OTHER_BAND, "the casualty is not the sender".into());
        }
    }

    fn check_frequencies(&mut self, header: &Header, band: Band) {
        let [receive, transmit] = [Field::Receive, Field::Transmit].map(|field| self.message.element(field));
        if receive == Some(Element::Absent) && transmit.is_some_and(|transmit| transmit != Element::Absent) {
            self.fault(FAULT, "the second frequency is given without the first (8.3.2)".into());
        }
        for element in receive.into_iter().chain(transmit.filter(|_| transmit != receive)) {
            match (element, band) {
                (Element::Absent, _) | (Element::VhfChannel(..Element::VHF_CHANNELS), Band::Vhf) => {}
                (Element::HfChannel(_), Band::MfHf) => self.allow("an MF/HF channel number".into()),
                (Element::Fine(_), Band::MfHf) if header.first == Some(SSB_VOICE) => {
                    self.fault(
                        FAULT,
                        format!("the frequency {element} has seven digits, which voice may not (8.3.2.1)"),
                    );
                }
                (Element::Fine(hz) | Element::Coarse(hz), Band::MfHf) if (1..Element::HIGHEST_HZ).contains(&hz) => {}
                _ => {
                    self.fault(FAULT, format!("the frequency field has {element}, which is not on {band} (Table A1-5)"))
                }
            }
        }
    }
}
