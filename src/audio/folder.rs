//! The recordings that a folder stands for.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use super::sdr::name::Named;
use crate::error::{Error, Result, invalid};

/// Some of these cannot be read. They count all the same, so that they are reported and not passed over.
const ENDINGS: [&str; 26] = [
    "wav",
    "wave",
    "rf64",
    "bwf",
    "w64",
    "flac",
    "mp3",
    "mp2",
    "ogg",
    "oga",
    "opus",
    "m4a",
    "aac",
    "aif",
    "aiff",
    "aifc",
    "caf",
    "mka",
    "webm",
    "au",
    "amr",
    "wma",
    "wv",
    "sigmf-meta",
    "sigmf",
    "sdriq",
];
const RAW_ENDINGS: [&str; 4] = ["raw", "pcm", "iq", "bin"];

fn ends_in(path: &Path, endings: &[&str]) -> bool {
    path.extension().is_some_and(|own| endings.iter().any(|ending| own.eq_ignore_ascii_case(ending)))
}

pub fn is_named_as_recording(path: &Path) -> bool {
    ends_in(path, &ENDINGS)
}

/// `paths`, with each folder replaced by the recordings in it at any depth, in order of their names.
pub fn expanded(paths: &[PathBuf], are_raw: bool) -> Result<Vec<PathBuf>> {
    let (endings, mut all) = (if are_raw { &RAW_ENDINGS[..] } else { &ENDINGS }, Vec::new());
    #[cfg(windows)]
    let paths = &paths.iter().map(|path| super::wildcard::expanded(path)).collect::<Result<Vec<_>>>()?.concat();
    for path in paths {
        let before = all.len();
        match path.is_dir() && path != Path::new("-") {
            true => collect(path, endings, &mut BTreeSet::new(), &mut all)?,
            false => all.push(path.clone()),
        }
        if all.len() == before {
            invalid!("the folder {} holds no recording, such as a .{} file; name a file", path.display(), endings[0]);
        }
    }
    Ok(all)
}

fn collect(folder: &Path, endings: &[&str], seen: &mut BTreeSet<PathBuf>, all: &mut Vec<PathBuf>) -> Result<()> {
    // A link may lead back up.
    if !seen.insert(folder.canonicalize().map_err(Error::reading(folder))?) {
        return Ok(());
    }
    let entries = folder.read_dir().and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let paths: BTreeSet<PathBuf> = entries.map_err(Error::reading(folder))?;
    // Hidden files are other programs' own, such as the `._a.wav` that macOS leaves beside `a.wav`.
    let is_hidden = |path: &PathBuf| path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
    for path in paths.into_iter().filter(|path| !is_hidden(path)) {
        if path.is_dir() {
            collect(&path, endings, seen, all)?;
        } else if ends_in(&path, endings) || Named::of(&path).encoding.is_some() {
            all.push(path);
        }
    }
    Ok(())
}
