use std::path::{Path, PathBuf};

use anyhow::Result;
use clap_complete::Shell;

use super::Status;
use crate::Error;
use crate::output::{Existing, NewFile};

/// Write the man pages and the completions for bash, zsh and fish
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  seatone manual ~/.local/share")]
pub struct Args {
    /// The `share` folder to put them under
    folder: PathBuf,
}

fn write(path: &Path, bytes: &[u8]) -> Result<()> {
    std::fs::create_dir_all(path.parent().unwrap_or(path)).map_err(Error::writing(path))?;
    Ok(NewFile::create(path, Existing::Replace)?.commit_with(bytes)?)
}

fn pages(command: &clap::Command, folder: &Path) -> Result<()> {
    let (page, mut roff) = (clap_mangen::Man::new(command.clone()), Vec::new());
    page.render(&mut roff)?;
    write(&folder.join(page.get_filename()), &roff)?;
    command.get_subcommands().filter(|own| !own.is_hide_set()).try_for_each(|own| pages(own, folder))
}

pub fn run(args: &Args) -> Result<Status> {
    let mut command = super::command(None, &|_| true).disable_help_subcommand(true);
    command.build();
    pages(&command, &args.folder.join("man/man1"))?;
    // A shell cannot know the profile, so it offers the parameters of them all.
    let mut command = super::command(None, &|_| true).mut_subcommands(|own| own.mut_args(|arg| arg.hide(false)));
    let shells = [
        (Shell::Bash, "bash-completion/completions/seatone"),
        (Shell::Zsh, "zsh/site-functions/_seatone"),
        (Shell::Fish, "fish/vendor_completions.d/seatone.fish"),
    ];
    for (shell, path) in shells {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut command, "seatone", &mut script);
        write(&args.folder.join(path), &script)?;
    }
    Ok(Status::Pass)
}
