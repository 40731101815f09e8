//! Grades somebody's receiver on a suite.

use std::ffi::OsString;
use std::path::Path;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::suite::{Case, Due, Suite};
use crate::error::{Error, Result, invalid};
use crate::live::Stop;
use crate::report::{Bounds, Check, Input, Measured, Report, Transmission, Verdict};
use crate::units::{Seconds, Unit};

/// What a receiver did with one case.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Response {
    Triggered,
    Ignored,
    /// It triggered, but before or after its time.
    Mistimed,
    TimedOut(Seconds),
    Crashed,
    Skipped,
}

/// A decoder's command line, split as a shell would split it but never given to one.
pub struct Decoder {
    words: Vec<String>,
    timeout: Seconds,
}

impl Decoder {
    pub fn new(line: &str, timeout: Seconds) -> Result<Self> {
        let Some(mut words) = shlex::split(line).filter(|words| !words.is_empty()) else {
            invalid!("--run needs a command with its quotes closed, such as 'my-decoder {{}}'");
        };
        if !words.iter().any(|word| word.contains("{}")) {
            words.push("{}".into());
        }
        Ok(Self { words, timeout })
    }

    pub fn run(&self, file: &Path, stop: &Stop) -> Result<Response> {
        // From the current folder, so that no name can be taken for a flag.
        let file = Path::new(".").join(file);
        let fill = |word: &String| word.split("{}").map(OsString::from).collect::<Vec<_>>().join(file.as_os_str());
        let mut command = Command::new(fill(&self.words[0]));
        command.args(self.words[1..].iter().map(fill)).stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let failed = |error: std::io::Error| {
            Error::Invalid(format!("cannot run `{}`: {error}; check the command's name and path", self.words[0]))
        };
        let (mut child, since) = (command.spawn().map_err(failed)?, Instant::now());
        while since.elapsed().as_secs_f64() < self.timeout.0 && stop.signal().is_none() {
            match child.try_wait().map_err(failed)?.map(|status| status.code()) {
                Some(Some(0)) => return Ok(Response::Triggered),
                Some(Some(_)) => return Ok(Response::Ignored),
                Some(None) => return Ok(Response::Crashed),
                None => std::thread::sleep(Duration::from_millis(2)),
            }
        }
        // The whole group, so that a script's children go with it.
        #[cfg(unix)]
        let _ = rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&child),
            rustix::process::Signal::KILL,
        );
        let _ = child.kill();
        let _ = child.wait();
        stop.check().map(|()| Response::TimedOut(self.timeout))
    }
}

fn check(case: &Case, response: Response) -> Check {
    let must_trigger = case.due != Due::Ignore;
    let (found, count) = match response {
        Response::Triggered => ("triggered".into(), Some(1.0)),
        Response::Ignored => ("did not trigger".into(), Some(0.0)),
        Response::Mistimed => ("triggered out of time".into(), None),
        Response::TimedOut(limit) => (format!("gave no answer in {limit}"), None),
        Response::Crashed => ("was killed by a signal".into(), None),
        Response::Skipped => ("was not tried".into(), None),
    };
    let due = f64::from(u8::from(must_trigger));
    let verdict = match response {
        Response::Skipped => Verdict::Inconclusive,
        _ if count == Some(due) => Verdict::Pass,
        _ => Verdict::Fail,
    };
    let duty = if must_trigger { "must trigger" } else { "must not trigger" };
    Check {
        id: case.name.clone(),
        clause: case.clause.clone(),
        unit: Unit::Count,
        limit: Bounds { min: Some(due), max: Some(due) },
        measured: count.map(|count| Measured { min: count, max: count }),
        uncertainty: 0.0,
        margin: None,
        worst_at: None,
        verdict,
        reason: (verdict != Verdict::Pass)
            .then(|| format!("On {}, the receiver {found}; it {duty} ({}).", case.about, case.clause)),
        limit_text: duty.into(),
        found_text: Some(found),
    }
}

/// Asks `receive` about each case in turn. `name` is the receiver's.
pub fn grade<E>(
    suite: Suite,
    cases: &[Case],
    name: &str,
    mut receive: impl FnMut(&Case) -> Result<Response, E>,
) -> Result<Report, E> {
    let mut checks = Vec::new();
    for case in cases {
        checks.push(check(case, receive(case)?));
    }
    let mut result = Transmission::new(suite.name(), 0.0, 0.0, checks);
    let passed = result.checks.iter().filter(|check| check.verdict == Verdict::Pass).count();
    result.notes.push(format!("{passed} of {} cases passed.", cases.len()));
    Ok(Report::of(Input::new(name, 0, 0), vec![result]))
}
