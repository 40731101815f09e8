//! Profiles: a kind of signal, its parameters with defaults, and its limits with their clauses.

pub(crate) mod builtin;
mod definition;
mod document;
mod kind;
mod limit;
mod load;
mod parameter;
pub(crate) mod radio;
mod reader;
mod settings;

pub use definition::Profile;
pub(crate) use document::{Document, Node};
pub(crate) use kind::Kind;
pub(crate) use limit::Limit;
pub(crate) use parameter::{Parameter, Type, Value};
pub(crate) use settings::Settings;
