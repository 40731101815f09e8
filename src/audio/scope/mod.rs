//! An oscilloscope's CSV file: lines of settings, and then a row for each sample.
//!
//! [`layout`] finds the table, and [`cells`] reads what is in it. The rows wait in a nameless file, since the rate and
//! the scale are known only at the end.

mod cells;
mod layout;

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, Write};

use super::data_chunk::Data;
use super::decoder::{Bytes, Decoder, Fault};
use super::plain::Plain;
use super::{Format, Spec};
pub use cells::is_text;
use cells::{Narrowed, Row};
use layout::Layout;

/// The table must start within this many bytes, and no line may be longer.
const HEAD_BYTES: u64 = 256 << 10;
/// A faster trace, in samples a second, is averaged down to this, which still has six samples in a metre of range.
const HIGHEST_RATE: f64 = 1e9;
/// The tallest peak becomes this share of full scale, clear of what counts as clipping.
const PEAK: f32 = 0.7;
/// A step of time may differ from the usual one by this share, beyond what its printing has rounded off.
const UNEVEN: f64 = 0.5;

/// The time column, as far as it has been read.
#[derive(Default)]
struct Timebase {
    first: f64,
    last: f64,
    count: u64,
}

impl Timebase {
    fn interval(&self) -> f64 {
        (self.last - self.first) / (self.count.max(2) - 1) as f64
    }

    /// False if this time is out of step. `rounding` is the worth of its last digit.
    fn push(&mut self, time: f64, rounding: f64) -> bool {
        let (step, usual) = (time - self.last, self.interval());
        let is_in_step = self.count < 2 || (step >= 0.0 && (step - usual).abs() <= UNEVEN * usual + 1.01 * rounding);
        self.first = if self.count == 0 { time } else { self.first };
        (self.last, self.count) = (time, self.count + 1);
        is_in_step
    }
}

struct Table {
    samples: BufWriter<File>,
    timebase: Timebase,
    peak: f32,
    warnings: Vec<String>,
}

fn at_line(row: &Row, what: &str) -> Fault {
    Fault::Content(format!("line {}: {what}", row.line))
}

fn read_table(rows: impl Iterator<Item = Result<Row, Fault>>, layout: &Layout) -> Result<Table, Fault> {
    let samples = BufWriter::new(tempfile::tempfile()?);
    let mut table = Table { samples, timebase: Timebase::default(), peak: 0.0, warnings: Vec::new() };
    let (mut stray, mut values): (Option<Row>, _) = (None, Vec::new());
    for row in rows {
        let row = row?;
        if row.line < layout.first_line || row.is_blank() {
            continue;
        }
        values.clear();
        values.extend(layout.time.iter().chain(&layout.channels).map_while(|&column| row.number(column)));
        if values.len() < layout.time.iter().len() + layout.channels.len() {
            stray = stray.or(Some(row));
            continue;
        }
        if let Some(stray) = &stray {
            let remedy = "if the trace left the screen, take it again with more volts a division";
            return Err(at_line(stray, &format!("a sample is missing or is no number; {remedy}")));
        }
        let (time, volts) = values.split_at(layout.time.iter().len());
        if time.first().is_some_and(|time| !table.timebase.push(time.value, time.rounding)) {
            return Err(at_line(&row, "the time is out of step; export one trace whole, at even steps"));
        }
        for volt in volts.iter().map(|volt| volt.value as f32) {
            table.peak = table.peak.max(volt.abs());
            table.samples.write_all(&volt.to_le_bytes())?;
        }
    }
    table
        .warnings
        .extend(stray.map(|row| format!("the lines from {} on hold no samples, and were left unread", row.line)));
    Ok(table)
}

/// `rate` is the user's, for a file that states none.
pub fn open(input: Bytes, rate: Option<f64>) -> Result<(Spec, Box<dyn Decoder>), Fault> {
    let (mut input, mut head) = (Narrowed::new(input)?, Vec::new());
    (&mut input).take(HEAD_BYTES).read_to_end(&mut head)?;
    let layout = Layout::of(&head, head.len() as u64 == HEAD_BYTES)?;
    let table = read_table(cells::rows(io::Cursor::new(head).chain(input), layout.separator), &layout)?;
    let by_time = layout.time.map(|_| table.timebase.interval() * layout.time_unit).filter(|&step| step > 0.0);
    let rate = rate.or(by_time.or(layout.interval).map(f64::recip));
    let rate = rate.ok_or("it has no time column and states no sample interval; give --rate")?;
    // Times in decimal leave a trace of rounding in their quotient.
    let rate = if (rate / rate.round() - 1.0).abs() < 1e-9 { rate.round() } else { rate };
    let (run, channels) = ((rate / HIGHEST_RATE).ceil().clamp(1.0, 1e3) as usize, layout.channels.len());
    let spec = Spec::new(rate / run as f64, channels, "CSV".into())?;

    let mut file = table.samples.into_inner().map_err(io::IntoInnerError::into_error)?;
    file.rewind()?;
    let mut data = Data::unbounded(Box::new(file));
    data.warnings = table.warnings;
    let (plain, gain) = (Plain::new(data, Format::F32.encoding(), channels), PEAK / table.peak.max(f32::MIN_POSITIVE));
    Ok((spec, Box::new(Trace { plain, gain, channels, run, held: Vec::new() })))
}

struct Trace {
    plain: Plain,
    gain: f32,
    channels: usize,
    /// Rows that are averaged into one frame.
    run: usize,
    held: Vec<f32>,
}

impl Decoder for Trace {
    fn read(&mut self, out: &mut Vec<f32>) -> Result<bool, Fault> {
        if !self.plain.read(out)? {
            return Ok(false);
        }
        self.held.append(out);
        for rows in self.held.chunks_exact(self.run * self.channels) {
            let sum = |channel: usize| rows[channel..].iter().step_by(self.channels).sum::<f32>();
            out.extend((0..self.channels).map(|channel| sum(channel) / self.run as f32 * self.gain));
        }
        self.held.drain(..out.len() * self.run);
        Ok(true)
    }

    fn warnings(&mut self) -> Vec<String> {
        self.plain.warnings()
    }
}
