//! A TOML file whose every value knows its line, so that errors can point at it.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::text;
use crate::units::Unit;

pub struct Document<'a> {
    file: String,
    source: &'a str,
    root: DeValue<'a>,
}

/// One key and its value.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    document: &'a Document<'a>,
    pub key: &'a str,
    offset: usize,
    value: &'a DeValue<'a>,
}

impl<'a> Document<'a> {
    pub fn parse(file: &str, source: &'a str) -> Result<Self> {
        let root = DeTable::parse(source).map_err(|error| Error::Syntax {
            file: file.into(),
            line: text::line_at(source.as_bytes(), error.span().map_or(0, |span| span.start)),
            message: format!("{}; text and values with units need straight \"quotes\"", error.message()),
        })?;
        Ok(Self { file: file.into(), source, root: DeValue::Table(root.into_inner()) })
    }

    pub fn root(&'a self) -> Node<'a> {
        Node { document: self, key: "", offset: 0, value: &self.root }
    }
}

impl<'a> Node<'a> {
    pub fn error(&self, message: impl Into<String>) -> Error {
        let line = text::line_at(self.document.source.as_bytes(), self.offset);
        Error::Syntax { file: self.document.file.clone(), line, message: message.into() }
    }

    fn child(&self, key: &'a str, offset: usize, value: &'a Spanned<DeValue<'a>>) -> Self {
        Self { document: self.document, key, offset, value: value.get_ref() }
    }

    pub fn is_table(&self) -> bool {
        self.value.is_table()
    }

    /// The table's keys, in the order of the file.
    pub fn entries(&self) -> Result<Vec<Self>> {
        let table = self.value.as_table().ok_or_else(|| {
            self.error(format!("`{}` must be a table; write it as a [heading] with keys below", self.key))
        })?;
        let mut entries: Vec<_> =
            table.iter().map(|(key, value)| self.child(key.get_ref(), key.span().start, value)).collect();
        entries.sort_by_key(|entry| entry.offset);
        Ok(entries)
    }

    pub fn items(&self) -> Result<Vec<Self>> {
        let array = self.value.as_array();
        let array = array.ok_or_else(|| self.error(format!("`{}` must be a list in [brackets]", self.key)))?;
        Ok(array.iter().map(|item| self.child(self.key, item.span().start, item)).collect())
    }

    pub fn get(&self, key: &str) -> Option<Self> {
        self.entries().ok()?.into_iter().find(|entry| entry.key == key)
    }

    pub fn require(&self, key: &str) -> Result<Self> {
        self.get(key).ok_or_else(|| self.error(format!("`{key}` is missing here; add it")))
    }

    /// Refuses any key that is not `known`.
    pub fn only(&self, known: &[&str]) -> Result<()> {
        match self.entries()?.into_iter().find(|entry| !known.contains(&entry.key)) {
            Some(stray) => {
                Err(stray.error(format!("unknown key `{}`; {}", stray.key, text::suggest(stray.key, known))))
            }
            None => Ok(()),
        }
    }

    /// Refuses a file of a later format than this release reads. No `format` key means 1.
    pub fn check_format(&self, newest: u32) -> Result<()> {
        let Some(node) = self.get("format") else { return Ok(()) };
        match node.quantity(Unit::Count)? {
            format if (1.0..=newest.into()).contains(&format) => Ok(()),
            format => Err(node.error(format!(
                "this file has format {format}, and this seatone reads format {newest}; upgrade seatone"
            ))),
        }
    }

    /// A string, number or boolean, as it would be typed on the command line.
    pub fn text(&self) -> Result<String> {
        match self.value {
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(number) if number.radix() == 10 => Ok(number.as_str().into()),
            DeValue::Float(number) => Ok(number.as_str().into()),
            DeValue::Boolean(flag) => Ok(flag.to_string()),
            _ => Err(self.error(format!("`{}` must be a decimal number or text in quotes", self.key))),
        }
    }

    pub fn texts(&self) -> Result<Vec<String>> {
        self.items()?.iter().map(Self::text).collect()
    }

    pub fn quantity(&self, unit: Unit) -> Result<f64> {
        self.quantity_in(unit, unit.name())
    }

    /// Like [`Node::quantity`], with a bare number taken in `multiple`, such as `ms`.
    pub fn quantity_in(&self, unit: Unit, multiple: &str) -> Result<f64> {
        let text = self.text()?;
        let bare = multiple != unit.name() && text.trim().parse::<f64>().is_ok();
        let typed = if bare { format!("{text} {multiple}") } else { text.clone() };
        unit.parse(&typed).map_err(|why| self.error(format!("{} = \"{text}\" {why}", self.key)))
    }

    /// The table's `unit` key, which must be `unit` or a multiple of it.
    pub fn multiple_of(&self, unit: Unit) -> Result<String> {
        let Some(node) = self.get("unit") else { return Ok(unit.name().into()) };
        let name = node.text()?;
        if name == unit.name() || unit.parse(&format!("1 {name}")).is_ok() {
            return Ok(name);
        }
        Err(node.error(format!("`{name}` is the wrong unit for `{}`; use \"{}\"", self.key, unit.name())))
    }

    /// The table's `unit` key, if it names one.
    pub fn declared_unit(&self) -> Option<Unit> {
        let name = self.get("unit")?.text().ok()?;
        Unit::ALL.into_iter().find(|unit| unit.name() == name)
    }
}
