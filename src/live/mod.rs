//! Sending and receiving in real time: a sound card, keying lines and a verifier, run together.

mod listen;
mod monitor;
pub mod pipe;
mod replay;
mod schedule;
mod transmit;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

pub use listen::{Heard, Hearing, Listener, Next};
pub use monitor::Monitor;
pub use replay::Replay;
pub use schedule::{Repeat, Schedule, Timing};
pub use transmit::{Event, Lines, Transmitter};

use crate::error::{Error, Result};

#[cfg(unix)]
pub const STOP_SIGNALS: [i32; 5] = {
    use signal_hook::consts::*;
    [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP]
};
#[cfg(not(unix))]
pub const STOP_SIGNALS: [i32; 3] = {
    use signal_hook::consts::*;
    [SIGINT, SIGTERM, SIGBREAK]
};

/// Set when the user or the system asks the program to end.
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicUsize>);

impl Stop {
    /// From now on those signals only set the flag, so that the program can end in order.
    pub fn on_signals() -> Result<Self> {
        Self::on(&STOP_SIGNALS)
    }

    /// The same, but where nothing is keyed: Ctrl-Z still suspends the program, and Ctrl-\ still aborts it.
    pub fn on_interrupt() -> Result<Self> {
        Self::on(&STOP_SIGNALS[..3])
    }

    fn on(signals: &[i32]) -> Result<Self> {
        let stop = Self::default();
        for &signal in signals {
            signal_hook::flag::register_usize(signal, stop.0.clone(), signal as usize)
                .map_err(|error| Error::Device(format!("cannot catch signal {signal}: {error}")))?;
        }
        Ok(stop)
    }

    pub fn signal(&self) -> Option<u8> {
        Some(self.0.load(Ordering::Relaxed) as u8).filter(|&signal| signal != 0)
    }

    pub fn check(&self) -> Result<()> {
        self.signal().map_or(Ok(()), |_| Err(Error::Interrupted))
    }
}
