//! Reference receivers, and the suites that test any receiver against the rule.

mod auto_alarm;
mod cases;
mod content;
pub mod decoder;
pub mod grade;
pub mod suite;
mod watch;
mod watch_receiver;

use std::ops::RangeInclusive;

pub use content::Expect;
pub use watch::{Trigger, Watch};

use crate::analysis::Sound;
use crate::profile::{Document, Limit};
use crate::units::Unit;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Receiver {
    /// The radiotelegraph auto alarm of 47 CFR 80.259
    AutoAlarm,
    /// The 2182 kHz watch receiver of 47 CFR 80.269
    #[value(name = "watch-receiver")]
    Watchkeeping,
}

/// What a receiver makes of the tones that it hears.
trait Selector {
    /// Takes the elements that have ended, in order of their end, and the starts of those that still sound.
    /// Returns the name of the signal if it triggers now.
    fn hear(&mut self, ended: &[Sound], sounding: &[f64]) -> Option<&'static str>;
}

/// A receiver's limits, from its profile.
struct Limits(Vec<Limit>);

impl Limits {
    fn of(receiver: Receiver) -> Self {
        let source = match receiver {
            Receiver::AutoAlarm => include_str!("../../profiles/receivers/auto-alarm.toml"),
            Receiver::Watchkeeping => include_str!("../../profiles/receivers/watch-receiver.toml"),
        };
        let read = || {
            let document = Document::parse("receiver", source)?;
            let limits = document.root().require("limits")?.entries()?.into_iter().map(|entry| {
                let mut limit = Limit::unbounded(entry.key, entry.declared_unit().unwrap_or(Unit::Count));
                limit.amend(&entry, "").map(|()| limit)
            });
            limits.collect::<crate::error::Result<_>>()
        };
        Self(read().expect("built-in profiles are tested"))
    }

    fn get(&self, id: &str) -> &Limit {
        self.0.iter().find(|limit| limit.id == id).expect("built-in profiles are tested")
    }

    fn ends(&self, id: &str) -> [f64; 2] {
        [self.get(id).min.unwrap_or(0.0), self.get(id).max.unwrap_or(f64::MAX)]
    }

    /// Midway between what must be accepted and what must be ignored, which leaves noise the most room.
    fn gate(&self, name: &str) -> RangeInclusive<f64> {
        let (accept, tolerate) = (self.ends(&format!("accept-{name}")), self.ends(&format!("tolerate-{name}")));
        f64::midpoint(accept[0], tolerate[0])..=f64::midpoint(accept[1], tolerate[1])
    }
}
