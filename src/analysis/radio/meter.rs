//! Modulation depth, carrier offset and deviation, from frames in which the key stays down.

use std::f64::consts::{SQRT_2, TAU};

use rustfft::num_complex::Complex32;

use super::Sample;
use super::classify::{Class, Emission, Spectrum, Transform};
use crate::analysis::stats::{Line, mean, median, phasors, quantile, wrapped};
use crate::analysis::{Estimate, HIGHEST_TONE};

/// Frames that make one measurement, and the fewest that will do before a long pause.
const GROUP: usize = 24;
const FEWEST: usize = 3;
const PAUSE: f64 = 2.0;
/// The carrier is followed this far, in hertz, and sidebands start here.
const NEAR: f64 = 220.0;
/// Share by which the power may differ between neighbouring frames of a held key.
const STEADY: f64 = 0.06;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Quantity {
    /// Hertz.
    Offset,
    /// Per cent, from the sidebands: right for a sine.
    Depth,
    /// Per cent, from the envelope's peaks and troughs: right for any wave, but more hurt by noise.
    EnvelopeDepth,
    /// Per cent of the time above the envelope's middle.
    Duty,
    /// Hertz.
    Deviation,
    /// Radians.
    Index,
}

type Readings = Vec<(Quantity, Estimate)>;

pub struct Meter {
    emission: Emission,
    rate: f64,
    transform: Transform,
    held: Vec<Complex32>,
    position: u64,
    floor: f64,
    /// The last frames' power and noise, time and readings.
    recent: Vec<(f64, f64, f64, Readings)>,
    group: Vec<(f64, Readings)>,
}

impl Meter {
    pub fn new(emission: Emission, rate: f64, position: u64) -> Self {
        Self {
            emission,
            rate,
            transform: Transform::new(rate),
            held: Vec::new(),
            position,
            floor: f64::MAX,
            recent: Vec::new(),
            group: Vec::new(),
        }
    }

    pub fn push(&mut self, samples: &[Complex32], is_last: bool, out: &mut Vec<Sample>) {
        if self.emission.class == Class::Sideband {
            return;
        }
        self.held.extend_from_slice(samples);
        let size = self.transform.window.len();
        let mut at = 0;
        while at + size <= self.held.len() {
            let time = (self.position as f64 + (at + size / 2) as f64) / self.rate;
            let frame = &self.held[at..at + size];
            let mut spectrum = self.transform.spectrum(frame);
            // A wide signal covers its own noise floor, so the lowest one seen stands in, a pause's at best.
            self.floor = self.floor.min(1.3 * spectrum.noise);
            spectrum.noise = spectrum.noise.min(self.floor.max(spectrum.noise * 1e-3));
            let reach = if self.emission.class == Class::Phase { 8000.0 } else { NEAR };
            let power = spectrum.power(self.emission.offset - reach, self.emission.offset + reach);
            let noise = spectrum.noise * (reach / NEAR).sqrt();
            let readings = if power > (60.0 * noise).max(1e-14) { self.read(frame, &spectrum) } else { Vec::new() };
            self.recent.push((power, noise, time, readings));
            self.take_if_steady(out);
            at += size / 2;
        }
        self.held.drain(..at);
        self.position += at as u64;
        if is_last {
            self.close_group(out);
        }
    }

    fn take_if_steady(&mut self, out: &mut Vec<Sample>) {
        let [(before, ..), (power, noise, time, readings), (after, ..)] = &self.recent[..] else { return };
        let leeway = STEADY * power + 8.0 * (power.max(0.0) * noise).sqrt();
        let is_steady = !readings.is_empty() && (before - power).abs() < leeway && (after - power).abs() < leeway;
        let (time, readings) = (*time, readings.clone());
        self.recent.remove(0);
        let pause = if self.emission.class == Class::Phase { 0.1 } else { PAUSE };
        if self.group.last().is_some_and(|last| time - last.0 > pause) {
            self.close_group(out);
        } else if self.group.len() == GROUP + GROUP / 2 {
            // Half a group is held back, so that the last is never just the signal's ragged end.
            let rest = self.group.split_off(GROUP);
            self.close_group(out);
            self.group = rest;
        }
        self.group.extend(is_steady.then_some((time, readings)));
    }

    /// The median of a group, so that a frame with a change of tone in it does no harm.
    fn close_group(&mut self, out: &mut Vec<Sample>) {
        let group = std::mem::take(&mut self.group);
        let Some((time, first)) = group.get(group.len() / 2).filter(|_| group.len() >= FEWEST) else { return };
        for (i, &(quantity, _)) in first.iter().enumerate() {
            let values = || group.iter().map(|(_, readings)| readings[i].1);
            let middle = median(values().map(|value| value.value));
            let scatter =
                1.48 * median(values().map(|value| (value.value - middle).abs())) * (1.0 + 4.0 / group.len() as f64);
            let sigma = 1.5 * scatter.max(median(values().map(|value| value.sigma))) / (group.len() as f64).sqrt();
            out.push(Sample {
                quantity,
                time: *time,
                value: Estimate { value: middle, sigma, slack: median(values().map(|value| value.slack)) },
            });
        }
    }

    fn read(&self, frame: &[Complex32], spectrum: &Spectrum) -> Readings {
        // The variance of one sample's noise; a Hann window passes three eighths of it.
        let variance = spectrum.noise / (0.375 * frame.len() as f64);
        if self.emission.class == Class::Phase {
            return self.read_phase(frame, variance);
        }
        let centre = spectrum.line(self.emission.offset - NEAR, self.emission.offset + NEAR);
        let carrier = spectrum.around(centre).max(1e-30);
        let relative_noise = (spectrum.noise / carrier).sqrt();
        let mut readings =
            vec![(Quantity::Offset, Estimate::new(centre, relative_noise * spectrum.bin_hz).with_slack(0.01))];
        if self.emission.class != Class::Carrier {
            let side = |sign: f64| {
                let (a, b) = (centre + sign * NEAR, centre + sign * HIGHEST_TONE);
                (spectrum.around(spectrum.line(a.min(b), a.max(b))) / carrier).sqrt()
            };
            let depth = if self.emission.class == Class::FullCarrier {
                side(1.0).max(side(-1.0))
            } else {
                side(1.0) + side(-1.0)
            };
            readings.push((Quantity::Depth, Estimate::new(100.0 * depth, 150.0 * relative_noise).with_slack(0.01)));
        }
        if self.emission.class == Class::DoubleSideband {
            readings.extend(self.read_envelope(frame, variance));
        }
        readings
    }

    fn read_envelope(&self, frame: &[Complex32], variance: f64) -> Readings {
        let envelope: Vec<f64> = frame.iter().map(|z| z.norm().into()).collect();
        let (trough, peak) = (quantile(envelope.iter().copied(), 0.03), quantile(envelope.iter().copied(), 0.97));
        let (middle, swing) = (f64::midpoint(trough, peak), (peak - trough).max(1e-20));
        // Soft at the threshold, so that an edge between two samples counts in part.
        let high = envelope
            .iter()
            .zip(&self.transform.window)
            .map(|(x, &w)| f64::from(w) * (0.5 + 2.0 * (x - middle) / swing).clamp(0.0, 1.0));
        let noise = 100.0 * (variance / 2.0).sqrt() / middle.max(1e-20);
        vec![
            (
                Quantity::EnvelopeDepth,
                Estimate::exact(100.0 * swing / (2.0 * middle.max(1e-20))).with_slack(0.3 + 2.5 * noise),
            ),
            (
                Quantity::Duty,
                Estimate::exact(100.0 * high.sum::<f64>() / (frame.len() as f64 / 2.0)).with_slack(0.2 + 0.5 * noise),
            ),
        ]
    }

    fn read_phase(&self, frame: &[Complex32], variance: f64) -> Readings {
        let tuned: Vec<Complex32> =
            frame.iter().zip(phasors(0.0, -self.emission.offset / self.rate)).map(|(z, turn)| z * turn).collect();
        let steps: Vec<f64> = tuned.windows(2).map(|pair| wrapped((pair[1] * pair[0].conj()).arg().into())).collect();
        let phases: Vec<f64> =
            steps.iter().scan(0.0, |phase, step| Some(*phase + step).inspect(|next| *phase = *next)).collect();
        let line = Line::fit(
            phases
                .iter()
                .zip(&self.transform.window)
                .enumerate()
                .map(|(i, (&phase, &w))| (i as f64, phase, f64::from(w))),
        );
        let noise = (variance / 2.0 / mean(frame.iter().map(|z| z.norm_sqr().into())).0.max(1e-30)).sqrt();
        let swing = (line.scatter * (phases.len() as f64 - 2.0) / line.weight - noise * noise).max(0.0).sqrt();
        let hertz = self.rate / TAU;
        let peak = quantile(steps.iter().map(|step| (step - line.slope).abs()), 0.985) * hertz;
        // A step over one sample understates the peak of a fast tone.
        let understated = peak * (TAU * HIGHEST_TONE / self.rate).powi(2) / 40.0;
        vec![
            (Quantity::Offset, Estimate::exact(self.emission.offset + line.slope * hertz).with_slack(2.0)),
            (Quantity::Index, Estimate::exact(SQRT_2 * swing).with_slack(0.002)),
            (
                Quantity::Deviation,
                Estimate::exact(peak).with_slack(understated + 0.003 * peak + 2.0 * SQRT_2 * noise * hertz),
            ),
        ]
    }
}
