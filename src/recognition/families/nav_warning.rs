//! The signal that precedes a vital navigational warning.

use super::train::Rules;
use super::{Pool, Search, is_near, regularity};
use crate::analysis::Sound;
use crate::analysis::stats::median;
use crate::recognition::measure::{Found, Measure, Reading};

/// A longer silence, in seconds, ends the signal.
const LONGEST_GAP: f64 = 1.6;
/// Fewer pulses could as well be Morse.
const FEWEST_CERTAIN: usize = 9;

pub fn find(pool: &mut Pool, search: Search) -> Vec<Found> {
    pool.each_seed(
        |element| element.is_keyed() && (0.04..2.0).contains(&element.seconds()),
        |pool, seed| Vec::from_iter(follow(pool, seed, search)),
    )
}

fn follow(pool: &mut Pool, seed: usize, search: Search) -> Option<Found> {
    let (profile, tone) = (search.profile, pool.elements[seed].hz.value);
    let is_on_tone = is_near(tone, profile.nominal("tone"), 1.15);
    if !is_on_tone && !search.is_named {
        return None;
    }
    let train = pool.follow(
        seed,
        &Rules { tones: &[tone], longest_gap: &|_| LONGEST_GAP, stranger_gap: 1.5 * profile.nominal("off") },
    );
    let pulses = pool.get(&train);
    let (ons, offs) = (pulses.iter().map(Sound::seconds), pulses.windows(2).map(|pair| pair[0].gap_to(&pair[1]).value));
    let is_regular = regularity(ons.clone(), 1.3) >= 0.75
        && regularity(offs.clone(), 1.3) >= 0.75
        && pulses.iter().filter(|pulse| pulse.is_steady).count() * 4 >= pulses.len() * 3;
    let on = median(ons);
    let is_certain = pulses.len() >= FEWEST_CERTAIN
        && is_on_tone
        && is_near(on, profile.nominal("on"), 1.9)
        && is_near(median(offs), profile.nominal("off"), 2.1);
    if !is_regular || !(is_certain || (search.is_named && pulses.len() >= 3 && pool.stands_alone(&train))) {
        return None;
    }
    pool.claim(&train);
    let measures = vec![
        Measure::frequencies("tone-frequency", pulses.iter().enumerate()),
        Measure::values(
            "on-duration",
            "pulse # lasts",
            pulses.iter().enumerate().map(|(i, pulse)| Reading::length(i, pulse)),
        ),
        Measure::values(
            "off-duration",
            "the silence after pulse # lasts",
            (0..pulses.len() - 1).map(|i| Reading::gap(i, &pulses, on)),
        ),
    ];
    Some(Found { measures, ..Found::of(profile, pulses, LONGEST_GAP + 0.3, is_certain) })
}
