//! Joins the pieces of elements across stretches, and drops what is only a by-product of another tone.

use crate::analysis::sound::{Boundary, Edge, Estimate, Sound};

const SAME_TONE: f64 = 30.0;
/// An element this soon after a far stronger one on its frequency is that one's echo.
const ECHO_DELAY: f64 = 0.2;
const ECHO_LEVEL: f32 = 0.45;
/// Hum and its first harmonics are needed to time other tones, but are never a signal.
const LOWEST_TONE: f64 = 190.0;
/// Elements are kept this long after they end, for those that they may overshadow.
const MEMORY: f64 = 0.5;

struct Piece {
    element: Sound,
    /// The length of the piece that the pitch and level came from.
    seen: f64,
    is_given: bool,
}

#[derive(Default)]
pub struct Stitcher {
    pieces: Vec<Piece>,
}

fn is_same_tone(a: &Sound, b: &Sound) -> bool {
    (a.hz.value - b.hz.value).abs() < SAME_TONE + a.hz.slack.max(b.hz.slack).min(SAME_TONE)
}

impl Stitcher {
    pub fn add(&mut self, elements: Vec<Sound>) {
        for element in elements {
            let mut new = Piece { element, seen: element.seconds(), is_given: false };
            let is_twin = |piece: &mut Piece| {
                let old = &piece.element;
                // Only across the seam of two stretches may the levels differ, as in a fade.
                let is_seam = old.end.boundary == Boundary::Open && element.start.boundary == Boundary::Open;
                let is_alike = is_seam || old.level.max(element.level) < 2.0 * old.level.min(element.level);
                is_alike
                    && is_same_tone(old, &element)
                    && old.overlap(&element) > (0.5 * old.seconds().min(element.seconds())).min(0.015)
            };
            for old in self.pieces.extract_if(.., is_twin) {
                new = joined(old, new);
            }
            self.pieces.push(new);
        }
    }

    /// Gives the elements that ended before `time`, which no later stretch can change.
    pub fn release(&mut self, time: f64, out: &mut Vec<Sound>) {
        for i in 0..self.pieces.len() {
            let Piece { mut element, is_given, .. } = self.pieces[i];
            if is_given || element.to() >= time {
                continue;
            }
            self.pieces[i].is_given = true;
            for edge in
                [&mut element.start, &mut element.end].into_iter().filter(|edge| edge.boundary == Boundary::Open)
            {
                edge.boundary = Boundary::Faded;
            }
            if element.hz.value > LOWEST_TONE && !self.pieces.iter().any(|other| overshadows(&other.element, &element))
            {
                out.push(element);
            }
        }
        self.pieces.retain(|piece| !piece.is_given || piece.element.to() > time - MEMORY);
    }

    /// When the elements that still sound, or are not yet given, began.
    pub fn unfinished(&self) -> impl Iterator<Item = f64> {
        let waiting = self.pieces.iter().filter(|piece| !piece.is_given && piece.element.hz.value > LOWEST_TONE);
        waiting.map(|piece| piece.element.from())
    }
}

fn overshadows(strong: &Sound, weak: &Sound) -> bool {
    if is_same_tone(strong, weak) {
        let after = weak.from() - strong.to();
        let is_echo = (-0.02..ECHO_DELAY).contains(&after) && weak.seconds() < strong.seconds() + 0.03;
        return (is_echo && weak.level < ECHO_LEVEL * strong.level)
            || (strong.overlap(weak) > 0.01 && weak.level < 0.5 * strong.level);
    }
    let is_covered = strong.overlap(weak) > 0.7 * weak.seconds();
    // A harmonic starts and stops with its tone. A carrier that merely goes on beside a signal hides nothing.
    let is_harmonic = weak.level < strong.level && strong.seconds() < 1.3 * weak.seconds() + 0.05;
    let is_spur = weak.level < 0.1 * strong.level && !strong.has(Boundary::Open) && !strong.has(Boundary::Cut);
    is_covered && (is_harmonic || is_spur)
}

fn joined(old: Piece, new: Piece) -> Piece {
    let (a, b) = (old.element, new.element);
    // Where both pieces reach the same edge, the one that timed it is right.
    let outer = |outer: Edge, inner: Edge| {
        let is_same = (outer.at.value - inner.at.value).abs() < 0.01;
        let is_better =
            inner.boundary != Boundary::Open && (outer.boundary == Boundary::Open || inner.at.sigma < outer.at.sigma);
        if is_same && is_better { inner } else { outer }
    };
    let longer = if old.seen >= new.seen { a } else { b };
    let drift = a.hz.minus(b.hz);
    let slack = a.hz.slack.max(b.hz.slack).max(drift.value.abs() - 4.5 * drift.sigma);
    // A sliver at the end of a stretch says little about the pitch.
    let is_sliver = old.seen.min(new.seen) < 0.05;
    let element = Sound {
        start: if a.from() <= b.from() { outer(a.start, b.start) } else { outer(b.start, a.start) },
        end: if a.to() >= b.to() { outer(a.end, b.end) } else { outer(b.end, a.end) },
        hz: if is_sliver { longer.hz } else { Estimate { slack, ..longer.hz } },
        snr: if is_sliver { longer.snr } else { a.snr.min(b.snr) },
        masked: a.masked.max(b.masked),
        meeting: a.meeting.or(b.meeting),
        echo: a.echo.or(b.echo),
        ..longer
    };
    Piece { element, seen: old.seen.max(new.seen), is_given: old.is_given || new.is_given }
}
