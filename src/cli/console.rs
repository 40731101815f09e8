//! Results to standard output, and everything else to standard error.

use std::io::{self, IsTerminal, Write};
use std::time::Duration;

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use super::Status;
use crate::Error;
use crate::report::layout::{self, Width};
use crate::text::{one_line, printable};

pub const SIGPIPE: u8 = 13;

/// A reader that has gone away is no error: the exit status still gives the verdict.
pub fn print(text: &str) -> Result<()> {
    try_print(text).map(drop)
}

/// Prose, fitted to the terminal.
pub fn print_wrapped(text: &str) -> Result<()> {
    print(&layout::wrapped(text, width()))
}

pub fn print_json(value: &serde_json::Value) -> Result<()> {
    print(&json_line(&format!("{value:#}")))
}

/// Of standard output.
pub fn width() -> Width {
    fitted(io::stdout().is_terminal())
}

/// Of standard error.
pub fn error_width() -> Width {
    fitted(io::stderr().is_terminal())
}

fn fitted(is_terminal: bool) -> Width {
    /// For a terminal that does not know its size.
    const USUAL: usize = 80;
    let columns = || terminal_size::terminal_size().map_or(USUAL, |(columns, _)| columns.0.into());
    if is_terminal { Width(columns()) } else { Width::ANY }
}

fn is_closed_pipe(error: &io::Error) -> bool {
    /// Windows has three errors for it, and Rust knows two.
    const ERROR_PIPE_NOT_CONNECTED: i32 = 233;
    error.kind() == io::ErrorKind::BrokenPipe
        || (cfg!(windows) && error.raw_os_error() == Some(ERROR_PIPE_NOT_CONNECTED))
}

/// False if nobody reads any more.
pub fn try_print(text: &str) -> Result<bool> {
    let mut out = anstream::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if is_closed_pipe(&error) => Ok(false),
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
    tell(&layout::wrapped(&format!("seatone: {}", one_line(message)), error_width()));
}

pub fn caution(warnings: impl IntoIterator<Item = String>) {
    warnings.into_iter().for_each(|warning| warn(&format!("warning: {warning}")));
}

pub fn warn_of(input: &crate::Input) {
    caution(input.warnings.iter().map(|warning| format!("{}: {warning}", input.path)));
}

/// Says what went wrong, and gives the exit status.
pub fn fail(error: &anyhow::Error) -> Status {
    if let Some(usage) = error.downcast_ref::<clap::Error>() {
        let _ = usage.print();
        return if usage.use_stderr() { Status::Trouble } else { Status::Pass };
    }
    if matches!(error.downcast_ref(), Some(Error::Io { cause, .. }) if is_closed_pipe(cause)) {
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

/// For work in `count` steps, whose message says what is being done. It goes when it is dropped.
pub fn steps(count: usize) -> ProgressBar {
    let bar = progress(count as u64, "{spinner} {pos} of {len} done; {wide_msg}").with_finish(ProgressFinish::AndClear);
    bar.enable_steady_tick(Duration::from_millis(150));
    bar
}

/// From now on, a signal that ends the program first removes its temporary files.
#[cfg(unix)]
pub fn tidy_up_on_signals() {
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

#[cfg(windows)]
pub fn tidy_up_on_signals() {
    use crate::live::stop::{SIGINT, on_ctrl_c};
    let _ = on_ctrl_c(Box::new(|| {
        crate::output::discard_unfinished();
        std::process::exit(Status::Signalled(SIGINT).code().into());
    }));
}
