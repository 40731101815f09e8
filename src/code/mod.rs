//! Morse, DSC and SITOR symbols and beacon messages, both ways. No audio here.

pub mod arq;
pub mod beacon;
pub mod dsc;
pub mod morse;
pub mod nmea;
pub mod selcall;
pub mod sitor;

/// Radar range for each second between a pulse and its reply: half the speed of light.
pub const METRES_PER_SECOND_OF_ECHO: f64 = 299_792_458.0 / 2.0;

/// What a message says, field by field. The names are keys of `decode --json`.
#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Named(serde_json::Map<String, serde_json::Value>);

impl Named {
    /// A field without a value is left out.
    pub fn put(&mut self, name: &str, value: Option<impl Into<serde_json::Value>>) {
        self.0.extend(value.map(|value| (name.into(), value.into())));
    }

    pub fn get(&self, name: &str) -> Option<String> {
        self.0.get(name).map(|value| value.as_str().map_or_else(|| value.to_string(), Into::into))
    }
}
