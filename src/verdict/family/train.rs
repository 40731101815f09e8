//! Follows one sender's elements through everything else that sounds: speech, carriers, other stations.

use super::is_near;
use crate::analysis::stats::median;
use crate::analysis::{Boundary, Element};

/// Tones this near, as a share or in hertz, are taken for the same oscillator.
const SAME_SHARE: f64 = 0.025;
const SAME_HZ: f64 = 25.0;
/// Elements of one sender may overlap this much, in seconds.
const OVERLAP: f64 = 0.06;
/// An element weaker than this share of its neighbour is under the half-amplitude line, unless it has the right length.
const FAINT: f32 = 0.3;

/// Elements in order of their start, and which of them a transmission has claimed.
pub struct Pool<'a> {
    pub elements: &'a [Element],
    pub claimed: Vec<bool>,
    /// Already followed for the family now being sought.
    visited: Vec<bool>,
}

/// What may belong to a train.
pub struct Rules<'a> {
    /// The sender's tones.
    pub tones: &'a [f64],
    /// The longest silence before an element on one of those tones.
    pub longest_gap: &'a dyn Fn(&Element) -> f64,
    /// The longest before an element on another tone, which must also be as long and loud as its neighbours.
    pub stranger_gap: f64,
}

pub fn is_same_tone(a: f64, b: f64) -> bool {
    (a - b).abs() < SAME_HZ.max(SAME_SHARE * a)
}

impl<'a> Pool<'a> {
    pub fn new(elements: &'a [Element]) -> Self {
        Self { elements, claimed: vec![false; elements.len()], visited: vec![false; elements.len()] }
    }

    /// Calls `follow` on each element that no train has taken in yet, strongest first.
    pub fn each_seed<T>(
        &mut self,
        is_seed: impl Fn(&Element) -> bool,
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

    pub fn get(&self, train: &[usize]) -> Vec<Element> {
        train.iter().map(|&i| self.elements[i]).collect()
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
        let gap = |e: &Element| if forward { e.from() - last.to() } else { last.from() - e.to() };
        let beyond = |e: &Element| if forward { e.to() > last.to() } else { e.from() < last.from() };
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
            let rank = |e: &Element| (rules.tones.iter().any(|&hz| is_same_tone(hz, e.hz.value)), e.level);
            let is_better = |rival: &Element| {
                let is_together = rival.overlap(element) > 0.4 * rival.seconds().min(element.seconds());
                if is_together { rank(element) > rank(rival) } else { gap(element) < gap(rival) }
            };
            if best.is_none_or(|best| is_better(&self.elements[best])) {
                best = Some(i);
            }
        }
        best
    }

    fn fits(&self, element: &Element, gap: f64, train: &[usize], rules: &Rules) -> bool {
        let recent = || train.iter().rev().take(6).map(|&i| &self.elements[i]);
        let is_usual_length = recent().any(|member| is_near(element.seconds(), member.seconds(), 1.3));
        let quietest = recent().take(2).map(|member| member.level).fold(f32::MAX, f32::min);
        if rules.tones.iter().any(|&hz| is_same_tone(hz, element.hz.value)) {
            gap <= (rules.longest_gap)(element)
                && (element.level > FAINT * quietest || (is_usual_length && element.seconds() > 0.15))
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
        while let [.., inner, outer] = train[..] {
            let (element, neighbour) = (&self.elements[outer], &self.elements[inner]);
            let leeway = 3.0 + (4.0 * element.hz.sigma).min(12.0);
            let is_on_pitch =
                pitches.iter().any(|hz| (hz - element.hz.value).abs() < leeway) && element.hz.slack < 20.0;
            // A signal that drifts keeps close to its last elements, if not to its middle.
            let near = train.iter().rev().skip(1).take(4).map(|&i| &self.elements[i]);
            let is_like = |other: &Element| {
                other.is_keyed()
                    && is_near(element.seconds(), other.seconds(), 1.3)
                    && is_near(element.level.into(), other.level.into(), 2.0)
            };
            let gap = neighbour.gap_to(element).value.max(element.gap_to(neighbour).value);
            let is_kin = element.is_keyed()
                && gap <= rules.stranger_gap
                && near.filter(|other| is_like(other)).count() >= 2.min(train.len() - 1);
            if is_on_pitch || is_kin || (element.has(Boundary::Cut) && gap <= rules.stranger_gap) {
                return;
            }
            train.pop();
        }
    }
}
