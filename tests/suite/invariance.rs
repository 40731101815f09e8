//! A transmission's verdict depends on the transmission alone, and not on how or where it was recorded.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use seatone::Verdict;

use crate::common::device::dice::from_db;
use crate::common::device::synth::with_noise;
use crate::common::device::{Device, Kind};
use crate::common::{Folder, SEATONE, verify};

const SNR_DB: f64 = 40.0;
/// A result is the device's if it comes this near; neighbours are at least 4 s away.
const NEAR_S: f64 = 1.0;

/// A device, and whether its profile is named.
#[derive(Clone, Copy, Debug)]
struct Case {
    seed: u64,
    is_faulty: bool,
    is_named: bool,
}

fn cases() -> impl Strategy<Value = Case> {
    (0..1_000_000u64, any::<bool>(), any::<bool>()).prop_map(|(seed, is_faulty, is_named)| Case {
        seed,
        is_faulty,
        is_named,
    })
}

impl Case {
    fn device(self) -> Device {
        Device::draw(self.seed, self.is_faulty)
    }

    /// The worst verdict on the device, whose recording begins `delay` samples into `samples`. Nothing found fails.
    fn verdict(self, device: &Device, samples: &[f32], rate: u32, delay: usize) -> Verdict {
        let report = verify(samples, rate, if self.is_named { device.kind.profile() } else { "" });
        let [start, end] = device.signal().map(|time| time + delay as f64 / f64::from(rate));
        let own = report.results.iter().filter(|result| result.start < end + NEAR_S && result.end > start - NEAR_S);
        own.map(|result| result.verdict).max().unwrap_or(Verdict::Fail)
    }

    /// Requires the same verdict after `change`, which may put samples in front.
    fn survives(self, change: impl Fn(&[f32], u32) -> Vec<f32>) -> Result<(), TestCaseError> {
        let device = self.device();
        let (rate, samples) = (device.rate(), device.record(device.rate(), SNR_DB));
        let changed = change(&samples, rate);
        let after = self.verdict(&device, &changed, rate, changed.len() - samples.len());
        prop_assert_eq!(self.verdict(&device, &samples, rate, 0), after, "{}", device);
        Ok(())
    }
}

/// Telegraph signals within two minutes of each other are joined by design, so a file gets only one.
fn neighbour(seed: u64, others: &[&Device]) -> Device {
    let has_telegraph = others.iter().any(|other| other.kind.is_telegraph());
    let kinds: Vec<Kind> = Kind::ALL.into_iter().filter(|kind| !(has_telegraph && kind.is_telegraph())).collect();
    Device::draw_kind(kinds[(seed / 2) as usize % kinds.len()], seed, seed % 2 == 1)
}

fn mix(into: &mut [f32], samples: &[f32]) {
    into.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sample);
}

/// A smaller seed is no simpler a device, so there is nothing to shrink.
fn config() -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(80);
    ProptestConfig { cases: 12, rng_seed, max_shrink_iters: 0, failure_persistence: None, ..ProptestConfig::default() }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn gain_changes_no_verdict(case in cases(), db in -50.0..5.0) {
        let gain = from_db(db) as f32;
        case.survives(|samples, _| samples.iter().map(|sample| gain * sample).collect())?;
    }

    #[test]
    fn polarity_changes_no_verdict(case in cases()) {
        case.survives(|samples, _| samples.iter().map(|sample| -sample).collect())?;
    }

    #[test]
    fn place_in_the_file_changes_no_verdict(case in cases(), delay in 1..200_000usize) {
        case.survives(|samples, rate| [&with_noise(vec![0.0; delay], rate, SNR_DB, case.seed + 1), samples].concat())?;
    }

    #[test]
    fn sample_rate_changes_no_verdict(case in cases()) {
        let device = case.device();
        let rates = [8000, 11_025, 22_050, 48_000].into_iter().filter(|&rate| device.fits(rate));
        let verdict_at = |rate: u32| (rate, case.verdict(&device, &device.record(rate, SNR_DB), rate, 0));
        let verdicts: Vec<(u32, Verdict)> = rates.map(verdict_at).collect();
        prop_assert!(verdicts.iter().all(|(_, verdict)| *verdict == verdicts[0].1), "{:?}: {}", verdicts, device);
    }

    #[test]
    fn neighbours_change_no_verdict(
        case in cases(),
        seeds in [0..1_000_000u64, 0..1_000_000u64],
        gaps_s in [4.0..8.0, 4.0..8.0],
    ) {
        let device = case.device();
        let before = neighbour(seeds[0], &[&device]);
        let after = neighbour(seeds[1], &[&device, &before]);
        let rate = device.rate().max(before.rate()).max(after.rate());
        let samples_in = |seconds: f64| (seconds * f64::from(rate)).ceil() as usize;
        let delay = samples_in(before.sounding()[1] + gaps_s[0] - device.sounding()[0]);
        let later = delay + samples_in(device.sounding()[1] + gaps_s[1] - after.sounding()[0]);

        // Both files have the same noise, so that only the neighbours differ.
        let mut samples = with_noise(vec![0.0; later + samples_in(after.duration())], rate, SNR_DB, case.seed);
        mix(&mut samples[delay..], &device.play(rate));
        let alone = case.verdict(&device, &samples, rate, delay);
        mix(&mut samples, &before.play(rate));
        mix(&mut samples[later..], &after.play(rate));
        let among = case.verdict(&device, &samples, rate, delay);
        prop_assert_eq!(alone, among, "{}\nafter {}\nbefore {}", device, before, after);
    }
}

#[test]
fn the_number_of_cores_changes_nothing() {
    let folder = Folder::new();
    let signals = ["twelve-dash", "dsc-hf", "two-tone --high 2150 --allow-noncompliant", "navtex", "sos", "epirb-406"];
    for (number, signal) in signals.into_iter().enumerate() {
        folder
            .seatone(&format!("render {signal} --snr 20 --rate 16k --pad 4 --no-verify -o each/{number}.wav"))
            .exits(0);
    }
    folder.tool("sox", "each/0.wav each/1.wav each/2.wav each/3.wav each/4.wav each/5.wav log.wav");
    for command in ["verify --json log.wav", "verify --json each", "decode --json each log.wav"] {
        let on_all = folder.seatone(command).out;
        assert!(on_all.contains("navtex"), "{on_all}");
        let on_one = folder.command("taskset", &format!("--cpu-list {} {SEATONE} {command}", first_core())).output();
        assert_eq!(String::from_utf8(on_one.expect("taskset is in util-linux").stdout).unwrap(), on_all);
    }
}

/// Of those that this process may use.
fn first_core() -> String {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let list = status.split_once("Cpus_allowed_list:").unwrap().1.trim_start();
    list.chars().take_while(char::is_ascii_digit).collect()
}
