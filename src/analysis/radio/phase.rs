//! Phase modulation, by an envelope that stays flat although the spectrum is wide.

use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use super::preview::{LINE, NARROW, Preview, key_down};
use super::setting::{Mode, ROOM, Setting, around};
use crate::analysis::stats::{hann, median};

/// In hertz: how far from any of its lines it may reach.
const REACH: f64 = 15_000.0;
/// A frame is modulated if this share of its power lies away from its strongest line. So many must be, in a row.
const LEAST_SPREAD: f64 = 0.01;
const FEWEST_FRAMES: usize = 4;
/// Noise spreads power too, so the least share grows by that of the noise over this.
const NOISE_SPREAD: f64 = 4.0;
/// The envelope's variance, against its mean square, is under this many times that share. Two equal lines have 0.38.
const FLAT: f64 = 0.07;
/// No more frames are tried for that, as each takes a transform.
const MOST_FRAMES: usize = 9;
/// Noise may have up to this share of the power, and adds this share of that to the variance.
const NOISE: (f64, f64) = (0.3, 0.6);
/// It reaches as far as bins with this share of its power.
const FAINTEST: f64 = 1e-5;

/// The bins around a line, and which of them count.
struct Zone<'a> {
    preview: &'a Preview,
    is_own: Vec<bool>,
}

impl Zone<'_> {
    fn powers(&self, frame: usize) -> Vec<f64> {
        let own = self.preview.frames[frame].iter().zip(&self.is_own);
        own.map(|(bin, &is_own)| if is_own { f64::from(bin.norm_sqr()) - self.preview.noise } else { 0.0 }).collect()
    }

    /// The frame's power, and the share of it that lies away from its strongest line.
    fn spread(&self, frame: usize) -> (f64, f64) {
        let powers = self.powers(frame);
        let top = (0..powers.len()).max_by(|&a, &b| powers[a].total_cmp(&powers[b])).unwrap_or(0);
        let reach = (NARROW + 2 * LINE) as usize;
        let (whole, near) =
            (powers.iter().sum::<f64>(), &powers[top.saturating_sub(reach)..(top + reach + 1).min(powers.len())]);
        (whole, 1.0 - near.iter().sum::<f64>() / whole.max(f64::MIN_POSITIVE))
    }

    /// The variance of the envelope in the middle of a frame, against its mean square.
    fn unevenness(&self, frame: usize) -> f64 {
        let size = self.is_own.len().next_power_of_two();
        let own =
            self.preview.frames[frame].iter().zip(&self.is_own).map(|(bin, &is_own)| bin * f32::from(u8::from(is_own)));
        let mut samples: Vec<Complex32> = own.chain(std::iter::repeat(Complex32::ZERO)).take(size).collect();
        FftPlanner::new().plan_fft_inverse(size).process(&mut samples);
        let window = hann(size);
        let envelope: Vec<f64> =
            (size / 4..3 * size / 4).map(|at| f64::from(samples[at].norm() / window[at])).collect();
        let (sum, squares) =
            envelope.iter().fold((0.0, f64::MIN_POSITIVE), |(sum, squares), x| (sum + x, squares + x * x));
        1.0 - sum * sum / envelope.len() as f64 / squares
    }

    /// The frames in which a line that `is_on` is part of a wide and flat signal, if it ever is.
    fn modulated(&self, is_on: &[bool]) -> Option<Vec<usize>> {
        let spreads: Vec<(f64, f64)> = (0..is_on.len()).map(|frame| self.spread(frame)).collect();
        let most = (0..is_on.len()).filter(|&frame| is_on[frame]).map(|frame| spreads[frame].0).fold(0.0, f64::max);
        let noise = self.preview.noise * self.is_own.iter().filter(|&&is_own| is_own).count() as f64 / most;
        let is_wide =
            |frame: &usize| spreads[*frame].0 > most / 2.0 && spreads[*frame].1 > LEAST_SPREAD + noise / NOISE_SPREAD;
        let all: Vec<usize> = (0..is_on.len()).filter(is_wide).collect();
        // The line may be the carrier, which the modulation takes away.
        let touches = |run: &[usize]| is_on[run[0].saturating_sub(2)..=run[run.len() - 1]].contains(&true);
        // A change of tone or an edge spreads a frame or two in any class.
        let runs = all.chunk_by(|a, b| a + 1 == *b).filter(|run| run.len() >= FEWEST_FRAMES && touches(run));
        let frames: Vec<usize> = runs.flat_map(|run| &run[1..run.len() - 1]).copied().collect();
        let tried = frames.iter().step_by(frames.len().div_ceil(MOST_FRAMES).max(1));
        let excess = median(tried.map(|&frame| self.unevenness(frame) - FLAT * spreads[frame].1));
        (!frames.is_empty() && excess < NOISE.1 * noise && noise < NOISE.0).then_some(frames)
    }
}

pub fn phase_modulated(preview: &Preview, seed: i64) -> Option<Setting> {
    let is_on = key_down(&preview.trace(seed, NARROW));
    let average = preview.average(&Vec::from_iter(0..is_on.len()));
    let is_near = |bin: i64| (bin - seed).abs() < preview.bins_in(REACH) && average.around(bin, NARROW) > 0.0;
    // What was there before is another station, or else this one's carrier.
    let is_old = |bin: i64| preview.earlier(bin, LINE) > average.around(bin, LINE) / 2.0 && average.at(bin) > 0.0;
    let zone = |with_old: bool| Zone {
        preview,
        is_own: preview.bins.clone().map(|bin| is_near(bin) && (with_old || !is_old(bin))).collect(),
    };
    let (zone, frames) =
        [true, false].into_iter().map(zone).find_map(|zone| zone.modulated(&is_on).map(|frames| (zone, frames)))?;

    let average = preview.average(&frames);
    let own = || {
        preview
            .bins
            .clone()
            .zip(&zone.is_own)
            .filter(|(_, is_own)| **is_own)
            .map(|(bin, _)| (bin as f64, average.at(bin)))
    };
    let power = own().map(|(_, power)| power).sum::<f64>().max(f64::MIN_POSITIVE);
    let middle = own().map(|(bin, power)| bin * power).sum::<f64>() / power;
    let reach =
        own().filter(|(_, own)| *own > FAINTEST * power).map(|(bin, _)| (bin - middle).abs()).fold(0.0, f64::max);
    let centre = preview.hz(middle);
    Some(Setting::new(Mode::Phase, centre, around(centre, reach * preview.grid.bin_hz + ROOM)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::modulated;

    #[test]
    fn sidebands_of_one_size_are_phase_modulation_only_under_a_flat_envelope() {
        let found = |depth: f64, index: f64| {
            let preview = Preview::of(modulated(3010.0, 1300.0, depth, index));
            phase_modulated(&preview, preview.grid.bin(4310.0))
        };
        assert!((found(0.0, 0.8).unwrap().dial - 3010.0).abs() < 1.0);
        assert!(found(0.8, 0.0).is_none());
    }
}
