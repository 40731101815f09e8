//! Imperfect devices, drawn from a seed, of which the truth is known. The model owes nothing to the verifier.
//!
//! ```text
//! flaws + patterns + faults ─► elements ─► synth ─► samples
//!                                  └─► readings ─► truth ◄─ limits
//! ```

pub mod dice;
mod element;
mod faults;
mod flaws;
mod limits;
mod patterns;
mod readings;
pub mod synth;
mod truth;

use std::fmt;

use self::element::{Edge, Element, SNAP_S};
use self::faults::Fault;
use self::flaws::{Flaws, Oscillator};
pub use self::limits::Kind;
pub use self::truth::Truth;
use super::waves::Random;

/// Longer than the 3 s within which a sound is taken to be the sender's.
const QUIET_S: f64 = 3.5;
/// The highest harmonic stays under this share of the sample rate, which leaves room for its sidebands.
const USABLE_BAND: f64 = 0.45;
const RATES: [u32; 2] = [8000, 16_000];
/// In the order of `Kind::ALL`. Homing has the fewest ways to go wrong.
const KIND_WEIGHTS: [usize; 5] = [4, 2, 3, 3, 1];
const SHARE_WITH_COAST_TAIL: f64 = 0.15;
/// A draw that needs more than this can never succeed, which is a bug in the model.
const MOST_DRAWS: usize = 100_000;

#[derive(Clone)]
pub struct Device {
    pub seed: u64,
    pub kind: Kind,
    pub flaws: Flaws,
    pub elements: Vec<Element>,
    /// With the elements that it struck, counted as they were before it did.
    pub fault: Option<(Fault, std::ops::Range<usize>)>,
    pub truth: Truth,
}

impl Device {
    pub fn draw(seed: u64, is_faulty: bool) -> Self {
        let kinds: Vec<Kind> = Kind::ALL.iter().flat_map(|&kind| vec![kind; KIND_WEIGHTS[kind as usize]]).collect();
        Self::draw_kind(Random::new(seed.rotate_left(32)).pick(&kinds), seed, is_faulty)
    }

    pub fn draw_kind(kind: Kind, seed: u64, is_faulty: bool) -> Self {
        let mut random = Random::new(seed);
        // Chosen once, so that a fault which seldom comes out clear is no rarer than the others.
        let fault = is_faulty.then(|| random.pick(&Fault::all_of(kind)));
        let device = (0..MOST_DRAWS).find_map(|_| Self::attempt(kind, seed, fault, &mut random));
        device.unwrap_or_else(|| panic!("seed {seed} gives no clear {kind:?} with {fault:?}"))
    }

    /// A faulty device is a legal one with one fault, so that the fault alone must give it away.
    fn attempt(kind: Kind, seed: u64, fault: Option<Fault>, random: &mut Random) -> Option<Self> {
        let flaws = Flaws::draw(kind, random);
        let mut elements = patterns::draw(kind, &flaws, random);
        if kind == Kind::TwoTone && fault.is_none() && random.chance(SHARE_WITH_COAST_TAIL) {
            patterns::add_coast_tail(&mut elements, random);
        }
        let sound = Self { seed, kind, flaws, elements, fault: None, truth: Truth::Unclear };
        let is_legal = |device: &Self| device.truth == Truth::Legal;
        let Some(fault) = fault else { return sound.finished().filter(is_legal) };

        let (mut broken, place) = (sound.clone(), fault.place(kind, sound.elements.len(), random));
        fault.strike(&mut broken, place.clone(), random)?;
        broken.fault = Some((fault, place));
        sound.finished().filter(is_legal)?;
        broken.finished().filter(|device| matches!(device.truth, Truth::Faulty(_)))
    }

    fn finished(mut self) -> Option<Self> {
        self.lay_out();
        self.truth = truth::of(&self);
        self.fits(RATES[1]).then_some(self)
    }

    /// Gives each element its time and its edges.
    fn lay_out(&mut self) {
        let (flaws, count) = (&self.flaws, self.elements.len());
        let mut random = Random::new(self.seed);
        let mut start = QUIET_S + flaws.idle_s + flaws.ramp_s + random.between(0.0, 0.5);
        let mut follows_on = false;
        for (index, element) in self.elements.iter_mut().enumerate() {
            // One oscillator that only changes its pitch is not keyed in between.
            let runs_on = flaws.oscillator == Oscillator::Continuous && element.gap == 0.0 && index + 1 < count;
            let longest_bounce_s = flaws.bounce_s.min(element.length / 4.0);
            let mut edge = |is_joined: bool| match is_joined {
                true => Edge { ramp_s: SNAP_S, bounce_s: 0.0 },
                false => Edge { ramp_s: flaws.ramp_s, bounce_s: longest_bounce_s * random.between(0.5, 1.0) },
            };
            (element.start, element.rise, element.fall) = (start, edge(follows_on), edge(runs_on));
            start += element.length + element.gap;
            follows_on = runs_on;
        }
    }

    /// The first key-down and the last key-up, in seconds.
    pub fn signal(&self) -> [f64; 2] {
        [self.elements[0].start, self.elements[self.elements.len() - 1].end()]
    }

    /// The signal with the backwave around it.
    pub fn sounding(&self) -> [f64; 2] {
        let ([start, end], margin) = (self.signal(), self.flaws.idle_s + self.flaws.ramp_s / 2.0);
        [start - margin, end + margin]
    }

    /// Of the recording, in seconds.
    pub fn duration(&self) -> f64 {
        self.sounding()[1] + QUIET_S
    }

    /// Whether `rate` can hold every harmonic.
    pub fn fits(&self, rate: u32) -> bool {
        let flaws = &self.flaws;
        let order = flaws.harmonics.iter().rposition(|&share| share > 0.0).map_or(1, |index| index + 2);
        let highest_hz = |element: &Element| {
            let rise = flaws.drift.max(0.0) + flaws.glide.abs() / 2.0 + element.flutter.abs() + element.chirp.max(0.0);
            (element.hz + element.sweep_hz.max(0.0)) * (1.0 + rise)
        };
        self.elements.iter().all(|element| order as f64 * highest_hz(element) < USABLE_BAND * f64::from(rate))
    }

    /// The lowest that it fits.
    pub fn rate(&self) -> u32 {
        RATES[usize::from(!self.fits(RATES[0]))]
    }

    /// Without noise.
    pub fn play(&self, rate: u32) -> Vec<f32> {
        synth::play(self, rate)
    }

    pub fn record(&self, rate: u32, snr_db: f64) -> Vec<f32> {
        synth::with_noise(self.play(rate), rate, snr_db, self.seed)
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ([start, end], count) = (self.signal(), self.elements.len());
        let [lowest, highest] = readings::range(self.elements.iter().map(|element| element.hz));
        write!(f, "{} {:?}", self.kind.profile(), self.truth)?;
        match &self.fault {
            Some((fault, place)) if place.len() > 1 => write!(f, ", {fault:?} throughout")?,
            Some((fault, place)) => {
                let Element { start, length, gap, hz, gain, flutter, chirp, .. } =
                    self.elements[place.start.min(count - 1)];
                write!(f, ", {fault:?} at element {} ({start:.3} s: {length:.4} s, gap {gap:.4} s, ", place.end)?;
                write!(f, "{hz:.0} Hz, gain {gain:.2}, flutter {flutter:.3}, chirp {chirp:.3})")?;
            }
            None => {}
        }
        write!(f, "; {count} elements, {start:.2} to {end:.2} s, set to {lowest:.0}-{highest:.0} Hz; {}", self.flaws)
    }
}
