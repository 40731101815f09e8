//! Transmitters as an SDR records them.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use seatone::{Check, Options, Profile, Report, Verdict};

use super::Folder;
use super::fsk::Modem;
use super::waves::*;

/// I and Q, with the signal's own frequency at 0 Hz until it is moved.
#[derive(Clone)]
pub struct Capture {
    pub rate: f64,
    pub samples: Vec<Complex64>,
    pub centre: Option<f64>,
}

impl Capture {
    /// `wave` is given the time, the key from 0 to 1, and the tone's phase. There are two seconds of quiet at each end.
    pub fn keyed(rate: u32, beeps: &[Beep], wave: impl Fn(f64, f64, f64) -> Complex64) -> Self {
        let ramp = |seconds: f64| 0.5 + 0.5 * (TAU / 2.0 * (seconds / 0.005).clamp(-0.5, 0.5)).sin();
        let (rate, mut starts) = (f64::from(rate), vec![2.0]);
        beeps.iter().for_each(|beep| starts.push(starts[starts.len() - 1] + beep.length + beep.gap));
        let mut phase = 0.0;
        let sample = |n: usize| {
            let time = n as f64 / rate;
            let at = starts.partition_point(|&start| start <= time).clamp(1, beeps.len()) - 1;
            let key = |at: usize| ramp(time - starts[at]) - ramp(time - starts[at] - beeps[at].length);
            let key = (at.saturating_sub(1)..(at + 2).min(beeps.len())).map(key).sum();
            let is_early = at + 1 < beeps.len() && beeps[at].gap > 0.01 && time > starts[at + 1] - 0.005;
            phase += TAU * beeps[at + usize::from(is_early)].hz / rate;
            0.3 * wave(time, key, phase)
        };
        Self { rate, samples: (0..((starts[beeps.len()] + 2.0) * rate) as usize).map(sample).collect(), centre: None }
    }

    /// Frequency-shift keying in continuous phase, about the middle of its tones.
    pub fn shifted(rate: f64, bits: &str, (baud, y, b): Modem) -> Self {
        let (bits, mut phase) = (bits.as_bytes(), 0.0);
        let sample = |n: usize| {
            let place = (n as f64 / rate - 1.0) * baud;
            let Some(&bit) = bits.get(place as usize).filter(|_| place >= 0.0) else { return Complex64::ZERO };
            // A change of tone that falls within the sample counts in part.
            let share = ((place.floor() + 1.0 - place) * rate / baud).min(1.0);
            let hz = |bit: u8| if bit == b'Y' { y - b } else { b - y } / 2.0;
            let z = 0.3 * Complex64::cis(phase);
            phase += TAU / rate * (share * hz(bit) + (1.0 - share) * hz(*bits.get(place as usize + 1).unwrap_or(&bit)));
            z
        };
        Self {
            rate,
            samples: (0..((bits.len() as f64 / baud + 2.0) * rate) as usize).map(sample).collect(),
            centre: None,
        }
    }

    pub fn changed(mut self, change: impl Fn(f64, Complex64) -> Complex64) -> Self {
        self.samples.iter_mut().enumerate().for_each(|(n, z)| *z = change(n as f64 / self.rate, *z));
        self
    }

    pub fn moved(self, hz: f64) -> Self {
        self.changed(|time, z| z * Complex64::cis(TAU * hz * time + 1.0))
    }

    /// The signal is on `radio`, and the SDR is tuned to `centre`.
    pub fn on(self, radio: f64, centre: f64) -> Self {
        Self { centre: Some(centre), ..self.moved(radio - centre) }
    }

    /// With another station that starts `later` seconds on.
    pub fn with(mut self, other: &Self, later: f64, gain: f64) -> Self {
        let first = (later * self.rate) as usize;
        self.samples.resize(self.samples.len().max(first + other.samples.len()), Complex64::ZERO);
        self.samples[first..].iter_mut().zip(&other.samples).for_each(|(sum, z)| *sum += gain * z);
        self
    }

    /// Against a carrier of 0.3, in 3 kHz.
    pub fn noisy(mut self, snr: f64) -> Self {
        let (sigma, mut random) = (0.3 * (self.rate / 6000.0).sqrt() / 10f64.powf(snr / 20.0), Random::new(7));
        self.samples.iter_mut().for_each(|z| *z += sigma * Complex64::new(random.normal(), random.normal()));
        self
    }

    pub fn parts(&self) -> impl Iterator<Item = f64> {
        self.samples.iter().flat_map(|z| [z.re, z.im])
    }

    pub fn cs16(&self) -> Vec<u8> {
        self.parts().flat_map(|part| ((part * 32767.0).round() as i16).to_le_bytes()).collect()
    }

    pub fn meta(&self, datatype: &str) -> serde_json::Value {
        serde_json::json!({
            "global": {"core:datatype": datatype, "core:sample_rate": self.rate},
            "captures": [{"core:sample_start": 0, "core:frequency": self.centre}],
        })
    }

    /// As `a.sigmf-meta` and its data.
    pub fn save(&self) -> Folder {
        let folder = Folder::new();
        folder.write("a.sigmf-data", self.parts().flat_map(|part| (part as f32).to_le_bytes()).collect::<Vec<u8>>());
        folder.write("a.sigmf-meta", self.meta("cf32_le").to_string());
        folder
    }

    pub fn verify_with(&self, options: &Options) -> Report {
        seatone::verify_file(self.save().path("a.sigmf-meta"), options).unwrap()
    }

    pub fn verify(&self, profile: &str) -> Report {
        self.verify_with(&named(profile))
    }
}

pub fn named(profile: &str) -> Options {
    Options::default().with_profile(&Profile::load(profile).unwrap())
}

#[track_caller]
pub fn check<'a>(report: &'a Report, id: &str) -> &'a Check {
    report.results[0].check(id).unwrap_or_else(|| panic!("no {id} in {report}"))
}

#[track_caller]
pub fn assert_measures(report: &Report, id: &str, [least, most]: [f64; 2], within: f64) {
    let measured = check(report, id).measured.unwrap();
    assert!((measured.min - least).abs() < within && (measured.max - most).abs() < within, "{id} in {report}");
}

/// The report is of one transmission, which passes unless the check fails.
#[track_caller]
pub fn assert_judged(report: &Report, id: &str, passes: bool) {
    let due = if passes { Verdict::Pass } else { Verdict::Fail };
    assert_eq!((report.results.len(), report.verdict, check(report, id).verdict), (1, due, due), "{report}");
}
