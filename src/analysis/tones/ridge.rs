//! Spectral peaks that follow on from frame to frame, wherever their pitch goes.

use crate::analysis::spectrum::{Frames, Peak};

/// A peak continues a ridge within this many hertz of where it was heading in the frame before, or of where it last was.
const REACH_AHEAD: f32 = 55.0;
const REACH: f32 = 40.0;
/// Frames that a ridge may go unseen: enough for a static crash or a space in fast Morse.
const LONGEST_BREAK: usize = 7;
/// What is left of a peak's say in where the ridge is, one peak later.
const MEMORY: f32 = 0.5;
/// Frames on either side that are averaged into the ridge's pitch at one frame.
const SMOOTHING: usize = 1;

pub struct Ridge {
    /// Indices of its first and last frame.
    pub first: usize,
    pub last: usize,
    /// For each frame from the first to the last; of no amplitude where it was not seen.
    pub peaks: Vec<Peak>,
    /// Where it has lately been, in hertz, and the power behind that.
    recent: f32,
    weight: f32,
}

impl Ridge {
    fn new(index: usize, peak: Peak) -> Self {
        Self { first: index, last: index, peaks: vec![peak], recent: peak.hz, weight: peak.amplitude.powi(2) }
    }

    fn extend(&mut self, index: usize, peak: Peak) {
        let weight = peak.amplitude.powi(2);
        self.weight = MEMORY * self.weight + weight;
        self.recent += (peak.hz - self.recent) * weight / self.weight;
        self.peaks.resize(index - self.first, Peak::default());
        self.peaks.push(peak);
        self.last = index;
    }

    /// How badly a peak in frame `index` continues it, if it can. A ridge that is under way has the first pick.
    fn misfit(&self, index: usize, peak: Peak) -> Option<f32> {
        let heading = match self.peaks[..] {
            _ if self.last + 1 != index => None,
            [.., before, last] if before.amplitude > 0.0 => Some(last.hz + MEMORY * (last.hz - before.hz)),
            [.., last] => Some(last.hz),
            [] => None,
        };
        let ahead = heading.map(|hz| (hz - peak.hz).abs()).filter(|&miss| miss < REACH_AHEAD);
        let back = Some((self.recent - peak.hz).abs()).filter(|&miss| miss < REACH && self.last < index);
        ahead.or(back.map(|miss| REACH_AHEAD + miss))
    }

    /// The pitch in hertz, weighted by power, over the whole ridge.
    pub fn mean_hz(&self) -> f32 {
        centroid(&self.peaks).unwrap_or(self.recent)
    }

    /// The pitch in hertz around a frame, if the ridge was seen near it.
    pub fn hz_at(&self, frame: usize) -> Option<f32> {
        let place = frame.clamp(self.first, self.last) - self.first;
        centroid(&self.peaks[place.saturating_sub(SMOOTHING)..(place + SMOOTHING + 1).min(self.peaks.len())])
    }

    /// Zero where it was not seen.
    pub fn amplitude(&self, frame: usize) -> f32 {
        frame.checked_sub(self.first).and_then(|place| self.peaks.get(place)).map_or(0.0, |peak| peak.amplitude)
    }
}

fn centroid(peaks: &[Peak]) -> Option<f32> {
    let power: f32 = peaks.iter().map(|peak| peak.amplitude.powi(2)).sum();
    let moment: f32 = peaks.iter().map(|peak| peak.amplitude.powi(2) * peak.hz).sum();
    (power > 0.0).then(|| moment / power)
}

pub fn trace(frames: Frames) -> Vec<Ridge> {
    let (mut open, mut closed): (Vec<Ridge>, Vec<Ridge>) = Default::default();
    for (index, frame) in frames.all.iter().enumerate() {
        for &peak in frame.peaks() {
            let near = open.iter_mut().filter_map(|ridge| Some((ridge.misfit(index, peak)?, ridge)));
            match near.min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, ridge)| ridge) {
                Some(ridge) => ridge.extend(index, peak),
                None => open.push(Ridge::new(index, peak)),
            }
        }
        closed.extend(open.extract_if(.., |ridge| index - ridge.last > LONGEST_BREAK));
    }
    closed.append(&mut open);
    // Noise and key clicks make peaks too, but not in neighbouring frames. A loud one stays as residue.
    closed.retain(|ridge| ridge.peaks.windows(2).any(|pair| pair[0].amplitude > 0.0 && pair[1].amplitude > 0.0));
    closed
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    #[test]
    fn a_tone_that_glides_far_is_one_sound() {
        let sound = only_sound(&noisy(oscillator(3.0, |time| (1000.0 + 600.0 * time, gate(time, 1.0, 2.0))), 40.0));
        assert!((sound.seconds() - 1.0).abs() < 0.001, "{sound:?}");
        let [lowest, highest] = sound.pitch.range();
        assert!((lowest - 1600.0).abs() < 6.0 && (highest - 2200.0).abs() < 6.0, "{sound:?}");
    }
}
