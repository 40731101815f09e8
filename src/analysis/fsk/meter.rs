//! Tones and baud rate, measured on bits whose values are known.

use std::f64::consts::TAU;

use super::Tones;
use super::correlator::{Clock, Correlator, Slot};
use super::detect::Channel;
use super::wander;
use crate::analysis::Estimate;
use crate::analysis::stats::{Line, Regression, mean, median, wrapped};

/// Over this, the phase is taken to carry across changes of tone.
const CONTINUOUS: f32 = 0.75;
/// Bits over which phase is compared: long against a filter's smear, and no multiple of a character.
const BASELINE: usize = 11;
/// No rate is claimed to be known better than this share.
pub const LEAST_BAUD_SIGMA: f64 = 2e-7;
/// Radians a bit by which a filter's smear may bias the step between like bits.
pub const SMEAR: f64 = 0.025;
/// A piece is timed if it has this many changes of tone, and a line is laid through this many pieces.
const FEWEST_CHANGES: usize = 4;
const FEWEST_PIECES: usize = 4;
/// Steps between like bits that it takes to measure a tone by them.
const FEWEST_STEPS: usize = 8;
/// A bit has its tone's usual level within these shares.
const STEADY: std::ops::Range<f64> = 0.75..1.3;
/// A scatter from few points may be too small by chance, so it is widened by this share over its degrees of freedom.
pub const FEW_POINTS: f64 = 6.0;
/// The errors of neighbouring pieces count as correlated by at most this, which keeps the doubt finite.
const MOST_LIKENESS: f64 = 0.95;
/// In baud: the deviation of a rate that could not be measured.
const UNKNOWN_BAUD: f64 = 1e4;
/// These keep divisions finite: by the square seconds that a perfect line leaves, and by the slope of silence.
const LEAST_SQUARES: f64 = 1e-40;
const LEAST_SLOPE: f64 = 1e-20;

#[derive(Default)]
pub struct Meter {
    pub tones: Vec<Tones>,
    /// The mean bit number and time of the changes of tone in each piece: by phase, and by amplitude.
    edges: [Vec<(f64, f64)>; 2],
}

impl Meter {
    /// `bits[0]` is bit number `first` of the message, and bit 0 of `clock`. Timing is taken every `piece` bits.
    pub fn add(&mut self, correlator: &Correlator, clock: Clock, first: u64, bits: &[bool], piece: usize) {
        if bits.len() < 4 * BASELINE {
            return;
        }
        let slots = correlator.slots(clock, 0..bits.len() as i64);
        let channel = Channel::learn(&slots, &bits.iter().map(|&bit| Some(bit)).collect::<Vec<_>>());
        let (modem, is_continuous) = (correlator.modem, channel.continuity > CONTINUOUS);
        // For each bit but the last: the two values, and the phase gained beyond what the modem's tones give.
        let step = |(slots, bits): (&[Slot], &[bool])| {
            let (from, to) = (usize::from(bits[0]), usize::from(bits[1]));
            let (turn, usual) = (slots[1][to] * slots[0][from].conj(), channel.advance[from][to]);
            let excess = wrapped(f64::from(usual.arg()) - modem.advance(from, to, clock.period));
            (from, to, excess + f64::from((turn * usual.conj()).arg()))
        };
        let steps: Vec<(usize, usize, f64)> = slots.windows(2).zip(bits.windows(2)).map(step).collect();
        let excess = if is_continuous { excess_across_runs(&steps) } else { excess_within_runs(&steps) };
        let in_hertz = |gained: Estimate| gained.times(1.0 / (TAU * clock.period));
        let pitches =
            |excess: [Estimate; 2]| [0, 1].map(|tone| in_hertz(excess[tone]).plus(Estimate::exact(modem.hz[tone])));
        let [b, y] = pitches(excess);
        let wander = wander::extremes(&departures(&slots, bits, &channel, is_continuous))
            .map(|own| own.map(|(bit, gained)| (clock.at(bit as f64), in_hertz(gained))));
        // Wander adds up across runs, and so may spoil a fit to them more than a mean of single steps.
        let by_steps = wander.iter().any(Option::is_some).then(|| pitches(excess_within_runs(&steps)));
        let mean_tones = by_steps.filter(|own| own[0].sigma + own[1].sigma < b.sigma + y.sigma).unwrap_or([b, y]);
        self.tones.push(Tones { time: clock.start, b: mean_tones[0], y: mean_tones[1], wander });

        let pieces = (steps.len() / piece).max(1);
        for number in 0..pieces {
            let changes = || {
                (number * steps.len() / pieces..(number + 1) * steps.len() / pieces)
                    .filter(|&k| steps[k].0 != steps[k].1)
            };
            if changes().count() < FEWEST_CHANGES {
                continue;
            }
            let place = mean(changes().map(|k| k as f64 + 1.0)).0;
            // A late change leaves more of the old tone's phase in the step, and more of its amplitude across the edge.
            let by_phase = changes().map(|k| {
                let (from, to, gained) = steps[k];
                (gained - (excess[from].value + excess[to].value) / 2.0)
                    / (TAU * ([b, y][from].value - [b, y][to].value))
            });
            let by_amplitude = lateness(correlator, clock, changes().map(|k| (k, steps[k].0)));
            self.edges[0].extend(is_continuous.then(|| (first as f64 + place, clock.at(place) + mean(by_phase).0)));
            self.edges[1].push((first as f64 + place, clock.at(place) + by_amplitude));
        }
    }

    /// The steadier of the two timings, and the standard deviation of its slope.
    fn line(&self) -> Option<(Line, f64)> {
        let usable =
            self.edges.iter().filter(|edges| edges.len() >= FEWEST_PIECES && 2 * edges.len() > self.edges[1].len());
        let lines = usable.map(|edges| {
            let line = Line::fit(edges.iter().map(|&(bit, time)| (bit, time, 1.0)));
            // An error that wanders averages out slowly.
            let left = |&(bit, time): &(f64, f64)| time - line.at(bit);
            let lagged: f64 = edges.windows(2).map(|pair| left(&pair[0]) * left(&pair[1])).sum();
            let likeness = (lagged / (line.scatter * edges.len() as f64).max(LEAST_SQUARES)).clamp(0.0, MOST_LIKENESS);
            let doubt = (1.0 + FEW_POINTS / (edges.len() as f64 - 2.0)) * ((1.0 + likeness) / (1.0 - likeness)).sqrt();
            let sigma = doubt * (line.scatter / line.moment).sqrt();
            (line, sigma)
        });
        lines.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    pub fn clock(&self) -> Option<Clock> {
        self.line()
            .map(|(line, _)| Clock { start: line.at(0.0), period: line.slope })
            .filter(|clock| clock.period > 0.0)
    }

    /// With no usable timing, the value is zero and the uncertainty vast.
    pub fn baud(&self) -> Estimate {
        self.line().map_or(Estimate::new(0.0, UNKNOWN_BAUD), |(line, sigma)| {
            Estimate::new(1.0 / line.slope, (sigma / line.slope).hypot(LEAST_BAUD_SIGMA) / line.slope.abs())
        })
    }
}

/// How each step from a bit to the next departs from what is usual for their two values.
fn departures(slots: &[Slot], bits: &[bool], channel: &Channel, is_continuous: bool) -> Vec<wander::Step> {
    let own = |bit: usize| slots[bit][usize::from(bits[bit])];
    let size = |bit: usize| f64::from(own(bit).norm_sqr().sqrt());
    let usual = [false, true].map(|value| median((0..bits.len()).filter(|&bit| bits[bit] == value).map(size)));
    let is_steady = |bit: usize| STEADY.contains(&(size(bit) / usual[usize::from(bits[bit])]));
    let step = |bit: usize| {
        let advance = channel.advance[usize::from(bits[bit])][usize::from(bits[bit + 1])];
        let gained = || f64::from((own(bit + 1) * own(bit).conj() * advance.conj()).arg());
        let carries_on = is_continuous || bits[bit] == bits[bit + 1];
        wander::Step { gained: carries_on.then(gained), is_steady: is_steady(bit) && is_steady(bit + 1) }
    };
    (0..bits.len() - 1).map(step).collect()
}

/// Seconds by which `changes` of tone come after the clock's. Each is the bit before it, and that bit's value.
pub fn lateness(correlator: &Correlator, clock: Clock, changes: impl Iterator<Item = (usize, usize)> + Clone) -> f64 {
    /// Bits to either side over which the slope is taken.
    const NUDGE: f64 = 0.2;
    let lean = |shift: f64| {
        let across = |(bit, old): (usize, usize)| {
            let sizes = correlator.sizes(clock.at(bit as f64 + 0.5 + shift), clock.period);
            f64::from(sizes[old] - sizes[1 - old])
        };
        changes.clone().map(across).sum::<f64>()
    };
    (2.0 * NUDGE * lean(0.0) / (lean(-NUDGE) - lean(NUDGE)).max(LEAST_SLOPE)).clamp(-0.5, 0.5) * clock.period
}

/// Radians a bit by which each tone is high: the phase gained over many bits, shared out by how many had each value.
fn excess_across_runs(steps: &[(usize, usize, f64)]) -> [Estimate; 2] {
    let row = |run: &[(usize, usize, f64)]| {
        let ones = run.iter().map(|&(from, to, _)| (from + to) as f64 / 2.0).sum::<f64>();
        // A filter shifts the phase of one tone against the other, which shows when a run ends on the other tone.
        let change = run[BASELINE - 1].1 as f64 - run[0].0 as f64;
        ([BASELINE as f64 - ones, ones, change], run.iter().map(|step| step.2).sum())
    };
    let fit = Regression::fit(&steps.windows(BASELINE).map(row).collect::<Vec<_>>());
    // The rows overlap, so they hold less than their number suggests.
    [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]]
        .map(|tone| Estimate::new(fit.predict(&tone), fit.sigma(&tone) * (BASELINE as f64).sqrt()))
}

/// The same from neighbouring bits of one value, which a filter's smear biases a little.
fn excess_within_runs(steps: &[(usize, usize, f64)]) -> [Estimate; 2] {
    [0, 1].map(|tone| {
        let gains: Vec<f64> = steps.iter().filter(|step| (step.0, step.1) == (tone, tone)).map(|step| step.2).collect();
        let (value, sigma) = if gains.len() < FEWEST_STEPS { (0.0, 1.0) } else { mean(gains) };
        Estimate::new(value, sigma).with_slack(SMEAR)
    })
}

#[cfg(test)]
mod tests {
    use super::super::correlator::Modem;
    use super::*;
    use crate::analysis::testing::*;

    #[test]
    fn tones_and_rate_are_those_sent_and_not_the_modems() {
        let (bits, modem) = (bits_of(&Vec::from_iter(20..80u8), 7), Modem { hz: [1785.0, 1615.0], baud: 100.0 });
        let buffer = recording(&noisy(shift_keyed(&bits, [1788.0, 1613.0], 100.02, 0.0), 30.0));
        let mut meter = Meter::default();
        meter.add(&Correlator::new(&buffer, 0.0, 4.3, modem), Clock { start: 0.0, period: 0.01 }, 0, &bits, 36);
        let (tones, baud) = (meter.tones[0], meter.baud());
        assert!((tones.b.value - 1788.0).abs() < 0.2 && (tones.y.value - 1613.0).abs() < 0.2, "{tones:?}");
        assert!((baud.value - 100.02).abs() < 0.002, "{baud:?}");
    }
}
