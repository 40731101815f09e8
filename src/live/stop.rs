//! The user's or the system's request that the program end.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use crate::error::{Error, Result};

#[cfg(unix)]
pub const STOP_SIGNALS: [i32; 5] = {
    use signal_hook::consts::*;
    [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP]
};
/// What Ctrl-C and Ctrl-Break count as, so that scripts see the same exit status everywhere.
#[cfg(windows)]
pub const SIGINT: u8 = 2;

/// Set when that request has come.
#[derive(Clone, Default)]
pub struct Stop(Arc<AtomicUsize>);

#[cfg(unix)]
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
}

#[cfg(windows)]
impl Stop {
    /// From now on Ctrl-C only sets the flag, so that the program can end in order.
    pub fn on_signals() -> Result<Self> {
        let stop = Self::default();
        let flag = stop.0.clone();
        on_ctrl_c(Box::new(move || flag.store(SIGINT.into(), Ordering::Relaxed))).map(|()| stop)
    }

    pub fn on_interrupt() -> Result<Self> {
        Self::on_signals()
    }
}

impl Stop {
    pub fn signal(&self) -> Option<u8> {
        Some(self.0.load(Ordering::Relaxed) as u8).filter(|&signal| signal != 0)
    }

    pub fn check(&self) -> Result<()> {
        self.signal().map_or(Ok(()), |_| Err(Error::Interrupted))
    }
}

/// Adds to what Ctrl-C does. A program can have only one handler, so that one does them all.
#[cfg(windows)]
pub fn on_ctrl_c(action: Box<dyn Fn() + Send>) -> Result<()> {
    use std::sync::{Mutex, PoisonError};

    static ACTIONS: Mutex<Vec<Box<dyn Fn() + Send>>> = Mutex::new(Vec::new());
    let mut actions = ACTIONS.lock().unwrap_or_else(PoisonError::into_inner);
    if actions.is_empty() {
        ctrlc::set_handler(|| {
            ACTIONS.lock().unwrap_or_else(PoisonError::into_inner).iter().for_each(|action| action())
        })
        .map_err(|error| Error::Device(format!("cannot catch Ctrl-C: {error}")))?;
    }
    actions.push(action);
    Ok(())
}
