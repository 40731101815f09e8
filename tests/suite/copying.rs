//! Morse as it comes off the air.

use std::f64::consts::TAU;

use seatone::Verdict;

use crate::common::fsk::{HF, VHF, broadcast_bits, call_bits, modulated, slots, some_call};
use crate::common::waves::*;
use crate::common::{Folder, verify};

const RATE: u32 = 8000;
const LETTERS: &str = "ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";
const MARKS: &str = ".- -... -.-. -.. . ..-. --. .... .. .--- -.- .-.. -- -. --- .--. --.- .-. ... - ..- ...- .-- -..- -.-- --.. \
                     ----- .---- ..--- ...-- ....- ..... -.... --... ---.. ----.";
const WORDS: &str =
    "CQ DE N0CALL ENGINE ROOM FLOODED NEED TUG QSY 468 SIX CREW ABOARD DRIFTING EAST AT 2 KNOTS PSE K JUST HAZY";

fn text(random: &mut Random, count: usize) -> String {
    let words: Vec<&str> = WORDS.split(' ').collect();
    Vec::from_iter((0..count).map(|_| words[random.below(words.len())])).join(" ")
}

fn marks(text: &str, hz: f64, wpm: f64) -> Vec<Beep> {
    let code = |letter: char| MARKS.split_whitespace().nth(LETTERS.find(letter).unwrap()).unwrap();
    let word = |word: &str| Vec::from_iter(word.chars().map(code)).join(" ");
    keyed(&Vec::from_iter(text.split(' ').map(word)).join("/"), hz, 1.2 / wpm)
}

fn played(marks: &[Beep]) -> Vec<f32> {
    Shape::audio(RATE).play(marks)
}

fn by_hand(mut marks: Vec<Beep>, random: &mut Random) -> Vec<Beep> {
    for mark in &mut marks {
        (mark.length, mark.gap) =
            (mark.length * (1.0 + 0.12 * random.normal()), mark.gap * (1.0 + 0.12 * random.normal()));
    }
    marks
}

/// Fading by `fade` dB, noise, a filter of about 400 Hz, and an AGC that recovers in `release` seconds.
fn received(samples: &[f32], hz: f64, snr: f64, fade: f64, release: f64) -> Vec<f32> {
    let faded = through(samples, RATE, |x, time| x * 10f64.powf(-fade / 40.0 * (1.0 + (0.9 * time).sin())));
    let (rate, mut state, mut peak) = (f64::from(RATE), [[0.0; 2]; 2], 1e-6f64);
    through(&noisy(faded, RATE, snr, 1), RATE, |x, _| {
        let filtered = state.iter_mut().fold(x, |x, [a, b]| {
            let y = x + 1.6 * (TAU * hz / rate).cos() * *a - 0.64 * *b;
            (*a, *b) = (y, *a);
            y
        });
        peak = filtered.abs().max(peak * (-1.0 / (release * rate)).exp());
        filtered / peak
    })
}

/// Each message's pitch and text.
fn copied(samples: &[f32], args: &str) -> Vec<(f64, String)> {
    let folder = Folder::new();
    folder.save("in.wav", RATE, &[&through(samples, RATE, |x, _| x / 8.0)]);
    let all = folder.seatone(&format!("decode --json in.wav {args}")).json_lines();
    let morse = all.iter().filter(|own| own["kind"] == "morse");
    morse.map(|own| (own["frequency"].as_f64().unwrap(), own["text"].as_str().unwrap().into())).collect()
}

fn copy_at(samples: &[f32], hz: f64) -> String {
    Vec::from_iter(copied(samples, "").into_iter().filter(|own| (own.0 - hz).abs() < 20.0).map(|own| own.1)).join(" ")
}

/// Letters changed, lost or added, in per cent of those sent.
fn wrong(sent: &str, read: &str) -> f64 {
    let [sent, read] = [sent, read].map(|text| text.replace([' ', '\n'], ""));
    100.0 * strsim::levenshtein(&sent, &read) as f64 / sent.len() as f64
}

#[test]
fn weak_fading_and_hand_sent_morse_is_copied() {
    let mut random = Random::new(11);
    let sent = text(&mut random, 40);
    let (machine, hand) =
        (played(&marks(&sent, 730.0, 22.0)), played(&by_hand(marks(&sent, 730.0, 18.0), &mut random)));
    let heavy =
        with_all(marks(&sent, 730.0, 20.0), |mark| (mark.length, mark.gap) = (mark.length + 0.022, mark.gap - 0.022));
    for (name, samples, most) in [
        ("at -6 dB", noisy(machine.clone(), RATE, -6.0, 1), 2.0),
        ("a fast AGC", received(&machine, 730.0, 10.0, 0.0, 0.03), 2.0),
        ("fading", received(&machine, 730.0, 15.0, 12.0, 0.1), 2.0),
        ("by hand", received(&hand, 730.0, 12.0, 8.0, 0.1), 4.0),
        ("static", noisy(with_static(&machine, RATE, 0.7, 0.02, 1.0), RATE, 5.0, 1), 5.0),
        ("heavy keying", noisy(played(&heavy), RATE, 10.0, 1), 0.0),
    ] {
        let read = copy_at(&samples, 730.0);
        assert!(wrong(&sent, &read) <= most, "{name}: {read}");
    }
}

#[test]
fn two_stations_are_copied_apart_and_either_can_be_locked() {
    let mut random = Random::new(12);
    let (first, second) = (text(&mut random, 20), text(&mut random, 10));
    let mut both = played(&marks(&first, 650.0, 26.0));
    let other = played(&marks(&second, 750.0, 14.0));
    both.resize(both.len().max(other.len()), 0.0);
    both.iter_mut().zip(other).for_each(|(sum, x)| *sum += 0.3 * x);
    let both = noisy(both, RATE, 20.0, 1);
    assert_eq!([copy_at(&both, 650.0), copy_at(&both, 750.0)], [first.clone(), second.clone()]);
    // Once the first has ended, the other's key clicks are all that is left on its pitch.
    let mut clicks = Shape { ramp: 0.002, ..Shape::audio(RATE) }.play(&marks(&second, 750.0, 14.0));
    clicks.iter_mut().zip(played(&marks("PSE JUST HAZY", 650.0, 26.0))).for_each(|(sum, x)| *sum += x);
    assert_eq!(copy_at(&noisy(clicks, RATE, 25.0, 1), 650.0), "PSE JUST HAZY");
    for (args, due) in [("--tone 740", &second), ("--wpm 25", &first), ("--tone 650Hz --wpm 27", &first)] {
        assert_eq!(Vec::from_iter(copied(&both, args).iter().map(|own| &own.1)), [due], "{args}");
    }
    assert_eq!(copied(&played(&marks("TTT", 800.0, 20.0)), "--wpm 20")[0].1, "TTT");
    Folder::new().seatone("decode a.wav --tone 9kHz").refuses("--tone");
}

#[test]
fn a_change_of_speed_a_carrier_and_farnsworth_spacing_lose_nothing() {
    let end_word = |marks: Vec<Beep>| Vec::from_iter(with(marks.clone(), marks.len() - 1, |last| last.gap = 0.7));
    let carrier = beeps(1, 800.0, 9.0, 0.7);
    let all = [
        end_word(marks("CQ DE N0CALL", 800.0, 30.0)),
        end_word(marks("NEED TUG", 800.0, 12.0)),
        carrier,
        marks("PSE K", 800.0, 12.0),
    ];
    assert_eq!(copy_at(&played(&all.concat()), 800.0), "CQ DE N0CALL NEED TUG PSE K");
    let folder = Folder::new();
    for overall in [5, 13] {
        folder
            .seatone(&format!(
                "render morse --text 'PARIS PARIS E' --wpm 18 --farnsworth {overall} --rate 8k -o a.wav -f"
            ))
            .exits(0);
        let read = &seatone::decode_file(folder.path("a.wav")).unwrap()[0];
        assert!(
            read.text == "PARIS PARIS E"
                && (read.end - read.start - 120.0 / f64::from(overall) - 1.2 / 18.0).abs() < 0.01,
            "{read:?}"
        );
    }
    folder.seatone("render morse --wpm 10 --farnsworth 15 -o b.wav").refuses("slower");
}

#[test]
fn a_long_message_is_parted_between_words_and_a_poor_stretch_costs_only_itself() {
    let sent = text(&mut Random::new(13), 150);
    let samples = played(&marks(&sent, 600.0, 30.0));
    let parts = copied(&samples, "");
    assert!(parts.len() > 2);
    assert_eq!(Vec::from_iter(parts.into_iter().map(|part| part.1)).join(" "), sent);
    let mut random = Random::new(1);
    let buried =
        through(&samples, RATE, |x, time| x + if (30.0..36.0).contains(&time) { 3.0 * random.normal() } else { 0.0 });
    assert!(wrong(&sent, &copy_at(&noisy(buried, RATE, 10.0, 1), 600.0)) < 3.0);
}

#[test]
fn a_weak_sos_is_inconclusive_and_never_fails() {
    let signal = padded(played(&sos(12.0)), 2 * RATE as usize);
    let weak = [-9.0, -6.0, -3.0].map(|snr| noisy(signal.clone(), RATE, snr, 2));
    for (samples, profile) in weak
        .into_iter()
        .chain([received(&signal, 800.0, 5.0, 0.0, 0.03)])
        .flat_map(|own| [(own.clone(), ""), (own, "sos")])
    {
        let report = verify(&samples, RATE, profile);
        assert!(report.verdict == Verdict::Inconclusive && report.results[0].profile == "sos", "{report}");
    }
}

#[test]
fn an_hour_of_static_speech_or_data_gives_no_text() {
    let (folder, mut random, hour) = (Folder::new(), Random::new(14), 3600 * RATE as usize);
    let mut speech = Vec::new();
    for voice in ["en", "en+f3 -s 120", "de+m3 -p 20", "en+f5 -p 90"] {
        folder.tool("espeak-ng", &format!("-v {voice} -w voice.wav '{}'", text(&mut random, 400).to_lowercase()));
        folder.tool("sox", "-R voice.wav -r 8000 speech.wav");
        speech.extend(folder.load("speech.wav"));
    }
    let mut data = modulated(&broadcast_bits(72, &"<GALE WARNING >1111111111 ".repeat(20), 15), HF, RATE);
    for modem in [VHF, HF].repeat(20) {
        data.extend(modulated(&call_bits(200, &slots(&some_call(&mut random, modem))), modem, RATE));
    }
    let crashes = with_static(&vec![0.0; hour], RATE, 0.4, 0.05, 1.0);
    for (name, samples) in [("static", crashes), ("speech", speech), ("data", data)] {
        assert_eq!(copied(&noisy(samples.into_iter().cycle().take(hour).collect(), RATE, 25.0, 1), ""), [], "{name}");
    }
}

/// `make accuracy` runs this with SEATONE_WORDS=600, and prints the table that the docs give.
#[test]
fn morse_errors_against_noise_beside_multimon_ng() {
    let words = std::env::var("SEATONE_WORDS").map_or(20, |count| count.parse().unwrap());
    let (folder, sent) = (Folder::new(), text(&mut Random::new(1500), words));
    println!("| SNR | seatone | multimon-ng |");
    for snr in [20.0, 10.0, 0.0, -3.0, -6.0, -9.0, -12.0] {
        let samples = noisy(played(&marks(&sent, 700.0, 20.0)), RATE, snr, 1500);
        let loudest = samples.iter().fold(0.0, |most: f32, x| most.max(x.abs()));
        folder.save("a.wav", RATE, &[&through(&samples, RATE, |x, _| 0.7 * x / f64::from(loudest))]);
        folder.tool("sox", "-R a.wav -r 22050 -b 16 -e signed a.raw pad 0 2");
        let other = folder.tool("multimon-ng", "-q -a MORSE_CW -d 60 -g 60 -t raw a.raw").out;
        let [own, other] = [copy_at(&samples, 700.0), other].map(|read| wrong(&sent, &read).min(100.0));
        println!("| {snr} dB | {own:.1} % | {other:.1} % |");
        assert!(snr < -6.0 || own <= other.min(5.0));
    }
}
