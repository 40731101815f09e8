//! What moved between two recordings, and when, in the signal's own terms.

use super::sketch::{Quantity, Signal, Sketch};
use crate::analysis::stats::median;
use crate::report::Point;
use crate::report::words::Figures;
use crate::text::count;
use crate::units::{Hertz, Notation, Seconds, Unit};

#[derive(Default)]
pub struct Differences {
    /// In the signals themselves.
    pub signal: Vec<String>,
    /// In what any two recordings of one signal differ in: rate, level and where it starts.
    pub setting: Vec<String>,
}

impl Differences {
    pub fn all(self) -> Vec<String> {
        [self.signal, self.setting].concat()
    }
}

pub fn compare(before: &Sketch, after: &Sketch) -> Differences {
    let mut found = Differences::default();
    // No edge is placed finer than a sample, nor, in audio, measured finer than a tenth of a millisecond.
    let rate = f64::from(before.rate.min(after.rate).max(1));
    let tick = if rate > 400_000.0 { 0.5 / rate } else { 1e-4 };
    let mut note = |what: &str, before: String, after: String| {
        found.setting.extend((before != after).then(|| format!("{what} went from {before} to {after}.")))
    };
    note("The sample rate", Hertz(before.rate.into()).to_string(), Hertz(after.rate.into()).to_string());
    note("The storage", before.layout.clone(), after.layout.clone());
    if (before.seconds - after.seconds).abs() > 2.0 * tick {
        note("The file's length", Seconds(before.seconds).to_string(), Seconds(after.seconds).to_string());
    }
    if before.signals.len() != after.signals.len() {
        found.signal.push(format!("There was {}; now there is {}.", listed(&before.signals), listed(&after.signals)));
    }
    for (number, (old, new)) in before.signals.iter().zip(&after.signals).enumerate() {
        let name = if after.signals.len() > 1 {
            format!("{} (transmission {})", new.profile, number + 1)
        } else {
            new.profile.clone()
        };
        compare_signals(old, new, &name, tick, &mut found);
    }
    found
}

/// Audio has nothing to tell of its first milliseconds, and radar video is seldom longer.
fn moment(seconds: f64) -> String {
    Notation::of_length(seconds).show(seconds)
}

fn listed(signals: &[Signal]) -> String {
    let names: Vec<String> =
        signals.iter().take(5).map(|signal| format!("{} at {}", signal.profile, moment(signal.start))).collect();
    if signals.is_empty() {
        "no signal".into()
    } else {
        format!("{} ({})", count(signals.len(), "transmission"), names.join(", "))
    }
}

fn compare_signals(old: &Signal, new: &Signal, name: &str, tick: f64, found: &mut Differences) {
    if old.profile != new.profile {
        return found.signal.push(format!("At {}, {} became {}.", moment(new.start), old.profile, new.profile));
    }
    if (old.start - new.start).abs() > 2.0 * tick {
        found.setting.push(format!("{name}: its start went from {} to {}.", moment(old.start), moment(new.start)));
    }
    let (was, is) = (old.end - old.start, new.end - new.start);
    if old.elements != new.elements || (was - is).abs() > 30.0 * tick + 2e-4 * was {
        let size = |signal: &Signal, length: f64| {
            if signal.elements > 0 {
                format!("{} in {}", count(signal.elements, "element"), Seconds(length))
            } else {
                Seconds(length).to_string()
            }
        };
        found.signal.push(format!(
            "{name}: it went from {} to {}, ending at {}.",
            size(old, was),
            size(new, is),
            moment(new.end)
        ));
    }
    if old.text != new.text {
        let (was, is) = (old.text.as_deref().unwrap_or_default(), new.text.as_deref().unwrap_or_default());
        let from = was.chars().zip(is.chars()).take_while(|(a, b)| a == b).count().saturating_sub(30);
        let excerpt = |text: &str| text.chars().skip(from).take(120).collect::<String>();
        found.signal.push(format!("{name}: at {}, {:?} became {:?}.", moment(new.start), excerpt(was), excerpt(is)));
    }
    let mut told: Vec<(Unit, String)> = Vec::new();
    for quantity in &new.quantities {
        let Some(earlier) = old.quantities.iter().find(|earlier| earlier.id == quantity.id) else { continue };
        let mut offset = 0.0;
        if quantity.id == "level" {
            offset = f64::midpoint(quantity.min, quantity.max) - f64::midpoint(earlier.min, earlier.max);
            if earlier.points.len() == quantity.points.len() {
                offset = median(earlier.points.iter().zip(&quantity.points).map(|(a, b)| b.value - a.value));
            }
            found.setting.extend((offset.abs() > 0.05).then(|| format!("{name}: its level moved by {offset:+.2} dB.")));
        }
        // The plain properties come last, and only say what no check has said.
        let is_plain = ["length", "gap", "frequency", "level"].contains(&quantity.id.as_str());
        let is_told = |change: &Change| told.iter().any(|(unit, to)| *unit == quantity.unit && *to == change.to);
        if let Some(change) =
            change(earlier, quantity, offset, tick, new.start).filter(|change| !(is_plain && is_told(change)))
        {
            found
                .signal
                .push(format!("{name}: {} was {} and is {}, {}.", quantity.id, change.from, change.to, change.when));
            told.push((quantity.unit, change.to));
        }
    }
}

struct Change {
    from: String,
    to: String,
    when: String,
}

/// The largest move that the uncertainties cannot explain. `offset` is common to all elements and does not count.
fn change(old: &Quantity, new: &Quantity, offset: f64, tick: f64, start: f64) -> Option<Change> {
    let floor = match new.unit {
        Unit::Seconds => 2.0 * tick,
        Unit::Hertz if new.id.starts_with("sweep") && new.max > 100.0 => 2.0,
        Unit::Hertz if new.max < 100.0 => 0.005,
        Unit::Hertz | Unit::Decibels | Unit::Wpm | Unit::Percent => 0.05,
        Unit::Metres => 1.0,
        Unit::Ratio => 0.005,
        _ => 1e-4,
    };
    let figures = Figures::new(new.unit, new.max.max(old.max), floor / 3.0);
    if !old.points.is_empty()
        && old.points.len() == new.points.len()
        && old.points.iter().zip(&new.points).all(|(a, b)| a.number == b.number)
    {
        let size = |(a, b): &(&Point, &Point)| (b.value - a.value - offset).abs();
        let moved: Vec<_> = old
            .points
            .iter()
            .zip(&new.points)
            .filter(|pair| size(pair) > floor + pair.0.uncertainty + pair.1.uncertainty)
            .collect();
        let largest = moved.iter().map(size).fold(0.0, f64::max);
        let (was, is) = moved.iter().find(|pair| size(pair) > largest - floor)?;
        let share = if new.points.len() > 1 {
            format!(" (element {}; {} of {} moved)", is.number, moved.len(), new.points.len())
        } else {
            String::new()
        };
        return Some(Change {
            from: figures.show(was.value + offset),
            to: figures.show(is.value),
            when: format!("at {}{share}", moment(is.at)),
        });
    }
    let doubt = |quantity: &Quantity| median(quantity.points.iter().map(|point| point.uncertainty));
    let leeway = floor + doubt(new) + if old.points.is_empty() { doubt(new) } else { doubt(old) };
    let (lower, upper) = ((new.min - old.min - offset).abs(), (new.max - old.max - offset).abs());
    let extreme = if lower > upper { new.min } else { new.max };
    let at = new.points.iter().find(|point| (point.value - extreme).abs() < floor).map_or(start, |point| point.at);
    (lower.max(upper) > leeway).then(|| Change {
        from: figures.range(old.min + offset, old.max + offset),
        to: figures.range(new.min, new.max),
        when: format!("at {}", moment(at)),
    })
}
