//! Racon, transponder and SART replies as video pulses, or stretched onto a tone.

use super::{Draft, Mark, Pattern, Plan, Wave, morse::keyed};
use crate::code::{METRES_PER_SECOND_OF_ECHO, morse};
use crate::error::{Result, invalid};
use crate::profile::Kind;
use crate::units::{Seconds, Unit};

const TRIGGER_WIDTH: Seconds = Seconds(1e-6);
/// Silence and ramp of a stretched code, unless they are given.
const AUDIO_PAD: Seconds = Seconds(0.5);
const AUDIO_RAMP: Seconds = Seconds(0.005);

pub fn plan(mut draft: Draft) -> Result<Plan> {
    let settings = draft.settings;
    let reply = if settings.profile.kind() == Kind::Sart { dots(&draft)? } else { code(&mut draft)? };
    let mut channels = vec![(reply, Seconds(0.0))];
    if settings.flag("trigger") {
        let delay = settings.seconds("delay");
        let error = delay.0 * METRES_PER_SECOND_OF_ECHO;
        draft.check("range-error", error, &format!("--delay {delay}, or {},", Unit::Metres.show(error.round())));
        channels[0].1 = delay;
        channels.push((Pattern::of([Mark::new(Wave::Pulse, TRIGGER_WIDTH, Seconds(0.0))]), Seconds(0.0)));
    } else if settings.is_given("delay") {
        invalid!("--delay counts from the radar's trigger; add --trigger");
    }
    let (mut pad, mut ramp) = (settings.seconds("pad"), settings.seconds("ramp"));
    if let Some(factor) = settings.optional("stretch") {
        let wave = Wave::Tone(settings.hertz("tone"));
        let slow = move |time: Seconds| Seconds(time.0 * factor);
        for (pattern, delay) in &mut channels {
            *pattern = pattern.clone().map(move |mark| Mark::new(wave, slow(mark.length), slow(mark.gap)));
            *delay = slow(*delay);
        }
        pad = if settings.is_given("pad") { pad } else { AUDIO_PAD };
        ramp = if settings.is_given("ramp") { ramp } else { AUDIO_RAMP };
    }
    Ok(Plan { channels, pad, ramp, biphase: None, breaches: draft.breaches })
}

fn code(draft: &mut Draft) -> Result<Pattern> {
    let settings = draft.settings;
    let words = morse::encode(settings.text("code").unwrap_or_default())?;
    let text = morse::decode(&words);
    let expected = |id: &str| settings.profile.limit(id).and_then(|limit| limit.expect.as_deref());
    if expected("first-element").is_some_and(|first| !words[0][0].starts_with(first)) {
        draft.fault("first-element", &format!("--code {text} ({}) does not open with a dash", words[0][0]));
    }
    if let Some(due) = expected("text").filter(|&due| due != text) {
        draft.fault("text", &format!("--code {text} is not {due}"));
    }
    if morse::character(&words.concat().join(" ")).is_none() {
        draft.fault("character", &format!("--code {text} is not one Morse character"));
    }
    let in_dots = keyed(&words, Wave::Pulse, Seconds(1.0), settings);
    let dots = in_dots.iter().map(|mark| mark.length.0 + mark.gap.0).sum::<f64>() - in_dots[in_dots.len() - 1].gap.0;
    Ok(Pattern::of(keyed(&words, Wave::Pulse, Seconds(settings.number("length") / dots), settings)))
}

fn dots(draft: &Draft) -> Result<Pattern> {
    let settings = draft.settings;
    let (width, spacing) = (settings.seconds("width"), settings.seconds("spacing"));
    if width >= spacing {
        invalid!("dots of --width {width} at --spacing {spacing} run together; make them narrower");
    }
    Ok(Pattern::of([Mark::new(Wave::Pulse, width, Seconds(spacing.0 - width.0))]).repeat(settings.count("dots")))
}
