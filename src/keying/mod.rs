//! Lines that key a transmitter, and what makes sure that they open again.
//!
//! Three things open a key, each if the one before cannot: the code that closed it, [`Keyer`]'s destructor,
//! and a [`watchdog`] in a process of its own.

#[cfg(unix)]
mod port_lock;
mod rigctld;
#[cfg(unix)]
mod serial;
pub mod watchdog;
mod wiring;

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};
use rigctld::Dialect;
pub use rigctld::PttInput;
use watchdog::Watchdog;
pub use wiring::Wiring;

/// A line as the user names it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Address {
    Rigctld(String),
    Serial(PathBuf, Wiring),
}

impl Address {
    pub fn parse(text: &str) -> Result<Self, String> {
        const FORMS: &str = "write rigctld:HOST:PORT, rts:PORT or dtr:PORT; -rts:PORT and -dtr:PORT key on low";
        let (kind, place) = text.split_once(':').filter(|(_, place)| !place.is_empty()).ok_or(FORMS)?;
        if kind.eq_ignore_ascii_case("rigctld") {
            let is_whole = place
                .rsplit_once(':')
                .is_some_and(|(host, port)| !host.is_empty() && port.parse::<u16>().is_ok_and(|port| port > 0));
            return if is_whole {
                Ok(Self::Rigctld(place.into()))
            } else {
                Err("rigctld has no default address; write rigctld:HOST:PORT".into())
            };
        }
        Wiring::parse(kind).map(|wiring| Self::Serial(place.into(), wiring)).ok_or(FORMS.into())
    }

    /// Fails for a line that this system cannot be trusted to open again.
    pub fn check_system(&self) -> Result<()> {
        if cfg!(unix) || matches!(self, Self::Rigctld(_)) { Ok(()) } else { Err(no_serial_lines()) }
    }
}

fn no_serial_lines() -> Error {
    Error::Device(
        "seatone keys no serial line on Windows, where the port's driver decides what RTS and DTR do when a program \
         dies; let Hamlib drive the line (rigctld --ptt-type RTS --ptt-file COM3), and give --ptt rigctld:HOST:PORT"
            .into(),
    )
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rigctld(place) => write!(f, "rigctld:{place}"),
            Self::Serial(port, wiring) => write!(f, "{wiring}:{}", port.display()),
        }
    }
}

/// Is called again and again during a wait, and ends it with an error.
pub type Meanwhile<'a> = &'a mut dyn FnMut() -> Result<()>;

/// A line that cannot be read back needs only `key` and `unkey`.
pub trait Line {
    /// Makes sure that the line may be keyed, and changes nothing.
    fn prepare(&mut self, _: Meanwhile) -> Result<()> {
        Ok(())
    }

    /// Keys, and waits for the acknowledgement.
    fn key(&mut self, meanwhile: Meanwhile) -> Result<()>;

    /// Fails if the line is not keyed after all. It never waits.
    fn watch(&mut self) -> Result<()> {
        Ok(())
    }

    /// Whether [`Line::watch`] is about to learn, for the first time, if the line is keyed.
    fn awaits_confirmation(&self) -> bool {
        false
    }

    /// Succeeds only if the line is known to be open, and returns how long it has been.
    fn unkey(&mut self, meanwhile: &mut dyn FnMut()) -> Result<Duration>;

    fn dialect(&self) -> Dialect {
        Dialect::default()
    }

    /// What the user must be told, once.
    fn take_notice(&mut self) -> Option<String> {
        None
    }
}

/// Leave to keep a line keyed a little longer, with what it takes to unkey it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Lease {
    /// Until then, an order to key may still be under way.
    is_answered: bool,
    dialect: Dialect,
}

/// Is told whenever a line may be keyed.
pub trait Guard {
    fn hold(&mut self, lease: Lease) -> Result<()>;
    fn rest(&mut self);
}

/// A line with its guard. Dropping it unkeys.
pub struct Keyer {
    line: Box<dyn Line>,
    guard: Box<dyn Guard>,
    /// Held for as long as the line may be keyed.
    lease: Option<Lease>,
}

impl Keyer {
    pub fn new(line: Box<dyn Line>, guard: Box<dyn Guard>) -> Self {
        Self { line, guard, lease: None }
    }

    /// Opens the lines, idle, each with its watchdog. Two may be pins of one port.
    /// A rig is keyed on `input`, and has `lead` to change over in.
    pub fn open_all(addresses: &[&Address], input: Option<PttInput>, lead: Duration) -> Result<Vec<Self>> {
        #[cfg(unix)]
        let mut ports = serial::Ports::default();
        let open = |&address: &&Address| match address {
            Address::Rigctld(place) => {
                let line = rigctld::Rigctld::connect(place, input, lead)?;
                let watchdog = Watchdog::start(&Address::Rigctld(line.network.to_string()), None)?;
                Ok(Self::new(Box::new(line), Box::new(watchdog)))
            }
            #[cfg(not(unix))]
            Address::Serial(..) => Err(no_serial_lines()),
            #[cfg(unix)]
            Address::Serial(path, wiring) => {
                let line = ports.open(path, *wiring, addresses)?;
                let watchdog = Watchdog::start(address, Some(line.share()?))?;
                Ok(Self::new(Box::new(line), Box::new(watchdog)))
            }
        };
        addresses.iter().map(open).collect()
    }

    pub fn key(&mut self, meanwhile: Meanwhile) -> Result<()> {
        self.line.prepare(meanwhile)?;
        meanwhile()?;
        let (lease, guard) = (Lease { is_answered: false, dialect: self.line.dialect() }, &mut self.guard);
        // The guard hears of it first, so that there is no moment in which a kill would go unnoticed.
        guard.hold(lease)?;
        self.lease = Some(lease);
        self.line.key(&mut || guard.hold(lease).and_then(|()| meanwhile()))?;
        self.tend()
    }

    /// To be called often while all is well: it renews the lease, and watches the line.
    pub fn tend(&mut self) -> Result<()> {
        let Some(lease) = &mut self.lease else { return Ok(()) };
        *lease = Lease { is_answered: true, dialect: self.line.dialect() };
        self.guard.hold(*lease)?;
        self.line.watch()
    }

    pub fn awaits_confirmation(&self) -> bool {
        self.line.awaits_confirmation()
    }

    pub fn take_notice(&mut self) -> Option<String> {
        self.line.take_notice()
    }

    /// Returns how long the line has been open. If this fails, the guard is left to go on trying.
    pub fn unkey(&mut self) -> Result<Duration> {
        let Some(lease) = self.lease.take() else { return Ok(Duration::ZERO) };
        // The loss of the guard is no reason to stop unkeying.
        let open_for = self.line.unkey(&mut || drop(self.guard.hold(lease)))?;
        self.guard.rest();
        Ok(open_for)
    }
}

impl Drop for Keyer {
    fn drop(&mut self) {
        let _ = self.unkey();
    }
}

/// The loud message, for a line that could not be shown to be open.
fn may_be_keyed(cause: String) -> Error {
    Error::Device(format!("THE TRANSMITTER MAY STILL BE KEYED: {cause}; switch it off by hand"))
}

#[cfg(test)]
pub mod fake {
    use super::*;
    use std::sync::{Arc, Mutex};

    /// What a fake line and its guard were told, in order.
    #[derive(Clone, Default)]
    pub struct Log(pub Arc<Mutex<Vec<&'static str>>>);

    impl Log {
        pub fn keyer(&self) -> Keyer {
            Keyer::new(Box::new(self.clone()), Box::new(self.clone()))
        }

        fn note(&self, event: &'static str) -> Result<()> {
            let mut events = self.0.lock().unwrap();
            if events.last() != Some(&event) {
                events.push(event);
            }
            Ok(())
        }
    }

    impl Line for Log {
        fn key(&mut self, meanwhile: Meanwhile) -> Result<()> {
            self.note("key").and_then(|()| meanwhile())
        }

        fn unkey(&mut self, _: &mut dyn FnMut()) -> Result<Duration> {
            self.note("unkey").map(|()| Duration::ZERO)
        }
    }

    impl Guard for Log {
        fn hold(&mut self, _: Lease) -> Result<()> {
            self.note("hold")
        }

        fn rest(&mut self) {
            self.note("rest").unwrap();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::fake::Log;
    use super::*;
    use crate::error::invalid;

    #[test]
    fn a_panic_opens_the_key() {
        let log = Log::default();
        let mut keyer = log.keyer();
        let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(move || {
            keyer.key(&mut || Ok(())).unwrap();
            panic!("mid-signal");
        }));
        assert!(outcome.is_err());
        assert_eq!(*log.0.lock().unwrap(), ["hold", "key", "hold", "unkey", "rest"]);
    }

    #[test]
    fn an_interrupt_before_the_answer_opens_the_key() {
        let log = Log::default();
        let is_ordered = || log.0.lock().unwrap().contains(&"key");
        assert!(log.keyer().key(&mut || if is_ordered() { invalid!("interrupted") } else { Ok(()) }).is_err());
        assert_eq!(log.0.lock().unwrap()[3..], ["unkey", "rest"]);
    }

    #[test]
    fn addresses_read_back_and_have_no_defaults() {
        for text in ["rigctld:127.0.0.1:4532", "rigctld:[::1]:4532", "rts:/dev/ttyUSB0", "-dtr:COM3"] {
            assert_eq!(Address::parse(text).unwrap().to_string(), text);
        }
        for text in ["rigctld", "rigctld:", "rigctld:host", "rigctld::4532", "rts:", "cts:/dev/ttyS0"] {
            assert!(Address::parse(text).is_err(), "{text}");
        }
    }
}
