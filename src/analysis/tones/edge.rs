//! Sets up the fit of each edge: which samples, and which other tones sound in them.

use super::Rough;
use super::fit::{self, Gate, Problem, Tone};
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::sound::{Boundary, Edge, Estimate, Sound};
use crate::analysis::spectrum::Frames;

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
const NARROW_SHIFT: f64 = 260.0;

/// Index of the start or the end in the arrays of [`Rough`].
type End = usize;

fn edge(element: &Sound, end: End) -> Edge {
    [element.start, element.end][end]
}

fn set(element: &mut Sound, end: End, at: Estimate) {
    [&mut element.start, &mut element.end][end].at = at;
}

pub fn time_all(buffer: &SampleBuffer, frames: Frames, rough: &mut [Rough]) {
    let mut order: Vec<usize> = (0..rough.len()).collect();
    order.sort_by(|&a, &b| rough[b].element.level.total_cmp(&rough[a].element.level));
    let mut done = vec![[false; 2]; rough.len()];
    // Ends first: the fit of an end also times the start of the tone that follows it.
    for end in [1, 0] {
        for &index in &order {
            if !done[index][end] && edge(&rough[index].element, end).boundary == Boundary::Keyed {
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
    let (own, element) = (&rough[index], rough[index].element);
    let at = edge(&element, end).at.value;
    // The fit always has the tone first and the silence second, so a start is looked at backwards.
    let outward = if end == 1 { 1.0 } else { -1.0 };
    let offset = |other: &Sound, end: End| outward * (edge(other, end).at.value - at);
    let mut window = WINDOW[usize::from(element.snr < WEAK_SNR)] + own.doubt[end] + own.ramp[end];
    let others: Vec<usize> = (order.iter().copied())
        .filter(|&i| {
            let other = &rough[i].element;
            other.from() < at + window + TOGETHER
                && other.to() > at - window - TOGETHER
                && other.level > 0.01 * element.level
                && (other.hz.value - element.hz.value).abs() > SAME_TONE
        })
        .take(MOST_OTHER_TONES)
        .collect();
    let is_by_product = others
        .iter()
        .any(|&i| rough[i].element.level > element.level && offset(&rough[i].element, end).abs() < TOGETHER);
    let is_crowded = others
        .iter()
        .any(|&i| rough[i].element.level > 0.3 * element.level && rough[i].element.seconds() < SHORTEST_AMID_OTHERS);
    // The runs of narrow-shift keying have edges too, but never silence beside them.
    let is_shifted = others.iter().any(|&i| {
        (rough[i].element.hz.value - element.hz.value).abs() < NARROW_SHIFT
            && rough[i].element.seconds() < 2.0 * SHORTEST_AMID_OTHERS
    });
    if is_by_product
        || (is_shifted && element.seconds() < 2.0 * SHORTEST_AMID_OTHERS)
        || (is_crowded && element.seconds() < SHORTEST_AMID_OTHERS)
        || element.hz.slack > 40.0
        || (element.is_voiced && !element.is_steady)
    {
        return;
    }
    let next = others
        .iter()
        .copied()
        .find(|&i| offset(&rough[i].element, 1 - end) > -window && rough[i].element.level > 0.1 * element.level);
    let next_offset = next.map(|i| offset(&rough[i].element, 1 - end));
    let nearest = others.iter().map(|&i| (rough[i].element.hz.value - element.hz.value).abs()).fold(f64::MAX, f64::min);
    window = window.max(1.2 / nearest).min(WINDOW[2]);

    let inside = (window - next_offset.unwrap_or(0.0).min(0.0)).min(0.7 * element.seconds());
    let outside = (window + next_offset.unwrap_or(0.0).max(0.0)).min(0.6 * own.room[end]);
    let (from, to) = if end == 1 { (at - inside, at + outside) } else { (at - outside, at + inside) };
    let (samples, first) = buffer.between(from, to);
    if samples.len() < 24 {
        return;
    }
    let origin = (first + if end == 1 { 0 } else { samples.len() as i64 - 1 }) as f64 / buffer.rate;
    let place = |offset: f64| ((outward * (at - origin) + offset) * buffer.rate) as f32;
    let tone = |hz: f64, gate: Gate| Tone { turns: hz / buffer.rate, gate };
    let mut tones = Vec::new();
    for &i in &others {
        let other = &rough[i].element;
        let gate = match (offset(other, 1 - end), offset(other, end)) {
            (opens, _) if next_offset.is_some_and(|next| (opens - next).abs() < TOGETHER) => Gate::Second,
            (_, closes) if closes.abs() < TOGETHER => Gate::First,
            (opens, closes) => Gate::Between(place(opens), place(closes)),
        };
        tones.push(tone(other.hz.value, gate));
    }
    let problem = Problem {
        samples: if end == 1 { samples.to_vec() } else { samples.iter().rev().copied().collect() },
        rate: buffer.rate as f32,
        turns: element.hz.value / buffer.rate,
        level: element.level,
        others: tones,
        has_hum: frames.all[frames.nearest(at)].has_hum && frames.all[frames.nearest(at + outward * 0.024)].has_hum,
        has_tail: outside > 0.005,
        first: place(0.0),
        second: next_offset.map(place),
        ramp: (own.ramp[end].max(0.002) * buffer.rate) as f32,
        doubt: (own.doubt[end] * buffer.rate) as f32,
    };
    let found = fit::solve(&problem);
    let in_seconds =
        |at: Estimate| Estimate { value: origin + outward * at.value / buffer.rate, ..at.times(1.0 / buffer.rate) };
    set(&mut rough[index].element, end, in_seconds(found.first));
    rough[index].element.echo = rough[index].element.echo.or(found.echo.filter(|_| end == 1));
    if let (Some(next), Some(second)) = (next, found.second)
        && rough[next].element.level < 3.0 * element.level
        && !std::mem::replace(&mut done[next][1 - end], true)
    {
        set(&mut rough[next].element, 1 - end, in_seconds(second));
    }
    if end == 1 {
        rough[index].element.meeting = found.meeting.map(in_seconds);
    }
    done[index][end] = true;
}
