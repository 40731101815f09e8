//! Playing and listening.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use rustix::process::Signal;

use crate::common::waves::{Shape, alarm, sos};
use crate::common::{SEATONE, assert_fails_only, verify};
use crate::studio::{RATE, Running, Studio, pause};

/// The next line of a program that is still running.
fn line(pipe: Option<impl std::io::Read>) -> String {
    BufReader::with_capacity(1, pipe.unwrap()).lines().next().unwrap().unwrap()
}

#[test]
fn devices_lists_the_loop_both_ways() {
    let studio = Studio::new();
    studio.run("devices").exits(0).prints("loop.monitor");
    let json = studio.run("devices --json").exits(0).json();
    for side in ["output", "input"] {
        let mut devices = json.as_array().unwrap().iter();
        assert!(devices.any(|device| device["direction"] == side && device["rate"] == RATE), "{json}");
    }
    studio.run("play sos --device trombone").refuses("seatone devices");
    studio.run("play sos --channel 3").refuses("channel");
}

#[test]
fn one_channel_carries_the_signal_and_the_other_nothing() {
    let studio = Studio::new();
    let tape = studio.record();
    studio.run("play dsc-vhf --device loop --channel right").exits(0);
    pause(0.4);
    assert!(tape.channel(0).iter().all(|&x| x == 0.0));
    assert_fails_only(&verify(&tape.channel(1), RATE, "dsc-vhf"), &[]);
}

#[test]
fn an_underrun_fails_the_transmission() {
    let studio = Studio::new();
    let tape = studio.record();
    let mut player = studio.start("play two-tone");
    tape.wait_for_sound();
    player.signal(Signal::STOP);
    pause(0.4);
    player.signal(Signal::CONT);
    // Being stopped can also break the connection to the server, which is then noticed first.
    let ran = player.end().exits(2).warns("the transmission failed");
    assert!(ran.err.contains("underrun") || ran.err.contains("disconnected"), "{}", ran.err);
}

#[test]
fn the_monitor_judges_what_comes_back() {
    let studio = Studio::new();
    studio.run("play racon --monitor loop").exits(0).warns("stretched").prints("PASS");
    studio.run("play sos --wpm 30 --allow-noncompliant --monitor loop").exits(1).prints("FAIL");
    Running::start(&mut studio.command("pactl", "load-module module-null-sink sink_name=elsewhere")).end().exits(0);
    studio.run("play dsc-vhf --device loop --monitor elsewhere").exits(1).prints("did not hear");
}

#[test]
fn listen_reports_a_transmission_as_it_ends_and_keeps_the_audio() {
    let studio = Studio::new();
    let mut listener = studio.start("listen --device loop --json --record heard.wav");
    assert!(line(listener.child().stderr.as_mut()).contains("listening"));
    studio.paplay(&Shape::audio(RATE).play(&sos(15.0))).end().exits(0);
    let heard: serde_json::Value = serde_json::from_str(&line(listener.child().stdout.as_mut())).unwrap();
    assert!(heard["profile"] == "sos" && heard["verdict"] == "pass", "{heard}");
    listener.signal(Signal::INT);
    listener.end().exits(0);
    studio.folder.seatone("verify --profile sos heard.wav").exits(0);
    studio.run("listen --record heard.wav").refuses("--force");
    studio.run("listen --duration 0.3").exits(1);
}

#[test]
fn decode_speaks_nmea_from_a_sound_input() {
    use crate::common::fsk::{VHF, call_bits, modulated, slots, with_check};
    let studio = Studio::new();
    let mut decoder = studio.start("decode --device loop --nmea");
    line(decoder.child().stderr.as_mut());
    let alert = with_check(&[112, 19, 90, 0, 0, 10, 105, 14, 83, 0, 5, 15, 14, 30, 100, 127]);
    studio.paplay(&modulated(&call_bits(20, &slots(&alert)), VHF, RATE)).end().exits(0);
    assert!(line(decoder.child().stdout.as_mut()).starts_with("$CDDSC,12,1990000010,12,05,00,1483000515,1430,"));
    decoder.signal(Signal::INT);
    decoder.end().exits(0);
}

#[test]
fn listen_keeps_its_recording_when_the_input_is_lost() {
    let mut studio = Studio::new();
    let _awake = studio.record();
    let mut listener = studio.start("listen --record heard.wav");
    line(listener.child().stderr.as_mut());
    pause(0.6);
    studio.server.signal(Signal::KILL);
    listener.end().exits(2).warns("lost");
    assert!(studio.folder.load("heard.wav").len() > 10_000);
}

#[test]
fn cfr_80_269_b_5_watch_unmutes_on_a_live_alarm() {
    let studio = Studio::new();
    let mut watch = studio.start("watch watch-receiver --device loop --json");
    line(watch.child().stderr.as_mut());
    let _alarm = studio.paplay(&Shape::audio(RATE).play(&alarm(40)));
    assert!(line(watch.child().stdout.as_mut()).contains("two-tone"));
    watch.signal(Signal::INT);
    watch.end().exits(0);
}

#[test]
fn a_played_suite_reports_what_the_operator_says() {
    let studio = Studio::new();
    let tape = studio.record();
    let mut suite = Running::start(studio.command(SEATONE, "suite dsc --play --json").stdin(Stdio::piped()));
    suite.child().stdin.take().unwrap().write_all(b"y\nn\nq\n").unwrap();
    let report = suite.end().exits(1).json();
    let verdicts: Vec<_> =
        (0..3).map(|case| report["results"][0]["checks"][case]["verdict"].as_str().unwrap()).collect();
    assert_eq!(verdicts, ["pass", "fail", "inconclusive"]);
    assert_eq!(verify(&tape.channel(0), RATE, "dsc-vhf").results.len(), 3);
}
