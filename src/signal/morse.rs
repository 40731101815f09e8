//! Morse text and groups of SOS.

use super::{Mark, Pattern, Wave};
use crate::code::morse::{self, DOT_AT_ONE_WPM, LETTER_SPACE, SOS, WORD_SPACE, Word};
use crate::error::{Result, invalid};
use crate::profile::Settings;
use crate::units::Seconds;

/// The dots of PARIS with its word space, and those of them that lie between its letters and after it.
const PARIS: (f64, f64) = (50.0, 19.0);

/// How much longer the spaces between letters and words are, for letters at `wpm` to make `overall` words a minute.
fn farnsworth_stretch(wpm: f64, overall: f64) -> f64 {
    1.0 + PARIS.0 * (wpm / overall - 1.0) / PARIS.1
}

/// The marks of `words`, ending in a word space.
pub fn keyed(words: &[Word], wave: Wave, dot: Seconds, settings: &Settings) -> Vec<Mark> {
    let (dash, space) = (dot.0 * settings.number("dash-ratio"), dot.0 * settings.number("space-ratio"));
    let stretch =
        settings.optional("farnsworth").map_or(1.0, |overall| farnsworth_stretch(settings.number("wpm"), overall));
    let mut marks: Vec<Mark> = Vec::new();
    let widen = |marks: &mut Vec<Mark>, dots: f64| {
        if let Some(last) = marks.last_mut() {
            last.gap = Seconds(space * dots * stretch);
        }
    };
    for word in words {
        for character in word {
            let length = |mark: char| if mark == '-' { Seconds(dash) } else { dot };
            marks.extend(character.chars().map(|mark| Mark::new(wave, length(mark), Seconds(space))));
            widen(&mut marks, LETTER_SPACE);
        }
        widen(&mut marks, WORD_SPACE);
    }
    marks
}

pub fn dot(settings: &Settings) -> Seconds {
    Seconds(DOT_AT_ONE_WPM / settings.number("wpm"))
}

fn on_tone(words: &[Word], settings: &Settings) -> Pattern {
    Pattern::of(keyed(words, Wave::Tone(settings.hertz("tone")), dot(settings), settings))
}

pub fn text(settings: &Settings) -> Result<Pattern> {
    let wpm = settings.number("wpm");
    if let Some(overall) = settings.optional("farnsworth").filter(|&overall| overall > wpm) {
        invalid!(
            "--farnsworth {overall} is faster than the letters' --wpm {wpm}; give the slower speed to --farnsworth"
        );
    }
    Ok(on_tone(&morse::encode(settings.message()?)?, settings))
}

pub fn sos_groups(settings: &Settings) -> Pattern {
    let group_gap = Seconds(dot(settings).0 * settings.number("group-gap"));
    let group = on_tone(&[vec![SOS.into()]], settings).repeat(settings.count("group-size"));
    group.ending_in(group_gap).repeat(settings.count("groups"))
}
