//! Recognises each family of signals among what analysis found, and takes the measurements that its checks need.

pub mod dashes;
pub mod digital;
pub mod homing;
pub mod morse;
pub mod nav_warning;
pub mod radar;
pub mod radio;
pub mod survival;
mod train;
pub mod two_tone;

pub use train::Pool;

use crate::profile::Profile;

/// How a family is looked for.
#[derive(Clone, Copy)]
pub struct Search<'a> {
    pub profile: &'a Profile,
    /// The user named this profile, so even a poor likeness is measured.
    pub is_named: bool,
    /// The length of the recording; infinite until it has ended.
    pub duration: f64,
}

/// Whether `value` is within a factor of `by` of `nominal`.
fn is_near(value: f64, nominal: f64, by: f64) -> bool {
    value * by >= nominal && value <= nominal * by
}

/// The share of `values` that lie within a factor of `by` of their median.
fn regularity(values: impl Iterator<Item = f64> + Clone, by: f64) -> f64 {
    let middle = crate::analysis::stats::median(values.clone());
    values.clone().filter(|&value| is_near(value, middle, by)).count() as f64 / values.count().max(1) as f64
}
