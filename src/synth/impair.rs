//! What a radio path does to a signal: fading, noise, static and interference. All of it is seeded.

use super::noise::{self, Noise};
use super::oscillator::{self, Phase};
use crate::error::{Result, invalid};
use crate::profile::Settings;
use crate::units::{Decibels, Hertz};

/// A signal-to-noise ratio counts the noise in this bandwidth.
const NOISE_BANDWIDTH: Hertz = Hertz(3000.0);
/// Crashes last from the first to the second of these, in seconds.
const CRASH_LENGTHS: (f64, f64) = (0.002, 0.02);
/// Headroom for noise, in standard deviations.
const NOISE_PEAK: f64 = 5.0;

/// What the planes of a signal hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    Audio,
    /// Unipolar pulses, far wider than the noise bandwidth.
    Video,
    /// I and Q.
    Baseband,
}

pub struct Impairments {
    rate: f64,
    domain: Domain,
    noise: Noise,
    /// Turns the mixture down as far as it takes to keep it from clipping.
    scale: f32,
    sigma: f32,
    /// Depth, and knots a second.
    fading: Option<(Decibels, f64)>,
    /// Crashes a second, and their opening standard deviation.
    crashes: Option<(f64, f32)>,
    interferer: Option<(Phase, f32)>,
}

impl Impairments {
    /// `level` is the signal's peak amplitude.
    pub fn new(settings: &Settings, rate: u32, domain: Domain, level: f64) -> Result<Self> {
        let rate = f64::from(rate);
        // A real tone has half the power of a complex one, in half the band.
        let (rms, share) = match domain {
            Domain::Video => (level, 1.0),
            Domain::Audio => (level * 0.5f64.sqrt(), rate / 2.0 / NOISE_BANDWIDTH.0),
            Domain::Baseband => (level * 0.5f64.sqrt(), rate / NOISE_BANDWIDTH.0),
        };
        let sigma = settings.optional("snr").map_or(0.0, |snr| rms * share.sqrt() / Decibels(snr).amplitude());
        let per_second = settings.optional("static").filter(|&crashes| crashes > 0.0);
        let crashes = per_second.map(|crashes| (crashes, rms * settings.decibels("static-level").amplitude()));
        let interferer =
            settings.optional("interferer").map(|hz| (hz, level * settings.decibels("interferer-level").amplitude()));
        if let Some((hz, _)) =
            interferer.filter(|(hz, _)| hz.abs() >= rate / 2.0 || (*hz <= 0.0 && domain != Domain::Baseband))
        {
            invalid!("--interferer {} must lie between 0 and half the sample rate", Hertz(hz));
        }
        let peak =
            level + interferer.map_or(0.0, |i| i.1) + NOISE_PEAK * libm::hypot(sigma, crashes.map_or(0.0, |c| c.1));
        Ok(Self {
            rate,
            domain,
            noise: Noise::new(settings.number("seed") as u64),
            scale: (1.0 / peak).min(1.0) as f32,
            sigma: sigma as f32,
            fading: settings.optional("fading").map(|depth| (Decibels(depth), 2.0 * settings.number("fading-rate"))),
            crashes: crashes.map(|(per_second, sigma)| (per_second, sigma as f32)),
            interferer: interferer.map(|(hz, amplitude)| (Phase::of_turns(hz / rate), amplitude as f32)),
        })
    }

    /// Impairs plane `number`, which starts at sample `first`.
    pub fn apply(&self, number: usize, plane: &mut [f32], first: u64) {
        if let Some((depth, knots_per_second)) = self.fading {
            self.fade(plane, first, depth, knots_per_second);
        }
        if self.sigma > 0.0 {
            noise::add_white(plane, self.noise.stream(10 + number as u64), first, self.sigma);
        }
        if let Some((per_second, sigma)) = self.crashes {
            self.crash(plane, first, per_second, sigma, self.noise.stream(20 + number as u64));
        }
        if let Some((step, amplitude)) = self.interferer {
            let offset = if self.domain == Domain::Baseband && number == 0 { Phase::QUARTER } else { Phase(0) };
            for (n, sample) in (first..).zip(&mut *plane) {
                *sample += amplitude * step.times(n).plus(offset).sin();
            }
        }
        if self.scale < 1.0 {
            plane.iter_mut().for_each(|sample| *sample *= self.scale);
        }
    }

    /// The gain glides between knots that lie in turn near full strength and near the deepest fade.
    fn fade(&self, plane: &mut [f32], first: u64, depth: Decibels, knots_per_second: f64) {
        let random = self.noise.stream(1);
        let gain_at = |knot: u64| {
            let share = if knot.is_multiple_of(2) {
                0.1 * random.uniform(knot + 1)
            } else {
                1.0 - 0.2 * random.uniform(knot + 1)
            };
            Decibels(-depth.0 * share).amplitude() as f32
        };
        let (origin, mut between) = (2.0 * random.uniform(0), (u64::MAX, 0.0, 0.0));
        for (n, sample) in (first..).zip(plane) {
            let place = origin + n as f64 / self.rate * knots_per_second;
            let knot = place as u64;
            if knot != between.0 {
                between = (knot, gain_at(knot), gain_at(knot + 1));
            }
            *sample *= between.1 + (between.2 - between.1) * oscillator::ramp((place - knot as f64) as f32 - 0.5);
        }
    }

    /// One burst of decaying noise falls at a random time in each slot of 1 / `per_second`.
    fn crash(&self, plane: &mut [f32], first: u64, per_second: f64, sigma: f32, noise: Noise) {
        let (random, end) = (self.noise.stream(2), first + plane.len() as u64);
        let slot_at = |time: f64| (time * per_second).max(0.0) as u64;
        for slot in slot_at(first as f64 / self.rate - 2.0 * CRASH_LENGTHS.1)..=slot_at((end + 1) as f64 / self.rate) {
            let start = ((slot as f64 + random.uniform(2 * slot)) / per_second * self.rate) as u64;
            let seconds = CRASH_LENGTHS.0 + (CRASH_LENGTHS.1 - CRASH_LENGTHS.0) * random.uniform(2 * slot + 1);
            let length = (seconds * self.rate) as u64;
            for n in start.max(first)..start.saturating_add(length).min(end) {
                let left = 1.0 - (n - start) as f32 / length as f32;
                plane[(n - first) as usize] += sigma * left * left * noise.normal(n);
            }
        }
    }
}
