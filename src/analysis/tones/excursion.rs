//! The lowest and the highest pitch in one sound.
//!
//! The phase gained over a window gives the mean pitch in it. Short windows follow a quick chirp and long ones see
//! through noise, so all lengths are tried, and the one that proves the most wins.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::analysis::{Excursion, Glide, Pitch, Sound};

/// Standard deviations that noise exceeds in none of the windows of an hour's signal.
const DEVIATIONS: f64 = 5.5;
/// Radians that the image and the harmonics of a tone can leave on its phase.
const LEAKAGE: f64 = 0.02;
/// An echo or a carrier that moves the level by some share moves the phase by as many radians, at both ends of a window.
const RADIANS_PER_UNREST: f64 = 2.0;
/// The winning window flattens a peak by about its own doubt; this many times the doubt covers that and the noise.
const FLATTENING: f64 = 1.5;
/// Toward the edge a glide steepens as it has begun to, by at most this factor.
const STEEPENING: f64 = 1.5;
/// A glide at an end counts from this many deviations. With none, the pitch there is taken to this many hertz.
const GLIDE_FROM: f64 = 4.0;
const END_SIGMA: f64 = 1.0;
/// A glide that is carried on to the edge may be off by what it covers in this many seconds.
const CARRIED_ON: f64 = 0.0015;
/// In seconds. Two parts make the shortest window, unless one is this long.
const SHORTEST_WINDOW: f64 = 0.007;
/// Pitches differ if they lie this many deviations and this many hertz apart.
const DRIFT: (f64, f64) = (5.5, 0.05);

/// The phase of a sound at even steps.
pub struct Track {
    pub origin: f64,
    pub step: f64,
    /// In radians, and the variance of each.
    pub phases: Vec<f64>,
    pub variances: Vec<f64>,
    /// The stretches in which the phase is unbroken.
    pub runs: Vec<Range<usize>>,
}

#[derive(Clone, Copy)]
struct Window {
    from: usize,
    length: usize,
    /// In hertz, from the tone that the phases are taken against.
    offset: f64,
    doubt: f64,
}

impl Track {
    /// The lengths of window to try, in parts.
    fn lengths(&self) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(if self.step < SHORTEST_WINDOW { 2 } else { 1 }), |length| Some(2 * length))
    }

    fn hz(&self, radians: f64, length: usize) -> f64 {
        radians / (TAU * length as f64 * self.step)
    }

    fn offset(&self, from: usize, length: usize) -> f64 {
        self.hz(self.phases[from + length] - self.phases[from], length)
    }

    fn noise(&self, from: usize, length: usize) -> f64 {
        (self.variances[from] + self.variances[from + length]).sqrt()
    }

    fn is_unbroken(&self, from: usize, length: usize) -> bool {
        self.runs.iter().any(|run| run.start <= from && from + length < run.end)
    }

    /// The windows that prove the lowest and the highest pitch. `slack` is in radians.
    fn extremes(&self, slack: f64) -> Option<[Window; 2]> {
        let least_variance = self.variances.iter().fold(f64::MAX, |least, &own| if own < least { own } else { least });
        let least_doubt = DEVIATIONS * (2.0 * least_variance).sqrt() + slack;
        // The highest pitch that the lowest may be, and the lowest that the highest may be.
        let (mut lowest, mut highest, mut proven) = (None, None, [f64::MAX, f64::MIN]);
        for run in &self.runs {
            for length in self.lengths().take_while(|&length| length < run.len()) {
                let (last, hop, hertz) = (run.end - 1 - length, length.div_ceil(4), self.hz(1.0, length));
                for number in 0..=(last - run.start).div_ceil(hop) {
                    let from = last.min(run.start + number * hop);
                    let radians = self.phases[from + length] - self.phases[from];
                    if (radians + least_doubt) * hertz >= proven[0] && (radians - least_doubt) * hertz <= proven[1] {
                        continue;
                    }
                    let (offset, doubt) = (radians * hertz, (DEVIATIONS * self.noise(from, length) + slack) * hertz);
                    let window = Window { from, length, offset, doubt };
                    if offset + doubt < proven[0] {
                        (lowest, proven[0]) = (Some(window), offset + doubt);
                    }
                    if offset - doubt > proven[1] {
                        (highest, proven[1]) = (Some(window), offset - doubt);
                    }
                }
            }
        }
        Some([lowest?, highest?])
    }

    fn middle(&self, window: Window) -> f64 {
        self.origin + (window.from as f64 + window.length as f64 / 2.0) * self.step
    }

    /// The offset at the start or the end, carried on to the edge at `time`, if the phase is unbroken there.
    fn at_edge(&self, is_start: bool, time: f64) -> Option<Glide> {
        let count = self.phases.len();
        for length in self.lengths().take_while(|&length| 2 * length < count) {
            let from = |inward: usize| if is_start { inward * length } else { count - 1 - (inward + 1) * length };
            let offset = |inward: usize| {
                let is_there =
                    (inward + 1) * length < count && self.is_unbroken(from(0).min(from(inward)), (inward + 1) * length);
                is_there.then(|| self.offset(from(inward), length))
            };
            let (outer, middle) = (offset(0)?, offset(1)?);
            let sigma = self.hz(self.noise(from(0), length), length);
            if (outer - middle).abs() > GLIDE_FROM * 3f64.sqrt() * sigma {
                let trend = offset(2).map_or(1.0, |inner| (outer - middle) / (middle - inner));
                let step = (outer - middle) * if trend > 0.0 { trend.min(STEEPENING) } else { 1.0 };
                let slope = step / (length as f64 * self.step) * if is_start { -1.0 } else { 1.0 };
                let centre = self.origin + (from(0) as f64 + length as f64 / 2.0) * self.step;
                return Some(Glide { hz: (outer + slope * (time - centre)) as f32, slope: slope as f32 });
            }
            if sigma < END_SIGMA && length as f64 * self.step > 2.0 * SHORTEST_WINDOW {
                return Some(Glide { hz: outer as f32, slope: 0.0 });
            }
        }
        None
    }
}

/// Adds to a constant `pitch` how it moves, if it does. The track's phases are against a tone of `hz`.
/// `unrest` is the share by which the level wanders, and `edges` are the times of the sound's start and end.
pub fn find(track: &Track, hz: f64, pitch: Pitch, unrest: f64, edges: [f64; 2]) -> Pitch {
    let Some([lowest, highest]) = track.extremes(LEAKAGE + RADIANS_PER_UNREST * unrest) else { return pitch };
    let mean = pitch.mean.value - hz;
    if lowest.offset + lowest.doubt >= mean && highest.offset - highest.doubt <= mean {
        return pitch;
    }
    let ends = [0, 1].map(|end| track.at_edge(end == 0, edges[end]).unwrap_or(Glide { hz: mean as f32, slope: 0.0 }));
    let excursion = |window: Window, sign: f64| {
        let inner = (sign * window.offset - window.doubt).max(sign * mean);
        let at_edges = ends.iter().map(|end| sign * f64::from(end.hz) + CARRIED_ON * f64::from(end.slope.abs()));
        let outer = at_edges.fold(sign * window.offset + FLATTENING * window.doubt, f64::max);
        let [inner, outer] = [inner, outer.max(inner)].map(|bound| (hz + sign * bound) as f32);
        Excursion {
            bounds: [inner.min(outer), inner.max(outer)],
            at: track.middle(window),
            over: (window.length as f64 * track.step) as f32,
        }
    };
    Pitch {
        extremes: Some([excursion(lowest, -1.0), excursion(highest, 1.0)]),
        ends: ends.map(|end| Glide { hz: end.hz + hz as f32, ..end }),
        ..pitch
    }
}

/// The lowest and the highest pitch of two pieces of a sound together, unless both keep the same one.
pub fn of_both(a: &Sound, b: &Sound) -> Option<[Excursion; 2]> {
    let drift = a.pitch.mean.minus(b.pitch.mean);
    if a.pitch.extremes.or(b.pitch.extremes).is_none() && drift.value.abs() < DRIFT.0 * drift.sigma + DRIFT.1 {
        return None;
    }
    let [own, other] = [a, b].map(|piece| {
        let doubt = DRIFT.0 * piece.pitch.mean.sigma;
        let bounds = [piece.hz() - doubt, piece.hz() + doubt].map(|hz| hz as f32);
        piece.pitch.extremes.unwrap_or([Excursion { bounds, at: piece.middle(), over: piece.seconds() as f32 }; 2])
    });
    let lower = if own[0].bounds[1] < other[0].bounds[1] { own[0] } else { other[0] };
    let higher = if own[1].bounds[0] > other[1].bounds[0] { own[1] } else { other[1] };
    let least = own[0].bounds[0].min(other[0].bounds[0]);
    let most = own[1].bounds[1].max(other[1].bounds[1]);
    Some([
        Excursion { bounds: [least, lower.bounds[1]], ..lower },
        Excursion { bounds: [higher.bounds[0], most], ..higher },
    ])
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;
    use std::f64::consts::TAU;

    #[track_caller]
    fn assert_range(pitch: impl Fn(f64) -> f64, snr: f64, truth: [f32; 2], within: f32) {
        let sound = only_sound(&noisy(oscillator(1.5, |time| (pitch(time - 0.5), gate(time, 0.5, 0.75))), snr));
        for (extreme, truth) in sound.pitch.extremes.expect("the pitch moves").into_iter().zip(truth) {
            let [least, most] = extreme.bounds;
            assert!((least..=most).contains(&truth) && most - least < 2.0 * within, "{truth} Hz is not {extreme:?}");
        }
    }

    #[test]
    fn flutter_a_glide_and_a_chirp_are_measured_to_their_ends() {
        assert_range(|time| 1300.0 + 12.0 * (TAU * 6.0 * time).sin(), 40.0, [1288.0, 1312.0], 2.0);
        assert_range(|time| 2180.0 + 160.0 * time, 40.0, [2180.0, 2220.0], 3.0);
        assert_range(|time| 1300.0 + 30.0 * (-time.max(0.0) / 0.02).exp(), 40.0, [1300.0, 1330.0], 8.0);
    }

    #[test]
    fn flutter_is_still_seen_at_6_db() {
        assert_range(|time| 1300.0 + 25.0 * (TAU * 6.0 * time).sin(), 6.0, [1275.0, 1325.0], 10.0);
    }

    #[test]
    fn noise_alone_moves_no_pitch() {
        let sound = only_sound(&noisy(oscillator(20.0, |time| (800.0, gate(time, 1.0, 19.0))), 3.0));
        assert!(sound.pitch.extremes.is_none(), "{sound:?}");
    }
}
