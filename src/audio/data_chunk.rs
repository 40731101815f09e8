//! The bytes of a WAV file that hold its audio.

use std::collections::VecDeque;
use std::io::{self, Read};

use super::decoder::Bytes;

/// More than this after the declared end of a file is audio that the header does not know of.
const MOST_TRAILING_BYTES: usize = 4096;
/// So few are padding.
const MOST_PADDING: usize = 8;
/// Chunks that are known even past the file's declared end, and tags that end a file.
const KNOWN_CHUNKS: [&[u8]; 5] = [b"data", b"kiwi", b"LIST", b"id3 ", b"cue "];
const TAGS: [&[u8]; 3] = [b"ID3", b"TAG", b"APET"];

/// Every data chunk, to its declared end or, where that cannot be trusted, to the end of the input.
pub struct Data {
    input: Bytes,
    /// What has been looked at and not yet taken.
    ahead: VecDeque<u8>,
    /// Bytes left in the chunk; `None` reads to the end of the input.
    left: Option<u64>,
    /// The file's own length says that it ends with this chunk.
    is_last: bool,
    big_endian: bool,
    has_ended: bool,
    pub warnings: Vec<String>,
}

impl Data {
    /// `length` is the declared one, in bytes. A length of 0 is believed only if no audio follows.
    pub fn new(input: Bytes, length: Option<u64>, is_last: bool, big_endian: bool) -> io::Result<Self> {
        let mut data =
            Self { left: length, is_last: is_last || length == Some(0), big_endian, ..Self::unbounded(input) };
        if length == Some(0) {
            data.has_ended = !data.carry_on(1)?;
        }
        Ok(data)
    }

    pub fn unbounded(input: Bytes) -> Self {
        let (ahead, warnings) = Default::default();
        Self { input, ahead, left: None, is_last: true, big_endian: false, has_ended: false, warnings }
    }

    /// Returns how many there were.
    fn skip(&mut self, count: u64) -> io::Result<u64> {
        let seen = self.ahead.drain(..count.min(self.ahead.len() as u64) as usize).len() as u64;
        Ok(seen + io::copy(&mut (&mut self.input).take(count - seen), &mut io::sink())?)
    }

    /// Looks past the end of a chunk for more audio: another data chunk, or at least `least` bytes that a recorder wrote
    /// before it died with its header out of date.
    fn carry_on(&mut self, least: usize) -> io::Result<bool> {
        loop {
            let wanted = MOST_TRAILING_BYTES.saturating_sub(self.ahead.len());
            io::copy(&mut (&mut self.input).take(wanted as u64), &mut self.ahead)?;
            let next: &[u8] = self.ahead.make_contiguous();
            let head = next.strip_prefix(&[0]).unwrap_or(next);
            if TAGS.iter().any(|tag| head.starts_with(tag)) {
                return Ok(false);
            }
            let is_name = |name: &[u8]| {
                KNOWN_CHUNKS.contains(&name) || (!self.is_last && name.iter().all(|byte| (b' '..=b'~').contains(byte)))
            };
            let Some(&[ref name @ .., a, b, c, d]) = head.first_chunk::<8>().filter(|own| is_name(&own[..4])) else {
                return self.take_the_rest(least);
            };
            let length = if self.big_endian { u32::from_be_bytes } else { u32::from_le_bytes }([a, b, c, d]).into();
            let (is_audio, is_known, header) =
                (name == b"data", KNOWN_CHUNKS.contains(&&name[..]), next.len() - head.len() + 8);
            self.skip(header as u64)?;
            if is_audio && length > 0 {
                self.left = Some(length);
                return Ok(true);
            }
            let skipped = self.skip(length)?;
            if skipped < length {
                self.warnings.extend((!is_known).then(|| unread(skipped + 8)));
                return Ok(false);
            }
        }
    }

    /// What follows is no chunk.
    fn take_the_rest(&mut self, least: usize) -> io::Result<bool> {
        if self.is_last && self.ahead.len() >= least {
            self.warnings.push("the header understates the length of the audio; read to the end of the file".into());
            self.left = None;
            return Ok(true);
        }
        if self.ahead.iter().filter(|&&byte| byte != 0).count() > MOST_PADDING {
            let count = self.skip(u64::MAX)?;
            self.warnings.push(unread(count));
        }
        Ok(false)
    }
}

fn unread(bytes: u64) -> String {
    format!("{bytes} bytes after the end that the header gives were left unread; if they are audio, use --raw")
}

impl Read for Data {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.has_ended = self.has_ended || (self.left == Some(0) && !self.carry_on(MOST_TRAILING_BYTES)?);
        if self.has_ended {
            return Ok(0);
        }
        let most = self.left.map_or(buffer.len(), |left| left.min(buffer.len() as u64) as usize);
        let buffer = &mut buffer[..most];
        let count = if self.ahead.is_empty() { self.input.read(buffer)? } else { self.ahead.read(buffer)? };
        if let Some(left) = &mut self.left {
            if count == 0 {
                self.warnings.push(format!("the file is cut short: {left} bytes of audio are missing"));
                self.has_ended = true;
            }
            *left -= count as u64;
        }
        Ok(count)
    }
}
