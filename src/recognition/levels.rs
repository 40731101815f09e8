//! The levels of two tones as they were sent, with what the path did to them taken out.

use rustfft::num_complex::Complex32;

use super::path::{Path, complex_mean, third_harmonic};
use crate::analysis::stats::{mean, median, quantile};
use crate::analysis::{Boundary, Estimate, Sound};
use crate::units::{DB_PER_NEPER, Decibels};

/// An echo counts from this share of the tone, and this many deviations.
const LEAST_ECHO: (f64, f64) = (0.012, 3.5);
/// An echo is late if the lead-in has this share of the tone and this share of the tail.
const LATE_ECHO: (f32, f32) = (0.05, 0.4);
/// The unseen early reflections are at most this many times the change in the tail, and the model is good to this share.
const UNSEEN: f64 = 1.5;
const ECHO_MODEL: f64 = 0.03;
/// The median square of a normal value in variances, with an allowance for an estimated deviation.
const MEDIAN_SQUARE: f64 = 0.455 * 1.3;
/// A fade is at most this many times as steep as the steeper ones in the same signal; the rest is the sender's.
const STEEPEST: f64 = 4.0;
/// The steeper ones are those at this quantile.
const STEEPER: f64 = 0.8;
/// Fading is taken to be straight between two tones, which is good to this share.
const FADING_MODEL: f64 = 0.07;
/// A dB more drive adds at least this much third harmonic, wherever a limiter hides much.
const THIRD_PER_DB: f64 = 0.008;
/// Noise may hide this many deviations of the difference between two tones' third harmonics.
const THIRD_DEVIATIONS: f64 = 3.0;
/// A tail is there all the while if the lead-in has this share of it.
const LASTING: f64 = 0.6;
/// It is then a leak up to this share of the end of a tone, which droop may have weakened.
const LOUDEST_LEAK: f32 = 0.2;
/// Two tails are the same within this share.
const SAME_TAIL: f32 = 0.25;
/// Slopes are all taken for fading once the level follows them by one part in this many.
const FOLLOWED: f64 = 2.0;

fn level(element: &Sound) -> f64 {
    Decibels::of_amplitude(element.level.into()).0
}

pub struct Levels<'a> {
    is_high: &'a dyn Fn(&Sound) -> bool,
    /// For the low and the high tone: the dB that echoes add, and the dB a second by which the sender droops.
    echo: [Estimate; 2],
    droop: [f64; 2],
    /// The share of the slopes within the tones that is fading, and not noise.
    fading: f64,
    /// The steepest that the path is credited with, in dB a second.
    steepest: f64,
    /// The dB by which the high tone is usually the stronger, and the most of that which clipping can have hidden.
    imbalance: (f64, f64),
    /// The dB that clipping hides for each that it leaves.
    hiding: f64,
}

impl<'a> Levels<'a> {
    pub fn new(tones: &[Sound], is_high: &'a dyn Fn(&Sound) -> bool, path: &Path) -> Self {
        let on_tone = |high: bool| tones.iter().filter(move |tone| is_high(tone) == high && !tone.has(Boundary::Cut));
        // Fading shows as a slope within each tone. A slope that every tone has, while the level stays, is the sender's.
        let droop = |high: bool| {
            let ends = on_tone(high).next().zip(on_tone(high).next_back());
            let trend = ends.map_or(0.0, |(a, b)| (level(b) - level(a)) / (b.middle() - a.middle()).max(1.0));
            mean(on_tone(high).map(|tone| DB_PER_NEPER * f64::from(tone.slope))).0 - trend
        };
        let (echo, hiding) = (added_by_echoes([false, true].map(on_tone)), 1.0 / path.compression() - 1.0);
        let imbalance = median(on_tone(true).map(level)) - median(on_tone(false).map(level));
        // One limiter distorts the tone more that it takes more from.
        let [(low, low_sigma), (high, high_sigma)] = [false, true].map(|high| third_harmonic(on_tone(high)));
        let by_distortion =
            (f64::from(high.norm() - low.norm()).abs() + THIRD_DEVIATIONS * low_sigma.hypot(high_sigma)) / THIRD_PER_DB;
        let imbalance = (imbalance, (hiding * imbalance.abs()).min(by_distortion));
        let mut levels =
            Self { is_high, echo, droop: [false, true].map(droop), fading: 0.0, steepest: 0.0, imbalance, hiding };
        let slopes = median(tones.iter().map(|tone| levels.slope(tone).value.powi(2)));
        let noise = MEDIAN_SQUARE * median(tones.iter().map(|tone| levels.slope(tone).sigma.powi(2)));
        levels.steepest = STEEPEST * quantile(tones.iter().map(|tone| levels.slope(tone).value.abs()), STEEPER);
        levels.fading = (1.0 - noise / slopes.max(f64::MIN_POSITIVE)).min(FOLLOWED * levels.followed(tones)).max(0.0);
        levels
    }

    /// How far the level from tone to tone follows the slopes within them. In a fade it does, and with ripple it does not.
    fn followed(&self, tones: &[Sound]) -> f64 {
        let (mut product, mut square) = (0.0, f64::MIN_POSITIVE);
        for pair in tones.windows(2) {
            let usual = self.imbalance.0 * (f64::from((self.is_high)(&pair[1])) - f64::from((self.is_high)(&pair[0])));
            let drift = self.drift(&pair[0], &pair[1]).value;
            product += drift * (level(&pair[1]) - level(&pair[0]) - usual);
            square += drift * drift;
        }
        product / square
    }

    /// The dB that the slopes of two tones come to between them.
    fn drift(&self, earlier: &Sound, later: &Sound) -> Estimate {
        self.slope(earlier).plus(self.slope(later)).times((later.middle() - earlier.middle()) / 2.0)
    }

    fn slope(&self, tone: &Sound) -> Estimate {
        let own = Estimate::new(tone.slope.into(), tone.slope_sigma.into()).times(DB_PER_NEPER);
        own.minus(Estimate::exact(self.droop[usize::from((self.is_high)(tone))]))
    }

    fn direct(&self, tone: &Sound) -> Estimate {
        let heard = Estimate::new(level(tone), DB_PER_NEPER * f64::from(tone.level_sigma));
        heard.minus(self.echo[usize::from((self.is_high)(tone))])
    }

    /// The most dB that clipping can have taken from the step between two tones.
    pub fn hidden(&self, earlier: &Sound, later: &Sound) -> f64 {
        let usual = self.imbalance.0 * (f64::from((self.is_high)(later)) - f64::from((self.is_high)(earlier)));
        let noise = DB_PER_NEPER * f64::from(earlier.level_sigma.hypot(later.level_sigma));
        self.imbalance.1 + self.hiding * ((level(later) - level(earlier) - usual).abs() - 2.0 * noise).max(noise / 2.0)
    }

    /// The dB by which `later` was sent stronger than `earlier`.
    pub fn step(&self, earlier: &Sound, later: &Sound) -> Estimate {
        let drift = self.drift(earlier, later);
        let most = self.steepest * (later.middle() - earlier.middle()).abs();
        let faded = Estimate {
            value: self.fading * drift.value.clamp(-most, most),
            sigma: self.fading.sqrt() * drift.sigma,
            slack: FADING_MODEL * self.fading * drift.value.abs().min(most),
        };
        self.direct(later).minus(self.direct(earlier)).minus(faded)
    }
}

/// The dB that echoes add to the low and the high tone.
fn added_by_echoes<'a, I: Iterator<Item = &'a Sound> + Clone>(tones: [I; 2]) -> [Estimate; 2] {
    let tails = tones.clone().map(|tones| complex_mean(tones.filter_map(|tone| Some(tone.echo?.near))).0);
    let lead_ins = tones.clone().map(|tones| median(tones.map(|tone| tone.lead_in.into())));
    let is_leak =
        |(tail, lead_in): (&Complex32, f64)| lead_in > LASTING * f64::from(tail.norm()) && tail.norm() < LOUDEST_LEAK;
    // No room leaves the same tail, in phase, on two pitches: that is a key which opens softly.
    let is_soft_key = tails.iter().all(|tail| tail.im.abs().max((tails[0] - tails[1]).norm()) < SAME_TAIL * tail.re);
    // Nor one that is the same but for its phase, and gone in a few milliseconds: that is a key which bounces.
    let is_gone = |(tones, tail): (&I, &Complex32)| {
        complex_mean(tones.clone().filter_map(|tone| Some(tone.echo?.far))).0.norm() < SAME_TAIL * tail.norm()
    };
    let is_bounce = (tails[0] - tails[1].conj()).norm() < 2.0 * SAME_TAIL * tails[0].norm()
        && tones.iter().zip(&tails).all(is_gone);
    let echoes = tones.map(added_by_echo);
    if !(is_soft_key || is_bounce || tails.iter().zip(lead_ins).all(is_leak)) || echoes == [Estimate::default(); 2] {
        return echoes;
    }
    // An oscillator that leaks adds nothing, and an echo as late as that may or may not.
    let [low, high] = tails.map(|tail| -Decibels::of_amplitude((1.0 - tail).norm().into()).0);
    [Estimate::default(), Estimate::default().with_slack((high - low).abs() / 2.0)]
}

/// The dB that echoes add to one tone. What is left just after a tone ends is its echo, so the rest came direct.
fn added_by_echo<'a>(tones: impl Iterator<Item = &'a Sound> + Clone) -> Estimate {
    let echoes = || tones.clone().filter_map(|tone| Some((tone.echo?, tone)));
    let (tail, sigma) = complex_mean(echoes().map(|(echo, _)| echo.near));
    let (change, change_sigma) = complex_mean(echoes().map(|(echo, _)| echo.near - echo.far));
    let (settled, settled_sigma) =
        mean(echoes().map(|(echo, tone)| Decibels::of_amplitude((echo.before / tone.level).into()).0));
    if f64::from(tail.norm()) < LEAST_ECHO.0 + LEAST_ECHO.1 * sigma {
        return Estimate::default();
    }
    // An echo that lasts until the tone comes again is about as late as a tone is long, and may have missed it.
    let is_late =
        median(tones.clone().map(|tone| tone.lead_in.into())) > f64::from(LATE_ECHO.0 + LATE_ECHO.1 * tail.norm());
    let in_tone = -Decibels::of_amplitude((1.0 - tail).norm().into()).0 / if is_late { 2.0 } else { 1.0 };
    // The end of a tone differs from its mean by what the echo had not yet added. More than that is droop or ripple.
    let added = in_tone - settled.clamp(-DB_PER_NEPER * f64::from(tail.norm()), DB_PER_NEPER * f64::from(tail.norm()));
    // A tail that is still changing is made of many reflections, and the earliest of them go unseen.
    let unseen = DB_PER_NEPER * (f64::from(change.norm()) - 2.0 * change_sigma).max(0.0);
    Estimate {
        value: added,
        sigma: (DB_PER_NEPER * sigma).hypot(settled_sigma),
        slack: UNSEEN * unseen + ECHO_MODEL * added.abs() + if is_late { in_tone.abs() } else { 0.0 },
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recognition::testing::*;
    use std::f64::consts::TAU;

    #[test]
    fn a_steady_fade_is_taken_out_of_the_step_between_two_tones() {
        let faded = |sound: Sound| {
            let phase = sound.middle() * TAU / 7.5;
            Sound {
                level: (0.3 * (0.6 * phase.sin()).exp()) as f32,
                slope: (0.6 * TAU / 7.5 * phase.cos()) as f32,
                ..sound
            }
        };
        let tones: Vec<Sound> = alarm(0.0, 122).into_iter().map(faded).collect();
        let levels = Levels::new(&tones, &|tone| tone.hz() > 2000.0, &Path::of(&tones, false));
        assert!(
            (level(&tones[1]) - level(&tones[0])).abs() > 1.0 && levels.step(&tones[0], &tones[1]).value.abs() < 0.05
        );
    }
}
