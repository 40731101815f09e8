//! From a name or a file to a validated profile.

use std::path::Path;

use super::reader::Reader;
use super::{Document, Node, Profile, builtin};
use crate::error::{Result, invalid};
use crate::text;

const DEEPEST_EXTENDS: usize = 8;

impl Profile {
    /// Loads a built-in profile by name, in either letter case, or a TOML file by path.
    pub fn load(name_or_path: impl AsRef<Path>) -> Result<Self> {
        find(name_or_path.as_ref(), Path::new(""), 0)
    }

    /// Like [`Profile::load`], with a relative path taken from `folder`.
    pub(crate) fn load_in(folder: &Path, name_or_path: &str) -> Result<Self> {
        find(name_or_path.as_ref(), folder, 0)
    }
}

fn find(name: &Path, folder: &Path, depth: usize) -> Result<Profile> {
    let word = name.to_string_lossy();
    if let Some(profile) = builtin::all().iter().find(|profile| profile.name().eq_ignore_ascii_case(&word)) {
        return Ok(profile.clone());
    }
    let path = folder.join(name);
    if !path.exists() && !word.contains(['.', '/', '\\']) {
        let hint = text::suggest(&word, builtin::all().iter().map(Profile::name));
        invalid!("there is no profile or file `{word}`; {hint}");
    }
    let source = text::read(&path)?;
    let document = Document::parse(&path.display().to_string(), &source)?;
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let parent = |node: &Node| {
        if depth >= DEEPEST_EXTENDS {
            return Err(node.error("profiles extend each other in a circle, or over 8 deep; extend a built-in one"));
        }
        find(node.text()?.as_ref(), path.parent().unwrap_or(folder), depth + 1).map_err(|error| match error {
            crate::Error::Syntax { .. } => error,
            other => node.error(other.to_string()),
        })
    };
    let reader = Reader { known: builtin::all(), trusted: false };
    reader.read(&stem, &source, &document.root(), parent).map(Profile::new)
}
