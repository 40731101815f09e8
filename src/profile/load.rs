//! From a name or a file to a validated profile.

use std::path::Path;

use super::reader::Reader;
use super::{Document, Node, Profile, builtin};
use crate::error::{Result, invalid};
use crate::text;

const DEEPEST_EXTENDS: usize = 8;
/// What people call the signals, and the profiles that they mean.
const GUESSES: [(&[&str], &[&str]); 15] = [
    (&["2182", "2182khz", "radiotelephone", "mayday"], &["two-tone"]),
    (&["500", "500khz", "radiotelegraph", "auto-alarm", "autoalarm", "12-dash"], &["twelve-dash"]),
    (&["alarm"], &["two-tone", "twelve-dash"]),
    (&["distress"], &["sos", "dsc-vhf", "dsc-hf"]),
    (&["cw", "telegraph"], &["morse"]),
    (&["121.5", "243", "sweep"], &["homing"]),
    (&["epirb", "elt", "plb", "beacon"], &["epirb-406", "homing"]),
    (&["406", "406mhz", "cospas", "sarsat"], &["epirb-406"]),
    (&["8364", "lifeboat"], &["survival-craft"]),
    (&["dsc"], &["dsc-vhf", "dsc-hf"]),
    (&["70", "ch70", "vhf"], &["dsc-vhf"]),
    (&["2187.5", "dsc-mf", "mf", "hf"], &["dsc-hf"]),
    (&["sitor", "sitor-b", "fec", "telex", "amtor"], &["nbdp"]),
    (&["518", "490"], &["navtex"]),
    (&["radar"], &["racon", "sart"]),
];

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
    if let Some(own) = builtin::named(&word) {
        return Ok(own.clone());
    }
    let path = folder.join(name);
    if let Some((_, meant)) =
        GUESSES.iter().find(|(guesses, _)| guesses.contains(&&*word.to_lowercase())).filter(|_| !path.is_file())
    {
        invalid!("there is no profile or file `{word}`; did you mean `{}`?", meant.join("` or `"));
    }
    if !path.exists() && !word.contains(['.', '/', '\\']) {
        let hint = text::suggest(&word, builtin::ALL.iter().map(|own| own.name));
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
    let reader = Reader { known: &|kind| builtin::of_kind(kind), trusted: false };
    let mut definition = reader.read(&stem, &source, &document.root(), parent)?;
    definition.files.push(path);
    Ok(Profile::new(definition))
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
            assert_eq!(
                ids(&profile),
                [
                    "signal-found",
                    "tone-gap",
                    "harmonics",
                    "stray-sounds",
                    "deviation",
                    "carrier-suppression",
                    "emission-mask"
                ]
            );
            let harmonics = profile.limit("harmonics").unwrap();
            assert_eq!((harmonics.max, harmonics.clause.as_str()), (Some(20.0), "47 CFR 80.317(b)"));
        }
    }

    #[test]
    fn a_kind_inherits_only_its_own_added_checks() {
        let homing = load("kind = 'homing'\n[limits.sweep-rate]\nmin = 2").unwrap();
        assert_eq!(
            ids(&homing),
            ["signal-found", "sweep-rate", "continuity", "stray-sounds", "carrier-power", "emission-mask"]
        );
        assert_eq!(
            ids(&load("kind = 'dsc'\n[limits.ecc]").unwrap()),
            ["signal-found", "ecc", "carrier-suppression", "emission-mask"]
        );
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
    fn a_rule_is_cited_only_for_its_own_figure() {
        let copy = Profile::load("two-tone").unwrap().definition().source.replace("260 ms", "300 ms");
        let restated =
            |clause: &str| format!("extends = 'two-tone'\n[limits.tone-duration]\nmax = 0.3\nclause = '{clause}'");
        for source in [copy, restated("47 CFR 80.221(c)(2)"), restated("FCC §80.221"), restated("47 CFR 80.317(b)")] {
            let profile = load(&source).unwrap();
            assert!(profile.limit("tone-duration").unwrap().clause.starts_with("mine, in place of "), "{source}");
            assert_eq!(profile.limit("tone-gap").unwrap().clause, "47 CFR 80.221(c)(3)");
        }
        for profile in Profile::built_in() {
            let clauses =
                |own: &Profile| Vec::from_iter(own.definition().limits.iter().map(|limit| limit.clause.clone()));
            assert_eq!(clauses(&load(&profile.definition().source).unwrap()), clauses(profile));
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
