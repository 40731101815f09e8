//! Results to standard output, and everything else to standard error.

use std::io::{self, IsTerminal, Write};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressStyle};

use super::Status;
use crate::Error;
use crate::text::{one_line, printable};

pub const SIGPIPE: u8 = 13;

/// A reader that has gone away is no error: the exit status still gives the verdict.
pub fn print(text: &str) -> Result<()> {
    try_print(text).map(drop)
}

/// False if nobody reads any more.
pub fn try_print(text: &str) -> Result<bool> {
    let mut out = anstream::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(false),
        written => Ok(written.map(|()| true).map_err(Error::writing("standard output"))?),
    }
}

/// JSON escapes most control characters itself, but not those that a terminal obeys beyond ASCII.
pub fn json_line(json: &str) -> String {
    let escaped = |c: char| {
        if c > '~' && printable(&c.to_string()).len() != c.len_utf8() || c == '\u{7f}' {
            format!("\\u{:04x}", c as u32)
        } else {
            c.into()
        }
    };
    json.chars().map(escaped).collect::<String>() + "\n"
}

pub fn tell(text: &str) {
    let _ = anstream::stderr().write_all(text.as_bytes());
}

/// The answer in lower case; `None` at the end of the input.
pub fn ask(question: &str) -> Option<String> {
    tell(question);
    io::stdin().lines().next()?.ok().map(|answer| answer.trim().to_lowercase())
}

pub fn warn(message: &str) {
    tell(&format!("seatone: {}\n", one_line(message)));
}

pub fn warn_of(input: &crate::Input) {
    input.warnings.iter().for_each(|warning| warn(&format!("warning: {}: {warning}", input.path)));
}

/// Says what went wrong, and gives the exit status.
pub fn fail(error: &anyhow::Error) -> Status {
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        let _ = usage.print();
        return if usage.use_stderr() { Status::Trouble } else { Status::Pass };
    }
    if matches!(error.downcast_ref(), Some(Error::Io { cause, .. }) if cause.kind() == io::ErrorKind::BrokenPipe) {
        return Status::Signalled(SIGPIPE);
    }
    warn(&format!("{error:#}"));
    Status::Trouble
}

/// Drawn only on a terminal.
pub fn progress(length: u64, template: &str) -> ProgressBar {
    if !io::stderr().is_terminal() {
        return ProgressBar::hidden();
    }
    ProgressBar::new(length)
        .with_style(ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar()))
}

/// From now on, a signal that ends the program first removes its temporary files.
pub fn tidy_up_on_signals() {
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};
        let Ok(mut signals) = signal_hook::iterator::Signals::new([SIGHUP, SIGINT, SIGTERM, SIGXFSZ]) else { return };
        // With SIGXFSZ caught, the write that passed the size limit fails like any other.
        std::thread::spawn(move || {
            for signal in signals.forever().filter(|&signal| signal != SIGXFSZ) {
                crate::output::discard_unfinished();
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        });
    }
}
