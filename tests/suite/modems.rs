//! DSC from imperfect modems: tones that wander, wrong dots, and calls that break off.

use std::f64::consts::TAU;

use seatone::{Report, Verdict};

use crate::common::fsk::*;
use crate::common::waves::*;
use crate::common::{assert_fails_only, verify};

const RATE: u32 = 16_000;

fn bits(dots: usize, modem: Modem) -> String {
    call_bits(dots, &slots(&some_call(&mut Random::new(1), modem)))
}

fn judged(samples: Vec<f32>, modem: Modem) -> Report {
    verify(&noisy(samples, RATE, 45.0, 1), RATE, if modem == VHF { "dsc-vhf" } else { "dsc-hf" })
}

/// A call on MF/HF whose tones are both `off` by so many hertz at each time.
fn wandering(off: impl Fn(f64) -> f64) -> Vec<f32> {
    let (bits, mut phase) = (bits(20, HF).into_bytes(), 0.0);
    let call = through(&vec![0.0; bits.len() * RATE as usize / 100], RATE, |_, time| {
        let hz = if bits[(100.0 * time + 1e-9) as usize] == b'Y' { HF.1 } else { HF.2 };
        phase += TAU * (hz + off(time)) / f64::from(RATE);
        AMPLITUDE * phase.sin()
    });
    padded(call, RATE as usize)
}

#[test]
fn m493_1_3_1_tones_that_wander_are_judged_by_their_extremes() {
    let verdict = |report: &Report| report.results[0].check("y-frequency").unwrap().verdict;
    for (swing, due) in [(7.0, Verdict::Pass), (14.0, Verdict::Fail), (25.0, Verdict::Fail)] {
        let report = judged(wandering(|time| swing * (TAU * time).sin()), HF);
        assert_eq!(verdict(&report), due, "{report}");
    }
    let report = judged(wandering(|time| if (3.0..3.3).contains(&time) { 15.0 } else { 0.0 }), HF);
    let highest = report.results[0].check("y-frequency").unwrap().measured.unwrap().max;
    assert!(verdict(&report) == Verdict::Fail && (highest - 1630.0).abs() < 1.0, "{report}");
}

#[test]
fn a_second_ray_that_turns_the_phase_in_each_fade_is_no_wander() {
    let other_ray = through(&wandering(|_| 1.5), RATE, |x, _| 0.9 * x);
    let both = wandering(|_| 0.0).iter().zip(other_ray).map(|(a, b)| a + b).collect();
    let report = judged(both, HF);
    assert_eq!(report.results[0].check("y-frequency").unwrap().verdict, Verdict::Pass, "{report}");
}

#[test]
fn m493_3_4_dots_count_only_after_the_last_wrong_bit() {
    for modem in [VHF, HF] {
        for (good, failing) in [(20, &[][..]), (19, &["dot-pattern"])] {
            let (mut bits, wrong) = (bits(40, modem), 39 - good);
            let next = bits[wrong + 1..][..1].to_owned();
            bits.replace_range(wrong..=wrong, &next);
            assert_fails_only(&verify(&modulated(&bits, modem, RATE), RATE, ""), failing);
        }
    }
}

#[test]
fn m493_3_4_noise_neither_takes_the_first_dot_nor_adds_one() {
    for (modem, snr) in [(VHF, 12.0), (HF, 1.0)] {
        for (dots, right, wrong) in [(20, Verdict::Pass, Verdict::Fail), (19, Verdict::Fail, Verdict::Pass)] {
            let call = modulated(&bits(dots, modem), modem, RATE);
            let verdict = |seed: u64| {
                let report = verify(&noisy(call.clone(), RATE, snr, seed), RATE, "");
                report.results[0].check("dot-pattern").unwrap().verdict
            };
            let all = Vec::from_iter((0..30).map(verdict));
            assert!(!all.contains(&wrong) && all.iter().filter(|&&own| own == right).count() > 24, "{dots}: {all:?}");
        }
    }
}

#[test]
fn a_call_that_breaks_off_does_not_pass_with_the_good_one_after_it() {
    for modem in [VHF, HF] {
        let whole = bits(20, modem);
        let report = judged(
            [modulated(&whole[..260], modem, RATE), padded(modulated(&whole, modem, RATE), 40_000)].concat(),
            modem,
        );
        let [broken, good] = &report.results[..] else { panic!("{report}") };
        assert!(broken.verdict == Verdict::Inconclusive && report.to_string().contains("breaks off"), "{report}");
        assert_eq!(good.check("ecc").unwrap().verdict, Verdict::Pass, "{report}");
    }
}

#[test]
fn a_call_that_the_recording_ends_in_never_fails() {
    let whole = bits(20, HF);
    for length in (400..whole.len()).step_by(15) {
        let samples = [vec![0.0; 8000], modulated_from(&whole[..length], HF, RATE, 0.0)].concat();
        let report = verify(&noisy(samples, RATE, 45.0, 1), RATE, "");
        assert!(report.results.iter().all(|result| result.verdict != Verdict::Fail), "{length} bits: {report}");
    }
}
