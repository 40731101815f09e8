use anyhow::Result;

use super::{Status, console};
use crate::audio::device::{self, Direction};
use crate::report::layout::table;
use crate::text::one_line;

/// List the sound inputs and outputs
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  seatone devices\n  seatone devices --json")]
pub struct Args {
    /// Print them as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Status> {
    let devices = device::list()?;
    if devices.is_empty() {
        console::warn("there is no sound device; connect a sound card or start the sound server");
    }
    let rows = devices.iter().map(|info| {
        let direction = if info.direction == Direction::Input { "input" } else { "output" };
        let format = format!("{} Hz, {}, {}", info.rate, crate::text::count(info.channels, "channel"), info.format);
        vec![
            direction.into(),
            one_line(&info.name),
            one_line(&info.id),
            format,
            if info.default { "default" } else { "" }.into(),
        ]
    });
    let text = if args.json {
        console::json_line(&serde_json::to_string_pretty(&devices)?)
    } else {
        table("", &rows.collect::<Vec<_>>(), console::width())
    };
    console::print(&text).map(|()| Status::Pass)
}
