use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::time::SystemTime;

use anyhow::Result;
use chrono::{DateTime, Utc};

use super::batch::Batch;
use super::flags::{InputFlags, quantity};
use super::{Status, console};
use crate::analysis::cw::Lock;
use crate::audio::Origin;
use crate::code::nmea::{self, Receipt};
use crate::live::{Heard, Listener, Next, Stop, pipe};
use crate::recognition::Sought;
use crate::report::Transmission;
use crate::text::{count, one_line, printable};
use crate::units::{Hertz, Unit, moment};
use crate::verifier::decode::Decoded;
use crate::verifier::{Options, verify_origin};

/// Print the Morse, DSC calls, NB-DP and NAVTEX messages and 406 MHz bursts in recordings
///
/// Kind, speed, frequency and polarity are found from the audio. From a pipe or a sound input, each is printed as it ends.
/// Exit status: 0 found, 1 nothing found but perhaps calls with a bad error check, 2 unreadable.
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  seatone decode navtex.wav\n  seatone decode --json calls/*.mp3\n  seatone decode --device USB --nmea"
)]
pub struct Args {
    /// Recordings, or folders of them; - for standard input
    #[arg(required_unless_present = "device", value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Listen on a sound input instead, until Ctrl-C: part of its name, from `seatone devices`, or none for the default
    #[arg(long, value_name = "NAME", conflicts_with_all = ["files", "raw", "rate", "iq", "centre_frequency"])]
    device: Option<Option<String>>,
    /// Print NMEA 0183 for a chart plotter: $CDDSC and $CDDSE for each good call, $CRNRX for each NAVTEX message
    #[arg(long, conflicts_with = "json")]
    nmea: bool,
    /// Print a JSON object on a line for each
    #[arg(long)]
    json: bool,
    /// Copy only the Morse at about this pitch
    #[arg(long, value_name = "HZ", value_parser = quantity(Unit::Hertz), allow_negative_numbers = true, conflicts_with = "nmea")]
    tone: Option<f64>,
    /// Copy only Morse whose letters come at about this speed
    #[arg(long, value_parser = quantity(Unit::Wpm), allow_negative_numbers = true, conflicts_with = "nmea")]
    wpm: Option<f64>,
    #[command(flatten)]
    input: InputFlags,
}

fn in_words(decoded: &Decoded, names_file: bool) -> String {
    let file = if names_file { format!("{}  ", one_line(&decoded.file)) } else { String::new() };
    let speed = decoded.wpm.map(|wpm| format!(", {wpm:.0} wpm")).unwrap_or_default();
    let unit = if decoded.kind == "beacon" { "Bd" } else { "Hz" };
    let place = decoded
        .radio_frequency
        .map_or(format!("at {:.0} {unit}", decoded.frequency), |hz| format!("on {}", Hertz(hz).on_the_dial()));
    let to = decoded.field("to").map(|to| format!(", to {to}")).unwrap_or_default();
    let heading = format!("{file}{}  {} {place}{speed}{to}", moment(decoded.start), decoded.kind);
    format!("{heading}\n{}\n", printable(&decoded.text))
}

/// Prints what is decoded, and counts it.
struct Printer<'a> {
    args: &'a Args,
    names_files: bool,
    is_live: bool,
    found: Cell<usize>,
    /// False once nobody reads it any more.
    printed: RefCell<Result<bool>>,
}

impl Printer<'_> {
    fn sentences(&self, decoded: &Decoded) -> String {
        let time = self.is_live.then(|| DateTime::<Utc>::from(SystemTime::now()).format("%H%M%S,%d,%m,%Y").to_string());
        let receipt = Receipt { number: self.found.get(), radio_frequency: decoded.radio_frequency, time };
        if decoded.kind == "navtex" { nmea::navtex(&decoded.text, &receipt) } else { decoded.nmea.clone() }
    }

    fn print(&self, result: &Transmission) {
        let Some(decoded) = Decoded::of(result) else { return };
        let text = match () {
            _ if self.args.nmea => self.sentences(&decoded),
            _ if self.args.json => console::json_line(&serde_json::to_string(&decoded).unwrap_or_default()),
            _ => in_words(&decoded, self.names_files),
        };
        if !text.is_empty() {
            self.found.set(self.found.get() + usize::from(decoded.ecc_ok != Some(false)));
            *self.printed.borrow_mut() = console::try_print(&text);
        }
    }

    fn show(&self, heard: Heard) {
        match heard {
            Heard::Transmission(result) => self.print(result),
            Heard::Warning(warning) => console::caution(Some(warning.into())),
            Heard::Waiting(_) => {}
        }
    }

    fn is_read(&self) -> bool {
        matches!(*self.printed.borrow(), Ok(true))
    }
}

fn listen(device: Option<&str>, options: Options, printer: &Printer) -> Result<Status> {
    let (stop, listener) = (Stop::on_signals()?, Listener::open(device, Options { forgets: true, ..options }, None)?);
    let info = &listener.capture.info;
    console::warn(&format!("listening on {} at {} Hz; Ctrl-C ends it", info.name, info.rate));
    let mut next = |_: &[f32]| if stop.signal().is_none() && printer.is_read() { Next::GoOn } else { Next::End };
    listener.run(&mut next, &|heard| printer.show(heard))?.outcome?;
    printer.printed.replace(Ok(true))?;
    Ok(Status::pass_if(printer.found.get() > 0))
}

pub fn run(args: &Args) -> Result<Status> {
    let lock = Lock { hz: args.tone, wpm: args.wpm };
    let options = Options { channel: args.input.channel, sought: Sought::Text, lock, ..Options::default() };
    options.check()?;
    let origins = args.input.origins(&args.files)?;
    let (names_files, is_live) = (origins.len() > 1, args.device.is_some() || origins.iter().any(Origin::is_stream));
    let printer = Printer { args, names_files, is_live, found: Cell::new(0), printed: RefCell::new(Ok(true)) };
    if let Some(device) = &args.device {
        return listen(device.as_deref(), options, &printer);
    }
    let batch = Batch::new(origins)?;
    let (origins, found) = (&batch.origins, &printer.found);
    let goes_on = || batch.signal().is_none() && printer.is_read();
    let follow = |origin: &Origin| match origin.is_stream() {
        true => {
            pipe::follow(origin, &Options { forgets: true, ..options.clone() }, &goes_on, &|heard| printer.show(heard))
        }
        false => verify_origin(origin, &options),
    };
    let (mut unreadable, mut telling, mut found_before) = (0, 0, 0);
    batch.run(&options, &follow, &mut |origin, outcome| {
        match &outcome {
            Ok(report) => {
                report.results.iter().filter(|_| !origin.is_stream()).for_each(|result| printer.print(result));
                console::warn_of(&report.files[0]);
            }
            Err(error) => console::warn(&error.to_string()),
        }
        unreadable += usize::from(outcome.is_err());
        telling += usize::from(std::mem::replace(&mut found_before, found.get()) < found.get());
        batch.signal().is_none()
    });
    printer.printed.replace(Ok(true))?;
    if found.get() == 0 && unreadable == 0 {
        let kinds = if args.nmea { "NAVTEX message" } else { "Morse, message" };
        console::warn(&format!("no {kinds} or call with a good error check was found"));
    }
    if origins.len() > 1 {
        let (files, messages) = (count(origins.len(), "file"), count(found.get(), "message"));
        console::warn(&format!("{files}: {messages} in {telling} of them, {unreadable} unreadable"));
    }
    Ok(match batch.signal() {
        Some(signal) => Status::Signalled(signal),
        None if unreadable > 0 => Status::Trouble,
        None => Status::pass_if(found.get() > 0),
    })
}
