//! A profile with values given to its parameters.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{Profile, Type, Value};
use crate::error::{Error, Result, invalid};
use crate::text;
use crate::units::{Decibels, Hertz, Seconds};

#[derive(Clone, Debug)]
pub struct Settings {
    pub profile: Profile,
    given: BTreeMap<String, Value>,
    /// Every file that these were read from.
    pub files: Vec<PathBuf>,
}

impl Settings {
    pub fn new(profile: &Profile) -> Self {
        Self { profile: profile.clone(), given: BTreeMap::new(), files: profile.definition().files.clone() }
    }

    /// A parameter that names a file takes the file's text, read from `folder`.
    pub fn set(&mut self, name: &str, typed: &str, folder: &Path) -> Result<()> {
        let Some(parameter) = self.profile.parameters().find(|parameter| parameter.name == name) else {
            let hint = text::suggest(name, self.profile.parameters().map(|parameter| &parameter.name));
            invalid!("{} has no parameter `{name}`; {hint}", self.profile.name());
        };
        let value = match parameter.kind {
            Type::File => {
                let path = if typed == "-" { typed.into() } else { folder.join(typed) };
                let text = if typed == "-" { text::read_standard_input() } else { text::read(&path) };
                self.files.push(path);
                Value::Text(text?)
            }
            _ => parameter.parse(typed).map_err(|why| Error::Invalid(format!("--{name} {typed} {why}")))?,
        };
        self.put(name, value);
        Ok(())
    }

    pub fn put(&mut self, name: &str, value: Value) {
        self.given.insert(name.into(), value);
    }

    pub fn is_given(&self, name: &str) -> bool {
        self.given.contains_key(name)
    }

    pub fn value(&self, name: &str) -> Option<&Value> {
        self.given.get(name).or_else(|| self.profile.parameter(name)?.default.as_ref())
    }

    pub fn optional(&self, name: &str) -> Option<f64> {
        if let Some(Value::Number(number)) = self.value(name) { Some(*number) } else { None }
    }

    /// For a parameter that has a default. No profile can take a default away.
    pub fn number(&self, name: &str) -> f64 {
        self.optional(name).unwrap_or_else(|| unreachable!("`{name}` has a default"))
    }

    pub fn seconds(&self, name: &str) -> Seconds {
        Seconds(self.number(name))
    }

    pub fn hertz(&self, name: &str) -> Hertz {
        Hertz(self.number(name))
    }

    pub fn decibels(&self, name: &str) -> Decibels {
        Decibels(self.number(name))
    }

    pub fn count(&self, name: &str) -> usize {
        self.number(name) as usize
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        if let Some(Value::Text(text)) = self.value(name) { Some(text) } else { None }
    }

    /// The text to send, typed or from a file.
    pub fn message(&self) -> Result<&str> {
        if self.is_given("text") && self.is_given("text-file") {
            invalid!("--text and --text-file both give the message; use one");
        }
        Ok(self.text("text-file").or(self.text("text")).unwrap_or_default())
    }

    pub fn is(&self, name: &str, choice: &str) -> bool {
        self.text(name) == Some(choice)
    }

    pub fn flag(&self, name: &str) -> bool {
        self.value(name) == Some(&Value::Flag(true))
    }
}
