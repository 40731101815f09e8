//! The automatic cycle of a survival craft radio, 47 CFR 80.263(e)(4).

use super::{Mark, Pattern, alarms, morse};
use crate::profile::Settings;

pub fn cycle(settings: &Settings) -> Pattern {
    let (changeover, groups) = (settings.seconds("changeover"), morse::sos_groups(settings));
    let medium = alarms::dash_series(settings).then(groups.clone()).ending_in(changeover);
    let long_dash = Mark::tone(settings.hertz("tone"), settings.seconds("long-dash"), changeover);
    let high = groups.then(Pattern::of([long_dash]));
    let retuning = |half: Pattern| half.change_last(|mark| Mark { retunes: true, ..mark });
    let cycle = match settings.text("half") {
        Some("500") => medium,
        Some("8364") => high,
        _ => retuning(medium).then(retuning(high)),
    };
    cycle.repeat(settings.count("cycles"))
}
