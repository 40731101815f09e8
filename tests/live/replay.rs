//! Recordings that are sent, and reports of what comes back.

use crate::common::{assert_fails_only, verify};
use crate::rig::{Mock, Temper};
use crate::studio::{RATE, Studio, pause};

#[test]
fn a_recording_is_verified_and_sent_at_the_cards_rate() {
    let (studio, mock) = (Studio::new(), Mock::new(Temper::Willing));
    studio.run("render sos --wpm 15 --rate 11025 -o mono.wav").exits(0);
    assert!(studio.command("sox", "mono.wav right.flac remix 0 1").status().unwrap().success());
    let tape = studio.record();
    studio.run(&format!("play right.flac --level -20 --arm {}", mock.ptt)).exits(0);
    pause(0.2);
    let heard = tape.channel(0);
    assert_fails_only(&verify(&heard, RATE, "sos"), &[]);
    assert!((heard.iter().fold(0.0, |peak: f32, x| peak.max(x.abs())) - 0.1).abs() < 0.003);
    assert_eq!(mock.state().times("T 1").len(), 1);
    assert!(!mock.state().is_keyed);
}

#[test]
fn a_recording_that_fails_is_sent_only_if_that_is_allowed() {
    let (studio, mock) = (Studio::new(), Mock::new(Temper::Willing));
    studio.run("render sos --wpm 60 --allow-noncompliant -o fast.wav");
    studio.run(&format!("play fast.wav --arm {}", mock.ptt)).warns("16 wpm").refuses("--allow-noncompliant");
    assert_eq!(mock.state().connections, 0);
    studio.run("play fast.wav -p morse --dry-run").exits(0);
    studio.run(&format!("play fast.wav --arm --allow-noncompliant {}", mock.ptt)).exits(0).warns("FAIL");

    studio.run("render sos --emission A1A -o radio.wav").exits(0);
    studio.run("render dsc-vhf --call moored -o moored.wav").exits(0);
    for (args, why) in [
        ("radio.wav", "I/Q"),
        ("missing.wav", "missing.wav"),
        ("moored.wav --wpm 12", "--wpm"),
        ("moored.wav --key rts:missing", "--ptt"),
        ("moored.wav --ptt rts:missing --repeat 6", "80.179(e)(8)"),
    ] {
        studio.run(&format!("play {args} --dry-run")).refuses(why);
    }
}

#[test]
fn the_monitor_judges_each_sending_by_itself_and_writes_reports() {
    let studio = Studio::new();
    let play = "play nav-warning --duration 3 --repeat 2 --interval 1 --html r.html --junit r.xml";
    studio.run(play).refuses("--monitor");
    studio.run(&format!("{play} --monitor loop")).exits(0);
    assert!(studio.folder.text("r.html").contains("sending 2") && studio.folder.text("r.xml").contains("on-duration"));
}

#[test]
fn listen_writes_reports() {
    let studio = Studio::new();
    let listener = studio.start("listen --duration 3 --html r.html --junit r.xml");
    pause(0.7);
    studio.run("play dsc-vhf").exits(0);
    listener.end().exits(0);
    assert!(studio.folder.text("r.html").contains("dsc-vhf") && studio.folder.text("r.xml").contains("baud-rate"));
}

#[test]
fn a_cards_own_input_is_preferred_to_the_copy_of_its_output() {
    let studio = Studio::new();
    for module in ["module-null-sink sink_name=usb_out", "module-null-source source_name=usb_in description=Mic"] {
        assert!(studio.command("pactl", &format!("load-module {module}")).output().unwrap().status.success());
    }
    studio.run("listen --device usb --duration 0.2").warns("listening on Mic");
    studio.run("listen --device usb_out --duration 0.2").warns("listening on Monitor of");
}
