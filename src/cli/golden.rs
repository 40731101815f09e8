use std::path::PathBuf;

use anyhow::Result;
use serde_json::json;

use super::{Status, console, reports};
use crate::golden::{self, Entry, Manifest, Storage};
use crate::output::{Existing, NewFile};
use crate::report::{junit, layout, text};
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
        /// Print the outcome as JSON
        #[arg(long)]
        json: bool,
        /// Write it as JUnit XML too, for CI
        #[arg(long, value_name = "FILE")]
        junit: Option<PathBuf>,
        /// Replace that file if it exists. An earlier report of seatone's is replaced without it
        #[arg(long, short)]
        force: bool,
    },
    /// Accept the changes: record what each entry renders today, and rewrite the files that are stored
    #[command(after_help = "Examples:\n  seatone golden update\n  seatone golden update sos.wav")]
    Update {
        /// Only these entries
        files: Vec<PathBuf>,
    },
    /// List the entries
    #[command(after_help = "Examples:\n  seatone golden list\n  seatone golden list --json")]
    List {
        /// Print them as JSON
        #[arg(long)]
        json: bool,
    },
    /// Take entries out of the manifest. Their stored files are left where they are
    #[command(after_help = "Examples:\n  seatone golden remove sos.wav")]
    Remove {
        /// The entries
        #[arg(required = true)]
        files: Vec<PathBuf>,
    },
}

/// What has changed about an entry, or why it could not be rendered.
type Outcome = Result<Vec<String>, String>;

/// Does `work` on each entry. With a `word` for those that differ, it prints each outcome and the tally.
fn each(
    entries: &[Entry],
    word: Option<&str>,
    mut work: impl FnMut(&Entry) -> Result<Vec<String>, crate::Error>,
) -> Result<Vec<Outcome>> {
    let (bar, mut outcomes) = (console::steps(entries.len()), Vec::new());
    for entry in entries {
        bar.set_message(one_line(&entry.file));
        let outcome = work(entry).map_err(|error| error.to_string());
        bar.suspend(|| match (&outcome, word) {
            (Ok(changes), Some(word)) => {
                let details: String = changes.iter().map(|line| format!("  {}\n", one_line(line))).collect();
                let word = if changes.is_empty() { "same" } else { word };
                console::print_wrapped(&format!("{word:7}  {}\n{details}", one_line(&entry.file)))
            }
            (Ok(_), None) => Ok(()),
            (Err(error), _) => {
                console::warn(&format!("{}: {error}", entry.file));
                Ok(())
            }
        })?;
        bar.inc(1);
        outcomes.push(outcome);
    }
    bar.finish_and_clear();
    if let Some(word) = word.map(str::to_lowercase) {
        let (all, (changed, broken)) = (count(entries.len(), "golden file"), tally(&outcomes));
        console::print(&format!("{all}: {changed} {word}, {broken} could not be rendered\n"))?;
    }
    Ok(outcomes)
}

/// How many have changed, and how many could not be rendered.
fn tally(outcomes: &[Outcome]) -> (usize, usize) {
    let rendered = outcomes.iter().flatten();
    (rendered.clone().filter(|changes| !changes.is_empty()).count(), outcomes.len() - rendered.count())
}

fn check(manifest: &Manifest, entries: &[Entry], as_json: bool, junit: Option<NewFile>) -> Result<Status> {
    let outcomes = each(entries, (!as_json).then_some("CHANGED"), |entry| golden::check(manifest, entry))?;
    let (changed, broken) = tally(&outcomes);
    let named = || entries.iter().map(|entry| entry.file.as_str()).zip(&outcomes);
    if let Some(file) = junit {
        let failure = |changes: Vec<String>| changes.into_iter().reduce(|all, next| format!("{all} {}", next.trim()));
        let cases = named().map(|(file, outcome)| (file, outcome.clone().map(failure)));
        file.commit_with(junit::of_cases(&manifest.path.to_string_lossy(), cases).as_bytes())?;
    }
    if as_json {
        let entry = |(file, outcome): (&str, &Outcome)| match outcome {
            Ok(changes) => {
                let changes: Vec<&str> = changes.iter().map(|line| line.trim()).collect();
                json!({"file": file, "status": if changes.is_empty() { "same" } else { "changed" }, "changes": changes})
            }
            Err(error) => json!({"file": file, "status": "error", "changes": [], "error": error}),
        };
        let verdict = if changed + broken == 0 { "pass" } else { "fail" };
        console::print_json(
            &json!({"schema": 1, "verdict": verdict, "entries": named().map(entry).collect::<Vec<_>>()}),
        )?;
    }
    Ok(if broken > 0 { Status::Trouble } else { Status::pass_if(changed == 0) })
}

fn list(manifest: &Manifest, as_json: bool) -> Result<()> {
    let is_stored = |entry: &Entry| entry.is_stored.unwrap_or_else(|| manifest.folder().join(&entry.file).exists());
    if as_json {
        let entry =
            |own: &Entry| json!({"file": own.file, "args": own.args, "sha256": own.sha256, "stored": is_stored(own)});
        return console::print_json(&manifest.entries.iter().map(entry).collect());
    }
    let row = |entry: &Entry| {
        let storage = if is_stored(entry) { "stored" } else { "hash only" };
        vec![one_line(&entry.file), storage.into(), one_line(&crate::text::command_line(&entry.args))]
    };
    console::print(&layout::table("", &manifest.entries.iter().map(row).collect::<Vec<_>>(), console::width()))
}

pub fn run(args: &Args) -> Result<Status> {
    console::tidy_up_on_signals();
    let is_new = matches!(args.action, Action::Add { .. });
    let mut manifest = if is_new { Manifest::open_or_new(&args.manifest) } else { Manifest::open(&args.manifest) }?;
    match &args.action {
        Action::Add { file, hash_only, force, args: words } => {
            let existing = Existing::replace_if(*force);
            let storage = if *hash_only { Storage::HashOnly } else { Storage::File(existing) };
            let bar = console::steps(1).with_message(one_line(&file.to_string_lossy()));
            let added = golden::add(&mut manifest, file, words, storage, existing);
            bar.finish_and_clear();
            let (report, warnings) = added?;
            console::caution(warnings);
            console::print(&text::render(&report, console::width()))?;
        }
        Action::Check { files, json, junit, force } => {
            let entries = golden::select(&manifest, files)?;
            let junit = junit.as_ref().map(|path| reports::open_junit(path, *force, &golden::files(&manifest)));
            return check(&manifest, &entries, *json, junit.transpose()?);
        }
        Action::Update { files } => {
            let entries = golden::select(&manifest, files)?;
            let (_, broken) = tally(&each(&entries, Some("updated"), |entry| golden::update(&mut manifest, entry))?);
            return Ok(if broken > 0 { Status::Trouble } else { Status::Pass });
        }
        Action::List { json } => list(&manifest, *json)?,
        Action::Remove { files } => {
            let entries = golden::select(&manifest, files)?;
            entries.iter().for_each(|entry| manifest.remove(&entry.file));
            manifest.save(|| Ok(()))?;
            console::print(
                &entries.iter().map(|entry| format!("removed  {}\n", one_line(&entry.file))).collect::<String>(),
            )?;
        }
    }
    Ok(Status::Pass)
}
