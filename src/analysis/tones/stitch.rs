//! Joins the pieces of sounds across stretches, and gives each sound once it is whole.

use super::{excursion, partials};
use crate::analysis::sound::SAME_PITCH;
use crate::analysis::{Boundary, Edge, Pitch, Sound};

/// Hum and its first harmonics, up to this many hertz, are needed to time other tones, but are never a signal.
pub const LOWEST_TONE: f64 = 190.0;
/// Sounds are kept this many seconds after they end, for their by-products.
const MEMORY: f64 = 0.5;
/// Two views of one sound overlap by this many seconds, and differ in level by under this factor.
const LEAST_OVERLAP: f64 = 0.015;
const SAME_LEVEL: f32 = 2.0;
/// Or by this one, from one stretch to the next.
const ACROSS_SEAM: f32 = 6.0;
/// Edges this near, in seconds, are the same edge.
const SAME_EDGE: f64 = 0.01;
/// A piece shorter than this, in seconds, says little about the pitch.
const SLIVER: f64 = 0.05;

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Waiting,
    Given,
    /// Counted as part of another sound.
    Gathered,
}

struct Piece {
    sound: Sound,
    /// The length of the piece that the mean pitch and the level came from.
    seen: f64,
    fate: Fate,
}

#[derive(Default)]
pub struct Stitcher {
    pieces: Vec<Piece>,
}

fn is_twin(old: &Sound, new: &Sound) -> bool {
    // Only across the seam of two stretches may the levels differ, as in a fade.
    let is_seam = old.end.boundary == Boundary::Open && new.start.boundary == Boundary::Open;
    let is_alike = old.level.max(new.level) < old.level.min(new.level) * if is_seam { ACROSS_SEAM } else { SAME_LEVEL };
    is_alike
        && !old.is_residue
        && !new.is_residue
        && old.pitch.distance(&new.pitch) < SAME_PITCH
        && old.overlap(new) > (old.seconds().min(new.seconds()) / 2.0).min(LEAST_OVERLAP)
}

impl Stitcher {
    pub fn add(&mut self, sounds: Vec<Sound>) {
        for sound in sounds {
            let mut new = Piece { sound, seen: sound.seconds(), fate: Fate::Waiting };
            // What has been settled can take in another view of itself, but nothing new.
            let may_join = |piece: &Piece| piece.fate == Fate::Waiting || sound.to() < piece.sound.to() + SLIVER;
            for old in self.pieces.extract_if(.., |piece| may_join(piece) && is_twin(&piece.sound, &sound)) {
                new = joined(old, new);
            }
            self.pieces.push(new);
        }
    }

    /// Gives the sounds that ended before `time`, which no later stretch can change.
    pub fn release(&mut self, time: f64, out: &mut Vec<Sound>) {
        for i in 0..self.pieces.len() {
            let Piece { mut sound, fate, .. } = self.pieces[i];
            if fate != Fate::Waiting || sound.to() >= time {
                continue;
            }
            let holds_it = |other: &Piece| other.fate != Fate::Gathered && partials::is_part_of(&sound, &other.sound);
            if self.pieces.iter().any(holds_it) {
                self.pieces[i].fate = Fate::Gathered;
                continue;
            }
            self.pieces[i].fate = Fate::Given;
            for edge in [&mut sound.start, &mut sound.end].into_iter().filter(|edge| edge.boundary == Boundary::Open) {
                edge.boundary = Boundary::Faded;
            }
            if sound.hz() > LOWEST_TONE {
                out.push(partials::to_fundamental(sound, self.pieces.iter().map(|piece| &piece.sound)));
            }
        }
        self.pieces.retain(|piece| piece.fate == Fate::Waiting || piece.sound.to() > time - MEMORY);
    }

    /// The sounds that still go on, or are not yet given, as far as they have come.
    pub fn unfinished(&self) -> impl Iterator<Item = &Sound> {
        let waiting = self.pieces.iter().filter(|piece| piece.fate == Fate::Waiting);
        waiting.map(|piece| &piece.sound).filter(|sound| sound.hz() > LOWEST_TONE)
    }
}

fn joined(old: Piece, new: Piece) -> Piece {
    let (a, b) = (old.sound, new.sound);
    // Where both pieces reach the same edge, the one that timed it is right.
    let outer = |outer: Edge, inner: Edge| {
        let is_same = (outer.at.value - inner.at.value).abs() < SAME_EDGE;
        let is_better =
            inner.boundary != Boundary::Open && (outer.boundary == Boundary::Open || inner.at.sigma < outer.at.sigma);
        if is_same && is_better { inner } else { outer }
    };
    let longer = if old.seen >= new.seen { a } else { b };
    let (first, last) = (if a.from() <= b.from() { a } else { b }, if a.to() >= b.to() { a } else { b });
    let is_sliver = old.seen.min(new.seen) < SLIVER;
    let ends = [first.pitch.ends[0], last.pitch.ends[1]];
    let sound = Sound {
        start: if a.from() <= b.from() { outer(a.start, b.start) } else { outer(b.start, a.start) },
        end: if a.to() >= b.to() { outer(a.end, b.end) } else { outer(b.end, a.end) },
        pitch: if is_sliver {
            longer.pitch
        } else {
            Pitch { extremes: excursion::of_both(&a, &b), ends, ..longer.pitch }
        },
        snr: if is_sliver { longer.snr } else { a.snr.min(b.snr) },
        masked: a.masked.max(b.masked),
        misfit: a.misfit.max(b.misfit),
        bounce: a.bounce.max(b.bounce),
        meeting: a.meeting.or(b.meeting),
        gap_sigma: last.gap_sigma,
        echo: a.echo.or(b.echo),
        lead_in: first.lead_in,
        ..longer
    };
    let fate = if old.fate == Fate::Waiting { new.fate } else { old.fate };
    Piece { sound, seen: old.seen.max(new.seen), fate }
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    #[test]
    fn a_dash_that_warms_up_through_many_stretches_is_one_sound_with_its_whole_range() {
        let dash = oscillator(12.0, |time| (800.0 - 40.0 * (-(time - 1.0) / 2.0).exp(), gate(time, 1.0, 11.0)));
        let sound = only_sound(&noisy(dash, 35.0));
        let [lowest, highest] = sound.pitch.range();
        assert!((sound.seconds() - 10.0).abs() < 0.001, "{sound:?}");
        assert!((lowest - 760.0).abs() < 1.0 && (highest - 799.73).abs() < 0.2, "{sound:?}");
    }
}
