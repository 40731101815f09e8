//! The profiles embedded in the binary.

use std::sync::{Arc, LazyLock};

use super::{Document, Kind, Parameter, Profile, load};

macro_rules! embedded {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../profiles/", $name, ".toml")))),*] };
}

/// A profile stands after the one that it extends, and the first of each kind defines its parameters.
const FILES: [(&str, &str); 16] = embedded!(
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
    "navtex"
);

static ALL: LazyLock<Vec<Profile>> = LazyLock::new(|| {
    let mut loaded = Vec::new();
    for (name, source) in FILES {
        let definition = load::built_in(name, source, &loaded).expect("built-in profiles are tested");
        loaded.push(Profile(Arc::new(definition)));
    }
    loaded
});

pub fn all() -> &'static [Profile] {
    &ALL
}

pub fn of_kind(profiles: &[Profile], kind: Kind) -> impl Iterator<Item = &Profile> {
    profiles.iter().filter(move |profile| profile.kind() == kind)
}

static COMMON: LazyLock<Vec<Parameter>> = LazyLock::new(|| {
    let source = include_str!("../../profiles/common/parameters.toml");
    let read = || {
        let document = Document::parse("common/parameters.toml", source)?;
        let mut parameters = Vec::new();
        for table in document.root().get("parameters").iter() {
            for entry in table.entries()? {
                parameters.push(Parameter::declare(&entry)?);
            }
        }
        Ok::<_, crate::Error>(parameters)
    };
    read().expect("built-in profiles are tested")
});

pub fn common_parameters() -> Vec<Parameter> {
    COMMON.clone()
}
