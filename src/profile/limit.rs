//! One limit of a profile.

use super::Node;
use crate::error::Result;
use crate::units::{Unit, trimmed};

const REPLACING: &str = ", in place of ";

/// What names the section in a clause, however the rest is written: 80.221, M.1677, 37A.
fn section(clause: &str) -> Option<&str> {
    let mut words = clause.split([' ', '(', '-', ',']);
    words.find(|word| word.len() > 2 && word.contains(|c: char| c.is_ascii_digit()))
}

#[derive(Clone, Debug)]
pub struct Limit {
    pub id: String,
    pub clause: String,
    pub unit: Unit,
    pub min: Option<f64>,
    pub max: Option<f64>,
    /// The minimum for DSC calls that take the long dot pattern.
    pub long: Option<f64>,
    /// How far, in per cent, an element may lie from the median of them all.
    pub spread: Option<f64>,
    /// What a check on text expects to read.
    pub expect: Option<String>,
    pub note: Option<String>,
}

impl Limit {
    pub fn unbounded(id: &str, unit: Unit) -> Self {
        let (min, max, long, spread, expect, note) = Default::default();
        Self { id: id.into(), clause: String::new(), unit, min, max, long, spread, expect, note }
    }

    /// True for a check that counts faults of form and has no figure of its own.
    pub fn is_form(&self) -> bool {
        self.min.is_none() && self.max.is_none() && self.spread.is_none()
    }

    /// Limits are inclusive, also of the last bits of a value that was computed.
    pub fn admits(&self, value: f64) -> bool {
        let rounding = value.abs() * 1e-12;
        self.min.is_none_or(|min| value + rounding >= min) && self.max.is_none_or(|max| value - rounding <= max)
    }

    pub fn describe(&self) -> String {
        let range = self.unit.show_range(self.min, self.max);
        let even = self.spread.map(|spread| format!("even within {} %", trimmed(spread, 2)));
        match (&self.expect, even, self.long) {
            (Some(text), ..) if self.id == "first-element" => if text == "." { "a dot" } else { "a dash" }.into(),
            (Some(text), ..) => text.clone(),
            (_, Some(even), _) if self.min.is_none() && self.max.is_none() => even,
            (_, Some(even), _) => format!("{range}, {even}"),
            (.., Some(long)) => format!("{range} or {long}"),
            _ if self.id == "signal-found" => "present".into(),
            _ if self.is_form() => "no fault".into(),
            _ => range,
        }
    }

    /// Lays the keys of `node` over this limit. `owner` names the profile that does so.
    pub fn amend(&mut self, node: &Node, owner: &str) -> Result<()> {
        node.only(&["unit", "min", "max", "long", "spread", "expect", "clause", "note"])?;
        let multiple = node.multiple_of(self.unit)?;
        let before = self.clone();
        for entry in node.entries()? {
            match entry.key {
                "min" => self.min = Some(entry.quantity_in(self.unit, &multiple)?),
                "max" => self.max = Some(entry.quantity_in(self.unit, &multiple)?),
                "long" => self.long = Some(entry.quantity(self.unit)?),
                "spread" => self.spread = Some(entry.quantity(Unit::Percent)?),
                "expect" => self.expect = Some(entry.text()?.to_uppercase()),
                "clause" => self.clause = entry.text()?,
                "note" => self.note = Some(entry.text()?),
                _ => {}
            }
        }

        if self.clause.is_empty() {
            self.clause = owner.into();
        } else if self.figures() != before.figures() && node.get("clause").is_none() {
            self.clause = format!("{owner}{REPLACING}{}", self.clause);
        }
        self.check_consistent(node)
    }

    fn figures(&self) -> ([Option<f64>; 4], Option<&str>) {
        ([self.min, self.max, self.long, self.spread], self.expect.as_deref())
    }

    /// A report must not cite a rule for a figure that is not the rule's, as an edited copy of a profile would.
    /// `rules` are the built-in limits.
    pub fn disown_rule(&mut self, rules: &[&Self], owner: &str) {
        let cites = |rule: &&&Self| {
            self.clause == rule.clause || section(&rule.clause).is_some_and(|own| self.clause.contains(own))
        };
        let same_check = rules.iter().filter(|rule| rule.id == self.id);
        let has_exact = same_check.clone().any(|rule| rule.clause == self.clause);
        let mut cited = same_check.filter(|rule| !has_exact || rule.clause == self.clause);
        let is_the_rules = cited.any(|rule| cites(&rule) && rule.figures() == self.figures());
        if rules.iter().any(|rule| cites(&rule))
            && !is_the_rules
            && !self.is_form_only()
            && !self.clause.contains(REPLACING)
        {
            self.clause = format!("{owner}{REPLACING}{}", self.clause);
        }
    }

    fn is_form_only(&self) -> bool {
        self.is_form() && self.expect.is_none()
    }

    fn check_consistent(&self, node: &Node) -> Result<()> {
        let at = node.get("min").or(node.get("max")).unwrap_or(*node);
        let signed = matches!(self.id.as_str(), "carrier-offset" | "range-error" | "emission-mask");
        match (self.min, self.max) {
            (Some(min), Some(max)) if min > max => Err(at.error(format!(
                "nothing can meet `{}`: its min, {}, is above its max, {}; swap them or set both",
                self.id,
                self.unit.show(min),
                self.unit.show(max)
            ))),
            _ if !signed && [self.min, self.max, self.spread].iter().flatten().any(|&bound| bound < 0.0) => {
                Err(at.error(format!("`{}` is never negative; give limits of 0 or more", self.id)))
            }
            _ => Ok(()),
        }
    }
}
