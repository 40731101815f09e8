//! Reads sounds as Morse: finds the dot length, follows it, and sorts marks and spaces by it.

use super::sound::Sound;
use super::stats::median;
use crate::code::morse::{DASH, LETTER_SPACE, WORD_SPACE};

/// Marks on either side from which the speed at one mark is judged, so that a hand may speed up.
const NEIGHBOURS: usize = 14;
/// The most that one length can count against a reading, as a squared natural logarithm.
const WORST_MISFIT: f64 = 0.3;
/// In dots: a space parts letters from about midway between one dot and three, and parts words beyond the second.
const LETTER_GAP: (f64, f64) = (1.8, 5.0);
/// In dots: a longer space is a pause, and says nothing of where word spaces begin.
const PAUSE: f64 = 12.0;
/// What a space between letters adds to the misfit, so that of two speeds that fit, the one with fewer letters wins.
const LETTER_COST: f64 = 0.01;
/// A longer space may be a pause, so it costs this much and only this share of its misfit, up to this much in all.
const LONG_GAP_COST: (f64, f64, f64) = (0.012, 0.3, 0.06);
/// The share of its misfit to the usual dot that counts against a dot: only enough to break a tie.
const UNUSUAL_SPEED: f64 = 0.002;
/// The first speed is taken from this many marks, of which up to this many are tried as a dot and as a dash.
const OPENING: usize = 200;
const MOST_TRIED: usize = 12;
/// Beyond these shares of the dot, a length is too far off to refine it.
const NEAR_DOT: (f64, f64) = (0.4, 2.0);
/// It takes more marks than this to tell the weight, and taking that off leaves a mark at least this share of itself.
const TOO_FEW_FOR_WEIGHT: usize = 6;
const LEAST_LEFT: f64 = 0.1;
/// The speed is judged anew after this many marks.
const MARKS_A_SPEED: usize = 4;
/// Another speed is sought from this cost for each mark, and taken if it has under this share of the old one's cost.
const NEW_SPEED: (f64, f64) = (0.08, 0.7);
/// Lengths are of two kinds if their medians differ by this factor. The line between then moves within these factors.
const TWO_KINDS: f64 = 1.7;
const SPLIT_MOVES: (f64, f64) = (0.8, 1.2);
/// Spaces are stretched if there are this many, their median is over this many dots, and each is over this many.
const STRETCHED: (usize, f64, f64) = (6, 3.9, 3.7);
/// Unless that median is a word space within this share, as between single letters.
const SAME_AS_WORD: f64 = 0.08;
/// Some stretched space must be this many times the median. Words then part from this many times it.
const STRETCHED_WORD: (f64, f64) = (1.8, 1.5);
/// Keeps the logarithm of a length of nothing finite.
const LEAST_RATIO: f64 = 1e-9;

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
    due.iter().map(|due| (length / due).max(LEAST_RATIO).ln().powi(2)).fold(WORST_MISFIT, f64::min)
}

/// How badly a dot length explains the marks and the gaps between them. Long gaps may be pauses.
fn cost(marks: &[f64], gaps: &[f64], dot: f64) -> f64 {
    let gap = |length: f64| match length / dot {
        dots if dots < LETTER_SPACE => {
            misfit(dots, &[1.0, LETTER_SPACE]) + if dots > LETTER_GAP.0 { LETTER_COST } else { 0.0 }
        }
        dots => (LONG_GAP_COST.0 + LONG_GAP_COST.1 * misfit(dots, &[LETTER_SPACE, WORD_SPACE])).min(LONG_GAP_COST.2),
    };
    marks.iter().map(|length| misfit(length / dot, &[1.0, DASH])).sum::<f64>()
        + gaps.iter().map(|&length| gap(length)).sum::<f64>()
}

/// The dot length that fits best. `usual` settles what nothing else does, such as whether a lone mark is E or T.
fn best_dot(marks: &[f64], gaps: &[f64], usual: f64) -> f64 {
    let sample = marks.iter().step_by(marks.len() / MOST_TRIED + 1);
    let candidates = sample.flat_map(|&length| [length, length / DASH]).map(|dot| refined(marks, gaps, dot));
    let scored = candidates.map(|dot| (cost(marks, gaps, dot) + UNUSUAL_SPEED * (dot / usual).ln().powi(2), dot));
    scored.min_by(|a, b| a.0.total_cmp(&b.0)).map_or(usual, |(_, dot)| dot)
}

/// The dot length that the dots, dashes and inner spaces give, as `dot` sorts them.
fn refined(marks: &[f64], gaps: &[f64], dot: f64) -> f64 {
    let split = DASH.sqrt() * dot;
    let marks = marks.iter().map(|&length| if length < split { length } else { length / DASH });
    let units = marks
        .chain(gaps.iter().copied().filter(|&gap| gap < split))
        .filter(|&unit| unit > NEAR_DOT.0 * dot && unit < NEAR_DOT.1 * dot);
    let (sum, count) = units.fold((0.0, 0.0), |(sum, count), unit| (sum + unit.ln(), count + 1.0));
    if count > 0.0 { (sum / count).exp() } else { dot }
}

pub fn read(sounds: &[Sound], usual_dot: f64) -> Reading {
    let mut marks: Vec<f64> = sounds.iter().map(Sound::seconds).collect();
    let mut gaps: Vec<f64> = sounds.windows(2).map(|pair| pair[0].gap_to(&pair[1]).value).collect();
    let opening = marks.len().min(OPENING);
    let overall = best_dot(&marks[..opening], &gaps[..opening.saturating_sub(1)], usual_dot);

    // Heavy or light keying lengthens every mark by what it takes from every gap.
    let short = |lengths: &[f64]| median(lengths.iter().copied().filter(|&length| length < DASH.sqrt() * overall));
    let (dot, inner) = (short(&marks), short(&gaps));
    let weight = if dot > 0.0 && inner > 0.0 && marks.len() > TOO_FEW_FOR_WEIGHT { (dot - inner) / 2.0 } else { 0.0 };
    marks.iter_mut().for_each(|mark| *mark = (*mark - weight).max(LEAST_LEFT * *mark));
    gaps.iter_mut().for_each(|gap| *gap += weight);

    let (mut dots, mut current) = (Vec::new(), overall);
    for i in (0..marks.len()).step_by(MARKS_A_SPEED) {
        let near = i.saturating_sub(NEIGHBOURS)..(i + NEIGHBOURS).min(marks.len());
        let (marks, gaps) = (&marks[near.clone()], &gaps[near.start..near.end - 1]);
        current = refined(marks, gaps, current);
        // A new speed must fit clearly better than the old one, or a row of dots would be read as dashes.
        if cost(marks, gaps, current) > NEW_SPEED.0 * marks.len() as f64 {
            let fresh = best_dot(marks, gaps, current);
            current = if cost(marks, gaps, fresh) < NEW_SPEED.1 * cost(marks, gaps, current) { fresh } else { current };
        }
        dots.extend([current; MARKS_A_SPEED]);
    }

    let in_dots = |lengths: &[f64]| lengths.iter().zip(&dots).map(|(length, dot)| length / dot).collect::<Vec<_>>();
    let (marks, gaps) = (in_dots(&marks), in_dots(&gaps));
    let dash_from = split(&marks, 0.0, DASH.sqrt(), f64::MAX);
    let letter_from = split(&gaps, 0.0, LETTER_GAP.0, LETTER_GAP.1);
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
    if short > 0.0 && long > TWO_KINDS * short {
        (short * long).sqrt().clamp(SPLIT_MOVES.0 * threshold, SPLIT_MOVES.1 * threshold)
    } else {
        threshold
    }
}

/// Where word spaces begin. Some senders stretch both kinds of space (Farnsworth timing).
pub fn word_split(gaps: &[f64], letter_from: f64) -> f64 {
    let usual = (LETTER_SPACE * WORD_SPACE).sqrt();
    let long: Vec<f64> = gaps.iter().copied().filter(|&gap| gap >= letter_from).collect();
    let typical = median(long.iter().copied());
    let is_stretched = typical > STRETCHED.1
        && long.len() >= STRETCHED.0
        && long.iter().all(|&gap| gap > STRETCHED.2)
        && (typical / WORD_SPACE - 1.0).abs() > SAME_AS_WORD
        && long.iter().any(|&gap| gap > STRETCHED_WORD.0 * typical);
    if is_stretched { STRETCHED_WORD.1 * typical } else { split(gaps, letter_from, usual, PAUSE) }
}

impl Reading {
    pub fn dot(&self) -> f64 {
        median(self.signs.iter().map(|sign| sign.dot))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::morse_marks;
    use crate::analysis::{Edge, Estimate};

    fn sounds(marks: impl Iterator<Item = (f64, f64)>) -> Vec<Sound> {
        let edge = |time: f64| Edge { at: Estimate::exact(time), ..Edge::default() };
        marks.map(|(from, to)| Sound { start: edge(from), end: edge(to), ..Sound::default() }).collect()
    }

    fn written(reading: &Reading) -> String {
        let signs = reading.signs.iter();
        signs.flat_map(|sign| [if sign.is_dash { "-" } else { "." }, ["", " ", "/"][sign.space as usize]]).collect()
    }

    #[test]
    fn heavy_keying_changes_neither_the_signs_nor_the_dot() {
        for weight in [0.0, 0.3] {
            let marks = morse_marks("CQ DE K").into_iter().map(|(from, to)| (0.05 * from, 0.05 * (to + weight)));
            let reading = read(&sounds(marks), 0.1);
            assert_eq!(written(&reading), "-.-. --.-/-.. ./-.-/");
            assert!((reading.dot() - 0.05).abs() < 1e-6, "{}", reading.dot());
        }
    }

    #[test]
    fn a_hand_that_doubles_its_speed_is_followed() {
        let marks = morse_marks("PARIS PARIS PARIS PARIS PARIS PARIS");
        // The dot shrinks evenly from 100 ms to 50 ms over the 300 dots.
        let time = |dots: f64| 0.1 * dots * (1.0 - dots / 1200.0);
        let reading = read(&sounds(marks.into_iter().map(|(from, to)| (time(from), time(to)))), 0.1);
        assert_eq!(written(&reading), ".--. .- .-. .. .../".repeat(6));
    }

    #[test]
    fn stretched_letter_spaces_are_not_taken_for_word_spaces() {
        assert!((9.0..21.0).contains(&word_split(&[1.0, 9.0, 9.0, 1.0, 9.0, 21.0, 9.0, 9.0], 2.0)));
        // Letters that stand alone have only word spaces, and perhaps a pause.
        assert!((3.0..7.0).contains(&word_split(&[7.0, 7.0, 1.0, 7.0, 21.0, 7.0, 7.0], 2.0)));
    }
}
