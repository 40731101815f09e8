//! From the fields that a user gave to the symbols of a call, laid out by its row of the tables.

use std::cell::RefCell;

use super::fields::{self, Element, Mmsi, Position};
use super::message::{EVEN, Field, MOST_DIGITS, ODD};
use super::table::{Party, ROWS, Row};
use super::*;
use crate::error::{Error, Result, invalid};
use crate::profile::Settings;

/// Made-up identities: no country has the identification digits 199.
const SOME_SHIP: Mmsi = Mmsi(199_000_001);
const SOME_COAST_STATION: Mmsi = Mmsi(1_990_001);
const SOME_GROUP: Mmsi = Mmsi(19_900_001);
/// Of the numbers that North America keeps for fiction.
const SOME_NUMBER: &str = "5550100";

#[rustfmt::skip]
const FIELDS: [&str; 18] = [
    "from", "to", "area", "category", "casualty", "nature", "position", "fine-position", "time", "working-channel",
    "frequency", "transmit-frequency", "mode", "reason", "remaining", "number", "call-length", "unprompted",
];
const MODES: [(&str, u8); 5] = [("duplex", 101), ("data", 106), ("fec", FEC), ("arq", ARQ), ("none", NO_INFORMATION)];

/// Remembers which fields a call took, so that one that it has no place for is refused, not dropped.
struct Form<'a> {
    settings: &'a Settings,
    call: &'a str,
    band: Band,
    taken: RefCell<Vec<&'static str>>,
}

/// The call may be one that the tables do not allow; [`Call::read`] says so.
pub fn compose(settings: &Settings, band: Band) -> Result<Sequence> {
    let form = Form { settings, call: settings.text("call").unwrap_or("test"), band, taken: RefCell::default() };
    let mut symbols = form.symbols()?;
    let taken = form.taken.take();
    if let Some(name) = FIELDS.iter().find(|name| settings.is_given(name) && !taken.contains(name)) {
        invalid!("the {} call has no field for --{name}; leave it out or choose another --call", form.call);
    }
    let mut expansion = Vec::new();
    if settings.flag("fine-position") {
        let Some(position) = form.position()? else { invalid!("--fine-position needs a --position") };
        expansion = [&[FINER_POSITION][..], &position.symbols(true).1, &symbols[symbols.len() - 1..]].concat();
        expansion.push(error_check(&expansion));
    }
    symbols.push(error_check(&symbols));
    Ok(Sequence { symbols, expansion })
}

impl Form<'_> {
    fn field<T>(&self, name: &'static str, parse: impl Fn(&str) -> Result<T, String>) -> Result<Option<T>> {
        let read = |text| parse(text).map_err(|why| Error::Invalid(format!("--{name} {text} {why}")));
        self.text(name)
            .filter(|text| name == "from" || name == "to" || !text.eq_ignore_ascii_case("unknown"))
            .map(read)
            .transpose()
    }

    fn text(&self, name: &'static str) -> Option<&str> {
        self.taken.borrow_mut().push(name);
        self.settings.text(name)
    }

    fn number(&self, name: &'static str) -> Option<f64> {
        self.taken.borrow_mut().push(name);
        self.settings.optional(name)
    }

    fn rows(&self) -> impl Iterator<Item = &'static Row> {
        ROWS.iter().filter(|row| row.call == self.call)
    }

    /// A relay's follows from whom it is sent to.
    fn relay_format(&self) -> Result<Option<u8>> {
        if !self.rows().all(|row| row.first == [DISTRESS_RELAY]) {
            return Ok(None);
        }
        Ok(match (self.field("to", Mmsi::parse)?, self.field("area", fields::parse_area)?) {
            (Some(_), Some(_)) => invalid!("a relay goes --to a station or to an --area; give one"),
            (Some(to), None) => Some(if to.is_group() { GROUP } else { INDIVIDUAL }),
            (None, Some(_)) => Some(AREA),
            (None, None) => self.rows().any(|row| row.format == ALL_SHIPS).then_some(ALL_SHIPS),
        })
    }

    fn symbols(&self) -> Result<Vec<u8>> {
        let format = self.relay_format()?;
        let misfit = |row: &&Row| (format.is_some_and(|format| format != row.format), !row.is_on(self.band));
        let Some(row) = self.rows().min_by_key(misfit) else { invalid!("there is no {} call", self.call) };
        let (format, category) = (format.unwrap_or(row.format), self.category(row)?);
        let made_up = |mmsi: Mmsi| Some(mmsi).filter(|_| category != DISTRESS);
        let is_from_shore = match (row.from, row.to) {
            (Party::Coast, _) | (_, Party::Ship) => true,
            (Party::Ship, _) | (_, Party::Coast) => false,
            _ => row.ends[0] == REPLY,
        };
        let (caller, called) =
            if is_from_shore { (SOME_COAST_STATION, SOME_SHIP) } else { (SOME_SHIP, SOME_COAST_STATION) };
        let from = self.identity("from", made_up(caller))?;

        let mut symbols = vec![format];
        symbols.extend(self.address(format, made_up(if format == GROUP { SOME_GROUP } else { called }))?);
        symbols.extend((format != DISTRESS).then_some(category));
        symbols.extend(from.symbols());
        symbols.extend(row.first.first().map(|&usual| if COMMANDS.contains(&usual) { usual } else { self.mode() }));
        symbols.extend((!row.is_distress()).then(|| self.second_telecommand(row)));
        let has_position = self.settings.text("position").is_some_and(|text| !text.eq_ignore_ascii_case("unknown"));
        let form = row
            .messages
            .iter()
            .find(|form| has_position && form.contains(&Field::Position) && !row.messages[0].contains(&Field::Receive));
        let form = form.unwrap_or(&row.messages[0]);
        for &field in form {
            symbols.extend(self.item(field, form, row, from)?);
        }
        // A refusal to give the position is made by giving none.
        self.taken
            .borrow_mut()
            .extend(row.messages.iter().any(|form| form.contains(&Field::Position)).then_some("position"));
        self.taken.borrow_mut().extend((row.ends.len() > 1).then_some("unprompted"));
        symbols.push(if self.settings.flag("unprompted") { END } else { row.ends[0] });
        Ok(symbols)
    }

    fn identity(&self, name: &'static str, made_up: Option<Mmsi>) -> Result<Mmsi> {
        match self.field(name, Mmsi::parse)?.or(made_up) {
            Some(mmsi) => Ok(mmsi),
            None => invalid!("a call of distress category gets no default identity; give --{name} MMSI"),
        }
    }

    fn address(&self, format: u8, made_up: Option<Mmsi>) -> Result<Vec<u8>> {
        Ok(match format {
            DISTRESS | ALL_SHIPS => Vec::new(),
            AREA => match self.field("area", fields::parse_area)? {
                Some(area) => area.to_vec(),
                None => invalid!("an area call needs --area, such as \"50N 10W 5 8\""),
            },
            _ => match self.identity("to", made_up)? {
                to if format == GROUP && Party::Ship.admits(to) => {
                    invalid!("--to {to} is no group; a group's MMSI starts with 0")
                }
                to => to.symbols().to_vec(),
            },
        })
    }

    fn category(&self, row: &Row) -> Result<u8> {
        let usual = row.categories.first().copied().unwrap_or(DISTRESS);
        let named = |name: &str| CATEGORIES.iter().find(|known| known.1 == name).map(|known| known.0);
        let category = self.text("category").filter(|&name| name != "unknown").and_then(named).unwrap_or(usual);
        let clause = if row.is_distress() {
            Some("ITU-R M.493")
        } else {
            (row.call == "moored").then_some("47 CFR 80.179(e)(3)")
        };
        if let Some(clause) = clause.filter(|_| category != usual) {
            invalid!(
                "the {} call is always of {} category ({clause}); leave out --category",
                self.call,
                category_name(usual)
            );
        }
        Ok(category)
    }

    fn mode(&self) -> u8 {
        let name = self.text("mode");
        let voice = if self.band == Band::Vhf { FM_VOICE } else { SSB_VOICE };
        MODES.iter().find(|known| Some(known.0) == name).map_or(voice, |known| known.1)
    }

    fn second_telecommand(&self, row: &Row) -> u8 {
        match row.second[..] {
            [NO_MORE_TO_COME, _, ..] => NO_MORE_TO_COME + self.number("remaining").unwrap_or_default() as u8,
            [usual, _, ..] => {
                let name = self.text("reason");
                REASONS.iter().find(|known| Some(known.1) == name).map_or(usual, |known| known.0)
            }
            _ => row.second[0],
        }
    }

    fn position(&self) -> Result<Option<Position>> {
        self.taken.borrow_mut().push("fine-position");
        self.field("position", Position::parse)
    }

    fn position_symbols(&self) -> Result<Option<[u8; 5]>> {
        Ok(self.position()?.map(|position| position.symbols(self.settings.flag("fine-position")).0))
    }

    fn item(&self, field: Field, form: &[Field], row: &Row, from: Mmsi) -> Result<Vec<u8>> {
        Ok(match field {
            Field::OwnIdentity => from.symbols().into(),
            Field::Casualty => {
                // What goes to all ships can only be "to" the casualty.
                let is_named_to = row.format == ALL_SHIPS && self.settings.text("to").is_some();
                self.identity(if is_named_to { "to" } else { "casualty" }, None)?.symbols().into()
            }
            Field::CasualtyIfKnown => {
                self.field("casualty", Mmsi::parse)?.map_or([NO_INFORMATION; 5], Mmsi::symbols).into()
            }
            Field::Nature => {
                let name = self.text("nature");
                let given = NATURES.iter().find(|known| Some(known.1) == name).map(|known| known.0);
                vec![given.or(row.nature).unwrap_or(UNDESIGNATED)]
            }
            Field::Position => self.position_symbols()?.unwrap_or(Position::UNKNOWN).into(),
            Field::Time => self.field("time", fields::parse_time)?.unwrap_or(fields::UNKNOWN_TIME).into(),
            Field::Mode if row.second == [NO_INFORMATION] && !self.settings.is_given("mode") => vec![NO_INFORMATION],
            Field::Mode => vec![self.mode()],
            Field::Receive => {
                self.proposal(form.contains(&Field::Transmit), matches!(row.format, INDIVIDUAL | AUTOMATIC))?
            }
            Field::Transmit => Vec::new(),
            Field::Duration => {
                let seconds = self.number("call-length").unwrap_or_default().round() as u64;
                [seconds / 3600, seconds / 60 % 60, seconds % 60].map(|part| part as u8).into()
            }
            Field::Spare => vec![NO_INFORMATION; 3],
            Field::Number => match self.field("number", telephone_symbols)? {
                Some(symbols) => symbols,
                None => telephone_symbols(SOME_NUMBER).map_err(Error::Invalid)?,
            },
            Field::Fixed(symbol) => vec![symbol],
        })
    }

    /// The one or two elements that propose where to talk, or the caller's position instead.
    fn proposal(&self, is_pair: bool, may_be_position: bool) -> Result<Vec<u8>> {
        let (channel, frequency) = (self.number("working-channel"), self.number("frequency"));
        let transmit = if is_pair { self.number("transmit-frequency") } else { None };
        let position = if is_pair && may_be_position { self.position_symbols()? } else { None };
        let elements = match (channel, frequency, position) {
            (_, None, _) if transmit.is_some() => invalid!("--transmit-frequency comes second; give --frequency too"),
            (None, None, None) => [Element::Absent; 2],
            (Some(channel), None, None) if self.band == Band::Vhf => {
                [Element::VhfChannel(channel as u64), Element::Absent]
            }
            (Some(channel), None, None) => [Element::HfChannel(channel as u64), Element::Absent],
            (None, Some(receive), None) => match [receive, transmit.unwrap_or(receive)] {
                both if both.iter().all(|hz| hz % 100.0 == 0.0) => both.map(|hz| Element::Coarse(hz as u64)),
                both if both.iter().all(|hz| hz % 10.0 == 0.0) => both.map(|hz| Element::Fine(hz as u64)),
                _ => invalid!("a call gives --frequency in steps of 100 Hz, or of 10 Hz for telex; round it"),
            },
            (None, None, Some(position)) => return Ok([&[POSITION_FOLLOWS][..], &position].concat()),
            _ => invalid!("a call has room for one of --working-channel, --frequency and --position; give one"),
        };
        Ok(elements[..1 + usize::from(is_pair)].iter().flat_map(|element| element.symbols()).collect())
    }
}

/// §8.3.3.
fn telephone_symbols(text: &str) -> Result<Vec<u8>, String> {
    let mut digits: Vec<u8> = text.bytes().filter(|byte| !b" -().".contains(byte)).collect();
    if !digits.iter().all(u8::is_ascii_digit) || !(1..=MOST_DIGITS).contains(&digits.len()) {
        return Err(format!("is not 1 to {MOST_DIGITS} digits; write a + as its prefix, such as 00 or 011"));
    }
    let mark = if digits.len() % 2 == 1 { ODD } else { EVEN };
    digits.splice(..0, (mark == ODD).then_some(b'0'));
    Ok([mark].into_iter().chain(digits.chunks(2).map(|pair| 10 * (pair[0] - b'0') + pair[1] - b'0')).collect())
}
