//! NMEA 0183 sentences, and the NRX sentences of a NAVTEX message.

use super::sitor::LOST;

/// With its `$`, its checksum and its CR LF.
const LONGEST: usize = 82;
const MOST_NRX_SENTENCES: usize = 999;
/// The NAVTEX frequencies in hertz, in the order of their index, and how near a capture must be to one.
const NAVTEX_BANDS: [f64; 3] = [490e3, 518e3, 4209.5e3];
const IN_BAND: f64 = 500.0;

/// `body` runs from the talker to the last field.
pub fn sentence(body: &str) -> String {
    format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte))
}

/// The characters that can follow `head` in one sentence.
pub fn room_after(head: &str) -> usize {
    LONGEST.saturating_sub(sentence(head).len())
}

fn escaped(character: char) -> String {
    match character {
        '\n' => "^0D^0A".into(),
        '$' | '*' | ',' | '!' | '\\' | '^' | '~' => format!("^{:02X}", u32::from(character)),
        ' '..='}' => character.into(),
        _ => escaped(LOST),
    }
}

/// What a receiver knows of a message beside its text.
#[derive(Default)]
pub struct Receipt {
    /// Counts the messages.
    pub number: usize,
    pub radio_frequency: Option<f64>,
    /// UTC, as `hhmmss,dd,mm,yyyy`.
    pub time: Option<String>,
}

/// Nothing, unless the four characters after ZCZC came whole (M.540-2 Annex II, 3).
pub fn navtex(text: &str, receipt: &Receipt) -> String {
    let Some((code, rest)) = text.split_once("ZCZC ").and_then(|(_, rest)| rest.split_at_checked(4)) else {
        return String::new();
    };
    if !matches!(code.as_bytes(), [b'A'..=b'Z', b'A'..=b'Z', b'0'..=b'9', b'0'..=b'9']) {
        return String::new();
    }
    let whole = rest.trim_end().strip_suffix("NNNN");
    let body = whole.unwrap_or(rest).trim();
    let is_in = |band: &f64| receipt.radio_frequency.is_some_and(|hz| (hz - band).abs() < IN_BAND);
    let band = NAVTEX_BANDS.iter().position(is_in).map_or(0, |index| index + 1);
    let (characters, lost) = (body.len() + body.matches('\n').count(), body.matches(LOST).count());
    let time = receipt.time.as_deref().unwrap_or(",,,");
    let head = |total: usize, index: usize, is_whole: bool| {
        let first = format!("{code},{band},{time},{characters},{lost},{}", if is_whole { 'A' } else { 'V' });
        let fields = if index == 0 { &first } else { ",,,,,,,," };
        format!("CRNRX,{total:03},{:03},{:02},{fields},", index + 1, receipt.number % 100)
    };
    let mut pieces = vec![String::new()];
    for code in body.chars().map(escaped) {
        let last = pieces.len() - 1;
        match pieces[last].len() + code.len() <= room_after(&head(0, last.min(1), true)) {
            true => pieces[last].push_str(&code),
            false => pieces.push(code),
        }
    }
    let is_whole = whole.is_some() && pieces.len() <= MOST_NRX_SENTENCES;
    pieces.truncate(MOST_NRX_SENTENCES);
    pieces.iter().enumerate().map(|(index, piece)| sentence(&(head(pieces.len(), index, is_whole) + piece))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reserved_characters_stay_text_and_no_sentence_is_too_long() {
        let all = navtex(&format!("ZCZC KB07\n{}\nNNNN", "A,*$\n".repeat(40)), &Receipt::default());
        let lines: Vec<&str> = all.split_inclusive('\n').collect();
        assert!(lines.iter().all(|line| line.len() <= LONGEST && line.matches(',').count() == 13), "{all}");
        let text: String = lines.iter().map(|line| &line[line.rfind(',').unwrap() + 1..line.len() - 5]).collect();
        assert_eq!(text + "^0D^0A", "A^2C^2A^24^0D^0A".repeat(40));
        assert!(lines[0].contains(",KB07,0,,,,,238,40,A,"), "{all}");
    }

    #[test]
    fn m540_3_a_damaged_header_gives_nothing_and_no_ending_is_marked() {
        assert_eq!(navtex("ZCZC K*07\nGALE\nNNNN", &Receipt::default()), "");
        assert!(navtex("ZCZC KB07\nGALE", &Receipt::default()).contains(",4,0,V,GALE*"));
    }
}
