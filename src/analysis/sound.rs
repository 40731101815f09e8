//! What analysis finds. Times are seconds from the start of the recording; amplitudes are of full scale.

use rustfft::num_complex::Complex32;

use super::estimate::Estimate;

/// The signal-to-noise ratio counts the noise in this many hertz.
pub const NOISE_BANDWIDTH: f64 = 3000.0;
/// Under this signal-to-noise ratio, in dB, a neighbouring sound may have gone unseen.
const MARGINAL_SNR: f32 = -0.5;
/// Static hides a feature once it covers this share of it, or a frame (in seconds) and this share of a long one.
const HIDING_SHARE: f64 = 0.6;
const HIDING_LONG: (f64, f64) = (0.04, 0.1);
/// A reflection comes at most this many seconds late, and with at most this share of the level.
pub const ECHO_DELAY: f64 = 0.2;
pub const ECHO_LEVEL: f32 = 0.45;
/// Pitches this near, in hertz, cannot be told apart in one frame.
pub const SAME_PITCH: f64 = 30.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Boundary {
    /// A key opened or closed here.
    #[default]
    Keyed,
    /// The tone only sank away or grew, as in a fade, so the true edge may be elsewhere.
    Faded,
    /// At the start or end of the recording.
    Cut,
    /// Outside the stretch being analysed. Never leaves the analysis.
    Open,
}

/// A half-amplitude point.
#[derive(Clone, Copy, Debug, Default)]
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

/// The lowest or the highest that a moving pitch gets.
#[derive(Clone, Copy, Debug)]
pub struct Excursion {
    /// It lies between these, in hertz.
    pub bounds: [f32; 2],
    pub at: f64,
    /// The seconds over which it was averaged.
    pub over: f32,
}

impl Excursion {
    pub fn hz(&self) -> Estimate {
        Estimate::between(self.bounds[0].into(), self.bounds[1].into())
    }
}

/// The pitch at one moment, and its change in hertz a second.
#[derive(Clone, Copy, Debug, Default)]
pub struct Glide {
    pub hz: f32,
    pub slope: f32,
}

/// The pitch of a sound over time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pitch {
    /// Zero for a video pulse.
    pub mean: Estimate,
    /// The lowest and the highest, if it moves by more than noise can explain.
    pub extremes: Option<[Excursion; 2]>,
    /// At the start and at the end.
    pub ends: [Glide; 2],
}

impl Pitch {
    pub fn constant(mean: Estimate) -> Self {
        Self { mean, extremes: None, ends: [Glide { hz: mean.value as f32, slope: 0.0 }; 2] }
    }

    /// The lowest and the highest, in hertz.
    #[inline]
    pub fn range(&self) -> [f64; 2] {
        match &self.extremes {
            Some([lowest, highest]) => [lowest.hz().value, highest.hz().value],
            None => [self.mean.value; 2],
        }
    }

    /// How far it surely moves, in hertz.
    pub fn spread(&self) -> f64 {
        self.extremes.map_or(0.0, |[lowest, highest]| f64::from(highest.bounds[0] - lowest.bounds[1]).max(0.0))
    }

    /// Hertz from the range of this pitch to that of another; zero if they meet.
    pub fn distance(&self, other: &Self) -> f64 {
        let ([own_low, own_high], [low, high]) = (self.range(), other.range());
        (low - own_high).max(own_low - high).max(0.0)
    }

    /// The pitch of the fundamental, if this is that of its harmonic `number`.
    pub fn divided(self, number: usize) -> Self {
        let part = |hz: f32| hz / number as f32;
        let lowered = |extreme: Excursion| Excursion { bounds: extreme.bounds.map(part), ..extreme };
        Self {
            mean: self.mean.times(1.0 / number as f64),
            extremes: self.extremes.map(|extremes| extremes.map(lowered)),
            ends: self.ends.map(|end| Glide { hz: part(end.hz), slope: part(end.slope) }),
        }
    }
}

/// The overtones of a sound, relative to its fundamental.
#[derive(Clone, Copy, Debug, Default)]
pub struct Harmonics {
    /// Their power together, with the noise taken off, and its standard deviation.
    pub power: f32,
    pub power_sigma: f32,
    /// The noise that was taken off.
    pub noise: f32,
    /// The third, in size and phase. Clipping makes it negative.
    pub third: Complex32,
    /// The largest sample, of full scale.
    pub peak: f32,
}

/// One tone or video pulse, however it wavers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sound {
    pub start: Edge,
    pub end: Edge,
    pub pitch: Pitch,
    pub level: f32,
    /// Of the level, relative to it.
    pub level_sigma: f32,
    /// Change of level a second, relative to it.
    pub slope: f32,
    pub slope_sigma: f32,
    /// Power over the noise in 3 kHz where the sound is weakest, in dB.
    pub snr: f32,
    /// Its whole energy over the density of the noise and static that it sounds in. Noise alone reaches about 25.
    pub clarity: f32,
    /// What shakes its level and its phase alike, beyond the noise of the band; and what the fits of its edges leave
    /// beyond that noise. Both are shares of its level.
    pub roughness: f32,
    pub misfit: f32,
    /// The longest time for which static hid the tone or its surroundings.
    pub masked: f32,
    /// Sounds amid other passing tones that are not its harmonics, as one partial of a voice does.
    pub is_voiced: bool,
    /// Energy that could not be followed as a tone: only its time, pitch and level are known, and those roughly.
    pub is_residue: bool,
    /// Residue that no one spectrum shows. Noise can make it too, so it counts only on a sender's own tone.
    pub is_faint: bool,
    /// Seconds for which the contacts chattered at its edges.
    pub bounce: f32,
    /// When, near its end, it has the same phase as the tone that follows.
    pub meeting: Option<Estimate>,
    /// Of the gap to that tone, if one fit timed both edges: they may be unsure together and the gap not.
    pub gap_sigma: Option<f32>,
    pub echo: Option<Echo>,
    /// What sounds on its frequency just before it starts, relative to it: an echo, or a backwave.
    pub lead_in: f32,
    /// The loudest tone that is keyed with it and is no harmonic of it: its pitch, and its share of the level.
    pub companion: Option<(f32, f32)>,
    /// The number of the harmonic that is louder than the fundamental, if one is.
    pub loudest_harmonic: Option<u8>,
    /// Measured on sounds about as long as the alarm's tones.
    pub harmonics: Option<Harmonics>,
}

impl Sound {
    pub fn from(&self) -> f64 {
        self.start.at.value
    }

    pub fn to(&self) -> f64 {
        self.end.at.value
    }

    pub fn middle(&self) -> f64 {
        f64::midpoint(self.from(), self.to())
    }

    pub fn seconds(&self) -> f64 {
        self.to() - self.from()
    }

    /// The mean pitch.
    pub fn hz(&self) -> f64 {
        self.pitch.mean.value
    }

    /// The noise in a measurement over this many `seconds`, as a share of its power.
    pub fn noise_over(&self, seconds: f64) -> f64 {
        const NEPERS_A_DB: f64 = std::f64::consts::LN_10 / 10.0;
        (-NEPERS_A_DB * f64::from(self.snr)).exp() / (NOISE_BANDWIDTH * seconds)
    }

    pub fn length(&self) -> Estimate {
        self.end.at.minus(self.start.at)
    }

    pub fn gap_to(&self, next: &Self) -> Estimate {
        next.start.at.minus(self.end.at)
    }

    /// Seconds for which both sound; negative, the silence between them.
    pub fn overlap(&self, other: &Self) -> f64 {
        self.to().min(other.to()) - self.from().max(other.from())
    }

    pub fn has(&self, boundary: Boundary) -> bool {
        self.start.boundary == boundary || self.end.boundary == boundary
    }

    /// Was switched on and off, and did not just swell and sink.
    pub fn is_keyed(&self) -> bool {
        !self.has(Boundary::Faded)
    }

    /// Swelled and sank, as a carrier does that is lost under one stronger tone after another.
    pub fn has_no_key(&self) -> bool {
        self.has(Boundary::Faded) && !self.has(Boundary::Keyed)
    }

    /// Could be what a reflection leaves of `earlier`.
    pub fn is_echo_of(&self, earlier: &Self) -> bool {
        let delay = self.to() - earlier.to();
        (0.0..2.0 * ECHO_DELAY).contains(&delay)
            && self.from() - earlier.to() < ECHO_DELAY
            && self.level < ECHO_LEVEL * earlier.level
            && self.pitch.distance(&earlier.pitch) < SAME_PITCH
    }

    /// Nothing as long as `feature` can have been missed in or beside it.
    pub fn is_clear(&self, feature: f64) -> bool {
        let hiding = (HIDING_SHARE * feature).min(HIDING_LONG.0 + HIDING_LONG.1 * feature);
        self.is_keyed() && self.snr > MARGINAL_SNR && f64::from(self.masked) < hiding
    }
}

/// One glide of a swept tone.
#[derive(Clone, Copy, Debug)]
pub struct Sweep {
    pub start: Edge,
    pub end: Edge,
    pub lowest: Estimate,
    pub highest: Estimate,
    /// The pitch that it runs on to beyond its start or its end, too quickly to be part of the glide.
    pub overshoot: [Option<Estimate>; 2],
    pub is_downward: bool,
    pub level: f32,
    pub snr: f32,
    /// When the band fell silent inside it, or between the sweep before and this one.
    pub hole: Option<f64>,
    pub hole_before: Option<f64>,
}

impl Sweep {
    pub fn from(&self) -> f64 {
        self.start.at.value
    }

    pub fn to(&self) -> f64 {
        self.end.at.value
    }

    pub fn seconds(&self) -> f64 {
        self.to() - self.from()
    }

    pub fn span(&self) -> Estimate {
        self.highest.minus(self.lowest)
    }
}
