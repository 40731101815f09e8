//! The bytes of a WAV file that hold its audio.

use std::io::{self, Read};

use super::decoder::Bytes;

/// More than this after the declared end of a file is audio that the header does not know of.
const MOST_TRAILING_BYTES: usize = 4096;

/// The data chunk, to its declared end or, where that cannot be trusted, to the end of the input.
pub struct Data {
    input: Bytes,
    /// Bytes left; `None` reads to the end of the input.
    left: Option<u64>,
    /// The file's own length says that it ends with this chunk.
    is_last: bool,
    pub warnings: Vec<String>,
}

impl Data {
    /// `length` is the declared one, in bytes. A length of 0 is believed only if no audio follows.
    pub fn new(input: Bytes, length: Option<u64>, is_last: bool) -> io::Result<Self> {
        let mut data = Self { input, left: length, is_last, warnings: Vec::new() };
        if length == Some(0) {
            data.carry_on(1)?;
        }
        Ok(data)
    }

    pub fn unbounded(input: Bytes) -> Self {
        Self { input, left: None, is_last: true, warnings: Vec::new() }
    }

    /// Looks past the declared end, and goes on if a recorder died before it brought the header up to date.
    fn carry_on(&mut self, least: usize) -> io::Result<bool> {
        let mut next = Vec::new();
        (&mut self.input).take(MOST_TRAILING_BYTES as u64).read_to_end(&mut next)?;
        let opens_with =
            |tag: &[u8]| next.starts_with(tag) || next.strip_prefix(&[0]).is_some_and(|rest| rest.starts_with(tag));
        if next.len() < least || [&b"LIST"[..], b"ID3", b"id3 ", b"TAG", b"cue ", b"APET"].into_iter().any(opens_with) {
            return Ok(false);
        }
        self.warnings.push("the header understates the length of the audio; read to the end of the file".into());
        let rest = std::mem::replace(&mut self.input, Box::new(io::empty()));
        (self.input, self.left) = (Box::new(io::Cursor::new(next).chain(rest)), None);
        Ok(true)
    }
}

impl Read for Data {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.left == Some(0) && !(std::mem::take(&mut self.is_last) && self.carry_on(MOST_TRAILING_BYTES)?) {
            return Ok(0);
        }
        let most = self.left.map_or(buffer.len(), |left| left.min(buffer.len() as u64) as usize);
        let count = self.input.read(&mut buffer[..most])?;
        if let Some(left) = &mut self.left {
            if count == 0 {
                self.warnings.push(format!("the file is cut short: {left} bytes of audio are missing"));
                (*left, self.is_last) = (0, false);
            }
            *left -= count as u64;
        }
        Ok(count)
    }
}
