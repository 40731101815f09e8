//! The radiotelephone alarm, the navigational warning and the radiotelegraph alarm.

use super::{Draft, Mark, Pattern};
use crate::profile::Settings;
use crate::units::{Decibels, Seconds};

pub fn two_tone(draft: &mut Draft) -> Pattern {
    let settings = draft.settings;
    let (length, gap, ratio) = (settings.seconds("tone-length"), settings.seconds("gap"), settings.decibels("ratio"));
    let tone = |name: &str, over_other: f64| Mark {
        gain: Decibels(over_other.min(0.0)).amplitude() as f32,
        ..Mark::tone(settings.hertz(name), length, gap)
    };
    let (high, low) = (tone("high", ratio.0), tone("low", -ratio.0));
    let pair = if settings.is("first", "high") { [high, low] } else { [low, high] };
    let count = whole_tones(draft, length, gap);
    let alarm = Pattern::lazy(move || pair.into_iter().cycle().take(count));
    match settings.seconds("coast-tail") {
        Seconds(0.0) => alarm,
        tail => {
            if tail < Seconds(1.0) {
                draft.fault("tone-duration", &format!("a --coast-tail of {tail}, under 1 s, is just a wrong tone"));
            }
            alarm.then(Pattern::of([Mark { length: tail, ..low }]))
        }
    }
}

/// The number of tones nearest to the duration asked for, rounded towards the legal side at a limit.
fn whole_tones(draft: &mut Draft, length: Seconds, gap: Seconds) -> usize {
    let (asked, period) = (draft.settings.number("duration"), length.0 + gap.0);
    let exact = (asked + gap.0) / period;
    let total = |count: f64| count * period - gap.0;
    let legal = |seconds: f64| draft.settings.profile.limit("total-duration").is_none_or(|limit| limit.admits(seconds));
    let candidates = [exact.round(), exact.ceil(), exact.floor()].map(|count| count.max(1.0));
    let count = candidates.into_iter().find(|&count| legal(total(count)) == legal(asked)).unwrap_or(candidates[0]);
    if legal(asked) {
        draft.check("total-duration", total(count), &format!("{} of whole tones", Seconds(total(count))));
    }
    count as usize
}

pub fn nav_warning(settings: &Settings) -> Pattern {
    let (on, off) = (settings.seconds("on"), settings.seconds("off"));
    let count = (settings.number("duration") / (on.0 + off.0)).round().max(1.0);
    Pattern::of([Mark::tone(settings.hertz("tone"), on, off)]).repeat(count as usize)
}

pub fn dash_series(settings: &Settings) -> Pattern {
    let dash = Mark::tone(settings.hertz("tone"), settings.seconds("dash"), settings.seconds("space"));
    Pattern::of([dash]).repeat(settings.count("dashes"))
}

pub fn twelve_dash(settings: &Settings) -> Pattern {
    dash_series(settings).ending_in(settings.seconds("series-gap")).repeat(settings.count("series"))
}
