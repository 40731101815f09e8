//! Writes a suite: a WAV file for each case, and a manifest of what a receiver must do with it.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use sha2::{Digest, Sha256};

pub use super::cases::{Case, Due, Suite};
use super::content::Content;
use crate::audio::device::Samples;
use crate::audio::{self, Format, wav};
use crate::error::{Error, Result};
use crate::output::{Existing, NewFile};
use crate::recipe::args::Typed;
use crate::synth::{self, Source};
use crate::text;

const FORMAT: u32 = 1;
pub const MANIFEST: &str = "manifest.json";
/// Seconds of silence before each signal, and after it for a receiver to answer in.
const PAD: f64 = 2.0;

impl Case {
    pub fn file(&self, folder: &Path) -> PathBuf {
        folder.join(format!("{}.wav", self.name))
    }

    fn args(part: &str) -> Vec<String> {
        let mut words = shlex::split(part).unwrap_or_default();
        if !words.iter().any(|word| word == "--pad") {
            words.extend(["--pad".into(), PAD.to_string()]);
        }
        words.push("--allow-noncompliant".into());
        words
    }

    pub(super) fn content(&self) -> Result<Content> {
        Content::of(&Typed::parse(&Self::args(&self.parts[0]))?.recipe(Path::new(""))?.settings)
    }

    /// The case's parts added together, and how many samples that is.
    pub fn samples(&self, rate: u32) -> Result<(Samples, u64)> {
        let source =
            |part: &String| Typed::parse(&Self::args(part))?.recipe(Path::new(""))?.source(rate, synth::Path::Impaired);
        let mut sources: Vec<Source> = self.parts.iter().map(source).collect::<Result<_>>()?;
        let (frames, mut part) = (sources.iter().map(|source| source.frames).max().unwrap_or(0), Vec::new());
        let read = move |out: &mut Vec<f32>, most: usize| {
            out.clear();
            for source in &mut sources {
                source.read(&mut part, most);
                out.resize(out.len().max(part.len()), 0.0);
                out.iter_mut().zip(&part).for_each(|(sum, sample)| *sum += sample);
            }
            !out.is_empty()
        };
        Ok((Box::new(read), frames))
    }

    /// When the receiver must trigger, in seconds from the start of a file that lasts `length`.
    pub fn window(&self, length: f64) -> Option<[f64; 2]> {
        let window = match self.due {
            Due::Ignore => return None,
            Due::Trigger(earliest, latest) => [PAD + earliest, PAD + latest],
            Due::TriggerAtEnd => [PAD, length],
        };
        Some(window.map(|time| (time * 1e3).round() / 1e3))
    }
}

/// Writes `fill`'s bytes under a temporary name, and returns their hash.
/// A file that is there already may be replaced only by its like, or by force.
fn stage(
    path: &Path,
    existing: Existing,
    fill: impl FnOnce(&mut dyn FnMut(&[u8]) -> Result<()>) -> Result<()>,
) -> Result<(NewFile, String)> {
    let (mut file, mut hasher) = (NewFile::create(path, Existing::Replace)?, Sha256::new());
    fill(&mut |bytes| {
        hasher.update(bytes);
        file.file().write_all(bytes).map_err(Error::writing(path))
    })?;
    let sha256 = text::hex(&hasher.finalize());
    if File::open(path).and_then(|mut old| audio::hash(&mut old)).ok().as_ref() != Some(&sha256) {
        NewFile::create(path, existing)?;
    }
    Ok((file, sha256))
}

/// Either every file is written, or none. `progress` is told of each case as it is begun.
pub fn write(
    suite: Suite,
    cases: &[Case],
    folder: &Path,
    rate: u32,
    existing: Existing,
    progress: &dyn Fn(&Case),
) -> Result<()> {
    cases.iter().try_for_each(|case| case.samples(rate).map(drop))?;
    std::fs::create_dir_all(folder).map_err(Error::writing(folder))?;
    let (mut files, mut entries) = (Vec::new(), Vec::new());
    for case in cases {
        progress(case);
        let (mut samples, frames) = case.samples(rate)?;
        let (header, _) = wav::Layout { format: Format::S16, rate, channels: 1, baseband: None }.frame(frames)?;
        let (file, sha256) = stage(&case.file(folder), existing, |write| {
            let (mut block, mut bytes) = (Vec::new(), Vec::new());
            write(&header)?;
            while samples(&mut block, 1 << 15) {
                write(Format::S16.encode(&block, &mut bytes, 0))?;
            }
            Ok(())
        })?;
        files.push(file);
        let window = case.window(frames as f64 / f64::from(rate));
        entries.push(json!({
            "file": format!("{}.wav", case.name),
            "about": case.about,
            "clause": case.clause,
            "trigger": window.is_some(),
            "earliest": window.map(|window| window[0]),
            "latest": window.map(|window| window[1]),
            "render": case.parts.iter().map(|part| Case::args(part)).collect::<Vec<_>>(),
            "sha256": sha256,
        }));
    }
    let manifest = |entries: &[Value]| {
        format!("{:#}\n", json!({"format": FORMAT, "suite": suite.name(), "rate": rate, "cases": entries}))
    };
    // One that lacks only the content is seatone's own too.
    let is_own = std::fs::read_to_string(folder.join(MANIFEST)).is_ok_and(|old| old == manifest(&entries));
    for (entry, case) in entries.iter_mut().zip(cases).filter(|_| suite.has_content()) {
        let Content { symbols, text } = case.content()?;
        (entry["symbols"], entry["text"]) = (json!(symbols), json!(text));
    }
    let (manifest, existing) = (manifest(&entries), if is_own { Existing::Replace } else { existing });
    files.push(stage(&folder.join(MANIFEST), existing, |write| write(manifest.as_bytes()))?.0);
    files.into_iter().try_for_each(NewFile::commit)
}
