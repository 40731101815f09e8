//! The receiver's DC spike: a line at 0 Hz that is there from the start and never turns. A carrier comes and goes.

use rustfft::num_complex::Complex32;

/// Of full scale. A larger line is a carrier that was on before the capture began.
const LARGEST: f32 = 0.15;
/// A spike stays within this share of itself, and this many deviations of the noise.
const STEADY: (f32, f32) = (0.03, 4.0);
/// So many frames in a row must agree.
const FRAMES: usize = 5;
/// The share of each frame that the estimate takes in.
const TRACKING: f32 = 0.02;

#[derive(Default)]
pub struct Spike {
    pub value: Complex32,
    recent: Vec<Complex32>,
}

/// The mean of frames that agree. `noise` is the power in a bin.
fn agreed(frames: &[Complex32], noise: f32) -> Option<Complex32> {
    let mean = frames.iter().sum::<Complex32>() / frames.len() as f32;
    frames.iter().all(|frame| is_same(*frame, mean, noise)).then_some(mean)
}

fn is_same(value: Complex32, spike: Complex32, noise: f32) -> bool {
    (value - spike).norm() <= STEADY.0 * spike.norm() + STEADY.1 * noise.sqrt()
}

impl Spike {
    /// From what the first frames have at 0 Hz: the least that lasts.
    pub fn first(frames: &[Complex32], noise: f32) -> Self {
        let least =
            frames.windows(FRAMES).filter_map(|run| agreed(run, noise)).min_by(|a, b| a.norm().total_cmp(&b.norm()));
        // A carrier that is a fraction of a hertz off holds still for a moment too, but not in the same place again.
        let stays = |spike: &Complex32| {
            let is_turned = |frame: &&Complex32| {
                is_same(frame.norm().into(), spike.norm().into(), noise) && !is_same(**frame, *spike, noise)
            };
            2 * frames.iter().filter(is_turned).count() < frames.len()
        };
        Self {
            value: least.filter(|spike| spike.norm() < LARGEST).filter(stays).unwrap_or_default(),
            recent: Vec::new(),
        }
    }

    /// Takes what a frame has left at 0 Hz once the spike is off.
    pub fn follow(&mut self, left: Complex32, noise: f32) {
        let whole = self.value + left;
        self.recent.push(whole);
        self.recent.drain(..self.recent.len().saturating_sub(FRAMES));
        if is_same(whole, self.value, noise) {
            self.value += left * TRACKING;
        } else if let Some(less) = agreed(&self.recent, noise).filter(|less| 2.0 * less.norm() < self.value.norm()) {
            // It went away, so most of it was a carrier.
            self.value = less;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_stays_is_the_spike_and_what_comes_or_goes_is_not() {
        let (spike, carrier) = (Complex32::new(0.01, -0.02), Complex32::new(0.05, 0.0));
        assert!((Spike::first(&[[spike; 8], [spike + carrier; 8]].concat(), 1e-8).value - spike).norm() < 1e-6);
        let mut mistaken = Spike::first(&[carrier; 16], 1e-8);
        (0..FRAMES).for_each(|_| mistaken.follow(-carrier, 1e-8));
        assert!(mistaken.value.norm() < 1e-6);
        let turning: Vec<Complex32> = (0..32).map(|frame| carrier * Complex32::cis(0.01 * frame as f32)).collect();
        assert_eq!(Spike::first(&turning, 1e-8).value, Complex32::ZERO);
    }
}
