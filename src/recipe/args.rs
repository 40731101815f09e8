//! A profile's parameters as command-line flags. Golden manifests store recipes in this form too.

use std::path::Path;

use clap::error::{ContextKind, ErrorKind};
use clap::parser::ValueSource;
use clap::{Arg, ArgAction, ArgMatches, Command};

use super::{Recipe, guess};
use crate::error::{Error, Result};
use crate::profile::{Parameter, Profile, Type};
use crate::text::one_line;
use crate::units::Unit;

pub const PROFILE: &str = "profile";
const ALLOW: &str = "allow-noncompliant";

/// The default, and the legal range with its clause: "default 12 wpm; legal 8 to 16 wpm, 47 CFR …".
pub fn facts(profile: &Profile, parameter: &Parameter) -> String {
    let default = parameter.default.as_ref().map(|value| format!("default {}", parameter.show(value)));
    let limit = parameter.check.as_deref().and_then(|id| profile.limit(id));
    let range = match (&parameter.kind, limit) {
        (Type::Choice(choices), _) => Some(format!("one of {}", choices.join(", "))),
        (_, Some(limit)) => Some(format!("legal {}, {}", limit.describe(), limit.clause)),
        _ => None,
    };
    default.into_iter().chain(range).collect::<Vec<_>>().join("; ")
}

fn flag(profile: &Profile, parameter: &Parameter) -> Arg {
    let facts = facts(profile, parameter);
    let help = if facts.is_empty() { parameter.help.clone() } else { format!("{} [{facts}]", parameter.help) };
    let arg = Arg::new(parameter.name.clone())
        .long(parameter.name.clone())
        .aliases(guess::aliases(&parameter.name))
        .help(one_line(&help))
        .help_heading(one_line(&parameter.group));
    let value = match parameter.kind {
        Type::Flag => {
            return arg.num_args(0..=1).require_equals(true).default_missing_value("true").value_name("true|false");
        }
        Type::Number(Unit::Seconds) => "TIME",
        Type::Number(Unit::Count | Unit::Ratio) => "N",
        Type::Number(Unit::Percent) => "PERCENT",
        Type::Number(unit) => &unit.name().to_uppercase(),
        Type::Choice(_) => "CHOICE",
        Type::Text => "TEXT",
        Type::File => "FILE",
    };
    arg.value_name(value.to_owned()).allow_hyphen_values(true)
}

/// The profiles whose parameters are flags.
fn owners(profile: Option<&Profile>) -> &[Profile] {
    profile.map_or_else(|| Profile::built_in(), std::slice::from_ref)
}

/// Adds the profile argument and the flags of the parameters that `takes` accepts.
///
/// The profile is not known until the arguments have been read once. For that first reading, with `None`, the flags
/// of every built-in profile are accepted, and only those that all share are shown.
pub fn with_flags(command: Command, profile: Option<&Profile>, takes: impl Fn(&Parameter) -> bool) -> Command {
    let mut command = command
        .arg(
            Arg::new(PROFILE)
                .value_name("PROFILE")
                .required(true)
                .help("A name from `seatone list`, or the path of a TOML profile"),
        )
        .arg(Arg::new(ALLOW).long(ALLOW).action(ArgAction::SetTrue).help("Make the signal even if it breaks a limit"));
    for owner in owners(profile) {
        for parameter in owner.parameters().filter(|parameter| takes(parameter)) {
            if command.get_arguments().all(|arg| arg.get_id() != parameter.name.as_str()) {
                command = command.arg(flag(owner, parameter).hide(profile.is_none() && parameter.group == "Signal"));
            }
        }
    }
    command
}

/// A better error, if this one is about a flag that people guess.
pub fn on_guess(profile: &Profile, error: &clap::Error) -> Option<Error> {
    let flag = error.get(ContextKind::InvalidArg).filter(|_| error.kind() == ErrorKind::UnknownArgument)?;
    guess::advice(profile, &flag.to_string()).map(Error::Invalid)
}

/// A recipe as it was typed.
#[derive(Clone, Debug)]
pub struct Typed {
    pub profile: String,
    pub values: Vec<(String, String)>,
    pub allows_noncompliant: bool,
}

impl Typed {
    /// From the matches of a command that [`with_flags`] made for this `profile`.
    pub fn from_matches(matches: &ArgMatches, profile: Option<&Profile>) -> Self {
        let is_parameter = |id: &&str| owners(profile).iter().any(|owner| owner.parameter(id).is_some());
        let given = matches
            .ids()
            .map(clap::Id::as_str)
            .filter(is_parameter)
            .filter(|id| matches.value_source(id) == Some(ValueSource::CommandLine));
        Self {
            profile: matches.get_one::<String>(PROFILE).cloned().unwrap_or_default(),
            values: given.filter_map(|id| Some((id.into(), matches.get_one::<String>(id)?.clone()))).collect(),
            allows_noncompliant: matches.get_flag(ALLOW),
        }
    }

    /// From a profile and its flags.
    pub fn parse(words: &[String]) -> Result<Self> {
        let command = with_flags(Command::new("").no_binary_name(true).disable_help_flag(true), None, |_| true);
        command.try_get_matches_from(words).map(|matches| Self::from_matches(&matches, None)).map_err(|error| {
            if let Some(advice) = words.first().and_then(|name| on_guess(&Profile::load(name).ok()?, &error)) {
                return advice;
            }
            let message = error.to_string();
            let first = message.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ");
            Error::Invalid(format!(
                "{}; `seatone render PROFILE --help` lists the parameters",
                first.split_whitespace().collect::<Vec<_>>().join(" ")
            ))
        })
    }

    /// The words that [`Typed::parse`] reads back.
    pub fn words(&self) -> Vec<String> {
        let is_flag = |name: &str| {
            Profile::built_in()
                .iter()
                .filter_map(|profile| profile.parameter(name))
                .any(|parameter| parameter.kind == Type::Flag)
        };
        let flags = self.values.iter().flat_map(|(name, value)| match (is_flag(name), value.as_str()) {
            (true, "true") => vec![format!("--{name}")],
            (true, _) => vec![format!("--{name}={value}")],
            (false, _) => vec![format!("--{name}"), value.clone()],
        });
        std::iter::once(self.profile.clone())
            .chain(flags)
            .chain(self.allows_noncompliant.then(|| format!("--{ALLOW}")))
            .collect()
    }

    /// Relative paths are taken from `folder`.
    pub fn recipe(&self, folder: &Path) -> Result<Recipe> {
        let mut recipe = Recipe::new(&Profile::load_in(folder, &self.profile)?);
        recipe.allows_noncompliant = self.allows_noncompliant;
        let profile = &recipe.settings.profile;
        let mut unknown = self.values.iter().filter(|(name, _)| profile.parameter(name).is_none());
        if let Some(advice) = unknown.find_map(|(name, _)| guess::advice(profile, name)) {
            return Err(Error::Invalid(advice));
        }
        self.values.iter().try_for_each(|(name, value)| recipe.settings.set(name, value, folder))?;
        Ok(recipe)
    }
}
