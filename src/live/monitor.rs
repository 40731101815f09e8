//! Hears a transmission come back, and tells whether the channel is clear.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread::JoinHandle;
use std::time::Duration;

use super::listen::{Heard, Hearing, Listener, Next};
use crate::error::{Error, Result};
use crate::units::{Decibels, Seconds};

/// A channel is clear once it has been under the busy level for this many seconds.
const CLEAR_AFTER: f64 = 0.5;
/// How long after the last sample is played it may still be on its way to the input.
const LOOP_DELAY: Duration = Duration::from_millis(600);

#[derive(Default)]
struct Traffic {
    /// Samples since the input was last over the busy level.
    quiet: AtomicU64,
    is_busy: AtomicBool,
    is_parted: AtomicBool,
    is_over: AtomicBool,
}

/// A listener that runs beside a transmission.
pub struct Monitor {
    traffic: Arc<Traffic>,
    clear_after: u64,
    thread: JoinHandle<Result<Hearing>>,
}

impl Monitor {
    pub fn start(listener: Listener, busy_level: Decibels, tell: impl Fn(Heard) + Send + 'static) -> Self {
        let (info, traffic) = (&listener.capture.info, Arc::<Traffic>::default());
        let (channels, clear_after) =
            (info.channels, (CLEAR_AFTER * f64::from(info.rate)) as u64 * info.channels as u64);
        let shared = traffic.clone();
        let mut next = move |block: &[f32]| {
            // From the spread of each channel, so that an offset is no signal.
            let spread = |channel: usize| {
                let samples = || block.iter().skip(channel).step_by(channels).map(|&sample| f64::from(sample));
                crate::analysis::stats::mean(samples()).1 * (samples().count() as f64).sqrt()
            };
            if !block.is_empty() {
                let is_busy = (0..channels).any(|channel| spread(channel) > busy_level.amplitude());
                shared.is_busy.store(is_busy, Relaxed);
                shared.quiet.store(if is_busy { 0 } else { shared.quiet.load(Relaxed) + block.len() as u64 }, Relaxed);
            }
            match () {
                _ if shared.is_parted.swap(false, Relaxed) => Next::Part,
                _ if shared.is_over.load(Relaxed) => Next::End,
                _ => Next::GoOn,
            }
        };
        Self { traffic, clear_after, thread: std::thread::spawn(move || listener.run(&mut next, &tell)) }
    }

    pub fn is_busy(&self) -> bool {
        self.traffic.is_busy.load(Relaxed)
    }

    /// An input that has failed says nothing of the channel, so that is an error.
    pub fn is_clear(&self) -> Result<bool> {
        match self.thread.is_finished() {
            true => {
                Err(Error::Device("the monitor input has failed, so the channel may be busy; check the input".into()))
            }
            false => Ok(self.traffic.quiet.load(Relaxed) >= self.clear_after),
        }
    }

    /// Has the next sending judged by itself, if this `rest` has let the last one come round. Taken together, they
    /// would be one signal that stalls.
    pub fn part(&self, rest: Seconds) {
        self.traffic.is_parted.store(rest.0 >= LOOP_DELAY.as_secs_f64(), Relaxed);
    }

    /// With `is_whole`, first waits for the end of the signal to come round.
    pub fn finish(self, is_whole: bool) -> Result<Hearing> {
        if is_whole {
            std::thread::sleep(LOOP_DELAY);
        }
        self.traffic.is_over.store(true, Relaxed);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
