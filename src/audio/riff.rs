//! WAV files as they are really written, read front to back so that a pipe will do.

use std::io::{self, Read, Seek};

use super::compressed::Adpcm;
use super::data_chunk::Data;
use super::decoder::{Bytes, Decoder, Fault, unsupported};
use super::plain::Plain;
use super::sdr::chunks;
use super::{Encoding, Spec, wav};
use crate::units::Hertz;

const MOST_CHUNKS: usize = 10_000;
const LARGEST_HEADER: u64 = 256 << 20;
const LARGEST_FORMAT_CHUNK: u64 = 64 << 10;

struct Header {
    input: Bytes,
    big_endian: bool,
    position: u64,
    radio: Radio,
}

/// What an SDR program's chunks say.
#[derive(Default)]
struct Radio {
    is_baseband: bool,
    centre: Option<Hertz>,
    /// A KiwiSDR's first time stamp, as a whole chunk.
    kiwi: Option<Vec<u8>>,
}

impl Header {
    fn take(&mut self, count: u64) -> Result<Vec<u8>, Fault> {
        let mut bytes = vec![0; count as usize];
        self.position += count;
        match self.input.read_exact(&mut bytes) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                Err("the WAV header ends before any audio; the file is cut short, so copy or record it again".into())
            }
            result => Ok(result.map(|()| bytes)?),
        }
    }

    /// The unsigned field of `width` bytes at `at`, or 0 if the chunk is too short for it.
    fn field(&self, chunk: &[u8], at: usize, width: usize) -> u64 {
        let bytes = chunk.get(at..at + width).unwrap_or_default().iter();
        let join = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        if self.big_endian { bytes.fold(0, join) } else { bytes.rev().fold(0, join) }
    }

    /// The next chunk's name and length. After an odd chunk there should be a pad byte, but often is none.
    fn chunk(&mut self, after_odd: bool) -> Result<([u8; 4], u64), Fault> {
        let mut head = self.take(8)?;
        if after_odd && !head[0].is_ascii_graphic() {
            head.remove(0);
            head.extend(self.take(1)?);
        }
        Ok(([head[0], head[1], head[2], head[3]], self.field(&head, 4, 4)))
    }
}

pub fn is_wav(magic: &[u8]) -> bool {
    [b"RIFF", b"RIFX", b"RF64", b"BW64"].iter().any(|tag| magic.starts_with(*tag)) && magic.get(8..12) == Some(b"WAVE")
}

/// `input` starts with a header that [`is_wav`].
pub fn open(input: Bytes) -> Result<(Spec, Box<dyn Decoder>), Fault> {
    let mut header = Header { input, big_endian: false, position: 0, radio: Radio::default() };
    let opening = header.take(12)?;
    header.big_endian = opening.starts_with(b"RIFX");
    let (mut file_length, mut long_length) = (header.field(&opening, 4, 4) + 8, None);
    let (mut format, mut after_odd) = (None::<Vec<u8>>, false);
    let mut early_audio: Option<(std::fs::File, u64)> = None;
    for _ in 0..MOST_CHUNKS {
        let (name, length) = header.chunk(after_odd)?;
        after_odd = length % 2 == 1;
        match &name {
            b"data" => {
                let length = long_length.unwrap_or(length);
                if let Some(format) = &format {
                    return samples(header, format, length, file_length);
                }
                // The format is yet to come, and a pipe cannot go back, so the audio waits in a nameless file.
                let mut copy = tempfile::tempfile()?;
                if io::copy(&mut (&mut header.input).take(length), &mut copy)? < length {
                    return Err("it has audio, but no format chunk; read it with --raw and --rate".into());
                }
                (early_audio, after_odd) = (Some((copy, length)), length % 2 == 1);
            }
            b"fmt " | b"ds64" if length > LARGEST_FORMAT_CHUNK => {
                return Err(
                    "the format chunk is over the 64 KiB limit, so the header is damaged; record it again".into()
                );
            }
            b"fmt " => format = Some(header.take(length)?),
            b"ds64" => {
                let chunk = header.take(length)?;
                file_length = header.field(&chunk, 0, 8).saturating_add(8);
                long_length = Some(header.field(&chunk, 8, 8));
            }
            wav::BASEBAND_CHUNK if length <= LARGEST_FORMAT_CHUNK => {
                (header.radio.is_baseband, header.radio.centre) = (true, chunks::centre_in_auxi(&header.take(length)?));
            }
            chunks::KIWI if length <= LARGEST_FORMAT_CHUNK => {
                let stamp = [&name[..], &(length as u32).to_le_bytes(), &header.take(length)?].concat();
                (header.radio.is_baseband, header.radio.kiwi) = (true, Some(stamp));
            }
            _ if header.position + length > LARGEST_HEADER => break,
            _ => {
                header.position += io::copy(&mut (&mut header.input).take(length), &mut io::sink())?;
            }
        }
        if let (Some(format), Some((mut audio, length))) = (&format, early_audio.take_if(|_| format.is_some())) {
            audio.rewind()?;
            return samples(Header { input: Box::new(audio), ..header }, format, length, 0);
        }
    }
    Err("no audio within the header limits of 256 MiB and 10,000 chunks; convert it: ffmpeg -i IN.wav OUT.wav".into())
}

fn samples(
    mut header: Header,
    format: &[u8],
    length: u64,
    file_length: u64,
) -> Result<(Spec, Box<dyn Decoder>), Fault> {
    let field = |at: usize, width: usize| header.field(format, at, width);
    let is_extensible = field(0, 2) == 0xfffe;
    let tag = if is_extensible { field(24, 4) & 0xffff } else { field(0, 2) };
    let (channels, block, bits) = (field(2, 2) as usize, field(12, 2) as usize, field(14, 2) as usize);
    let mut spec = Spec::new(field(4, 4) as f64, channels, String::new())?;
    let (bytes, big_endian) = ((block / channels).max(bits.div_ceil(8)), header.big_endian);
    let frames_in_block = field(18, 2) as usize;

    if let Some(stamp) = header.radio.kiwi.take() {
        let mut ahead = Vec::new();
        (&mut header.input).take(chunks::KIWI_BYTES).read_to_end(&mut ahead)?;
        let all = [&stamp[..], b"data", &(length as u32).to_le_bytes(), &ahead].concat();
        let rate = chunks::kiwi_rate(&all, block.max(1), spec.exact_rate());
        spec = Spec::new(rate.unwrap_or(spec.exact_rate()), channels, String::new())?;
        header.input = Box::new(io::Cursor::new(ahead).chain(header.input));
    }
    spec.baseband = header.radio.is_baseband && channels == 2;
    spec.tune_to(header.radio.centre);

    // What programs write when they cannot know the length.
    let is_placeholder = matches!(length, 0x7fff_0000..=0x8000_0000 | 0xffff_0000..=0xffff_ffff | u64::MAX);
    let is_last = header.position.saturating_add(length).saturating_add(1) >= file_length;
    let data = Data::new(header.input, Some(length).filter(|_| !is_placeholder), is_last, big_endian)?;
    let encoding = match (tag, bytes) {
        (1, 1) => Encoding::Unsigned8,
        (1, 4) if bits == 24 && !is_extensible && !big_endian => Encoding::Low24,
        (1, 2..=8) => Encoding::Integer { bytes, big_endian },
        (3, 4 | 8) => Encoding::Float { bytes, big_endian },
        (6, 1) => Encoding::ALaw,
        (7, 1) => Encoding::MuLaw,
        (2 | 0x11, _) if bits == 4 => {
            (spec.codec, spec.is_lossy) = ("ADPCM".into(), true);
            let decoder = Adpcm::new(data, tag == 2, &spec, block, frames_in_block)?;
            return Ok((spec, Box::new(decoder)));
        }
        (0x55, _) => return super::compressed::open_stream(Box::new(data)),
        (1 | 3 | 6 | 7, _) => return Err(unsupported(&format!("WAV of {bits} bits in blocks of {block} bytes"))),
        (0x31, _) => return Err(unsupported("GSM 06.10")),
        (0x22, _) => return Err(unsupported("TrueSpeech")),
        (0x45 | 0x64 | 0x40, _) => return Err(unsupported("G.721 or G.726 ADPCM")),
        (0x28f | 0x65, _) => return Err(unsupported("G.722")),
        (0x160..=0x163, _) => return Err(unsupported("Windows Media Audio")),
        (0x2000, _) => return Err(unsupported("AC-3")),
        _ => return Err(unsupported(&format!("WAV codec {tag:#06x}"))),
    };
    (spec.codec, spec.step) = (encoding.describe(), encoding.step());
    Ok((spec, Box::new(Plain::new(data, encoding, channels))))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    fn file(chunks: &[(&[u8; 4], u32, &[u8])]) -> Vec<u8> {
        let body: Vec<u8> =
            chunks.iter().flat_map(|(name, length, data)| [&name[..], &length.to_le_bytes(), data].concat()).collect();
        [&b"RIFF"[..], &(body.len() as u32 + 4).to_le_bytes(), b"WAVE", &body].concat()
    }

    const MONO_S16: &[u8] = &[1, 0, 1, 0, 0x40, 0x1f, 0, 0, 0x80, 0x3e, 0, 0, 2, 0, 16, 0];

    fn read(bytes: Vec<u8>) -> Result<(usize, Vec<String>), Fault> {
        let (_, mut decoder) = open(Box::new(io::Cursor::new(bytes)))?;
        let (mut block, mut count) = (Vec::new(), 0);
        while decoder.read(&mut block)? {
            count += block.len();
        }
        Ok((count, decoder.warnings()))
    }

    #[test]
    fn lengths_that_recorders_leave() {
        for (length, warns) in [(20, false), (0, true), (u32::MAX, false), (40, true)] {
            let (count, warnings) = read(file(&[(b"fmt ", 16, MONO_S16), (b"data", length, &[1; 20])])).unwrap();
            assert_eq!((count, !warnings.is_empty()), (10, warns), "{length}");
        }
    }

    #[test]
    fn audio_past_a_stale_header_is_read_and_a_tag_is_not() {
        let whole = file(&[(b"fmt ", 16, MONO_S16), (b"data", 20, &[1; 20])]);
        assert_eq!(read([&whole[..], &[1; 9000]].concat()).unwrap().0, 4510);
        assert_eq!(read([&whole[..], b"ID3", &[1; 9000]].concat()).unwrap().0, 10);
    }

    #[test]
    fn every_data_chunk_is_read_and_bytes_that_are_left_are_told() {
        let (format, data) = ((b"fmt ", 16, MONO_S16), (b"data", 20, &[1; 20][..]));
        assert_eq!(read(file(&[format, data, (b"note", 2, b"ab"), data, data])).unwrap(), (30, Vec::new()));
        let (count, warnings) = read(file(&[format, (b"data", 20, &[1; 520])])).unwrap();
        assert!(count == 10 && warnings[0].starts_with("500 bytes"), "{warnings:?}");
        assert!(read(file(&[format, (b"data", 21, &[1; 21])])).unwrap().1[0].contains("1 byte unread"));
    }

    #[test]
    fn the_audio_may_come_before_its_format() {
        let chunks = [(b"data", 20, &[1; 20][..]), (b"note", 2, b"ab"), (b"fmt ", 16, MONO_S16)];
        assert_eq!(read(file(&chunks)).unwrap(), (10, Vec::new()));
        assert!(read(file(&chunks[..2])).is_err());
    }

    #[test]
    fn an_odd_chunk_may_lack_its_pad_byte() {
        for note in [&b"abc\0"[..], b"abc"] {
            assert_eq!(read(file(&[(b"note", 3, note), (b"fmt ", 16, MONO_S16), (b"data", 4, &[1; 4])])).unwrap().0, 2);
        }
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(3000))]
        #[test]
        fn a_damaged_header_never_panics(
            tag in prop::sample::select(&[1u8, 2, 3, 6, 7, 0x11, 0x55][..]),
            bits in prop::sample::select(&[4u8, 8, 16, 32][..]),
            damage in prop::collection::vec((4..64usize, any::<u8>()), 0..6),
            cut in 12..700usize,
        ) {
            let format = [&[tag], &MONO_S16[1..12], &[0, 1, bits, 0, 2, 0, 0xf9, 1]].concat();
            let mut bytes = file(&[(b"fmt ", 20, &format), (b"data", 600, &[3; 600])]);
            damage.into_iter().for_each(|(at, byte)| bytes[at] = byte);
            bytes.truncate(cut);
            prop_assert!(read(bytes).map_or(true, |(count, _)| count <= 2 * cut));
        }
    }
}
