//! A PASS accounts for the recording: the faulty part of a signal is measured, and a flaw within the rule is no fault.

use std::f64::consts::TAU;

use seatone::{Report, Verdict};

use crate::common::waves::*;
use crate::common::{Folder, assert_fails_only, verify};

const RATE: u32 = 16_000;
const SNR: f64 = 40.0;

/// One oscillator keyed by `beeps`. `pitch` scales it, by the time since the start and the share of the beep gone.
fn keyed_oscillator(
    beeps: &[Beep],
    pitch: impl Fn(f64, f64) -> f64,
    wave: impl Fn(f64) -> f64,
    backwave: f64,
) -> Vec<f32> {
    let (rate, mut phase, mut start, mut out) = (f64::from(RATE), 0.0, 0.0, Vec::new());
    for beep in beeps {
        let next = start + beep.length + beep.gap;
        for n in out.len()..(next * rate) as usize {
            let time = n as f64 / rate;
            let gone = (time - start) / beep.length;
            phase += TAU * beep.hz * pitch(time, gone.min(1.0)) / rate;
            let gain = if gone < 1.0 { 10f64.powf(beep.db / 20.0) } else { backwave };
            out.push((AMPLITUDE * gain * wave(phase)) as f32);
        }
        start = next;
    }
    padded(out, 4 * RATE as usize)
}

fn plain(beeps: &[Beep]) -> Vec<f32> {
    keyed_oscillator(beeps, |_, _| 1.0, f64::sin, 0.0)
}

/// The reports with the profile named and unasked.
fn both(samples: Vec<f32>, profile: &str) -> [Report; 2] {
    let heard = noisy(samples, RATE, SNR, 1);
    [profile, ""].map(|profile| verify(&heard, RATE, profile))
}

#[track_caller]
fn passes(samples: Vec<f32>, profile: &str) -> Report {
    let [named, unasked] = both(samples, profile);
    assert_fails_only(&named, &[]);
    assert_fails_only(&unasked, &[]);
    assert_eq!(unasked.results[0].profile, profile);
    unasked
}

/// The least and greatest that the failing check measured.
#[track_caller]
fn fails(samples: Vec<f32>, profile: &str, id: &str) -> [f64; 2] {
    let [_, unasked] = both(samples, profile).map(|report| {
        let check = report.results.first().and_then(|result| result.check(id)).filter(|_| report.results.len() == 1);
        let measured = check.filter(|check| check.verdict == Verdict::Fail).and_then(|check| check.measured);
        measured.unwrap_or_else(|| panic!("{id} is to fail:\n{report}"))
    });
    [unasked.min, unasked.max]
}

#[track_caller]
fn assert_near(found: [f64; 2], truth: [f64; 2], within: f64) {
    assert!((found[0] - truth[0]).abs() < within && (found[1] - truth[1]).abs() < within, "{found:?} is not {truth:?}");
}

fn range(report: &Report, id: &str) -> [f64; 2] {
    report.results[0].check(id).and_then(|check| check.measured).map(|found| [found.min, found.max]).unwrap()
}

#[test]
fn cfr_80_221_c_7_tones_that_start_flat_count_toward_the_total() {
    let cold = keyed_oscillator(&alarm(248), |time, _| 1.0 - 0.14 * (-time / 0.8).exp(), f64::sin, 0.0);
    assert_near(fails(cold.clone(), "two-tone", "total-duration"), [62.0, 62.0], 0.002);
    assert_near(fails(cold, "two-tone", "high-frequency"), [1892.0, 2200.0], 4.0);
}

#[test]
fn cfr_80_221_c_1_pitch_is_judged_within_each_tone() {
    let flutter =
        |hz: f64| keyed_oscillator(&alarm(124), |time, _| 1.0 + hz / 2200.0 * (TAU * 5.3 * time).sin(), f64::sin, 0.0);
    assert_near(range(&passes(flutter(27.0), "two-tone"), "high-frequency"), [2173.0, 2227.0], 2.5);
    assert_near(fails(flutter(37.0), "two-tone", "high-frequency"), [2163.0, 2237.0], 2.5);
    let glide = keyed_oscillator(&alarm(124), |_, gone| 1.0 + 10.0 / 2200.0 * (2.0 * gone - 1.0), f64::sin, 0.0);
    assert_near(range(&passes(glide, "two-tone"), "high-frequency"), [2190.0, 2210.0], 1.0);
}

#[test]
fn a_run_down_in_the_last_second_fails() {
    let dying = keyed_oscillator(&alarm(160), |time, _| 1.0 - 0.15 * (time - 39.0).max(0.0).powi(2), f64::sin, 0.0);
    assert_near(fails(dying, "two-tone", "low-frequency"), [1105.0, 1300.0], 5.0);
}

#[test]
fn a_stall_is_a_gap_and_a_second_whole_alarm_is_not() {
    assert_near(fails(plain(&with(alarm(140), 135, |tone| tone.gap = 1.5)), "two-tone", "tone-gap"), [0.0, 1.5], 0.001);
    for report in both(plain(&with(alarm(248), 123, |tone| tone.gap = 1.5)), "two-tone") {
        assert_eq!((report.verdict, report.results.len()), (Verdict::Pass, 2), "{report}");
    }
}

#[test]
fn cfr_80_317_b_harmonics_of_20_per_cent() {
    let distorted = |share: f64, number: f64| {
        keyed_oscillator(&alarm(124), |_, _| 1.0, |phase| phase.sin() + share * (number * phase).sin(), 0.0)
    };
    passes(distorted(0.18, 2.0), "two-tone");
    assert_near(fails(distorted(0.22, 2.0), "two-tone", "harmonics"), [22.0, 22.0], 1.0);
    // Flat crests are what a recorder that clips leaves.
    for report in both(distorted(0.25, 3.0), "two-tone") {
        assert_eq!(report.results[0].check("harmonics").unwrap().verdict, Verdict::Inconclusive, "{report}");
    }
}

#[test]
fn a_coast_tail_counts_as_one_up_to_15_s() {
    let with_tail = |seconds: f64| plain(&[alarm(121), beeps(1, 1300.0, seconds, 0.0)].concat());
    passes(with_tail(14.9), "two-tone");
    assert_near(fails(with_tail(15.3), "two-tone", "tone-duration"), [0.25, 15.3], 0.001);
}

#[test]
fn cfr_80_261_d_fourteen_rippling_dashes_are_fourteen() {
    let rippling =
        |count: usize| through(&plain(&dashes(count)), RATE, |x, time| x * (1.0 + 0.25 * (TAU * 100.0 * time).sin()));
    passes(rippling(12), "twelve-dash");
    assert_near(fails(rippling(14), "twelve-dash", "series-length"), [14.0, 14.0], 0.1);
}

#[test]
fn chatter_after_the_last_dash_and_a_weak_thirteenth_fail() {
    let chatter = [with(dashes(12), 11, |dash| dash.gap = 0.02), beeps(10, 700.0, 0.03, 0.02)].concat();
    assert_near(fails(plain(&chatter), "twelve-dash", "dash-duration"), [0.03, 4.0], 0.001);
    let extra = with(dashes(13), 12, |dash| (dash.db, dash.hz) = (-9.0, 650.0));
    assert_near(fails(plain(&extra), "twelve-dash", "series-length"), [13.0, 13.0], 0.1);
}

#[test]
fn cfr_80_253_a_a_buzzer_is_judged_by_its_fundamental() {
    let buzzer = |hz: f64| {
        let wave = |phase: f64| 0.4 * phase.sin() + 0.8 * (3.0 * phase).sin() + 0.4 * (5.0 * phase).sin();
        keyed_oscillator(&beeps(12, hz, 4.0, 1.0), |_, _| 1.0, wave, 0.0)
    };
    passes(buzzer(600.0), "twelve-dash");
    assert_near(fails(buzzer(400.0), "twelve-dash", "tone-frequency"), [400.0, 400.0], 0.1);
}

#[test]
fn dashes_that_warm_up_pass_with_their_real_range() {
    let warming =
        keyed_oscillator(&beeps(12, 800.0, 4.0, 1.0), |time, _| 1.0 - 0.05 * (-time / 3.0).exp(), f64::sin, 0.0);
    assert_near(range(&passes(warming, "twelve-dash"), "tone-frequency"), [760.0, 800.0], 1.0);
}

#[test]
fn a_backwave_is_listed_and_not_held_against_an_sos() {
    let leaking = keyed_oscillator(&sos(12.0), |time, _| 1.0 + 0.01 * (TAU * 0.7 * time).sin(), f64::sin, 0.03);
    let report = passes(leaking, "sos");
    assert!(report.to_string().contains("Set aside: a backwave 30 dB down"), "{report}");
}

#[test]
fn a_sound_within_3_s_that_nothing_explains_is_no_pass() {
    let squeal = |gap: f64| plain(&[with(alarm(124), 123, |tone| tone.gap = gap), beeps(1, 1750.0, 0.6, 0.0)].concat());
    passes(squeal(3.1), "two-tone");
    for report in both(squeal(2.9), "two-tone") {
        let check = report.results[0].check("stray-sounds").unwrap();
        assert!(check.verdict == Verdict::Inconclusive && (check.worst_at.unwrap() - 37.9).abs() < 0.01, "{report}");
    }
}

#[test]
fn cfr_80_263_e_4_iii_halves_within_a_minute_are_one_cycle() {
    let cycle = |gap: f64| {
        let first_half = [dashes(12), with(sos(12.0), 26, |mark| mark.gap = gap)].concat();
        plain(&[first_half, sos(12.0), beeps(1, 700.0, 31.0, 0.0)].concat())
    };
    for gap in [20.0, 59.0] {
        assert_near(fails(cycle(gap), "survival-craft", "changeover"), [gap, gap], 0.001);
    }
    let [named, _] = both(cycle(61.0), "survival-craft");
    assert_eq!((named.verdict, named.results.len()), (Verdict::Pass, 2), "{named}");
}

#[test]
fn unasked_beeps_of_one_length_are_not_morse() {
    let smoke_alarm = plain(&keyed(".../.../.../...", 3100.0, 0.2));
    let [named, unasked] = both(smoke_alarm, "morse");
    assert_eq!(named.results[0].text.as_deref(), Some("S S S S"));
    assert!(unasked.results.is_empty() && unasked.to_string().contains("holds a keyed tone at 3100 Hz."), "{unasked}");
}

#[test]
fn a_poor_likeness_is_measured_and_what_is_nothing_like_it_is_named() {
    let [one_oscillator_dead, _] = both(plain(&beeps(60, 2200.0, 0.25, 0.25)), "two-tone");
    assert_eq!(one_oscillator_dead.results[0].check("alternation").unwrap().verdict, Verdict::Fail);
    let [other, _] = both(plain(&dashes(12)), "two-tone");
    assert!(other.to_string().contains("the recording holds another kind of signal (twelve-dash)"), "{other}");
    for report in both(plain(&beeps(12, 7041.0, 4.0, 1.0)), "twelve-dash") {
        assert!(
            report.to_string().contains("a keyed tone at 7041 Hz, above the 3400 Hz that seatone listens to"),
            "{report}"
        );
    }
}

fn swept(law: impl Fn(f64) -> f64, gain: impl Fn(f64) -> f64) -> Vec<f32> {
    let mut phase = 0.0;
    let sweeps = through(&vec![0.0; 10 * RATE as usize], RATE, |_, time| {
        phase += TAU * law((3.0 * time).fract()) / f64::from(RATE);
        AMPLITUDE * gain(time) * phase.sin()
    });
    padded(sweeps, RATE as usize)
}

#[test]
fn a_slow_flyback_is_no_part_of_the_sweep() {
    let report = passes(swept(|gone| 1500.0 - 1000.0 * (gone / 0.8).min((1.0 - gone) / 0.2), |_| 1.0), "homing");
    assert_near(range(&report, "sweep-limits"), [500.0, 1500.0], 10.0);
    assert_near(range(&report, "sweep-rate"), [3.0, 3.0], 0.05);
}

#[test]
fn rr_37a_c_a_spike_at_each_flyback_counts_toward_the_limits() {
    let spiked = |hz: f64| swept(move |gone| 1350.0 - 900.0 * gone + hz * (-gone / 0.03).exp(), |_| 1.0);
    assert_ne!(both(spiked(230.0), "homing")[0].verdict, Verdict::Fail);
    assert_near(fails(spiked(500.0), "homing", "sweep-limits"), [450.0, 1800.0], 60.0);
    let flat_top = swept(|gone| if gone < 0.02 { 2000.0 } else { 1350.0 - 900.0 * gone }, |_| 1.0);
    assert_near(fails(flat_top, "homing", "sweep-limits"), [450.0, 2000.0], 40.0);
}

#[test]
fn cfr_80_1061_b_the_sweep_stops_only_for_the_burst() {
    let paused = |pauses: &'static [(f64, f64)]| {
        swept(
            |gone| 1500.0 - 1000.0 * gone,
            move |time| f64::from(pauses.iter().all(|&(at, seconds)| !(at..at + seconds).contains(&time))),
        )
    };
    passes(paused(&[(3.15, 0.5)]), "homing");
    passes(paused(&[(3.15, 1.95)]), "homing");
    for pauses in [&[(3.15, 0.17)][..], &[(3.15, 2.4)], &[(3.15, 0.5), (7.15, 0.5)]] {
        fails(paused(pauses), "homing", "continuity");
    }
}

#[test]
fn video_pulses_may_go_either_way_and_follow_the_radars_own() {
    let judged = |beeps: &[Beep], level: fn(f64) -> f64| {
        let video = through(&Shape::video().play(beeps), 20_000_000, |x, _| level(x));
        ["racon", ""].map(|profile| verify(&video, 20_000_000, profile))
    };
    let code = keyed("-.-", 0.0, 3e-6);
    judged(&code, |x| 0.7 - 2.0 * x).iter().for_each(|report| assert_fails_only(report, &[]));
    for range in [2e-5, 9e-5] {
        let own_pulse = vec![Beep { hz: 0.0, length: 5e-7, gap: range, db: 8.0 }];
        let weak_reply = with_all(code.clone(), |pulse| pulse.db = -6.0);
        judged(&[own_pulse, weak_reply].concat(), |x| x).iter().for_each(|report| assert_fails_only(report, &[]));
    }
    let too_long = with(keyed("-.--", 0.0, 4.5e-6), 3, |dash| dash.db = -10.0);
    judged(&too_long, |x| x).iter().for_each(|report| assert_fails_only(report, &["code-duration"]));
}

#[test]
fn a_codec_can_explain_one_bad_tone_but_not_a_wrong_pitch() {
    let folder = Folder::new();
    let status = |beeps: &[Beep], bit_rate: &str| {
        folder.save("in.wav", RATE, &[&Shape::audio(RATE).play(beeps)]);
        folder.tool("ffmpeg", &format!("-v error -y -i in.wav -b:a {bit_rate} out.mp3"));
        folder.seatone("verify out.mp3").status
    };
    assert!([0, 3].contains(&status(&alarm(124), "16k")));
    assert_eq!(status(&with(alarm(124), 50, |tone| tone.length = 0.27), "16k"), 3);
    assert_eq!(status(&with(alarm(124), 50, |tone| tone.length = 0.27), "128k"), 1);
    assert_eq!(status(&with_all(alarm(124), |tone| tone.hz = tone.hz.min(2100.0)), "16k"), 1);
}

#[test]
fn three_alarms_in_one_file_are_three_results() {
    let folder = Folder::new();
    folder.seatone("render two-tone --pad 5 --rate 8k -o a.wav").exits(0);
    folder.tool("sox", "a.wav three.wav repeat 2");
    let report = folder.seatone("verify three.wav --json").exits(0).json();
    let starts: Vec<f64> =
        report["results"].as_array().unwrap().iter().map(|result| result["start"].as_f64().unwrap().round()).collect();
    assert_eq!(starts, [5.0, 60.0, 115.0]);
}

#[test]
fn the_verdict_on_a_keyed_carrier_is_that_of_its_checks() {
    // The beat note of a carrier that drifts this far leaves the limits of a tone, which a carrier has none of.
    let folder = Folder::new();
    let key = Shape::audio(RATE).play(&with_all(sos(12.0), |mark| mark.hz = 0.0));
    let turns = |time: f64| 30.0 * (time - 3.0).max(0.0).powi(2) * 1.2;
    let [i, q] = [0.0, 0.25].map(|lag| through(&key, RATE, |x, time| x * (TAU * (turns(time) - lag)).cos()));
    folder.save("iq.wav", RATE, &[&i, &q]);
    folder.write(
        "wide.toml",
        "extends = \"sos\"\n[limits.carrier-offset]\nmin = -900\nmax = 900\n[limits.tone-frequency]\nmax = 900\n\
         [limits.emission-mask]\nmin = -40",
    );
    let report = folder.seatone("verify iq.wav --iq --profile wide.toml --json").json();
    assert_eq!(report["results"].as_array().unwrap().len(), 1, "a carrier that drifts is one station: {report:#}");
    let result = &report["results"][0];
    let has = |verdict: &str| result["checks"].as_array().unwrap().iter().any(|check| check["verdict"] == verdict);
    assert!(
        !has("fail") && result["verdict"] == if has("inconclusive") { "inconclusive" } else { "pass" },
        "{report:#}"
    );
}

/// CQ, a short word with dashes of this many dots, and TEST, with a `pause` in seconds between the words.
fn words_apart(short: &str, dash: f64, pause: f64) -> Vec<f32> {
    let word = |marks: &str| {
        let beeps = keyed(marks, 800.0, 0.06);
        with(beeps.clone(), beeps.len() - 1, |last| last.gap = pause)
    };
    let short = with_all(word(short), |beep| beep.length = if beep.length > 0.1 { dash * 0.06 } else { beep.length });
    plain(&[word("-.-. --.-"), short, word("- . ... -")].concat())
}

#[test]
fn m1677_a_short_word_beyond_a_pause_is_judged_with_its_text() {
    for (short, pause) in [("-.. .", 4.0), ("-.-", 11.0), ("-", 6.0), ("- -", 5.0), ("-- ---", 4.0)] {
        for report in both(words_apart(short, 3.0, pause), "morse") {
            assert_eq!(report.verdict, Verdict::Pass, "{short} after {pause} s:\n{report}");
        }
        for report in both(words_apart(short, 4.0, pause), "morse") {
            let fails = |result: &seatone::Transmission| result.check("dash-ratio").unwrap().verdict == Verdict::Fail;
            assert!(report.results.iter().any(fails), "{short} after {pause} s:\n{report}");
        }
    }
}

#[test]
fn m1677_a_key_that_sticks_at_the_end_of_a_word_is_no_carrier() {
    let text = keyed("-.-. --.-/-.-. --.-/-.. .", 800.0, 0.06);
    assert!(fails(plain(&with(text.clone(), 7, |dash| dash.length = 2.0)), "morse", "dash-ratio")[1] > 30.0);
    passes(plain(&[beeps(1, 800.0, 2.0, 0.42), text].concat()), "morse");
}

#[test]
fn a_word_too_short_to_be_recognised_is_timed_when_morse_is_named() {
    for marks in ["- - -", ". . .", "-.-", "."] {
        let [named, _] = both(plain(&keyed(marks, 800.0, 0.06)), "morse");
        assert_fails_only(&named, &[]);
    }
    let [named, _] = both(words_apart("-.. .", 4.0, 30.0), "morse");
    assert_eq!(
        Vec::from_iter(named.results.iter().map(|own| own.verdict)),
        [Verdict::Pass, Verdict::Fail, Verdict::Pass]
    );
}

#[test]
fn neither_time_pips_nor_a_slower_reply_spoil_morse_text_and_drift_hides_no_fault() {
    let text = keyed("-.-. --.-/-.. .", 800.0, 0.06);
    let before = |pause: f64, beeps: Vec<Beep>| {
        plain(&[with(text.clone(), text.len() - 1, |last| last.gap = pause), beeps].concat())
    };
    for innocent in [beeps(6, 800.0, 0.1, 0.9), keyed(".-.", 800.0, 0.075), keyed(".-.", 800.0, 0.12)] {
        for report in both(before(6.0, innocent), "morse") {
            assert_eq!(report.verdict, Verdict::Pass, "{report}");
        }
    }
    let drifted = with(keyed("-.-", 815.0, 0.06), 0, |dash| dash.length = 0.24);
    let leading = plain(&[beeps(1, 800.0, 0.24, 7.0), text.clone()].concat());
    for faulty in [before(6.0, drifted), leading] {
        fails(faulty, "morse", "dash-ratio");
    }
}
