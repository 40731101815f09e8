//! Audio in and out: WAV and SigMF files, other people's recordings and captures, and sound devices.

mod checksum;
mod compressed;
mod data_chunk;
mod decoder;
pub mod device;
pub mod folder;
mod pcm;
mod plain;
mod recording;
mod riff;
mod scope;
mod sdr;
mod spec;
pub mod wav;
#[cfg(any(windows, test))]
mod wildcard;

pub use checksum::hash;
pub use pcm::{Encoding, Format};
pub use recording::{Origin, Raw, Recording};
pub use sdr::name::complex_encoding;
pub use sdr::sigmf;
pub use spec::Spec;
