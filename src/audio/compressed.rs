//! FLAC, MP3, Ogg Vorbis, AAC, AIFF and ADPCM, through symphonia.

use std::io::Read;
use std::panic::{AssertUnwindSafe, catch_unwind};

use symphonia::core::audio::Channels;
use symphonia::core::codecs::audio::well_known::*;
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::errors::Error as Failure;
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::packet::Packet;
use symphonia::default::{get_codecs, get_probe};

use super::Spec;
use super::data_chunk::Data;
use super::decoder::{Bytes, Decoder, Fault, unsupported};

const NOT_AUDIO: &str = "this is not audio that seatone knows (WAV, FLAC, MP3, Ogg Vorbis, AAC, AIFF); \
    for samples with no header give --raw FORMAT --rate HZ";
const DAMAGED: &str = "the audio is damaged; convert what can be saved: ffmpeg -i INPUT output.wav";
/// Packets that may fail before the first good one, as in a stream joined midway.
const MOST_BAD_OPENING_PACKETS: usize = 20;
/// The most silence, in frames, that an MP3 or AAC encoder adds at either end.
const CODEC_DELAY: u32 = 2304;

/// Damaged input must be an error even where a decoder panics on it.
fn guarded<T>(work: impl FnOnce() -> Result<T, Fault>) -> Result<T, Fault> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(DAMAGED.into()))
}

struct Container {
    reader: Box<dyn FormatReader>,
    decoder: Box<dyn AudioDecoder>,
    track: u32,
    /// Rate and channels of the first packet.
    shape: Option<(u32, usize)>,
    /// That packet, until it is asked for.
    first: Option<Vec<f32>>,
    packet_samples: usize,
    /// Frames that the header promises and that have not come yet.
    owed: u64,
    /// Frames of encoder padding that may still be trimmed.
    padding: u64,
    /// For an MP3 with no padding: a silent frame, which pushes the last audio out of the decoder.
    flush: Option<Vec<u8>>,
    damaged: usize,
    is_cut_short: bool,
}

pub fn open_stream(input: Bytes) -> Result<(Spec, Box<dyn Decoder>), Fault> {
    open(Box::new(ReadOnlySource::new(input)))
}

pub fn open(source: Box<dyn MediaSource>) -> Result<(Spec, Box<dyn Decoder>), Fault> {
    // The fuzzer is after seatone's own readers, and would stop at a panic that is caught here.
    if cfg!(fuzzing) {
        return Err(NOT_AUDIO.into());
    }
    guarded(|| {
        let stream = MediaSourceStream::new(source, Default::default());
        let reader = get_probe().probe(&Default::default(), stream, Default::default(), Default::default());
        let reader = reader.map_err(|_| NOT_AUDIO)?;
        let track = reader.default_track(TrackType::Audio).ok_or(unsupported("this file's codec"))?;
        let parameters = track.codec_params.as_ref().and_then(|parameters| parameters.audio());
        let parameters = parameters.ok_or(unsupported("this file's codec"))?;
        let decoder = get_codecs().make_audio_decoder(parameters, &Default::default()).map_err(|_| {
            unsupported(match parameters.codec {
                CODEC_ID_OPUS => "Opus",
                CODEC_ID_AC3 | CODEC_ID_EAC3 => "AC-3",
                CODEC_ID_SPEEX => "Speex",
                CODEC_ID_AAC => "this kind of AAC",
                _ => "this file's codec",
            })
        })?;
        let codec = decoder.codec_info().short_name.to_uppercase();
        // Only a lossless file states its length exactly.
        let is_lossless = ["FLAC", "ALAC", "PCM"].iter().any(|name| codec.starts_with(name));
        let owed = track.num_frames.filter(|_| is_lossless).unwrap_or(0);
        let padding = if codec == "VORBIS" { u64::MAX } else { track.padding.unwrap_or(0).into() };
        let flush = (codec == "MP3" && padding == 0).then(Vec::new);
        let (track, shape, first) = (track.id, None, None);
        let mut container = Container {
            reader,
            decoder,
            track,
            shape,
            first,
            packet_samples: 0,
            owed,
            padding,
            flush,
            damaged: 0,
            is_cut_short: false,
        };
        let mut first = Vec::new();
        container.next(&mut first)?;
        let (rate, channels) = container.shape.ok_or(NOT_AUDIO)?;
        (container.first, container.damaged) = (Some(first), 0);
        let spec = Spec {
            is_lossy: !is_lossless,
            margin: if is_lossless { 0 } else { CODEC_DELAY },
            ..Spec::new(rate.into(), channels, codec)?
        };
        Ok((spec, Box::new(container) as Box<dyn Decoder>))
    })
}

impl Container {
    fn next(&mut self, out: &mut Vec<f32>) -> Result<bool, Fault> {
        loop {
            let mut packet = match self.reader.next_packet() {
                Ok(Some(packet)) if packet.track_id == self.track => packet,
                Ok(Some(_)) => continue,
                Ok(None) => match self.flush.take().filter(|frame| !frame.is_empty()) {
                    Some(silent) => Packet::new(self.track, 0.into(), 0u64.into(), silent),
                    None => return Ok(false),
                },
                Err(Failure::IoError(cause)) if cause.kind() == std::io::ErrorKind::UnexpectedEof => {
                    self.is_cut_short = true;
                    return Ok(false);
                }
                Err(Failure::IoError(cause)) => return Err(cause.into()),
                Err(_) => return Err(DAMAGED.into()),
            };
            if let Some(silent) = self.flush.as_mut().filter(|silent| silent.is_empty() && packet.data.len() > 4) {
                *silent = [&packet.data[..4], &vec![0; packet.data.len() - 4]].concat();
            }
            // Where a header only estimates the length, all that follows it would be trimmed as padding.
            let trimmed = packet.trim_end.get().min(self.padding);
            (packet.trim_end, self.padding) = (trimmed.into(), self.padding - trimmed);
            match self.decoder.decode(&packet) {
                Ok(audio) => {
                    let shape = (audio.spec().rate(), audio.spec().channels().count());
                    if *self.shape.get_or_insert(shape) != shape {
                        return Err(unsupported("a file whose rate or channels change midway"));
                    }
                    audio.copy_to_vec_interleaved(out);
                    if out.iter().any(|sample| !sample.is_finite() || sample.abs() > 1e12) {
                        return Err(DAMAGED.into());
                    }
                    self.packet_samples = out.len();
                    self.owed = self.owed.saturating_sub(audio.frames() as u64);
                    return Ok(true);
                }
                Err(_) if self.shape.is_none() && self.damaged >= MOST_BAD_OPENING_PACKETS => {
                    return Err(NOT_AUDIO.into());
                }
                Err(_) => self.damaged += 1,
            }
            if self.shape.is_some() {
                // Silence in its place keeps all later times true.
                out.clear();
                out.resize(self.packet_samples, 0.0);
                return Ok(true);
            }
        }
    }
}

impl Decoder for Container {
    fn read(&mut self, out: &mut Vec<f32>) -> Result<bool, Fault> {
        match self.first.take() {
            Some(first) => {
                *out = first;
                Ok(true)
            }
            None => guarded(|| self.next(out)),
        }
    }

    fn warnings(&mut self) -> Vec<String> {
        let damaged = (self.damaged > 0)
            .then(|| format!("{} read as silence", crate::text::count(self.damaged, "damaged packet")));
        damaged
            .into_iter()
            .chain((self.is_cut_short || self.owed > 0).then(|| "the file is cut short".into()))
            .collect()
    }
}

/// The blocks of an ADPCM WAV file, whose header is read by [`super::riff`].
pub struct Adpcm {
    data: Data,
    decoder: Box<dyn AudioDecoder>,
    block_bytes: usize,
    block_frames: usize,
}

impl Adpcm {
    pub fn new(
        data: Data,
        is_microsoft: bool,
        spec: &Spec,
        block_bytes: usize,
        block_frames: usize,
    ) -> Result<Self, Fault> {
        // Each channel's part of a block opens with a preamble that holds one or two samples.
        let (codec, preamble, in_preamble) =
            if is_microsoft { (CODEC_ID_ADPCM_MS, 7, 2) } else { (CODEC_ID_ADPCM_IMA_WAV, 4, 1) };
        let room = (block_bytes / spec.channels).saturating_sub(preamble) * 2 + in_preamble;
        let block_frames = if block_frames == 0 { room } else { block_frames };
        if spec.channels > 2 || block_bytes <= preamble * spec.channels || !(3..=room).contains(&block_frames) {
            return Err(unsupported("ADPCM in this layout"));
        }
        let mut parameters = AudioCodecParameters::new();
        parameters
            .for_codec(codec)
            .with_sample_rate(spec.rate)
            .with_channels(Channels::Discrete(spec.channels as u16))
            .with_frames_per_block(block_frames as u64)
            .with_max_frames_per_packet(block_frames as u64);
        let decoder = get_codecs().make_audio_decoder(&parameters, &Default::default()).map_err(|_| DAMAGED)?;
        Ok(Self { data, decoder, block_bytes, block_frames })
    }
}

impl Decoder for Adpcm {
    fn read(&mut self, out: &mut Vec<f32>) -> Result<bool, Fault> {
        let mut block = Vec::new();
        let count = (&mut self.data).take(self.block_bytes as u64).read_to_end(&mut block)?;
        // A short last block is padded for the decoder, and what the padding gave is dropped.
        let kept_frames =
            |channels: usize| self.block_frames.saturating_sub(2 * (self.block_bytes - count).div_ceil(channels));
        if kept_frames(2) == 0 || count < 16 {
            return Ok(false);
        }
        block.resize(self.block_bytes, 0);
        let packet = Packet::new(0, 0.into(), (self.block_frames as u64).into(), block);
        guarded(|| {
            let audio = self.decoder.decode(&packet).map_err(|_| DAMAGED)?;
            let channels = audio.spec().channels().count();
            audio.copy_to_vec_interleaved(out);
            out.truncate(kept_frames(channels) * channels);
            Ok(true)
        })
    }

    fn warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.data.warnings)
    }
}
