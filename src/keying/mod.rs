//! Lines that key a transmitter, and what makes sure that they open again.
//!
//! Three things open a key, each if the one before cannot: the code that closed it, [`Keyer`]'s destructor,
//! and a [`watchdog`] in a process of its own.

mod rigctld;
mod serial;
pub mod watchdog;

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use crate::error::Result;
pub use serial::Wiring;
use watchdog::Watchdog;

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
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Rigctld(place) => write!(f, "rigctld:{place}"),
            Self::Serial(port, wiring) => write!(f, "{wiring}:{}", port.display()),
        }
    }
}

pub trait Line {
    /// Keys, and waits for the acknowledgement. While it waits it calls `meanwhile`, whose error ends the wait.
    fn key(&mut self, meanwhile: &mut dyn FnMut() -> Result<()>) -> Result<()>;
    /// Succeeds only if the line is known to be open.
    fn unkey(&mut self) -> Result<()>;
}

/// Is told whenever a line may be keyed, and for how long.
pub trait Guard {
    /// The line may be keyed until `lease` from now. Until `is_answered`, a command to key may still be under way.
    fn hold(&mut self, lease: Duration, is_answered: bool) -> Result<()>;
    fn rest(&mut self);
}

/// A line with its guard. Dropping it unkeys.
pub struct Keyer {
    line: Box<dyn Line>,
    guard: Box<dyn Guard>,
    may_be_keyed: bool,
}

/// How long a keyed line outlives a program that has stopped tending it.
const LEASE: Duration = Duration::from_millis(800);

impl Keyer {
    pub fn new(line: Box<dyn Line>, guard: Box<dyn Guard>) -> Self {
        Self { line, guard, may_be_keyed: false }
    }

    /// Opens the lines, idle, each with its watchdog. Two may be pins of one port.
    pub fn open_all(addresses: &[&Address]) -> Result<Vec<Self>> {
        let mut ports = serial::Ports::default();
        let open = |&address: &&Address| match address {
            Address::Rigctld(place) => {
                let line = rigctld::Rigctld::connect(place)?;
                let watchdog = Watchdog::start(&Address::Rigctld(line.address.to_string()), None)?;
                Ok(Self::new(Box::new(line), Box::new(watchdog)))
            }
            Address::Serial(path, wiring) => {
                let line = ports.open(path, *wiring, addresses)?;
                let watchdog = Watchdog::start(address, line.share()?)?;
                Ok(Self::new(Box::new(line), Box::new(watchdog)))
            }
        };
        addresses.iter().map(open).collect()
    }

    pub fn key(&mut self, meanwhile: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        // The guard hears of it first, so that there is no moment in which a kill would go unnoticed.
        self.guard.hold(LEASE, false)?;
        self.may_be_keyed = true;
        let guard = &mut self.guard;
        self.line.key(&mut || guard.hold(LEASE, false).and_then(|()| meanwhile()))?;
        self.guard.hold(LEASE, true)
    }

    /// To be called often while all is well: it renews the lease.
    pub fn tend(&mut self) -> Result<()> {
        if self.may_be_keyed { self.guard.hold(LEASE, true) } else { Ok(()) }
    }

    /// If this fails, the guard is left to go on trying.
    pub fn unkey(&mut self) -> Result<()> {
        if std::mem::take(&mut self.may_be_keyed) {
            self.line.unkey()?;
            self.guard.rest();
        }
        Ok(())
    }
}

impl Drop for Keyer {
    fn drop(&mut self) {
        let _ = self.unkey();
    }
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
        fn key(&mut self, meanwhile: &mut dyn FnMut() -> Result<()>) -> Result<()> {
            self.note("key").and_then(|()| meanwhile())
        }

        fn unkey(&mut self) -> Result<()> {
            self.note("unkey")
        }
    }

    impl Guard for Log {
        fn hold(&mut self, _: Duration, _: bool) -> Result<()> {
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
        assert!(log.keyer().key(&mut || invalid!("interrupted")).is_err());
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
