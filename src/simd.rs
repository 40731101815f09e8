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
