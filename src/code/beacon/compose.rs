//! From the fields that a user gave to the bits of a message.

use super::location::{STANDARD, USER};
use super::*;
use crate::code::dsc::{Mmsi, Position};
use crate::error::{Error, Result, invalid};
use crate::profile::Settings;

/// Made up: no country has the identification digits 199, and no call sign opens with a Q.
const SOME_SHIP: Mmsi = Mmsi(199_000_001);
const SOME_CALL_SIGN: &str = "Q0TE123";
/// An MMSI is its country and these last digits.
const SHIPS: u32 = 1_000_000;
const FLOAT_FREE_EPIRB: u64 = 0b010;
const HOMER_121_5: u64 = 0b01;

/// Each protocol with the flags that it has a field for, beside --country and --position.
const PROTOCOLS: [(&str, u64, &[&str]); 7] = [
    ("test", TEST, &["serial", "nature"]),
    ("maritime", MARITIME, &["mmsi", "call-sign", "beacon-number", "nature"]),
    ("call-sign", CALL_SIGN, &["call-sign", "beacon-number", "nature"]),
    ("serial", SERIAL, &["serial", "certificate", "nature"]),
    ("standard-test", STANDARD_TEST, &["serial"]),
    ("standard-mmsi", STANDARD_MMSI, &["mmsi", "beacon-number"]),
    ("standard-serial", STANDARD_SERIAL, &["serial", "certificate"]),
];
const OF_SOME: [&str; 6] = ["mmsi", "call-sign", "beacon-number", "serial", "certificate", "nature"];
const OF_ALL: [&str; 3] = ["protocol", "country", "position"];

/// Bits 25 on, after a sync that is still zero. The error completes a sentence about `text`.
pub fn from_hex(text: &str) -> Result<Bits, String> {
    let digits: Option<Vec<u32>> = text.chars().filter(|c| !c.is_whitespace()).map(|c| c.to_digit(16)).collect();
    let digits = digits.ok_or("is not hexadecimal")?;
    if ![SHORT, LONG].contains(&(SYNC + 4 * digits.len())) {
        return Err(format!(
            "has {} digits; give 22 or 30, from bit 25 on and with their BCH, not the 15-hex ID",
            digits.len()
        ));
    }
    let bits = digits.into_iter().flat_map(|digit| (0..4).rev().map(move |place| digit >> place & 1 == 1));
    Ok(Bits([false; SYNC].into_iter().chain(bits).collect()))
}

fn parsed<T>(settings: &Settings, name: &str, parse: impl Fn(&str) -> Result<T, String>) -> Result<Option<T>> {
    settings
        .text(name)
        .map(|text| parse(text).map_err(|why| Error::Invalid(format!("--{name} {text} {why}"))))
        .transpose()
}

pub fn compose(settings: &Settings) -> Result<Bits> {
    let mut bits = match parsed(settings, "hex", from_hex)? {
        Some(bits) => match OF_ALL.iter().chain(&OF_SOME).find(|name| settings.is_given(name)) {
            Some(name) => invalid!("--hex is the whole message; leave out --{name}"),
            None => bits,
        },
        None => of_fields(settings)?,
    };
    bits.put(1..=SYNC, if settings.is("sync", "normal") { NORMAL_SYNC } else { SELF_TEST_SYNC });
    Ok(bits)
}

fn of_fields(settings: &Settings) -> Result<Bits> {
    let (name, code, taken) = *PROTOCOLS.iter().find(|known| settings.is("protocol", known.0)).unwrap_or(&PROTOCOLS[0]);
    if let Some(flag) = OF_SOME.iter().find(|flag| settings.is_given(flag) && !taken.contains(flag)) {
        invalid!("the {name} protocol has no field for --{flag}; leave it out or choose another --protocol");
    }
    let position = parsed(settings, "position", Position::parse)?.map(|position| position.degrees(None));
    let (is_user, mmsi) = (!name.starts_with("standard"), parsed(settings, "mmsi", Mmsi::parse)?);
    let is_long = !is_user || position.is_some();
    let mut bits = Bits(vec![false; if is_long { LONG } else { SHORT }]);
    bits.put(IS_LONG..=IS_USER, u64::from(is_long) << 1 | u64::from(is_user));
    let (country, ship) = (settings.optional("country").map(|country| country as u32), mmsi.unwrap_or(SOME_SHIP).0);
    if mmsi.is_some() && country.is_some_and(|country| country != ship / SHIPS) {
        invalid!("--mmsi opens with its country; leave out --country");
    }
    bits.put(COUNTRY, country.unwrap_or(ship / SHIPS).into());
    bits.put(if is_user { USER_PROTOCOL } else { LOCATION_PROTOCOL }, code);
    if is_user {
        user_identity(settings, code, ship % SHIPS, &mut bits)?;
        user_ending(settings, position, &mut bits)?;
    } else {
        standard_identity(settings, code, ship % SHIPS, &mut bits)?;
        // The fix is the beacon's own, and it has a homing signal.
        bits.put(*STANDARD_FIXED.0.start()..=112, STANDARD_FIXED.1 << 2 | 0b11);
        STANDARD.put(&mut bits, position);
    }
    FIRST.protect(&mut bits);
    if is_long {
        SECOND.protect(&mut bits);
    }
    Ok(bits)
}

fn put_number(
    settings: &Settings,
    name: &str,
    usual: u64,
    field: RangeInclusive<usize>,
    bits: &mut Bits,
) -> Result<()> {
    let (value, most) = (settings.optional(name).map_or(usual, |value| value as u64), (1 << field.clone().count()) - 1);
    if value > most {
        invalid!("--{name} {value} does not fit this protocol; give {most} or less");
    }
    bits.put(field, value);
    Ok(())
}

fn put_text(text: &str, first: usize, bits: &mut Bits) -> Result<()> {
    for (character, first) in text.chars().zip((first..).step_by(CHARACTER_BITS)) {
        let Some(place) = CHARACTERS.find(character) else {
            invalid!("a beacon's call sign has no `{}`; use A to Z, 0 to 9, - and /", character.escape_debug())
        };
        bits.put(first..=first + CHARACTER_BITS - 1, CODES[place]);
    }
    Ok(())
}

fn user_identity(settings: &Settings, code: u64, ship: u32, bits: &mut Bits) -> Result<()> {
    let call_sign = settings.text("call-sign").map(str::to_uppercase);
    let length = call_sign.as_ref().map_or(1, |own| own.chars().count());
    match code {
        MARITIME if call_sign.is_some() && settings.text("mmsi").is_some() => {
            invalid!("give one of --mmsi and --call-sign")
        }
        MARITIME if !(1..=6).contains(&length) => {
            invalid!("the maritime protocol holds 1 to 6 characters; for a longer call sign, use --protocol call-sign")
        }
        MARITIME => put_text(&format!("{:>6}", call_sign.unwrap_or(format!("{ship:06}"))), 40, bits)?,
        CALL_SIGN => {
            let padded = format!("{:<7}", call_sign.as_deref().unwrap_or(SOME_CALL_SIGN));
            let digit =
                |character: char| character.to_digit(10).map(u64::from).or((character == ' ').then_some(BCD_SPACE));
            let digits: Option<Vec<u64>> = padded.chars().skip(4).map(digit).collect();
            let Some(&[a, b, c]) = digits.as_deref().filter(|_| length > 0) else {
                invalid!(
                    "this protocol's call sign is up to four characters and then up to three digits; try --protocol maritime"
                )
            };
            put_text(&String::from_iter(padded.chars().take(4)), 40, bits)?;
            bits.put(64..=75, a << 8 | b << 4 | c);
        }
        SERIAL => {
            bits.put(40..=43, FLOAT_FREE_EPIRB << 1 | u64::from(settings.optional("certificate").is_some()));
            put_number(settings, "serial", 1, 44..=63, bits)?;
            put_number(settings, "certificate", 0, 74..=83, bits)?;
        }
        _ => return put_number(settings, "serial", 1, 40..=83, bits),
    }
    if code != SERIAL {
        put_text(&format!("{:X}", settings.optional("beacon-number").unwrap_or_default() as u8), 76, bits)?;
    }
    bits.put(84..=85, HOMER_121_5);
    Ok(())
}

fn user_ending(settings: &Settings, position: Option<[f64; 2]>, bits: &mut Bits) -> Result<()> {
    match (position, NATURES.iter().position(|nature| settings.is("nature", nature))) {
        (Some(_), Some(_)) => invalid!("--position takes the place of --nature in the message; give one"),
        (Some(_), None) => {
            bits.put(107..=107, 1);
            USER.put(bits, position);
        }
        // It can start by itself, as one that floats free must.
        (None, nature) => bits.put(107..=112, nature.map_or(0, |code| 0b10_0000 | code as u64) | 0b1_0000),
    }
    Ok(())
}

fn standard_identity(settings: &Settings, code: u64, ship: u32, bits: &mut Bits) -> Result<()> {
    match code {
        STANDARD_MMSI => {
            bits.put(41..=60, ship.into());
            put_number(settings, "beacon-number", 0, 61..=64, bits)
        }
        STANDARD_SERIAL => put_number(settings, "certificate", 1, 41..=50, bits)
            .and_then(|()| put_number(settings, "serial", 1, 51..=64, bits)),
        _ => put_number(settings, "serial", 1, 41..=64, bits),
    }
}
