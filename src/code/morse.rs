//! The International Morse code of ITU-R M.1677-1, both ways.

use crate::error::{Result, invalid};

/// Lengths in dots (M.1677-1 §2).
pub const DASH: f64 = 3.0;
pub const LETTER_SPACE: f64 = 3.0;
pub const WORD_SPACE: f64 = 7.0;
/// A dot lasts this many seconds over the speed in words a minute: PARIS is 50 dots long.
pub const DOT_AT_ONE_WPM: f64 = 1.2;
pub const SOS: &str = "...---...";

/// Letters (§1.1.1), figures (§1.1.2), then signs and service signals (§1.1.3).
#[rustfmt::skip]
const TABLE: &[(&str, &str)] = &[
    ("A", ".-"), ("B", "-..."), ("C", "-.-."), ("D", "-.."), ("E", "."), ("É", "..-.."), ("F", "..-."),
    ("G", "--."), ("H", "...."), ("I", ".."), ("J", ".---"), ("K", "-.-"), ("L", ".-.."), ("M", "--"),
    ("N", "-."), ("O", "---"), ("P", ".--."), ("Q", "--.-"), ("R", ".-."), ("S", "..."), ("T", "-"),
    ("U", "..-"), ("V", "...-"), ("W", ".--"), ("X", "-..-"), ("Y", "-.--"), ("Z", "--.."),
    ("1", ".----"), ("2", "..---"), ("3", "...--"), ("4", "....-"), ("5", "....."),
    ("6", "-...."), ("7", "--..."), ("8", "---.."), ("9", "----."), ("0", "-----"),
    (".", ".-.-.-"), (",", "--..--"), (":", "---..."), ("?", "..--.."), ("'", ".----."), ("-", "-....-"),
    ("/", "-..-."), ("(", "-.--."), (")", "-.--.-"), ("\"", ".-..-."), ("=", "-...-"), ("+", ".-.-."),
    ("@", ".--.-."), ("<SN>", "...-."), ("<HH>", "........"), ("<AS>", ".-..."), ("<SK>", "...-.-"),
    ("<CT>", "-.-.-"), ("<SOS>", SOS),
];

/// A word is a list of characters, and a character a string of `.` and `-`.
pub type Word = Vec<String>;

fn marks_of(character: char) -> Result<&'static str> {
    match TABLE.iter().find(|(name, _)| name.chars().eq([character])) {
        Some((_, marks)) => Ok(marks),
        None => invalid!("Morse code (ITU-R M.1677) has no character `{character}`; spell it out or leave it out"),
    }
}

/// Signs that have no code of their own are spelled with others, and typographic forms are made plain.
fn spelled_out(text: &str) -> String {
    let mut plain = String::new();
    for character in text.replace("E\u{301}", "É").chars() {
        // A figure is joined to a per cent sign by a hyphen, so that 2 % is not read as 20/0.
        if "%‰".contains(character) && plain.ends_with(|last: char| last.is_ascii_digit()) {
            plain.push('-');
        }
        match character {
            '%' => plain.push_str("0/0"),
            '‰' => plain.push_str("0/00"),
            '×' => plain.push('X'),
            '’' | '‘' | '′' => plain.push('\''),
            '″' => plain.push_str("''"),
            '“' | '”' => plain.push('"'),
            '–' | '—' | '−' => plain.push('-'),
            other => plain.push(other),
        }
    }
    plain
}

/// Letters between `<` and `>` run together into one character.
pub fn encode(text: &str) -> Result<Vec<Word>> {
    let mut words = Vec::new();
    for written in spelled_out(&text.to_uppercase()).split_whitespace() {
        let (mut word, mut rest) = (Word::new(), written);
        while let Some(character) = rest.chars().next() {
            rest = &rest[character.len_utf8()..];
            if character != '<' {
                word.push(marks_of(character)?.into());
                continue;
            }
            let Some((letters, after)) = rest.split_once('>').filter(|(letters, _)| !letters.is_empty()) else {
                invalid!("`<` in `{written}` opens no prosign; write one as <AR>");
            };
            word.push(letters.chars().map(marks_of).collect::<Result<_>>()?);
            rest = after;
        }
        words.push(word);
    }
    if words.is_empty() {
        invalid!("the Morse text is empty; give at least one character");
    }
    Ok(words)
}

/// Each character with its marks.
pub fn characters() -> impl Iterator<Item = (&'static str, &'static str)> {
    TABLE.iter().copied()
}

/// The character with these marks, if the code has one.
pub fn character(marks: &str) -> Option<&'static str> {
    TABLE.iter().find(|(_, known)| *known == marks).map(|(name, _)| *name)
}

/// Marks that are no character appear in brackets, as `[..--]`.
pub fn decode(words: &[Word]) -> String {
    let spell = |marks: &String| character(marks).map_or_else(|| format!("[{marks}]"), String::from);
    words.iter().map(|word| word.iter().map(spell).collect::<String>()).collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_character_reads_back() {
        for (name, _) in TABLE {
            assert_eq!(decode(&encode(name).unwrap()), *name);
        }
    }

    #[test]
    fn a_prosign_is_one_character() {
        assert_eq!(encode("<ar>").unwrap(), [[".-.-."]]);
        assert_eq!(encode("sos").unwrap(), [["...", "---", "..."]]);
    }

    #[test]
    fn per_cent_is_spelled_out() {
        assert_eq!(decode(&encode("2% 3×4").unwrap()), "2-0/0 3X4");
    }

    #[test]
    fn an_unknown_character_is_named() {
        for (text, named) in [("A#B", "`#`"), ("<AR", "`<`"), ("<A!>", "`!`")] {
            assert!(encode(text).unwrap_err().to_string().contains(named), "{text}");
        }
    }
}
