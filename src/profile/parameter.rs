//! One parameter of a profile, and the values that it takes.

use super::Node;
use crate::error::Result;
use crate::text;
use crate::units::Unit;

#[derive(Clone, Debug, PartialEq)]
pub enum Type {
    Number(Unit),
    Choice(Vec<String>),
    Text,
    /// The path of a text file.
    File,
    Flag,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    Number(f64),
    Text(String),
    Flag(bool),
}

#[derive(Clone, Debug)]
pub struct Parameter {
    pub name: String,
    /// Its heading in help.
    pub group: String,
    pub help: String,
    pub kind: Type,
    pub default: Option<Value>,
    /// What can be built at all, whatever the rule says. With no `min`, a number must be above zero.
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// The limit that applies directly to this value.
    pub check: Option<String>,
    /// Every choice that can be built, of which a profile may offer some.
    known: Vec<String>,
}

impl Parameter {
    /// A new parameter, as only a built-in profile can declare one.
    pub fn declare(node: &Node) -> Result<Self> {
        let text = |key: &str| node.get(key).map(|value| value.text()).transpose();
        let kind = match (node.declared_unit(), text("unit")?.as_deref()) {
            (Some(unit), _) => Type::Number(unit),
            (_, Some("text")) => Type::Text,
            (_, Some("file")) => Type::File,
            (_, Some("flag")) => Type::Flag,
            _ => Type::Choice(node.require("choices")?.texts()?),
        };
        let bound = |key: &str| match (&kind, node.get(key)) {
            (Type::Number(unit), Some(value)) => value.quantity(*unit).map(Some),
            _ => Ok(None),
        };
        let mut parameter = Self {
            name: node.key.into(),
            group: text("group")?.unwrap_or("Signal".into()),
            help: String::new(),
            default: None,
            min: bound("min")?,
            max: bound("max")?,
            check: text("check")?,
            known: Vec::new(),
            kind,
        };
        parameter.amend(node, true)?;
        Ok(parameter)
    }

    /// Takes a new default, as `name = value`, or the keys of a table. Only a `trusted` file widens anything.
    pub fn amend(&mut self, node: &Node, trusted: bool) -> Result<()> {
        if !node.is_table() {
            return self.set_default(node, &node.text()?);
        }
        node.only(&["default", "help", "unit", "choices", "min", "max", "check", "group"])?;
        let unit = if let Type::Number(unit) = self.kind { Some(unit) } else { None };
        let multiple = unit.map(|unit| node.multiple_of(unit)).transpose()?.unwrap_or_default();
        for entry in node.entries()? {
            match (entry.key, unit, &mut self.kind) {
                ("help", ..) => self.help = entry.text()?,
                ("group", ..) => self.group = entry.text()?,
                ("check", ..) if Some(entry.text()?) != self.check => {
                    return Err(entry.error("a parameter's `check` cannot be changed; remove this line"));
                }
                ("choices", _, Type::Choice(choices)) => {
                    let wanted = entry.texts()?;
                    if trusted {
                        self.known.extend_from_slice(&wanted);
                    } else if let Some(stray) = wanted.iter().find(|choice| !self.known.contains(choice)) {
                        return Err(
                            entry.error(format!("unknown choice `{stray}`; {}", text::suggest(stray, &*choices)))
                        );
                    }
                    *choices = wanted;
                }
                ("min", Some(unit), _) => {
                    let min = entry.quantity_in(unit, &multiple)?;
                    if self.min.map_or(min > 0.0, |old| min > old) {
                        self.min = Some(min);
                    }
                }
                ("max", Some(unit), _) => {
                    self.max = Some(entry.quantity_in(unit, &multiple)?.min(self.max.unwrap_or(f64::MAX)));
                }
                ("min" | "max" | "choices", ..) => {
                    return Err(entry.error(format!("`{}` takes no `{}`; remove it", self.name, entry.key)));
                }
                _ => {}
            }
        }
        match (node.get("default"), unit) {
            (Some(default), Some(unit)) if multiple != unit.name() => {
                self.set_default(&default, &format!("{} {}", default.quantity_in(unit, &multiple)?, unit.name()))
            }
            (Some(default), _) => self.set_default(&default, &default.text()?),
            (None, _) => Ok(()),
        }
    }

    fn set_default(&mut self, node: &Node, text: &str) -> Result<()> {
        let value = self.parse(text).map_err(|why| node.error(format!("{} = \"{text}\" {why}", self.name)))?;
        self.default = Some(value);
        Ok(())
    }

    /// The error completes a sentence about `text`.
    pub fn parse(&self, text: &str) -> Result<Value, String> {
        match &self.kind {
            Type::Number(unit) => self.parse_number(*unit, text).map(Value::Number),
            Type::Choice(choices) => choices
                .iter()
                .find(|choice| choice.eq_ignore_ascii_case(text.trim()))
                .map(|choice| Value::Text(choice.clone()))
                .ok_or_else(|| format!("is not a choice here; {}", text::suggest(text, choices))),
            Type::Text | Type::File => Ok(Value::Text(text.into())),
            Type::Flag => text.parse().map(Value::Flag).map_err(|_| "must be true or false".into()),
        }
    }

    fn parse_number(&self, unit: Unit, text: &str) -> Result<f64, String> {
        let mut value = unit.parse(text)?;
        // Modulation is as often given as a factor, 0.85, as in per cent.
        if unit == Unit::Percent && value <= 2.0 && !text.contains('%') {
            value = (value * 1e11).round() / 1e9;
        }
        if self.min.is_none() && value <= 0.0 {
            return Err("must be more than zero".into());
        }
        if self.min.is_some_and(|min| value < min) || self.max.is_some_and(|max| value > max) {
            let (min, max) = if self.min.is_some_and(|min| value < min) { (self.min, None) } else { (None, self.max) };
            return Err(format!("is out of range; it must be {}", unit.show_range(min, max)));
        }
        Ok(value)
    }

    pub fn show(&self, value: &Value) -> String {
        match (value, &self.kind) {
            (Value::Number(number), Type::Number(unit)) => unit.show(*number),
            (Value::Number(number), _) => number.to_string(),
            (Value::Text(text), _) => text.clone(),
            (Value::Flag(flag), _) => flag.to_string(),
        }
    }
}
