//! Video pulses, as a radar's detector gives them, at the recording's own rate.

use super::sound::{Boundary, Edge, Estimate, Sound};
use super::stats::{mean, median};

/// Under this rate, in hertz, a reply of 50 µs has too few samples to be one.
pub const LOWEST_RATE: u32 = 500_000;
/// Samples that are looked at together; a reply is some thousands.
const WINDOW: usize = 1 << 18;
/// A pulse starts above the first share of the usual height, and is over under the second.
const HYSTERESIS: (f32, f32) = (0.42, 0.22);
/// Smoothing stops once the noise is under this share of the height.
const QUIET_ENOUGH: f32 = 0.06;
const SMOOTHINGS: [usize; 5] = [1, 3, 5, 9, 15];
/// In samples: what straight-line interpolation of a curved edge can be off by.
const INTERPOLATION_SLACK: f64 = 0.04;

pub struct PulseFinder {
    rate: f64,
    held: Vec<f32>,
    /// The index of `held[0]`.
    first: u64,
}

impl PulseFinder {
    pub fn new(rate: f64) -> Self {
        Self { rate, held: Vec::new(), first: 0 }
    }

    /// Everything before this time has been given.
    pub fn settled(&self) -> f64 {
        self.first as f64 / self.rate
    }

    pub fn push(&mut self, samples: &[f32], out: &mut Vec<Sound>) {
        self.held.extend_from_slice(samples);
        while self.held.len() >= WINDOW {
            let pulses = self.find(&self.held[..WINDOW]);
            // The next window starts in the widest silence of this one's second half.
            let index = |time: f64| (time * self.rate - self.first as f64).clamp(WINDOW as f64 / 2.0, WINDOW as f64);
            let ends = std::iter::once(0.0).chain(pulses.iter().map(Sound::to)).map(index);
            let starts = pulses.iter().map(Sound::from).chain([f64::MAX]).map(index);
            let widest = ends.zip(starts).max_by(|a, b| (a.1 - a.0).total_cmp(&(b.1 - b.0)));
            let cut = widest.map_or(WINDOW, |(from, to)| f64::midpoint(from, to) as usize);
            self.held.drain(..cut);
            self.first += cut as u64;
            out.extend(pulses.into_iter().filter(|pulse| pulse.to() < self.settled()));
        }
    }

    pub fn finish(&mut self, out: &mut Vec<Sound>) {
        out.extend(self.find(&self.held));
    }

    fn find(&self, samples: &[f32]) -> Vec<Sound> {
        let Some(trace) = Trace::new(samples) else { return Vec::new() };
        let (mut pulses, mut at) = (Vec::new(), 0);
        while let Some(start) = trace.height[at..].iter().position(|&x| x > HYSTERESIS.0).map(|i| at + i) {
            at = trace.height[start..].iter().position(|&x| x < HYSTERESIS.1).map_or(samples.len(), |i| start + i);
            let Some((start, end, top)) = trace.pulse(start, at) else { continue };
            let timed = |edge: Edge| Edge {
                at: Estimate { value: edge.at.value + self.first as f64, ..edge.at }.times(1.0 / self.rate),
                ..edge
            };
            pulses.push(Sound {
                start: timed(start),
                end: timed(end),
                hz: Estimate::default(),
                level: top * trace.scale,
                level_sigma: trace.noise,
                slope: 0.0,
                slope_sigma: 0.0,
                // Shifted so that the marginal case, a pulse 9 noise widths high, is at 0 dB as for tones.
                snr: 20.0 * (top / trace.noise.max(1e-6) / 9.0).log10(),
                masked: 0.0,
                is_steady: true,
                is_voiced: false,
                meeting: None,
                echo: None,
                lead_in: 0.0,
                third_harmonic: Default::default(),
            });
        }
        pulses
    }
}

/// Samples as shares of the usual pulse height over the baseline.
struct Trace {
    height: Vec<f32>,
    noise: f32,
    scale: f32,
    smoothing: usize,
}

impl Trace {
    fn new(samples: &[f32]) -> Option<Self> {
        // From samples a few apart, since a video filter makes neighbours alike.
        let steps = samples.iter().zip(samples.get(3..)?).step_by(samples.len() / 4096 + 1);
        let raw_noise = median(steps.map(|(a, b)| (a - b).abs().into())) as f32 / 0.954;
        let mut last = None;
        for smoothing in SMOOTHINGS {
            let around =
                |i: usize| &samples[i.saturating_sub(smoothing / 2)..(i + smoothing / 2 + 1).min(samples.len())];
            let smoothed: Vec<f32> =
                (0..samples.len()).map(|i| around(i).iter().sum::<f32>() / around(i).len() as f32).collect();
            let (base, top) = two_levels(&smoothed);
            let quiet =
                smoothed.iter().filter(|&&x| (x - base).abs() < (x - top).abs()).step_by(samples.len() / 4096 + 1);
            let spread = median(quiet.map(|x| (x - base).abs().into())) as f32 / 0.6745;
            let noise = spread.max(raw_noise / (smoothing as f32).sqrt()) / (top - base).abs().max(1e-9);
            let height = smoothed.into_iter().map(|x| (x - base) / (top - base)).collect();
            last = Some(Self { height, noise, scale: (top - base).abs(), smoothing })
                .filter(|_| noise < 0.15 && top != base);
            if noise < QUIET_ENOUGH {
                break;
            }
        }
        last
    }

    /// The edges, in samples, and the height of the pulse that lies over the thresholds from `start` to `end`.
    fn pulse(&self, start: usize, end: usize) -> Option<(Edge, Edge, f32)> {
        let quarter = (end - start) / 4;
        let middle = self.height[start + quarter..end - quarter].iter().map(|&x| f64::from(x));
        let top = median(middle) as f32;
        if top < 5.0 * self.noise || end - start < self.smoothing.div_ceil(2) {
            return None;
        }
        let over = |&i: &usize| self.height[i] >= top / 2.0;
        let rise = (start..end).find(over)?;
        let rise = (0..=rise).rev().take_while(over).last()?;
        Some((self.edge(rise, -1, top), self.edge((start..end).rev().find(over)?, 1, top), top))
    }

    /// The crossing between the sample `inner` and the next one `outward`.
    fn edge(&self, inner: usize, outward: isize, top: f32) -> Edge {
        let at = |steps: isize| inner.checked_add_signed(steps * outward).and_then(|i| self.height.get(i)).copied();
        let (Some(high), Some(low)) = (at(0), at(1)) else {
            return Edge {
                at: Estimate::exact(inner as f64 + 0.5 * outward as f64).with_slack(0.5),
                boundary: Boundary::Cut,
            };
        };
        let drop = (high - low).max(1e-6);
        let place = inner as f64 + outward as f64 * f64::from(((high - top / 2.0) / drop).clamp(0.0, 1.0));
        // The slope is taken over the whole edge, as noise can make one step look steep.
        let reach = self.smoothing as isize / 2 + 1;
        let slope = ((at(1 - reach).unwrap_or(high) - at(reach).unwrap_or(low)) / (2 * reach - 1) as f32)
            .clamp(0.02 * top, drop.max(0.02 * top));
        // An edge with no sample on it can be anywhere between two.
        let slack = if drop > 0.9 * top {
            0.5
        } else if drop > 0.45 * top {
            0.15
        } else {
            INTERPOLATION_SLACK
        };
        Edge {
            at: Estimate::new(place, f64::from(1.3 * self.noise / slope)).with_slack(slack),
            boundary: Boundary::Keyed,
        }
    }
}

/// The baseline and the top of the pulses, which may be negative.
fn two_levels(samples: &[f32]) -> (f32, f32) {
    let (mut low, mut high) = samples.iter().fold((f32::MAX, f32::MIN), |(low, high), &x| (low.min(x), high.max(x)));
    for _ in 0..3 {
        let middle = f32::midpoint(low, high);
        let side =
            |is_high: bool| median(samples.iter().filter(|&&x| (x > middle) == is_high).map(|&x| x.into())) as f32;
        (low, high) = (side(false), if high > low { side(true) } else { high });
    }
    let ends = samples.iter().take(8).chain(samples.iter().rev().take(8));
    let rest = mean(ends.map(|&x| x.into())).0 as f32;
    let (nearer_zero, other) = if low.abs() <= high.abs() { (low, high) } else { (high, low) };
    // With an offset in the recording, the baseline is the level that it starts and ends on.
    let is_offset = nearer_zero.abs() > 0.2 * other.abs() && (rest - other).abs() < (rest - nearer_zero).abs();
    if is_offset { (other, nearer_zero) } else { (nearer_zero, other) }
}
