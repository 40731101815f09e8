//! The swept tone of a homing beacon.

use super::{Search, is_near, regularity};
use crate::analysis::stats::median;
use crate::analysis::{Boundary, Estimate, Sweep};
use crate::recognition::measure::{Found, Measure, Reading, Standing};

/// An EPIRB may pause this long, in seconds, for its 406 MHz burst.
pub const LONGEST_PAUSE: f64 = 2.2;
/// Sweeps this close, in seconds, follow each other.
const FLYBACK: f64 = 0.012;
/// Under this signal-to-noise ratio, in dB, a sweep may have been lost or broken.
const CLEAR_SNR: f32 = 8.0;

fn seconds(sweep: &Sweep) -> f64 {
    sweep.end.at.value - sweep.start.at.value
}

fn span(sweep: &Sweep) -> Estimate {
    sweep.highest.minus(sweep.lowest)
}

fn is_like(a: &Sweep, b: &Sweep) -> bool {
    a.is_downward == b.is_downward
        && is_near(seconds(a), seconds(b), 1.15)
        && is_near(a.highest.value, b.highest.value, 1.08)
        && is_near(a.lowest.value, b.lowest.value, 1.15)
}

/// `sweeps` are in order of time.
pub fn find(sweeps: &[Sweep], search: Search) -> Vec<Found> {
    let gap = |a: &Sweep, b: &Sweep| b.start.at.value - a.end.at.value;
    // A voice glides too, but never twice alike and back to back.
    let twins: Vec<usize> = (1..sweeps.len())
        .filter(|&i| is_like(&sweeps[i - 1], &sweeps[i]) && gap(&sweeps[i - 1], &sweeps[i]) < 0.5 * seconds(&sweeps[i]))
        .collect();
    let is_joined = |&a: &usize, &b: &usize| {
        (a + 1..=b).all(|i| gap(&sweeps[i - 1], &sweeps[i]) < LONGEST_PAUSE)
            && gap(&sweeps[a], &sweeps[b - 1]) < 2.0 * LONGEST_PAUSE
    };
    let mut found = Vec::new();
    for run in twins.chunk_by(is_joined) {
        let (mut first, mut last) = (run[0] - 1, run[run.len() - 1]);
        // A first or last sweep that is unlike the rest is a faulty one if it joins them without a break.
        let belongs = |odd: &Sweep, gap: f64| gap.abs() < FLYBACK && odd.is_downward == sweeps[run[0]].is_downward;
        first -= usize::from(first > 0 && belongs(&sweeps[first - 1], gap(&sweeps[first - 1], &sweeps[first])));
        last += usize::from(sweeps.get(last + 1).is_some_and(|next| belongs(next, gap(&sweeps[last], next))));
        let own = &sweeps[first..=last];
        let is_certain = run.len() >= 4
            && regularity(own.iter().map(seconds), 1.15) > 0.5
            && median(own.iter().map(|sweep| span(sweep).value)) > 200.0;
        if is_certain || (search.is_named && 2 * run.len() >= own.len() && span(&sweeps[run[0]]).sigma < 5.0) {
            found.push(measure(&cross_checked(own), search, is_certain));
        }
    }
    found
}

/// Each flyback is timed twice, as an end and as a start. In noise, what the two disagree by is doubt about both.
fn cross_checked(sweeps: &[Sweep]) -> Vec<Sweep> {
    let gaps: Vec<f64> = sweeps.windows(2).map(|pair| pair[1].start.at.value - pair[0].end.at.value).collect();
    let (usual, mut sweeps) = (median(gaps.iter().copied()), sweeps.to_vec());
    for (i, doubt) in gaps.iter().map(|gap| (gap - usual).abs()).enumerate().filter(|(_, doubt)| *doubt < FLYBACK) {
        for (sweep, is_end) in sweeps[i..=i + 1].iter_mut().zip([true, false]).filter(|(s, _)| s.snr < CLEAR_SNR) {
            let glide = doubt * span(sweep).value / seconds(sweep);
            let edge = if is_end { &mut sweep.end } else { &mut sweep.start };
            let hz = if is_end == sweep.is_downward { &mut sweep.lowest } else { &mut sweep.highest };
            (edge.at, *hz) = (edge.at.with_slack(doubt), hz.with_slack(glide));
        }
    }
    sweeps
}

fn measure(sweeps: &[Sweep], search: Search, is_certain: bool) -> Found {
    let usual = median(sweeps.iter().map(seconds));
    let quality = median(sweeps.iter().map(|sweep| sweep.snr.into()));
    let gap_after = |i: usize| sweeps.get(i + 1).map(|next| next.start.at.value - sweeps[i].end.at.value);
    let usual_gap = median((0..sweeps.len()).filter_map(gap_after));
    let is_joined = |gap: Option<f64>| gap.is_some_and(|gap| (gap - usual_gap).abs() < FLYBACK);
    let (mut spans, mut ends, mut rates) = (Vec::new(), Vec::new(), Vec::new());
    for (i, sweep) in sweeps.iter().enumerate() {
        let joins = [is_joined(i.checked_sub(1).and_then(gap_after)), is_joined(gap_after(i))];
        let is_cut = sweep.start.boundary == Boundary::Cut || sweep.end.boundary == Boundary::Cut;
        // A beacon starts, pauses and stops in mid-sweep, and static breaks a sweep in two: a part of one says nothing.
        let carries_on = |a: &Sweep, b: &Sweep| {
            if a.is_downward {
                b.highest.value < a.lowest.value + 60.0
            } else {
                b.lowest.value > a.highest.value - 60.0
            }
        };
        let is_broken = (i > 0 && carries_on(&sweeps[i - 1], sweep))
            || sweeps.get(i + 1).is_some_and(|next| carries_on(sweep, next));
        if (is_broken || is_cut || joins != [true; 2]) && seconds(sweep) < 0.985 * usual {
            continue;
        }
        let reading = |value: Estimate| {
            Reading::new(
                value,
                sweep.start.at.value,
                i,
                Standing::clear_if(sweep.snr > CLEAR_SNR || joins == [true; 2]),
            )
        };
        spans.push(reading(span(sweep)));
        ends.extend([sweep.lowest, sweep.highest].map(reading));
        let period = match sweeps.get(i + 1).filter(|_| joins[1]) {
            Some(next) => next.start.at.minus(sweep.start.at),
            None if usual_gap.abs() < 0.001 && sweep.end.at.sigma < 2e-4 => sweep.end.at.minus(sweep.start.at),
            None => continue,
        };
        rates.push(reading(Estimate::exact(1.0).over(period)));
    }
    let direction = if sweeps[sweeps.len() / 2].is_downward { "downward" } else { "upward" };
    Found {
        hold: LONGEST_PAUSE,
        is_certain,
        quality,
        measures: vec![
            Measure::values("sweep-span", "sweep # spans", spans),
            Measure::values("sweep-limits", "sweep # reaches", ends),
            Measure::values("sweep-rate", "sweep # has a rate of", rates),
        ],
        notes: vec![format!("The sweep is {direction}.")],
        ..Found::new(search.profile, sweeps[0].start.at.value.max(0.0), sweeps[sweeps.len() - 1].end.at.value)
    }
}
