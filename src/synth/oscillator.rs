//! A sine oscillator made of integer phase and one polynomial: the same bits on every CPU.

use crate::simd::vectorised;

/// An angle in 2^-64 turns, so that it wraps exactly.
#[derive(Clone, Copy, Debug, Default)]
pub struct Phase(pub u64);

impl Phase {
    pub const QUARTER: Self = Self(1 << 62);

    pub fn of_turns(turns: f64) -> Self {
        let size = ((turns.abs() % 1.0) * 18_446_744_073_709_551_616.0) as u64;
        Self(if turns < 0.0 { size.wrapping_neg() } else { size })
    }

    pub fn plus(self, other: Self) -> Self {
        Self(self.0.wrapping_add(other.0))
    }

    pub fn times(self, count: u64) -> Self {
        Self(self.0.wrapping_mul(count))
    }

    #[inline(always)]
    pub fn sin(self) -> f32 {
        sine((self.0 >> 32) as u32)
    }

    #[inline(always)]
    pub fn cos(self) -> f32 {
        self.plus(Self::QUARTER).sin()
    }
}

/// sin(πx/2) for x from -1 to 1, by its series to x¹¹: within 2e-7, or -134 dB, at worst.
#[inline(always)]
pub fn quarter_sine(x: f32) -> f32 {
    let square = x * x;
    let series = [-3.598_843e-6, 1.604_411_8e-4, -4.681_754e-3, 7.969_262e-2, -0.645_964_1];
    x * (series.into_iter().fold(0.0, |sum, term| (sum + term) * square) + std::f32::consts::FRAC_PI_2)
}

/// The sine of an angle in 2^-32 turns.
#[inline(always)]
pub fn sine(angle: u32) -> f32 {
    let angle = angle as i32;
    // Folded while still an integer, so that no precision is lost near the zero crossings.
    let folded = if (angle ^ (angle << 1)) < 0 { i32::MIN.wrapping_sub(angle) } else { angle };
    quarter_sine(folded as f32 * (1.0 / (1u32 << 30) as f32))
}

/// From 0 at `x` = -½ to 1 at ½, as a raised cosine.
#[inline(always)]
pub fn ramp(x: f32) -> f32 {
    0.5 + 0.5 * quarter_sine((2.0 * x).clamp(-1.0, 1.0))
}

vectorised! {
    pub fn tone(out: &mut [f32], start: Phase, step: Phase, gain: f32) {
        let mut phase = start;
        for sample in out {
            *sample = gain * phase.sin();
            phase = phase.plus(step);
        }
    }
}

vectorised! {
    /// Like [`tone`], with `step` growing by `growth` at each sample.
    pub fn sweep(out: &mut [f32], start: Phase, step: Phase, growth: Phase, gain: f32) {
        for (n, sample) in out.iter_mut().enumerate() {
            let n = n as u64;
            *sample = gain * start.plus(step.times(n)).plus(growth.times(triangle(n))).sin();
        }
    }
}

/// A long tone by the angle-sum rule, at a quarter of the cost: each run of [`Table::RUN`] samples is the same
/// run, turned by the phase at its start. Nothing accumulates, since that phase is exact.
#[repr(C, align(64))]
pub struct Table {
    cosines: [f32; Self::RUN],
    sines: [f32; Self::RUN],
    step: Phase,
}

impl Table {
    const RUN: usize = 512;
    /// Samples in the shortest tone that repays its table. The bytes depend on this and on `RUN`.
    pub const LEAST_SAMPLES: u64 = 4096;

    pub fn new(step: Phase) -> Self {
        let mut table = Self { step, cosines: [0.0; Self::RUN], sines: [0.0; Self::RUN] };
        tone(&mut table.cosines, Phase::QUARTER, step, 1.0);
        tone(&mut table.sines, Phase(0), step, 1.0);
        table
    }
}

vectorised! {
    /// Like [`tone`], from sample `first` of a tone whose sample 0 has the phase `origin`.
    pub fn long_tone(out: &mut [f32], table: &Table, origin: Phase, first: u64, gain: f32) {
        let (mut rest, mut n) = (out, first);
        while !rest.is_empty() {
            let within = (n % Table::RUN as u64) as usize;
            let turn = origin.plus(table.step.times(n - within as u64));
            let (sin, cos) = (gain * turn.sin(), gain * turn.cos());
            let (run, after) = rest.split_at_mut(rest.len().min(Table::RUN - within));
            let (cosines, sines) = (&table.cosines[within..][..run.len()], &table.sines[within..][..run.len()]);
            for i in 0..run.len() {
                run[i] = sin * cosines[i] + cos * sines[i];
            }
            (n, rest) = (n + run.len() as u64, after);
        }
    }
}

vectorised! {
    pub fn silence(out: &mut [f32]) {
        for sample in out {
            *sample = 0.0;
        }
    }
}

/// 0 + 1 + … + (n - 1), modulo 2^64.
#[inline(always)]
pub fn triangle(n: u64) -> u64 {
    (n / 2).wrapping_mul(n.wrapping_sub(1) | 1)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_polynomial_is_a_sine() {
        for angle in (0..u32::MAX).step_by(65_521) {
            let exact = (f64::from(angle) / 2f64.powi(32) * std::f64::consts::TAU).sin();
            assert!((f64::from(sine(angle)) - exact).abs() < 3e-7, "{angle}");
        }
    }

    #[test]
    fn every_instruction_set_gives_the_same_bits() {
        let (start, step, growth) = (Phase::of_turns(0.37), Phase::of_turns(0.0458), Phase::of_turns(-1.3e-6));
        let bits = |fill: &dyn Fn(&mut [f32])| {
            let mut out = vec![0.0; 100_003];
            fill(&mut out);
            out.into_iter().map(f32::to_bits).collect::<Vec<_>>()
        };
        let tones = tone::versions().map(|version| bits(&|out| version(out, start, step, 0.7)));
        let sweeps = sweep::versions().map(|version| bits(&|out| version(out, start, step, growth, 0.7)));
        let longs = long_tone::versions().map(|version| bits(&|out| version(out, &Table::new(step), start, 77, 0.7)));
        assert!(longs[0] == longs[1] && longs[0] == longs[2]);
        assert!(tones[0] == tones[1] && tones[0] == tones[2]);
        assert!(sweeps[0] == sweeps[1] && sweeps[0] == sweeps[2]);
    }
}
