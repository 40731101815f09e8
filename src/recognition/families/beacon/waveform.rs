//! The shape of a beacon's bursts in I and Q: their times, their modulation and their spectrum.

use crate::analysis::Estimate;
use crate::analysis::beacon::{Burst, RESOLUTION, Radio, Sideband};
use crate::profile::{Profile, radio};
use crate::recognition::measure::{
    CUT_OFF, Measure, Measures, PhasePicture, Reading, Spectrum, SpectrumPoint, Standing,
};
use crate::units::{Decibels, Hertz};

const MIRROR: &str = "the receiver's mirror image of the carrier lies there, so tune within 3 kHz of the carrier";
const CLIPPED: &str = "the capture reaches full scale, so record it with less gain";
const COARSE: &str = "the capture's few bits may have made that, so record it with more gain";
const CROWDED: &str = "a DC spike or another signal lies near it, so record the beacon alone";
const UNSTEADY: &str = "its bits could not be followed well, so check that the receiver is steady";
/// A carrier of this amplitude may have been clipped. Something else of this share of its power bends its phase.
const FULL_SCALE: f64 = 0.98;
const BENDING: f32 = 3e-4;
/// That image reaches this many hertz to either side.
const MIRROR_REACH: f64 = 2500.0;
/// What else is on the air may be up to this many times as strong in the burst as in the quiet beside it.
const QUIET_MARGIN: f64 = 2.5;
/// The clock puts the first bit to within this many seconds.
const START_SLACK: f64 = 30e-6;

/// Of one burst, each with whether the recording has cut it short.
type Values = Vec<(Estimate, bool)>;

fn db(power: f64) -> f64 {
    Decibels::of_power(power).0
}

fn is_clipped(radio: &Radio) -> bool {
    radio.step > 0.0 && radio.envelope.power.sqrt() > FULL_SCALE
}

/// Of a burst's times and phases.
fn standing(burst: &Burst, radio: &Radio) -> Standing {
    match () {
        _ if is_clipped(radio) => Standing::Doubtful(CLIPPED),
        _ if radio.sidebands.iter().any(|own| own.quiet > Some(BENDING)) => Standing::Doubtful(CROWDED),
        _ if burst.frame.is_cut => Standing::Doubtful(CUT_OFF),
        _ if !burst.frame.is_clear() => Standing::Doubtful(UNSTEADY),
        _ => Standing::Solid,
    }
}

/// In dB under the mask, at the worst place.
fn margin(radio: &Radio, at: f64, index: usize) -> Vec<Reading> {
    let of = |own: &Sideband| {
        let step = radio::beacon_mask().iter().rfind(|step| f64::from(own.offset.abs()) > step.0)?;
        let (level, quiet) = (f64::from(own.level), own.quiet.map_or(0.0, f64::from));
        let (least, most) = (-step.1 - db(level), -step.1 - db(level - QUIET_MARGIN * quiet));
        let value = if least > 0.0 { Estimate::exact(least) } else { Estimate::between(least, most.min(-least)) };
        let is_mirror = (f64::from(own.offset) + 2.0 * radio.modulation.hz.value).abs() < MIRROR_REACH;
        // Rounding I and Q makes this much power, which with little noise gathers in a few lines.
        let is_rounding = level < radio.step.powi(2) / 6.0 / radio.envelope.power;
        let doubts = [(is_clipped(radio), CLIPPED), (is_mirror, MIRROR), (is_rounding, COARSE)];
        Some(Reading::new(
            value,
            at,
            index,
            doubts.iter().find(|own| own.0).map_or(Standing::Solid, |own| Standing::Doubtful(own.1)),
        ))
    };
    let all: Vec<Reading> = radio.sidebands.iter().filter_map(of).collect();
    // The worst that is sure, and the worst that may be.
    let solid = all.iter().filter(|own| own.standing == Standing::Solid);
    let sure = solid.min_by(|a, b| (a.value.value + a.value.slack).total_cmp(&(b.value.value + b.value.slack)));
    sure.into_iter()
        .chain(all.iter().min_by(|a, b| (a.value.value - a.value.slack).total_cmp(&(b.value.value - b.value.slack))))
        .copied()
        .collect()
}

fn spectrum(radio: &Radio) -> Spectrum {
    let point = |own: &Sideband| SpectrumPoint {
        offset: own.offset.into(),
        level: db(own.level.into()),
        floor: db(own.quiet.map_or(0.0, f64::from)),
    };
    let steps = radio::beacon_mask().iter().map(|&(offset, down)| (offset, -down)).collect();
    Spectrum { resolution: RESOLUTION, points: radio.sidebands.iter().map(point).collect(), steps }
}

pub fn measures(bursts: &[(&Burst, &Radio)], profile: &Profile) -> Measures {
    let each = |id: &'static str, phrase: &'static str, of: &dyn Fn(&Burst, &Radio) -> Values| {
        let readings = bursts.iter().enumerate().flat_map(|(index, &(burst, radio))| {
            let standing = standing(burst, radio);
            let reading = move |(value, is_cut)| {
                Reading::new(
                    value,
                    burst.span.start,
                    index,
                    if is_cut && standing == Standing::Solid { Standing::Cut } else { standing },
                )
            };
            of(burst, radio).into_iter().map(reading)
        });
        Measure::values(id, phrase, readings)
    };
    let length = |is_long: bool| {
        let of = |burst: &Burst, Radio { envelope, .. }: &Radio| {
            let length = (envelope.off.minus(envelope.on), envelope.is_cut.contains(&true));
            Vec::from_iter((super::message::is_long(burst) == is_long).then_some(length))
        };
        each("burst-length", "burst # lasts", &of).held_to(profile.limit("long-burst-length").filter(|_| is_long))
    };
    let deviations = bursts.iter().enumerate().flat_map(|(index, (burst, radio))| {
        let standing = standing(burst, radio);
        radio
            .modulation
            .deviations
            .iter()
            .flat_map(move |&(at, sides)| sides.map(|side| Reading::new(side, at, index, standing)))
    });
    let margins: Vec<Reading> =
        bursts.iter().enumerate().flat_map(|(index, (burst, radio))| margin(radio, burst.frame.start, index)).collect();
    let worst =
        bursts[margins.iter().min_by(|a, b| a.value.value.total_cmp(&b.value.value)).map_or(0, |own| own.number - 1)].1;
    let mut found = Measures::from(vec![
        each("carrier-time", "the plain carrier of burst # lasts", &|burst, radio| {
            vec![(
                Estimate::exact(burst.frame.start).with_slack(START_SLACK).minus(radio.envelope.on),
                radio.envelope.is_cut[0],
            )]
        }),
        length(false),
        length(true),
        each("power-rise", "the power of burst # rises in", &|_, radio| {
            Vec::from_iter((!radio.envelope.is_cut[0]).then_some((radio.envelope.rise, false)))
        }),
        Measure::values("phase-deviation", "the phase of burst # deviates by", deviations),
        each("phase-rise", "the phase of burst # changes in", &|_, radio| {
            radio.modulation.rises.iter().map(|&rise| (rise, false)).collect()
        }),
        each("symmetry", "the pulses of burst # differ by", &|_, radio| {
            radio.modulation.asymmetries.iter().map(|&share| (share, false)).collect()
        }),
        Measure::values("emission-mask", "the margin of burst # to the mask is", margins),
    ]);
    let [low, high] = [worst.sidebands.first(), worst.sidebands.last()]
        .map(|end| Hertz((end.map_or(0.0, |own| f64::from(own.offset)) / 100.0).round() * 100.0));
    found
        .notes
        .push(format!("The mask is judged from {low} to {high} about the carrier, as far as the capture reaches."));
    let band = profile.limit("phase-deviation").and_then(|limit| Some(limit.min?..limit.max?));
    found.phase = Some(PhasePicture { points: bursts[0].1.modulation.picture.clone(), band });
    Measures { spectrum: Some(spectrum(worst)), ..found }
}
