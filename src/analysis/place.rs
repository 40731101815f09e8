//! A place between two samples, in fixed point, which is quicker to step through and to split than floating point.

use std::ops::{Add, Mul};

const FRACTION_BITS: u32 = 32;
const ONE_SAMPLE: i64 = 1 << FRACTION_BITS;

/// Also a distance between two places.
#[derive(Clone, Copy, Debug)]
pub struct Place(i64);

impl Place {
    #[inline(always)]
    pub fn at(samples: f64) -> Self {
        Self((samples * ONE_SAMPLE as f64) as i64)
    }

    /// For a place that is not before the first sample.
    #[inline(always)]
    pub fn nearest(self) -> usize {
        ((self.0 + ONE_SAMPLE / 2) >> FRACTION_BITS) as usize
    }

    /// The two `values` around it, or the two at their nearer end, and the share of the way from one to the other.
    #[inline(always)]
    pub fn among<T>(self, values: &[T]) -> (&[T], f32) {
        let place = self.0.max(0).min((values.len() as i64 - 2) << FRACTION_BITS);
        (&values[(place >> FRACTION_BITS) as usize..][..2], place as u32 as f32 / ONE_SAMPLE as f32)
    }
}

impl Add for Place {
    type Output = Self;

    #[inline(always)]
    fn add(self, distance: Self) -> Self {
        Self(self.0 + distance.0)
    }
}

impl Mul<usize> for Place {
    type Output = Self;

    #[inline(always)]
    fn mul(self, times: usize) -> Self {
        Self(self.0 * times as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_place_lies_between_its_neighbours_and_never_outside_the_values() {
        let values = [10, 11, 12, 13, 14];
        assert_eq!((Place::at(0.75) + Place::at(0.5) * 3).among(&values), (&[12, 13][..], 0.25));
        assert_eq!(Place::at(-3.5).among(&values), (&[10, 11][..], 0.0));
        assert_eq!(Place::at(9.5).among(&values), (&[13, 14][..], 0.0));
        assert_eq!([2.49, 2.5].map(|samples| Place::at(samples).nearest()), [2, 3]);
    }
}
