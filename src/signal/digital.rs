//! Phase-continuous frequency-shift keying, and DSC calls in it.

use std::ops::Range;
use std::sync::Arc;

use super::{Draft, Mark, Pattern};
use crate::code::dsc::{self, Band, Call, Damage};
use crate::error::{Result, invalid};
use crate::profile::{Profile, Settings};
use crate::units::{Hertz, Seconds};

/// Keys `words` of `width` bits each, bit 0 first. A run of like bits is one mark.
pub fn keyed(words: Arc<[u16]>, width: usize, settings: &Settings) -> Pattern {
    let (tones, baud) = ([settings.hertz("b-tone"), settings.hertz("y-tone")], settings.number("baud"));
    let highest = tones[0].0.max(tones[1].0);
    let emphasis = settings.flag("pre-emphasis");
    let gain = move |tone: Hertz| if emphasis { (tone.0 / highest) as f32 } else { 1.0 };
    Pattern::lazy(move || {
        let words = words.clone();
        let mut bits = (0..words.len() * width).map(move |i| words[i / width] >> (i % width) & 1).peekable();
        std::iter::from_fn(move || {
            let bit = bits.next()?;
            let run = 1 + std::iter::from_fn(|| bits.next_if_eq(&bit)).count();
            let tone = tones[usize::from(bit)];
            Some(Mark { gain: gain(tone), ..Mark::tone(tone, Seconds(run as f64 / baud), Seconds(0.0)) })
        })
    })
}

/// The dot pattern that a profile asks of a call.
fn dots_due(profile: &Profile, is_long: bool) -> Option<f64> {
    let limit = profile.limit("dot-pattern")?;
    limit.long.filter(|_| is_long).or(limit.min)
}

pub fn dsc(draft: &mut Draft) -> Result<Pattern> {
    let settings = draft.settings;
    let band = Band::of_baud(settings.profile.nominal("baud"));
    let mut sequence = dsc::compose(settings, band)?;
    let call = Call::read(&sequence.symbols, &sequence.expansion, band);
    if settings.profile.limit("format").is_some() {
        draft.breaches.extend(call.faults.iter().map(|fault| format!("the call is not legal: {fault}")));
    }
    let length = sequence.symbols.len();
    let both = places(settings, "corrupt-both", "symbol", 0..length)?;
    let with_both = |name: &str| places(settings, name, "symbol", 0..length).map(|own| [own, both.clone()].concat());
    let damage = Damage { dx: with_both("corrupt-dx")?, rx: with_both("corrupt-rx")? };
    if !damage.dx.is_empty() || !damage.rx.is_empty() {
        draft.fault("copies", "the call has damaged characters");
    }
    if settings.flag("corrupt-ecc") {
        sequence.symbols[length - 1] ^= 1;
        draft.fault("ecc", "the error check is wrong");
    }
    if settings.flag("corrupt-expansion") {
        let Some(check) = sequence.expansion.last_mut() else { invalid!("--corrupt-expansion needs --fine-position") };
        *check ^= 1;
        draft.fault("ecc", "the expansion's error check is wrong");
    }
    let built_in =
        |is_long| dots_due(&Profile::load(if band == Band::Vhf { "dsc-vhf" } else { "dsc-hf" }).ok()?, is_long);
    let [usual, due] = <[bool; 2]>::from(call.long_dots())
        .map(|is_long| dots_due(&settings.profile, is_long).or_else(|| built_in(is_long)).unwrap_or_default());
    let dots = settings.optional("dot-pattern").unwrap_or(usual);
    if dots < due {
        draft.fault("dot-pattern", &format!("--dot-pattern {dots} is under the {due} bits due for this call"));
    }
    let sent = |sequence: &dsc::Sequence| {
        // The pattern ends on B, so that it runs on into the Y that opens the phasing.
        let mut bits: Vec<u16> = (0..dots as usize).rev().map(|left| left as u16 % 2).collect();
        bits.extend(sequence.on_air(&damage).iter().flat_map(|word| (0..dsc::BITS).map(move |bit| word >> bit & 1)));
        keyed(bits.into(), 1, settings)
    };
    let (last, calls) = (sent(&sequence), settings.count("calls"));
    // M.493 11.4: in an attempt on one frequency, the expansion follows the fifth alert alone.
    if sequence.symbols[0] == dsc::DISTRESS && calls == dsc::ALERTS_IN_ATTEMPT {
        sequence.expansion.clear();
    }
    Ok(sent(&sequence).repeat(calls - 1).then(last))
}

pub fn is_moored_on_hf(settings: &Settings) -> bool {
    settings.is("call", "moored") && Band::of_baud(settings.profile.nominal("baud")) != Band::Vhf
}

/// A list such as `3,7-9` of things that are numbered within `all`.
pub fn places(settings: &Settings, name: &str, thing: &str, all: Range<usize>) -> Result<Vec<usize>> {
    let mut places = Vec::new();
    for item in settings.text(name).into_iter().flat_map(|list| list.split(',')) {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        match (first.trim().parse::<usize>(), last.trim().parse::<usize>()) {
            (Ok(first), Ok(last)) if first <= last && all.contains(&first) && all.contains(&last) => {
                places.extend(first..=last)
            }
            _ => invalid!(
                "--{name} {item} names no {thing}; give numbers from {} to {}, as in 3,7-9",
                all.start,
                all.end - 1
            ),
        }
    }
    Ok(places)
}
