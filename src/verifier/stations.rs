//! The stations of a capture. Each has a channel of its own, and its transmissions get the measures of the radio signal.

use std::collections::VecDeque;

use super::Options;
use super::bursts::Bursts;
use super::channel::Channel;
use crate::analysis::radio::{Dials, Opening, Reception, Run, Trace};
use crate::audio::Spec;
use crate::cores::Team;
use crate::profile::{Kind, radio};
use crate::recognition::radio::{Bench, Capture, add_to};
use crate::recognition::{Recognised, Waiting};

/// Seconds around a transmission whose quiet spectra are its background, and after which they have all come.
const AROUND: f64 = 2.5;
const RADIO_DELAY: f64 = 4.0;
/// Of one station: over an hour of runs, and traces until the oldest are joined.
const MOST_RUNS: usize = 1 << 14;
const MOST_TRACES: usize = 192;
/// The pitch that a lone carrier is given, in hertz, unless the profile has one tone.
const BEAT: f64 = 800.0;

fn bench(spec: &Spec, options: &Options) -> Bench {
    let centres = spec.centres.iter().map(|&(frame, centre)| (frame as f64 / spec.exact_rate(), centre)).collect();
    Bench { centres, carrier: options.carrier, power: options.power, clock_ppm: options.clock_ppm, step: spec.step }
}

/// Where a suppressed carrier may be, from each time on.
pub fn dials(spec: &Spec, options: &Options) -> Vec<(f64, Dials)> {
    let named = options.profile();
    let is_wanted = |kind: Kind| !kind.is_digital() && named.is_none_or(|profile| profile.kind() == kind);
    let frequencies = options.carrier.map_or_else(|| radio::frequencies(is_wanted), |carrier| vec![carrier]);
    let beat =
        named.filter(|profile| profile.kind() == Kind::NavWarning).map_or(BEAT, |profile| profile.nominal("tone"));
    let dials = |listed| Dials { listed, has_centre: options.carrier.is_none(), beat };
    let tuned = bench(spec, options)
        .centres
        .into_iter()
        .map(|(from, centre)| (from, dials(frequencies.iter().map(|own| own.0 - centre.0).collect())));
    [(f64::MIN, dials(Vec::new()))].into_iter().chain(tuned).collect()
}

struct Station {
    id: u64,
    opening: Opening,
    channel: Channel,
    runs: VecDeque<Run>,
    traces: Vec<Trace>,
    spike: f64,
}

impl Station {
    fn push(&mut self, mut reception: Reception) {
        self.runs.extend(reception.runs);
        self.traces.append(&mut reception.traces);
        self.spike = reception.spike;
        // Its audio costs far less than receiving it did, and is not worth another thread.
        let alone = Team::default();
        self.channel.begin(&reception.audio, &mut reception.snapshots, &alone);
        self.channel.conclude(&alone);
        if reception.is_last {
            self.channel.finish();
        }
    }

    /// The transmissions that end before this many seconds of its own audio.
    fn take_ended(&mut self, until: f64, bench: &Bench) -> Vec<Recognised> {
        let mut ended: Vec<Recognised> = self.channel.ended.extract_if(.., |own| own.end < until).collect();
        for own in &mut ended {
            own.delay(self.opening.origin);
            let is_near = |trace: &&Trace| {
                let reach = if trace.is_quiet { AROUND } else { 0.0 };
                trace.span.start < own.end + reach && trace.span.end > own.start - reach
            };
            // A carrier that was on long before leaves no quiet near the transmission.
            let earlier = self.traces.iter().filter(|trace| trace.is_quiet && trace.span.end <= own.start);
            let holds = |time: f64, reach: f64| own.start <= time - reach && time + reach <= own.end;
            let stretches = self.runs.iter().filter_map(|run| Some((run.time, run.swept?)));
            let capture = Capture {
                bench,
                setting: &self.opening.setting,
                cells: &self.opening.cells,
                runs: self.runs.iter().filter(|run| run.swept.is_none() && holds(run.time, 0.0)).collect(),
                stretches: stretches.filter(|(time, swept)| holds(*time, swept.seconds / 2.0)).collect(),
                traces: self.traces.iter().filter(is_near).chain(earlier.rev().take(2)).collect(),
                spike: self.spike,
            };
            add_to(own, &capture);
        }
        self.make_room();
        ended
    }

    /// Joins the two oldest traces of the key down that are as short as any, and drops the quiet between them.
    fn make_room(&mut self) {
        self.runs.drain(..self.runs.len().saturating_sub(MOST_RUNS));
        while self.traces.len() > MOST_TRACES {
            let older = self.traces[..MOST_TRACES / 2].iter().enumerate();
            let keyed: Vec<(usize, usize)> =
                older.filter(|(_, own)| !own.is_quiet).map(|(place, own)| (place, own.frames)).collect();
            match keyed.windows(2).min_by_key(|pair| pair[0].1 + pair[1].1) {
                Some(&[(first, _), (second, _)]) => {
                    let joined = self.traces.drain(first + 1..=second).next_back();
                    joined.iter().for_each(|trace| self.traces[first].absorb(trace));
                }
                _ => drop(self.traces.remove(0)),
            }
        }
    }
}

pub struct Stations {
    spec: Spec,
    options: Options,
    bench: Bench,
    open: Vec<Station>,
    bursts: Bursts,
    pub ended: Vec<Recognised>,
    /// What the stations on which nothing was found held instead.
    heard: Vec<String>,
}

impl Stations {
    /// `rate` is that of their mix.
    pub fn new(spec: &Spec, options: &Options, rate: f64) -> Self {
        let (open, ended, heard) = Default::default();
        Self {
            spec: spec.clone(),
            options: options.clone(),
            bench: bench(spec, options),
            open,
            bursts: Bursts::new(options, rate),
            ended,
            heard,
        }
    }

    /// Their mix has gone on by this many samples.
    pub fn advance(&mut self, samples: usize) {
        self.ended.extend(self.bursts.advance(samples));
    }

    pub fn finish(&mut self) {
        self.ended.extend(self.bursts.finish());
    }

    pub fn push(&mut self, mut reception: Reception) {
        if let Some(burst) = reception.burst.take() {
            return self.bursts.push(*burst, &self.bench);
        }
        if let Some(opening) = reception.opening.take() {
            let channel = Channel::new(opening.rate, false, &self.spec, &self.options);
            let (runs, traces, spike) = Default::default();
            self.open.push(Station { id: reception.id, opening, channel, runs, traces, spike });
        }
        let Some(place) = self.open.iter().position(|station| station.id == reception.id) else { return };
        let (station, is_last) = (&mut self.open[place], reception.is_last);
        station.push(reception);
        let until = if is_last { f64::MAX } else { station.channel.settled() - RADIO_DELAY };
        self.ended.extend(station.take_ended(until, &self.bench));
        if is_last {
            let station = self.open.remove(place);
            self.note(&station);
        }
    }

    fn note(&mut self, station: &Station) {
        const MOST_NAMED: usize = 4;
        let (hz, centre) = (station.opening.setting.centre(), self.bench.centre(station.opening.origin));
        let place = centre.map_or(format!("{hz:+.0} Hz from the centre"), |centre| {
            format!("on {}", crate::units::Hertz(centre.0 + hz).on_the_dial())
        });
        let what = station.channel.other_signals().unwrap_or("a signal".into());
        self.heard.extend((self.heard.len() < MOST_NAMED).then(|| format!("{what} {place}")));
    }

    pub fn waiting(&self) -> Vec<Waiting> {
        let of_station = |station: &Station| {
            let delayed = |own: &Waiting| Waiting { end: own.end + station.opening.origin, ..own.clone() };
            station.channel.waiting().iter().map(delayed).collect::<Vec<_>>()
        };
        self.open.iter().flat_map(of_station).chain(self.bursts.waiting().iter().cloned()).collect()
    }

    pub fn heard_instead(&self) -> String {
        if self.heard.is_empty() { "no station over the noise".into() } else { self.heard.join(" and ") }
    }
}
