use anyhow::Result;

use super::{Status, console};
use crate::Profile;
use crate::recipe::args::facts;
use crate::report::text::table;
use crate::text::{one_line, printable};

/// Say what a signal is, with its parameters, limits and clauses
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  seatone show two-tone\n  seatone show sos --toml > my-sos.toml")]
pub struct Args {
    /// A name from `seatone list`, or the path of a TOML profile
    profile: String,
    /// Print the profile's file, to start one of your own from
    #[arg(long)]
    toml: bool,
}

fn wrapped(text: &str) -> String {
    let mut lines = vec![String::new()];
    for word in printable(text).split_whitespace() {
        match lines.last_mut() {
            Some(line) if line.len() + word.len() < 100 => *line += &format!("{word} "),
            _ => lines.push(format!("{word} ")),
        }
    }
    lines.iter().map(|line| format!("{}\n", line.trim_end())).collect()
}

pub fn run(args: &Args) -> Result<Status> {
    let profile = Profile::load(&args.profile)?;
    let about = profile.definition();
    if args.toml {
        return console::print(&printable(&about.source.replace('\t', " "))).map(|()| Status::Pass);
    }
    let mut text = format!("{}: {}\n{}\n", one_line(&about.name), one_line(&about.title), one_line(&about.rule));
    text.extend(about.status.as_deref().map(wrapped));
    text += &format!("\n{}\nParameters\n", wrapped(&about.about));
    let own = profile.parameters().filter(|parameter| parameter.group == "Signal" || parameter.name == "emission");
    let rows = own.flat_map(|parameter| {
        let facts = Some(facts(&profile, parameter)).filter(|facts| !facts.is_empty());
        std::iter::once(vec![format!("--{}", parameter.name), one_line(&parameter.help)])
            .chain(facts.map(|facts| vec![String::new(), format!("  {}", one_line(&facts))]))
    });
    text += &table("  ", &rows.collect::<Vec<_>>());
    text += "  `seatone render PROFILE --help` also lists those for output, impairments and radio.\n\nLimits\n";
    let rows = about.limits.iter().map(|limit| {
        [&limit.id, &limit.describe(), &limit.clause, limit.note.as_deref().unwrap_or_default()].map(one_line).to_vec()
    });
    console::print(&(text + &table("  ", &rows.collect::<Vec<_>>()))).map(|()| Status::Pass)
}
