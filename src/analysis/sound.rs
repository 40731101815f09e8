//! What analysis finds. Times are seconds from the start of the recording; amplitudes are of full scale.

use rustfft::num_complex::Complex32;

/// A measured value and how far off it may be.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Estimate {
    pub value: f64,
    /// Standard deviation of the random error.
    pub sigma: f64,
    /// A bound on the error that does not average out.
    pub slack: f64,
}

impl Estimate {
    pub fn new(value: f64, sigma: f64) -> Self {
        Self { value, sigma, slack: 0.0 }
    }

    pub fn exact(value: f64) -> Self {
        Self::new(value, 0.0)
    }

    pub fn with_slack(self, slack: f64) -> Self {
        Self { slack: self.slack + slack, ..self }
    }

    pub fn minus(self, other: Self) -> Self {
        Self { value: self.value - other.value, sigma: self.sigma.hypot(other.sigma), slack: self.slack + other.slack }
    }

    pub fn times(self, factor: f64) -> Self {
        Self { value: self.value * factor, sigma: self.sigma * factor.abs(), slack: self.slack * factor.abs() }
    }

    pub fn over(self, divisor: Self) -> Self {
        let value = self.value / divisor.value;
        Self { value, ..self.minus(divisor.times(value)).times(1.0 / divisor.value) }
    }

    pub fn abs(self) -> Self {
        Self { value: self.value.abs(), ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    /// A key opened or closed here.
    Keyed,
    /// The tone only sank away or grew, as in a fade, so the true edge may be elsewhere.
    Faded,
    /// At the start or end of the recording.
    Cut,
    /// Outside the stretch being analysed. Never leaves the analysis.
    Open,
}

/// A half-amplitude point.
#[derive(Clone, Copy, Debug)]
pub struct Edge {
    pub at: Estimate,
    pub boundary: Boundary,
}

/// What is left of a tone just after it ends, relative to the tone.
#[derive(Clone, Copy, Debug, Default)]
pub struct Echo {
    /// In the first three milliseconds, and in those after.
    pub near: Complex32,
    pub far: Complex32,
    /// The tone's amplitude just before the edge.
    pub before: f32,
}

/// One tone or video pulse.
#[derive(Clone, Copy, Debug)]
pub struct Sound {
    pub start: Edge,
    pub end: Edge,
    /// Zero for a pulse. Its slack is how far the tone wanders.
    pub hz: Estimate,
    pub level: f32,
    /// Of the level, relative to it.
    pub level_sigma: f32,
    /// Change of level a second, relative to it.
    pub slope: f32,
    pub slope_sigma: f32,
    /// Power over the noise in 3 kHz where the element is weakest, in dB.
    pub snr: f32,
    /// The longest time for which static hid the tone or its surroundings.
    pub masked: f32,
    /// Holds its pitch and level as an oscillator does, and as speech does not.
    pub is_steady: bool,
    /// Sounds amid other passing tones that are not its harmonics, as one partial of a voice does.
    pub is_voiced: bool,
    /// When, near its end, it has the same phase as the tone that follows.
    pub meeting: Option<Estimate>,
    pub echo: Option<Echo>,
    /// What sounds on its frequency just before it starts, relative to it: the echo of an earlier element.
    pub lead_in: f32,
    /// Relative to the tone; zero where it is out of the band or was not measured.
    pub third_harmonic: Complex32,
}

/// Under this, in dB, a neighbouring element may have gone unseen.
const MARGINAL_SNR: f32 = -0.5;

impl Sound {
    pub fn from(&self) -> f64 {
        self.start.at.value
    }

    pub fn to(&self) -> f64 {
        self.end.at.value
    }

    pub fn seconds(&self) -> f64 {
        self.to() - self.from()
    }

    pub fn length(&self) -> Estimate {
        self.end.at.minus(self.start.at)
    }

    pub fn gap_to(&self, next: &Self) -> Estimate {
        next.start.at.minus(self.end.at)
    }

    pub fn overlap(&self, other: &Self) -> f64 {
        self.to().min(other.to()) - self.from().max(other.from())
    }

    pub fn has(&self, boundary: Boundary) -> bool {
        self.start.boundary == boundary || self.end.boundary == boundary
    }

    /// Looks like the work of a keyed oscillator.
    pub fn is_keyed(&self) -> bool {
        self.is_steady && !self.has(Boundary::Faded)
    }

    /// Its level changes as fast as it does in the bottom of a deep fade.
    pub fn is_plunging(&self) -> bool {
        self.slope.abs() > 2.0 + 2.0 * self.slope_sigma
    }

    /// Nothing as long as `feature` can have been missed in or beside it.
    pub fn is_clear(&self, feature: f64) -> bool {
        !self.has(Boundary::Faded)
            && self.snr > MARGINAL_SNR
            && f64::from(self.masked) < (0.6 * feature).min(0.04 + 0.1 * feature)
    }
}

/// One glide of a swept tone.
#[derive(Clone, Copy, Debug)]
pub struct Sweep {
    pub start: Edge,
    pub end: Edge,
    pub lowest: Estimate,
    pub highest: Estimate,
    pub is_downward: bool,
    pub snr: f32,
}
