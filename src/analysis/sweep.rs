//! Swept tones: peaks that glide, with each end measured from the phase of the samples.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use super::buffer::SampleBuffer;
use super::sound::{Boundary, Edge, Estimate, Sweep};
use super::spectrum::{Frame, Frames, Peak};
use super::stats::{Line, Regression, hann, median, phasor, wrapped};

/// The longest sweep that is followed, in seconds, and so how much buffer must be kept.
pub const LONGEST: f64 = 2.5;
/// Frames to either side that tell a steady carrier from a sweep.
pub const LOOKAHEAD: usize = 8;
const LEAST_SPAN: f64 = 80.0;
const FEWEST_FRAMES: usize = 4;
/// Seconds of a sweep's end whose phase is fitted, in pieces of this length.
const END_WINDOW: f64 = 0.06;
const PIECE: f64 = 0.004;

/// A frame's time, frequency and amplitude, and the signal-to-noise ratio there.
#[derive(Clone, Copy)]
struct Point {
    time: f64,
    hz: f64,
    amplitude: f32,
    snr: f32,
}

#[derive(Default)]
pub struct SweepFinder {
    chain: Vec<Point>,
    /// Points that did not continue the chain: noise, or the start of the next.
    strays: Vec<Point>,
}

impl SweepFinder {
    /// Takes the frame at `index`, which has [`LOOKAHEAD`] frames on either side.
    pub fn push(&mut self, buffer: &SampleBuffer, frames: Frames, index: usize, out: &mut Vec<Sweep>) {
        let (frame, time) = (&frames.all[index], frames.time(index));
        let around =
            [&frames.all[index - LOOKAHEAD], &frames.all[index + LOOKAHEAD], &frames.all[index + LOOKAHEAD / 2]];
        if let Some(peak) = fundamental(frame, around) {
            let snr = 10.0 * (peak.amplitude.powi(2) / 2.0 / (frame.noise * 6000.0 / buffer.rate as f32)).log10();
            self.follow(Point { time, hz: peak.hz.into(), amplitude: peak.amplitude, snr }, frames.step);
        }
        let (Some(first), Some(last)) = (self.chain.first(), self.chain.last()) else { return };
        if self.strays.len() >= 2 || time - last.time > 4.5 * frames.step || time - first.time > LONGEST {
            out.extend(measure(buffer, &std::mem::take(&mut self.chain), frames.step));
            std::mem::take(&mut self.strays).into_iter().for_each(|point| self.follow(point, frames.step));
        }
    }

    fn follow(&mut self, point: Point, step: f64) {
        let continues = match self.chain[..] {
            [] => true,
            [only] => (point.hz - only.hz).abs() < 260.0 && point.time - only.time < 2.5 * step,
            [.., last] => {
                let recent = &self.chain[self.chain.len().saturating_sub(4)..];
                let line = Line::fit(recent.iter().map(|point| (point.time, point.hz, 1.0)));
                let leeway = 55.0 + 0.3 * (line.slope * (point.time - last.time)).abs();
                (point.hz - line.at(point.time)).abs() < leeway
            }
        };
        if continues {
            self.chain.push(point);
            self.strays.clear();
        } else if self.chain.len() <= 2 {
            self.chain.remove(0);
            self.follow(point, step);
        } else {
            self.strays.push(point);
        }
    }

    /// When the sweep that is being followed began.
    pub fn unfinished(&self) -> Option<f64> {
        self.chain.first().map(|point| point.time)
    }
}

/// The strongest peak that is not a steady carrier, or the one that it is a harmonic of.
fn fundamental(frame: &Frame, around: [&Frame; 3]) -> Option<Peak> {
    let is_steady = |peak: &Peak| {
        around.iter().filter(|other| other.peaks().iter().any(|o| (o.hz - peak.hz).abs() < 5.0)).count() >= 2
    };
    let moving = || frame.peaks().iter().filter(|peak| !is_steady(peak));
    let strongest = moving().next()?;
    let is_root = |peak: &&Peak| {
        peak.amplitude > 0.3 * strongest.amplitude
            && (2..=4).any(|k| (peak.hz * k as f32 - strongest.hz).abs() < 20.0 * k as f32)
    };
    Some(*moving().filter(is_root).min_by(|a, b| a.hz.total_cmp(&b.hz)).unwrap_or(strongest))
}

fn measure(buffer: &SampleBuffer, chain: &[Point], step: f64) -> Option<Sweep> {
    let (first, last) = (chain.first()?, chain.last()?);
    let travel: f64 = chain.windows(2).map(|pair| (pair[1].hz - pair[0].hz).abs()).sum();
    let span = last.hz - first.hz;
    if chain.len() < FEWEST_FRAMES || span.abs() < LEAST_SPAN || span.abs() < 0.6 * travel {
        return None;
    }
    let reversed: Vec<Point> = chain.iter().rev().copied().collect();
    let ((start, opening), (end, closing)) = (end_of(buffer, chain, -1.0, step), end_of(buffer, &reversed, 1.0, step));
    let is_downward = span < 0.0;
    let (mut lowest, mut highest) = if is_downward { (closing, opening) } else { (opening, closing) };
    // A sweep that overshoots and turns back has its extreme inside.
    for point in
        chain[1..chain.len() - 1].iter().filter(|point| point.amplitude > 0.5 * chain[chain.len() / 2].amplitude)
    {
        const PEAK_SLACK: f64 = 25.0;
        if point.hz > highest.value + PEAK_SLACK {
            highest = Estimate::exact(point.hz).with_slack(PEAK_SLACK);
        } else if point.hz < lowest.value - PEAK_SLACK {
            lowest = Estimate::exact(point.hz).with_slack(PEAK_SLACK);
        }
    }
    let snr = median(chain.iter().map(|point| point.snr.into())) as f32;
    (end.at.value > start.at.value).then_some(Sweep { start, end, lowest, highest, is_downward, snr })
}

/// Phase in turns as a cubic in the time from `origin`.
struct Chirp {
    origin: f64,
    terms: [f64; 4],
}

impl Chirp {
    fn turns(&self, time: f64) -> f64 {
        self.terms.iter().rev().fold(0.0, |sum, term| sum * (time - self.origin) + term)
    }

    fn hz(&self, time: f64) -> f64 {
        let t = time - self.origin;
        self.terms[1] + t * (2.0 * self.terms[2] + 3.0 * t * self.terms[3])
    }

    /// The samples between two times with the chirp taken out of them, and the time of the first.
    fn remove(&self, buffer: &SampleBuffer, a: f64, b: f64) -> (Vec<Complex32>, f64) {
        let (samples, first) = buffer.between(a.min(b), a.max(b));
        let mixed = (first..).zip(samples).map(|(n, &x)| phasor(-self.turns(n as f64 / buffer.rate)) * 2.0 * x);
        (mixed.collect(), first as f64 / buffer.rate)
    }

    /// Corrects the chirp by the phase that it leaves between two times. Returns the fit and the amplitude.
    fn refine(&mut self, buffer: &SampleBuffer, a: f64, b: f64) -> (Regression<4>, f32) {
        let ((mixed, start), hop) = (self.remove(buffer, a, b), (PIECE * buffer.rate) as usize);
        let window = hann(2 * hop);
        let (mut rows, mut sizes): (Vec<([f64; 4], f64)>, Vec<f64>) = Default::default();
        for (i, piece) in mixed.windows(2 * hop).step_by(hop).enumerate() {
            let z = piece.iter().zip(&window).map(|(z, w)| z * w).sum::<Complex32>() / hop as f32;
            let t = (start + ((i + 1) * hop) as f64 / buffer.rate - self.origin) / END_WINDOW;
            let last = rows.last().map_or(0.0, |row| row.1);
            rows.push(([1.0, t, t * t, t * t * t], last + wrapped(f64::from(z.arg()) - last)));
            sizes.push(z.norm().into());
        }
        let fit = Regression::fit(&rows);
        (0..4).for_each(|k| self.terms[k] += fit.coefficients[k] / TAU / END_WINDOW.powi(k as i32));
        (fit, median(sizes) as f32)
    }
}

/// The edge and frequency at the end of a sweep that `points` starts from. `outward` is the way out in time.
fn end_of(buffer: &SampleBuffer, points: &[Point], outward: f64, step: f64) -> (Edge, Estimate) {
    // The outermost frame straddles the edge, so the next ones give the first guess.
    let line = Line::fit(points[1..points.len().min(5)].iter().map(|point| (point.time, point.hz, 1.0)));
    let origin = points[0].time;
    let mut chirp = Chirp { origin, terms: [0.0, line.at(origin), line.slope / 2.0, 0.0] };
    let window = END_WINDOW.min((points[0].time - points[points.len() - 1].time).abs() - step);
    let (mut edge, mut margin) = (origin, 0.8 * step);
    let mut found = (Estimate::exact(origin), Estimate::exact(points[0].hz));
    for _ in 0..3 {
        let inner = edge - outward * margin;
        let (fit, amplitude) = chirp.refine(buffer, inner - outward * window, inner);
        // The edge is where the chirp stops explaining the samples better than silence does.
        let (mut mixed, start) = chirp.remove(buffer, inner - outward * step, edge + outward * 2.0 * step);
        let count = mixed.len();
        if outward < 0.0 {
            mixed.reverse();
        }
        let scores: Vec<f32> =
            mixed.iter().scan(0.0, |sum, z| Some(*sum + z.re / amplitude - 0.5).inspect(|next| *sum = *next)).collect();
        let smooth = (buffer.rate / 1000.0) as usize;
        let sums = scores.windows(2 * smooth + 1).map(|near| near.iter().sum::<f32>());
        let Some((best, _)) = sums.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
        let place = (best + smooth) as f64 + 0.5;
        edge = start + if outward < 0.0 { count as f64 - 1.0 - place } else { place } / buffer.rate;
        margin = 0.003;

        let t = (edge - origin) / END_WINDOW;
        let hz_sigma = 1.5 * fit.sigma(&[0.0, 1.0, 2.0 * t, 3.0 * t * t]) / TAU / END_WINDOW;
        // The next sweep leaks into the sum, the more so the nearer it starts in frequency.
        let leak = 0.25 / (points[0].hz - points[points.len() - 1].hz).abs() + 0.5 / buffer.rate;
        let at = Estimate::new(edge, (0.004 * fit.variance.sqrt()).min(0.02)).with_slack(leak);
        let glide = at.times(line.slope);
        found =
            (at, Estimate { value: chirp.hz(edge), sigma: hz_sigma.hypot(glide.sigma).min(300.0), slack: glide.slack });
    }
    let is_cut = !buffer.inside().contains(&edge);
    (Edge { at: found.0, boundary: if is_cut { Boundary::Cut } else { Boundary::Keyed } }, found.1)
}
