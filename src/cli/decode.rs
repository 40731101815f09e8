use std::cell::{Cell, RefCell};
use std::path::PathBuf;

use anyhow::Result;
use indicatif::ProgressBar;

use super::flags::InputFlags;
use super::{Status, console};
use crate::audio::Origin;
use crate::live::{Heard, Stop, pipe};
use crate::recognition::Sought;
use crate::report::Transmission;
use crate::text::{count, one_line, printable};
use crate::units::{Hertz, moment};
use crate::verifier::Options;
use crate::verifier::decode::Decoded;

/// Print the Morse, DSC calls, and NB-DP and NAVTEX messages in recordings
///
/// Kind, speed, frequency and polarity are found from the audio. From a pipe, each is printed as it ends. Exit status: 0 found, 1 nothing found
/// but perhaps calls with a bad error check, 2 unreadable.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  seatone decode navtex.wav\n  seatone decode --json calls/*.mp3")]
pub struct Args {
    /// Recordings, or folders of them; - for standard input
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Print a JSON object on a line for each
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputFlags,
}

fn in_words(decoded: &Decoded, names_file: bool) -> String {
    let file = if names_file { format!("{}  ", one_line(&decoded.file)) } else { String::new() };
    let speed = decoded.wpm.map(|wpm| format!(", {wpm:.0} wpm")).unwrap_or_default();
    let place = decoded
        .radio_frequency
        .map_or(format!("at {:.0} Hz", decoded.frequency), |hz| format!("on {}", Hertz(hz).on_the_dial()));
    let heading = format!("{file}{}  {} {place}{speed}", moment(decoded.start), decoded.kind);
    format!("{heading}\n{}\n", printable(&decoded.text))
}

pub fn run(args: &Args) -> Result<Status> {
    let options = Options { channel: args.input.channel, sought: Sought::Text, ..Options::default() };
    let origins = args.input.origins(&args.files)?;
    let stop = origins.iter().any(Origin::is_stream).then(Stop::on_interrupt).transpose()?;
    let signal = || stop.as_ref().and_then(Stop::signal);
    let (found, printed, mut unreadable) = (Cell::new(0), RefCell::new(Ok(true)), 0);
    let goes_on = || signal().is_none() && matches!(*printed.borrow(), Ok(true));
    let print = |result: &Transmission| {
        let Some(decoded) = Decoded::of(result) else { return };
        found.set(found.get() + usize::from(decoded.ecc_ok != Some(false)));
        *printed.borrow_mut() = console::try_print(&match args.json {
            true => console::json_line(&serde_json::to_string(&decoded).unwrap_or_default()),
            false => in_words(&decoded, origins.len() > 1),
        });
    };
    let show = |heard: Heard| {
        if let Heard::Transmission(result) = heard {
            print(result);
        }
    };
    let bar = if stop.is_some() { ProgressBar::hidden() } else { console::steps(origins.len()) };
    let mut telling = 0;
    for origin in origins.iter().take_while(|_| signal().is_none()) {
        let before = found.get();
        let report = match origin.is_stream() {
            true => pipe::follow(origin, &Options { forgets: true, ..options.clone() }, &goes_on, &show),
            false => console::verify_step(&bar, origin, &options)
                .inspect(|report| bar.suspend(|| report.results.iter().for_each(print))),
        };
        bar.suspend(|| match &report {
            Ok(report) => console::warn_of(&report.files[0]),
            Err(error) => console::warn(&error.to_string()),
        });
        (unreadable, telling) =
            (unreadable + usize::from(report.is_err()), telling + usize::from(found.get() > before));
    }
    bar.finish_and_clear();
    printed.replace(Ok(true))?;
    if found.get() == 0 && unreadable == 0 {
        console::warn("no Morse, message or call with a good error check was found");
    }
    if origins.len() > 1 {
        let (files, messages) = (count(origins.len(), "file"), count(found.get(), "message"));
        console::warn(&format!("{files}: {messages} in {telling} of them, {unreadable} unreadable"));
    }
    Ok(match signal() {
        Some(signal) => Status::Signalled(signal),
        None if unreadable > 0 => Status::Trouble,
        None => Status::pass_if(found.get() > 0),
    })
}
