//! Seeded random numbers that are addressed by index, so that no result depends on the block size.

use super::oscillator;
use crate::simd::vectorised;

#[derive(Clone, Copy, Debug)]
pub struct Noise(u64);

/// The SplitMix64 finaliser.
#[inline(always)]
fn scramble(x: u64) -> u64 {
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}

/// The natural logarithm to seven digits, without the platform's maths library.
#[inline(always)]
fn ln(x: f32) -> f32 {
    let exponent = (x.to_bits() as i32 - std::f32::consts::FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let mantissa = f32::from_bits((x.to_bits() as i32 - (exponent << 23)) as u32);
    let z = (mantissa - 1.0) / (mantissa + 1.0);
    let square = z * z;
    exponent as f32 * std::f32::consts::LN_2 + z * (2.0 + square * (2.0 / 3.0 + square * (0.4 + square * (2.0 / 7.0))))
}

impl Noise {
    pub fn new(seed: u64) -> Self {
        Self(scramble(seed.wrapping_add(1)))
    }

    /// An independent sequence.
    pub fn stream(self, number: u64) -> Self {
        Self::new(self.0 ^ scramble(number))
    }

    #[inline(always)]
    fn bits(self, index: u64) -> u64 {
        scramble(self.0.wrapping_add(index.wrapping_mul(0x9e37_79b9_7f4a_7c15)))
    }

    /// From 0 up to 1.
    pub fn uniform(self, index: u64) -> f64 {
        (self.bits(index) >> 11) as f64 / (1u64 << 53) as f64
    }

    /// Normal with unit variance, by the Box-Muller method.
    #[inline(always)]
    pub fn normal(self, index: u64) -> f32 {
        let bits = self.bits(index);
        let uniform = ((bits >> 33) as i32 as f32 + 0.5) / (1u32 << 31) as f32;
        (-2.0 * ln(uniform)).max(0.0).sqrt() * oscillator::sine(bits as u32)
    }
}

vectorised! {
    /// Adds white noise; `out` starts at sample `first`.
    pub fn add_white(out: &mut [f32], noise: Noise, first: u64, sigma: f32) {
        for (n, sample) in out.iter_mut().enumerate() {
            *sample += sigma * noise.normal(first + n as u64);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_is_normal_and_the_same_on_every_instruction_set() {
        let [plain, avx2, widest] = add_white::versions().map(|version| {
            let mut out = vec![0.0; 1_000_000];
            version(&mut out, Noise::new(7), 5, 1.0);
            out
        });
        assert!(plain == avx2 && plain == widest);
        let variance = plain.iter().map(|&x| f64::from(x * x)).sum::<f64>() / 1e6;
        let beyond_three_sigma = plain.iter().filter(|x| x.abs() > 3.0).count();
        assert!((variance - 1.0).abs() < 0.005 && (2500..2900).contains(&beyond_three_sigma));
    }
}
