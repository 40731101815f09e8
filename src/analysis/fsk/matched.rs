//! Slides a known pattern of bits along a signal, at several baud rates at once.
//!
//! Rates that are close differ only by a shift of whole parts of the pattern, so each part is correlated once for all.

use std::ops::Range;

use crate::simd::{greater, multiply_add, vectorised};

/// Places that are computed side by side, and at a time.
pub const GROUP: usize = 64;
const BATCH: usize = 16 * GROUP;
/// No signal is taken to be calmer than this variance.
const LEAST_VARIANCE: f32 = 1e-4;

/// Each one's offset and weight.
pub type Taps = Vec<(usize, f32)>;

pub struct MatchedFilter {
    parts: Vec<Taps>,
    /// For each rate, how it adds up the parts' results, which lie one after another.
    sums: Vec<Taps>,
}

impl MatchedFilter {
    /// The taps of all rates have the same weights, and offsets within [`GROUP`] of each other.
    pub fn new(rates: &[Taps]) -> Self {
        let earliest = |tap: usize| rates.iter().map(|taps| taps[tap].0).min().unwrap_or(0);
        let shifts = |tap: usize| Vec::from_iter(rates.iter().map(|taps| taps[tap].0 - earliest(tap)));
        let (mut parts, mut sums) = (Vec::new(), vec![Vec::new(); rates.len()]);
        for part in Vec::from_iter(0..rates[0].len()).chunk_by(|&a, &b| shifts(a) == shifts(b)) {
            for (sum, shift) in sums.iter_mut().zip(shifts(part[0])) {
                sum.push((parts.len() * (BATCH + GROUP) + shift, 1.0));
            }
            parts.push(part.iter().map(|&tap| (earliest(tap), rates[0][tap].1)).collect());
        }
        Self { parts, sums }
    }

    /// The rate, the place and the correlation wherever that exceeds the place's bar in size.
    /// Beyond the taps of the last place, `signal` has room for two groups.
    pub fn over(&self, signal: &[f32], bars: &[f32]) -> Vec<(usize, usize, f32)> {
        let (mut partial, mut scores) = (vec![0.0; self.parts.len() * (BATCH + GROUP)], [0.0; BATCH]);
        let mut found = Vec::new();
        for (first, bars) in (0..).step_by(BATCH).zip(bars.chunks(BATCH)) {
            let padded = bars.len().next_multiple_of(GROUP);
            for (part, out) in self.parts.iter().zip(partial.chunks_exact_mut(BATCH + GROUP)) {
                correlate(&signal[first..], part, &mut out[..padded + GROUP]);
            }
            for (rate, sum) in self.sums.iter().enumerate() {
                correlate(&partial, sum, &mut scores[..padded]);
                if exceeds(&scores, bars) {
                    let places = (0..bars.len()).filter(|&place| scores[place].abs() > bars[place]);
                    found.extend(places.map(|place| (rate, first + place, scores[place])));
                }
            }
        }
        found
    }
}

vectorised! {
    fn correlate(signal: &[f32], taps: &[(usize, f32)], out: &mut [f32]) {
        for (number, out) in out.as_chunks_mut::<GROUP>().0.iter_mut().enumerate() {
            let mut sums = [0.0; GROUP];
            for &(offset, weight) in taps {
                let near = &signal[number * GROUP + offset..][..GROUP];
                for i in 0..GROUP {
                    sums[i] = multiply_add(HAS_FMA, weight, near[i], sums[i]);
                }
            }
            *out = sums;
        }
    }
}

vectorised! {
    fn exceeds(scores: &[f32], bars: &[f32]) -> bool {
        let mut does = false;
        for (score, &bar) in scores.iter().zip(bars) {
            does |= score.abs() > bar;
        }
        does
    }
}

/// For each place, the sum of all values before it, and that of their squares.
pub fn running_moments(values: &[f32]) -> Vec<[f32; 2]> {
    let (mut moments, mut sums) = (vec![[0.0; 2]; values.len() + 1], [0.0; 2]);
    for (moments, &value) in moments[1..].iter_mut().zip(values) {
        sums = [sums[0] + f64::from(value), sums[1] + f64::from(value * value)];
        *moments = [sums[0] as f32, sums[1] as f32];
    }
    moments
}

vectorised! {
    /// The standard deviation within a `window`, as that slides through `count` places.
    pub fn deviations(moments: &[[f32; 2]], window: Range<usize>, count: usize) -> Vec<f32> {
        let (mut all, each) = (vec![0.0; count], 1.0 / window.len() as f32);
        for ((deviation, start), end) in all.iter_mut().zip(&moments[window.start..]).zip(&moments[window.end..]) {
            let (mean, power) = ((end[0] - start[0]) * each, (end[1] - start[1]) * each);
            *deviation = greater(power - mean * mean, LEAST_VARIANCE).sqrt();
        }
        all
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_rate_gets_its_own_plain_correlation() {
        let signal: Vec<f32> = (0..3000).map(|n| ((n * n) % 23) as f32 / 11.0 - 1.0).collect();
        let taps =
            |spacing: f64| (0..50).map(|bit| ((f64::from(bit) * spacing) as usize, (bit % 3) as f32 - 1.0)).collect();
        let rates: Vec<Taps> = [4.0, 3.9, 4.1].map(taps).into();
        let found = MatchedFilter::new(&rates).over(&signal, &[-1.0; 2100]);
        assert_eq!(found.len(), 3 * 2100);
        for (rate, place, score) in found {
            let due: f32 = rates[rate].iter().map(|(offset, weight)| weight * signal[place + offset]).sum();
            assert!((score - due).abs() < 1e-4, "rate {rate} at {place}");
        }
    }

    #[test]
    fn a_square_wave_deviates_by_its_amplitude_and_a_level_hardly() {
        let values: Vec<f32> = (0..400).map(|n| if n < 200 && n % 2 == 0 { 0.2 } else { 0.8 }).collect();
        let found = deviations(&running_moments(&values), 10..110, 200);
        assert!((found[0] - 0.3).abs() < 1e-4 && found[199] < 0.011, "{found:?}");
    }
}
