//! The files that a rendering goes to.

use std::path::{Path, PathBuf};

use super::Recipe;
use crate::audio::{folder, sigmf};
use crate::error::{Error, Result, invalid};
use crate::output::{NewFile, keep_apart, misnamed};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    Wav,
    /// Bare samples, which a second file describes.
    SigMf,
    /// Bare samples, which nothing describes.
    Raw,
}

/// Where a rendering goes: one WAV file, or a SigMF pair.
pub struct Destination {
    pub container: Container,
    pub samples: PathBuf,
    pub metadata: Option<PathBuf>,
}

impl Destination {
    pub fn raw(path: &Path) -> Self {
        Self { container: Container::Raw, samples: path.into(), metadata: None }
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.metadata.iter().chain([&self.samples]).cloned().collect()
    }

    /// Refuses the files that the recipe was read from.
    pub fn make_folder(&self, recipe: &Recipe) -> Result<()> {
        keep_apart(&self.files(), &recipe.settings.files)?;
        self.samples.parent().map_or(Ok(()), |folder| std::fs::create_dir_all(folder).map_err(Error::writing(folder)))
    }

    /// If the name promises something else than the file will hold.
    pub fn warning(&self) -> Option<String> {
        match self.container {
            Container::Wav => {
                misnamed(&self.samples, "WAV", &["wav", "wave"]).map(|own| own + ", or render it with --raw")
            }
            Container::Raw if folder::is_named_as_recording(&self.samples) => {
                misnamed(&self.samples, "samples with no header", &["raw"])
            }
            _ => None,
        }
    }

    /// SigMF is chosen by the file's extension, or by asking for one of its sample formats.
    pub fn of(path: &Path, recipe: &Recipe) -> Result<Self> {
        let is_complex = recipe.settings.text("format").is_some_and(|format| format.starts_with('c'));
        let is_wav = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wav"));
        if let Some(other) = path
            .extension()
            .and_then(|e| e.to_str())
            .filter(|e| ["mp3", "flac", "ogg", "m4a", "aiff", "opus"].contains(&&*e.to_lowercase()))
        {
            invalid!("seatone writes WAV, not {other}; render to a .wav file and convert that");
        }
        if path == "-" {
            return Ok(Self {
                container: if is_complex { Container::SigMf } else { Container::Wav },
                samples: path.into(),
                metadata: None,
            });
        }
        let mut stem = path.as_os_str().to_owned();
        stem.push(".sigmf");
        Ok(match sigmf::Pair::of(path).or_else(|| sigmf::Pair::of(stem.as_ref()).filter(|_| is_complex && !is_wav)) {
            Some(pair) => Self { container: Container::SigMf, samples: pair.data, metadata: Some(pair.meta) },
            None => Self { container: Container::Wav, samples: path.into(), metadata: None },
        })
    }
}

/// Files that have been written in full, and get their names when they are committed.
pub struct Staged(pub(super) Vec<NewFile>);

impl Staged {
    pub fn commit(self) -> Result<()> {
        self.0.into_iter().try_for_each(NewFile::commit)
    }

    pub fn samples(&mut self) -> &mut std::fs::File {
        self.0[0].file()
    }
}
