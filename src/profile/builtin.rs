//! The profiles embedded in the binary. Each is read when it is first needed, so that a command starts quickly.

use std::sync::{LazyLock, OnceLock};

use super::definition::Definition;
use super::reader::Reader;
use super::{Document, Kind, Node, Profile};
use crate::error::Result;

pub struct BuiltIn {
    pub name: &'static str,
    kind: Kind,
    source: &'static str,
    profile: OnceLock<Profile>,
}

macro_rules! embedded {
    ($($name:literal: $kind:ident),*) => {
        [$(BuiltIn {
            name: $name,
            kind: Kind::$kind,
            source: include_str!(concat!("../../profiles/", $name, ".toml")),
            profile: OnceLock::new(),
        }),*]
    };
}

/// A profile stands after the one that it extends, and the first of each kind defines its parameters.
pub static ALL: [BuiltIn; 17] = embedded!(
    "two-tone": TwoTone,
    "two-tone-pre-1983": TwoTone,
    "nav-warning": NavWarning,
    "twelve-dash": TwelveDash,
    "sos": Sos,
    "morse": Morse,
    "survival-craft": SurvivalCraft,
    "racon": Racon,
    "transponder-ps": Racon,
    "sart": Sart,
    "sart-m628": Sart,
    "homing": Homing,
    "dsc-vhf": Dsc,
    "dsc-hf": Dsc,
    "nbdp": Nbdp,
    "navtex": Navtex,
    "epirb-406": Beacon
);

impl BuiltIn {
    fn profile(&self) -> &Profile {
        self.profile.get_or_init(|| Profile::new(self.read().expect("built-in profiles are tested")))
    }

    fn read(&self) -> Result<Definition> {
        let earlier = &ALL[..ALL.iter().take_while(|other| other.name != self.name).count()];
        let document = Document::parse(self.name, self.source)?;
        let parent = |node: &Node| {
            let name = node.text()?;
            let parent =
                earlier.iter().find(|other| other.name == name).ok_or(node.error("not among the earlier ones"))?;
            Ok(parent.profile().clone())
        };
        Reader { known: &|kind| of_kind_among(earlier, kind), trusted: true }.read(
            self.name,
            self.source,
            &document.root(),
            parent,
        )
    }
}

/// In any case of letters.
pub fn named(name: &str) -> Option<&'static Profile> {
    ALL.iter().find(|own| own.name.eq_ignore_ascii_case(name)).map(BuiltIn::profile)
}

pub fn of_kind(kind: Kind) -> Vec<&'static Profile> {
    of_kind_among(&ALL, kind)
}

fn of_kind_among(among: &[BuiltIn], kind: Kind) -> Vec<&Profile> {
    among.iter().filter(|own| own.kind == kind).map(BuiltIn::profile).collect()
}

impl Profile {
    /// Every built-in profile.
    pub fn built_in() -> &'static [Self] {
        static PROFILES: LazyLock<Vec<Profile>> =
            LazyLock::new(|| ALL.iter().map(|own| own.profile().clone()).collect());
        &PROFILES
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_is_listed_with_the_name_and_the_kind_that_its_file_gives() {
        for own in &ALL {
            assert_eq!((own.profile().name(), own.profile().kind()), (own.name, own.kind));
        }
    }
}
