//! From the symbols of a call to its meaning, and to its faults of format.

use super::fields::{self, Mmsi, Position};
use super::*;
use crate::units::trimmed;

/// Table A1-3.
#[rustfmt::skip]
const FIRST_TELECOMMANDS: [(u8, &str); 13] = [
    (100, "FM voice"), (101, "FM duplex voice"), (103, "polling"), (104, "unable to comply"), (105, "end of call"),
    (106, "data"), (109, "SSB voice"), (110, "distress acknowledgement"), (112, "distress relay"),
    (113, "telex FEC"), (115, "telex ARQ"), (118, "test"), (121, "position"),
];
#[rustfmt::skip]
const SECOND_TELECOMMANDS: [(u8, &str); 14] = [
    (100, "no reason given"), (101, "congestion"), (102, "busy"), (103, "queued"), (104, "station barred"),
    (105, "no operator"), (106, "operator away"), (107, "equipment disabled"), (108, "channel unusable"),
    (109, "mode unusable"), (110, "neutral craft"), (111, "medical transport"), (112, "pay-phone"), (113, "fax or data"),
];

/// A call as a person would read it.
#[derive(Debug)]
pub struct Call {
    pub text: String,
    /// The ways in which it departs from M.493.
    pub faults: Vec<String>,
    /// On MF/HF it takes the long dot pattern (§3.4).
    pub long_dots: bool,
}

struct Reader<'a> {
    rest: &'a [u8],
    decimals: Option<&'a [u8]>,
    faults: Vec<String>,
}

impl Call {
    /// `symbols` runs from one format specifier to the error check; `expansion` likewise, or is empty.
    pub fn read(symbols: &[u8], expansion: &[u8]) -> Self {
        let [format, body @ .., end, _] = symbols else {
            return Self {
                text: "Fragment of a call".into(),
                faults: vec!["the call is cut short".into()],
                long_dots: false,
            };
        };
        let decimals = expansion.strip_prefix(&[FINER_POSITION]).and_then(|rest| rest.get(..4));
        let mut reader =
            Reader { rest: body, decimals: decimals.filter(|d| fields::number(d).is_some()), faults: Vec::new() };
        let to_coast = *format == INDIVIDUAL && body.get(..5).and_then(Mmsi::read).is_some_and(Mmsi::is_coast_station);
        let (mut text, is_relay) = reader.call(*format, *end);
        if !reader.rest.is_empty() {
            reader
                .faults
                .push(format!("{} more than its format allows", crate::text::count(reader.rest.len(), "symbol")));
        }
        let end_fits = *end == END || matches!(*format, INDIVIDUAL | AUTOMATIC) || (is_relay && *end == REPLY);
        if !ENDINGS.contains(end) || !end_fits {
            reader.faults.push(format!("end of sequence {end} does not belong to format {format}"));
        }
        if *end == REPLY_WANTED {
            text.push_str(", acknowledgement requested");
        }
        text.extend(describe_expansion(expansion).iter().map(|item| format!(", {item}")));
        let short = to_coast || *format == AUTOMATIC || (*format == INDIVIDUAL && *end == REPLY);
        reader.faults.dedup();
        Self { text, faults: reader.faults, long_dots: !short }
    }
}

impl Reader<'_> {
    fn take(&mut self, count: usize) -> Vec<u8> {
        let (taken, rest) = self.rest.split_at(count.min(self.rest.len()));
        self.rest = rest;
        if taken.len() < count {
            self.faults.push("too few symbols for its format".into());
        }
        taken.iter().copied().chain(std::iter::repeat(NO_INFORMATION)).take(count).collect()
    }

    /// The meaning of the next `count` symbols; a field that has none is a fault.
    fn field(&mut self, count: usize, what: &str, meaning: impl Fn(&[u8]) -> Option<String>) -> String {
        let symbols = self.take(count);
        meaning(&symbols).unwrap_or_else(|| {
            self.faults.push(format!("{symbols:?} is no {what}"));
            format!("invalid {what}")
        })
    }

    fn identity(&mut self) -> String {
        self.field(5, "identity", |symbols| Mmsi::read(symbols).map(|mmsi| mmsi.to_string()))
    }

    /// Older and newer editions assign more telecommands than are named here, so any command symbol will do.
    fn telecommand(&mut self, names: &[(u8, &str)]) -> String {
        self.field(1, "telecommand", |symbol| match names.iter().find(|(known, _)| *known == symbol[0]) {
            Some((_, name)) => Some((*name).into()),
            None if symbol[0] == NO_INFORMATION => Some(String::new()),
            None => (symbol[0] >= 100 && !ENDINGS.contains(&symbol[0])).then(|| format!("telecommand {}", symbol[0])),
        })
    }

    fn position(&mut self) -> String {
        let decimals = self.decimals;
        self.field(5, "position", |symbols| match Position::read(symbols) {
            _ if symbols == Position::UNKNOWN => Some("position unknown".into()),
            position => Some(format!("position {}", position?.describe(decimals))),
        })
    }

    fn time(&mut self) -> String {
        self.field(2, "time", |time| match time {
            _ if time == fields::UNKNOWN_TIME => Some("time unknown".into()),
            [hours @ 0..24, minutes @ 0..60] => Some(format!("at {hours:02}:{minutes:02} UTC")),
            _ => None,
        })
    }

    fn distress_details(&mut self) -> String {
        let nature = self.field(1, "nature of distress", |symbol| {
            NATURES.iter().find(|known| known.0 == symbol[0]).map(|known| known.2.into())
        });
        listed([nature, self.position(), self.time(), self.telecommand(&FIRST_TELECOMMANDS)])
    }

    /// One element of §8.3.2.
    fn frequency(&mut self) -> String {
        let count = if self.rest.first().is_some_and(|first| first / 10 == 4) { 4 } else { 3 };
        self.field(count, "frequency or channel", |symbols| {
            if symbols.iter().all(|&symbol| symbol == NO_INFORMATION) {
                return Some(String::new());
            }
            let digits = fields::number(symbols)?;
            match symbols[0] / 10 {
                0..=2 => Some(format!("{} kHz", trimmed(digits as f64 / 10.0, 1))),
                3 => Some(format!("MF/HF channel {}", digits % 100_000)),
                4 => Some(format!("{} kHz", trimmed((digits % 10_000_000) as f64 / 100.0, 2))),
                9 => Some(format!("channel {}", digits % 10_000)),
                _ => None,
            }
        })
    }

    fn message(&mut self, format: u8) -> String {
        let is_position = self.rest.first() == Some(&121);
        let commands = listed([self.telecommand(&FIRST_TELECOMMANDS), self.telecommand(&SECOND_TELECOMMANDS)]);
        let rest = if format == AUTOMATIC {
            let frequency = self.frequency();
            let dialled = self.take(self.rest.len());
            let digits: String = dialled.iter().filter(|&&pair| pair < 100).map(|pair| format!("{pair:02}")).collect();
            let padding = usize::from(dialled.contains(&105)).min(digits.len());
            listed([frequency, format!("number {}", &digits[padding..])])
        } else if self.rest.first() == Some(&POSITION_FOLLOWS) {
            self.take(1);
            listed([self.position(), if self.rest.len() == 2 { self.time() } else { String::new() }])
        } else if is_position && self.rest.len() == 8 {
            let position = self.position();
            self.take(1);
            listed([position, self.time()])
        } else {
            match (self.frequency(), self.frequency()) {
                (receive, transmit) if transmit.is_empty() || receive == transmit => receive,
                (receive, transmit) if receive.is_empty() => format!("answer on {transmit}"),
                (receive, transmit) => format!("listen on {receive}, answer on {transmit}"),
            }
        };
        listed([commands, rest])
    }

    /// The call in words, and whether it is a distress relay.
    fn call(&mut self, format: u8, end: u8) -> (String, bool) {
        if format == DISTRESS {
            return (format!("Distress alert from {}: {}", self.identity(), self.distress_details()), false);
        }
        let to = match format {
            ALL_SHIPS => "all ships".into(),
            AREA => self.field(5, "area", fields::describe_area),
            GROUP => format!("group {}", self.identity()),
            INDIVIDUAL | AUTOMATIC => self.identity(),
            _ => {
                self.faults.push(format!("{format} is no format specifier"));
                self.identity()
            }
        };
        let category = self.field(1, "category", |symbol| {
            CATEGORIES.iter().find(|(known, _)| *known == symbol[0]).map(|(_, name)| (*name).into())
        });
        let from = self.identity();
        let command = self.rest.first().copied();
        if matches!(command, Some(DISTRESS_ACK | DISTRESS_RELAY)) {
            self.take(1);
            let casualty = self.field(5, "identity", |symbols| match Mmsi::read(symbols) {
                _ if symbols == [NO_INFORMATION; 5] => Some("an unknown vessel".into()),
                mmsi => Some(mmsi?.to_string()),
            });
            let title = match (command, end) {
                (Some(DISTRESS_ACK), _) if casualty == from => "Distress self-cancel",
                (Some(DISTRESS_ACK), _) => "Distress acknowledgement",
                (_, REPLY) => "Distress relay acknowledgement",
                _ => "Distress relay",
            };
            let details = self.distress_details();
            return (
                format!("{title} from {from} to {to}, for {casualty}: {details}"),
                command == Some(DISTRESS_RELAY),
            );
        }
        let title = match format {
            INDIVIDUAL if command == Some(TEST) => "Test",
            AUTOMATIC => "Automatic service",
            ALL_SHIPS => "All-ships",
            AREA => "Area",
            GROUP => "Group",
            _ => "Individual",
        };
        let noun = if end == REPLY { "acknowledgement" } else { "call" };
        let message = self.message(format);
        let message = if message == "test" { String::new() } else { message };
        (format!("{title} {noun} from {from} to {to}: {}", listed([category, message])), false)
    }
}

fn listed<const N: usize>(items: [String; N]) -> String {
    items.into_iter().filter(|item| !item.is_empty()).collect::<Vec<_>>().join(", ")
}

/// The items of an M.821 expansion, but for the finer position, which is read into the position itself.
fn describe_expansion(expansion: &[u8]) -> Vec<String> {
    let [body @ .., _, _] = expansion else { return Vec::new() };
    let letter = |&symbol: &u8| "0123456789?ABCDEFGHIJKLMNOPQRSTUVWXYZ.,-/ ".chars().nth(symbol.into()).unwrap_or('?');
    let describe = |item: &[u8]| {
        let value = fields::number(item.get(1..3).unwrap_or(&[NO_INFORMATION]));
        match (item[0], value) {
            (102, Some(tenths)) => Some(format!("speed {} knots", trimmed(tenths as f64 / 10.0, 1))),
            (103, Some(tenths)) => Some(format!("course {}°", trimmed(tenths as f64 / 10.0, 1))),
            (104, _) => Some(format!("name {}", item[1..].iter().map(letter).collect::<String>())),
            (106, Some(persons)) => Some(format!("{persons} persons aboard")),
            (FINER_POSITION, _) => None,
            _ => Some(format!("expansion {item:?}")),
        }
    };
    body.chunk_by(|_, next| !(100..=106).contains(next)).filter_map(describe).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn a_distress_alert_in_words() {
        let call = Call::read(&[112, 19, 90, 0, 0, 10, 105, 14, 83, 0, 5, 15, 14, 30, 100, 127, 0], &[]);
        assert_eq!(
            call.text,
            "Distress alert from 199000001: sinking, position 48°30'N 005°15'W, at 14:30 UTC, FM voice"
        );
        assert!(call.faults.is_empty() && call.long_dots);
    }

    #[test]
    fn m493_8_1_fields_out_of_range_are_faults() {
        let call = Call::read(&[112, 19, 90, 0, 0, 10, 99, 14, 86, 10, 5, 15, 25, 30, 100, 117, 0], &[]);
        assert_eq!(call.faults.len(), 4, "{:?}", call.faults);
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(512))]
        #[test]
        fn any_symbols_can_be_described(
            format in prop::sample::select(&FORMATS[..]),
            body in prop::collection::vec(0..128u8, 0..40),
            expansion in prop::collection::vec(0..128u8, 0..12),
        ) {
            prop_assert!(!Call::read(&[&[format][..], &body].concat(), &expansion).text.is_empty());
        }
    }
}
