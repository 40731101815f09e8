use std::cell::{Cell, RefCell};
use std::path::PathBuf;

use anyhow::Result;

use super::batch::Batch;
use super::flags::{InputFlags, JudgeFlags};
use super::reports::ReportFlags;
use super::{Status, console, listen};
use crate::audio::Origin;
use crate::live::{Heard, pipe};
use crate::report::{Report, text};
use crate::verifier::Options;

/// Measure recordings and judge them by the rule
///
/// Reads WAV, FLAC, MP3, Ogg Vorbis, AAC, AIFF, an SDR's I and Q, and an oscilloscope's CSV.
/// From a pipe, each transmission is printed as it ends, and
/// Ctrl-C judges what has come. Exit status: 0 pass, 1 fail, 2 unreadable, 3 inconclusive.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  seatone verify recording.wav
  seatone verify phone.m4a --profile two-tone --clock-ppm 100 --html report.html
  seatone verify recordings/ --quiet --junit results.xml --note Operator=AB
  seatone verify capture.cu8 --rate 2.4M --centre-frequency 2100kHz --power 150W
  arecord -t raw -f S16_LE -r 48000 -d 60 | seatone verify - --raw s16 --rate 48k")]
pub struct Args {
    /// Recordings, or folders of them; - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print only a line for each file
    #[arg(long, short, conflicts_with = "json")]
    quiet: bool,
    #[command(flatten)]
    judge: JudgeFlags,
    #[command(flatten)]
    report: ReportFlags,
    #[command(flatten)]
    input: InputFlags,
}

pub fn run(args: &Args) -> Result<Status> {
    let has_pictures = args.report.files.has_pictures();
    let options = args.judge.options(args.input.channel)?.with_pictures(has_pictures);
    let mut origins = args.input.origins(&args.files)?;
    origins.iter_mut().for_each(|origin| origin.hashed = has_pictures);
    let read: Vec<PathBuf> = origins.iter().flat_map(Origin::files).chain(options.files()).collect();
    let batch = Batch::new(origins)?;
    let (reports, is_alone) = (args.report.open(&read)?, batch.origins.len() == 1);
    let is_live = batch.has_stream() && is_alone && !args.report.json && !args.quiet;
    let (advice, width) = (RefCell::default(), console::width());
    let (is_unread, shown) = (Cell::new(false), Cell::new(0));
    let show = |heard: Heard| match heard {
        Heard::Transmission(result) if is_live => {
            shown.set(shown.get() + 1);
            is_unread.set(
                !console::try_print(&(text::transmission(result, &mut advice.borrow_mut(), width) + "\n"))
                    .unwrap_or(false),
            );
        }
        Heard::Transmission(_) => {}
        other => listen::show(other, false),
    };
    let goes_on = || batch.signal().is_none() && (!is_unread.get() || args.report.is_asked_for());
    let live_options = Options { forgets: is_live && !args.report.is_asked_for(), ..options.clone() };
    let (mut report, mut only_error) = (Report::empty(), None);
    batch.run(&options, &|origin| pipe::follow(origin, &live_options, &goes_on, &show), &mut |origin, outcome| {
        let own = match outcome {
            Ok(own) => own,
            Err(error) if is_alone => {
                only_error = Some(error);
                return false;
            }
            Err(error) => Report::unreadable(&origin.path.to_string_lossy(), &error),
        };
        own.files[0].error.iter().for_each(|error| console::warn(error));
        console::warn_of(&own.files[0]);
        report.append(own);
        true
    });
    only_error.map_or(Ok(()), Err)?;
    let whole = reports.finish(&mut report, width)?;
    console::print(&match () {
        _ if args.quiet => text::summary(&report, width),
        _ if shown.get() > 0 => text::heading(&report.files[0], width),
        _ => whole,
    })?;
    Ok(match batch.signal() {
        Some(signal) => Status::Signalled(signal),
        None if is_unread.get() && !args.report.is_asked_for() => Status::Signalled(console::SIGPIPE),
        None if report.files.iter().any(|file| file.error.is_some()) => Status::Trouble,
        None => report.verdict.into(),
    })
}
