//! What the programs of software-defined radios write beside their samples: the format, the rate and the tuning.

pub mod chunks;
pub mod name;
pub mod sdriq;
pub mod sigmf;
