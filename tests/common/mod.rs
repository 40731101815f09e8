//! What the tests share: the binary, outside programs, and a generator that owes nothing to seatone's.
#![allow(dead_code, reason = "each test binary uses its own part")]

pub mod beacon;
pub mod capture;
pub mod device;
pub mod fsk;
pub mod waves;

use std::ffi::OsStr;
use std::hash::{DefaultHasher, Hasher};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use seatone::{Options, Profile, Report, Verdict, Verifier};

pub const SEATONE: &str = env!("CARGO_BIN_EXE_seatone");

pub struct Ran {
    pub status: i32,
    pub bytes: Vec<u8>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self {
            status: output.status.code().unwrap_or(-1),
            out: text(&output.stdout),
            err: text(&output.stderr),
            bytes: output.stdout,
        }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, status: i32) -> Self {
        assert_eq!(self.status, status, "{}\n{}", self.out.chars().take(3000).collect::<String>(), self.err);
        self
    }

    #[track_caller]
    pub fn prints(self, part: &str) -> Self {
        assert!(self.out.contains(part), "no `{part}` in:\n{}", self.out);
        self
    }

    #[track_caller]
    pub fn warns(self, part: &str) -> Self {
        assert!(self.err.contains(part), "no `{part}` in:\n{}", self.err);
        self
    }

    /// Exit 2, with one line that holds `part`.
    #[track_caller]
    pub fn refuses(self, part: &str) {
        let ran = self.exits(2).warns(part);
        assert_eq!(ran.err.lines().count(), 1, "{}", ran.err);
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_str(&self.out).unwrap()
    }

    pub fn json_lines(&self) -> Vec<serde_json::Value> {
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}

/// A scratch folder in which commands run.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn command(&self, program: impl AsRef<OsStr>, args: &str) -> Command {
        let mut command = Command::new(program);
        command.args(shlex::split(args).unwrap()).current_dir(self.0.path()).stdin(Stdio::null());
        command
    }

    pub fn seatone(&self, args: &str) -> Ran {
        self.command(SEATONE, args).output().unwrap().into()
    }

    pub fn seatone_fed(&self, args: &str, input: Vec<u8>) -> Ran {
        let mut child = self
            .command(SEATONE, args)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap();
        let mut pipe = child.stdin.take().unwrap();
        std::thread::spawn(move || pipe.write_all(&input));
        child.wait_with_output().unwrap().into()
    }

    /// An outside program, which must be there and must succeed.
    #[track_caller]
    pub fn tool(&self, program: &str, args: &str) -> Ran {
        let output = self
            .command(program, args)
            .output()
            .unwrap_or_else(|error| panic!("{program}: {error}; `make test` installs it"));
        Ran::from(output).exits(0)
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }

    pub fn text(&self, name: &str) -> String {
        String::from_utf8(self.read(name)).unwrap()
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        std::fs::write(self.path(name), bytes).unwrap();
    }

    pub fn names(&self) -> Vec<String> {
        let mut names: Vec<String> = std::fs::read_dir(self.0.path())
            .unwrap()
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    pub fn save(&self, name: &str, rate: u32, channels: &[&[f32]]) {
        let spec = hound::WavSpec {
            channels: channels.len() as u16,
            sample_rate: rate,
            bits_per_sample: 16,
            sample_format: hound::SampleFormat::Int,
        };
        let mut writer = hound::WavWriter::create(self.path(name), spec).unwrap();
        for n in 0..channels[0].len() {
            channels.iter().for_each(|channel| writer.write_sample((channel[n] * 32767.0).round() as i16).unwrap());
        }
        writer.finalize().unwrap();
    }

    /// Interleaved.
    pub fn load(&self, name: &str) -> Vec<f32> {
        let mut reader = hound::WavReader::open(self.path(name)).unwrap();
        match reader.spec() {
            spec if spec.sample_format == hound::SampleFormat::Float => reader.samples().map(Result::unwrap).collect(),
            spec => reader
                .samples::<i32>()
                .map(|sample| sample.unwrap() as f32 / (1u32 << (spec.bits_per_sample - 1)) as f32)
                .collect(),
        }
    }
}

/// An empty `profile` seeks every signal.
pub fn verify(samples: &[f32], rate: u32, profile: &str) -> Report {
    let options = if profile.is_empty() {
        Options::default()
    } else {
        Options::default().with_profile(&Profile::load(profile).unwrap())
    };
    let mut verifier = Verifier::new(rate, 1, &options).unwrap();
    verifier.push(samples);
    let report = verifier.finish();
    log_verdicts(samples, profile, &report);
    report
}

/// With SEATONE_VERDICTS=FILE, adds a line for the trial, so that the sorted files of two versions can be compared.
fn log_verdicts(samples: &[f32], profile: &str, report: &Report) {
    let Some(path) = std::env::var_os("SEATONE_VERDICTS") else { return };
    let mut trial = DefaultHasher::new();
    samples.iter().step_by(101).for_each(|sample| trial.write_u32(sample.to_bits()));
    let mut line = format!("{:016x} [{profile}] {}", trial.finish(), report.verdict);
    for result in &report.results {
        line += &format!("; {}", result.profile);
        line.extend(result.checks.iter().map(|check| format!(" {}={}", check.id, check.verdict)));
    }
    let mut file = std::fs::File::options().append(true).create(true).open(path).unwrap();
    file.write_all((line + "\n").as_bytes()).unwrap();
}

/// The report is of one transmission, in which exactly the `failing` checks fail and the rest pass.
#[track_caller]
pub fn assert_fails_only(report: &Report, failing: &[&str]) {
    assert_eq!(report.results.len(), 1, "{report}");
    for check in &report.results[0].checks {
        assert_eq!(
            check.verdict,
            if failing.contains(&check.id.as_str()) { Verdict::Fail } else { Verdict::Pass },
            "{report}"
        );
    }
    assert!(failing.iter().all(|id| report.results[0].check(id).is_some()), "{report}");
}
