//! Any recording, recognised by its content, as blocks of interleaved samples.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use super::checksum::{HashedPipe, hash};
use super::data_chunk::Data;
use super::decoder::{Bytes, Decoder, Fault, unsupported};
use super::plain::Plain;
use super::sdr::name::Named;
use super::sdr::{sdriq, sigmf};
use super::{Encoding, Spec, compressed, riff, scope};
use crate::error::{Error, Result};
use crate::units::Hertz;

const HAS_OWN_RATE: &str = "--rate is for CSV and for samples with no header; add --raw FORMAT, or leave it out";
/// Audio files whose first bytes may all be letters.
const TAGS: [&[u8]; 3] = [b"FORM", b"APETAGEX", b"ID3"];

/// How to read samples that have no header.
#[derive(Clone, Copy, Debug)]
pub struct Raw {
    pub encoding: Encoding,
    pub channels: usize,
}

/// Where a recording comes from; the path `-` is standard input.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub path: PathBuf,
    pub raw: Option<Raw>,
    /// For samples with no header, and for a CSV file.
    pub rate: Option<f64>,
    /// The radio frequency at the centre of I and Q, whatever the file says.
    pub centre: Option<Hertz>,
    /// Two channels are I and Q, although the file does not say so.
    pub baseband: bool,
    /// [`Recording::sha256`] will be asked for.
    pub hashed: bool,
}

impl Origin {
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().into(), ..Self::default() }
    }

    /// Every file that is read for it.
    pub fn files(&self) -> Vec<PathBuf> {
        let pair = sigmf::Pair::of(&self.path).into_iter().flat_map(|pair| [pair.meta, pair.data]);
        let named = sigmf::Dataset::find(&self.path).ok().flatten().map(|dataset| dataset.file);
        pair.chain(named).chain([self.path.clone()]).collect()
    }

    /// Standard input, a FIFO or a device: its audio may come in real time, and may never end.
    pub fn is_stream(&self) -> bool {
        self.path == Path::new("-") || self.path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir())
    }
}

pub struct Recording {
    pub spec: Spec,
    /// Frames read so far.
    pub frames: u64,
    path: PathBuf,
    decoder: Box<dyn Decoder>,
    checksum: Option<Checksum>,
}

impl Recording {
    pub fn open(origin: &Origin) -> Result<Self> {
        let dataset = if origin.raw.is_none() { sigmf::Dataset::find(&origin.path)? } else { None };
        let path = dataset.as_ref().map_or(&origin.path, |dataset| &dataset.file).clone();
        let (named, by_name) = (|fault| name(&path, fault), Named::of(&origin.path));
        let mut input = Input::open(&path).map_err(Error::reading(&path))?;
        let checksum = origin.hashed.then(|| input.start_checksum()).transpose().map_err(Error::reading(&path))?;
        let opened = match dataset {
            Some(_) if origin.rate.is_some() => Err(HAS_OWN_RATE.into()),
            Some(dataset) => input.into_file(&[]).map_err(Fault::from).and_then(|file| dataset.open(file)),
            None => decoder_for(input, origin, &by_name),
        };
        let (mut spec, decoder) = opened.map_err(named)?;
        if !spec.baseband && (origin.baseband || origin.centre.is_some()) && spec.channels != 2 {
            return Err(named("I and Q take two channels; leave out --iq and --centre-frequency".into()));
        }
        spec.baseband |= origin.baseband || origin.centre.is_some() || (by_name.is_baseband && spec.channels == 2);
        spec.tune_to(origin.centre.or(by_name.centre.filter(|_| spec.centres.is_empty())));
        Ok(Self { spec, frames: 0, path, decoder, checksum })
    }

    /// Replaces `out` with the next frames. Returns false at the end.
    pub fn read(&mut self, out: &mut Vec<f32>) -> Result<bool> {
        let more = self.decoder.read(out).map_err(|fault| name(&self.path, fault))?;
        if more {
            self.frames += (out.len() / self.spec.channels) as u64;
        } else if self.frames == 0 {
            return Err(name(&self.path, "there is no audio in it; record it again".into()));
        }
        Ok(more)
    }

    pub fn warnings(&mut self) -> Vec<String> {
        self.decoder.warnings()
    }

    /// Of every byte of the input, if the origin asked for it and all could be read.
    /// Call it after the audio has ended: it reads a pipe to its end, and discards what it finds.
    pub fn sha256(&mut self) -> Option<String> {
        match self.checksum.as_mut()? {
            Checksum::Known(sha256) => Some(sha256.clone()),
            Checksum::Running(pipe) => pipe.finish().ok(),
        }
    }
}

fn name(path: &Path, fault: Fault) -> Error {
    match fault {
        Fault::Io(cause) => Error::reading(path)(cause),
        Fault::Content(message) if path == "-" => Error::Unreadable(format!("standard input: {message}")),
        Fault::Content(message) => Error::Unreadable(format!("{}: {message}", path.display())),
    }
}

enum Checksum {
    Known(String),
    Running(HashedPipe),
}

enum Input {
    File(File),
    Pipe(Bytes),
}

impl Input {
    fn open(path: &Path) -> io::Result<Self> {
        if path == "-" {
            return Ok(Self::Pipe(Box::new(io::stdin())));
        }
        let file = File::open(path)?;
        Ok(if file.metadata()?.is_file() { Self::File(file) } else { Self::Pipe(Box::new(file)) })
    }

    /// To be called before anything is read.
    fn start_checksum(&mut self) -> io::Result<Checksum> {
        match self {
            Self::File(file) => hash(file).map(Checksum::Known),
            Self::Pipe(pipe) => {
                let hashed = HashedPipe::new(std::mem::replace(pipe, Box::new(io::empty())));
                *pipe = Box::new(hashed.clone());
                Ok(Checksum::Running(hashed))
            }
        }
    }

    /// Everything from the start, given that `taken` has been read.
    fn into_bytes(self, taken: &[u8]) -> Bytes {
        let rest: Bytes = match self {
            Self::File(file) => Box::new(file),
            Self::Pipe(pipe) => pipe,
        };
        Box::new(io::Cursor::new(taken.to_vec()).chain(rest))
    }

    /// Like [`Input::into_bytes`], for a reader that seeks: a pipe is first copied to a nameless file.
    fn into_file(self, taken: &[u8]) -> io::Result<File> {
        let mut file = match self {
            Self::File(file) => file,
            pipe => {
                let mut copy = tempfile::tempfile()?;
                io::copy(&mut pipe.into_bytes(taken), &mut copy)?;
                copy
            }
        };
        file.rewind().map(|()| file)
    }
}

fn decoder_for(mut input: Input, origin: &Origin, by_name: &Named) -> Result<(Spec, Box<dyn Decoder>), Fault> {
    if let Some(Raw { encoding, channels }) =
        origin.raw.or(by_name.encoding.map(|encoding| Raw { encoding, channels: 2 }))
    {
        let rate =
            origin.rate.or(by_name.rate).ok_or("its samples have no header, and its name gives no rate; add --rate")?;
        let spec = Spec { baseband: origin.raw.is_none(), ..Spec::plain(rate, channels, encoding)? };
        return Ok((spec, Box::new(Plain::new(Data::unbounded(input.into_bytes(&[])), encoding, channels))));
    }
    let mut magic = Vec::new();
    match &mut input {
        Input::File(file) => file.take(12).read_to_end(&mut magic)?,
        Input::Pipe(pipe) => pipe.take(12).read_to_end(&mut magic)?,
    };
    let foreign: [(&[u8], &str); 7] = [
        (b"#!AMR", "AMR"),
        (b".snd", "Sun AU"),
        (b"riff", "Wave64"),
        (b"wvpk", "WavPack"),
        (b"MAC ", "Monkey's Audio"),
        (b"\x30\x26\xb2\x75", "Windows Media Audio"),
        (b"\x0b\x77", "AC-3"),
    ];
    let is_sdriq = origin.path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case(sdriq::ENDING));
    let is_text = scope::is_text(&magic) && !riff::is_wav(&magic) && !TAGS.iter().any(|tag| magic.starts_with(tag));
    match foreign.iter().find(|(tag, _)| magic.starts_with(tag)) {
        Some((_, codec)) => Err(unsupported(codec)),
        None if magic.is_empty() => Err("it is empty; give a recording".into()),
        None if is_text && !is_sdriq => scope::open(input.into_bytes(&magic), origin.rate),
        None if origin.rate.is_some() => Err(HAS_OWN_RATE.into()),
        None if is_sdriq => sdriq::open(input.into_bytes(&magic)),
        None if riff::is_wav(&magic) => riff::open(input.into_bytes(&magic)),
        // The index of these may come last. All else is read as a stream: given a file, symphonia guesses
        // the length of an MP3 from its first frames, and stops there.
        None if magic.get(4..8) == Some(b"ftyp") || magic.starts_with(b"caff") || magic.starts_with(b"FORM") => {
            compressed::open(Box::new(input.into_file(&magic)?))
        }
        None => compressed::open_stream(input.into_bytes(&magic)),
    }
}

#[cfg(all(test, unix))]
mod tests {
    use std::io::Write;
    use std::os::fd::AsRawFd;
    use std::sync::mpsc;
    use std::time::Duration;

    use sha2::{Digest, Sha256};

    use super::*;
    use crate::audio::{Format, wav};

    /// Only a reader that waits for bytes that it does not need takes this long.
    const PATIENCE: Duration = Duration::from_secs(10);

    fn header(data_length: u32) -> Vec<u8> {
        let layout = wav::Layout { format: Format::S16, rate: 8000, channels: 1, baseband: None };
        let mut header = layout.frame(0).unwrap().0;
        header.truncate(header.len() - 4);
        [&header[..], &data_length.to_le_bytes()].concat()
    }

    fn origin_of(pipe: &io::PipeReader) -> Origin {
        Origin { hashed: true, ..Origin::file(format!("/dev/fd/{}", pipe.as_raw_fd())) }
    }

    fn sha256_of(bytes: &[u8]) -> Option<String> {
        Some(crate::text::hex(&Sha256::digest(bytes)))
    }

    #[test]
    fn a_hashed_pipe_gives_each_block_as_it_arrives() {
        let raw = Raw { encoding: Format::S16.encoding(), channels: 1 };
        let (true_length, unknown_length) = (header(4100), header(u32::MAX));
        for (header, raw) in [(true_length, None), (unknown_length, None), (header(0), None), (Vec::new(), Some(raw))] {
            let (reader, mut writer) = io::pipe().unwrap();
            let (origin, (progress, frames_read)) =
                (Origin { raw, rate: raw.map(|_| 8000.0), ..origin_of(&reader) }, mpsc::channel());
            let reading = std::thread::spawn(move || {
                let mut recording = Recording::open(&origin).unwrap();
                while recording.read(&mut Vec::new()).unwrap() {
                    progress.send(recording.frames).unwrap();
                }
                recording
            });
            writer.write_all(&header).unwrap();
            for (bytes, frames) in [(4096, 2048), (3, 2049), (1, 2050)] {
                writer.write_all(&vec![1; bytes]).unwrap();
                while frames_read.recv_timeout(PATIENCE).unwrap() < frames {}
            }
            drop(writer);
            assert_eq!(reading.join().unwrap().sha256(), sha256_of(&[header, vec![1; 4100]].concat()));
        }
    }

    #[test]
    fn the_hash_covers_what_trails_the_audio() {
        let bytes = [&header(20)[..], &[1; 20], b"ID3", &[2; 9000]].concat();
        let (file, (reader, mut writer)) = (tempfile::NamedTempFile::new().unwrap(), io::pipe().unwrap());
        std::fs::write(&file, &bytes).unwrap();
        let mut recordings = Vec::new();
        writer.write_all(&bytes).unwrap();
        for origin in [origin_of(&reader), Origin { hashed: true, ..Origin::file(&file) }] {
            recordings.push(Recording::open(&origin).unwrap());
        }
        drop(writer);
        for mut recording in recordings {
            while recording.read(&mut Vec::new()).unwrap() {}
            assert_eq!((recording.frames, recording.sha256()), (10, sha256_of(&bytes)));
            assert_eq!(recording.sha256(), sha256_of(&bytes));
        }
        assert_eq!(Recording::open(&Origin::file(&file)).unwrap().sha256(), None);
    }

    #[test]
    fn a_codec_is_lossy_or_not_in_any_container() {
        let lossy = [
            "libmp3lame mp3",
            "libmp3lame wav",
            "mp2 mp2",
            "aac adts",
            "libvorbis ogg",
            "adpcm_ms wav",
            "adpcm_ima_wav wav",
        ];
        let others = [
            "pcm_s16le wav",
            "pcm_s16be aiff",
            "flac flac",
            "alac ipod",
            "pcm_mulaw wav",
            "pcm_alaw wav",
            "pcm_alaw aiff",
        ];
        let file = tempfile::NamedTempFile::new().unwrap();
        for case in lossy.into_iter().chain(others) {
            let (codec, container) = case.split_once(' ').unwrap();
            let options = format!("-v error -y -f lavfi -i sine=d=0.5 -c:a {codec} -b:a 128k -f {container}");
            let status = std::process::Command::new("ffmpeg").args(options.split(' ')).arg(file.path()).status();
            assert!(status.expect("`make test` installs ffmpeg").success(), "{case}");
            assert_eq!(Recording::open(&Origin::file(&file)).unwrap().spec.is_lossy, lossy.contains(&case), "{case}");
        }
    }

    #[test]
    fn a_stream_is_what_exists_and_is_no_file_or_folder() {
        let (file, (reader, _writer)) = (tempfile::NamedTempFile::new().unwrap(), io::pipe().unwrap());
        assert!([Origin::file("-"), Origin::file("/dev/null"), origin_of(&reader)].iter().all(Origin::is_stream));
        assert!(![Origin::file(&file), Origin::file("."), Origin::file("missing.wav")].iter().any(Origin::is_stream));
    }
}
