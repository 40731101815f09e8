use std::path::PathBuf;

use anyhow::Result;

use super::flags::InputFlags;
use super::{Status, console};
use crate::audio::device::Capture;
use crate::audio::{Recording, Spec};
use crate::live::Stop;
use crate::receiver::{Receiver, Trigger, Watch};
use crate::units::moment;

/// Run a reference auto alarm, and print each trigger as it happens
///
/// Exit status: 0 it triggered, 1 it did not.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  seatone watch auto-alarm recording.wav
  seatone watch watch-receiver --device USB --json
  rtl_fm -M am -f 2182k -s 12k | seatone watch watch-receiver - --raw s16 --rate 12k")]
pub struct Args {
    /// The receiver to be
    #[arg(ignore_case = true)]
    receiver: Receiver,
    /// A recording; - for standard input
    #[arg(required_unless_present = "device")]
    file: Option<PathBuf>,
    /// Listen to this sound input instead, until Ctrl-C; `default` is the default one
    #[arg(long, value_name = "NAME", num_args = 0..=1, default_missing_value = "default", conflicts_with_all = ["file", "raw"])]
    device: Option<String>,
    /// Print a JSON object on a line for each trigger
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    input: InputFlags,
}

type Read = Box<dyn FnMut(&mut Vec<f32>) -> Result<bool, crate::Error>>;

fn open(args: &Args) -> Result<(Spec, Read)> {
    if let Some(path) = &args.file {
        let mut recording = Recording::open(&args.input.origin(path))?;
        return Ok((recording.spec.clone(), Box::new(move |block| recording.read(block))));
    }
    let (stop, mut capture) = (Stop::on_signals()?, Capture::open(args.device.as_deref())?);
    let spec =
        Spec { rate: capture.info.rate, channels: capture.info.channels, baseband: args.input.iq, ..Spec::default() };
    console::warn(&format!("listening on {}; Ctrl-C ends it", capture.info.name));
    Ok((spec, Box::new(move |block| capture.read(block).map(|()| stop.signal().is_none()))))
}

pub fn run(args: &Args) -> Result<Status> {
    let (spec, mut read) = open(args)?;
    let mut watch = Watch::new(args.receiver, &spec, args.input.channel)?;
    let line = |trigger: &Trigger| match args.json {
        true => console::json_line(&serde_json::to_string(trigger).unwrap_or_default()),
        false => format!("{}  {}\n", moment(trigger.time), trigger.signal),
    };
    let (mut block, mut has_triggered, mut goes_on) = (Vec::new(), false, true);
    while goes_on {
        goes_on = read(&mut block)?;
        for trigger in watch.push(goes_on.then_some(&block)) {
            has_triggered = true;
            goes_on &= console::try_print(&line(&trigger))?;
        }
    }
    Ok(Status::pass_if(has_triggered))
}
