use std::path::PathBuf;

use anyhow::{Result, bail};
use serde_json::json;

use super::flags::{InputFlags, JudgeFlags};
use super::{Status, console};
use crate::golden;
use crate::text::one_line;

/// Compare the measurements of two recordings
///
/// Exit status: 0 the signals agree within their uncertainty, 1 they differ.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  seatone diff last-year.wav today.wav\n  seatone diff reference.wav device.flac --profile two-tone"
)]
pub struct Args {
    /// The earlier recording
    a: PathBuf,
    /// The later one
    b: PathBuf,
    /// Also count a change of sample rate, overall level, starting time or file length
    #[arg(long)]
    strict: bool,
    /// Print the differences as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    judge: JudgeFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args) -> Result<Status> {
    if args.a.as_os_str() == "-" && args.b.as_os_str() == "-" {
        bail!("only one recording can come from standard input; name a file for the other");
    }
    let found = golden::diff(
        [&args.input.origin(&args.a), &args.input.origin(&args.b)],
        &args.judge.options(args.input.channel)?,
    )?;
    let is_same = found.signal.is_empty() && (found.setting.is_empty() || !args.strict);
    if args.json {
        let all = json!({"schema": 1, "same": is_same, "strict": args.strict, "signal": found.signal, "setting": found.setting});
        return console::print_json(&all).map(|()| Status::pass_if(is_same));
    }
    let mut text = String::from(if is_same {
        "The signals agree within their uncertainty.\n"
    } else {
        "The recordings differ.\n"
    });
    text.extend(found.signal.iter().map(|line| format!("  {}\n", one_line(line))));
    text.extend(
        found
            .setting
            .iter()
            .map(|line| format!("  {}{}\n", if args.strict { "" } else { "Not counted: " }, one_line(line))),
    );
    console::print_wrapped(&text).map(|()| Status::pass_if(is_same))
}
