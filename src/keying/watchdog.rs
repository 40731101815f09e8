//! A second process that opens the key when the first is killed or hangs.
//!
//! The player writes leases to the watchdog's standard input. When one runs out, or the pipe closes
//! before the line is at rest, the watchdog unkeys by itself.

use std::io::{BufRead, Write};
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::rigctld::Rigctld;
use super::serial::SerialLine;
use super::{Address, Guard, Line};
use crate::error::{Error, Result};

/// The hidden command that runs [`serve`].
pub const COMMAND: &str = "watchdog";
const RENEWAL: Duration = Duration::from_millis(100);
/// How long the watchdog goes on unkeying while that fails, or while a command to key may still arrive.
const PERSISTENCE: Duration = Duration::from_secs(5);

pub struct Watchdog {
    child: Child,
    /// The last lease, and whether the line had answered then; `None` at rest.
    told: Option<(Instant, bool)>,
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error::Device(format!(
        "the watchdog process is not running ({error}), and seatone does not key without it; start again"
    ))
}

impl Watchdog {
    /// `port` is the open serial port, if the line is one.
    pub fn start(address: &Address, port: Option<Stdio>) -> Result<Self> {
        let mut command = Command::new(std::env::current_exe().map_err(failed)?);
        command.args([COMMAND, "--", &address.to_string()]).stdin(Stdio::piped()).stdout(port.unwrap_or(Stdio::null()));
        // In a group of its own, it outlives a signal that is sent to the player's.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        Ok(Self { child: command.spawn().map_err(failed)?, told: None })
    }

    fn say(&mut self, line: &str) -> std::io::Result<()> {
        self.child.stdin.as_mut().map_or(Ok(()), |pipe| pipe.write_all(line.as_bytes()))
    }
}

impl Guard for Watchdog {
    fn hold(&mut self, lease: Duration, is_answered: bool) -> Result<()> {
        if self.told.is_some_and(|(when, was_answered)| was_answered == is_answered && when.elapsed() < RENEWAL) {
            return Ok(());
        }
        if self.told.is_some_and(|(when, _)| when.elapsed() > lease) {
            return Err(Error::Device(
                "seatone was held up so long that its watchdog opened the key; send the signal again".into(),
            ));
        }
        self.told = Some((Instant::now(), is_answered));
        self.say(&format!("{} {}\n", if is_answered { "keyed" } else { "asked" }, lease.as_millis())).map_err(failed)
    }

    fn rest(&mut self) {
        self.told = None;
        let _ = self.say("rest\n");
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.child.stdin = None;
        // One that is at rest ends at once, and frees the port for the next run. One that is not has work to do.
        let since = Instant::now();
        while self.told.is_none() && since.elapsed() < RENEWAL && matches!(self.child.try_wait(), Ok(None)) {
            std::thread::sleep(Duration::from_millis(1));
        }
    }
}

/// The watchdog's own life. `warn` is told what it had to do.
pub fn serve(address: &Address, warn: &dyn Fn(&str)) -> Result<()> {
    // It ends with its player, and by nothing else that can be caught.
    #[cfg(unix)]
    for signal in crate::live::STOP_SIGNALS.into_iter().chain([signal_hook::consts::SIGTTOU]) {
        let _ = signal_hook::flag::register(signal, std::sync::Arc::<std::sync::atomic::AtomicBool>::default());
    }
    let (tell, told) = mpsc::channel();
    std::thread::spawn(move || {
        std::io::stdin().lock().lines().map_while(Result::ok).try_for_each(|line| tell.send(line))
    });
    let mut lease: Option<(Duration, bool)> = None;
    loop {
        let heard = told.recv_timeout(lease.map_or(Duration::from_secs(3600), |(length, _)| length));
        if let Ok(line) = &heard {
            lease = line
                .split_once(' ')
                .map(|(state, millis)| (Duration::from_millis(millis.parse().unwrap_or(0)), state == "keyed"));
            continue;
        }
        if let Some((_, is_answered)) = lease.take() {
            release(address, is_answered)?;
            warn("the player stopped with the line keyed, and the watchdog has unkeyed it");
        }
        if heard == Err(RecvTimeoutError::Disconnected) {
            return Ok(());
        }
    }
}

fn release(address: &Address, is_answered: bool) -> Result<()> {
    let unkey = || match address {
        Address::Rigctld(place) => Rigctld::at(place.parse().map_err(failed)?).unkey(),
        Address::Serial(path, wiring) => SerialLine::inherited(path, *wiring).map_err(Error::writing(path))?.unkey(),
    };
    let (since, may_key_late) = (Instant::now(), !is_answered && matches!(address, Address::Rigctld(_)));
    loop {
        let outcome = unkey();
        if (outcome.is_ok() && !may_key_late) || since.elapsed() > PERSISTENCE {
            return outcome;
        }
        std::thread::sleep(2 * RENEWAL);
    }
}
