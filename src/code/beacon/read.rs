//! From the bits of a message to its meaning, and to its faults of format.

use std::fmt;

use super::location::{self, Fix, Layout, NATIONAL, STANDARD, USER};
use super::*;
use crate::code::Named;

const RETURN_LINK: u64 = 0b1101;
const DISTRESS_TRACKING: u64 = 0b1001;
const SHIP_SECURITY: u64 = 0b1100;
const HOMERS: [&str; 4] = ["no homing signal", "homing on 121.5 MHz", "a radar SART", "another homing aid"];

#[derive(Clone, Debug)]
pub struct Message {
    /// After repair.
    pub bits: Bits,
    /// For each protected field that is there, the bits that were wrong; `None` if they are too many to find.
    pub errors: Vec<Option<Vec<usize>>>,
    pub hex_id: String,
    pub faults: Vec<String>,
    protocol: &'static str,
    /// Its identity and what else it says, in words.
    items: Vec<String>,
    named: Named,
    fix: Option<Fix>,
}

impl Message {
    pub fn read(mut bits: Bits) -> Self {
        let mut errors = Vec::new();
        for code in [FIRST, SECOND].iter().take(if bits.0.len() == LONG { 2 } else { 1 }) {
            errors.push(code.errors(&bits).inspect(|wrong| wrong.iter().for_each(|&number| bits.invert(number))));
        }
        let (hex_id, protocol, items, faults, named, fix) = Default::default();
        let mut message = Self { bits, errors, hex_id, protocol, items, faults, named, fix };
        let layout = if message.bits.is_set(IS_USER) { message.read_user() } else { message.read_location() };
        let identity = layout.map_or(message.bits.clone(), |layout| layout.without_position(&message.bits));
        message.hex_id = identity.hex(26..=85);
        message.require(message.fix != Some(Fix::Invalid), "the position is no place on earth (A3.3)");
        let is_cut_short = message.bits.is_flagged_long() && !message.is_long() && !message.is_self_test();
        message.require(!is_cut_short, "bit 25 flags a long message, and it stops at bit 112 (2.2.4)");
        message.require(
            message.bits.is_flagged_long() || !message.is_long(),
            "bit 25 flags a short message, and 144 bits come (2.2.4)",
        );
        message
    }

    pub fn is_long(&self) -> bool {
        self.bits.0.len() == LONG
    }

    pub fn is_self_test(&self) -> bool {
        self.bits.sync().1
    }

    pub fn is_return_link(&self) -> bool {
        self.has_identity() && !self.bits.is_set(IS_USER) && self.bits.get(LOCATION_PROTOCOL) == RETURN_LINK
    }

    pub fn has_identity(&self) -> bool {
        self.errors[0].is_some()
    }

    pub fn is_good(&self) -> bool {
        self.errors.iter().all(Option::is_some)
    }

    fn has_second_field(&self) -> bool {
        self.bits.is_flagged_long() && matches!(self.errors.get(1), Some(Some(_)))
    }

    fn require(&mut self, is_right: bool, fault: &str) {
        self.faults.extend((!is_right).then(|| fault.into()));
    }

    fn say(&mut self, key: &str, label: &str, value: impl Into<serde_json::Value> + fmt::Display) {
        self.items.push(format!("{label} {value}"));
        self.named.put(key, Some(value));
    }

    fn text(&mut self, field: RangeInclusive<usize>) -> String {
        let character = |first: usize| {
            let code = self.bits.get(first..=first + CHARACTER_BITS - 1);
            CODES.iter().zip(CHARACTERS.chars()).find(|known| *known.0 == code).map_or('?', |known| known.1)
        };
        let text: String = field.step_by(CHARACTER_BITS).map(character).collect();
        self.require(!text.contains('?'), "the identity has a character that is not in Table A3");
        text
    }

    fn say_mmsi(&mut self, last_digits: &str) {
        self.require(last_digits.len() == 6, "the MMSI has more than six digits after its country (A3.3.5)");
        self.say("mmsi", "MMSI", format!("{:03}{last_digits}", self.bits.get(COUNTRY)));
    }

    /// The position of a user protocol lies outside its identity, so there is no layout to give.
    fn read_user(&mut self) -> Option<Layout> {
        let code = self.bits.get(USER_PROTOCOL);
        self.protocol = [
            "orbitography",
            "aviation user",
            "maritime user",
            "serial user",
            "national user",
            "reserved",
            "call-sign user",
            "test user",
        ][code as usize];
        self.require(self.protocol != "reserved", "the user protocol 101 is not sent by first-generation beacons (A2)");
        match code {
            MARITIME | CALL_SIGN => self.read_ship(code),
            SERIAL => self.read_serial(),
            0b001 => {
                let marking = self.text(40..=81);
                self.say("registration", "aircraft", marking.trim());
            }
            _ => {}
        }
        if matches!(code, MARITIME | CALL_SIGN | SERIAL | 0b001) {
            self.items.push(HOMERS[self.bits.get(84..=85) as usize].into());
        }
        let is_ship = matches!(code, MARITIME | CALL_SIGN | TEST)
            || (code == SERIAL && matches!(self.bits.get(40..=42), 0b010 | 0b100));
        if !self.bits.is_flagged_long() && self.bits.is_set(107) && is_ship {
            self.say("nature", "emergency code", *NATURES.get(self.bits.get(109..=112) as usize).unwrap_or(&"spare"));
        }
        let is_located = self.has_second_field() && !matches!(self.protocol, "orbitography" | "national user");
        self.fix = is_located.then(|| USER.get(&self.bits, false));
        None
    }

    fn read_ship(&mut self, code: u64) {
        let mut identity = self.text(if code == MARITIME { 40..=75 } else { 40..=63 });
        if code == CALL_SIGN {
            let digits = [64, 68, 72].map(|first| self.bits.get(first..=first + 3));
            self.require(
                digits.iter().all(|&digit| digit <= BCD_SPACE),
                "the call sign ends in what are no digits (A2.3)",
            );
            identity.extend(digits.iter().filter_map(|&digit| char::from_digit(digit as u32, 10)));
        }
        match code == MARITIME && identity.bytes().all(|character| character.is_ascii_digit()) {
            true => self.say_mmsi(&identity),
            false => self.say("call_sign", "call sign", identity.trim()),
        }
        let number = self.text(76..=81);
        self.say("beacon_number", "beacon", number);
        self.require(self.bits.get(82..=83) == 0, "the spare bits 82 and 83 are not zero (A2.2)");
    }

    fn read_serial(&mut self) {
        let kind = self.bits.get(40..=42);
        let name = ["ELT", "ELT of an operator", "float-free EPIRB", "ELT by aircraft address", "EPIRB", "", "PLB", ""]
            [kind as usize];
        self.require(!name.is_empty(), "bits 40 to 42 name no type of beacon (A2.5)");
        self.items.push(name.into());
        if kind.is_multiple_of(2) {
            self.say("serial", "serial", self.bits.get(44..=63));
        }
        if self.bits.is_set(43) {
            self.say("certificate", "certificate", self.bits.get(74..=83));
        }
        let is_by_hand_only = !self.bits.is_flagged_long() && !self.bits.is_set(108);
        self.require(
            name != "float-free EPIRB" || !is_by_hand_only,
            "a float-free EPIRB is coded as started only by hand (A2.9)",
        );
    }

    fn read_location(&mut self) -> Option<Layout> {
        let code = self.bits.get(LOCATION_PROTOCOL);
        #[rustfmt::skip]
        const NAMES: [&str; 16] = [
            "spare location", "spare location", "standard location EPIRB", "standard location ELT",
            "standard location ELT", "standard location ELT", "standard location EPIRB", "standard location PLB",
            "national location ELT", "ELT(DT) location", "national location EPIRB", "national location PLB",
            "ship security", "return-link location", "standard test location", "national test location",
        ];
        self.protocol = NAMES[code as usize];
        self.require(self.bits.is_flagged_long(), "a location protocol is flagged as a short message (A3.3)");
        self.require(code >= STANDARD_MMSI, "bits 37 to 40 name no protocol (A3.3)");
        let is_national = self.protocol.starts_with("national");
        match code {
            _ if is_national => self.say("serial", "serial", self.bits.get(41..=58)),
            STANDARD_MMSI | SHIP_SECURITY => {
                self.say_mmsi(&format!("{:06}", self.bits.get(41..=60)));
                self.say("beacon_number", "beacon", self.bits.get(61..=64).to_string());
            }
            STANDARD_SERIAL | 0b0111 | 0b0100 => {
                self.say("certificate", "certificate", self.bits.get(41..=50));
                self.say("serial", "serial", self.bits.get(51..=64));
            }
            RETURN_LINK | DISTRESS_TRACKING => {
                self.items.push("position not read".into());
                return Some(location::OF_NEWER_PROTOCOLS);
            }
            ..STANDARD_MMSI => return None,
            _ => {}
        }
        let (layout, has_second_field) = (if is_national { NATIONAL } else { STANDARD }, self.has_second_field());
        self.fix = Some(layout.get(&self.bits, has_second_field && (!is_national || self.bits.is_set(110))));
        if has_second_field {
            // The last of the fixed bits is the national protocols' flag for offsets.
            let fixed = self.bits.get(STANDARD_FIXED.0) | u64::from(is_national);
            self.require(fixed == STANDARD_FIXED.1, "the fixed bits from 107 on are wrong (A3.3)");
            self.items.push(HOMERS[usize::from(self.bits.is_set(112))].into());
        }
        Some(layout)
    }

    /// By the names of `decode --json`. Nothing is named that its BCH has not confirmed.
    pub fn named(&self) -> Named {
        let mut named = if self.has_identity() { self.named.clone() } else { Named::default() };
        named.put("hex", Some(self.bits.hex(IS_LONG..=self.bits.0.len())));
        named.put("self_test", Some(self.is_self_test()));
        if self.has_identity() {
            named.put("hex_id", Some(self.hex_id.clone()));
            named.put("protocol", Some(self.protocol));
            named.put("country", Some(self.bits.get(COUNTRY)));
            named.put("repaired_bits", Some(self.repaired()));
            if let Some(Fix::At(position)) = self.fix {
                ["latitude", "longitude"]
                    .into_iter()
                    .zip(position)
                    .for_each(|(key, degrees)| named.put(key, Some((degrees * 1e6).round() / 1e6)));
            }
        }
        named
    }

    fn repaired(&self) -> usize {
        self.errors.iter().flatten().map(Vec::len).sum()
    }
}

impl fmt::Display for Message {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_self_test() { "Self-test burst" } else { "Normal burst" };
        if !self.has_identity() {
            return write!(
                f,
                "BAD BCH, do not trust: {} {}",
                kind.to_lowercase(),
                self.bits.hex(IS_LONG..=self.bits.0.len())
            );
        }
        write!(f, "{kind} of {}: {} protocol, country {}", self.hex_id, self.protocol, self.bits.get(COUNTRY))?;
        self.items.iter().filter(|item| !item.is_empty()).try_for_each(|item| write!(f, ", {item}"))?;
        match self.fix {
            Some(Fix::At(position)) => write!(f, ", position {}", location::in_words(position))?,
            Some(Fix::None) => f.write_str(", no fix")?,
            Some(Fix::Invalid) => f.write_str(", invalid position")?,
            None => {}
        }
        if self.repaired() > 0 {
            write!(f, "; {} repaired", crate::text::count(self.repaired(), "bit"))?;
        }
        if self.bits.is_flagged_long() && !self.is_long() {
            f.write_str("; the second field is missing, so any position is coarse")?;
        }
        if self.is_good() { Ok(()) } else { f.write_str("; the second field has a BAD BCH, so any position is coarse") }
    }
}

#[cfg(test)]
mod tests {
    use super::super::compose::from_hex;
    use super::*;
    use proptest::prelude::*;

    #[test]
    fn t001_b1_the_standards_example_and_a_position_in_the_west() {
        for (hex, id, words) in [
            (
                "56E6804002202009655250",
                "ADCD00800440401",
                "country 366, float-free EPIRB, serial 8193, homing on 121.5 MHz",
            ),
            ("96EE12345625EF5087FE3790C1A8B4", "2DDC2468ACFFBFF", "position 37°49'12\"N 122°28'20\"W"),
        ] {
            let message = Message::read(from_hex(hex).unwrap());
            assert!(
                message.hex_id == id && message.to_string().contains(words) && message.faults.is_empty(),
                "{message:?}"
            );
        }
    }

    proptest! {
        #![proptest_config(crate::seeded_cases(256))]
        #[test]
        fn any_bits_can_be_described(bits in prop::collection::vec(any::<bool>(), LONG), is_long: bool) {
            let mut bits = Bits(bits[..if is_long { LONG } else { SHORT }].into());
            bits.put(86..=106, 0);
            FIRST.protect(&mut bits);
            let message = Message::read(bits);
            prop_assert!(message.to_string().contains(&message.named().get("hex_id").unwrap()));
        }
    }
}
