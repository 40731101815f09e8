//! The pieces that the page is made of. All text goes through [`escaped`].

use crate::report::Verdict;
use crate::text::printable;

pub fn escaped(text: &str) -> String {
    printable(text)
        .replace('&', "&amp;")
        .replace('<', "&lt;")
        .replace('>', "&gt;")
        .replace('"', "&quot;")
        .replace('\'', "&#39;")
}

pub fn badge(verdict: Verdict) -> String {
    format!(r#"<b class="{}">{verdict}</b>"#, verdict.to_string().to_lowercase())
}

pub fn figure(class: &str, caption: &str, picture: Option<String>) -> String {
    picture.map_or_else(String::new, |svg| {
        format!("<figure class=\"{class}\"><figcaption>{}</figcaption>{svg}</figure>\n", escaped(caption))
    })
}

pub fn paragraph(text: &str) -> String {
    format!("<p>{}</p>\n", escaped(text))
}

pub fn facts<'a>(facts: impl Iterator<Item = (&'a str, String)>) -> String {
    let fact = |(name, fact): (&str, String)| format!("<dt>{}</dt><dd>{}</dd>", escaped(name), escaped(&fact));
    format!("<dl>{}</dl>\n", facts.map(fact).collect::<String>())
}

/// The cells are markup. The head is one that a printer repeats, and that a phone puts beside each cell.
pub fn table<const N: usize>(heads: [&str; N], rows: impl Iterator<Item = [String; N]>) -> String {
    let row = |cells: [String; N]| {
        let cell = |(head, cell): (&&str, String)| format!("<td data-head=\"{head}\">{cell}</td>");
        format!("<tr>{}</tr>\n", heads.iter().zip(cells).map(cell).collect::<String>())
    };
    let head = heads.map(|head| format!("<th>{head}</th>")).concat();
    format!("<table><thead><tr>{head}</tr></thead><tbody>\n{}</tbody></table>\n", rows.map(row).collect::<String>())
}
