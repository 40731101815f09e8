//! Samples that need no decoder.

use std::io::{self, Read};

use super::Encoding;
use super::data_chunk::Data;
use super::decoder::{Decoder, Fault};

const BLOCK_BYTES: usize = 128 << 10;

pub struct Plain {
    data: Data,
    encoding: Encoding,
    frame_bytes: usize,
    buffer: Vec<u8>,
    held: usize,
}

impl Plain {
    pub fn new(data: Data, encoding: Encoding, channels: usize) -> Self {
        Self { data, encoding, frame_bytes: encoding.bytes() * channels, buffer: vec![0; BLOCK_BYTES], held: 0 }
    }
}

impl Decoder for Plain {
    /// Gives whatever has arrived, so that a live pipe is followed closely.
    fn read(&mut self, out: &mut Vec<f32>) -> Result<bool, Fault> {
        while self.held < self.frame_bytes {
            match self.data.read(&mut self.buffer[self.held..]) {
                Ok(0) => {
                    if self.held > 0 && self.data.warnings.is_empty() {
                        let odd = crate::text::count(std::mem::take(&mut self.held), "byte");
                        self.data.warnings.push(format!("it ends inside a sample, which leaves {odd} unread"));
                    }
                    return Ok(false);
                }
                Ok(count) => self.held += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error.into()),
            }
        }
        let whole = self.held - self.held % self.frame_bytes;
        self.encoding.decode(&self.buffer[..whole], out);
        self.buffer.copy_within(whole..self.held, 0);
        self.held -= whole;
        let is_float = matches!(self.encoding, Encoding::Float { .. });
        if is_float && !out.iter().fold(true, |sane, sample| sane & (sample.abs() < 1e12)) {
            return Err(Fault::from("some samples are NaN, infinite or absurdly large; check what wrote the file"));
        }
        Ok(true)
    }

    fn warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.data.warnings)
    }
}
