//! Expands `*` and `?` in the names of files, which the shells of Windows leave to each program.

use std::path::{Path, PathBuf};

use glob::MatchOptions;

use crate::error::{Error, Result, invalid};

/// Opens a path that Windows takes literally. Its question mark is no wildcard.
const VERBATIM: &str = r"\\?\";

/// What `path` stands for, in order of the names. Letter case does not count, and brackets are part of a name.
pub fn expanded(path: &Path) -> Result<Vec<PathBuf>> {
    let is_pattern = |text: &&str| text.trim_start_matches(VERBATIM).contains(['*', '?']);
    let Some(pattern) = path.to_str().filter(is_pattern) else { return Ok(vec![path.into()]) };
    let options = MatchOptions { case_sensitive: false, require_literal_leading_dot: true, ..MatchOptions::new() };
    let Ok(matches) = glob::glob_with(&pattern.replace('[', "[[]"), options) else {
        invalid!("{} has too many stars in a row; write one", path.display());
    };
    let unlisted = |error: glob::GlobError| Error::reading(error.path().to_owned())(error.into());
    let paths = matches.collect::<Result<Vec<PathBuf>, _>>().map_err(unlisted)?;
    if paths.is_empty() {
        invalid!("no file fits {}; check the name, and the folder that you are in", path.display());
    }
    Ok(paths)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_star_fits_any_case_and_brackets_fit_themselves() {
        let folder = tempfile::tempdir().unwrap();
        for name in ["b[1].WAV", "a.wav", "b1.wav", "._a.wav", "a.txt"] {
            std::fs::write(folder.path().join(name), "").unwrap();
        }
        let names = |pattern: &str| {
            let name = |path: PathBuf| path.file_name().unwrap().to_string_lossy().into_owned();
            expanded(&folder.path().join(pattern)).map(|paths| paths.into_iter().map(name).collect::<Vec<_>>())
        };
        assert_eq!(names("*.wav").unwrap(), ["a.wav", "b1.wav", "b[1].WAV"]);
        assert_eq!(names("b[1].???").unwrap(), ["b[1].WAV"]);
        assert_eq!(names("missing.wav").unwrap(), ["missing.wav"]);
        assert!(names("*.flac").unwrap_err().to_string().starts_with("no file fits"));
    }
}
