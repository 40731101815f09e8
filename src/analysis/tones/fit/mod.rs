//! Times one edge by fitting a model to the samples around it.
//!
//! The model is a tone that ends on a raised cosine, perhaps a second tone that begins, and whatever
//! else sounds there. A filtered envelope would not do: one tone's edge leaks into the other's filter
//! and moves it by up to half a millisecond. The uncertainty is how far the edge can be moved before
//! the fit gets clearly worse, so noise, static and anything that the model lacks all widen it.

mod interval;
mod weights;

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

use crate::analysis::kernels::{LANES, Misfit, RISING, dots, misfit};
use crate::analysis::stats::{self, phasors};
use crate::analysis::{Echo, Estimate};
use crate::simd::vectorised;

/// In samples. Anything shorter is a hard edge.
const SHORTEST_RAMP: f32 = 0.8;
const MOST_ROUNDS: usize = 4;
/// Noise is judged in pieces this long, in seconds; one with this many times the usual power is static.
pub const PIECE: f32 = 0.002;
const STATIC: f32 = 2.5;
/// Between the two mains frequencies; a drifting phase covers either.
const HUM_HZ: f64 = 55.0;

/// When a tone sounds. Places are in samples.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gate {
    /// Until the first edge.
    First,
    /// From the second edge on.
    Second,
    Between(f32, f32),
}

const ALWAYS: Gate = Gate::Between(-1e6, 1e6);

pub struct Tone {
    /// In the first sample, and by how much more in each than in the one before.
    pub turns: f64,
    pub bend: f64,
    /// Of each sample, if the level ripples.
    pub gains: Vec<f32>,
    pub gate: Gate,
}

impl Tone {
    /// Its cosine and its sine.
    fn waves(&self, length: usize) -> [(Vec<f32>, Gate); 2] {
        let (mut cosine, mut sine, mut bent) = (vec![0.0; length], vec![0.0; length], Complex32::ONE);
        let is_bent = self.bend != 0.0;
        // The phasors themselves, or else the steps from each to the next.
        let turns = if is_bent { phasors(self.turns + self.bend / 2.0, self.bend) } else { phasors(0.0, self.turns) };
        for (place, turn) in (0..length).zip(turns) {
            let phasor = if is_bent { bent } else { turn };
            (cosine[place], sine[place]) = (phasor.re, phasor.im);
            bent = phasor * turn;
        }
        for wave in [&mut cosine, &mut sine] {
            wave.iter_mut().zip(&self.gains).for_each(|(x, gain)| *x *= gain);
        }
        [(cosine, self.gate), (sine, self.gate)]
    }

    /// The turns that it has made at a place, and that it makes in a sample there.
    fn at(&self, place: f64) -> (f64, f64) {
        (place * (self.turns + self.bend * place / 2.0), self.turns + self.bend * place)
    }
}

pub struct Problem {
    pub samples: Vec<f32>,
    pub rate: f32,
    /// The tone that ends.
    pub own: Tone,
    pub level: f32,
    pub others: Vec<Tone>,
    pub has_hum: bool,
    /// There is enough silence to see whether an echo of the tone goes on.
    pub has_tail: bool,
    /// First guesses, and how far off they may be, in samples.
    pub first: f32,
    pub second: Option<f32>,
    pub ramp: f32,
    pub doubt: f32,
}

/// In samples.
pub struct Solution {
    pub first: Estimate,
    pub second: Option<Estimate>,
    /// Of the time between the two.
    pub gap_sigma: f32,
    /// The power of what the model leaves around the tone, against the tone's.
    pub left: f32,
    /// And in the whole band.
    pub left_anywhere: f32,
    pub meeting: Option<Estimate>,
    pub echo: Option<Echo>,
}

/// The first edge, the second edge and the ramp.
type Shape = [f32; 3];

#[inline(always)]
fn rising(x: f32) -> f32 {
    let x = x.clamp(-0.5, 0.5);
    0.5 + x * (RISING[0] + x * x * (RISING[1] + x * x * RISING[2]))
}

vectorised! {
    /// Writes `wave` times its gate times `scale`.
    fn gated(wave: &[f32], scale: &[f32], open: f32, close: f32, ramp: f32, out: &mut [f32]) {
        let slope = 1.0 / ramp;
        for (i, ((out, wave), scale)) in out.iter_mut().zip(wave).zip(scale).enumerate() {
            let place = i as i32 as f32;
            *out = wave * scale * rising((place - open).min(close - place) * slope);
        }
    }
}

vectorised! {
    fn add_scaled(out: &mut [f32], wave: &[f32], factor: f32) {
        for (out, wave) in out.iter_mut().zip(wave) {
            *out += factor * wave;
        }
    }
}

struct Fit<'a> {
    problem: &'a Problem,
    /// Everything below is padded to this length, with no weight on the padding.
    length: usize,
    samples: Vec<f32>,
    /// The waves that the model is a sum of: the tone's cosine and sine first, then its tail's.
    columns: Vec<(Vec<f32>, Gate)>,
    /// Where the columns of the other tones start.
    first_other: usize,
    amplitudes: Vec<f64>,
    /// Inverse variances.
    weights: Vec<f32>,
    /// What the two edges gate, and the samples less all the rest.
    waves: [Vec<f32>; 2],
    target: Vec<f32>,

    shape: Shape,
    /// For how many samples the key is not where the model has it, as when it bounces: before, between and
    /// after the edges.
    bounce: [f32; 3],
}

pub fn solve(problem: &Problem) -> Solution {
    let mut fit = Fit::new(problem);
    let mut step = (problem.doubt / 2.0).max(problem.ramp / 4.0);
    for round in 0..MOST_ROUNDS {
        fit.find_amplitudes();
        if round == 0 {
            // Only the scale of χ² is set here: weights from a rough shape would hold the edge where it is.
            fit.weigh(f32::MAX);
        }
        let before = fit.shape;
        let gained = fit.find_shape(step);
        fit.weigh(STATIC);
        let moved = (0..3).map(|i| (fit.shape[i] - before[i]).abs()).fold(0.0, f32::max);
        if round > 0 && (gained < 1.0 || moved < 0.03) {
            break;
        }
        step = (moved / 4.0).clamp(0.03, step);
    }
    let ([first, second], gap_sigma) = fit.intervals();
    let residual = fit.residual();
    let left_anywhere = 2.0 * residual.iter().map(|x| x * x).sum::<f32>() / residual.len() as f32;
    Solution {
        first,
        second: problem.second.map(|_| second),
        gap_sigma,
        left: fit.left_on_tone(&residual),
        left_anywhere,
        meeting: fit.meeting(),
        echo: fit.echo(),
    }
}

impl<'a> Fit<'a> {
    fn new(problem: &'a Problem) -> Self {
        let count = problem.samples.len();
        let length = count.next_multiple_of(LANES);
        let mut columns = problem.own.waves(length).to_vec();
        if problem.has_tail {
            columns.extend([0, 1].map(|i| (columns[i].0.clone(), ALWAYS)));
        }
        // A keyed carrier leaves a step of DC behind an AM detector.
        columns.extend([ALWAYS, Gate::First].map(|gate| (vec![1.0; length], gate)));
        columns.extend(problem.second.map(|_| (vec![1.0; length], Gate::Second)));
        let first_other = columns.len();
        columns.extend(problem.others.iter().flat_map(|tone| tone.waves(length)));
        if problem.has_hum {
            for (wave, gate) in
                (Tone { turns: HUM_HZ / f64::from(problem.rate), bend: 0.0, gains: Vec::new(), gate: ALWAYS })
                    .waves(length)
            {
                let drifting =
                    wave.iter().enumerate().map(|(i, x)| x * (2.0 * i as f32 / count as f32 - 1.0)).collect();
                columns.extend([(drifting, gate), (wave, gate)]);
            }
        }
        let padded = |mut values: Vec<f32>| {
            values.resize(length, 0.0);
            values
        };
        Self {
            problem,
            length,
            samples: padded(problem.samples.iter().map(|sample| sample / problem.level).collect()),
            columns,
            first_other,
            amplitudes: Vec::new(),
            weights: padded(vec![1.0; count]),
            waves: [vec![0.0; length], vec![0.0; length]],
            target: vec![0.0; length],

            shape: [problem.first, problem.second.unwrap_or(1e6), problem.ramp],
            bounce: [0.0; 3],
        }
    }

    fn gate(&self, wave: &[f32], gate: Gate, scale: &[f32], out: &mut [f32]) {
        let (open, close) = match gate {
            Gate::First => (-1e6, self.shape[0]),
            Gate::Second => (self.shape[1], 1e6),
            Gate::Between(open, close) => (open, close),
        };
        gated(wave, scale, open, close, self.shape[2], out);
    }

    /// Weighted least squares for the amplitudes, with the edges where they are.
    fn find_amplitudes(&mut self) {
        let (count, length) = (self.columns.len(), self.length);
        let roots: Vec<f32> = self.weights.iter().map(|weight| weight.sqrt()).collect();
        let mut rows = vec![0.0; (count + 1) * length];
        let waves = self.columns.iter().map(|(wave, gate)| (wave, *gate)).chain([(&self.samples, ALWAYS)]);
        waves.zip(rows.chunks_exact_mut(length)).for_each(|((wave, gate), row)| self.gate(wave, gate, &roots, row));
        let (row, mut products) = (|i: usize| &rows[i * length..][..length], vec![0.0; (count + 1) * count]);
        for (i, of_row) in products.chunks_exact_mut(count).enumerate() {
            dots(&rows, length, row(i), &mut of_row[..count.min(i + 1)]);
        }
        let mut gram: Vec<f64> = products.into_iter().map(f64::from).collect();
        self.amplitudes = gram.split_off(count * count);
        stats::solve(&mut gram, &mut self.amplitudes, 1e-6);

        self.target.copy_from_slice(&self.samples);
        self.waves.iter_mut().for_each(|wave| wave.fill(0.0));
        let (ones, scratch) = (vec![1.0; length], &mut rows[..length]);
        for ((wave, gate), &amplitude) in self.columns.iter().zip(&self.amplitudes) {
            match gate {
                Gate::First => add_scaled(&mut self.waves[0], wave, amplitude as f32),
                Gate::Second => add_scaled(&mut self.waves[1], wave, amplitude as f32),
                Gate::Between(..) => {
                    self.gate(wave, *gate, &ones, scratch);
                    add_scaled(&mut self.target, scratch, -amplitude as f32);
                }
            }
        }
    }

    fn cost(&self, shape: Shape) -> f32 {
        let waves = [&self.waves[0][..], &self.waves[1]];
        misfit(&Misfit { target: &self.target, waves, weights: &self.weights, shape })
    }

    fn moved(&self, from: Shape, direction: Shape, by: f32) -> Shape {
        let (end, to) =
            (self.problem.samples.len() as f32, std::array::from_fn::<_, 3, _>(|i| from[i] + direction[i] * by));
        let second = if self.problem.second.is_some() { to[1].clamp(0.0, end) } else { from[1] };
        [to[0].clamp(0.0, end), second, to[2].clamp(SHORTEST_RAMP, end)]
    }

    /// The ways in which the edges can move. Where two tones meet in phase, moving both costs least.
    fn directions(&self) -> &'static [Shape] {
        const BOTH: [Shape; 6] = [[1., 0., 0.], [0., 0., 2.], [0., 1., 0.], [1., 1., 0.], [1., -1., 0.], [1., -1., 3.]];
        &BOTH[..if self.problem.second.is_some() { 6 } else { 2 }]
    }

    /// A pattern search in ever finer steps. Returns how much χ² fell.
    fn find_shape(&mut self, mut step: f32) -> f32 {
        let opening = self.cost(self.shape);
        let mut best = opening;
        for _ in 0..60 {
            let (before, mut steepest) = (best, 0.0f32);
            for &direction in self.directions() {
                for by in [step, -step] {
                    let shape = self.moved(self.shape, direction, by);
                    let cost = self.cost(shape);
                    steepest = steepest.max(cost - best);
                    if cost < best {
                        (self.shape, best) = (shape, cost);
                        break;
                    }
                }
            }
            if best == before {
                step /= 3.0;
                if steepest < 0.7 || step < 0.008 {
                    break;
                }
            }
        }
        opening - best
    }

    /// The place nearest to the edges at which the two tones have the same phase, and how sure that is.
    fn meeting(&self) -> Option<Estimate> {
        let tone = self.problem.others.iter().position(|tone| tone.gate == Gate::Second)?;
        let amplitude = |at: usize| Complex32::new(self.amplitudes[at] as f32, -self.amplitudes[at + 1] as f32);
        let (first, second) = (amplitude(0), amplitude(self.first_other + 2 * tone));
        let middle = f64::from(f32::midpoint(self.shape[0], self.shape[1]));
        let (own, other) = (self.problem.own.at(middle), self.problem.others[tone].at(middle));
        let beat = TAU * (own.1 - other.1);
        let apart = stats::wrapped(f64::from((first * second.conj()).arg()) + TAU * (own.0 - other.0));
        let sigma = (16.0 / self.weights.iter().sum::<f32>()).sqrt() / first.norm().min(second.norm());
        Some(Estimate::new(middle - apart / beat, f64::from(sigma) / beat.abs()))
    }

    fn residual(&self) -> Vec<f32> {
        let (mut left, mut part, ones) = (self.target.clone(), vec![0.0; self.length], vec![1.0; self.length]);
        for (wave, gate) in self.waves.iter().zip([Gate::First, Gate::Second]) {
            self.gate(wave, gate, &ones, &mut part);
            add_scaled(&mut left, &part, -1.0);
        }
        left.truncate(self.problem.samples.len());
        left
    }

    /// Twice the mean of the residual times the tone's phasor: its amplitude on the tone's frequency.
    fn on_tone(&self, residual: &[f32], range: std::ops::Range<usize>) -> Complex32 {
        let sum: Complex32 =
            range.clone().map(|i| Complex32::new(self.columns[0].0[i], -self.columns[1].0[i]) * residual[i]).sum();
        sum * 2.0 / range.len().max(1) as f32
    }

    fn left_on_tone(&self, residual: &[f32]) -> f32 {
        let piece = ((PIECE * self.problem.rate) as usize).max(1);
        let pieces =
            (0..residual.len() / piece).map(|number| self.on_tone(residual, number * piece..(number + 1) * piece));
        pieces.map(|left| left.norm_sqr()).sum::<f32>() / (residual.len() / piece).max(1) as f32
    }

    fn echo(&self) -> Option<Echo> {
        let amplitude = |at: usize| Complex32::new(self.amplitudes[at] as f32, -self.amplitudes[at + 1] as f32);
        let start = (self.shape[0] + self.shape[2].min(0.006 * self.problem.rate) / 2.0) as usize + 2;
        let (middle, end) = (start + (0.003 * self.problem.rate) as usize, self.problem.samples.len());
        if !self.problem.has_tail || middle + 12 > end {
            return None;
        }
        let (residual, before) = (self.residual(), amplitude(0) + amplitude(2));
        let tail = |range| (amplitude(2) + self.on_tone(&residual, range)) / before;
        (before.norm() > 0.1).then(|| Echo {
            near: tail(start..middle),
            far: tail(middle..end),
            before: before.norm() * self.problem.level,
        })
    }
}
