//! The profiles embedded in the binary.

use std::sync::LazyLock;

use super::definition::Definition;
use super::reader::Reader;
use super::{Document, Node, Profile};
use crate::error::Result;

macro_rules! embedded {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../profiles/", $name, ".toml")))),*] };
}

/// A profile stands after the one that it extends, and the first of each kind defines its parameters.
const FILES: [(&str, &str); 17] = embedded!(
    "two-tone",
    "two-tone-pre-1983",
    "nav-warning",
    "twelve-dash",
    "sos",
    "morse",
    "survival-craft",
    "racon",
    "transponder-ps",
    "sart",
    "sart-m628",
    "homing",
    "dsc-vhf",
    "dsc-hf",
    "nbdp",
    "navtex",
    "epirb-406"
);

static ALL: LazyLock<Vec<Profile>> = LazyLock::new(|| {
    let mut loaded = Vec::new();
    for (name, source) in FILES {
        let definition = read(name, source, &loaded).expect("built-in profiles are tested");
        loaded.push(Profile::new(definition));
    }
    loaded
});

pub fn all() -> &'static [Profile] {
    &ALL
}

impl Profile {
    /// Every built-in profile.
    pub fn built_in() -> &'static [Self] {
        all()
    }
}

fn read(name: &str, source: &str, earlier: &[Profile]) -> Result<Definition> {
    let document = Document::parse(name, source)?;
    let parent = |node: &Node| {
        let name = node.text()?;
        earlier.iter().find(|profile| profile.name() == name).cloned().ok_or(node.error("not loaded yet"))
    };
    Reader { known: earlier, trusted: true }.read(name, source, &document.root(), parent)
}
