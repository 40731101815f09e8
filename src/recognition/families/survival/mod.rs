//! The automatic cycle of a survival craft radio: the alarm and SOS for 500 kHz, then SOS and a long dash for 8364 kHz.

mod cycle;

use std::ops::Range;

use crate::analysis::Sound;
use crate::order::ascending;
use crate::profile::{Kind, Profile};
use crate::recognition::claim::{Claim, NEAR};
use crate::recognition::family::{Family, Likeness};
use crate::recognition::scene::{Scene, Wait};
use crate::recognition::search::{Search, Sought};
use crate::recognition::sender;
use cycle::{LONGEST_MORSE, Part};

pub const FAMILY: Family = Family {
    resembles,
    mistaken_for: &[Kind::TwelveDash, Kind::Sos, Kind::Morse],
    patience: |_| LONGEST_PAUSE,
    ..Family::plain(&[Kind::SurvivalCraft], recognise, cycle::measure)
};

/// The two halves are one cycle if they lie within this many seconds, and the parts of a half within this many.
const LONGEST_CHANGEOVER: f64 = 60.0;
const LONGEST_PAUSE: f64 = 15.0;
/// Seconds that it takes to know SOS when it is sent at half the legal speed.
const SLOWEST_SOS: f64 = 7.0;
/// One transmitter may start this many seconds before the other has stopped.
const OVERLAP: f64 = 0.06;
/// Unasked, a long dash lasts this many seconds, and SOS has this share of its marks right.
const SHORTEST_LONG_DASH: f64 = 8.0;
const LIKE_SOS: f64 = 0.5;
/// A likeness has this many elements.
const FEWEST_ALIKE: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Step {
    Alarm,
    Sos,
    LongDash,
}

/// Sounds that follow each other closely, and the steps of the cycle that they make.
struct Run {
    sounds: Vec<usize>,
    span: Range<f64>,
    steps: Vec<Step>,
}

impl Run {
    /// `None` if it holds no step of the cycle.
    fn new(scene: &Scene, sounds: Vec<usize>, search: &Search) -> Option<Self> {
        let elements = scene.sounds(&sounds);
        let step = |part: &Part| match part {
            Part::Alarm(_) => Some(Step::Alarm),
            Part::Distress(keyed) => (keyed.likeness_to_sos() > LIKE_SOS).then_some(Step::Sos),
            Part::LongDash(dash) => (dash.seconds() > SHORTEST_LONG_DASH).then_some(Step::LongDash),
        };
        let steps: Vec<Step> = cycle::parts(&elements, search).iter().filter_map(step).collect();
        (!steps.is_empty()).then(|| Self { span: elements[0].from()..elements[elements.len() - 1].to(), sounds, steps })
    }

    fn has(&self, first: Step, second: Step) -> bool {
        self.steps.windows(2).any(|pair| pair == [first, second])
    }

    fn goes_on_with(&self, next: &Self, is_named: bool) -> bool {
        let gap = next.span.start - self.span.end;
        let is_lone_second_half = !self.steps.contains(&Step::Alarm) && !next.steps.contains(&Step::LongDash);
        let longest = match (self.steps[self.steps.len() - 1], next.steps[0]) {
            (Step::Sos, Step::Sos) if self.has(Step::Alarm, Step::Sos) && next.has(Step::Sos, Step::LongDash) => {
                LONGEST_CHANGEOVER
            }
            (Step::LongDash, Step::Alarm) if is_lone_second_half && next.has(Step::Alarm, Step::Sos) => {
                LONGEST_CHANGEOVER
            }
            (Step::LongDash, _) => NEAR,
            (Step::Alarm, Step::Sos) | (Step::Sos, Step::LongDash) => LONGEST_PAUSE,
            _ if is_named => LONGEST_PAUSE,
            _ => NEAR,
        };
        (-OVERLAP..=longest).contains(&gap)
    }
}

fn recognise(scene: &mut Scene, search: &Search) -> Vec<Claim> {
    let is_named = search.names(Kind::SurvivalCraft);
    let has_long_sound = scene.found.sounds.iter().any(|sound| sound.seconds() > LONGEST_MORSE);
    if !has_long_sound || !(is_named || matches!(search.sought, Sought::Any)) {
        return Vec::new();
    }
    let mut runs = Vec::new();
    sender::from_each_seed(
        scene,
        |_| true,
        |scene, seed| {
            let sounds = sender::follow(scene, &[seed], NEAR, |_| NEAR);
            let is_new =
                runs.iter().all(|run: &Run| !sounds.iter().any(|sound| run.sounds.binary_search(sound).is_ok()));
            runs.extend(Run::new(scene, sounds.clone(), search).filter(|_| is_new));
            sounds
        },
    );
    runs.sort_by_cached_key(|own| ascending(own.span.start));
    let mut cycles: Vec<Run> = Vec::new();
    for run in runs {
        match cycles.last_mut().filter(|cycle| cycle.goes_on_with(&run, is_named)) {
            Some(cycle) => {
                cycle.sounds.extend(run.sounds);
                cycle.steps.extend(run.steps);
                cycle.span.end = run.span.end;
            }
            None => cycles.push(run),
        }
    }
    let (profile, mut claims) = (search.profile("survival-craft"), Vec::new());
    for (place, cycle) in cycles.iter().enumerate() {
        let halves = [cycle.has(Step::Alarm, Step::Sos), cycle.has(Step::Sos, Step::LongDash)];
        let ends_in_sos = cycle.steps.last() == Some(&Step::Sos);
        if halves[0] != halves[1] || (halves[0] && ends_in_sos) {
            // The other half may yet come, and is known for that only once it has gone on for a while.
            scene.waits.push(Wait { span: cycle.span.clone(), hold: LONGEST_CHANGEOVER + SLOWEST_SOS });
            let next = cycles.get(place + 1).filter(|next| next.span.start - cycle.span.end <= LONGEST_CHANGEOVER);
            scene.waits.extend(next.map(|next| Wait { span: cycle.span.start..next.span.end, hold: NEAR }));
        }
        if halves[1] || (is_named && cycle.steps.len() > 1 && cycle.steps.contains(&Step::Sos)) {
            claims.push(sender::claim(scene, &profile, &cycle.sounds));
        }
    }
    claims
}

fn resembles(elements: &[Sound], _: &Profile) -> Option<Likeness> {
    (elements.len() >= FEWEST_ALIKE && sender::keeps_one_tone(elements)).then_some(Likeness::Remote)
}
