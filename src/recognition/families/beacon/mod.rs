//! The bursts of a 406 MHz beacon, all of which are one transmission.

mod carrier;
mod message;
mod waveform;

use crate::analysis::beacon::{Burst, Radio};
use crate::profile::Kind;
use crate::recognition::claim::Claim;
use crate::recognition::family::{Family, Medium, Signal};
use crate::recognition::measure::{Measures, Said};
use crate::recognition::scene::Scene;
use crate::recognition::search::{Search, Sought};
use crate::text::count;
use crate::units::Decibels;

pub const FAMILY: Family = Family {
    medium: Medium::Bursts,
    listen: |_, wanted| wanted.bursts = true,
    ..Family::plain(&[Kind::Beacon], recognise, measure)
};

/// Seconds of silence that end a beacon's transmission: long enough for one burst to be missed.
const HOLD: f64 = 115.0;
/// More are reported in parts, which bounds the memory. They take three hours.
const MOST_BURSTS: usize = 216;
/// An identity that cannot be repaired is a known beacon's if no more of its 15 digits differ.
const DAMAGED_DIGITS: usize = 7;

fn is_same_beacon(a: &Burst, b: &Burst) -> bool {
    let [a, b] = [a, b].map(|burst| &burst.frame.message);
    let differing = a.hex_id.chars().zip(b.hex_id.chars()).filter(|(a, b)| a != b).count();
    differing == 0 || (!(a.has_identity() && b.has_identity()) && differing <= DAMAGED_DIGITS)
}

fn recognise(scene: &mut Scene, search: &Search) -> Vec<Claim> {
    let (found, profile, mut claims) = (scene.found, search.profile("epirb-406"), Vec::<Claim>::new());
    // What is only to be read need not wait for the next burst.
    let hold = if matches!(search.sought, Sought::Text) { 0.0 } else { HOLD };
    for (index, burst) in found.bursts.iter().enumerate() {
        let goes_on = |claim: &Claim| {
            let is_own = claim.bursts.iter().any(|&own| is_same_beacon(&found.bursts[own], burst));
            is_own && burst.span.start < claim.span.end + claim.hold
        };
        let place = claims.iter().position(goes_on).unwrap_or_else(|| {
            claims.push(Claim { hold, ..Claim::new(&profile, burst.span.clone()) });
            claims.len() - 1
        });
        let claim = &mut claims[place];
        claim.bursts.push(index);
        (claim.span.end, claim.hold) = (burst.span.end, if claim.bursts.len() < MOST_BURSTS { hold } else { 0.0 });
        claim.own_during(scene, burst.span.clone(), |_| false);
    }
    claims
}

fn measure(signal: &Signal) -> Measures {
    let (bursts, profile) = (signal.bursts, signal.profile);
    let mut found = Measures::from(message::measures(bursts, profile));
    let on_the_air: Vec<(&Burst, &Radio)> =
        bursts.iter().filter_map(|&burst| Some((burst, burst.radio.as_ref()?))).collect();
    let mut unseen = Vec::from_iter((bursts.len() < 2).then_some("the repetition, which takes two bursts"));
    if on_the_air.is_empty() {
        unseen.push("the carrier, the burst's length, the modulation and the spectrum, which take I and Q");
    } else {
        found.absorb(waveform::measures(&on_the_air, profile));
        unseen.extend(carrier::measure(&on_the_air, profile, &mut found));
    }
    unseen.push("the power");
    found.notes.push(format!(
        "Of {}, this recording cannot show {}.",
        count(bursts.len(), "burst"),
        unseen.join("; nor ")
    ));
    let Some(best) =
        bursts.iter().rev().max_by_key(|burst| (burst.frame.message.is_good(), burst.frame.message.has_identity()))
    else {
        return found;
    };
    let (message, frequency) = (&best.frame.message, 1.0 / best.frame.period.value);
    let (text, named, ecc_ok) = (message.to_string(), message.named(), Some(message.is_good()));
    found.said = Some(Said { kind: "beacon", text, named, ecc_ok, frequency, ..Said::default() });
    found.quality = Some(Decibels::of_amplitude(best.frame.opening).0);
    found
}
