//! Page one: what was done, how it was judged, and a line for each transmission.

use super::markup::{badge, escaped, facts, paragraph, table};
use super::{Occasion, shown};
use crate::report::{Input, Report, Transmission, Verdict, words};
use crate::text::count;

pub fn render(report: &Report, occasion: &Occasion) -> String {
    let notes = report.notes.iter().map(|(name, note)| (name.as_str(), note.clone()));
    let own = [
        ("Date", occasion.date.clone()),
        ("Command", occasion.command.clone()),
        ("Measured by", format!("seatone {}, which is not FCC-certified equipment", report.version)),
    ];
    let tally = (report.files.len() > 1).then(|| ("Files", words::tally(report)));
    // A receiver's grade is no measurement.
    let method = report.settings.iter().flat_map(|settings| {
        [
            ("Settings", words::settings(settings)),
            ("Decision rule", words::decision_rule()),
            ("Uncertainty", words::CONFIDENCE.into()),
        ]
    });
    let all = facts(notes.chain(own).chain(tally).chain(method));
    let rows = report.by_file().enumerate().flat_map(|(number, (input, results))| rows(number, input, results));
    let left_out: usize = report.by_file().map(|(_, results)| results.len() - shown(results).len()).sum();
    let rest = (left_out > 0).then(|| {
        let rest = count(left_out, "further transmission");
        paragraph(&format!("{rest}, none worse than those of the same file here, are left to the JSON report."))
    });
    let lines = table(["Verdict", "File", "Transmission", "First fault"], rows);
    format!("<section class=\"summary\">{all}{lines}{}</section>\n", rest.unwrap_or_default())
}

fn rows(number: usize, input: &Input, results: &[Transmission]) -> Vec<[String; 4]> {
    let file = || format!("<a href=\"#f{number}\">{}</a>", escaped(&input.path));
    if results.is_empty() {
        let why = input.error.as_deref().unwrap_or("No signal was found.");
        return vec![[badge(Verdict::Fail), file(), "none".into(), escaped(why)]];
    }
    let row = |(index, _): (usize, bool)| {
        let result = &results[index];
        let link = format!("<a href=\"#f{number}t{index}\">{}</a>{}", escaped(&result.profile), words::when(result));
        [badge(result.verdict), file(), link, escaped(&words::first_fault(result).unwrap_or_default())]
    };
    shown(results).into_iter().map(row).collect()
}
