use std::path::PathBuf;

use anyhow::Result;

use super::flags::{InputFlags, JudgeFlags};
use super::reports::ReportFlags;
use super::{Status, console};
use crate::audio::Origin;
use crate::report::Report;
use crate::verifier::{Options, verify_origin};

/// Measure recordings and judge them by the rule
///
/// Reads WAV, FLAC, MP3, Ogg Vorbis, AAC, AIFF and SigMF. Exit status: 0 pass, 1 fail, 2 unreadable, 3 inconclusive.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  seatone verify recording.wav
  seatone verify phone.m4a --profile two-tone --clock-ppm 100 --html report.html
  seatone verify *.wav --junit results.xml
  arecord -t raw -f S16_LE -r 48000 -d 60 | seatone verify - --raw s16 --rate 48k")]
pub struct Args {
    /// Recordings; - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    judge: JudgeFlags,
    #[command(flatten)]
    report: ReportFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args) -> Result<Status> {
    let options = Options { keeps_detail: args.report.has_pictures(), ..args.judge.options(args.input.channel)? };
    console::tidy_up_on_signals();
    let reports = args.report.open(&args.files.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
    let mut report = Report::empty();
    for path in &args.files {
        let origin = Origin { hashed: args.report.has_pictures(), ..args.input.origin(path) };
        let own = match verify_origin(&origin, &options) {
            Ok(own) => own,
            Err(error) if args.files.len() == 1 => return Err(error.into()),
            Err(error) => Report::unreadable(&path.to_string_lossy(), &error),
        };
        own.files[0].error.iter().for_each(|error| console::warn(error));
        own.files[0]
            .warnings
            .iter()
            .for_each(|warning| console::warn(&format!("warning: {}: {warning}", path.display())));
        report.append(own);
    }
    console::print(&reports.finish(&report)?)?;
    Ok(if report.files.iter().any(|file| file.error.is_some()) { Status::Trouble } else { report.verdict.into() })
}
