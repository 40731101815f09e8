//! Signals for the tests of each stage, at the working rate.

use std::f64::consts::TAU;

use super::{Analyser, Findings, Sampler, Sound, Wanted};

pub const RATE: f64 = 8000.0;
pub const LEVEL: f64 = 0.3;

/// One oscillator. `shape` gives its pitch in hertz and its share of [`LEVEL`] at each time.
pub fn oscillator(seconds: f64, shape: impl Fn(f64) -> (f64, f64)) -> Vec<f32> {
    let mut phase = 0.0;
    let sample = |n: usize| {
        let (hz, gain) = shape(n as f64 / RATE);
        phase += TAU * hz / RATE;
        (LEVEL * gain * phase.sin()) as f32
    };
    (0..(seconds * RATE) as usize).map(sample).collect()
}

/// One from `from` to `to`, and zero elsewhere.
pub fn gate(time: f64, from: f64, to: f64) -> f64 {
    f64::from((from..to).contains(&time))
}

pub fn mixed(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

/// Adds white noise, `snr` dB under a tone of [`LEVEL`] in 3 kHz.
pub fn noisy(mut samples: Vec<f32>, snr: f64) -> Vec<f32> {
    let sigma = LEVEL * (RATE / 12_000.0).sqrt() / 10f64.powf(snr / 20.0);
    let mut state = 0x9e37_79b9_7f4a_7c15_u64;
    let mut uniform = || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        ((state >> 11) + 1) as f64 / (1u64 << 53) as f64
    };
    for sample in &mut samples {
        *sample += (sigma * (-2.0 * uniform().ln()).sqrt() * (TAU * uniform()).cos()) as f32;
    }
    samples
}

pub fn findings(samples: &[f32]) -> Findings {
    let mut analyser = Analyser::new(RATE, Wanted { tones: true, sweeps: true, ..Wanted::default() });
    let mut snapshots = Vec::new();
    Sampler::new(RATE).push(samples, &mut snapshots);
    analyser.add_snapshots(snapshots);
    let mut found = analyser.push(&[samples]).remove(0).found;
    found.append(analyser.finish().found);
    found.sounds.sort_by(|a, b| a.from().total_cmp(&b.from()));
    found
}

/// The one sound that the samples must hold, beside any residue under a tenth of its level.
#[track_caller]
pub fn only_sound(samples: &[f32]) -> Sound {
    let mut sounds = findings(samples).sounds;
    sounds.retain(|sound| !sound.is_faint);
    sounds.retain(|sound| !sound.is_residue || f64::from(sound.level) > LEVEL / 10.0);
    assert_eq!(sounds.len(), 1, "{sounds:#?}");
    sounds[0]
}
