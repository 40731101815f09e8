//! The swept tone of a homing beacon.

use std::ops::Range;

use crate::analysis::stats::median;
use crate::analysis::{Boundary, ECHO_LEVEL, Estimate, Excursion, Pitch, Sound, Sweep};
use crate::profile::Kind;
use crate::recognition::claim::{Claim, NEAR};
use crate::recognition::family::{Family, Signal};
use crate::recognition::measure::{CODEC, Fault, Measure, Measures, Reading, Standing};
use crate::recognition::scene::{Owner, Scene};
use crate::recognition::search::Search;
use crate::recognition::sender::{is_near, regularity};
use crate::units::Seconds;

pub const FAMILY: Family = Family {
    listen: |_, wanted| (wanted.tones, wanted.sweeps) = (true, true),
    ..Family::plain(&[Kind::Homing], recognise, measure)
};

/// An EPIRB pauses for its 406 MHz burst: for this many seconds, and no sooner again than after this many.
const BURST_PAUSE: Range<f64> = 0.43..2.05;
const BETWEEN_BURSTS: f64 = 40.0;
/// Sweeps follow each other if the time between them is the usual one within this many seconds.
const ON_TIME: f64 = 0.012;
/// Under this signal-to-noise ratio, in dB, a sweep may have been lost or broken.
const CLEAR_SNR: f32 = 8.0;
/// Two sweeps are alike within these factors of length, highest and lowest pitch.
const ALIKE: (f64, f64, f64) = (1.15, 1.08, 1.15);
/// An odd sweep at either end is the same beacon's if it is as loud within this factor.
const AS_LOUD: f64 = 3.0;
/// The flyback may take this many times as long as the sweep.
const SLOWEST_FLYBACK: f64 = 1.2;
/// A silent one takes less, or it is a keyed tone that glides; and such a tone covers less of its pitch than this.
const LONGEST_BLANK: f64 = 0.5;
const LEAST_SHARE: f64 = 0.12;
/// Unasked, a beacon has this many sweeps that are like the one before, of this many hertz.
const FEWEST_TWINS: usize = 4;
const LEAST_SPAN: f64 = 200.0;
/// With more than this many, their lengths need not be regular.
const MANY_TWINS: usize = 3 * FEWEST_TWINS;
/// A likeness is measured to this many hertz, as no voice is.
const SURE_SPAN: f64 = 5.0;
/// A part of a sweep that is too short to follow lasts up to this many seconds.
const STUB: f64 = 0.11;
/// A sweep with under this share of the usual length is not whole.
const WHOLE: f64 = 0.985;
/// A piece carries on another's line if it starts within this many hertz of it.
const ON_LINE: f64 = 60.0;
/// Under this many seconds, a flyback is a jump.
const JUMP: f64 = 0.001;
/// Two glides that part at one hertz a second are a sixth of a turn apart after the root of one over this, in seconds.
const PARTING: f64 = 3.0;
/// An end is found up to this many times as late as that says.
const LATEST: f64 = 1.5;
/// An end that is timed to this many seconds gives a rate by itself.
const SURE_END: f64 = 2e-4;

fn gap(earlier: &Sweep, later: &Sweep) -> f64 {
    later.from() - earlier.to()
}

/// A voice glides too, but never twice alike and back to back.
fn is_twin(earlier: &Sweep, later: &Sweep) -> bool {
    let longest_gap = if later.hole_before.is_some() { LONGEST_BLANK } else { SLOWEST_FLYBACK };
    earlier.is_downward == later.is_downward
        && is_near(earlier.seconds(), later.seconds(), ALIKE.0)
        && is_near(earlier.highest.value, later.highest.value, ALIKE.1)
        && is_near(earlier.lowest.value, later.lowest.value, ALIKE.2)
        && later.span().value > LEAST_SHARE * later.highest.value
        && gap(earlier, later) < longest_gap * later.seconds()
}

fn recognise(scene: &mut Scene, search: &Search) -> Vec<Claim> {
    let (sweeps, mut claims) = (&scene.found.sweeps[..], Vec::new());
    // A slow flyback is a sweep of its own between the two.
    let twin_of = |later: usize| {
        (later.saturating_sub(2)..later).rev().find(|&earlier| is_twin(&sweeps[earlier], &sweeps[later]))
    };
    let twins: Vec<Range<usize>> = (0..sweeps.len()).filter_map(|later| Some(twin_of(later)?..later + 1)).collect();
    for run in twins.chunk_by(|a, b| gap(&sweeps[a.end - 1], &sweeps[b.start]) < NEAR) {
        let own = grown(sweeps, run[0].start..run[run.len() - 1].end, |index| {
            claims.iter().all(|claim: &Claim| index >= claim.sweeps.end)
        });
        let twins = || run.iter().map(|pair| &sweeps[pair.start]);
        let is_plain = run.len() >= FEWEST_TWINS && median(twins().map(|sweep| sweep.span().value)) > LEAST_SPAN;
        let is_alike = 2 * run.len() + 2 >= own.len() && twins().all(|sweep| sweep.span().sigma < SURE_SPAN);
        let is_regular = regularity(twins().map(Sweep::seconds), ALIKE.0) > 0.5 || run.len() > MANY_TWINS;
        if (is_plain && is_regular) || (search.names(Kind::Homing) && is_alike) {
            let mut claim = Claim::new(&search.profile("homing"), sweeps[own.start].from()..sweeps[own.end - 1].to());
            claim.elements = sweeps[own.clone()].iter().map(as_sound).collect();
            (claim.sweeps, claim.is_standby) = (own, run.len() < FEWEST_TWINS);
            own_by_products(scene, &mut claim);
            claims.push(claim);
        }
    }
    claims
}

/// Takes in the sweeps at either end that are unlike the rest, but are as loud and lie on the same band.
fn grown(sweeps: &[Sweep], mut own: Range<usize>, is_free: impl Fn(usize) -> bool) -> Range<usize> {
    let model = sweeps[own.start];
    let flyback = median(sweeps[own.clone()].windows(2).map(|pair| gap(&pair[0], &pair[1])));
    let belongs = |odd: &Sweep, gap: f64| {
        let is_on_band = odd.highest.value > model.lowest.value / 2.0 && odd.lowest.value < 2.0 * model.highest.value;
        let is_as_fast = is_near(odd.span().value / odd.seconds(), model.span().value / model.seconds(), ALIKE.0);
        let is_as_wide = is_near(odd.span().value, model.span().value, ALIKE.0);
        let is_joined = gap < ON_TIME + SLOWEST_FLYBACK * flyback * (odd.seconds() / model.seconds()).max(1.0)
            || (gap < NEAR && (is_as_fast || is_as_wide) && odd.is_downward == model.is_downward);
        is_on_band && is_joined && is_near(odd.level.into(), model.level.into(), AS_LOUD)
    };
    while own.start > 0
        && is_free(own.start - 1)
        && belongs(&sweeps[own.start - 1], gap(&sweeps[own.start - 1], &sweeps[own.start]))
    {
        own.start -= 1;
    }
    while sweeps.get(own.end).is_some_and(|next| belongs(next, gap(&sweeps[own.end - 1], next))) {
        own.end += 1;
    }
    own
}

fn as_sound(sweep: &Sweep) -> Sound {
    let extreme =
        |hz: Estimate| Excursion { bounds: [hz.value as f32; 2], at: sweep.from(), over: sweep.seconds() as f32 };
    let mean = Estimate::between(sweep.lowest.value, sweep.highest.value);
    let pitch = Pitch { extremes: Some([sweep.lowest, sweep.highest].map(extreme)), ..Pitch::constant(mean) };
    Sound { start: sweep.start, end: sweep.end, pitch, level: sweep.level, snr: sweep.snr, ..Sound::default() }
}

/// The tracing of tones sees the sweeps and their flybacks too, in pieces.
fn own_by_products(scene: &mut Scene, claim: &mut Claim) {
    let sweeps = &scene.found.sweeps[claim.sweeps.clone()];
    let usual = median(sweeps.iter().map(Sweep::seconds));
    for run in sweeps.chunk_by(|a, b| gap(a, b) < SLOWEST_FLYBACK * usual) {
        let reach = STUB + median(run.windows(2).map(|pair| gap(&pair[0], &pair[1])));
        let span = run[0].from() - reach..run[run.len() - 1].to() + reach;
        for index in scene.within(span.clone()) {
            let sound = scene.sound(index);
            let is_piece = sound.pitch.spread() > ON_LINE || sound.seconds() < 2.0 * usual;
            let sticks_out = sound.from() < span.start - STUB || sound.to() > span.end + STUB;
            if is_piece && !sticks_out && scene.owners[index] != Owner::Transmission {
                claim.own(scene, index);
                claim.spent.push(index);
            }
        }
    }
}

/// Each flyback is timed twice, as an end and as a start. In noise, what the two disagree by is doubt about both.
fn cross_check(sweeps: &mut [Sweep], usual_gap: f64) {
    for i in 1..sweeps.len() {
        let doubt = (gap(&sweeps[i - 1], &sweeps[i]) - usual_gap).abs();
        for (sweep, is_end) in sweeps[i - 1..=i].iter_mut().zip([true, false]) {
            if doubt < ON_TIME && sweep.snr < CLEAR_SNR {
                shorten(sweep, is_end, Estimate::default().with_slack(doubt));
            }
        }
    }
}

/// Moves one end of a sweep inward along its line.
fn shorten(sweep: &mut Sweep, is_end: bool, seconds: Estimate) {
    let glide = seconds.times(sweep.span().value / sweep.seconds());
    match is_end {
        true => sweep.end.at = sweep.end.at.minus(seconds),
        false => sweep.start.at = sweep.start.at.plus(seconds),
    }
    match is_end == sweep.is_downward {
        true => sweep.lowest = sweep.lowest.plus(glide),
        false => sweep.highest = sweep.highest.minus(glide),
    }
}

/// Where the tone turns back instead of jumping, its phase leaves the sweep's line slowly, so the end is found late:
/// once the two differ by a sixth of a turn.
fn correct_turns(sweeps: &mut [Sweep], usual_gap: f64) {
    let is_turn = |pair: &[Sweep]| pair[1].hole_before.is_none() && gap(&pair[0], &pair[1]) < 2.0 * usual_gap + ON_TIME;
    let turns: Vec<bool> = sweeps.windows(2).map(is_turn).collect();
    let is_usual = 2 * turns.iter().filter(|&&is_turn| is_turn).count() > turns.len();
    for (i, sweep) in sweeps.iter_mut().enumerate() {
        let span = sweep.span().value;
        let late = |flyback: f64| (PARTING * (span / sweep.seconds() + span / flyback)).powf(-0.5);
        let late = late(usual_gap + 2.0 * late(usual_gap));
        for (is_end, turn) in [(false, turns.get(i.wrapping_sub(1))), (true, turns.get(i))] {
            match turn {
                _ if [sweep.start, sweep.end][usize::from(is_end)].boundary == Boundary::Faded => {}
                Some(true) => shorten(sweep, is_end, Estimate::exact(late).with_slack(late / 2.0)),
                // The flyback beside the first and the last sweep may be there or not.
                None if is_usual => shorten(sweep, is_end, Estimate::between(0.0, LATEST * late)),
                _ => {}
            }
        }
    }
}

/// Whether `later` is the rest of the same sweep.
fn carries_on(earlier: &Sweep, later: &Sweep) -> bool {
    let glide = gap(earlier, later) * earlier.span().value / earlier.seconds();
    let step = if earlier.is_downward {
        earlier.lowest.value - later.highest.value
    } else {
        later.lowest.value - earlier.highest.value
    };
    (step - glide).abs() < ON_LINE + glide / 2.0
}

/// The sweeps in the main direction, with those that static or a dropout has broken made whole.
fn mended(all: &[Sweep], is_downward: bool) -> Vec<Sweep> {
    let (mut sweeps, mut hole_in_flyback): (Vec<Sweep>, _) = (Vec::new(), None);
    for &sweep in all {
        if sweep.is_downward != is_downward {
            hole_in_flyback = hole_in_flyback.or(sweep.hole_before).or(sweep.hole);
            continue;
        }
        let sweep = Sweep { hole_before: hole_in_flyback.take().or(sweep.hole_before), ..sweep };
        match sweeps.last_mut().filter(|last| carries_on(last, &sweep)) {
            Some(last) => {
                (last.end, last.hole) = (sweep.end, last.hole.or(sweep.hole_before).or(sweep.hole));
                last.overshoot[1] = sweep.overshoot[1];
                (last.lowest, last.highest) =
                    if is_downward { (sweep.lowest, last.highest) } else { (last.lowest, sweep.highest) };
            }
            None => sweeps.push(sweep),
        }
    }
    sweeps
}

/// Without the weak copies of its last sweeps that a long echo leaves after the end.
fn without_echo(sweeps: &[Sweep]) -> &[Sweep] {
    let usual = |of: fn(&Sweep) -> f64| median(sweeps.iter().map(of));
    let (level, band) = (
        usual(|sweep| sweep.level.into()),
        usual(|sweep| sweep.lowest.value) - ON_LINE..usual(|sweep| sweep.highest.value) + ON_LINE,
    );
    let is_direct = |sweep: &Sweep| {
        f64::from(sweep.level / ECHO_LEVEL) > level
            || !band.contains(&sweep.lowest.value)
            || !band.contains(&sweep.highest.value)
    };
    &sweeps[..=sweeps.iter().rposition(is_direct).unwrap_or(0)]
}

/// What lies between two sweeps.
#[derive(Clone, Copy, PartialEq)]
enum Join {
    Flyback,
    /// The start or the end of the transmission, or the pause for a burst. A beacon stops and starts in mid-sweep.
    Pause,
    /// A silence that has no excuse.
    Break,
    /// Something sounds there, but no sweep can be seen.
    Hidden,
}

fn joins(sweeps: &[Sweep], usual_gap: f64) -> Vec<Join> {
    let (usual, mut last_burst) = (median(sweeps.iter().map(Sweep::seconds)), f64::MIN);
    let between = sweeps.windows(2).map(|pair| match gap(&pair[0], &pair[1]) {
        gap if gap < usual_gap.max(0.0) * ALIKE.0 * (pair[0].seconds() / usual).max(1.0) + ON_TIME => Join::Flyback,
        gap if BURST_PAUSE.contains(&gap) => {
            let since = pair[0].to() - std::mem::replace(&mut last_burst, pair[0].to());
            if since > BETWEEN_BURSTS { Join::Pause } else { Join::Break }
        }
        // The stubs of two sweeps may lie in it.
        gap if gap > BURST_PAUSE.end && gap < BURST_PAUSE.end + usual_gap + STUB => Join::Hidden,
        _ if pair[1].hole_before.is_some() => Join::Break,
        _ => Join::Hidden,
    });
    std::iter::once(Join::Pause).chain(between).chain([Join::Pause]).collect()
}

fn measure(signal: &Signal) -> Measures {
    let time_going =
        |down: bool| signal.sweeps.iter().filter(|sweep| sweep.is_downward == down).map(Sweep::seconds).sum::<f64>();
    let is_downward = ALIKE.0 * time_going(true) > time_going(false);
    let mut sweeps = mended(without_echo(signal.sweeps), is_downward);
    let usual_gap = median(sweeps.windows(2).map(|pair| gap(&pair[0], &pair[1])));
    let joins = joins(&sweeps, usual_gap);
    cross_check(&mut sweeps, usual_gap);
    if usual_gap > JUMP {
        correct_turns(&mut sweeps, usual_gap);
    }
    let usual = median(sweeps.iter().map(Sweep::seconds));
    let usual_span = median(sweeps.iter().map(|sweep| sweep.span().value));
    let (mut spans, mut ends, mut rates, mut breaks) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (i, sweep) in sweeps.iter().enumerate() {
        let (before, after) = (joins[i], joins[i + 1]);
        let is_clear = sweep.snr > CLEAR_SNR && !signal.is_amid_speech;
        let is_plain =
            (is_clear && before != Join::Hidden && after != Join::Hidden) || [before, after] == [Join::Flyback; 2];
        let reading = |value: Estimate| Reading::new(value, sweep.from(), i, Standing::clear_if(is_plain));
        let fault = |at: f64, what: String| Fault { at, what, standing: Standing::clear_if(is_clear) };
        let lost_in_noise = if is_clear { 0.0 } else { STUB / 2.0 };
        let dropout = sweep.hole.map(|at| fault(at, format!("sweep {} drops out", i + 1)));
        breaks.extend(dropout.map(|own| {
            if signal.search.is_lossy { Fault { standing: Standing::Doubtful(CODEC), ..own } } else { own }
        }));
        if after == Join::Break {
            let silence = Seconds((gap(sweep, &sweeps[i + 1]) * 1e3).round() / 1e3);
            breaks.push(fault(sweep.to(), format!("the tone stops for {silence} after sweep {}", i + 1)));
        } else if after == Join::Hidden && gap(sweep, &sweeps[i + 1]) > usual_gap + lost_in_noise + STUB {
            breaks.push(Fault {
                standing: Standing::clear_if(false),
                ..fault(sweep.to(), "no sweep can be seen".into())
            });
        }
        ends.extend(
            [sweep.lowest, sweep.highest].into_iter().chain(sweep.overshoot.into_iter().flatten()).map(reading),
        );
        let is_cut = sweep.start.boundary == Boundary::Cut || sweep.end.boundary == Boundary::Cut;
        let may_be_a_part = is_cut || [before, after].iter().any(|join| matches!(join, Join::Pause | Join::Hidden));
        // A part of a sweep is short in time and in span alike.
        let (time, span) = (sweep.seconds() / usual, sweep.span().value / usual_span);
        if may_be_a_part && time < WHOLE && span < time.sqrt() && (span > time.powi(2) / ALIKE.0 || time < 0.5) {
            continue;
        }
        spans.push(reading(sweep.span()));
        let period = match sweeps.get(i + 1).filter(|_| after == Join::Flyback) {
            Some(next) if before == Join::Flyback || usual_gap < JUMP => next.start.at.minus(sweep.start.at),
            Some(next) => next.end.at.minus(sweep.end.at).with_slack((next.seconds() - sweep.seconds()).abs()),
            None if usual_gap.abs() < JUMP && sweep.end.at.sigma < SURE_END => sweep.end.at.minus(sweep.start.at),
            None => sweep.end.at.minus(sweep.start.at).plus(Estimate::exact(usual_gap).with_slack(ON_TIME)),
        };
        let is_rough = after != Join::Flyback && period.slack >= ON_TIME;
        if !is_rough || (sweep.seconds() - usual).abs() > 2.0 * ON_TIME {
            rates.push(reading(Estimate::exact(1.0).over(period)));
        }
    }
    let longest_flyback = 2.0 * (usual_gap + ON_TIME) + STUB;
    for odd in
        signal.sweeps.iter().filter(|sweep| sweep.is_downward != is_downward && sweep.seconds() > longest_flyback)
    {
        let what = format!(
            "the tone glides the other way for {:.2} s, from {:.0} to {:.0} Hz",
            odd.seconds(),
            odd.lowest.value,
            odd.highest.value
        );
        breaks.push(Fault { at: odd.from(), what, standing: Standing::clear_if(odd.snr > CLEAR_SNR) });
    }
    Measures {
        all: vec![
            Measure::values("sweep-span", "sweep # spans", spans),
            Measure::values("sweep-limits", "sweep # reaches", ends),
            Measure::values("sweep-rate", "sweep # has a rate of", rates),
            Measure::form("continuity", "", breaks),
        ],
        notes: notes(&sweeps, is_downward, usual_gap),
        quality: Some(median(sweeps.iter().map(|sweep| sweep.snr.into()))),
        ..Measures::default()
    }
}

fn notes(sweeps: &[Sweep], is_downward: bool, usual_gap: f64) -> Vec<String> {
    let direction = format!("The sweep is {}.", if is_downward { "downward" } else { "upward" });
    let is_blanked = 2 * sweeps.iter().filter(|sweep| sweep.hole_before.is_some()).count() > sweeps.len();
    let blank =
        format!("The tone is silent for {:.0} ms in each flyback, which the rule leaves open.", 1e3 * usual_gap);
    std::iter::once(direction).chain(is_blanked.then_some(blank)).collect()
}
