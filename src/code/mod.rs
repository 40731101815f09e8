//! Morse, DSC and SITOR symbols, both ways. No audio here.

pub mod dsc;
pub mod morse;
pub mod sitor;

/// Radar range for each second between a pulse and its reply: half the speed of light.
pub const METRES_PER_SECOND_OF_ECHO: f64 = 299_792_458.0 / 2.0;
