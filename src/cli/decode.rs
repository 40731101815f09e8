use std::cell::{Cell, RefCell};
use std::path::PathBuf;

use anyhow::Result;

use super::flags::InputFlags;
use super::{Status, console};
use crate::audio::Origin;
use crate::live::{Heard, Stop, pipe};
use crate::recognition::Sought;
use crate::report::Transmission;
use crate::text::{one_line, printable};
use crate::units::moment;
use crate::verifier::decode::Decoded;
use crate::verifier::{Options, verify_origin};

/// Print the Morse, DSC calls, and NB-DP and NAVTEX messages in recordings
///
/// Kind, speed, frequency and polarity are found from the audio. From a pipe, each is printed as it ends. Exit status: 0 found, 1 nothing found
/// but perhaps calls with a bad error check, 2 unreadable.
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  seatone decode navtex.wav\n  seatone decode --json calls/*.mp3")]
pub struct Args {
    /// Recordings; - for standard input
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
    let heading = format!("{file}{}  {} at {:.0} Hz{speed}", moment(decoded.start), decoded.kind, decoded.frequency);
    format!("{heading}\n{}\n", printable(&decoded.text))
}

pub fn run(args: &Args) -> Result<Status> {
    let options = Options { channel: args.input.channel, sought: Sought::Text, ..Options::default() };
    let origins: Vec<Origin> = args.files.iter().map(|path| args.input.origin(path)).collect();
    let stop = origins.iter().any(Origin::is_stream).then(Stop::on_interrupt).transpose()?;
    let signal = || stop.as_ref().and_then(Stop::signal);
    let (is_found, printed, mut is_troubled) = (Cell::new(false), RefCell::new(Ok(true)), false);
    let goes_on = || signal().is_none() && matches!(*printed.borrow(), Ok(true));
    let print = |result: &Transmission| {
        let Some(decoded) = Decoded::of(result) else { return };
        is_found.set(is_found.get() || decoded.ecc_ok != Some(false));
        *printed.borrow_mut() = console::try_print(&match args.json {
            true => console::json_line(&serde_json::to_string(&decoded).unwrap_or_default()),
            false => in_words(&decoded, args.files.len() > 1),
        });
    };
    let show = |heard: Heard| {
        if let Heard::Transmission(result) = heard {
            print(result);
        }
    };
    for origin in origins.iter().take_while(|_| signal().is_none()) {
        let report = match origin.is_stream() {
            true => pipe::follow(origin, &Options { forgets: true, ..options.clone() }, &goes_on, &show),
            false => verify_origin(origin, &options).inspect(|report| report.results.iter().for_each(print)),
        };
        is_troubled |= report
            .map(|report| console::warn_of(&report.files[0]))
            .inspect_err(|error| console::warn(&error.to_string()))
            .is_err();
    }
    printed.replace(Ok(true))?;
    if !is_found.get() && !is_troubled {
        console::warn("no Morse, message or call with a good error check was found");
    }
    Ok(match signal() {
        Some(signal) => Status::Signalled(signal),
        None if is_troubled => Status::Trouble,
        None => Status::pass_if(is_found.get()),
    })
}
