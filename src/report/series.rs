//! One quantity across the elements of a transmission.

use super::Verdict;
use crate::order::ascending;
use crate::units::Unit;

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub at: f64,
    /// Of the element, counted from 1.
    pub number: usize,
    pub value: f64,
    pub uncertainty: f64,
    pub verdict: Verdict,
}

#[derive(Clone, Debug)]
pub struct Series {
    /// A check's id, or a plain property of the elements, such as `length`.
    pub id: String,
    pub unit: Unit,
    pub points: Vec<Point>,
}

impl Series {
    /// At most about `most` points, keeping the least and greatest of each run so that no fault is lost.
    pub fn thinned(&self, most: usize) -> Vec<Point> {
        if self.points.len() <= most {
            return self.points.clone();
        }
        let extremes = |run: &[Point]| {
            let by_value = |a: &&Point, b: &&Point| a.value.total_cmp(&b.value);
            let mut pair =
                [run.iter().min_by(by_value), run.iter().max_by(by_value)].map(|point| *point.unwrap_or(&run[0]));
            pair.sort_by_cached_key(|own| ascending(own.at));
            pair
        };
        self.points.chunks(self.points.len().div_ceil(most / 2)).flat_map(extremes).collect()
    }
}
