//! The text of a passage: read through the filter that suits it, and kept as far as it is Morse.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::envelope::Envelope;
use super::passage::{Cell, Passage};
use super::trellis::{Element, Fist, Kind, likeliest};
use crate::analysis::morse::word_split;
use crate::analysis::stats::{median, quantile};
use crate::code::morse::{self, DOT_AT_ONE_WPM, LETTER_SPACE, WORD_SPACE};
use crate::code::sitor::LOST;

/// Filters that are tried, in cells, until one gives the second contrast. Under the first, one is of no use.
const WIDTHS: [usize; 4] = [1, 3, 6, 12];
const CONTRAST: Range<f32> = 2.2..14.0;
/// In noise the filter is then this share of the shorter dots, which are those at this quantile.
const MATCHED: f64 = 0.8;
const SHORTER_DOTS: f64 = 0.25;
/// An edge is unsure by this many cells, and in noise by this many filter widths over the contrast.
const JITTER: (f32, f32) = (0.5, 1.2);
/// The dot that settles a tie, in seconds.
const USUAL_DOT: f64 = 0.07;
/// A fist is learned from this many elements, within these bounds for its scatter and its dash.
const FEWEST_FOR_FIST: usize = 12;
const SCATTER: (f32, f32) = (0.09, 0.25);
const DASH: (f32, f32) = (2.4, 4.5);

/// Of the best merit, a reading with the learned fist needs this share, and one at a locked speed that.
const NO_WORSE: f64 = 0.8;
const OWN_SPEED: f64 = 0.5;

/// How far a length speaks for Morse, in nats: this much if it is exact, less its error against this deviation, and never
/// under this. Lengths at random come out under nothing.
const TIMING: (f64, f64, f64) = (1.0, 0.17, -2.0);
/// An element loses up to this much if it has under this evidence, and as much again if its pitch is this many hertz off.
const DOUBT: (f64, f64, f64) = (2.5, 6.0, 9.0);
/// Its pitch is held to that of this many elements on either side, at this quantile of the steps to them.
const PITCH_AMONG: (usize, f64) = (4, 0.3);
/// In cells or in dots: a length counts as no less, so that it has a logarithm.
const LEAST_LENGTH: f64 = 0.1;
/// A neighbour's key click has under this share of the station's level, and the rest of the band this many times its power.
const CLICK: (f32, f32) = (0.3, 10.0);
/// A stretch is Morse from this score. From the second it is so whatever else sounds with it.
const BELIEVED: (f64, f64) = (9.0, 28.0);
/// Under a signal with this many times its power it takes this score, as that one's sidebands have rhythms of their own.
const OVERSHADOWED: (f64, f64) = (300.0, 70.0);
/// A letter is marked as lost under this score for each of its elements.
const POOR_LETTER: f64 = -2.2;
/// A stretch is alone if the rest of the band gains under this share of its power while the key is down.
const ALONE: f64 = 0.1;
/// The rest is quiet up to this many times this quantile of its power, as noise alone scatters by so much.
const QUIET: (f64, f64) = (1.5, 0.2);
/// At this quantile it must also stay under the station's power.
const BUSY: f64 = 0.7;
/// A few marks are Morse if they are alone, fill the passage, have this contrast, and vary by under this share.
const CLEAN: (f32, f64) = (20.0, 0.12);
/// They vary between these quantiles of their cells.
const VARYING: (f64, f64) = (0.2, 0.8);
/// No more contrast than this, 80 dB, is reported, as a made-up signal has no noise at all.
const MOST_CONTRAST: f32 = 1e4;
/// More elements than this in one character, or alike and evenly spaced, are a beacon or an alarm.
const LONGEST_CHARACTER: usize = 30;
const MONOTONOUS: (usize, f64) = (9, 0.9);

#[derive(Clone, Debug)]
pub struct Copy {
    pub span: Range<f64>,
    pub text: String,
    pub hz: f64,
    pub wpm: f64,
    /// In dB, in the filter that it was read through.
    pub quality: f64,
}

struct Reading<'a> {
    passage: &'a Passage,
    elements: Vec<Element>,
    fist: Fist,
    contrast: f32,
    /// For each element, with the space before it.
    scores: Vec<f64>,
}

impl Passage {
    fn read(&self, width: usize, fist: Option<Fist>, dot: Option<f32>) -> Option<Reading<'_>> {
        let envelope = Envelope::new(self, width);
        let contrast = Some(envelope.contrast()).filter(|&contrast| contrast > CONTRAST.start)?;
        let marks = envelope.marks();
        let fist = fist.unwrap_or_else(|| Fist::of(&marks));
        let fist = Fist { jitter: JITTER.0.hypot(JITTER.1 * width as f32 / contrast), dot, ..fist };
        let elements = likeliest(&marks, fist, (USUAL_DOT / self.step) as f32);
        let mut reading = Reading { passage: self, elements, fist, contrast, scores: Vec::new() };
        reading.doubt_clicks(envelope.level);
        reading.score();
        Some(reading)
    }

    /// With `wpm`, only if it is sent at about that speed.
    pub fn copy(&self, wpm: Option<f64>) -> Option<Copy> {
        let free = self.best_reading(None)?;
        let Some(wpm) = wpm else { return free.kept() };
        let locked = self.best_reading(Some((DOT_AT_ONE_WPM / wpm / self.step) as f32))?;
        locked.kept().filter(|_| locked.merit() > OWN_SPEED * free.merit() - BELIEVED.0)
    }

    fn best_reading(&self, dot: Option<f32>) -> Option<Reading<'_>> {
        let (mut best, mut width) = (None::<Reading>, 1);
        for trial in WIDTHS {
            let Some(reading) = self.read(trial, None, dot) else { continue };
            let is_enough = reading.contrast > CONTRAST.end;
            if best.as_ref().is_none_or(|best| reading.merit() > best.merit()) {
                (best, width) = (Some(reading), trial);
            }
            if is_enough {
                break;
            }
        }
        let first = best?;
        if first.elements.len() < FEWEST_FOR_FIST || first.merit() < BELIEVED.0 / 2.0 {
            return Some(first);
        }
        if first.contrast < CONTRAST.end {
            let shorter = quantile(first.elements.iter().map(|own| own.dot.into()), SHORTER_DOTS);
            width = (MATCHED * shorter).round().max(1.0) as usize;
        }
        let second = self.read(width, Some(first.learned_fist()), dot);
        second.filter(|second| second.merit() > NO_WORSE * first.merit()).or(Some(first))
    }
}

impl Reading<'_> {
    fn length(&self, at: usize) -> f64 {
        self.elements[at].span.end - self.elements[at].span.start
    }

    /// The space before an element, in dots.
    fn space(&self, at: usize) -> f64 {
        let Some(before) = at.checked_sub(1).map(|before| &self.elements[before]) else { return f64::MAX };
        (self.elements[at].span.start - before.span.end + f64::from(self.fist.weight)) / f64::from(before.dot)
    }

    /// The cells of an element, without its edges where it is long enough.
    fn cells(&self, at: usize) -> &[Cell] {
        let (span, edge) = (&self.elements[at].span, (self.length(at) / 4.0).min(2.0));
        let end = ((span.end - edge) as usize + 1).min(self.passage.cells.len());
        &self.passage.cells[((span.start + edge).ceil() as usize).min(end.saturating_sub(2))..end]
    }

    fn pitch(&self, at: usize) -> f64 {
        let cells = self.cells(at);
        let lag = (cells.len() / 2).clamp(1, 2);
        let turn: Complex32 =
            cells.iter().zip(&cells[lag.min(cells.len())..]).map(|(a, b)| b.tone * a.tone.conj()).sum();
        f64::from(cells[0].hz) + f64::from(turn.arg()) / (TAU * lag as f64 * self.passage.step)
    }

    /// The logarithms of an element's length and of the space before it, against what is due. A pause has none.
    fn errors(&self, at: usize) -> [Option<f64>; 2] {
        let own = &self.elements[at];
        let due = if own.kind == Kind::Dash { self.fist.dash * own.dot } else { own.dot };
        let mark = ((self.length(at) - f64::from(self.fist.weight)).max(LEAST_LENGTH) / f64::from(due)).ln();
        let space = match self.space(at).max(LEAST_LENGTH) {
            dots if !own.opens_letter => Some(dots.ln()),
            dots => Some((dots / LETTER_SPACE).ln()).filter(|&error| error < TIMING.1),
        };
        [Some(mark).filter(|_| own.kind != Kind::Carrier), space]
    }

    fn doubt_clicks(&mut self, level: f32) {
        for at in 0..self.elements.len() {
            let is_click =
                |cell: &Cell| cell.tone.norm() < CLICK.0 * level && cell.rest > CLICK.1 * cell.tone.norm_sqr();
            if self.cells(at).iter().all(is_click) {
                self.elements[at].evidence = 0.0;
            }
        }
    }

    fn score(&mut self) {
        let pitches: Vec<f64> = (0..self.elements.len()).map(|at| self.pitch(at)).collect();
        let score = |at: usize| {
            let own = &self.elements[at];
            let timing = |error: f64| (TIMING.0 - (error / TIMING.1).powi(2) / 2.0).max(TIMING.2);
            // Against its like, since a chirp leaves dots and dashes at different pitches.
            let near = at.saturating_sub(PITCH_AMONG.0)..(at + PITCH_AMONG.0 + 1).min(pitches.len());
            let steps = near.filter(|&other| other != at).map(|other| (pitches[other] - pitches[at]).abs());
            let noise = 0.5 / (self.length(at) * self.passage.step) / f64::from(self.contrast);
            let off_pitch = (quantile(steps, PITCH_AMONG.1) / (DOUBT.2 + noise)).powi(2).min(1.0);
            let weakness = (1.0 - f64::from(own.evidence) / DOUBT.1).clamp(0.0, 1.0);
            let has_moved = at > 0 && own.dot != self.elements[at - 1].dot;
            let freedom = if has_moved || at == 0 { TIMING.0 } else { 0.0 };
            self.errors(at).into_iter().flatten().map(timing).sum::<f64>() - DOUBT.0 * (off_pitch + weakness) - freedom
        };
        self.scores = (0..self.elements.len()).map(score).collect();
    }

    /// The runs of elements whose scores add up to most, each with that sum.
    fn stretches(&self) -> Vec<(Range<usize>, f64)> {
        let (mut all, mut first, mut sum, mut best) = (Vec::new(), 0, 0.0, (0..0, 0.0));
        for (at, score) in self.scores.iter().enumerate() {
            sum += score;
            if sum > best.1 {
                best = (first..at + 1, sum);
            }
            if sum < 0.0 || sum < best.1 - BELIEVED.0 {
                all.push(std::mem::replace(&mut best, (0..0, 0.0)));
                (first, sum) = (at + 1, 0.0);
            }
        }
        all.push(best);
        all
    }

    fn merit(&self) -> f64 {
        let sums = || self.stretches().into_iter().map(|stretch| stretch.1);
        sums().filter(|&sum| sum > BELIEVED.0).sum::<f64>().max(sums().fold(0.0, f64::max))
    }

    fn learned_fist(&self) -> Fist {
        let all = || 0..self.elements.len();
        let in_dots = |kind: Kind| {
            let own = all().filter(|&at| self.elements[at].kind == kind);
            median(own.map(|at| self.length(at) / f64::from(self.elements[at].dot)))
        };
        let (dot, dash) = (in_dots(Kind::Dot), in_dots(Kind::Dash));
        let inner = median(all().filter(|&at| !self.elements[at].opens_letter).map(|at| self.space(at)));
        if dot.min(dash).min(inner) <= 0.0 {
            return self.fist;
        }
        let unit = median(self.elements.iter().map(|own| own.dot.into()));
        let weight = (dot - inner + f64::from(self.fist.weight) / unit) / 2.0;
        /// Deviations in the median distance.
        const DISTANCES: f64 = 1.48;
        let scatter = DISTANCES * median(all().flat_map(|at| self.errors(at)).flatten().map(f64::abs));
        Fist {
            scatter: (scatter as f32).clamp(SCATTER.0, SCATTER.1),
            weight: (weight * unit) as f32,
            dash: (((dash - weight) / (dot - weight)) as f32).clamp(DASH.0, DASH.1),
            ..self.fist
        }
    }

    fn is_alone(&self, own: Range<usize>) -> bool {
        let mean =
            |cells: &[Cell], of: fn(&Cell) -> f32| f64::from(cells.iter().map(of).sum::<f32>()) / cells.len() as f64;
        let around = (self.elements[own.start].span.start as usize).saturating_sub(super::BLOCK / 2)
            ..(self.elements[own.end - 1].span.end as usize + super::BLOCK / 2).min(self.passage.cells.len());
        let rests = || self.passage.cells[around.clone()].iter().map(|cell| f64::from(cell.rest));
        let [tone, rest] = [|cell: &Cell| cell.tone.norm_sqr(), |cell: &Cell| cell.rest]
            .map(|of: fn(&Cell) -> f32| median(own.clone().map(|at| mean(self.cells(at), of))));
        let quiet = QUIET.0 * quantile(rests(), QUIET.1);
        rest - quiet < ALONE * tone && quantile(rests(), BUSY) - quiet < tone
    }

    fn is_overshadowed(&self, own: Range<usize>) -> bool {
        let shares = own.flat_map(|at| self.cells(at)).map(|cell| f64::from(cell.rest / cell.tone.norm_sqr()));
        median(shares) > OVERSHADOWED.0
    }

    fn is_clean(&self) -> bool {
        let is_even = |at: usize| {
            let sizes = || self.cells(at).iter().map(|cell| f64::from(cell.tone.norm()));
            quantile(sizes(), VARYING.0) > (1.0 - CLEAN.1) * quantile(sizes(), VARYING.1)
                && self.scores[at] > -TIMING.0 / 2.0
        };
        self.contrast > CLEAN.0 && (0..self.elements.len()).all(is_even) && self.is_alone(0..self.elements.len())
    }

    fn is_monotonous(&self, own: Range<usize>) -> bool {
        let is_like = |at: &usize| {
            let ratios = [self.length(*at) / self.length(at - 1), self.space(*at) / self.space(at - 1)];
            ratios.iter().all(|ratio| ratio.ln().abs() < 2.0 * TIMING.1)
        };
        own.len() > MONOTONOUS.0
            && (own.start + 2..own.end).filter(is_like).count() as f64 > MONOTONOUS.1 * (own.len() - 2) as f64
    }

    fn kept(&self) -> Option<Copy> {
        let is_morse = |(own, sum): &(Range<usize>, f64)| {
            *sum > BELIEVED.0
                && (*sum > OVERSHADOWED.1 || !self.is_overshadowed(own.clone()))
                && !self.is_monotonous(own.clone())
                && (*sum > BELIEVED.1 || self.is_alone(own.clone()))
        };
        let (stretches, all) = (Vec::from_iter(self.stretches().into_iter().filter(is_morse)), 0..self.elements.len());
        let own = match (stretches.first(), stretches.last()) {
            (Some(first), Some(last)) => self.in_whole_words(first.0.start..last.0.end),
            _ if !all.is_empty() && self.is_clean() && !self.is_monotonous(all.clone()) => all,
            _ => return None,
        };
        let keyed: Vec<usize> = own.clone().filter(|&at| self.elements[at].kind != Kind::Carrier).collect();
        let time = |cell: f64| (self.passage.start + cell * self.passage.step).max(0.0);
        let span = time(self.elements[*keyed.first()?].span.start)..time(self.elements[*keyed.last()?].span.end);
        // A mark and the space before it together, which the weight does not change.
        let dot = |at: usize| {
            let (own, [mark, space]) = (&self.elements[at], self.errors(at).map(Option::unwrap_or_default));
            f64::from(own.dot) * if own.opens_letter { mark } else { f64::midpoint(mark, space) }.exp()
        };
        let copy = Copy {
            span,
            text: self.text(own),
            hz: median(keyed.iter().map(|&at| self.pitch(at))),
            wpm: DOT_AT_ONE_WPM / (median(keyed.iter().map(|&at| dot(at))) * self.passage.step),
            quality: 20.0 * f64::from(self.contrast.min(MOST_CONTRAST)).log10(),
        };
        Some(copy).filter(|copy| copy.text.chars().any(|letter| !matches!(letter, LOST | ' ')))
    }

    /// A poor first or last letter still belongs to its word, and a plain word beside it to the text.
    fn in_whole_words(&self, mut own: Range<usize>) -> Range<usize> {
        let is_joined = |at: usize, outer: usize| {
            self.space(at) < (LETTER_SPACE * WORD_SPACE).sqrt() || self.scores[outer] > -TIMING.0 / 2.0
        };
        let is_plain = |at: usize| f64::from(self.elements[at].evidence) > DOUBT.1;
        while own.start > 0
            && (!self.elements[own.start].opens_letter
                || is_joined(own.start, own.start - 1) && is_plain(own.start - 1))
        {
            own.start -= 1;
        }
        while own.end < self.elements.len()
            && (!self.elements[own.end].opens_letter || is_joined(own.end, own.end) && is_plain(own.end))
        {
            own.end += 1;
        }
        own
    }

    fn text(&self, own: Range<usize>) -> String {
        let starts: Vec<usize> = own.clone().filter(|&at| self.elements[at].opens_letter).chain([own.end]).collect();
        let spaces: Vec<f64> = starts[1..starts.len() - 1].iter().map(|&at| self.space(at)).collect();
        let (word_from, mut text) = (word_split(&spaces, 0.0), String::new());
        for letter in starts.windows(2).map(|pair| pair[0]..pair[1]) {
            let elements = &self.elements[letter.clone()];
            if self.space(letter.start) > word_from || elements[0].kind == Kind::Carrier {
                text.push(' ');
            }
            let marks: String = elements.iter().map(|own| if own.kind == Kind::Dash { '-' } else { '.' }).collect();
            let score = self.scores[letter.clone()].iter().sum::<f64>() / letter.len() as f64;
            match morse::character(&marks) {
                _ if elements[0].kind == Kind::Carrier => text.push(' '),
                Some(name) if score > POOR_LETTER => text.push_str(name),
                None if self.contrast > CLEAN.0 && score > TIMING.0 && letter.len() <= LONGEST_CHARACTER => {
                    text += &morse::decode(&[vec![marks]])
                }
                _ => text.push(LOST),
            }
        }
        text.split_whitespace().collect::<Vec<_>>().join(" ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::stats::phasor;
    use crate::analysis::testing::{gate, morse_marks};

    /// At 20 wpm, from 0.2 s on, and 5 Hz over the 800 that it is mixed down from.
    fn passage(text: &str) -> Passage {
        let (marks, mut passage) = (morse_marks(text), Passage::new(0.0, 0.008));
        for at in 0..6 * super::super::BLOCK {
            let time = at as f64 * passage.step;
            let key: f64 = marks.iter().map(|&(from, to)| gate((time - 0.2) / 0.06, from, to)).sum();
            passage.cells.push(Cell {
                tone: phasor(5.0 * time) * (key as f32 + 0.001),
                hz: 800.0,
                noise: 1e-6,
                rest: 0.0,
            });
            if passage.cells.len().is_multiple_of(super::super::BLOCK) {
                passage.note_block(false);
            }
        }
        passage
    }

    #[test]
    fn a_passage_gives_its_text_pitch_and_speed() {
        let copy = passage("CQ DE KPH").copy(None).unwrap();
        assert_eq!(copy.text, "CQ DE KPH");
        assert!((copy.hz - 805.0).abs() < 0.1 && (copy.wpm - 20.0).abs() < 0.5, "{copy:?}");
    }

    #[test]
    fn even_pulses_are_no_text() {
        assert!(passage("TTTTTTTTTTTTT").copy(None).is_none());
    }
}
