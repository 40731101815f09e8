//! Hot loops, compiled for several instruction sets and chosen at run time.
//!
//! Rust neither fuses nor reorders floating-point operations, so every version gives the same bits.

/// Defines a function that runs with the widest vectors the CPU has. Tests also get each
/// narrower version, as `name::versions()`, to prove that they agree.
macro_rules! vectorised {
    ($(#[$doc:meta])* $vis:vis fn $name:ident($($arg:ident: $type:ty),* $(,)?) $(-> $out:ty)? $body:block) => {
        $(#[$doc])*
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512bw+avx512vl", "x86_64+avx2"))]
        $vis fn $name($($arg: $type),*) $(-> $out)? $body

        #[cfg(test)]
        #[allow(dead_code, reason = "only the loops in the sample path are compared")]
        $vis mod $name {
            #[allow(unused_imports, reason = "some bodies name nothing")]
            use super::*;

            fn baseline($($arg: $type),*) $(-> $out)? $body

            #[multiversion::multiversion(targets("x86_64+avx2"))]
            fn at_most_avx2($($arg: $type),*) $(-> $out)? $body

            pub fn versions() -> [fn($($type),*) $(-> $out)?; 3] {
                [baseline, at_most_avx2, super::$name]
            }
        }
    };
}
pub(crate) use vectorised;

pub const LANES: usize = 16;

/// Adds lanes pairwise, which compiles to a few shuffles.
#[inline(always)]
pub fn total(lanes: [f32; LANES]) -> f32 {
    let eight: [f32; 8] = std::array::from_fn(|i| lanes[i] + lanes[i + 8]);
    let four: [f32; 4] = std::array::from_fn(|i| eight[i] + eight[i + 4]);
    (four[0] + four[2]) + (four[1] + four[3])
}

/// The dot product of slices whose length is a multiple of [`LANES`].
#[inline(always)]
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.as_chunks::<LANES>().0.iter().zip(b.as_chunks::<LANES>().0) {
        for lane in 0..LANES {
            sums[lane] += a[lane] * b[lane];
        }
    }
    total(sums)
}
