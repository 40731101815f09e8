//! Where in the audio band a narrow-shift signal lies.

use std::collections::VecDeque;
use std::ops::Range;

use super::Keying;
use super::correlator::Modem;
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::decimate::HIGHEST_TONE;
use crate::analysis::periodogram::Periodogram;
use crate::analysis::stats::median;

const LOWEST_TONE: f64 = 250.0;
/// Both tones must stand this far over the noise, and the weaker this near the stronger.
const OVER_FLOOR: f32 = 1.45;
const BALANCE: f32 = 0.02;
/// A hump is measured at its tone, and this share of the baud rate to either side.
const HUMP_WIDTH: f64 = 0.25;
/// In hertz: from one place to the next for the floor, for the search, and for the finer one, which has this many to either side.
const FLOOR_STEP: usize = 50;
const COARSE_STEP: usize = 16;
const FINE: (f64, i32) = (2.0, 25);
/// A lone carrier between the two places reaches both with its skirts, and is told by a peak this far over the weaker hump.
const LONE_PEAK: f32 = 2.5;
/// Frames whose power is kept as one sum, so that windows which overlap can share it.
const GROUP: i64 = 4;

/// The spectrum of a window that moves on.
pub struct Tuner {
    periodogram: Periodogram,
    /// The power of each group of frames in the last window, and the number of the first.
    groups: VecDeque<Vec<f32>>,
    first: i64,
}

impl Tuner {
    pub fn new(rate: f64) -> Self {
        Self { periodogram: Periodogram::new(rate), groups: VecDeque::new(), first: i64::MIN / 2 }
    }

    /// The modem for the place where two humps one shift apart stand out most in a `window`, if there is one.
    pub fn tune(&mut self, buffer: &SampleBuffer, window: Range<f64>, keying: Keying) -> Option<Modem> {
        let (size, bins) = (self.periodogram.size(), self.periodogram.size() / 2 + 2);
        let length = GROUP * size as i64;
        let (first, end) =
            ((buffer.index(window.start) + length / 2).div_euclid(length), buffer.index(window.end).div_euclid(length));
        self.groups.drain(..self.groups.len().min((first - self.first) as usize));
        self.first = first;
        for group in first + self.groups.len() as i64..end {
            let mut power = vec![0.0; bins];
            for frame in buffer.get(group * length..(group + 1) * length).0.chunks_exact(size) {
                add(&mut power, self.periodogram.power(frame));
            }
            self.groups.push_back(power);
        }
        let mut power = vec![0.0; bins];
        self.groups.iter().for_each(|group| add(&mut power, group));
        modem_for(&power, self.periodogram.bin_hz, keying)
    }
}

fn add(sums: &mut [f32], more: &[f32]) {
    sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
}

fn modem_for(power: &[f32], bin_hz: f64, keying: Keying) -> Option<Modem> {
    let (bins_a_hertz, last) = (1.0 / bin_hz, power.len() as f64 - 2.0);
    let at = |hz: f64| {
        let place = (hz * bins_a_hertz).clamp(0.0, last);
        let bin = place as u32;
        let part = (place - f64::from(bin)) as f32;
        power[bin as usize] * (1.0 - part) + power[bin as usize + 1] * part
    };
    let half = (keying.b_hz - keying.y_hz) / 2.0;
    let hump = |hz: f64| at(hz - HUMP_WIDTH * keying.baud) + at(hz) + at(hz + HUMP_WIDTH * keying.baud);
    let humps = |centre: f64| {
        let (low, high) = (hump(centre - half), hump(centre + half));
        (low.min(high), low.max(high))
    };
    let floor = 3.0
        * median((LOWEST_TONE as usize..HIGHEST_TONE as usize).step_by(FLOOR_STEP).map(|hz| at(hz as f64).into()))
            as f32;
    let places = (LOWEST_TONE as usize..HIGHEST_TONE as usize).step_by(COARSE_STEP).map(|hz| hz as f64);
    let is_lone =
        |centre: f64, weaker: f32| (-2..=2).any(|i| at(centre + f64::from(i) * half / 5.0) > LONE_PEAK * weaker);
    let standing_out = places
        .map(|centre| (humps(centre).0, centre))
        .filter(|&(weaker, centre)| weaker > OVER_FLOOR * floor && !is_lone(centre, weaker));
    let (_, coarse) = standing_out.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let (weaker, stronger) = humps(coarse);
    if weaker < BALANCE * stronger {
        return None;
    }
    // One tone is sent more than the other, which pulls the balance aside; their product has no such lean.
    let product = |centre: f64| f64::from(hump(centre - half)) * f64::from(hump(centre + half));
    let near = (-FINE.1..=FINE.1).map(|i| coarse + FINE.0 * f64::from(i));
    let (_, centre) = near.map(|centre| (product(centre), centre)).max_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(Modem { hz: [centre + half, centre - half], baud: keying.baud })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::*;

    const KEYING: Keying = Keying { y_hz: 1615.0, b_hz: 1785.0, baud: 100.0 };

    #[test]
    fn the_tuner_follows_a_signal_to_another_pitch_and_ignores_a_carrier() {
        let bits = bits_of(&Vec::from_iter(0..64u8), 7);
        let signal = |centre: f64| shift_keyed(&bits, [centre + 85.0, centre - 85.0], 100.0, 0.0);
        let parts = [signal(1700.0), signal(900.0), oscillator(5.0, |_| (1200.0, 1.0))];
        let (buffer, mut tuner) = (recording(&noisy(parts.concat(), 10.0)), Tuner::new(RATE));
        let mut centre = |from: f64| Some(tuner.tune(&buffer, from..from + 4.0, KEYING)?.hz[1] + 85.0);
        let found = [0.0, 0.4, 4.7, 9.5].map(|from| centre(from).map(|hz| (hz / 20.0).round() * 20.0));
        assert_eq!(found, [Some(1700.0), Some(1700.0), Some(900.0), None]);
    }
}
