//! The level that radar video rests at. Pulses may go either way from it.

use crate::analysis::stats::median;
use crate::code::morse::DASH;

/// Samples at either end of the trace that show where it rests.
const END_SAMPLES: usize = 9;
/// Two levels are the same within this share of the whole swing, and one is zero within this share of the other.
const SAME_LEVEL: f32 = 0.25;
const ZERO: f32 = 0.03;
/// A run is one or three dots long within this share.
const WHOLE: f64 = 0.12;
/// A sample is at rest within this many times the median distance from it that the ends have.
const RESTING: f64 = 5.0;

fn middle(samples: &[f32]) -> f32 {
    median(samples.iter().map(|&sample| sample.into())) as f32
}

/// The level at which the trace starts and ends, unless it is cut to the code itself or inside a pulse.
pub fn find(samples: &[f32]) -> f32 {
    let count = END_SAMPLES.min(samples.len());
    let (first, last) = (middle(&samples[..count]), middle(&samples[samples.len() - count..]));
    let rest = if first.abs() < last.abs() { first } else { last };
    let swing = samples.iter().map(|sample| (sample - rest).abs()).fold(0.0, f32::max);
    let (near, far): (Vec<f32>, Vec<f32>) =
        samples.iter().partition(|&&sample| (sample - rest).abs() <= SAME_LEVEL * swing);
    // A weak reply beside the radar's own pulse is near too, and may fill most of the trace.
    let distance = |sample: f32| f64::from((sample - rest).abs());
    let noise =
        median(samples[..count].iter().chain(&samples[samples.len() - count..]).map(|&sample| distance(sample)));
    let resting = near.iter().filter(|&&sample| distance(sample) <= RESTING * noise);
    let (rest, other) = (median(resting.map(|&sample| sample.into())) as f32, middle(&far));
    let ends_differ = (first - last).abs() > SAME_LEVEL * swing;
    match ends_differ {
        true if far.len() > 2 * near.len() && rest.abs() > ZERO * other.abs() => other,
        false if other.abs() < ZERO * rest.abs() && !far.is_empty() && is_cut_to_the_code(samples, rest / 2.0) => other,
        _ => rest,
    }
}

/// Whether the trace opens and closes with a whole dot or dash, as a code with no silence around it does.
fn is_cut_to_the_code(samples: &[f32], half: f32) -> bool {
    let is_over = |sample: &f32| *sample > half;
    let runs: Vec<f64> = samples.chunk_by(|a, b| is_over(a) == is_over(b)).map(|run| run.len() as f64).collect();
    let runs: Vec<f64> = runs.into_iter().filter(|&length| length > 2.0).collect();
    let [first, .., last] = runs[..] else { return false };
    let dot = runs[1..runs.len() - 1].iter().copied().fold(f64::MAX, f64::min);
    [first, last].iter().all(|length| length / dot < 1.0 + WHOLE || (length / dot / DASH - 1.0).abs() < WHOLE)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Twenty samples for each character: `#` is at `top`.
    fn trace(picture: &str, rest: f32, top: f32) -> Vec<f32> {
        picture.chars().flat_map(|mark| [if mark == '#' { top } else { rest }; 20]).collect()
    }

    #[test]
    fn the_baseline_is_where_the_trace_rests_whichever_way_the_pulses_go() {
        for (rest, top) in [(0.0, 0.5), (0.0, -0.5), (0.7, 0.1), (0.7, 0.0), (-0.3, 0.4)] {
            assert_eq!(find(&trace("..###.#.###..", rest, top)), rest);
        }
    }

    #[test]
    fn a_code_with_no_silence_around_it_rests_at_zero() {
        assert_eq!(find(&trace("###.#.###", 0.0, 0.5)), 0.0);
        assert_eq!(find(&trace("##.#.###..", 0.0, 0.5)), 0.0);
    }
}
