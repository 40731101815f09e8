//! Signals as real paths and recorders deliver them.

use std::f64::consts::TAU;

use seatone::{Options, Verdict, Verifier};

use crate::common::waves::*;
use crate::common::{Folder, assert_fails_only, verify};

const RATE: u32 = 16_000;

/// Good signals, and ones with a single fault.
fn cases() -> Vec<(&'static str, Vec<Beep>, &'static [&'static str])> {
    vec![
        ("two-tone", alarm(124), &[]),
        ("two-tone", with(alarm(124), 50, |tone| tone.length = 0.266), &["tone-duration"]),
        ("twelve-dash", dashes(12), &[]),
        ("twelve-dash", with(dashes(12), 3, |dash| dash.length = 3.77), &["dash-duration"]),
        ("sos", sos(15.0), &[]),
        ("sos", sos(17.0), &["speed"]),
    ]
}

#[track_caller]
fn decided_at_25_db(path: impl Fn(&[f32]) -> Vec<f32>) {
    for (seed, (profile, beeps, failing)) in (0..).zip(cases()) {
        assert_fails_only(
            &verify(&noisy(path(&Shape::audio(RATE).play(&beeps)), RATE, 25.0, seed), RATE, profile),
            failing,
        );
    }
}

#[track_caller]
fn never_wrong(snr: f64, path: impl Fn(&[f32]) -> Vec<f32>) {
    for (seed, (profile, beeps, failing)) in (0..).zip(cases()) {
        let report = verify(&noisy(path(&Shape::audio(RATE).play(&beeps)), RATE, snr, seed), RATE, profile);
        assert_ne!(report.verdict, if failing.is_empty() { Verdict::Fail } else { Verdict::Pass }, "{report}");
        assert_eq!(report.results[0].check("signal-found").unwrap().verdict, Verdict::Pass, "{report}");
    }
}

fn speech(folder: &Folder) -> Vec<f32> {
    let words =
        "All stations, all stations, this is Example Radio. Listen for a gale warning on channel two four, over.";
    let voices = ["en", "en+f3"].map(|voice| {
        folder.tool("espeak-ng", &format!("-v {voice} -w voice.wav '{words}'"));
        folder.tool("sox", "-R voice.wav -r 16000 speech.wav");
        folder.load("speech.wav")
    });
    voices.concat()
}

#[test]
fn hum_offset_and_a_carrier_elsewhere() {
    decided_at_25_db(|x| {
        through(x, RATE, |x, t| {
            x + 0.05 + 0.1 * (TAU * 60.0 * t).sin() + 0.03 * (TAU * 180.0 * t).sin() + 0.4 * (TAU * 1750.0 * t).sin()
        })
    });
}

#[test]
fn a_voice_band_filter() {
    let folder = Folder::new();
    decided_at_25_db(|x| {
        folder.save("in.wav", RATE, &[x]);
        folder.tool("sox", "-R in.wav out.wav highpass 300 highpass 300 lowpass 3400 lowpass 3400");
        folder.load("out.wav")
    });
}

#[test]
fn harmonics_and_clipping() {
    decided_at_25_db(|x| through(x, RATE, |x, _| (x + 0.3 * x * x).clamp(-0.28, 0.28)));
}

#[test]
fn clipping_cannot_hide_unequal_tones() {
    let unequal =
        Shape::audio(RATE).play(&with_all(alarm(124), |tone| tone.db = if tone.hz < 2000.0 { -2.0 } else { 0.0 }));
    let report = verify(&noisy(through(&unequal, RATE, |x, _| x.clamp(-0.22, 0.22)), RATE, 30.0, 1), RATE, "two-tone");
    assert_eq!(report.verdict, Verdict::Inconclusive, "{report}");
    assert!(report.results[0].notes[0].contains("clipped"));
}

#[test]
fn slow_fading() {
    decided_at_25_db(|x| through(x, RATE, |x, t| x * 10f64.powf(0.25 * (TAU * 0.25 * t).sin())));
}

#[test]
fn elements_in_a_fade_of_12_db_are_no_echo() {
    for period in [4.8, 2.1] {
        let fade = |x: f64, time: f64| x * 10f64.powf(-0.3 * (1.0 + (TAU * time / period).sin()));
        let samples = through(&Shape::audio(RATE).play(&beeps(30, 2200.0, 0.25, 0.25)), RATE, fade);
        assert_fails_only(&verify(&noisy(samples, RATE, 40.0, 1), RATE, "nav-warning"), &[]);
    }
}

#[test]
fn perfect_morse_never_fails_in_a_smooth_fade() {
    let text = Shape::audio(RATE).play(&keyed("-.-. --.-/-.. ./- . ... -/- . ... -/-.-", 800.0, 0.08));
    for (db, period) in [12.0, 18.0, 24.0].into_iter().flat_map(|db| [1.7, 2.9, 4.3].map(|period| (db, period))) {
        let fade = |x: f64, time: f64| x * 10f64.powf(-db / 40.0 * (1.0 + (TAU * time / period).sin()));
        let report = verify(&noisy(through(&text, RATE, fade), RATE, 45.0, 1), RATE, "morse");
        assert_ne!(report.verdict, Verdict::Fail, "{db} dB each {period} s: {report}");
    }
}

#[test]
fn fades_through_nothing_give_no_wrong_verdict() {
    never_wrong(25.0, |x| through(x, RATE, |x, t| x * (TAU * 0.04 * t + 0.9).sin().abs()));
}

#[test]
fn static_crashes() {
    decided_at_25_db(|x| with_static(x, RATE, 1.0, 0.002, 0.6));
    never_wrong(25.0, |x| with_static(x, RATE, 0.6, 0.1, 1.2));
}

#[test]
fn echo_neither_causes_nor_hides_a_fault() {
    // At this delay the echo adds to one tone and takes from the other, by 4 dB in all.
    let path = |x: &[f32]| echoed(x, 400, 0.25);
    decided_at_25_db(path);
    let unequal = with_all(alarm(124), |tone| tone.db = if tone.hz > 2000.0 { -4.0 } else { 0.0 });
    assert_fails_only(
        &verify(&noisy(path(&Shape::audio(RATE).play(&unequal)), RATE, 25.0, 1), RATE, "two-tone"),
        &["amplitude-ratio"],
    );
}

#[test]
fn speech_before_and_after() {
    let speech = speech(&Folder::new());
    decided_at_25_db(|x| [&speech, x, &speech].concat());
    for profile in ["", "two-tone", "twelve-dash", "sos", "morse", "homing"] {
        let report = verify(&speech, RATE, profile);
        assert!(
            report.results.iter().all(|result| result.check("signal-found").unwrap().verdict == Verdict::Fail),
            "{report}"
        );
    }
}

#[test]
fn a_very_low_level() {
    let quiet = through(&Shape::audio(RATE).play(&alarm(124)), RATE, |x, _| (x * 0.002 * 32768.0).round() / 32768.0);
    assert_fails_only(&verify(&quiet, RATE, "two-tone"), &[]);
}

#[test]
fn at_3_db_the_signal_is_found_and_the_verdict_is_not_wrong() {
    never_wrong(3.0, <[f32]>::to_vec);
    let report = verify(
        &noisy(Shape::audio(RATE).play(&with_all(alarm(124), |tone| tone.gap = 0.0035)), RATE, 3.0, 1),
        RATE,
        "two-tone",
    );
    assert!(report.results[0].check("tone-gap").unwrap().reason.as_ref().unwrap().contains("less noise"), "{report}");
}

#[test]
fn a_break_in_a_dash_is_seen() {
    let broken = [dashes(5), beeps(1, 700.0, 2.0, 0.008), beeps(1, 700.0, 1.992, 1.0), dashes(6)].concat();
    assert_eq!(
        verify(&noisy(Shape::audio(RATE).play(&broken), RATE, 20.0, 1), RATE, "twelve-dash").verdict,
        Verdict::Fail
    );
}

#[test]
fn an_excerpt_is_inconclusive_and_a_tight_cut_is_whole() {
    let whole = Shape::audio(RATE).play(&alarm(180));
    for (from, to) in [(3.6, 15.1), (3.6, 40.1)] {
        let report = verify(&whole[(from * 16e3) as usize..(to * 16e3) as usize], RATE, "two-tone");
        assert_eq!(
            (report.verdict, report.results[0].check("tone-duration").unwrap().verdict),
            (Verdict::Inconclusive, Verdict::Pass),
            "{report}"
        );
    }
    assert_fails_only(&verify(&Shape { pad: 0.0, ..Shape::audio(RATE) }.play(&alarm(120)), RATE, "two-tone"), &[]);
}

#[test]
fn a_clock_error_widens_the_uncertainty() {
    let folder = Folder::new();
    folder.save("a.wav", RATE, &[&Shape::audio(RATE).play(&with(alarm(124), 0, |tone| tone.hz = 2233.2))]);
    folder.seatone("verify a.wav").exits(1).prints("clock");
    folder.seatone("verify a.wav --clock-ppm 500").exits(3).prints("better clock");
}

fn log() -> Vec<f32> {
    let look_alike = with_all(alarm(124), |tone| tone.hz = tone.hz.min(2100.0));
    let call = crate::common::fsk::modulated(
        &crate::common::fsk::broadcast_bits(72, crate::common::fsk::MESSAGE, 15),
        crate::common::fsk::HF,
        RATE,
    );
    let parts = [
        Shape::audio(RATE).play(&look_alike),
        sweeps(RATE, 1500.0, 500.0, 3.0, 15),
        call,
        Shape::audio(RATE).play(&dashes(12)),
        Shape::audio(RATE).play(&sos(10.0)),
    ];
    noisy(parts.into_iter().flat_map(|part| padded(part, 4 * RATE as usize)).collect(), RATE, 25.0, 1)
}

#[test]
fn every_transmission_in_a_log_is_named_and_a_look_alike_fails() {
    let report = verify(&log(), RATE, "");
    let found: Vec<_> =
        report.results.iter().map(|result| (result.profile.as_str(), result.verdict == Verdict::Pass)).collect();
    assert_eq!(
        found,
        [("two-tone", false), ("homing", true), ("navtex", true), ("twelve-dash", true), ("sos", true)],
        "{report}"
    );
    assert!((report.results[0].start - 4.5).abs() < 0.001 && (report.results[1].start - 44.5).abs() < 0.002);
}

#[test]
fn the_block_size_changes_no_result() {
    let samples = log();
    let [whole, small, odd] = [usize::MAX, 97, 12_345].map(|size| {
        let mut verifier = Verifier::new(RATE, 1, &Options::default()).unwrap();
        samples.chunks(size).for_each(|block| verifier.push(block));
        verifier.finish().to_json()
    });
    assert!(whole == small && whole == odd);
}

#[test]
fn morse_is_read_from_5_to_40_wpm_and_from_an_uneven_hand() {
    let (folder, mut random) = (Folder::new(), Random::new(4));
    for (wpm, unevenness) in [(5.0, 0.0), (40.0, 0.0), (12.0, 0.12), (25.0, 0.12)] {
        let mut marks =
            keyed("-.-. --.-/-.. ./-. ----- -.-. .- .-.. .-../--.- ... -.../..... ----. ----./-.-", 640.0, 1.2 / wpm);
        for (i, mark) in marks.iter_mut().enumerate() {
            let pace = 1.0 + 2.0 * unevenness * (i as f64 / 20.0).sin();
            mark.length *= pace * (unevenness * random.normal()).exp();
            mark.gap *= pace * (unevenness * random.normal()).exp();
        }
        folder.save("cw.wav", RATE, &[&noisy(Shape::audio(RATE).play(&marks), RATE, 12.0, 1)]);
        folder.seatone("decode cw.wav").exits(0).prints("\nCQ DE N0CALL QSB 599 K\n");
    }
}
