//! A second process that opens the key when the first is killed or hangs.
//!
//! The player writes leases to the watchdog's standard input. When one runs out, or the pipe closes
//! before the line is at rest, the watchdog unkeys by itself.

use std::io::{BufRead, Write};
use std::net::SocketAddr;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use super::rigctld::Rigctld;
use super::{Address, Guard, Lease, Line};
use crate::error::{Error, Result};

/// The hidden command that runs [`serve`].
pub const COMMAND: &str = "watchdog";
const RENEWAL: Duration = Duration::from_millis(100);
/// How long a keyed line outlives a program that has stopped tending it.
const LEASE: Duration = Duration::from_millis(800);
/// How long the watchdog goes on unkeying while that fails.
const PERSISTENCE: Duration = Duration::from_secs(5);

pub struct Watchdog {
    child: Child,
    /// The last lease; `None` at rest.
    told: Option<(Instant, Lease)>,
}

fn failed(error: impl std::fmt::Display) -> Error {
    Error::Device(format!(
        "the watchdog process is not running ({error}), and seatone does not key without it; start again"
    ))
}

/// In a group of its own, it outlives a signal that is sent to the player's.
#[cfg(unix)]
fn spawn_apart(command: &mut Command) -> Result<Child> {
    std::os::unix::process::CommandExt::process_group(command, 0).spawn().map_err(failed)
}

/// Closing a console ends every program on it, and closing a job every program in that, so it is part of neither.
#[cfg(windows)]
fn spawn_apart(command: &mut Command) -> Result<Child> {
    const DETACHED_PROCESS: u32 = 0x8;
    const CREATE_NEW_PROCESS_GROUP: u32 = 0x200;
    const CREATE_BREAKAWAY_FROM_JOB: u32 = 0x100_0000;
    let apart = DETACHED_PROCESS | CREATE_NEW_PROCESS_GROUP | CREATE_BREAKAWAY_FROM_JOB;
    std::os::windows::process::CommandExt::creation_flags(command, apart).spawn().map_err(|error| match error.kind() {
        std::io::ErrorKind::PermissionDenied => Error::Device(
            "what started seatone would end its watchdog together with it, and so could leave the transmitter keyed; \
             start seatone from a plain Command Prompt"
                .into(),
        ),
        _ => failed(error),
    })
}

impl Watchdog {
    /// `port` is the open serial port, if the line is one.
    pub fn start(address: &Address, port: Option<Stdio>) -> Result<Self> {
        let mut command = Command::new(std::env::current_exe().map_err(failed)?);
        command.args([COMMAND, "--", &address.to_string()]).stdin(Stdio::piped()).stdout(port.unwrap_or(Stdio::null()));
        Ok(Self { child: spawn_apart(&mut command)?, told: None })
    }

    fn say(&mut self, line: &str) -> std::io::Result<()> {
        self.child.stdin.as_mut().map_or(Ok(()), |pipe| pipe.write_all(line.as_bytes()))
    }
}

impl Guard for Watchdog {
    fn hold(&mut self, lease: Lease) -> Result<()> {
        if self.told.is_some_and(|(when, last)| last == lease && when.elapsed() < RENEWAL) {
            return Ok(());
        }
        if self.told.is_some_and(|(when, _)| when.elapsed() > LEASE) {
            return Err(Error::Device(
                "seatone was held up so long that its watchdog opened the key; send the signal again".into(),
            ));
        }
        self.told = Some((Instant::now(), lease));
        self.say(&(serde_json::to_string(&lease).map_err(failed)? + "\n")).map_err(failed)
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
    for signal in crate::live::stop::STOP_SIGNALS.into_iter().chain([signal_hook::consts::SIGTTOU]) {
        let _ = signal_hook::flag::register(signal, std::sync::Arc::<std::sync::atomic::AtomicBool>::default());
    }
    let (tell, told) = mpsc::channel();
    std::thread::spawn(move || {
        std::io::stdin().lock().lines().map_while(Result::ok).try_for_each(|line| tell.send(line))
    });
    let mut lease: Option<Lease> = None;
    loop {
        let heard = told.recv_timeout(if lease.is_some() { LEASE } else { Duration::from_secs(3600) });
        if let Ok(line) = &heard {
            lease = serde_json::from_str(line).ok();
            continue;
        }
        if let Some(lease) = lease.take() {
            release(address, lease)?;
            warn("the player stopped with the line keyed, and the watchdog has unkeyed it");
        }
        if heard == Err(RecvTimeoutError::Disconnected) {
            return Ok(());
        }
    }
}

fn release(address: &Address, lease: Lease) -> Result<()> {
    let mut line: Box<dyn Line> = match address {
        Address::Rigctld(place) => Box::new(Rigctld::<SocketAddr>::abandoned(place.parse().map_err(failed)?, lease)),
        #[cfg(unix)]
        Address::Serial(path, wiring) => Box::new(super::serial::SerialLine::inherited(path, *wiring)?),
        #[cfg(not(unix))]
        Address::Serial(..) => return Err(super::no_serial_lines()),
    };
    persist(|| line.unkey(&mut || ()).map(drop), &Instant::now, &std::thread::sleep)
}

pub(super) fn persist(
    mut unkey: impl FnMut() -> Result<()>,
    now: &dyn Fn() -> Instant,
    pause: &dyn Fn(Duration),
) -> Result<()> {
    let end = now() + PERSISTENCE;
    loop {
        match unkey() {
            Err(_) if now() < end => pause(2 * RENEWAL),
            outcome => return outcome,
        }
    }
}
