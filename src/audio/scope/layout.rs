//! Where the table lies in an oscilloscope's file, and which column is what.

use super::cells::{self, Row};
use crate::audio::decoder::Fault;

const NO_TABLE: &str = "this is not audio that seatone knows, nor an oscilloscope's table of samples; \
    give a recording or a CSV file, or for samples with no header --raw FORMAT --rate HZ";
/// So many rows of numbers in a row are the table, and no settings.
const FEWEST_ROWS: usize = 8;
/// The lines above the table that may name its columns and their units.
const HEADING_LINES: usize = 4;
/// How settings that give the time between samples, or the rate, begin: in lower case, and with letters alone.
const INTERVAL_NAMES: [&str; 11] = [
    "sampleinterval",
    "samplinginterval",
    "sampleperiod",
    "samplingperiod",
    "timeinterval",
    "interval",
    "increment",
    "xincr",
    "tinc",
    "deltat",
    "hresolution",
];
const RATE_NAMES: [&str; 3] = ["samplerate", "samplingrate", "samplefrequency"];

#[derive(Debug)]
pub struct Layout {
    pub separator: u8,
    pub first_line: u64,
    pub time: Option<usize>,
    /// In seconds.
    pub time_unit: f64,
    pub channels: Vec<usize>,
    /// Seconds between samples, if the settings state them.
    pub interval: Option<f64>,
}

/// The rows of a file's head, as one separator cuts them.
struct Cut {
    separator: u8,
    rows: Vec<Row>,
    /// The first row of the table, and its columns.
    start: usize,
    columns: Vec<usize>,
}

impl Cut {
    fn new(head: &[u8], separator: u8) -> Option<Self> {
        let rows: Vec<Row> = cells::rows(head, separator).map_while(Result::ok).filter(|row| !row.is_blank()).collect();
        // Some instruments write their settings beside the first samples, so the columns are those of a late row.
        let late = rows.get(rows.len() * 7 / 8)?;
        let columns: Vec<usize> = (0..late.cells.len()).filter(|&column| late.number(column).is_some()).collect();
        let is_samples = |row: &Row| columns.iter().all(|&column| row.number(column).is_some());
        let start =
            rows.windows(FEWEST_ROWS).position(|run| run.iter().all(is_samples)).filter(|_| !columns.is_empty())?;
        Some(Self { separator, rows, start, columns })
    }

    fn values(&self, column: usize) -> Vec<f64> {
        self.rows[self.start..].iter().filter_map(|row| Some(row.number(column)?.value)).collect()
    }

    fn only_rises(&self, column: usize) -> bool {
        let values = self.values(column);
        let steps = values.windows(2).filter(|pair| pair[1] > pair[0]).count();
        // A step back is for the reader of the rows to report.
        10 * steps > values.len() && 100 * values.windows(2).filter(|pair| pair[1] < pair[0]).count() < steps
    }

    fn counts(&self, column: usize) -> bool {
        self.values(column).windows(2).all(|pair| pair[1] - pair[0] == 1.0)
    }

    /// The seconds in the unit that a column's heading gives, if it gives one.
    fn time_unit(&self, column: usize) -> Option<f64> {
        let headings = self.rows[..self.start].iter().rev().take(HEADING_LINES).filter_map(|row| row.cells.get(column));
        let words = headings.flat_map(|heading| heading.split(|c: char| !c.is_ascii_alphabetic()));
        let seconds = |word: &str| {
            let word = word.to_lowercase();
            let spelled = [("milli", "m"), ("micro", "u"), ("nano", "n"), ("seconds", "s"), ("second", "s")];
            let word = spelled.iter().fold(word, |word, (long, short)| word.replace(long, short));
            cells::multiple(&word).filter(|(_, unit)| ["s", "sec"].contains(unit)).map(|(factor, _)| factor)
        };
        words.filter_map(seconds).next()
    }

    /// The value of a setting: after its name in the same cell, in the next cell, or in the one below.
    fn setting(&self, names: &[&str]) -> Option<f64> {
        let value =
            |cell: &str| cells::number(cell.rsplit([':', '=']).next()?).map(|own| own.value).filter(|&own| own > 0.0);
        let in_row = |(place, row): (usize, &Row)| {
            let letters = |cell: &str| cell.to_lowercase().replace(|c: char| !c.is_ascii_alphabetic(), "");
            let column = row.cells.iter().position(|cell| names.iter().any(|name| letters(cell).starts_with(name)))?;
            let below = self.rows.get(place + 1).and_then(|row| row.cells.get(column));
            let found =
                [row.cells.get(column), row.cells.get(column + 1), below].into_iter().flatten().find_map(value)?;
            let in_brackets = row.cells[column].split(['(', ')', '[', ']']).nth(1).and_then(cells::multiple);
            Some(found * in_brackets.map_or(1.0, |(factor, _)| factor))
        };
        self.rows.iter().enumerate().take(self.start + 4 * FEWEST_ROWS).find_map(in_row)
    }
}

impl Layout {
    /// `head` is the start of the text; with `goes_on`, its last line may be cut.
    pub fn of(head: &[u8], goes_on: bool) -> Result<Self, Fault> {
        let head = &head[..head.iter().rposition(|&byte| byte == b'\n').filter(|_| goes_on).unwrap_or(head.len())];
        let cuts: Vec<Cut> = b";\t| ,".iter().filter_map(|&separator| Cut::new(head, separator)).collect();
        // Commas part columns only if they leave a time or a decimal point; else they are decimal marks.
        let is_sound = |cut: &&Cut| {
            let has_point = || cut.rows[cut.start..].iter().any(|row| row.cells.as_slice().contains('.'));
            cut.separator != b',' || cut.columns.len() != 2 || has_point() || cut.only_rises(cut.columns[0])
        };
        let is_whole = |cut: &&Cut| {
            let late = &cut.rows[cut.rows.len() * 7 / 8].cells;
            late.iter().filter(|cell| !cell.trim().is_empty()).count() == cut.columns.len() && late.len() > 1
        };
        let sound = || cuts.iter().filter(is_sound);
        let cut = sound()
            .find(is_whole)
            .or_else(|| sound().min_by_key(|cut| usize::MAX - cut.columns.len()))
            .ok_or(NO_TABLE)?;

        let interval = cut.setting(&INTERVAL_NAMES).or(cut.setting(&RATE_NAMES).map(f64::recip));
        let (axes, channels): (Vec<usize>, Vec<usize>) =
            cut.columns.iter().partition(|&&column| cut.only_rises(column));
        // A column that counts 1, 2, 3 is the row's number, unless its heading has a unit of time.
        let time = axes.into_iter().find(|&column| !cut.counts(column) || cut.time_unit(column).is_some());
        if channels.is_empty() {
            return Err(NO_TABLE.into());
        }
        let first = &cut.rows[cut.start];
        let has_own_unit = |column: usize| first.cells[column].trim().ends_with(char::is_alphabetic);
        let time_unit = time.filter(|&column| !has_own_unit(column)).and_then(|column| cut.time_unit(column));
        Ok(Self {
            separator: cut.separator,
            first_line: first.line,
            time,
            time_unit: time_unit.unwrap_or(1.0),
            channels,
            interval,
        })
    }
}
