//! The report as one self-contained page, for a browser or a printer.

mod charts;
mod screen;
mod spectrogram;

use super::text::{self, Figures};
use super::{Check, Input, Report, Transmission, Verdict};
use crate::text::{count, printable};

/// What keeps the page small: transmissions of one file that get pictures, and that get a table.
const MOST_PICTURED: usize = 4;
const MOST_TABLED: usize = 100;
const LONGEST_TEXT: usize = 20_000;

/// How a page that seatone wrote is told from other files.
pub const MARK: &str = r#"<meta name="generator" content="seatone">"#;

fn escaped(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

fn badge(verdict: Verdict) -> String {
    format!(r#"<b class="{}">{verdict}</b>"#, verdict.to_string().to_lowercase())
}

fn figure(class: &str, caption: &str, picture: Option<String>) -> String {
    picture.map_or_else(String::new, |svg| {
        format!("<figure class=\"{class}\"><figcaption>{}</figcaption>{svg}</figure>\n", escaped(caption))
    })
}

pub fn render(report: &Report) -> String {
    let name = match &report.files[..] {
        [only] => escaped(&only.path),
        all => count(all.len(), "file"),
    };
    let mut page = format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">{MARK}\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <title>{verdict}: {name}</title>\n<style>\n{style}</style></head><body>\n<h1>{badge} {name}</h1>\n",
        verdict = report.verdict,
        style = include_str!("style.css"),
        badge = badge(report.verdict),
    );
    if report.files.len() > 1 {
        let row = |(i, file): (usize, &Input)| {
            format!("<tr><td><a href=\"#f{i}\">{}</a></td><td>{}</td></tr>\n", escaped(&file.path), badge(file.verdict))
        };
        page += &format!("<table>{}</table>\n", report.files.iter().enumerate().map(row).collect::<String>());
    }
    for (i, (input, results)) in report.by_file().enumerate() {
        if report.files.len() > 1 {
            page += &format!("<h2 id=\"f{i}\">{} {}</h2>\n", badge(input.verdict), escaped(&input.path));
        }
        page += &file(input, results, report.version);
    }
    page + "<footer>A check passes when every element lies inside its limit by more than the uncertainty, and fails when \
        one lies outside by more. Times and frequencies are by the recorder's clock. seatone is not FCC-certified \
        equipment.</footer>\n</body></html>\n"
}

fn file(input: &Input, results: &[Transmission], version: &str) -> String {
    let facts = [
        ("Input", Some(input.path.clone())),
        ("Audio", Some(text::describe(input)).filter(|_| input.rate > 0)),
        ("SHA-256", input.sha256.clone()),
        ("Measured by", Some(format!("seatone {version}"))),
        ("Error", input.error.clone()),
    ];
    let facts = facts
        .into_iter()
        .filter_map(|(name, fact)| Some((name, fact?)))
        .chain(input.warnings.iter().map(|warning| ("Warning", warning.clone())));
    let mut html = format!(
        "<dl>{}</dl>\n",
        facts.map(|(name, fact)| format!("<dt>{name}</dt><dd>{}</dd>", escaped(&fact))).collect::<String>()
    );
    if results.is_empty() && input.error.is_none() {
        html += &format!("<p>{}</p>\n", escaped(&text::nothing_found(input)));
    }
    if let Some(overview) = &input.overview {
        html += &figure(
            "wide",
            "Envelope. Red marks a fault, amber what could not be decided.",
            charts::envelope(overview, input.seconds(), results),
        );
        html += &figure("wide", "Spectrogram, over 60 dB", spectrogram::draw(overview, input.seconds()));
    }
    // The worst come first in the queue for pictures and tables, but all stay in order of time.
    let mut queue: Vec<usize> = (0..results.len()).collect();
    queue.sort_by_key(|&i| std::cmp::Reverse(results[i].verdict));
    let mut shown: Vec<(usize, bool)> =
        queue.iter().take(MOST_TABLED).enumerate().map(|(place, &i)| (i, place < MOST_PICTURED)).collect();
    shown.sort_unstable();
    html.extend(shown.into_iter().map(|(i, is_pictured)| transmission(&results[i], is_pictured)));
    if let Some(&first) = queue.get(MOST_TABLED) {
        let rest = count(results.len() - MOST_TABLED, "further transmission");
        html += &format!(
            "<p>{rest}, none worse than {}, are left out; the JSON report has them all.</p>\n",
            badge(results[first].verdict)
        );
    }
    html
}

fn row(check: &Check) -> String {
    let (found, uncertainty) = text::measured(check);
    let margin = check.margin.map(|margin| Figures::of(check).show(margin)).unwrap_or_default();
    let cells = [&check.id, &check.clause, &check.limit_text, &found, &uncertainty, &margin]
        .map(|cell| format!("<td>{}</td>", escaped(cell)));
    format!("<tr>{}<td>{}</td></tr>\n", cells.concat(), badge(check.verdict))
}

fn transmission(result: &Transmission, is_pictured: bool) -> String {
    let mut html =
        format!("<section><h3>{} {}{}</h3>\n", badge(result.verdict), escaped(&result.profile), text::when(result));
    html.extend(text::remarks(result).iter().map(|line| format!("<p>{}</p>\n", escaped(line))));
    html.extend(
        result
            .text
            .iter()
            .map(|said| format!("<pre>{}</pre>\n", escaped(&said.chars().take(LONGEST_TEXT).collect::<String>()))),
    );
    html += "<table><tr><th>Check</th><th>Clause</th><th>Limit</th><th>Measured</th><th>Uncertainty</th><th>Margin</th><th>Verdict</th></tr>\n";
    html.extend(result.checks.iter().map(row));
    html += "</table>\n";
    if is_pictured {
        let plots = result.series.iter().filter_map(|series| Some((series, result.check(&series.id)?)));
        html += "<div class=\"plots\">";
        html += &figure("plot", "On a radar screen", screen::draw(&result.pulses));
        html.extend(plots.map(|(series, check)| {
            figure("plot", &format!("{}: {}", check.id, check.limit_text), charts::tolerance(series, check, result))
        }));
        html += "</div>";
    }
    html + "</section>\n"
}
