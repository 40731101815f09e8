//! Where a tone at the bit rate starts out of quiet, as the fifteen ones do after the plain carrier.

use rustfft::num_complex::Complex32;

use super::BAUD;
use crate::analysis::kernels::{LANES, dots};
use crate::analysis::stats::phasors;

/// Bits in a piece, and pieces in a window. The quiet is the window that ends a piece before the tone's.
const PIECE: f64 = 2.0;
const WINDOW: usize = 4;
/// The tone has this many times the quiet's power at its pitch, and this share of all the power.
const RISE: f32 = 10.0;
const SHARE: f32 = 0.08;

#[derive(Clone, Copy, Default)]
struct Piece {
    tone: Complex32,
    sum: f32,
    squares: f32,
}

pub struct Onsets {
    rate: f64,
    /// Samples in a piece, and their weights for the tone's two parts and for a plain sum.
    size: usize,
    taps: [Vec<f32>; 3],
    partial: Vec<f32>,
    /// The last, as many as a quiet and a tone take but for one.
    pieces: Vec<Piece>,
    count: usize,
    /// The count from which the next may come.
    ready: usize,
}

impl Onsets {
    pub fn new(rate: f64) -> Self {
        let size = (PIECE * rate / BAUD).round() as usize;
        let taps = |weight: fn(Complex32) -> f32| {
            let own = phasors(0.0, -BAUD / rate).take(size).map(weight);
            own.chain([0.0; LANES]).take(size.next_multiple_of(LANES)).collect()
        };
        let taps = [taps(|turn| turn.re), taps(|turn| turn.im), taps(|_| 1.0)];
        Self { rate, size, taps, partial: Vec::new(), pieces: vec![Piece::default(); 2 * WINDOW], count: 0, ready: 0 }
    }

    /// Gives the start of each window in which a preamble may begin, in seconds from the first sample.
    pub fn push(&mut self, samples: &[f32], out: &mut Vec<f64>) {
        self.add_pieces(samples);
        for pieces in self.pieces.windows(2 * WINDOW + 1) {
            self.count += 1;
            if self.count >= self.ready && has_begun(pieces, self.size) {
                out.push((self.count as f64 - WINDOW as f64) * self.size as f64 / self.rate);
                self.ready = self.count + WINDOW;
            }
        }
        self.pieces.drain(..self.pieces.len() - 2 * WINDOW);
    }

    fn add_pieces(&mut self, samples: &[f32]) {
        let mut all = [&self.partial, samples, &[0.0; LANES]].concat();
        let count = (all.len() - LANES) / self.size;
        self.partial = all[count * self.size..all.len() - LANES].into();
        let of_each = |all: &[f32], taps: &[f32]| {
            let mut sums = vec![0.0; count];
            dots(all, self.size, taps, &mut sums);
            sums
        };
        let [real, imaginary, sums] = self.taps.each_ref().map(|taps| of_each(&all, taps));
        all.iter_mut().for_each(|sample| *sample *= *sample);
        let squares = of_each(&all, &self.taps[2]);
        let turns = -BAUD * self.size as f64 / self.rate;
        for (at, turn) in (0..count).zip(phasors(turns * self.count as f64, turns)) {
            let tone = Complex32::new(real[at], imaginary[at]) * turn;
            self.pieces.push(Piece { tone, sum: sums[at], squares: squares[at] });
        }
    }
}

/// In the last [`WINDOW`] of these pieces of `size` samples.
fn has_begun(pieces: &[Piece], size: usize) -> bool {
    let (quiet, now) = (&pieces[..WINDOW], &pieces[WINDOW + 1..]);
    let tone_power = |window: &[Piece]| window.iter().map(|piece| piece.tone).sum::<Complex32>().norm_sqr();
    let (sum, squares) =
        now.iter().fold((0.0, 0.0), |(sum, squares), piece| (sum + piece.sum, squares + piece.squares));
    let (tone, all) = (tone_power(now), (WINDOW * size) as f32 * squares - sum * sum);
    2.0 * tone > SHARE * all && tone > RISE * tone_power(quiet) + f32::MIN_POSITIVE.sqrt()
}
