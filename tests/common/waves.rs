//! Test signals from the standard library's sine, with free-running phases, and the paths that they travel.

use std::f64::consts::{PI, TAU};

pub const AMPLITUDE: f64 = 0.35;

/// A xorshift generator.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_add(1).wrapping_mul(0x9e37_79b9_7f4a_7c15) | 1)
    }

    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 ^= self.0 >> 12;
        self.0 ^= self.0 << 25;
        self.0 ^= self.0 >> 27;
        low + (high - low) * (self.0.wrapping_mul(0x2545_f491_4f6c_dd1d) >> 11) as f64 / (1u64 << 53) as f64
    }

    pub fn below(&mut self, count: usize) -> usize {
        self.between(0.0, count as f64) as usize
    }

    pub fn normal(&mut self) -> f64 {
        loop {
            let (x, y) = (self.between(-1.0, 1.0), self.between(-1.0, 1.0));
            let square = x * x + y * y;
            if square < 1.0 && square > 0.0 {
                return x * (-2.0 * square.ln() / square).sqrt();
            }
        }
    }
}

/// A frequency of 0 is a video pulse.
#[derive(Clone, Copy, Debug)]
pub struct Beep {
    pub hz: f64,
    pub length: f64,
    pub gap: f64,
    pub db: f64,
}

pub fn beeps(count: usize, hz: f64, length: f64, gap: f64) -> Vec<Beep> {
    vec![Beep { hz, length, gap, db: 0.0 }; count]
}

pub fn alarm(count: usize) -> Vec<Beep> {
    (0..count).map(|i| Beep { hz: [2200.0, 1300.0][i % 2], length: 0.25, gap: 0.0, db: 0.0 }).collect()
}

pub fn dashes(count: usize) -> Vec<Beep> {
    beeps(count, 700.0, 4.0, 1.0)
}

/// From dots and dashes, with a space between letters and a slash between words.
pub fn keyed(marks: &str, hz: f64, dot: f64) -> Vec<Beep> {
    let mut all: Vec<Beep> = Vec::new();
    for mark in marks.chars().chain(['/']) {
        match (mark, all.last_mut()) {
            (' ', Some(last)) => last.gap = 3.0 * dot,
            ('/', Some(last)) => last.gap = 7.0 * dot,
            _ => all.push(Beep { hz, length: if mark == '-' { 3.0 * dot } else { dot }, gap: dot, db: 0.0 }),
        }
    }
    all
}

pub fn sos(wpm: f64) -> Vec<Beep> {
    keyed("...---.../...---.../...---...", 700.0, 1.2 / wpm)
}

pub fn with(mut beeps: Vec<Beep>, at: usize, change: impl Fn(&mut Beep)) -> Vec<Beep> {
    change(&mut beeps[at]);
    beeps
}

pub fn with_all(mut beeps: Vec<Beep>, change: impl Fn(&mut Beep)) -> Vec<Beep> {
    beeps.iter_mut().for_each(change);
    beeps
}

pub struct Shape {
    pub rate: u32,
    pub ramp: f64,
    pub pad: f64,
    pub seed: u64,
}

impl Shape {
    pub fn audio(rate: u32) -> Self {
        Self { rate, ramp: 0.001, pad: 0.5, seed: 1 }
    }

    pub fn video() -> Self {
        Self { rate: 20_000_000, ramp: 1.5e-7, pad: 1e-5, seed: 1 }
    }

    pub fn play(&self, beeps: &[Beep]) -> Vec<f32> {
        let (rate, mut random, mut start) = (f64::from(self.rate), Random::new(self.seed), self.pad);
        let total =
            2.0 * self.pad + beeps.iter().map(|beep| beep.length + beep.gap).sum::<f64>() - beeps[beeps.len() - 1].gap;
        let mut out = vec![0.0; (total * rate).round() as usize];
        for beep in beeps {
            let (end, phase, ramp) = (start + beep.length, random.between(0.0, TAU), self.ramp.max(1.0 / rate));
            let amplitude = AMPLITUDE * 10f64.powf(beep.db / 20.0);
            let span = ((start - ramp) * rate) as usize..(((end + ramp) * rate) as usize + 1).min(out.len());
            for (n, sample) in span.clone().zip(&mut out[span]) {
                let time = n as f64 / rate;
                let depth = (time - start).min(end - time) / ramp;
                let gate = if depth > 0.5 { 1.0 } else { 0.5 + 0.5 * (PI * depth.max(-0.5)).sin() };
                *sample += (amplitude
                    * gate
                    * if beep.hz > 0.0 { (TAU * beep.hz * (time - start) + phase).sin() } else { 1.0 })
                    as f32;
            }
            start = end + beep.gap;
        }
        out
    }
}

pub fn sweeps(rate: u32, from: f64, to: f64, per_second: f64, count: usize) -> Vec<f32> {
    let (rate, mut phase) = (f64::from(rate), 0.0);
    let tone = (0..(count as f64 / per_second * rate) as usize).map(|n| {
        phase += TAU * (from + (to - from) * ((n as f64 + 0.5) / rate * per_second).fract()) / rate;
        (AMPLITUDE * phase.sin()) as f32
    });
    padded(tone.collect(), rate as usize / 2)
}

pub fn padded(samples: Vec<f32>, count: usize) -> Vec<f32> {
    [vec![0.0; count], samples, vec![0.0; count]].concat()
}

/// `snr` is the keyed tone's power over the noise in 3 kHz.
pub fn noisy(mut samples: Vec<f32>, rate: u32, snr: f64, seed: u64) -> Vec<f32> {
    let sigma = AMPLITUDE * (f64::from(rate) / 12_000.0).sqrt() / 10f64.powf(snr / 20.0);
    let mut random = Random::new(seed ^ 0xabcd);
    samples.iter_mut().for_each(|sample| *sample += (sigma * random.normal()) as f32);
    samples
}

/// Applies `change` to each sample with its time.
pub fn through(samples: &[f32], rate: u32, mut change: impl FnMut(f64, f64) -> f64) -> Vec<f32> {
    samples.iter().enumerate().map(|(n, &x)| change(x.into(), n as f64 / f64::from(rate)) as f32).collect()
}

pub fn echoed(samples: &[f32], delay: usize, gain: f32) -> Vec<f32> {
    samples
        .iter()
        .enumerate()
        .map(|(n, x)| x + n.checked_sub(delay).map_or(0.0, |earlier| gain * samples[earlier]))
        .collect()
}

/// A burst of decaying noise every `every` seconds or so.
pub fn with_static(samples: &[f32], rate: u32, every: f64, length: f64, sigma: f64) -> Vec<f32> {
    let (mut random, mut start) = (Random::new(9), 0.3);
    through(samples, rate, |x, time| {
        if time > start + length {
            start += random.between(0.5, 1.5) * every;
        }
        x + if time > start { sigma * random.normal() * (-3.0 * (time - start) / length).exp() } else { 0.0 }
    })
}
