//! Signals near each limit, in rising noise: no verdict may be wrong, and the stated uncertainty must be honest.
//!
//! `make accuracy` runs this with SEATONE_TRIALS=12000, and prints the table that the docs give.

use seatone::Verdict;

use crate::common::verify;
use crate::common::waves::*;

const RATE: u32 = 8000;
const SNRS: [f64; 6] = [25.0, 20.0, 15.0, 10.0, 6.0, 3.0];
/// The true value lies from this to that share of the allowed range away from a limit, on either side of it.
const NEAR: (f64, f64) = (0.02, 0.25);

/// A limit, and how to make a signal in which one element has a given value and the others the usual one.
struct Target {
    profile: &'static str,
    id: &'static str,
    limits: [f64; 2],
    usual: Option<f64>,
    make: fn(f64, &mut Random, &Shape) -> Vec<f32>,
}

fn one(beeps: Vec<Beep>, step: usize, random: &mut Random, change: impl Fn(&mut Beep)) -> Vec<Beep> {
    let at = random.below(beeps.len() / step - 1) * step;
    with(beeps, at, change)
}

#[rustfmt::skip]
const TARGETS: [Target; 16] = [
    Target { profile: "two-tone", id: "high-frequency", limits: [2167.0, 2233.0], usual: Some(2200.0), make: |v, r, s| s.play(&one(alarm(122), 2, r, |b| b.hz = v)) },
    Target { profile: "two-tone", id: "low-frequency", limits: [1280.5, 1319.5], usual: Some(1300.0), make: |v, r, s| s.play(&one(alarm(123)[1..].to_vec(), 2, r, |b| b.hz = v)) },
    Target { profile: "two-tone", id: "tone-duration", limits: [0.24, 0.26], usual: Some(0.25), make: |v, r, s| s.play(&one(alarm(122), 1, r, |b| b.length = v)) },
    Target { profile: "two-tone", id: "tone-gap", limits: [0.0, 0.004], usual: Some(0.0), make: |v, r, s| s.play(&one(alarm(122), 1, r, |b| b.gap = v)) },
    Target { profile: "two-tone", id: "amplitude-ratio", limits: [0.0, 1.6], usual: Some(0.0), make: |v, r, s| s.play(&one(alarm(122), 1, r, |b| b.db = v)) },
    Target { profile: "nav-warning", id: "tone-frequency", limits: [2165.0, 2235.0], usual: Some(2200.0), make: |v, r, s| s.play(&one(beeps(30, 2200.0, 0.25, 0.25), 1, r, |b| b.hz = v)) },
    Target { profile: "nav-warning", id: "on-duration", limits: [0.2, 0.3], usual: Some(0.25), make: |v, r, s| s.play(&one(beeps(30, 2200.0, 0.25, 0.25), 1, r, |b| b.length = v)) },
    Target { profile: "nav-warning", id: "off-duration", limits: [0.2, 0.3], usual: Some(0.25), make: |v, r, s| s.play(&one(beeps(30, 2200.0, 0.25, 0.25), 1, r, |b| b.gap = v)) },
    Target { profile: "twelve-dash", id: "dash-duration", limits: [3.8, 4.2], usual: Some(4.0), make: |v, r, s| s.play(&one(dashes(12), 1, r, |b| b.length = v)) },
    Target { profile: "twelve-dash", id: "space-duration", limits: [0.8, 1.2], usual: Some(1.0), make: |v, r, s| s.play(&one(dashes(12), 1, r, |b| b.gap = v)) },
    Target { profile: "twelve-dash", id: "tone-frequency", limits: [450.0, 1250.0], usual: None, make: |v, _, s| s.play(&beeps(12, v, 4.0, 1.0)) },
    Target { profile: "sos", id: "speed", limits: [8.0, 16.0], usual: None, make: |v, _, s| s.play(&sos(v)) },
    Target { profile: "sos", id: "dash-ratio", limits: [2.7, 3.3], usual: Some(3.0), make: |v, _, s| s.play(&with(sos(12.0), 13, |b| b.length = v * 0.1)) },
    Target { profile: "sos", id: "space-ratio", limits: [0.9, 1.1], usual: Some(1.0), make: |v, _, s| s.play(&with(sos(12.0), 10, |b| b.gap = v * 0.1)) },
    Target { profile: "homing", id: "sweep-rate", limits: [2.0, 4.0], usual: None, make: |v, _, s| sweeps(s.rate, 1500.0, 500.0, v, 15) },
    Target { profile: "homing", id: "sweep-limits", limits: [0.0, 1600.0], usual: Some(450.0), make: |v, _, s| sweeps(s.rate, v, 450.0, 3.0, 15) },
];

#[derive(Clone, Copy, Default)]
struct Tally {
    trials: usize,
    decided: usize,
    covered: usize,
    wrong: usize,
}

fn trial(seed: usize, tally: &mut Tally) {
    let (target, snr) = (&TARGETS[seed / SNRS.len() % TARGETS.len()], SNRS[seed % SNRS.len()]);
    let mut random = Random::new(seed as u64);
    let (is_upper, is_inside) = (target.limits[0] == 0.0 || random.below(2) == 1, random.below(2) == 1);
    let distance = (target.limits[1] - target.limits[0]) * random.between(NEAR.0.ln(), NEAR.1.ln()).exp();
    let value = target.limits[usize::from(is_upper)] + if is_upper == is_inside { -distance } else { distance };
    let shape = Shape { ramp: [0.0, 0.001, 0.002, 0.005][random.below(4)], seed: seed as u64, ..Shape::audio(RATE) };
    let report =
        verify(&noisy((target.make)(value, &mut random, &shape), RATE, snr, seed as u64), RATE, target.profile);

    let check = report.results[0].check(target.id);
    let (least, most) = (target.usual.unwrap_or(value).min(value), target.usual.unwrap_or(value).max(value));
    let covers = |check: &seatone::Check| {
        check.measured.is_some_and(|found| (found.min - least).abs().max((found.max - most).abs()) <= check.uncertainty)
    };
    let is_wrong = check.is_none() || report.verdict == if is_inside { Verdict::Fail } else { Verdict::Pass };
    if is_wrong {
        println!("trial {seed}: {} = {value} at {snr} dB\n{report}", target.id);
    }
    tally.trials += 1;
    tally.decided += usize::from(report.verdict != Verdict::Inconclusive);
    tally.covered += usize::from(check.is_some_and(covers));
    tally.wrong += usize::from(is_wrong);
}

#[test]
fn a_flyback_that_noise_misplaces_fails_no_good_sweep() {
    let mut tally = Tally::default();
    trial(10_841, &mut tally);
    assert_eq!(tally.wrong, 0);
}

#[test]
fn no_wrong_verdict_and_honest_intervals() {
    let trials: usize = std::env::var("SEATONE_TRIALS").map_or(384, |trials| trials.parse().unwrap());
    let row = |row: usize| {
        let mut tally = Tally::default();
        (row..trials).step_by(SNRS.len()).for_each(|seed| trial(seed, &mut tally));
        tally
    };
    let tallies: [Tally; 6] = std::thread::scope(|scope| {
        std::array::from_fn(|i| scope.spawn(move || row(i))).map(|thread| thread.join().unwrap())
    });
    println!("| SNR | trials | decided | inconclusive | wrong | true value in the interval |");
    for (snr, Tally { trials, decided, covered, wrong }) in SNRS.iter().zip(tallies) {
        let share = |count: usize| 100.0 * count as f64 / trials as f64;
        println!(
            "| {snr} dB | {trials} | {:.1} % | {:.1} % | {wrong} | {:.1} % |",
            share(decided),
            share(trials - decided),
            share(covered)
        );
    }
    assert_eq!(tallies.iter().map(|tally| tally.wrong).sum::<usize>(), 0);
    assert!(100 * tallies.iter().map(|tally| tally.covered).sum::<usize>() >= 99 * trials);
}
