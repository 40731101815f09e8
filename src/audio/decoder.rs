//! What the readers of all formats share: bytes in, and samples or a fault out.

use std::io::{self, Read};

pub type Bytes = Box<dyn Read + Send + Sync>;

/// What is wrong with an input, before it is known by name.
#[derive(Debug)]
pub enum Fault {
    Io(io::Error),
    Content(String),
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self::Io(error)
    }
}

impl From<&str> for Fault {
    fn from(message: &str) -> Self {
        Self::Content(message.into())
    }
}

pub fn unsupported(codec: &str) -> Fault {
    Fault::Content(format!("seatone cannot read {codec}; convert it: ffmpeg -i INPUT -c:a pcm_s16le output.wav"))
}

pub trait Decoder: Send {
    /// Replaces `out` with whole frames. Returns false at the end.
    fn read(&mut self, out: &mut Vec<f32>) -> Result<bool, Fault>;
    fn warnings(&mut self) -> Vec<String>;
}
