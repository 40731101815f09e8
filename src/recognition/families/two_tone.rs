//! The radiotelephone alarm.

use rustfft::num_complex::Complex32;

use super::train::{Rules, is_same_tone};
use super::{Pool, Search, is_near, regularity};
use crate::analysis::stats::{mean, median};
use crate::analysis::{Boundary, Estimate, Sound};
use crate::profile::Profile;
use crate::recognition::measure::{CUT_OFF, Fault, Found, Measure, Reading, Standing};
use crate::units::{Decibels, Seconds};

/// A longer silence, in seconds, ends one alarm; what follows is another.
const LONGEST_GAP: f64 = 0.9;
/// A last low tone of at least this many usual lengths is a coast station's tail.
const TAIL: f64 = 3.9;
const DB_PER_NEPER: f64 = 8.685_889_638;

pub fn find(pool: &mut Pool, search: Search) -> Vec<Found> {
    pool.each_seed(
        |element| element.is_steady && (0.03..3.0).contains(&element.seconds()),
        |pool, seed| Vec::from_iter(follow(pool, seed, search)),
    )
}

fn follow(pool: &mut Pool, seed: usize, search: Search) -> Option<Found> {
    // An alarm shows itself by a tone, another, and the first again.
    let first = pool.elements[seed];
    let like = |index: usize, is_same: bool| {
        let fits = |e: &Sound| {
            e.is_steady
                && is_near(e.seconds(), first.seconds(), 1.6)
                && is_same_tone(first.hz.value, e.hz.value) == is_same
        };
        let candidates =
            pool.after(index, (0.8 * first.seconds()).min(LONGEST_GAP)).filter(|&i| fits(&pool.elements[i]));
        candidates.max_by(|&a, &b| pool.elements[a].level.total_cmp(&pool.elements[b].level))
    };
    let second = like(seed, false)?;
    like(second, true)?;
    let tones = [first.hz.value, pool.elements[second].hz.value];
    let stranger_gap = first.gap_to(&pool.elements[second]).value.max(0.0) + 0.06;
    let train = pool.follow(seed, &Rules { tones: &tones, longest_gap: &|_| LONGEST_GAP, stranger_gap });
    let elements = pool.get(&train);
    let is_high = |element: &Sound| element.hz.value > f64::midpoint(tones[0], tones[1]);
    let changes = elements.windows(2).filter(|pair| is_high(&pair[0]) != is_high(&pair[1])).count();
    let is_alarm = changes >= 3
        && 10 * changes >= 6 * elements.len()
        && regularity(elements.iter().map(Sound::seconds), 1.3) > 0.45;
    let (profile, length) = (search.profile, median(elements.iter().map(Sound::seconds)));
    let is_certain = changes >= 6
        && is_near(tones[0].max(tones[1]), profile.nominal("high"), 1.25)
        && is_near(tones[0].min(tones[1]), profile.nominal("low"), 1.25)
        && is_near(length, profile.nominal("tone-length"), 2.1);
    if !is_alarm || !(is_certain || (search.is_named && pool.stands_alone(&train))) {
        return None;
    }
    pool.claim(&train);
    let mut found = Found::of(profile, joined_in_phase(elements), 1.2, is_certain);
    measure(&mut found, &is_high, length, search);
    Some(found)
}

/// One oscillator that only changes its pitch leaves no edge in the amplitude to time, but its phase tells the moment.
/// Free-running oscillators meet in phase now and then by chance, so nearly every change must do so.
fn joined_in_phase(mut tones: Vec<Sound>) -> Vec<Sound> {
    const NEAR: f64 = 2.5e-4;
    let joint = |pair: &[Sound]| {
        let is_near = |meeting: &Estimate| {
            [pair[0].end.at, pair[1].start.at]
                .iter()
                .all(|edge| (edge.value - meeting.value).abs() < NEAR && edge.sigma < NEAR)
        };
        pair[0].meeting.filter(is_near).map(|meeting| meeting.with_slack(NEAR / 10.0))
    };
    let joints: Vec<Option<Estimate>> = tones.windows(2).map(joint).collect();
    if 10 * joints.iter().flatten().count() >= 9 * joints.len() {
        for (i, joint) in joints.into_iter().enumerate().filter_map(|(i, joint)| Some((i, joint?))) {
            (tones[i].end.at, tones[i + 1].start.at) = (joint, joint);
        }
    }
    tones
}

fn measure(found: &mut Found, is_high: &dyn Fn(&Sound) -> bool, length: f64, search: Search) {
    let all = &found.elements[..];
    let (alarm, tail) = match all {
        [alarm @ .., last]
            if !is_high(last) && last.seconds() >= TAIL * length.min(0.25) && last.seconds() > 2.0 * length =>
        {
            (alarm, Some(last))
        }
        _ => (all, None),
    };
    let (harmonic, harmonic_sigma) =
        complex_mean(alarm.iter().filter(|element| !is_high(element)).map(|element| element.third_harmonic));
    let distortion = (f64::from(harmonic.norm()) - 3.0 * harmonic_sigma).max(0.0);
    let numbered = || alarm.iter().enumerate();
    let gaps = (0..alarm.len() - 1).map(|i| Reading::gap(i, alarm, length)).map(|gap| Reading {
        // Tones that overlap have no silence between them. A gap too short to hide a tone is what it seems.
        value: Estimate { value: gap.value.value.max(0.0), ..gap.value },
        standing: if gap.value.value < length / 12.0
            && !alarm[gap.number].has(Boundary::Faded)
            && !alarm[gap.number - 1].has(Boundary::Faded)
        {
            Standing::Solid
        } else {
            gap.standing
        },
        ..gap
    });
    let repeats =
        alarm.windows(2).enumerate().filter(|(_, pair)| is_high(&pair[0]) == is_high(&pair[1])).map(|(i, pair)| {
            Fault {
                at: pair[1].from(),
                what: format!("tone {} repeats the tone before it", i + 2),
                standing: Reading::gap(i, alarm, length).standing,
            }
        });
    found.measures = vec![
        Measure::frequencies("high-frequency", numbered().filter(|(_, element)| is_high(element))),
        Measure::frequencies("low-frequency", numbered().filter(|(_, element)| !is_high(element))),
        Measure::values("tone-duration", "tone # lasts", numbered().map(|(i, element)| Reading::length(i, element))),
        Measure::values("tone-gap", "the gap after tone # lasts", gaps),
        Measure::values(
            "amplitude-ratio",
            "tone # differs from the next by",
            ratios(alarm, is_high, distortion, search.profile),
        ),
        Measure::values(
            "total-duration",
            "the alarm lasts",
            [total(alarm, tail.filter(|_| is_high(&alarm[alarm.len() - 1])), length, search)],
        ),
        Measure::form("alternation", "", repeats),
    ];
    if distortion > 0.03 {
        let share = 100.0 * distortion;
        found.notes.push(format!(
            "The low tone has {share:.0} % of third harmonic. If the recording is clipped, record it at a lower level."
        ));
    }
    if let Some(tail) = tail {
        let seconds = Seconds((tail.seconds() * 10.0).round() / 10.0);
        found.notes.push(format!(
            "A steady tail of {seconds} at {:.0} Hz follows, as coast stations send; it is not judged.",
            tail.hz.value
        ));
    }
}

/// `merged` is a tail that follows a high tone, and so may hold the alarm's last low tone in its first part.
fn total(alarm: &[Sound], merged: Option<&Sound>, length: f64, search: Search) -> Reading {
    let (first, last) = (&alarm[0], &alarm[alarm.len() - 1]);
    let mut total = last.end.at.minus(first.start.at);
    let limit = |id: &str| search.profile.limit(id);
    let (least, most) = limit("total-duration").map_or((None, None), |limit| (limit.min, limit.max));
    if let Some(tail) = merged.filter(|_| least.is_some_and(|least| total.value < least + length)) {
        total = Estimate { value: tail.from() + length - first.from(), ..total }
            .with_slack(4.0 * last.length().sigma + 3e-4);
    }
    // A recording that starts in a gap has cut the alarm as surely as one that starts in a tone.
    let gap = limit("tone-gap").and_then(|limit| limit.max).unwrap_or(0.0);
    let ends = [(first, first.from()), (last, search.duration - last.to())];
    let touching = || ends.iter().filter(|(element, room)| element.has(Boundary::Cut) || *room < gap);
    let is_whole = |element: &Sound| {
        limit("tone-duration").and_then(|limit| limit.min).is_none_or(|min| element.seconds() > min - 1e-4)
    };
    let standing = match touching().next() {
        _ if most.is_some_and(|most| total.value > most) => Standing::Solid,
        Some(_) if touching().any(|(element, _)| !is_whole(element)) => Standing::Spoiled(CUT_OFF),
        Some(_) => Standing::Doubtful(CUT_OFF),
        None => Standing::clear_if(
            alarm.iter().take(3).chain(alarm.iter().rev().take(3)).all(|element| element.is_clear(length)),
        ),
    };
    Reading::new(total, first.from(), 0, standing)
}

/// The level of each tone against the next, with the path's fading and echo taken out.
fn ratios(alarm: &[Sound], is_high: &dyn Fn(&Sound) -> bool, distortion: f64, profile: &Profile) -> Vec<Reading> {
    let on_tone =
        |high: bool| alarm.iter().filter(move |element| is_high(element) == high && !element.has(Boundary::Cut));
    let middle = |element: &Sound| f64::midpoint(element.from(), element.to());
    let level = |element: &Sound| Decibels::of_amplitude(element.level.into()).0;
    let echo = [false, true].map(|high| direct_path(on_tone(high)));
    // Fading shows as a slope within each tone. A slope that every tone has, while the level stays, is the sender's.
    let droop = [false, true].map(|high| {
        let trend = on_tone(high)
            .next()
            .zip(on_tone(high).next_back())
            .map_or(0.0, |(a, b)| (level(b) - level(a)) / (middle(b) - middle(a)).max(1.0));
        mean(on_tone(high).map(|element| DB_PER_NEPER * f64::from(element.slope))).0 - trend
    });
    let slope = |element: &Sound| {
        Estimate::new(
            DB_PER_NEPER * f64::from(element.slope) - droop[usize::from(is_high(element))],
            DB_PER_NEPER * f64::from(element.slope_sigma),
        )
    };
    let power = |part: fn(Estimate) -> f64| median(alarm.iter().map(|element| part(slope(element)).powi(2)));
    // The share of the slopes that is fading and not noise. The median square of a normal value is 0.455 variances.
    let fading = (1.0 - 0.455 * 1.3 * power(|slope| slope.sigma) / power(|slope| slope.value).max(1e-30)).max(0.0);
    let direct = |element: &Sound| {
        Estimate::new(level(element), DB_PER_NEPER * f64::from(element.level_sigma))
            .minus(echo[usize::from(is_high(element))])
    };
    let limit = profile.limit("amplitude-ratio").and_then(|limit| limit.max).unwrap_or(f64::MAX);
    let ratio = |(i, pair): (usize, &[Sound])| {
        let (a, b) = (&pair[0], &pair[1]);
        if pair.iter().any(|element| element.has(Boundary::Cut) && element.seconds() < 0.1) {
            return None;
        }
        let drift = slope(b).minus(slope(a).times(-1.0)).times((middle(b) - middle(a)) / 2.0);
        let drift = Estimate {
            value: fading * drift.value,
            sigma: fading.sqrt() * drift.sigma,
            slack: 0.07 * fading * drift.value.abs(),
        };
        let standing = Standing::clear_if(a.is_clear(a.seconds()) && b.is_clear(b.seconds()));
        let ratio = direct(b).minus(direct(a)).minus(drift).abs().with_slack(0.01);
        // Clipping only ever brings two levels closer, so it cannot cause a failure, but it can hide one.
        let hidden = if ratio.value < limit {
            (ratio.value + 1.5 * ratio.sigma) * (1.0 / compression(distortion) - 1.0)
        } else {
            0.0
        };
        Some(Reading::new(ratio.with_slack(hidden), a.from(), i, standing))
    };
    alarm.windows(2).enumerate().filter_map(ratio).collect()
}

/// The dB that echoes add to one tone. What is left just after a tone ends is its echo, so the rest came direct.
fn direct_path<'a>(tones: impl Iterator<Item = &'a Sound> + Clone) -> Estimate {
    let echoes = || tones.clone().filter_map(|element| Some((element.echo?, element.level)));
    let (tail, sigma) = complex_mean(echoes().map(|(echo, _)| echo.near));
    let (change, change_sigma) = complex_mean(echoes().map(|(echo, _)| echo.near - echo.far));
    let (settled, settled_sigma) =
        mean(echoes().map(|(echo, level)| Decibels::of_amplitude((echo.before / level).into()).0));
    if f64::from(tail.norm()) < 0.012 + 3.5 * sigma && settled.abs() < 0.1 + 3.5 * settled_sigma {
        return Estimate::default();
    }
    let mut in_tone = -Decibels::of_amplitude((1.0 - tail).norm().into()).0;
    // An echo that lasts until the tone comes again is about as late as a tone is long, and may have missed it.
    let is_late = median(tones.clone().map(|element| element.lead_in.into())) > f64::from(0.05 + 0.4 * tail.norm());
    in_tone *= if is_late { 0.5 } else { 1.0 };
    let added = in_tone - settled;
    // A tail that is still changing is made of many reflections, and the earliest of them go unseen.
    let unseen = DB_PER_NEPER * (f64::from(change.norm()) - 2.0 * change_sigma).max(0.0);
    Estimate {
        value: added,
        sigma: (DB_PER_NEPER * sigma).hypot(settled_sigma),
        slack: 1.5 * unseen + 0.03 * added.abs() + if is_late { in_tone.abs() } else { 0.0 },
    }
}

/// The share of a difference in dB that is left after clipping which gives this much third harmonic.
/// A square wave has a third, and none is left; the exponent goes from that of soft clipping to that of hard.
fn compression(third_harmonic: f64) -> f64 {
    let exponent = (2.2 + 40.0 * (third_harmonic - 0.04)).clamp(2.2, 4.4);
    (1.0 - 3.0 * third_harmonic).max(0.0).powf(exponent).max(0.06)
}

fn complex_mean(values: impl Iterator<Item = Complex32> + Clone) -> (Complex32, f64) {
    let (re, im) = (mean(values.clone().map(|z| z.re.into())), mean(values.map(|z| z.im.into())));
    (Complex32::new(re.0 as f32, im.0 as f32), re.1.hypot(im.1))
}
