//! What only the radio signal shows: its class, its frequency, its modulation and its spectrum.

mod capture;
mod class;
mod frequency;
mod mask;
mod modulation;

pub use capture::{Bench, Capture};

use crate::analysis::radio::{Mode, SHIFT_CENTRE, around};
use crate::profile::radio::{Bandwidth, allows_phase};
use crate::recognition::measure::{Fault, Measure, NOISY, Standing};
use crate::recognition::outcome::Recognised;
use class::Class;

/// Over this, in dB, a class of emission is told for sure.
const CLEAR_QUALITY: f64 = 15.0;
/// A suppressed carrier fills this many hertz to either side of the spectrum.
const CARRIER_WIDTH: f64 = 50.0;

/// Adds its measures to a transmission that was heard on this station.
pub fn add_to(own: &mut Recognised, capture: &Capture) {
    let (profile, setting) = (&own.profile, capture.setting);
    let class = Class::of(capture, profile);
    // The tone of a keyed carrier is the receiver's own beat note.
    own.measures.all.retain(|measure| class != Class::Carrier || measure.id != "tone-frequency");
    let place = frequency::measure(capture, class, profile, own.start, &mut own.measures);
    own.measures.radio_frequency = place.radio;
    own.measures.absorb(modulation::measure(capture, class, profile, &own.elements, own.start, place.radio));

    if let Some(bandwidth) = Bandwidth::of(profile.kind(), class.names().0) {
        let pitch = crate::analysis::stats::median(own.elements.iter().map(|element| element.hz()));
        let middle = match (bandwidth.above, class) {
            (Some(above), _) if setting.mode != Mode::Carrier => place.carrier + setting.sense() * above,
            (_, Class::Sideband) => setting.dial + setting.sense() * pitch,
            _ => place.carrier,
        };
        let suppressed = match class {
            Class::Sideband => Some(place.carrier),
            Class::Shifted => Some(place.carrier - SHIFT_CENTRE),
            _ => None,
        };
        let layout = mask::Layout { bandwidth, middle, spared: suppressed.map(|hz| around(hz, CARRIER_WIDTH)) };
        own.measures.absorb(mask::measure(capture, &layout, profile));
    }

    let is_allowed = class == Class::Phase && place.radio.is_some_and(|radio| allows_phase(profile.kind(), radio));
    let wrong = [
        (!class.is_listed_in(profile) && !is_allowed, "this signal is not sent in that class of emission"),
        (setting.mode == Mode::Lower && class != Class::Shifted, "the lower sideband is sent"),
    ];
    let standing = if own.quality > CLEAR_QUALITY { Standing::Solid } else { Standing::Doubtful(NOISY) };
    let faults = wrong.into_iter().filter(|(is_wrong, _)| *is_wrong).map(|(_, what)| Fault {
        at: own.start,
        what: what.into(),
        standing,
    });
    own.measures.all.push(Measure::form("emission", class.names().1, faults));
}
