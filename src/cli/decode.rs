use std::path::PathBuf;

use anyhow::Result;

use super::flags::InputFlags;
use super::{Status, console};
use crate::text::{one_line, printable};
use crate::units::moment;
use crate::verifier::{Decoded, Options, decode_origin};

/// Print the Morse, DSC calls, and NB-DP and NAVTEX messages in recordings
///
/// Kind, speed, frequency and polarity are found from the audio. Exit status: 0 found, 1 nothing found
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
    let options = Options { channel: args.input.channel, ..Options::default() };
    let (mut is_found, mut is_troubled) = (false, false);
    for path in &args.files {
        let (all, warnings) = decode_origin(&args.input.origin(path), &options).unwrap_or_else(|error| {
            console::warn(&error.to_string());
            is_troubled = true;
            Default::default()
        });
        warnings.iter().for_each(|warning| console::warn(&format!("warning: {}: {warning}", path.display())));
        for decoded in &all {
            is_found |= decoded.ecc_ok != Some(false);
            console::print(&if args.json {
                console::json_line(&serde_json::to_string(decoded)?)
            } else {
                in_words(decoded, args.files.len() > 1)
            })?;
        }
    }
    if !is_found && !is_troubled {
        console::warn("no Morse, message or call with a good error check was found");
    }
    Ok(if is_troubled { Status::Trouble } else { Status::pass_if(is_found) })
}
