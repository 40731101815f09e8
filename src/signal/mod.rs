//! From parameters to a [`Timeline`], a file for each family of signals.

mod alarms;
mod beacon;
mod digital;
mod homing;
mod morse;
mod printing;
mod radar;
mod survival;
mod timeline;

pub use beacon::{Biphase, has_normal_sync};
pub use digital::is_moored_on_hf;
pub use timeline::{Edge, Mark, Pattern, Segment, Timeline, Wave};

use crate::error::Result;
use crate::profile::{Kind, Settings, Value};
use crate::units::{Hertz, Seconds};

/// A signal's channels, and the ways in which it would break its profile's limits.
pub struct Plan {
    channels: Vec<(Pattern, Seconds)>,
    pad: Seconds,
    ramp: Seconds,
    /// What goes on the carrier of each mark, for a beacon.
    pub biphase: Option<Biphase>,
    pub breaches: Vec<String>,
}

impl Plan {
    pub fn new(settings: &Settings) -> Result<Self> {
        let mut draft = Draft { settings, breaches: Vec::new() };
        draft.check_parameters();
        let (pad, ramp) = (settings.seconds("pad"), settings.seconds("ramp"));
        let mut biphase = None;
        let pattern = match settings.profile.kind() {
            Kind::TwoTone => alarms::two_tone(&mut draft),
            Kind::NavWarning => alarms::nav_warning(settings),
            Kind::TwelveDash => alarms::twelve_dash(settings),
            Kind::Sos => morse::sos_groups(settings),
            Kind::Morse => morse::text(settings)?,
            Kind::SurvivalCraft => survival::cycle(settings),
            Kind::Homing => homing::sweeps(&mut draft)?,
            Kind::Dsc => digital::dsc(&mut draft)?,
            Kind::Nbdp | Kind::Navtex => printing::direct_printing(&mut draft)?,
            Kind::Beacon => {
                let (pattern, keying) = beacon::bursts(&mut draft)?;
                biphase = Some(keying);
                pattern
            }
            Kind::Racon | Kind::Sart => return radar::plan(draft),
        };
        Ok(Self { channels: vec![(pattern, Seconds(0.0))], pad, ramp, biphase, breaches: draft.breaches })
    }

    pub fn timeline(&self) -> Result<Timeline> {
        Timeline::new(self.channels.clone(), self.pad, self.ramp)
    }

    /// The signal as a sender makes it whose clock runs `speed` times as fast as it should.
    pub fn timeline_at(&self, speed: f64) -> Result<Timeline> {
        let hurry = move |mark: Mark| {
            let faster = |tone: Hertz| Hertz(tone.0 * speed);
            let wave = match mark.wave {
                Wave::Tone(tone) => Wave::Tone(faster(tone)),
                Wave::Sweep(from, to) => Wave::Sweep(faster(from), faster(to)),
                Wave::Pulse => Wave::Pulse,
            };
            Mark { wave, length: Seconds(mark.length.0 / speed), gap: Seconds(mark.gap.0 / speed), ..mark }
        };
        let channels =
            self.channels.iter().map(|(pattern, delay)| (pattern.clone().map(hurry), Seconds(delay.0 / speed)));
        Timeline::new(channels.collect(), self.pad, self.ramp)
    }
}

/// Collects breaches while a family builds its pattern.
struct Draft<'a> {
    settings: &'a Settings,
    breaches: Vec<String>,
}

impl Draft<'_> {
    fn check_parameters(&mut self) {
        let settings = self.settings;
        for parameter in settings.profile.parameters() {
            if let (Some(check), Some(value @ Value::Number(number))) =
                (&parameter.check, settings.value(&parameter.name))
            {
                self.check(check, number.abs(), &format!("--{} {}", parameter.name, parameter.show(value)));
            }
        }
    }

    /// Notes a breach if `value`, which `what` describes, lies outside the limit `id`.
    fn check(&mut self, id: &str, value: f64, what: &str) {
        self.breaches.extend(breach(self.settings, id, value, what));
    }

    /// Notes that the signal breaks the check `id`, if the profile has it.
    fn fault(&mut self, id: &str, what: &str) {
        if let Some(limit) = self.settings.profile.limit(id) {
            self.breaches.push(format!("{what}, against {}", limit.clause));
        }
    }
}

/// The sentence that refuses `value`, if it lies outside the limit `id`.
pub fn breach(settings: &Settings, id: &str, value: f64, what: &str) -> Option<String> {
    let limit = settings.profile.limit(id).filter(|limit| !limit.admits(value))?;
    Some(format!("{what} is outside the limit on {id}, {} ({})", limit.describe(), limit.clause))
}
