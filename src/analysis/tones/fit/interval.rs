//! How far an edge can be moved before the fit gets clearly worse.

use std::f32::consts::SQRT_2;

use super::{Fit, Shape};
use crate::analysis::Estimate;

/// The rise in χ² that bounds the interval: four standard deviations.
const CLEARLY_WORSE: f32 = 16.0;
/// For the amplitudes, which are held still while the interval is probed. Set by the Monte Carlo test.
const ALLOWANCE: f32 = 1.25;
/// Where the key bounces, χ² has walls and not tails: the edge is within the interval, not likely to be.
const BOUNCE_ALLOWANCE: f32 = 0.7;
/// The bound is sought in this many tries, until the next would move by under this share, or it is known within this factor.
const MOST_TRIES: usize = 12;
const NEAR_ENOUGH: (f32, f32) = (0.15, 1.3);
/// In samples: the first reach that is tried, and the least.
const REACH: (f32, f32) = (0.5, 1e-3);
/// A ramp that is this many times slower is tried too, if it fits nearly as well.
const SLOWER: f32 = 1.2;
/// A ramp of fewer samples is a hard edge, which can be anywhere between two.
const HARD: f32 = 2.0;
const LEAST_SIGMA_SECONDS: f32 = 2e-6;

impl Fit<'_> {
    /// How far the shape can go from `from` along `direction` before χ² exceeds `bound`.
    fn reach(&self, from: Shape, direction: Shape, least: f32, guess: f32) -> f32 {
        let (mut inside, mut outside, mut by) = (0.0, f32::MAX, guess);
        for _ in 0..MOST_TRIES {
            let shape = self.moved(from, direction, by);
            let rise = self.misfit.of(shape) - least;
            if rise < CLEARLY_WORSE {
                inside = by;
                if shape == self.moved(from, direction, 2.0 * by) {
                    return by;
                }
            } else {
                outside = by;
            }
            // χ² is about a parabola, which says where to look next.
            let next = by * (CLEARLY_WORSE / rise.max(1.0)).sqrt();
            if (next / by - 1.0).abs() < NEAR_ENOUGH.0 {
                return next;
            }
            if outside < NEAR_ENOUGH.1 * inside {
                return outside;
            }
            by = if next > inside && next < outside { next } else { (inside + outside) / 2.0 };
        }
        outside.min(by)
    }

    pub(super) fn intervals(&self) -> ([Estimate; 2], f32) {
        let least = self.misfit.of(self.shape);
        let (mut widest, mut guess) = ([0.0f32; 3], REACH.0);
        let mut probe = |from: Shape, direction: Shape| {
            for sign in [1.0, -1.0] {
                guess = self.reach(from, direction.map(|part| part * sign), least, guess).max(REACH.1);
                let moves = [direction[0], direction[1], direction[1] - direction[0]];
                (0..3).for_each(|i| widest[i] = widest[i].max(guess * moves[i].abs()));
            }
        };
        self.directions()
            .iter()
            .filter(|direction| direction[0] != 0.0 || direction[1] != 0.0)
            .for_each(|&d| probe(self.shape, d));
        // Noise can make a slow ramp look hard, and a hard edge look surer than it is.
        let slower = self.moved(self.shape, [0.0, 0.0, 1.0], self.reach(self.shape, [0.0, 0.0, 1.0], least, 1.0) / 2.0);
        if self.misfit.of(slower) < least + CLEARLY_WORSE / 2.0 && slower[2] > SLOWER * self.shape[2] {
            probe(slower, [1.0, 0.0, 0.0]);
            if self.problem.second.is_some() {
                probe(slower, [0.0, 1.0, 0.0]);
            }
        }
        let grid = if self.shape[2] < HARD { 0.5 } else { 0.0 };
        let allowance = if self.bounce.iter().sum::<f32>() > 1.0 { BOUNCE_ALLOWANCE } else { ALLOWANCE };
        let sigma = |widest: f32, grid: f32| {
            (allowance * widest.hypot(grid) / CLEARLY_WORSE.sqrt()).max(LEAST_SIGMA_SECONDS * self.problem.rate)
        };
        // A bounce is about as long open as closed, so the edge may lie twice as far off as the misfit is long.
        let [in_first, between, in_second] = self.bounce.map(|samples| 2.0 * f64::from(samples));
        let between = if self.problem.second.is_some() { between / 2.0 } else { between };
        let bounces = [Estimate::between(-in_first, between), Estimate::between(-between, in_second)];
        let edges = [0, 1].map(|i| Estimate::new(self.shape[i].into(), sigma(widest[i], grid).into()).plus(bounces[i]));
        (edges, sigma(widest[2], SQRT_2 * grid))
    }
}
