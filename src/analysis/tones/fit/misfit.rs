//! χ² of the model for any place of its edges: the innermost loop of the fit.

use std::ops::Range;

use super::Shape;
use crate::analysis::kernels::{LANES, Lanes, total};
use crate::simd::{multiply_add, vectorised};

/// A raised cosine from 0 at -½ to 1 at ½ is, to within 1e-4, a half plus an odd polynomial with these terms.
const RISING: [f32; 3] = [1.570_32, -2.568_45, 1.148_69];

#[inline(always)]
pub fn rising(is_fused: bool, x: f32) -> f32 {
    let x = x.clamp(-0.5, 0.5);
    let inner = multiply_add(is_fused, x * x, RISING[2], RISING[1]);
    multiply_add(is_fused, x, multiply_add(is_fused, x * x, inner, RISING[0]), 0.5)
}

/// [`LANES`] samples of all that the misfit is made of, and the misfit of those on either side.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Block {
    target: Lanes,
    waves: [Lanes; 2],
    weights: Lanes,
    /// Of all earlier blocks if the first wave sounds in them, and of this and all later ones if the second does.
    before: Lanes,
    onward: Lanes,
}

impl Block {
    /// `gains` gives those of both waves in a lane.
    #[inline(always)]
    #[allow(clippy::needless_range_loop, reason = "iterators may stay calls")]
    fn add(&self, is_fused: bool, sums: &mut Lanes, gains: impl Fn(usize) -> [f32; 2]) {
        for lane in 0..LANES {
            let [falling, rising] = gains(lane);
            let model = multiply_add(is_fused, self.waves[1][lane], rising, self.waves[0][lane] * falling);
            let left = self.target[lane] - model;
            sums[lane] = multiply_add(is_fused, self.weights[lane] * left, left, sums[lane]);
        }
    }
}

/// The weighted squares of a target less two waves, the first of which falls on a raised cosine and the second rises.
pub struct Misfit {
    /// With an empty one at the end.
    blocks: Vec<Block>,
}

impl Misfit {
    /// For `length` samples, which is a multiple of [`LANES`].
    pub fn new(length: usize) -> Self {
        Self { blocks: vec![Block::default(); length / LANES + 1] }
    }

    pub fn set(&mut self, target: &[f32], waves: [&[f32]; 2], weights: &[f32]) {
        fill(&mut self.blocks, target, waves, weights);
    }

    pub fn of(&self, shape: Shape) -> f32 {
        across_ramps(&self.blocks, &shape)
    }
}

vectorised! {
    fn fill(blocks: &mut [Block], target: &[f32], waves: [&[f32]; 2], weights: &[f32]) {
        let (count, shut, open) = (blocks.len() - 1, rising(HAS_FMA, -0.5), rising(HAS_FMA, 0.5));
        let mut sums = [0.0; LANES];
        for number in 0..count {
            let (block, part) = (&mut blocks[number], |all: &[f32]| all.as_chunks::<LANES>().0[number]);
            (block.target, block.waves, block.weights) = (part(target), [part(waves[0]), part(waves[1])], part(weights));
            block.add(HAS_FMA, &mut sums, |_| [open, shut]);
            blocks[number + 1].before = sums;
        }
        sums = [0.0; LANES];
        for number in (0..count).rev() {
            blocks[number].add(HAS_FMA, &mut sums, |_| [shut, open]);
            blocks[number].onward = sums;
        }
    }
}

/// Those of `count` blocks in which either wave may be on its ramp, or that lie between the two.
#[inline(always)]
fn ramps(&[fall, rise, ramp]: &Shape, count: usize) -> Range<usize> {
    let reach = ramp / 2.0 + 1.0;
    let does_rise = rise - reach < (count * LANES) as i32 as f32;
    let (first, last) = if rise < fall { (rise, fall) } else { (fall, if does_rise { rise } else { fall }) };
    let from = ((first - reach) as u32 as usize / LANES).min(count);
    from..((last + reach) as u32 as usize / LANES + 1).clamp(from, count)
}

vectorised! {
    /// A second wave that never rises must be silent.
    fn across_ramps(blocks: &[Block], shape: &Shape) -> f32 {
        let (ramps, [fall, rise, ramp]) = (ramps(shape, blocks.len() - 1), *shape);
        let (mut sums, slope) = ([0.0; LANES], 1.0 / ramp);
        for lane in 0..LANES {
            sums[lane] = blocks[ramps.start].before[lane] + blocks[ramps.end].onward[lane];
        }
        let mut start = (ramps.start * LANES) as i32 as f32;
        for block in &blocks[ramps] {
            block.add(HAS_FMA, &mut sums, |lane| {
                let place = start + lane as f32;
                [rising(HAS_FMA, (fall - place) * slope), rising(HAS_FMA, (place - rise) * slope)]
            });
            start += LANES as f32;
        }
        total(sums)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::wave;

    #[test]
    fn the_misfit_is_the_plain_sum_wherever_the_edges_lie() {
        let (target, first, weights) = (wave(0.11), wave(0.16), vec![2.0; 160]);
        for shape in [[80.0, 1e6, 40.0], [60.0, 100.0, 0.8], [90.0, 70.0, 9.0], [0.0, 160.0, 160.0], [47.9, 48.1, 1.0]]
        {
            let second = wave(if shape[1] < 1e6 { 0.27 } else { 0.0 });
            let gain =
                |from_edge: f32| 0.5 + 0.5 * (std::f32::consts::PI * (from_edge / shape[2]).clamp(-0.5, 0.5)).sin();
            let model = |n: usize| first[n] * gain(shape[0] - n as f32) + second[n] * gain(n as f32 - shape[1]);
            let due: f32 = (0..160).map(|n| 2.0 * (target[n] - model(n)).powi(2)).sum();
            let mut misfit = Misfit::new(160);
            misfit.set(&target, [&first, &second], &weights);
            for version in across_ramps::versions() {
                let found = version(&misfit.blocks, &shape);
                assert!((found / due - 1.0).abs() < 1e-3, "{shape:?}: {found} for {due}");
            }
        }
    }
}
