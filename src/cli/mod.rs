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

/// The commands that take a profile get its parameters as flags.
fn command(profile: Option<&Profile>) -> clap::Command {
    let is_playable = |parameter: &crate::profile::Parameter| {
        parameter.group != "Radio" && !["rate", "format", "channels", "trigger", "delay"].contains(&&*parameter.name)
    };
    Cli::command().mut_subcommands(|command| match command.get_name() {
        "render" => args::with_flags(command, profile, |_| true),
        "play" => args::with_flags(command, profile, is_playable).mut_arg(args::PROFILE, |arg| {
            arg.help("A name from `seatone list`, or the path of a TOML profile or of a recording")
        }),
        _ => command,
    })
}

/// Reads the arguments twice: first only to learn the profile, which decides what the other flags are.
fn parse(words: &[OsString]) -> Result<ArgMatches> {
    let lenient = command(None)
        .ignore_errors(true)
        .try_get_matches_from(words.iter().filter(|&word| word != "--help" && word != "-h"));
    let named = lenient.ok().and_then(|matches| match matches.subcommand()? {
        ("render", own) => own.get_one::<String>(args::PROFILE).cloned(),
        ("play", own) => own.get_one::<String>(args::PROFILE).filter(|name| !Replay::is_meant(name)).cloned(),
        _ => None,
    });
    let profile = named.map(Profile::load).transpose()?;
    command(profile.as_ref()).try_get_matches_from(words).map_err(|error| {
        profile.and_then(|profile| args::on_guess(&profile, &error)).map_or_else(|| error.into(), anyhow::Error::from)
    })
}

fn dispatch() -> Result<Status> {
    let matches = parse(&std::env::args_os().collect::<Vec<_>>())?;
    let typed = || args::Typed::from_matches(matches.subcommand().map_or(&matches, |(_, own)| own));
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
