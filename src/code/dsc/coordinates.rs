//! A latitude and a longitude as people type them. What could mean two places is refused.

const FORMS: &str = "write it as \"48.5,-5.25\" or \"48 30.0N 005 15.0W\"";
/// The marks of degrees, minutes and seconds.
const MARKS: [&str; 3] = ["°º˚", "'′’", "\"″”"];

#[derive(Debug)]
enum Token {
    Number(Number),
    Hemisphere(char),
    /// Stands between the two coordinates, if anywhere.
    Separator,
    /// With a digit on either side: a decimal mark, or a separator.
    TightComma,
    /// After a digit, as in 48-30N.
    Hyphen,
}

#[derive(Debug)]
struct Number {
    digits: String,
    /// Its place in [`MARKS`], if it has one.
    mark: Option<usize>,
}

fn unreadable() -> String {
    format!("is not a latitude and a longitude; {FORMS}")
}

fn tokens(text: &str) -> Result<Vec<Token>, String> {
    let characters: Vec<char> = text.to_uppercase().replace('−', "-").replace("''", "\"").chars().collect();
    let (mut tokens, mut previous) = (Vec::new(), ' ');
    for (place, &c) in characters.iter().enumerate() {
        let in_number = previous.is_ascii_digit() || previous == '.';
        let number = Token::Number(Number { digits: c.into(), mark: None });
        match (c, tokens.last_mut()) {
            ('0'..='9' | '.', Some(Token::Number(own))) if in_number || own.digits == "-" => own.digits.push(c),
            ('0'..='9' | '.', _) => tokens.push(number),
            ('-', _) if in_number || "NSEW".contains(previous) => tokens.push(Token::Hyphen),
            ('-', Some(Token::Number(Number { mark: Some(0), .. }))) if previous != ' ' => tokens.push(Token::Hyphen),
            ('-', _) => tokens.push(number),
            ('N' | 'S' | 'E' | 'W', _) => tokens.push(Token::Hemisphere(c)),
            (',', _) if in_number && characters.get(place + 1).is_some_and(char::is_ascii_digit) => {
                tokens.push(Token::TightComma)
            }
            (',' | ';' | '/', _) => tokens.push(Token::Separator),
            (_, Some(Token::Number(own))) if MARKS.iter().any(|marks| marks.contains(c)) => {
                own.mark = MARKS.iter().position(|marks| marks.contains(c))
            }
            _ if c.is_whitespace() || "+:".contains(c) => {}
            _ => return Err(format!("holds `{c}`; {FORMS}")),
        }
        previous = c;
    }
    Ok(tokens)
}

/// The degrees, minutes and seconds of one coordinate. A comma among them is a decimal mark where it can be nothing
/// else: 48,30N may be either, but 48 30,5N and 48,5°N may not. `is_sure` says that it is one in any case.
fn numbers(tokens: &[Token], is_sure: bool) -> Result<Vec<Number>, String> {
    let (mut numbers, mut after_comma) = (Vec::<Number>::new(), false);
    for token in tokens {
        match (token, numbers.len(), numbers.last_mut()) {
            (Token::Number(fraction), count, Some(whole)) if after_comma => {
                if !(is_sure || count > 1 || fraction.mark.is_some() || whole.digits.len() >= 4) {
                    let (whole, fraction) = (&whole.digits, &fraction.digits);
                    return Err(format!(
                        "holds {whole},{fraction}, which may be decimal degrees or degrees and minutes; \
                         write {whole}.{fraction} or {whole} {fraction}"
                    ));
                }
                *whole = Number { digits: format!("{}.{}", whole.digits, fraction.digits), mark: fraction.mark };
            }
            (Token::Number(Number { digits, mark }), ..) => {
                numbers.push(Number { digits: digits.clone(), mark: *mark })
            }
            _ => {}
        }
        after_comma = matches!(token, Token::TightComma);
    }
    Ok(numbers)
}

/// In degrees. With `packed`, a lone long number is DDMM or DDMMSS.
fn angle(numbers: &[Number], packed: bool) -> Result<f64, String> {
    let value = |(place, number): (usize, &Number)| {
        number.digits.parse().ok().filter(|_| number.mark.is_none_or(|mark| mark == place))
    };
    let values: Option<Vec<f64>> = numbers.iter().enumerate().map(value).collect();
    let whole_digits = numbers.first().map_or(0, |first| first.digits.find('.').unwrap_or(first.digits.len()));
    let (degrees, minutes, seconds) = match values.as_deref() {
        Some(&[all]) if packed && whole_digits >= 6 => {
            ((all / 1e4).trunc(), (all / 100.0).trunc() % 100.0, all % 100.0)
        }
        Some(&[all]) if packed && whole_digits >= 4 && numbers[0].mark.is_none() => {
            ((all / 100.0).trunc(), all % 100.0, 0.0)
        }
        Some(&[degrees]) => (degrees, 0.0, 0.0),
        Some(&[degrees, minutes]) if degrees.fract() == 0.0 => (degrees, minutes, 0.0),
        Some(&[degrees, minutes, seconds]) if degrees.fract() == 0.0 && minutes.fract() == 0.0 => {
            (degrees, minutes, seconds)
        }
        _ => return Err(unreadable()),
    };
    if !(0.0..60.0).contains(&minutes) || !(0.0..60.0).contains(&seconds) {
        return Err("has minutes or seconds outside 0 to 59".into());
    }
    Ok((degrees.abs() + minutes / 60.0 + seconds / 3600.0).copysign(degrees))
}

fn is_number(token: &Token) -> bool {
    matches!(token, Token::Number(_))
}

fn with_hemispheres(tokens: &[Token], letters: &[char]) -> Result<[f64; 2], String> {
    let groups = tokens.split(|token| matches!(token, Token::Hemisphere(_)));
    let groups: Vec<&[Token]> = groups.filter(|group| group.iter().any(is_number)).collect();
    let signed = |group: &[Token], letter: char| match angle(&numbers(group, false)?, true)? {
        value if value.is_sign_negative() => Err("has both a minus sign and a hemisphere; use one".to_owned()),
        value => Ok(if "SW".contains(letter) { -value } else { value }),
    };
    match (letters, &groups[..]) {
        (&[a @ ('N' | 'S'), b @ ('E' | 'W')], [first, second]) => Ok([signed(first, a)?, signed(second, b)?]),
        (&[a @ ('E' | 'W'), b @ ('N' | 'S')], [first, second]) => Ok([signed(second, b)?, signed(first, a)?]),
        _ => Err(unreadable()),
    }
}

fn with_signs(tokens: &[Token]) -> Result<[f64; 2], String> {
    let places =
        |is_wanted: fn(&Token) -> bool| (0..tokens.len()).filter(|&i| is_wanted(&tokens[i])).collect::<Vec<_>>();
    let (all, commas) = (places(is_number), places(|token| matches!(token, Token::TightComma)));
    let middle = *all.get(all.len() / 2).filter(|&&middle| middle > 0).ok_or_else(unreadable)?;
    let mut separators = places(|token| matches!(token, Token::Separator));
    separators.retain(|&place| all[0] < place && place < all[all.len() - 1]);
    let (parting, is_sure) = match (&separators[..], &commas[..]) {
        (&[only], _) => (only, true),
        // With nothing to part them, the two must be as long. In 48.5-5.25 the hyphen may be a sign.
        _ if all.len() % 2 == 1 || matches!(tokens[middle - 1], Token::Hyphen) => return Err(unreadable()),
        (_, []) => (middle, false),
        ([], &[only]) if only + 1 == middle => (only, false),
        _ => return Err(format!("has commas that may be decimal marks or not; {FORMS}")),
    };
    let (first, second) = tokens.split_at(parting);
    Ok([angle(&numbers(first, is_sure)?, false)?, angle(&numbers(second, is_sure)?, false)?])
}

/// Degrees north and east. The error completes a sentence about `text`.
pub fn parse(text: &str) -> Result<[f64; 2], String> {
    let tokens = tokens(text)?;
    let letter = |token: &Token| if let Token::Hemisphere(letter) = token { Some(*letter) } else { None };
    match &tokens.iter().filter_map(letter).collect::<Vec<_>>()[..] {
        [] => with_signs(&tokens),
        letters => with_hemispheres(&tokens, letters),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn decimal_commas_are_read_where_they_can_be_nothing_else() {
        for text in ["48 30,0N 005 15,0W", "48°30,00' N, 5°15,00' W", "48,5;-5,25", "48,5, -5,25", "48,5°N 5,25°W"]
        {
            assert_eq!(parse(text), Ok([48.5, -5.25]), "{text}");
        }
        assert_eq!(parse("48,5"), Ok([48.0, 5.0]));
    }

    #[test]
    fn signs_marks_and_separators_are_heeded() {
        for text in ["48°30'-5°15'", "48 30 0, -5.25", "483000N 0051500W", "48°30'00''N 5°15'00''W"] {
            assert_eq!(parse(text), Ok([48.5, -5.25]), "{text}");
        }
        for text in ["48,5N 5,25W", "48,5 5,25", "48,5 5 25", "48.5-5.25", "48°30\"N 5°15\"W"] {
            assert!(parse(text).is_err(), "{text}");
        }
    }

    /// One coordinate of whole seconds that are also whole hundredths of a degree.
    fn written(hundredths: i32, letters: [char; 2], style: (usize, usize, bool, bool)) -> String {
        let (form, side, has_marks, has_comma) = style;
        let seconds = hundredths.abs() * 36;
        let parts = match form {
            0 => vec![format!("{}", f64::from(seconds) / 3600.0)],
            1 => vec![format!("{}", seconds / 3600), format!("{:.1}", f64::from(seconds % 3600) / 60.0)],
            _ => vec![format!("{}", seconds / 3600), format!("{}", seconds / 60 % 60), format!("{}.0", seconds % 60)],
        };
        let marked =
            parts.iter().zip(["°", "'", "\""]).map(|(part, mark)| part.clone() + if has_marks { mark } else { " " });
        let angle = marked.collect::<String>().trim().replace('.', if has_comma { "," } else { "." });
        let letter = letters[usize::from(hundredths < 0)];
        [
            format!("{}{angle}", if hundredths < 0 { "-" } else { "" }),
            format!("{angle}{letter}"),
            format!("{letter}{angle}"),
        ][side]
            .clone()
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(20_000))]
        #[test]
        fn a_position_is_read_rightly_or_refused(
            (north, east) in (-9000..9000, -18_000..18_000),
            style in (0..3usize, 0..3usize, any::<bool>(), any::<bool>()),
            between in prop::sample::select(&[" ", ", ", "; ", ";", " / "][..]),
        ) {
            let text = format!("{}{between}{}", written(north, ['N', 'S'], style), written(east, ['E', 'W'], style));
            match parse(&text) {
                Ok(read) => prop_assert_eq!(read.map(|degrees| (degrees * 3600.0).round() as i32), [north * 36, east * 36], "{}", text),
                Err(why) => prop_assert!(style.3, "{text} has no decimal comma, and {why}"),
            }
        }
    }
}
