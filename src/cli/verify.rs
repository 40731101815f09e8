use std::cell::Cell;
use std::path::PathBuf;

use anyhow::Result;

use super::flags::{InputFlags, JudgeFlags};
use super::reports::ReportFlags;
use super::{Status, console, listen};
use crate::audio::Origin;
use crate::live::{Heard, Stop, pipe};
use crate::report::{Report, text};
use crate::verifier::{Options, verify_origin};

/// Measure recordings and judge them by the rule
///
/// Reads WAV, FLAC, MP3, Ogg Vorbis, AAC, AIFF and SigMF. From a pipe, each transmission is printed as it ends, and
/// Ctrl-C judges what has come. Exit status: 0 pass, 1 fail, 2 unreadable, 3 inconclusive.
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
    let options = Options { keeps_detail: args.report.files.has_pictures(), ..args.judge.options(args.input.channel)? };
    let origin = |path: &PathBuf| Origin { hashed: args.report.files.has_pictures(), ..args.input.origin(path) };
    let origins: Vec<Origin> = args.files.iter().map(origin).collect();
    // A stream may never end, so a signal ends it in good order.
    let stop = origins.iter().any(Origin::is_stream).then(Stop::on_interrupt).transpose()?;
    if stop.is_none() {
        console::tidy_up_on_signals();
    }
    let reports = args.report.open(&args.files.iter().map(PathBuf::as_path).collect::<Vec<_>>())?;
    let is_live = stop.is_some() && origins.len() == 1 && !args.report.json;
    let (is_unread, shown) = (Cell::new(false), Cell::new(0));
    let show = |heard: Heard| match heard {
        Heard::Transmission(result) if is_live => {
            shown.set(shown.get() + 1);
            is_unread.set(!console::try_print(&(text::transmission(result) + "\n")).unwrap_or(false));
        }
        Heard::Transmission(_) => {}
        other => listen::show(other, false),
    };
    let mut report = Report::empty();
    for origin in &origins {
        let own = match &stop {
            Some(stop) => {
                let goes_on = || stop.signal().is_none() && (!is_unread.get() || args.report.is_asked_for());
                pipe::follow(
                    origin,
                    &Options { forgets: is_live && !args.report.is_asked_for(), ..options.clone() },
                    &goes_on,
                    &show,
                )
            }
            None => verify_origin(origin, &options),
        };
        let own = match own {
            Ok(own) => own,
            Err(error) if origins.len() == 1 => return Err(error.into()),
            Err(error) => Report::unreadable(&origin.path.to_string_lossy(), &error),
        };
        own.files[0].error.iter().for_each(|error| console::warn(error));
        console::warn_of(&own.files[0]);
        report.append(own);
    }
    let whole = reports.finish(&report)?;
    console::print(&if shown.get() > 0 { text::heading(&report.files[0]) } else { whole })?;
    Ok(match stop.and_then(|stop| stop.signal()) {
        Some(signal) => Status::Signalled(signal),
        None if is_unread.get() && !args.report.is_asked_for() => Status::Signalled(console::SIGPIPE),
        None if report.files.iter().any(|file| file.error.is_some()) => Status::Trouble,
        None => report.verdict.into(),
    })
}
