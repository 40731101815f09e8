//! From a timeline to samples, with emission class and impairments.
//!
//! Nothing here calls the platform's maths library or rounds in a way that depends on the CPU,
//! and no sample depends on the block size: the same settings always give the same bits.

mod biphase;
mod emission;
mod impair;
mod noise;
mod oscillator;
mod voice;

use biphase::Modulator;
use emission::Emission;
use impair::{Domain, Impairments};
use oscillator::Phase;
use voice::{Part, Voice};

use crate::error::{Result, invalid};
use crate::profile::Settings;
use crate::signal::{Plan, Timeline};
use crate::units::{Hertz, Seconds};

const IMPAIRMENTS: [&str; 6] = ["snr", "frequency-offset", "clock-offset", "fading", "static", "interferer"];
/// A tone needs this much room under half the sample rate for its keying sidebands.
const RATE_PER_HERTZ: f64 = 2.2;
/// The steps of a beacon's phase need as much band as a tone of this pitch.
const BIPHASE_PITCH: Hertz = Hertz(3000.0);
const SAMPLES_IN_SHORTEST: f64 = 4.0;

pub fn is_impaired(settings: &Settings) -> bool {
    IMPAIRMENTS.iter().any(|name| settings.optional(name).is_some())
}

/// Whether the impairments of the settings are applied.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Path {
    Clean,
    Impaired,
}

/// A signal as interleaved samples, block by block.
pub struct Source {
    /// For each track its sine; or, where it is shifted or modulated, its cosine, sine and envelope.
    voices: Vec<Vec<Voice>>,
    planes: [Vec<f32>; 3],
    emission: Option<Emission>,
    modulator: Option<Modulator>,
    shift: Option<Phase>,
    impairments: Option<Impairments>,
    position: u64,
    pub timeline: Timeline,
    pub channels: usize,
    pub frames: u64,
    /// The ways in which the signal breaks its profile's limits.
    pub breaches: Vec<String>,
}

impl Source {
    pub fn new(settings: &Settings, rate: u32, path: Path) -> Result<Self> {
        let impairment = |name: &str| settings.optional(name).filter(|_| path == Path::Impaired);
        let plan = Plan::new(settings)?;
        let timeline = match impairment("clock-offset") {
            Some(ppm) => plan.timeline_at(1.0 + ppm * 1e-6)?,
            None => plan.timeline()?,
        };
        let (emission, shift) = (Emission::of(settings)?, impairment("frequency-offset"));
        let speed = 1.0 + impairment("clock-offset").unwrap_or_default() * 1e-6;
        let modulator = plan.biphase.map(|keying| Modulator::new(keying, &timeline, rate, speed));
        if modulator.is_some() && emission.is_none() && shift.is_some() {
            invalid!(
                "a discriminator's audio has no frequency to shift; leave out --frequency-offset, or add --emission G1D"
            );
        }
        let highest = if modulator.is_some() { BIPHASE_PITCH } else { timeline.highest };
        let domain = match emission {
            Some(_) => Domain::Baseband,
            None if highest == Hertz(0.0) => Domain::Video,
            None => Domain::Audio,
        };
        if domain == Domain::Video && shift.is_some() {
            invalid!("video pulses have no frequency to shift; leave out --frequency-offset, or add --stretch");
        }
        let reach = emission.map_or(highest, |emission| emission.reach(highest));
        check_rate(rate, Hertz(reach.0 + shift.map_or(0.0, f64::abs)), timeline.shortest)?;

        let level = settings.decibels("level").amplitude();
        let parts: &[Part] = if emission.is_some() || shift.is_some() {
            &[Part::Cosine, Part::Sine, Part::Envelope]
        } else {
            &[Part::Sine]
        };
        let voices = timeline
            .tracks
            .iter()
            .map(|track| parts.iter().map(|&part| Voice::new(track.segments(), rate, part, level as f32)).collect());
        let mut breaches = plan.breaches;
        breaches.extend(emission.iter().flat_map(|emission| emission.breaches(settings, timeline.highest)));
        let impaired = path == Path::Impaired && is_impaired(settings);
        Ok(Self {
            voices: voices.collect(),
            planes: Default::default(),
            emission,
            modulator,
            shift: shift.map(|hz| Phase::of_turns(hz / f64::from(rate))),
            impairments: impaired.then(|| Impairments::new(settings, rate, domain, level)).transpose()?,
            position: 0,
            channels: if emission.is_some() { 2 } else { timeline.tracks.len() },
            frames: (timeline.length.0 * f64::from(rate)).round() as u64,
            timeline,
            breaches,
        })
    }

    pub fn is_baseband(&self) -> bool {
        self.emission.is_some()
    }

    /// Replaces `out` with up to `most` frames. Returns false, with `out` empty, at the end.
    pub fn read(&mut self, out: &mut Vec<f32>, most: usize) -> bool {
        let frames = (self.frames - self.position).min(most as u64) as usize;
        out.resize(frames * self.channels, 0.0);
        if self.channels == 1 && self.shift.is_none() {
            self.voices[0][0].fill(out);
            self.modulator.iter().for_each(|modulator| modulator.discriminator(self.position, out));
            self.impairments.iter().for_each(|impairments| impairments.apply(0, out, self.position));
        } else {
            (0..self.voices.len()).for_each(|track| self.weave(track, frames, out));
        }
        self.position += frames as u64;
        frames > 0
    }

    /// Makes one track's planes and interleaves them into `out`.
    fn weave(&mut self, track: usize, frames: usize, out: &mut [f32]) {
        for (voice, plane) in self.voices[track].iter_mut().zip(&mut self.planes) {
            plane.resize(frames, 0.0);
            voice.fill(plane);
        }
        let [cosine, sine, envelope] = &mut self.planes;
        self.modulator.iter().for_each(|modulator| modulator.carrier(self.position, envelope, cosine, sine));
        if let Some(emission) = self.emission {
            emission.modulate(cosine, sine, envelope);
        }
        if let Some(step) = self.shift {
            for (n, (re, im)) in (self.position..).zip(cosine.iter_mut().zip(&mut *sine)) {
                let turn = step.times(n);
                (*re, *im) = (*re * turn.cos() - *im * turn.sin(), *re * turn.sin() + *im * turn.cos());
            }
        }
        let kept = match (self.emission, self.shift) {
            (Some(_), _) => 0..2,
            (None, Some(_)) => 1..2,
            (None, None) => 0..1,
        };
        for (channel, plane) in (track..).zip(&mut self.planes[kept]) {
            self.impairments.iter().for_each(|impairments| impairments.apply(channel, plane, self.position));
            out.iter_mut().skip(channel).step_by(self.channels).zip(&*plane).for_each(|(to, from)| *to = *from);
        }
    }
}

fn check_rate(rate: u32, highest: Hertz, shortest: Seconds) -> Result<()> {
    let (for_tone, for_length) = (RATE_PER_HERTZ * highest.0, SAMPLES_IN_SHORTEST / shortest.0);
    let needed = Hertz((for_tone.max(for_length) - 1e-6).ceil());
    if f64::from(rate) < needed.0 {
        let cause =
            if for_tone > for_length { format!("reaches {highest}") } else { format!("has an element of {shortest}") };
        invalid!(
            "a sample rate of {} is too low for a signal that {cause}; use --rate {needed} or more",
            Hertz(rate.into())
        );
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recipe::args::Typed;

    #[test]
    fn the_block_size_changes_no_bit() {
        for args in [
            "two-tone --duration 2 --ratio 1",
            "homing --duration 1 --emission A3X --frequency-offset 40",
            "dsc-vhf --pre-emphasis --snr 10 --static 30 --fading 9 --interferer 700 --clock-offset 50",
            "epirb-406 --emission G1D --frequency-offset 40",
            "racon --trigger --stretch 20000 --frequency-offset -3",
        ] {
            let words: Vec<String> = args.split(' ').map(String::from).collect();
            let settings = Typed::parse(&words).unwrap().recipe("".as_ref()).unwrap().settings;
            let [whole, odd, single] = [1 << 20, 1021, 1].map(|most| {
                let (mut source, mut block, mut bits) =
                    (Source::new(&settings, 22_050, Path::Impaired).unwrap(), Vec::new(), Vec::new());
                while source.read(&mut block, most) {
                    bits.extend(block.iter().map(|sample| sample.to_bits()));
                }
                bits
            });
            assert!(whole.len() > 20_000 && whole == odd && whole == single, "{args}");
        }
    }
}
