//! Elements read as Morse, and their lengths against the dot: what every family that sends Morse measures.

use std::ops::Range;

use crate::analysis::morse::{self, Sign, Space};
use crate::analysis::stats::median;
use crate::analysis::{Boundary, Estimate, Sound};
use crate::code::morse::{DASH, DOT_AT_ONE_WPM, SOS, Word, character, decode};
use crate::order::ascending;
use crate::profile::Profile;
use crate::recognition::claim::NEAR;
use crate::recognition::measure::{CUT_OFF, Fault, Measure, Reading, Said, Standing};

/// A longer space, in dots, is a pause and is not judged.
const PAUSE: f64 = 12.0;
/// A longer space, in dots, parts two groups of SOS.
const GROUP_GAP: f64 = 9.5;
/// Dots that a word needs to be its own measure of speed.
const DOTS_FOR_REFERENCE: usize = 4;
/// With fewer dots of silence at an end of the recording, a mark may be missing there.
const ROOM: f64 = 1.5;
/// A median is this much less sure than a mean.
const MEDIAN_SIGMA: f64 = 1.3;
/// A reading is trusted if each length's deviation is under one part in this many of a dot.
const WELL_TIMED: f64 = 10.0;

pub struct Keyed<'a> {
    pub elements: &'a [Sound],
    pub signs: Vec<Sign>,
    /// The typical relative error of a length.
    pub misfit: f64,
    /// The recording starts, or ends, too near for it to be sure that nothing is missing.
    is_cut: [bool; 2],
}

impl<'a> Keyed<'a> {
    pub fn new(elements: &'a [Sound], usual_dot: f64, duration: f64) -> Self {
        let reading = morse::read(elements, usual_dot);
        let (first, last, room) = (&elements[0], &elements[elements.len() - 1], ROOM * reading.dot());
        let is_cut =
            [first.has(Boundary::Cut) || first.from() < room, last.has(Boundary::Cut) || duration - last.to() < room];
        Self { elements, misfit: reading.misfit, signs: reading.signs, is_cut }
    }

    fn ranges(&self, parted_by: Space) -> Vec<Range<usize>> {
        let ends = (1..=self.signs.len()).filter(|&end| self.signs[end - 1].space >= parted_by);
        ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect()
    }

    /// The elements of each character.
    pub fn characters(&self) -> Vec<Range<usize>> {
        self.ranges(Space::Letter)
    }

    pub fn marks(&self, range: Range<usize>) -> String {
        self.signs[range].iter().map(|sign| if sign.is_dash { '-' } else { '.' }).collect()
    }

    pub fn words(&self) -> Vec<Word> {
        let mut words = vec![Word::new()];
        for marks in self.characters() {
            let ends_word = self.signs[marks.end - 1].space == Space::Word && marks.end < self.signs.len();
            words.last_mut().into_iter().for_each(|word| word.push(self.marks(marks.clone())));
            words.extend(ends_word.then(Word::new));
        }
        words
    }

    /// The characters of each group of SOS.
    pub fn groups(&self) -> Vec<Range<usize>> {
        let characters = self.characters();
        let parts = |marks: &Range<usize>| {
            marks.end == self.signs.len() || self.gap(marks.end - 1).value > GROUP_GAP * self.signs[marks.end - 1].dot
        };
        let ends = (1..=characters.len()).filter(|&end| parts(&characters[end - 1]));
        ends.scan(0, |start, end| Some(std::mem::replace(start, end)..end)).collect()
    }

    pub fn gap(&self, after: usize) -> Estimate {
        self.elements[after].gap_to(&self.elements[after + 1])
    }

    /// How far the reading of these elements, and of the spaces at their ends, can be trusted.
    pub fn standing(&self, marks: Range<usize>) -> Standing {
        if (self.is_cut[0] && marks.start == 0) || (self.is_cut[1] && marks.end == self.signs.len()) {
            return Standing::Doubtful(CUT_OFF);
        }
        let (dot, around) =
            (self.signs[marks.start].dot, marks.start.saturating_sub(2)..(marks.end + 2).min(self.signs.len()));
        Standing::clear_if(
            self.elements[around]
                .iter()
                .all(|element| element.is_clear(dot) && element.length().sigma < dot / WELL_TIMED),
        )
    }

    /// The share of the elements that lie in characters of the code.
    pub fn spelled(&self) -> f64 {
        let known = self.characters().into_iter().filter(|marks| character(&self.marks(marks.clone())).is_some());
        known.map(|marks| marks.len()).sum::<usize>() as f64 / self.signs.len() as f64
    }

    pub fn dot(&self) -> f64 {
        median(self.signs.iter().map(|sign| sign.dot))
    }

    /// The share of the elements that lie in words that are SOS, however spaced, or one mark off it.
    pub fn likeness_to_sos(&self) -> f64 {
        let is_like = |marks: &str| marks.replace(SOS, "").is_empty() || strsim::levenshtein(marks, SOS) <= 1;
        let like = self.ranges(Space::Word).into_iter().filter(|word| is_like(&self.marks(word.clone())));
        let by_words = like.map(|word| word.len()).sum::<usize>() as f64 / self.signs.len() as f64;
        // A fault in the spacing breaks the words, and leaves the marks.
        let by_marks =
            (self.marks(0..self.signs.len()).matches(SOS).count() * SOS.len()) as f64 / self.signs.len() as f64;
        if by_marks >= 1.0 { by_marks } else { by_words }
    }

    pub fn said(&self) -> Said {
        let wpm = DOT_AT_ONE_WPM / self.dot();
        let frequency = median(self.elements.iter().map(|element| element.hz()));
        Said { kind: "morse", text: decode(&self.words()), wpm: Some(wpm), frequency, ..Said::default() }
    }

    fn dots(&self, marks: Range<usize>) -> Vec<Estimate> {
        marks
            .filter(|&i| !self.signs[i].is_dash && !self.elements[i].has(Boundary::Cut))
            .map(|i| self.elements[i].length())
            .collect()
    }

    fn inner_spaces(&self, marks: Range<usize>) -> Vec<Estimate> {
        marks.filter(|&i| self.signs[i].space == Space::Inner).map(|i| self.gap(i)).collect()
    }

    /// From a dot and the space after it together, which heavy or light keying does not change.
    fn speed(&self, marks: Range<usize>, index: usize) -> Option<Reading> {
        let (dot, space) = (typical(self.dots(marks.clone()))?, typical(self.inner_spaces(marks.clone()))?);
        let speed = Estimate::exact(2.0 * DOT_AT_ONE_WPM).over(dot.plus(space));
        let standing = match self.standing(marks.clone()) {
            Standing::Doubtful(CUT_OFF) if marks.len() >= DOTS_FOR_REFERENCE => Standing::Solid,
            standing => standing,
        };
        Some(Reading::new(speed, self.elements[marks.start].from(), index, standing))
    }

    /// The dot of a word that is its own measure: one with enough dots, or one that may be another operator's reply.
    fn own_dot(&self, word: Range<usize>) -> Option<Estimate> {
        let (dots, count) = (self.dots(word.clone()), self.signs.len());
        let is_parted_at = |end: usize| end == 0 || end == count || self.gap(end - 1).value > NEAR;
        if word.len() < count && is_parted_at(word.start) && is_parted_at(word.end) {
            return typical(dots).or_else(|| typical(self.inner_spaces(word)));
        }
        Some(dots).filter(|dots| dots.len() >= DOTS_FOR_REFERENCE).and_then(typical)
    }

    /// Every dash, dot and space against the dot length. With `all_spaces`, those between characters and words too.
    pub fn ratios(&self, all_spaces: bool) -> Vec<Measure> {
        let all = 0..self.signs.len();
        let dashes = || {
            typical(self.elements.iter().map(|element| element.length().times(1.0 / DASH)).collect())
                .filter(|_| all.len() > 1)
        };
        let overall = typical(self.dots(all.clone())).or(typical(self.inner_spaces(all.clone()))).or_else(dashes);
        let (mut dash, mut dot, mut space) = (Vec::new(), Vec::new(), Vec::new());
        let has_other_dots = self.dots(all.clone()).len() > 1;
        for word in self.ranges(Space::Word) {
            let Some(unit) = self.own_dot(word.clone()).or(overall) else { continue };
            for i in word {
                let (element, sign) = (&self.elements[i], self.signs[i]);
                let standing = Standing::clear_if(
                    self.elements[i.saturating_sub(1)..(i + 2).min(all.end)].iter().all(|near| near.is_clear(sign.dot)),
                );
                let length = Reading::new(
                    element.length().over(unit),
                    element.from(),
                    i,
                    if element.has(Boundary::Cut) { Standing::Cut } else { standing },
                );
                if sign.is_dash {
                    dash.push(length);
                } else if has_other_dots && !element.has(Boundary::Cut) {
                    dot.push(length);
                }
                if i + 1 < all.end
                    && (sign.space == Space::Inner || (all_spaces && self.gap(i).value < PAUSE * unit.value))
                {
                    space.push(Reading::new(
                        self.gap(i).over(unit.times(sign.space.dots())),
                        element.to(),
                        i,
                        standing,
                    ));
                }
            }
        }
        vec![
            Measure::values("dash-ratio", "the length in dots of element #, a dash, is", dash),
            Measure::values("dot-ratio", "the length of element # against the other dots is", dot),
            Measure::values("space-ratio", "the space after element #, against its proper length, is", space),
        ]
    }
}

/// The median, so that one bad element does not spoil the measure of the rest.
fn typical(mut lengths: Vec<Estimate>) -> Option<Estimate> {
    lengths.sort_by_cached_key(|own| ascending(own.value));
    let (low, high) = (*lengths.get(lengths.len().checked_sub(1)? / 2)?, lengths[lengths.len() / 2]);
    let sigma =
        median(lengths.iter().map(|length| length.sigma)) * (MEDIAN_SIGMA / (lengths.len() as f64).sqrt()).min(1.0);
    Some(Estimate { value: f64::midpoint(low.value, high.value), sigma, slack: low.slack })
}

/// The checks on text, groups and speed, over runs of Morse with the characters of each of their groups.
pub fn sos_measures(runs: &[(&Keyed, Vec<Range<usize>>)], profile: &Profile) -> [Measure; 3] {
    let expected = profile.limit("text").and_then(|limit| limit.expect.clone()).unwrap_or_default();
    let due = crate::code::morse::encode(&expected).map(|words| words.concat().concat()).unwrap_or_default();
    let (mut faults, mut sizes, mut speeds, mut texts) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for (keyed, groups) in runs {
        let characters = keyed.characters();
        for marks in &characters {
            speeds.extend(keyed.speed(marks.clone(), speeds.len()));
            if keyed.marks(marks.clone()) != due {
                let read = decode(&[vec![keyed.marks(marks.clone())]]);
                let what = format!("{read} is sent where {expected}, as one character, is due");
                faults.push(Fault {
                    at: keyed.elements[marks.start].from(),
                    what,
                    standing: keyed.standing(marks.clone()),
                });
            }
        }
        for group in groups {
            let marks = characters[group.start].start..characters[group.end - 1].end;
            // Sent as three letters it is still one signal; that fault is the text's.
            let count = (keyed.marks(marks.clone()).matches(SOS).count()).max(group.len().div_ceil(SOS.len()));
            let count = if faults.is_empty() { group.len() } else { count };
            sizes.push(Reading::new(
                Estimate::exact(count as f64),
                keyed.elements[marks.start].from(),
                sizes.len(),
                keyed.standing(marks),
            ));
        }
        texts.push(decode(&keyed.words()));
    }
    [
        Measure::form("text", texts.join(" "), faults),
        Measure::values("group-size", "the count of signals in group # is", sizes),
        Measure::values("speed", "signal # is sent at", speeds),
    ]
}
