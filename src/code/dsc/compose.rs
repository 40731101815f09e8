//! From the fields that a user gave to the symbols of a call.

use std::cell::RefCell;

use super::fields::{self, Mmsi, Position};
use super::*;
use crate::error::{Error, Result, invalid};
use crate::profile::Settings;

/// Made-up identities: no country has the identification digits 199.
const SOME_SHIP: Mmsi = Mmsi(199_000_001);
const SOME_COAST_STATION: Mmsi = Mmsi(1_990_001);
const SOME_GROUP: Mmsi = Mmsi(19_900_001);

const FIELDS: [&str; 12] = [
    "from",
    "to",
    "area",
    "category",
    "casualty",
    "nature",
    "position",
    "fine-position",
    "time",
    "working-channel",
    "frequency",
    "mode",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Band {
    Vhf,
    MfHf,
}

impl Band {
    pub fn of_baud(baud: f64) -> Self {
        if baud > 400.0 { Self::Vhf } else { Self::MfHf }
    }
}

/// Remembers which fields a call took, so that one that it has no place for is refused, not dropped.
struct Form<'a> {
    settings: &'a Settings,
    call: &'a str,
    band: Band,
    taken: RefCell<Vec<&'static str>>,
}

pub fn compose(settings: &Settings, band: Band) -> Result<Sequence> {
    let form = Form { settings, call: settings.text("call").unwrap_or("test"), band, taken: RefCell::default() };
    let mut symbols = match form.call {
        "distress" | "distress-ack" | "distress-relay" | "distress-relay-ack" => form.distress_call()?,
        _ => form.ordinary_call()?,
    };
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
        self.taken.borrow_mut().push(name);
        let read = |text| parse(text).map_err(|why| Error::Invalid(format!("--{name} {text} {why}")));
        self.settings
            .text(name)
            .filter(|text| name == "from" || name == "to" || !text.eq_ignore_ascii_case("unknown"))
            .map(read)
            .transpose()
    }

    fn finish(&self, parts: &[&[u8]]) -> Result<Vec<u8>> {
        let taken = self.taken.borrow();
        match FIELDS.iter().find(|name| self.settings.is_given(name) && !taken.contains(name)) {
            Some(name) => {
                invalid!("the {} call has no field for --{name}; leave it out or choose another --call", self.call)
            }
            None => Ok(parts.concat()),
        }
    }

    fn identity(&self, name: &'static str, made_up: Option<Mmsi>) -> Result<Mmsi> {
        match self.field(name, Mmsi::parse)?.or(made_up) {
            Some(mmsi) => Ok(mmsi),
            None => invalid!("a call of distress category gets no default identity; give --{name} MMSI"),
        }
    }

    fn position(&self) -> Result<Option<Position>> {
        self.taken.borrow_mut().push("fine-position");
        self.field("position", Position::parse)
    }

    fn position_symbols(&self) -> Result<Option<[u8; 5]>> {
        Ok(self.position()?.map(|position| position.symbols(self.settings.flag("fine-position")).0))
    }

    /// `fixed` refuses any category but the `usual` one, citing the clause.
    fn category(&self, usual: &str, fixed: Option<&str>) -> Result<u8> {
        let name = self.field("category", |text| Ok(text.to_owned()))?.unwrap_or(usual.into());
        if let Some(clause) = fixed.filter(|_| name != usual) {
            invalid!("the {} call is always of {usual} category ({clause}); leave out --category", self.call);
        }
        Ok(CATEGORIES.iter().find(|(_, known)| *known == name).map_or(100, |&(symbol, _)| symbol))
    }

    fn mode(&self) -> u8 {
        self.taken.borrow_mut().push("mode");
        match (self.settings.text("mode"), self.band) {
            (Some("duplex"), _) => 101,
            (Some("data"), _) => 106,
            (Some("fec"), _) => 113,
            (Some("arq"), _) => 115,
            (_, Band::Vhf) => 100,
            (_, Band::MfHf) => 109,
        }
    }

    /// The six symbols that propose where to talk, or give the caller's position instead.
    fn proposal(&self) -> Result<Vec<u8>> {
        self.taken.borrow_mut().extend(["working-channel", "frequency"]);
        let (channel, frequency) = (self.settings.optional("working-channel"), self.settings.optional("frequency"));
        let position = if self.call.starts_with("individual") { self.position_symbols()? } else { None };
        let nothing = [NO_INFORMATION; 3];
        Ok(match (channel, frequency, position) {
            (None, None, None) => nothing.repeat(2),
            (Some(channel), None, None) => {
                let kind = if self.band == Band::Vhf { 900_000 } else { 300_000 };
                [fields::frequency_symbols(kind + channel as u64), nothing].concat()
            }
            (None, Some(hz), None) if hz % 100.0 == 0.0 => fields::frequency_symbols(hz as u64 / 100).repeat(2),
            (None, Some(_), None) => invalid!("a call gives --frequency in steps of 100 Hz; round it"),
            (None, None, Some(position)) => [&[POSITION_FOLLOWS][..], &position].concat(),
            _ => invalid!("a call has room for one of --working-channel, --frequency and --position; give one"),
        })
    }

    fn ordinary_call(&self) -> Result<Vec<u8>> {
        let (format, end, category) = match self.call {
            "test" => (INDIVIDUAL, REPLY_WANTED, self.category("safety", Some("ITU-R M.493"))?),
            "test-ack" => (INDIVIDUAL, REPLY, self.category("safety", Some("ITU-R M.493"))?),
            "moored" => (INDIVIDUAL, END, self.category("routine", Some("47 CFR 80.179(e)(3)"))?),
            "individual" => (INDIVIDUAL, REPLY_WANTED, self.category("routine", None)?),
            "individual-ack" => (INDIVIDUAL, REPLY, self.category("routine", None)?),
            "group" => (GROUP, END, self.category("routine", None)?),
            "area" => (AREA, END, self.category("safety", None)?),
            _ => (ALL_SHIPS, END, self.category("safety", None)?),
        };
        let made_up = |mmsi: Mmsi| Some(mmsi).filter(|_| category != DISTRESS);
        let (caller, called) =
            if end == REPLY { (SOME_COAST_STATION, SOME_SHIP) } else { (SOME_SHIP, SOME_COAST_STATION) };
        let from = self.identity("from", made_up(caller))?;
        let address = match format {
            INDIVIDUAL => self.identity("to", made_up(called))?.symbols().to_vec(),
            GROUP => match self.identity("to", made_up(SOME_GROUP))? {
                group if group.0 < 100_000_000 => group.symbols().to_vec(),
                other => invalid!("--to {other} is no group; a group's MMSI starts with 0"),
            },
            AREA => match self.field("area", fields::parse_area)? {
                Some(area) => area.to_vec(),
                None => invalid!("an area call needs --area, such as \"50N 10W 5 8\""),
            },
            _ => Vec::new(),
        };
        let message = match self.call {
            "test" | "test-ack" => [&[TEST][..], &[NO_INFORMATION; 7]].concat(),
            "moored" => vec![NO_INFORMATION; 8],
            _ => [&[self.mode(), NO_INFORMATION][..], &self.proposal()?].concat(),
        };
        self.finish(&[&[format], &address, &[category], &from.symbols(), &message, &[end]])
    }

    fn distress_call(&self) -> Result<Vec<u8>> {
        self.category("distress", Some("ITU-R M.493"))?;
        let from = self.identity("from", None)?.symbols();
        let nature = self.field("nature", |text| Ok(text.to_owned()))?.unwrap_or("undesignated".into());
        let nature = NATURES.iter().find(|known| known.1 == nature).map_or(107, |known| known.0);
        let position = self.position_symbols()?.unwrap_or(Position::UNKNOWN);
        let time = self.field("time", fields::parse_time)?.unwrap_or(fields::UNKNOWN_TIME);
        let details = [&[nature][..], &position, &time, &[self.mode()]].concat();
        if self.call == "distress" {
            return self.finish(&[&[DISTRESS], &from, &details, &[END]]);
        }
        if self.call == "distress-ack" {
            // It goes to all ships, so the station that it is "to" can only be the casualty.
            let name = if self.settings.text("to").is_some() { "to" } else { "casualty" };
            let casualty = self.identity(name, None)?.symbols();
            return self.finish(&[&[ALL_SHIPS, DISTRESS], &from, &[DISTRESS_ACK], &casualty, &details, &[END]]);
        }
        let casualty = self.field("casualty", Mmsi::parse)?.map_or([NO_INFORMATION; 5], Mmsi::symbols);
        let (format, address) = match (self.field("to", Mmsi::parse)?, self.field("area", fields::parse_area)?) {
            (Some(_), Some(_)) => invalid!("a relay goes --to a station or to an --area; give one"),
            (Some(to), None) => (if to.is_group() { GROUP } else { INDIVIDUAL }, to.symbols().to_vec()),
            (None, Some(area)) => (AREA, area.to_vec()),
            (None, None) => (ALL_SHIPS, Vec::new()),
        };
        let end = match (self.call, format) {
            ("distress-relay-ack", _) => REPLY,
            (_, INDIVIDUAL) => REPLY_WANTED,
            _ => END,
        };
        self.finish(&[&[format], &address, &[DISTRESS], &from, &[DISTRESS_RELAY], &casualty, &details, &[end]])
    }
}
