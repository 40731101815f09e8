//! Sending and receiving in real time: a sound card, keying lines and a verifier, run together.

mod listen;
mod monitor;
pub mod pipe;
mod replay;
mod schedule;
pub mod stop;
mod transmit;

pub use listen::{Heard, Hearing, Listener, Next};
pub use monitor::Monitor;
pub use replay::Replay;
pub use schedule::{Repeat, Schedule, Timing};
pub use stop::Stop;
pub use transmit::{Event, Lines, Transmitter};
