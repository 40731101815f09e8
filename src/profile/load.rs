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

#[cfg(test)]
mod tests {
    use super::*;

    const OLD_COPY: &str = "kind = 'two-tone'\n[limits.tone-gap]\nmax = '4 ms'\n";

    /// Loads `source` as `mine.toml`, with [`OLD_COPY`] beside it as `old.toml`.
    fn load(source: &str) -> Result<Profile> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("old.toml"), OLD_COPY).unwrap();
        std::fs::write(folder.path().join("mine.toml"), source).unwrap();
        Profile::load_in(folder.path(), "mine.toml")
    }

    fn ids(profile: &Profile) -> Vec<&str> {
        profile.definition().limits.iter().map(|limit| limit.id.as_str()).collect()
    }

    #[test]
    fn an_old_copy_and_what_extends_it_inherit_the_added_checks() {
        for source in [OLD_COPY, "extends = 'old.toml'"] {
            let profile = load(source).unwrap();
            assert_eq!(ids(&profile), ["signal-found", "tone-gap", "harmonics", "stray-sounds"]);
            let harmonics = profile.limit("harmonics").unwrap();
            assert_eq!((harmonics.max, harmonics.clause.as_str()), (Some(20.0), "47 CFR 80.317(b)"));
        }
    }

    #[test]
    fn a_kind_inherits_only_its_own_added_checks() {
        let homing = load("kind = 'homing'\n[limits.sweep-rate]\nmin = 2").unwrap();
        assert_eq!(ids(&homing), ["signal-found", "sweep-rate", "continuity", "stray-sounds"]);
        assert_eq!(ids(&load("kind = 'dsc'\n[limits.ecc]").unwrap()), ["signal-found", "ecc"]);
    }

    #[test]
    fn an_inherited_limit_is_amended_as_an_extended_one_is() {
        for start in [OLD_COPY, "extends = 'old.toml'", "extends = 'two-tone'"] {
            for (line, max, clause) in [
                ("max = 5", 5.0, "mine, in place of 47 CFR 80.317(b)"),
                ("max = 5\nclause = 'Works standard 12'", 5.0, "Works standard 12"),
                ("note = 'As the rule has it.'", 20.0, "47 CFR 80.317(b)"),
            ] {
                let profile = load(&format!("{start}\n[limits.harmonics]\n{line}")).unwrap();
                let harmonics = profile.limit("harmonics").unwrap();
                assert_eq!((harmonics.max, harmonics.clause.as_str()), (Some(max), clause));
                assert_eq!(ids(&profile).iter().filter(|id| **id == "harmonics").count(), 1);
            }
        }
    }

    #[test]
    fn inherited_limits_alone_make_no_profile() {
        for source in ["kind = 'two-tone'", "kind = 'homing'\n[limits.signal-found]"] {
            assert!(load(source).unwrap_err().to_string().contains("would pass anything"));
        }
    }

    #[test]
    fn a_copy_of_a_built_in_profile_has_the_same_checks() {
        for profile in Profile::built_in() {
            assert_eq!(profile.limit("stray-sounds").is_some(), !profile.kind().is_digital(), "{}", profile.name());
            assert_eq!(ids(&load(&profile.definition().source).unwrap()), ids(profile));
        }
    }
}
