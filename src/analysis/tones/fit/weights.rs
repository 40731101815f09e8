//! How much each sample counts in the fit: less where static has hit, and fully where only the key bounces.

use super::{Fit, PIECE};
use crate::analysis::kernels::{LANES, dots};
use crate::analysis::stats::median;

/// A key can give a tone any gain up to this, with ripple. A misfit is static only if this share of it is beyond that.
const HIGHEST_GAIN: f32 = 1.3;
const BEYOND_THE_KEY: f32 = 0.08;
/// The noise is the larger of these shares of that in the whole band and that around the tone, and at least this power.
const BROAD_SHARE: f32 = 1.05;
const NEAR_SHARE: f32 = 0.8;
const LEAST_NOISE: f32 = 1e-7;
/// The median of a power that noise makes, against its mean.
const MEDIAN_SHARE: f32 = 0.69;
const SHORTEST_PIECE: usize = 8;
/// A piece with this many times the usual power is static.
const STATIC: f32 = 2.5;
/// A click is sought in a piece this many times shorter, and has as many times more power.
const CLICK: usize = 3;

/// The products of `count` neighbours, and room after them for [`sums`] to read.
fn products(a: &[f32], b: &[f32], count: usize) -> Vec<f32> {
    let (mut all, a, b) = (Vec::with_capacity(count + LANES), &a[..count], &b[..count]);
    all.extend((0..count).map(|place| a[place] * b[place]));
    all.extend_from_slice(&[0.0; LANES]);
    all
}

/// Over windows of this `length` that start `hop` apart.
fn sums(products: &[f32], length: usize, hop: usize) -> Vec<f32> {
    let mut taps = vec![1.0; length.next_multiple_of(LANES)];
    taps[length..].fill(0.0);
    let mut all = Vec::with_capacity(products.len() / hop + 1);
    all.resize((products.len() - LANES - length) / hop + 1, 0.0);
    dots(products, hop, &taps, &mut all);
    all
}

/// Over pieces that overlap by half, the last of which ends with the samples.
fn sums_of_pieces(products: &[f32], piece: usize) -> Vec<f32> {
    let (mut all, last) = (sums(products, piece, piece / 2), products.len() - LANES - piece);
    all.extend((!last.is_multiple_of(piece / 2)).then(|| products[last..][..piece].iter().sum::<f32>()));
    all
}

impl Fit<'_> {
    /// The usual power of the residual, whose `squares` these are.
    fn noise(&self, squares: &[f32], piece: usize) -> f32 {
        let broad = median(sums_of_pieces(squares, piece).into_iter().map(f64::from)) as f32 / piece as f32;
        // Noise that a narrow filter has left only around the tone matters as much as if it were everywhere.
        let along = |wave: &[f32]| sums_of_pieces(&products(&self.residual, wave, self.problem.samples.len()), piece);
        let (in_phase, quadrature) = (along(&self.columns[0].0), along(&self.columns[1].0));
        let powers = in_phase.iter().zip(&quadrature).map(|(i, q)| f64::from(i * i + q * q));
        let near = median(powers) as f32 / piece as f32 / MEDIAN_SHARE;
        (BROAD_SHARE * broad).max(NEAR_SHARE * near).max(LEAST_NOISE)
    }

    /// In samples.
    fn piece(&self) -> usize {
        ((PIECE * self.problem.rate) as usize).clamp(SHORTEST_PIECE, self.problem.samples.len() / 2)
    }

    /// The factor by which the residual's power is under the noise's, for the model having taken some.
    fn freedom(&self) -> f32 {
        let (count, unknowns) = (self.problem.samples.len() as f32, (self.columns.len() + self.shape.len()) as f32);
        count / (count - unknowns).max(count / 3.0)
    }

    /// Gives all samples one weight from what the model leaves. Returns the squares of that, and their usual size.
    pub(super) fn weigh_evenly(&mut self) -> (Vec<f32>, f32) {
        self.find_residual();
        let count = self.problem.samples.len();
        let squares = products(&self.residual, &self.residual, count);
        let usual = self.noise(&squares, self.piece()) * self.freedom();
        self.weights[..count].fill(1.0 / usual);
        self.bounce = [0.0; 3];
        (squares, usual)
    }

    /// The same, but static counts for less.
    pub(super) fn weigh(&mut self) {
        let (squares, usual) = self.weigh_evenly();
        let (count, piece, freedom) = (self.problem.samples.len(), self.piece(), self.freedom());
        let mut weights = self.weights.clone();
        // Clicks are found in short windows, so that they spoil no more than they cover; weaker static in long ones.
        for (length, least) in [(piece / CLICK, CLICK as f32 * STATIC), (piece, STATIC)] {
            let (hop, scale) = (length / 4 + 1, freedom / length as f32);
            let (windows, mut excess) = (sums(&products(&squares, &weights, count), length, hop), Vec::new());
            for (number, sum) in windows.into_iter().enumerate().filter(|(_, sum)| sum * scale > least) {
                excess.resize(count, 1.0f32);
                excess[number * hop..][..length].iter_mut().for_each(|excess| *excess = excess.max(sum * scale));
            }
            weights.iter_mut().zip(excess).for_each(|(weight, excess)| *weight /= excess);
        }
        if weights != self.weights {
            self.tell_static_from_bounce(weights, usual);
        }
    }

    /// Takes the lowered `weights`, unless the key alone can have made what they would discount.
    fn tell_static_from_bounce(&mut self, weights: Vec<f32>, usual: f32) {
        let residual = &self.residual;
        let odd = || (0..weights.len()).filter(|&place| weights[place] < self.weights[place]);
        let beyond: f32 = odd().map(|place| (self.beyond_the_key(place).powi(2) - usual / 2.0).max(0.0)).sum();
        if beyond >= BEYOND_THE_KEY * odd().map(|place| residual[place].powi(2)).sum::<f32>() {
            self.weights = weights;
            return;
        }
        for place in odd() {
            let side = self.shape[..2].iter().filter(|&&edge| place as f32 > edge).count();
            // The tone's mean square is a half.
            self.bounce[side] += 2.0 * residual[place].powi(2);
        }
    }

    /// The part of a sample that no setting of the two keys could have made.
    fn beyond_the_key(&self, place: usize) -> f32 {
        let [first, second] = [self.waves[0][place], self.waves[1][place]].map(|wave| HIGHEST_GAIN * wave);
        self.target[place]
            - self.target[place].clamp(first.min(0.0) + second.min(0.0), first.max(0.0) + second.max(0.0))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_piece_ends_with_the_samples() {
        let ramp = Vec::from_iter((0..22u8).map(f32::from));
        assert_eq!(sums_of_pieces(&products(&ramp, &[1.0; 22], 22), 8), [28.0, 60.0, 92.0, 124.0, 140.0]);
        assert_eq!(sums_of_pieces(&products(&ramp, &[1.0; 22], 20), 8), [28.0, 60.0, 92.0, 124.0]);
    }
}
