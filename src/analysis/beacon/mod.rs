//! The bursts of 406 MHz beacons, in a discriminator's audio or in I and Q.
//!
//! The [`onset`] of the preamble says where to look, and [`biphase`] reads the bits there. I and Q also show the
//! [`envelope`], the [`modulation`] and the [`sidebands`].

mod biphase;
mod envelope;
mod modulation;
mod onset;
mod sidebands;

use std::ops::Range;

use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

pub use biphase::Frame;
pub use envelope::Envelope;
pub use modulation::Modulation;
pub use sidebands::{RESOLUTION, Sideband};

use super::buffer::SampleBuffer;
use super::stats::phasors;
use biphase::Trace;
use onset::Onsets;

/// The bits a second that are looked for. A beacon may be some per cent off.
const BAUD: f64 = 400.0;
/// Seconds before and after the onset of a preamble that hold any message.
const AROUND: (f64, f64) = (0.16, 0.46);
/// Audio does not show the plain carrier, which is taken to have lasted about this many seconds.
const CARRIER: f64 = 0.16;
/// Seconds over which the carrier that the modulation leaves is followed.
const TRACKING: f64 = 0.02;

/// The carrier before a message has this share of the power in the band. Less is another line beside the burst.
const COHERENT: f32 = 0.2;
/// Hertz by which a carrier may lie beside where it was first seen.
const MISTUNED: f64 = 250.0;

#[derive(Clone, Debug)]
pub struct Burst {
    pub span: Range<f64>,
    pub frame: Frame,
    pub radio: Option<Radio>,
}

/// What only I and Q show.
#[derive(Clone, Debug)]
pub struct Radio {
    pub envelope: Envelope,
    pub modulation: Modulation,
    pub sidebands: Vec<Sideband>,
    /// The radio frequency at the capture's centre, and that on which the beacon should be, if someone says.
    pub centre: Option<f64>,
    pub due: Option<f64>,
    /// The worth of a sample's last bit.
    pub step: f64,
}

/// A stretch of a capture about one frequency.
pub struct Baseband {
    pub samples: Vec<Complex32>,
    /// The time of the first.
    pub origin: f64,
    pub rate: f64,
    /// In hertz from the capture's centre: what has become 0 Hz, and the band that is held.
    pub hz: f64,
    pub band: Range<f64>,
    /// When the capture runs.
    pub recorded: Range<f64>,
}

impl Baseband {
    fn index(&self, time: f64) -> usize {
        (((time - self.origin) * self.rate).round() as usize).min(self.samples.len())
    }

    fn between(&self, from: f64, to: f64) -> &[Complex32] {
        &self.samples[self.index(from)..self.index(to.max(from))]
    }

    fn time(&self, index: usize) -> f64 {
        self.origin + index as f64 / self.rate
    }

    fn retune(&mut self, hz: f64) {
        self.samples.iter_mut().zip(phasors(0.0, -hz / self.rate)).for_each(|(z, turn)| *z *= turn);
        self.hz += hz;
    }

    /// Brings the strongest line nearby to 0 Hz. The first moment of a burst gives its frequency only roughly.
    fn centre(&mut self) {
        let mut bins = self.samples.clone();
        bins.resize(bins.len().next_power_of_two(), Complex32::ZERO);
        FftPlanner::new().plan_fft_forward(bins.len()).process(&mut bins);
        let (size, bin_hz) = (bins.len() as i64, self.rate / bins.len() as f64);
        let (reach, power) = ((MISTUNED / bin_hz) as i64, |bin: &i64| bins[bin.rem_euclid(size) as usize].norm_sqr());
        self.retune((-reach..=reach).max_by(|a, b| power(a).total_cmp(&power(b))).unwrap_or(0) as f64 * bin_hz);
    }

    /// The first message in a band of a few kilohertz about its carrier, which it tunes to.
    pub fn frame(&mut self) -> Option<Frame> {
        self.centre();
        let reach = (TRACKING * self.rate / 2.0) as usize;
        let sums: Vec<Complex32> =
            self.samples.iter().scan(Complex32::ZERO, |sum, z| Some(std::mem::replace(sum, *sum + z))).collect();
        let across = |(at, z): (usize, &Complex32)| {
            let carrier = sums[(at + reach).min(sums.len() - 1)] - sums[at.saturating_sub(reach)];
            (z * carrier.conj()).im / (carrier.norm_sqr().sqrt() + f32::MIN_POSITIVE)
        };
        let phase: Vec<f32> = self.samples.iter().enumerate().map(across).collect();
        let mut onsets = Vec::new();
        Onsets::new(self.rate).push(&phase, &mut onsets);
        let trace = Trace::new(phase.iter().map(|&x| x.into()), self.origin, self.rate);
        let has_carrier = |frame: &Frame| {
            let plain = self.between(frame.start - TRACKING, frame.start);
            plain.iter().sum::<Complex32>().norm_sqr()
                > COHERENT * plain.len() as f32 * plain.iter().map(Complex32::norm_sqr).sum::<f32>()
        };
        onsets
            .into_iter()
            .filter_map(|onset| biphase::read(&trace, self.origin + onset, self.recorded.end))
            .find(has_carrier)
    }

    /// Measures a `frame` that lies in this wide band.
    pub fn burst(mut self, frame: Frame) -> Burst {
        let envelope = Envelope::of(&self, &frame);
        let modulation = Modulation::of(&mut self, &frame, &envelope);
        let sidebands = sidebands::of(&self, &frame, &envelope);
        let span = envelope.on.value..envelope.off.value;
        let modulation = modulation.allowing_for(sidebands::bandwidth(&sidebands));
        Burst {
            span,
            frame,
            radio: Some(Radio { envelope, modulation, sidebands, centre: None, due: None, step: 0.0 }),
        }
    }
}

/// Finds bursts in the audio of an FM receiver.
pub struct Listener {
    buffer: SampleBuffer,
    finder: Onsets,
    onsets: Vec<f64>,
    /// The end of the last burst.
    taken: f64,
}

impl Listener {
    pub fn new(rate: f64) -> Self {
        Self {
            buffer: SampleBuffer::new(rate, 2.0 * AROUND.0, 0.0),
            finder: Onsets::new(rate),
            onsets: Vec::new(),
            taken: f64::MIN,
        }
    }

    pub fn push(&mut self, samples: &[f32], out: &mut Vec<Burst>) {
        self.buffer.push(samples);
        self.finder.push(samples, &mut self.onsets);
        self.work(out);
    }

    pub fn finish(&mut self, out: &mut Vec<Burst>) {
        self.buffer.close(2.0 * AROUND.1);
        self.work(out);
    }

    /// No burst that starts before this time is still to come.
    pub fn settled(&self) -> f64 {
        self.buffer.end_time() - 2.0 * AROUND.1
    }

    fn work(&mut self, out: &mut Vec<Burst>) {
        let heard = self.buffer.end_time();
        for onset in self.onsets.drain(..self.onsets.partition_point(|onset| onset + AROUND.1 < heard)) {
            let (samples, first) = self.buffer.between(onset - AROUND.0, onset + AROUND.1);
            // Mistuning is a steady voltage. It is taken from within the shortest message, as noise may follow that.
            let steady = self.buffer.between(onset, onset + AROUND.1 / 2.0).0;
            let offset = f64::from(steady.iter().sum::<f32>()) / steady.len() as f64;
            let (audio, rate) = (|| samples.iter().map(|&x| f64::from(x) - offset), self.buffer.rate);
            let read = |trace: Trace| biphase::read(&trace, onset, self.buffer.duration());
            // A discriminator gives the changes of phase, and de-emphasis makes the phase of them again.
            let sums = audio().scan(0.0, |sum, x| Some(*sum + x).inspect(|next| *sum = *next));
            let forms =
                [Trace::new(sums, (first as f64 + 0.5) / rate, rate), Trace::new(audio(), first as f64 / rate, rate)];
            let frames = forms.into_iter().filter(|_| onset > self.taken).filter_map(read);
            if let Some(frame) = frames.max_by(|a, b| a.opening.total_cmp(&b.opening)) {
                self.taken = frame.end();
                out.push(Burst { span: (frame.start - CARRIER).max(0.0)..frame.end(), frame, radio: None });
            }
        }
        self.buffer.forget_before(heard - 2.0 * AROUND.1);
    }
}
