//! Signals for the tests of each stage, at the working rate.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use super::beacon::{Baseband, Frame};
use super::buffer::SampleBuffer;
use super::stats::phasor;
use super::{Analyser, Estimate, Findings, Sampler, Sound, Wanted};
use crate::code::beacon::{Bits, Message};
use crate::code::morse::{self, DASH, LETTER_SPACE, WORD_SPACE};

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

/// A short sine of this many `turns` a sample.
pub fn wave(turns: f32) -> Vec<f32> {
    (0..160).map(|n| (std::f32::consts::TAU * turns * n as f32).sin()).collect()
}

/// One from `from` to `to`, and zero elsewhere.
pub fn gate(time: f64, from: f64, to: f64) -> f64 {
    f64::from((from..to).contains(&time))
}

pub fn mixed(a: &[f32], b: &[f32]) -> Vec<f32> {
    a.iter().zip(b).map(|(a, b)| a + b).collect()
}

/// A whole recording, with silence to read on either side.
pub fn recording(samples: &[f32]) -> SampleBuffer {
    let mut buffer = SampleBuffer::new(RATE, 4.0, 0.0);
    buffer.push(samples);
    buffer.close(4.0);
    buffer
}

/// The start and the end of each mark of `text`, in dots.
pub fn morse_marks(text: &str) -> Vec<(f64, f64)> {
    let (mut marks, mut time) = (Vec::new(), 0.0);
    for word in morse::encode(text).unwrap() {
        for letter in word {
            for mark in letter.chars() {
                let end = time + if mark == '-' { DASH } else { 1.0 };
                marks.push((time, end));
                time = end + 1.0;
            }
            time += LETTER_SPACE - 1.0;
        }
        time += WORD_SPACE - LETTER_SPACE;
    }
    marks
}

/// Words of `width` bits as they are sent, bit 0 first.
pub fn bits_of<T: Copy + Into<u16>>(words: &[T], width: usize) -> Vec<bool> {
    words.iter().flat_map(|&word| (0..width).map(move |bit| word.into() >> bit & 1 == 1)).collect()
}

/// In continuous phase, on the tones `hz` for a zero and a one, with `quiet` seconds before and after.
pub fn shift_keyed(bits: &[bool], hz: [f64; 2], baud: f64, quiet: f64) -> Vec<f32> {
    let shape = |time: f64| match bits.get(((time - quiet) * baud) as usize) {
        Some(&bit) if time >= quiet => (hz[usize::from(bit)], 1.0),
        _ => (0.0, 0.0),
    };
    oscillator(bits.len() as f64 / baud + 2.0 * quiet, shape)
}

/// Of a station's I and Q.
pub const IQ_RATE: f64 = 48_000.0;

pub fn iq(seconds: f64, signal: impl Fn(f64) -> Complex32) -> Vec<Complex32> {
    (0..(seconds * IQ_RATE).round() as usize).map(|n| signal(n as f64 / IQ_RATE)).collect()
}

/// A carrier of amplitude one at `hz`, which a `tone` modulates to this `depth` and by this `index` in radians.
pub fn modulated(hz: f64, tone: f64, depth: f64, index: f64) -> impl Fn(f64) -> Complex32 {
    move |time| {
        let wave = (TAU * tone * time).sin();
        phasor(hz * time + index * wave / TAU) * (1.0 + depth * wave) as f32
    }
}

/// A short message of a 406 MHz beacon, with its preamble and frame sync.
pub fn beacon_bits() -> Bits {
    let digits = "FFFE2F56E6804002202009655250".chars().filter_map(|digit| digit.to_digit(16));
    Bits(digits.flat_map(|digit| [3, 2, 1, 0].map(|place| digit >> place & 1 == 1)).collect())
}

/// From -1 to 1, at a `place` in bits, and zero outside the message. Each step is a ramp of 0.06 bits.
pub fn biphase(bits: &Bits, place: f64) -> f64 {
    let level = |half: f64| match bits.0.get(half as usize / 2) {
        Some(&bit) if half >= 0.0 => {
            if bit == (half % 2.0 == 0.0) {
                1.0
            } else {
                -1.0
            }
        }
        _ => 0.0,
    };
    let step = (2.0 * place).round();
    let share = ((place - step / 2.0) / 0.06 + 0.5).clamp(0.0, 1.0);
    (1.0 - share) * level(step - 1.0) + share * level(step)
}

/// A burst at `hz` whose amplitude rises from 0.1 s and falls until 0.55 s, each in 2 ms. Its message starts at
/// 0.26 s, with 400 bits a second and 1.1 radians.
pub fn beacon_burst(hz: f64) -> (Baseband, Frame) {
    let (bits, start, seconds) = (beacon_bits(), 0.26, 0.65);
    let samples = iq(seconds, |time| {
        let amplitude = ((time - 0.1).min(0.55 - time) / 0.002).clamp(0.0, 1.0);
        phasor(hz * time + 1.1 * biphase(&bits, (time - start) * 400.0) / TAU) * amplitude as f32
    });
    let band = -IQ_RATE / 2.0..IQ_RATE / 2.0;
    let frame = Frame {
        start,
        period: Estimate::exact(1.0 / 400.0),
        is_plain: vec![true; bits.0.len()],
        message: Message::read(bits.clone()),
        bits,
        is_inverted: false,
        is_cut: false,
        opening: f64::MAX,
    };
    (Baseband { samples, origin: 0.0, rate: IQ_RATE, hz: 0.0, band, recorded: 0.0..seconds }, frame)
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
    let mut found = analyser.push(samples).found;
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
