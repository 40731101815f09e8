//! Audio in and out: WAV and SigMF files, other people's recordings, and sound devices.

mod checksum;
mod compressed;
mod data_chunk;
mod decoder;
pub mod device;
pub mod folder;
mod pcm;
mod recording;
mod riff;
pub mod sigmf;
mod spec;
pub mod wav;

pub use checksum::hash;
pub use pcm::{Encoding, Format};
pub use recording::{Origin, Raw, Recording};
pub use spec::Spec;
