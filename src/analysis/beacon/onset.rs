//! Where a tone at the bit rate starts out of quiet, as the fifteen ones do after the plain carrier.

use std::collections::VecDeque;

use rustfft::num_complex::Complex32;

use super::BAUD;
use crate::analysis::stats::{phasor, phasors};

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
    turns: Vec<Complex32>,
    partial: Vec<f32>,
    pieces: VecDeque<Piece>,
    count: usize,
    /// The count from which the next may come.
    ready: usize,
}

impl Onsets {
    pub fn new(rate: f64) -> Self {
        let turns = phasors(0.0, -BAUD / rate).take((PIECE * rate / BAUD).round() as usize).collect();
        Self {
            rate,
            turns,
            partial: Vec::new(),
            pieces: vec![Piece::default(); 2 * WINDOW + 1].into(),
            count: 0,
            ready: 0,
        }
    }

    /// Gives the start of each window in which a preamble may begin, in seconds from the first sample.
    pub fn push(&mut self, samples: &[f32], out: &mut Vec<f64>) {
        let mut all = std::mem::take(&mut self.partial);
        all.extend_from_slice(samples);
        let size = self.turns.len();
        for samples in all.chunks_exact(size) {
            let mut piece = Piece::default();
            for (&x, turn) in samples.iter().zip(&self.turns) {
                piece = Piece { tone: piece.tone + turn * x, sum: piece.sum + x, squares: piece.squares + x * x };
            }
            piece.tone *= phasor(-BAUD * (self.count * size) as f64 / self.rate);
            self.pieces.pop_front();
            self.pieces.push_back(piece);
            self.count += 1;
            if self.count >= self.ready && self.has_begun() {
                out.push((self.count as f64 - WINDOW as f64) * size as f64 / self.rate);
                self.ready = self.count + WINDOW;
            }
        }
        all.drain(..all.len() - all.len() % size);
        self.partial = all;
    }

    fn has_begun(&self) -> bool {
        let (quiet, now) = (self.pieces.range(..WINDOW), self.pieces.range(WINDOW + 1..));
        let [before, tone] =
            [quiet, now.clone()].map(|window| window.map(|piece| piece.tone).sum::<Complex32>().norm_sqr());
        let (sum, squares) = now.fold((0.0, 0.0), |(sum, squares), piece| (sum + piece.sum, squares + piece.squares));
        let length = (WINDOW * self.turns.len()) as f32;
        tone > RISE * before + f32::MIN_POSITIVE.sqrt() && 2.0 * tone > SHARE * (length * squares - sum * sum)
    }
}
