//! Finds the phasing sequence of a DSC call, in either polarity, with no bit clock.

use std::ops::Range;
use std::sync::LazyLock;

use super::correlator::{Correlator, Modem};
use super::glance;
use super::matched::{self, GROUP, MatchedFilter, Taps};
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::kernels::greatest;
use crate::code::dsc::{self, BITS, PHASING_SLOTS};
use crate::order::descending;
use crate::simd::greater;

/// Places that are tried in one bit, and bits that a baud rate which is off may reach beyond the phasing.
const STEPS: usize = 4;
const SPARE: usize = 2;
/// A glance tries this many places in a bit, and so may see only this share of a correlation.
const GLANCE: (usize, f32) = (2, 0.72);
/// Matches this many bits apart are the same one, and up to this many apart they are of the same call.
const SAME_MATCH: f64 = 3.0;
const SAME_PHASING: f64 = 130.0;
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
        self.modem.baud == other.modem.baud && (self.time - other.time).abs() < SAME_PHASING * self.period
    }
}

/// The bit at a place counted from the start of the phasing, where the phasing has one.
pub fn phasing_bit(place: usize) -> Option<bool> {
    dsc::phasing(place / BITS).map(|symbol| dsc::word(symbol) >> (place % BITS) & 1 == 1)
}

/// The phasing from one bit on, at each baud rate that is tried.
struct Pattern {
    first_bit: usize,
    steps: usize,
    /// The correlation that is a match, and the spread under which there is none.
    least: f32,
    least_spread: f32,
    rates: Vec<Taps>,
    filter: MatchedFilter,
}

static PATTERNS: LazyLock<[Pattern; 2]> = LazyLock::new(|| Pattern::both(STEPS, 1.0));
static AT_A_GLANCE: LazyLock<[Pattern; 2]> = LazyLock::new(|| Pattern::both(GLANCE.0, GLANCE.1));

impl Pattern {
    /// For this many `steps` in a bit, and this `share` of the usual correlation and spread.
    fn both(steps: usize, share: f32) -> [Self; 2] {
        [Self::new(0, WHOLE, &BAUD_ERRORS, steps, share), Self::new(ANCHOR, LATE, &BAUD_ERRORS[..1], steps, share)]
    }

    fn new(first_bit: usize, least: f32, baud_errors: &[f64], steps: usize, share: f32) -> Self {
        let bits: Vec<(usize, f32)> =
            (first_bit..LENGTH).filter_map(|bit| Some((bit, f32::from(u8::from(phasing_bit(bit)?))))).collect();
        let mean = bits.iter().map(|bit| bit.1).sum::<f32>() / bits.len() as f32;
        let norm = bits.len() as f32 * (mean * (1.0 - mean)).sqrt();
        let taps = |error: &f64| {
            let from_anchor = |bit: usize| (bit as f64 - ANCHOR as f64) * steps as f64 * (1.0 + error);
            let offset = |bit: usize| (((SPARE + ANCHOR) * steps) as f64 + from_anchor(bit)).round() as usize;
            bits.iter().map(|&(bit, value)| (offset(bit), (value - mean) / norm)).collect()
        };
        let rates: Vec<Taps> = baud_errors.iter().map(taps).collect();
        let (least, least_spread) = (share * least, share * LEAST_SPREAD);
        Self { first_bit, steps, least, least_spread, filter: MatchedFilter::new(&rates), rates }
    }

    /// The rate, the place and the correlation of each match at the first `count` places, and the contrast's spread there.
    fn matches(&self, contrast: &[f32], moments: &[[f32; 2]], count: usize) -> Vec<(usize, usize, f32, f32)> {
        let window = (SPARE + self.first_bit) * self.steps..(SPARE + LENGTH) * self.steps;
        let deviations = matched::deviations(moments, window, count);
        if MID_BIT_SPREAD * greatest(&deviations) < self.least_spread {
            return Vec::new();
        }
        let bars: Vec<f32> =
            deviations.iter().map(|own| self.least * greater(MID_BIT_SPREAD * own, LEAST_SPREAD)).collect();
        let mut found = self.filter.over(contrast, &bars);
        found.retain(|&(rate, place, score)| self.agrees(&self.rates[rate], &contrast[place..], score));
        found.into_iter().map(|(rate, place, score)| (rate, place, score, MID_BIT_SPREAD * deviations[place])).collect()
    }

    /// A click or the edge of a tone can outweigh all else; phasing agrees in most of its bits.
    fn agrees(&self, taps: &Taps, contrast: &[f32], score: f32) -> bool {
        let middle = taps.iter().map(|&(offset, _)| contrast[offset]).sum::<f32>() / taps.len() as f32;
        let agreeing = taps.iter().filter(|&&(offset, weight)| (contrast[offset] - middle) * weight * score > 0.0);
        agreeing.count() as f32 >= (0.5 + AGREEMENT * self.least) * taps.len() as f32
    }
}

/// The places that are tried in a stretch, and the contrast that this takes: when it starts and how long it is.
struct Grid {
    places: usize,
    from: f64,
    length: usize,
}

impl Grid {
    fn new(stretch: &Range<f64>, baud: f64, steps: usize) -> Self {
        let places = ((stretch.end - stretch.start) * baud * steps as f64) as usize + 1;
        let length = places.next_multiple_of(GROUP) + GROUP + (LENGTH + 2 * SPARE) * steps;
        Self { places, from: stretch.start - SPARE as f64 / baud, length }
    }
}

/// Whether a [`search`] is worth its cost. Most noise does not get past this glance.
pub fn may_hold_phasing(buffer: &SampleBuffer, modem: Modem, stretch: &Range<f64>) -> bool {
    let grid = Grid::new(stretch, modem.baud, GLANCE.0);
    let contrast = glance::contrast(buffer, modem, grid.from, grid.length, GLANCE.0);
    let moments = matched::running_moments(&contrast);
    AT_A_GLANCE.iter().any(|pattern| !pattern.matches(&contrast, &moments, grid.places).is_empty())
}

/// Candidates whose phasing starts within `stretch`.
pub fn search(correlator: &Correlator, stretch: Range<f64>) -> Vec<Candidate> {
    let (modem, grid) = (correlator.modem, Grid::new(&stretch, correlator.modem.baud, STEPS));
    let contrast = correlator.contrast(grid.from, grid.length, STEPS);
    let (moments, mut found) = (matched::running_moments(&contrast), Vec::new());
    for pattern in PATTERNS.iter() {
        let weight = (pattern.rates[0].len() as f32 / PATTERNS[0].rates[0].len() as f32).sqrt();
        for (rate, place, score, spread) in pattern.matches(&contrast, &moments, grid.places) {
            found.push(Candidate {
                time: stretch.start + (place as f64 / STEPS as f64 + ANCHOR as f64) / modem.baud,
                period: (1.0 + BAUD_ERRORS[rate]) / modem.baud,
                modem: if score > 0.0 { modem } else { modem.inverted() },
                score: score.abs() / spread * weight,
                is_late: pattern.first_bit > 0,
            });
        }
    }
    found.sort_by_cached_key(|own| descending(own.score));
    let mut peaks: Vec<Candidate> = Vec::new();
    for candidate in found {
        if peaks.iter().all(|peak| (peak.time - candidate.time).abs() > SAME_MATCH * peak.period) {
            peaks.push(candidate);
        }
    }
    peaks
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::*;

    const VHF: Modem = Modem { hz: [2100.0, 1300.0], baud: 1200.0 };

    /// For each half second, in which a phasing starts or only noise sounds: whether the glance and the search find one.
    fn trials(snr: f64, is_sent: bool) -> Vec<(bool, bool)> {
        let bits = Vec::from_iter((0..LENGTH).map(|bit| phasing_bit(bit).unwrap_or(bit % 3 == 0)));
        let mut samples = vec![0.0; 600 * 4000];
        for (number, part) in samples.chunks_mut(4000).enumerate().filter(|_| is_sent) {
            let baud = VHF.baud * (1.0 + 0.004 * ((number % 5) as f64 - 2.0));
            let call = shift_keyed(&bits, VHF.hz, baud, 0.0);
            part[1000 + number..][..call.len()].copy_from_slice(&call);
        }
        let buffer = recording(&noisy(samples, snr));
        let trial = |number: i32| {
            let stretch = 0.5 * f64::from(number) + 0.05..0.5 * f64::from(number) + 0.25;
            let correlator = Correlator::new(&buffer, stretch.start - 0.05, stretch.end + 0.2, VHF);
            (may_hold_phasing(&buffer, VHF, &stretch), !search(&correlator, stretch).is_empty())
        };
        (0..599).map(trial).collect()
    }

    #[test]
    fn a_glance_loses_phasing_only_where_the_search_does_too() {
        // Half of all calls can be read at -1 dB, and none at -4 dB.
        for (snr, due, most_lost) in [(10.0, 599..600, 0), (-1.0, 590..600, 0), (-4.0, 50..550, 5)] {
            let all = trials(snr, true);
            let found = all.iter().filter(|(_, is_found)| *is_found).count();
            let lost = all.iter().filter(|(is_glimpsed, is_found)| *is_found && !is_glimpsed).count();
            assert!(due.contains(&found) && lost <= most_lost, "at {snr} dB, {lost} of {found} are lost");
        }
    }

    #[test]
    fn noise_seldom_gets_past_a_glance_and_never_past_the_search() {
        let all = trials(10.0, false);
        let passed = all.iter().filter(|own| own.0).count();
        assert!(passed < 30 && all.iter().all(|own| !own.1), "{passed} of {}", all.len());
    }
}
