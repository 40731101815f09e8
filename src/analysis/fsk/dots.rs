//! Counts the dot pattern before a DSC call.

use super::correlator::Slot;
use super::detect::Eye;
use crate::analysis::Estimate;
use crate::analysis::stats::mean;

/// This many dots before the phasing give their sign and their size, within these shares of a usual bit's.
const LAST_DOTS: usize = 8;
const DOT_SIZE: (f32, f32) = (0.5, 1.5);
/// A bit scores up to this many dots' sizes, which caps a crash, less this many, so that silence counts against.
const DOT_SCORE: (f32, f32) = (1.2, 0.4);
/// Noise can move that score by this many variances of a soft bit.
const DOT_LEEWAY: f32 = 9.0;
/// Noise makes a tone out of silence, or takes as much from a dot, up to these many deviations, but for once in 1,000.
const NOISE_REACH: (f64, f64) = (3.7, 3.1);
/// A wrong bit was sent so if it and this many on either side have these shares of a dot's size, as in no fade.
const BESIDE: usize = 3;
const WHOLE: std::ops::Range<f32> = 0.65..1.6;

pub struct Dots {
    /// The bits that the pattern takes up.
    pub sent: usize,
    /// Those of them after the last that was plainly sent wrong.
    pub unbroken: Estimate,
}

/// The run of alternating bits at the end of `soft` that stands out most from silence, noise or anything else.
/// `slots` are of the same bits.
pub fn count(soft: &[f32], slots: &[Slot], eye: Eye) -> Dots {
    let backwards = || soft.iter().rev().enumerate().map(|(i, soft)| if i % 2 == 0 { *soft } else { -soft } / eye.size);
    let last: f32 = backwards().take(LAST_DOTS).sum();
    let (sign, usual) = (last.signum(), (last.abs() / LAST_DOTS as f32).clamp(DOT_SIZE.0, DOT_SIZE.1));
    let agreement = Vec::from_iter(backwards().map(|soft| sign * soft / usual));
    let (mut totals, mut total) = (vec![0.0], 0.0);
    for agreement in &agreement {
        total = total + agreement.min(DOT_SCORE.0) - DOT_SCORE.1;
        totals.push(total);
    }
    let (sent, &most) = totals.iter().enumerate().max_by(|a, b| a.1.total_cmp(b.1)).unwrap_or((0, &0.0));
    let is_sent_wrong = |&bit: &usize| {
        let near = &agreement[bit.saturating_sub(BESIDE)..sent.min(bit + BESIDE + 1)];
        agreement[bit] < 0.0 && eye.is_clear() && near.iter().all(|own| WHOLE.contains(&own.abs()))
    };
    if let Some(unbroken) = (0..sent).find(is_sent_wrong) {
        return Dots { sent, unbroken: Estimate::exact(unbroken as f64) };
    }
    if eye.is_clear() {
        return Dots { sent, unbroken: to_the_first(sent, &agreement, slots, sign > 0.0) };
    }
    let leeway = DOT_LEEWAY / eye.opening().powi(2);
    // Any other count that noise could have pushed under the best one is possible too.
    let rivals = totals.iter().enumerate().filter(|(_, total)| **total > most - leeway);
    let doubt = rivals.map(|(other, _)| other.abs_diff(sent)).max().unwrap_or(0);
    Dots { sent, unbroken: Estimate::exact(sent as f64).with_slack(doubt as f64) }
}

/// Corrects a count of `sent` by the level of the tones at its start. A soft bit leans on its neighbours, and the
/// first dot has none before it, so noise can hide or make that one even in a clear eye.
fn to_the_first(sent: usize, agreement: &[f32], slots: &[Slot], ends_on_y: bool) -> Estimate {
    if sent <= LAST_DOTS || sent >= slots.len() {
        return Estimate::exact(sent as f64);
    }
    // Counted backwards, as is `agreement`.
    let size =
        |bit: usize| f64::from(slots[slots.len() - 1 - bit][usize::from(bit.is_multiple_of(2) == ends_on_y)].norm());
    let usual = [0, 1].map(|first| mean((first..sent - 1).step_by(2).map(size)).0);
    let share = |bit: usize| size(bit) / usual[bit % 2];
    let noise = mean((0..sent - 1).map(|bit| (share(bit) - 1.0).powi(2))).0.sqrt();
    let is_over_noise = |bit: usize| share(bit) > NOISE_REACH.0 * noise;
    let is_as_loud = (share(sent) - 1.0).abs() < (NOISE_REACH.1 * noise).max(1.0 - f64::from(WHOLE.start));
    let may_be_dot = is_as_loud && agreement[sent] > -DOT_SCORE.1;
    let least = match is_over_noise(sent - 1) {
        true => sent + usize::from(may_be_dot && is_over_noise(sent) && agreement[sent] > 0.0),
        false => sent - 1,
    };
    Estimate::between(least as f64, (sent + usize::from(may_be_dot)) as f64)
}
