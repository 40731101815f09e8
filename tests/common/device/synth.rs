//! A device's samples, made quickly: the pitch once a millisecond, the wave from a table, and noise from another.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::LazyLock;

use super::Device;
use super::dice::from_db;
use super::element::Element;
use super::flaws::Oscillator;
use crate::common::waves::Random;

/// Of a sine with the tone's power. It leaves a rippling buzzer room for 5 dB of gain.
pub const AMPLITUDE: f64 = 0.15;
const CONTROL_HZ: u32 = 1000;
/// With interpolation, the fifth harmonic is then true to -80 dB.
const TABLE_BITS: u32 = 11;
/// Phase is a 32-bit fraction of a cycle, which wraps by itself.
const CYCLE: f64 = (1u64 << 32) as f64;

static NORMALS: LazyLock<Vec<f32>> = LazyLock::new(|| {
    let mut random = Random::new(0);
    let half: Vec<f32> = (0..1 << 15).map(|_| random.normal() as f32).collect();
    // Mirrored, so that the noise has no offset.
    half.iter().flat_map(|&value| [value, -value]).collect()
});

/// `snr_db` is the tone's power, harmonics included, over the noise in 3 kHz.
pub fn with_noise(mut samples: Vec<f32>, rate: u32, snr_db: f64, seed: u64) -> Vec<f32> {
    let sigma = (AMPLITUDE * (f64::from(rate) / 12_000.0).sqrt() / from_db(snr_db)) as f32;
    let (normals, mut random) = (&NORMALS[..], Random::new(!seed));
    for three in samples.chunks_mut(3) {
        let bits = random.between(0.0, (1u64 << 48) as f64) as i64;
        for (index, sample) in three.iter_mut().enumerate() {
            *sample += sigma * normals[usize::from((bits >> (16 * index)) as u16)];
        }
    }
    samples
}

/// One cycle with its harmonics.
struct Wave(Vec<f64>);

impl Wave {
    fn new(device: &Device, random: &mut Random) -> Self {
        let scale = AMPLITUDE / device.flaws.distortion().hypot(1.0);
        let mut table = vec![0.0; (1 << TABLE_BITS) + 1];
        let partials = (1..).zip([1.0].into_iter().chain(device.flaws.harmonics));
        for (order, share) in partials.filter(|(_, share)| *share > 0.0) {
            let (phase, step) = (random.between(0.0, TAU), TAU * f64::from(order) / f64::from(1 << TABLE_BITS));
            for (index, value) in table.iter_mut().enumerate() {
                *value += scale * share * (phase + step * index as f64).sin();
            }
        }
        Self(table)
    }

    fn at(&self, phase: u32) -> f64 {
        let index = (phase >> (32 - TABLE_BITS)) as usize;
        let fraction = f64::from(phase << TABLE_BITS) / CYCLE;
        self.0[index] + fraction * (self.0[index + 1] - self.0[index])
    }
}

/// Where an oscillator had got to.
#[derive(Clone, Copy, Default)]
struct Phase {
    time: f64,
    cycles: f64,
    hz: f64,
}

struct Player<'a> {
    device: &'a Device,
    rate: f64,
    block: usize,
    wave: Wave,
    out: Vec<f32>,
}

pub fn play(device: &Device, rate: u32) -> Vec<f32> {
    assert!(device.fits(rate), "{device} would alias at {rate} Hz");
    let mut random = Random::new(device.seed);
    let (wave, block) = (Wave::new(device, &mut random), (rate / CONTROL_HZ) as usize);
    let out = vec![0.0; (device.duration() * f64::from(rate)).ceil() as usize];
    let mut player = Player { device, rate: f64::from(rate), block, wave, out };
    let mut oscillators = [Phase::default(); 2];
    for (index, element) in device.elements.iter().enumerate() {
        let is_second = element.is_low && device.flaws.oscillator != Oscillator::Continuous;
        let phase = &mut oscillators[usize::from(is_second)];
        if device.flaws.oscillator == Oscillator::Restarted {
            phase.cycles = random.between(0.0, 1.0);
        }
        *phase = player.sound(element, player.span(index), *phase);
    }
    player.ripple();
    player.out
}

impl Player<'_> {
    /// The samples of an element, with the backwave until its tone is next keyed.
    fn span(&self, index: usize) -> Range<usize> {
        let (elements, [switch_on, switch_off]) = (&self.device.elements, self.device.sounding());
        let element = &elements[index];
        let onset = |element: &Element| element.start - element.rise.ramp_s / 2.0;
        let (mut from, mut to) = (onset(element), element.end() + element.fall.ramp_s / 2.0);
        if self.device.flaws.backwave > 0.0 {
            let same_tone = |other: &&Element| other.is_low == element.is_low;
            if !elements[..index].iter().any(|other| same_tone(&other)) {
                from = from.min(switch_on);
            }
            to = to.max(elements[index + 1..].iter().find(same_tone).map_or(switch_off, onset));
        }
        (from * self.rate).ceil() as usize..(to * self.rate).ceil() as usize
    }

    fn sound(&mut self, element: &Element, span: Range<usize>, before: Phase) -> Phase {
        let (flaws, signal, period) = (&self.device.flaws, self.device.signal(), 1.0 / self.rate);
        let mut time = span.start as f64 * period;
        let mut hz = element.pitch(time, flaws, signal);
        // The old pitch and the new meet in phase at key-down.
        let cycles = before.cycles + before.hz * (element.start - before.time) + hz * (time - element.start);
        let mut phase = (cycles.rem_euclid(1.0) * CYCLE) as u32;
        let edges = [(element.start, element.rise.reach_s()), (element.end(), element.fall.reach_s())];
        for block in self.out[span].chunks_mut(self.block) {
            let count = block.len() as f64;
            let next_time = time + count * period;
            let next_hz = element.pitch(next_time, flaws, signal);
            let step = ((hz + next_hz) / 2.0 * period * CYCLE) as u32;
            let is_on_edge = edges.iter().any(|(at, reach)| time < at + reach && next_time > at - reach);
            // Away from the edges the level is a straight line.
            let level = element.keyed_level(time, flaws);
            let slope = (element.keyed_level(next_time, flaws) - level) / count;
            let mut done = 0.0;
            for sample in block {
                let now =
                    if is_on_edge { element.keyed_level(time + done * period, flaws) } else { level + slope * done };
                *sample += (now * self.wave.at(phase)) as f32;
                phase = phase.wrapping_add(step);
                done += 1.0;
            }
            (time, hz) = (next_time, next_hz);
        }
        Phase { time, cycles: f64::from(phase) / CYCLE, hz }
    }

    /// Its frequency is a whole number of hertz, so one second of it serves for all.
    fn ripple(&mut self) {
        let flaws = &self.device.flaws;
        if flaws.ripple > 0.0 {
            let gain = |n: usize| 1.0 + flaws.ripple * (TAU * flaws.ripple_hz * n as f64 / self.rate).sin();
            let gains: Vec<f32> = (0..self.rate as usize).map(|n| gain(n) as f32).collect();
            for second in self.out.chunks_mut(gains.len()) {
                second.iter_mut().zip(&gains).for_each(|(sample, gain)| *sample *= gain);
            }
        }
    }
}
