//! Reads sounds as Morse: finds the dot length, follows it, and sorts marks and spaces by it.

use super::sound::Sound;
use super::stats::median;
use crate::code::morse::{DASH, LETTER_SPACE, WORD_SPACE};

/// Marks on either side from which the speed at one mark is judged, so that a hand may speed up.
const NEIGHBOURS: usize = 14;
/// The most that one length can count against a reading, as a squared natural logarithm.
const WORST_MISFIT: f64 = 0.3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Space {
    Inner,
    Letter,
    Word,
}

impl Space {
    pub fn dots(self) -> f64 {
        [1.0, LETTER_SPACE, WORD_SPACE][self as usize]
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Sign {
    pub is_dash: bool,
    /// The space after it; after the last, a word space.
    pub space: Space,
    /// The dot length around it, in seconds.
    pub dot: f64,
}

pub struct Reading {
    pub signs: Vec<Sign>,
    /// The typical relative error of a length: under 0.1 for a machine, 0.2 for a fair hand, more for what is not Morse.
    pub misfit: f64,
}

fn misfit(length: f64, due: &[f64]) -> f64 {
    due.iter().map(|due| (length / due).max(1e-9).ln().powi(2)).fold(WORST_MISFIT, f64::min)
}

/// How badly a dot length explains the marks and the gaps between them. Long gaps may be pauses.
fn cost(marks: &[f64], gaps: &[f64], dot: f64) -> f64 {
    let gap = |length: f64| match length / dot {
        dots if dots < LETTER_SPACE => misfit(dots, &[1.0, LETTER_SPACE]) + if dots > 1.8 { 0.01 } else { 0.0 },
        dots => (0.012 + 0.3 * misfit(dots, &[LETTER_SPACE, WORD_SPACE])).min(0.06),
    };
    marks.iter().map(|length| misfit(length / dot, &[1.0, DASH])).sum::<f64>()
        + gaps.iter().map(|&length| gap(length)).sum::<f64>()
}

/// The dot length that fits best. `usual` settles what nothing else does, such as whether a lone mark is E or T.
fn best_dot(marks: &[f64], gaps: &[f64], usual: f64) -> f64 {
    let sample = marks.iter().step_by(marks.len() / 12 + 1);
    let candidates = sample.flat_map(|&length| [length, length / DASH]).map(|dot| refined(marks, gaps, dot));
    let scored = candidates.map(|dot| (cost(marks, gaps, dot) + 0.002 * (dot / usual).ln().powi(2), dot));
    scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(usual, |(_, dot)| dot)
}

/// The dot length that the dots, dashes and inner spaces give, as `dot` sorts them.
fn refined(marks: &[f64], gaps: &[f64], dot: f64) -> f64 {
    let split = DASH.sqrt() * dot;
    let marks = marks.iter().map(|&length| if length < split { length } else { length / DASH });
    let units = marks
        .chain(gaps.iter().copied().filter(|&gap| gap < split))
        .filter(|&unit| unit > 0.4 * dot && unit < 2.0 * dot);
    let (sum, count) = units.fold((0.0, 0.0), |(sum, count), unit| (sum + unit.ln(), count + 1.0));
    if count > 0.0 { (sum / count).exp() } else { dot }
}

pub fn read(sounds: &[Sound], usual_dot: f64) -> Reading {
    let mut marks: Vec<f64> = sounds.iter().map(Sound::seconds).collect();
    let mut gaps: Vec<f64> = sounds.windows(2).map(|pair| pair[0].gap_to(&pair[1]).value).collect();
    let opening = marks.len().min(200);
    let overall = best_dot(&marks[..opening], &gaps[..opening.saturating_sub(1)], usual_dot);

    // Heavy or light keying lengthens every mark by what it takes from every gap.
    let short = |lengths: &[f64]| median(lengths.iter().copied().filter(|&length| length < DASH.sqrt() * overall));
    let (dot, inner) = (short(&marks), short(&gaps));
    let weight = if dot > 0.0 && inner > 0.0 && marks.len() > 6 { (dot - inner) / 2.0 } else { 0.0 };
    marks.iter_mut().for_each(|mark| *mark = (*mark - weight).max(0.1 * *mark));
    gaps.iter_mut().for_each(|gap| *gap += weight);

    let (mut dots, mut current) = (Vec::new(), overall);
    for i in (0..marks.len()).step_by(4) {
        let near = i.saturating_sub(NEIGHBOURS)..(i + NEIGHBOURS).min(marks.len());
        let (marks, gaps) = (&marks[near.clone()], &gaps[near.start..near.end - 1]);
        current = refined(marks, gaps, current);
        // A new speed must fit clearly better than the old one, or a row of dots would be read as dashes.
        if cost(marks, gaps, current) > 0.08 * marks.len() as f64 {
            let fresh = best_dot(marks, gaps, current);
            current = if cost(marks, gaps, fresh) < 0.7 * cost(marks, gaps, current) { fresh } else { current };
        }
        dots.extend([current; 4]);
    }

    let in_dots = |lengths: &[f64]| lengths.iter().zip(&dots).map(|(length, dot)| length / dot).collect::<Vec<_>>();
    let (marks, gaps) = (in_dots(&marks), in_dots(&gaps));
    let dash_from = split(&marks, 0.0, DASH.sqrt(), f64::MAX);
    let letter_from = split(&gaps, 0.0, 1.8, 5.0);
    let word_from = word_split(&gaps, letter_from);
    let space = |gap: Option<&f64>| match gap {
        Some(&gap) if gap < letter_from => Space::Inner,
        Some(&gap) if gap < word_from => Space::Letter,
        _ => Space::Word,
    };
    let signs = (0..marks.len())
        .map(|i| Sign { is_dash: marks[i] > dash_from, space: space(gaps.get(i)), dot: dots[i] })
        .collect();
    Reading { signs, misfit: (cost(&marks, &gaps, 1.0) / (marks.len() + gaps.len()).max(1) as f64).sqrt() }
}

/// Moves `threshold` to midway between the two groups of lengths from `least` to `most` that it parts.
fn split(lengths: &[f64], least: f64, threshold: f64, most: f64) -> f64 {
    let group = |from: f64, to: f64| median(lengths.iter().copied().filter(|length| (from..to).contains(length)));
    let (short, long) = (group(least, threshold), group(threshold, most));
    if short > 0.0 && long > 1.7 * short {
        (short * long).sqrt().clamp(0.8 * threshold, 1.2 * threshold)
    } else {
        threshold
    }
}

/// Where word spaces begin. Some senders stretch both kinds of space (Farnsworth timing).
pub fn word_split(gaps: &[f64], letter_from: f64) -> f64 {
    let usual = (LETTER_SPACE * WORD_SPACE).sqrt();
    let long: Vec<f64> = gaps.iter().copied().filter(|&gap| gap >= letter_from).collect();
    let typical = median(long.iter().copied());
    let is_stretched = typical > 3.9
        && long.len() >= 6
        && long.iter().all(|&gap| gap > 3.7)
        && (typical / WORD_SPACE - 1.0).abs() > 0.08
        && long.iter().any(|&gap| gap > 1.8 * typical);
    if is_stretched { 1.5 * typical } else { split(gaps, letter_from, usual, 12.0) }
}

impl Reading {
    pub fn dot(&self) -> f64 {
        median(self.signs.iter().map(|sign| sign.dot))
    }
}
