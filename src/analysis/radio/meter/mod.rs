//! A station's carrier and modulation, over each run of frames in which they hold still: an element, or part of one.

mod deviation;
mod envelope;
mod frame;
mod swept;

use rustfft::num_complex::Complex32;

use super::setting::{Mode, ROOM, Setting};
use super::waterfall::BINS_PER_POWER;
use crate::analysis::Estimate;
use crate::analysis::stats::{mean, median, quantile};
use frame::{CARRIER_BINS, Frame, SIZE, Transform};
use swept::Stretch;
pub use swept::Swept;

/// Frames in a run: at least and at most.
const RUN: std::ops::RangeInclusive<usize> = 2..=50;

/// A line is there from this many times the noise in a bin, and this share of the station's most power.
const PRESENT: (f64, f64) = (30.0, 0.01);
/// A sideband beside a carrier is there from this share of it.
const LEAST_TONE: f64 = 1e-4;
/// Frames hold still if their powers differ by under this share and this many deviations, and their tones by under this
/// many hertz, which a shift or a sweep does.
const STILL: (f64, f64, f64) = (0.25, 5.0, 260.0);
/// Of phase modulation: frames count if they lie under this quantile by no more than a share, for the index and the deviation.
const TOP: f64 = 0.85;
const MODULATED: f64 = 0.5;
const SAME_TONE: f64 = 0.1;
/// In hertz: what an edge or a drift leaves in a carrier's frequency.
const CARRIER_SLACK: f64 = 0.03;
/// The deviation of the median of normal values, in deviations of one and against the root of their number; and of one
/// value, in median distances.
const MEDIAN_DEVIATION: f64 = 1.25;
const DISTANCES: f64 = 1.48;
/// A scatter from few readings may be too small by chance, so it is widened by this share over their number.
const FEW_READINGS: f64 = 4.0;
/// Frames overlap, so it takes this many to be worth one that stands alone.
const OVERLAPPING: f64 = 1.5;

#[derive(Clone, Debug, Default)]
pub struct Run {
    /// Of its middle.
    pub time: f64,
    pub frames: usize,
    /// From the capture's centre, if the carrier shows.
    pub carrier_hz: Option<Estimate>,
    /// The power at the carrier's place with the noise taken off, and that of the tone.
    pub carrier: Estimate,
    pub tone: f64,
    /// In per cent.
    pub depth: Option<Estimate>,
    /// A run that has this has nothing else.
    pub swept: Option<Swept>,
    /// Of phase modulation, in radians and in hertz.
    pub index: Option<Estimate>,
    pub deviation: Option<Estimate>,
}

pub struct Meter {
    setting: Setting,
    rate: f64,
    transform: Transform,
    /// From the start of the run, or else of the frames that wait; and the time of `held[0]`.
    held: Vec<Complex32>,
    origin: f64,
    /// The frames that `held` has given. All but the first and the last are the run's.
    frames: Vec<Frame>,
    stretch: Stretch,
    /// Where the carrier was last, in hertz from the dial.
    near: f64,
    /// The noise in a bin, and in a sample.
    noise: f64,
    variance: f64,
}

/// The median of some readings, with the larger of their own doubt and their scatter.
fn pooled(readings: &[Estimate]) -> Estimate {
    let of = |part: &dyn Fn(&Estimate) -> f64| median(readings.iter().map(part));
    let (value, count) = (of(&|own| own.value), readings.len() as f64);
    let scatter = DISTANCES * of(&|own| (own.value - value).abs()) * (1.0 + FEW_READINGS / count);
    let sigma = MEDIAN_DEVIATION * scatter.max(of(&|own| own.sigma)) * (OVERLAPPING / count).min(1.0).sqrt();
    Estimate { value, sigma, slack: of(&|own| own.slack) }
}

/// The same of those that lie no more than `share` under the [`TOP`] ones.
fn highest(mut readings: Vec<Estimate>, share: f64) -> Estimate {
    let top = quantile(readings.iter().map(|own| own.value), TOP);
    readings.retain(|own| own.value >= top - share * top.abs());
    pooled(&readings)
}

impl Meter {
    /// Its samples start at `origin` seconds.
    pub fn new(setting: &Setting, rate: f64, origin: f64) -> Self {
        let near = if setting.mode == Mode::Carrier { setting.centre() - setting.dial } else { 0.0 };
        let (stretch, held, frames, noise, variance) = Default::default();
        Self {
            setting: setting.clone(),
            rate,
            transform: Transform::new(rate),
            held,
            origin,
            frames,
            stretch,
            near,
            noise,
            variance,
        }
    }

    /// `density` is the noise's power in a hertz, of which `width` hertz pass.
    pub fn set_noise(&mut self, density: f64, width: f64) {
        (self.noise, self.variance) = (density * BINS_PER_POWER * self.transform.bin_hz, density * width);
    }

    /// Passes over samples in which the key is up.
    pub fn skip(&mut self, count: usize, out: &mut Vec<Run>) {
        self.stretch.clear();
        self.close(self.frames.len(), out);
        self.origin += (std::mem::take(&mut self.held).len() + count) as f64 / self.rate;
    }

    /// `peak` is the station's most power.
    pub fn push(&mut self, samples: &[Complex32], peak: f64, out: &mut Vec<Run>) {
        self.held.extend_from_slice(samples);
        if self.setting.mode == Mode::DoubleSideband
            && let Some(swept) = self.stretch.push(samples, self.rate, self.variance)
        {
            let end = self.origin + (self.held.len() - samples.len()) as f64 / self.rate;
            out.push(Run { time: end - swept.seconds / 2.0, swept: Some(swept), ..Run::default() });
        }
        let reach = if self.has_carrier() { ROOM } else { ROOM / 2.0 };
        while let Some(samples) = self.held.get(self.frames.len() * SIZE / 2..).and_then(|rest| rest.get(..SIZE)) {
            let mut frame = self.transform.read(samples, self.near, reach);
            if self.setting.mode == Mode::Phase {
                let power = samples.iter().map(|z| f64::from(z.norm_sqr())).sum::<f64>() / SIZE as f64;
                frame = Frame { carrier: power - self.variance, ..Frame::default() };
            }
            let is_present = frame.carrier + frame.tone > (PRESENT.0 * self.noise).max(PRESENT.1 * peak);
            if !is_present || !self.frames.last().is_none_or(|last| self.holds_still(last, &frame)) {
                self.close(self.frames.len(), out);
            } else if self.frames.len() == *RUN.end() + 2 {
                self.close(*RUN.end(), out);
            }
            self.frames.push(frame);
            if !is_present {
                self.close(1, out);
            }
        }
    }

    fn has_carrier(&self) -> bool {
        matches!(self.setting.mode, Mode::Carrier | Mode::DoubleSideband | Mode::Phase)
    }

    fn has_tone(&self, frame: &Frame) -> bool {
        self.setting.mode != Mode::Carrier && frame.tone > (PRESENT.0 * self.noise).max(LEAST_TONE * frame.carrier)
    }

    fn holds_still(&self, last: &Frame, next: &Frame) -> bool {
        let is_alike = |a: f64, b: f64| {
            let noise = (2.0 * self.noise * (a.max(b) + CARRIER_BINS as f64 * self.noise)).sqrt();
            (a - b).abs() < STILL.0 * a.max(b) + STILL.1 * noise
        };
        let is_same_tone = is_alike(last.tone, next.tone) && (last.tone_hz - next.tone_hz).abs() < STILL.2;
        let has_tone = self.has_tone(last) || self.has_tone(next);
        (is_alike(last.carrier, next.carrier) || last.carrier.max(next.carrier) < PRESENT.1 * last.tone)
            && (is_same_tone || !has_tone)
    }

    /// Measures the run, and drops the first `count` frames.
    fn close(&mut self, count: usize, out: &mut Vec<Run>) {
        if self.frames.len() >= RUN.start() + 2 {
            let run = self.measure();
            let carrier = run.carrier_hz.filter(|_| self.has_carrier() && self.setting.mode != Mode::Phase);
            self.near = carrier.map_or(self.near, |hz| hz.value - self.setting.dial);
            out.push(run);
        }
        self.frames.drain(..count);
        self.origin += self.held.drain(..count * SIZE / 2).len() as f64 / self.rate;
    }

    fn measure(&self) -> Run {
        let frames = &self.frames[1..self.frames.len() - 1];
        let samples = &self.held[SIZE / 2..(frames.len() + 2) * SIZE / 2];
        let time = self.origin + (SIZE + samples.len()) as f64 / 2.0 / self.rate;
        let run = Run { time, frames: frames.len(), ..Run::default() };
        let from_centre = |hz: Estimate| Estimate::exact(self.setting.dial).plus(hz.times(self.setting.sense()));
        if self.setting.mode == Mode::Phase {
            let density = self.noise / BINS_PER_POWER / self.transform.bin_hz;
            let read = |frame| deviation::read(frame, &self.transform.window, self.rate, self.variance, density);
            let readings: Vec<[Estimate; 3]> = samples.windows(SIZE).step_by(SIZE / 2).map(read).collect();
            let part = |place: usize| Vec::from_iter(readings.iter().map(|own| own[place]));
            // The run may hold a lower tone too, or the plain carrier.
            let (hz, index, deviation) = (pooled(&part(0)), highest(part(1), MODULATED), highest(part(2), SAME_TONE));
            return Run { carrier_hz: Some(from_centre(hz)), index: Some(index), deviation: Some(deviation), ..run };
        }

        let average = |of: &dyn Fn(&Frame) -> f64| mean(frames.iter().map(of));
        let (bins, beside) = ((2 * CARRIER_BINS + 1) as f64 / BINS_PER_POWER, average(&|frame| frame.beside).0);
        // Beside a suppressed carrier lies whatever else would be taken for it; beside a full one, its lower sideband.
        let floor = if self.has_carrier() { bins * self.noise } else { beside };
        let (carrier, tone) = (average(&|frame| frame.carrier).0 - floor, average(&|frame| frame.tone).0);
        let noise = self.noise.max(floor / bins);
        let sigma =
            ((2.0 * bins * noise * noise + 2.0 * noise * carrier.max(0.0)) * OVERLAPPING / frames.len() as f64).sqrt();
        let run = Run { carrier: Estimate::new(carrier, sigma), tone, ..run };
        if carrier < PRESENT.0 * noise {
            return run;
        }
        let sigma = self.transform.bin_hz * (noise / carrier / 2.0).sqrt();
        let hz =
            Vec::from_iter(frames.iter().map(|frame| Estimate::new(frame.carrier_hz, sigma).with_slack(CARRIER_SLACK)));
        let run = Run { carrier_hz: Some(from_centre(pooled(&hz))), ..run };
        Run { depth: self.has_tone(&frames[0]).then(|| envelope::depth(frames, self.noise / carrier)), ..run }
    }
}
