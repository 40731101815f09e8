//! What seatone says of a transmitter is what the transmitter does.

use std::time::Instant;

use rustix::process::Signal;

use crate::rig::{Mock, Rig, Temper};
use crate::studio::{Studio, pause, wait_for};
use crate::transceiver::Transceiver;

const BRIEF: &str = "play morse --text E --lead 0 --tail 0 --arm";
const LOUD: &str = "MAY STILL BE KEYED";

#[test]
fn a_rig_that_ignores_the_order_to_unkey_is_found_out_behind_the_cache() {
    let (studio, radio) = (Studio::new(), Transceiver::new());
    radio.panel().deaf_to = Some("RX");
    let mut player = studio.start(&format!("{BRIEF} {}", radio.rig.ptt));
    wait_for("the player to give up", || player.child().try_wait().unwrap().is_some());
    radio.panel().deaf_to = None;
    player.end().exits(2).warns(LOUD).warns("the watchdog has unkeyed it");
    assert!(!radio.panel().is_sending);
}

#[test]
fn the_watchdog_finds_it_out_too() {
    let (studio, radio) = (Studio::new(), Transceiver::new());
    radio.panel().deaf_to = Some("RX");
    let mut player = studio.start(&format!("play sos --arm {}", radio.rig.ptt));
    wait_for("the rig to key", || radio.panel().is_sending);
    player.signal(Signal::KILL);
    assert!(!player.end().warns(LOUD).err.contains("has unkeyed"));
}

#[test]
fn a_rig_that_never_keys_fails_even_the_shortest_signal() {
    let (studio, radio) = (Studio::new(), Transceiver::new());
    radio.panel().deaf_to = Some("TX");
    assert!(!studio.run(&format!("{BRIEF} {}", radio.rig.ptt)).exits(2).warns("did not key").err.contains(LOUD));
}

#[test]
fn a_rig_that_drops_out_stops_the_signal() {
    let (studio, radio) = (Studio::new(), Transceiver::new());
    let player = studio.start(&format!("play two-tone --arm {}", radio.rig.ptt));
    wait_for("the rig to key", || radio.panel().is_sending);
    pause(1.0);
    radio.panel().is_sending = false;
    player.end().exits(2).warns("in mid-signal");
}

#[test]
fn a_rig_on_the_air_is_left_alone() {
    let (studio, radio) = (Studio::new(), Transceiver::new());
    let tape = studio.record();
    radio.panel().is_sending = true;
    pause(1.1);
    radio.panel().commands.clear();
    studio.run(&format!("{BRIEF} {}", radio.rig.ptt)).exits(2).warns("already transmitting");
    assert!(!radio.panel().commands.iter().any(|command| command.contains('X')) && tape.sound().is_none());
}

#[test]
fn the_input_that_is_asked_for_is_keyed() {
    let (studio, radio) = (Studio::new(), Transceiver::new());
    for (flag, command) in [("", "TX"), ("--ptt-input mic", "TX0"), ("--ptt-input data", "TX1")] {
        studio.run(&format!("{BRIEF} {} {flag}", radio.rig.ptt)).exits(0);
        assert!(std::mem::take(&mut radio.panel().commands).contains(&command.into()), "{flag}");
    }
    studio.run(&format!("{BRIEF} --ptt rts:missing --ptt-input data")).refuses("--ptt-input");
}

#[test]
fn a_rigctld_that_wants_a_vfo_is_keyed_and_unkeyed_by_the_watchdog() {
    let (studio, mut rig) = (Studio::new(), Rig::with("-m 1 -P RIG --vfo"));
    studio.run(&format!("{BRIEF} {}", rig.ptt)).exits(0);
    let mut player = studio.start(&format!("play sos --arm {}", rig.ptt));
    rig.wait_until(true);
    pause(0.1);
    player.signal(Signal::KILL);
    player.end().warns("the watchdog has unkeyed it");
    assert!(!rig.is_keyed());
}

#[test]
fn a_rigctld_that_starts_again_between_repeats_is_found_again() {
    let (studio, mut rig) = (Studio::new(), Rig::new());
    let player = studio.start(&format!("{BRIEF} {} --repeat 2 --interval 2", rig.ptt));
    rig.wait_until(true);
    rig.wait_until(false);
    pause(1.2);
    let mut rig = rig.restarted(1.5);
    rig.wait_until(true);
    player.end().exits(0);
}

#[test]
fn a_rig_that_cannot_tell_its_state_is_said_so_once() {
    let (studio, mock) = (Studio::new(), Mock::new(Temper::Untelling));
    let ran = studio.run(&format!("{BRIEF} {} --repeat 3 --interval 0", mock.ptt)).exits(0);
    assert_eq!((ran.err.matches("cannot tell").count(), mock.state().times("T 1").len()), (1, 3));
}

#[test]
fn an_error_for_the_order_to_unkey_is_a_failure() {
    let (studio, mock) = (Studio::new(), Mock::new(Temper::ErringToUnkey));
    studio.run(&format!("{BRIEF} {}", mock.ptt)).exits(2).warns(LOUD).warns("RPRT -6");
}

#[test]
fn a_stop_does_not_wait_for_a_question_that_is_unanswered() {
    let (studio, mock) = (Studio::new(), Mock::new(Temper::SlowToTell));
    let mut player = studio.start(&format!("play sos --arm {}", mock.ptt));
    wait_for("a poll", || mock.state().times("t").len() > 1);
    let asked: Instant = mock.state().times("t")[1];
    player.signal(Signal::INT);
    player.end().exits(130);
    assert!((mock.state().times("T 0")[0] - asked).as_secs_f64() < crate::rig::SLOW_ANSWER);
}
