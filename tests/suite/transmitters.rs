//! Transmitters in an SDR's band: finding them, their frequency, their modulation and their spectrum.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use seatone::{Options, Verdict};

use crate::common::capture::*;
use crate::common::fsk::{HF, MESSAGE, PRINTED, VHF, broadcast_bits, call_bits, modulated, slots, some_call};
use crate::common::waves::*;

fn a1(rate: u32) -> Capture {
    Capture::keyed(rate, &sos(14.0), |_, key, _| key.into())
}

fn a2(rate: u32) -> Capture {
    Capture::keyed(rate, &sos(14.0), |_, key, phase| (key * (1.0 + 0.85 * phase.sin())).into())
}

fn warning() -> Vec<Beep> {
    beeps(12, 2200.0, 0.25, 0.25)
}

/// The navigational warning as J2B, with something else that is keyed with it, in dB under the tone.
fn j2(rate: u32, hz: f64, down: f64) -> Capture {
    let other = move |time: f64| 10f64.powf(-down / 20.0) * Complex64::cis(TAU * hz * time);
    Capture::keyed(rate, &warning(), |time, key, phase| key * (Complex64::cis(phase) + other(time)))
}

fn navtex(rate: f64) -> Capture {
    Capture::shifted(rate, &broadcast_bits(75, MESSAGE, 18), HF)
}

fn call(rate: f64, seed: u64) -> Capture {
    Capture::shifted(rate, &call_bits(200, &slots(&some_call(&mut Random::new(seed), HF))), HF)
}

#[test]
fn a_signal_is_found_anywhere_in_the_band_beside_a_dc_spike() {
    for (rate, centre) in [(16_000, 499e3), (16_000, 500e3), (250_000, 590_123.0)] {
        let report =
            a2(rate).on(500_007.0, centre).changed(|_, z| z + 0.02).noisy(50.0).verify_with(&Options::default());
        assert_judged(&report, "carrier-offset", true);
        assert_measures(&report, "carrier-offset", [7.0; 2], 0.3);
        assert_measures(&report, "modulation-depth", [85.0; 2], 0.5);
        assert!((report.results[0].radio_frequency.unwrap() - 500_007.0).abs() < 0.1, "{report}");
        assert!((report.results[0].start - 2.0).abs() < 0.001, "{report}");
    }
}

#[test]
fn an_offset_is_signed_is_no_alias_and_says_what_it_is_taken_from() {
    let capture = a2(125_000).on(440e3, 500e3);
    let report = capture.verify_with(&named("sos").with_carrier(500e3));
    assert_measures(&report, "carrier-offset", [-60e3; 2], 0.1);
    assert!(report.to_string().contains("It is on 440 kHz; carrier-offset is taken from 500 kHz, the --carrier given"));
    let report = a2(8000).on(500_103.0, 500_100.0).verify("sos").to_string();
    assert!(report.contains("500.1 kHz, the capture's centre. If 500 kHz was meant"), "{report}");
    Capture { centre: None, ..a1(8000) }
        .save()
        .seatone("verify a.sigmf-meta --carrier 500kHz")
        .refuses("--centre-frequency");
}

#[test]
fn cfr_80_265_b_1_20_hz_on_500_khz_and_50_hz_on_8364_khz() {
    for (due, limit) in [(500e3, 20.0), (8364e3, 50.0)] {
        for (error, passes) in [(limit - 0.5, true), (-limit - 0.5, false)] {
            assert_judged(&a1(8000).on(due + error, due - 1000.0).verify("sos"), "carrier-offset", passes);
        }
    }
}

#[test]
fn cfr_80_209_a_direct_printing_and_dsc_within_10_hz() {
    for (error, passes) in [(-9.0, true), (11.0, false), (1700.0, false)] {
        assert_judged(&navtex(8000.0).on(518e3 + error, 518e3 - 200.0).verify("navtex"), "carrier-offset", passes);
    }
    let report = call(8000.0, 3).on(2_187_500.0 - 12.0, 2185.8e3).verify("dsc-hf");
    assert_measures(&report, "carrier-offset", [-12.0; 2], 0.3);
    assert_measures(&report, "y-frequency", [1603.0; 2], 0.3);
}

#[test]
fn a_copy_of_an_old_profile_gets_the_new_checks_and_a_user_s_tolerance_stands() {
    let folder = j2(16_000, 6000.0, 20.0).on(2182e3, 2182e3).save();
    folder.write("old.toml", "kind = \"nav-warning\"\n[limits.on-duration]\nmin = 0.2\n");
    folder.seatone("verify a.sigmf-meta -p old.toml").exits(1).prints("80.211(a)");
    let folder = a1(8000).on(8_364_030.0, 8363e3).save();
    folder.write("own.toml", "extends = \"sos\"\n[limits.carrier-offset]\nmin = -25\nmax = 25\n");
    folder.seatone("verify a.sigmf-meta -p own.toml").exits(1).prints("over the limit of 25 Hz");
}

#[test]
fn depth_is_that_of_the_envelope_in_each_element_with_the_carrier_left_on() {
    let on = |time: f64| f64::from((0.3..11.5).contains(&time));
    let double = |shape: &dyn Fn(f64, f64) -> f64| {
        let wave = |time, key: f64, phase: f64| (on(time) + key * shape(time, phase.sin())).into();
        Capture::keyed(16_000, &sos(14.0), wave).on(500e3, 500e3).verify("sos")
    };
    assert_judged(&double(&|_, sine| 0.8 * sine), "modulation-depth", true);
    assert_measures(&double(&|_, sine| sine.clamp(-0.64, 0.64)), "modulation-depth", [64.0; 2], 2.0);
    let one_weak_dot = double(&|time, sine| if (2.15..2.3).contains(&time) { 0.6 } else { 0.8 } * sine);
    assert_measures(&one_weak_dot, "modulation-depth", [60.0, 80.0], 0.3);
    let single = Capture::keyed(16_000, &sos(14.0), |time, key, phase| on(time) + 0.8 * key * Complex64::cis(phase));
    assert_measures(&single.on(500_004.0, 497e3).verify("sos"), "modulation-depth", [80.0; 2], 0.3);
}

#[test]
fn cfr_80_207_c_a_suppressed_carrier_is_40_db_down() {
    for (down, passes) in [(40.5, true), (39.3, false), (20.0, false)] {
        assert_judged(
            &j2(16_000, 0.0, down).on(2182e3, 2180e3).noisy(60.0).verify("nav-warning"),
            "carrier-suppression",
            passes,
        );
    }
    let with_spike = |spike: f64| {
        j2(16_000, 0.0, 90.0).on(2182e3, 2182e3).changed(|_, z| z / 4.0 + spike).noisy(60.0).verify("nav-warning")
    };
    assert_judged(&with_spike(0.005), "carrier-suppression", true);
    assert_eq!(check(&with_spike(0.09), "carrier-suppression").verdict, Verdict::Inconclusive);
}

#[test]
fn cfr_80_211_a_28_db_then_35_db_then_43_and_the_power() {
    for (offset, due, watts) in
        [(2500.0, 28.0, None), (-5000.0, 35.0, None), (9000.0, 35.0, None), (9000.0, 63.0, Some(100.0))]
    {
        let options = watts.into_iter().fold(named("nav-warning"), Options::with_power);
        for (down, passes) in [(due + 1.0, true), (due - 1.0, false)] {
            let report = j2(32_000, 1400.0 + offset + 13.0, down).on(2182e3, 2183e3).verify_with(&options);
            assert_judged(&report, "emission-mask", passes);
            assert!(passes || (check(&report, "emission-mask").measured.unwrap().min + 1.0).abs() < 0.3, "{report}");
        }
    }
}

#[test]
fn cfr_80_211_f_25_db_then_35_db() {
    for (offset, due) in [(-2000.0, 25.0), (4000.0, 35.0)] {
        for (down, passes) in [(due + 1.0, true), (due - 1.0, false)] {
            // Against the mean power, of which the sidebands are a part.
            let spur = (1.36f64 * 10f64.powf(-down / 10.0)).sqrt();
            let wave = |time: f64, key: f64, phase: f64| {
                key * (1.0 + 0.85 * phase.sin() + spur * Complex64::cis(TAU * offset * time))
            };
            assert_judged(
                &Capture::keyed(16_000, &sos(14.0), wave).on(500e3, 500e3).verify("sos"),
                "emission-mask",
                passes,
            );
        }
    }
}

#[test]
fn the_mask_says_how_far_it_reached_and_is_left_out_where_noise_hides_it() {
    let folder = a2(16_000).on(500e3, 498e3).noisy(50.0).save();
    folder
        .seatone("verify a.sigmf-meta --html a.html")
        .exits(0)
        .prints("judged in 100 Hz from -9.9 kHz to 5.9 kHz")
        .prints("--power");
    assert!(folder.text("a.html").contains("Spectrum in 100 Hz"));
    let report = a1(16_000).on(500e3, 498e3).noisy(8.0).verify("sos");
    assert!(
        report.results[0].check("emission-mask").is_none() && report.to_string().contains("too much noise"),
        "{report}"
    );
}

#[test]
fn neighbours_and_the_receiver_s_image_are_not_held_against_the_mask() {
    let crowded = a2(48_000)
        .on(500e3, 490e3)
        .changed(|time, z| z + 0.01 * z.conj() + 0.2 * Complex64::cis(TAU * 15_000.0 * time))
        .with(&call(48_000.0, 1).moved(6000.0), 3.0, 1.0);
    assert_judged(&crowded.noisy(50.0).verify("sos"), "emission-mask", true);
}

#[test]
fn each_station_is_taken_by_itself() {
    let band = navtex(48_000.0).on(518e3, 510e3).with(&call(48_000.0, 1).moved(8500.0), 2.0, 1.0);
    let band = band.with(&call(48_000.0, 2).moved(-20_000.0), 0.0, 0.03).with(&a1(48_000).moved(-10_000.0), 1.0, 0.3);
    let read = seatone::decode_file(band.noisy(50.0).save().path("a.sigmf-meta")).unwrap();
    let mut found: Vec<(&str, f64)> = read.iter().map(|own| (own.kind, own.radio_frequency.unwrap().round())).collect();
    found.sort_by(|a, b| a.1.total_cmp(&b.1));
    assert_eq!(found, [("dsc", 490e3), ("morse", 500e3), ("navtex", 518e3), ("dsc", 518.5e3)], "{read:#?}");
    assert!(read.iter().all(|own| own.ecc_ok != Some(false) && (own.kind != "navtex" || own.text == PRINTED)));
}

#[test]
fn cfr_80_213_a_2_the_peak_deviation_reaches_75_per_cent_on_vhf() {
    for (deviation, passes) in [(3800.0, true), (3700.0, false), (4950.0, true), (5060.0, false)] {
        let on = |time: f64| f64::from((1.0..8.5).contains(&time));
        let wave = |time, key: f64, phase: f64| on(time) * Complex64::cis(key * deviation / 2200.0 * phase.sin());
        assert_judged(
            &Capture::keyed(48_000, &warning(), wave).on(156.8e6, 156.795e6).verify("nav-warning"),
            "deviation",
            passes,
        );
    }
    let audio = modulated(&call_bits(20, &slots(&some_call(&mut Random::new(1), VHF))), VHF, 48_000);
    let sample = |(n, x): (usize, &f32)| {
        0.3 * f64::from((4800..audio.len() - 4800).contains(&n)) * Complex64::cis(2.0 * f64::from(*x) / AMPLITUDE)
    };
    let call = Capture { rate: 48e3, samples: audio.iter().enumerate().map(sample).collect(), centre: None };
    assert_judged(&call.on(156.5257e6, 156.52e6).noisy(45.0).verify("dsc-vhf"), "deviation", true);
}

#[test]
fn cfr_80_1061_b_30_per_cent_of_the_power_within_30_hz() {
    // Incidental phase modulation by the tone takes the power from the carrier.
    let homing = |index: f64| {
        let tone = sweeps(48_000, 1500.0, 500.0, 3.0, 9);
        let sample = |(n, x): (usize, &f32)| {
            let (x, is_on) = (f64::from(*x) / AMPLITUDE, (24_000..tone.len() - 24_000).contains(&n));
            0.3 * f64::from(is_on) * (1.0 + 0.9 * x) * Complex64::cis(index * (2.0 * x * x - 1.0))
        };
        Capture { rate: 48e3, samples: tone.iter().enumerate().map(sample).collect(), centre: None }
            .on(121.5e6, 121.498e6)
            .verify("homing")
    };
    // The carrier has J0(index)² of the power that it had, which was 1 / 1.405.
    assert_measures(&homing(0.0), "carrier-power", [71.2; 2], 0.5);
    for (index, share, verdict) in [(1.22, 31.1, Verdict::Pass), (1.28, 28.3, Verdict::Fail)] {
        let report = homing(index);
        assert_measures(&report, "carrier-power", [share; 2], 0.5);
        assert_eq!(check(&report, "carrier-power").verdict, verdict);
    }
}

#[test]
fn two_tones_with_no_carrier_near_them_need_one_named() {
    let alarm = Capture::keyed(16_000, &alarm(122), |_, key, phase| key * Complex64::cis(phase)).on(2638e3, 2635e3);
    assert_eq!(check(&alarm.verify("two-tone"), "high-frequency").verdict, Verdict::Inconclusive);
    let report = alarm.verify_with(&named("two-tone").with_carrier(2638e3));
    assert_judged(&report, "high-frequency", true);
    assert_measures(&report, "low-frequency", [1300.0; 2], 0.5);
}

#[test]
fn a_reference_receiver_hears_a_station_anywhere_in_the_band() {
    let alarm = Capture::keyed(16_000, &dashes(5), |_, key, phase| (key * (1.0 + 0.8 * phase.sin())).into());
    let heard = alarm.on(500e3, 504e3).save().seatone("watch auto-alarm a.sigmf-meta --json").exits(0).json_lines();
    assert!((21.0..22.0).contains(&heard[0]["time"].as_f64().unwrap()), "{heard:?}");
}
