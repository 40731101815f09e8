//! What calls and direct printing measure alike: their tones, and their wrong characters.

use crate::analysis::Estimate;
use crate::analysis::fsk::{Errors, Message, Tones};
use crate::analysis::stats::median;
use crate::recognition::measure::{CUT_OFF, Fault, Measure, NOISY, Reading, Standing};
use crate::text::count;

/// A stretch counts if its pitch is at most this many times as unsure as is usual, or sure to this many hertz.
const CALM: (f64, f64) = (4.0, 0.5);
/// What neighbouring bits leave in a tone's pitch, in hertz.
const PITCH_SLACK: f64 = 0.02;
pub const FADED_OUT: &str = "the signal may have faded out there, so record it again over a steadier path";

pub fn over_time(id: &'static str, phrase: &'static str, message: &Message, value: fn(&Tones) -> Estimate) -> Measure {
    Measure::values(id, phrase, readings(message, value))
}

fn readings(message: &Message, value: fn(&Tones) -> Estimate) -> Vec<Reading> {
    // A stretch that static has hit says nothing, and there are others.
    let usual = median(message.tones.iter().map(|tones| value(tones).sigma));
    let calm = message.tones.iter().enumerate().filter(|(_, tones)| value(tones).sigma <= (CALM.0 * usual).max(CALM.1));
    calm.map(|(i, tones)| Reading::new(value(tones).with_slack(PITCH_SLACK), tones.time, i, Standing::Solid)).collect()
}

/// Like [`over_time`], with the extremes of the tone's wander.
pub fn tone(id: &'static str, phrase: &'static str, message: &Message, value: fn(&Tones) -> Estimate) -> Measure {
    let mut all = readings(message, value);
    for (i, tones) in message.tones.iter().enumerate() {
        let reading =
            |&(time, offset): &(f64, Estimate)| Reading::new(value(tones).plus(offset), time, i, Standing::Solid);
        all.extend(tones.wander.iter().flatten().map(reading));
    }
    Measure::values(id, phrase, all)
}

pub fn wrong_characters(errors: Errors, what: &str, is_cut: bool) -> Option<Fault> {
    let (number, standing) = match errors.sent {
        0 => (errors.unsure, Standing::Doubtful(if is_cut { CUT_OFF } else { NOISY })),
        sent => (sent, Standing::Solid),
    };
    errors.first_at.map(|at| Fault { at, what: format!("{} came wrong", count(number, what)), standing })
}
