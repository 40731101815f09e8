//! The report for a terminal. It holds colour codes, which the output stream removes where they do not belong.

use anstyle::{AnsiColor, Style};

use super::{Check, Input, Report, SetAside, Transmission, Verdict};
use crate::text::{count, one_line, printable};
use crate::units::{Hertz, Seconds, Unit, moment};

pub fn nothing_found(input: &Input) -> String {
    let heard = input.heard.as_ref().map(|heard| format!(" The recording holds {heard}.")).unwrap_or_default();
    format!("No signal that seatone knows was found.{heard} Name one with --profile to have a faulty one measured.")
}

/// Why it did not pass, what was noticed, and what was set aside: a sentence or two each.
pub fn remarks(result: &Transmission) -> Vec<String> {
    let aside = |aside: &SetAside| format!("{} from {} to {}", aside.what, moment(aside.start), moment(aside.end));
    let set_aside = result.set_aside.iter().map(aside).reduce(|all, next| format!("{all}; {next}"));
    let reasons = result.checks.iter().filter_map(|check| check.reason.as_ref());
    reasons.chain(&result.notes).cloned().chain(set_aside.map(|all| format!("Set aside: {all}."))).collect()
}

pub fn coloured(verdict: Verdict) -> String {
    let colour = match verdict {
        Verdict::Pass => AnsiColor::Green,
        Verdict::Inconclusive => AnsiColor::Yellow,
        Verdict::Fail => AnsiColor::Red,
    };
    let style = Style::new().bold().fg_color(Some(colour.into()));
    format!("{style}{verdict}{style:#}")
}

/// Rows in aligned columns. The last column is not padded, so it may hold colour.
pub fn table(indent: &str, rows: &[Vec<String>]) -> String {
    let width = |column: usize| {
        rows.iter().filter_map(|row| row.get(column)).map(|cell| cell.chars().count()).max().unwrap_or(0)
    };
    let widths: Vec<usize> = (0..rows.iter().map(Vec::len).max().unwrap_or(0)).map(width).collect();
    let line = |row: &Vec<String>| {
        let cells = row.iter().zip(&widths).map(|(cell, &width)| format!("{cell:width$}"));
        format!("{indent}{}\n", cells.collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

/// Numbers of one check, all in one multiple of its unit and to the places that its uncertainty supports.
pub struct Figures {
    factor: f64,
    suffix: String,
    places: usize,
}

impl Figures {
    pub fn new(unit: Unit, typical: f64, uncertainty: f64) -> Self {
        let (factor, suffix) = unit.scale(typical);
        let most = match unit {
            Unit::Count => 0.0,
            Unit::Baud | Unit::Seconds if factor == 1.0 => 4.0,
            Unit::Ratio => 3.0,
            _ => 2.0,
        };
        let places = (1.0 - (uncertainty * factor).max(1e-9).log10().ceil()).clamp(0.0, most) as usize;
        Self { factor, suffix, places }
    }

    pub fn of(check: &Check) -> Self {
        let typical = check.limit.max.or(check.limit.min).or(check.measured.map(|measured| measured.max));
        Self::new(check.unit, typical.unwrap_or(1.0), check.uncertainty / 3.0)
    }

    pub fn bare(&self, value: f64) -> String {
        let text = format!("{:.*}", self.places, value * self.factor);
        if text.parse() == Ok(0.0) { text.replace('-', "") } else { text }
    }

    pub fn show(&self, value: f64) -> String {
        self.bare(value) + &self.suffix
    }

    /// Rounded up, so that it never reads as none.
    pub fn uncertainty(&self, uncertainty: f64) -> String {
        let step = 10f64.powi(-(self.places as i32)) / self.factor;
        format!("±{}", self.show((uncertainty / step).ceil() * step))
    }

    pub fn range(&self, min: f64, max: f64) -> String {
        if self.bare(min) == self.bare(max) {
            self.show(max)
        } else {
            format!("{} to {}", self.bare(min), self.show(max))
        }
    }
}

/// What a check found and how sure that is.
pub fn measured(check: &Check) -> (String, String) {
    let figures = Figures::of(check);
    match (&check.found_text, check.measured) {
        (Some(text), _) if text.chars().count() > 40 => (text.chars().take(39).chain(['…']).collect(), String::new()),
        (Some(text), _) => (text.clone(), String::new()),
        (None, None) => ("not measured".into(), String::new()),
        (None, Some(range)) if check.uncertainty == 0.0 => (figures.range(range.min, range.max), String::new()),
        (None, Some(range)) => (figures.range(range.min, range.max), figures.uncertainty(check.uncertainty)),
    }
}

pub fn describe(input: &Input) -> String {
    let channels = match input.channels {
        1 => "mono".into(),
        _ if input.codec.ends_with("I and Q") => String::new(),
        all => format!("channel {} of {all}", input.channel),
    };
    let (rate, length) = (Hertz(input.rate.into()).to_string(), Seconds(input.seconds()).to_string());
    [rate, input.codec.clone(), channels, length]
        .into_iter()
        .filter(|part| !part.is_empty())
        .collect::<Vec<_>>()
        .join(", ")
}

/// " from 0.500 s to 45.500 s"; nothing for a result that is no stretch of audio.
pub fn when(result: &Transmission) -> String {
    if result.end > result.start {
        format!(" from {} to {}", moment(result.start), moment(result.end))
    } else {
        String::new()
    }
}

pub fn transmission(result: &Transmission) -> String {
    let (verdict, profile) = (coloured(result.verdict), one_line(&result.profile));
    let mut text = format!("{verdict}  {profile}{}\n", when(result));
    for line in remarks(result) {
        text += &format!("  {}\n", one_line(&line));
    }
    for line in result.text.iter().flat_map(|said| said.lines()).take(20) {
        text += &format!("  > {}\n", printable(line));
    }
    let mut rows = vec![["check", "clause", "limit", "measured", "", "verdict"].map(String::from).to_vec()];
    for check in &result.checks {
        let (found, uncertainty) = measured(check);
        let cells = [&check.id, &check.clause, &check.limit_text, &found, &uncertainty].map(|cell| one_line(cell));
        rows.push(cells.into_iter().chain([coloured(check.verdict)]).collect());
    }
    text + &table("  ", &rows)
}

/// The verdict on a recording, with its warnings.
pub fn heading(input: &Input) -> String {
    let path = one_line(&input.path);
    if let Some(error) = &input.error {
        return format!("{}  {path} could not be read\n  {}\n", coloured(Verdict::Fail), one_line(error));
    }
    let audio = if input.rate > 0 { format!(" ({})", describe(input)) } else { String::new() };
    let mut text = format!("{}  {path}{audio}\n", coloured(input.verdict));
    input.warnings.iter().for_each(|warning| text += &format!("  Warning: {}.\n", one_line(warning)));
    if input.results == 0 {
        text += &format!("  {}\n", one_line(&nothing_found(input)));
    }
    text
}

pub fn file(input: &Input, results: &[Transmission]) -> String {
    results.iter().fold(heading(input), |text, result| text + "\n" + &transmission(result))
}

pub fn summary(report: &Report) -> String {
    let readable =
        |verdict: Verdict| report.files.iter().filter(|file| file.error.is_none() && file.verdict == verdict).count();
    let unreadable = report.files.iter().filter(|file| file.error.is_some()).count();
    format!(
        "{}  {}: {} passed, {} failed, {} inconclusive, {unreadable} unreadable\n",
        coloured(report.verdict),
        count(report.files.len(), "file"),
        readable(Verdict::Pass),
        readable(Verdict::Fail),
        readable(Verdict::Inconclusive)
    )
}

pub fn render(report: &Report) -> String {
    let files = report.by_file().map(|(input, results)| file(input, results)).collect::<Vec<_>>().join("\n");
    if report.files.len() < 2 {
        return files;
    }
    let rows = report.files.iter().map(|file| {
        vec![one_line(&file.path), if file.error.is_some() { "unreadable".into() } else { coloured(file.verdict) }]
    });
    format!("{}{}\n{files}", summary(report), table("  ", &rows.collect::<Vec<_>>()))
}
