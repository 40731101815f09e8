//! Which findings outlast a round of recognition, so that memory does not grow with the audio.

use std::ops::Range;

use super::claim::{Claim, NEAR};
use crate::analysis::{Boundary, Findings};

/// Seconds for which a sound that belongs to nothing is kept, in case a signal grows out of it: a brief one, a dash.
const MEMORY: (f64, f64) = (20.0, 130.0);
const SHORTEST_DASH: f64 = 1.0;

pub struct Retention {
    is_done_with: Vec<bool>,
    sweeps: Vec<Range<usize>>,
    messages: Vec<usize>,
    bursts: Vec<usize>,
    /// What sounds in these spans is still needed.
    open: Vec<Range<f64>>,
}

impl Retention {
    pub fn new(found: &Findings) -> Self {
        Self {
            is_done_with: vec![false; found.sounds.len()],
            sweeps: Vec::new(),
            messages: Vec::new(),
            bursts: Vec::new(),
            open: Vec::new(),
        }
    }

    /// Keeps an open claim with its surroundings, or with `is_short_of_room` its elements alone.
    pub fn hold(&mut self, claim: &Claim, is_short_of_room: bool) {
        claim.spent.iter().for_each(|&index| self.is_done_with[index] = true);
        // Between bursts, nothing that sounds is the beacon's.
        if is_short_of_room || !claim.bursts.is_empty() {
            self.open.extend(claim.elements.iter().map(|element| element.middle()..element.middle()));
        } else {
            let reach = 2.0 * claim.hold.min(NEAR);
            self.open.push(claim.span.start - reach..claim.span.end + reach);
        }
    }

    pub fn hold_from(&mut self, time: f64) {
        self.open.push(time..f64::MAX);
    }

    pub fn release(&mut self, claim: &Claim) {
        claim.sounds.iter().for_each(|&index| self.is_done_with[index] = true);
        self.sweeps.push(claim.sweeps.clone());
        self.messages.extend(claim.message);
        self.bursts.extend(&claim.bursts);
    }

    /// Drops what has been reported, and what belongs to nothing: at `now`, or if it `remembers`, a while later.
    pub fn apply(&self, found: &mut Findings, now: f64, remembers: bool) {
        let is_needed = |from: f64, to: f64| {
            let memory = if to - from > SHORTEST_DASH { MEMORY.1 } else { MEMORY.0 };
            to > now - if remembers { memory } else { 0.0 }
                || self.open.iter().any(|span| from <= span.end && to >= span.start)
        };
        retain(&mut found.sounds, |index, sound| {
            !self.is_done_with[index] && sound.end.boundary != Boundary::Open && is_needed(sound.from(), sound.to())
        });
        retain(&mut found.sweeps, |index, sweep| {
            !self.sweeps.iter().any(|own| own.contains(&index)) && is_needed(sweep.from(), sweep.to())
        });
        retain(&mut found.messages, |index, _| !self.messages.contains(&index));
        retain(&mut found.bursts, |index, _| !self.bursts.contains(&index));
    }
}

fn retain<T>(all: &mut Vec<T>, keeps: impl Fn(usize, &T) -> bool) {
    let mut indices = 0..;
    all.retain(|item| indices.next().is_some_and(|index| keeps(index, item)));
}
