//! What a perfect instrument would read from each element, in every way that it could fairly be read.

use super::Device;
use super::element::{Edge, Element};

/// Fine beside the shortest chirp, of 10 ms.
const PITCH_STEP_S: f64 = 0.002;
/// A pitch exists only over some cycles, so one that lasts under 20 ms makes a device neither legal nor faulty.
const HELD_STEPS: usize = 11;
/// A quarter of the least clearance, which is 10 % of a gap of 4 ms.
const EDGE_STEP_S: f64 = 0.0001;

/// Times are in seconds.
#[derive(Clone, Copy)]
pub struct Reading {
    pub start: f64,
    pub end: f64,
    /// The least and the greatest.
    pub hz: [f64; 2],
    pub mean_db: f64,
    pub is_low: bool,
}

impl Reading {
    pub fn length(&self) -> f64 {
        self.end - self.start
    }
}

/// Six readings of the whole signal: three of its edges, each with two of its pitch.
pub fn all(device: &Device) -> [Vec<Reading>; 6] {
    let mut ways: [Vec<Reading>; 6] = Default::default();
    for element in &device.elements {
        let mean = mean_level(device, element);
        let level = |time: f64| element.level(time, &device.flaws) / mean;
        let rise = half_amplitude_depths(element.rise, |depth| level(element.start + depth));
        let fall = half_amplitude_depths(element.fall, |depth| level(element.end() - depth));
        let (pitches, mean_db) = (pitch_ranges(device, element), 20.0 * mean.log10());
        for (index, way) in ways.iter_mut().enumerate() {
            let (start, end) = (element.start + rise[index / 2], element.end() - fall[index / 2]);
            way.push(Reading { start, end, hz: pitches[index % 2], mean_db, is_low: element.is_low });
        }
    }
    ways
}

/// Between the edges. Droop averages out, and so does ripple but for its last part of a cycle.
fn mean_level(device: &Device, element: &Element) -> f64 {
    let radians_per_s = std::f64::consts::TAU * device.flaws.ripple_hz;
    let ripple_area = ((radians_per_s * element.start).cos() - (radians_per_s * element.end()).cos()) / radians_per_s;
    element.gain * (1.0 + device.flaws.ripple * ripple_area / element.length)
}

/// How far inside the element it reaches half its level at that moment, first touches half its mean level, and
/// last does.
fn half_amplitude_depths(edge: Edge, level: impl Fn(f64) -> f64) -> [f64; 3] {
    let steps = ((edge.ramp_s / 2.0 + edge.reach_s()) / EDGE_STEP_S) as usize + 2;
    let depths = (0..steps).map(|step| step as f64 * EDGE_STEP_S - edge.ramp_s / 2.0);
    let first_touch = depths.clone().find(|&depth| level(depth) >= 0.5).unwrap_or(edge.reach_s());
    let last_open = depths.rev().find(|&depth| level(depth) < 0.5).unwrap_or(first_touch);
    [0.0, first_touch - EDGE_STEP_S / 2.0, last_open + EDGE_STEP_S / 2.0]
}

pub fn range(values: impl IntoIterator<Item = f64>) -> [f64; 2] {
    values.into_iter().fold([f64::MAX, f64::MIN], |[least, most], value| [least.min(value), most.max(value)])
}

/// The range that the pitch touches, and the range that it holds.
fn pitch_ranges(device: &Device, element: &Element) -> [[f64; 2]; 2] {
    let (steps, signal) = ((element.length / PITCH_STEP_S).ceil(), device.signal());
    let times = (0..=steps as usize).map(|step| element.start + element.length * step as f64 / steps);
    let track: Vec<f64> = times.map(|time| element.pitch(time, &device.flaws, signal)).collect();
    let touched = range(track.iter().copied());
    if element.sweep_hz != 0.0 || track.len() < HELD_STEPS {
        return [touched; 2];
    }
    // The pitch is smooth, so the ends of so short a window bound it.
    let windows = track.windows(HELD_STEPS).map(|window| (window[0], window[HELD_STEPS - 1]));
    let [least, _] = range(windows.clone().map(|(first, last)| first.max(last)));
    let [_, most] = range(windows.map(|(first, last)| first.min(last)));
    [touched, [least, most]]
}
