//! The depth, the deviation and the carrier's level, element by element.

use super::capture::Capture;
use super::class::{Class, FULL_CARRIER};
use crate::analysis::radio::{Mode, Run, Swept};
use crate::analysis::{Estimate, Sound};
use crate::profile::Profile;
use crate::recognition::measure::{Measure, Measures, Reading, Standing};
use crate::units::{DB_PER_NEPER, Decibels, Hertz};

const TOO_BRIEF: &str =
    "too few elements are long, strong and steady enough to measure it on, so record a stronger signal";
const ON_THE_SPIKE: &str = "a line at the capture's centre never goes away and may be the carrier or the receiver's DC spike, so tune to one side";
/// Elements from this many seconds on can be measured, and this share of them must be.
const MEASURABLE: (f64, f64) = (0.07, 0.7);
/// Deviations of the noise that a suppressed carrier may hide in.
const DEVIATIONS: f64 = 4.0;
/// A carrier that does not show is said to be at most this many dB down, or as far as the noise allows.
const DEEPEST: f64 = 60.0;
/// One run by itself tells a suppressed carrier from this many frames on; a shorter one may hold a click.
const LONG_RUN: usize = 8;
/// A carrier within this many hertz of the centre cannot be told from a DC spike.
const SPIKE_REACH: f64 = 50.0;
/// A homing signal's power near its carrier is averaged over this many stretches, and a carrier has moved from this many hertz.
const STRETCHES: usize = 8;
const MOVED: f64 = 30.0;

pub fn unmeasured(at: f64) -> Reading {
    Reading::new(Estimate::default(), at, 0, Standing::Spoiled(TOO_BRIEF))
}

struct Elements<'a> {
    runs: &'a [&'a Run],
    all: &'a [Sound],
    start: f64,
}

impl Elements<'_> {
    /// The index of the element that a run lies in. A signal that has none is its own runs.
    fn holding(&self, place: usize, run: &Run) -> Option<usize> {
        let next = self.all.partition_point(|element| element.to() < run.time);
        if self.all.is_empty() {
            Some(place)
        } else {
            self.all.get(next).filter(|own| own.from() < run.time).map(|_| next)
        }
    }

    /// One reading for each run that has the quantity; and one that forbids a PASS, if too few elements have any.
    fn readings(&self, of: impl Fn(&Run) -> Option<Estimate>) -> Vec<Reading> {
        let reading = |(place, run): (usize, &&Run)| {
            Some(Reading::new(of(run)?, run.time, self.holding(place, run)?, Standing::Solid))
        };
        let mut readings: Vec<Reading> = self.runs.iter().enumerate().filter_map(reading).collect();
        let measured = readings.chunk_by(|a, b| a.number == b.number).count();
        let due = self.all.iter().filter(|element| element.seconds() > MEASURABLE.0).count();
        readings
            .extend((measured == 0 || (measured as f64) < MEASURABLE.1 * due as f64).then(|| unmeasured(self.start)));
        readings
    }
}

/// `frequency` is the transmission's, if it is known.
pub fn measure(
    capture: &Capture,
    class: Class,
    profile: &Profile,
    elements: &[Sound],
    start: f64,
    frequency: Option<Hertz>,
) -> Measures {
    let elements = Elements { runs: &capture.runs, all: elements, start };
    let depth = |id| Measure::values(id, "the modulation is", elements.readings(|run| run.depth));
    // Peak envelope power is that of the carrier and the sideband in phase.
    let under_peak = |depth: Estimate| {
        let peak = 1.0 + depth.value / 100.0;
        Estimate { value: Decibels::of_amplitude(peak).0, ..depth.times(DB_PER_NEPER / 100.0 / peak) }
    };
    match class {
        Class::Carrier => Measures::default(),
        Class::DoubleSideband => vec![depth("modulation-depth"), depth("peak-modulation")].into(),
        Class::FullCarrier => {
            let levels = elements.readings(|run| run.depth.map(under_peak));
            vec![
                depth("modulation-depth"),
                Measure::values("carrier-level", "the carrier lies under peak envelope power by", levels),
            ]
            .into()
        }
        Class::Swept => swept(&capture.stretches, start),
        Class::Sideband | Class::Shifted if capture.setting.mode == Mode::Carrier => Measures::default(),
        Class::Sideband | Class::Shifted => suppression(capture, start),
        Class::Phase => {
            // The rule holds the peak, which is that of the highest tone.
            let peak = elements
                .readings(|run| run.deviation)
                .into_iter()
                .max_by(|a, b| a.value.value.total_cmp(&b.value.value));
            let limit = frequency.and_then(|frequency| profile.deviation(frequency));
            let deviation = Measure { limit, ..Measure::values("deviation", "the peak deviation is", peak) };
            vec![deviation, Measure::values("modulation-index", "the index is", elements.readings(|run| run.index))]
                .into()
        }
    }
}

fn swept(stretches: &[(f64, Swept)], start: f64) -> Measures {
    let of = |quantity: fn(&Swept) -> Estimate| {
        let reading = move |(index, (time, own)): (usize, &(f64, Swept))| {
            Reading::new(quantity(own), *time, index, Standing::Solid)
        };
        stretches.iter().enumerate().map(reading).chain(stretches.is_empty().then(|| unmeasured(start)))
    };
    vec![
        Measure::values("modulation-depth", "the modulation is", of(|own| own.depth)),
        Measure::values("duty-cycle", "the duty cycle is", of(|own| own.duty)),
        Measure::values("carrier-power", "the power within 30 Hz of the carrier is", coherent(stretches, start)),
    ]
    .into()
}

/// Over some stretches at a time. One whose carrier has moved away has no power near the usual one.
fn coherent(stretches: &[(f64, Swept)], start: f64) -> Vec<Reading> {
    let sweeps: Vec<(f64, f64, Estimate)> =
        stretches.iter().map(|(time, own)| (*time, own.carrier_hz, own.coherent)).collect();
    let count = (sweeps.len() / STRETCHES).max(1);
    let reading = |number: usize| {
        let own = &sweeps[number * sweeps.len() / count..(number + 1) * sweeps.len() / count];
        let near = |&(_, centre, _): &(f64, f64, Estimate)| {
            let kept = own.iter().filter(|sweep| (sweep.1 - centre).abs() < MOVED);
            kept.fold(Estimate::default(), |sum, sweep| sum.plus(sweep.2)).times(1.0 / own.len() as f64)
        };
        let best = own.iter().map(near).max_by(|a, b| a.value.total_cmp(&b.value));
        best.map_or(unmeasured(start), |share| Reading::new(share, own[0].0, number, Standing::Solid))
    };
    (0..count).map(reading).collect()
}

fn suppression(capture: &Capture, start: f64) -> Measures {
    let (id, phrase) = ("carrier-suppression", "the carrier lies under peak envelope power by");
    let tone = capture.runs.iter().map(|run| run.tone).fold(0.0, f64::max);
    if tone == 0.0 {
        return vec![Measure::values(id, phrase, [unmeasured(start)])].into();
    }
    let is_on_spike = capture.setting.dial.abs() < SPIKE_REACH && capture.spike > FULL_CARRIER * tone;
    let reading = |carrier: Estimate, at: f64| {
        let under_peak = |power: f64| Decibels::of_amplitude(1.0 + (tone / power.max(f64::MIN_POSITIVE)).sqrt()).0;
        let [least, most] =
            [1.0, -1.0].map(|side| under_peak(carrier.value.max(0.0) + side * DEVIATIONS * carrier.sigma));
        let standing = if is_on_spike { Standing::Spoiled(ON_THE_SPIKE) } else { Standing::Solid };
        Reading::new(
            Estimate::between(least.min(2.0 * DEEPEST), most.min(DEEPEST.max(least)).min(2.0 * DEEPEST)),
            at,
            0,
            standing,
        )
    };
    // All runs together see furthest into the noise, and one in which the carrier shows is judged by itself too.
    let frames: f64 = capture.runs.iter().map(|run| run.frames as f64).sum();
    let all = capture
        .runs
        .iter()
        .fold(Estimate::default(), |sum, run| sum.plus(run.carrier.times(run.frames as f64 / frames)));

    let stands_out =
        |run: &&&Run| run.carrier_hz.is_some() && run.carrier.value > 2.0 * all.value && run.frames >= LONG_RUN;
    let shown = capture.runs.iter().filter(stands_out).map(|run| reading(run.carrier, run.time));
    vec![Measure::values(id, phrase, shown.chain([reading(all, start)]))].into()
}
