//! A transmitter is keyed around the whole signal, and never left keyed.

use std::io::Write;
use std::process::Stdio;

use rustix::process::Signal;

use crate::common::waves::{Shape, beeps};
use crate::common::{Folder, SEATONE, assert_fails_only, verify};
use crate::rig::{Mock, Rig, Temper};
use crate::studio::{RATE, Running, Studio, pause, wait_for};

const BRIEF: &str = "play morse --text E --lead 0 --tail 0";

#[test]
fn cfr_80_221_c_9_the_whole_signal_lies_inside_the_keying() {
    let (studio, mut rig) = (Studio::new(), Rig::new());
    let tape = studio.record();
    let player = studio.start(&format!("play sos --wpm 15 {} --arm --lead 0.5 --tail 0.3", rig.ptt));
    let (keyed, unkeyed) = (rig.wait_until(true), rig.wait_until(false));
    player.end().exits(0).warns("unlawful").warns("dummy load");
    pause(0.4);
    let (first, last) = tape.sound().unwrap();
    assert!((first - keyed).as_secs_f64() > 0.4, "the lead was {:?}", first - keyed);
    assert!((unkeyed - last).as_secs_f64() > 0.1, "the tail was {:?}", unkeyed - last);
    assert_fails_only(&verify(&tape.channel(0), RATE, "sos"), &[]);
}

#[test]
fn cfr_80_221_a_a_signal_gives_ramped_silence_and_an_open_key_within_250_ms() {
    let (studio, mut rig) = (Studio::new(), Rig::new());
    for (signal, status) in [(Signal::INT, 130), (Signal::TERM, 143), (Signal::HUP, 129)] {
        let tape = studio.record();
        let mut player = studio.start(&format!("play twelve-dash --tone 500 {} --arm --lead 0", rig.ptt));
        tape.wait_for_sound();
        assert!(rig.is_keyed());
        let sent = player.signal(signal);
        assert!((rig.wait_until(false) - sent).as_millis() < 250);
        player.end().exits(status).warns("unkeyed");
        pause(0.3);
        // The tape itself is up to 50 ms behind.
        assert!((tape.sound().unwrap().1 - sent).as_millis() < 300);
        let samples = tape.channel(0);
        let last = samples.iter().rposition(|&x| x != 0.0).unwrap();
        assert!(samples[last - 24..].iter().all(|x| x.abs() < 0.1), "it ended with a click");
    }
}

#[test]
fn the_watchdog_unkeys_after_a_kill() {
    let (studio, mut rig) = (Studio::new(), Rig::new());
    let mut player = studio.start(&format!("play two-tone {} --arm", rig.ptt));
    rig.wait_until(true);
    pause(0.5);
    let sent = player.signal(Signal::KILL);
    assert!((rig.wait_until(false) - sent).as_millis() < 1000);
    player.end().warns("the watchdog has unkeyed it");
    studio.run(&format!("{BRIEF} {} --arm", rig.ptt)).exits(0);
}

#[test]
fn the_watchdog_unkeys_a_player_that_hangs() {
    let (studio, mut rig) = (Studio::new(), Rig::new());
    let mut player = studio.start(&format!("play two-tone {} --arm", rig.ptt));
    rig.wait_until(true);
    player.signal(Signal::STOP);
    rig.wait_until(false);
    pause(0.2);
    player.signal(Signal::CONT);
    player.end().exits(2).warns("the transmission failed");
    assert!(!rig.is_keyed());
}

#[test]
fn a_lost_or_frozen_sound_device_unkeys_and_fails() {
    for signal in [Signal::KILL, Signal::STOP] {
        let (mut studio, mut rig) = (Studio::new(), Rig::new());
        let tape = studio.record();
        let player = studio.start(&format!("play two-tone {} --arm", rig.ptt));
        tape.wait_for_sound();
        studio.server.signal(signal);
        rig.wait_until(false);
        player.end().exits(2).warns("the transmission failed").warns("lost");
    }
}

#[test]
fn with_no_sound_card_there_is_one_line_and_no_keying() {
    let (mut studio, mock) = (Studio::new(), Mock::new(Temper::Willing));
    studio.server.signal(Signal::KILL);
    studio.server.child().wait().unwrap();
    studio.run(&format!("play sos {} --arm", mock.ptt)).refuses("sound");
    assert_eq!(mock.state().connections, 0);
}

#[test]
fn cfr_80_263_e_4_v_neither_a_dry_run_nor_an_unarmed_one_opens_a_port() {
    let (studio, mock) = (Studio::new(), Mock::new(Temper::Willing));
    let tape = studio.record();
    studio.run(&format!("play sos {}", mock.ptt)).exits(2).warns("unlawful").warns("--arm");
    studio
        .run(&format!("play sos {} --key dtr:missing --dry-run", mock.ptt))
        .exits(0)
        .prints("PTT on")
        .prints("key up");
    assert!(mock.state().connections == 0 && tape.sound().is_none());
}

#[test]
fn on_a_terminal_only_a_typed_yes_keys() {
    let studio = Studio::new();
    for (answer, status, keyings) in [("y\n", 2, 0), ("yes\n", 0, 1)] {
        let mock = Mock::new(Temper::Willing);
        let args = format!("-qec '{SEATONE} play morse --text T {}' /dev/null", mock.ptt);
        let mut terminal = Running::start(studio.command("script", &args).env("TERM", "xterm").stdin(Stdio::piped()));
        terminal.child().stdin.as_mut().unwrap().write_all(answer.as_bytes()).unwrap();
        let ran = terminal.end().exits(status).prints("unlawful").prints("Type yes");
        assert_eq!((mock.state().times("T 1").len(), ran.out.contains("KEYED")), (keyings, keyings > 0), "{}", ran.out);
    }
}

#[test]
fn a_refusing_or_silent_rig_means_no_audio() {
    let studio = Studio::new();
    let tape = studio.record();
    for temper in [Temper::Refusing, Temper::Silent] {
        let mock = Mock::new(temper);
        let ran = studio.run(&format!("play sos {} --arm", mock.ptt)).exits(2).warns("did not key");
        assert_eq!(ran.err.contains("MAY STILL BE KEYED"), temper == Temper::Silent, "{}", ran.err);
        assert!(!mock.state().times("T 0").is_empty() && tape.sound().is_none());
    }
}

#[test]
fn an_interrupt_or_a_kill_before_the_rig_answers_unkeys_too() {
    let studio = Studio::new();
    for signal in [Signal::INT, Signal::KILL] {
        let mock = Mock::new(Temper::Slow);
        let mut player = studio.start(&format!("play sos {} --arm", mock.ptt));
        wait_for("the command to key", || !mock.state().times("T 1").is_empty());
        player.signal(signal);
        pause(1.1);
        player.end();
        assert!(!mock.state().is_keyed && !mock.state().times("T 0").is_empty());
    }
}

#[test]
fn a_rig_that_stays_keyed_is_told_again_and_then_reported() {
    let studio = Studio::new();
    let mock = Mock::new(Temper::Sticking(3));
    studio.run(&format!("{BRIEF} {} --arm", mock.ptt)).exits(0);
    assert!(!mock.state().is_keyed);
    let mock = Mock::new(Temper::Sticking(10));
    studio.run(&format!("{BRIEF} {} --arm", mock.ptt)).exits(2).warns("MAY STILL BE KEYED");
    assert!(!mock.state().is_keyed, "the watchdog goes on trying");
}

#[test]
fn a_port_without_control_lines_is_refused_before_any_audio() {
    let studio = Studio::new();
    let tape = studio.record();
    for line in ["--ptt rts:missing", "--key dtr:/dev/null"] {
        studio.run(&format!("play sos {line} --arm")).exits(2).warns("cannot key through");
    }
    assert!(tape.sound().is_none());
}

#[test]
fn each_repeat_is_keyed_by_itself() {
    let (studio, mock) = (Studio::new(), Mock::new(Temper::Willing));
    studio.run(&format!("{BRIEF} {} --arm --repeat 3 --interval 0.3", mock.ptt)).exits(0);
    let [keyed, unkeyed] = ["T 1", "T 0"].map(|command| mock.state().times(command));
    assert_eq!((keyed.len(), unkeyed.len()), (3, 3));
    assert!((keyed[1] - unkeyed[0]).as_millis() >= 300);

    let mut player = studio.start(&format!("{BRIEF} {} --arm --repeat forever --interval 0", mock.ptt));
    wait_for("four more", || mock.state().times("T 1").len() >= 7);
    player.signal(Signal::INT);
    player.end().exits(130);
    assert!(!mock.state().is_keyed);
}

#[test]
fn cfr_80_179_e_7_a_moored_call_waits_for_a_clear_channel() {
    let (studio, mock) = (Studio::new(), Mock::new(Temper::Willing));
    let tape = studio.record();
    let traffic = studio.paplay(&Shape::audio(RATE).play(&beeps(1, 400.0, 2.5, 0.0)));
    tape.wait_for_sound();
    let player = studio.start(&format!("play dsc-vhf --call moored {} --arm --monitor loop", mock.ptt));
    pause(2.2);
    assert!(mock.state().times("T 1").is_empty());
    traffic.end().exits(0);
    player.end().exits(0).warns("the channel is busy").prints("PASS");
    assert_eq!(mock.state().times("T 1").len(), 1);
}

#[test]
fn cfr_80_179_e_8_a_moored_call_repeats_after_5_s_and_then_after_15_minutes() {
    let folder = Folder::new();
    let moored =
        |flags: &str| folder.seatone(&format!("play dsc-vhf --call moored --ptt rts:missing --dry-run {flags}"));
    let schedule = moored("--repeat 5").exits(0).out;
    let times = |what: &str| -> Vec<f64> {
        let lines = schedule.lines().filter(|line| line.ends_with(what));
        lines.map(|line| line.split_whitespace().next().unwrap().parse().unwrap()).collect()
    };
    let rests: Vec<f64> =
        times("PTT on")[1..].iter().zip(times("PTT off")).map(|(on, off)| (on - off).round()).collect();
    assert_eq!(rests, [5.0, 900.0, 900.0, 900.0]);
    moored("--repeat 2 --interval 5").exits(0);
    for flags in ["--repeat 6", "--repeat forever --allow-noncompliant", "--repeat 2 --interval 4.9"] {
        moored(flags).refuses("80.179(e)(8)");
    }
}
