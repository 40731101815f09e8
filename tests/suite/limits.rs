//! Each limit, just inside and just outside, on signals built here.

use seatone::{Report, Verdict};

use crate::common::waves::*;
use crate::common::{Folder, assert_fails_only, verify};

const RATE: u32 = 8000;

/// `make` gets each value; those `inside` must pass, and those `outside` fail the check `id` alone.
#[track_caller]
fn straddle(profile: &str, id: &str, inside: &[f64], outside: &[f64], make: impl Fn(f64) -> Vec<Beep>) {
    let shape = if ["racon", "transponder-ps", "sart", "sart-m628"].contains(&profile) {
        Shape::video()
    } else {
        Shape::audio(RATE)
    };
    let report = |value: f64| verify(&shape.play(&make(value)), shape.rate, profile);
    inside.iter().for_each(|&value| assert_fails_only(&report(value), &[]));
    outside.iter().for_each(|&value| assert_fails_only(&report(value), &[id]));
}

#[test]
fn cfr_80_221_c_1_tones_within_one_and_a_half_per_cent() {
    straddle("two-tone", "high-frequency", &[2167.1, 2232.9], &[2166.9, 2233.1], |hz| {
        with(alarm(124), 40, |tone| tone.hz = hz)
    });
    straddle("two-tone", "low-frequency", &[1280.6, 1319.4], &[1280.4, 1319.6], |hz| {
        with(alarm(124), 41, |tone| tone.hz = hz)
    });
}

#[test]
fn cfr_80_221_c_2_each_tone_within_10_ms() {
    straddle("two-tone", "tone-duration", &[0.2403, 0.2597], &[0.2397, 0.2603], |length| {
        with(alarm(124), 77, |tone| tone.length = length)
    });
}

#[test]
fn cfr_80_221_c_3_no_gap_over_4_ms() {
    straddle("two-tone", "tone-gap", &[0.0037], &[0.0043, 0.5], |gap| with(alarm(124), 9, |tone| tone.gap = gap));
}

#[test]
fn cfr_80_221_c_4_tones_within_1_6_db() {
    straddle("two-tone", "amplitude-ratio", &[-1.55, 1.55], &[-1.65, 1.65, -20.0], |db| {
        with(alarm(124), 30, |tone| tone.db = db)
    });
}

#[test]
fn cfr_80_221_c_7_from_30_to_60_seconds() {
    straddle("two-tone", "total-duration", &[120.0, 240.0], &[119.0, 241.0], |count| alarm(count as usize));
}

#[test]
fn cfr_80_221_b_2_and_3_older_devices_have_50_ms() {
    let old = "two-tone-pre-1983";
    straddle(old, "tone-duration", &[0.2005, 0.2995], &[0.1995, 0.3005], |length| {
        with(alarm(124), 5, |tone| tone.length = length)
    });
    straddle(old, "tone-gap", &[0.0495], &[0.0505], |gap| with_all(alarm(124), |tone| tone.gap = gap));
}

#[test]
fn cfr_80_317_b_tones_alternate_from_either_one() {
    assert_fails_only(&verify(&Shape::audio(RATE).play(&alarm(125)[1..]), RATE, "two-tone"), &[]);
    let mut tones = with_all(alarm(125), |tone| tone.gap = 0.02);
    tones.remove(60);
    assert_fails_only(&verify(&Shape::audio(RATE).play(&tones), RATE, "two-tone-pre-1983"), &["alternation"]);
}

#[test]
fn a_coast_station_tail_is_not_held_against_the_alarm() {
    let tail = |hz: f64, count: usize| {
        verify(&Shape::audio(RATE).play(&[alarm(count), beeps(1, hz, 10.0, 0.0)].concat()), RATE, "two-tone")
    };
    assert_fails_only(&tail(1300.0, 121), &[]);
    assert!(tail(1300.0, 121).results[0].notes[0].contains("tail of 10 s"));
    assert_fails_only(&tail(1300.0, 101), &["total-duration"]);
    assert_fails_only(&tail(2200.0, 120), &["tone-duration"]);
}

#[test]
fn cfr_80_269_b_5_ii_navigational_warning() {
    let pulses = || beeps(30, 2200.0, 0.25, 0.25);
    straddle("nav-warning", "tone-frequency", &[2165.1, 2234.9], &[2164.9, 2235.1], |hz| {
        with(pulses(), 3, |pulse| pulse.hz = hz)
    });
    straddle("nav-warning", "on-duration", &[0.2003, 0.2997], &[0.1997, 0.3003], |on| {
        with(pulses(), 3, |pulse| pulse.length = on)
    });
    straddle("nav-warning", "off-duration", &[0.2003, 0.2997], &[0.1997, 0.3003], |off| {
        with(pulses(), 3, |pulse| pulse.gap = off)
    });
}

#[test]
fn cfr_80_261_d_dashes_and_spaces() {
    straddle("twelve-dash", "dash-duration", &[3.801, 4.199], &[3.799, 4.201], |length| {
        with(dashes(12), 11, |dash| dash.length = length)
    });
    straddle("twelve-dash", "space-duration", &[0.801, 1.199], &[0.799, 1.201, 5.0], |gap| {
        with(dashes(12), 4, |dash| dash.gap = gap)
    });
}

#[test]
fn cfr_80_261_d_series() {
    straddle("twelve-dash", "series-length", &[12.0, 24.0], &[11.0, 13.0, 23.0], |count| dashes(count as usize));
    straddle("twelve-dash", "series-gap", &[0.801, 59.9], &[0.799, 60.1], |gap| {
        with(dashes(24), 11, |dash| dash.gap = gap)
    });
}

#[test]
fn cfr_80_253_a_tone_from_450_to_1250_hz() {
    straddle("twelve-dash", "tone-frequency", &[450.1, 1249.9], &[449.9, 1250.1], |hz| {
        with(dashes(12), 0, |dash| dash.hz = hz)
    });
}

#[test]
fn cfr_80_263_e_4_vi_from_8_to_16_wpm() {
    straddle("sos", "speed", &[8.02, 15.98], &[7.98, 16.02], sos);
}

#[test]
fn cfr_80_265_b_1_tone_from_450_to_1350_hz() {
    straddle("sos", "tone-frequency", &[450.2, 1349.8], &[449.8, 1350.2], |hz| {
        with_all(sos(12.0), |mark| mark.hz = hz)
    });
}

#[test]
fn cfr_80_263_e_4_i_groups_of_three_single_characters() {
    straddle("sos", "group-size", &[3.0], &[2.0, 4.0, 6.0], |count| {
        keyed(&vec!["...---..."; count as usize].join("/"), 700.0, 0.1)
    });
    straddle("sos", "text", &[], &[0.1], |dot| keyed("... --- .../... --- .../... --- ...", 700.0, dot));
}

#[test]
fn m1677_2_ratios_within_ten_per_cent() {
    let text = || keyed("-.-. --.-/-.. ./-. -----", 900.0, 0.06);
    straddle("morse", "dash-ratio", &[2.72, 3.28], &[2.68, 3.32], |dots| {
        with(text(), 2, |dash| dash.length = dots * 0.06)
    });
    straddle("morse", "dot-ratio", &[0.91, 1.09], &[0.89, 1.11], |dots| {
        with(text(), 1, |dot| dot.length = dots * 0.06)
    });
    for (at, due) in [(1, 1.0), (3, 3.0), (7, 7.0)] {
        straddle("morse", "space-ratio", &[0.91, 1.09], &[0.89, 1.11], |share| {
            with(text(), at, |mark| mark.gap = share * due * 0.06)
        });
    }
}

fn cycle(changeover: f64, long_dash: f64) -> Vec<Beep> {
    [dashes(12), with(sos(12.0), 26, |mark| mark.gap = changeover), sos(12.0), beeps(1, 700.0, long_dash, 0.5)].concat()
}

#[test]
fn cfr_80_263_e_4_ii_long_dash_of_30_seconds() {
    straddle("survival-craft", "long-dash", &[30.01], &[29.99], |length| cycle(0.5, length));
}

#[test]
fn cfr_80_263_e_4_iii_changeover_within_a_second() {
    straddle("survival-craft", "changeover", &[0.1, 0.999], &[1.001, 4.0], |gap| cycle(gap, 31.0));
}

#[test]
fn cfr_80_263_e_4_order_and_halves() {
    let long_dash = beeps(1, 700.0, 31.0, 0.5);
    let orders = [
        [dashes(12), sos(12.0)].concat(),
        [sos(12.0), long_dash.clone()].concat(),
        [sos(12.0), dashes(12)].concat(),
        [dashes(12), sos(12.0), long_dash].concat(),
    ];
    straddle("survival-craft", "order", &[0.0, 1.0], &[2.0, 3.0], |which| orders[which as usize].clone());
}

#[test]
fn cfr_80_213_h_racon() {
    straddle("racon", "code-duration", &[49.8e-6], &[50.2e-6], |length| keyed("-.-", 0.0, length / 9.0));
    straddle("racon", "dash-ratio", &[2.75, 3.25], &[2.65, 3.35], |dots| {
        with(keyed("-..", 0.0, 3e-6), 0, |dash| dash.length = dots * 3e-6)
    });
    straddle("racon", "space-ratio", &[0.93], &[0.87], |dots| {
        with(keyed("-..", 0.0, 3e-6), 0, |dash| dash.gap = dots * 3e-6)
    });
    straddle("racon", "first-element", &[], &[3e-6], |dot| keyed(".-.", 0.0, dot));
    straddle("racon", "character", &[], &[2e-6], |dot| keyed("-. .-", 0.0, dot));
}

#[test]
fn cfr_80_213_h_range_error_within_100_m() {
    let folder = Folder::new();
    for (metres, status) in [(97.0, 0), (103.0, 1)] {
        let reply = Shape { pad: 1e-5 + metres / 149.896e6, ..Shape::video() }.play(&keyed("-.-", 0.0, 3e-6));
        let mut trigger = Shape::video().play(&beeps(1, 0.0, 1e-6, 0.0));
        trigger.resize(reply.len(), 0.0);
        folder.save("scope.wav", 20_000_000, &[&trigger, &reply]);
        folder.seatone("verify scope.wav --profile racon").exits(status).prints("range-error");
    }
}

#[test]
fn cfr_80_213_i_1_transponder_sends_ps_within_50_us() {
    straddle("transponder-ps", "code-duration", &[49.8e-6], &[50.2e-6], |length| keyed(".--. ...", 0.0, length / 19.0));
    straddle("transponder-ps", "text", &[], &[2e-6], |dot| keyed(".--. ....", 0.0, dot));
}

#[test]
fn cfr_80_213_j_twenty_equally_spaced_dots() {
    straddle("sart", "dot-count", &[20.0, 24.0], &[19.0], |count| beeps(count as usize, 0.0, 1e-6, 4e-6));
    straddle("sart", "dot-spacing", &[3.55e-6, 4.45e-6], &[3.45e-6, 4.55e-6], |gap| {
        with(beeps(20, 0.0, 1e-6, 4e-6), 7, |dot| dot.gap = gap)
    });
}

#[test]
fn m628_twelve_dots() {
    straddle("sart-m628", "dot-count", &[12.0], &[11.0, 13.0], |count| beeps(count as usize, 0.0, 1e-6, 6.9e-6));
    straddle("sart-m628", "dot-spacing", &[6.85e-6, 8.95e-6], &[6.75e-6, 9.05e-6], |spacing| {
        beeps(12, 0.0, 1e-6, spacing - 1e-6)
    });
}

#[test]
fn rr_appendix_37a_homing_sweep_in_either_direction() {
    for (from, to, per_second, failing) in [
        (1590.0, 310.0, 2.03, &[][..]),
        (600.0, 1310.0, 3.97, &[]),
        (1290.0, 600.0, 3.0, &["sweep-span"]),
        (1610.0, 500.0, 3.0, &["sweep-limits"]),
        (290.0, 1400.0, 3.0, &["sweep-limits"]),
        (1500.0, 500.0, 1.97, &["sweep-rate"]),
        (1500.0, 500.0, 4.04, &["sweep-rate"]),
    ] {
        assert_fails_only(&verify(&sweeps(16_000, from, to, per_second, 12), 16_000, "homing"), failing);
    }
}

#[test]
fn clean_audio_is_measured_to_0_3_ms_0_05_hz_and_0_05_db_at_any_rate() {
    for (seed, rate) in (0..).zip([8000, 11_025, 22_050, 44_100, 48_000, 96_000, 192_000]) {
        let change = |tone: &mut Beep| {
            *tone =
                Beep { hz: tone.hz + 7.31, length: 0.2463, gap: 0.0017, db: if tone.hz < 2000.0 { -0.9 } else { 0.0 } }
        };
        let shape = Shape { ramp: [0.0, 0.001][seed as usize % 2], seed, ..Shape::audio(rate) };
        let report = verify(&shape.play(&with_all(alarm(40), change)), rate, "two-tone");
        for (id, due, within) in [
            ("high-frequency", 2207.31, 0.05),
            ("low-frequency", 1307.31, 0.05),
            ("tone-duration", 0.2463, 3e-4),
            ("tone-gap", 0.0017, 3e-4),
            ("amplitude-ratio", 0.9, 0.05),
        ] {
            let measured = report.results[0].check(id).unwrap().measured.unwrap();
            assert!((measured.min - due).abs() < within && (measured.max - due).abs() < within, "{rate} Hz\n{report}");
        }
    }
}

#[test]
fn no_signal_passes_for_another() {
    let signals = [
        ("two-tone", alarm(124)),
        ("nav-warning", beeps(30, 2200.0, 0.25, 0.25)),
        ("twelve-dash", dashes(12)),
        ("sos", sos(12.0)),
    ];
    for (name, beeps) in &signals {
        let samples = Shape::audio(RATE).play(beeps);
        assert_eq!(verify(&samples, RATE, "").results[0].profile, *name);
        for other in seatone::Profile::built_in().iter().map(seatone::Profile::name) {
            let is_same = other.starts_with(name) || (*name, other) == ("sos", "morse");
            assert_eq!(verify(&samples, RATE, other).verdict == Verdict::Pass, is_same, "{name} as {other}");
        }
    }
}

/// An alarm in which the tones of these `numbers` have a partial at `multiple` times their pitch.
fn impure(numbers: std::ops::Range<usize>, multiple: f64, share: f64) -> Report {
    let mut partials = with_all(alarm(124), |tone| (tone.hz, tone.db) = (tone.hz * multiple, -200.0));
    partials[numbers].iter_mut().for_each(|tone| tone.db = 20.0 * share.log10());
    let [tones, partials] = [alarm(124), partials].map(|beeps| Shape::audio(16_000).play(&beeps));
    verify(&noisy(tones.iter().zip(partials).map(|(a, b)| a + b).collect(), 16_000, 38.0, 1), 16_000, "two-tone")
}

#[test]
fn cfr_80_317_b_harmonics_of_a_few_tones_are_no_static_and_a_spur_is_no_pass() {
    let verdict = |report: Report| report.results[0].check("harmonics").unwrap().verdict;
    assert_eq!(verdict(impure(50..52, 2.0, 0.17)), Verdict::Pass);
    assert_eq!(verdict(impure(50..52, 2.0, 0.23)), Verdict::Fail);
    assert_eq!(verdict(impure(50..51, 2.0, 0.6)), Verdict::Inconclusive);
    assert_eq!(verdict(impure(0..124, 1.37, 0.17)), Verdict::Pass);
    assert_eq!(verdict(impure(0..124, 1.37, 0.23)), Verdict::Inconclusive);
}

#[test]
fn dots_amid_digital_silence_have_a_sure_pitch_wherever_they_fall() {
    let signal = Shape { ramp: 0.0, ..Shape::audio(44_100) }.play(&with_all(sos(10.25), |mark| mark.hz = 510.8));
    for delay in [0, 30, 300, 1000, 5000] {
        let report = verify(&[&vec![0.0; delay][..], &signal].concat(), 44_100, "sos");
        assert!(report.results[0].check("tone-frequency").unwrap().uncertainty < 1.0, "{report}");
    }
}
