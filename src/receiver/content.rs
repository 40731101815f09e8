//! What a case says, and whether a decoder has read that.

use crate::code::{dsc, sitor};
use crate::error::Result;
use crate::profile::{Kind, Settings};

/// What of a decoder's output is compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Expect {
    /// A DSC call's symbols as decimal numbers, from the format specifier to the end of the sequence
    Symbols,
    /// The text, in either letter case and with any spacing
    Text,
}

/// As it was before any damage.
#[derive(Default)]
pub struct Content {
    pub symbols: Option<Vec<u8>>,
    pub text: Option<String>,
}

impl Content {
    pub fn of(settings: &Settings) -> Result<Self> {
        let text = |name: &str| settings.text(name).unwrap_or_default();
        Ok(match settings.profile.kind() {
            Kind::Dsc => {
                let band = dsc::Band::of_baud(settings.profile.nominal("baud"));
                let call = dsc::compose(settings, band)?;
                Self {
                    text: Some(dsc::Call::read(&call.symbols, &call.expansion, band).to_string()),
                    symbols: Some(call.symbols),
                }
            }
            Kind::Navtex => {
                let message = sitor::navtex(text("station"), text("subject"), settings.count("serial"), text("text"))?;
                Self { text: Some(message.trim().into()), symbols: None }
            }
            _ => Self::default(),
        })
    }

    /// Whatever else a decoder prints around it does not matter. `None` if the case has nothing of that kind.
    pub fn is_in(&self, output: &str, expect: Expect) -> Option<bool> {
        match expect {
            Expect::Symbols => {
                let (_error_check, due) = self.symbols.as_ref()?.split_last()?;
                let numbers = output.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty());
                let numbers: Vec<u8> = numbers.map(|digits| digits.parse().unwrap_or(u8::MAX)).collect();
                Some(numbers.windows(due.len()).any(|run| run == due))
            }
            Expect::Text => {
                // JSON spells its line breaks out.
                let plain = |text: &str| text.replace("\\n", " ").replace("\\r", " ").to_uppercase();
                let spaced = |text: &str| plain(text).split_whitespace().collect::<Vec<_>>().join(" ");
                Some(spaced(output).contains(&spaced(self.text.as_ref()?)))
            }
        }
    }
}
