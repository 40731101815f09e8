//! Counts the dot pattern before a DSC call.

use super::detect::{EVEN, Eye};
use crate::analysis::Estimate;

/// This many dots before the phasing give their sign and their size, within these shares of a usual bit's.
const LAST_DOTS: usize = 8;
const DOT_SIZE: (f32, f32) = (0.5, 1.5);
/// A bit scores up to this many dots' sizes, which caps a crash, less this many, so that silence counts against.
const DOT_SCORE: (f32, f32) = (1.2, 0.4);
/// Noise can move that score by this many variances of a soft bit.
const DOT_LEEWAY: f32 = 9.0;
/// A wrong bit was sent so if it and this many on either side have a dot's size.
const BESIDE: usize = 2;

pub struct Dots {
    /// The bits that the pattern takes up.
    pub sent: usize,
    /// Those of them after the last that was plainly sent wrong.
    pub unbroken: Estimate,
}

/// The run of alternating bits at the end of `soft` that stands out most from silence, noise or anything else.
pub fn count(soft: &[f32], eye: Eye) -> Dots {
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
        agreement[bit] < 0.0 && eye.is_clear() && near.iter().all(|own| EVEN.contains(&own.abs()))
    };
    if let Some(unbroken) = (0..sent).find(is_sent_wrong) {
        return Dots { sent, unbroken: Estimate::exact(unbroken as f64) };
    }
    // Any other count that noise could have pushed under the best one is possible too.
    let leeway = if eye.is_clear() { 0.0 } else { DOT_LEEWAY / eye.opening().powi(2) };
    let rivals = totals.iter().enumerate().filter(|(_, total)| **total > most - leeway);
    let doubt = rivals.map(|(other, _)| other.abs_diff(sent)).max().unwrap_or(0);
    Dots { sent, unbroken: Estimate::exact(sent as f64).with_slack(doubt as f64) }
}
