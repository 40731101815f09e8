//! The header of a WAV file that seatone writes. Its length is known in advance, so a pipe gets a true one.

use std::io::Cursor;

use super::Format;
use crate::error::{Error, Result, invalid};
use crate::units::{Hertz, Seconds};

/// The chunk in which SDR programs mark a two-channel file as I and Q and keep its centre frequency.
pub const BASEBAND_CHUNK: &[u8; 4] = b"auxi";
/// It opens with two 16-byte times, and seven more 32-bit fields follow the frequency.
pub const BASEBAND_FREQUENCY_AT: usize = 32;
const BASEBAND_CHUNK_LENGTH: usize = 68;

pub struct Layout {
    pub format: Format,
    pub rate: u32,
    pub channels: usize,
    /// The centre frequency, if the channels are I and Q.
    pub baseband: Option<Hertz>,
}

impl Layout {
    /// The bytes that go before and after `frames` frames of samples.
    pub fn frame(&self, frames: u64) -> Result<(Vec<u8>, &'static [u8])> {
        let width = (self.channels * self.format.bytes()) as u64;
        if u64::from(self.rate) * width > u32::MAX.into() {
            invalid!("a WAV header cannot state this many bytes a second; lower --rate or use a smaller --format");
        }
        let mut header =
            self.empty_file().map_err(|error| Error::Invalid(format!("cannot make a WAV header: {error}")))?;
        // hound's file ends in an empty data chunk, which gets its true length here.
        header.truncate(header.len() - 8);
        if let Some(centre) = self.baseband {
            let mut chunk = [0; BASEBAND_CHUNK_LENGTH];
            chunk[BASEBAND_FREQUENCY_AT..][..4].copy_from_slice(&(centre.0.round() as u32).to_le_bytes());
            header.extend([BASEBAND_CHUNK, &(chunk.len() as u32).to_le_bytes(), &chunk[..]].concat());
        }
        let data = frames * width;
        let Ok(file) = u32::try_from(header.len() as u64 + 8 + data + data % 2) else {
            invalid!(
                "{} of this would be {:.1} GiB, and a WAV file holds under 4 GiB; shorten it, lower --rate or use a smaller --format",
                Seconds((frames / u64::from(self.rate)) as f64),
                data as f64 / f64::from(1u32 << 30)
            );
        };
        header[4..8].copy_from_slice(&(file - 8).to_le_bytes());
        header.extend([*b"data", (data as u32).to_le_bytes()].concat());
        Ok((header, if data % 2 == 1 { &[0] } else { &[] }))
    }

    fn empty_file(&self) -> hound::Result<Vec<u8>> {
        let spec = hound::WavSpec {
            channels: self.channels as u16,
            sample_rate: self.rate,
            bits_per_sample: 8 * self.format.bytes() as u16,
            sample_format: if self.format == Format::F32 {
                hound::SampleFormat::Float
            } else {
                hound::SampleFormat::Int
            },
        };
        let mut file = Cursor::new(Vec::new());
        hound::WavWriter::new(&mut file, spec)?.finalize()?;
        Ok(file.into_inner())
    }
}
