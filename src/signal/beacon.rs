//! The bursts of a 406 MHz beacon: their keying, and the phase that goes on each.

use sha2::{Digest, Sha256};

use super::digital::places;
use super::{Draft, Mark, Pattern, Wave};
use crate::code::beacon::{self, Bits, Message};
use crate::error::{Result, invalid};
use crate::profile::{Kind, Profile, Settings};
use crate::units::Seconds;

/// A raised cosine has 90 % of its power this share of its length after its middle, and passes from 0.9 of one end to 0.9
/// of the other in this share of it.
const TO_FULL_POWER: f64 = 0.354_57;
const RISE_SHARE: f64 = 0.712_87;
/// Random periods keep this share of their range from its ends.
const PERIOD_MARGIN: f64 = 0.02;

/// Biphase-L on a carrier. Of each pair, the first is for the positive side or the step up.
#[derive(Clone, Debug)]
pub struct Biphase {
    pub bits: Vec<bool>,
    pub baud: f64,
    /// From the middle of a burst's ramp to its first bit.
    pub lead: Seconds,
    pub deviation: [f64; 2],
    /// The whole length of a step's raised cosine.
    pub steps: [Seconds; 2],
    pub asymmetry: f64,
}

/// With any damage that was asked for.
fn bits(settings: &Settings) -> Result<Bits> {
    let mut bits = beacon::compose(settings)?;
    let damaged = places(settings, "corrupt-bits", "bit", 1..bits.0.len() + 1)?;
    std::collections::BTreeSet::from_iter(damaged).into_iter().for_each(|number| bits.invert(number));
    Ok(bits)
}

/// Whether satellites would take it for a distress alert, if it got on the air.
pub fn has_normal_sync(settings: &Settings) -> bool {
    settings.profile.kind() == Kind::Beacon && bits(settings).is_ok_and(|bits| !bits.sync().1)
}

fn check_message(draft: &mut Draft, bits: &Bits) {
    let message = Message::read(bits.clone());
    if !bits.sync().0.is_empty() {
        draft.fault("frame-sync", "the sync has wrong bits");
    }
    if message.errors.iter().any(|errors| errors.as_ref().is_none_or(|wrong| !wrong.is_empty())) {
        draft.fault("bch", "the message does not match its BCH");
    }
    message.faults.iter().for_each(|fault| draft.fault("format", fault));
}

/// From 0 up to 1, the same on every machine.
fn chance(seed: usize, burst: usize) -> f64 {
    let digest = Sha256::digest(format!("{seed} {burst}"));
    f64::from(u16::from_be_bytes([digest[0], digest[1]])) / 65_536.0
}

pub fn bursts(draft: &mut Draft) -> Result<(Pattern, Biphase)> {
    let (settings, bits) = (draft.settings, bits(draft.settings)?);
    check_message(draft, &bits);
    let (baud, edge) = (settings.number("bit-rate"), TO_FULL_POWER * settings.number("ramp"));
    let length = settings.number("carrier-time") + bits.0.len() as f64 / baud + settings.number("overhang");
    let id = if bits.0.len() == beacon::LONG { "long-burst-length" } else { "burst-length" };
    draft.check(id, length, &format!("a burst of {}", Seconds(length)));

    let (count, fixed, seed) = (settings.count("bursts"), settings.optional("period"), settings.count("seed"));
    match fixed {
        Some(_) if count == 1 => invalid!("one burst has no --period; add --bursts"),
        Some(_) if count > 2 => draft.fault("repetition", "the period is fixed"),
        _ => {}
    }
    let range = |profile: &Profile| profile.limit("repetition").and_then(|limit| limit.min.zip(limit.max));
    let (least, most) =
        range(&settings.profile).or_else(|| range(&Profile::load("epirb-406").ok()?)).unwrap_or_default();
    let random =
        |burst: usize| least + (most - least) * (PERIOD_MARGIN + (1.0 - 2.0 * PERIOD_MARGIN) * chance(seed, burst));
    let keyed = length + 2.0 * edge;
    if count > 1 && fixed.unwrap_or(least) <= keyed + settings.number("ramp") {
        invalid!("a burst of {} does not fit in its period; shorten it, or give a longer --period", Seconds(length));
    }
    let mark =
        |burst: usize| Mark::new(Wave::Pulse, Seconds(keyed), Seconds(fixed.unwrap_or_else(|| random(burst)) - keyed));

    let pair = |first: &str, second: &str| {
        [settings.number(first), settings.optional(second).unwrap_or(settings.number(first))]
    };
    let biphase = Biphase {
        bits: bits.0,
        baud,
        lead: Seconds(edge + settings.number("carrier-time")),
        deviation: pair("deviation", "negative-deviation"),
        steps: pair("rise", "fall").map(|rise| Seconds(rise / RISE_SHARE)),
        asymmetry: settings.number("asymmetry"),
    };
    Ok((Pattern::of(Vec::from_iter((0..count).map(mark))), biphase))
}
