//! Cuts the samples around each fault out of the spool, and works out where its limit lies on them.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use super::spool::Spool;
use crate::analysis::stats::phasors;
use crate::code::morse::DOT_AT_ONE_WPM;
use crate::report::{Check, Drawn, Point, Transmission, Verdict, Zoom};
use crate::units::{Decibels, Unit};

/// Of one recording, to keep its page small.
const MOST_ZOOMS: usize = 24;
const COLUMNS: usize = 300;
/// More are not read for one picture.
const MOST_SAMPLES: f64 = 2e6;
/// The picture reaches this share of the fault's length beyond it.
const SURROUNDINGS: f64 = 0.25;
/// A fault with no length of its own is shown with at most this many seconds, or this share of the transmission.
const USUAL_SPAN: (f64, f64) = (1.0, 0.5);
/// The pitch is taken over at least this many seconds, where the tone has this share of its greatest amplitude.
const PITCH_STEP: f64 = 0.004;
const SOUNDING: f32 = 0.5;

/// The worst transmissions are served first. `stretch` is the factor by which a radar code was slowed.
pub fn add_to(results: &mut [Transmission], spool: &mut Spool, stretch: f64) {
    let mut queue: Vec<&mut Transmission> = results.iter_mut().collect();
    queue.sort_by_key(|result| std::cmp::Reverse(result.verdict));
    let mut left = MOST_ZOOMS;
    for result in queue {
        let faults = result.checks.iter().filter(|check| check.verdict != Verdict::Pass && !is_of_the_radio(check));
        result.zooms = faults.filter_map(|check| zoom(check, result, spool, stretch)).take(left).collect();
        left -= result.zooms.len();
    }
}

/// The audio does not show these.
fn is_of_the_radio(check: &Check) -> bool {
    ["carrier-", "emission", "modulation-", "peak-modulation", "deviation"]
        .iter()
        .any(|start| check.id.starts_with(start))
}

fn points<'a>(result: &'a Transmission, id: &'a str) -> impl Iterator<Item = &'a Point> {
    result.series.iter().filter(move |series| series.id == id).flat_map(|series| &series.points)
}

/// A plain property of the last element that has begun by `time`.
fn of_element<'a>(result: &'a Transmission, id: &'a str, time: f64) -> Option<&'a Point> {
    points(result, id).take_while(|point| point.at <= time).last()
}

/// The limit of a check on something that starts at `at` and lasts some time.
fn end(check: &Check, result: &Transmission, at: f64, stretch: f64) -> Option<Drawn> {
    let value = points(result, &check.id).filter(|point| point.at == at).max_by_key(|point| point.verdict)?.value;
    let element = of_element(result, if check.id == "space-ratio" { "gap" } else { "length" }, at);
    let seconds = |own: f64| match (check.unit, check.id.as_str()) {
        (Unit::Seconds, _) if result.elements > 0 => Some(own * stretch),
        (Unit::Ratio, _) => Some(own / value * element?.value),
        // A dot and the space after it.
        (Unit::Wpm, _) => Some(2.0 * DOT_AT_ONE_WPM / own),
        (_, "sweep-rate") => Some(1.0 / own),
        _ => None,
    };
    let time = |own: f64| seconds(own).filter(|seconds| seconds.is_finite()).map(|seconds| at + seconds);
    let mut ends = [check.limit.min, check.limit.max].map(|limit| limit.and_then(time));
    if matches!(check.unit, Unit::Wpm | Unit::Hertz) {
        ends.reverse();
    }
    Some(Drawn::End { earliest: ends[0], latest: ends[1], actual: time(value)? })
}

/// The limit on the level of the element that follows the one at `at`.
fn level(check: &Check, result: &Transmission, at: f64) -> Option<Drawn> {
    let (own, step) = (of_element(result, "level", at)?, check.limit.max.filter(|_| check.id == "amplitude-ratio")?);
    let [least, most] = [-step, step].map(|step| Decibels(own.value + step).amplitude());
    let next = points(result, "length").find(|next| next.at > at)?;
    Some(Drawn::Level { from: next.at, to: next.at + next.value, least, most })
}

fn zoom(check: &Check, result: &Transmission, spool: &mut Spool, stretch: f64) -> Option<Zoom> {
    let at = check.worst_at?;
    let usual = USUAL_SPAN.0.min(USUAL_SPAN.1 * (result.end - result.start));
    let element = of_element(result, "length", at).filter(|_| check.id.ends_with("-frequency"));
    let limit = end(check, result, at, stretch).or_else(|| level(check, result, at));
    let (from, to) = match (&limit, element) {
        (Some(Drawn::End { earliest, latest, actual }), _) => {
            (at, [*earliest, *latest].into_iter().flatten().fold(*actual, f64::max))
        }
        (Some(Drawn::Level { to, .. }), _) => (at, *to),
        (_, Some(element)) => (element.at, element.at + element.value),
        _ => (at - usual / 4.0, at + usual / 2.0),
    };
    let length = (to - from).min(MOST_SAMPLES / spool.rate);
    let (start, samples) = spool.read(from - SURROUNDINGS * length..from + (1.0 + SURROUNDINGS) * length).ok()?;
    let time = |index: usize| start + index as f64 / spool.rate;
    let hz = points(result, &check.id).find(|point| point.at == at).filter(|_| element.is_some());
    let pitch = hz.map(|hz| Drawn::Pitch(pitches(&samples, spool.rate, hz.value, start)));
    let run = samples.len().div_ceil(COLUMNS).max(1);
    let outline = samples.chunks(run).enumerate().flat_map(|(number, run_of)| {
        let ends = run_of.iter().fold([f32::MAX, f32::MIN], |[least, most], &x| [least.min(x), most.max(x)]);
        ends.map(|sample| (time(number * run), sample))
    });
    let limit = limit.or(pitch).unwrap_or(Drawn::Moment);
    (!samples.is_empty()).then(|| Zoom {
        check: check.id.clone(),
        start,
        end: time(samples.len()),
        waveform: outline.collect(),
        limit,
    })
}

/// The pitch of a tone near `hz`, from how its phase turns between windows that overlap by half.
fn pitches(samples: &[f32], rate: f64, hz: f64, start: f64) -> Vec<(f64, f64)> {
    let hop = (PITCH_STEP * rate) as usize + 1;
    let mixed: Vec<Complex32> = samples.iter().zip(phasors(0.0, -hz / rate)).map(|(x, turn)| turn * x).collect();
    let weight = |i: usize| (std::f32::consts::FRAC_PI_2 * i as f32 / hop as f32).sin().powi(2);
    let block = |window: &[Complex32]| window.iter().enumerate().map(|(i, z)| z * weight(i)).sum::<Complex32>();
    let blocks: Vec<Complex32> = mixed.windows(2 * hop).step_by(hop).map(block).collect();
    let least = SOUNDING * blocks.iter().map(|z| z.norm()).fold(0.0, f32::max);
    let (step, pairs) = (hop as f64 / rate, blocks.windows(2).enumerate().step_by(blocks.len() / COLUMNS + 1));
    let sounding = pairs.filter(|(_, pair)| pair.iter().all(|z| z.norm() > least));
    let turned = |pair: &[Complex32]| f64::from((pair[1] * pair[0].conj()).arg());
    sounding.map(|(i, pair)| (start + (i as f64 + 1.5) * step, hz + turned(pair) / TAU / step)).collect()
}

#[cfg(test)]
mod tests {
    use crate::report::Drawn;
    use crate::{Options, Profile, Recipe, Verifier};

    fn limit_drawn(parameter: &str, value: &str, check: &str) -> (f64, Drawn) {
        let recipe = Recipe::new(&Profile::load("two-tone").unwrap()).allow_noncompliant();
        let audio = recipe.set("rate", 8000).and_then(|own| own.set(parameter, value)?.audio()).unwrap();
        let mut verifier = Verifier::new(8000, 1, &Options::default().with_pictures(true)).unwrap();
        verifier.push(&audio.samples);
        let result = verifier.finish().results.remove(0);
        let zoom = result.zooms.iter().find(|zoom| zoom.check == check).unwrap();
        (result.check(check).unwrap().worst_at.unwrap(), zoom.limit.clone())
    }

    #[test]
    fn each_kind_of_limit_lies_where_the_rule_puts_it() {
        let (at, Drawn::End { earliest, latest, actual }) = limit_drawn("tone-length", "0.28", "tone-duration") else {
            panic!("a length has an end")
        };
        let ends = [earliest.unwrap(), latest.unwrap(), actual].map(|time| ((time - at) * 1e3).round());
        assert_eq!(ends, [240.0, 260.0, 280.0]);

        let (_, Drawn::Pitch(pitches)) = limit_drawn("high", "2100", "high-frequency") else { panic!("no pitch") };
        assert!(pitches.len() > 50 && (pitches[pitches.len() / 2].1 - 2100.0).abs() < 1.0, "{pitches:?}");

        let (_, Drawn::Level { least, most, .. }) = limit_drawn("ratio", "3", "amplitude-ratio") else {
            panic!("no level")
        };
        assert!((20.0 * (most / least).log10() - 3.2).abs() < 1e-6);
    }
}
