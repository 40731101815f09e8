//! Consecutive stretches of audio with all that it takes to trace them, so that another thread can.

use std::collections::VecDeque;
use std::ops::Range;

use super::buffer::SampleBuffer;
use super::periodogram::Periodogram;
use super::spectrum::{BINS, Bins, Frame, Frames};
use super::{Sound, tones};

/// How the audio is cut into frames and stretches.
#[derive(Clone, Copy)]
pub struct Framing {
    pub rate: f64,
    /// Samples from one frame to the next, which is half a frame.
    pub hop: i64,
    /// The frames in a stretch, and how many it looks beyond either end.
    pub stretch: i64,
    pub context: i64,
}

impl Framing {
    /// Of the middle of a frame.
    pub fn time(self, frame: i64) -> f64 {
        (frame * self.hop) as f64 / self.rate
    }
}

/// Consecutive spectra.
#[derive(Default)]
pub struct Spectra {
    frames: Vec<Frame>,
    /// Of the last frames. They are large, and only tracing needs them.
    bins: Vec<Bins>,
}

pub struct Segment {
    pub framing: Framing,
    pub buffer: SampleBuffer,
    pub periodogram: Periodogram,
    /// The numbers of its own frames, which are whole stretches.
    pub span: Range<i64>,
    /// Those that have been taken, from the context before the first stretch on.
    pub spectra: Spectra,
    /// Of each stretch that has been traced.
    pub sounds: VecDeque<Vec<Sound>>,
}

impl Segment {
    pub fn trace(&mut self) {
        let Framing { hop, stretch, context, .. } = self.framing;
        self.spectra.frames.reserve((self.span.end - self.span.start + 2 * context) as usize);
        for first in self.span.clone().step_by(stretch as usize) {
            let Spectra { frames, bins } = &mut self.spectra;
            let taken = bins.len();
            bins.resize((stretch + 2 * context) as usize, [0.0; BINS]);
            for (frame, bins) in (first - context..).zip(bins).skip(taken) {
                let samples = self.buffer.get((frame - 1) * hop..(frame + 1) * hop).0;
                frames.push(Frame::of(&mut self.periodogram, samples, bins));
            }
            let times = self.framing.time(first)..self.framing.time(first + stretch);
            self.sounds.push_back(tones::find(&self.buffer, self.frames_of(first), &self.spectra.bins, times));
            self.spectra.bins.drain(..stretch as usize);
        }
        self.spectra.bins.shrink_to_fit();
    }

    /// Of the stretch that starts with frame `first`, and its context.
    pub fn frames_of(&self, first: i64) -> Frames<'_> {
        let Framing { stretch, context, .. } = self.framing;
        Frames {
            all: &self.spectra.frames[(first - self.span.start) as usize..][..(stretch + 2 * context) as usize],
            first: first - context,
            step: self.framing.time(1),
            size: self.periodogram.size(),
            bin_hz: self.periodogram.bin_hz,
        }
    }

    /// The spectra that the next segment starts with.
    pub fn take_overlap(&mut self) -> Spectra {
        let frames = self.spectra.frames.split_off((self.span.end - self.span.start) as usize);
        Spectra { frames, bins: std::mem::take(&mut self.spectra.bins) }
    }
}
