//! Verifies a stream that may never end, and reports each transmission as it does.

use std::sync::mpsc::{self, RecvTimeoutError, SyncSender};
use std::time::{Duration, Instant};

use super::listen::{Heard, report};
use crate::audio::{Origin, Recording, Spec};
use crate::error::Result;
use crate::report::{Input, Report};
use crate::verifier::{Options, Verifier};

/// How often a silent stream is left to see whether it is still wanted.
const PATIENCE: Duration = Duration::from_millis(50);
/// Once it is not, what is already on its way is taken for this long at most.
const GRACE: Duration = Duration::from_millis(300);
/// Blocks that may wait for the verifier.
const QUEUE: usize = 4;
const STOPPED: &str = "it was stopped before its end, and only what had come is judged";

enum Arrival {
    Opened(Spec),
    Samples(Vec<f32>),
    Ended { warnings: Vec<String>, sha256: Option<String> },
}

/// Ends when the stream does, or when nobody takes what it sends.
fn read(origin: &Origin, arrivals: &SyncSender<Result<Arrival>>) -> Result<()> {
    let mut recording = Recording::open(origin)?;
    let mut arrival = Arrival::Opened(recording.spec.clone());
    while arrivals.send(Ok(arrival)).is_ok() {
        let mut samples = Vec::new();
        if !recording.read(&mut samples)? {
            let _ = arrivals.send(Ok(Arrival::Ended { warnings: recording.warnings(), sha256: recording.sha256() }));
            break;
        }
        arrival = Arrival::Samples(samples);
    }
    Ok(())
}

/// Verifies `origin` to its end or for as long as `goes_on` says, and reports on all that has come.
pub fn follow(origin: &Origin, options: &Options, goes_on: &dyn Fn() -> bool, tell: &dyn Fn(Heard)) -> Result<Report> {
    let (name, own_origin) = (origin.path.to_string_lossy(), origin.clone());
    let (sender, arrivals) = mpsc::sync_channel(QUEUE);
    // A read from a pipe cannot be called off, so its thread is left behind if need be.
    std::thread::spawn(move || read(&own_origin, &sender).or_else(|error| sender.send(Err(error))));
    let (mut verifier, mut stopped): (Option<Verifier>, Option<Instant>) = (None, None);
    let (warnings, sha256) = loop {
        stopped = stopped.or_else(|| (!goes_on()).then(Instant::now));
        match arrivals.recv_timeout(PATIENCE) {
            Ok(Ok(Arrival::Ended { warnings, sha256 })) => break (warnings, sha256),
            _ if stopped.is_some_and(|since| since.elapsed() > GRACE) => break (vec![STOPPED.into()], None),
            Ok(Ok(Arrival::Opened(spec))) => verifier = Some(Verifier::for_spec(&name, &spec, options)?),
            Ok(Ok(Arrival::Samples(samples))) => verifier.iter_mut().for_each(|verifier| {
                verifier.push(&samples);
                report(verifier, tell);
            }),
            // Ctrl-C reaches the program that feeds the pipe too, which may leave it in any state.
            Ok(Err(error)) if goes_on() => return Err(error),
            Err(RecvTimeoutError::Timeout) if stopped.is_none() => {}
            Ok(Err(_)) | Err(_) => break (vec![STOPPED.into()], None),
        }
    };
    let Some(mut verifier) = verifier else {
        return Ok(Report::of(Input { warnings, ..Input::new(&name, 0, 0) }, Vec::new()));
    };
    (verifier.input.warnings, verifier.input.sha256) = (warnings, sha256);
    verifier.end();
    report(&mut verifier, tell);
    Ok(verifier.finish())
}
