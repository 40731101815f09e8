//! Complex baseband: finds the class of emission from the samples, demodulates it, and measures the carrier.

mod classify;
mod meter;

use std::f32::consts::TAU;

use rustfft::num_complex::Complex32;

use super::Decimator;
use super::stats::phasor;
pub use classify::{Class, Emission};
use meter::Meter;
pub use meter::Quantity;

/// Wider recordings are brought down to about this rate, flat this far from the centre, both in hertz.
const WORKING_RATE: f64 = 48_000.0;
const REACH: f64 = 16_000.0;
/// Seconds that are looked at together for a signal to classify.
const SEARCH: f64 = 2.0;
/// The beat note that makes an unmodulated carrier audible, in hertz.
const BEAT: f64 = 800.0;

/// One measurement of the carrier or its modulation.
#[derive(Clone, Copy, Debug)]
pub struct Sample {
    pub quantity: Quantity,
    pub time: f64,
    pub value: super::Estimate,
}

pub struct Demodulator {
    decimators: [Decimator; 2],
    held: Vec<Complex32>,
    /// The index of `held[0]`.
    position: u64,
    previous: Complex32,
    meter: Option<Meter>,
    pub rate: f64,
    pub emission: Option<Emission>,
}

impl Demodulator {
    pub fn new(rate: f64) -> Self {
        let decimators = [(); 2].map(|()| Decimator::keeping(rate, WORKING_RATE, REACH));
        Self {
            rate: decimators[0].rate,
            decimators,
            held: Vec::new(),
            position: 0,
            previous: Complex32::ZERO,
            meter: None,
            emission: None,
        }
    }

    /// Takes interleaved I and Q, or `None` at the end, and appends to `audio` and `samples`.
    pub fn push(&mut self, interleaved: Option<&[f32]>, audio: &mut Vec<f32>, samples: &mut Vec<Sample>) {
        let mut parts = [Vec::new(), Vec::new()];
        for (channel, (decimator, part)) in self.decimators.iter_mut().zip(&mut parts).enumerate() {
            match interleaved {
                Some(both) => decimator.push(&both.iter().skip(channel).step_by(2).copied().collect::<Vec<_>>(), part),
                None => decimator.finish(part),
            }
        }
        self.held.extend(parts[0].iter().zip(&parts[1]).map(|(&i, &q)| Complex32::new(i, q)));
        let search = ((SEARCH * self.rate) as usize).max(2);
        while self.emission.is_none() && (self.held.len() >= search || interleaved.is_none()) {
            let seen = search.min(self.held.len());
            self.emission = classify::classify(&self.held[..seen], self.rate);
            self.meter = self.emission.map(|emission| Meter::new(emission, self.rate, self.position));
            if self.emission.is_none() {
                // Half is kept, in case a signal began at the very end.
                let dropped = if seen < search { seen } else { search / 2 };
                audio.resize(audio.len() + dropped, 0.0);
                self.held.drain(..dropped);
                self.position += dropped as u64;
                if seen < search {
                    return;
                }
            }
        }
        let (Some(emission), Some(meter)) = (self.emission, &mut self.meter) else { return };
        meter.push(&self.held, interleaved.is_none(), samples);
        let shift = match emission.class {
            Class::Carrier => BEAT - emission.offset,
            Class::Sideband => 0.0,
            _ => -emission.offset,
        } / self.rate;
        for (n, &z) in (self.position..).zip(&self.held) {
            let tuned = z * phasor(shift * n as f64);
            audio.push(match emission.class {
                Class::DoubleSideband => z.norm_sqr().sqrt(),
                // Scaled by the envelope, which keeps the noise between transmissions down.
                Class::Phase => (tuned * self.previous.conj()).arg() / TAU * z.norm_sqr().sqrt(),
                Class::Carrier | Class::FullCarrier | Class::Sideband => tuned.re,
            });
            self.previous = tuned;
        }
        self.position += self.held.len() as u64;
        self.held.clear();
    }
}
