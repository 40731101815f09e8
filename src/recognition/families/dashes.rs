//! The radiotelegraph alarm: series of twelve dashes.

use std::ops::Range;

use super::train::Rules;
use super::{Pool, Search, is_near, regularity};
use crate::analysis::stats::median;
use crate::analysis::{Boundary, Estimate, Sound};
use crate::profile::Profile;
use crate::recognition::measure::{CUT_OFF, Found, Measure, Reading, Standing};

/// Something on the alarm's tone that is no dash belongs to it only within this many seconds.
const STRAY_GAP: f64 = 2.0;
/// This many short elements in a row are Morse, and end the alarm.
const MORSE_RUN: usize = 3;
/// Live, a report should not wait a minute for another series.
pub const LIVE_HOLD: f64 = 2.5;

pub fn find(pool: &mut Pool, search: Search) -> Vec<Found> {
    let nominal = search.profile.nominal("dash");
    let is_seed = |element: &Sound| {
        element.hz.slack < 30.0 && is_near(element.seconds(), nominal, if search.is_named { 8.0 } else { 2.1 })
    };
    pool.each_seed(is_seed, |pool, seed| follow(pool, seed, search))
}

fn follow(pool: &mut Pool, seed: usize, search: Search) -> Vec<Found> {
    let (profile, first) = (search.profile, pool.elements[seed]);
    // Unasked, series that lie too far apart are two alarms. For the named profile, they are a fault worth showing.
    let series_gap = profile.limit("series-gap").and_then(|limit| limit.max).unwrap_or(60.0)
        * if search.is_named { 2.0 } else { 1.0 }
        + 0.01;
    let longest_gap =
        |element: &Sound| if is_near(element.seconds(), first.seconds(), 1.7) { series_gap } else { STRAY_GAP };
    let train =
        pool.follow(seed, &Rules { tones: &[first.hz.value], longest_gap: &longest_gap, stranger_gap: STRAY_GAP });
    let is_short = |&i: &usize| pool.elements[i].seconds() < first.seconds() / 4.0;
    let mut alarms = vec![Vec::new()];
    for run in train.chunk_by(|a, b| is_short(a) == is_short(b)) {
        match alarms.last_mut() {
            Some(alarm) if !is_short(&run[0]) || run.len() < MORSE_RUN => alarm.extend(run),
            _ => alarms.push(Vec::new()),
        }
    }
    let mut found = Vec::new();
    for train in alarms {
        let dashes = pool.get(&train);
        let lengths = dashes.iter().map(Sound::seconds);
        let is_regular = regularity(lengths.clone(), 1.3) > 0.5;
        let is_dash_long = is_near(median(lengths), profile.nominal("dash"), 2.1);
        let true_to_length = dashes.iter().filter(|dash| is_near(dash.seconds(), profile.nominal("dash"), 1.1)).count();
        let is_certain = (dashes.len() >= 3 && is_regular && is_dash_long) || true_to_length >= 4;
        let is_spoiled = dashes.iter().any(|dash| !dash.is_clear(dash.seconds()) || dash.has(Boundary::Cut));
        let is_like = dashes.len() >= 2 && (is_dash_long || (dashes.len() >= 4 && (is_regular || is_spoiled)));
        if is_certain || (search.is_named && is_like && pool.stands_alone(&train)) {
            pool.claim(&train);
            let mut measures = measures(std::slice::from_ref(&dashes.as_slice()), profile);
            measures.push(Measure::frequencies("tone-frequency", dashes.iter().enumerate()));
            found.push(Found { measures, ..Found::of(profile, dashes, series_gap, is_certain) });
        }
    }
    found
}

/// The checks on dashes, spaces and series, over one or more runs of dashes.
pub fn measures(alarms: &[&[Sound]], profile: &Profile) -> Vec<Measure> {
    let (mut lengths, mut spaces, mut counts, mut series_gaps) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let dash = profile.nominal("dash");
    for dashes in alarms {
        // A fade can break a dash in two or swallow one whole, and then nothing about the series is sure.
        let standing = Standing::clear_if(dashes.iter().all(|element| element.is_clear(dash)));
        let gap = |i: usize| match Reading::gap(i, dashes, dash) {
            gap if gap.value.value > dash && standing != Standing::Solid => Reading { standing, ..gap },
            gap => gap,
        };
        lengths.extend(dashes.iter().enumerate().map(|(i, element)| Reading::length(i, element)));
        for series in series(dashes, profile) {
            spaces.extend((series.start..series.end - 1).map(gap));
            series_gaps.extend((series.end < dashes.len()).then(|| gap(series.end - 1)));
            let is_cut = dashes[0].has(Boundary::Cut) || dashes[dashes.len() - 1].has(Boundary::Cut);
            let is_outer = series.start == 0 || series.end == dashes.len();
            let standing = if is_cut && is_outer { Standing::Doubtful(CUT_OFF) } else { standing };
            counts.push(Reading::new(
                Estimate::exact(series.len() as f64),
                dashes[series.start].from(),
                counts.len(),
                standing,
            ));
        }
    }
    vec![
        Measure::values("dash-duration", "dash # lasts", lengths),
        Measure::values("space-duration", "the space after dash # lasts", spaces),
        Measure::values("series-length", "the count of dashes in series # is", counts),
        Measure::values("series-gap", "the space between series after dash # lasts", series_gaps),
    ]
}

/// Cuts dashes into series. Series may follow each other after an ordinary space, so a count does it where no gap does.
fn series(dashes: &[Sound], profile: &Profile) -> Vec<Range<usize>> {
    let size = (profile.nominal("dashes").round() as usize).max(1);
    let gap = |i: usize| dashes[i - 1].gap_to(&dashes[i]).value;
    let longest_space = profile.limit("space-duration").and_then(|limit| limit.max).unwrap_or(profile.nominal("space"));
    let long_from = longest_space.max(1.15 * median((1..dashes.len()).map(gap)));
    let breaks: Vec<usize> = (1..dashes.len()).filter(|&i| gap(i) > long_from).chain([dashes.len()]).collect();
    let (mut all, mut start) = (Vec::new(), 0);
    for (n, &end) in breaks.iter().enumerate() {
        // A long gap inside a series is a bad space if it is not very long, or if the dashes around it make a whole series.
        let completes =
            || breaks[n + 1..].iter().take(size).any(|&later| (later - start) % size == 0 && later - end < size);
        if end < dashes.len()
            && (end - start) % size != 0
            && (completes() || (gap(end) < 2.0 * longest_space && end - start < size - 1))
        {
            continue;
        }
        let whole = ((end - start + size / 2) / size).max(1);
        all.extend((0..whole).map(|k| start + k * size..if k + 1 == whole { end } else { start + (k + 1) * size }));
        start = end;
    }
    all
}
