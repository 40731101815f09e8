//! The device model against plain measurements of its samples, with no verifier involved.

use crate::common::device::dice::from_db;
use crate::common::device::synth::{AMPLITUDE, with_noise};
use crate::common::device::{Device, Kind, Truth};

/// High enough to follow an envelope by its peaks, and a pitch by its zero crossings.
const RATE: u32 = 96_000;
/// Over the loudest backwave, and under the weakest element in a trough of its ripple and droop.
const KEYED_LEVEL: f32 = 0.14 * AMPLITUDE as f32;
/// Longer than any bounce, and shorter than any gap that is a fault but for its ramps.
const SHORTEST_GAP_S: f64 = 0.004;

fn seconds(samples: usize) -> f64 {
    samples as f64 / f64::from(RATE)
}

/// The stretches in which the tone is keyed.
fn pulses(samples: &[f32]) -> Vec<std::ops::Range<usize>> {
    let mut pulses: Vec<std::ops::Range<usize>> = Vec::new();
    for index in (0..samples.len()).filter(|&index| samples[index].abs() > KEYED_LEVEL) {
        match pulses.last_mut() {
            Some(last) if seconds(index - last.end) < SHORTEST_GAP_S => last.end = index,
            _ => pulses.push(index..index),
        }
    }
    pulses
}

/// Over each run of 20 cycles.
fn pitches(pulse: &[f32]) -> Vec<f64> {
    let rising = (1..pulse.len()).filter(|&index| pulse[index - 1] < 0.0 && pulse[index] >= 0.0);
    let crossing = |index: usize| index as f64 - f64::from(pulse[index] / (pulse[index] - pulse[index - 1]));
    let crossings: Vec<f64> = rising.map(crossing).collect();
    crossings.windows(21).map(|run| 20.0 * f64::from(RATE) / (run[20] - run[0])).collect()
}

#[test]
fn the_truth_agrees_with_a_threshold_and_a_count_of_zero_crossings() {
    let is_timed_well = |samples: usize| (0.2..=0.3).contains(&seconds(samples));
    let devices = (0..160).map(|seed| Device::draw_kind(Kind::NavWarning, seed, seed % 2 == 1));
    // So low a threshold lengthens a soft pulse, and a bounce hides cycles.
    for device in devices.filter(|device| device.flaws.ramp_s < 0.005 && device.flaws.bounce_s == 0.0) {
        let samples = device.play(RATE);
        let pulses = pulses(&samples);
        let lengths_hold = pulses.iter().all(|pulse| is_timed_well(pulse.len()));
        let gaps_hold = pulses.windows(2).all(|pair| is_timed_well(pair[1].start - pair[0].end));
        let mut pitches = pulses.iter().flat_map(|pulse| pitches(&samples[pulse.clone()]));
        let pitch_holds = pitches.all(|hz| (2165.0..=2235.0).contains(&hz));
        assert_eq!(lengths_hold && gaps_hold && pitch_holds, device.truth == Truth::Legal, "{device}");
    }
}

fn power(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() / samples.len() as f64
}

#[test]
fn every_kind_has_the_stated_power_and_quiet_ends() {
    for (seed, kind) in (0..20).zip(Kind::ALL.into_iter().cycle()) {
        let device = Device::draw_kind(kind, seed, false);
        let (rate, element) = (f64::from(device.rate()), device.elements[3]);
        let (samples, quiet) = (device.play(device.rate()), (3.5 * rate) as usize);
        let tone = &samples[(element.start * rate) as usize..(element.end() * rate) as usize];
        let error_db = 10.0 * (power(tone) / (AMPLITUDE * AMPLITUDE / 2.0)).log10();
        assert!(error_db.abs() < 1.0, "{error_db} dB: {device}");
        assert_eq!(power(&samples[..quiet]) + power(&samples[samples.len() - quiet..]), 0.0, "{device}");
    }
}

#[test]
fn the_noise_has_the_stated_power_in_3_khz() {
    let noise = with_noise(vec![0.0; 160_000], 16_000, 10.0, 1);
    let in_3_khz = power(&noise) * 3000.0 / 8000.0;
    let due = (AMPLITUDE / from_db(10.0)).powi(2) / 2.0;
    assert!((in_3_khz / due - 1.0).abs() < 0.03, "{in_3_khz} for {due}");
}
