//! What passes between a running stream and the rest of the program.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// Seconds of audio that a card is asked to take at a time. It holds two such periods, which bounds how soon
/// it can fall silent, and one is how late the program may be.
pub const PERIOD: f64 = 0.05;

/// What a stream's own threads have to report.
#[derive(Default)]
pub struct Faults {
    pub has_glitched: AtomicBool,
    pub lost: OnceLock<String>,
}

impl Faults {
    pub fn take_glitch(&self) -> bool {
        self.has_glitched.swap(false, Ordering::Relaxed)
    }
}

/// Gives an output stream its samples, on the card's thread: no allocation, lock or I/O.
#[cfg_attr(not(feature = "live"), expect(dead_code))]
pub trait Feed: Send + 'static {
    /// `frames` are wanted, and the first will be heard after `latency` seconds.
    fn begin(&mut self, frames: usize, latency: f64);
    fn next(&mut self) -> f32;
}
