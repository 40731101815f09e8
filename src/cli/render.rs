use std::io::{IsTerminal, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};

use super::reports::ReportFlags;
use super::{Status, console};
use crate::output::Existing;
use crate::recipe::args::Typed;
use crate::recipe::{Destination, Rendering, Staged};
use crate::report::Verdict;

/// Write a signal to a file, measure what was written, and print the report
///
/// Each profile has parameters of its own: see `seatone render PROFILE --help`. A bare number is in seconds or
/// hertz; 250ms, 36us, 2.2kHz and 48k work too.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  seatone render two-tone --duration 30 -o alarm.wav
  seatone render sos --wpm 16 --tone 700 --rate 8k -o sos.wav
  seatone render two-tone --high 2100 --allow-noncompliant -o faulty.wav
  seatone render dsc-vhf --call test --snr 10 --seed 7 -o noisy.wav
  seatone render twelve-dash --emission A2B --format cf32 -o alarm.sigmf-data")]
pub struct Args {
    /// The WAV or SigMF file to write, in a folder that is made if need be; - for standard output
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    /// Write the samples alone, little-endian, with no header
    #[arg(long)]
    raw: bool,
    /// Do not measure what was written
    #[arg(long, conflicts_with_all = ["json", "junit", "html"])]
    no_verify: bool,
    #[command(flatten)]
    report: ReportFlags,
}

/// A file that fails only these is written all the same, as arguments that once gave a file must go on giving it.
const TOLD_ONLY: [&str; 3] = ["emission-mask", "carrier-offset", "deviation"];

pub fn run(args: &Args, typed: &Typed) -> Result<Status> {
    let recipe = typed.recipe(Path::new(""))?;
    let destination = if args.raw { Destination::raw(&args.output) } else { Destination::of(&args.output, &recipe)? };
    let rendering = Rendering::new(&recipe, destination.container)?;
    let is_piped = args.output == Path::new("-");
    if is_piped && std::io::stdout().is_terminal() {
        bail!("audio would garble the terminal; pipe it into a program, or give -o FILE");
    }
    console::tidy_up_on_signals();

    // A report may be bound for the same new folder.
    destination.make_folder(&recipe)?;
    let written_to = destination.files().into_iter().filter(|_| !is_piped);
    let reports = args.report.open(&written_to.chain(recipe.settings.files.clone()).collect::<Vec<_>>())?;
    console::caution(recipe.warnings().into_iter().chain(destination.warning()));
    let options = Some(recipe.options().with_pictures(args.report.files.has_pictures())).filter(|_| !args.no_verify);
    let bar = console::progress(rendering.frames, "{wide_bar} {percent}%");
    let (name, progress) = (&destination.samples, &|frames| bar.set_position(frames));
    let write = |out: &mut dyn std::io::Write| match &options {
        Some(options) => rendering.write_verified(out, name, options, progress).map(Some),
        None => rendering.write(out, name, progress).map(|()| None),
    };
    let written = match is_piped {
        true => write(&mut raw_stdout()).map(|report| (None, report)),
        false => rendering
            .stage(&destination, Existing::replace_if(args.report.files.force), |file| write(file))
            .map(|(staged, report)| (Some(staged), report)),
    };
    bar.finish_and_clear();
    let (mut staged, report) = written?;
    let Some(mut report) = report else {
        staged.map(Staged::commit).transpose()?;
        return Ok(Status::Pass);
    };
    if let Some(file) = staged.as_mut().map(Staged::samples).filter(|_| args.report.files.has_pictures()) {
        report.files[0].sha256 = file.rewind().and_then(|()| crate::audio::hash(file)).ok();
    }
    let mut failing =
        report.results.iter().flat_map(|result| &result.checks).filter(|check| check.verdict == Verdict::Fail);
    let is_kept = recipe.allows_noncompliant
        || (!report.results.is_empty() && failing.all(|check| TOLD_ONLY.contains(&check.id.as_str())));
    let text = reports.finish(&mut report, if is_piped { console::error_width() } else { console::width() })?;
    match staged {
        Some(staged) if is_kept => staged.commit()?,
        Some(_) => console::warn(
            "the signal failed its verification, so no file was written; add --allow-noncompliant to keep it",
        ),
        None => {}
    }
    if is_piped {
        console::tell(&text)
    } else {
        console::print(&text)?
    }
    Ok(if recipe.allows_noncompliant { Status::Pass } else { report.verdict.into() })
}

/// Standard output without its line buffer, which would search every block for line breaks.
fn raw_stdout() -> Box<dyn std::io::Write> {
    #[cfg(unix)]
    if let Ok(copy) = std::os::fd::AsFd::as_fd(&std::io::stdout()).try_clone_to_owned() {
        return Box::new(std::fs::File::from(copy));
    }
    Box::new(std::io::stdout())
}
