//! The manifest file. Saving changes only the entries that were put, so comments and order survive.

use std::fs::File;
use std::path::{Path, PathBuf};

use toml_edit::{Array, ArrayOfTables, DocumentMut, Item, Table, value};

use super::sketch::{Quantity, Signal, Sketch};
use crate::error::{Error, Result, invalid};
use crate::output::{Existing, NewFile};
use crate::profile::{Document, Node};
use crate::report::Verdict;
use crate::text;
use crate::units::Unit;

const FORMAT: u32 = 1;
/// An entry with more transmissions keeps its hash alone.
const MOST_SIGNALS: usize = 20;
const VERDICTS: [(&str, Verdict); 3] =
    [("pass", Verdict::Pass), ("inconclusive", Verdict::Inconclusive), ("fail", Verdict::Fail)];

#[derive(Clone, Debug)]
pub struct Entry {
    /// Relative to the manifest, as are paths in `args`.
    pub file: String,
    pub args: Vec<String>,
    pub sha256: String,
    /// Whether the audio is kept. Where a manifest does not say, it is kept if it is there.
    pub is_stored: Option<bool>,
    /// `None` means pass.
    pub verdict: Option<Verdict>,
    /// Lets a change be explained when no file is stored.
    pub sketch: Option<Sketch>,
}

pub struct Manifest {
    pub path: PathBuf,
    document: DocumentMut,
    pub entries: Vec<Entry>,
    /// Keeps two commands, as under `make -j`, from each saving over the other's entry.
    _lock: Option<File>,
}

/// What stands for a folder in a lock. Windows cannot lock the folder itself.
fn lockable(folder: &Path) -> Option<File> {
    if cfg!(unix) {
        return File::open(folder).ok();
    }
    let name = crc32fast::hash(folder.canonicalize().ok()?.as_os_str().as_encoded_bytes());
    File::create(std::env::temp_dir().join(format!("seatone-{name:08x}.lock"))).ok()
}

impl Manifest {
    pub fn open(path: &Path) -> Result<Self> {
        if !path.exists() {
            invalid!("there is no manifest {}; make it with `seatone golden add FILE -- PROFILE`", path.display());
        }
        Self::open_or_new(path)
    }

    pub fn open_or_new(path: &Path) -> Result<Self> {
        let lock = lockable(&Path::new(".").join(path.parent().unwrap_or(path))).filter(|file| file.lock().is_ok());
        let source = if path.exists() { text::read(path)? } else { format!("format = {FORMAT}\n") };
        let spanned = Document::parse(&path.display().to_string(), &source)?;
        let root = spanned.root();
        root.check_format(FORMAT)?;
        root.only(&["format", "golden"])?;
        let mut entries: Vec<Entry> = Vec::new();
        for node in root.get("golden").map_or(Ok(Vec::new()), |list| list.items())? {
            let entry = read_entry(&node)?;
            if entries.iter().any(|earlier| earlier.file == entry.file) {
                return Err(node.error(format!("{} is listed twice; remove one entry", entry.file)));
            }
            entries.push(entry);
        }
        let document = source.parse().map_err(|error: toml_edit::TomlError| root.error(error.message()))?;
        Ok(Self { path: path.into(), document, entries, _lock: lock })
    }

    pub fn folder(&self) -> &Path {
        self.path.parent().unwrap_or(Path::new(""))
    }

    /// Adds an entry, or replaces the one for the same file.
    pub fn put(&mut self, entry: Entry) {
        self.document.entry("format").or_insert(value(i64::from(FORMAT)));
        let old = self.document.remove("golden").and_then(|item| item.into_array_of_tables().ok());
        let mut tables = old.unwrap_or_default();
        let at = self.entries.iter().position(|old| old.file == entry.file).unwrap_or(self.entries.len());
        if at == tables.len() {
            tables.push(Table::new());
        }
        tables.get_mut(at).into_iter().for_each(|table| write_entry(&entry, table));
        self.document.insert("golden", Item::ArrayOfTables(tables));
        self.entries.splice(at..(at + 1).min(self.entries.len()), [entry]);
    }

    pub fn remove(&mut self, file: &str) {
        let Some(at) = self.entries.iter().position(|entry| entry.file == file) else { return };
        let old = self.document.remove("golden").and_then(|item| item.into_array_of_tables().ok());
        let mut tables = old.unwrap_or_default();
        tables.remove(at);
        self.entries.remove(at);
        self.document.insert("golden", Item::ArrayOfTables(tables));
    }

    /// Writes the manifest in full, calls `first`, and only then puts the manifest in place.
    pub fn save(&self, first: impl FnOnce() -> Result<(), Error>) -> Result<()> {
        let mut file = NewFile::create(&self.path, Existing::Replace)?;
        file.fill(self.document.to_string().as_bytes())?;
        first()?;
        file.commit()
    }
}

fn read_entry(node: &Node) -> Result<Entry> {
    node.only(&["file", "args", "sha256", "stored", "verdict", "rate", "layout", "seconds", "signal"])?;
    let hash = node.require("sha256")?;
    let sha256 = hash.text()?.trim().to_lowercase();
    if sha256.len() != 64 || !sha256.bytes().all(|byte| byte.is_ascii_hexdigit()) {
        return Err(hash.error("a SHA-256 is 64 hexadecimal digits; restore the line, or add the entry again"));
    }
    let verdict = |node: Node| {
        let name = node.text()?;
        let known = VERDICTS.iter().find(|(known, _)| known.eq_ignore_ascii_case(&name));
        known
            .map(|&(_, verdict)| verdict)
            .ok_or_else(|| node.error(format!("unknown verdict; {}", text::suggest(&name, VERDICTS.map(|v| v.0)))))
    };
    let flag = |node: Node| node.text()?.to_lowercase().parse().map_err(|_| node.error("`stored` is true or false"));
    let sketch = |rate: Node| {
        Ok(Sketch {
            rate: rate.quantity(Unit::Hertz)? as u32,
            layout: node.require("layout")?.text()?,
            seconds: node.require("seconds")?.quantity(Unit::Seconds)?,
            signals: node
                .get("signal")
                .map_or(Ok(Vec::new()), |list| list.items())?
                .iter()
                .map(read_signal)
                .collect::<Result<_>>()?,
        })
    };
    Ok(Entry {
        file: node.require("file")?.text()?.replace('\\', "/"),
        args: node.require("args")?.texts()?,
        sha256,
        is_stored: node.get("stored").map(flag).transpose()?,
        verdict: node.get("verdict").map(verdict).transpose()?,
        sketch: node.get("rate").map(sketch).transpose()?,
    })
}

fn read_signal(node: &Node) -> Result<Signal> {
    let range = |entry: Node| match &entry.items()?[..] {
        // Only the new measurement's unit is ever shown.
        [min, max] => Ok(Quantity {
            id: entry.key.into(),
            unit: Unit::Ratio,
            min: min.quantity(Unit::Ratio)?,
            max: max.quantity(Unit::Ratio)?,
            points: Vec::new(),
        }),
        _ => Err(entry.error("a range is two numbers; run `seatone golden add --force` for this file")),
    };
    let is_range = |entry: &Node| !["profile", "start", "end", "elements", "text"].contains(&entry.key);
    Ok(Signal {
        profile: node.require("profile")?.text()?,
        start: node.require("start")?.quantity(Unit::Seconds)?,
        end: node.require("end")?.quantity(Unit::Seconds)?,
        elements: node.require("elements")?.quantity(Unit::Count)? as usize,
        text: node.get("text").map(|text| text.text()).transpose()?,
        quantities: node.entries()?.into_iter().filter(is_range).map(range).collect::<Result<_>>()?,
    })
}

fn write_entry(entry: &Entry, table: &mut Table) {
    // Enough digits for any comparison, and few enough to read.
    let short = |number: f64| format!("{number:.7e}").parse().unwrap_or(number);
    let mut set = |key: &str, mut new: Item| {
        if let (Some(old), Some(new)) = (table.get(key).and_then(Item::as_value), new.as_value_mut()) {
            *new.decor_mut() = old.decor().clone();
        }
        table[key] = new;
    };
    set("file", value(&entry.file));
    set("args", value(Array::from_iter(&entry.args)));
    set("sha256", value(&entry.sha256));
    entry.is_stored.into_iter().for_each(|is_stored| set("stored", value(is_stored)));
    set("verdict", value(VERDICTS.iter().find(|known| Some(known.1) == entry.verdict).map_or("pass", |known| known.0)));
    let Some(sketch) = entry.sketch.as_ref().filter(|sketch| sketch.signals.len() <= MOST_SIGNALS) else {
        return ["rate", "layout", "seconds", "signal"].into_iter().for_each(|key| drop(table.remove(key)));
    };
    set("rate", value(i64::from(sketch.rate)));
    set("layout", value(&sketch.layout));
    set("seconds", value(short(sketch.seconds)));
    let signals = sketch.signals.iter().map(|signal| {
        let mut table = Table::new();
        table["profile"] = value(&signal.profile);
        (table["start"], table["end"]) = (value(short(signal.start)), value(short(signal.end)));
        table["elements"] = value(signal.elements as i64);
        signal.text.iter().for_each(|text| table["text"] = value(text));
        signal.quantities.iter().for_each(|quantity| {
            table[&quantity.id] = value(Array::from_iter([quantity.min, quantity.max].map(short)))
        });
        table
    });
    table["signal"] = Item::ArrayOfTables(ArrayOfTables::from_iter(signals));
}
