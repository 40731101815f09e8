//! What only the radio signal shows: its class, its modulation and its carrier.

use crate::analysis::Estimate;
use crate::analysis::radio::{Class, Emission, Quantity, Sample};
use crate::profile::{Kind, Profile, Type};
use crate::recognition::measure::{Fault, Measure, NOISY, Reading, Standing};
use crate::units::Decibels;

const TOO_BRIEF: &str = "no element is long and strong enough to measure it on, so record a stronger or slower signal";

/// `samples` are those within the transmission, which starts at `start`.
pub fn measures(emission: Emission, samples: &[Sample], profile: &Profile, start: f64, is_clear: bool) -> Vec<Measure> {
    let of = |id: &'static str, phrase: &'static str, quantity: Quantity, convert: &dyn Fn(Estimate) -> Estimate| {
        let own = samples.iter().filter(|sample| sample.quantity == quantity).enumerate();
        let mut readings: Vec<Reading> =
            own.map(|(i, sample)| Reading::new(convert(sample.value), sample.time, i, Standing::Solid)).collect();
        if readings.is_empty() {
            readings.push(Reading::new(Estimate::default(), start, 0, Standing::Spoiled(TOO_BRIEF)));
        }
        Measure::values(id, phrase, readings)
    };
    let plain = |id, phrase, quantity| of(id, phrase, quantity, &|value| value);
    // Peak envelope power is that of the carrier and the sideband in phase.
    let under_peak = |depth: Estimate| {
        let slope = 0.086_86 / (1.0 + depth.value / 100.0);
        Estimate { value: Decibels::of_amplitude(1.0 + depth.value / 100.0).0, ..depth.times(slope) }
    };
    let (depth, offset) = ("the modulation is", plain("carrier-offset", "the carrier is off by", Quantity::Offset));
    let (prefix, mut measures) = match emission.class {
        Class::Carrier => ("A1", vec![offset]),
        Class::Sideband => ("J2", Vec::new()),
        Class::DoubleSideband if profile.kind() == Kind::Homing => (
            "A3",
            vec![
                offset,
                plain("modulation-depth", depth, Quantity::EnvelopeDepth),
                plain("duty-cycle", "the duty cycle is", Quantity::Duty),
            ],
        ),
        Class::DoubleSideband => (
            "A2",
            vec![
                offset,
                plain("modulation-depth", depth, Quantity::Depth),
                plain("peak-modulation", depth, Quantity::Depth),
            ],
        ),
        Class::FullCarrier => {
            let level =
                of("carrier-level", "the carrier lies under peak envelope power by", Quantity::Depth, &under_peak);
            ("H2", vec![offset, plain("modulation-depth", depth, Quantity::Depth), level])
        }
        Class::Phase => (
            "G2",
            vec![
                offset,
                plain("deviation", "the deviation is", Quantity::Deviation),
                plain("modulation-index", "the index is", Quantity::Index),
            ],
        ),
    };
    let is_listed = profile.parameter("emission").is_some_and(|parameter| {
        matches!(&parameter.kind, Type::Choice(classes) if classes.iter().any(|class| class.starts_with(prefix)))
    });
    let wrong = [
        (!is_listed, "this signal is not sent in that class of emission"),
        (emission.is_lower, "the lower sideband is sent"),
    ];
    let standing = if is_clear { Standing::Solid } else { Standing::Doubtful(NOISY) };
    let faults = wrong.into_iter().filter(|(is_wrong, _)| *is_wrong).map(|(_, what)| Fault {
        at: start,
        what: what.into(),
        standing,
    });
    measures.push(Measure::form("emission", emission.describe(), faults));
    measures
}
