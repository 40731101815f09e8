//! Hot loops, compiled for several instruction sets and chosen at run time.
//!
//! Rust neither fuses nor reorders floating-point operations, so every version gives the same bits, unless it asks
//! for [`multiply_add`].

/// Defines a function that runs with the widest vectors the CPU has. Only what is inlined into it gets them, so its
/// inner loops count an index, as `zip` and `fold` may stay calls. Tests also get each narrower version, as `name::versions()`, to prove that they agree.
///
/// In the body, `HAS_FMA` says whether this version has a fused multiply-add.
macro_rules! vectorised {
    ($(#[$doc:meta])* $vis:vis fn $name:ident($($arg:ident: $type:ty),* $(,)?) $(-> $out:ty)? $body:block) => {
        $(#[$doc])*
        #[allow(clippy::needless_range_loop, reason = "iterators may stay calls")]
        #[multiversion::multiversion(targets("x86_64+avx512f+avx512dq+avx512bw+avx512vl+fma", "x86_64+avx2+fma"))]
        $vis fn $name($($arg: $type),*) $(-> $out)? {
            #[allow(dead_code, reason = "few bodies ask")]
            const HAS_FMA: bool =
                multiversion::target::target_cfg_f!(any(target_feature = "fma", target_arch = "aarch64"));
            $body
        }

        #[cfg(test)]
        #[allow(clippy::needless_range_loop, reason = "as above")]
        #[allow(dead_code, reason = "only the loops in the sample path are compared")]
        $vis mod $name {
            #[allow(unused_imports, reason = "some bodies name nothing")]
            use super::*;

            const HAS_FMA: bool = false;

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

/// `a * b + c`. Its last bit depends on `is_fused`, so nothing that makes samples may use it.
#[inline(always)]
pub fn multiply_add(is_fused: bool, a: f32, b: f32, c: f32) -> f32 {
    if is_fused { a.mul_add(b, c) } else { a * b + c }
}

/// One instruction, where `f32::min` takes three to look out for what is not a number.
#[inline(always)]
pub fn lesser(a: f32, b: f32) -> f32 {
    if a < b { a } else { b }
}

#[inline(always)]
pub fn greater(a: f32, b: f32) -> f32 {
    if a > b { a } else { b }
}
