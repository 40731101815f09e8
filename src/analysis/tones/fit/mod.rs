//! Times one edge by fitting a model to the samples around it.
//!
//! The model is a tone that ends on a raised cosine, perhaps a second tone that begins, and whatever
//! else sounds there. A filtered envelope would not do: one tone's edge leaks into the other's filter
//! and moves it by up to half a millisecond. The uncertainty is how far the edge can be moved before
//! the fit gets clearly worse, so noise, static and anything that the model lacks all widen it.

mod interval;
mod misfit;
mod waves;
mod weights;

use std::f64::consts::TAU;

use rustfft::num_complex::Complex32;

pub use waves::{Gate, Tone};

use crate::analysis::kernels::{LANES, dots};
use crate::analysis::stats;
use crate::analysis::{Echo, Estimate};
use crate::simd::greater;
use misfit::Misfit;
use waves::{ALWAYS, FAR, add_scaled, gated};

/// In samples. Anything shorter is a hard edge.
const SHORTEST_RAMP: f32 = 0.8;
/// The amplitudes and the shape are found in turn, until a round gains under this χ² or moves under this many samples.
const MOST_ROUNDS: usize = 4;
const SETTLED: (f32, f32) = (1.0, 0.03);
/// The search for a shape ends once no step raises χ² by this much, or the step is under this many samples.
const FLAT: (f32, f32) = (0.7, 0.008);
const MOST_STEPS: usize = 60;
/// What is added to the diagonal, as a share of its largest, so that like columns share their weight.
const RIDGE: f64 = 1e-6;
/// An echo is measured from at most half of this many seconds of ramp: over this many, and then at least this many samples.
const ECHO: (f32, f32, usize) = (0.006, 0.003, 12);
/// It is known only if the tone has this share of its level just before the edge.
const LEAST_BEFORE_ECHO: f32 = 0.1;
/// Enough for two tones with a tail.
const USUAL_COLUMNS: usize = 10;
/// Noise is judged in pieces this long, in seconds.
pub const PIECE: f32 = 0.002;
/// Between the two mains frequencies; a drifting phase covers either.
const HUM_HZ: f64 = 55.0;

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
    misfit: Misfit,
    /// What the model left when the samples were last weighed.
    residual: Vec<f32>,
    /// Room to work in: a row for each column and one more; and a row of ones.
    rows: Vec<f32>,
    ones: Vec<f32>,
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
            fit.weigh_evenly();
        }
        let before = fit.shape;
        let gained = fit.find_shape(step);
        fit.weigh();
        let moved = (0..3).map(|i| (fit.shape[i] - before[i]).abs()).fold(0.0, f32::max);
        if round > 0 && (gained < SETTLED.0 || moved < SETTLED.1) {
            break;
        }
        step = (moved / 4.0).clamp(SETTLED.1, step);
    }
    fit.renew_misfit();
    let ([first, second], gap_sigma) = fit.intervals();
    let residual = &fit.residual[..problem.samples.len()];
    let left_anywhere = 2.0 * residual.iter().map(|x| x * x).sum::<f32>() / residual.len() as f32;
    Solution {
        first,
        second: problem.second.map(|_| second),
        gap_sigma,
        left: fit.left_on_tone(),
        left_anywhere,
        meeting: fit.meeting(),
        echo: fit.echo(),
    }
}

impl<'a> Fit<'a> {
    fn new(problem: &'a Problem) -> Self {
        let count = problem.samples.len();
        let length = count.next_multiple_of(LANES);
        let mut columns = Vec::with_capacity(USUAL_COLUMNS);
        columns.extend(problem.own.waves(length));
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
            rows: vec![0.0; (columns.len() + 1) * length],
            ones: vec![1.0; length],
            misfit: Misfit::new(length),
            residual: vec![0.0; length],
            columns,
            first_other,
            amplitudes: Vec::new(),
            weights: padded(vec![1.0; count]),
            waves: [vec![0.0; length], vec![0.0; length]],
            target: vec![0.0; length],
            shape: [problem.first, problem.second.unwrap_or(FAR), problem.ramp],
            bounce: [0.0; 3],
        }
    }

    fn gate(&self, wave: &[f32], gate: Gate, scale: &[f32], out: &mut [f32]) {
        let (open, close) = match gate {
            Gate::First => (-FAR, self.shape[0]),
            Gate::Second => (self.shape[1], FAR),
            Gate::Between(open, close) => (open, close),
        };
        gated(wave, scale, open, close, self.shape[2], out);
    }

    /// Weighted least squares for the amplitudes, with the edges where they are.
    fn find_amplitudes(&mut self) {
        let (count, length) = (self.columns.len(), self.length);
        let roots: Vec<f32> = self.weights.iter().map(|weight| weight.sqrt()).collect();
        let mut rows = std::mem::take(&mut self.rows);
        let waves = self.columns.iter().map(|(wave, gate)| (wave, *gate)).chain([(&self.samples, ALWAYS)]);
        waves.zip(rows.chunks_exact_mut(length)).for_each(|((wave, gate), row)| self.gate(wave, gate, &roots, row));
        let (row, mut products) = (|i: usize| &rows[i * length..][..length], vec![0.0; (count + 1) * count]);
        for (i, of_row) in products.chunks_exact_mut(count).enumerate() {
            dots(&rows, length, row(i), &mut of_row[..count.min(i + 1)]);
        }
        let mut gram: Vec<f64> = products.into_iter().map(f64::from).collect();
        self.amplitudes = gram.split_off(count * count);
        stats::solve(&mut gram, &mut self.amplitudes, RIDGE);

        self.target.copy_from_slice(&self.samples);
        self.waves.iter_mut().for_each(|wave| wave.fill(0.0));
        let scratch = &mut rows[..length];
        for ((wave, gate), &amplitude) in self.columns.iter().zip(&self.amplitudes) {
            match gate {
                Gate::First => add_scaled(&mut self.waves[0], wave, amplitude as f32),
                Gate::Second => add_scaled(&mut self.waves[1], wave, amplitude as f32),
                Gate::Between(..) => {
                    self.gate(wave, *gate, &self.ones, scratch);
                    add_scaled(&mut self.target, scratch, -amplitude as f32);
                }
            }
        }
        self.rows = rows;
    }

    /// After the amplitudes or the weights have changed.
    fn renew_misfit(&mut self) {
        self.misfit.set(&self.target, [&self.waves[0], &self.waves[1]], &self.weights);
    }

    fn moved(&self, from: Shape, direction: Shape, by: f32) -> Shape {
        let end = self.problem.samples.len() as i32 as f32;
        let to = [from[0] + direction[0] * by, from[1] + direction[1] * by, from[2] + direction[2] * by];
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
        self.renew_misfit();
        let opening = self.misfit.of(self.shape);
        let mut best = opening;
        for _ in 0..MOST_STEPS {
            let (before, mut steepest) = (best, 0.0f32);
            for &direction in self.directions() {
                for by in [step, -step] {
                    let shape = self.moved(self.shape, direction, by);
                    let cost = self.misfit.of(shape);
                    steepest = greater(steepest, cost - best);
                    if cost < best {
                        (self.shape, best) = (shape, cost);
                        break;
                    }
                }
            }
            if best == before {
                step /= 3.0;
                if steepest < FLAT.0 || step < FLAT.1 {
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

    fn find_residual(&mut self) {
        let mut rows = std::mem::take(&mut self.rows);
        self.residual.copy_from_slice(&self.target);
        for (wave, gate) in self.waves.iter().zip([Gate::First, Gate::Second]) {
            self.gate(wave, gate, &self.ones, &mut rows[..self.length]);
            add_scaled(&mut self.residual, &rows, -1.0);
        }
        self.rows = rows;
    }

    /// Twice the mean of the residual times the tone's phasor: its amplitude on the tone's frequency.
    fn on_tone(&self, range: std::ops::Range<usize>) -> Complex32 {
        let (cosine, sine) = (&self.columns[0].0[range.clone()], &self.columns[1].0[range.clone()]);
        let (residual, mut sum) = (&self.residual[range], Complex32::ZERO);
        for place in 0..residual.len() {
            sum += Complex32::new(cosine[place], -sine[place]) * residual[place];
        }
        sum * 2.0 / residual.len().max(1) as f32
    }

    fn left_on_tone(&self) -> f32 {
        let piece = ((PIECE * self.problem.rate) as usize).max(1);
        let count = self.problem.samples.len() / piece;
        let pieces = (0..count).map(|number| self.on_tone(number * piece..(number + 1) * piece));
        pieces.map(|left| left.norm_sqr()).sum::<f32>() / count.max(1) as f32
    }

    fn echo(&self) -> Option<Echo> {
        let amplitude = |at: usize| Complex32::new(self.amplitudes[at] as f32, -self.amplitudes[at + 1] as f32);
        let start = (self.shape[0] + self.shape[2].min(ECHO.0 * self.problem.rate) / 2.0) as usize + 2;
        let (middle, end) = (start + (ECHO.1 * self.problem.rate) as usize, self.problem.samples.len());
        if !self.problem.has_tail || middle + ECHO.2 > end {
            return None;
        }
        let before = amplitude(0) + amplitude(2);
        let tail = |range| (amplitude(2) + self.on_tone(range)) / before;
        (before.norm() > LEAST_BEFORE_ECHO).then(|| Echo {
            near: tail(start..middle),
            far: tail(middle..end),
            before: before.norm() * self.problem.level,
        })
    }
}
