use anyhow::Result;
use serde_json::json;

use super::{Status, console};
use crate::Profile;
use crate::report::layout::table;

/// List the built-in signals
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  seatone list\n  seatone list --json")]
pub struct Args {
    /// Print them as JSON
    #[arg(long)]
    json: bool,
}

pub fn run(args: &Args) -> Result<Status> {
    let profiles = Profile::built_in().iter().map(Profile::definition);
    let text = if args.json {
        let all: Vec<_> =
            profiles.map(|p| json!({"name": p.name, "title": p.title, "rule": p.rule, "status": p.status})).collect();
        format!("{:#}\n", json!(all))
    } else {
        let rows = profiles.map(|p| {
            vec![p.name.clone(), p.title.clone(), p.rule.clone() + if p.status.is_some() { " *" } else { "" }]
        });
        table("", &rows.collect::<Vec<_>>(), console::width())
            + "\n* Not wholly in force today; `seatone show NAME` says how.\n"
    };
    console::print(&text).map(|()| Status::Pass)
}
