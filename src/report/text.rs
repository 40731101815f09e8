//! The report for a terminal. It holds colour codes, which the output stream removes where they do not belong.

use anstyle::{AnsiColor, Style};

use super::layout::{self, Width};
use super::words::{self, Advice};
use super::{Input, Report, Transmission, Verdict};
use crate::text::{count, one_line, printable};

/// Lines of a message that are shown.
const MOST_LINES: usize = 20;

pub fn coloured(verdict: Verdict) -> String {
    let colour = match verdict {
        Verdict::Pass => AnsiColor::Green,
        Verdict::Inconclusive => AnsiColor::Yellow,
        Verdict::Fail => AnsiColor::Red,
    };
    let style = Style::new().bold().fg_color(Some(colour.into()));
    format!("{style}{verdict}{style:#}")
}

fn checks(result: &Transmission, width: Width) -> String {
    let mut rows = vec![["check", "clause", "limit", "measured", "", "verdict"].map(String::from).to_vec()];
    for check in &result.checks {
        let (found, uncertainty) = words::measured(check);
        let cells = [&check.id, &check.clause, &check.limit_text, &found, &uncertainty].map(|cell| one_line(cell));
        rows.push(cells.into_iter().chain([coloured(check.verdict)]).collect());
    }
    let wide = layout::table("  ", &rows, Width::ANY);
    if width.holds(&wide) {
        return wide;
    }
    // Where it is too narrow, the clause goes under the limit, and the uncertainty under the value.
    let stacked = |row: &Vec<String>| {
        [
            vec![row[0].clone(), row[2].clone(), row[3].clone(), row[5].clone()],
            vec![String::new(), row[1].clone(), row[4].clone()],
        ]
    };
    layout::table("  ", &rows.iter().flat_map(stacked).collect::<Vec<_>>(), width)
}

pub fn transmission(result: &Transmission, advice: &mut Advice, width: Width) -> String {
    let (verdict, profile) = (coloured(result.verdict), one_line(&result.profile));
    let mut text = format!("{verdict}  {profile}{}\n", words::when(result));
    for line in words::remarks(result, advice) {
        text += &format!("  {}\n", one_line(&line));
    }
    for line in result.text.iter().flat_map(|said| said.lines()).take(MOST_LINES) {
        text += &format!("  > {}\n", printable(line));
    }
    layout::wrapped(&text, width) + &checks(result, width)
}

/// The verdict on a recording, with its warnings.
pub fn heading(input: &Input, width: Width) -> String {
    let path = one_line(&input.path);
    if let Some(error) = &input.error {
        let text = format!("{}  {path} could not be read\n  {}\n", coloured(Verdict::Fail), one_line(error));
        return layout::wrapped(&text, width);
    }
    let audio = if input.rate > 0 { format!(" ({})", words::describe(input)) } else { String::new() };
    let mut text = format!("{}  {path}{audio}\n", coloured(input.verdict));
    input.warnings.iter().for_each(|warning| text += &format!("  Warning: {}.\n", one_line(warning)));
    if input.results == 0 {
        text += &format!("  {}\n", one_line(&words::nothing_found(input)));
    }
    layout::wrapped(&text, width)
}

/// A line for each file, and the tally if there are several.
pub fn summary(report: &Report, width: Width) -> String {
    let line = |file: &Input| {
        let verdict = if file.error.is_some() { "UNREADABLE".into() } else { coloured(file.verdict) };
        vec![verdict, one_line(&file.path)]
    };
    let lines = layout::table("", &report.files.iter().map(line).collect::<Vec<_>>(), width);
    if report.files.len() < 2 {
        return lines;
    }
    let tally =
        format!("{}  {}: {}\n", coloured(report.verdict), count(report.files.len(), "file"), words::tally(report));
    format!("{lines}\n{}", layout::wrapped(&tally, width))
}

pub fn render(report: &Report, width: Width) -> String {
    let mut advice = Advice::default();
    let file = |(input, results): (&Input, &[Transmission])| {
        results
            .iter()
            .fold(heading(input, width), |text, result| text + "\n" + &transmission(result, &mut advice, width))
    };
    let files = report.by_file().map(file).collect::<Vec<_>>().join("\n");
    if report.files.len() < 2 { files } else { format!("{files}\n{}", summary(report, width)) }
}
