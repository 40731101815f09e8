//! Maritime alarm and distress signals to 47 CFR Part 80: render them, and measure any recording against the rule.
//!
//! A [`Profile`] is a signal with its limits. A [`Recipe`] sets its parameters and renders it. A [`Verifier`], or
//! [`verify_file`], measures audio from its samples alone and gives a [`Report`]. [`decode_file`] reads Morse, DSC
//! calls and NAVTEX.
//!
//! ```
//! use seatone::{Options, Profile, Recipe, Verdict, Verifier};
//!
//! let profile = Profile::load("two-tone")?;
//! // SoX's example alarm has 2100 Hz where 2200 Hz is due.
//! let audio = Recipe::new(&profile).set("high", 2100)?.allow_noncompliant().audio()?;
//!
//! let mut verifier = Verifier::new(audio.rate, audio.channels, &Options::default().with_profile(&profile))?;
//! verifier.push(&audio.samples);
//! let report = verifier.finish();
//!
//! let check = report.results[0].check("high-frequency").unwrap();
//! assert_eq!(check.verdict, Verdict::Fail);
//! assert!((check.measured.unwrap().max - 2100.0).abs() < 0.05);
//! # Ok::<(), seatone::Error>(())
//! ```
//!
//! seatone is not FCC-certified equipment.

#![forbid(unsafe_code)]
#![warn(missing_docs)]

mod analysis;
mod audio;
mod cli;
mod code;
mod cores;
mod error;
#[cfg(fuzzing)]
#[doc(hidden)]
pub mod fuzzing;
mod golden;
mod keying;
mod live;
mod order;
mod output;
mod profile;
mod receiver;
mod recipe;
mod recognition;
mod report;
mod signal;
mod simd;
mod synth;
mod text;
mod units;
mod verdict;
mod verifier;

/// The `seatone` program. It lives here so that nothing it needs has to be public.
#[doc(hidden)]
pub use cli::run as run_command_line;
pub use error::Error;
pub use profile::Profile;
pub use recipe::{Audio, Recipe};
pub use report::{Bounds, Check, Input, Measured, Report, Transmission, Verdict};
pub use units::Unit;
pub use verifier::decode::{Decoded, decode_file};
pub use verifier::{Options, Verifier, verify_file};

#[cfg(test)]
fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(80), failure_persistence: None, ..Config::default() }
}
