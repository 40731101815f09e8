//! One closing of the key: its pitch and level at any time. Both the samples and the truth come from these.

use std::f64::consts::{PI, TAU};

use super::flaws::Flaws;

/// The quickest change of level. A true step would alias.
pub const SNAP_S: f64 = 0.00025;
/// A bouncing contact holds for this share of the bounce, and is open for the rest.
const FIRST_TOUCH: f64 = 0.4;

#[derive(Clone, Copy, Debug, Default)]
pub struct Edge {
    pub ramp_s: f64,
    pub bounce_s: f64,
}

/// Times are in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Element {
    pub length: f64,
    /// The silence after it.
    pub gap: f64,
    pub hz: f64,
    /// The lower tone of the two-tone alarm.
    pub is_low: bool,
    pub gain: f64,
    /// How far a sweep travels from `hz`; negative downward.
    pub sweep_hz: f64,
    /// These three are the device's flaws, unless a fault has changed them here.
    pub flyback: f64,
    pub flutter: f64,
    pub chirp: f64,
    /// These three follow from the elements around it.
    pub start: f64,
    pub rise: Edge,
    pub fall: Edge,
}

/// A raised cosine that passes one half at a depth of zero.
fn ramp(depth_s: f64, ramp_s: f64) -> f64 {
    match depth_s / ramp_s {
        ..=-0.5 => 0.0,
        0.5.. => 1.0,
        depth => 0.5 + 0.5 * (PI * depth).sin(),
    }
}

impl Edge {
    /// How far into the element the gate is still moving.
    pub fn reach_s(&self) -> f64 {
        f64::max(self.ramp_s / 2.0, self.bounce_s + SNAP_S)
    }

    fn gate(&self, depth_s: f64) -> f64 {
        let open = ramp(depth_s - FIRST_TOUCH * self.bounce_s, SNAP_S) - ramp(depth_s - self.bounce_s, SNAP_S);
        ramp(depth_s, self.ramp_s) * (1.0 - open)
    }
}

impl Element {
    pub fn new(hz: f64, length: f64, gap: f64, flaws: &Flaws) -> Self {
        let Flaws { flyback, flutter, chirp, .. } = *flaws;
        Self { hz, length, gap, gain: 1.0, flyback, flutter, chirp, ..Self::default() }
    }

    pub fn end(&self) -> f64 {
        self.start + self.length
    }

    fn progress(&self, time: f64) -> f64 {
        ((time - self.start) / self.length).clamp(0.0, 1.0)
    }

    /// In hertz. `signal` is the start and end of the whole transmission.
    pub fn pitch(&self, time: f64, flaws: &Flaws, signal: [f64; 2]) -> f64 {
        let progress = self.progress(time);
        let outward = 1.0 - self.flyback;
        let swept = if progress <= outward { progress / outward } else { (1.0 - progress) / self.flyback };
        let mut error = flaws.glide * (progress - 0.5);
        if flaws.drift != 0.0 {
            error += flaws.drift * f64::exp(-(time - signal[0]).max(0.0) / flaws.warm_up_s);
        }
        if self.flutter != 0.0 {
            error += self.flutter * (TAU * flaws.flutter_hz * time).sin();
        }
        if self.chirp != 0.0 {
            error += self.chirp * f64::exp(-(time - self.start).max(0.0) / flaws.chirp_s);
        }
        if flaws.run_down != 0.0 {
            error += flaws.run_down * (1.0 - (signal[1] - time) / flaws.run_down_s).clamp(0.0, 1.0);
        }
        (self.hz + self.sweep_hz * swept) * (1.0 + error)
    }

    /// The amplitude without ripple. Droop leaves its mean at `gain`.
    pub fn keyed_level(&self, time: f64, flaws: &Flaws) -> f64 {
        let (since, until) = (time - self.start, self.end() - time);
        let is_settled = since > self.rise.reach_s() && until > self.fall.reach_s();
        let gate = if is_settled { 1.0 } else { self.rise.gate(since) * self.fall.gate(until) };
        let sag = (1.0 - flaws.droop * self.progress(time)) / (1.0 - flaws.droop / 2.0);
        flaws.backwave + gate * (self.gain * sag - flaws.backwave)
    }

    pub fn level(&self, time: f64, flaws: &Flaws) -> f64 {
        self.keyed_level(time, flaws) * (1.0 + flaws.ripple * (TAU * flaws.ripple_hz * time).sin())
    }
}
