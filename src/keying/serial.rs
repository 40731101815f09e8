//! The RTS and DTR lines of a serial port.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::rc::Rc;
use std::time::Duration;

use serial2::SerialPort;

use super::port_lock::{self, PortLock};
use super::wiring::{Pin, Wiring};
use super::{Address, Line, Meanwhile};
use crate::error::{Error, Result, invalid};

const ATTEMPTS: usize = 3;

/// What keying needs of a port. A pseudo-terminal has no modem lines, so tests use a fake.
pub trait Port {
    fn set(&self, pin: Pin, is_high: bool) -> io::Result<()>;
    fn lock(&self) -> io::Result<()>;
    /// Whether the system lowers both pins when the port is closed.
    fn lower_on_close(&self, does: bool) -> io::Result<()>;
}

impl Port for SerialPort {
    fn set(&self, pin: Pin, is_high: bool) -> io::Result<()> {
        if pin == Pin::Rts { self.set_rts(is_high) } else { self.set_dtr(is_high) }
    }

    fn lock(&self) -> io::Result<()> {
        Ok(rustix::fs::flock(self, rustix::fs::FlockOperation::NonBlockingLockExclusive)?)
    }

    fn lower_on_close(&self, does: bool) -> io::Result<()> {
        use rustix::termios::{ControlModes, OptionalActions, tcgetattr, tcsetattr};
        let mut modes = tcgetattr(self)?;
        modes.control_modes.set(ControlModes::HUPCL, does);
        // Flow control would drive RTS by itself.
        modes.control_modes.remove(ControlModes::CRTSCTS);
        Ok(tcsetattr(self, OptionalActions::Now, &modes)?)
    }
}

/// The port was free just now, and opening has raised both pins, so they are idled before all else. Then it is locked
/// against other programs, and made to stay idle.
fn prepare(port: &impl Port, wirings: &[Wiring]) -> io::Result<()> {
    let is_inverted = |pin: Pin| wirings.contains(&Wiring { pin, is_inverted: true });
    let idle =
        || [Pin::Rts, Pin::Dtr].map(|pin| port.set(pin, is_inverted(pin))).into_iter().collect::<io::Result<()>>();
    idle()?;
    port.lock()?;
    port.lower_on_close(!is_inverted(Pin::Rts) && !is_inverted(Pin::Dtr))?;
    // Some drivers touch the pins whenever a setting changes.
    idle()
}

pub struct SerialLine<P = SerialPort> {
    port: Rc<P>,
    wiring: Wiring,
    path: PathBuf,
    _lock: Option<Rc<PortLock>>,
}

/// The ports that are open, so that two lines can share one.
#[derive(Default)]
pub struct Ports(Vec<(PathBuf, Rc<SerialPort>, Rc<PortLock>)>);

impl Ports {
    /// `all` are the lines that will be opened, this one among them.
    pub fn open(&mut self, path: &Path, wiring: Wiring, all: &[&Address]) -> Result<SerialLine> {
        let identity = |path: &Path| std::fs::canonicalize(path).unwrap_or(path.into());
        let on_this_port = |address: &&Address| match address {
            Address::Serial(other, wiring) if identity(other) == identity(path) => Some(*wiring),
            _ => None,
        };
        let wirings: Vec<Wiring> = all.iter().filter_map(on_this_port).collect();
        if wirings.iter().filter(|other| other.pin == wiring.pin).count() > 1 {
            invalid!("--ptt and --key name the same pin; use rts for one and dtr for the other");
        }
        if let Some((_, port, lock)) = self.0.iter().find(|(open, ..)| *open == identity(path)) {
            return Ok(SerialLine { port: port.clone(), wiring, path: path.into(), _lock: Some(lock.clone()) });
        }
        let opened = port_lock::take(path).and_then(|lock| {
            let port = SerialPort::open(path, serial2::KeepSettings)?;
            prepare(&port, &wirings).map(|()| (Rc::new(port), Rc::new(lock)))
        });
        let (port, lock) = opened.map_err(|error| {
            let remedy = match error.kind() {
                io::ErrorKind::WouldBlock => "another program has it locked; close that",
                io::ErrorKind::ResourceBusy => "close what uses it, or remove that lock",
                io::ErrorKind::PermissionDenied => "join the group that owns it, usually dialout",
                io::ErrorKind::NotFound => "check the name, and that it is plugged in",
                _ => "use a serial port that has RTS and DTR lines",
            };
            Error::Device(format!("cannot key through {}: {error}; {remedy}", path.display()))
        })?;
        self.0.push((identity(path), port.clone(), lock.clone()));
        Ok(SerialLine { port, wiring, path: path.into(), _lock: Some(lock) })
    }
}

impl SerialLine {
    /// The open port, to be a watchdog's standard output: were it opened again, its pins would rise.
    pub fn share(&self) -> Result<Stdio> {
        Ok(OwnedFd::from(self.port.try_clone().map_err(Error::writing(&self.path))?).into())
    }

    /// The other end of [`SerialLine::share`].
    pub fn inherited(path: &Path, wiring: Wiring) -> Result<Self> {
        let port = io::stdout().as_fd().try_clone_to_owned().map(SerialPort::from);
        let port = Rc::new(port.map_err(|error| stuck(path, &error))?);
        Ok(Self { port, wiring, path: path.into(), _lock: None })
    }
}

fn stuck(path: &Path, error: &io::Error) -> Error {
    let port = path.display();
    super::may_be_keyed(format!("{port} did not unkey ({error})"))
}

impl<P: Port> Line for SerialLine<P> {
    fn key(&mut self, _: Meanwhile) -> Result<()> {
        let keyed = self.port.set(self.wiring.pin, !self.wiring.is_inverted);
        keyed.map_err(|error| {
            Error::Device(format!("cannot key through {}: {error}; check that it is plugged in", self.path.display()))
        })
    }

    fn unkey(&mut self, _: &mut dyn FnMut()) -> Result<Duration> {
        let idle = || self.port.set(self.wiring.pin, self.wiring.is_inverted);
        let outcome = (1..ATTEMPTS).fold(idle(), |outcome, _| outcome.or_else(|_| idle()));
        outcome.map(|()| Duration::ZERO).map_err(|error| stuck(&self.path, &error))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::cell::{Cell, RefCell};

    /// A port as Linux leaves it on opening: both pins high.
    struct Fake {
        pins: Cell<[bool; 2]>,
        lowers_on_close: Cell<bool>,
        is_taken: bool,
        failures: Cell<usize>,
        calls: RefCell<Vec<&'static str>>,
    }

    impl Fake {
        fn opened(is_taken: bool) -> Self {
            Self {
                pins: Cell::new([true; 2]),
                lowers_on_close: Cell::new(true),
                is_taken,
                failures: Cell::new(0),
                calls: RefCell::default(),
            }
        }

        fn after_closing(&self) -> [bool; 2] {
            self.pins.get().map(|is_high| is_high && !self.lowers_on_close.get())
        }
    }

    impl Port for Fake {
        fn set(&self, pin: Pin, is_high: bool) -> io::Result<()> {
            self.calls.borrow_mut().push("set");
            if self.failures.replace(self.failures.get().saturating_sub(1)) > 0 {
                return Err(io::Error::other("unplugged"));
            }
            let mut pins = self.pins.get();
            pins[pin as usize] = is_high;
            self.pins.set(pins);
            Ok(())
        }

        fn lock(&self) -> io::Result<()> {
            self.calls.borrow_mut().push("lock");
            if self.is_taken { Err(io::ErrorKind::WouldBlock.into()) } else { Ok(()) }
        }

        fn lower_on_close(&self, does: bool) -> io::Result<()> {
            self.lowers_on_close.set(does);
            Ok(())
        }
    }

    fn line(name: &str) -> SerialLine<Fake> {
        let (port, wiring) = (Fake::opened(false), Wiring::parse(name).unwrap());
        prepare(&port, &[wiring]).unwrap();
        SerialLine { port: Rc::new(port), wiring, path: "fake".into(), _lock: None }
    }

    #[test]
    fn each_wiring_idles_keys_and_stays_idle_when_closed() {
        for (name, idle, keyed) in [
            ("rts", [false, false], [true, false]),
            ("dtr", [false, false], [false, true]),
            ("-rts", [true, false], [false, false]),
            ("-dtr", [false, true], [false, false]),
        ] {
            let mut line = line(name);
            assert_eq!(line.port.pins.get(), idle, "{name}");
            line.key(&mut || Ok(())).unwrap();
            assert_eq!(line.port.pins.get(), keyed, "{name}");
            line.unkey(&mut || ()).unwrap();
            assert_eq!(line.port.after_closing(), idle, "{name}");
        }
    }

    #[test]
    fn both_pins_are_idled_if_another_program_locks_the_port_as_it_is_opened() {
        let port = Fake::opened(true);
        assert!(prepare(&port, &[Wiring::parse("rts").unwrap()]).is_err());
        assert_eq!((port.pins.get(), &port.calls.borrow()[..]), ([false; 2], &["set", "set", "lock"][..]));
    }

    #[test]
    fn unkeying_is_retried_and_then_fails_loudly() {
        let mut line = line("rts");
        line.port.failures.set(ATTEMPTS - 1);
        assert!(line.unkey(&mut || ()).is_ok());
        line.port.failures.set(ATTEMPTS);
        assert!(line.unkey(&mut || ()).unwrap_err().to_string().contains("MAY STILL BE KEYED"));
    }
}
