//! How far both tones stray from their mean within a stretch of bits.

use crate::analysis::Estimate;
use crate::analysis::stats::median;
use crate::order::descending;

/// So many steps are judged by their median, which ignores a jump of phase.
struct Window {
    size: usize,
    /// It strays from this many deviations, and this share of all windows must do so.
    deviations: f64,
    share: f64,
}

/// A null that an AGC hides turns the phase by half a turn, so few steps count only if they stray again and again.
/// Many count at once, beyond what noise reaches in an hour of bits.
const WINDOWS: [Window; 2] =
    [Window { size: 5, deviations: 3.5, share: 0.05 }, Window { size: 21, deviations: 6.0, share: 0.0 }];
/// A median is this much less sure than a mean.
const MEDIAN_SIGMA: f64 = 1.25;
/// A filter or an echo gives fewer radians a bit than this.
const LEAST_STRAY: f64 = 0.08;
/// It takes this many pairs of steps to know their noise.
const FEWEST_PAIRS: usize = 30;

/// From one bit to the next.
#[derive(Clone, Copy)]
pub struct Step {
    /// The radians gained beyond the usual, where the phase carries on.
    pub gained: Option<f64>,
    /// Both bits have their usual level. A fade or a crash turns the phase too, and is not the sender's.
    pub is_steady: bool,
}

/// The place and the radians a bit of the lowest and the highest window, of those that plainly stray.
pub fn extremes(steps: &[Step]) -> [Option<(usize, Estimate)>; 2] {
    let known = Vec::from_iter(steps.iter().enumerate().filter_map(|(place, step)| Some((place, step.gained?))));
    if known.len() <= FEWEST_PAIRS {
        return [None; 2];
    }
    // Neighbours share nearly all of their wander, so what they differ by is noise.
    let squares: f64 = known.windows(2).map(|pair| (pair[1].1 - pair[0].1).powi(2)).sum();
    let noise = (squares / (2 * (known.len() - 1)) as f64).sqrt();
    let mut found: [Option<(usize, Estimate)>; 2] = [None; 2];
    for Window { size, deviations, share } in WINDOWS {
        let sigma = MEDIAN_SIGMA * noise / (size as f64).sqrt();
        let least = (deviations * sigma).max(LEAST_STRAY);
        let is_steady =
            |window: &&[(usize, f64)]| steps[window[0].0..=window[size - 1].0].iter().all(|step| step.is_steady);
        let suspects = known.windows(size).filter(|window| window[size / 2].1.abs() > least).filter(is_steady);
        let mut strays = Vec::from_iter(suspects.map(|window| (window[0].0, median(window.iter().map(|step| step.1)))));
        strays.sort_by_cached_key(|own| descending(own.1.abs()));
        for (extreme, sign) in found.iter_mut().zip([-1.0, 1.0]) {
            let least = extreme.map_or(least, |(_, own)| own.value.abs().max(least));
            let furthest = strays.iter().filter(|own| sign * own.1 > least).nth((share * known.len() as f64) as usize);
            *extreme = furthest.map(|&(place, gained)| (place, Estimate::new(gained, sigma))).or(*extreme);
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(gained: impl Fn(usize) -> f64, is_steady: bool) -> [Option<f64>; 2] {
        let step = |place: usize| Step { gained: Some(gained(place) + [0.02, -0.02][place % 2]), is_steady };
        extremes(&Vec::from_iter((0..600).map(step))).map(|own| own.map(|(_, gained)| (10.0 * gained.value).round()))
    }

    #[test]
    fn a_sway_is_found_unless_the_level_sways_too_and_one_quick_turn_of_phase_is_none() {
        let sway = |place: usize| 0.5 * (place as f64 / 10.0).sin();
        assert_eq!(found(sway, true), [Some(-5.0), Some(5.0)]);
        assert_eq!(found(sway, false), [None; 2]);
        assert_eq!(found(|place| if place / 4 == 25 { 0.8 } else { 0.0 }, true), [None; 2]);
    }
}
