//! Imperfect devices, legal and faulty, in rising noise: no verdict may be wrong, and in a good recording nearly
//! every one must be decided.
//!
//! SEATONE_DEVICES sets the number of trials and SEATONE_SEED the first seed, so a count of 1 repeats one trial.
//! SEATONE_KEEP names a folder for the recording of each trial that is printed. `make accuracy` runs 20,000.

use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

use seatone::{Report, Verdict};

use crate::common::device::Device;
use crate::common::verify;

const SNRS_DB: [f64; 6] = [50.0, 35.0, 25.0, 15.0, 10.0, 6.0];
/// From here up, noise is no excuse for an undecided verdict.
const GOOD_SNR_DB: f64 = 35.0;
const LEAST_LEGAL_PASSING_PERCENT: f64 = 99.0;
const LEAST_FAULTY_FAILING_PERCENT: f64 = 95.0;
/// Fewer trials leave under 250 legal devices in a row, too few to show 99 %.
const TRIALS_FOR_RATES: u64 = 3000;

struct Trial {
    snr_db: f64,
    is_faulty: bool,
    verdict: Verdict,
}

impl Trial {
    /// Any 24 seeds in a row try each SNR with a legal and a faulty device, named and unasked.
    fn run(seed: u64) -> Self {
        let (round, row) = (seed / SNRS_DB.len() as u64, seed % SNRS_DB.len() as u64);
        let (snr_db, is_faulty, is_named) = (SNRS_DB[row as usize], round % 2 == 1, round / 2 % 2 == 1);
        let device = Device::draw(seed, is_faulty);
        let samples = device.record(device.rate(), snr_db);
        let report = verify(&samples, device.rate(), if is_named { device.kind.profile() } else { "" });

        let trial = Self { snr_db, is_faulty, verdict: report.verdict };
        let heading = format!("seed {seed}, {snr_db} dB, {}: {device}", if is_named { "named" } else { "unasked" });
        if trial.is_wrong() {
            println!("WRONG {heading}\n{report}");
        } else if trial.is_undecided() && snr_db >= GOOD_SNR_DB {
            println!("UNDECIDED {heading} -> {}", first_reason(&report));
        } else {
            return trial;
        }
        if let Some(folder) = std::env::var_os("SEATONE_KEEP") {
            keep(Path::new(&folder), seed, device.rate(), &samples);
        }
        trial
    }

    fn is_wrong(&self) -> bool {
        self.verdict == if self.is_faulty { Verdict::Pass } else { Verdict::Fail }
    }

    fn is_undecided(&self) -> bool {
        self.verdict == Verdict::Inconclusive
    }
}

fn first_reason(report: &Report) -> String {
    let mut checks = report.results.iter().flat_map(|result| &result.checks);
    let undecided = checks.find(|check| check.verdict == Verdict::Inconclusive);
    undecided.map_or("no reason".into(), |check| format!("{}: {}", check.id, check.reason.as_deref().unwrap_or("")))
}

/// As floats, so that the file gives the very same report.
fn keep(folder: &Path, seed: u64, sample_rate: u32, samples: &[f32]) {
    let spec =
        hound::WavSpec { channels: 1, sample_rate, bits_per_sample: 32, sample_format: hound::SampleFormat::Float };
    std::fs::create_dir_all(folder).unwrap();
    let mut writer = hound::WavWriter::create(folder.join(format!("{seed}.wav")), spec).unwrap();
    samples.iter().for_each(|&sample| writer.write_sample(sample).unwrap());
    writer.finalize().unwrap();
}

fn setting(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |value| value.parse().expect(name))
}

fn run_on_every_core(first_seed: u64, count: u64) -> Vec<Trial> {
    let next_seed = AtomicU64::new(first_seed);
    let work = || {
        let seeds = std::iter::repeat_with(|| next_seed.fetch_add(1, Ordering::Relaxed));
        seeds.take_while(|&seed| seed < first_seed + count).map(Trial::run).collect::<Vec<_>>()
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..cores).map(|_| scope.spawn(work)).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    })
}

/// The trials at one SNR. Shares are in percent.
struct Row {
    trials: usize,
    legal_passing: f64,
    faulty_failing: f64,
    undecided: f64,
    wrong: usize,
}

impl Row {
    fn at(snr_db: f64, all: &[Trial]) -> Self {
        let count = |test: fn(&Trial) -> bool| all.iter().filter(|trial| trial.snr_db == snr_db && test(trial)).count();
        let percent = |part: usize, whole: usize| 100.0 * part as f64 / whole.max(1) as f64;
        let (legal, faulty) = (count(|trial| !trial.is_faulty), count(|trial| trial.is_faulty));
        Self {
            trials: legal + faulty,
            legal_passing: percent(count(|trial| !trial.is_faulty && trial.verdict == Verdict::Pass), legal),
            faulty_failing: percent(count(|trial| trial.is_faulty && trial.verdict == Verdict::Fail), faulty),
            undecided: percent(count(Trial::is_undecided), legal + faulty),
            wrong: count(Trial::is_wrong),
        }
    }
}

#[test]
fn no_wrong_verdict_on_imperfect_devices() {
    let count = setting("SEATONE_DEVICES", 360);
    let all = run_on_every_core(setting("SEATONE_SEED", 0), count);

    println!("| SNR | trials | legal that pass | faulty that fail | inconclusive | wrong |");
    println!("|---|---|---|---|---|---|");
    for snr_db in SNRS_DB {
        let Row { trials, legal_passing, faulty_failing, undecided, wrong } = Row::at(snr_db, &all);
        println!(
            "| {snr_db} dB | {trials} | {legal_passing:.1} % | {faulty_failing:.1} % | {undecided:.1} % | {wrong} |"
        );
    }
    assert_eq!(all.iter().filter(|trial| trial.is_wrong()).count(), 0, "wrong verdicts");
    if count >= TRIALS_FOR_RATES {
        let good = Row::at(GOOD_SNR_DB, &all);
        assert!(good.legal_passing >= LEAST_LEGAL_PASSING_PERCENT, "too few legal devices pass");
        assert!(good.faulty_failing >= LEAST_FAULTY_FAILING_PERCENT, "too few faulty devices fail");
    }
}

#[test]
fn the_hardest_devices_get_no_wrong_verdict() {
    let loud_harmonic = [3554, 4961, 5226, 5309, 12_585, 14_021, 19_731, 2_001_472, 3_003_452];
    let short_dropout = [8432, 9718, 13_535, 21_623, 24_791];
    let weak_chirped_edge = [12_713, 24_425, 26_177, 27_281];
    let odd_sweeps = [251, 2003, 1_002_116, 2_002_585];
    let backwave_with_droop = [1_002_857];
    let (lost_in_noise, unseen_ripple) = ([3_011_783, 3_018_983], [3_012_197]);
    let seeds = [
        &loud_harmonic[..],
        &lost_in_noise,
        &unseen_ripple,
        &short_dropout,
        &weak_chirped_edge,
        &odd_sweeps,
        &backwave_with_droop,
    ];
    assert_eq!(Vec::from_iter(seeds.concat().into_iter().filter(|&seed| Trial::run(seed).is_wrong())), [0u64; 0]);
}
