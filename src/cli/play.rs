use std::cell::Cell;
use std::io::IsTerminal;
use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail};

use super::reports::FileFlags;
use super::{Status, console, flags, listen};
use crate::audio::device::Playback;
use crate::keying::{Address, Keyer, PttInput};
use crate::live::{Event, Hearing, Lines, Listener, Monitor, Repeat, Replay, Schedule, Stop, Timing, Transmitter};
use crate::recipe::args::Typed;
use crate::text::one_line;
use crate::units::{Decibels, Seconds, Unit};
use crate::{Options, Profile, Verdict};

const WARNING: &str = "This keys a transmitter. Sending a false distress or alarm signal is unlawful: test into a dummy load, never an antenna.";
/// Transmissions that a dry run lists.
const MOST_LISTED: u64 = 10;

/// Send a signal through a sound card, and key a transmitter around it
///
/// Each profile has parameters of its own: see `seatone play PROFILE --help`. A recording may take the profile's place,
/// and is verified first. Ctrl-C silences it and opens the key.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  seatone play sos --wpm 16
  seatone play two-tone --ptt rigctld:127.0.0.1:4532 --dry-run
  seatone play two-tone --device USB --ptt rts:/dev/ttyUSB0 --arm --monitor USB
  seatone play alarm.wav --ptt rigctld:127.0.0.1:4532 --ptt-input data
  seatone play twelve-dash --key dtr:/dev/ttyUSB0 --repeat 60 --arm")]
pub struct Args {
    /// Part of an output's name, from `seatone devices`
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
    /// Send on this channel alone: left, right or a number from 1 [default: all]
    #[arg(long, value_parser = flags::channel)]
    channel: Option<usize>,
    /// Send it this many times, or forever
    #[arg(long, value_name = "N|forever", value_parser = repeat, default_value = "1")]
    repeat: Repeat,
    /// Rest between repeats, unkeyed [default: 2 s, or what the signal's rule asks]
    #[arg(long, value_name = "TIME", value_parser = flags::seconds, allow_negative_numbers = true)]
    interval: Option<Seconds>,
    /// Record the looped-back signal on this input, and verify it
    #[arg(long, value_name = "INPUT")]
    monitor: Option<String>,
    /// Verify a recording by this profile alone [default: every signal]
    #[arg(long = "profile", short = 'p', value_name = "PROFILE")]
    judged_by: Option<String>,
    /// Over this level on --monitor, the channel is busy and a moored call holds back
    #[arg(long, value_name = "DBFS", value_parser = level, default_value = "-45", allow_negative_numbers = true)]
    busy_level: f64,
    /// Key for the whole signal: rigctld:HOST:PORT, rts:PORT or dtr:PORT; -rts and -dtr key on low
    #[arg(long, value_name = "LINE", value_parser = Address::parse, allow_hyphen_values = true, help_heading = "Keying")]
    ptt: Option<Address>,
    /// The input that rigctld keys, on a rig that tells them apart [default: the rig's own choice, usually mic]
    #[arg(long, value_name = "INPUT", requires = "ptt", help_heading = "Keying")]
    ptt_input: Option<PttInput>,
    /// Follow each dash and dot, for an A1A keying circuit: rts:PORT or dtr:PORT
    #[arg(long, value_name = "LINE", value_parser = serial_line, allow_hyphen_values = true, help_heading = "Keying")]
    key: Option<Address>,
    /// Wait between keying and the audio
    #[arg(long, value_name = "TIME", value_parser = margin, default_value = "0.3", allow_negative_numbers = true, help_heading = "Keying")]
    lead: Seconds,
    /// Wait between the audio and unkeying
    #[arg(long, value_name = "TIME", value_parser = margin, default_value = "0.15", allow_negative_numbers = true, help_heading = "Keying")]
    tail: Seconds,
    /// Key without asking first
    #[arg(long, help_heading = "Keying")]
    arm: bool,
    /// Show the keying schedule, and open no port or device
    #[arg(long, help_heading = "Keying")]
    dry_run: bool,
    #[command(flatten)]
    files: FileFlags,
}

fn repeat(text: &str) -> Result<Repeat, &'static str> {
    let times = text.parse().ok().filter(|&times| times > 0).map(Repeat::Times);
    times.or(text.eq_ignore_ascii_case("forever").then_some(Repeat::Forever)).ok_or("give a number from 1, or forever")
}

fn level(text: &str) -> Result<f64, String> {
    Unit::Decibels.parse(text).map_err(|why| format!("it {why}"))
}

/// A slip such as 300 for 300ms must not hold a transmitter on the air for minutes.
fn margin(text: &str) -> Result<Seconds, String> {
    flags::seconds(text).and_then(|time| {
        if time.0 <= 30.0 { Ok(time) } else { Err("it is in seconds, and 30 at most; write 300ms".into()) }
    })
}

fn serial_line(text: &str) -> Result<Address, String> {
    match Address::parse(text)? {
        Address::Rigctld(_) => Err("rigctld is too slow to follow Morse; use rts:PORT or dtr:PORT".into()),
        serial => Ok(serial),
    }
}

fn confirm(is_armed: bool) -> Result<()> {
    console::warn(WARNING);
    if is_armed {
        return Ok(());
    }
    if !std::io::stdin().is_terminal() || !std::io::stderr().is_terminal() {
        bail!("nothing was keyed; add --arm to key with nobody to ask, or --dry-run to see the schedule");
    }
    if console::ask("Type yes to key the transmitter: ").as_deref() != Some("yes") {
        bail!("nothing was keyed");
    }
    Ok(())
}

fn dry_run(args: &Args, schedule: &Schedule, timing: Timing) -> Result<Status> {
    let lines = [("PTT", &args.ptt), ("Key", &args.key)]
        .map(|(name, line)| line.as_ref().map(|line| format!("{name} line: {}\n", one_line(&line.to_string()))));
    console::print(&format!(
        "Dry run: no port or device is opened.\n{}",
        lines.into_iter().flatten().collect::<String>()
    ))?;
    for (time, what) in schedule.events(timing, MOST_LISTED)? {
        console::print(&format!("{time:10.3} s  {what}\n"))?;
    }
    match args.repeat {
        Repeat::Times(times) if times <= MOST_LISTED => {}
        Repeat::Times(times) => console::print(&format!("and so on, {times} times in all\n"))?,
        Repeat::Forever => console::print("and so on, until it is stopped\n")?,
    }
    Ok(Status::Pass)
}

/// Shows progress and the keying state on a terminal, and says when a busy channel holds a call back.
pub fn display(bar: &indicatif::ProgressBar) -> impl Fn(Event) {
    let was_busy = Cell::new(false);
    move |event| {
        let state = match event {
            Event::Sending { number, share, is_keyed } => {
                bar.set_position((share * 1000.0) as u64);
                format!("{} #{number}", if is_keyed { "KEYED" } else { "playing" })
            }
            Event::Notice(notice) => return bar.suspend(|| console::warn(notice)),
            Event::ChannelBusy => "channel busy".into(),
            Event::Resting => "unkeyed".into(),
        };
        if bar.message() != state {
            bar.set_message(state);
        }
        match event {
            Event::ChannelBusy if !was_busy.replace(true) => {
                bar.suspend(|| console::warn("the channel is busy, so the call waits (47 CFR 80.179(e)(7))"))
            }
            Event::Sending { .. } => was_busy.set(false),
            _ => {}
        }
    }
}

pub fn progress() -> indicatif::ProgressBar {
    console::progress(1000, "{msg:14.bold} {wide_bar} {percent:>3}%")
}

fn replay(args: &Args, typed: &Typed) -> Result<Replay> {
    let mut peak = None;
    for (name, value) in &typed.values {
        match (name.as_str(), level(value)) {
            ("level", Ok(level)) if level <= 0.0 => peak = Some(Decibels(level)),
            ("level", _) => bail!("--level is the recording's peak in dBFS; give 0 or less, such as -12"),
            _ => bail!("--{name} shapes a profile's signal, and a recording is sent as it is; leave it out"),
        }
    }
    let profile = args.judged_by.as_ref().map(Profile::load).transpose()?;
    let options = profile.map_or_else(Options::default, |profile| Options::default().with_profile(&profile));
    let replay = Replay::new(Path::new(&typed.profile), options, peak)?;
    console::warn_of(&replay.report.files[0]);
    if !typed.allows_noncompliant {
        replay.refuse_if_failing()?;
    }
    if replay.report.verdict != Verdict::Pass {
        let (name, verdict) = (&typed.profile, replay.report.verdict);
        console::caution([format!("the verdict on {name} is {verdict}; `seatone verify` says why")]);
    }
    Ok(replay)
}

fn schedule(args: &Args, typed: &Typed, timing: Timing) -> Result<Schedule> {
    if args.ptt_input.is_some() && !matches!(args.ptt, Some(Address::Rigctld(_))) {
        bail!("a serial line keys whatever it is wired to; leave out --ptt-input, or key through rigctld");
    }
    if args.files.is_asked_for() && args.monitor.is_none() {
        bail!("--html and --junit report what comes back; add --monitor INPUT");
    }
    if Replay::is_meant(&typed.profile) {
        return Ok(Schedule::of_recording(replay(args, typed)?, timing)?);
    }
    if args.judged_by.is_some() {
        bail!("--profile is for a recording, and {} is a profile itself; leave it out", typed.profile);
    }
    let recipe = typed.recipe(Path::new(""))?;
    let warnings = recipe.warnings();
    let schedule = Schedule::of_recipe(recipe, timing)?;
    console::caution(warnings);
    Ok(schedule)
}

fn verdict_on(hearing: Hearing) -> Result<Status> {
    hearing.outcome?;
    let missed = match (hearing.worst, hearing.silent_parts) {
        (Some(verdict), 0) => return Ok(verdict.into()),
        (Some(_), parts) => crate::text::count(parts, "sending"),
        (None, _) => "the signal".into(),
    };
    console::print(&format!("FAIL  the monitor input did not hear {missed}; check the loop and its level\n"))?;
    Ok(Status::Fail)
}

pub fn run(args: &Args, typed: &Typed) -> Result<Status> {
    let (lead, tail, interval, repeat) = (args.lead, args.tail, args.interval, args.repeat);
    let timing = Timing { lead, tail, interval, repeat, has_ptt: args.ptt.is_some(), has_key: args.key.is_some() };
    let schedule = schedule(args, typed, timing)?;
    let options = args.files.for_live(schedule.options());
    schedule.sending(192_000)?;
    if let Some(factor) = options.stretch {
        console::warn(&format!(
            "a radar code lasts microseconds, so it is stretched {factor} times and keyed on a tone"
        ));
    }
    if args.dry_run {
        return dry_run(args, &schedule, timing);
    }
    let addresses: Vec<&Address> = args.ptt.iter().chain(&args.key).collect();
    addresses.iter().try_for_each(|address| address.check_system())?;
    if !addresses.is_empty() && !args.arm {
        confirm(false)?;
    }
    let output = Playback::find(args.device.as_deref())?;
    schedule.sending(output.rate())?;
    let playback = output.start(args.channel)?;
    let listener = args.monitor.as_deref().map(|input| Listener::open(Some(input), options, None)).transpose()?;
    if !addresses.is_empty() && args.arm {
        confirm(true)?;
    }
    let (stop, bar) = (Stop::on_signals()?, progress());
    let reports = args.files.open(&schedule.files())?;
    let mut keyers = Keyer::open_all(&addresses, args.ptt_input, Duration::from_secs_f64(lead.0))?.into_iter();
    let lines = Lines { ptt: args.ptt.as_ref().and_then(|_| keyers.next()), key: keyers.next() };
    let monitor = listener.map(|listener| {
        let bar = bar.clone();
        Monitor::start(listener, Decibels(args.busy_level), move |heard| bar.suspend(|| listen::show(heard, false)))
    });

    let sent = Transmitter { lines, playback, stop: &stop, show: &display(&bar) }.send(&schedule, monitor.as_ref());
    bar.finish_and_clear();
    // Nothing may hide a failure of the keying, so this one waits.
    let heard = monitor.map(|monitor| {
        let mut hearing = monitor.finish(sent.is_ok())?;
        if let Err(error) = &sent {
            hearing.report.cut_short(&error.to_string());
        }
        reports.finish(&mut hearing.report, console::width()).map(|_| hearing)
    });
    let worst_error = match (sent, stop.signal()) {
        (Ok(worst_error), _) => worst_error,
        (Err(crate::Error::Interrupted), Some(signal)) => {
            console::warn(if addresses.is_empty() { "stopped" } else { "stopped, and unkeyed" });
            return Ok(Status::Signalled(signal));
        }
        (Err(error), _) => return Err(anyhow::Error::new(error).context("the transmission failed")),
    };
    if args.key.is_some() {
        console::print(&format!("The key line's worst timing error was {:.2} ms.\n", worst_error.as_secs_f64() * 1e3))?;
    }
    heard.transpose()?.map_or(Ok(Status::Pass), verdict_on)
}
