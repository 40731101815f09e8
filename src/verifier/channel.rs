//! One channel: from what analysis finds to judged transmissions, each as soon as it is over.

use super::{Options, Sought};
use crate::analysis::fsk::Modes;
use crate::analysis::{Analyser, Boundary, Estimate, Findings, Pace, PulseFinder, Sound, Wanted};
use crate::code::dsc::Band;
use crate::profile::{Kind, Profile};
use crate::recognition::families::{self, Pool, Search};
use crate::recognition::measure::{Found, Said};
use crate::report::{Point, Series, Transmission, Verdict};
use crate::units::{Decibels, Unit};
use crate::verdict as judge;

/// A transmission with more elements is reported in parts, which bounds the memory.
const MOST_ELEMENTS: usize = 16_000;
/// Seconds for which an element that belongs to nothing is kept, in case a signal grows out of it.
const MEMORY: f64 = 130.0;
/// A tone that has sounded this long, in seconds, is a carrier, and nothing waits for it to end.
const CARRIER: f64 = 600.0;
/// Points kept of each series when detail is wanted.
const MOST_POINTS: usize = 4000;

/// A transmission with what the choice of channel and the checks across channels need.
pub struct Judged {
    pub result: Transmission,
    pub profile: Profile,
    pub is_certain: bool,
    pub quality: f64,
    pub first_edge: Estimate,
    pub said: Option<Said>,
}

enum Listener {
    Audio(Box<Analyser>),
    Video(PulseFinder),
}

pub struct Channel {
    options: Options,
    listener: Listener,
    rate: f64,
    /// Samples taken, and how many lie between two looks at the findings.
    position: u64,
    stride: u64,
    findings: Findings,
    /// The findings are not searched again until they are this many.
    next_search: usize,
    pub judged: Vec<Judged>,
}

fn built_in(name: &str) -> Profile {
    Profile::load(name).expect("these are built in")
}

fn wanted(options: &Options) -> Wanted {
    let keying = |name: &str| Some(families::digital::keying(&built_in(name)));
    let mut wanted = Wanted { pace: options.pace, margin: options.margin, ..Wanted::default() };
    match &options.sought {
        Sought::Profile(profile) if profile.kind().is_digital() => {
            let (own, calls) = (families::digital::keying(profile), profile.kind() == Kind::Dsc);
            let is_fast = calls && Band::of_baud(own.baud) == Band::Vhf;
            wanted.fsk =
                Some(Modes { vhf: is_fast.then_some(own), hf: (!is_fast).then_some(own), calls, broadcasts: !calls });
        }
        Sought::Profile(profile) => {
            (wanted.sweeps, wanted.tones) = (profile.kind() == Kind::Homing, profile.kind() != Kind::Homing)
        }
        _ if options.stretch.is_some() => wanted.tones = true,
        Sought::Any | Sought::Text => {
            let fsk = Some(Modes { vhf: keying("dsc-vhf"), hf: keying("dsc-hf"), calls: true, broadcasts: true });
            wanted = Wanted { tones: true, sweeps: true, fsk, ..wanted };
        }
    }
    wanted
}

impl Channel {
    pub fn audio(rate: f64, options: &Options) -> Self {
        Self::new(
            Listener::Audio(Box::new(Analyser::new(rate, wanted(options)))),
            rate,
            if options.pace == Pace::Live { 0.25 } else { 2.0 } * rate,
            options,
        )
    }

    pub fn video(rate: f64, options: &Options) -> Self {
        Self::new(Listener::Video(PulseFinder::new(rate)), rate, 1e5, options)
    }

    fn new(listener: Listener, rate: f64, stride: f64, options: &Options) -> Self {
        let (options, stride) = (options.clone(), (stride as u64).max(1));
        Self {
            options,
            listener,
            rate,
            position: 0,
            stride,
            findings: Findings::default(),
            next_search: 0,
            judged: Vec::new(),
        }
    }

    pub fn push(&mut self, mut samples: &[f32]) {
        while !samples.is_empty() {
            // Cut at fixed places, so that the caller's block size changes nothing.
            let (now, later) =
                samples.split_at(samples.len().min((self.stride - self.position % self.stride) as usize));
            match &mut self.listener {
                Listener::Audio(analyser) => analyser.push(now, &mut self.findings),
                Listener::Video(finder) => finder.push(now, &mut self.findings.elements),
            }
            (samples, self.position) = (later, self.position + now.len() as u64);
            if self.position.is_multiple_of(self.stride) {
                self.take_messages();
                if self.options.pace == Pace::Live
                    || self.findings.elements.len() + self.findings.sweeps.len() >= self.next_search
                {
                    self.harvest(f64::INFINITY);
                }
            }
        }
    }

    pub fn finish(&mut self) {
        match &mut self.listener {
            Listener::Audio(analyser) => analyser.finish(&mut self.findings),
            Listener::Video(finder) => finder.finish(&mut self.findings.elements),
        }
        self.take_messages();
        self.harvest(self.position as f64 / self.rate);
    }

    fn take_messages(&mut self) {
        for message in std::mem::take(&mut self.findings.messages) {
            let found = families::digital::measure(&message, self.options.profile());
            // The bits of a digital signal look like any number of short tones.
            self.judged.retain(|other| {
                other.profile.kind().is_digital()
                    || !is_within(other.result.start, other.result.end, found.start, found.end)
            });
            self.judged.push(conclude(found, &self.options));
        }
    }

    /// Recognises what has been found and judges what is over. `duration` is finite once the recording has ended.
    fn harvest(&mut self, duration: f64) {
        self.findings.elements.sort_by(|a, b| a.from().total_cmp(&b.from()));
        let is_full = self.findings.elements.len().max(self.findings.sweeps.len()) > MOST_ELEMENTS;
        let mut found = self.recognise(duration);
        if self.options.pace == Pace::Live {
            found.iter_mut().for_each(|found| found.hold = found.hold.min(families::dashes::LIVE_HOLD));
        }
        let (now, mut open) = match &self.listener {
            Listener::Video(finder) => (finder.settled(), Vec::new()),
            Listener::Audio(analyser) => {
                let (now, sounding) = analyser.progress();
                let now =
                    if self.options.pace == Pace::Live { now.min(analyser.messages_settled() + 3.0) } else { now };
                (now, sounding.filter(|&start| now - start < CARRIER).collect::<Vec<f64>>())
            }
        };
        open.push(now);
        // From the last to the first: one that is still open keeps open those that it may yet be joined to.
        found.sort_by(|a, b| b.end.total_cmp(&a.end));
        let mut kept_from = now - if matches!(self.listener, Listener::Video(_)) { 0.0 } else { MEMORY };
        for found in found {
            let may_go_on = |&start: &f64| start < found.end + found.hold && (start > found.end - 0.1 || start == now);
            if duration.is_infinite() && !is_full && open.iter().any(may_go_on) {
                open.push(found.start);
                kept_from = kept_from.min(found.start - 1.0);
                continue;
            }
            self.remove(&found);
            let covers = |other: &Judged| {
                other.profile.kind().is_digital()
                    && is_within(found.start, found.end, other.result.start, other.result.end)
            };
            if !self.judged.iter().rev().take(50).any(covers) && self.options.sought.wants(&found) {
                self.judged.push(conclude(found, &self.options));
            }
        }
        let kept_from = if is_full { now } else { kept_from };
        self.findings.elements.retain(|element| element.to() > kept_from);
        self.findings.sweeps.retain(|sweep| sweep.end.at.value > kept_from);
        self.next_search =
            (2 * (self.findings.elements.len() + self.findings.sweeps.len()) + 500).min(MOST_ELEMENTS + 1);
    }

    fn remove(&mut self, found: &Found) {
        let is_own =
            |element: &Sound| found.elements.binary_search_by(|own| own.from().total_cmp(&element.from())).is_ok();
        // By-products of a sweep go with it.
        let is_swept =
            |from: f64, to: f64| found.profile.kind() == Kind::Homing && is_within(from, to, found.start, found.end);
        self.findings.elements.retain(|element| !is_own(element) && !is_swept(element.from(), element.to()));
        self.findings.sweeps.retain(|sweep| !is_swept(sweep.start.at.value, sweep.end.at.value));
    }

    /// The families are tried from the most distinctive down, and each claims its elements.
    fn recognise(&self, duration: f64) -> Vec<Found> {
        let mut pool = Pool::new(&self.findings.elements);
        let named = self.options.profile();
        let search = |profile| Search { profile, is_named: named.is_some(), duration };
        let [two_tone, nav_warning, twelve_dash, survival, morse, sos, homing] =
            ["two-tone", "nav-warning", "twelve-dash", "survival-craft", "morse", "sos", "homing"].map(built_in);
        if matches!(self.listener, Listener::Video(_)) || self.options.stretch.is_some() {
            return families::radar::find(
                &mut pool,
                search(named.unwrap_or(&morse)),
                self.options.stretch.unwrap_or(1.0),
            );
        }
        let Some(profile) = named else {
            let mut found = families::homing::find(&self.findings.sweeps, search(&homing));
            for (element, claimed) in self.findings.elements.iter().zip(&mut pool.claimed) {
                *claimed = found.iter().any(|sweeps| is_within(element.from(), element.to(), sweeps.start, sweeps.end));
            }
            found.extend(families::two_tone::find(&mut pool, search(&two_tone)));
            if self.options.sought.is_any() {
                found.extend(families::survival::find(&mut pool, search(&survival)));
            }
            found.extend(families::dashes::find(&mut pool, search(&twelve_dash)));
            found.extend(families::nav_warning::find(&mut pool, search(&nav_warning)));
            found.extend(families::morse::find(
                &mut pool,
                Search { is_named: !self.options.sought.is_any(), ..search(&morse) },
                Some(&sos),
            ));
            return found;
        };
        // Each tone of the two-tone alarm alone would pass for a navigational warning, or for Morse.
        let mut found = match profile.kind() {
            Kind::TwoTone => Vec::new(),
            _ => families::two_tone::find(&mut pool, Search { is_named: false, ..search(&two_tone) }),
        };
        if matches!(profile.kind(), Kind::Morse | Kind::Sos) {
            found.extend(families::nav_warning::find(&mut pool, Search { is_named: false, ..search(&nav_warning) }));
        }
        found.extend(match profile.kind() {
            Kind::TwoTone => families::two_tone::find(&mut pool, search(profile)),
            Kind::NavWarning => families::nav_warning::find(&mut pool, search(profile)),
            Kind::TwelveDash => families::dashes::find(&mut pool, search(profile)),
            Kind::Sos | Kind::Morse => families::morse::find(&mut pool, search(profile), None),
            Kind::SurvivalCraft => families::survival::find(&mut pool, search(profile)),
            Kind::Homing => families::homing::find(&self.findings.sweeps, search(profile)),
            Kind::Racon | Kind::Sart | Kind::Dsc | Kind::Nbdp | Kind::Navtex => Vec::new(),
        });
        found
    }
}

/// Whether most of the first span lies in the second.
fn is_within(from: f64, to: f64, outer_from: f64, outer_to: f64) -> bool {
    to.min(outer_to + 0.05) - from.max(outer_from - 0.05) > 0.5 * (to - from)
}

fn conclude(found: Found, options: &Options) -> Judged {
    let stretch = options.stretch.unwrap_or(1.0);
    let mut judged = Judged {
        result: Transmission {
            text: found.said.as_ref().map(|said| said.text.clone()),
            notes: found.notes,
            elements: found.elements.len(),
            ..Transmission::new(found.profile.name(), found.start.max(0.0), found.end)
        },
        first_edge: found.elements.first().map_or(Estimate::exact(found.start), |first| first.start.at),
        profile: found.profile,
        is_certain: found.is_certain,
        quality: found.quality,
        said: found.said,
    };
    judged.result.add(judge::signal_found(&judged.profile, None));
    judged.add(&found.measures, options);
    if judged.profile.kind().is_radar() {
        let real = |time: f64| (time - found.start) / stretch;
        judged.result.pulses =
            found.elements.iter().take(100).map(|pulse| (real(pulse.from()), real(pulse.to()))).collect();
    }
    if options.keeps_detail {
        judged.result.series.extend(plain_series(&found.elements));
    }
    judged
}

impl Judged {
    /// Judges the measures that the profile has limits for.
    pub fn add(&mut self, measures: &[crate::recognition::measure::Measure], options: &Options) {
        for limit in &self.profile.definition().limits {
            let own = measures.iter().find(|measure| measure.id == limit.id);
            let Some((check, series)) = own.and_then(|measure| judge::judge(limit, measure, options.clock_ppm)) else {
                continue;
            };
            self.result.add(check);
            if options.keeps_detail && !series.points.is_empty() {
                self.result.series.push(Series { points: series.thinned(MOST_POINTS), ..series });
            }
        }
    }
}

/// What every element has, whether or not a limit applies to it.
fn plain_series(elements: &[Sound]) -> Vec<Series> {
    let level = |element: &Sound| {
        Estimate::new(Decibels::of_amplitude(element.level.into()).0, 8.7 * f64::from(element.level_sigma))
    };
    let series = |id: &str, unit: Unit, value: &dyn Fn(usize, &Sound) -> Option<Estimate>| {
        let point = |(i, element): (usize, &Sound)| {
            let value = value(i, element).filter(|_| !element.has(Boundary::Cut))?;
            Some(Point {
                at: element.from(),
                number: i + 1,
                value: value.value,
                uncertainty: 5.0 * value.sigma + value.slack,
                verdict: Verdict::Pass,
            })
        };
        let whole = Series { id: id.into(), unit, points: elements.iter().enumerate().filter_map(point).collect() };
        Series { points: whole.thinned(MOST_POINTS), ..whole }
    };
    let all = [
        series("length", Unit::Seconds, &|_, element| Some(element.length())),
        series("gap", Unit::Seconds, &|i, element| elements.get(i + 1).map(|next| element.gap_to(next))),
        series("frequency", Unit::Hertz, &|_, element| Some(element.hz).filter(|hz| hz.value > 0.0)),
        series("level", Unit::Decibels, &|_, element| Some(level(element))),
    ];
    all.into_iter().filter(|series| !series.points.is_empty()).collect()
}
