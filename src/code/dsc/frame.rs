//! The ten-bit code and the time diversity of a DSC call.

use super::NO_INFORMATION;

pub const BITS: usize = 10;
/// Slots up to and including the last RX phasing character. Slots 12 and 14 hold the format specifier.
pub const PHASING_SLOTS: usize = 16;

/// A symbol's ten bits, the first sent in bit 0 and Y as 1: seven data bits, least significant
/// first, then the count of their zeros, most significant first (§1.1.1).
pub fn word(symbol: u8) -> u16 {
    let zeros = 7 - (symbol & 0x7f).count_ones() as u8;
    u16::from(symbol & 0x7f) | u16::from(zeros.reverse_bits() >> 5) << 7
}

/// The phasing character in a slot, if one belongs there (§3.2).
pub fn phasing(slot: usize) -> Option<u8> {
    match slot {
        0..=10 if slot.is_multiple_of(2) => Some(125),
        1..=15 if slot % 2 == 1 => Some(111 - slot as u8 / 2),
        _ => None,
    }
}

/// §10.2: over one format specifier, the body and one end of sequence.
pub fn error_check(symbols: &[u8]) -> u8 {
    symbols.iter().fold(0, |check, symbol| check ^ symbol)
}

/// Symbols, by their place in [`Sequence::symbols`], to be sent with a wrong bit.
#[derive(Default)]
pub struct Damage {
    pub dx: Vec<usize>,
    pub rx: Vec<usize>,
}

/// A call ready for the air.
pub struct Sequence {
    /// From one format specifier to the error-check character.
    pub symbols: Vec<u8>,
    /// An M.821 expansion, up to its own error check; or empty.
    pub expansion: Vec<u8>,
}

impl Sequence {
    /// The words of every slot from the first phasing character on. An RX copy comes five slots after its DX copy.
    pub fn on_air(&self, damage: &Damage) -> Vec<u16> {
        let copy = |damaged: &[usize]| {
            // One wrong bit always breaks the count of zeros, so a receiver can tell.
            let sent = |at: usize| word(self.symbols[at]) ^ u16::from(damaged.contains(&at));
            std::iter::once(0).chain(0..self.symbols.len()).map(sent).collect::<Vec<_>>()
        };
        let phasing_from = |first: usize| (first..PHASING_SLOTS).step_by(2).filter_map(phasing).map(word);
        let end = word(self.symbols[self.symbols.len() - 2]);
        let mut dx: Vec<u16> = phasing_from(0).chain(copy(&damage.dx)).chain([end; 2]).collect();
        let mut rx: Vec<u16> = phasing_from(1).chain(copy(&damage.rx)).collect();
        if !self.expansion.is_empty() {
            let words = self.expansion.iter().map(|&symbol| word(symbol));
            dx.extend(words.clone().chain([end; 2]));
            rx.extend([word(NO_INFORMATION); 2].into_iter().chain(words));
        }
        dx.into_iter().zip(rx).flat_map(<[u16; 2]>::from).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn m493_1_1_1_words() {
        for (symbol, sent) in [(0, "BBBBBBBYYY"), (99, "YYBBBYYBYY"), (112, "BBBBYYYYBB"), (127, "YYYYYYYBBB")] {
            let bits: String = (0..BITS).map(|bit| if word(symbol) >> bit & 1 == 1 { 'Y' } else { 'B' }).collect();
            assert_eq!(bits, sent);
        }
    }

    #[test]
    fn m493_1_2_rx_copy_comes_five_slots_later() {
        let symbols = vec![116, 108, 1, 2, 3, 127, 9];
        let air = Sequence { symbols, expansion: Vec::new() }.on_air(&Damage::default());
        assert_eq!(air.len(), 2 * (7 + 9));
        for dx in (12..air.len() - 5).step_by(2) {
            assert_eq!(air[dx], air[dx + 5]);
        }
        assert_eq!([air[0], air[1], air[15]], [125, 111, 104].map(word));
    }
}
