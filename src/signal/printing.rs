//! Direct printing: a collective or selective broadcast, NAVTEX, and both ends of a mode A exchange.

use std::sync::Arc;

use super::digital::{keyed, places};
use super::{Draft, Pattern};
use crate::code::arq::{Cycle, Script};
use crate::code::{selcall, sitor};
use crate::error::{Error, Result, invalid};
use crate::profile::{Kind, Settings};
use crate::units::{Hertz, Seconds};

/// Made up: no country has the identification digits 199.
const SOME_SHIP: &str = "199000001";
const SOME_COAST_STATION: &str = "001990001";
const OF_MODE_A: [&str; 7] = ["from", "reply", "repeat-block", "miss-answer", "station", "cycle", "answer-delay"];
const OF_MODE_B: [&str; 2] = ["phasing", "ending"];

pub fn direct_printing(draft: &mut Draft) -> Result<Pattern> {
    let settings = draft.settings;
    let body = settings.message()?;
    if body.trim().is_empty() {
        invalid!("the message is empty; give some text");
    }
    let (is_navtex, is_arq) = (settings.profile.kind() == Kind::Navtex, settings.is("mode", "arq"));
    let (foreign, other) = if is_arq { (&OF_MODE_B[..], "fec") } else { (&OF_MODE_A[..], "arq") };
    if let Some(name) = foreign.iter().find(|name| settings.is_given(name) && !is_navtex) {
        invalid!("--{name} belongs to --mode {other}; leave it out or choose that mode");
    }
    let pattern = if is_arq { exchange(settings, body)? } else { broadcast(draft, body, is_navtex)? };
    let shift = Hertz((settings.number("b-tone") - settings.number("y-tone")).abs());
    draft.check("shift", shift.0, &format!("a shift of {shift}"));
    Ok(pattern)
}

fn call_signal(settings: &Settings, name: &str, made_up: &str) -> Result<String> {
    let typed = settings.text(name).unwrap_or(made_up);
    selcall::letters(typed).map_err(|why| Error::Invalid(format!("--{name} {typed} {why}")))
}

fn broadcast(draft: &mut Draft, body: &str, is_navtex: bool) -> Result<Pattern> {
    let settings = draft.settings;
    // Encoded alone first, so that an error counts the user's own lines.
    let mut words = sitor::on_new_line(body)?;
    let pair = 2.0 * sitor::BITS as f64 / settings.number("baud");
    let (phasing, ending) = (settings.count("phasing"), settings.count("ending"));
    if is_navtex {
        let letter = |name: &str| settings.text(name).unwrap_or_default();
        words = sitor::encode(&sitor::navtex(letter("station"), letter("subject"), settings.count("serial"), body)?)?;
        words.push(sitor::LINE_FEED);
        draft.check("phasing", phasing as f64 * pair, &format!("--phasing {phasing}"));
    }
    draft.check("ending", ending as f64 * pair, &format!("--ending {ending}"));
    let air = match settings.text("to").is_some() || settings.is("mode", "selective") {
        true => sitor::selective(&call_signal(settings, "to", SOME_SHIP)?, &words, phasing, ending),
        false => sitor::on_air(&words, phasing, ending),
    };
    Ok(keyed(air.into_iter().map(u16::from).collect(), sitor::BITS, settings))
}

fn exchange(settings: &Settings, text: &str) -> Result<Pattern> {
    /// More than any text has.
    const MOST_BLOCKS: usize = 100_000;
    let (to, from) = (call_signal(settings, "to", SOME_COAST_STATION)?, call_signal(settings, "from", SOME_SHIP)?);
    if from.len() != to.len() && settings.is_given("from") || from.len() < 7 {
        invalid!("a caller names itself only where --to and --from both have nine digits; leave out --from");
    }
    let [repeated, unanswered] =
        ["repeat-block", "miss-answer"].map(|name| places(settings, name, "block", 1..MOST_BLOCKS));
    let script = Script {
        to: &to,
        from: &from,
        text,
        reply: settings.text("reply"),
        repeated: &repeated?,
        unanswered: &unanswered?,
    };
    let cycles: Arc<[Cycle]> = script.cycles()?.into();

    let character = sitor::BITS as f64 / settings.number("baud");
    let (cycle, delay) = (settings.number("cycle"), settings.number("answer-delay"));
    if 4.0 * character + delay >= cycle {
        invalid!(
            "a block, an --answer-delay of {} and the answer outlast a --cycle of {}; shorten the delay",
            Seconds(delay),
            Seconds(cycle)
        );
    }
    let is_heard = [!settings.is("station", "called"), !settings.is("station", "calling")];
    let settings = settings.clone();
    Ok(Pattern::lazy(move || {
        let (cycles, settings) = (cycles.clone(), settings.clone());
        // The called station answers a fixed time after the caller's signal ends, or would have.
        let timed = (0..cycles.len()).flat_map(move |number| {
            let [calling, called] = cycles[number].clone();
            let start = number as f64 * cycle;
            let answer = start + calling.len().max(1) as f64 * character + delay;
            [(start, calling), (answer, called)]
                .into_iter()
                .zip(is_heard)
                .filter(|(own, is_heard)| *is_heard && !own.1.is_empty())
        });
        let mut bursts = timed.map(|(own, _)| own).peekable();
        let patterns = std::iter::from_fn(move || {
            let (start, words) = bursts.next()?;
            let gap = bursts.peek().map_or(0.0, |next| next.0 - start - words.len() as f64 * character);
            Some(
                keyed(words.into_iter().map(u16::from).collect(), sitor::BITS, &settings)
                    .ending_in(Seconds(gap.max(0.0))),
            )
        });
        patterns.flat_map(|pattern| pattern.marks())
    }))
}
