//! The selector of a radiotelegraph auto alarm: four dashes in a row, whatever else is heard between them.

use std::ops::RangeInclusive;

use super::{Limits, Selector};
use crate::analysis::Sound;

/// Dashes further apart than this share of their frequency are from different stations.
const SAME_TONE: f64 = 0.04;

/// One station's dashes.
struct Row {
    hz: f64,
    /// The tone that was heard last, with any that followed it after too short a space.
    current: (f64, f64),
    is_judged: bool,
    dashes: usize,
    last_dash_end: f64,
}

pub struct AutoAlarm {
    needed: usize,
    dash: RangeInclusive<f64>,
    space: RangeInclusive<f64>,
    tone: RangeInclusive<f64>,
    rows: Vec<Row>,
}

impl AutoAlarm {
    pub fn new(limits: &Limits) -> Self {
        Self {
            needed: limits.ends("dashes")[0] as usize,
            dash: limits.gate("dash"),
            space: limits.gate("space"),
            tone: limits.gate("tone"),
            rows: Vec::new(),
        }
    }

    /// Whether the row's current tone completes the alarm.
    fn judge(&mut self, at: usize) -> bool {
        let row = &mut self.rows[at];
        let (start, end) = row.current;
        // Anything but a dash is interference, and changes nothing: 80.259(e).
        if std::mem::replace(&mut row.is_judged, true) || !self.dash.contains(&(end - start)) {
            return false;
        }
        row.dashes = if self.space.contains(&(start - row.last_dash_end)) { row.dashes + 1 } else { 1 };
        row.last_dash_end = end;
        row.dashes == self.needed
    }
}

impl Selector for AutoAlarm {
    fn hear(&mut self, ended: &[Sound], sounding: &[f64]) -> Option<&'static str> {
        let (mut triggers, too_short) = (false, *self.space.start());
        for element in ended {
            if !self.tone.contains(&element.hz()) || element.pitch.spread() / 2.0 > 50.0 {
                continue;
            }
            let (hz, span) = (element.hz(), (element.from(), element.to()));
            self.rows.retain(|row| row.current.1 > span.0 - 2.0 * (self.dash.end() + self.space.end()));
            match self.rows.iter().position(|row| (row.hz - hz).abs() < SAME_TONE * hz) {
                Some(at) if span.0 - self.rows[at].current.1 < too_short => {
                    let row = &mut self.rows[at];
                    row.current = (row.current.0.min(span.0), row.current.1.max(span.1));
                }
                Some(at) => {
                    triggers |= self.judge(at);
                    (self.rows[at].current, self.rows[at].is_judged) = (span, false);
                }
                None => self.rows.push(Row { hz, current: span, is_judged: false, dashes: 0, last_dash_end: f64::MIN }),
            }
        }
        for at in 0..self.rows.len() {
            // A dash is over only if its tone has not come straight back.
            let end = self.rows[at].current.1;
            if !sounding.iter().any(|start| (-too_short..too_short).contains(&(start - end))) {
                triggers |= self.judge(at);
            }
        }
        triggers.then_some("twelve-dash")
    }
}
