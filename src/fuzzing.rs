//! What the targets in `fuzz/` call. Any error is a right answer; a panic, a hang or a great appetite is not.

use std::path::Path;
use std::sync::LazyLock;

use tempfile::TempDir;

use crate::audio::{Origin, Recording};
use crate::verifier::{Options, verify_origin};
use crate::{Profile, Recipe, synth};

/// One input in so many goes on through the verifier, which trusts what a header says and is far slower.
const VERIFIED: u32 = 64;

static FOLDER: LazyLock<TempDir> = LazyLock::new(|| tempfile::tempdir().expect("a folder for the inputs"));

/// Writes these files, and reads the first as a recording.
pub fn read(files: &[(&str, &[u8])]) {
    let is_plain = |name: &str| Path::new(name).file_name().is_some_and(|own| own == name);
    let path = |name: &str| FOLDER.path().join(name);
    let own = || files.iter().filter(|(name, _)| is_plain(name));
    if own().filter(|(name, bytes)| std::fs::write(path(name), bytes).is_ok()).count() == files.len() {
        let origin = Origin::file(path(files[0].0));
        if let Ok(mut recording) = Recording::open(&origin) {
            while matches!(recording.read(&mut Vec::new()), Ok(true)) {}
            recording.warnings();
            if crc32fast::hash(&[files[0].0.as_bytes(), files[0].1].concat()).is_multiple_of(VERIFIED) {
                drop(verify_origin(&origin, &Options::default()).map(|report| report.to_string()));
            }
        }
    }
    own().for_each(|(name, _)| drop(std::fs::remove_file(path(name))));
}

/// Gives `text` to every parameter that takes a position or an area.
pub fn position(text: &str) {
    static PROFILES: LazyLock<[Profile; 2]> =
        LazyLock::new(|| ["dsc-hf", "epirb-406"].map(|name| Profile::load(name).expect("built in")));
    let uses = [
        (0, "call", "distress", "position"),
        (0, "call", "area", "area"),
        (1, "protocol", "standard-test", "position"),
    ];
    for (profile, choice, chosen, parameter) in uses {
        let recipe = Recipe::new(&PROFILES[profile]).set(choice, chosen).expect("one of its choices");
        drop(
            recipe.set(parameter, text).and_then(|recipe| recipe.allow_noncompliant().source(8000, synth::Path::Clean)),
        );
    }
}
