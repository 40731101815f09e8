//! A profile once it is loaded.

use std::path::PathBuf;
use std::sync::Arc;

use super::{Kind, Limit, Parameter, Type, Value};

#[derive(Clone, Debug)]
pub(crate) struct Definition {
    pub name: String,
    pub kind: Kind,
    pub title: String,
    pub rule: String,
    /// Present when the rule is not, or not wholly, in force.
    pub status: Option<String>,
    pub about: String,
    pub parameters: Vec<Parameter>,
    pub limits: Vec<Limit>,
    /// The text of the file that the profile came from.
    pub source: String,
    /// That file, and those that it extends.
    pub files: Vec<PathBuf>,
}

/// A signal with its parameters and the limits that it is judged by. Cheap to clone.
///
/// ```
/// let profile = seatone::Profile::load("two-tone")?;
/// assert_eq!(profile.title(), "Radiotelephone alarm");
/// # Ok::<(), seatone::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Profile(Arc<Definition>);

impl Profile {
    pub(super) fn new(definition: Definition) -> Self {
        Self(Arc::new(definition))
    }

    /// The name that reports use.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// What the signal is, in a few words.
    pub fn title(&self) -> &str {
        &self.0.title
    }

    pub(crate) fn definition(&self) -> &Definition {
        &self.0
    }

    pub(crate) fn without_limit(&self, id: &str) -> Self {
        let mut definition = self.definition().clone();
        definition.limits.retain(|limit| limit.id != id);
        Self::new(definition)
    }

    pub(crate) fn kind(&self) -> Kind {
        self.0.kind
    }

    pub(crate) fn limit(&self, id: &str) -> Option<&Limit> {
        self.0.limits.iter().find(|limit| limit.id == id)
    }

    pub(crate) fn parameter(&self, name: &str) -> Option<&Parameter> {
        self.0.parameters.iter().find(|parameter| parameter.name == name)
    }

    /// The parameters that users can set.
    pub(crate) fn parameters(&self) -> impl Iterator<Item = &Parameter> {
        let no_emission = self.parameter("emission").is_some_and(|p| p.kind == Type::Choice(Vec::new()));
        self.0.parameters.iter().filter(move |p| !(no_emission && p.group == "Radio"))
    }

    /// What the signal should look like: the middle of a limit, or else a parameter's default.
    /// It tells a verifier what to look for, never what was found.
    pub(crate) fn nominal(&self, parameter: &str) -> f64 {
        let Some(parameter) = self.parameter(parameter) else { return 0.0 };
        let limit = parameter.check.as_deref().and_then(|id| self.limit(id));
        match (limit.map(|limit| (limit.min, limit.max)), &parameter.default) {
            (Some((Some(min), Some(max))), _) => (min + max) / 2.0,
            (_, Some(Value::Number(default))) => *default,
            _ => 0.0,
        }
    }
}
