//! DSC calls and direct-printing messages as phase-continuous frequency-shift keying.

use std::sync::Arc;

use super::{Draft, Mark, Pattern};
use crate::code::dsc::{self, Band, Call, Damage};
use crate::code::sitor;
use crate::error::{Result, invalid};
use crate::profile::{Kind, Profile, Settings};
use crate::units::{Hertz, Seconds};

/// Keys `words` of `width` bits each, bit 0 first. A run of like bits is one mark.
fn keyed(words: Arc<[u16]>, width: usize, settings: &Settings) -> Pattern {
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
fn dots_due(profile: &Profile, call: &Call) -> Option<f64> {
    let limit = profile.limit("dot-pattern")?;
    limit.long.filter(|_| call.long_dots).or(limit.min)
}

pub fn dsc(draft: &mut Draft) -> Result<Pattern> {
    let settings = draft.settings;
    let band = Band::of_baud(settings.profile.nominal("baud"));
    let mut sequence = dsc::compose(settings, band)?;
    let call = Call::read(&sequence.symbols, &sequence.expansion);
    let length = sequence.symbols.len();
    let both = places(settings, "corrupt-both", length)?;
    let with_both = |name: &str| places(settings, name, length).map(|own| [own, both.clone()].concat());
    let damage = Damage { dx: with_both("corrupt-dx")?, rx: with_both("corrupt-rx")? };
    if !damage.dx.is_empty() || !damage.rx.is_empty() {
        draft.fault("copies", "the call has damaged characters");
    }
    if settings.flag("corrupt-ecc") {
        sequence.symbols[length - 1] ^= 1;
        draft.fault("ecc", "the error check is wrong");
    }
    let usual = || dots_due(&Profile::load(if band == Band::Vhf { "dsc-vhf" } else { "dsc-hf" }).ok()?, &call);
    let due = dots_due(&settings.profile, &call).or_else(usual).unwrap_or_default();
    let dots = settings.optional("dot-pattern").unwrap_or(due);
    if dots < due {
        draft.fault("dot-pattern", &format!("--dot-pattern {dots} is under the {due} bits due for this call"));
    }
    // The pattern ends on B, so that it runs on into the Y that opens the phasing.
    let mut bits: Vec<u16> = (0..dots as usize).rev().map(|left| left as u16 % 2).collect();
    bits.extend(sequence.on_air(&damage).iter().flat_map(|word| (0..dsc::BITS).map(move |bit| word >> bit & 1)));
    Ok(keyed(bits.into(), 1, settings).repeat(settings.count("calls")))
}

/// A list such as `3,7-9` of places among `length` symbols.
fn places(settings: &Settings, name: &str, length: usize) -> Result<Vec<usize>> {
    let mut places = Vec::new();
    for item in settings.text(name).into_iter().flat_map(|list| list.split(',')) {
        let (first, last) = item.split_once('-').unwrap_or((item, item));
        match (first.trim().parse::<usize>(), last.trim().parse::<usize>()) {
            (Ok(first), Ok(last)) if first <= last && last < length => places.extend(first..=last),
            _ => invalid!("--{name} {item} names no symbol; this call's are 0 to {}, as in 3,7-9", length - 1),
        }
    }
    Ok(places)
}

pub fn direct_printing(draft: &mut Draft) -> Result<Pattern> {
    let settings = draft.settings;
    let body = settings.message()?;
    if body.trim().is_empty() {
        invalid!("the message is empty; give some text");
    }
    // Encoded alone first, so that an error counts the user's own lines.
    let mut words = [&[sitor::CARRIAGE_RETURN, sitor::LINE_FEED][..], &sitor::encode(body)?].concat();
    let pair = 2.0 * sitor::BITS as f64 / settings.number("baud");
    let (phasing, ending) = (settings.count("phasing"), settings.count("ending"));
    if settings.profile.kind() == Kind::Navtex {
        let letter = |name: &str| settings.text(name).unwrap_or_default();
        words = sitor::encode(&sitor::navtex(letter("station"), letter("subject"), settings.count("serial"), body)?)?;
        words.push(sitor::LINE_FEED);
        draft.check("phasing", phasing as f64 * pair, &format!("--phasing {phasing}"));
    }
    draft.check("ending", ending as f64 * pair, &format!("--ending {ending}"));
    let shift = Hertz((settings.number("b-tone") - settings.number("y-tone")).abs());
    draft.check("shift", shift.0, &format!("a shift of {shift}"));
    Ok(keyed(sitor::on_air(&words, phasing, ending).into_iter().map(u16::from).collect(), sitor::BITS, settings))
}
