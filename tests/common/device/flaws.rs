//! What is imperfect about a device, legal or not. Zero means that it does not have that flaw.

use std::fmt;

use super::Kind;
use super::dice::from_db;
use crate::common::waves::Random;

/// How many devices have any one flaw; most then have four or five.
const SHARE_FLAWED: f64 = 0.4;
/// A bounce is legal under 6 ms; this keeps 10 % clear of that.
const LONGEST_BOUNCE_S: f64 = 0.0054;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Oscillator {
    /// One oscillator, whose phase carries on from each tone into the next.
    #[default]
    Continuous,
    /// An oscillator for each tone, which runs on while its key is up.
    FreeRunning,
    /// It starts afresh, at any phase, on each key-down.
    Restarted,
}

/// Changes of pitch are shares of the pitch, and changes of level are shares of the amplitude.
#[derive(Clone, Debug, Default)]
pub struct Flaws {
    /// The error at switch-on, which dies away with the time constant `warm_up_s`.
    pub drift: f64,
    pub warm_up_s: f64,
    /// Peak deviation.
    pub flutter: f64,
    pub flutter_hz: f64,
    /// The error at key-down, which dies away with the time constant `chirp_s`.
    pub chirp: f64,
    pub chirp_s: f64,
    /// The change across each element.
    pub glide: f64,
    /// The error reached at the very end, over the last `run_down_s`.
    pub run_down: f64,
    pub run_down_s: f64,
    pub ripple: f64,
    pub ripple_hz: f64,
    /// The loss across each element.
    pub droop: f64,
    /// What leaks while the key is up, and for `idle_s` before and after the signal.
    pub backwave: f64,
    pub idle_s: f64,
    /// The second to the fifth, over the fundamental.
    pub harmonics: [f64; 4],
    pub ramp_s: f64,
    pub bounce_s: f64,
    /// Peak error of each length and gap, as a share of its allowed range.
    pub jitter: f64,
    /// The high tone over the low one.
    pub imbalance_db: f64,
    /// The share of each sweep that is spent returning.
    pub flyback: f64,
    pub oscillator: Oscillator,
}

fn maybe(random: &mut Random, low: f64, high: f64) -> f64 {
    if random.chance(SHARE_FLAWED) { random.between(low, high) } else { 0.0 }
}

/// Second and third harmonics with this RMS sum.
pub fn distorted(total: f64, random: &mut Random) -> [f64; 4] {
    let third_share = random.pick(&[0.0, 0.3, 0.7, 1.0]);
    [total * f64::sqrt(1.0 - third_share), total * f64::sqrt(third_share), 0.0, 0.0]
}

/// The third harmonic is louder than the fundamental.
pub fn buzzer(random: &mut Random) -> [f64; 4] {
    [maybe(random, 0.1, 0.6), random.between(1.1, 2.0), maybe(random, 0.1, 0.3), maybe(random, 0.1, 0.7)]
}

impl Flaws {
    pub fn draw(kind: Kind, random: &mut Random) -> Self {
        // The pitch may wander as far as the limits could allow: the alarm has 1.5 %, the telegraph an octave.
        let wander = match kind {
            Kind::TwoTone | Kind::NavWarning => 0.012,
            Kind::TwelveDash | Kind::Sos => 0.06,
            Kind::Homing => 0.03,
        };
        let mut flaws = Self {
            drift: maybe(random, -wander, wander),
            warm_up_s: random.scale(1.0, 30.0),
            flutter: maybe(random, 0.05 * wander, 0.5 * wander),
            flutter_hz: random.scale(0.3, 10.0),
            chirp: maybe(random, -wander, wander),
            chirp_s: random.between(0.01, 0.06),
            glide: maybe(random, -1.5 * wander, 1.5 * wander),
            ripple: maybe(random, 0.02, 0.25),
            ripple_hz: random.pick(&[50.0, 60.0, 100.0, 120.0]),
            droop: maybe(random, 0.02, 0.25),
            ramp_s: random.scale(0.0005, 0.01),
            jitter: maybe(random, 0.02, 0.25),
            ..Self::default()
        };
        if random.chance(SHARE_FLAWED) {
            flaws.harmonics = match kind {
                Kind::TwoTone | Kind::NavWarning => distorted(random.between(0.02, 0.18), random),
                Kind::TwelveDash | Kind::Sos if random.chance(0.5) => buzzer(random),
                _ => distorted(random.between(0.02, 0.4), random),
            };
        }
        if kind == Kind::Homing {
            flaws.flyback = maybe(random, 0.02, 0.2);
        } else {
            flaws.draw_keying(kind, random);
        }
        flaws
    }

    fn draw_keying(&mut self, kind: Kind, random: &mut Random) {
        self.oscillator = random.pick(&[Oscillator::Continuous, Oscillator::FreeRunning, Oscillator::Restarted]);
        if random.chance(SHARE_FLAWED) {
            // Only an oscillator that runs on can leak.
            self.oscillator = Oscillator::FreeRunning;
            self.backwave = from_db(random.between(-45.0, -22.0));
            self.idle_s = maybe(random, 0.1, 1.5);
        }
        if kind == Kind::TwoTone {
            self.imbalance_db = maybe(random, -1.4, 1.4);
            // Two bounces must fit in the gap of 4 ms.
            self.bounce_s = maybe(random, 0.0008, 0.0018);
        } else {
            self.bounce_s = maybe(random, 0.001, LONGEST_BOUNCE_S);
        }
    }

    /// RMS of the harmonics over the fundamental.
    pub fn distortion(&self) -> f64 {
        self.harmonics.iter().map(|share| share * share).sum::<f64>().sqrt()
    }
}

impl fmt::Display for Flaws {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}, ramp {:.1} ms", self.oscillator, 1e3 * self.ramp_s)?;
        let shares = [
            ("drift", self.drift, format!(" over {:.1} s", self.warm_up_s)),
            ("flutter", self.flutter, format!(" at {:.1} Hz", self.flutter_hz)),
            ("chirp", self.chirp, format!(" over {:.0} ms", 1e3 * self.chirp_s)),
            ("glide", self.glide, String::new()),
            ("run-down", self.run_down, format!(" over {:.1} s", self.run_down_s)),
            ("ripple", self.ripple, format!(" at {} Hz", self.ripple_hz)),
            ("droop", self.droop, String::new()),
            ("backwave", self.backwave, format!(" idling {:.1} s", self.idle_s)),
            ("harmonics", self.distortion(), format!(" {:.2?}", self.harmonics)),
            ("jitter", self.jitter, " of the range".into()),
            ("flyback", self.flyback, String::new()),
        ];
        for (name, share, detail) in shares.iter().filter(|(_, share, _)| *share != 0.0) {
            write!(f, ", {name} {:.2} %{detail}", 100.0 * share)?;
        }
        if self.bounce_s > 0.0 {
            write!(f, ", bounce {:.1} ms", 1e3 * self.bounce_s)?;
        }
        if self.imbalance_db != 0.0 {
            write!(f, ", imbalance {:.2} dB", self.imbalance_db)?;
        }
        Ok(())
    }
}
