//! Which pin of a serial port keys, and at which level.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Pin {
    Rts,
    Dtr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Wiring {
    pub(super) pin: Pin,
    /// The transmitter is keyed while the pin is low.
    pub(super) is_inverted: bool,
}

impl Wiring {
    pub fn parse(text: &str) -> Option<Self> {
        let name = text.strip_prefix(['-', '!', '~']);
        let pin = match name.unwrap_or(text).to_lowercase().as_str() {
            "rts" => Pin::Rts,
            "dtr" => Pin::Dtr,
            _ => return None,
        };
        Some(Self { pin, is_inverted: name.is_some() })
    }
}

impl fmt::Display for Wiring {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}", if self.is_inverted { "-" } else { "" }, if self.pin == Pin::Rts { "rts" } else { "dtr" })
    }
}
