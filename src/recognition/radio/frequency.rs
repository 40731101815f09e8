//! Where a transmission is, against where it should be.

use super::capture::{Bench, Capture};
use super::class::Class;
use crate::analysis::Estimate;
use crate::analysis::radio::{Mode, SHIFT_CENTRE, Swept};
use crate::analysis::stats::{mean, median};
use crate::profile::{Profile, radio};
use crate::recognition::measure::{CENTRE, Evidence, Measure, Measures, Reading, Standing};
use crate::units::Hertz;

const NO_CARRIER: &str = "nothing shows where the suppressed carrier belongs, so give --carrier and --centre-frequency";
/// A frequency of the profile that lies within this many hertz may be the one that was meant.
const PERHAPS_MEANT: f64 = 5000.0;
/// In hertz: a carrier that never holds still is known no better.
const ROUGHLY: f64 = 250.0;
/// A suppressed carrier tells its frequency once it shows in this share of the runs.
const SHOWING: f64 = 0.5;
/// And if it has this share of the tone's power, and is known to this many hertz.
const WEAKEST_CARRIER: f64 = 3e-6;
const SURE_CARRIER: f64 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Source {
    User,
    Profile,
    Centre,
}

/// A frequency that a transmission may be due on.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Reference {
    /// From the capture's centre.
    hz: f64,
    radio: Option<Hertz>,
    source: Source,
    /// It is the dial of a sideband transmitter, and the signal is due this many hertz above it.
    above: f64,
}

impl Reference {
    /// The nearest to `hz` from the capture's centre.
    fn nearest(hz: f64, time: f64, class: Class, profile: &Profile, bench: &Bench) -> Self {
        let (centre, listed) = (bench.centre(time), radio::frequencies(|kind| kind == profile.kind()));
        let on = |radio: Hertz, source| Some(Self { hz: radio.0 - centre?.0, radio: Some(radio), source, above: 0.0 });
        let own_centre = Self { hz: 0.0, radio: centre, source: Source::Centre, above: 0.0 };
        let all: Vec<Self> = match bench.carrier.and_then(|carrier| on(carrier, Source::User)) {
            Some(given) => vec![given],
            None => listed.iter().filter_map(|&radio| on(radio, Source::Profile)).chain([own_centre]).collect(),
        };
        // A frequency that is not the signal's own may be the dial of a sideband transmitter.
        let is_dial = |own: &&Self| class == Class::Shifted && own.radio.is_none_or(|radio| !listed.contains(&radio));
        let dials =
            all.iter().filter(is_dial).map(|own| Self { hz: own.hz + SHIFT_CENTRE, above: SHIFT_CENTRE, ..*own });
        all.iter()
            .copied()
            .chain(dials)
            .min_by(|a, b| (a.hz - hz).abs().total_cmp(&(b.hz - hz).abs()))
            .unwrap_or(own_centre)
    }

    fn due(self) -> Option<Hertz> {
        self.radio.map(|radio| Hertz(radio.0 + self.above))
    }

    fn describe(self) -> String {
        let source = match self.source {
            Source::User => "the --carrier given",
            Source::Profile => "a frequency of the profile",
            Source::Centre => "the capture's centre",
        };
        let place = if self.above > 0.0 { format!("{} Hz above {source}", self.above) } else { source.into() };
        self.due().map_or(place.clone(), |due| format!("{}, {place}", due.on_the_dial()))
    }
}

/// Where a transmission was found, in hertz from the capture's centre.
pub struct Place {
    /// Its carrier, seen or suppressed; or the middle of its two tones.
    pub carrier: f64,
    /// The radio frequency of that.
    pub radio: Option<Hertz>,
}

fn pitches(measures: &mut Measures) -> impl Iterator<Item = &mut Reading> {
    let pitches = measures.all.iter_mut().filter(|measure| measure.id.ends_with("-frequency"));
    pitches.flat_map(|measure| match &mut measure.evidence {
        Evidence::Values { readings, .. } => &mut readings[..],
        Evidence::Form { .. } => &mut [],
    })
}

/// The carrier over time.
fn carriers(capture: &Capture, class: Class, measures: &Measures) -> Vec<Reading> {
    let setting = capture.setting;
    if class == Class::Shifted {
        let from_centre = |own: &Reading| Reading {
            value: own.value.times(setting.sense()).plus(Estimate::exact(setting.dial)),
            ..*own
        };
        return measures.readings(CENTRE).iter().map(from_centre).collect();
    }
    let seen = capture
        .runs
        .iter()
        .enumerate()
        .filter_map(|(index, run)| Some(Reading::new(run.carrier_hz?, run.time, index, Standing::Solid)));
    if class == Class::Swept && seen.clone().next().is_none() {
        let roughly = |own: &Swept| Estimate::exact(setting.dial + own.carrier_hz).with_slack(ROUGHLY);
        return capture
            .stretches
            .iter()
            .map(|(time, own)| Reading::new(roughly(own), *time, 0, Standing::Solid))
            .collect();
    }
    if class != Class::Sideband {
        return seen.collect();
    }
    // A suppressed carrier is weak, so it takes all the runs together.
    let is_shown =
        setting.mode != Mode::Carrier && seen.clone().nth((SHOWING * capture.runs.len() as f64) as usize).is_some();
    let (hz, sigma) = mean(seen.clone().map(|own| own.value.value));
    let is_real =
        median(capture.runs.iter().map(|run| run.carrier.value / run.tone)) > WEAKEST_CARRIER && sigma < SURE_CARRIER;
    Vec::from_iter(
        seen.take(1)
            .filter(|_| is_shown && is_real)
            .map(|first| Reading { value: Estimate { value: hz, sigma, ..first.value }, ..first }),
    )
}

/// Adds `carrier-offset` and a note on the frequency, and has each pitch count from the true carrier.
pub fn measure(capture: &Capture, class: Class, profile: &Profile, start: f64, measures: &mut Measures) -> Place {
    let (setting, bench, carriers) = (capture.setting, capture.bench, carriers(capture, class, measures));
    let reference = |hz: f64, time: f64| Reference::nearest(hz, time, class, profile, bench);
    let mut offsets: Vec<(Reference, Vec<Reading>)> = Vec::new();
    for &reading in &carriers {
        let own = reference(reading.value.value, reading.at);
        let clock = bench.clock_ppm * 1e-6 * own.radio.map_or(0.0, |radio| radio.0);
        let offset = Reading { value: reading.value.minus(Estimate::exact(own.hz)).with_slack(clock), ..reading };
        match offsets.iter_mut().find(|(known, _)| *known == own) {
            Some((_, readings)) => readings.push(offset),
            None => offsets.push((own, vec![offset])),
        }
    }
    let usual = |(reference, readings): &(Reference, Vec<Reading>)| {
        median(readings.iter().map(|own| own.value.value)) + reference.hz
    };
    let (carrier, time) = offsets.first().map_or((setting.centre(), start), |first| (usual(first), first.1[0].at));
    let is_unknown = class == Class::Sideband && carriers.is_empty() && (setting.is_guess || !setting.is_sideband());
    for pitch in pitches(measures).filter(|_| matches!(class, Class::Shifted | Class::Sideband | Class::FullCarrier)) {
        let near = carriers.get(carriers.partition_point(|own| own.at < pitch.at)).or(carriers.last());
        let near = near.map_or(Estimate::exact(carrier), |own| own.value);
        pitch.value = match class {
            Class::Shifted => {
                let due = reference(near.value, pitch.at).hz - SHIFT_CENTRE;
                pitch.value.times(setting.sense()).plus(Estimate::exact(setting.dial - due))
            }
            _ if is_unknown => pitch.value,
            _ => pitch.value.minus(near.minus(Estimate::exact(setting.dial)).times(setting.sense())),
        };
        pitch.standing = if is_unknown { Standing::Spoiled(NO_CARRIER) } else { pitch.standing };
    }

    let radio = |hz: f64, time: f64| bench.centre(time).map(|centre| Hertz(centre.0 + hz));
    for group @ (reference, readings) in &offsets {
        measures.notes.push(note(*reference, radio(usual(group), readings[0].at), profile, bench));
        let limit = reference.due().and_then(|due| profile.tolerance(due));
        measures
            .all
            .push(Measure { limit, ..Measure::values("carrier-offset", "the carrier is off by", readings.clone()) });
    }
    if carriers.is_empty() && class == Class::Sideband && !is_unknown {
        let from = reference(carrier, start).describe();
        measures.notes.push(format!("No carrier shows, so the pitches are taken from {from}."));
    } else if carriers.is_empty() && !is_unknown {
        measures.all.push(Measure::values(
            "carrier-offset",
            "the carrier is off by",
            [super::modulation::unmeasured(start)],
        ));
    }
    Place { carrier, radio: radio(carrier, time) }
}

fn note(reference: Reference, found: Option<Hertz>, profile: &Profile, bench: &Bench) -> String {
    let from = format!("carrier-offset is taken from {}", reference.describe());
    let Some(found) = found else { return format!("The capture does not say what it was tuned to, so {from}.") };
    let is_near = |listed: &Hertz| (listed.0 - found.0).abs() < PERHAPS_MEANT && reference.due() != Some(*listed);
    let meant =
        radio::frequencies(|kind| kind == profile.kind()).into_iter().find(is_near).filter(|_| bench.carrier.is_none());
    let hint = meant.map(|meant| format!(" If {} was meant, give it as --carrier.", meant.on_the_dial()));
    format!("It is on {}; {from}.{}", found.on_the_dial(), hint.unwrap_or_default())
}
