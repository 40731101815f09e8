//! Long sums, kept in [`LANES`] parts: the compiler may not reorder additions, so it cannot vectorise one sum itself.

use crate::simd::{multiply_add, vectorised};

/// Taps are a multiple of this long.
pub const LANES: usize = 16;

pub type Lanes = [f32; LANES];

#[inline(always)]
pub fn total(parts: Lanes) -> f32 {
    // Hidden, or the compiler would split the loop that made the parts into vectors as narrow as the last step here.
    let parts = std::hint::black_box(parts);
    let [left, right] = halved(&halved::<4>(&halved::<8>(&parts)));
    left + right
}

#[inline(always)]
fn halved<const HALF: usize>(parts: &[f32]) -> [f32; HALF] {
    let mut sums = [0.0; HALF];
    for lane in 0..HALF {
        sums[lane] = parts[lane] + parts[lane + HALF];
    }
    sums
}

vectorised! {
    /// The greatest size of any count of values; zero if there are none. The bits of sizes sort as they do.
    pub fn greatest(values: &[f32]) -> f32 {
        let mut top = 0;
        for value in values {
            top = value.abs().to_bits().max(top);
        }
        f32::from_bits(top)
    }
}

/// Adds each two neighbours.
#[inline(always)]
fn paired<const HALF: usize>(values: &[f32]) -> [f32; HALF] {
    // Its length must be known here, or the loop is not vectorised.
    let (values, mut sums) = (&values[..2 * HALF], [0.0; HALF]);
    for i in 0..HALF {
        sums[i] = values[2 * i] + values[2 * i + 1];
    }
    sums
}

#[inline(always)]
fn products(is_fused: bool, samples: &[f32], hop: usize, taps: &[Lanes], out: &mut [Lanes]) {
    let mut from = 0;
    for out in out {
        let (window, mut sums) = (samples[from..from + taps.len() * LANES].as_chunks::<LANES>().0, [0.0; LANES]);
        for block in 0..taps.len() {
            for lane in 0..LANES {
                sums[lane] = multiply_add(is_fused, window[block][lane], taps[block][lane], sums[lane]);
            }
        }
        (*out, from) = (sums, from + hop);
    }
}

vectorised! {
    /// Fills `out` with the dot products of `taps` and the windows of `samples` that start `hop` apart.
    pub fn dots(samples: &[f32], hop: usize, taps: &[f32], out: &mut [f32]) {
        let (taps, mut parts) = (taps.as_chunks::<LANES>().0, [[0.0; LANES]; LANES]);
        for first in (0..out.len()).step_by(LANES) {
            let count = LANES.min(out.len() - first);
            let (samples, parts_due) = (&samples[first * hop..], &mut parts[..count]);
            // The usual lengths have loops of their own, with no loop inside.
            match taps.len() {
                1 => products(HAS_FMA, samples, hop, &taps[..1], parts_due),
                2 => products(HAS_FMA, samples, hop, &taps[..2], parts_due),
                3 => products(HAS_FMA, samples, hop, &taps[..3], parts_due),
                _ => products(HAS_FMA, samples, hop, taps, parts_due),
            }
            // The totals of many at once take whole vectors at every step.
            let totals: Lanes = paired(&paired::<32>(&paired::<64>(&paired::<128>(parts.as_flattened()))));
            match out[first..].first_chunk_mut() {
                Some(whole) => *whole = totals,
                None => out[first..].copy_from_slice(&totals[..count]),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::wave;

    #[test]
    fn each_window_has_its_dot_product() {
        let (samples, taps, mut out) = (wave(0.03), wave(0.2), [0.0; 19]);
        dots(&samples, 5, &taps[..48], &mut out);
        for (number, found) in out.into_iter().enumerate() {
            let due: f32 = samples[5 * number..].iter().zip(&taps[..48]).map(|(a, b)| a * b).sum();
            assert!((found - due).abs() < 1e-5);
        }
    }
}
