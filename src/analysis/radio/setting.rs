//! How a receiver is set for one station. Frequencies are in hertz from the capture's centre.

use std::ops::Range;

use crate::analysis::HIGHEST_TONE;

/// A narrow signal claims this many hertz to either side: room for its keying and its drift.
pub const ROOM: f64 = 230.0;
/// Where a receiver puts the middle of a narrow-shift signal in its audio.
pub const SHIFT_CENTRE: f64 = 1700.0;
/// A sideband is passed up to here, for the harmonics of its tones; and from this far beyond the carrier, to see that
/// against the noise.
const WIDEST_AUDIO: f64 = 7500.0;
const PAST_THE_CARRIER: f64 = 700.0;
/// Two sidebands are passed this much wider than they were seen to reach, up to this many hertz.
const WIDER: (f64, f64) = (1.3, 20_000.0);
/// In hertz: one line claims twice its room, so what is under this wide has no second one.
const LONE: f64 = 3.0 * ROOM;
/// Hertz between two centres that one receiver serves; and the same for phase modulation, whose centre is only a mean.
const SAME_CENTRE: f64 = ROOM / 2.0;
const SAME_PHASE_CENTRE: f64 = 4.0 * ROOM;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mode {
    /// A lone line, heard as a beat note.
    Carrier,
    FrequencyShift,
    /// One sideband, with or without its carrier.
    Upper,
    Lower,
    DoubleSideband,
    Phase,
}

#[derive(Clone, Debug)]
pub struct Setting {
    pub mode: Mode,
    /// What becomes 0 Hz of the audio.
    pub dial: f64,
    /// What the signal was seen to occupy.
    pub lines: Range<f64>,
    /// Nothing showed where a sideband's carrier belongs, so the pitch of its tones is arbitrary.
    pub is_guess: bool,
    /// A carrier was seen beside its sidebands.
    pub has_carrier: bool,
}

pub fn around(hz: f64, reach: f64) -> Range<f64> {
    hz - reach..hz + reach
}

pub fn overlap(a: &Range<f64>, b: &Range<f64>) -> bool {
    a.start < b.end && b.start < a.end
}

/// Hertz from a range; none within it.
pub fn distance(range: &Range<f64>, hz: f64) -> f64 {
    (range.start - hz).max(hz - range.end).max(0.0)
}

impl Setting {
    pub fn new(mode: Mode, dial: f64, lines: Range<f64>) -> Self {
        Self { mode, dial, lines, is_guess: false, has_carrier: matches!(mode, Mode::DoubleSideband | Mode::Phase) }
    }

    /// The direction in which the audio's pitch rises.
    pub fn sense(&self) -> f64 {
        if self.mode == Mode::Lower { -1.0 } else { 1.0 }
    }

    pub fn is_sideband(&self) -> bool {
        matches!(self.mode, Mode::Upper | Mode::Lower)
    }

    /// The carrier, or for a shifted signal the middle of its tones.
    pub fn centre(&self) -> f64 {
        match self.mode {
            Mode::Carrier | Mode::FrequencyShift => f64::midpoint(self.lines.start, self.lines.end),
            _ => self.dial,
        }
    }

    fn audio(&self, from: f64, to: f64) -> Range<f64> {
        let [a, b] = [from, to].map(|pitch| self.dial + self.sense() * pitch);
        a.min(b)..a.max(b)
    }

    pub fn is_two_sided(&self) -> bool {
        matches!(self.mode, Mode::DoubleSideband | Mode::Phase)
    }

    /// One line, and no more.
    pub fn is_lone(&self) -> bool {
        self.mode != Mode::FrequencyShift && self.lines.end - self.lines.start < LONE
    }

    pub fn passband(&self) -> Range<f64> {
        match self.mode {
            Mode::Carrier => self.audio(ROOM, HIGHEST_TONE + ROOM),
            Mode::FrequencyShift => self.audio(-PAST_THE_CARRIER, HIGHEST_TONE + ROOM),
            Mode::Upper | Mode::Lower => self.audio(-PAST_THE_CARRIER, WIDEST_AUDIO),
            Mode::DoubleSideband | Mode::Phase => {
                around(self.dial, (WIDER.0 * (self.lines.end - self.dial)).clamp(WIDEST_AUDIO, WIDER.1))
            }
        }
    }

    /// Whether the same receiver would serve.
    pub fn serves(&self, other: &Self) -> bool {
        let leeway = if self.mode == Mode::Phase { SAME_PHASE_CENTRE } else { SAME_CENTRE };
        self.mode == other.mode && (self.centre() - other.centre()).abs() < leeway
    }
}
