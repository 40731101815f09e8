//! The flags that choose a report's formats, and the files that they name.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use anyhow::{Result, bail};
use chrono::DateTime;

use super::console;
use crate::output::{Existing, NewFile, keep_apart, misnamed};
use crate::report::layout::Width;
use crate::report::{Report, html, junit, text};
use crate::text::command_line;
use crate::verifier::Options;

#[derive(clap::Args)]
pub struct ReportFlags {
    /// Print the report as JSON
    #[arg(long, help_heading = "Report")]
    pub json: bool,
    #[command(flatten)]
    pub files: FileFlags,
}

#[derive(clap::Args)]
pub struct FileFlags {
    /// Write the report as JUnit XML too, for CI
    #[arg(long, value_name = "FILE", help_heading = "Report")]
    junit: Option<PathBuf>,
    /// Write it as one self-contained page with pictures too
    #[arg(long, value_name = "FILE", help_heading = "Report")]
    html: Option<PathBuf>,
    /// Add a line to the HTML, JUnit and JSON reports, such as "Serial number=0042"; may be repeated
    #[arg(long = "note", value_name = "KEY=VALUE", value_parser = note, help_heading = "Report")]
    notes: Vec<(String, String)>,
    /// Replace files that exist. An earlier report of seatone's is replaced without it
    #[arg(long, short)]
    pub force: bool,
}

/// Opened before the work starts, so that a bad path does not waste it.
pub struct Reports {
    json: bool,
    junit: Option<NewFile>,
    html: Option<NewFile>,
    notes: Vec<(String, String)>,
}

fn note(text: &str) -> Result<(String, String), &'static str> {
    let (name, note) = text
        .split_once('=')
        .filter(|(name, _)| !name.trim().is_empty())
        .ok_or("write KEY=VALUE, such as Operator=AB")?;
    Ok((name.trim().into(), note.trim().into()))
}

fn occasion() -> html::Occasion {
    // The variable that reproducible builds fix the date with.
    let fixed =
        std::env::var("SOURCE_DATE_EPOCH").ok().and_then(|seconds| DateTime::from_timestamp(seconds.parse().ok()?, 0));
    let date = fixed.unwrap_or_else(|| SystemTime::now().into()).format("%Y-%m-%d %H:%M UTC").to_string();
    let words: Vec<String> = std::env::args_os().skip(1).map(|word| word.to_string_lossy().into()).collect();
    html::Occasion { date, command: format!("seatone {}", command_line(&words)) }
}

/// `others` are the command's other files, which no report may take the place of.
fn create(path: &Path, force: bool, mark: &str, others: &[PathBuf]) -> Result<NewFile> {
    if path == "-" {
        bail!("a report needs a file of its own, not -; choose another name");
    }
    keep_apart(&[path.into()], others)?;
    Ok(NewFile::create(path, Existing::replace_if(force || opens_with(path, mark)))?)
}

pub fn open_junit(path: &Path, force: bool, others: &[PathBuf]) -> Result<NewFile> {
    create(path, force, junit::MARK, others)
        .inspect(|_| console::caution(misnamed(path, "JUnit XML", &["xml", "junit"])))
}

fn open_html(path: &Path, force: bool, others: &[PathBuf]) -> Result<NewFile> {
    let warning = misnamed(path, "HTML", &["html", "htm"]).map(|own| own + "; a browser prints that as PDF");
    create(path, force, html::MARK, others).inspect(|_| console::caution(warning))
}

fn opens_with(path: &Path, mark: &str) -> bool {
    let mut head = Vec::new();
    let is_read = path.is_file() && File::open(path).and_then(|file| file.take(200).read_to_end(&mut head)).is_ok();
    is_read && (head.is_empty() || String::from_utf8_lossy(&head).contains(mark))
}

impl ReportFlags {
    pub fn is_asked_for(&self) -> bool {
        self.json || self.files.is_asked_for()
    }

    pub fn open(&self, others: &[PathBuf]) -> Result<Reports> {
        Ok(Reports { json: self.json, ..self.files.open(others)? })
    }
}

impl FileFlags {
    pub fn is_asked_for(&self) -> bool {
        self.junit.is_some() || self.html.is_some()
    }

    /// For a source that may never end: it keeps only what these files need.
    pub fn for_live(&self, options: Options) -> Options {
        Options { forgets: !self.is_asked_for(), ..options.with_pictures(self.has_pictures()) }
    }

    pub fn has_pictures(&self) -> bool {
        self.html.is_some()
    }

    pub fn open(&self, others: &[PathBuf]) -> Result<Reports> {
        let is_repeated =
            |&(place, (name, _)): &(usize, &(String, String))| self.notes[..place].iter().any(|own| own.0 == *name);
        if let Some((_, (name, _))) = self.notes.iter().enumerate().find(is_repeated) {
            bail!("--note {name} is given twice; join the two, or give each a key of its own");
        }
        let junit = self.junit.as_ref().map(|path| open_junit(path, self.force, others)).transpose()?;
        let others = [others, self.junit.as_slice()].concat();
        let html = self.html.as_ref().map(|path| open_html(path, self.force, &others)).transpose()?;
        Ok(Reports { json: false, junit, html, notes: self.notes.clone() })
    }
}

impl Reports {
    /// Writes the files, and returns what is to be printed at this width.
    pub fn finish(self, report: &mut Report, width: Width) -> Result<String> {
        report.notes = self.notes;
        if let Some(file) = self.junit {
            file.commit_with(junit::render(report).as_bytes())?;
        }
        if let Some(file) = self.html {
            file.commit_with(html::render(report, &occasion()).as_bytes())?;
        }
        Ok(if self.json { console::json_line(&report.to_json()) } else { text::render(report, width) })
    }
}
