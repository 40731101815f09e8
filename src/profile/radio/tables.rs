//! The rows of the tables, read as profiles are. Serde would be shorter, but its code for them slows the build.

use crate::error::Result;
use crate::profile::{Document, Kind, Node};

pub struct Tables {
    pub(super) frequencies: Vec<Frequencies>,
    pub(super) tolerances: Vec<Tolerance>,
    pub(super) phase: Phase,
    pub(super) bandwidths: Vec<Bandwidth>,
    pub(super) beacon: Beacon,
}

pub struct Beacon {
    pub(super) channels: Vec<Channel>,
    pub(super) mask: Vec<(f64, f64)>,
    pub(super) bursts_for_stability: usize,
}

/// Of a 406 MHz beacon. Tolerances are in hertz.
pub struct Channel {
    pub(super) khz: f64,
    pub(super) setting: Option<f64>,
    pub(super) ageing: (f64, f64),
}

/// The kinds that a row is for; none stands for all.
pub struct Kinds(pub(super) Vec<Kind>);

/// In kilohertz.
pub struct Span(pub(super) (f64, f64));

pub struct Frequencies {
    pub(super) kinds: Kinds,
    pub(super) khz: Vec<f64>,
}

pub struct Tolerance {
    pub(super) kinds: Kinds,
    pub(super) khz: Span,
    pub(super) hz: f64,
    pub(super) ppm: f64,
    pub(super) clause: String,
}

pub struct Phase {
    pub(super) kinds: Kinds,
    pub(super) khz: Span,
    pub(super) least_deviation: f64,
}

pub struct Mask {
    pub clause: String,
    /// Offsets in bandwidths, and the dB beyond each.
    pub(super) steps: Vec<(f64, f64)>,
    pub(super) far: Option<(f64, f64)>,
}

pub struct Bandwidth {
    pub(super) kinds: Kinds,
    pub(super) classes: Vec<String>,
    pub hz: f64,
    /// Hertz from the carrier up to its middle; `None` if that lies on the signal.
    pub above: Option<f64>,
    pub(super) mask: Mask,
    pub note: Option<String>,
}

fn number(node: &Node) -> Result<f64> {
    node.text()?.parse().map_err(|_| node.error("a number is due"))
}

fn pair(node: &Node) -> Result<(f64, f64)> {
    match &node.items()?[..] {
        [first, second] => Ok((number(first)?, number(second)?)),
        _ => Err(node.error("two numbers are due")),
    }
}

fn optional<T>(row: &Node, key: &str, read: fn(&Node) -> Result<T>) -> Result<Option<T>> {
    row.get(key).as_ref().map(read).transpose()
}

/// Empty if there is no such key.
fn list<T>(row: &Node, key: &str, read: &dyn Fn(&Node) -> Result<T>) -> Result<Vec<T>> {
    let mut all = Vec::new();
    for item in row.get(key).map_or(Ok(Vec::new()), |list| list.items())? {
        all.push(read(&item)?);
    }
    Ok(all)
}

fn kinds(row: &Node) -> Result<Kinds> {
    let kind = |node: &Node| {
        let name = node.text()?;
        Kind::NAMES.iter().find(|known| known.0 == name).map(|known| known.1).ok_or_else(|| node.error("no such kind"))
    };
    list(row, "kinds", &kind).map(Kinds)
}

fn tolerance(row: &Node) -> Result<Tolerance> {
    Ok(Tolerance {
        kinds: kinds(row)?,
        khz: Span(pair(&row.require("khz")?)?),
        hz: optional(row, "hz", number)?.unwrap_or(0.0),
        ppm: optional(row, "ppm", number)?.unwrap_or(0.0),
        clause: row.require("clause")?.text()?,
    })
}

fn bandwidth(row: &Node, masks: &Node) -> Result<Bandwidth> {
    let mask = masks.require(&row.require("mask")?.text()?)?;
    let (clause, steps) = (mask.require("clause")?.text()?, list(&mask, "steps", &pair)?);
    Ok(Bandwidth {
        kinds: kinds(row)?,
        classes: row.require("classes")?.texts()?,
        hz: number(&row.require("hz")?)?,
        above: optional(row, "above", number)?,
        mask: Mask { clause, steps, far: optional(&mask, "far", pair)? },
        note: optional(row, "note", |note| note.text())?,
    })
}

fn channel(row: &Node) -> Result<Channel> {
    let (khz, ageing) = (number(&row.require("khz")?)?, pair(&row.require("ageing")?)?);
    Ok(Channel { khz, setting: optional(row, "setting", number)?, ageing })
}

pub fn read(source: &str) -> Result<Tables> {
    let document = Document::parse("common/radio.toml", source)?;
    let root = document.root();
    let (phase, masks, beacon) = (root.require("phase")?, root.require("masks")?, root.require("beacon")?);
    let frequencies = |row: &Node| Ok(Frequencies { kinds: kinds(row)?, khz: list(row, "khz", &number)? });
    Ok(Tables {
        frequencies: list(&root, "frequencies", &frequencies)?,
        tolerances: list(&root, "tolerances", &tolerance)?,
        phase: Phase {
            kinds: kinds(&phase)?,
            khz: Span(pair(&phase.require("khz")?)?),
            least_deviation: number(&phase.require("least_deviation")?)?,
        },
        bandwidths: list(&root, "bandwidths", &|row| bandwidth(row, &masks))?,
        beacon: Beacon {
            channels: list(&beacon, "channels", &channel)?,
            mask: list(&beacon, "mask", &pair)?,
            bursts_for_stability: number(&beacon.require("bursts_for_stability")?)? as usize,
        },
    })
}
