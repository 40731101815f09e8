//! Where a tone is on and off: the likeliest keying of a baseband, given its noise.

use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::baseband::{Baseband, RAW_CORRELATION};
use super::contour;
use super::ripple::{self, Ripple};
use crate::analysis::kernels::greatest;
use crate::analysis::{Boundary, Edge, Estimate, Sound};
use crate::simd::{greater, lesser, vectorised};

/// Just under a half, so that a tone which an echo has weakened stays on.
const THRESHOLD: f32 = 0.45;
/// Evidence, in nats, that it takes to believe in an edge.
const EDGE_COST: f32 = 15.0;
/// Less than two edges cost: one block alone, as at a jump of phase, never splits an element.
const MOST_EVIDENCE: f32 = 24.0;
/// An edge may lie anywhere that has less than this against it.
const PLAUSIBLE: f32 = 8.0;
/// A dropout is sought over these many blocks. It leaves at most these shares of the level and of the power.
const DROPOUT_BLOCKS: [usize; 2] = [5, 8];
const DROPOUT: (f32, f32) = (0.33, 0.4);
/// That is this many deviations under the share that ripple leaves in its troughs.
const DROPOUT_DEVIATIONS: f32 = 4.5;
const FILLED: f32 = 0.85;
/// Even a clean block is trusted only to this share of the level.
const LEAST_SIGMA: f32 = 0.1;
/// A raised cosine passes between these shares of the level in `SHARE_OF_RAMP` of its length.
const CROSSING: (f32, f32) = (0.37, 0.57);
const SHARE_OF_RAMP: f64 = 0.13;
/// Anything slower, in seconds, is a fade.
const SLOWEST_KEYING: f64 = 0.25;
/// So is an edge whose two sides, taken over this many blocks, differ by less than this share of the level.
const BESIDE: usize = 24;
const LEAST_CONTRAST: f32 = 0.45;
/// Seconds for which an echo may keep a tone above the threshold.
const LONGEST_TAIL: f64 = 0.15;
/// The key is then a step this many times that at the end, after which the level is under this share of what it was.
const SHARPER: f32 = 1.3;
const TAIL_SHARE: f32 = 0.85;
/// Variances by which noise lifts the square of the threshold.
const NOISE_LIFT: f32 = 1.5;
/// Touches that lie within this many seconds of a mark's edge are its contacts bouncing.
const LONGEST_BOUNCE: f64 = 0.012;
/// Seconds beside each ramp that are left out of the pitch and the level.
const GUARD: f64 = 0.003;
/// A tone this many hertz from the mixer's frequency has a ridge of its own.
const OFF_TUNE: f64 = 45.0;
/// The lead-in runs between these many blocks before the start.
const LEAD_IN: (usize, usize) = (15, 3);
/// Static hides the key where it has this many times the usual variance, and this share of the level's square.
const HIDING: (f32, f32) = (2.0, 0.12);

struct Keying<'a> {
    band: &'a Baseband,
    /// Each block's amplitude as a share of the level.
    share: Vec<f32>,
    /// In nats, for the tone being on.
    evidence: Vec<f32>,
}

/// A sound before its edges are timed.
pub struct Rough {
    pub sound: Sound,
    /// For the start and the end: how far the edge may be off, and how long its ramp seems, in seconds.
    pub doubt: [f64; 2],
    pub ramp: [f64; 2],
    /// The silence before and after it on its own frequency.
    pub room: [f64; 2],
    /// The contacts bounce there, so the edge has no one moment that a fit could find.
    pub bounces: [bool; 2],
    pub ripple: [Option<Ripple>; 2],
}

/// The blocks from a sound's first touch to its last, and those in which the contacts are firmly closed.
struct Mark {
    outer: Range<usize>,
    firm: Range<usize>,
}

pub fn cut(band: &Baseband) -> Vec<Rough> {
    let keying = Keying::new(band);
    let marks = debounced(keying.runs().into_iter().map(|run| keying.without_tail(run)).collect(), band.step);
    let masked = keying.longest_masked();
    let mut found = Vec::new();
    for (i, mark) in marks.iter().enumerate() {
        if band.time(mark.outer.end as f64) < band.seen.0 || band.time(mark.outer.start as f64) > band.seen.1 {
            continue;
        }
        let before = i.checked_sub(1).map_or(0, |i| marks[i].outer.end)..mark.outer.start;
        let after = mark.outer.end..marks.get(i + 1).map_or(keying.share.len(), |next| next.outer.start);
        found.extend(keying.describe(mark, before, after));
    }
    found.iter_mut().for_each(|rough| rough.sound.masked = masked);
    found
}

/// Joins to each run the brief touches beside it.
fn debounced(runs: Vec<Range<usize>>, step: f64) -> Vec<Mark> {
    let (reach, mut marks): (_, Vec<Mark>) = ((LONGEST_BOUNCE / step).round() as usize, Vec::new());
    let is_firm = |run: &Range<usize>| run.len() > 2 * reach;
    for run in runs {
        if let Some(last) = marks.last_mut().filter(|last| is_firm(&last.firm) && run.end - last.firm.end <= reach) {
            last.outer.end = run.end;
            continue;
        }
        let mut mark = Mark { outer: run.clone(), firm: run.clone() };
        while let Some(touch) = marks.pop_if(|last| is_firm(&run) && run.start - last.outer.start <= reach) {
            mark.outer.start = touch.outer.start;
        }
        marks.push(mark);
    }
    marks
}

vectorised! {
    /// Each block's share of the level, and its evidence.
    fn weighed(band: &Baseband) -> (Vec<f32>, Vec<f32>) {
        let (blocks, count) = (&band.blocks[..], band.blocks.len());
        let (levels, variances, is_drowned) = (&band.level[..count], &band.variance[..count], &band.is_drowned[..count]);
        let (mut all_shares, mut all_evidence) = (vec![0.0; count], vec![0.0; count]);
        let (shares, evidence, correlation) = (&mut all_shares[..count], &mut all_evidence[..count], band.correlation);
        for block in 0..count {
            let share = blocks[block].norm_sqr().sqrt() / levels[block];
            let variance = greater(variances[block] / levels[block].powi(2), LEAST_SIGMA * LEAST_SIGMA);
            // Noise alone has an amplitude too, so in a crash the line between on and off lies higher.
            let threshold = (THRESHOLD * THRESHOLD + NOISE_LIFT * (variance - LEAST_SIGMA * LEAST_SIGMA)).sqrt();
            let over = if is_drowned[block] { -1.0 } else { lesser(share - threshold, 1.0 - THRESHOLD) };
            (shares[block], evidence[block]) = (share, (over / (variance * correlation)).clamp(-MOST_EVIDENCE, MOST_EVIDENCE));
        }
        (all_shares, all_evidence)
    }
}

impl<'a> Keying<'a> {
    fn new(band: &'a Baseband) -> Self {
        let (share, evidence) = weighed(band);
        let mut keying = Self { band, share, evidence };
        keying.open_dropouts();
        keying
    }

    /// Smoothing that takes out ripple also fills a dropout as short as the ripple's period. The raw blocks show it.
    fn open_dropouts(&mut self) {
        let (band, Some((raw, calm))) = (self.band, &self.band.unsmoothed) else { return };
        for length in DROPOUT_BLOCKS {
            for (from, window) in raw.windows(length).enumerate() {
                let (middle, count) = (from + length / 2, length as f32);
                let level = band.level[middle];
                // The smoothed blocks dip there too, which spares the sums nearly everywhere.
                if self.share[middle] > FILLED || self.evidence[middle] <= -MOST_EVIDENCE {
                    continue;
                }
                let variance = calm * RAW_CORRELATION + (band.variance[middle] - band.calm) * band.correlation;
                let left = (window.iter().sum::<Complex32>() / count).norm() / level;
                let power = window.iter().map(Complex32::norm_sqr).sum::<f32>() / count / (level * level);
                let is_plain = (FILLED - left) * level > DROPOUT_DEVIATIONS * (variance / count).sqrt();
                if is_plain && left < DROPOUT.0 && power < DROPOUT.1 {
                    self.evidence[middle - 1..=middle + 1].fill(-MOST_EVIDENCE);
                }
            }
        }
    }

    /// `None` if the mark is another ridge's tone, heard through the side of this one's filter.
    fn describe(&self, mark: &Mark, before: Range<usize>, after: Range<usize>) -> Option<Rough> {
        let (band, run) = (self.band, mark.firm.clone());
        let mut start = self.edge(run.clone(), before.clone().rev(), -1.0);
        let mut end = self.edge(run.clone().rev(), after.clone(), 1.0);
        let bounce = [run.start - mark.outer.start, mark.outer.end - run.end].map(|blocks| blocks as f64 * band.step);
        for (edge, outward) in [(&mut start.0, -bounce[0]), (&mut end.0, bounce[1])] {
            edge.at = edge.at.plus(Estimate::between(0.0, outward));
        }
        let guard = |(_, doubt, ramp): (Edge, f64, f64)| {
            (((GUARD + doubt.max(ramp / 2.0)) / band.step) as usize + band.reach).min(run.len() / 3)
        };
        let inside = run.start + guard(start)..run.end - guard(end);
        let mut sound = contour::measure(band, inside.clone(), start.0, end.0);
        if (sound.hz() - band.tuned_to(inside.clone())).abs() > OFF_TUNE + sound.pitch.spread() / 2.0 {
            return None;
        }
        let [from, to] =
            [LEAD_IN.0, LEAD_IN.1 + band.reach].map(|back| before.end.saturating_sub(back).max(before.start));
        let lead_in = &band.blocks[from..to];
        sound.lead_in = lead_in.iter().sum::<Complex32>().norm() / lead_in.len().max(1) as f32 / sound.level;
        sound.bounce = bounce[0].max(bounce[1]) as f32;
        Some(Rough {
            sound,
            doubt: [start.1, end.1],
            ramp: [start.2, end.2],
            room: [before, after].map(|gap| gap.len() as f64 * band.step),
            ripple: ripple::at_edges(band, &inside),
            bounces: bounce.map(|seconds| seconds > 0.0),
        })
    }

    /// The runs of "on" along the best path through two states (Viterbi).
    fn runs(&self) -> Vec<Range<usize>> {
        let (mut leads, mut lead) = (self.evidence.clone(), 0.0f32);
        for own in &mut leads {
            lead = lesser(greater(lead, -EDGE_COST), EDGE_COST) + *own;
            *own = lead;
        }
        let (mut runs, mut end) = (Vec::new(), (lead > 0.0).then_some(leads.len()));
        for (block, &lead) in leads.iter().enumerate().rev() {
            match end {
                None if lead > EDGE_COST => end = Some(block + 1),
                Some(until) if lead < -EDGE_COST => {
                    runs.push(block + 1..until);
                    end = None;
                }
                _ => {}
            }
        }
        runs.extend(end.map(|until| 0..until));
        runs.retain(|run| run.len() > 1);
        runs.reverse();
        runs
    }

    /// In a room a tone rings on after the key opens. The true end is then the sharp step inside the run.
    fn without_tail(&self, run: Range<usize>) -> Range<usize> {
        let (band, reach) = (self.band, 2 + self.band.reach);
        let last = (run.end + 2).min(band.blocks.len().saturating_sub(reach));
        let first = (run.end - ((LONGEST_TAIL / band.step) as usize).min(run.len() * 2 / 3)).max(reach);
        let step = |block: usize| (band.blocks[block + reach - 1] - band.blocks[block - reach]).norm_sqr();
        let Some(sharpest) =
            (first..last).max_by(|&a, &b| step(a).total_cmp(&step(b))).filter(|&block| block + reach + 2 < run.end)
        else {
            return run;
        };
        let at_end = (run.end - 2..last).map(step).fold(0.0, f32::max).sqrt();
        let is_sharper = step(sharpest).sqrt()
            > (SHARPER * at_end).max(THRESHOLD * band.level[sharpest]) + 3.0 * band.variance[sharpest].sqrt();
        let mean = |blocks: Range<usize>| self.share[blocks.clone()].iter().sum::<f32>() / blocks.len().max(1) as f32;
        let falls =
            mean(sharpest + reach..run.end) < TAIL_SHARE * mean(run.start.max(sharpest.saturating_sub(20))..sharpest);
        if is_sharper && falls && run.end < band.blocks.len() { run.start..sharpest } else { run }
    }

    /// An edge, how far off it may be and its ramp, from the blocks on either side of it, nearest first.
    /// `outward` is the direction of time that leads from the element into the silence.
    fn edge(
        &self,
        on: impl Iterator<Item = usize> + Clone,
        off: impl Iterator<Item = usize> + Clone,
        outward: f64,
    ) -> (Edge, f64, f64) {
        let inner = on.clone().next().unwrap_or(0);
        let Some(outer) = off.clone().next() else {
            return (Edge { at: Estimate::exact(self.band.time(inner as f64)), boundary: Boundary::Open }, 0.0, 0.0);
        };
        if off.clone().take(2).any(|block| self.band.is_drowned[block]) {
            let at = Estimate::exact(self.band.time(inner as f64)).with_slack(self.band.step);
            return (Edge { at, boundary: Boundary::Faded }, 2.0 * GUARD, 0.0);
        }
        let plausible = |blocks: &mut dyn Iterator<Item = usize>, sign: f32| {
            let against = blocks.scan(0.0, |sum, block| {
                *sum += sign * self.evidence[block];
                Some(*sum)
            });
            against.take_while(|&sum| sum < PLAUSIBLE).count()
        };
        // A sharp step is the key itself, however slowly an echo then dies away.
        let reach = 1 + self.band.reach;
        let ends = on.clone().nth(reach).zip(off.clone().nth(reach));
        let is_sharp = ends.is_some_and(|(a, b)| {
            let noise = self.band.variance[a].max(self.band.variance[b]).sqrt();
            (self.band.blocks[a] - self.band.blocks[b]).norm() > 0.5 * self.band.level[inner] + 6.0 * noise
        });
        let unsure = if is_sharp { 1 } else { plausible(&mut on.clone(), 1.0).max(plausible(&mut off.clone(), -1.0)) };
        let doubt = (1 + unsure) as f64 * self.band.step;
        let beside = |blocks: &mut dyn Iterator<Item = usize>| {
            // Against one level, or a backwave would seem keyed where the level that it is held to changes.
            let share = |block: usize| self.share[block] * self.band.level[block] / self.band.level[inner];
            let shares: Vec<f32> = blocks.take(BESIDE).map(share).collect();
            shares[shares.len() / 4..].iter().sum::<f32>() / (shares.len() - shares.len() / 4) as f32
        };
        let contrast = beside(&mut on.clone()) - beside(&mut off.clone());
        let crossing = on.take_while(|&block| self.share[block] < CROSSING.1).count()
            + off.take_while(|&block| self.share[block] > CROSSING.0).count();
        let ramp = if is_sharp {
            0.0
        } else {
            crossing.saturating_sub(1 + self.band.reach / 3) as f64 * self.band.step / SHARE_OF_RAMP
        };
        let (high, low) = (self.share[inner], self.share[outer]);
        let between = if high > low { f64::from((high - 0.5) / (high - low)).clamp(-0.5, 1.0) } else { 0.5 };
        let at = Estimate::new(self.band.time(inner as f64 + outward * between), doubt / 3.0 + ramp / 20.0);
        let boundary = if ramp > SLOWEST_KEYING || (contrast < LEAST_CONTRAST && !is_sharp) {
            Boundary::Faded
        } else {
            Boundary::Keyed
        };
        (Edge { at, boundary }, doubt, ramp)
    }

    /// The longest time over which static keeps the evidence too thin to show an element or a gap.
    fn longest_masked(&self) -> f32 {
        let band = self.band;
        if greatest(&band.variance) <= HIDING.0 * band.calm {
            return 0.0;
        }
        let (mut run, mut longest) = (0, 0);
        for (level, &variance) in band.level.iter().zip(&band.variance) {
            let is_hidden = variance > HIDING.0 * band.calm && variance * band.correlation > HIDING.1 * level * level;
            run = if is_hidden { run + 1 } else { 0 };
            longest = longest.max(run);
        }
        longest as f32 * band.step as f32
    }
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    fn keyed(marks: &[(f64, f64)]) -> Vec<f32> {
        noisy(oscillator(2.0, |time| (800.0, marks.iter().map(|&(from, to)| gate(time, from, to)).sum())), 35.0)
    }

    #[test]
    fn a_break_of_8_ms_parts_a_mark() {
        assert_eq!(findings(&keyed(&[(0.5, 1.0), (1.008, 1.5)])).sounds.len(), 2);
    }

    #[test]
    fn bounce_is_part_of_the_edge_and_chatter_is_not() {
        let sound = only_sound(&keyed(&[(0.5, 0.505), (0.511, 1.0)]));
        let start = sound.start.at;
        assert!(
            sound.bounce > 0.0 && start.value - start.slack < 0.501 && start.value + start.slack > 0.51,
            "{sound:?}"
        );
        let chatter = findings(&keyed(&[(0.5, 0.51), (0.52, 0.53), (0.54, 1.0)])).sounds;
        assert_eq!(chatter.iter().filter(|sound| !sound.is_faint).count(), 3, "{chatter:#?}");
    }
}
