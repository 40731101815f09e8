//! The seven-unit code of ITU-R M.476 and M.625, and the framing of mode B and NAVTEX.

use crate::error::{Result, invalid};

pub const BITS: usize = 7;
/// Every word has three Y and four B.
pub const Y_BITS: usize = 3;

/// A word from the way that M.625 Table 1 prints it. The first bit sent is bit 0, and Y is 1.
pub const fn word(printed: &[u8; BITS]) -> u8 {
    let (mut word, mut bit) = (0, 0);
    while bit < BITS {
        word |= ((printed[bit] == b'Y') as u8) << bit;
        bit += 1;
    }
    word
}

pub const CARRIAGE_RETURN: u8 = word(b"YYYBBBB");
pub const LINE_FEED: u8 = word(b"YYBBYBB");
const LETTERS: u8 = word(b"YBYBBYB");
const FIGURES: u8 = word(b"YBBYBBY");
const SPACE: u8 = word(b"YYBBBYB");
/// Phasing signal 1 in the RX position; in the DX position, the end of the transmission.
pub const ALPHA: u8 = word(b"BBBBYYY");
/// Fills a block of mode A, and follows each call signal of a selective broadcast.
pub const BETA: u8 = word(b"BBYYBBY");
/// Phasing signal 2, sent in the DX position.
pub const RQ: u8 = word(b"YBBYYBB");

/// Printed for a character that could not be read.
pub const LOST: char = '*';

/// From A to Z, each with its figure case. `_` marks a figure that is unassigned or does not print.
#[rustfmt::skip]
const ALPHABET: [(u8, char); 26] = [
    (word(b"BBBYYYB"), '-'), (word(b"YBYYBBB"), '?'), (word(b"BYBBBYY"), ':'), (word(b"BBYYBYB"), '_'),
    (word(b"YBBYBYB"), '3'), (word(b"BBYBBYY"), '_'), (word(b"BYBYBBY"), '_'), (word(b"BYYBYBB"), '_'),
    (word(b"BYBBYYB"), '8'), (word(b"BBBYBYY"), '_'), (word(b"YBBBBYY"), '('), (word(b"BYBYYBB"), ')'),
    (word(b"BYYBBBY"), '.'), (word(b"BYYBBYB"), ','), (word(b"BYYYBBB"), '9'), (word(b"BYBBYBY"), '0'),
    (word(b"YBBBYBY"), '1'), (word(b"BYBYBYB"), '4'), (word(b"BBYBYYB"), '\''), (word(b"YYBYBBB"), '5'),
    (word(b"YBBBYYB"), '7'), (word(b"YYBBBBY"), '='), (word(b"BBBYYBY"), '2'), (word(b"YBYBBBY"), '/'),
    (word(b"BBYBYBY"), '6'), (word(b"BBYYYBB"), '+'),
];

/// M.625 4.6.2: a collective broadcast has this many pairs of phasing in a row at least once in this many characters.
pub const PHASING_IN_TRAFFIC: (usize, usize) = (4, 100);
/// Two more slots let the pending copies finish.
const CHARACTERS_BETWEEN_PHASING: usize = 94;
const REPHASING: usize = PHASING_IN_TRAFFIC.0 + LAG;
/// A selective call is sent this many times. Some senders make it five.
const CALL_REPEATS: usize = 6;
/// An RX copy comes this many pairs after its DX copy.
const LAG: usize = 2;

pub fn is_valid(word: u8) -> bool {
    word < 128 && word.count_ones() as usize == Y_BITS
}

/// The RX copy of a DX word.
pub fn copy_of(dx: u8) -> u8 {
    if dx == RQ { ALPHA } else { dx }
}

/// Words for `text`, with the shifts that it needs. A new line is a carriage return and a line feed.
pub fn encode(text: &str) -> Result<Vec<u8>> {
    let (mut words, mut case) = (Vec::new(), None);
    for (line, content) in text.replace("\r\n", "\n").split('\n').enumerate() {
        if line > 0 {
            words.extend([CARRIAGE_RETURN, LINE_FEED]);
        }
        for character in content.chars() {
            let figure = ALPHABET.iter().find(|entry| entry.1 == character && character != '_');
            let (shift, word) = match (character.to_ascii_uppercase(), figure) {
                (' ', _) => (case, SPACE),
                (letter @ 'A'..='Z', _) => (Some(LETTERS), ALPHABET[letter as usize - 'A' as usize].0),
                (_, Some(&(word, _))) => (Some(FIGURES), word),
                _ => invalid!(
                    "the telex alphabet has no `{}` (line {}); use A to Z, 0 to 9 and - ? : ( ) . , ' = / +",
                    character.escape_debug(),
                    line + 1
                ),
            };
            words.extend(shift.filter(|_| shift != case));
            words.push(word);
            case = shift;
        }
    }
    Ok(words)
}

/// The same after the carriage return and line feed that open all traffic.
pub fn on_new_line(text: &str) -> Result<Vec<u8>> {
    Ok([&[CARRIAGE_RETURN, LINE_FEED][..], &encode(text)?].concat())
}

/// The words of capital letters, with no shift before them.
pub fn letters(text: &str) -> Vec<u8> {
    text.bytes().filter(u8::is_ascii_uppercase).map(|letter| ALPHABET[usize::from(letter - b'A')].0).collect()
}

pub fn letter(word: u8) -> Option<char> {
    ALPHABET.iter().position(|entry| entry.0 == word).map(|at| char::from(b'A' + at as u8))
}

/// The slots of a mode B transmission: `phasing` pairs, the words with their copies, `ending` pairs of alpha.
pub fn on_air(words: &[u8], phasing: usize, ending: usize) -> Vec<u8> {
    let mut dx = vec![RQ; phasing];
    for (i, run) in words.chunks(CHARACTERS_BETWEEN_PHASING).enumerate() {
        dx.extend([RQ].repeat(if i > 0 { REPHASING } else { 0 }));
        dx.extend(run);
    }
    dx.extend([ALPHA].repeat(ending.max(LAG)));
    with_copies(&dx)
}

/// The same for the station with the call signal `to`: after the phasing, every bit is inverted (M.625 4.5).
pub fn selective(to: &str, words: &[u8], phasing: usize, ending: usize) -> Vec<u8> {
    let call = [letters(to), vec![BETA]].concat().repeat(CALL_REPEATS);
    let traffic = [&call, words, &[ALPHA].repeat(ending.max(LAG))].concat();
    with_copies(&[vec![RQ; phasing], traffic.iter().map(|word| word ^ 0x7f).collect()].concat())
}

fn with_copies(dx: &[u8]) -> Vec<u8> {
    (0..dx.len()).flat_map(|i| [dx[i], i.checked_sub(LAG).map_or(ALPHA, |earlier| copy_of(dx[earlier]))]).collect()
}

/// A NAVTEX message as text (M.540-2 Annex II, Figure 1).
pub fn navtex(station: &str, subject: &str, serial: usize, body: &str) -> Result<String> {
    for (name, letter) in [("station", station), ("subject", subject)] {
        if !matches!(letter.as_bytes(), [letter] if letter.is_ascii_alphabetic()) {
            invalid!("--{name} {letter} is not one letter; give one from A to Z");
        }
    }
    if let Some(mark) = ["ZCZC", "NNNN"].into_iter().find(|mark| body.to_uppercase().contains(mark)) {
        invalid!("the text holds {mark}, which frames a NAVTEX message; give the body alone");
    }
    Ok(format!("ZCZC {station}{subject}{serial:02}\n{}\nNNNN\n", body.trim_end_matches('\n')))
}

/// A teleprinter: it keeps the case between words.
#[derive(Default)]
pub struct Printer {
    figures: bool,
}

impl Printer {
    pub fn print(&mut self, word: u8) -> Option<char> {
        match word {
            LETTERS | FIGURES => {
                self.figures = word == FIGURES;
                None
            }
            SPACE => Some(' '),
            LINE_FEED => Some('\n'),
            _ => {
                let at = ALPHABET.iter().position(|entry| entry.0 == word)?;
                Some(if self.figures { ALPHABET[at].1 } else { (b'A' + at as u8) as char }).filter(|&c| c != '_')
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn m625_1_1_every_word_has_four_b_and_three_y() {
        let mut words: Vec<u8> = ALPHABET.iter().map(|entry| entry.0).collect();
        words.extend([CARRIAGE_RETURN, LINE_FEED, LETTERS, FIGURES, SPACE, ALPHA, RQ]);
        words.sort_unstable();
        words.dedup();
        assert!(words.len() == 33 && words.into_iter().all(is_valid));
    }

    #[test]
    fn text_reads_back_through_the_shifts() {
        let mut printer = Printer::default();
        let words = encode("Gale 8, 50-30N\n(test) a=b/c+d?").unwrap();
        assert_eq!(
            words.iter().filter_map(|&w| printer.print(w)).collect::<String>(),
            "GALE 8, 50-30N\n(TEST) A=B/C+D?"
        );
    }

    #[test]
    fn phasing_returns_within_100_characters() {
        let air = on_air(&encode(&"A".repeat(400)).unwrap(), 16, 15);
        let phased: Vec<bool> = air.chunks(2).map(|pair| pair == [RQ, ALPHA]).collect();
        assert!(phased[..phased.len() - 15].windows(104).all(|run| run.windows(4).any(|four| four == [true; 4])));
    }
}
