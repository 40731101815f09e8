//! Tones of any pitch, however they waver: from spectral peaks to sounds with exact edges.
//!
//! The audio is worked through in stretches that overlap. In each, [`ridge`] follows a tone, [`baseband`] tunes to it,
//! [`keying`] cuts it into sounds, [`contour`] measures them and [`edge`] times their ends. [`residue`] keeps what is
//! left over, and [`faint`] what is too weak to leave a peak. [`stitch`] then joins the stretches, and [`partials`]
//! gathers harmonics to their fundamental.

mod baseband;
mod contour;
mod edge;
mod excursion;
mod faint;
mod fit;
mod keying;
mod partials;
mod residue;
mod ridge;
mod ripple;
mod stitch;
mod voicing;

use std::ops::Range;

pub use stitch::{LOWEST_TONE, Stitcher};

use super::buffer::SampleBuffer;
use super::sound::{Boundary, Sound};
use super::spectrum::{Bins, Frames};

/// An edge this near the end of a stretch, in seconds, is timed in both stretches, so that it is never in neither.
const SEAM: f64 = 0.02;
/// What the loss of half its ramp may move an edge by, in seconds.
const CUT_RAMP: f64 = 5e-4;

/// The sounds that reach into `stretch`. Edges outside it are [`Boundary::Open`]. `bins` are those of the `frames`.
pub fn find(buffer: &SampleBuffer, frames: Frames, bins: &[Bins], stretch: Range<f64>) -> Vec<Sound> {
    let owned = stretch.start - SEAM..stretch.end + SEAM;
    let mut rough = Vec::new();
    for ridge in ridge::trace(frames) {
        if frames.time(ridge.last + 2) > owned.start && frames.time(ridge.first) - 2.0 * frames.step < owned.end {
            rough.extend(keying::cut(&baseband::Baseband::new(buffer, frames, &ridge)));
        }
    }
    for keying::Rough { sound, .. } in &mut rough {
        sound.is_voiced = voicing::is_voiced(sound, frames);
        for edge in [&mut sound.start, &mut sound.end] {
            if !owned.contains(&edge.at.value) {
                edge.boundary = Boundary::Open;
            }
        }
    }
    edge::time_all(buffer, frames, &mut rough);
    let mut sounds: Vec<Sound> = rough.into_iter().map(|rough| rough.sound).collect();
    let mut residue = residue::find(frames, &stretch, &sounds);
    residue.iter_mut().for_each(|sound| sound.is_voiced = voicing::is_voiced(sound, frames));
    residue.extend(faint::find(frames, bins, &stretch, &[&sounds[..], &residue].concat()));
    sounds.retain(|sound| sound.to() > owned.start && sound.from() < owned.end && sound.seconds() > 0.0);
    for edge in sounds.iter_mut().flat_map(|sound| [&mut sound.start, &mut sound.end]) {
        if edge.boundary != Boundary::Open && !buffer.inside().contains(&edge.at.value) {
            (edge.boundary, edge.at) = (Boundary::Cut, edge.at.with_slack(CUT_RAMP));
        }
    }
    sounds.append(&mut residue);
    sounds
}
