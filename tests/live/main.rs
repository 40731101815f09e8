//! The real binary against a real PulseAudio null sink and a real rigctld, which each test starts for itself.
#![cfg(all(feature = "live", target_os = "linux"))]

mod audio;
#[path = "../common/mod.rs"]
mod common;
mod keying;
mod replay;
mod rig;
mod rig_state;
mod studio;
mod transceiver;
