//! Follows one sender's elements through everything else that sounds: speech, carriers, other stations.

use super::is_near;
use crate::analysis::stats::{median, quantile};
use crate::analysis::{Boundary, Sound};

/// Tones this near, as a share or in hertz, are taken for the same oscillator.
const SAME_SHARE: f64 = 0.025;
const SAME_HZ: f64 = 25.0;
/// Elements of one sender may overlap this much, in seconds.
const OVERLAP: f64 = 0.06;
/// An element weaker than this share of its neighbour is under the half-amplitude line, unless it has the right length.
const FAINT: f32 = 0.3;
/// Seconds from the bottom of a fade within which an element is in doubt.
const FADE_REACH: f64 = 0.6;
/// An echo of this share of a tone can cancel it, or keep it sounding.
const STRONG_ECHO: f64 = 0.5;
/// Under this signal-to-noise ratio, in dB, noise alone blunts an edge.
const FADING_SNR: f32 = 8.0;

/// Elements in order of their start, and which of them a transmission has claimed.
pub struct Pool<'a> {
    pub elements: &'a [Sound],
    pub claimed: Vec<bool>,
    /// Already followed for the family now being sought.
    visited: Vec<bool>,
}

/// What may belong to a train.
pub struct Rules<'a> {
    /// The sender's tones.
    pub tones: &'a [f64],
    /// The longest silence before an element on one of those tones.
    pub longest_gap: &'a dyn Fn(&Sound) -> f64,
    /// The longest before an element on another tone, which must also be as long and loud as its neighbours.
    pub stranger_gap: f64,
}

pub fn is_same_tone(a: f64, b: f64) -> bool {
    (a - b).abs() < SAME_HZ.max(SAME_SHARE * a)
}

impl<'a> Pool<'a> {
    pub fn new(elements: &'a [Sound]) -> Self {
        Self { elements, claimed: vec![false; elements.len()], visited: vec![false; elements.len()] }
    }

    /// Calls `follow` on each element that no train has taken in yet, strongest first.
    pub fn each_seed<T>(
        &mut self,
        is_seed: impl Fn(&Sound) -> bool,
        mut follow: impl FnMut(&mut Self, usize) -> Vec<T>,
    ) -> Vec<T> {
        self.visited.fill(false);
        let mut seeds: Vec<usize> = (0..self.elements.len()).filter(|&i| is_seed(&self.elements[i])).collect();
        seeds.sort_by(|&a, &b| self.elements[b].level.total_cmp(&self.elements[a].level));
        let mut found = Vec::new();
        for seed in seeds {
            if !self.claimed[seed] && !self.visited[seed] {
                found.extend(follow(self, seed));
            }
        }
        found
    }

    /// The elements of a train. Those in a deep fade or a strong echo count as hidden, as parts of them may be.
    pub fn get(&self, train: &[usize]) -> Vec<Sound> {
        let mut elements: Vec<Sound> = train.iter().map(|&i| self.elements[i]).collect();
        // If most of them droop or swell, that is how they are sent.
        let is_fading = 2 * elements.iter().filter(|element| element.is_plunging()).count() < elements.len();
        let is_lost = |element: &Sound| (is_fading && element.is_plunging()) || !element.is_clear(f64::MAX);
        let lost: Vec<bool> = elements.iter().map(is_lost).collect();
        let echoes = elements.iter().filter_map(|element| element.echo).map(|echo| echo.near.norm().into());
        let is_reverberant = quantile(echoes, 0.7) > STRONG_ECHO;
        for i in 0..elements.len() {
            let is_near =
                |other: usize| lost.get(other) == Some(&true) && elements[i].overlap(&elements[other]) > -FADE_REACH;
            if is_reverberant || [i.wrapping_sub(2), i.wrapping_sub(1), i, i + 1, i + 2].into_iter().any(is_near) {
                elements[i].masked = f32::MAX;
            }
        }
        elements
    }

    /// Other passing sounds, not far weaker, from `reach` before `first` to `reach` after `last`.
    fn bystanders(&self, train: &[usize], first: &Sound, last: &Sound, reach: f64) -> usize {
        const LONGEST_PASSING: f64 = 1.0;
        let from = self.elements.partition_point(|element| element.from() < first.from() - reach - LONGEST_PASSING);
        let near = (from..self.elements.len()).take_while(|&i| self.elements[i].from() < last.to() + reach);
        let is_own =
            |i: usize| train.iter().rev().take(8).any(|&own| own == i) || (train.len() > 8 && train.contains(&i));
        let counts = |other: &Sound| {
            other.to() > first.from() - reach && other.seconds() < LONGEST_PASSING && other.level > 0.15 * first.level
        };
        near.filter(|&i| counts(&self.elements[i]) && !is_own(i)).count()
    }

    /// A poor likeness of a signal is worth measuring only where little else goes on, for speech holds many.
    pub fn stands_alone(&self, train: &[usize]) -> bool {
        let (Some(&first), Some(&last)) = (train.first(), train.last()) else { return false };
        train.len() >= 30 || 2 * self.bystanders(train, &self.elements[first], &self.elements[last], 1.0) < train.len()
    }

    pub fn claim(&mut self, train: &[usize]) {
        train.iter().for_each(|&i| self.claimed[i] = true);
    }

    /// The free elements that start from a little before the end of element `index` to `reach` after it.
    pub fn after(&self, index: usize, reach: f64) -> impl Iterator<Item = usize> {
        let end = self.elements[index].to();
        let near = (index + 1..self.elements.len()).take_while(move |&i| self.elements[i].from() <= end + reach);
        near.filter(move |&i| {
            !self.claimed[i] && self.elements[i].from() > end - OVERLAP && self.elements[i].to() > end
        })
    }

    /// The train that `seed` is in, in order of time.
    pub fn follow(&mut self, seed: usize, rules: &Rules) -> Vec<usize> {
        let mut train = vec![seed];
        for forward in [false, true] {
            while let Some(next) = self.next(&train, rules, forward) {
                train.push(next);
            }
            train.reverse();
        }
        train.reverse();
        for _ in 0..2 {
            self.trim(&mut train, rules);
            train.reverse();
        }
        train.iter().for_each(|&i| self.visited[i] = true);
        train
    }

    /// The element that continues `train` beyond its last, forward or backward in time.
    fn next(&self, train: &[usize], rules: &Rules, forward: bool) -> Option<usize> {
        /// How far back, in seconds, the start of an element that ends nearby is sought.
        const LONGEST_ELEMENT: f64 = 40.0;
        let (index, last) = train.last().map(|&i| (i, &self.elements[i]))?;
        let gap = |e: &Sound| if forward { e.from() - last.to() } else { last.from() - e.to() };
        let beyond = |e: &Sound| if forward { e.to() > last.to() } else { e.from() < last.from() };
        let reach = (rules.longest_gap)(last).max((rules.longest_gap)(&self.elements[train[0]]));
        let mut best: Option<usize> = None;
        for step in 1.. {
            let Some(i) = (if forward { Some(index + step) } else { index.checked_sub(step) })
                .filter(|&i| i < self.elements.len())
            else {
                break;
            };
            let element = &self.elements[i];
            let (distance, limit) =
                if forward { (gap(element), reach) } else { (last.from() - element.from(), reach + LONGEST_ELEMENT) };
            if distance > best.map_or(limit, |best| gap(&self.elements[best]) + 2.0 * self.elements[best].seconds())
                || (!forward && step > 400)
            {
                break;
            }
            let is_free = !self.claimed[i] && !self.visited[i];
            if !is_free
                || gap(element) < -OVERLAP.min(0.3 * element.seconds())
                || !beyond(element)
                || !self.fits(element, gap(element), train, rules)
            {
                continue;
            }
            // Of two that sound together, the sender's own tone wins, and then the louder; else the nearer.
            let rank = |e: &Sound| (rules.tones.iter().any(|&hz| is_same_tone(hz, e.hz.value)), e.level);
            let is_better = |rival: &Sound| {
                let is_together = rival.overlap(element) > 0.4 * rival.seconds().min(element.seconds());
                if is_together { rank(element) > rank(rival) } else { gap(element) < gap(rival) }
            };
            if best.is_none_or(|best| is_better(&self.elements[best])) {
                best = Some(i);
            }
        }
        best
    }

    fn fits(&self, element: &Sound, gap: f64, train: &[usize], rules: &Rules) -> bool {
        let recent = || train.iter().rev().take(6).map(|&i| &self.elements[i]);
        let is_usual_length = recent().any(|member| is_near(element.seconds(), member.seconds(), 1.3));
        let quietest = recent().take(2).map(|member| member.level).fold(f32::MAX, f32::min);
        if rules.tones.iter().any(|&hz| is_same_tone(hz, element.hz.value)) {
            gap <= (rules.longest_gap)(element)
                && (element.level > FAINT * quietest || (is_usual_length && element.seconds().max(gap / 2.5) > 0.15))
        } else {
            gap <= rules.stranger_gap
                && element.is_keyed()
                && is_usual_length
                && is_near(element.level.into(), quietest.into(), 3.0)
        }
    }

    /// Drops from the end of `train` what only happens to lie near it, as a harmonic of speech may.
    fn trim(&self, train: &mut Vec<usize>, rules: &Rules) {
        let on_tone =
            |hz: f64| median(train.iter().map(|&i| self.elements[i].hz.value).filter(|&other| is_same_tone(hz, other)));
        let pitches: Vec<f64> = rules.tones.iter().map(|&hz| on_tone(hz)).collect();
        let gaps = train.windows(2).map(|pair| -self.elements[pair[0]].overlap(&self.elements[pair[1]]));
        let widest_gap = quantile(gaps, 0.8) + 0.005;
        let sharpness = |element: &Sound| element.start.at.sigma.min(element.end.at.sigma);
        let blunt_from = 4.0 * quantile(train.iter().map(|&i| sharpness(&self.elements[i])), 0.4) + 3e-4;
        while let [.., inner, outer] = train[..] {
            let (element, neighbour) = (&self.elements[outer], &self.elements[inner]);
            let leeway = 3.0 + (4.0 * element.hz.sigma).min(12.0);
            let is_on_pitch =
                pitches.iter().any(|hz| (hz - element.hz.value).abs() < leeway) && element.hz.slack < 20.0;
            // A signal that drifts keeps close to its last elements, if not to its middle.
            let near = train.iter().rev().skip(1).take(4).map(|&i| &self.elements[i]);
            let is_like = |other: &Sound| {
                other.is_keyed()
                    && is_near(element.seconds(), other.seconds(), 1.3)
                    && is_near(element.level.into(), other.level.into(), 2.0)
            };
            let gap = neighbour.gap_to(element).value.max(element.gap_to(neighbour).value);
            let is_kin = element.is_keyed() && near.filter(|other| is_like(other)).count() >= 2.min(train.len() - 1);
            let is_suspect = element.is_voiced
                || self.bystanders(train, element, element, 0.1) > 0
                || (sharpness(element) > blunt_from && element.snr > FADING_SNR);
            let belongs = match is_suspect {
                true => is_on_pitch && is_kin && !neighbour.is_voiced && gap <= 1.2 * widest_gap,
                false => is_on_pitch || (gap <= rules.stranger_gap && (is_kin || element.has(Boundary::Cut))),
            };
            if belongs {
                return;
            }
            train.pop();
        }
    }
}
