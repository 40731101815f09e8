#![allow(dead_code)]
mod audio;
mod code;
mod error;
mod output;
mod profile;
mod signal;
mod simd;
mod synth;
mod text;
mod units;

pub use error::Error;
pub use profile::Profile;

#[cfg(test)]
fn seeded_cases(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(80), failure_persistence: None, ..Config::default() }
}
