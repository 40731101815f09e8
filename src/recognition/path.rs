//! What the way from the sender to the file did to a signal: echo, fading, clipping and a codec.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::claim::{Aside, Cause};
use super::sender::{is_same_tone, regularity, usual_length};
use crate::analysis::stats::{mean, median, quantile};
use crate::analysis::{ECHO_LEVEL, Estimate, Excursion, Sound};

/// Seconds and elements from the bottom of a fade within which an element is in doubt.
const FADE_REACH: (f64, usize) = (0.6, 2);
/// In the bottom of a deep fade the level changes by this many times itself a second.
const PLUNGING: f64 = 2.0;
/// Where there is no fading, most elements change by under this share of their level a second.
const STEADY: f64 = 0.03;
/// A fade takes an element under this share of this quantile of them all.
const FADED: (f64, f64) = (0.7, 0.75);
/// It may have taken one whole from a gap of this many lengths, if the level beside would lose this share across two.
const SUNK: (f64, f64) = (1.5, 0.9);
/// In a slow fade, the slopes of two elements foretell the step between them to this many nepers.
const SMOOTH_FADE: f32 = 0.3;
/// It takes this many steps of this many nepers to show that a whole signal fades so.
const PLAIN_STEPS: (usize, f32) = (3, 0.1);
/// An echo of this share of a tone can cancel it, or keep it sounding. This quantile of the tails counts.
const STRONG_ECHO: (f64, f64) = (0.5, 0.7);
/// Seconds over which a tail and a lead-in are measured.
const BESIDE: (f64, f64) = (0.003, 0.02);
/// A copy keeps its delay within this many seconds, and comes at most this many late.
const SAME_DELAY: f64 = 0.02;
const LONGEST_DELAY: f64 = 2.0;
/// A delay is the path's if this many sounds have it. This many sounds are tried.
const FEWEST_COPIES: usize = 3;
const MOST_TRIED: usize = 24;
/// The copies of this share of the elements show between them.
const ECHOED: f64 = 0.45;
/// Its level is the same within this factor.
const SAME_ECHO: f64 = 1.15;
/// A codec has damaged an element if it leaves this misfit at an edge, and the whole signal if it does at this quantile.
const CODEC_DAMAGE: (f64, f64) = (0.1, 0.7);
/// The damage reaches this many seconds: an element and a frame.
const CODEC_REACH: f64 = 0.35;
/// A file that was converted no longer names its codec. A speech codec shows by this misfit with this roughness.
const SPEECH_CODEC: (f64, f64) = (0.15, 0.01);
/// A recorder is at the end of its range from this share of full scale.
const FULL_SCALE: f32 = 0.9;
/// A third harmonic or a slope counts only for what it has beyond this many deviations, which noise seldom reaches.
const BEYOND_NOISE: f32 = 3.0;
/// Clipping can have made all the harmonics if they are under this many times the third that it explains.
const ALL_OVER_THIRD: f64 = 3.0;
/// An element that is this many times shorter than usual is a scrap, whose low level shows no fade.
const SCRAP: f64 = 4.0;

pub struct Path {
    /// What rings on after an element, as a share of it.
    pub tail: f32,
    /// The tones' third harmonic, as far as clipping can have made it.
    pub clipping: f64,
    /// Clipping can have made their harmonics.
    pub may_have_clipped: bool,
    /// A codec has left its edges ragged.
    is_damaged: bool,
    /// Or only those of the elements in these spans.
    damage: Vec<Range<f64>>,
}

impl Path {
    pub fn of(elements: &[Sound], is_lossy: bool) -> Self {
        let misfit = |share: f64| quantile(elements.iter().map(|element| element.misfit.into()), share);
        let is_rough = median(elements.iter().map(|element| element.roughness.into())) > SPEECH_CODEC.1;
        let is_damaged =
            (is_lossy && misfit(CODEC_DAMAGE.1) > CODEC_DAMAGE.0) || (is_rough && misfit(0.5) > SPEECH_CODEC.0);
        let ragged = elements.iter().filter(|element| is_lossy && f64::from(element.misfit) > CODEC_DAMAGE.0);
        let damage = ragged.map(|element| element.from() - CODEC_REACH..element.to() + CODEC_REACH).collect();
        let harmonics = || elements.iter().filter_map(|element| element.harmonics);
        let (third, sigma) = third_harmonic(elements.iter());
        // Clipping flattens the crests, however a coupling capacitor then turns the phase a little.
        let is_flattened = third.re < -third.norm() / 2.0;
        let clipping =
            if is_flattened { (f64::from(third.norm()) - f64::from(BEYOND_NOISE) * sigma).max(0.0) } else { 0.0 };
        let is_at_full_scale = harmonics().any(|own| own.peak > FULL_SCALE);
        let all = mean(harmonics().map(|own| own.power.into())).0.max(0.0).sqrt();
        Self {
            tail: tail(elements),
            clipping,
            may_have_clipped: is_at_full_scale || clipping > all / ALL_OVER_THIRD,
            is_damaged,
            damage,
        }
    }

    pub fn is_damaged_at(&self, time: f64) -> bool {
        let next = self.damage.partition_point(|span| span.end < time);
        self.is_damaged || self.damage.get(next).is_some_and(|span| span.contains(&time))
    }

    /// The extreme pitch with the doubt that an echo adds, as it turns the phase on its arrival.
    pub fn pitch(&self, extreme: &Excursion) -> Estimate {
        extreme.hz().with_slack(f64::from(self.tail / extreme.over) / TAU)
    }

    /// The share of a difference in dB that is left after the clipping. A square wave has a third of third harmonic,
    /// and none is left; the exponent goes from that of soft clipping to that of hard.
    pub fn compression(&self) -> f64 {
        const EXPONENTS: (f64, f64) = (2.2, 4.4);
        /// The third harmonic at which clipping starts to be hard, and how fast the exponent then grows.
        const HARD_FROM: (f64, f64) = (0.04, 40.0);
        const LEAST_LEFT: f64 = 0.06;
        let exponent = (EXPONENTS.0 + HARD_FROM.1 * (self.clipping - HARD_FROM.0)).clamp(EXPONENTS.0, EXPONENTS.1);
        (1.0 - 3.0 * self.clipping).max(0.0).powf(exponent).max(LEAST_LEFT)
    }
}

/// The mean of those that were measured, and its standard deviation; infinite if none was.
pub fn third_harmonic<'a>(tones: impl Iterator<Item = &'a Sound> + Clone) -> (Complex32, f64) {
    let thirds = tones.filter_map(|tone| Some(tone.harmonics?.third)).filter(|third| *third != Complex32::ZERO);
    if thirds.clone().next().is_none() { (Complex32::ZERO, f64::INFINITY) } else { complex_mean(thirds) }
}

pub fn complex_mean(values: impl Iterator<Item = Complex32> + Clone) -> (Complex32, f64) {
    let (re, im) = (mean(values.clone().map(|z| z.re.into())), mean(values.map(|z| z.im.into())));
    (Complex32::new(re.0 as f32, im.0 as f32), re.1.hypot(im.1))
}

/// The usual `share` of an element that is heard over `seconds` beside it, with the noise taken off.
fn beside(elements: &[Sound], seconds: f64, share: impl Fn(&Sound) -> Option<f32>) -> f32 {
    let power = |element: &Sound| Some(f64::from(share(element)?).powi(2) - element.noise_over(seconds));
    median(elements.iter().filter_map(power)).max(0.0).sqrt() as f32
}

/// What is left of an element just after its end, as a share of it.
pub fn tail(elements: &[Sound]) -> f32 {
    beside(elements, BESIDE.0, |element| Some(element.echo?.near.norm()))
}

/// What sounds on an element's pitch just before its start, as a share of it.
pub fn lead_in(elements: &[Sound]) -> f32 {
    beside(elements, BESIDE.1, |element| Some(element.lead_in))
}

/// Whether `sound` is what shows, between the `elements`, of a copy of them that comes `delay` seconds late.
pub fn is_copy(sound: &Sound, elements: &[Sound], delay: f64) -> bool {
    let has =
        |time: f64, edge: fn(&Sound) -> f64| elements.iter().any(|element| (edge(element) - time).abs() < SAME_DELAY);
    let holds_it = |element: &Sound| {
        element.from() + delay < sound.from() + SAME_DELAY && sound.to() - SAME_DELAY < element.to() + delay
    };
    let is_whole = |element: &Sound| (element.seconds() - sound.seconds()).abs() < SAME_DELAY;
    let is_partly_hidden = has(sound.from(), Sound::to) || has(sound.to(), Sound::from) || !sound.is_keyed();
    elements
        .iter()
        .any(|element| is_same_tone(element, sound) && holds_it(element) && (is_whole(element) || is_partly_hidden))
}

/// In nepers: the step in level from `element` to `sound`, and by how much their own slopes fail to foretell it.
fn step(element: &Sound, sound: &Sound) -> Option<(f32, f32)> {
    let (apart, step) = ((sound.middle() - element.middle()) as f32, (sound.level / element.level).ln());
    let due = apart * f32::midpoint(element.slope, sound.slope);
    let doubt = apart.abs() * element.slope_sigma.hypot(sound.slope_sigma);
    let is_next = (0.0..FADE_REACH.0).contains(&-element.overlap(sound)) && is_same_tone(element, sound);
    is_next.then_some((step, (step - due).abs() + doubt))
}

/// Whether the level that changes within `element` and `sound` goes on so between them. An echo's drops at once.
pub fn fades_into(element: &Sound, sound: &Sound) -> bool {
    step(element, sound).is_some_and(|(_, miss)| miss < SMOOTH_FADE)
}

/// Whether the slopes foretell most of each plain step in level, for most such steps.
fn fades_smoothly(elements: &[Sound]) -> bool {
    let steps = elements.windows(2).filter_map(|pair| step(&pair[0], &pair[1]));
    let misses = Vec::from_iter(
        steps.filter(|own| own.0.abs() > PLAIN_STEPS.1).map(|(step, miss)| f64::from(miss / step.abs())),
    );
    misses.len() >= PLAIN_STEPS.0 && median(misses) < 0.5
}

/// The delays at which several of the `weak` sounds copy the elements.
pub fn delays(elements: &[Sound], weak: &[Sound]) -> Vec<f64> {
    // An echo follows every element. A few weak sounds in step with them are elements, however like copies they are.
    // Only where the delay is in step with the keying do few copies show, and then alike wherever the sender pauses.
    let elements_before = |sound: &Sound| elements.partition_point(|own| own.from() < sound.from());
    let pauses = weak.chunk_by(|a, b| elements_before(a) == elements_before(b));
    let loudest: Vec<f64> = pauses.map(|run| run.iter().map(|sound| sound.level.into()).fold(0.0, f64::max)).collect();
    let is_regular = loudest.len() >= FEWEST_COPIES && regularity(loudest.iter().copied(), SAME_ECHO) >= 1.0;
    if (weak.len() as f64) < ECHOED * elements.len() as f64 && !is_regular {
        return Vec::new();
    }
    let weak = &weak[..weak.len().min(MOST_TRIED)];
    let before = |sound: &Sound| {
        let first = elements.partition_point(|element| element.to() < sound.to() - LONGEST_DELAY);
        &elements[first..elements.partition_point(|element| element.from() < sound.to() + SAME_DELAY).max(first)]
    };
    let ends_so = |sound: &&Sound, delay: f64| {
        let is_late_end = |element: &Sound| (sound.to() - element.to() - delay).abs() < SAME_DELAY;
        before(sound).iter().any(is_late_end) && is_copy(sound, before(sound), delay)
    };
    let mut found: Vec<f64> = Vec::new();
    for sound in weak {
        for delay in before(sound).iter().map(|element| sound.to() - element.to()).filter(|&delay| delay > 0.0) {
            let is_new = found.iter().all(|known| (known - delay).abs() > SAME_DELAY / 2.0);
            if is_new && weak.iter().filter(|other| ends_so(other, delay)).count() >= FEWEST_COPIES {
                found.push(delay);
            }
        }
    }
    found
}

/// Marks as hidden the elements in a deep fade or a strong echo, and those beside loud speech or static on their tone.
pub fn mark_hidden(elements: &mut [Sound], asides: &[Aside]) {
    let usual = usual_length(elements);
    // A sender that droops or swells does so at full level, and a fade is under it.
    let top = quantile(elements.iter().map(|element| element.level.into()), FADED.1);
    let droop = median(elements.iter().map(|element| element.slope.into())).abs();
    // A signal that is steady until it dies away at an end has not faded.
    let unrest = |element: &Sound| (f64::from(element.slope).abs() - droop).abs() - f64::from(element.slope_sigma);
    let is_fading = median(elements.iter().map(unrest)) > STEADY || usual > 1.0;
    let is_full = |element: &Sound| f64::from(element.level) >= FADED.0 * top;
    let inner = elements.iter().position(is_full).unwrap_or(0)..elements.iter().rposition(is_full).unwrap_or(0);
    let is_lost = |i: usize| {
        let element = &elements[i];
        let steepness = |toward: f32| f64::from(toward * element.slope - BEYOND_NOISE * element.slope_sigma);
        let sinks_into = |other: Option<&Sound>, toward: f32| {
            let is_long_gap = other.is_some_and(|other| -other.overlap(element) > SUNK.0 * usual);
            is_long_gap && steepness(toward) * (element.seconds() + 2.0 * usual) > SUNK.1
        };
        let is_sinking = sinks_into(elements.get(i + 1), -1.0) || sinks_into(elements.get(i.wrapping_sub(1)), 1.0);
        let plunges = steepness(element.slope.signum()) > PLUNGING + droop;
        let is_low = f64::from(element.level) < FADED.0 * top && element.seconds() > usual / SCRAP;
        (is_low && (is_fading || inner.contains(&i)) && (plunges || is_sinking)) || !element.is_clear(f64::MAX)
    };
    let mut lost: Vec<bool> = (0..elements.len()).map(is_lost).collect();
    // What looks like an echo in a fading signal may be its own weakest elements.
    let may_be_own = asides.iter().any(|aside| aside.cause == Cause::Echo) && fades_smoothly(elements);
    let hides = |aside: &&Aside| match aside.cause {
        Cause::Speech | Cause::Static => aside.share > ECHO_LEVEL,
        Cause::Echo => may_be_own,
        _ => false,
    };
    for aside in asides.iter().filter(hides) {
        let next = elements.partition_point(|element| element.to() < aside.span.start);
        let is_inside = next < elements.len() && aside.span.end > elements[0].from();
        lost.iter_mut().skip(next).take(1).for_each(|is_lost| *is_lost |= is_inside);
    }
    let tails = elements.iter().filter_map(|element| element.echo).map(|echo| echo.near.norm().into());
    let is_reverberant = quantile(tails, STRONG_ECHO.1) > STRONG_ECHO.0;
    for i in 0..elements.len() {
        let mut near = i.saturating_sub(FADE_REACH.1)..(i + FADE_REACH.1 + 1).min(elements.len());
        if is_reverberant || near.any(|other| lost[other] && elements[i].overlap(&elements[other]) > -FADE_REACH.0) {
            elements[i].masked = f32::MAX;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recognition::testing::*;

    #[test]
    fn copies_of_the_elements_give_a_delay_and_blips_between_them_do_not() {
        let marks: Vec<Sound> = (0..6).map(|number| tone(f64::from(number), 0.2, 800.0)).collect();
        let late = |seconds: f64| marks.iter().map(|mark| tone(mark.from() + 0.5, seconds, 800.0)).collect::<Vec<_>>();
        assert!(delays(&marks, &late(0.2)).iter().any(|delay| (delay - 0.5).abs() < 1e-9));
        assert!(delays(&marks, &late(0.05)).is_empty());
    }
}
