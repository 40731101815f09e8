//! Audio in and out: WAV and SigMF files, other people's recordings, and sound devices.

mod compressed;
pub mod device;
mod pcm;
mod recording;
mod riff;
pub mod sigmf;
pub mod wav;

pub use pcm::{Encoding, Format};
pub use recording::{Origin, Raw, Recording, Spec, hash};
