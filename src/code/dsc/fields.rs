//! Identities, positions, areas and times: as people type them, as symbols and in words.

use std::fmt;

use super::NO_INFORMATION;
use crate::units::trimmed;

fn pairs<const N: usize>(number: u64) -> [u8; N] {
    std::array::from_fn(|i| (number / 100u64.pow((N - 1 - i) as u32) % 100) as u8)
}

/// The digits of symbols that are all digit pairs.
pub fn number(symbols: &[u8]) -> Option<u64> {
    symbols.iter().try_fold(0, |number, &pair| (pair < 100).then_some(number * 100 + u64::from(pair)))
}

/// The same as text, with its leading zeros.
pub fn digits(symbols: &[u8]) -> Option<String> {
    symbols.iter().map(|&pair| (pair < 100).then(|| format!("{pair:02}"))).collect()
}

/// A maritime mobile service identity.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Mmsi(pub u32);

impl Mmsi {
    pub fn parse(text: &str) -> Result<Self, String> {
        let digits: String = text.chars().filter(|c| !c.is_whitespace() && *c != '-').collect();
        if let Some(stray) = digits.chars().find(|c| !c.is_ascii_digit()) {
            return Err(format!("holds `{stray}`; an MMSI is nine digits"));
        }
        match (digits.len(), digits.parse()) {
            (9, Ok(number)) if !text.starts_with('-') => Ok(Self(number)),
            (length, _) => Err(format!("has {length} digits; an MMSI has nine, with its leading zeros")),
        }
    }

    /// §5.2: a tenth digit, zero, follows the nine.
    pub fn symbols(self) -> [u8; 5] {
        pairs(u64::from(self.0) * 10)
    }

    pub fn read(symbols: &[u8]) -> Option<Self> {
        number(symbols).map(|digits| Self((digits / 10) as u32))
    }

    pub fn is_coast_station(self) -> bool {
        self.0 < 10_000_000
    }

    pub fn is_group(self) -> bool {
        (10_000_000..100_000_000).contains(&self.0)
    }
}

impl fmt::Display for Mmsi {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:09}", self.0)
    }
}

/// Degrees north and east; the sign of a zero keeps its hemisphere.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    latitude: f64,
    longitude: f64,
}

impl Position {
    pub const UNKNOWN: [u8; 5] = [99; 5];

    pub fn parse(text: &str) -> Result<Self, String> {
        let [latitude, longitude] = super::coordinates::parse(text)?;
        Self::checked(latitude, longitude)
    }

    fn checked(latitude: f64, longitude: f64) -> Result<Self, String> {
        match (latitude.abs() > 90.0, longitude.abs() > 180.0) {
            (true, _) => Err("has a latitude beyond 90 degrees; the latitude comes first".into()),
            (_, true) => Err("has a longitude beyond 180 degrees".into()),
            _ => Ok(Self { latitude, longitude }),
        }
    }

    fn quadrant(self) -> u64 {
        u64::from(self.longitude.is_sign_negative()) + 2 * u64::from(self.latitude.is_sign_negative())
    }

    fn in_quadrant(quadrant: u64, latitude: f64, longitude: f64) -> Option<Self> {
        let sign = |bit: u64| if quadrant & bit == 0 { 1.0 } else { -1.0 };
        Self::checked(latitude * sign(2), longitude * sign(1)).ok().filter(|_| quadrant < 4)
    }

    /// §8.1.2, and the four decimals of each minute for M.821. Without `fine`, minutes are rounded.
    pub fn symbols(self, fine: bool) -> ([u8; 5], [u8; 4]) {
        let split = |degrees: f64| {
            let exact = (degrees.abs() * 600_000.0).round() as u64;
            let minutes = if fine { exact / 10_000 } else { (exact + 5_000) / 10_000 };
            (minutes / 60 * 100 + minutes % 60, exact % 10_000)
        };
        let ((north, fine_north), (east, fine_east)) = (split(self.latitude), split(self.longitude));
        (pairs(self.quadrant() * 1_000_000_000 + north * 100_000 + east), pairs(fine_north * 10_000 + fine_east))
    }

    pub fn read(symbols: &[u8]) -> Option<Self> {
        let digits = number(symbols)?;
        let degrees = |ddmm: u64| (ddmm % 100 < 60).then_some((ddmm / 100) as f64 + (ddmm % 100) as f64 / 60.0);
        Self::in_quadrant(digits / 1_000_000_000, degrees(digits / 100_000 % 10_000)?, degrees(digits % 100_000)?)
    }

    /// North and east, with the M.821 decimals if there are any.
    pub fn degrees(self, decimals: Option<&[u8]>) -> [f64; 2] {
        let finer = |degrees: f64, at: usize| {
            let minutes = decimals.and_then(|pairs| number(&pairs[at..at + 2])).unwrap_or(0) as f64 / 1e4;
            ((degrees + (minutes / 60.0).copysign(degrees)) * 1e7).round() / 1e7
        };
        [finer(self.latitude, 0), finer(self.longitude, 2)]
    }

    /// With the M.821 decimals, if there are any.
    pub fn describe(self, decimals: Option<&[u8]>) -> String {
        let part = |degrees: f64, width: usize, letters: [char; 2], at: usize| {
            let minutes = (degrees.abs() * 60.0).round() as u64;
            let fine = decimals.map(|pairs| format!(".{:02}{:02}", pairs[at], pairs[at + 1])).unwrap_or_default();
            let letter = letters[usize::from(degrees.is_sign_negative())];
            format!("{:0width$}°{:02}{fine}'{letter}", minutes / 60, minutes % 60)
        };
        format!("{} {}", part(self.latitude, 2, ['N', 'S'], 0), part(self.longitude, 3, ['E', 'W'], 2))
    }
}

/// §5.3: the north-west corner in whole degrees, then the degrees southward and eastward.
pub fn parse_area(text: &str) -> Result<[u8; 5], String> {
    let wrong =
        || "is not an area; give its north-west corner and two sides in whole degrees, as \"50N 10W 5 8\"".to_owned();
    let parts: Vec<&str> = text.split([' ', ',', 'x']).filter(|part| !part.is_empty()).collect();
    // A comma parts two of the four fields; among more it may be a decimal mark.
    let has_tight_comma = text.as_bytes().windows(3).any(|three| matches!(three, [b'0'..=b'9', b',', b'0'..=b'9']));
    if has_tight_comma && text.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty()).count() != 4 {
        return Err(wrong());
    }
    let [corner @ .., south, east] = &parts[..] else { return Err(wrong()) };
    let corner = Position::parse(&corner.join(" ")).map_err(|_| wrong())?;
    let side = |text: &str| text.parse::<u64>().ok().filter(|degrees| (1..100).contains(degrees)).ok_or_else(wrong);
    if corner.latitude.fract() != 0.0 || corner.longitude.fract() != 0.0 {
        return Err(wrong());
    }
    let corner = corner.quadrant() * 100_000 + corner.latitude.abs() as u64 * 1000 + corner.longitude.abs() as u64;
    Ok(pairs(corner * 10_000 + side(south)? * 100 + side(east)?))
}

pub fn describe_area(symbols: &[u8]) -> Option<String> {
    let digits = number(&symbols[..3])?;
    let corner = Position::in_quadrant(digits / 100_000, (digits / 1000 % 100) as f64, (digits % 1000) as f64)?;
    number(&symbols[3..])?;
    Some(format!("the area from {}, {}° south and {}° east", corner.describe(None), symbols[3], symbols[4]))
}

pub const UNKNOWN_TIME: [u8; 2] = [88; 2];

/// §8.1.3: `14:30` or `1430`, in UTC.
pub fn parse_time(text: &str) -> Result<[u8; 2], String> {
    let text = text.to_uppercase();
    let clock = text.trim().trim_end_matches("UTC").trim_end_matches('Z').trim();
    let parts = clock
        .split_once([':', '.'])
        .or_else(|| clock.split_at_checked(2))
        .filter(|parts| parts.1.len() == 2 && !clock.contains('+'));
    match parts.map(|(hours, minutes)| (hours.parse(), minutes.parse())) {
        Some((Ok(hours @ 0..24), Ok(minutes @ 0..60))) => Ok([hours, minutes]),
        _ => Err("is not a time of day; write it as 14:30, in UTC".into()),
    }
}

/// One frequency or channel (§8.3.2, Table A1-5).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Element {
    Absent,
    /// In hertz, sent in steps of 100 and of 10.
    Coarse(u64),
    Fine(u64),
    HfChannel(u64),
    VhfChannel(u64),
}

impl Element {
    pub const HIGHEST_HZ: u64 = 30_000_000;
    /// The thousands say whose frequency a simplex channel has, and go up to 2.
    pub const VHF_CHANNELS: u64 = 3000;

    /// Of the one that `symbols` opens with.
    pub fn length(symbols: &[u8]) -> usize {
        if matches!(symbols, [40..50, ..]) { 4 } else { 3 }
    }

    pub fn read(symbols: &[u8]) -> Option<Self> {
        if symbols.iter().all(|&symbol| symbol == NO_INFORMATION) {
            return Some(Self::Absent);
        }
        let digits = number(symbols).filter(|_| symbols.len() == Self::length(symbols))?;
        match symbols[0] / 10 {
            0..=2 => Some(Self::Coarse(digits * 100)),
            3 => Some(Self::HfChannel(digits % 100_000)),
            4 => Some(Self::Fine(digits % 10_000_000 * 10)),
            9 => Some(Self::VhfChannel(digits % 100_000)),
            _ => None,
        }
    }

    pub fn symbols(self) -> Vec<u8> {
        match self {
            Self::Absent => vec![NO_INFORMATION; 3],
            Self::Coarse(hz) => pairs::<3>(hz / 100).into(),
            Self::Fine(hz) => pairs::<4>(40_000_000 + hz / 10).into(),
            Self::HfChannel(number) => pairs::<3>(300_000 + number).into(),
            Self::VhfChannel(number) => pairs::<3>(900_000 + number).into(),
        }
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Absent => Ok(()),
            Self::Coarse(hz) | Self::Fine(hz) => write!(f, "{} kHz", trimmed(hz as f64 / 1e3, 2)),
            Self::HfChannel(number) => write!(f, "MF/HF channel {number}"),
            Self::VhfChannel(number) => write!(f, "channel {number}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn positions_as_people_type_them() {
        for text in [
            "48.5,-5.25",
            "48.5 -5.25",
            "48 30N 005 15W",
            "48°30'N, 5°15'W",
            "N48 30.0 W5 15.0",
            "4830N 00515W",
            "48-30n 005-15w",
            "48°30′00″N 5°15′00″W",
            "48.5N 5.25W",
            "5.25W 48.5N",
            "48 30, -5 15",
        ] {
            assert_eq!(Position::parse(text).unwrap().symbols(false).0, [14, 83, 0, 5, 15], "{text}");
        }
    }

    #[test]
    fn minutes_round_and_carry_unless_the_fraction_is_sent() {
        let position = Position::parse("10 59.7S 020 00.1234E").unwrap();
        assert_eq!(position.symbols(false).0, [21, 10, 0, 20, 0]);
        assert_eq!(position.symbols(true), ([21, 5, 90, 20, 0], [70, 0, 12, 34]));
    }

    #[test]
    fn wrong_fields_are_refused() {
        for text in ["91,0", "0,181", "48 60N 5 0W", "48N", "48N 5N", "-48N 5W", "48,5 5,25,1", "here"] {
            assert!(Position::parse(text).is_err(), "{text}");
        }
        assert!(Mmsi::parse("1990001").is_err() && Mmsi::parse("19900000A").is_err());
        assert!(parse_time("24:00").is_err() && parse_time("1:5").is_err());
    }

    #[test]
    fn an_mmsi_keeps_its_leading_zeros() {
        let mmsi = Mmsi::parse("001990001").unwrap();
        assert_eq!((mmsi.symbols(), mmsi.to_string().as_str()), ([0, 19, 90, 0, 10], "001990001"));
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(512))]
        #[test]
        fn no_other_field_takes_a_decimal_comma_for_something_else(whole in 0..24u8, fraction in 0..100u8) {
            let number = format!("{whole},{fraction}");
            let padded = format!("{number:0>10}");
            prop_assert!(parse_time(&number).is_err() && Mmsi::parse(&padded).is_err());
            prop_assert!(crate::units::Unit::ALL.iter().all(|unit| unit.parse(&number).is_err()));
            for area in ["#N 10W 5 8", "50N #W 5 8", "N50 W10 # 8", "N50 W10 5 #", "# -10 5 8"] {
                let typed = area.replace('#', &number);
                prop_assert!(parse_area(&typed).is_err(), "{typed}");
            }
        }

        #[test]
        fn whatever_parses_reads_back(text in "[-0-9NSEW°'., é]{0,18}") {
            if let Ok(position) = Position::parse(&text) {
                prop_assert!(Position::read(&position.symbols(false).0).is_some());
            }
            if let Ok(area) = parse_area(&text) {
                prop_assert!(describe_area(&area).is_some());
            }
            prop_assert!(parse_time(&text).map_or(true, |[hours, _]| hours < 24));
        }
    }
}
