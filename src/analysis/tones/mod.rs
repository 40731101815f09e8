//! Keyed tones of any frequency: from spectral peaks to elements with exact edges.
//!
//! The audio is worked through in stretches that overlap. In each, [`ridge`] finds where a tone is,
//! [`keying`] cuts it into elements, [`contour`] measures them and [`edge`] times their ends.
//! [`stitch`] then joins the stretches.

mod baseband;
mod contour;
mod edge;
mod fit;
mod keying;
mod ridge;
mod stitch;

use std::ops::Range;

pub use stitch::Stitcher;

use super::buffer::SampleBuffer;
use super::sound::{Boundary, Sound};
use super::spectrum::{Frames, Peak};

/// An edge this near the end of a stretch is timed in both stretches, so that it is never in neither.
const SEAM: f64 = 0.02;
/// What the loss of half its ramp may move an edge by, in seconds.
const CUT_RAMP: f64 = 5e-4;

/// An element before its edges are timed.
pub struct Rough {
    element: Sound,
    /// For the start and the end: how far the edge may be off, and how long its ramp seems, in seconds.
    doubt: [f64; 2],
    ramp: [f64; 2],
    /// The silence before and after it on its own frequency.
    room: [f64; 2],
}

/// The elements that reach into `stretch`. Edges outside it are [`Boundary::Open`].
pub fn find(buffer: &SampleBuffer, frames: Frames, stretch: Range<f64>) -> Vec<Sound> {
    let owned = stretch.start - SEAM..stretch.end + SEAM;
    let mut rough = Vec::new();
    for ridge in ridge::trace(frames) {
        if frames.time(ridge.last) + 2.0 * frames.step > owned.start
            && frames.time(ridge.first) - 2.0 * frames.step < owned.end
        {
            rough.extend(keying::cut(buffer, &baseband::Baseband::new(buffer, frames, &ridge)));
        }
    }
    for Rough { element, .. } in &mut rough {
        element.is_voiced = is_voiced(element, frames);
        for edge in [&mut element.start, &mut element.end] {
            if !owned.contains(&edge.at.value) {
                edge.boundary = Boundary::Open;
            }
        }
    }
    edge::time_all(buffer, frames, &mut rough);
    let mut elements: Vec<Sound> = rough.into_iter().map(|rough| rough.element).collect();
    elements.retain(|element| element.to() > owned.start && element.from() < owned.end && element.seconds() > 0.0);
    for element in &mut elements {
        for edge in [&mut element.start, &mut element.end] {
            if edge.boundary != Boundary::Open && !buffer.inside().contains(&edge.at.value) {
                (edge.boundary, edge.at) = (Boundary::Cut, edge.at.with_slack(CUT_RAMP));
            }
        }
    }
    elements
}

fn is_voiced(element: &Sound, frames: Frames) -> bool {
    let peaks_at = |time: f64| frames.all[frames.nearest(time)].peaks();
    let beside = [peaks_at(element.from() - 0.15), peaks_at(element.to() + 0.15)];
    let is_company = |peak: &&Peak| {
        let multiple = f64::from(peak.hz) / element.hz.value;
        let is_carrier = beside.iter().all(|peaks| peaks.iter().any(|other| (other.hz - peak.hz).abs() < 3.0));
        peak.amplitude > 0.08 * element.level
            && (multiple - multiple.round().max(1.0)).abs() * element.hz.value > 30.0
            && !is_carrier
    };
    let middle = peaks_at(f64::midpoint(element.from(), element.to()));
    // Aliased harmonics of a clipped tone lie anywhere, but a voice has a partial close by.
    middle.iter().filter(is_company).any(|peak| (f64::from(peak.hz) - element.hz.value).abs() < 450.0)
        && middle.iter().filter(is_company).count() >= 2
}
