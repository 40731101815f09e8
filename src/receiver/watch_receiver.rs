//! The selector of a 2182 kHz watch receiver: the two-tone alarm, or the navigational warning.

use std::ops::RangeInclusive;

use super::{Limits, Selector};
use crate::analysis::Sound;

/// Elements that keep to a pattern.
#[derive(Default)]
struct Run {
    start: f64,
    last: Option<Sound>,
    has_triggered: bool,
}

impl Run {
    /// Adds `element`, or starts anew with it. True the first time that the run is `long` enough.
    fn extend(&mut self, element: &Sound, continues: impl Fn(&Sound) -> bool, long: f64) -> bool {
        if !self.last.as_ref().is_some_and(continues) {
            (self.start, self.has_triggered) = (element.from(), false);
        }
        self.last = Some(*element);
        element.to() - self.start >= long && !std::mem::replace(&mut self.has_triggered, true)
    }
}

pub struct WatchReceiver {
    high: RangeInclusive<f64>,
    low: RangeInclusive<f64>,
    on: RangeInclusive<f64>,
    off: RangeInclusive<f64>,
    longest_gap: f64,
    /// The signal must have lasted this long. The next element to end and the analysis add under a second and a half.
    listening: f64,
    alarm: Run,
    warning: Run,
    /// The last tone that was not the high one.
    other: Option<Sound>,
}

impl WatchReceiver {
    pub fn new(limits: &Limits) -> Self {
        let [high, low, on, off, gap] = ["high", "low", "on", "off", "gap"].map(|name| limits.gate(name));
        let (listening, alarm, warning) = (limits.ends("unmute-time")[0] + 0.1, Run::default(), Run::default());
        Self { high, low, on, off, longest_gap: *gap.end(), listening, alarm, warning, other: None }
    }
}

impl Selector for WatchReceiver {
    fn hear(&mut self, ended: &[Sound], _: &[f64]) -> Option<&'static str> {
        let mut signal = None;
        for element in
            ended.iter().filter(|element| element.pitch.spread() / 2.0 < 30.0 && self.on.contains(&element.seconds()))
        {
            let (is_high, gap) = (self.high.contains(&element.hz()), |last: &Sound| element.from() - last.to());
            if is_high || self.low.contains(&element.hz()) {
                let alternates =
                    |last: &Sound| self.high.contains(&last.hz()) != is_high && gap(last).abs() <= self.longest_gap;
                signal = signal.or(self.alarm.extend(element, alternates, self.listening).then_some("two-tone"));
            }
            if !is_high {
                self.other = Some(*element);
                continue;
            }
            // With another tone in every pause, this is half of a two-tone signal, not a warning.
            let is_filled = |last: &Sound| {
                self.other.is_some_and(|other| other.level > 0.3 * element.level && other.from() > last.to() - 0.05)
            };
            let continues = |last: &Sound| self.off.contains(&gap(last)) && !is_filled(last);
            signal = signal.or(self.warning.extend(element, continues, self.listening).then_some("nav-warning"));
        }
        signal
    }
}
