//! SigMF: raw I and Q in one file, described by JSON in another.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::{Encoding, Format};
use crate::error::{Error, Result};
use crate::text;
use crate::units::Hertz;

pub struct Pair {
    pub meta: PathBuf,
    pub data: PathBuf,
}

impl Pair {
    /// The pair that a name ending in `.sigmf`, `.sigmf-meta` or `.sigmf-data` stands for.
    pub fn of(path: &Path) -> Option<Self> {
        let extension = path.extension()?.to_str()?.to_lowercase();
        ["sigmf", "sigmf-meta", "sigmf-data"]
            .contains(&extension.as_str())
            .then(|| Self { meta: path.with_extension("sigmf-meta"), data: path.with_extension("sigmf-data") })
    }

    /// The sample encoding and rate that the metadata states.
    pub fn read(&self) -> Result<(Encoding, f64)> {
        let wrong = |what: &str| Error::Unreadable(format!("{}: {what}", self.meta.display()));
        let meta: Value = serde_json::from_str(&text::read(&self.meta)?)
            .map_err(|error| wrong(&format!("{error}; SigMF metadata is JSON")))?;
        let global = &meta["global"];
        let rate = global["core:sample_rate"].as_f64().ok_or_else(|| wrong("core:sample_rate is missing; add it"))?;
        let datatype = global["core:datatype"].as_str().unwrap_or("(missing)");
        let encoding = datatype.strip_prefix('c').and_then(|real| Encoding::named(&real.replacen('i', "s", 1)));
        match encoding.filter(|_| global["core:num_channels"].as_u64().unwrap_or(1) == 1) {
            Some(encoding) => Ok((encoding, rate)),
            None => {
                Err(wrong(&format!("seatone reads one channel of complex samples, such as cf32_le, not {datatype}")))
            }
        }
    }
}

/// `captures` gives the first sample at each centre frequency.
pub fn metadata(format: Format, rate: u32, description: &str, captures: &[(u64, Hertz)]) -> String {
    let captures: Vec<Value> = captures
        .iter()
        .map(|(start, centre)| json!({"core:sample_start": start, "core:frequency": centre.0}))
        .collect();
    let global = json!({
        "core:datatype": if format == Format::F32 { "cf32_le" } else { "ci16_le" },
        "core:description": description,
        "core:recorder": "seatone",
        "core:sample_rate": rate,
        "core:version": "1.2.0",
    });
    format!("{:#}\n", json!({"annotations": [], "captures": captures, "global": global}))
}
