use std::path::PathBuf;

use anyhow::{Result, bail};

use super::reports::ReportFlags;
use super::{Status, console, flags, play};
use crate::audio::device::Playback;
use crate::live::{Lines, Stop, Transmitter};
use crate::output::Existing;
use crate::receiver::Expect;
use crate::receiver::decoder::{self, Decoder};
use crate::receiver::grade::{Answer, Response, grade};
use crate::receiver::suite::{self, Case, Due, Suite};
use crate::report::Report;
use crate::units::{Seconds, Unit};

/// Write the files that a receiver must accept and must ignore, and grade a receiver on them
#[derive(clap::Args)]
#[command(after_help = "Examples:
  seatone suite auto-alarm -o cases
  seatone suite dsc --run './my-decoder {}' --junit results.xml
  seatone suite navtex --run './my-decoder {}' --expect text
  seatone suite watch-receiver --play --device USB --html report.html")]
#[command(group = clap::ArgGroup::new("task").required(true).multiple(true).args(["output", "run", "play"]))]
pub struct Args {
    /// The kind of receiver
    #[arg(ignore_case = true)]
    receiver: Suite,
    /// The folder for the WAV files and manifest.json
    #[arg(long, short, value_name = "DIR")]
    output: Option<PathBuf>,
    /// Sample rate of the files
    #[arg(long, value_name = "HZ", value_parser = flags::quantity(Unit::Hertz), default_value = "48000", allow_negative_numbers = true)]
    rate: f64,
    /// Grade this command: {} stands for the file, and exit status 0 means that it triggered. No shell is used
    #[arg(long, value_name = "COMMAND")]
    run: Option<String>,
    /// Also grade what the command prints: it must hold the case's symbols, or its text
    #[arg(long, value_name = "WHAT", requires = "run")]
    expect: Option<Expect>,
    /// How long the command may take for each case
    #[arg(long, value_name = "TIME", value_parser = flags::seconds, default_value = "60", allow_negative_numbers = true)]
    timeout: Seconds,
    /// Play each case through the sound card, and ask what the receiver did
    #[arg(long, conflicts_with = "run")]
    play: bool,
    /// Part of an output's name, for --play
    #[arg(long, value_name = "NAME", requires = "play")]
    device: Option<String>,
    /// Play on this channel alone: left, right or a number from 1
    #[arg(long, value_parser = flags::channel, requires = "play")]
    channel: Option<usize>,
    #[command(flatten)]
    report: ReportFlags,
}

fn play_all(args: &Args, cases: &[Case]) -> Result<Report> {
    let (playback, stop) = (Playback::find(args.device.as_deref())?.start(args.channel)?, Stop::default());
    let (name, rate, bar) = (format!("the receiver on {}", playback.info.name), playback.info.rate, play::progress());
    let mut transmitter = Transmitter { lines: Lines::default(), playback, stop: &stop, show: &play::display(&bar) };
    console::warn("these are real alarm signals: connect the receiver by cable, never through an antenna");
    let mut is_attended = true;
    let mut ask = |case: &Case| -> Result<Response> {
        let timing = if let Due::Trigger(from, to) = case.due {
            format!(", o(ut of time: not {from:.1} to {to:.1} s into the signal)")
        } else {
            String::new()
        };
        while is_attended {
            let (samples, frames) = case.samples(rate)?;
            console::tell(&format!("{} ({})\n", case.name, Seconds((frames / u64::from(rate)) as f64)));
            bar.reset();
            transmitter.sound(samples, frames)?;
            bar.finish_and_clear();
            match console::ask(&format!(
                "Did it trigger? Reset it, then answer y(es), n(o){timing}, s(kip), q(uit), or else repeat: "
            ))
            .as_deref()
            {
                Some("y" | "yes") => return Ok(Response::Triggered),
                Some("n" | "no") => return Ok(Response::Ignored),
                Some("o") => return Ok(Response::Mistimed),
                Some("s" | "skip") => break,
                Some("q" | "quit") | None => is_attended = false,
                Some(_) => {}
            }
        }
        Ok(Response::Skipped)
    };
    grade(args.receiver, cases, &name, |case| ask(case).map(|response| Answer { response, words: Vec::new() }))
}

pub fn run(args: &Args) -> Result<Status> {
    if args.rate.fract() != 0.0 || args.rate > 384_000.0 {
        bail!("--rate must be a whole number, 384 kHz at most");
    }
    match (args.expect, args.receiver) {
        (Some(_), suite) if !suite.has_content() => bail!("an alarm has nothing to read; leave out --expect"),
        (Some(Expect::Symbols), Suite::Navtex) => bail!("a NAVTEX message has no symbols; use --expect text"),
        _ => console::caution(args.run.as_deref().and_then(decoder::needs_shell)),
    }
    let decoder = args.run.as_deref().map(|line| Decoder::new(line, args.timeout, args.expect)).transpose()?;
    if decoder.is_none() && !args.play && args.report.is_asked_for() {
        bail!("there is no report without a receiver to grade; add --run or --play");
    }
    let stop = if decoder.is_some() { Stop::on_signals()? } else { Stop::default() };
    if decoder.is_none() {
        console::tidy_up_on_signals();
    }
    let (cases, mut others) = (args.receiver.cases(), decoder.as_ref().map(Decoder::files).unwrap_or_default());
    if let Some(folder) = &args.output {
        others.extend(cases.iter().map(|case| case.file(folder)).chain([folder.join(suite::MANIFEST)]));
    }
    let reports = args.report.open(&others)?;
    let scratch = (decoder.is_some() && args.output.is_none()).then(tempfile::tempdir).transpose()?;
    let folder = args.output.as_deref().or(scratch.as_ref().map(tempfile::TempDir::path));
    if let Some(folder) = folder {
        let (bar, existing) = (console::steps(cases.len()), Existing::replace_if(args.report.files.force));
        let progress = |case: &Case| {
            bar.inc(u64::from(!bar.message().is_empty()));
            bar.set_message(format!("writing {}", case.name));
        };
        suite::write(args.receiver, &cases, folder, args.rate as u32, existing, &progress)?;
    }
    let mut report = match (decoder, folder) {
        (Some(decoder), Some(folder)) => {
            let bar = console::steps(cases.len());
            grade(args.receiver, &cases, args.run.as_deref().unwrap_or_default(), |case| {
                bar.set_message(format!("trying {}", case.name));
                decoder.answer(case, folder, &stop).inspect(|_| bar.inc(1))
            })?
        }
        (None, Some(folder)) if !args.play => {
            let manifest = folder.join(suite::MANIFEST);
            return console::print(&crate::text::printable(&format!(
                "Wrote {} cases; {} says what each must do.\n",
                cases.len(),
                manifest.display()
            )))
            .map(|()| Status::Pass);
        }
        _ => play_all(args, &cases)?,
    };
    console::print(&reports.finish(&mut report, console::width())?).map(|()| report.verdict.into())
}
