//! Spectral peaks that stay on one frequency.

use crate::analysis::spectrum::Frames;

/// A peak this near, in hertz, continues a ridge.
const REACH: f32 = 28.0;
/// Frames that a ridge may go unseen: enough for a static crash or a space in fast Morse.
const LONGEST_BREAK: usize = 7;

pub struct Ridge {
    pub hz: f32,
    /// Indices of its first and last frame.
    pub first: usize,
    pub last: usize,
    /// For each frame from the first to the last; zero where it was not seen.
    pub amplitudes: Vec<f32>,
    weight: f32,
}

pub fn trace(frames: Frames) -> Vec<Ridge> {
    let (mut open, mut closed): (Vec<Ridge>, Vec<Ridge>) = Default::default();
    for (index, frame) in frames.all.iter().enumerate() {
        for peak in frame.peaks() {
            let distance = |ridge: &Ridge| (ridge.hz - peak.hz).abs();
            let near = open.iter_mut().filter(|ridge| ridge.last < index && distance(ridge) < REACH);
            let weight = peak.amplitude * peak.amplitude;
            match near.min_by(|a, b| distance(a).total_cmp(&distance(b))) {
                Some(ridge) => {
                    ridge.weight += weight;
                    ridge.hz += (peak.hz - ridge.hz) * weight / ridge.weight;
                    ridge.amplitudes.resize(index - ridge.first, 0.0);
                    ridge.amplitudes.push(peak.amplitude);
                    ridge.last = index;
                }
                None => open.push(Ridge {
                    hz: peak.hz,
                    first: index,
                    last: index,
                    amplitudes: vec![peak.amplitude],
                    weight,
                }),
            }
        }
        closed.extend(open.extract_if(.., |ridge| index - ridge.last > LONGEST_BREAK));
    }
    closed.append(&mut open);
    // Noise and key clicks make peaks too, but not in neighbouring frames.
    closed.retain(|ridge| ridge.amplitudes.windows(2).any(|pair| pair[0] > 0.0 && pair[1] > 0.0));
    closed
}
