//! Long sums, in explicit vectors: the compiler may not reorder additions, so it cannot vectorise them itself.
//!
//! Their last bits depend on the width of the CPU's vectors, so nothing that makes samples may use them.

use pulp::{Arch, Simd, WithSimd};

/// Every slice here is a multiple of this long.
pub const LANES: usize = 16;

struct Dots<I, O>(I, O);

impl<'a, I: Iterator<Item = (&'a [f32], &'a [f32])>, O: FnMut(usize, f32)> WithSimd for Dots<I, O> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        for (number, (a, b)) in self.0.enumerate() {
            let mut sum = simd.splat_f32s(0.0);
            for (a, b) in S::as_simd_f32s(a).0.iter().zip(S::as_simd_f32s(b).0) {
                sum = simd.mul_add_e_f32s(*a, *b, sum);
            }
            (self.1)(number, simd.reduce_sum_f32s(sum));
        }
    }
}

/// Gives `take` the number and the dot product of each pair.
pub fn dots<'a>(pairs: impl Iterator<Item = (&'a [f32], &'a [f32])>, take: impl FnMut(usize, f32)) {
    Arch::new().dispatch(Dots(pairs, take));
}

/// A raised cosine from 0 at -½ to 1 at ½ is, to within 1e-4, a half plus an odd polynomial with these terms.
pub const RISING: [f32; 3] = [1.570_32, -2.568_45, 1.148_69];

/// The weighted squares of `target` less two waves, the first of which falls on a raised cosine and the second rises.
pub struct Misfit<'a> {
    pub target: &'a [f32],
    pub waves: [&'a [f32]; 2],
    pub weights: &'a [f32],
    /// Each sample's number.
    pub places: &'a [f32],
    /// The middle of the fall, the middle of the rise, and the length of both.
    pub shape: [f32; 3],
}

#[inline(always)]
fn rising<S: Simd>(simd: S, x: S::f32s) -> S::f32s {
    let x = simd.min_f32s(simd.max_f32s(x, simd.splat_f32s(-0.5)), simd.splat_f32s(0.5));
    let square = simd.mul_f32s(x, x);
    let inner = simd.mul_add_e_f32s(square, simd.splat_f32s(RISING[2]), simd.splat_f32s(RISING[1]));
    simd.mul_add_e_f32s(x, simd.mul_add_e_f32s(square, inner, simd.splat_f32s(RISING[0])), simd.splat_f32s(0.5))
}

impl WithSimd for Misfit<'_> {
    type Output = f32;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> f32 {
        let [target, first, second, weights, places] =
            [self.target, self.waves[0], self.waves[1], self.weights, self.places].map(|all| S::as_simd_f32s(all).0);
        let (fall, rise, slope) =
            (simd.splat_f32s(self.shape[0]), simd.splat_f32s(self.shape[1]), simd.splat_f32s(1.0 / self.shape[2]));
        let mut sum = simd.splat_f32s(0.0);
        for i in 0..target.len() {
            let falling = simd.mul_f32s(first[i], rising(simd, simd.mul_f32s(simd.sub_f32s(fall, places[i]), slope)));
            let model = simd.mul_add_e_f32s(
                second[i],
                rising(simd, simd.mul_f32s(simd.sub_f32s(places[i], rise), slope)),
                falling,
            );
            let left = simd.sub_f32s(target[i], model);
            sum = simd.mul_add_e_f32s(simd.mul_f32s(weights[i], left), left, sum);
        }
        simd.reduce_sum_f32s(sum)
    }
}

impl Misfit<'_> {
    pub fn total(self) -> f32 {
        Arch::new().dispatch(self)
    }
}
