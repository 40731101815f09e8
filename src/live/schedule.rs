//! What will be sent and when, worked out before any port is opened.

use std::path::PathBuf;

use super::replay::Replay;
use crate::audio::device::Samples;
use crate::error::{Error, Result, invalid};
use crate::profile::{Kind, Profile, Value};
use crate::recipe::Recipe;
use crate::signal::has_normal_sync;
use crate::synth::Path;
use crate::units::Seconds;
use crate::verifier::Options;

/// Slows a radar code to about the speed of hand-sent Morse.
const USUAL_STRETCH: f64 = 50_000.0;
const USUAL_INTERVAL: Seconds = Seconds(2.0);
/// About what the sound card and the rig add to the silence between two transmissions.
const TURNAROUND: f64 = 0.35;

const NO_RESCUE: &str = "a 406 MHz burst with the normal frame sync is never keyed, as it would start a rescue";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeat {
    Times(u64),
    Forever,
}

/// What the user asked for.
#[derive(Clone, Copy)]
pub struct Timing {
    pub lead: Seconds,
    pub tail: Seconds,
    pub interval: Option<Seconds>,
    pub repeat: Repeat,
    pub has_ptt: bool,
    pub has_key: bool,
}

enum Programme {
    Recipe(Recipe),
    Recording(Box<Replay>),
}

/// One sending, at the sound card's rate.
pub struct Sending {
    pub samples: Samples,
    pub frames: u64,
    /// When a key line goes down and up.
    pub key_downs: Box<dyn Iterator<Item = (Seconds, Seconds)>>,
}

pub struct Schedule {
    programme: Programme,
    pub lead: Seconds,
    pub tail: Seconds,
    pub repeat: Repeat,
    /// The rest after the first transmission, and after each later one.
    intervals: [Seconds; 2],
    /// Nothing is sent while another call is heard.
    pub yields_to_traffic: bool,
}

impl Schedule {
    pub fn of_recipe(mut recipe: Recipe, timing: Timing) -> Result<Self> {
        let (kind, settings) = (recipe.settings.profile.kind(), &mut recipe.settings);
        if kind.is_radar() && settings.optional("stretch").is_none() {
            settings.put("stretch", Value::Number(USUAL_STRETCH));
        }
        if settings.flag("trigger") || settings.text("emission").is_some() {
            invalid!("a trigger channel or an emission class can only be rendered to a file; use a profile without it");
        }
        // The lead and the tail take the place of the silence at both ends.
        if !settings.is_given("pad") {
            settings.put("pad", Value::Number(0.0));
        }
        if timing.has_key && (kind.is_digital() || matches!(kind, Kind::TwoTone | Kind::Homing)) {
            invalid!("{} has no dashes and dots for --key to follow; use --ptt", settings.profile.name());
        }
        if timing.has_ptt && has_normal_sync(settings) {
            invalid!("{NO_RESCUE}; leave out --sync normal");
        }
        let changeover = settings.optional("changeover");
        let moored_calls = if settings.is("call", "moored") { settings.count("calls").max(1) } else { 0 };
        Self::new(Programme::Recipe(recipe), timing, changeover, moored_calls)
    }

    pub fn of_recording(replay: Replay, timing: Timing) -> Result<Self> {
        if timing.has_key {
            invalid!("a recording has no dashes and dots for --key to follow; use --ptt");
        }
        if timing.has_ptt && replay.has_normal_burst()? {
            invalid!("{NO_RESCUE}; {} holds one", replay.origin.path.display());
        }
        let moored_calls = replay.moored_calls();
        Self::new(Programme::Recording(Box::new(replay)), timing, None, moored_calls)
    }

    fn new(programme: Programme, timing: Timing, changeover: Option<f64>, moored_calls: usize) -> Result<Self> {
        let (lead, tail) = if timing.has_ptt { (timing.lead, timing.tail) } else { Default::default() };
        // A survival craft must be back on the air within its changeover time.
        let usual = changeover.map_or(USUAL_INTERVAL, |time| Seconds((time - lead.0 - tail.0 - TURNAROUND).max(0.0)));
        let (intervals, yields_to_traffic) = ([timing.interval.unwrap_or(usual); 2], moored_calls > 0);
        let mut schedule = Self { programme, lead, tail, repeat: timing.repeat, intervals, yields_to_traffic };
        if moored_calls > 0 && timing.has_ptt {
            schedule.keep_repetition_rule(timing.interval, moored_calls)?;
        }
        Ok(schedule)
    }

    /// What the signal is verified with when it comes back.
    pub fn options(&self) -> Options {
        match &self.programme {
            Programme::Recipe(recipe) => recipe.options(),
            Programme::Recording(replay) => replay.options.clone(),
        }
    }

    /// Every file that is read for it.
    pub fn files(&self) -> Vec<PathBuf> {
        match &self.programme {
            Programme::Recipe(recipe) => recipe.settings.files.clone(),
            Programme::Recording(replay) => [replay.origin.files(), replay.options.files()].concat(),
        }
    }

    /// Whether its rule sets the rest between two sendings, which are then one transmission.
    pub fn is_one_transmission(&self) -> bool {
        let kind = match &self.programme {
            Programme::Recipe(recipe) => Some(recipe.settings.profile.kind()),
            Programme::Recording(replay) => replay.kind(),
        };
        matches!(kind, Some(Kind::TwelveDash | Kind::SurvivalCraft))
    }

    /// 47 CFR 80.179(e)(8). It binds what goes on the air, so no flag lifts it.
    fn keep_repetition_rule(&mut self, asked: Option<Seconds>, calls: usize) -> Result<()> {
        let (options, usual) = (self.options(), Profile::load("dsc-vhf")?);
        let own = |id: &str| options.profile()?.limit(id);
        let limit = |id: &str| own(id).or(usual.limit(id)).expect("the built-in profile has it");
        let refuse = |what: String| Err(Error::Noncompliant(format!("{what} ({})", limit("later-repeats").clause)));
        let most = 2 + limit("later-repeats").max.unwrap_or(0.0) as u64;
        if !matches!(self.repeat, Repeat::Times(times) if times <= most) || calls > 1 {
            return refuse(format!(
                "a moored call may be sent {most} times at most, with waits between; use --repeat {most} or less, on a single call"
            ));
        }
        let least = ["repeat-interval", "later-interval"].map(|id| Seconds(limit(id).min.unwrap_or(0.0)));
        if asked.is_some_and(|asked| asked < least[0]) {
            return refuse(format!(
                "a moored call may not be repeated within {}; raise --interval or leave it out",
                least[0]
            ));
        }
        self.intervals = least.map(|least| Seconds(least.0.max(asked.unwrap_or(least).0)));
        Ok(())
    }

    /// The rest after transmission `number`, counted from 1; `None` after the last.
    pub fn rest_after(&self, number: u64) -> Option<Seconds> {
        (self.repeat != Repeat::Times(number)).then(|| self.intervals[usize::from(number > 1)])
    }

    pub fn sending(&self, rate: u32) -> Result<Sending> {
        match &self.programme {
            Programme::Recipe(recipe) => {
                let mut source = recipe.source(rate, Path::Impaired)?;
                let (frames, key_downs) = (source.frames, Box::new(source.timeline.key_downs()));
                Ok(Sending { samples: Box::new(move |block, most| source.read(block, most)), frames, key_downs })
            }
            Programme::Recording(replay) => replay.samples(rate).map(|(samples, frames)| Sending {
                samples,
                frames,
                key_downs: Box::new(std::iter::empty()),
            }),
        }
    }

    /// What happens when, in seconds from the first keying, over at most `most` transmissions.
    pub fn events(&self, timing: Timing, most: u64) -> Result<impl Iterator<Item = (f64, &'static str)>> {
        const RATE: u32 = 48_000;
        let (lead, length, tail) = (self.lead.0, self.sending(RATE)?.frames as f64 / f64::from(RATE), self.tail.0);
        let starts = (1..=most).scan(Some(0.0), move |next, number| {
            let start = (*next)?;
            *next = self.rest_after(number).map(|rest| start + lead + length + tail + rest.0);
            Some(start)
        });
        Ok(starts.flat_map(move |start: f64| {
            let ptt = |at: f64, what: &'static str| timing.has_ptt.then_some((start + at, what));
            let downs = timing.has_key.then(|| self.sending(RATE)).into_iter().flatten().flat_map(|own| own.key_downs);
            let marks = downs
                .flat_map(move |(down, up)| [(start + lead + down.0, "key down"), (start + lead + up.0, "key up")]);
            let opening = ptt(0.0, "PTT on").into_iter().chain([(start + lead, "audio starts")]);
            opening
                .chain(marks)
                .chain([(start + lead + length, "audio ends")])
                .chain(ptt(lead + length + tail, "PTT off"))
        }))
    }
}
