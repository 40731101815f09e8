//! From the bursts of mode A to an exchange: each station's cycle, and what was said.

use std::f64::consts::TAU;
use std::ops::Range;

use super::bursts::Burst;
use super::meter::{FEW_POINTS, LEAST_BAUD_SIGMA, SMEAR};
use super::{Content, Errors, Message, Tones};
use crate::analysis::Estimate;
use crate::analysis::stats::{Line, mean, median};
use crate::code::arq::{self, CYCLE_BITS, Heard, Overheard};
use crate::code::sitor::{BITS, Y_BITS};
use crate::order::{ascending, descending};

/// Seconds without a burst that end an exchange, and after its end signal.
const PATIENCE: (f64, f64) = (6.0, 1.2);
/// An exchange is cut after this many bursts, which is half an hour or more.
const MOST_BURSTS: usize = 8000;
/// A character is read if its third Y stands this far above its first B. A clean one has 1.7.
const LEAST_MARGIN: f32 = 0.45;
/// A burst this pure is as it was sent.
const CLEAR: f32 = 14.0;
/// In cycles: a burst this near its time is in step; and what a faulty station's cycle may be.
const IN_STEP: f64 = 0.07;
const SOME_CYCLE: Range<f64> = 0.72..1.35;
/// It takes this many whole blocks in step, or acknowledgements, to believe in an exchange.
const FEWEST: (usize, usize) = (4, 6);
/// In bits: the two timings differ by less where the phase is continuous; and what each may be off by without noise.
const AGREEING: f64 = 0.045;
const TIMING_SLACK: [f64; 2] = [0.04, 0.005];
/// Bursts whose levels differ by more than this factor came by different paths, with different delays.
const STEADY_LEVEL: f32 = 1.25;
/// The bits are taken to share the cycle's clock unless they differ by this many deviations and this share, by either timing.
const OWN_CLOCK: (f64, [f64; 2]) = (4.0, [0.002, 0.0003]);
/// A second station's rate counts if it is known to this share.
const WELL_KNOWN: f64 = 4e-6;
/// Steps between like bits that it takes to measure a tone.
const FEWEST_STEPS: usize = 4;

#[derive(Clone, Copy, Debug)]
pub struct Timed {
    pub at: f64,
    pub seconds: Estimate,
    /// Neither fading nor noise has a part in it.
    pub is_clear: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Exchange {
    pub overheard: Overheard,
    pub cycles: Vec<Timed>,
    pub blocks: Vec<Timed>,
    pub controls: Vec<Timed>,
    /// Of each station, as far as known.
    pub rates: Vec<Estimate>,
    pub is_inverted: bool,
    pub errors: Errors,
    /// When the pauses hold something that cannot be read, and when an answer is no acknowledgement.
    pub strays: Vec<f64>,
    pub odd_answers: Vec<f64>,
}

/// Bursts of one length from one station: each one's cycle, and its place among all.
type Series = Vec<(f64, usize)>;

#[derive(Default)]
pub struct Gatherer {
    bursts: Vec<Burst>,
}

fn words(soft: &[f32], is_inverted: bool) -> Vec<Option<u8>> {
    let word = |soft: &[f32]| {
        let mut ranked = Vec::from_iter(soft.iter().map(|&soft| if is_inverted { -soft } else { soft }).zip(0..));
        ranked.sort_by_cached_key(|own| descending(own.0));
        let is_sure = ranked[Y_BITS - 1].0 - ranked[Y_BITS].0 > LEAST_MARGIN;
        is_sure.then(|| ranked[..Y_BITS].iter().fold(0u8, |word, (_, bit)| word | 1 << bit))
    };
    soft.chunks(BITS).map(word).collect()
}

impl Gatherer {
    pub fn start(&self) -> Option<f64> {
        self.bursts.first().map(|first| first.starts[0])
    }

    /// Takes the bursts that start before `now`.
    pub fn push(&mut self, bursts: Vec<Burst>, now: f64, out: &mut Vec<Message>) {
        for burst in bursts {
            if self.bursts.last().is_none_or(|last| burst.starts[0] > last.end() - 1.0 / last.modem.baud) {
                self.end_by(burst.starts[0], out);
                self.bursts.push(burst);
            }
        }
        self.end_by(now, out);
    }

    fn end_by(&mut self, now: f64, out: &mut Vec<Message>) {
        let is_end = |burst: &Burst| [false, true].into_iter().any(|sense| arq::is_end(&words(&burst.soft, sense)));
        let patience = if self.bursts.iter().rev().take(2).any(is_end) { PATIENCE.1 } else { PATIENCE.0 };
        if self.bursts.last().is_some_and(|last| now > last.end() + patience) || self.bursts.len() >= MOST_BURSTS {
            settle(&mut self.bursts);
            out.extend(exchange(&std::mem::take(&mut self.bursts)));
        }
        // What has not become an exchange by now is something else, and must not hold other reports back.
        if self.start().is_some_and(|start| now > start + 2.0 * PATIENCE.0) && !self.is_real() {
            self.bursts.retain(|burst| burst.starts[0] > now - PATIENCE.0);
        }
    }

    fn is_real(&self) -> bool {
        /// Enough for twice the patience.
        const OPENING: usize = 64;
        let bursts = &self.bursts[..self.bursts.len().min(OPENING)];
        let heard = heard(bursts).0;
        is_real(&series(bursts, &heard), &heard)
    }
}

fn nominal_cycle(burst: &Burst) -> f64 {
    CYCLE_BITS as f64 / burst.modem.baud
}

/// And whether Y is the higher tone.
fn heard(bursts: &[Burst]) -> (Vec<Heard>, bool) {
    let is_inverted = bursts.iter().flat_map(|burst| &burst.soft).map(|soft| soft.signum()).sum::<f32>() > 0.0;
    (
        bursts.iter().map(|burst| Heard { time: burst.starts[0], words: words(&burst.soft, is_inverted) }).collect(),
        is_inverted,
    )
}

/// Tone before or after a burst can spell other characters a bit away. A burst that has such a choice is placed with the
/// lead of the last that had none.
fn settle(bursts: &mut [Burst]) {
    let is_inverted = heard(bursts).1;
    let choices = |burst: &Burst| {
        let is_right =
            |words: Vec<Option<u8>>| arq::is_acknowledgement(&words) || (words.len() > 1 && !words.contains(&None));
        Vec::from_iter(burst.placings().filter(|(_, soft)| is_right(words(soft, is_inverted))).map(|(later, _)| later))
    };
    let sure = |burst: &Burst| if let [only] = choices(burst)[..] { Some(burst.lead + only) } else { None };
    for length in [BITS, arq::BLOCK * BITS] {
        let mut lead = bursts.iter().filter(|burst| burst.soft.len() == length).find_map(sure);
        for burst in bursts.iter_mut().filter(|burst| burst.soft.len() == length) {
            lead = sure(burst).or(lead);
            let miss = |later: &f64| (burst.lead + later - lead.unwrap_or(burst.lead)).abs();
            let best = choices(burst).into_iter().min_by(|a, b| miss(a).total_cmp(&miss(b)));
            burst.place(best.unwrap_or(0.0));
        }
    }
}

fn series(bursts: &[Burst], heard: &[Heard]) -> Vec<Series> {
    let (mut all, mut open): (Vec<Series>, [Option<usize>; 2]) = Default::default();
    let is_plain = |place: usize| heard[place].words.len() > 1 && heard[place].words.iter().all(Option::is_some);
    for (place, burst) in bursts.iter().enumerate() {
        let kind = usize::from(burst.soft.len() > BITS);
        let next_cycle = |series: &Series| {
            let &(cycle, last) = series.last()?;
            let cycles = (heard[place].time - heard[last].time) / nominal_cycle(burst);
            let is_in_step = cycles > 0.5 && (cycles - cycles.round()).abs() < IN_STEP;
            let are_both = |test: &dyn Fn(usize) -> bool| test(place) && test(last);
            let is_sure = are_both(&is_plain) || are_both(&|place| arq::is_acknowledgement(&heard[place].words));
            let step = if is_in_step { cycles.round() } else { 1.0 };
            (is_in_step || (is_sure && SOME_CYCLE.contains(&cycles))).then_some(cycle + step)
        };
        match open[kind].and_then(|index| Some((index, next_cycle(&all[index])?))) {
            Some((index, cycle)) => all[index].push((cycle, place)),
            None => {
                open[kind] = Some(all.len());
                all.push(vec![(0.0, place)]);
            }
        }
        if arq::changes_over(&heard[place].words) {
            open[kind] = None;
        }
    }
    all
}

fn is_real(all: &[Series], heard: &[Heard]) -> bool {
    let is_enough = |series: &Series| {
        let following =
            series.windows(2).filter(|pair| pair[1].0 - pair[0].0 == 1.0).map(|pair| &heard[pair[1].1].words);
        let blocks = following.clone().filter(|words| words.len() > 1 && words.iter().all(Option::is_some)).count();
        blocks + 1 >= FEWEST.0 || following.filter(|words| arq::is_acknowledgement(words)).count() + 1 >= FEWEST.1
    };
    all.iter().any(is_enough)
}

fn exchange(bursts: &[Burst]) -> Option<Message> {
    let (heard, is_inverted) = heard(bursts);
    let all = series(bursts, &heard);
    if !is_real(&all, &heard) {
        return None;
    }
    let (mut exchange, mut tones) = (Exchange { is_inverted, ..Exchange::default() }, Vec::new());
    // A lone character that is in step with nothing is a piece of a block, or noise.
    let is_next_cycle = |pair: &[(f64, usize)]| pair[1].0 - pair[0].0 == 1.0;
    let counts = |series: &&Series| heard[series[0].1].words.len() > 1 || series.windows(2).any(is_next_cycle);
    let mut places: Vec<usize> = all.iter().filter(counts).flatten().map(|own| own.1).collect();
    places.sort_unstable();
    for series in all.iter().filter(|series| series.len() > 1) {
        let own: Vec<(f64, &Burst)> = series.iter().map(|&(cycle, place)| (cycle, &bursts[place])).collect();
        time_cycles(&own, &mut exchange);
        tones.extend(tones_of(&own));
    }
    for (burst, heard) in places.iter().map(|&place| (&bursts[place], &heard[place])) {
        let timed = Timed { at: heard.time, seconds: burst.length, is_clear: burst.purity > CLEAR };
        if heard.words.len() > 1 { &mut exchange.blocks } else { &mut exchange.controls }.push(timed);
        exchange.strays.extend(burst.has_stray.then_some(timed.at));
        exchange
            .odd_answers
            .extend((heard.words.len() == 1 && !arq::is_acknowledgement(&heard.words)).then_some(timed.at));
        heard.words.iter().filter(|word| word.is_none()).for_each(|_| exchange.errors.note(timed.is_clear, timed.at));
    }
    let unplaced = (0..bursts.len()).filter(|place| places.binary_search(place).is_err());
    exchange.strays.extend(unplaced.map(|place| heard[place].time));
    exchange.strays.sort_by_cached_key(|&own| ascending(own));
    exchange.rates.sort_by_cached_key(|own| ascending(own.sigma));
    let best = exchange.rates.first().map_or(0.0, |rate| rate.sigma);
    // Only a rate that the bits themselves gave has slack, and that is kept however rough.
    exchange.rates.retain(|rate| rate.sigma <= best.max(WELL_KNOWN * rate.value) || rate.slack > 0.0);
    let cycle = median(exchange.cycles.iter().map(|cycle| cycle.seconds.value));
    let (start, end) = (heard[*places.first()?].time, bursts[*places.last()?].end());
    let kept = heard.into_iter().enumerate().filter(|(place, _)| places.binary_search(place).is_ok());
    exchange.overheard = Overheard::of(&Vec::from_iter(kept.map(|(_, heard)| heard)), cycle);
    Some(Message { start, end, tones, baud: *exchange.rates.first()?, content: Content::Exchange(exchange) })
}

fn time_cycles(own: &[(f64, &Burst)], exchange: &mut Exchange) {
    let baud = own[0].1.modem.baud;
    let (disagreement, noise) = (
        median(own.iter().map(|(_, burst)| (burst.starts[1] - burst.starts[0]).abs())),
        median(own.iter().map(|(_, burst)| burst.sigmas[0])),
    );
    let timing = usize::from(disagreement < AGREEING / baud + noise);
    for pair in own.windows(2).filter(|pair| pair[1].0 - pair[0].0 == 1.0) {
        let [a, b] = [pair[0].1, pair[1].1];
        let seconds = Estimate::new(b.starts[timing] - a.starts[timing], a.sigmas[timing].hypot(b.sigmas[timing]));
        let is_clear = a.level.max(b.level) < STEADY_LEVEL * a.level.min(b.level)
            && [a, b].iter().all(|burst| burst.purity > CLEAR && !burst.is_joined);
        let slack = TIMING_SLACK[timing] / baud + if timing == 1 { disagreement / 2.0 } else { 0.0 };
        exchange.cycles.push(Timed { at: a.starts[0], seconds: seconds.with_slack(slack), is_clear });
    }
    if own.len() < FEWEST.0 {
        return;
    }
    // A burst is too short to give the rate to parts in a million, but a station counts its cycle in bits.
    let line = Line::fit(own.iter().map(|(cycle, burst)| (cycle * CYCLE_BITS as f64, burst.starts[timing], 1.0)));
    let sigma = (1.0 + FEW_POINTS / (own.len() - 2) as f64) * (line.scatter / line.moment).sqrt() / line.slope;
    let by_cycle = Estimate::new(1.0 / line.slope, sigma.hypot(LEAST_BAUD_SIGMA) / line.slope);
    let stretches: Vec<f64> = own.iter().filter_map(|(_, burst)| Some(burst.stretch?[timing])).collect();
    let (stretch, doubt) = mean(stretches.iter().copied());
    let by_bits = Estimate::new(baud / (1.0 + stretch), doubt * baud).with_slack(OWN_CLOCK.1[timing] * baud);
    let differs = (by_bits.value - by_cycle.value).abs() > OWN_CLOCK.0 * by_bits.sigma + by_bits.slack;
    exchange.rates.push(if differs && stretches.len() >= FEWEST.0 { by_bits } else { by_cycle });
}

fn tones_of(own: &[(f64, &Burst)]) -> Option<Tones> {
    let hertz = |tone: usize| {
        let mut all = Vec::new();
        for (_, Burst { excess, modem, .. }) in own {
            all.extend(excess[tone].iter().map(|gained| modem.hz[tone] + gained * modem.baud / TAU));
        }
        let (value, sigma) = mean(all.iter().copied());
        (all.len() >= FEWEST_STEPS).then(|| Estimate::new(value, sigma).with_slack(SMEAR * own[0].1.modem.baud / TAU))
    };
    Some(Tones { time: own[0].1.starts[0], y: hertz(1)?, b: hertz(0)?, wander: [None; 2] })
}
