//! Finds the phasing sequence of a DSC call, in either polarity, with no bit clock.

use std::ops::Range;
use std::sync::LazyLock;

use super::correlator::{Correlator, Modem};
use super::matched::{self, GROUP, MatchedFilter, Taps};
use crate::code::dsc::{self, BITS, PHASING_SLOTS};
use crate::order::descending;

/// Places that are tried in one bit, and that a baud rate which is off may reach beyond the phasing.
const STEPS: usize = 4;
const SPARE: usize = 2 * STEPS;
/// In bits.
const LENGTH: usize = PHASING_SLOTS * BITS;
/// The bit, counted from the start of the phasing, on which the trial baud rates agree.
pub const ANCHOR: usize = 90;
const BAUD_ERRORS: [f64; 3] = [0.0, -0.0075, 0.0075];
/// Keying swings the contrast at least this much; a steady tone only ripples it.
const LEAST_SPREAD: f32 = 0.15;
/// Correlations that noise does not reach: of the whole phasing, and of its last five characters.
const WHOLE: f32 = 0.42;
const LATE: f32 = 0.8;
/// Over half of the bits agree, by this share of that correlation.
const AGREEMENT: f32 = 0.45;
/// The contrast is this much wider in the middle of a bit, where the taps are, than on average.
const MID_BIT_SPREAD: f32 = 1.15;

#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    /// When bit [`ANCHOR`] starts.
    pub time: f64,
    pub period: f64,
    pub modem: Modem,
    pub score: f32,
    /// Only the end of the phasing matched, as when a recording starts in it.
    pub is_late: bool,
}

impl Candidate {
    pub fn is_beside(&self, other: &Self) -> bool {
        self.modem.baud == other.modem.baud && (self.time - other.time).abs() < 130.0 * self.period
    }
}

/// The bit at a place counted from the start of the phasing, where the phasing has one.
pub fn phasing_bit(place: usize) -> Option<bool> {
    dsc::phasing(place / BITS).map(|symbol| dsc::word(symbol) >> (place % BITS) & 1 == 1)
}

/// The phasing from one bit on, at each baud rate that is tried.
struct Pattern {
    first_bit: usize,
    least: f32,
    rates: Vec<Taps>,
    filter: MatchedFilter,
}

static PATTERNS: LazyLock<[Pattern; 2]> =
    LazyLock::new(|| [Pattern::new(0, WHOLE, &BAUD_ERRORS), Pattern::new(ANCHOR, LATE, &BAUD_ERRORS[..1])]);

impl Pattern {
    fn new(first_bit: usize, least: f32, baud_errors: &[f64]) -> Self {
        let bits: Vec<(usize, f32)> =
            (first_bit..LENGTH).filter_map(|bit| Some((bit, f32::from(u8::from(phasing_bit(bit)?))))).collect();
        let share = bits.iter().map(|bit| bit.1).sum::<f32>() / bits.len() as f32;
        let norm = bits.len() as f32 * (share * (1.0 - share)).sqrt();
        let taps = |error: &f64| {
            let from_anchor = |bit: usize| (bit as f64 - ANCHOR as f64) * STEPS as f64 * (1.0 + error);
            let offset = |bit: usize| ((SPARE + ANCHOR * STEPS) as f64 + from_anchor(bit)).round() as usize;
            bits.iter().map(|&(bit, value)| (offset(bit), (value - share) / norm)).collect()
        };
        let rates: Vec<Taps> = baud_errors.iter().map(taps).collect();
        Self { first_bit, least, filter: MatchedFilter::new(&rates), rates }
    }

    /// A click or the edge of a tone can outweigh all else; phasing agrees in most of its bits.
    fn agrees(&self, taps: &Taps, contrast: &[f32], score: f32) -> bool {
        let middle = taps.iter().map(|&(offset, _)| contrast[offset]).sum::<f32>() / taps.len() as f32;
        let agreeing = taps.iter().filter(|&&(offset, weight)| (contrast[offset] - middle) * weight * score > 0.0);
        agreeing.count() as f32 >= (0.5 + AGREEMENT * self.least) * taps.len() as f32
    }
}

/// Candidates whose phasing starts within `stretch`.
pub fn search(correlator: &Correlator, stretch: Range<f64>) -> Vec<Candidate> {
    let step = 1.0 / (correlator.modem.baud * STEPS as f64);
    let count = ((stretch.end - stretch.start) / step) as usize + 1;
    let (from, padded) = (stretch.start - SPARE as f64 * step, count.next_multiple_of(GROUP) + GROUP);
    let contrast = correlator.contrast(from, padded + LENGTH * STEPS + 2 * SPARE, STEPS);
    let (moments, mut found) = (matched::running_moments(&contrast), Vec::new());
    for pattern in PATTERNS.iter() {
        let window = SPARE + pattern.first_bit * STEPS..SPARE + LENGTH * STEPS;
        let mut spreads = matched::deviations(&moments, window, count);
        spreads.iter_mut().for_each(|spread| *spread *= MID_BIT_SPREAD);
        if spreads.iter().all(|&spread| spread < LEAST_SPREAD) {
            continue;
        }
        let bars: Vec<f32> = spreads.iter().map(|spread| pattern.least * spread.max(LEAST_SPREAD)).collect();
        for (rate, place, score) in pattern.filter.over(&contrast, &bars) {
            let taps = &pattern.rates[rate];
            found.extend(pattern.agrees(taps, &contrast[place..], score).then(|| Candidate {
                time: from + (place + SPARE + ANCHOR * STEPS) as f64 * step,
                period: (1.0 + BAUD_ERRORS[rate]) / correlator.modem.baud,
                modem: if score > 0.0 { correlator.modem } else { correlator.modem.inverted() },
                score: score.abs() / spreads[place] * (taps.len() as f32 / PATTERNS[0].rates[0].len() as f32).sqrt(),
                is_late: pattern.first_bit > 0,
            }));
        }
    }
    found.sort_by_cached_key(|own| descending(own.score));
    let mut peaks: Vec<Candidate> = Vec::new();
    for candidate in found {
        if peaks.iter().all(|peak| (peak.time - candidate.time).abs() > 3.0 * peak.period) {
            peaks.push(candidate);
        }
    }
    peaks
}
