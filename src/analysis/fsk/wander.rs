//! How far both tones stray from their mean within a stretch of bits.

use crate::analysis::Estimate;
use crate::analysis::stats::median;

/// Steps in a window: few for flutter, and more for a slow drift in noise. Their median ignores a jump of phase.
const WINDOWS: [usize; 2] = [5, 21];
/// A median is this much less sure than a mean.
const MEDIAN_SIGMA: f64 = 1.25;
/// A window strays if it lies this many deviations off, which noise does not reach in an hour of bits, and by more
/// radians a bit than a filter or an echo gives.
const DEVIATIONS: f64 = 6.0;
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
    for size in WINDOWS {
        let sigma = MEDIAN_SIGMA * noise / (size as f64).sqrt();
        let least = (DEVIATIONS * sigma).max(LEAST_STRAY);
        for window in known.windows(size).filter(|window| window[size / 2].1.abs() > least) {
            let (first, last) = (window[0].0, window[size - 1].0);
            let gained = median(window.iter().map(|step| step.1));
            let extreme = &mut found[usize::from(gained > 0.0)];
            let is_further = gained.abs() > extreme.map_or(least, |(_, own)| own.value.abs().max(least));
            if is_further && steps[first..=last].iter().all(|step| step.is_steady) {
                *extreme = Some((first, Estimate::new(gained, sigma)));
            }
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
    fn a_sway_is_found_unless_the_level_sways_too_and_a_jump_of_phase_is_none() {
        let sway = |place: usize| 0.5 * (place as f64 / 10.0).sin();
        assert_eq!(found(sway, true), [Some(-5.0), Some(5.0)]);
        assert_eq!(found(sway, false), [None; 2]);
        assert_eq!(found(|place| if place / 2 == 50 { 1.5 } else { 0.0 }, true), [None; 2]);
    }
}
