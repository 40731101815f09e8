//! Sets up the fit of each edge: which samples, and which other tones sound in them.

use super::fit::{self, Gate, Problem, Tone};
use super::keying::Rough;
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::decimate::HIGHEST_TONE;
use crate::analysis::spectrum::Frames;
use crate::analysis::{Boundary, Edge, Estimate, Glide, Sound};
use crate::order::descending;

/// Seconds of samples on either side of an edge: when the tone is strong, when it is weak, and at most.
const WINDOW: [f64; 3] = [0.009, 0.018, 0.09];
const WEAK_SNR: f32 = 12.0;
/// Edges this near each other, in seconds, are one event.
const TOGETHER: f64 = 0.004;
/// Tones nearer than this, in hertz, are the same tone.
const SAME_TONE: f64 = 40.0;
const MOST_OTHER_TONES: usize = 6;
/// Shorter elements amid other tones are bits of frequency-shift keying, which is timed elsewhere.
const SHORTEST_AMID_OTHERS: f64 = 0.06;
/// In hertz.
const NARROW_SHIFT: f64 = 260.0;
/// Shares of a sound's level from which another is part of the model, follows on from it, and crowds it.
const AUDIBLE: f32 = 0.01;
const FOLLOWING: f32 = 0.1;
const CROWDING: f32 = 0.3;
/// The edge of a tone this many times as strong is timed by a fit of its own.
const DOMINANT: f32 = 3.0;
/// A sound that moves by more than this share of its pitch is a sweep, whose ends are timed elsewhere.
const SWEPT: f64 = 0.4;
/// A partial of a voice that wanders by more hertz than this is no keyed tone.
const VOICE_WANDER: f64 = 12.0;
/// Beats between two tones that the window holds, so that the fit can tell them apart.
const BEATS: f64 = 1.2;
/// The window takes at most these shares of the sound and of the silence beside it.
const OWN_SHARE: f64 = 0.7;
const ROOM_SHARE: f64 = 0.6;
const FEWEST_SAMPLES: usize = 24;
/// In seconds: the silence that shows an echo, the first guess at a ramp, and a frame's length beyond the edge.
const TAIL: f64 = 0.005;
const USUAL_RAMP: f64 = 0.002;
const CLEAR_OF_CLICK: f64 = 0.024;
/// In so few samples, noise alone may have this many times its mean power.
const NOISE_ALLOWANCE: f32 = 2.0;
/// Within this many seconds of its start or end, a sound has the pitch of that end.
const NEAR_END: f64 = 0.03;

/// A fit has gone astray if it lands this many seconds and deviations from the rough edge.
const ASTRAY: (f64, f64) = (0.015, 8.0);
/// The two disagree from this many deviations.
const DISAGREEING: f64 = 2.5;
/// A fit may lack a harmonic that lies above the tones that are traced, if it leaves this share of the tone's power
/// around the tone, or this share anywhere.
const POOR_FIT: (f32, f32) = (1e-4, 0.02);
/// In hertz: from here up, a harmonic is traced in part at best.
const UNTRACED_FROM: f64 = HIGHEST_TONE - 100.0;

/// Index of the start or the end in the arrays of [`Rough`].
type End = usize;

fn edge(sound: &Sound, end: End) -> Edge {
    [sound.start, sound.end][end]
}

/// A pitch that moves unseen near a weak edge spoils the fit, which then takes the tone to end early. The rough time
/// does not depend on the pitch, so where they differ both must be allowed for.
fn set(sound: &mut Sound, end: End, fitted: Estimate) {
    let (is_weak, moves) = (sound.snr < WEAK_SNR, sound.pitch.extremes.is_some());
    let at = &mut [&mut sound.start, &mut sound.end][end].at;
    if (fitted.value - at.value).abs() > ASTRAY.0 + ASTRAY.1 * (at.sigma + at.slack) {
        return;
    }
    let lost = if end == 1 { at.value - fitted.value } else { fitted.value - at.value };
    let is_unsure = is_weak && (moves || lost > DISAGREEING * at.sigma.hypot(fitted.sigma));
    *at = if is_unsure && lost > 0.0 { fitted.plus(Estimate::between(0.0, at.value - fitted.value)) } else { fitted };
}

fn pitch_at(sound: &Sound, time: f64) -> Glide {
    let nearer = usize::from(time > sound.middle());
    let (from_edge, at_edge) = (time - edge(sound, nearer).at.value, sound.pitch.ends[nearer]);
    match from_edge.abs() < NEAR_END {
        true => Glide { hz: at_edge.hz + at_edge.slope * from_edge as f32, ..at_edge },
        false => Glide { hz: sound.hz() as f32, slope: 0.0 },
    }
}

/// Whether an edge is worth a fit, given the `others` that sound near it. One that is not keeps its rough time.
fn has_one_moment(own: &Rough, end: End, others: &[&Sound]) -> bool {
    let (sound, at) = (&own.sound, edge(&own.sound, end).at.value);
    // A louder partial at the top of the band comes and goes, so it cannot be left to time the edge.
    let leads = |other: &Sound| other.level > sound.level && other.pitch.range()[1] < UNTRACED_FROM;
    let is_by_product = others.iter().any(|other| leads(other) && (edge(other, end).at.value - at).abs() < TOGETHER);
    let is_bit = |other: &Sound| other.level > CROWDING * sound.level && other.seconds() < SHORTEST_AMID_OTHERS;
    let is_crowded = sound.seconds() < SHORTEST_AMID_OTHERS && others.iter().any(|other| is_bit(other));
    // The runs of narrow-shift keying have edges too, but never silence beside them.
    let is_run = |other: &Sound| other.seconds() < 2.0 * SHORTEST_AMID_OTHERS;
    let is_shifted =
        is_run(sound) && others.iter().any(|other| (other.hz() - sound.hz()).abs() < NARROW_SHIFT && is_run(other));
    let is_swept = sound.pitch.spread() > SWEPT * sound.hz();
    let is_speech = sound.is_voiced && sound.pitch.spread() > VOICE_WANDER;
    !(own.bounces[end] || is_by_product || is_crowded || is_shifted || is_swept || is_speech)
}

/// The tone's lowest harmonic that is too high to be traced, if the filter before the working rate lets some through.
fn untraced_harmonic(problem: &Problem) -> Option<Tone> {
    let (own, rate) = (&problem.own, f64::from(problem.rate));
    let number = (UNTRACED_FROM / (own.turns * rate)).ceil().max(2.0);
    let is_modelled = problem.others.iter().any(|other| (other.turns - number * own.turns).abs() * rate < SAME_TONE);
    (number * own.turns * rate < rate - HIGHEST_TONE && !is_modelled).then(|| Tone {
        turns: number * own.turns,
        bend: number * own.bend,
        gains: own.gains.clone(),
        gate: Gate::First,
    })
}

pub fn time_all(buffer: &SampleBuffer, frames: Frames, rough: &mut [Rough]) {
    let mut order: Vec<usize> = (0..rough.len()).collect();
    order.sort_by_cached_key(|&own| descending(rough[own].sound.level));
    let mut done = vec![[false; 2]; rough.len()];
    // Ends first: the fit of an end also times the start of the tone that follows it.
    for end in [1, 0] {
        for &index in &order {
            if !done[index][end] && edge(&rough[index].sound, end).boundary == Boundary::Keyed {
                time_one(buffer, frames, rough, &order, (index, end), &mut done);
            }
        }
    }
}

fn time_one(
    buffer: &SampleBuffer,
    frames: Frames,
    rough: &mut [Rough],
    order: &[usize],
    (index, end): (usize, End),
    done: &mut [[bool; 2]],
) {
    let (own, sound) = (&rough[index], rough[index].sound);
    let at = edge(&sound, end).at.value;
    // The fit always has the tone first and the silence second, so a start is looked at backwards.
    let outward = if end == 1 { 1.0 } else { -1.0 };
    let offset = |other: &Sound, end: End| outward * (edge(other, end).at.value - at);
    let mut window = WINDOW[usize::from(sound.snr < WEAK_SNR)] + own.doubt[end] + own.ramp[end];
    let others: Vec<usize> = (order.iter().copied())
        .filter(|&i| {
            let other = &rough[i].sound;
            other.from() < at + window + TOGETHER
                && other.to() > at - window - TOGETHER
                && other.level > AUDIBLE * sound.level
                && f64::from(pitch_at(other, at).hz - pitch_at(&sound, at).hz).abs() > SAME_TONE
                && (other.is_keyed() || other.pitch.distance(&sound.pitch) > SAME_TONE)
        })
        .take(MOST_OTHER_TONES)
        .collect();
    if !has_one_moment(own, end, &others.iter().map(|&i| &rough[i].sound).collect::<Vec<_>>()) {
        return;
    }
    let next = others
        .iter()
        .copied()
        .find(|&i| offset(&rough[i].sound, 1 - end) > -window && rough[i].sound.level > FOLLOWING * sound.level);
    let next_offset = next.map(|i| offset(&rough[i].sound, 1 - end));
    let nearest = others.iter().map(|&i| (rough[i].sound.hz() - sound.hz()).abs()).fold(f64::MAX, f64::min);
    window = window.max(BEATS / nearest).min(WINDOW[2]);

    let inside = (window - next_offset.unwrap_or(0.0).min(0.0)).min(OWN_SHARE * sound.seconds());
    let outside = (window + next_offset.unwrap_or(0.0).max(0.0)).min(ROOM_SHARE * own.room[end]);
    let (from, to) = if end == 1 { (at - inside, at + outside) } else { (at - outside, at + inside) };
    let (samples, first) = buffer.between(from, to);
    if samples.len() < FEWEST_SAMPLES {
        return;
    }
    let origin = (first + if end == 1 { 0 } else { samples.len() as i64 - 1 }) as f64 / buffer.rate;
    let place = |offset: f64| ((outward * (at - origin) + offset) * buffer.rate) as f32;
    let tone = |Rough { sound, ripple, .. }: &Rough, gate: Gate| {
        let ripple = ripple[usize::from(at > sound.middle())].filter(|_| gate == Gate::First || gate == Gate::Second);
        let gains = ripple.map(|ripple| ripple.gains(origin, outward / buffer.rate).take(samples.len()).collect());
        let (glide, is_constant) = (pitch_at(sound, at), sound.pitch.extremes.is_none());
        let hz = if is_constant { sound.hz() } else { f64::from(glide.hz) + f64::from(glide.slope) * (origin - at) };
        Tone {
            turns: hz / buffer.rate,
            bend: outward * f64::from(glide.slope) / buffer.rate.powi(2),
            gains: gains.unwrap_or_default(),
            gate,
        }
    };
    let mut tones = Vec::new();
    for &i in &others {
        let other = &rough[i].sound;
        let gate = match (offset(other, 1 - end), offset(other, end)) {
            (opens, _) if next_offset.is_some_and(|next| (opens - next).abs() < TOGETHER) => Gate::Second,
            (_, closes) if closes.abs() < TOGETHER => Gate::First,
            (opens, closes) => Gate::Between(place(opens), place(closes)),
        };
        tones.push(tone(&rough[i], gate));
    }
    let mut problem = Problem {
        samples: if end == 1 { samples.to_vec() } else { samples.iter().rev().copied().collect() },
        rate: buffer.rate as f32,
        own: tone(own, Gate::First),
        level: sound.level,
        others: tones,
        has_hum: frames.all[frames.nearest(at)].has_hum
            && frames.all[frames.nearest(at + outward * CLEAR_OF_CLICK)].has_hum,
        has_tail: outside > TAIL,
        first: place(0.0),
        second: next_offset.map(place),
        ramp: (own.ramp[end].max(USUAL_RAMP) * buffer.rate) as f32,
        doubt: (own.doubt[end] * buffer.rate) as f32,
    };
    let noise = sound.noise_over(fit::PIECE.into()) as f32;
    let mut found = fit::solve(&problem);
    let noise_anywhere = noise * fit::PIECE * problem.rate / 2.0;
    let is_poor = found.left > POOR_FIT.0 + 2.0 * NOISE_ALLOWANCE * noise
        || found.left_anywhere > POOR_FIT.1 + NOISE_ALLOWANCE * noise_anywhere;
    if is_poor && let Some(harmonic) = untraced_harmonic(&problem) {
        problem.others.push(harmonic);
        let better = fit::solve(&problem);
        if 2.0 * better.left < found.left || 2.0 * better.left_anywhere < found.left_anywhere {
            found = better;
        }
    }
    let in_seconds =
        |at: Estimate| Estimate { value: origin + outward * at.value / buffer.rate, ..at.times(1.0 / buffer.rate) };
    set(&mut rough[index].sound, end, in_seconds(found.first));

    rough[index].sound.misfit = sound.misfit.max((found.left - NOISE_ALLOWANCE * noise).max(0.0).sqrt());
    rough[index].sound.echo = rough[index].sound.echo.or(found.echo.filter(|_| end == 1));
    if let (Some(next), Some(second)) = (next, found.second)
        && rough[next].sound.level < DOMINANT * sound.level
        && !rough[next].bounces[1 - end]
        && !std::mem::replace(&mut done[next][1 - end], true)
    {
        set(&mut rough[next].sound, 1 - end, in_seconds(second));
        rough[if end == 1 { index } else { next }].sound.gap_sigma = Some(found.gap_sigma / buffer.rate as f32);
    }
    if end == 1 {
        rough[index].sound.meeting = found.meeting.map(in_seconds);
    }
    done[index][end] = true;
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    #[test]
    fn a_gap_of_2_ms_between_two_gliding_tones_is_timed_to_a_sample() {
        let high = oscillator(1.5, |time| (2180.0 + 160.0 * (time - 0.5), gate(time, 0.5, 0.75)));
        let low = oscillator(1.5, |time| (1290.0 + 80.0 * (time - 0.75), gate(time, 0.752, 1.0)));
        let sounds = findings(&noisy(mixed(&high, &low), 40.0)).sounds;
        let gap = sounds[0].gap_to(&sounds[1]);
        assert!((gap.value - 0.002).abs() < 1.0 / RATE && gap.sigma < 1.0 / RATE, "{sounds:#?}");
    }
}
