//! From the tables of a TOML file to a validated definition.

use std::sync::LazyLock;

use super::definition::Definition;
use super::{Document, Kind, Limit, Node, Parameter, Profile, Type, Value};
use crate::error::Result;
use crate::text;
use crate::units::Unit;

const FORMAT: u32 = 1;
const KEYS: [&str; 10] =
    ["format", "name", "extends", "kind", "title", "rule", "status", "about", "parameters", "limits"];
/// Checks added since the first release. A user's whole copy of an older profile cannot list them, so it inherits them.
const ADDED_CHECKS: [&str; 9] = [
    "stray-sounds",
    "harmonics",
    "continuity",
    "emission-mask",
    "carrier-suppression",
    "carrier-power",
    "cycle",
    "block-duration",
    "control-duration",
];
/// And those that were added to some kinds, while others had them.
const ADDED_TO_KINDS: [(Kind, &str); 4] = [
    (Kind::Nbdp, "carrier-offset"),
    (Kind::Navtex, "carrier-offset"),
    (Kind::TwoTone, "deviation"),
    (Kind::NavWarning, "deviation"),
];

/// The parameters that every kind has.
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

/// The built-in profiles define which parameters and checks each kind has; a user's file only sets them.
pub struct Reader<'a> {
    /// Gives those of a kind.
    pub known: &'a dyn Fn(Kind) -> Vec<&'static Profile>,
    pub trusted: bool,
}

impl Reader<'_> {
    pub fn read(
        &self,
        name: &str,
        source: &str,
        root: &Node,
        parent: impl Fn(&Node) -> Result<Profile>,
    ) -> Result<Definition> {
        root.check_format(FORMAT)?;
        let mut profile = match (root.get("extends"), root.get("kind")) {
            (Some(_), Some(kind)) => return Err(kind.error("`extends` already sets the kind; remove `kind`")),
            (Some(extends), None) => parent(&extends)?.definition().clone(),
            (None, Some(kind)) => self.blank(&kind)?,
            (None, None) => {
                root.only(&KEYS)?;
                return Err(root.error("this is not a profile; start it with a line such as extends = \"two-tone\""));
            }
        };
        if let Some(stray) = profile.parameters.iter().filter(|p| p.name != "format").find_map(|p| root.get(&p.name)) {
            return Err(stray.error(format!("`{}` is a parameter; put it under [parameters]", stray.key)));
        }
        root.only(&KEYS)?;
        profile.source = source.into();
        profile.name = root.get("name").map_or(Ok(name.into()), |node| node.text())?;
        for entry in root.entries()? {
            match entry.key {
                "title" => profile.title = entry.text()?,
                "rule" => profile.rule = entry.text()?,
                "status" => profile.status = Some(entry.text()?),
                "about" => profile.about = entry.text()?,
                "parameters" => self.read_parameters(&entry, &mut profile)?,
                "limits" => self.read_limits(&entry, &mut profile)?,
                _ => {}
            }
        }
        if profile.limits.iter().all(|limit| limit.id == "signal-found") {
            return Err(root.error("a profile with no limits would pass anything; add [limits], or use `extends`"));
        }
        for added in self.inherited(profile.kind) {
            if !profile.limits.iter().any(|limit| limit.id == added.id) {
                profile.limits.push(added.clone());
            }
        }
        check_defaults(root, &profile)?;
        Ok(profile)
    }

    fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &Profile> {
        (self.known)(kind).into_iter()
    }

    /// The limits that bind a user's profile whether it names them or not.
    fn inherited(&self, kind: Kind) -> impl Iterator<Item = &Limit> {
        let first = self.of_kind(kind).next().filter(|_| !self.trusted);
        let limits = first.into_iter().flat_map(|profile| &profile.definition().limits);
        limits.filter(move |limit| {
            ADDED_CHECKS.contains(&limit.id.as_str()) || ADDED_TO_KINDS.contains(&(kind, &limit.id))
        })
    }

    /// A kind's parameters, with none of its limits but `signal-found`.
    fn blank(&self, node: &Node) -> Result<Definition> {
        let name = node.text()?;
        let Some(&(title, kind)) = Kind::NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(&name)) else {
            let hint = text::suggest(&name, Kind::NAMES.map(|(known, _)| known));
            return Err(node.error(format!("unknown kind `{name}`; {hint}")));
        };
        let parameters = match self.of_kind(kind).next() {
            Some(first) => first.definition().parameters.clone(),
            None => COMMON.clone(),
        };
        let limits = vec![Limit { clause: "seatone".into(), ..Limit::unbounded("signal-found", Unit::Count) }];
        let (name, rule, status, about, source, files) = Default::default();
        Ok(Definition { name, kind, title: title.into(), rule, status, about, parameters, limits, source, files })
    }

    fn read_parameters(&self, table: &Node, profile: &mut Definition) -> Result<()> {
        for entry in table.entries()? {
            match profile.parameters.iter_mut().find(|parameter| parameter.name == entry.key) {
                Some(parameter) => {
                    if !self.trusted
                        && parameter.kind == Type::File
                        && !(entry.is_table() && entry.get("default").is_none())
                    {
                        return Err(entry.error("a profile holds its text itself; use `text` instead"));
                    }
                    parameter.amend(&entry, self.trusted)?;
                }
                None if self.trusted => profile.parameters.push(Parameter::declare(&entry)?),
                None => {
                    let hint = text::suggest(entry.key, profile.parameters.iter().map(|p| &p.name));
                    return Err(entry.error(format!("unknown parameter `{}`; {hint}", entry.key)));
                }
            }
        }
        profile.parameters.sort_by_key(|parameter| parameter.group != "Signal");
        Ok(())
    }

    fn read_limits(&self, table: &Node, profile: &mut Definition) -> Result<()> {
        let known: Vec<&Limit> = self.of_kind(profile.kind).flat_map(|profile| &profile.definition().limits).collect();
        for entry in table.entries()? {
            let model = known.iter().find(|limit| limit.id == entry.key);
            if model.is_none() && !self.trusted {
                let mut ids: Vec<&str> = known.iter().map(|limit| limit.id.as_str()).collect();
                ids.sort_unstable();
                ids.dedup();
                return Err(entry.error(format!("unknown check `{}`; {}", entry.key, text::suggest(entry.key, ids))));
            }
            let at = profile.limits.iter().position(|limit| limit.id == entry.key).unwrap_or_else(|| {
                let unit = model.map(|limit| limit.unit).or(entry.declared_unit()).unwrap_or(Unit::Count);
                let inherited = self.inherited(profile.kind).find(|limit| limit.id == entry.key);
                profile.limits.push(inherited.cloned().unwrap_or_else(|| Limit::unbounded(entry.key, unit)));
                profile.limits.len() - 1
            });
            let limit = &mut profile.limits[at];
            limit.amend(&entry, &profile.name)?;
            if !self.trusted {
                limit.disown_rule(&known, &profile.name);
            }
            let wrong = match model {
                Some(model) if model.is_form() && !limit.is_form() => "takes no min, max or spread; remove them",
                Some(model) if !model.is_form() && limit.is_form() => "needs a min or a max; add one",
                Some(model) if model.expect.is_some() && limit.expect.is_none() => "needs `expect`; add it",
                Some(model) if model.expect.is_none() && limit.expect.is_some() => "takes no `expect`; remove it",
                _ => continue,
            };
            return Err(entry.error(format!("`{}` {wrong}", entry.key)));
        }
        Ok(())
    }
}

/// A file that sets both a default and its limit must not make them contradict each other.
/// A file that only moves a limit is still of use to `verify`, and one that only moves a default, for faults.
fn check_defaults(root: &Node, profile: &Definition) -> Result<()> {
    let stated = |table: &str, key: &str| root.get(table).and_then(|table| table.get(key));
    for parameter in &profile.parameters {
        let limit = profile.limits.iter().find(|limit| Some(&limit.id) == parameter.check.as_ref());
        if let (Some(limit), Some(value @ Value::Number(number))) = (limit, &parameter.default)
            && let (Some(node), Some(_)) = (stated("parameters", &parameter.name), stated("limits", &limit.id))
            && !limit.admits(number.abs())
        {
            return Err(node.error(format!(
                "the default {} of `{}` contradicts its limit `{}`, {}; change one of them",
                parameter.show(value),
                parameter.name,
                limit.id,
                limit.describe()
            )));
        }
    }
    Ok(())
}
