use std::path::PathBuf;

use anyhow::Result;

use super::flags::{self, JudgeFlags};
use super::reports::FileFlags;
use super::{Status, console};
use crate::live::{Heard, Hearing, Listener, Next, Stop};
use crate::output::{Existing, keep_apart, misnamed};
use crate::recognition::Waiting;
use crate::report::text;
use crate::report::words::Advice;
use crate::units::{Seconds, moment};

/// Verify what comes in on a sound input, and report each transmission as it ends
///
/// Ctrl-C ends it. The exit status is that of the worst transmission, or 1 if none was heard.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  seatone listen\n  seatone listen --device USB --profile two-tone --duration 90 --record bench.wav"
)]
pub struct Args {
    /// Part of an input's name, from `seatone devices`
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// The channel to use: left, right or a number from 1 [default: all]
    #[arg(long, value_parser = flags::channel)]
    channel: Option<usize>,
    /// Stop after this long
    #[arg(long, value_name = "TIME", value_parser = flags::seconds, allow_negative_numbers = true)]
    duration: Option<Seconds>,
    /// Keep the audio in this WAV file
    #[arg(long, value_name = "FILE")]
    record: Option<PathBuf>,

    /// Print each transmission as a JSON object on a line
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    judge: JudgeFlags,
    #[command(flatten)]
    files: FileFlags,
}

pub fn show(heard: Heard, as_json: bool) {
    let _ = match heard {
        Heard::Transmission(result) if as_json => {
            console::print(&console::json_line(&serde_json::to_string(result).unwrap_or_default()))
        }
        Heard::Transmission(result) => {
            console::print(&text::transmission(result, &mut Advice::default(), console::width()))
        }
        Heard::Waiting(Waiting { profile, end, hold }) => {
            return console::warn(&format!(
                "{profile} fell silent at {}; its report waits up to {hold:.0} s for more, or for Ctrl-C",
                moment(*end)
            ));
        }
        Heard::Warning(warning) => return console::caution([warning.into()]),
    };
}

pub fn run(args: &Args) -> Result<Status> {
    let (options, stop) = (args.judge.options(args.channel)?, Stop::on_signals()?);
    let record = args.record.as_deref().map(|path| (path, Existing::replace_if(args.files.force)));
    keep_apart(args.record.as_slice(), &options.files())?;
    console::caution(args.record.as_ref().and_then(|path| misnamed(path, "WAV", &["wav", "wave"])));
    let reports = args.files.open(&[args.record.as_slice(), &options.files()].concat())?;
    let listener = Listener::open(args.device.as_deref(), args.files.for_live(options), record)?;
    let info = &listener.capture.info;
    console::warn(&format!("listening on {} at {} Hz; Ctrl-C ends it", info.name, info.rate));
    let mut left =
        args.duration.map_or(f64::INFINITY, |duration| duration.0 * f64::from(info.rate) * info.channels as f64);
    let mut next = |block: &[f32]| {
        left -= block.len() as f64;
        if left > 0.0 && stop.signal().is_none() { Next::GoOn } else { Next::End }
    };
    let Hearing { worst, mut report, outcome, .. } = listener.run(&mut next, &|heard| show(heard, args.json))?;
    reports.finish(&mut report, console::width())?;
    outcome?;
    if worst.is_none() {
        console::warn("no transmission was heard");
    }
    Ok(worst.map_or(Status::Fail, Status::from))
}
