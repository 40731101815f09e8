//! The kinds of draw that the model makes.

use crate::common::waves::Random;

impl Random {
    pub fn chance(&mut self, probability: f64) -> bool {
        self.between(0.0, 1.0) < probability
    }

    pub fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.below(choices.len())]
    }

    /// Uniform about zero.
    pub fn within(&mut self, most: f64) -> f64 {
        self.between(-most, most)
    }

    /// Uniform in the logarithm, so that small values are as well tried as large ones.
    pub fn scale(&mut self, low: f64, high: f64) -> f64 {
        self.between(low.ln(), high.ln()).exp()
    }
}

pub fn from_db(db: f64) -> f64 {
    10f64.powf(db / 20.0)
}
