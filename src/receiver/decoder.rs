//! Runs somebody's decoder on one case.

use std::ffi::OsString;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use super::content::Expect;
use super::grade::{Answer, Response};
use super::suite::{Case, Due};
use crate::error::{Error, Result, invalid};
use crate::live::Stop;
use crate::units::Seconds;

/// In bytes: how much of the end of a decoder's output is searched, and how much of what it says is shown.
const MOST_SEARCHED: u64 = 4 << 20;
const MOST_SHOWN: u64 = 300;

fn tail(mut file: &File, most: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(file.metadata()?.len().saturating_sub(most)))?;
    file.take(most).read_to_end(&mut bytes)?;
    Ok(String::from_utf8_lossy(&bytes).trim().into())
}

/// A warning, if a command line holds a character outside its quotes that only a shell would act on.
pub fn needs_shell(line: &str) -> Option<String> {
    let (mut quote, mut characters) = (None, line.chars());
    while let Some(c) = characters.next() {
        match (quote, c) {
            (None | Some('"'), '\\') => drop(characters.next()),
            (None, '\'' | '"') => quote = Some(c),
            (None, '|' | '>' | '<' | ';' | '&') => {
                return Some(format!(
                    "no shell will see the `{c}` in --run, so the decoder gets it as an argument; \
                     write --run \"sh -c 'first \\\"\\$0\\\" | second' {{}}\""
                ));
            }
            _ => quote = quote.filter(|&open| open != c),
        }
    }
    None
}

/// A decoder's command line, split as a shell would split it but never given to one.
pub struct Decoder {
    words: Vec<String>,
    timeout: Seconds,
    expect: Option<Expect>,
}

impl Decoder {
    pub fn new(line: &str, timeout: Seconds, expect: Option<Expect>) -> Result<Self> {
        // On Windows a backslash is part of a path, and no escape.
        let line = if cfg!(windows) { line.replace('\\', r"\\") } else { line.into() };
        let Some(mut words) = shlex::split(&line).filter(|words| !words.is_empty()) else {
            invalid!("--run needs a command with its quotes closed, such as 'my-decoder {{}}'");
        };
        if !words.iter().any(|word| word.contains("{}")) {
            words.push("{}".into());
        }
        Ok(Self { words, timeout, expect })
    }

    /// Whatever in the command may be a file that it needs.
    pub fn files(&self) -> Vec<PathBuf> {
        self.words.iter().map(PathBuf::from).collect()
    }

    pub fn answer(&self, case: &Case, folder: &Path, stop: &Stop) -> Result<Answer> {
        const SCRATCH: &str = "the temporary folder";
        // Files, since a decoder would hang on a pipe that is full.
        let scratch = || tempfile::tempfile().map_err(Error::writing(SCRATCH));
        let (output, errors) = (scratch()?, scratch()?);
        let mut response = self.run(&case.file(folder), [&output, &errors], stop)?;
        let end_of = |file: &File, most: u64| tail(file, most).map_err(Error::reading(SCRATCH));
        let mut words = Vec::new();
        if let Some(expect) = self.expect.filter(|_| response == Response::Triggered) {
            let printed = end_of(&output, MOST_SEARCHED)?;
            // Where there is nothing to read, a decoder may still greet, but it must not open a message.
            let is_read = case.content()?.is_in(&printed, expect).unwrap_or_else(|| printed.contains("ZCZC"));
            if !is_read {
                response = if case.due == Due::Ignore { Response::Ignored } else { Response::Misread };
                words.push(format!("It printed {:?}.", end_of(&output, MOST_SHOWN)?));
            }
        }
        let said = Some(end_of(&errors, MOST_SHOWN)?).filter(|said| !said.is_empty());
        words.extend(said.map(|said| format!("Its standard error ends: {said:?}.")));
        Ok(Answer { response, words })
    }

    fn run(&self, file: &Path, streams: [&File; 2], stop: &Stop) -> Result<Response> {
        // From the current folder, so that no name can be taken for a flag.
        let file = Path::new(".").join(file);
        let fill = |word: &String| word.split("{}").map(OsString::from).collect::<Vec<_>>().join(file.as_os_str());
        let mut command = Command::new(fill(&self.words[0]));
        command.args(self.words[1..].iter().map(fill)).stdin(Stdio::null());
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        let failed = |error: std::io::Error| {
            Error::Invalid(format!("cannot run `{}`: {error}; check the command's name and path", self.words[0]))
        };
        command.stdout(streams[0].try_clone().map_err(failed)?).stderr(streams[1].try_clone().map_err(failed)?);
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
