use std::path::PathBuf;

use anyhow::{Context, Result};

use super::{Status, console};
use crate::golden::{self, Manifest, Storage};
use crate::output::Existing;
use crate::report::text;
use crate::text::{count, one_line};

/// Pin renderings by their hash, and explain any change in signal terms
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  seatone golden add alarm.wav -- two-tone --duration 30\n  seatone golden check\n  seatone golden update"
)]
pub struct Args {
    /// The manifest; the paths in it are relative to it
    #[arg(long, global = true, value_name = "FILE", default_value = "seatone-golden.toml")]
    manifest: PathBuf,
    #[command(subcommand)]
    action: Action,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Render a file and record its arguments and SHA-256
    #[command(
        after_help = "Examples:\n  seatone golden add sos.wav -- sos --wpm 16\n  seatone golden add hour.wav --hash-only -- twelve-dash --series 60"
    )]
    Add {
        /// The file to write
        file: PathBuf,
        /// Record the hash, and write no audio
        #[arg(long)]
        hash_only: bool,
        /// Replace the entry and the file if they exist
        #[arg(long, short)]
        force: bool,
        /// The profile and its parameters, as for `render`
        #[arg(last = true, required = true, value_name = "PROFILE ARGS")]
        args: Vec<String>,
    },
    /// Render each entry again, compare it with its hash and its stored file, and verify it; exit 1 on a difference
    #[command(
        after_help = "Examples:\n  seatone golden check\n  seatone golden check sos.wav --manifest tests/seatone-golden.toml"
    )]
    Check {
        /// Only these entries
        files: Vec<PathBuf>,
    },
    /// Accept the changes: record what each entry renders today, and rewrite the files that are stored
    #[command(after_help = "Examples:\n  seatone golden update\n  seatone golden update sos.wav")]
    Update {
        /// Only these entries
        files: Vec<PathBuf>,
    },
}

pub fn run(args: &Args) -> Result<Status> {
    console::tidy_up_on_signals();
    let (files, is_update) = match &args.action {
        Action::Add { file, hash_only, force, args: words } => {
            let existing = Existing::replace_if(*force);
            let storage = if *hash_only { Storage::HashOnly } else { Storage::File(existing) };
            let report = golden::add(&mut Manifest::open_or_new(&args.manifest)?, file, words, storage, existing)?;
            return console::print(&text::render(&report)).map(|()| Status::Pass);
        }
        Action::Check { files } => (files, false),
        Action::Update { files } => (files, true),
    };
    let mut manifest = Manifest::open(&args.manifest)?;
    let entries = golden::select(&manifest, files)?;
    let (mut changed, mut broken) = (0, 0);
    for entry in &entries {
        let outcome =
            if is_update { golden::update(&mut manifest, entry) } else { golden::check(manifest.folder(), entry) };
        match outcome.with_context(|| entry.file.clone()) {
            Ok(changes) => {
                changed += usize::from(!changes.is_empty());
                let word = if changes.is_empty() {
                    "same"
                } else if is_update {
                    "updated"
                } else {
                    "CHANGED"
                };
                let details: String = changes.iter().map(|line| format!("  {}\n", one_line(line))).collect();
                console::print(&format!("{word:7}  {}\n{details}", one_line(&entry.file)))?;
            }
            Err(error) => {
                broken += 1;
                console::warn(&format!("{error:#}"));
            }
        }
    }
    let outcome = if is_update { "updated" } else { "changed" };
    console::print(&format!(
        "{}: {changed} {outcome}, {broken} could not be rendered\n",
        count(entries.len(), "golden file")
    ))?;
    Ok(if broken > 0 { Status::Trouble } else { Status::pass_if(is_update || changed == 0) })
}
