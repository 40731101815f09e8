//! How much each sample counts in the fit: less where static has hit, and fully where only the key bounces.

use super::{Fit, PIECE};
use crate::analysis::stats::median;

/// A key can give a tone any gain up to this, with ripple. A misfit is static only if this share of it is beyond that.
const HIGHEST_GAIN: f32 = 1.3;
const BEYOND_THE_KEY: f32 = 0.08;

impl Fit<'_> {
    /// Sets the weights from what the model leaves. A piece with `outlier` times the usual power counts for less.
    pub(super) fn weigh(&mut self, outlier: f32) {
        let residual = self.residual();
        let (count, piece) = (residual.len(), ((PIECE * self.problem.rate) as usize).clamp(8, residual.len() / 2));
        let ranges = || {
            (0..=(count - piece).div_ceil(piece / 2))
                .map(|i| (i * (piece / 2)).min(count - piece))
                .map(|from| from..from + piece)
        };
        let powers: Vec<f32> =
            ranges().map(|range| residual[range].iter().map(|x| x * x).sum::<f32>() / piece as f32).collect();
        let broad = median(powers.iter().map(|&power| power.into())) as f32;
        // Noise that a narrow filter has left only around the tone matters as much as if it were everywhere.
        let near = median(ranges().map(|range| self.on_tone(&residual, range).norm_sqr().into())) as f32 * piece as f32
            / 4.0
            / 0.69;
        let freedom = count as f32 / (count as f32 - self.columns.len() as f32 - 3.0).max(count as f32 / 3.0);
        let usual = (1.05 * broad).max(0.8 * near).max(1e-7) * freedom;
        self.weights[..count].fill(1.0 / usual);
        self.bounce = [0.0; 3];
        // No window holds more than its largest sample does.
        let strongest = residual.iter().fold(0.0, |most, x| f32::max(most, x * x));
        if strongest / usual * freedom < outlier {
            return;
        }
        let (mut weights, mut is_odd) = (self.weights.clone(), vec![false; count]);
        // Clicks are found in short windows, so that they spoil no more than they cover; weaker static in long ones.
        for (length, least) in [(piece / 3, 3.0 * outlier), (piece, outlier)] {
            let scaled: Vec<f32> = residual.iter().zip(&weights).map(|(x, weight)| x * x * weight * freedom).collect();
            let mut excess = vec![1.0f32; count];
            for (from, window) in scaled.windows(length).enumerate().step_by(length / 4 + 1) {
                let power = window.iter().sum::<f32>() / length as f32;
                if power > least {
                    excess[from..from + length].iter_mut().for_each(|excess| *excess = excess.max(power));
                    is_odd[from..from + length].fill(true);
                }
            }
            weights.iter_mut().zip(excess).for_each(|(weight, excess)| *weight /= excess);
        }
        let odd = || (0..count).filter(|&place| is_odd[place]);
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
