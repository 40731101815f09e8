//! Reads the tables as profiles are read. Serde would be shorter, but its code for them is a twentieth of seatone's build.

use super::{Bandwidth, Beacon, Channel, Frequencies, Kinds, Mask, Phase, Span, Tables, Tolerance};
use crate::error::Result;
use crate::profile::{Document, Kind, Node};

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

pub fn tables(source: &str) -> Result<Tables> {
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
