//! Sound cards. Only the backend needs the `live` feature; without it, opening a card says so.

#[cfg_attr(not(feature = "live"), path = "absent.rs")]
mod backend;
mod capture;
mod playback;

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering};

use serde::Serialize;

pub use backend::list;
pub use capture::Capture;
pub use playback::{Playback, Samples};

/// Seconds of audio that a card is asked to take at a time. It holds two such periods, which bounds how soon
/// it can fall silent, and one is how late the program may be.
const PERIOD: f64 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    Input,
    Output,
}

#[derive(Clone, Debug, Serialize)]
pub struct Info {
    pub name: String,
    pub id: String,
    pub direction: Direction,
    pub default: bool,
    pub rate: u32,
    pub channels: usize,
    pub format: String,
}

/// What a stream's own threads have to report.
#[derive(Default)]
struct Faults {
    has_glitched: AtomicBool,
    lost: OnceLock<String>,
}

impl Faults {
    fn take_glitch(&self) -> bool {
        self.has_glitched.swap(false, Ordering::Relaxed)
    }
}

/// Gives an output stream its samples, on the card's thread: no allocation, lock or I/O.
#[cfg_attr(not(feature = "live"), expect(dead_code))]
trait Feed: Send + 'static {
    /// `frames` are wanted, and the first will be heard after `latency` seconds.
    fn begin(&mut self, frames: usize, latency: f64);
    fn next(&mut self) -> f32;
}
