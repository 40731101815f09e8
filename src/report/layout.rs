//! Lines and tables that fit a terminal.

use anstream::adapter::strip_str;

/// A table's column is never squeezed under this many characters.
const NARROWEST_COLUMN: usize = 12;
const GUTTER: &str = "  ";

/// In characters.
#[derive(Clone, Copy)]
pub struct Width(pub usize);

impl Width {
    /// For a file or a pipe, whose reader wants each line whole.
    pub const ANY: Self = Self(usize::MAX);

    pub fn holds(self, text: &str) -> bool {
        text.lines().all(|line| length(line) <= self.0)
    }
}

/// Colour codes take no room.
fn length(text: &str) -> usize {
    strip_str(text).map(|part| part.chars().count()).sum()
}

/// Breaks at spaces, and inside a word only if no line can hold it.
fn broken(text: &str, width: usize) -> Vec<String> {
    if length(text) <= width {
        return vec![text.into()];
    }
    let (mut lines, mut line) = (Vec::new(), None::<String>);
    for word in text.split(' ') {
        match &mut line {
            Some(line) if length(line) + 1 + length(word) <= width => *line += &format!(" {word}"),
            _ if length(word) <= width => lines.extend(line.replace(word.into())),
            _ => {
                let characters: Vec<char> = word.chars().collect();
                characters.chunks(width).for_each(|piece| lines.extend(line.replace(piece.iter().collect())));
            }
        }
    }
    lines.into_iter().chain(line).collect()
}

/// A line that is too long goes on under itself, a little further in.
pub fn wrapped(text: &str, width: Width) -> String {
    let fitted = |line: &str| {
        let (indent, words) = line.split_at(line.len() - line.trim_start().len());
        let room = width.0.saturating_sub(indent.len() + GUTTER.len()).max(NARROWEST_COLUMN);
        match width.holds(line) {
            true => format!("{line}\n"),
            false => format!("{indent}{}\n", broken(words, room).join(&format!("\n{indent}{GUTTER}"))),
        }
    };
    text.lines().map(fitted).collect()
}

/// Rows in aligned columns. The widest give way, and their cells take more lines.
pub fn table(indent: &str, rows: &[Vec<String>], width: Width) -> String {
    let widest = |column: usize| rows.iter().filter_map(|row| row.get(column)).map(|cell| length(cell)).max();
    let mut widths: Vec<usize> = (0..).map_while(widest).collect();
    let room = width.0.saturating_sub(indent.len() + GUTTER.len() * widths.len().saturating_sub(1));
    while widths.iter().sum::<usize>() > room
        && let Some(widest) = widths.iter_mut().max().filter(|widest| **widest > NARROWEST_COLUMN)
    {
        *widest -= 1;
    }
    let mut text = String::new();
    for row in rows {
        let cells: Vec<Vec<String>> = row.iter().zip(&widths).map(|(cell, &width)| broken(cell, width)).collect();
        for number in 0..cells.iter().map(Vec::len).max().unwrap_or(0) {
            let padded = |(lines, width): (&Vec<String>, &usize)| {
                let line = lines.get(number).map_or("", String::as_str);
                format!("{line}{}", " ".repeat(width.saturating_sub(length(line))))
            };
            let line = cells.iter().zip(&widths).map(padded).collect::<Vec<_>>().join(GUTTER);
            text += &format!("{indent}{}\n", line.trim_end());
        }
    }
    text
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    proptest! {
        #![proptest_config(crate::seeded_cases(200))]
        #[test]
        fn fitting_loses_nothing(cells in prop::collection::vec("[a-zµ ]{0,120}", 1..5), width in 80..130usize) {
            let letters = |text: &str| text.chars().filter(|c| c.is_alphabetic()).count();
            for text in [table("  ", std::slice::from_ref(&cells), Width(width)), wrapped(cells.concat().trim(), Width(width))] {
                prop_assert!(Width(width).holds(&text), "{text}");
                prop_assert_eq!(letters(&text), letters(&cells.concat()));
            }
        }
    }
}
