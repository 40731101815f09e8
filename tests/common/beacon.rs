//! A 406 MHz beacon, from the figures of C/S T.001. All identities are made up.

use std::f64::consts::TAU;

use rustfft::num_complex::Complex64;
use seatone::Report;

use super::capture::Capture;

pub const CHANNEL: f64 = 406_040_000.0;
pub const NORMAL: &str = "111111111111111000101111";
pub const SELF_TEST: &str = "111111111111111011010000";

/// With its check bits, by long division.
pub fn protected(data: &str, generator: &str) -> String {
    let mut rest: Vec<u8> = format!("{data}{}", "0".repeat(generator.len() - 1)).into();
    for at in 0..data.len() {
        if rest[at] == b'1' {
            rest[at..].iter_mut().zip(generator.bytes()).for_each(|(bit, other)| *bit ^= other & 1);
        }
    }
    data.to_owned() + std::str::from_utf8(&rest[data.len()..]).unwrap()
}

pub fn first_field(flags: &str, rest: &str) -> String {
    protected(&format!("{flags}{:010b}{rest}", 199), "1001101101100111100011")
}

/// Bits 25 on of the test user protocol.
pub fn short(data: u64) -> String {
    first_field("01", &format!("111{data:046b}")) + "010000"
}

/// MMSI 199000042, beacon 3, at 12°14'32" S 100°31'04" W.
pub fn long() -> String {
    let coarse = format!("0010{:020b}0011{}{:09b}{}{:010b}", 42, 1, 49, 1, 402);
    first_field("10", &coarse)
        + &protected(&format!("110111{}{:05b}{:04b}{}{:05b}{:04b}", 0, 0, 7, 1, 1, 1), "1010100111001")
}

pub fn hex(bits: &str) -> String {
    bits.as_bytes()
        .chunks(4)
        .map(|four| format!("{:X}", four.iter().fold(0, |value, bit| 2 * value + (bit & 1))))
        .collect()
}

pub fn flipped(bits: &str, numbers: &[usize]) -> String {
    bits.bytes().zip(1..).map(|(bit, number)| char::from(bit ^ u8::from(numbers.contains(&number)))).collect()
}

#[derive(Clone, Debug)]
pub struct Beacon {
    pub bits: String,
    pub baud: f64,
    pub carrier: f64,
    pub overhang: f64,
    /// Of the power, from 10 to 90 %.
    pub attack: f64,
    pub peaks: [f64; 2],
    /// Up and down. The steps are straight lines.
    pub rises: [f64; 2],
    pub asymmetry: f64,
    pub offset: f64,
    /// Hertz from the carrier, and dB under it.
    pub spur: (f64, f64),
}

impl Beacon {
    pub fn of(bits: String) -> Self {
        let (peaks, rises, spur) = ([1.1; 2], [150e-6; 2], (0.0, 200.0));
        Self {
            bits,
            baud: 400.0,
            carrier: 0.16,
            overhang: 3e-4,
            attack: 1e-3,
            peaks,
            rises,
            asymmetry: 0.0,
            offset: 0.0,
            spur,
        }
    }

    pub fn length(&self) -> f64 {
        self.carrier + self.bits.len() as f64 / self.baud + self.overhang
    }

    fn phase(&self, time: f64) -> f64 {
        let halves = (time - self.carrier) * 2.0 * self.baud;
        let level = |half: f64| match self.bits.as_bytes().get((half / 2.0) as usize).filter(|_| half >= 0.0) {
            Some(&bit) => {
                self.peaks[usize::from((bit == b'1') != (half % 2.0 == 0.0))]
                    * if (bit == b'1') == (half % 2.0 == 0.0) { 1.0 } else { -1.0 }
            }
            None => 0.0,
        };
        let (before, after) = (level(halves.round() - 1.0), level(halves.round()));
        let late = halves - halves.round() + (after - before).signum() * self.asymmetry / 2.0;
        before
            + (after - before)
                * (0.5 + 0.9 * late / (2.0 * self.baud * self.rises[usize::from(after < before)])).clamp(0.0, 1.0)
    }

    /// One burst that starts at each of `starts`, with `drift` hertz a second.
    pub fn sent(&self, rate: f64, starts: &[f64], drift: f64) -> Capture {
        let mut samples = vec![Complex64::ZERO; ((starts[starts.len() - 1] + self.length() + 0.4) * rate) as usize];
        for start in starts {
            let near = ((start - 0.05) * rate) as usize..((start + self.length() + 0.05) * rate) as usize;
            for (sample, index) in samples[near.clone()].iter_mut().zip(near) {
                let time = index as f64 / rate - start;
                let power = (0.9 + 0.8 * time.min(self.length() - time) / self.attack).clamp(0.0, 1.0);
                let spur = 10f64.powf(-self.spur.1 / 20.0) * Complex64::cis(TAU * self.spur.0 * time);
                let carrier = Complex64::cis(TAU * (self.offset + drift * start) * time);
                *sample = 0.3 * power.sqrt() * (Complex64::cis(self.phase(time)) + spur) * carrier;
            }
        }
        Capture { rate, samples, centre: None }.on(CHANNEL, CHANNEL - 1700.0)
    }

    pub fn judged(&self) -> Report {
        self.sent(96e3, &[0.3], 0.0).noisy(60.0).verify("epirb-406")
    }

    /// From a mistuned discriminator whose squelch is open.
    pub fn heard(&self, starts: &[f64], sign: f64) -> Vec<f32> {
        let samples = self.sent(16e3, starts, 0.0).moved(-1400.0).noisy(25.0).samples;
        samples.windows(2).map(|pair| (sign * (pair[1] * pair[0].conj()).arg() / 4.0) as f32).collect()
    }
}

pub fn usual() -> Beacon {
    Beacon::of(NORMAL.to_owned() + &long())
}
