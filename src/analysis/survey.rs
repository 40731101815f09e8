//! What a recording mostly holds, over its whole band: for the report on one in which no signal was found.

use super::kernels::greatest;
use super::periodogram::Periodogram;
use super::spectrum::{floor_and_top, interpolated};
use super::wideband::Snapshot;

/// A line has this many times the power of the geometric mean of all bins, which noise never reaches.
const OVER_FLOOR: f32 = 100.0;
/// Quieter than this, of full scale, is under the last bit of 16.
const SILENT: f32 = 2e-5;
/// A tone is the strongest line in this many snapshots, and in this share of those that have a line.
const FEWEST_VOTES: u32 = 3;
const LEAST_SHARE: f64 = 0.35;
/// A tone that is there for more than this share of its time is not keyed.
const STEADY_SHARE: f64 = 0.9;
/// Hum lies under this, in hertz. A line above it counts instead if it has this share of the hum's power.
const HUM: f64 = 200.0;
const BESIDE_HUM: f32 = 1e-3;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Prevailing {
    Silence,
    Noise,
    /// Lines that keep no one pitch.
    Various,
    Tone {
        hz: f64,
        is_keyed: bool,
    },
}

/// The snapshots whose strongest line was in one bin.
#[derive(Clone, Copy, Default)]
struct Votes {
    count: u32,
    first: u32,
    last: u32,
    /// Sums of the line's power, and of that times its frequency.
    power: f64,
    moment: f64,
}

#[derive(Default)]
pub struct Survey {
    periodogram: Option<Periodogram>,
    votes: Vec<Votes>,
    snapshots: u32,
    is_audible: bool,
}

impl Survey {
    pub fn push(&mut self, snapshot: &Snapshot) {
        let periodogram =
            self.periodogram.get_or_insert_with(|| Periodogram::of_size(snapshot.samples.len(), snapshot.rate));
        let bin_hz = periodogram.bin_hz;
        let power = periodogram.power(&snapshot.samples);
        self.votes.resize(power.len(), Votes::default());
        self.snapshots += 1;
        // An offset fills the first two bins.
        let (bins, over_hum) = (2..power.len() - 1, ((HUM / bin_hz) as usize + 2).min(power.len() - 1));
        let (floor, top) = floor_and_top(&power[bins.clone()]);
        self.is_audible |= top > SILENT * SILENT;
        let least = (OVER_FLOOR * floor).max(SILENT * SILENT);
        let top_over_hum = greatest(&power[over_hum..bins.end]);
        let is_line = |bin: &usize| power[*bin] > least && power[*bin] > power[bin - 1];
        let line_of = |level: f32| bins.clone().find(|&bin| power[bin] == level).filter(is_line);
        let Some(bin) = line_of(top_over_hum).filter(|_| top_over_hum > BESIDE_HUM * top).or(line_of(top)) else {
            return;
        };
        let votes = &mut self.votes[bin];
        votes.first = if votes.count == 0 { self.snapshots } else { votes.first };
        (votes.count, votes.last) = (votes.count + 1, self.snapshots);
        votes.power += f64::from(power[bin]);
        votes.moment += f64::from(power[bin]) * f64::from(interpolated(power, bin, bin_hz as f32).hz);
    }

    pub fn prevailing(&self) -> Prevailing {
        let count = |bins: &[Votes]| bins.iter().map(|votes| votes.count).sum::<u32>();
        let lines = count(&self.votes);
        // A tone between two bins wins in either.
        let best = self.votes.windows(2).max_by_key(|pair| count(pair)).unwrap_or_default();
        if count(best) < FEWEST_VOTES {
            return if self.is_audible { Prevailing::Noise } else { Prevailing::Silence };
        }
        if f64::from(count(best)) < LEAST_SHARE * f64::from(lines) {
            return Prevailing::Various;
        }
        let voted = || best.iter().filter(|votes| votes.count > 0);
        let first = voted().map(|votes| votes.first).min().unwrap_or(0);
        let last = voted().map(|votes| votes.last).max().unwrap_or(0);
        let hz = voted().map(|votes| votes.moment).sum::<f64>() / voted().map(|votes| votes.power).sum::<f64>();
        Prevailing::Tone { hz, is_keyed: f64::from(count(best)) < STEADY_SHARE * f64::from(last - first + 1) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::Sampler;
    use crate::analysis::testing::*;

    fn surveyed(samples: &[f32], rate: f64) -> Prevailing {
        let (mut survey, mut snapshots) = (Survey::default(), Vec::new());
        Sampler::new(rate).push(samples, &mut snapshots);
        snapshots.iter().for_each(|snapshot| survey.push(snapshot));
        survey.prevailing()
    }

    #[test]
    fn silence_noise_and_a_keyed_tone_above_the_band_are_told_apart() {
        assert_eq!(surveyed(&[0.0; 16_000], RATE), Prevailing::Silence);
        assert_eq!(surveyed(&noisy(vec![0.0; 16_000], 10.0), RATE), Prevailing::Noise);
        let beeps = noisy(oscillator(20.0, |time| (7041.0 / 4.0, gate(time % 4.0, 1.0, 3.0))), 30.0);
        let Prevailing::Tone { hz, is_keyed: true } = surveyed(&beeps, 4.0 * RATE) else { panic!("no keyed tone") };
        assert!((hz - 7041.0).abs() < 1.0, "{hz}");
    }
}
