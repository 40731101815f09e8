//! Two signals at once: neither hides the other, and neither is taken for a third.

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
