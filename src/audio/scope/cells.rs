//! Rows of cells from text in any usual encoding, and numbers from cells however they are spelled.

use std::io::{self, BufRead, BufReader, Read};

use crate::audio::decoder::{Bytes, Fault};

/// In bytes. A file with no line ends would otherwise be held whole.
const LONGEST_LINE: usize = 256 << 10;
/// The units that a number may carry, in lower case, and their prefixes. Any letter outside ASCII is taken for µ.
const UNITS: [&str; 8] = ["sa/s", "s/s", "sps", "sec", "hz", "s", "v", ""];
const PREFIXES: [(&str, f64); 9] =
    [("", 1.0), ("p", 1e-12), ("n", 1e-9), ("u", 1e-6), ("m", 1e-3), ("k", 1e3), ("K", 1e3), ("M", 1e6), ("G", 1e9)];

/// Whether a file that opens with these bytes is text.
pub fn is_text(opening: &[u8]) -> bool {
    let is_letter = |byte: &u8| *byte >= b' ' || byte.is_ascii_whitespace();
    let is_mostly_ascii = 4 * opening.iter().filter(|byte| !byte.is_ascii()).count() <= opening.len();
    match opening {
        [0xff, 0xfe, _, 0, ..] | [0xfe, 0xff, 0, ..] | [0xef, 0xbb, 0xbf, ..] => true,
        [_, 0, ..] | [0, ..] => opening.chunks(2).all(|pair| pair.contains(&0) && pair.iter().any(is_letter)),
        _ => opening.iter().all(is_letter) && is_mostly_ascii,
    }
}

/// How two bytes of UTF-16 make a unit.
type ByteOrder = fn([u8; 2]) -> u16;

/// Text as ASCII with `\n` for line ends. Of all else only the minus sign and µ can matter, so the rest becomes `u`.
pub struct Narrowed {
    input: BufReader<Bytes>,
    unit: Option<ByteOrder>,
    follows_return: bool,
    line_length: usize,
}

impl Narrowed {
    pub fn new(input: Bytes) -> io::Result<Self> {
        let mut input = BufReader::new(input);
        let (unit, mark): (Option<ByteOrder>, usize) = match input.fill_buf()? {
            [0xef, 0xbb, 0xbf, ..] => (None, 3),
            [0xff, 0xfe, ..] => (Some(u16::from_le_bytes), 2),
            [0xfe, 0xff, ..] => (Some(u16::from_be_bytes), 2),
            [_, 0, ..] => (Some(u16::from_le_bytes), 0),
            [0, ..] => (Some(u16::from_be_bytes), 0),
            _ => (None, 0),
        };
        input.consume(mark);
        Ok(Self { input, unit, follows_return: false, line_length: 0 })
    }

    fn byte_if(&mut self, is_wanted: impl Fn(u8) -> bool) -> io::Result<Option<u8>> {
        let byte = self.input.fill_buf()?.first().copied().filter(|&byte| is_wanted(byte));
        self.input.consume(byte.iter().len());
        Ok(byte)
    }

    /// Bytes that are no UTF-8 are taken as Latin-1.
    fn character(&mut self) -> io::Result<Option<u32>> {
        let Some(first) = self.byte_if(|_| true)? else { return Ok(None) };
        if let Some(unit) = self.unit {
            return Ok(self.byte_if(|_| true)?.map(|second| unit([first, second]).into()));
        }
        let (mut code, length) = (u32::from(first), first.leading_ones());
        for place in 1..length.min(4) {
            let Some(next) = self.byte_if(|byte| byte.leading_ones() == 1)? else { break };
            code = if place == 1 { code & (0x7f >> length) } else { code } << 6 | u32::from(next & 0x3f);
        }
        Ok(Some(code))
    }
}

impl Read for Narrowed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let mut count = 0;
        while count < buffer.len()
            && let Some(code) = self.character()?
        {
            buffer[count] = match char::from_u32(code).unwrap_or('?') {
                '\n' if std::mem::take(&mut self.follows_return) => continue,
                '\r' => b'\n',
                '−' | '–' => b'-',
                '\u{a0}' | '\u{202f}' | '\u{1a}' => b' ',
                ascii if ascii.is_ascii() => ascii as u8,
                _ => b'u',
            };
            self.follows_return = code == u32::from(b'\r');
            self.line_length = if buffer[count] == b'\n' { 0 } else { self.line_length + 1 };
            if self.line_length > LONGEST_LINE {
                return Err(io::Error::other("a line is over the 256 KiB limit; save one sample a line"));
            }
            count += 1;
        }
        Ok(count)
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Number {
    pub value: f64,
    /// The worth of its last digit.
    pub rounding: f64,
}

/// The factor that a unit such as `ms` or `MSa/s` stands for, and the unit without it.
pub fn multiple(unit: &str) -> Option<(f64, &'static str)> {
    UNITS.into_iter().find_map(|base| {
        let (prefix, rest) = unit.split_at_checked(unit.len().checked_sub(base.len())?)?;
        let factor = PREFIXES.iter().find(|(own, _)| *own == prefix).filter(|_| rest.eq_ignore_ascii_case(base))?.1;
        Some((factor, base))
    })
}

/// Reads `-1.5E-06`, `0,25` or `300 mV`.
pub fn number(cell: &str) -> Option<Number> {
    let cell = cell.trim();
    let digits = &cell[..cell.find(|c: char| !c.is_ascii_digit() && !"+-.,eE".contains(c)).unwrap_or(cell.len())];
    let (factor, _) = multiple(cell[digits.len()..].trim())?;
    let value: f64 = digits.parse().or_else(|_| digits.replace(',', ".").parse()).ok()?;
    let (mantissa, exponent) = digits.split_once(['e', 'E']).unwrap_or((digits, "0"));
    let places = mantissa.split_once(['.', ',']).map_or(0, |(_, decimals)| decimals.len());
    // A short form such as 1e-05 has dropped its zeros, and is exact.
    let rounding = if places == 0 { 0.0 } else { 10f64.powf(exponent.parse::<f64>().ok()? - places as f64) };
    // Instruments write 9.9E37 for a sample that is off the screen.
    ((value * factor).abs() < 1e12).then_some(Number { value: value * factor, rounding: rounding * factor })
}

pub struct Row {
    /// Counted from 1.
    pub line: u64,
    pub cells: csv::StringRecord,
}

impl Row {
    pub fn number(&self, column: usize) -> Option<Number> {
        number(self.cells.get(column)?)
    }

    pub fn is_blank(&self) -> bool {
        self.cells.iter().all(|cell| cell.trim().is_empty())
    }
}

/// A space as the `separator` stands for any run of them.
pub fn rows(text: impl Read, separator: u8) -> impl Iterator<Item = Result<Row, Fault>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(separator);
    let mut reader = builder.from_reader(text);
    std::iter::from_fn(move || {
        let mut cells = csv::StringRecord::new();
        match reader.read_record(&mut cells) {
            Err(error) => Some(Err(Fault::Content(error.to_string()))),
            Ok(has_row) => has_row.then(|| {
                // A record's own position lies before the empty lines that were passed over.
                let line = cells.position().map_or(1, csv::Position::line).max(reader.position().line() - 1);
                let cells =
                    if separator == b' ' { cells.iter().filter(|cell| !cell.is_empty()).collect() } else { cells };
                Ok(Row { line, cells })
            }),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_may_have_a_decimal_comma_and_a_unit() {
        for (cell, value) in [(" -1,5E-06", -1.5e-6), ("+300 mV", 0.3), ("0.02uS", 2e-8), ("50MSa/s", 5e7)] {
            assert!((number(cell).unwrap().value / value - 1.0).abs() < 1e-12, "{cell}");
        }
        assert_eq!(["", "CH1", "1.234,5", "9.9E37", "inf", "3 apples"].map(number), [None; 6]);
    }
}
