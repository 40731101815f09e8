//! Emission classes: baseband that seatone writes, and baseband built here.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use seatone::Verdict;

use crate::common::Folder;
use crate::common::fsk::{VHF, call_bits, modulated, slots, some_call};
use crate::common::waves::*;

const RATE: u32 = 48_000;

/// Saves I and Q as SigMF and checks that exactly `failing` fails.
#[track_caller]
fn judge(samples: impl Iterator<Item = Complex64>, offset: f64, profile: &str, failing: &[&str]) {
    let folder = Folder::new();
    let shifted =
        samples.enumerate().map(|(n, z)| 0.4 * z * Complex64::cis(TAU * offset * n as f64 / f64::from(RATE) + 1.0));
    folder.write(
        "a.sigmf-data",
        shifted.flat_map(|z| [z.re as f32, z.im as f32]).flat_map(f32::to_le_bytes).collect::<Vec<u8>>(),
    );
    folder.write("a.sigmf-meta", r#"{"global": {"core:datatype": "cf32_le", "core:sample_rate": 48000.0}}"#);
    let options = seatone::Options::default().with_profile(&seatone::Profile::load(profile).unwrap());
    let report = seatone::verify_file(folder.path("a.sigmf-meta"), &options).unwrap();
    for id in failing {
        assert_eq!(report.results[0].check(id).map(|check| check.verdict), Some(Verdict::Fail), "{report}");
    }
    assert_eq!(report.verdict, if failing.is_empty() { Verdict::Pass } else { Verdict::Fail }, "{report}");
}

/// `beeps` keyed onto a carrier, with `modulate` given the tone's phase.
fn keyed_carrier(beeps: Vec<Beep>, modulate: impl Fn(f64) -> Complex64) -> impl Iterator<Item = Complex64> {
    let hz = beeps[0].hz;
    let key = Shape { ramp: 0.003, ..Shape::audio(RATE) }.play(&with_all(beeps, |beep| beep.hz = 0.0));
    key.into_iter()
        .enumerate()
        .map(move |(n, key)| f64::from(key) / AMPLITUDE * modulate(TAU * hz * n as f64 / f64::from(RATE)))
}

#[test]
fn cfr_80_265_b_1_modulation_of_70_to_100_per_cent() {
    for (depth, failing) in [(0.71, &[][..]), (0.99, &[]), (0.69, &["modulation-depth"]), (1.02, &["modulation-depth"])]
    {
        judge(keyed_carrier(sos(12.0), |phase| (1.0 + depth * phase.sin()).into()), 3.0, "sos", failing);
    }
}

#[test]
fn cfr_80_213_a_1_double_sideband_from_75_per_cent() {
    for (depth, failing) in [(0.76, &[][..]), (0.74, &["peak-modulation"])] {
        judge(
            keyed_carrier(beeps(12, 2200.0, 0.25, 0.25), |phase| (1.0 + depth * phase.sin()).into()),
            0.0,
            "nav-warning",
            failing,
        );
    }
}

#[test]
fn cfr_80_259_b_3_carrier_3_to_6_db_under_peak_power() {
    for (db, failing) in [(3.05, &[][..]), (5.95, &[]), (2.95, &["carrier-level"]), (6.1, &["carrier-level"])] {
        let sideband = 10f64.powf(db / 20.0) - 1.0;
        judge(
            keyed_carrier(beeps(12, 2200.0, 0.25, 0.25), |phase| 1.0 + sideband * Complex64::cis(phase)),
            -4.0,
            "nav-warning",
            failing,
        );
    }
}

#[test]
fn cfr_80_265_b_1_carrier_within_20_hz() {
    for (offset, failing) in [(19.5, &[][..]), (-19.5, &[]), (20.5, &["carrier-offset"]), (-20.5, &["carrier-offset"])]
    {
        judge(keyed_carrier(sos(12.0), |_| Complex64::ONE), offset, "sos", failing);
    }
}

#[test]
fn cfr_80_213_a_3_the_upper_sideband() {
    judge(keyed_carrier(sos(12.0), Complex64::cis), 0.0, "sos", &[]);
    judge(keyed_carrier(sos(12.0), |phase| Complex64::cis(-phase)), 0.0, "sos", &["emission"]);
}

#[test]
fn m493_index_of_2_and_cfr_80_213_d_deviation_within_5_khz() {
    let audio = modulated(&call_bits(20, &slots(&some_call(&mut Random::new(1), VHF))), VHF, RATE);
    for (index, failing) in [
        (1.82, &[][..]),
        (2.18, &[]),
        (1.78, &["modulation-index"]),
        (2.22, &["modulation-index"]),
        (2.5, &["deviation"]),
    ] {
        let keyed = |(n, x): (usize, &f32)| {
            Complex64::cis(index * f64::from(*x) / AMPLITUDE)
                * f64::from(u8::from((20_000..audio.len() - 20_000).contains(&n)))
        };
        judge(audio.iter().enumerate().map(keyed), 300.0, "dsc-vhf", failing);
    }
}

#[test]
fn rr_appendix_37a_b_modulation_and_duty_cycle() {
    let tone = sweeps(RATE, 1500.0, 500.0, 3.0, 9);
    for (depth, duty, failing) in
        [(0.87, 0.35, &[][..]), (0.83, 0.4, &["modulation-depth"]), (0.9, 0.31, &["duty-cycle"])]
    {
        let threshold = (duty * TAU / 2.0).cos();
        let envelope = |(n, x): (usize, &f32)| match (24_000..tone.len() - 24_000).contains(&n) {
            true => Complex64::from(1.0 + depth * (6.0 * (f64::from(*x) / AMPLITUDE - threshold)).clamp(-1.0, 1.0)),
            false => Complex64::ZERO,
        };
        judge(tone.iter().enumerate().map(envelope), 0.0, "homing", failing);
    }
}

#[test]
fn every_class_that_seatone_writes_passes_and_is_recognised() {
    let folder = Folder::new();
    for (args, class) in [
        ("sos --emission A1A", "(A1)"),
        ("sos --emission a2a", "(A2"),
        ("two-tone --duration 30 --rate 12k --emission H2B", "(H2)"),
        ("nav-warning --emission J2B", "(J2)"),
        ("navtex --emission J2B", "(J2)"),
        ("homing --emission A3X", "A3X)"),
        ("dsc-vhf --emission G2B --rate 240k", "(G2)"),
    ] {
        folder.seatone(&format!("render {args} -o iq.wav --force")).exits(0);
        folder.seatone("verify iq.wav").exits(0).prints(class);
    }
    folder.seatone("render two-tone --emission A2B --modulation 0.72 -o a.wav").refuses("80.213(a)(1)");
    folder.seatone("render sos --emission G2B -o a.wav").refuses("not a choice");
}

#[test]
fn the_envelope_that_is_written_has_the_depth_asked_for() {
    let folder = Folder::new();
    folder.seatone("render twelve-dash --emission A2B --modulation 80 --format f32 --no-verify -o a.wav").exits(0);
    let envelope: Vec<f32> = folder.load("a.wav")[96_000..192_000].chunks(2).map(|iq| iq[0].hypot(iq[1])).collect();
    let (low, high) = envelope.iter().fold((1f32, 0f32), |(low, high), &x| (low.min(x), high.max(x)));
    assert!(((high - low) / (high + low) - 0.8).abs() < 1e-3);
}

#[test]
fn sigmf_carries_the_change_from_500_to_8364_khz() {
    let folder = Folder::new();
    folder.seatone("render survival-craft --emission A2A --format ci16 --rate 8k -o boat.sigmf-data").exits(0);
    let meta: serde_json::Value = serde_json::from_str(&folder.text("boat.sigmf-meta")).unwrap();
    assert_eq!(meta["global"]["core:datatype"], "ci16_le");
    // The 500 kHz half ends at 68.8 s, and the changeover takes 0.9 s.
    let captures = serde_json::json!([{"core:frequency": 5e5, "core:sample_start": 0}, {"core:frequency": 8.364e6, "core:sample_start": 554_000}]);
    assert_eq!(meta["captures"], captures);
    assert_eq!(folder.read("boat.sigmf-data").len(), 4 * 895_200);
    folder.seatone("verify boat.sigmf-meta").exits(0).prints("survival-craft");
}
