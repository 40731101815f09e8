//! Takes a command's recordings through the verifier: files side by side, and streams as they come.

use std::cell::Cell;

use indicatif::ProgressBar;

use super::console;
use crate::audio::Origin;
use crate::error::Result;
use crate::live::Stop;
use crate::text::one_line;
use crate::verifier::verify_with_progress;
use crate::{Options, Report, cores};

pub struct Batch {
    pub origins: Vec<Origin>,
    /// A stream may never end, so with one among them a signal ends the command in good order.
    stop: Option<Stop>,
}

impl Batch {
    pub fn new(origins: Vec<Origin>) -> Result<Self> {
        let stop = origins.iter().any(Origin::is_stream).then(Stop::on_interrupt).transpose()?;
        if stop.is_none() {
            console::tidy_up_on_signals();
        }
        Ok(Self { origins, stop })
    }

    pub fn has_stream(&self) -> bool {
        self.stop.is_some()
    }

    pub fn signal(&self) -> Option<u8> {
        self.stop.as_ref().and_then(Stop::signal)
    }

    /// Gives each outcome to `take` in order, until that returns false. With a stream among them, `follow` has them all.
    pub fn run(
        &self,
        options: &Options,
        follow: &dyn Fn(&Origin) -> Result<Report>,
        take: &mut dyn FnMut(&Origin, Result<Report>) -> bool,
    ) {
        if self.has_stream() {
            self.origins.iter().all(|origin| take(origin, follow(origin)));
            return;
        }
        let bar = console::steps(self.origins.len());
        let mut shown = |origin: &Origin, outcome| bar.suspend(|| take(origin, outcome));
        cores::in_order(&self.origins, &|origin| verify_step(&bar, origin, options), &mut shown);
    }
}

fn verify_step(bar: &ProgressBar, origin: &Origin, options: &Options) -> Result<Report> {
    let (name, shown) = (one_line(&origin.path.to_string_lossy()), Cell::new(None));
    let report = verify_with_progress(origin, options, &|heard| {
        let seconds = heard.0 as u64;
        if !bar.is_hidden() && shown.replace(Some(seconds)) != Some(seconds) {
            bar.set_message(format!("{seconds} s into {name}"));
        }
    });
    bar.inc(1);
    report
}
