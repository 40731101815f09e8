//! The reference receivers and the suites.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use crate::common::waves::*;
use crate::common::{Folder, SEATONE};

const RATE: u32 = 8000;

/// Seconds from the start of the signal to each trigger.
fn triggers(receiver: &str, beeps: &[Beep], snr: f64) -> Vec<f64> {
    let folder = Folder::new();
    folder.save("in.wav", RATE, &[&noisy(Shape::audio(RATE).play(beeps), RATE, snr, 1)]);
    let ran = folder.seatone(&format!("watch {receiver} in.wav --json"));
    assert_eq!(ran.status, i32::from(ran.out.is_empty()));
    ran.json_lines().iter().map(|line| line["time"].as_f64().unwrap() - 0.5).collect()
}

#[test]
fn cfr_80_259_a_four_dashes_trigger_once_as_the_fourth_ends() {
    for (hz, dash, space) in [(300.0, 3.5, 0.01), (1350.0, 6.0, 1.5), (700.0, 3.5, 1.5), (700.0, 6.0, 0.01)] {
        let (times, end) = (triggers("auto-alarm", &beeps(9, hz, dash, space), 20.0), 4.0 * dash + 3.0 * space);
        assert!(times.len() == 1 && (end..end + 0.5).contains(&times[0]), "{dash}/{space}: {times:?}");
    }
}

#[test]
fn cfr_80_259_a_what_must_be_ignored() {
    for (count, dash, space) in [(3, 4.0, 1.0), (8, 3.32, 1.0), (8, 6.32, 1.0), (8, 4.0, 1.59), (8, 4.0, 0.0049)] {
        assert_eq!(triggers("auto-alarm", &beeps(count, 700.0, dash, space), 20.0), [0.0; 0], "{dash}/{space}");
    }
    assert_eq!(triggers("auto-alarm", &with(dashes(7), 3, |dash| dash.length = 6.4), 20.0), [0.0; 0]);
}

#[test]
fn cfr_80_269_b_5_unmutes_in_4_to_6_seconds_at_10_db() {
    let corner = |shift: f64, length: f64, gap: f64| {
        with_all(alarm(40), |tone| {
            *tone = Beep { hz: tone.hz + shift * if tone.hz > 2000.0 { 35.0 } else { -20.0 }, length, gap, db: 0.0 }
        })
    };
    for signal in [
        corner(1.0, 0.2, 0.05),
        corner(-1.0, 0.3, 0.05),
        corner(1.0, 0.3, 0.0),
        beeps(20, 2165.0, 0.2, 0.2),
        beeps(20, 2235.0, 0.3, 0.3),
    ] {
        let times = triggers("watch-receiver", &signal, 10.0);
        assert!(times.len() == 1 && (4.0..6.0).contains(&times[0]), "{:?}: {times:?}", signal[0]);
    }
}

#[test]
fn cfr_80_269_b_6_what_must_be_ignored() {
    for (on, off) in [(0.174, 0.25), (0.326, 0.25), (0.25, 0.174), (0.25, 0.426)] {
        assert_eq!(triggers("watch-receiver", &beeps(30, 2200.0, on, off), 40.0), [0.0; 0], "{on}/{off}");
    }
}

#[test]
fn a_trigger_is_printed_while_the_pipe_is_still_open() {
    let folder = Folder::new();
    let mut child = folder
        .command(SEATONE, "watch watch-receiver - --raw f32 --rate 8k")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let six_seconds: Vec<u8> =
        Shape::audio(RATE).play(&alarm(40))[..52_000].iter().flat_map(|x| x.to_le_bytes()).collect();
    child.stdin.as_mut().unwrap().write_all(&six_seconds).unwrap();
    let line = BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap();
    assert!(line.ends_with("two-tone"), "{line}");
    assert!(child.wait().unwrap().success());
}

#[test]
fn an_hour_of_speech_morse_noise_and_static_triggers_nothing() {
    let (folder, mut random) = (Folder::new(), Random::new(3));
    let mut hour = Vec::new();
    for voice in ["en", "en+f3", "de+m3", "en+f5 -p 80 -s 110"] {
        folder.tool(
            "espeak-ng",
            &format!(
                "-v {voice} -w voice.wav '{}'",
                "Gale warning, sea area Example: wind south west eight, rain, poor. ".repeat(12)
            ),
        );
        folder.tool("sox", "-R voice.wav -r 8000 speech.wav");
        hour.extend(folder.load("speech.wav").repeat(4));
    }
    while hour.len() < 3600 * RATE as usize {
        let marks: String = (0..300).map(|_| ['.', '-', '.', '-', '.', ' ', ' '][random.below(7)]).collect();
        let (hz, wpm) = ([700.0, 1300.0, 2200.0][random.below(3)], random.between(5.0, 30.0));
        hour.extend(Shape::audio(RATE).play(&keyed(marks.trim(), hz, 1.2 / wpm)));
        hour.extend(vec![0.0; 20 * RATE as usize]);
    }
    folder.save("hour.wav", RATE, &[&noisy(with_static(&hour, RATE, 0.7, 0.03, 0.4), RATE, 18.0, 1)]);
    for receiver in ["auto-alarm", "watch-receiver"] {
        assert_eq!(folder.seatone(&format!("watch {receiver} hour.wav")).exits(1).out, "");
    }
}

#[test]
fn each_reference_receiver_passes_its_suite_in_time() {
    for (suite, receiver, time) in [
        ("auto-alarm", "watch auto-alarm", "time"),
        ("watch-receiver", "watch watch-receiver", "time"),
        ("dsc", "decode", "end"),
    ] {
        let folder = Folder::new();
        folder
            .seatone(&format!("suite {suite} -o 'my cases' --rate 8k --run \"'{SEATONE}' {receiver} {{}}\""))
            .exits(0);
        let manifest: serde_json::Value = serde_json::from_str(&folder.text("my cases/manifest.json")).unwrap();
        let cases = manifest["cases"].as_array().unwrap();
        assert!(manifest["format"] == 1 && cases.iter().any(|case| case["trigger"] == false));
        for case in cases.iter().filter(|case| case["trigger"] == true) {
            let at = folder
                .seatone(&format!("{receiver} --json 'my cases/{}'", case["file"].as_str().unwrap()))
                .json_lines()[0][time]
                .as_f64()
                .unwrap();
            assert!(
                (case["earliest"].as_f64().unwrap()..case["latest"].as_f64().unwrap()).contains(&at),
                "{at} in {case}"
            );
        }
    }
}

#[test]
fn a_bad_decoder_is_failed_case_by_case() {
    let folder = Folder::new();
    let grade = |command: &str| {
        folder.seatone(&format!("suite dsc --rate 8k --timeout 30ms --junit r.xml --run \"{command}\""))
    };
    grade("sh -c true {}").exits(1).prints("On VHF bad error check, the receiver triggered; it must not trigger");
    grade("sh -c 'sleep 9' {}").exits(1).prints("gave no answer in 30 ms");
    assert!(folder.text("r.xml").contains(r#"tests="86" skipped="0" failures="86""#));
    grade("no-such-decoder {}").refuses("cannot run");
    // With a shell, this would make the file.
    grade("true {} ; touch made").exits(1);
    assert_eq!(folder.names(), ["r.xml"]);
}

#[test]
fn a_suite_never_replaces_a_changed_file() {
    let folder = Folder::new();
    folder.seatone("suite dsc -o . --rate 8k").exits(0);
    folder.seatone("suite dsc -o . --rate 8k").exits(0);
    folder.write("manifest.json", "mine");
    folder.seatone("suite dsc -o . --rate 8k").refuses("--force");
    assert_eq!((folder.text("manifest.json").as_str(), folder.names().len()), ("mine", 87));
}
