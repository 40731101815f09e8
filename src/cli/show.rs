use anyhow::Result;

use super::{Status, console};
use crate::Profile;
use crate::recipe::args::facts;
use crate::report::layout::{self, Width, table};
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
    /// In characters. Longer lines of prose are hard to read.
    const MEASURE: usize = 100;
    let words = printable(text).split_whitespace().collect::<Vec<_>>().join(" ");
    layout::wrapped(&words, Width(console::width().0.min(MEASURE))).replace("\n  ", "\n")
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
    text += &table("  ", &rows.collect::<Vec<_>>(), console::width());
    text += "  `seatone render PROFILE --help` also lists those for output, impairments and radio.\n\nLimits\n";
    let rows = about.limits.iter().map(|limit| {
        [&limit.id, &limit.describe(), &limit.clause, limit.note.as_deref().unwrap_or_default()].map(one_line).to_vec()
    });
    console::print_wrapped(&(text + &table("  ", &rows.collect::<Vec<_>>(), console::width()))).map(|()| Status::Pass)
}
