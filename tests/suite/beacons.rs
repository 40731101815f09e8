//! 406 MHz bursts, from a beacon that is built in the tests.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use seatone::{Options, Verdict};

use crate::common::beacon::*;
use crate::common::capture::*;
use crate::common::waves::{Random, noisy};
use crate::common::{Folder, assert_fails_only, verify};

/// A check, how a beacon is set to a value of it, the limits, and how near them it is tried.
type Limit = (&'static str, fn(&mut Beacon, f64), [f64; 2], f64);

const LIMITS: [Limit; 10] = [
    ("bit-rate", |own, baud| own.baud = baud, [396.0, 404.0], 0.3),
    ("carrier-time", |own, seconds| own.carrier = seconds, [0.1584, 0.1616], 3e-4),
    ("burst-length", |own, seconds| own.overhang += seconds - own.length(), [f64::NAN, 0.5252], 5e-4),
    ("power-rise", |own, seconds| own.attack = seconds, [f64::NAN, 5e-3], 6e-4),
    ("phase-deviation", |own, radians| own.peaks[0] = radians, [1.0, 1.2], 0.015),
    ("phase-deviation", |own, radians| own.peaks[1] = radians, [1.0, 1.2], 0.015),
    ("phase-rise", |own, seconds| own.rises[0] = seconds, [50e-6, 250e-6], 12e-6),
    ("phase-rise", |own, seconds| own.rises[1] = seconds, [f64::NAN, 250e-6], 12e-6),
    ("symmetry", |own, share| own.asymmetry = -share, [f64::NAN, 0.05], 0.004),
    ("emission-mask", |own, db| own.spur = (-30e3, -db), [f64::NAN, -40.0], 2.0),
];

#[test]
fn t001_2_each_limit_just_inside_and_just_outside() {
    for (id, set, limits, step) in LIMITS {
        for (limit, inward) in limits.into_iter().zip([step, -step]).filter(|own| !own.0.is_nan()) {
            for (value, passes) in [(limit + inward, true), (limit - inward, false)] {
                let mut beacon = usual();
                set(&mut beacon, value);
                let report = beacon.judged();
                assert_eq!(
                    check(&report, id).verdict,
                    if passes { Verdict::Pass } else { Verdict::Fail },
                    "{id} {value}: {report}"
                );
            }
        }
    }
    // A short burst can be too short only if its parts are at their limits too.
    for (carrier, failing) in [(0.1589, &[][..]), (0.1575, &["carrier-time", "burst-length"])] {
        assert_fails_only(
            &Beacon { carrier, baud: 403.7, overhang: 2e-4, ..Beacon::of(NORMAL.to_owned() + &short(5)) }.judged(),
            failing,
        );
    }
}

#[test]
fn a_fault_in_the_last_bits_fails_and_a_poor_capture_does_not() {
    let [good, slow] = [usual(), Beacon { rises: [300e-6; 2], ..usual() }].map(|own| own.sent(96e3, &[0.3], 0.0));
    let from_the_end = |samples: usize| good.samples.len() - samples;
    let spliced = [&good.samples[..from_the_end(44_000)], &slow.samples[from_the_end(44_000)..]].concat();
    assert_fails_only(&Capture { samples: spliced, ..good.clone() }.noisy(60.0).verify("epirb-406"), &["phase-rise"]);
    let cut = Capture { samples: good.samples[..from_the_end(42_000)].into(), ..good.clone() };
    for capture in [cut, good.changed(|time, z| z + 0.15 * Complex64::cis(TAU * 19_700.0 * time))] {
        let report = capture.noisy(60.0).verify("epirb-406");
        assert_eq!(report.verdict, Verdict::Inconclusive, "{report}");
    }
}

#[test]
fn t001_2_3_1_carrier_as_set_as_aged_and_beyond() {
    for (offset, verdict) in [
        (990.0, Verdict::Pass),
        (1010.0, Verdict::Inconclusive),
        (4990.0, Verdict::Inconclusive),
        (5010.0, Verdict::Fail),
        (-12_900.0, Verdict::Pass),
        (-16_900.0, Verdict::Pass),
    ] {
        assert_eq!(check(&Beacon { offset, ..usual() }.judged(), "carrier-offset").verdict, verdict, "{offset}");
    }
}

#[test]
fn t001_2_3_1_stability_over_18_bursts() {
    let starts =
        Vec::from_iter((0..18).map(|burst| 0.3 + 50.0 * f64::from(burst) + 1.1 * f64::from(burst * burst % 3)));
    for (hertz_a_minute, passes) in [(0.38, true), (-0.43, false)] {
        let report = usual().sent(8e3, &starts, hertz_a_minute / 60.0).noisy(60.0).verify_with(&Options::default());
        assert_eq!(
            (report.results.len(), check(&report, "frequency-slope").verdict == Verdict::Pass),
            (1, passes),
            "{report}"
        );
        assert!(
            ["short-term-stability", "frequency-residual"].iter().all(|id| check(&report, id).verdict == Verdict::Pass),
            "{report}"
        );
    }
}

#[test]
fn t001_2_2_1_the_period_is_within_its_limits_and_not_fixed() {
    for (periods, verdict) in [
        (&[47.51, 52.49][..], Verdict::Pass),
        (&[47.49, 50.0], Verdict::Fail),
        (&[50.0, 52.51], Verdict::Fail),
        (&[50.0, 50.01, 50.0], Verdict::Fail),
        (&[49.0, 101.0], Verdict::Inconclusive),
    ] {
        let starts = Vec::from_iter(
            [0.3].iter().chain(periods).scan(0.0, |time, period| Some(*time + period).inspect(|next| *time = *next)),
        );
        let report = verify(&usual().heard(&starts, 1.0), 16_000, "");
        assert!(
            report.results.len() == 1 && report.verdict == verdict && report.to_string().contains("I and Q"),
            "{report}"
        );
    }
}

#[test]
fn t001_3_wrong_bits_and_wrong_formats_fail() {
    let (whole, reserved) = (NORMAL.to_owned() + &long(), first_field("01", &format!("101{:046b}", 7)) + "010000");
    for (bits, failing) in [
        (flipped(&whole, &[9]), &["frame-sync"][..]),
        (flipped(&whole, &[17, 20, 23]), &["frame-sync"]),
        (flipped(&whole, &[60]), &["bch"]),
        (flipped(&whole, &[140]), &["bch"]),
        (NORMAL.to_owned() + &reserved, &["format"]),
        (whole[..112].into(), &["format"]),
        (SELF_TEST.to_owned() + &long()[..88], &[]),
    ] {
        assert_fails_only(&Beacon::of(bits.clone()).judged(), failing);
        assert_fails_only(&verify(&Beacon::of(bits).heard(&[0.3], -1.0), 16_000, "epirb-406"), failing);
    }
}

#[test]
fn decode_repairs_what_it_can_from_either_polarity_and_through_de_emphasis() {
    let folder = Folder::new();
    for (wrong, sign, filter) in [
        (&[][..], 1.0, ""),
        (&[30, 70, 101, 110, 143], -1.0, ""),
        (&[], 1.0, "lowpass -1 200"),
        (&[], -1.0, "highpass -1 150 lowpass 3000"),
    ] {
        folder.save(
            "a.wav",
            16_000,
            &[&Beacon::of(flipped(&(SELF_TEST.to_owned() + &long()), wrong)).heard(&[0.3], sign)],
        );
        folder.tool("sox", &format!("-R a.wav b.wav {filter}"));
        let read = folder.seatone("decode --json b.wav").exits(0).prints("12°14'32\\\"S 100°31'04\\\"W").json();
        let due = serde_json::json!({"kind": "beacon", "hex": hex(&long()), "hex_id": "18E4000546FFBFF", "self_test": true, "ecc_ok": true,
            "mmsi": "199000042", "repaired_bits": wrong.len(), "latitude": -12.242222, "longitude": -100.517778});
        assert!(due.as_object().unwrap().iter().all(|(key, value)| read[key] == *value), "{filter}: {read}");
    }
    folder.save("a.wav", 16_000, &[&Beacon::of(flipped(&usual().bits, &[30, 41, 52, 63, 74])).heard(&[0.3], 1.0)]);
    let read = folder.seatone("decode --json a.wav").exits(1).json();
    assert!(read["ecc_ok"] == false && read["hex_id"].is_null(), "{read}");
}

#[test]
fn render_builds_each_protocol() {
    let (folder, mmsi) = (Folder::new(), ["001101"; 4].concat() + "001010011001");
    let position = protected(&format!("11{:07b}{:04b}0{:08b}{:04b}", 12, 4, 100, 8), "1010100111001");
    for (args, due) in [
        ("--serial 5", first_field("01", &format!("111{:044b}00", 5)) + "010000"),
        ("--protocol standard-mmsi --mmsi 199000042 --beacon-number 3 --position '12 14 32S 100 31 04W'", long()),
        (
            "--protocol maritime --mmsi 199000042 --nature sinking",
            first_field("01", &format!("010{mmsi}0011010001")) + "110110",
        ),
        (
            "--protocol call-sign --call-sign qq7",
            first_field("01", "1101111011111010111001001001010101010100011010001") + "010000",
        ),
        (
            "--protocol serial --serial 9 --certificate 6 --position=-12.26,100.54",
            first_field("11", &format!("0110101{:020b}{:020b}01", 9, 6)) + &position,
        ),
    ] {
        for emission in ["--rate 22050", "--emission G1D --rate 192k --snr 30 --level -12"] {
            folder.seatone(&format!("render epirb-406 {args} {emission} -o a.wav -f")).exits(0);
            let read = &seatone::decode_file(folder.path("a.wav")).unwrap()[0];
            assert_eq!([read.field("hex"), read.field("self_test")], [Some(hex(&due)), Some("true".into())], "{args}");
        }
    }
    for (args, reason) in [
        ("--hex 18E4000546FFBFF", "22 or 30"),
        ("--mmsi 199000042", "no field"),
        ("--bursts 4 --period 50", "fixed"),
        ("--corrupt-bits 50", "BCH"),
    ] {
        folder.seatone(&format!("render epirb-406 {args} -o b.wav")).refuses(reason);
    }
    folder
        .seatone("render epirb-406 --emission G1D --bursts 3 --rate 24k -o b.wav --html b.html")
        .exits(0)
        .prints("repetition");
    assert!(
        folder.text("b.html").contains("Phase at the end of the preamble")
            && folder.text("b.html").contains("Spectrum in 100 Hz")
    );
}

#[test]
fn the_normal_sync_is_warned_of_and_never_keyed() {
    let (folder, keyed) = (Folder::new(), "--ptt rts:/dev/null --dry-run");
    folder.seatone("render epirb-406 --sync normal -o a.wav").exits(0).warns("start a rescue");
    folder.seatone(&format!("play epirb-406 {keyed}")).exits(0);
    for args in ["epirb-406 --sync normal", "epirb-406 --corrupt-bits 17-24", "a.wav", "a.wav --profile sos"] {
        folder.seatone(&format!("play {args} --allow-noncompliant {keyed}")).exits(2).warns("never keyed");
    }
}

#[test]
fn an_hour_of_an_open_squelch_and_of_400_hz_beeps_yields_no_burst() {
    let beeps = (0..3600 * 8000)
        .map(|n| (TAU * f64::from(n % 20) / 20.0).sin() as f32 * f32::from(n % 2777 < 900 && n % 80_000 < 40_000));
    assert!(verify(&noisy(beeps.collect(), 8000, 10.0, 1), 8000, "epirb-406").results[0].text.is_none());
}

/// `make accuracy` runs this with SEATONE_BURSTS=1500, and prints the table that the docs give.
#[test]
fn no_wrong_verdict_on_imperfect_beacons() {
    let count: u64 = std::env::var("SEATONE_BURSTS").map_or(60, |count| count.parse().unwrap());
    let first: u64 = std::env::var("SEATONE_SEED").map_or(0, |seed| seed.parse().unwrap());
    println!("| SNR | trials | legal that pass | faulty that fail | inconclusive | wrong |");
    let mut wrong = Vec::new();
    for (row, snr) in (0..).zip([50.0, 40.0, 30.0, 20.0, 10.0]) {
        let mut tally = [[0.0; 3]; 2];
        for seed in (first + row..first + count).step_by(5) {
            let (mut random, mut beacon) = (Random::new(seed), usual());
            // Everything is off by up to 60 % of what is allowed, and in half the trials one thing by 15 to 60 % too much.
            let fault = (random.below(2) == 0).then(|| random.below(LIMITS.len()));
            for (place, (_, set, [least, most], _)) in LIMITS.into_iter().enumerate() {
                let middle = [400.0, 0.16, 0.52, 2.6e-3, 1.1, 1.1, 150e-6, 150e-6, 0.0, -50.0][place];
                let size = if fault == Some(place) { random.between(1.15, 1.6) } else { random.between(0.0, 0.6) };
                let value =
                    middle + (most - middle) * size * if least.is_nan() || random.below(2) == 0 { 1.0 } else { -1.0 };
                set(&mut beacon, if place == 6 { value.max(15e-6) } else { value });
                beacon.overhang = beacon.overhang.max(2e-4);
            }
            beacon.offset = random.between(-800.0, 800.0);
            let (droop, wander, spike) =
                (random.between(0.0, 0.1), random.between(0.0, 0.1), random.between(0.0, 0.01));
            let capture = beacon.sent([96e3, 125e3, 250e3][random.below(3)], &[random.between(0.2, 0.4)], 0.0);
            let capture = capture
                .changed(|time, z| z * (1.0 - droop * time) * Complex64::cis(wander * (7.0 * time).sin()) + spike);
            let report =
                capture.noisy(snr).verify_with(&if seed % 2 == 0 { named("epirb-406") } else { Options::default() });
            let is_legal = fault.is_none() && beacon.length() < 0.5245;
            let is_faulty = fault.is_some() || beacon.length() > 0.526;
            let place = [Verdict::Pass, Verdict::Inconclusive, Verdict::Fail]
                .iter()
                .position(|&own| own == report.verdict)
                .unwrap();
            tally[usize::from(is_faulty)][place] += f64::from(is_legal || is_faulty);
            wrong.extend(
                ((is_legal && place == 2) || (is_faulty && place == 0))
                    .then(|| format!("seed {seed}: {beacon:?}\n{report}")),
            );
        }
        let [legal, faulty] = tally.map(|own| own.iter().sum::<f64>());
        let shares = [tally[0][0] / legal, tally[1][2] / faulty, (tally[0][1] + tally[1][1]) / (legal + faulty)]
            .map(|share| format!("{:.1} %", 100.0 * share));
        println!("| {snr} dB | {} | {} | {} |", legal + faulty, shares.join(" | "), tally[0][2] + tally[1][0]);
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}
