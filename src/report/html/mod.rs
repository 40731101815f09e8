//! The report as one self-contained page, for a browser or a printer.

mod charts;
mod closeup;
mod markup;
mod phase;
mod screen;
mod spectrogram;
mod spectrum;
mod summary;

use super::words::{self, Advice, Figures};
use super::{Check, Input, Report, Transmission};
use crate::text::count;
use crate::units::Notation;
use markup::{badge, escaped, facts, figure, paragraph, table};

/// What keeps the page small: transmissions of one file that get plots, and that get a table.
const MOST_PICTURED: usize = 4;
const MOST_TABLED: usize = 100;
const LONGEST_TEXT: usize = 20_000;

/// How a page that seatone wrote is told from other files.
pub const MARK: &str = r#"<meta name="generator" content="seatone">"#;

/// When and how a report was made.
pub struct Occasion {
    pub date: String,
    pub command: String,
}

pub fn render(report: &Report, occasion: &Occasion) -> String {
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
    page += &summary::render(report, occasion);
    let mut advice = Advice::default();
    for (number, (input, results)) in report.by_file().enumerate() {
        page += &format!("<h2 id=\"f{number}\">{} {}</h2>\n", badge(input.verdict), escaped(&input.path));
        page += &recording(input, results);
        for (index, is_pictured) in shown(results) {
            let id = format!("f{number}t{index}");
            page += &transmission(&id, &results[index], is_pictured, &mut advice);
        }
    }
    page + "</body></html>\n"
}

/// The transmissions that get a table, and whether they get plots. The worst have the first claim to both.
fn shown(results: &[Transmission]) -> Vec<(usize, bool)> {
    let mut queue: Vec<usize> = (0..results.len()).collect();
    queue.sort_by_key(|&i| std::cmp::Reverse(results[i].verdict));
    let mut shown: Vec<(usize, bool)> =
        queue.iter().take(MOST_TABLED).enumerate().map(|(place, &i)| (i, place < MOST_PICTURED)).collect();
    shown.sort_unstable();
    shown
}

fn recording(input: &Input, results: &[Transmission]) -> String {
    let known = [
        ("Audio", Some(words::describe(input)).filter(|_| input.rate > 0)),
        ("SHA-256", input.sha256.clone()),
        ("Error", input.error.clone()),
    ];
    let known = known.into_iter().filter_map(|(name, fact)| Some((name, fact?)));
    let mut html = facts(known.chain(input.warnings.iter().map(|warning| ("Warning", warning.clone()))));
    if results.is_empty() && input.error.is_none() {
        html += &paragraph(&words::nothing_found(input));
    }
    if let Some(overview) = &input.overview {
        let notation = if overview.is_video() { Notation::Microseconds } else { Notation::Seconds };
        let envelope = charts::envelope(overview, input.seconds(), notation, results);
        html += &figure("wide", "Envelope. Red marks a fault, amber what could not be decided.", envelope);
        html += &figure("wide", "Spectrogram, over 60 dB", spectrogram::draw(overview, input.seconds()));
    }
    html
}

fn row(check: &Check) -> [String; 7] {
    let (found, uncertainty) = words::measured(check);
    let margin = check.margin.map(|margin| Figures::of(check).show(margin)).unwrap_or_default();
    let [id, clause, limit, found, uncertainty, margin] =
        [&check.id, &check.clause, &check.limit_text, &found, &uncertainty, &margin].map(|cell| escaped(cell));
    [id, clause, limit, found, uncertainty, margin, badge(check.verdict)]
}

fn transmission(id: &str, result: &Transmission, is_pictured: bool, advice: &mut Advice) -> String {
    let (verdict, profile) = (badge(result.verdict), escaped(&result.profile));
    let mut html = format!("<section id=\"{id}\"><h3>{verdict} {profile}{}</h3>\n", words::when(result));
    html.extend(words::remarks(result, advice).iter().map(|line| paragraph(line)));
    let said = result.text.iter().map(|said| escaped(&said.chars().take(LONGEST_TEXT).collect::<String>()));
    html.extend(said.map(|said| format!("<pre>{said}</pre>\n")));
    let heads = ["Check", "Clause", "Limit", "Measured", "Uncertainty", "Margin", "Verdict"];
    html += &table(heads, result.checks.iter().map(row));
    html += "<div class=\"zooms\">";
    for (zoom, check) in result.zooms.iter().filter_map(|zoom| Some((zoom, result.check(&zoom.check)?))) {
        html += &figure("zoom", &closeup::caption(zoom, check), closeup::draw(zoom, check, result.notation()));
    }
    html += "</div>";
    if is_pictured {
        html.extend(result.phase.iter().map(|own| figure("wide", phase::CAPTION, phase::draw(own))));
        html.extend(result.spectrum.iter().map(|own| figure("wide", &spectrum::caption(own), spectrum::draw(own))));
        html += &format!("<div class=\"plots\">{}</div>", plots(result));
    }
    html + "</section>\n"
}

fn plots(result: &Transmission) -> String {
    let mut html = figure("plot", "On a radar screen", screen::draw(&result.pulses));
    for series in &result.series {
        let check = result.check(&series.id);
        let caption = match (check, series.id.as_str()) {
            (Some(check), _) => format!("{}: {}", check.id, check.limit_text),
            (None, "frequency") => "Pitch of each element".into(),
            (None, "level") => "Level of each element, against full scale".into(),
            _ => continue,
        };
        html += &figure("plot", &caption, charts::over_time(series, check.map(|check| check.limit), result));
    }
    html
}
