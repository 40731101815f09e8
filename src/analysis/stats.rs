//! Small statistics that several stages share.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use crate::order::{ascending, figure_of};

/// The value that `share` of `values` lie under; zero if there are none.
pub fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    quantile_of_keys(values.into_iter().map(ascending).collect(), share)
}

/// Apart, so that it is compiled once for all kinds of iterator.
fn quantile_of_keys(mut keys: Vec<u64>, share: f64) -> f64 {
    let Some(last) = keys.len().checked_sub(1) else { return 0.0 };
    let at = ((keys.len() as f64 * share) as usize).min(last);
    figure_of(*keys.select_nth_unstable(at).1)
}

pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

/// The mean and its standard deviation, as the scatter of the values gives it.
pub fn mean(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.into_iter().collect();
    let count = values.len().max(1) as f64;
    let mean = values.iter().sum::<f64>() / count;
    let squares: f64 = values.iter().map(|value| (value - mean).powi(2)).sum();
    (mean, (squares / (count * (count - 1.0).max(1.0))).sqrt())
}

/// A straight line by weighted least squares.
pub struct Line {
    pub mean_x: f64,
    pub mean_y: f64,
    pub slope: f64,
    /// The variances of `mean_y` and `slope` are the inverses of these, if each weight is an inverse variance.
    pub weight: f64,
    pub moment: f64,
    /// Weighted squares left over, for each degree of freedom.
    pub scatter: f64,
}

impl Line {
    /// From `(x, y, weight)`.
    pub fn fit(points: impl Iterator<Item = (f64, f64, f64)> + Clone) -> Self {
        let (mut count, mut weight, mut mean_x, mut mean_y) = (0.0, 0.0, 0.0, 0.0);
        for (x, y, w) in points.clone() {
            (count, weight, mean_x, mean_y) = (count + 1.0, weight + w, mean_x + w * x, mean_y + w * y);
        }
        let weight = f64::max(weight, f64::MIN_POSITIVE);
        let (mean_x, mean_y) = (mean_x / weight, mean_y / weight);
        let (mut moment, mut product) = (f64::MIN_POSITIVE, 0.0);
        for (x, y, w) in points.clone() {
            (moment, product) = (moment + w * (x - mean_x).powi(2), product + w * (x - mean_x) * (y - mean_y));
        }
        let mut line = Self { mean_x, mean_y, slope: product / moment, weight, moment, scatter: 0.0 };
        line.scatter = points.map(|(x, y, w)| w * (y - line.at(x)).powi(2)).sum::<f64>() / f64::max(count - 2.0, 1.0);
        line
    }

    pub fn at(&self, x: f64) -> f64 {
        self.mean_y + self.slope * (x - self.mean_x)
    }
}

/// Solves normal equations in place by Cholesky's method: `gram` is `rhs.len()` square, and only its
/// lower half is read. A little is added to the diagonal, so that like columns share their weight.
pub fn solve(gram: &mut [f64], rhs: &mut [f64], ridge: f64) {
    let n = rhs.len();
    let floor = ridge * (0..n).map(|i| gram[i * n + i]).fold(f64::MIN_POSITIVE, f64::max);
    for i in 0..n {
        for j in 0..=i {
            let left = gram[i * n + j] - (0..j).map(|k| gram[i * n + k] * gram[j * n + k]).sum::<f64>();
            gram[i * n + j] = if i == j { (left.max(0.0) + floor).sqrt() } else { left / gram[j * n + j] };
        }
        rhs[i] = (rhs[i] - (0..i).map(|k| gram[i * n + k] * rhs[k]).sum::<f64>()) / gram[i * n + i];
    }
    for i in (0..n).rev() {
        rhs[i] = (rhs[i] - (i + 1..n).map(|k| gram[k * n + i] * rhs[k]).sum::<f64>()) / gram[i * n + i];
    }
}

/// Least squares for a few unknowns, from rows of `(regressors, observation)`.
pub struct Regression<const N: usize> {
    gram: Vec<f64>,
    pub coefficients: [f64; N],
    /// Variance of one observation about the fit.
    pub variance: f64,
}

impl<const N: usize> Regression<N> {
    pub fn fit(rows: &[([f64; N], f64)]) -> Self {
        let (mut gram, mut coefficients) = (vec![0.0; N * N], [0.0; N]);
        for (x, y) in rows {
            for i in 0..N {
                coefficients[i] += x[i] * y;
                (0..=i).for_each(|j| gram[i * N + j] += x[i] * x[j]);
            }
        }
        solve(&mut gram.clone(), &mut coefficients, 1e-13);
        let mut fit = Self { gram, coefficients, variance: 0.0 };
        let squares: f64 = rows.iter().map(|(x, y)| (y - fit.predict(x)).powi(2)).sum();
        fit.variance = if rows.len() > N { squares / (rows.len() - N) as f64 } else { 1e12 };
        fit
    }

    pub fn predict(&self, x: &[f64; N]) -> f64 {
        x.iter().zip(&self.coefficients).map(|(x, c)| x * c).sum()
    }

    /// The standard deviation of [`Regression::predict`] at `x`.
    pub fn sigma(&self, x: &[f64; N]) -> f64 {
        let mut solved = *x;
        solve(&mut self.gram.clone(), &mut solved, 1e-13);
        (self.variance * x.iter().zip(solved).map(|(x, s)| x * s).sum::<f64>().max(0.0)).sqrt()
    }
}

/// The angle in (-π, π] that equals `angle`.
pub fn wrapped(angle: f64) -> f64 {
    angle - TAU * (angle / TAU).round()
}

/// The unit phasor of an angle in turns.
pub fn phasor(turns: f64) -> Complex32 {
    Complex32::cis((TAU * (turns - turns.floor())) as f32)
}

/// Unit phasors from `first` on, in steps of `step`, both in turns.
pub fn phasors(first: f64, step: f64) -> impl Iterator<Item = Complex32> + Clone {
    use rustfft::num_complex::Complex64;
    let step = Complex64::cis(TAU * step);
    std::iter::successors(Some(Complex64::cis(TAU * first.fract())), move |z| Some(z * step))
        .map(|z| Complex32::new(z.re as f32, z.im as f32))
}

pub fn hann(length: usize) -> Vec<f32> {
    (0..length).map(|i| 0.5 - 0.5 * (TAU * i as f64 / length as f64).cos() as f32).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quantile_is_that_of_the_sorted_values_however_many_and_alike() {
        for count in [1, 2, 7, 8, 9, 300] {
            let values = Vec::from_iter((0..count).map(|n| ((n * n + 3 * n) % 23) as f64 - 9.0));
            let mut sorted = values.clone();
            sorted.sort_by(f64::total_cmp);
            for share in [0.0, 0.25, 0.5, 1.0] {
                let due = sorted[((count as f64 * share) as usize).min(count - 1)];
                assert_eq!(quantile(values.iter().copied(), share), due, "{share} of {count}");
            }
        }
        assert_eq!(median([]), 0.0);
    }

    #[test]
    fn a_line_follows_the_points_that_have_weight() {
        let line = Line::fit([(0.0, 1.0, 1.0), (1.0, 3.0, 4.0), (2.0, 5.0, 1.0), (3.0, -9.0, 0.0)].into_iter());
        assert_eq!((line.slope, line.at(10.0), line.scatter), (2.0, 21.0, 0.0));
    }
}
