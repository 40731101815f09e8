//! Holds a generator of your own to the rule, in your own tests.
//!
//!     cargo test --example verify_in_a_test

use std::f64::consts::TAU;

use seatone::{Error, Options, Profile, Report, Verifier};

const RATE: u32 = 8000;

/// Stands for the code under test: 40 seconds of two tones in turn.
fn my_alarm(high: f64) -> Vec<f32> {
    let tone = |hz: f64| (0..RATE / 4).map(move |n| 0.5 * (TAU * hz * f64::from(n) / f64::from(RATE)).sin() as f32);
    let silence = || std::iter::repeat_n(0.0, RATE as usize / 2);
    silence().chain([high, 1300.0].into_iter().cycle().take(160).flat_map(tone)).chain(silence()).collect()
}

fn judge(samples: &[f32]) -> Result<Report, Error> {
    let mut verifier = Verifier::new(RATE, 1, &Options::default().with_profile(&Profile::load("two-tone")?))?;
    verifier.push(samples);
    Ok(verifier.finish())
}

fn main() -> Result<(), Error> {
    print!("{}", judge(&my_alarm(2200.0))?);
    Ok(())
}

#[test]
fn my_alarm_meets_the_rule() -> Result<(), Error> {
    let report = judge(&my_alarm(2200.0))?;
    // Ask for a pass, not for the lack of a failure: a verdict can also be inconclusive.
    assert_eq!(report.verdict, seatone::Verdict::Pass, "{report}");
    Ok(())
}

#[test]
fn a_mistuned_alarm_is_caught() -> Result<(), Error> {
    let report = judge(&my_alarm(2100.0))?;
    assert_eq!(report.results[0].check("high-frequency").unwrap().verdict, seatone::Verdict::Fail);
    Ok(())
}
