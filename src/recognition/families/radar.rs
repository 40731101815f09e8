//! Racon, transponder and SART replies, as video pulses or stretched onto a tone.

use super::morse::Keyed;
use super::train::Rules;
use super::{Pool, Search, regularity};
use crate::analysis::stats::median;
use crate::analysis::{Boundary, Estimate, Sound};
use crate::code::METRES_PER_SECOND_OF_ECHO;
use crate::code::morse::{character, decode};
use crate::profile::{Kind, Profile};
use crate::recognition::measure::{CUT_OFF, Fault, Found, Measure, Reading, Standing};

/// A silence ends a reply if it is longer than this, in seconds, and than this many of its longest pulse.
const LONGEST_GAP: (f64, f64) = (40e-6, 3.5);
/// A lone pulse shorter than about 1.7 of this, in seconds, is a dot.
const USUAL_DOT: f64 = 1.5e-6;
/// More pulses than any Morse character or PS has.
const FEWEST_DOTS: usize = 9;
/// Between the twelve dots of M.628 and the twenty of Part 80.
const MOST_DOTS_OF_M628: usize = 16;

/// `stretch` is 1 for video.
pub fn find(pool: &mut Pool, search: Search, stretch: f64) -> Vec<Found> {
    let reach = |longest: f64| (LONGEST_GAP.0 * stretch).max(LONGEST_GAP.1 * longest);
    let replies = pool.each_seed(
        |pulse| pulse.hz.slack < 30.0,
        |pool, seed| {
            let first = pool.elements[seed];
            let longest_gap = |pulse: &Sound| reach(pulse.seconds().max(first.seconds()));
            let train =
                pool.follow(seed, &Rules { tones: &[first.hz.value], longest_gap: &longest_gap, stranger_gap: 0.0 });
            pool.claim(&train);
            vec![pool.get(&train)]
        },
    );
    let is_reply = |pulses: &Vec<Sound>| 2 * pulses.iter().filter(|pulse| pulse.is_keyed()).count() > pulses.len();
    let measured = |pulses: Vec<Sound>| {
        let profile =
            if search.is_named { search.profile.clone() } else { likeliest(&pulses, stretch, search.duration) };
        let hold = reach(pulses.iter().map(Sound::seconds).fold(0.0, f64::max));
        let mut found = Found::of(&profile, pulses, hold, true);
        // A lone pulse may be the letter T, but beside a longer code it is the radar's own trigger or a stray.
        found.is_certain = found.elements.len() > 1 || found.elements[0].seconds() > 2.0 * USUAL_DOT * stretch;
        if profile.kind() == Kind::Sart {
            dots(&mut found, stretch)
        } else {
            code(&mut found, stretch, search.duration)
        }
        found
    };
    replies.into_iter().filter(is_reply).map(measured).collect()
}

fn likeliest(pulses: &[Sound], stretch: f64, duration: f64) -> Profile {
    let name = match pulses.len() {
        count if count >= FEWEST_DOTS && regularity(pulses.iter().map(Sound::seconds), 1.5) > 0.8 => {
            if count <= MOST_DOTS_OF_M628 { "sart-m628" } else { "sart" }
        }
        _ if Keyed::new(pulses, USUAL_DOT * stretch, duration).characters().len() == 2 => "transponder-ps",
        _ => "racon",
    };
    Profile::load(name).expect("these are built in")
}

fn whole_standing(pulses: &[Sound]) -> Standing {
    match pulses.iter().any(|pulse| pulse.has(Boundary::Cut)) {
        true => Standing::Doubtful(CUT_OFF),
        false => Standing::clear_if(pulses.iter().all(|pulse| pulse.is_clear(pulse.seconds()))),
    }
}

fn code(found: &mut Found, stretch: f64, duration: f64) {
    let pulses = &found.elements[..];
    let (keyed, standing) = (Keyed::new(pulses, USUAL_DOT * stretch, duration), whole_standing(pulses));
    let (words, marks) = (keyed.words(), keyed.marks(0..pulses.len()));
    let text = decode(&words);
    let expected = |id: &str| found.profile.limit(id).and_then(|limit| limit.expect.clone()).unwrap_or_default();
    let fault = |is_wrong: bool, what: String| is_wrong.then_some(Fault { at: found.start, what, standing });
    let opening = if marks.starts_with('-') { "a dash" } else { "a dot" };
    let length = pulses[pulses.len() - 1].end.at.minus(pulses[0].start.at).times(1.0 / stretch);
    let is_short = found.profile.limit("code-duration").is_none_or(|limit| limit.admits(length.value));
    found.measures = keyed.ratios(true);
    found.measures.extend([
        Measure::form(
            "first-element",
            opening,
            fault(!marks.starts_with(&expected("first-element")), format!("the code {text} opens with {opening}")),
        ),
        Measure::form(
            "character",
            &text,
            fault(
                character(&words.concat().join(" ")).is_none(),
                format!("the code {text} is not one Morse character"),
            ),
        ),
        Measure::form(
            "text",
            &text,
            fault(text != expected("text"), format!("the code is {text}, not {}", expected("text"))),
        ),
        Measure::values(
            "code-duration",
            "the code lasts",
            [Reading::new(length, found.start, 0, if is_short { standing } else { Standing::Solid })],
        ),
    ]);
    found.said = Some(crate::recognition::measure::Said { wpm: None, ..keyed.said() });
}

fn dots(found: &mut Found, stretch: f64) {
    let pulses = &found.elements[..];
    let (standing, width) = (whole_standing(pulses), median(pulses.iter().map(Sound::seconds)));
    let spacing = |(i, pair): (usize, &[Sound])| {
        let standing = Standing::clear_if(pair.iter().all(|pulse| pulse.is_clear(width)));
        let is_whole = pair[0].start.boundary != Boundary::Cut;
        is_whole.then(|| {
            Reading::new(pair[1].start.at.minus(pair[0].start.at).times(1.0 / stretch), pair[0].from(), i, standing)
        })
    };
    found.measures = vec![
        Measure::values(
            "dot-count",
            "the count of dots is",
            [Reading::new(Estimate::exact(pulses.len() as f64), found.start, 0, standing)],
        ),
        Measure::values(
            "dot-spacing",
            "the next dot follows dot # after",
            pulses.windows(2).enumerate().filter_map(spacing),
        ),
    ];
}

/// How far from its true place the radar paints a reply that starts at `reply`.
pub fn range_error(reply: Estimate, trigger: Estimate, stretch: f64) -> Measure {
    let metres = reply.minus(trigger).times(METRES_PER_SECOND_OF_ECHO / stretch);
    Measure::values(
        "range-error",
        "the reply's delay is a range error of",
        [Reading::new(metres, reply.value, 0, Standing::Solid)],
    )
}
