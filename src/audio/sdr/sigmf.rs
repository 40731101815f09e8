//! SigMF: raw samples in one file, described by JSON in another; or both in a tar archive.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use crate::audio::data_chunk::Data;
use crate::audio::decoder::{Decoder, Fault};
use crate::audio::plain::Plain;
use crate::audio::{Encoding, Format, Spec};
use crate::error::{Error, Result};
use crate::text;
use crate::units::Hertz;

/// Entries of an archive that are looked through.
const MOST_ENTRIES: usize = 10_000;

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
}

/// Metadata, and where its samples lie.
pub struct Dataset {
    meta: Value,
    pub file: PathBuf,
    /// In an archive, the bytes that are the samples'.
    place: Option<Range<u64>>,
    warnings: Vec<String>,
}

fn parse(name: &Path, json: &str) -> Result<Value> {
    serde_json::from_str(json)
        .map_err(|error| Error::Unreadable(format!("{}: {error}; SigMF metadata is JSON", name.display())))
}

/// The file that the metadata at `path` describes.
fn data_file(path: &Path, meta: &Value) -> Result<PathBuf> {
    match meta["global"]["core:dataset"].as_str() {
        None => Ok(path.with_extension("sigmf-data")),
        Some(name) if Path::new(name).file_name() == Some(name.as_ref()) => Ok(path.with_file_name(name)),
        Some(_) => Err(Error::Unreadable(format!(
            "{}: core:dataset must be a bare file name; put the samples beside the metadata",
            path.display()
        ))),
    }
}

impl Dataset {
    /// `None` if the name is not one of SigMF's.
    pub fn find(path: &Path) -> Result<Option<Self>> {
        let Some(pair) = Pair::of(path) else { return Ok(None) };
        if path.is_file() && path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("sigmf")) {
            return Self::in_archive(path).map(Some);
        }
        let meta = parse(&pair.meta, &text::read(&pair.meta)?)?;
        Ok(Some(Self { file: data_file(&pair.meta, &meta)?, meta, place: None, warnings: Vec::new() }))
    }

    fn in_archive(path: &Path) -> Result<Self> {
        let wrong = |what: &str| Error::Unreadable(format!("{}: {what}", path.display()));
        let damaged = |_: io::Error| wrong("it is no plain tar archive; unpack it, and name the .sigmf-meta file");
        let mut archive = tar::Archive::new(File::open(path).map_err(Error::reading(path))?);
        let (mut places, mut first, mut count) = (Vec::new(), None, 0);
        for entry in archive.entries_with_seek().map_err(damaged)?.take(MOST_ENTRIES) {
            let entry = entry.map_err(damaged)?;
            let (name, start) = (entry.path().map_err(damaged)?.into_owned(), entry.raw_file_position());
            places.push((name.clone(), start..start.saturating_add(entry.size())));
            // macOS adds a hidden twin of each file.
            let is_hidden = name.file_name().is_some_and(|own| own.as_encoded_bytes().starts_with(b"._"));
            if name.extension().is_some_and(|ending| ending == "sigmf-meta") && !is_hidden {
                count += 1;
                if first.is_none() {
                    first = Some((parse(path, &text::read_from(entry, path)?)?, name));
                }
            }
        }
        let (meta, name) = first.ok_or_else(|| wrong("the archive has no .sigmf-meta file; is it the right one?"))?;
        let data = data_file(&name, &meta)?;
        let place = places.into_iter().find(|(name, _)| *name == data).map(|(_, place)| place);
        let place = place.ok_or_else(|| wrong(&format!("the archive lacks {}; pack it again", data.display())))?;
        let others =
            format!("of the {count} recordings in the archive only the first was read; unpack it for the rest");
        Ok(Self {
            meta,
            file: path.into(),
            place: Some(place),
            warnings: Vec::from_iter((count > 1).then_some(others)),
        })
    }

    /// `file` is [`Dataset::file`].
    pub fn open(self, mut file: File) -> Result<(Spec, Box<dyn Decoder>), Fault> {
        let global = &self.meta["global"];
        let rate =
            global["core:sample_rate"].as_f64().ok_or("core:sample_rate is missing from its metadata; add it")?;
        let datatype = global["core:datatype"].as_str().unwrap_or("(missing)");
        let encoding = datatype.strip_prefix(['c', 'r']).and_then(|part| Encoding::named(&part.replacen('i', "s", 1)));
        let encoding = encoding
            .ok_or_else(|| Fault::Content(format!("core:datatype {datatype} is none of SigMF's, such as cf32_le")))?;
        let streams = global["core:num_channels"].as_u64().unwrap_or(1).min(u16::MAX.into()) as usize;
        let baseband = datatype.starts_with('c');
        let mut spec = Spec { baseband, ..Spec::plain(rate, streams * (1 + usize::from(baseband)), encoding)? };

        let number = |table: &Value, key: &str| table[key].as_u64().unwrap_or(0);
        let (frame_bytes, mut headers) = ((spec.channels * encoding.bytes()) as u64, VecDeque::new());
        for capture in self.meta["captures"].as_array().into_iter().flatten() {
            let frame = number(capture, "core:sample_start").saturating_sub(number(global, "core:offset"));
            let centre = capture["core:frequency"].as_f64().filter(|&hz| hz > 0.0 && baseband);
            spec.centres.extend(centre.map(|hz| (frame, Hertz(hz))));
            headers.push_back((frame.saturating_mul(frame_bytes), number(capture, "core:header_bytes")));
        }
        spec.centres.sort_by_key(|&(frame, _)| frame);

        let (found, mut warnings) = (file.metadata()?, self.warnings);
        let place = self.place.unwrap_or(0..if found.is_file() { found.len() } else { u64::MAX });
        if found.is_file() {
            file.seek(SeekFrom::Start(place.start))?;
            warnings.extend((place.end > found.len()).then(|| "the archive is cut short".into()));
        }
        let input = file.take((place.end - place.start).saturating_sub(number(global, "core:trailing_bytes")));
        let mut data = Data::unbounded(Box::new(WithoutHeaders { input, headers, position: 0 }));
        data.warnings = warnings;
        let decoder = Plain::new(data, encoding, spec.channels);
        Ok((spec, Box::new(decoder)))
    }
}

/// The samples of a dataset that has another format's headers among them.
struct WithoutHeaders {
    input: io::Take<File>,
    /// After how many bytes of samples each comes, and its length.
    headers: VecDeque<(u64, u64)>,
    position: u64,
}

impl Read for WithoutHeaders {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while let Some(&(_, length)) = self.headers.front().filter(|(at, _)| *at <= self.position) {
            io::copy(&mut (&mut self.input).take(length), &mut io::sink())?;
            self.headers.pop_front();
        }
        let room = self.headers.front().map_or(u64::MAX, |(at, _)| at - self.position);
        let count = (&mut self.input).take(room).read(buffer)?;
        self.position += count as u64;
        Ok(count)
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
