//! The radiotelegraph alarm: series of twelve dashes.

use std::ops::Range;

use crate::analysis::stats::median;
use crate::analysis::{Boundary, Estimate, Sound};
use crate::profile::{Kind, Profile};
use crate::recognition::claim::{Claim, NEAR};
use crate::recognition::family::{Family, Likeness, Signal};
use crate::recognition::measure::{CUT_OFF, Measure, Measures, Reading, Standing};
use crate::recognition::scene::Scene;
use crate::recognition::search::Search;
use crate::recognition::sender::{self, SAME_LENGTH, is_near, usual_length};

pub const FAMILY: Family = Family {
    is_whole: |claim| claim.elements.len().is_multiple_of(series_size(&claim.profile)),
    resembles,
    patience: |_| 2.0 * USUAL_SERIES_GAP,
    series: |profile| Some(series_size(profile)),
    ..Family::plain(&[Kind::TwelveDash], recognise, measure)
};

/// The longest space between series, in seconds, where a profile sets none.
const USUAL_SERIES_GAP: f64 = 60.0;
/// Unasked, an alarm has this many dashes of one length, which is within this factor of the rule's.
const FEWEST_DASHES: usize = 3;
const LENGTH_WITHIN: f64 = 2.1;
/// After more than a few seconds, only a sound within this factor of the dashes' length goes on with the alarm.
const NEXT_SERIES_WITHIN: f64 = 1.7;
/// A likeness has dashes within this factor of the rule's, and a whole series within this one is a near one.
const REMOTELY_WITHIN: f64 = 8.0;
const SERIES_WITHIN: f64 = 4.5;
/// A space may end a series if it is this many times the usual one.
const LONGER_THAN_USUAL: f64 = 1.15;
/// Seconds by which a space on its limit may be measured long.
const ON_THE_LIMIT: f64 = 0.01;

fn series_size(profile: &Profile) -> usize {
    (profile.nominal("dashes").round() as usize).max(1)
}

fn recognise(scene: &mut Scene, search: &Search) -> Vec<Claim> {
    let (profile, mut claims) = (search.profile("twelve-dash"), Vec::new());
    let nominal = profile.nominal("dash");
    // Unasked, series that lie too far apart are two alarms. For the named profile, they are a fault worth showing.
    let allowed = profile.limit("series-gap").and_then(|limit| limit.max).unwrap_or(USUAL_SERIES_GAP);
    let hold = (if search.names(Kind::TwelveDash) { 2.0 * allowed } else { allowed } + ON_THE_LIMIT).max(NEAR);
    let is_seed = |sound: &Sound| is_near(sound.seconds(), nominal, LENGTH_WITHIN);
    sender::from_each_seed(scene, is_seed, |scene, seed| {
        let length = scene.sound(seed).seconds();
        let reach = |sound: &Sound| if is_near(sound.seconds(), length, NEXT_SERIES_WITHIN) { hold } else { NEAR };
        let run = sender::follow(scene, &[seed], hold, reach);
        let dashes = scene.sounds(&run);
        let usual = usual_length(&dashes);
        // A carrier that something else chops up has pieces, but no key.
        let alike =
            dashes.iter().filter(|dash| is_near(dash.seconds(), usual, SAME_LENGTH) && dash.has(Boundary::Keyed));
        if alike.count() >= FEWEST_DASHES && is_near(usual, nominal, LENGTH_WITHIN) {
            claims.push(Claim { hold, ..sender::claim(scene, &profile, &run) });
        }
        run
    });
    claims
}

fn resembles(dashes: &[Sound], profile: &Profile) -> Option<Likeness> {
    let is_as_long = |within: f64| is_near(usual_length(dashes), profile.nominal("dash"), within);
    match dashes.len() {
        2.. if is_as_long(LENGTH_WITHIN) => Some(Likeness::Near),
        _ if sender::is_long_run(dashes) && sender::keeps_one_tone(dashes) && is_as_long(SERIES_WITHIN) => {
            Some(Likeness::Near)
        }
        count if count > FEWEST_DASHES && sender::keeps_one_tone(dashes) && is_as_long(REMOTELY_WITHIN) => {
            Some(Likeness::Remote)
        }
        // A keyer that never opens, or gives up after one dash.
        _ => dashes
            .iter()
            .any(|dash| dash.seconds() > profile.nominal("dash") / LENGTH_WITHIN)
            .then_some(Likeness::Remote),
    }
}

fn measure(signal: &Signal) -> Measures {
    let mut all = measures(&[signal.elements], signal.profile);
    all.push(Measure::pitches("tone-frequency", signal.elements.iter().enumerate(), signal.path));
    all.into()
}

/// The checks on dashes, spaces and series, over one or more runs of dashes.
pub fn measures(alarms: &[&[Sound]], profile: &Profile) -> Vec<Measure> {
    let (mut lengths, mut spaces, mut counts, mut series_gaps) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let dash = profile.nominal("dash");
    for dashes in alarms.iter().filter(|dashes| !dashes.is_empty()) {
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
    let size = series_size(profile);
    let gap = |i: usize| dashes[i - 1].gap_to(&dashes[i]).value;
    let longest_space = profile.limit("space-duration").and_then(|limit| limit.max).unwrap_or(profile.nominal("space"));
    let long_from = longest_space.max(LONGER_THAN_USUAL * median((1..dashes.len()).map(gap)));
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
