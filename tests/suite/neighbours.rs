//! Two signals in one recording: neither hides the other, and neither is taken for a third.

use seatone::{Report, Verdict};

use crate::common::waves::*;
use crate::common::{Folder, verify};

const RATE: u32 = 16_000;

/// With `beeps` from about 6 s on, at the same level.
fn under_navtex(centre: f64, beeps: &[Beep]) -> Report {
    let text = "GALE WARNING FOR THE NORTHERN TEST AREA ".repeat(12);
    let folder = Folder::new();
    let tones = format!("--y-tone {} --b-tone {} --allow-noncompliant", centre - 85.0, centre + 85.0);
    let level = 20.0 * AMPLITUDE.log10();
    folder.seatone(&format!("render navtex --text '{text}' {tones} --rate {RATE} --level={level} -o a.wav")).exits(0);
    let mut samples = folder.load("a.wav");
    let other = if beeps.is_empty() { Vec::new() } else { Shape::audio(RATE).play(beeps) };
    samples[6 * RATE as usize..].iter_mut().zip(other).for_each(|(sum, other)| *sum += other);
    verify(&noisy(samples, RATE, 20.0, 1), RATE, "")
}

#[test]
fn an_alarm_under_a_broadcast_is_judged_by_itself() {
    for (beeps, profile) in [(with(dashes(12), 5, |dash| dash.length = 3.0), "twelve-dash"), (sos(20.0), "sos")] {
        let report = under_navtex(1700.0, &beeps);
        let found = Vec::from_iter(report.results.iter().map(|result| (result.profile.as_str(), result.verdict)));
        assert_eq!(found, [("navtex", Verdict::Pass), (profile, Verdict::Fail)], "{report}");
    }
}

#[test]
fn a_broadcast_on_a_low_pitch_is_no_beacon() {
    let report = under_navtex(500.0, &[]);
    assert!(report.results.len() == 1 && report.verdict == Verdict::Pass, "{report}");
}

#[test]
fn a_good_signal_does_not_excuse_a_badly_wrong_one_and_is_not_spoilt_by_pips() {
    let warning = || beeps(30, 2200.0, 0.25, 0.25);
    for (profile, good, other, is_judged) in [
        ("two-tone", alarm(124), beeps(20, 1300.0, 0.25, 0.25), true),
        ("two-tone", alarm(124), with_all(alarm(40), |tone| tone.hz *= 0.75), true),
        ("two-tone", alarm(124), warning(), false),
        ("two-tone", alarm(124), beeps(12, 1400.0, 0.3, 0.3), false),
        ("nav-warning", warning(), beeps(30, 1800.0, 0.25, 0.25), true),
        ("nav-warning", warning(), beeps(30, 2200.0, 0.1, 0.25), true),
        ("nav-warning", warning(), beeps(30, 425.0, 0.25, 0.25), false),
        ("nav-warning", warning(), beeps(6, 2200.0, 0.1, 0.9), false),
        ("twelve-dash", dashes(12), with_all(dashes(12), |dash| dash.length = 1.5), true),
    ] {
        let [good, other] = [good, other].map(|beeps| padded(Shape::audio(RATE).play(&beeps), 3 * RATE as usize));
        let report = verify(&noisy([good, other].concat(), RATE, 35.0, 1), RATE, profile);
        let verdicts = Vec::from_iter(report.results.iter().map(|result| result.verdict));
        assert_eq!(verdicts, [Verdict::Pass, Verdict::Fail][..1 + usize::from(is_judged)], "{report}");
    }
}

#[test]
fn cfr_80_1061_b_a_sweep_that_crosses_a_weak_carrier_does_not_drop_out() {
    // A frame falls on the crossing only now and then, so each pitch is another chance.
    for hz in [700.0, 1000.0, 1130.0] {
        let with_carrier = |x: f64, time: f64| x + 0.05 * AMPLITUDE * (std::f64::consts::TAU * hz * time).sin();
        let samples = through(&sweeps(RATE, 1500.0, 500.0, 2.9, 40), RATE, with_carrier);
        let report = verify(&noisy(samples, RATE, 40.0, 1), RATE, "homing");
        assert_eq!(report.results[0].check("continuity").unwrap().verdict, Verdict::Pass, "{report}");
    }
}
