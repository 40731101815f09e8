//! A pipe is live: each transmission is printed when it ends, and a signal ends the run in good order.

use std::io::{BufRead, BufReader, Read, Write};
use std::process::{Child, ChildStdout, Stdio};

use rustix::process::{Pid, Signal, kill_process};

use crate::common::waves::*;
use crate::common::{Folder, SEATONE};

const RATE: u32 = 8000;
const RAW: &str = "- --raw s16 --rate 8000";

fn bytes(parts: &[&[Beep]], silence: usize) -> Vec<u8> {
    let play = |beeps: &&[Beep]| padded(Shape::audio(RATE).play(beeps), silence * RATE as usize);
    let samples = noisy(parts.iter().flat_map(play).collect(), RATE, 35.0, 1);
    samples.iter().flat_map(|sample| ((sample * 32767.0) as i16).to_le_bytes()).collect()
}

/// A run whose input stays open.
struct Fed {
    child: Child,
    out: BufReader<ChildStdout>,
}

impl Fed {
    fn start(folder: &Folder, args: &str, input: &[u8]) -> Self {
        let mut command = folder.command(SEATONE, &format!("{args} {RAW}"));
        let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdin.as_mut().unwrap().write_all(input).unwrap();
        Self { out: BufReader::new(child.stdout.take().unwrap()), child }
    }

    /// The next line that holds `part`.
    fn line(&mut self, part: &str) -> String {
        (&mut self.out).lines().map(Result::unwrap).find(|line| line.contains(part)).expect(part)
    }

    /// Its exit status and the rest of its output.
    fn stop(mut self, signal: Signal) -> (i32, String) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
        let mut rest = String::new();
        self.out.read_to_string(&mut rest).unwrap();
        (self.child.wait().unwrap().code().unwrap(), rest)
    }
}

#[test]
fn verify_and_decode_print_while_the_pipe_is_open() {
    let (folder, input) = (Folder::new(), bytes(&[&sos(12.0), &sos(17.0)], 10));
    let mut verify = Fed::start(&folder, "verify", &input);
    assert!(verify.line("from").starts_with("PASS  sos from 10.500 s"));
    assert!(verify.line("from").starts_with("FAIL  sos"));
    let (status, rest) = verify.stop(Signal::INT);
    assert!(status == 130 && rest.contains("FAIL  - (8000 Hz") && !rest.contains("sos from"), "{rest}");

    let mut decode = Fed::start(&folder, "decode", &input);
    assert_eq!(decode.line("SOS"), "<SOS> <SOS> <SOS>");
    assert_eq!(decode.stop(Signal::TERM).0, 143);
}

#[test]
fn a_signal_writes_every_report_on_what_has_come() {
    let folder = Folder::new();
    // The input is several times what a pipe holds, so the run is under way once it is written.
    let verify = Fed::start(&folder, "verify --json --html r.html --junit r.xml", &bytes(&[&dashes(12)], 6));
    let (status, json) = verify.stop(Signal::TERM);
    let report: serde_json::Value = serde_json::from_str(&json).unwrap();
    assert!(status == 143 && report["verdict"] == "pass" && report["results"][0]["profile"] == "twelve-dash", "{json}");
    assert!(report["files"][0]["warnings"][0].as_str().unwrap().contains("stopped"));
    assert!(folder.text("r.html").contains("twelve-dash") && folder.text("r.xml").contains("series-length"));
    assert_eq!(folder.names(), ["r.html", "r.xml"]);
}

#[test]
fn an_alarm_that_waits_for_another_series_says_so() {
    let folder = Folder::new();
    let mut verify = Fed::start(&folder, "verify", &bytes(&[&dashes(12)], 12));
    let notice = BufReader::new(verify.child.stderr.as_mut().unwrap()).lines().next().unwrap().unwrap();
    assert!(notice.contains("twelve-dash fell silent at 71.500 s") && notice.contains("60 s"), "{notice}");
    assert!(verify.stop(Signal::INT).1.contains("PASS  twelve-dash"));
}

#[test]
fn a_pipe_and_a_file_give_the_same_results() {
    let folder = Folder::new();
    let faulty = with(alarm(124), 7, |tone| tone.length = 0.27);
    let input = bytes(&[&faulty, &dashes(12), &dashes(12), &alarm(130), &sos(10.0)], 5);
    folder.write("log.raw", &input);
    let results = |ran: crate::common::Ran| ran.exits(1).json()["results"].to_string().replace("log.raw", "-");
    let from_file = results(folder.seatone("verify log.raw --raw s16 --rate 8000 --json"));
    assert_eq!(from_file.matches("\"profile\"").count(), 4);
    assert_eq!(from_file, results(folder.seatone_fed(&format!("verify {RAW} --json"), input)));
}

#[test]
fn a_failure_long_ago_still_sets_the_exit_status() {
    let (good, bad) = (sos(15.0), sos(17.0));
    let parts: Vec<&[Beep]> = std::iter::once(&bad[..]).chain([&good[..]; 20]).collect();
    let ran = Folder::new().seatone_fed(&format!("verify {RAW}"), bytes(&parts, 3)).exits(1);
    assert_eq!(ran.out.matches("PASS  sos").count(), 20);
}
