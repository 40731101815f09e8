//! Any recording, recognised by its content, as blocks of interleaved samples.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use sha2::{Digest, Sha256};

use super::data_chunk::Data;
use super::decoder::{Bytes, Decoder, Fault, unsupported};
use super::riff::{self, Plain};
use super::{Encoding, Spec, compressed, sigmf};
use crate::error::{Error, Result};
use crate::text;

/// How to read samples that have no header.
#[derive(Clone, Copy, Debug)]
pub struct Raw {
    pub encoding: Encoding,
    pub rate: f64,
    pub channels: usize,
}

/// Where a recording comes from; the path `-` is standard input.
#[derive(Clone, Debug, Default)]
pub struct Origin {
    pub path: PathBuf,
    pub raw: Option<Raw>,
    /// Two channels are I and Q, although the file does not say so.
    pub baseband: bool,
    pub hashed: bool,
}

impl Origin {
    pub fn file(path: impl AsRef<Path>) -> Self {
        Self { path: path.as_ref().into(), ..Self::default() }
    }
}

pub struct Recording {
    pub spec: Spec,
    /// Of every byte of the input, if the origin asked for it.
    pub sha256: Option<String>,
    /// Frames read so far.
    pub frames: u64,
    path: PathBuf,
    decoder: Box<dyn Decoder>,
}

impl Recording {
    pub fn open(origin: &Origin) -> Result<Self> {
        let (mut path, mut raw) = (origin.path.clone(), origin.raw);
        let pair = sigmf::Pair::of(&path).filter(|_| raw.is_none());
        if let Some(pair) = &pair {
            let (encoding, rate) = pair.read()?;
            (path, raw) = (pair.data.clone(), Some(Raw { encoding, rate, channels: 2 }));
        }
        let named = |fault| name(&path, fault);
        let (mut input, mut sha256) = (Input::open(&path).map_err(Error::reading(&path))?, None);
        if origin.hashed {
            let mut file = input.into_file(&[]).map_err(Error::reading(&path))?;
            sha256 = Some(hash(&mut file).map_err(Error::reading(&path))?);
            input = Input::File(file);
        }
        let (mut spec, decoder) = decoder_for(input, raw).map_err(named)?;
        spec.baseband |= origin.baseband || pair.is_some();
        if spec.baseband && spec.channels != 2 {
            return Err(named("I and Q take two channels; leave out --iq".into()));
        }
        Ok(Self { spec, sha256, frames: 0, path, decoder })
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
}

fn name(path: &Path, fault: Fault) -> Error {
    match fault {
        Fault::Io(cause) => Error::reading(path)(cause),
        Fault::Content(message) if path == "-" => Error::Unreadable(format!("standard input: {message}")),
        Fault::Content(message) => Error::Unreadable(format!("{}: {message}", path.display())),
    }
}

/// The SHA-256 of a whole file, which is left at its start.
pub fn hash(file: &mut File) -> io::Result<String> {
    let (mut hasher, mut block) = (Sha256::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut block)? {
            0 => return file.rewind().map(|()| text::hex(&hasher.finalize())),
            count => hasher.update(&block[..count]),
        }
    }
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

fn decoder_for(mut input: Input, raw: Option<Raw>) -> Result<(Spec, Box<dyn Decoder>), Fault> {
    if let Some(Raw { encoding, rate, channels }) = raw {
        let spec = Spec::new(rate, channels, encoding.describe())?;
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
    match foreign.iter().find(|(tag, _)| magic.starts_with(tag)) {
        Some((_, codec)) => Err(unsupported(codec)),
        None if magic.is_empty() => Err("it is empty; give a recording".into()),
        None if riff::is_wav(&magic) => riff::open(input.into_bytes(&magic)),
        // The index of these may come last. All else is read as a stream: given a file, symphonia guesses
        // the length of an MP3 from its first frames, and stops there.
        None if magic.get(4..8) == Some(b"ftyp") || magic.starts_with(b"caff") || magic.starts_with(b"FORM") => {
            compressed::open(Box::new(input.into_file(&magic)?))
        }
        None => compressed::open_stream(input.into_bytes(&magic)),
    }
}
