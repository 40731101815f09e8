//! The call signals of direct printing (ITU-R M.491): a station's number as four or seven letters.
//!
//! The tables follow another implementation, whose examples they reproduce, and not the recommendation's text.

/// The letters for the values 0 to 19.
const LETTERS: &[u8; 20] = b"VXQKMPCYFSTBUEOIRZDA";
/// For each first digit of five, the places among the other four whose values have ten added.
const RAISED: [&[usize]; 10] = [&[0], &[1], &[2], &[3], &[0, 1], &[0, 2], &[0, 3], &[1, 2], &[1, 3], &[2, 3]];

fn spelled(values: impl IntoIterator<Item = u64>) -> String {
    values.into_iter().map(|value| char::from(LETTERS[(value % 20) as usize])).collect()
}

fn values(letters: &str) -> Option<Vec<u64>> {
    letters.bytes().map(|letter| Some(LETTERS.iter().position(|&known| known == letter)? as u64)).collect()
}

/// From a number of four, five or nine digits, or from the letters themselves. The error completes a sentence.
pub fn letters(typed: &str) -> Result<String, String> {
    let typed = typed.to_uppercase().replace([' ', '-'], "");
    let digits: Option<Vec<u64>> = typed.chars().map(|digit| digit.to_digit(10).map(u64::from)).collect();
    match (digits.as_deref(), typed.len()) {
        (Some(digits), 4) => Ok(spelled(digits.iter().copied())),
        (Some([first, rest @ ..]), 5) => {
            let raised =
                |(place, digit): (usize, &u64)| digit + 10 * u64::from(RAISED[*first as usize].contains(&place));
            Ok(spelled(rest.iter().enumerate().map(raised)))
        }
        (Some(digits), 9) => {
            let number = digits.iter().fold(0, |number, digit| 10 * number + digit);
            Ok(spelled((0..7).rev().map(|place| number / 20u64.pow(place))))
        }
        (None, 4 | 7) if values(&typed).is_some() => Ok(typed),
        _ => Err("is no station's number; give 4, 5 or 9 digits, or the 4 or 7 letters that stand for them".into()),
    }
}

/// The number that letters stand for, or else the letters.
pub fn number(letters: &str) -> String {
    let number = values(letters).and_then(|values| match values.len() {
        4 => {
            let raised: Vec<usize> = (0..4).filter(|&place| values[place] >= 10).collect();
            let digits: String = values.iter().map(|value| (value % 10).to_string()).collect();
            let first = RAISED.iter().position(|known| **known == raised[..]);
            if raised.is_empty() { Some(digits) } else { Some(format!("{}{digits}", first?)) }
        }
        7 => Some(format!("{:09}", values.iter().fold(0, |number, value| 20 * number + value)))
            .filter(|own| own.len() == 9),
        _ => None,
    });
    number.unwrap_or_else(|| letters.into())
}

/// What a station with seven letters answers while it is told who calls.
pub fn check_letters(letters: &str) -> String {
    spelled(values(letters).unwrap_or_default().windows(3).step_by(2).map(|three| three.iter().sum()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn m491_numbers_as_letters_and_back() {
        for (digits, due) in [("32610", "QCXT"), ("364775427", "PEARDBY"), ("1234", "XQKM"), ("01234", "BQKM")] {
            assert_eq!((letters(digits).as_deref(), number(due).as_str()), (Ok(due), digits));
        }
        assert_eq!((check_letters("PEARDBY"), number("AAAA")), ("ZER".into(), "AAAA".into()));
        assert!(["123", "123456", "GHJL", "12A4", ""].iter().all(|typed| letters(typed).is_err()));
    }
}
