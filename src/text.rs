//! Text that users wrote: reading it in any common encoding, and showing it safely.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use crate::error::{Error, Result, invalid};

/// Far above any profile, manifest or message, and small enough to refuse a stray recording at once.
const LARGEST_FILE: u64 = 4 << 20;

/// Reads UTF-8 or UTF-16, with or without a byte-order mark. Every line ending becomes `\n`.
pub fn read(path: &Path) -> Result<String> {
    read_from(File::open(path).map_err(Error::reading(path))?, path)
}

pub fn read_standard_input() -> Result<String> {
    read_from(std::io::stdin(), Path::new("standard input"))
}

pub fn read_from(input: impl Read, path: &Path) -> Result<String> {
    let mut bytes = Vec::new();
    input.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(Error::reading(path))?;
    if bytes.len() as u64 > LARGEST_FILE {
        invalid!("{} is over the 4 MiB limit for text files; is it the right file?", path.display());
    }
    let text = decode(&bytes).map_err(|line| Error::Syntax {
        file: path.display().to_string(),
        line,
        message: "this is not UTF-8 or UTF-16 text; save the file as UTF-8".into(),
    })?;
    Ok(text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n"))
}

/// The error is the first line that does not decode.
fn decode(bytes: &[u8]) -> Result<String, usize> {
    let unit = match bytes {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => u16::from_le_bytes,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => u16::from_be_bytes,
        _ => {
            return String::from_utf8(bytes.to_vec()).map_err(|error| line_at(bytes, error.utf8_error().valid_up_to()));
        }
    };
    let units: Vec<u16> = bytes.as_chunks().0.iter().map(|&pair| unit(pair)).collect();
    String::from_utf16(&units).map_err(|_| 1)
}

/// The line, counted from 1, that holds the byte at `offset`.
pub fn line_at(text: &[u8], offset: usize) -> usize {
    1 + text.iter().take(offset).filter(|&&byte| byte == b'\n').count()
}

/// Spells out what a terminal would obey or an XML parser refuse. Line breaks stay.
pub fn printable(text: &str) -> String {
    let hidden = |c: char| {
        (c.is_control() && c != '\n')
            || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fffe}' | '\u{ffff}')
    };
    text.chars().map(|c| if hidden(c) { c.escape_default().collect() } else { c.to_string() }).collect()
}

/// Like [`printable`], for a name that must not start a line of its own.
pub fn one_line(text: &str) -> String {
    printable(text).replace('\n', "\\n")
}

/// "did you mean …?" when one of `known` is close to `word`, else the whole list.
pub fn suggest<S: AsRef<str>>(word: &str, known: impl IntoIterator<Item = S>) -> String {
    let known: Vec<String> = known.into_iter().map(|name| name.as_ref().to_owned()).collect();
    let likeness = |name: &str| strsim::jaro_winkler(&word.to_lowercase(), &name.to_lowercase());
    match known.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b))) {
        Some(best) if likeness(best) > 0.8 => format!("did you mean `{best}`?"),
        _ => format!("use one of: {}", known.join(", ")),
    }
}

/// "1 tone", "2 tones", "2 dashes".
pub fn count(n: usize, noun: &str) -> String {
    match n {
        1 => format!("1 {noun}"),
        _ if noun.ends_with("sh") => format!("{n} {noun}es"),
        _ => format!("{n} {noun}s"),
    }
}

/// Words as a shell would take them.
pub fn command_line(words: &[String]) -> String {
    shlex::try_join(words.iter().map(String::as_str)).unwrap_or_else(|_| words.join(" "))
}

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escape_sequences_are_spelled_out() {
        assert_eq!(one_line("a\x1b[2J\nb"), "a\\u{1b}[2J\\nb");
    }

    #[test]
    fn a_legacy_code_page_is_refused_with_its_line() {
        assert_eq!(decode(b"a\nb\n36 \xb5s"), Err(3));
    }
}
