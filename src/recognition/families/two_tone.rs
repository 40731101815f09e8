//! The radiotelephone alarm.

use crate::analysis::stats::{mean, median, quantile};
use crate::analysis::{Boundary, ECHO_LEVEL, Estimate, Harmonics, Sound};
use crate::profile::{Kind, Profile};
use crate::recognition::claim::Claim;
use crate::recognition::family::{Family, Likeness, Signal};
use crate::recognition::levels::Levels;
use crate::recognition::measure::{CUT_OFF, Fault, Measure, Measures, Reading, Standing};
use crate::recognition::scene::Scene;
use crate::recognition::search::Search;
use crate::recognition::sender::{self, FAINT, SAME_LENGTH, is_near, is_same_tone, is_simultaneous, usual_length};
use crate::units::Seconds;

pub const FAMILY: Family = Family {
    is_whole,
    resembles,
    // With one oscillator dead.
    mistaken_for: &[Kind::NavWarning],
    ..Family::plain(&[Kind::TwoTone], recognise, measure)
};

/// A longer silence, in seconds, ends a run of tones. What follows is another alarm, or this one after a stall.
const LONGEST_GAP: f64 = 0.9;
/// Unasked, an alarm changes tone this often, with pitches and length within these factors of the rule's.
const FEWEST_CHANGES: usize = 6;
const PITCH_WITHIN: f64 = 1.25;
const LENGTH_WITHIN: f64 = 2.1;
/// A likeness has this many tones of lengths within this factor, and two pitches that differ by this factor.
const FEWEST_ALIKE: usize = 4;
const REMOTELY_WITHIN: f64 = 8.0;
const TWO_PITCHES: f64 = 1.12;
/// Beeps of one pitch are common, so they are plainly an alarm's only within this factor of one of its tones.
const LONE_PITCH_WITHIN: f64 = 1.05;
/// At least this many quarters of its tones return to the pitch before last.
const RETURNING_QUARTERS: usize = 3;
/// Another sound is one of the sender's two within this factor of its pitch.
const SAME_PITCH: f64 = 1.02;
/// A coast station's tail lasts from just under a second to this long.
const TAIL: std::ops::RangeInclusive<f64> = 0.975..=15.001;
/// Edges this near, in seconds, to where the phases meet are one change of pitch.
const AT_MEETING: f64 = 2.5e-4;
/// The meeting itself may be off by this many seconds. It counts if this many tenths of the changes have one.
const MEETING_SLACK: f64 = AT_MEETING / 10.0;
const MEETING_TENTHS: usize = 9;
/// A gap under this share of a tone's length cannot hide one.
const HIDES_NOTHING: f64 = 1.0 / 12.0;
/// Under this SNR, in dB, ripple goes unseen, and a trough of it beside a gap widens the gap's doubt by this factor.
const UNSEEN_RIPPLE: (f32, f64) = (8.0, 1.4);
/// In seconds: the shortest cut tone whose level counts, and how exactly a clean edge is timed.
const SHORTEST_FOR_LEVEL: f64 = 0.1;
const EXACT: f64 = 3e-4;
/// A tone at the edge of the recording has been cut if it is this many seconds under its limit.
const SURELY_SHORT: f64 = EXACT / 3.0;
/// A last tone that is hidden in the tail is as long as the others within this many deviations of a length.
const HIDDEN_TONE: f64 = 4.0;
/// The total is sure if this many tones at each end are clear, so that none beyond them can have been missed.
const OUTER_TONES: usize = 3;
/// The decimator's passband is flat within this many dB.
const PASSBAND_RIPPLE: f64 = 0.01;
/// A third harmonic over this share is worth a note.
const NOTABLE_CLIPPING: f64 = 0.03;
/// The harmonics of this many tones of a pitch are averaged against noise.
const HARMONICS_RUN: usize = 16;
/// The share of a harmonic's level that a tone's ripple and flutter can add or take in one snapshot.
const HARMONICS_SLACK: f64 = 0.02;
/// The usual noise of a snapshot is this quantile of them all. Static has hit one with this many times that.
const SNAPSHOT_NOISE: (f64, f64) = (0.75, 4.0);
/// Noise is negligible this many times under the power of harmonics at their limit.
const NEGLIGIBLE: f64 = 50.0;
/// Their power is known within this many deviations. Its root is far from normal near zero, so bounds are given.
const HARMONICS_DEVIATIONS: f64 = 4.0;
const CLIPPED: &str = "the recorder may have clipped the tones, so record them at a lower level";
const CHANCE: &str =
    "another sound may have fallen on a harmonic there, so record the signal with nothing else near it";
const SPUR: &str = "that is a spur, which a recorder can add, so record the tones at a lower level and a higher rate";

fn recognise(scene: &mut Scene, search: &Search) -> Vec<Claim> {
    let (profile, mut claims) = (search.profile("two-tone"), Vec::new());
    let length = profile.nominal("tone-length");
    let is_seed = |sound: &Sound| is_near(sound.seconds(), length, LENGTH_WITHIN);
    sender::from_each_seed(scene, is_seed, |scene, seed| {
        // An alarm shows itself by a tone, another, and the first again.
        let first = scene.sound(seed);
        let Some(second) = following(scene, seed, |next| !is_same_tone(first, next)) else { return Vec::new() };
        if following(scene, second, |next| is_same_tone(first, next)).is_none() {
            return Vec::new();
        }
        let run = sender::follow(scene, &[seed, second], LONGEST_GAP, |_| LONGEST_GAP);
        let tones = scene.sounds(&run);
        if changes(&tones) >= FEWEST_CHANGES
            && has_its_pitches(&tones, &profile)
            && is_near(usual_length(&tones), length, LENGTH_WITHIN)
        {
            claims.push(sender::claim(scene, &profile, &run));
        }
        run
    });
    claims
}

/// The strongest free sound of about the same length that comes straight after another.
fn following(scene: &Scene, index: usize, is_wanted: impl Fn(&Sound) -> bool) -> Option<usize> {
    let before = scene.sound(index);
    let soon = (index + 1..scene.owners.len())
        .take_while(|&next| scene.sound(next).from() < before.to() + before.seconds() / SAME_LENGTH);
    let fits = |next: &Sound| {
        is_near(next.seconds(), before.seconds(), SAME_LENGTH * SAME_LENGTH) && !is_simultaneous(before, next)
    };
    let candidates =
        soon.filter(|&next| scene.is_free(next) && fits(scene.sound(next)) && is_wanted(scene.sound(next)));
    candidates.max_by(|&a, &b| scene.sound(a).level.total_cmp(&scene.sound(b).level))
}

fn changes(tones: &[Sound]) -> usize {
    tones.windows(2).filter(|pair| !is_near(pair[0].hz(), pair[1].hz(), TWO_PITCHES)).count()
}

/// The sender's low and high pitch, if it has two.
fn pitches(tones: &[Sound]) -> Option<[f64; 2]> {
    let pairs =
        || tones.windows(2).map(|pair| [pair[0].hz(), pair[1].hz()]).filter(|&[a, b]| !is_near(a, b, TWO_PITCHES));
    pairs().next().map(|_| [median(pairs().map(|[a, b]| a.min(b))), median(pairs().map(|[a, b]| a.max(b)))])
}

fn has_its_pitches(tones: &[Sound], profile: &Profile) -> bool {
    let is_right = |[low, high]: [f64; 2]| {
        is_near(low, profile.nominal("low"), PITCH_WITHIN) && is_near(high, profile.nominal("high"), PITCH_WITHIN)
    };
    pitches(tones).is_some_and(is_right)
}

/// Unlike a tune.
fn has_two_pitches(tones: &[Sound]) -> bool {
    let returns = tones.windows(3).filter(|three| is_near(three[0].hz(), three[2].hz(), TWO_PITCHES.sqrt())).count();
    4 * returns >= RETURNING_QUARTERS * (tones.len() - 2)
}

fn is_whole(claim: &Claim) -> bool {
    let least = claim.profile.limit("total-duration").and_then(|limit| limit.min).unwrap_or(0.0);
    claim.seconds() > least - claim.profile.nominal("tone-length")
}

fn resembles(tones: &[Sound], profile: &Profile) -> Option<Likeness> {
    let is_on_a_tone = |within: f64| {
        tones.iter().all(|tone| ["low", "high"].iter().any(|name| is_near(tone.hz(), profile.nominal(name), within)))
    };
    let is_tone_long = is_near(usual_length(tones), profile.nominal("tone-length"), REMOTELY_WITHIN);
    let keeps_its_time =
        sender::is_long_run(tones) && is_near(usual_length(tones), profile.nominal("tone-length"), SAME_LENGTH);
    match changes(tones) + 1 >= FEWEST_ALIKE {
        true if has_its_pitches(tones, profile) || (keeps_its_time && has_two_pitches(tones)) => Some(Likeness::Near),
        // One oscillator is dead.
        false if keeps_its_time && is_on_a_tone(LONE_PITCH_WITHIN) => Some(Likeness::Near),
        true => has_two_pitches(tones).then_some(Likeness::Remote),
        false => (is_on_a_tone(PITCH_WITHIN) && (is_tone_long || changes(tones) > 0) && tones.len() > 1)
            .then_some(Likeness::Remote),
    }
}

/// One oscillator that only changes its pitch leaves no edge in the amplitude to time, but its phase tells the moment.
/// Free-running oscillators meet in phase now and then by chance, so nearly every change must do so.
fn joined_in_phase(mut tones: Vec<Sound>) -> Vec<Sound> {
    let joint = |pair: &[Sound]| {
        let is_at = |meeting: &Estimate, edge: Estimate| {
            (edge.value - meeting.value).abs() < AT_MEETING && edge.sigma < AT_MEETING
        };
        let meeting =
            pair[0].meeting.filter(|meeting| is_at(meeting, pair[0].end.at) && is_at(meeting, pair[1].start.at));
        meeting.map(|meeting| meeting.with_slack(MEETING_SLACK))
    };
    let joints: Vec<Option<Estimate>> = tones.windows(2).map(joint).collect();
    if 10 * joints.iter().flatten().count() >= MEETING_TENTHS * joints.len() {
        for (i, joint) in joints.into_iter().enumerate().filter_map(|(i, joint)| Some((i, joint?))) {
            (tones[i].end.at, tones[i + 1].start.at) = (joint, joint);
        }
    }
    tones
}

fn measure(signal: &Signal) -> Measures {
    let (all, profile) = (joined_in_phase(signal.elements.to_vec()), signal.profile);
    let [low, high] = pitches(&all).unwrap_or(["low", "high"].map(|name| profile.nominal(name)));
    let is_high = |tone: &Sound| tone.hz() > (low * high).sqrt();
    let length = usual_length(&all);
    let (alarm, tail) = match &all[..] {
        [alarm @ .., last] if !alarm.is_empty() && is_tail(last, low, length, profile) => (alarm, Some(last)),
        _ => (&all[..], None),
    };
    let numbered = || alarm.iter().enumerate();
    let repeats = (1..alarm.len()).filter(|&i| is_high(&alarm[i - 1]) == is_high(&alarm[i])).map(|i| Fault {
        at: alarm[i].from(),
        what: format!("tone {} repeats the tone before it", i + 1),
        standing: Reading::gap(i - 1, alarm, length).standing,
    });
    let chords = numbered().filter_map(|(i, tone)| {
        let other = if is_high(tone) { low } else { high };
        tone.companion.filter(|&(hz, share)| is_near(hz.into(), other, SAME_PITCH) && share > ECHO_LEVEL)?;
        let standing = Standing::clear_if(tone.is_clear(length) && signal.path.tail < FAINT);
        Some(Fault { at: tone.from(), what: format!("both tones sound at once in tone {}", i + 1), standing })
    });
    let longest_gap = profile.limit("tone-gap").and_then(|limit| limit.max).unwrap_or(f64::MAX);
    let gaps = (1..alarm.len()).map(|i| gap(i - 1, alarm, length, longest_gap));
    let merged_tail = tail.filter(|_| is_high(&alarm[alarm.len() - 1]));
    let spurs = [(false, high), (true, low)]
        .into_iter()
        .filter_map(|(own, other)| spur(numbered().filter(|(_, tone)| is_high(tone) == own), other));
    let mut measures = Measures::from(vec![
        Measure::pitches("high-frequency", numbered().filter(|(_, tone)| is_high(tone)), signal.path),
        Measure::pitches("low-frequency", numbered().filter(|(_, tone)| !is_high(tone)), signal.path),
        Measure::values("tone-duration", "tone # lasts", numbered().map(|(i, tone)| Reading::length(i, tone))),
        Measure::values("tone-gap", "the gap after tone # lasts", gaps),
        Measure::values("amplitude-ratio", "tone # differs from the next by", ratios(alarm, &is_high, signal)),
        Measure::values("total-duration", "the alarm lasts", [total(alarm, merged_tail, length, signal)]),
        Measure::form("alternation", "", repeats.chain(chords)),
        Measure::values(
            "harmonics",
            "the tones from # on have harmonics of",
            harmonics(alarm, &is_high, signal).into_iter().chain(spurs),
        ),
    ]);
    if signal.path.clipping > NOTABLE_CLIPPING {
        let share = 100.0 * signal.path.clipping;
        measures.notes.push(format!(
            "The tones have {share:.0} % of third harmonic. If the recording is clipped, record it at a lower level."
        ));
    }
    if let Some(tail) = tail {
        let seconds = Seconds((tail.seconds() * 10.0).round() / 10.0);
        measures.notes.push(format!(
            "A steady tail of {seconds} at {:.0} Hz follows, as coast stations send; it is not judged.",
            tail.hz()
        ));
    }
    measures
}

/// A last tone is a tail if it holds the sender's low pitch. One that runs down, or goes on and on, is a fault.
fn is_tail(last: &Sound, low: f64, length: f64, profile: &Profile) -> bool {
    let limit = profile.limit("low-frequency");
    let leeway = limit.and_then(|limit| Some(limit.max? - limit.min?)).unwrap_or(f64::MAX);
    // The alarm's last low tone may be part of it.
    let is_as_long = TAIL.contains(&last.seconds()) || TAIL.contains(&(last.seconds() - length));
    is_as_long && last.seconds() > 2.0 * length && last.pitch.range().iter().all(|hz| (hz - low).abs() < leeway)
}

fn gap(index: usize, alarm: &[Sound], length: f64, longest: f64) -> Reading {
    let gap = Reading::gap(index, alarm, length);
    let together = alarm[index].gap_sigma.filter(|_| gap.value.value < HIDES_NOTHING * length);
    let sigma = together.map_or(gap.value.sigma, |sigma| gap.value.sigma.min(sigma.into()));
    // A trough can only make a gap seem longer.
    let may_be_trough = gap.value.value > longest && alarm[index].snr < UNSEEN_RIPPLE.0;
    let sigma = if may_be_trough { UNSEEN_RIPPLE.1 * sigma } else { sigma };
    let is_what_it_seems =
        gap.value.value < HIDES_NOTHING * length && alarm[index..=index + 1].iter().all(Sound::is_keyed);
    Reading {
        // Tones that overlap have no silence between them.
        value: Estimate { value: gap.value.value.max(0.0), sigma, ..gap.value },
        standing: if is_what_it_seems { Standing::Solid } else { gap.standing },
        ..gap
    }
}

/// `merged` is a tail that follows a high tone, and so may hold the alarm's last low tone in its first part.
fn total(alarm: &[Sound], merged: Option<&Sound>, length: f64, signal: &Signal) -> Reading {
    let (first, last) = (&alarm[0], &alarm[alarm.len() - 1]);
    let mut total = last.end.at.minus(first.start.at);
    let limit = |id: &str| signal.profile.limit(id);
    let (least, most) = limit("total-duration").map_or((None, None), |limit| (limit.min, limit.max));
    if let Some(tail) = merged.filter(|_| least.is_some_and(|least| total.value < least + length)) {
        let with_last_tone = Estimate { value: tail.from() + length - first.from(), ..total };
        total = with_last_tone.with_slack(HIDDEN_TONE * last.length().sigma + EXACT);
    }
    // A recording that starts in a gap has cut the alarm as surely as one that starts in a tone.
    let gap = limit("tone-gap").and_then(|limit| limit.max).unwrap_or(0.0);
    let ends = [(first, first.from()), (last, signal.search.duration - last.to())];
    let touching = || ends.iter().filter(|(tone, room)| tone.has(Boundary::Cut) || *room < gap);
    let shortest = limit("tone-duration").and_then(|limit| limit.min).unwrap_or(0.0);
    let outer = || alarm.iter().take(OUTER_TONES).chain(alarm.iter().rev().take(OUTER_TONES));
    let standing = match touching().next() {
        _ if most.is_some_and(|most| total.value > most) => Standing::Solid,
        Some(_) if touching().any(|(tone, _)| tone.seconds() < shortest - SURELY_SHORT) => Standing::Spoiled(CUT_OFF),
        Some(_) => Standing::Doubtful(CUT_OFF),
        None => Standing::clear_if(outer().all(|tone| tone.is_clear(length))),
    };
    Reading::new(total, first.from(), 0, standing)
}

/// The level of each tone against the next.
fn ratios(alarm: &[Sound], is_high: &dyn Fn(&Sound) -> bool, signal: &Signal) -> Vec<Reading> {
    let levels = Levels::new(alarm, is_high, signal.path);
    let limit = signal.profile.limit("amplitude-ratio").and_then(|limit| limit.max).unwrap_or(f64::MAX);
    let ratio = |(i, pair): (usize, &[Sound])| {
        if pair.iter().any(|tone| tone.has(Boundary::Cut) && tone.seconds() < SHORTEST_FOR_LEVEL) {
            return None;
        }
        let standing = Standing::clear_if(pair.iter().all(|tone| tone.is_clear(tone.seconds())));
        let ratio = levels.step(&pair[0], &pair[1]).abs().with_slack(PASSBAND_RIPPLE);
        // Clipping only ever brings two levels closer, so it cannot cause a failure, but it can hide one.
        let hidden = levels.hidden(&pair[0], &pair[1]);
        Some(Reading::new(
            ratio.with_slack(if ratio.value < limit { hidden } else { 0.0 }),
            pair[0].from(),
            i,
            standing,
        ))
    };
    alarm.windows(2).enumerate().filter_map(ratio).collect()
}

/// In per cent of the fundamental: for each pitch, tone by tone where the noise allows, and else in runs.
fn harmonics(alarm: &[Sound], is_high: &dyn Fn(&Sound) -> bool, signal: &Signal) -> Vec<Reading> {
    let limit = signal.profile.limit("harmonics").and_then(|limit| limit.max).unwrap_or(100.0) / 100.0;
    let standing = if signal.path.may_have_clipped { Standing::Doubtful(CLIPPED) } else { Standing::Solid };
    let mut readings = Vec::new();
    for high in [false, true] {
        let on_tone = alarm.iter().enumerate().filter(|(_, tone)| is_high(tone) == high);
        let mut own: Vec<_> = on_tone.filter_map(|(i, tone)| Some((i, tone.from(), tone.harmonics?))).collect();
        let usual_of =
            |part: fn(&Harmonics) -> f32| quantile(own.iter().map(|own| part(&own.2).into()), SNAPSHOT_NOISE.0);
        let (usual, usual_noise) = (usual_of(|own| own.power_sigma), usual_of(|own| own.noise));
        let negligible = limit * limit / NEGLIGIBLE;
        let is_usual = |value: f32, usual: f64| f64::from(value) < (SNAPSHOT_NOISE.1 * usual).max(negligible);
        // A snapshot is less sure than the rest if its harmonics are strong, or if static has hit it and it says nothing.
        let odd = own.extract_if(.., |(.., harmonics)| !is_usual(harmonics.power_sigma, usual));
        let strong =
            Vec::from_iter(odd.filter(|(i, _, own)| is_usual(own.noise, usual_noise) && alarm[*i].masked == 0.0));
        let length = ((usual / negligible).powi(2).ceil() as usize).clamp(1, own.len().max(1));
        let count = own.len() / length;
        let runs = (0..count).map(|number| &own[number * own.len() / count..(number + 1) * own.len() / count]);
        // Another station can fall on a harmonic of one tone, but not also on one of the next.
        let is_impure = |i: usize| {
            alarm.get(i).and_then(|tone| tone.harmonics).is_some_and(|own| f64::from(own.power) > limit * limit)
        };
        let standing_of = |i: usize| {
            if is_impure(i + 1) || is_impure(i.wrapping_sub(1)) { standing } else { Standing::Doubtful(CHANCE) }
        };
        let lone = strong.chunks(1).map(|own| (own, standing_of(own[0].0)));
        for (run, standing) in runs.map(|run| (run, standing)).chain(lone) {
            let (power, scatter) = mean(run.iter().map(|(.., harmonics)| harmonics.power.into()));
            let noise = usual.max(mean(run.iter().map(|(.., harmonics)| harmonics.power_sigma.into())).0);
            let sigma = (noise / (run.len() as f64).sqrt()).max(if run.len() >= HARMONICS_RUN { scatter } else { 0.0 });
            let per_cent = |deviations: f64| 100.0 * (power + deviations * sigma).max(0.0).sqrt();
            let (least, most) = (per_cent(-HARMONICS_DEVIATIONS), per_cent(HARMONICS_DEVIATIONS));
            let share = Estimate::between(least, most).with_slack(HARMONICS_SLACK * most);
            readings.push(Reading::new(share, run[0].1, run[0].0, standing));
        }
    }
    readings
}

/// In per cent: what sounds with most `tones` of one pitch, and is neither a harmonic nor the `other` pitch.
fn spur<'a>(tones: impl Iterator<Item = (usize, &'a Sound)>, other: f64) -> Option<Reading> {
    let share = |tone: &Sound| {
        tone.companion.filter(|&(hz, _)| !is_near(hz.into(), other, SAME_PITCH)).map_or(0.0, |own| own.1)
    };
    let tones = Vec::from_iter(tones);
    let usual = median(tones.iter().map(|(_, tone)| share(tone).into()));
    let (number, first) = tones.iter().find(|(_, tone)| share(tone) > 0.0).filter(|_| usual > 0.0)?;
    Some(Reading::new(Estimate::exact(100.0 * usual), first.from(), *number, Standing::Doubtful(SPUR)))
}
