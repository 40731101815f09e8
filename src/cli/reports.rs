//! The flags that choose a report's formats, and the files that they name.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::console;
use crate::output::{Existing, NewFile};
use crate::report::{Report, html, junit, text};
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
    /// Replace files that exist. An earlier report of seatone's is replaced without it
    #[arg(long, short)]
    pub force: bool,
}

/// Opened before the work starts, so that a bad path does not waste it.
pub struct Reports {
    json: bool,
    junit: Option<NewFile>,
    html: Option<NewFile>,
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

    pub fn open(&self, others: &[&Path]) -> Result<Reports> {
        Ok(Reports { json: self.json, ..self.files.open(others)? })
    }
}

impl FileFlags {
    pub fn is_asked_for(&self) -> bool {
        self.junit.is_some() || self.html.is_some()
    }

    /// For a source that may never end: it keeps only what these files need.
    pub fn for_live(&self, options: Options) -> Options {
        Options { keeps_detail: self.has_pictures(), forgets: !self.is_asked_for(), ..options }
    }

    pub fn has_pictures(&self) -> bool {
        self.html.is_some()
    }

    /// `others` are the command's other files, which no report may take the place of.
    pub fn open(&self, others: &[&Path]) -> Result<Reports> {
        let identity =
            |path: &Path| std::fs::canonicalize(path).or_else(|_| std::path::absolute(path)).unwrap_or(path.into());
        let mut taken: Vec<PathBuf> = others.iter().map(|path| identity(path)).collect();
        let mut open = |path: &Option<PathBuf>, mark: &str| {
            let Some(path) = path else { return Ok(None) };
            if path == "-" || taken.contains(&identity(path)) {
                bail!("a report needs a file of its own, not {}; choose another name", path.display());
            }
            taken.push(identity(path));
            Ok(Some(NewFile::create(path, Existing::replace_if(self.force || opens_with(path, mark)))?))
        };
        Ok(Reports { json: false, junit: open(&self.junit, junit::MARK)?, html: open(&self.html, html::MARK)? })
    }
}

impl Reports {
    /// Writes the files, and returns what is to be printed.
    pub fn finish(self, report: &Report) -> Result<String> {
        if let Some(file) = self.junit {
            file.commit_with(junit::render(report).as_bytes())?;
        }
        if let Some(file) = self.html {
            file.commit_with(html::render(report).as_bytes())?;
        }
        Ok(if self.json { console::json_line(&report.to_json()) } else { text::render(report) })
    }
}
