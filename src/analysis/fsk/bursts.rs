//! The blocks and control signals of mode A: runs of three characters or of one, with quiet around them.

use std::f64::consts::TAU;
use std::ops::Range;

use rustfft::num_complex::Complex32;

use super::correlator::{Clock, Correlator, Modem};
use super::meter::lateness;
use crate::analysis::Estimate;
use crate::analysis::stats::{quantile, wrapped};
use crate::code::arq::{BLOCK, CYCLE_BITS};
use crate::code::sitor::{BITS, Y_BITS};

/// Places in a bit at which a burst may start.
const STEPS: usize = 4;
/// Seconds before and after a stretch that decide what its own bursts are.
const CONTEXT: (f64, f64) = (0.5, 0.8);
/// The quiet is this quantile of the power over this many bits, and a burst has this many times that.
const QUIET: (f64, usize, f32) = (0.05, 4, 7.0);
/// Purity is a burst's power over that of its unevenness and of the tone that should be off. Noise has about 2, and one
/// tone leaks this much into the other.
const LEAST_PURITY: f32 = 3.5;
const LEAKAGE: f32 = 0.02;
/// In nats: the price of a burst, so that a block is not three, and of a character without three Y.
const BURST_COST: f32 = 4.0;
const INVALID_COST: f32 = 4.0;
/// A stray fills this many bits of a pause, this many clear of the bursts, with this many times the quiet's power and this
/// share of the burst's.
const STRAY: (f64, f64, f32, f32) = (5.0, 2.5, 14.0, 0.003);
/// An edge is sought this many bits beyond the characters, in steps of this many. The other tone's leak moves it this far.
const EDGE: (f64, f64, f64) = (6.0, 0.05, 0.04);
/// Noise moves the phase at one change of tone by this many radians for each share of the level that it has.
const PHASE_NOISE: f64 = 1.5;
/// Changes of tone that it takes to time the two halves of a block against each other.
const FEWEST_CHANGES: usize = 4;

/// A transmitter may send this many bits of tone before or after its characters. One is there from this size.
const BESIDE: usize = 3;
const PRESENT: f32 = 0.5;

pub struct Burst {
    pub modem: Modem,
    /// Of its first bit: by the amplitudes at its changes of tone, and by their phases, if the phase carries across them.
    pub starts: [f64; 2],
    /// What noise leaves in those, in seconds.
    pub sigmas: [f64; 2],
    /// How much longer than the modem's its bits are, as a share, both ways; of a block.
    pub stretch: Option<[f64; 2]>,
    /// It touches another burst, so that a character may belong to either.
    pub is_joined: bool,
    /// Something that is no burst sounds in the pause after it.
    pub has_stray: bool,
    /// Between the half-amplitude points.
    pub length: Estimate,
    /// About 1 for the lower tone and -1 for the higher.
    pub soft: Vec<f32>,
    /// The same with [`BESIDE`] more bits at each end, and the bits of tone that come before its first.
    wide: Vec<f32>,
    pub lead: f64,
    pub level: f32,
    pub purity: f32,
    /// For each tone, the radians by which it ran ahead of the modem's from one bit to a like one.
    pub excess: [Vec<f64>; 2],
}

impl Burst {
    /// The bits by which it could lie later, each with its soft bits then.
    pub fn placings(&self) -> impl Iterator<Item = (f64, &[f32])> {
        let all = self.wide.windows(self.soft.len()).enumerate();
        let is_there =
            |(first, soft): &(usize, &[f32])| *first == BESIDE || soft.iter().all(|soft| soft.abs() > PRESENT);
        all.filter(is_there).map(|(first, soft)| (first as f64 - BESIDE as f64, soft))
    }

    pub fn place(&mut self, later: f64) {
        self.soft = self.wide[(BESIDE as f64 + later) as usize..][..self.soft.len()].into();
        self.starts = self.starts.map(|start| start + later / self.modem.baud);
    }

    pub fn end(&self) -> f64 {
        self.starts[0] + self.soft.len() as f64 / self.modem.baud
    }
}

/// Over one character or several.
#[derive(Clone, Copy, Default)]
struct Tally {
    bits: f32,
    on: f32,
    squares: f32,
    /// Characters that are valid with Y as the lower tone, and as the higher.
    valid: [usize; 2],
}

impl Tally {
    fn of(sizes: impl Iterator<Item = [f32; 2]>) -> Self {
        let (mut tally, mut ys) = (Self::default(), 0);
        for [b, y] in sizes {
            (tally.bits, tally.on, tally.squares) =
                (tally.bits + 1.0, tally.on + b.max(y), tally.squares + b * b + y * y);
            ys += usize::from(y > b);
        }
        Self { valid: [Y_BITS, BITS - Y_BITS].map(|due| usize::from(ys == due)), ..tally }
    }

    fn and(self, other: Self) -> Self {
        let valid = [0, 1].map(|sense| self.valid[sense] + other.valid[sense]);
        Self { bits: self.bits + other.bits, on: self.on + other.on, squares: self.squares + other.squares, valid }
    }

    fn level(self) -> f32 {
        self.on / self.bits
    }

    fn purity(self) -> f32 {
        let power = self.level().powi(2);
        power / ((self.squares / self.bits - power).max(0.0) + LEAKAGE * power + f32::MIN_POSITIVE)
    }

    /// In nats, against there being no burst.
    fn score(self, quiet: f32) -> Option<f32> {
        let (characters, valid) = (self.bits as usize / BITS, self.valid[0].max(self.valid[1]));
        (2 * valid > characters && self.level().powi(2) > QUIET.2 * quiet).then(|| {
            self.bits * (self.purity() / LEAST_PURITY).ln() - BURST_COST - INVALID_COST * (characters - valid) as f32
        })
    }
}

/// The bursts that start in `stretch`, or just before it.
pub fn find(correlator: &Correlator, stretch: &Range<f64>) -> Vec<Burst> {
    let period = 1.0 / correlator.modem.baud;
    let (from, step) = (stretch.start - CONTEXT.0, period / STEPS as f64);
    let count = ((stretch.end + CONTEXT.1 - from) / step) as usize;
    let sizes: Vec<[f32; 2]> = (0..count).map(|i| correlator.sizes(from + i as f64 * step, period)).collect();
    let powers: Vec<f32> = sizes.iter().step_by(STEPS).map(|[b, y]| (b * b + y * y) / 2.0).collect();
    let means = || powers.windows(QUIET.1).map(|run| f64::from(run.iter().sum::<f32>()) / QUIET.1 as f64);
    let quiet = quantile(means(), QUIET.0) as f32;
    if means().all(|power| 2.0 * power <= f64::from(QUIET.2 * quiet)) {
        return Vec::new();
    }
    let chosen = likeliest(&sizes, quiet);
    let span = |&(first, tally): &(usize, Tally)| {
        from + first as f64 * step..from + first as f64 * step + f64::from(tally.bits) * period
    };
    let own = chosen
        .iter()
        .enumerate()
        .filter(|(_, own)| (stretch.start - 2.0 * period..stretch.end).contains(&span(own).start));
    let measured = |(index, own): (usize, &(usize, Tally))| {
        let before = index.checked_sub(1).map_or(f64::MIN, |before| span(&chosen[before]).end);
        let room = before..chosen.get(index + 1).map_or(f64::MAX, |next| span(next).start);
        measure(correlator, span(own).start, own.1, quiet, room)
    };
    own.map(measured).collect()
}

/// The bursts that together score most, each with its first step.
fn likeliest(sizes: &[[f32; 2]], quiet: f32) -> Vec<(usize, Tally)> {
    const CHARACTER: usize = BITS * STEPS;
    let characters: Vec<Tally> =
        sizes.windows(CHARACTER).map(|own| Tally::of(own.iter().step_by(STEPS).copied())).collect();
    // From each step on: the most that can be had, and the burst that starts there, if one does.
    let mut best: Vec<(f32, Option<Tally>)> = vec![(0.0, None); sizes.len() + 1];
    for first in (0..characters.len().saturating_sub(BLOCK * CHARACTER)).rev() {
        best[first] = (best[first + 1].0, None);
        for length in [1, BLOCK] {
            let tally = (0..length).map(|i| characters[first + i * CHARACTER]).fold(Tally::default(), Tally::and);
            // Steps are coarse, so bursts that touch may seem to overlap by one.
            let total = tally.score(quiet).map(|score| score + best[first + length * CHARACTER - 1].0);
            if let Some(total) = total.filter(|&total| total > best[first].0) {
                best[first] = (total, Some(tally));
            }
        }
    }
    let (mut chosen, mut at) = (Vec::new(), 0);
    while at < characters.len() {
        chosen.extend(best[at].1.map(|tally| (at, tally)));
        at += best[at].1.map_or(1, |tally| tally.bits as usize * STEPS - 1);
    }
    chosen
}

/// `room` lies between its neighbours.
fn measure(correlator: &Correlator, start: f64, tally: Tally, quiet: f32, room: Range<f64>) -> Burst {
    let (modem, count, level) = (correlator.modem, tally.bits as usize, tally.level());
    let mut clock = Clock { start, period: 1.0 / modem.baud };
    let sizes = |clock: Clock, bit: f64| correlator.sizes(clock.at(bit), clock.period);
    let read = |clock: Clock, beside: usize| {
        let all = (0..count + 2 * beside).map(|bit| sizes(clock, bit as f64 - beside as f64));
        Vec::from_iter(all.map(|[b, y]| (y - b) / level))
    };
    let bits: Vec<usize> = read(clock, 0).iter().map(|&soft| usize::from(soft > 0.0)).collect();
    let changes: Vec<(usize, usize)> =
        (0..count - 1).filter(|&k| bits[k] != bits[k + 1]).map(|k| (k, bits[k])).collect();
    for _ in 0..2 {
        clock.start += lateness(correlator, clock, changes.iter().copied());
    }
    let (slots, mut turns, mut excess) = (correlator.slots(clock, 0..count as i64), Vec::new(), [vec![], vec![]]);
    for (slots, bits) in slots.windows(2).zip(bits.windows(2)) {
        let turn = slots[1][bits[1]] * slots[0][bits[0]].conj();
        let gained = wrapped(f64::from(turn.arg()) - modem.advance(bits[0], bits[1], clock.period));
        excess[bits[0]].extend((bits[0] == bits[1]).then_some(gained));
        turns.push(Complex32::from_polar(turn.norm(), gained as f32));
    }
    let shift = TAU * (modem.hz[0] - modem.hz[1]);
    // Mistuning adds the same phase to a change either way, and lateness the opposite.
    let by_phase = |changes: &[(usize, usize)]| {
        let [down, up] =
            [0, 1].map(|old| changes.iter().filter(|own| own.1 == old).map(|own| turns[own.0]).sum::<Complex32>());
        f64::from((down * up.conj()).arg()) / (2.0 * shift)
    };
    let [(early, first), (late, second)] = <[_; 2]>::from(changes.split_at(changes.len() / 2)).map(|half| {
        let middle = half.iter().map(|change| change.0 as f64).sum::<f64>() / half.len().max(1) as f64;
        (clock.at(middle), [lateness(correlator, clock, half.iter().copied()), by_phase(half)])
    });

    let envelope = |bit: f64| sizes(clock, bit).into_iter().fold(0.0, f32::hypot);
    // From the outermost bit, how many bits further the signal keeps half of that one's amplitude.
    let overhang = |outermost: f64, direction: f64| {
        let beyond = (1..=(EDGE.0 / EDGE.1) as usize).map(|i| i as f64 * EDGE.1);
        let mut free = beyond.take_while(|bits| room.contains(&clock.at(outermost + 0.5 + direction * (bits + 0.5))));
        let edge = free.find(|bits| envelope(outermost + direction * bits) < envelope(outermost) / 2.0);
        edge.map_or(0.0, |bits| bits - EDGE.1 / 2.0 - 0.5)
    };
    let lead = overhang(0.0, -1.0);
    let length = (count as f64 + lead + overhang(count as f64 - 1.0, 1.0)) * clock.period;
    let noise = f64::from((2.0 * quiet).sqrt() / level) * clock.period;
    let pause = (room.end.min(clock.at(CYCLE_BITS as f64)) - clock.at(count as f64)) / clock.period - 2.0 * STRAY.1;
    let powers = Vec::from_iter((0..pause as usize).map(|bit| envelope((count + bit) as f64 + STRAY.1).powi(2)));
    let is_stray = |run: &[f32]| run.iter().all(|&power| power > (STRAY.2 * quiet).max(STRAY.3 * level * level));
    Burst {
        modem,
        starts: [clock.start, clock.start + by_phase(&changes)],
        sigmas: [noise / 2.0, PHASE_NOISE * noise / clock.period / shift.abs()]
            .map(|each| each / (changes.len().max(1) as f64).sqrt()),
        stretch: (count > BITS && changes.len() >= FEWEST_CHANGES)
            .then(|| [0, 1].map(|way| (second[way] - first[way]) / (late - early))),
        is_joined: !room.contains(&clock.at(-0.5)) || !room.contains(&clock.at(count as f64 + 0.5)),
        length: Estimate::new(length, noise).with_slack((EDGE.1 + EDGE.2) * clock.period),
        has_stray: powers.windows(STRAY.0 as usize).any(is_stray),
        soft: read(clock, 0),
        wide: read(clock, BESIDE),
        lead,
        level,
        purity: tally.purity(),
        excess,
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::testing::*;
    use crate::code::sitor;

    #[test]
    fn a_block_and_a_control_signal_are_each_one_burst_of_their_own_length() {
        let modem = Modem { hz: [1785.0, 1615.0], baud: 100.0 };
        for letters in ["SEA", "L"] {
            let bits = bits_of(&sitor::letters(letters), BITS);
            let buffer = recording(&noisy(shift_keyed(&bits, modem.hz, modem.baud, 1.003), 30.0));
            let bursts = find(&Correlator::new(&buffer, 0.0, 2.0, modem), &(0.6..1.2));
            let [burst] = &bursts[..] else { panic!("{} bursts of {letters}", bursts.len()) };
            assert_eq!(Vec::from_iter(burst.soft.iter().map(|&soft| soft > 0.0)), bits);
            assert!(burst.starts.iter().all(|start| (start - 1.003).abs() < 5e-4), "{:?}", burst.starts);
            assert!((burst.length.value - bits.len() as f64 / 100.0).abs() < burst.length.slack, "{:?}", burst.length);
        }
    }
}
