//! What `render` writes, measured here and read by other programs.

use std::f64::consts::TAU;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex64;
use seatone::Profile;

use crate::common::{Folder, Ran, SEATONE};

/// Power by frequency under a window of `taper` raised cosines multiplied together.
fn spectrum(samples: &[f32], taper: i32) -> Vec<f64> {
    let window = |n: usize| (0.5 - 0.5 * (TAU * n as f64 / samples.len() as f64).cos()).powi(taper);
    let mut bins: Vec<Complex64> =
        samples.iter().enumerate().map(|(n, &x)| (f64::from(x) * window(n)).into()).collect();
    FftPlanner::new().plan_fft_forward(bins.len()).process(&mut bins);
    bins[..bins.len() / 2].iter().map(Complex64::norm_sqr).collect()
}

#[test]
fn every_profile_passes_its_own_verification_and_is_recognised() {
    let folder = Folder::new();
    for name in Profile::built_in().iter().map(Profile::name) {
        folder.seatone(&format!("render {name} -o {name}.wav")).exits(0).prints("PASS");
        folder.seatone(&format!("show {name}")).exits(0).prints("signal-found");
        let found = folder.seatone(&format!("verify {name}.wav --json")).exits(0).json();
        assert_eq!(found["results"][0]["profile"], name.trim_end_matches("-pre-1983"));
    }
}

#[test]
fn values_on_the_limit_pass() {
    let folder = Folder::new();
    for args in [
        "two-tone --duration 30 --coast-tail 10",
        "two-tone --duration 60 --high 2233 --low 1280.5 --gap 4ms --rate 44.1k",
        "two-tone --duration 30 --tone-length 260ms --first low --rate 8k",
        "twelve-dash --dash 3.8 --space 1.2 --series 2 --series-gap 60 --tone 450 --rate 8k",
        "sos --wpm 16 --groups 3 --level 0",
        "sos --wpm 8 --format u8",
        "survival-craft --wpm 8 --groups 2 --cycles 2 --changeover 1 --long-dash 30 --rate 8k",
        "survival-craft --half 500 --rate 8k",
        "survival-craft --half 8364 --rate 8k",
        "racon --code T --length 50us --trigger",
        "racon --code q --length 36µs --stretch 30000 --trigger",
        "sart-m628 --stretch 50000",
        "homing --high 1600 --low 900 --sweep-rate 4 --direction up",
        "homing --high 1600 --low 300 --sweep-rate 2",
    ] {
        folder.seatone(&format!("render {args} -o a.wav --force")).exits(0);
    }
}

#[test]
fn every_edge_of_an_hour_at_11025_hz_is_within_a_sample() {
    let folder = Folder::new();
    folder.seatone("render twelve-dash --series 60 --dash 4.0001 --space 0.99997 --series-gap 0.99997 --tone 997 --ramp 0 --rate 11025 --no-verify -o hour.wav").exits(0);
    let samples = folder.load("hour.wav");
    for dash in 0..720 {
        let start = 0.5 + f64::from(dash) * (4.0001 + 0.99997);
        let (first, last) = ((start * 11_025.0).ceil() as usize, ((start + 4.0001) * 11_025.0).floor() as usize);
        assert!(samples[first - 1] == 0.0 && samples[first + 1] != 0.0, "start of dash {dash}");
        assert!(samples[last - 1] != 0.0 && samples[last + 1] == 0.0, "end of dash {dash}");
    }
}

#[test]
fn spurs_are_under_minus_120_dbc() {
    let folder = Folder::new();
    folder.seatone("render twelve-dash --tone 997.3 --format f32 --no-verify -o a.wav").exits(0);
    let power = spectrum(&folder.load("a.wav")[48_000..96_000], 4);
    let spur =
        power.iter().enumerate().filter(|(hz, _)| hz.abs_diff(997) > 25).map(|(_, &power)| power).fold(0.0, f64::max);
    assert!(spur < 1e-12 * power[997], "{:.0} dBc", 10.0 * (spur / power[997]).log10());
}

#[test]
fn keying_makes_no_clicks() {
    let folder = Folder::new();
    folder.seatone("render sos --wpm 16 --format f32 -o a.wav").exits(0);
    let power = spectrum(&folder.load("a.wav"), 0);
    let far =
        power.iter().enumerate().filter(|(bin, _)| (*bin as f64 * 24_000.0 / power.len() as f64 - 800.0).abs() > 500.0);
    assert!(far.map(|(_, power)| power).sum::<f64>() < 3e-6 * power.iter().sum::<f64>());
}

#[test]
fn the_two_tones_change_over_with_no_jump() {
    let folder = Folder::new();
    folder.seatone("render two-tone --high 2211.7 --low 1307.1 --ratio 1.5 --level 0 --format f32 -o a.wav").exits(0);
    let steepest = folder.load("a.wav").windows(2).map(|pair| (pair[1] - pair[0]).abs()).fold(0.0, f32::max);
    assert!(f64::from(steepest) <= TAU * 2211.7 / 48_000.0, "{steepest}");
}

#[test]
fn sox_reads_every_format_from_a_pipe_and_the_bytes_are_the_files() {
    let folder = Folder::new();
    for (format, bits) in [("u8", "8"), ("s16", "16"), ("s24", "24"), ("s32", "32"), ("f32", "32")] {
        let args = format!("render sos --format {format} --rate 11025");
        let piped = folder.seatone(&format!("{args} -o -")).exits(0).warns("PASS");
        folder.seatone(&format!("{args} -o {format}.wav")).exits(0);
        assert!(piped.bytes == folder.read(&format!("{format}.wav")));
        assert_eq!(folder.tool("soxi", &format!("-b {format}.wav")).out.trim(), bits);
        assert_eq!(folder.tool("soxi", &format!("-s {format}.wav")).out.trim(), "102532");
        let stats = folder.tool("sox", &format!("{format}.wav -n stats")).err;
        let peak: f64 = stats.lines().find_map(|line| line.strip_prefix("Pk lev dB")).unwrap().trim().parse().unwrap();
        assert!((peak + 3.0).abs() < 0.1, "{stats}");
    }
}

#[test]
fn multimon_ng_reads_the_morse() {
    let folder = Folder::new();
    let text = "THE QUICK BROWN FOX JUMPS OVER THE LAZY DOG 0123456789 ?/=";
    folder.seatone(&format!("render morse --text '{text}' --rate 22050 --pad 2 -o a.wav")).exits(0);
    folder.tool("sox", "a.wav -t raw a.raw");
    folder.tool("multimon-ng", "-q -a MORSE_CW -d 60 -g 60 -y -t raw a.raw").prints(text);
}

#[test]
fn a_fault_is_refused_with_its_clause_unless_it_is_allowed() {
    let folder = Folder::new();
    for (args, clause, id) in [
        ("two-tone --duration 20", "80.221(c)(7)", "total-duration"),
        ("two-tone --ratio -2", "80.221(c)(4)", "amplitude-ratio"),
        ("twelve-dash --dashes 11", "80.261(d)", "series-length"),
        ("sos --wpm 25", "80.263(e)(4)(vi)", "speed"),
        ("racon --code A", "80.213(h)", "first-element"),
        ("racon --trigger --delay 0.8us", "80.213(h)", "range-error"),
        ("homing --low 900", "37A", "sweep-span"),
        ("dsc-vhf --corrupt-ecc", "M.493", "ecc"),
    ] {
        folder.seatone(&format!("render {args} -o a.wav")).warns("--allow-noncompliant").refuses(clause);
        assert!(folder.names().is_empty());
        let report = folder.seatone(&format!("render {args} -o b.wav --allow-noncompliant --json")).exits(0).json();
        let checks = report["results"][0]["checks"].as_array().unwrap();
        assert!(checks.iter().any(|check| check["id"] == id && check["verdict"] == "fail"), "{args}");
        std::fs::remove_file(folder.path("b.wav")).unwrap();
    }
}

#[test]
fn the_report_of_a_rendering_is_that_of_its_file() {
    let folder = Folder::new();
    // Eight bits at a low level leave their mark on every figure.
    for signal in ["two-tone --format u8 --level -20", "twelve-dash --series 3 --channels 2", "dsc-hf --format s24"] {
        let rendered = folder.seatone(&format!("render {signal} --json -o a.wav --force")).json();
        let profile = signal.split(' ').next().unwrap();
        let verified = folder.seatone(&format!("verify --profile {profile} --json a.wav")).json();
        assert_eq!(rendered["results"][0]["profile"], profile);
        assert_eq!(rendered["results"], verified["results"], "{signal}");
    }
}

#[test]
fn flags_may_come_before_the_profile() {
    let folder = Folder::new();
    folder.seatone("render sos --wpm 14 --rate 8k -o after.wav").exits(0);
    folder.seatone("render --wpm 14 -o before.wav --rate 8k sos").exits(0).prints("14.0");
    assert!(folder.read("before.wav") == folder.read("after.wav"));
}

#[test]
fn a_rendering_that_fails_its_verification_is_not_kept() {
    let folder = Folder::new();
    folder.seatone("render sos --level -100 -o a.wav").exits(1).warns("no file was written");
    assert!(folder.names().is_empty());
}

#[test]
fn bad_input_gets_one_message_and_leaves_nothing() {
    let folder = Folder::new();
    for (args, cause) in [
        ("two-tone --rate 4000 -o a.wav", "--rate 4840 Hz or more"),
        ("racon --rate 48k -o a.wav", "too low"),
        ("sos --wpm NaN -o a.wav", "not a number"),
        ("sos --tone -800 -o a.wav", "more than zero"),
        ("sos --tone 3ms -o a.wav", "wrong unit"),
        ("sos --level 1 -o a.wav", "at most 0 dB"),
        ("morse --text A#B -o a.wav", "`#`"),
        ("twelve-dash --series 800 -o a.wav", "4 GiB"),
        ("two-tone --duration 1e300 --allow-noncompliant -o a.wav", "ask for less"),
        ("two-tones -o a.wav", "did you mean `two-tone`"),
        ("sos -o a.wav --html no/folder/r.html", "folder exists"),
        ("sos -o a.mp3", "writes WAV"),
        ("sos -o /dev/full", "free some space"),
    ] {
        folder.seatone(&format!("render {args}")).refuses(cause);
        assert!(folder.names().is_empty(), "{args}");
    }
}

#[test]
fn a_write_that_fails_midway_keeps_the_old_file() {
    let folder = Folder::new();
    folder.write("mine.wav", "mine");
    folder.seatone("render sos -o mine.wav").refuses("--force");
    let limited = folder
        .command("sh", "-c 'ulimit -f 100; exec \"$0\" render sos -o mine.wav --force'")
        .arg(SEATONE)
        .output()
        .unwrap();
    Ran::from(limited).refuses("free some space");
    assert_eq!((folder.names(), folder.text("mine.wav")), (vec!["mine.wav".to_owned()], "mine".to_owned()));
}

#[test]
fn a_closed_pipe_is_no_panic() {
    let piped =
        Folder::new().command("sh", "-c '\"$0\" render two-tone -o - | head -c 4'").arg(SEATONE).output().unwrap();
    let ran = Ran::from(piped);
    assert_eq!((ran.out.as_str(), ran.err.as_str()), ("RIFF", ""));
}

#[test]
fn impairments_are_seeded_and_as_strong_as_asked() {
    let folder = Folder::new();
    let render = |args: &str| {
        folder
            .seatone(&format!("render twelve-dash --rate 12k --level -20 --format f32 -o a.wav --force {args}"))
            .exits(0)
    };
    let samples = |args: &str| Some(render(args)).map(|_| folder.load("a.wav")).unwrap();
    let (clean, noisy) = (samples(""), samples("--snr 10"));
    let noise = noisy.iter().zip(&clean).map(|(a, b)| f64::from(a - b).powi(2)).sum::<f64>() / clean.len() as f64;
    // Half of the noise in this 6 kHz band lies in 3 kHz.
    assert!((10.0 * (0.005 / (noise / 2.0)).log10() - 10.0).abs() < 0.05);
    assert!(noisy == samples("--snr 10 --seed 1") && noisy != samples("--snr 10 --seed 2"));

    render("--frequency-offset 25 --clock-offset 1000 --fading 6 --static 0.2 --interferer 2000")
        .prints("before its impairments")
        .prints("800.00 Hz");
    let result = &folder.seatone("verify a.wav --profile twelve-dash --json").json()["results"][0];
    let measured = |id: &str| {
        result["checks"].as_array().unwrap().iter().find(|check| check["id"] == id).unwrap()["measured"]["max"]
            .as_f64()
            .unwrap()
    };
    assert!(
        (measured("tone-frequency") - 825.8).abs() < 0.05 && (measured("dash-duration") - 3.996).abs() < 0.001,
        "{result}"
    );
}
