//! DSC calls and mode B broadcasts, bit by bit as the recommendations give them. All identities are made up.

use std::f64::consts::TAU;

use super::waves::{AMPLITUDE, Random, padded};

/// Baud rate, Y tone and B tone.
pub type Modem = (f64, f64, f64);
pub const VHF: Modem = (1200.0, 1300.0, 2100.0);
pub const HF: Modem = (100.0, 1615.0, 1785.0);

/// `bits` holds `Y` and `B`.
pub fn modulated(bits: &str, modem: Modem, rate: u32) -> Vec<f32> {
    padded(modulated_from(bits, modem, rate, 0.0), rate as usize / 2)
}

/// With no silence around it. The first bit starts `late` samples after the first sample.
pub fn modulated_from(bits: &str, (baud, y, b): Modem, rate: u32, late: f64) -> Vec<f32> {
    let (rate, mut turns, mut out) = (f64::from(rate), 0.0, Vec::new());
    for (k, bit) in bits.chars().enumerate() {
        let (hz, start) = (if bit == 'Y' { y } else { b }, k as f64 / baud + late / rate);
        while (out.len() as f64) < (k + 1) as f64 / baud * rate + late {
            out.push((AMPLITUDE * (TAU * (turns + hz * (out.len() as f64 / rate - start))).sin()) as f32);
        }
        turns = (turns + hz / baud).fract();
    }
    out
}

pub fn with_check(symbols: &[u8]) -> Vec<u8> {
    [symbols, &[symbols.iter().fold(0, |check, symbol| check ^ symbol)]].concat()
}

/// To a coast station, which takes 20 bits of dots on any band; it proposes voice on that of `modem`.
pub fn some_call(random: &mut Random, modem: Modem) -> Vec<u8> {
    let mut pair = || random.below(100) as u8;
    let (to, from) = ([0, 19, 90, pair(), 10], [19, 90, pair(), pair(), 20]);
    let proposal = if modem == VHF { [100, 126, 90, 0, pair()] } else { [109, 126, 2, 18, pair()] };
    with_check(&[&[120][..], &to, &[100], &from, &proposal, &[126, 126, 126, 117]].concat())
}

pub fn character(symbol: u8) -> String {
    let data: String = format!("{symbol:07b}").chars().rev().collect();
    format!("{data}{:03b}", data.matches('0').count()).replace('1', "Y").replace('0', "B")
}

/// The characters of each slot, from the first phasing character on.
pub fn slots(symbols: &[u8]) -> Vec<String> {
    let (body, end) = ([&symbols[..1], symbols].concat(), symbols[symbols.len() - 2]);
    let dx = [&[125; 6][..], &body, &[end, end]].concat();
    let rx = [&[111, 110, 109, 108, 107, 106, 105, 104][..], &body].concat();
    dx.into_iter().zip(rx).flat_map(|(dx, rx)| [character(dx), character(rx)]).collect()
}

pub fn call_bits(dots: usize, slots: &[String]) -> String {
    "YB".repeat(dots).split_off(dots) + &slots.concat()
}

/// `<` is the letters shift and `>` the figures shift; `~` is RQ, `=` alpha, `_` beta and `%` the blank. Only the characters
/// that the tests send are here.
pub fn word(character: char) -> &'static str {
    match character {
        '~' => "YBBYYBB",
        '=' => "BBBBYYY",
        '_' => "BBYYBBY",
        '%' => "YBYBYBB",
        'Q' => "YBBBYBY",
        'X' => "YBYBBBY",
        'A' => "BBBYYYB",
        'C' => "BYBBBYY",
        'E' => "YBBYBYB",
        'G' => "BYBYBBY",
        'I' => "BYBBYYB",
        'L' => "BYBYYBB",
        'N' => "BYYBBYB",
        'R' => "BYBYBYB",
        'S' => "BBYBYYB",
        'T' => "YYBYBBB",
        'W' => "BBBYYBY",
        'Z' => "BBYYYBB",
        '0' => "BYBBYBY",
        '1' => "YBBBYBY",
        ' ' => "YYBBBYB",
        '\r' => "YYYBBBB",
        '\n' => "YYBBYBB",
        '<' => "YBYBBYB",
        '>' => "YBBYBBY",
        other => panic!("no word for {other}"),
    }
}

pub fn broadcast_bits(phasing: usize, text: &str, ending: usize) -> String {
    let (alpha, rq) = (word('='), word('~'));
    let dx = [vec![rq; phasing], text.chars().map(word).collect(), vec![alpha; ending]].concat();
    let rx = [alpha; 2].into_iter().chain(dx.iter().map(|&word| if word == rq { alpha } else { word }));
    dx.iter().zip(rx).flat_map(|(&dx, rx)| [dx, rx]).collect()
}

pub const MESSAGE: &str = "<ZCZC ZA>01\r\n<GALE WARNING EAST SEA AREA\r\nNNNN\r\n\n";
pub const PRINTED: &str = "ZCZC ZA01\nGALE WARNING EAST SEA AREA\nNNNN";
