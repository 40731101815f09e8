//! A call as the DSC and DSE sentences of NMEA 0183, in the forms that radios send.

use super::message::{Field, telephone_number};
use super::*;
use crate::code::nmea::{room_after, sentence};

/// A command symbol loses its leading 1.
fn command(symbol: Option<u8>) -> String {
    symbol.map(|symbol| format!("{:02}", symbol % 100)).unwrap_or_default()
}

fn digits(symbols: Option<&[u8]>) -> String {
    symbols.and_then(fields::digits).unwrap_or_default()
}

impl Call {
    pub fn nmea(&self) -> String {
        let (header, message) = (&self.header, &self.message);
        // Radios give a self-cancel as an alert that names its sender a second time.
        let is_alert = header.format == DISTRESS || self.is_self_cancel();
        let nature = message.symbol(Field::Nature);
        let place = [Field::Position, Field::Receive, Field::Transmit].map(|field| digits(message.get(field))).concat();
        let number = message.get(Field::Number).and_then(telephone_number);
        let expansion = self.dse();
        let fields = [
            command(Some(if is_alert { DISTRESS } else { header.format })),
            digits(Some(&header.sender)),
            command(header.category.or(Some(DISTRESS))),
            command(if is_alert { nature } else { header.first }),
            command(header.second.or(message.symbol(Field::Mode))),
            place,
            number.unwrap_or_else(|| digits(message.get(Field::Time))),
            digits(message.get(Field::Casualty)),
            command(nature.filter(|_| !is_alert)),
            match header.end {
                REPLY_WANTED => "R".into(),
                REPLY => "B".into(),
                _ => "S".into(),
            },
            if expansion.is_empty() { String::new() } else { "E".into() },
        ];
        sentence(&format!("CDDSC,{}", fields.join(","))) + &expansion
    }

    fn dse(&self) -> String {
        let head =
            |total: usize, number: usize| format!("CDDSE,{total},{number},A,{}", digits(Some(&self.header.sender)));
        let pair = |item: &[u8]| Some(format!(",{},{}", command(Some(item[0])), fields::digits(&item[1..])?));
        let mut pieces: Vec<String> = Vec::new();
        for pair in self.expansion_items().filter_map(pair) {
            match pieces.last_mut().filter(|last| last.len() + pair.len() <= room_after(&head(1, 1))) {
                Some(last) => last.push_str(&pair),
                None => pieces.push(pair),
            }
        }
        pieces.iter().zip(1..).map(|(piece, number)| sentence(&(head(pieces.len(), number) + piece))).collect()
    }
}
