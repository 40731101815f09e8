//! Direct printing as stations send it: pauses, slips, selective calls and mode A.

use seatone::{Decoded, Report, Verdict};

use crate::common::fsk::*;
use crate::common::waves::{Random, noisy, through};
use crate::common::{Folder, assert_fails_only, verify};

const RATE: u32 = 8000;

fn decoded(samples: &[f32], snr: f64) -> Vec<Decoded> {
    let folder = Folder::new();
    folder.save("in.wav", RATE, &[&through(&noisy(samples.to_vec(), RATE, snr, 1), RATE, |x, _| x / 4.0)]);
    seatone::decode_file(folder.path("in.wav")).unwrap()
}

fn texts(bits: &str) -> Vec<String> {
    decoded(&modulated(bits, HF, RATE), 25.0).into_iter().map(|message| message.text).collect()
}

fn judged(profile: &str, bits: &str) -> Report {
    verify(&modulated(bits, HF, RATE), RATE, profile)
}

fn inverted(bits: &str) -> String {
    bits.chars().map(|bit| if bit == 'Y' { 'B' } else { 'Y' }).collect()
}

#[test]
fn phasing_within_a_message_keeps_it_whole_and_in_its_case() {
    let pause = "~".repeat(40);
    assert_eq!(texts(&broadcast_bits(20, &format!("\r\n<AREA >10{pause}01 <EAST"), 15)), ["AREA 1001 EAST"]);
    let unended = format!("<ZCZC ZA>01\r\n<GALE >1{pause}0\r\n{pause}{MESSAGE}");
    assert_eq!(texts(&broadcast_bits(72, &unended, 15)), ["ZCZC ZA01\nGALE 10", PRINTED]);
}

#[test]
fn a_slipped_bit_invents_no_letter_and_forbids_a_pass() {
    let text = "GALE WARNING >10 <EAST AREA >01 <".repeat(3) + "CLEAR";
    let (bits, due) = (broadcast_bits(20, &format!("\r\n<{text}"), 15), text.replace(['<', '>'], ""));
    for (at, step) in (400..bits.len() - 220).step_by(53).zip([1, -1].into_iter().cycle()) {
        let slipped = bits[..at].to_owned() + &bits[at.saturating_add_signed(step)..];
        let read = texts(&slipped).concat();
        let is_right = |(read, due): (char, char)| read == due || read == '*';
        assert!(read.len() == due.len() && read.chars().zip(due.chars()).all(is_right), "{at}: {read}");
        assert!(at > 600 || judged("nbdp", &slipped).verdict != Verdict::Pass);
    }
}

#[test]
fn m625_4_6_2_phasing_is_due_in_every_100_characters() {
    let text = |first: usize, pairs: usize| {
        format!("\r\n<{}{}SEA AREA", &"GALE WARNING ".repeat(9)[..first - 3], "~".repeat(pairs))
    };
    for (first, pairs, failing) in [(100, 4, &[][..]), (101, 4, &["framing"]), (96, 3, &["framing"])] {
        assert_fails_only(&judged("nbdp", &broadcast_bits(16, &text(first, pairs), 15)), failing);
    }
}

#[test]
fn m540_a_new_line_takes_its_carriage_return() {
    for text in
        ["<ZCZC ZA>01\n<GALE\r\nNNNN\r\n\n", "<ZCZC ZA>01\r\n<GALE\r\nNNNN\n\n", "<ZCZC ZA>01\r\n<GALE\r\nNNNN\r\n"]
    {
        assert_fails_only(&judged("navtex", &broadcast_bits(72, text, 15)), &["framing"]);
    }
    assert_fails_only(&judged("nbdp", &broadcast_bits(16, "\n<GALE WARNING", 15)), &["framing"]);
}

#[test]
fn an_inverted_message_and_one_joined_in_its_phasing_are_inconclusive() {
    let bits = broadcast_bits(72, MESSAGE, 15);
    let report = judged("navtex", &inverted(&bits));
    assert!(report.verdict == Verdict::Inconclusive && report.to_string().contains("inverted"), "{report}");
    let samples = modulated(&bits, HF, RATE);
    for (lead, skipped) in [(2400, 4000 + 30 * 1120), (16_000, 40_000)] {
        let joined = noisy([&vec![0.0; lead], &samples[skipped..]].concat(), RATE, 25.0, 1);
        assert_eq!(verify(&joined, RATE, "navtex").verdict, Verdict::Inconclusive);
    }
}

#[test]
fn m625_4_5_a_selective_call_is_inverted_after_its_phasing() {
    // 32610 is QCXT. The last two copies of the phasing may be inverted or not.
    let plain = broadcast_bits(16, &("QCXT_".repeat(6) + "\r\n<SEA __AREA"), 15);
    let mut bits = plain[..16 * 14].to_owned() + &inverted(&plain[16 * 14..]);
    for _ in 0..2 {
        let read = &decoded(&modulated(&bits, HF, RATE), 10.0)[0];
        assert_eq!((read.text.as_str(), read.field("to").as_deref()), ("SEA AREA", Some("32610")));
        assert_fails_only(&judged("nbdp", &bits), &[]);
        [231, 245].into_iter().for_each(|at| bits.replace_range(at..at + 7, word('=')));
    }
    assert_eq!(judged("navtex", &bits).verdict, Verdict::Fail);
    let folder = Folder::new();
    folder.seatone("render nbdp --to 32610 --phasing 16 --ending 15 --text SEA -o a.wav").exits(0).prints("32610");
    let heard = crate::digital::minimodem_bits(&folder, "nbdp --to 32610 --text 'SEA AREA'");
    assert!(heard.contains(&bits[18 * 14..52 * 14]), "{heard}");
}

/// Both stations of mode A, as a third hears them.
#[derive(Clone, Copy)]
struct Link {
    cycle: f64,
    modem: Modem,
    /// Bits of tone before each block, and before each control signal.
    lead: [f64; 2],
    /// The answering station's amplitude, and its distance in hertz.
    far: (f32, f64),
}

const LINK: Link = Link { cycle: 0.45, modem: HF, lead: [0.0; 2], far: (0.1, 12.0) };
/// Blocks and their answers: L is CS1, and % is CS2. The fourth block of traffic is asked for again.
const TRAFFIC: &str = "Q~C |XT~L|Q~CL|\r\n<%|AREL|A >%|000%|000L|000%|~~~%|1__L|===%";

fn overheard(link: Link, script: &str) -> Vec<f32> {
    let mut out = vec![0.0; (f64::from(RATE) * (2.0 + link.cycle * script.split('|').count() as f64)) as usize];
    for (number, cycle) in script.split('|').enumerate() {
        let (baud, y, b) = link.modem;
        let stations = [(&cycle[..3], 0.0, 1.0, 0.0), (cycle[3..].trim(), 0.26, link.far.0, link.far.1)];
        for ((words, delay, gain, off), lead) in stations.into_iter().zip(link.lead).filter(|own| !own.0.0.is_empty()) {
            // Tenths of a bit, so that the lead may be any.
            let bits: String = words.chars().flat_map(|own| word(own).chars()).flat_map(|bit| [bit; 10]).collect();
            let bits = bits[..1].repeat((10.0 * lead) as usize) + &bits;
            let start = (1.0 + number as f64 * link.cycle + delay - lead / baud) * f64::from(RATE);
            let burst = modulated_from(&bits, (10.0 * baud, y + off, b + off), RATE, start.fract());
            out[start as usize..].iter_mut().zip(burst).for_each(|(sum, x)| *sum += gain * x);
        }
    }
    out
}

#[test]
fn an_overheard_exchange_takes_each_repeat_once() {
    for (link, snr) in [(LINK, 25.0), (Link { far: (1.0, -20.0), modem: (100.0, 915.0, 1085.0), ..LINK }, 0.0)] {
        let read = decoded(&overheard(link, TRAFFIC), snr);
        assert_eq!(Vec::from_iter(read.iter().map(|own| own.text.as_str())), ["AREA 0000001"]);
        assert_eq!([read[0].field("to"), read[0].field("repeats")], [Some("32610".into()), Some("1".into())]);
    }
}

#[test]
fn m625_3_cycle_block_and_control_signal() {
    let judged = |link: Link, script: &str| verify(&overheard(link, script), RATE, "nbdp");
    let long = TRAFFIC.replace("AREL|", &"AREL|GAL%|".repeat(10)).replace("A >%", "EASL|A >%");
    for (link, failing) in [
        (LINK, &[][..]),
        (Link { cycle: 0.45 * (1.0 + 15e-6), ..LINK }, &[]),
        (Link { cycle: 0.45 * (1.0 + 45e-6), ..LINK }, &["baud-rate"]),
        (Link { modem: (100.6, HF.1, HF.2), ..LINK }, &["baud-rate"]),
        (Link { cycle: 0.4507, ..LINK }, &["baud-rate"]),
        (Link { cycle: 0.4513, ..LINK }, &["baud-rate", "cycle"]),
        (Link { cycle: 0.5, ..LINK }, &["baud-rate", "cycle"]),
        (Link { lead: [1.8, 0.4], ..LINK }, &[]),
        (Link { lead: [2.4, 0.0], ..LINK }, &["block-duration"]),
        (Link { lead: [0.0, 1.0], ..LINK }, &["control-duration"]),
    ] {
        assert_fails_only(&judged(link, &long), failing);
    }
    assert_fails_only(&judged(LINK, &long.replace("000%|000L", "000%|101L")), &["framing"]);
    assert_eq!(verify(&overheard(LINK, &long), RATE, "navtex").verdict, Verdict::Fail);
}

#[test]
fn render_makes_an_exchange_from_either_station_or_both() {
    let (folder, args) =
        (Folder::new(), "nbdp --mode arq --text 'GALE WARNING' --reply 'ALL CLEAR' --repeat-block 2,7 --miss-answer 3");
    for (station, text) in
        [("both", "GALE WARNING+?\nALL CLEAR"), ("calling", "GALE WARNING+?"), ("called", "ALL CLEAR")]
    {
        folder.seatone(&format!("render {args} --station {station} --rate 8k -o a.wav --force")).exits(0);
        assert_eq!(folder.seatone("decode --json a.wav").json()["text"], text);
    }
    let heard = crate::digital::minimodem_bits(&folder, "nbdp --mode arq --to 32610 --text AREA --station calling");
    assert!(heard.contains(&[word('R'), word('E')].concat()), "{heard}");
    for (args, reason) in [
        ("--reply X", "--mode arq"),
        ("--mode arq --to 123", "4, 5 or 9 digits"),
        ("--mode arq --repeat-block 9", "1 to 3"),
    ] {
        folder.seatone(&format!("render nbdp {args} -o b.wav")).refuses(reason);
    }
}

#[test]
fn bursts_of_other_keying_are_no_exchange() {
    let mut random = Random::new(4);
    let burst =
        |_| modulated(&String::from_iter((0..21).map(|_| ['B', 'Y'][random.below(2)])), HF, RATE)[3000..6600].to_vec();
    assert!(decoded(&Vec::from_iter((0..200).flat_map(burst)), 25.0).iter().all(|read| read.kind == "morse"));
}
