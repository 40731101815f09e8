//! Finds the phasing sequence of a DSC call, in either polarity, with no bit clock.

use std::ops::Range;

use super::correlator::{Correlator, Modem};
use crate::code::dsc::{self, BITS, PHASING_SLOTS};
use crate::simd::vectorised;

const STEPS: usize = 4;
/// The bit, counted from the start of the phasing, on which the trial baud rates agree.
pub const ANCHOR: usize = 90;
const BAUD_ERRORS: [f64; 3] = [0.0, -0.0075, 0.0075];
/// Keying swings the contrast at least this much; a steady tone only ripples it.
const LEAST_SPREAD: f32 = 0.15;
/// Correlations that noise does not reach: of the whole phasing, and of its last five characters.
const WHOLE: f32 = 0.42;
const LATE: f32 = 0.8;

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

vectorised! {
    fn correlate(contrast: &[f32], taps: &[(usize, f32)], out: &mut [f32]) {
        for (number, out) in out.as_chunks_mut::<64>().0.iter_mut().enumerate() {
            let mut sums = [0.0; 64];
            for &(offset, weight) in taps {
                let near = &contrast[number * 64 + offset..][..64];
                for i in 0..64 {
 sums[i] += weight * near[i];
 }
            }
            *out = sums;
        }
    }
}

/// Candidates whose phasing starts within `stretch`.
pub fn search(correlator: &Correlator, stretch: Range<f64>) -> Vec<Candidate> {
    const LENGTH: usize = PHASING_SLOTS * BITS;
    const SPARE: usize = 2 * STEPS;
    let step = 1.0 / (correlator.modem.baud * STEPS as f64);
    let count = ((stretch.end - stretch.start) / step) as usize + 1;
    let (from, padded) = (stretch.start - SPARE as f64 * step, count.next_multiple_of(64));
    let contrast = correlator.contrast(from, padded + LENGTH * STEPS + 2 * SPARE, STEPS);
    let mut running = vec![(0.0, 0.0)];
    running.extend(contrast.iter().scan((0.0, 0.0), |sums, &c| {
        Some((sums.0 + f64::from(c), sums.1 + f64::from(c * c))).inspect(|next| *sums = *next)
    }));

    let (mut found, mut scores) = (Vec::new(), vec![0.0; padded]);
    for (first_bit, least, errors) in [(0, WHOLE, &BAUD_ERRORS[..]), (ANCHOR, LATE, &BAUD_ERRORS[..1])] {
        let bits: Vec<(usize, f32)> =
            (first_bit..LENGTH).filter_map(|bit| Some((bit, f32::from(u8::from(phasing_bit(bit)?))))).collect();
        let share = bits.iter().map(|bit| bit.1).sum::<f32>() / bits.len() as f32;
        let norm = bits.len() as f32 * (share * (1.0 - share)).sqrt();
        let spread: Vec<f32> = (0..count)
            .map(|i| {
                let ((sum, squares), n) = (running[i + SPARE + LENGTH * STEPS], ((LENGTH - first_bit) * STEPS) as f64);
                let before = running[i + SPARE + first_bit * STEPS];
                // The contrast is wider in the middle of a bit, where the taps are, than on average.
                1.15 * (((squares - before.1) / n - ((sum - before.0) / n).powi(2)).max(1e-4) as f32).sqrt()
            })
            .collect();
        if spread.iter().all(|&spread| spread < LEAST_SPREAD) {
            continue;
        }
        for &error in errors {
            let offset = |bit: usize| {
                ((SPARE + ANCHOR * STEPS) as f64 + (bit as f64 - ANCHOR as f64) * STEPS as f64 * (1.0 + error)).round()
            };
            let taps: Vec<(usize, f32)> =
                bits.iter().map(|&(bit, value)| (offset(bit) as usize, (value - share) / norm)).collect();
            correlate(&contrast, &taps, &mut scores);
            for (i, (score, spread)) in scores
                .iter()
                .zip(&spread)
                .enumerate()
                .filter(|(_, (score, spread))| score.abs() > least * spread.max(LEAST_SPREAD))
            {
                // A click or the edge of a tone can outweigh all else; phasing agrees in most of its bits.
                let middle = taps.iter().map(|&(offset, _)| contrast[i + offset]).sum::<f32>() / taps.len() as f32;
                let agreeing = taps
                    .iter()
                    .filter(|&&(offset, weight)| (contrast[i + offset] - middle) * weight * score > 0.0)
                    .count();
                if (agreeing as f32) < (0.5 + 0.45 * least) * taps.len() as f32 {
                    continue;
                }
                found.push(Candidate {
                    time: from + (i + SPARE + ANCHOR * STEPS) as f64 * step,
                    period: (1.0 + error) / correlator.modem.baud,
                    modem: if *score > 0.0 { correlator.modem } else { correlator.modem.inverted() },
                    score: score.abs() / spread * (bits.len() as f32 / 140.0).sqrt(),
                    is_late: first_bit > 0,
                });
            }
        }
    }
    found.sort_by(|a, b| b.score.total_cmp(&a.score));
    let mut peaks: Vec<Candidate> = Vec::new();
    for candidate in found {
        if peaks.iter().all(|peak| (peak.time - candidate.time).abs() > 3.0 * peak.period) {
            peaks.push(candidate);
        }
    }
    peaks
}
