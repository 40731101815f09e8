//! Sound cards. Only the backend needs the `live` feature; without it, opening a card says so.

#[cfg_attr(not(feature = "live"), path = "absent.rs")]
mod backend;
mod capture;
mod info;
mod playback;
mod stream;

pub use backend::list;
pub use capture::Capture;
pub use info::{Direction, Info};
pub use playback::{Playback, Samples};
