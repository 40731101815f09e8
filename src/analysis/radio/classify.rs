//! Which class of emission a stretch of baseband is, from the lines of its spectrum.

use std::sync::Arc;

use rustfft::num_complex::Complex32;
use rustfft::{Fft, FftPlanner};

use crate::analysis::stats::{hann, median};

pub const FRAME: f64 = 0.04;
/// Within this many hertz of the centre, a lone line is a carrier; beyond it, the tone of a sideband.
/// It is also how far the carrier's own keying reaches.
const NEAR_CARRIER: f64 = 200.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// A1.
    Carrier,
    /// A2 and A3X.
    DoubleSideband,
    /// H2.
    FullCarrier,
    /// J2.
    Sideband,
    /// G2.
    Phase,
}

#[derive(Clone, Copy, Debug)]
pub struct Emission {
    pub class: Class,
    /// Of the carrier from the centre, in hertz; roughly.
    pub offset: f64,
    /// Of a single-sideband class: it is the lower one.
    pub is_lower: bool,
}

impl Emission {
    pub fn describe(self) -> &'static str {
        match self.class {
            Class::Carrier => "keyed carrier (A1)",
            Class::DoubleSideband => "double sideband (A2, A3X)",
            Class::FullCarrier => "sideband and carrier (H2)",
            Class::Sideband => "sideband alone (J2)",
            Class::Phase => "phase modulation (G2)",
        }
    }
}

/// One frame under a Hann window, with its phases taken at its middle.
pub struct Spectrum {
    bins: Vec<Complex32>,
    /// Mean noise power in a bin.
    pub noise: f64,
    pub bin_hz: f64,
}

pub struct Transform {
    fft: Arc<dyn Fft<f32>>,
    pub window: Vec<f32>,
    rate: f64,
}

impl Transform {
    pub fn new(rate: f64) -> Self {
        let size = ((FRAME * rate) as usize).next_multiple_of(32).max(32);
        Self { fft: FftPlanner::new().plan_fft_forward(size), window: hann(size), rate }
    }

    pub fn spectrum(&self, frame: &[Complex32]) -> Spectrum {
        let mut bins: Vec<Complex32> = frame.iter().zip(&self.window).map(|(z, w)| z * w).collect();
        bins.rotate_left(frame.len() / 2);
        self.fft.process(&mut bins);
        let noise = median(bins.iter().map(|z| z.norm_sqr().into())) / std::f64::consts::LN_2;
        Spectrum { bins, noise, bin_hz: self.rate / frame.len() as f64 }
    }
}

impl Spectrum {
    fn bin(&self, index: i64) -> Complex32 {
        self.bins[index.rem_euclid(self.bins.len() as i64) as usize]
    }

    fn bins_in(&self, from: f64, to: f64) -> std::ops::RangeInclusive<i64> {
        let edge = self.bins.len() as i64 / 2;
        ((from / self.bin_hz).ceil() as i64).max(-edge)..=((to / self.bin_hz).floor() as i64).min(edge - 1)
    }

    /// The power of the signal between two frequencies, noise taken off.
    pub fn power(&self, from: f64, to: f64) -> f64 {
        self.bins_in(from, to).map(|i| f64::from(self.bin(i).norm_sqr()) - self.noise).sum()
    }

    /// The frequency of the strongest line between two frequencies.
    pub fn line(&self, from: f64, to: f64) -> f64 {
        let top = self
            .bins_in(from, to)
            .max_by(|&a, &b| self.bin(a).norm_sqr().total_cmp(&self.bin(b).norm_sqr()))
            .unwrap_or(0);
        let [below, at, over] = [top - 1, top, top + 1].map(|i| f64::from(self.bin(i).norm()));
        (top as f64 + 2.0 * (over - below) / (below + 2.0 * at + over + 1e-30)) * self.bin_hz
    }

    pub fn around(&self, hz: f64) -> f64 {
        self.power(hz - 3.0 * self.bin_hz, hz + 3.0 * self.bin_hz).max(0.0)
    }

    /// The power of the bins that stand clear of the noise between two frequencies, and their mean frequency.
    fn lines(&self, from: f64, to: f64) -> (f64, f64) {
        let strong = self
            .bins_in(from, to)
            .map(|i| (i, f64::from(self.bin(i).norm_sqr())))
            .filter(|&(_, power)| power > 12.0 * self.noise);
        let (power, moment) =
            strong.fold((0.0, 0.0), |(sum, moment), (i, power)| (sum + power, moment + power * i as f64));
        (power, moment / power.max(1e-30) * self.bin_hz)
    }
}

/// The class that most of the steady, strong frames have.
pub fn classify(samples: &[Complex32], rate: f64) -> Option<Emission> {
    let transform = Transform::new(rate);
    let size = transform.window.len();
    let spectra: Vec<Spectrum> =
        samples.windows(size).step_by(size / 2).map(|frame| transform.spectrum(frame)).collect();
    let power = |spectrum: &Spectrum| spectrum.lines(-rate, rate).0;
    let strongest = spectra.iter().map(power).fold(0.0, f64::max);
    let votes: Vec<Emission> = (spectra.iter().zip(samples.windows(size).step_by(size / 2)))
        .filter(|(spectrum, _)| power(spectrum) > (0.6 * strongest).max(150.0 * spectrum.noise).max(1e-14))
        .map(|(spectrum, frame)| vote(&transform, spectrum, frame))
        .collect();
    let agreeing = |class: Class| votes.iter().filter(move |vote| vote.class == class);
    let class = votes
        .iter()
        .map(|vote| vote.class)
        .max_by_key(|&class| agreeing(class).count())
        .filter(|_| votes.len() >= 2)?;
    let is_lower = matches!(class, Class::Sideband | Class::FullCarrier)
        && 2 * agreeing(class).filter(|vote| vote.is_lower).count() > agreeing(class).count();
    Some(Emission { class, offset: median(agreeing(class).map(|vote| vote.offset)), is_lower })
}

fn vote(transform: &Transform, spectrum: &Spectrum, frame: &[Complex32]) -> Emission {
    let rate = transform.rate;
    let (strongest, (total, centroid)) = (spectrum.line(-rate, rate), spectrum.lines(-rate, rate));
    let sides = |hz: f64| (spectrum.lines(-rate, hz - NEAR_CARRIER), spectrum.lines(hz + NEAR_CARRIER, rate));
    let (lower, upper) = sides(strongest);
    let emission = |class: Class, offset: f64, is_lower: bool| Emission { class, offset, is_lower };
    // Narrow-shift keying reaches a little past the carrier's zone, but with none of the weight of modulation.
    let is_near = |side: (f64, f64)| (side.1 - strongest).abs() < 400.0 && strongest.abs() > 500.0;
    if [lower, upper].into_iter().all(|side| side.0 < 0.002 * total || is_near(side)) {
        let class = if strongest.abs() < NEAR_CARRIER { Class::Carrier } else { Class::Sideband };
        return emission(class, strongest, strongest < 0.0);
    }
    if lower.0.min(upper.0) < 0.03 * lower.0.max(upper.0) {
        let other = if upper.0 > lower.0 { upper.1 } else { lower.1 };
        let (carrier, tone) = if strongest.abs() < other.abs() { (strongest, other) } else { (other, strongest) };
        // Two tones of a sideband can meet in one frame.
        let class = if carrier.abs() < 600.0 { Class::FullCarrier } else { Class::Sideband };
        return emission(class, carrier, tone < carrier.min(0.0));
    }
    // Amplitude modulation keeps the carrier's phase, so all of its power lies along one axis.
    let turned = frame.iter().zip(crate::analysis::stats::phasors(0.0, -strongest / rate)).zip(&transform.window);
    let along: Complex32 = turned.map(|((z, turn), w)| (z * turn * w).powi(2)).sum();
    let off_axis = 1.0 - f64::from(along.norm()) * frame.len() as f64 / spectrum.power(-rate, rate).max(total);
    if off_axis < (lower.0 + upper.0) / total * 0.6 {
        emission(Class::DoubleSideband, strongest, false)
    } else {
        emission(Class::Phase, centroid, false)
    }
}
