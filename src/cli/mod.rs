//! The command line, a file for each command: arguments in, library call, text out.

mod batch;
mod console;
mod decode;
mod devices;
mod diff;
mod flags;
mod golden;
mod list;
mod listen;
mod manual;
mod play;
mod render;
mod reports;
mod show;
mod suite;
mod verify;
mod watch;

use std::ffi::OsString;
use std::process::ExitCode;

use anyhow::Result;
use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

use crate::Profile;
use crate::keying::{Address, watchdog};
use crate::live::Replay;
use crate::recipe::args;
use crate::report::Verdict;

/// Generate, key and verify maritime alarm and distress signals to 47 CFR Part 80.
///
/// Exit status: 0 pass, 1 fail, 2 bad usage or unreadable input, 3 inconclusive.
#[derive(Parser)]
#[command(
    name = "seatone",
    version,
    max_term_width = 120,
    after_help = "Examples:
  seatone list
  seatone render two-tone -o alarm.wav
  seatone verify recording.wav --html report.html
  seatone decode channel70.mp3"
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    List(list::Args),
    Show(show::Args),
    Render(render::Args),
    Verify(verify::Args),
    Decode(decode::Args),
    Golden(golden::Args),
    Diff(diff::Args),
    Play(play::Args),
    Listen(listen::Args),
    Devices(devices::Args),
    Suite(suite::Args),
    Watch(watch::Args),
    Manual(manual::Args),
    /// Started by `play`, to open the key if it dies
    #[command(name = watchdog::COMMAND, hide = true)]
    Watchdog {
        #[arg(value_parser = Address::parse)]
        line: Address,
    },
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Status {
    Pass,
    Fail,
    Trouble,
    Inconclusive,
    /// Ended in good order by this signal.
    Signalled(u8),
}

impl From<Verdict> for Status {
    fn from(verdict: Verdict) -> Self {
        match verdict {
            Verdict::Pass => Self::Pass,
            Verdict::Fail => Self::Fail,
            Verdict::Inconclusive => Self::Inconclusive,
        }
    }
}

impl Status {
    fn code(self) -> u8 {
        match self {
            Self::Pass => 0,
            Self::Fail => 1,
            Self::Trouble => 2,
            Self::Inconclusive => 3,
            Self::Signalled(signal) => 128 + signal,
        }
    }

    fn pass_if(is_good: bool) -> Self {
        if is_good { Self::Pass } else { Self::Fail }
    }
}

/// The commands that take a profile get its parameters as flags, if they `may_be_meant`: that takes time.
fn command(profile: Option<&Profile>, may_be_meant: &dyn Fn(&str) -> bool) -> clap::Command {
    let is_playable = |parameter: &crate::profile::Parameter| {
        parameter.group != "Radio" && !["rate", "format", "channels", "trigger", "delay"].contains(&&*parameter.name)
    };
    Cli::command().mut_subcommands(|command| match command.get_name() {
        name if !may_be_meant(name) => command,
        "render" => args::with_flags(command, profile, |_| true),
        "play" => args::with_flags(command, profile, is_playable).mut_arg(args::PROFILE, |arg| {
            arg.help("A name from `seatone list`, or the path of a TOML profile or of a recording")
        }),
        _ => command,
    })
}

fn command_for(words: &[OsString], profile: Option<&Profile>) -> clap::Command {
    command(profile, &|name| words.iter().any(|word| word == name))
}

/// The profile whose parameters are flags. Unless it comes straight after the command, a first reading must find it.
fn named_profile(words: &[OsString]) -> Result<Option<Profile>> {
    let (verb, next) = (words.get(1).and_then(|word| word.to_str()), words.get(2).and_then(|word| word.to_str()));
    if !matches!(verb, Some("render" | "play")) {
        return Ok(None);
    }
    let among_flags = || {
        let unhelped = words.iter().filter(|&word| word != "--help" && word != "-h");
        let lenient = command_for(words, None).ignore_errors(true).try_get_matches_from(unhelped).ok()?;
        lenient.subcommand()?.1.get_one::<String>(args::PROFILE).cloned()
    };
    let name = next.filter(|word| !word.starts_with('-')).map(String::from).or_else(among_flags);
    let is_recording = |name: &String| verb == Some("play") && Replay::is_meant(name);
    Ok(name.filter(|name| !is_recording(name)).map(Profile::load).transpose()?)
}

fn parse(words: &[OsString], profile: Option<&Profile>) -> Result<ArgMatches> {
    command_for(words, profile).try_get_matches_from(words).map_err(|error| {
        profile.and_then(|profile| args::on_guess(profile, &error)).map_or_else(|| error.into(), anyhow::Error::from)
    })
}

fn dispatch() -> Result<Status> {
    let words: Vec<OsString> = std::env::args_os().collect();
    let profile = named_profile(&words)?;
    let matches = parse(&words, profile.as_ref())?;
    let typed = || args::Typed::from_matches(matches.subcommand().map_or(&matches, |(_, own)| own), profile.as_ref());
    match Cli::from_arg_matches(&matches)?.command {
        Command::List(args) => list::run(&args),
        Command::Show(args) => show::run(&args),
        Command::Render(args) => render::run(&args, &typed()),
        Command::Verify(args) => verify::run(&args),
        Command::Decode(args) => decode::run(&args),
        Command::Golden(args) => golden::run(&args),
        Command::Diff(args) => diff::run(&args),
        Command::Play(args) => play::run(&args, &typed()),
        Command::Listen(args) => listen::run(&args),
        Command::Devices(args) => devices::run(&args),
        Command::Suite(args) => suite::run(&args),
        Command::Watch(args) => watch::run(&args),
        Command::Manual(args) => manual::run(&args),
        Command::Watchdog { line } => Ok(watchdog::serve(&line, &console::warn).map(|()| Status::Pass)?),
    }
}

/// Runs the program with the process's own arguments.
pub fn run() -> ExitCode {
    ExitCode::from(dispatch().unwrap_or_else(|error| console::fail(&error)).code())
}
