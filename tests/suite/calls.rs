//! The calls of M.493's tables, and their NMEA sentences. All identities are made up.

use seatone::{Report, Verdict};

use crate::common::fsk::*;
use crate::common::waves::noisy;
use crate::common::{Folder, assert_fails_only, verify};

const RATE: u32 = 8000;
const FROM_SHIP: &str = "--from 199000001";
const SOMEWHERE: &str = "--position '50 10N 20 45W'";

/// Symbols as numbers, with a letter for each usual field.
fn symbols(short: &str) -> Vec<u8> {
    let long = |word| match word {
        "A" => "19 90 0 0 10",
        "B" => "19 90 0 0 20",
        "C" => "0 19 90 0 10",
        "G" => "1 99 0 0 10",
        "Z" => "15 0 10 5 8",
        "P" => "15 1 0 20 45",
        "?" => "99 99 99 99 99 88 88",
        "N" => "126 126 126 126 126 126",
        "V" => "90 0 72 126 126 126",
        "F" => "2 18 20 2 18 20",
        "#" => "105 5 55 1 0",
        number => number,
    };
    with_check(&Vec::from_iter(short.split(' ').flat_map(|word| long(word).split(' ')).map(|own| own.parse().unwrap())))
}

fn modem(band: &str) -> Modem {
    if band == "vhf" { VHF } else { HF }
}

fn judged(band: &str, dots: usize, slots: &[String]) -> Report {
    verify(&modulated(&call_bits(dots, slots), modem(band), 2 * RATE), 2 * RATE, &format!("dsc-{band}"))
}

/// With an expansion, whose error check is off by `error`.
fn expanded(call: &[u8], items: &[u8], error: u8) -> Vec<String> {
    let mut expansion = with_check(&[items, &call[call.len() - 2..][..1]].concat());
    *expansion.last_mut().unwrap() ^= error;
    let (dx, rx) = ([&expansion[..], &[call[call.len() - 2]; 2]].concat(), [&[126; 2][..], &expansion].concat());
    slots(call).into_iter().chain(dx.into_iter().zip(rx).flat_map(|(dx, rx)| [character(dx), character(rx)])).collect()
}

#[test]
fn m493_a1_4_render_makes_each_kind_of_call_with_its_dot_pattern() {
    let folder = Folder::new();
    for (band, args, due, dots) in [
        ("vhf", format!("man-overboard {FROM_SHIP}"), "112 A 110 ? 126 127", 20),
        ("vhf", format!("man-overboard-cancel {FROM_SHIP}"), "116 112 A 110 A 110 ? 126 127", 20),
        ("vhf", format!("man-overboard-ack {FROM_SHIP} --casualty 199000002"), "116 112 A 110 B 110 ? 126 127", 20),
        ("vhf", format!("man-overboard-relay {FROM_SHIP} --to 199000002"), "120 B 112 A 112 A 110 ? 126 117", 20),
        ("vhf", format!("man-overboard-relay {FROM_SHIP} --to 019900001"), "114 G 112 A 112 A 110 ? 126 127", 20),
        (
            "vhf",
            format!("man-overboard-relay-ack {FROM_SHIP} --to 019900001 --casualty 199000002"),
            "114 G 112 A 112 B 110 ? 126 122",
            20,
        ),
        ("vhf", format!("epirb-ack {FROM_SHIP} --casualty 199000002"), "116 112 A 110 B 112 ? 126 127", 20),
        ("hf", format!("self-cancel {FROM_SHIP} --nature fire"), "116 112 A 110 A 100 ? 109 127", 200),
        ("vhf", "medical --working-channel 72".into(), "116 110 A 100 111 V 127", 20),
        ("hf", "neutral --area '50N 10W 5 8' --frequency 2182kHz".into(), "102 Z 110 A 109 110 F 127", 200),
        ("hf", "position-request".into(), "120 A 108 C 121 126 N 117", 200),
        ("hf", format!("position-reply {SOMEWHERE} --time 07:05"), "120 C 108 A 121 126 P 126 7 5 122", 20),
        ("vhf", "position-reply".into(), "120 C 108 A 121 126 N 88 88 122", 20),
        ("hf", "polling".into(), "120 A 100 C 103 126 N 117", 200),
        ("hf", "polling-ack".into(), "120 C 100 A 103 126 N 122", 20),
        ("vhf", "unable --reason busy --category urgency --working-channel 72".into(), "120 A 110 C 104 102 V 122", 20),
        (
            "hf",
            "individual --mode arq --frequency 4172.55kHz --transmit-frequency 4210.5kHz".into(),
            "120 C 100 A 115 126 40 41 72 55 40 42 10 50 117",
            20,
        ),
        ("hf", "acs --remaining 2".into(), "120 C 106 A 109 122 N 117", 200),
        ("hf", "acs-ack --frequency 2182kHz".into(), "120 A 106 C 109 126 F 122", 200),
        ("hf", format!("acs-unable --reason channel {SOMEWHERE}"), "120 A 106 C 104 108 55 P 122", 200),
        (
            "vhf",
            "automatic --mode duplex --number '0199 555-0123'".into(),
            "123 C 100 A 101 126 126 126 126 105 0 19 95 55 1 23 117",
            20,
        ),
        ("vhf", "automatic-start --working-channel 26".into(), "123 C 100 A 100 126 90 0 26 # 127", 20),
        ("hf", format!("automatic {SOMEWHERE}"), "123 C 100 A 109 126 55 P # 117", 20),
        (
            "hf",
            "automatic --from 001990001 --to 199000001 --frequency 2182kHz".into(),
            "123 A 100 C 109 126 F # 117",
            200,
        ),
        ("hf", "automatic-ack --frequency 2182kHz".into(), "123 A 100 C 109 126 F # 122", 20),
        ("hf", "automatic-unable --reason queued".into(), "123 A 100 C 104 103 N # 122", 20),
        ("hf", "automatic-end".into(), "123 C 100 A 105 126 N # 117", 20),
        (
            "hf",
            "automatic-end-ack --call-length 3725 --unprompted".into(),
            "123 A 100 C 105 126 1 2 5 126 126 126 # 127",
            20,
        ),
    ] {
        let report = folder
            .seatone(&format!("render dsc-{band} --call {args} --rate 8k -o a.wav --force --json"))
            .exits(0)
            .json();
        let pattern =
            report["results"][0]["checks"].as_array().unwrap().iter().find(|check| check["id"] == "dot-pattern");
        assert_eq!(pattern.unwrap()["measured"]["min"], f64::from(dots), "{args}");
        let read = &seatone::decode_file(folder.path("a.wav")).unwrap()[0];
        assert_eq!((read.symbols.clone(), read.field("call").as_deref()), (Some(symbols(due)), args.split(' ').next()));
    }
}

#[test]
fn m493_a1_4_an_illegal_call_fails_with_its_table_and_field() {
    for (band, call, table, field) in [
        ("vhf", "112 A 105 ? 115 127", "4.1", "mode"),
        ("vhf", "112 A 105 ? 126 127", "4.1", "nature of distress|mode"),
        ("hf", "112 A 105 ? 100 127", "4.1", "mode"),
        ("vhf", "112 A 105 ? 127", "4.1", "short of a whole mode"),
        ("vhf", "112 C 105 ? 100 127", "4.1", "sender"),
        ("vhf", "116 112 C 110 126 126 126 126 126 105 ? 100 127", "4.2", "casualty"),
        ("hf", "102 Z 108 C 112 A 105 ? 109 127", "4.3", "category"),
        ("vhf", "116 108 C 100 111 V 127", "4.5", "second telecommand"),
        ("hf", "102 Z 108 A 113 126 F 127", "4.6", "sender|first telecommand"),
        ("vhf", "120 B 100 A 118 126 N 117", "4.7", "category"),
        ("vhf", "120 B 108 A 121 126 55 P 7 5 122", "4.7", "position|filler"),
        ("vhf", "114 G 110 A 100 126 V 127", "4.8", "category"),
        ("vhf", "120 G 100 A 100 126 V 117", "4.9.1", "address"),
        ("vhf", "120 B 100 A 100 126 F 117", "4.9.1", "frequency"),
        ("hf", "120 B 100 A 109 126 55 P 117", "4.9.1", "position"),
        ("vhf", "120 A 100 C 103 126 V 117", "4.9.1", "filler"),
        ("vhf", "120 A 100 C 104 126 V 122", "4.9.1", "second telecommand"),
        ("vhf", "123 C 100 A 100 126 90 0 26 105 15 55 117", "4.10.1", "telephone number"),
        ("hf", "123 C 100 A 109 126 2 18 20 # 117", "4.10.2", "frequency"),
    ] {
        let report = judged(band, 200, &slots(&symbols(call)));
        assert_fails_only(&report, &["format"]);
        let reason = report.results[0].check("format").unwrap().reason.clone().unwrap();
        assert!(
            reason.contains(&format!("A1-{table} ")) && field.split('|').any(|own| reason.contains(own)),
            "{call}: {reason}"
        );
    }
    Folder::new().seatone("render dsc-vhf --call distress --from 199000001 --mode arq -o a.wav").refuses("A1-4.1");
}

#[test]
fn older_and_receive_only_calls_pass_with_a_note() {
    for (band, call, note) in [
        ("hf", "116 108 C 109 126 F 127", "receiving only"),
        ("vhf", "120 B 100 A 101 126 V 117", "receiving only"),
        ("hf", "112 A 105 ? 113 127", "Earlier editions"),
        ("vhf", "116 112 C 112 A 112 ? 126 127", "Earlier editions"),
        ("vhf", "114 G 112 C 112 A 105 ? 100 127", "Earlier editions"),
        ("vhf", "120 A 100 C 121 126 N 117", "Earlier editions"),
        ("vhf", "120 B 100 A 100 126 V 127", "Earlier editions"),
        ("hf", "120 B 110 A 115 126 F 117", "Earlier editions"),
    ] {
        let report = judged(band, 200, &slots(&symbols(call)));
        assert!(report.verdict == Verdict::Pass && report.to_string().contains(note), "{call}: {report}");
    }
}

#[test]
fn m493_3_4_acs_takes_the_long_dot_pattern_even_to_a_coast_station() {
    let call = slots(&symbols("120 C 106 A 109 122 F 117"));
    assert_fails_only(&judged("hf", 200, &call), &[]);
    assert_fails_only(&judged("hf", 199, &call), &["dot-pattern"]);
}

#[test]
fn m493_11_4_of_five_alerts_the_last_carries_the_expansion() {
    let folder = Folder::new();
    folder
        .seatone(&format!(
            "render dsc-vhf --call distress {FROM_SHIP} --position 50.12345,-20.75 --fine-position --calls 5 -o a.wav"
        ))
        .exits(0);
    let latitudes = Vec::from_iter(
        folder.seatone("decode --json a.wav").json_lines().iter().map(|call| call["latitude"].as_f64().unwrap()),
    );
    assert_eq!(latitudes, [50.1166667, 50.1166667, 50.1166667, 50.1166667, 50.12345]);
}

#[test]
fn m821_an_expansion_is_judged_and_a_bad_one_is_left_out() {
    let (alert, finer, folder) = (symbols("112 A 105 P 7 5 100 127"), [100, 12, 34, 56, 78], Folder::new());
    assert_fails_only(&judged("vhf", 20, &expanded(&alert, &finer, 0)), &[]);
    assert_fails_only(&judged("vhf", 20, &expanded(&alert, &finer, 2)), &["ecc"]);
    assert_fails_only(&judged("vhf", 20, &expanded(&symbols("120 B 100 A 100 126 V 117"), &finer, 0)), &["format"]);
    folder.save("a.wav", 2 * RATE, &[&modulated(&call_bits(20, &expanded(&alert, &finer, 2)), VHF, 2 * RATE)]);
    let call = folder.seatone("decode --json a.wav").exits(0).prints("BAD ERROR CHECK").json();
    assert!(call["ecc_ok"] == true && call["expansion_ok"] == false && call["longitude"] == -20.75, "{call}");

    // In noise the expansion's end looks as much like the call's as its own does.
    let one = modulated(&call_bits(20, &expanded(&alert, &finer, 0)), VHF, RATE);
    folder.save("b.wav", RATE, &[&noisy(one.repeat(40), RATE, 3.0, 1).iter().map(|x| x / 4.0).collect::<Vec<_>>()]);
    let read = seatone::decode_file(folder.path("b.wav")).unwrap();
    assert_eq!(read.iter().filter(|call| call.symbols.as_ref() == Some(&alert)).count(), 40);
}

#[test]
fn decode_gives_the_fields_by_name() {
    let folder = Folder::new();
    let decoded = |slots: &[String]| {
        folder.save("a.wav", RATE, &[&modulated(&call_bits(200, slots), HF, RATE)]);
        folder.seatone("decode --json a.wav").json()
    };
    let relay =
        decoded(&expanded(&symbols("120 C 112 A 112 B 103 P 7 5 109 117"), &[100, 30, 0, 60, 0, 106, 0, 12], 0));
    let due = serde_json::json!({"sender": "199000001", "address": "001990001", "casualty": "199000002", "category": "distress",
        "nature": "grounding", "latitude": 50.1716667, "longitude": -20.76, "time": "07:05", "persons": 12});
    assert!(due.as_object().unwrap().iter().all(|(key, value)| relay[key] == *value), "{relay}");
    let automatic = decoded(&slots(&symbols("123 A 100 C 109 126 8 71 90 8 19 50 106 0 55 50 10 117")));
    assert!(automatic["number"] == "00555010" && automatic["transmit_frequency"] == 8_195_000, "{automatic}");
}

/// Each sentence as pynmeagps reads it, which checks its sum.
fn parsed(folder: &Folder, samples: &[f32]) -> Vec<String> {
    folder.save("a.wav", RATE, &[samples]);
    let out = folder.seatone("decode a.wav --nmea").out;
    assert!(out.split_inclusive('\n').all(|line| line.ends_with("\r\n") && line.len() <= 82), "{out}");
    folder.write("a.nmea", out);
    let script = "from pynmeagps import NMEAReader as R\nfor line in open('a.nmea', 'rb'): m = R.parse(line); print(m.identity, *m.payload, sep='|')";
    folder.write(
        "read.py",
        format!("import sys; sys.path.append('{}/target/python')\n{script}", env!("CARGO_MANIFEST_DIR")),
    );
    folder.tool("python3", "read.py").out.lines().map(String::from).collect()
}

#[test]
fn pynmeagps_reads_the_sentences_of_good_calls_alone() {
    let mut bad = symbols("112 B 105 ? 100 127");
    bad[16] ^= 1;
    let calls = [
        expanded(&symbols("112 A 106 P 20 19 100 127"), &[100, 45, 89, 44, 94, 102, 1, 25], 0),
        slots(&bad),
        slots(&symbols("116 112 A 110 A 106 P 2 36 100 127")),
        slots(&symbols("116 112 C 112 A 105 ? 100 127")),
        slots(&symbols("120 B 108 A 121 126 P 126 19 2 122")),
        slots(&symbols("120 B 100 A 100 126 V 117")),
    ];
    let samples: Vec<f32> = calls.iter().flat_map(|call| modulated(&call_bits(20, call), VHF, RATE)).collect();
    assert_eq!(
        parsed(&Folder::new(), &samples),
        [
            "CDDSC|12|1990000010|12|06|00|1501002045|2019|||S|E",
            "CDDSE|1|1|A|1990000010|00|45894494|02|0125",
            "CDDSC|12|1990000010|12|06|00|1501002045|0236|1990000010||S|",
            "CDDSC|16|0019900010|12|12|00|9999999999|8888|1990000010|05|S|",
            "CDDSC|20|1990000010|08|21|26|1501002045|1902|||B|",
            "CDDSC|20|1990000010|00|00|26|900072||||R|",
        ]
    );
}

#[test]
fn pynmeagps_reads_a_navtex_message_in_pieces() {
    let text = format!("<ZCZC ZA>01\r\n<{}NNNN\r\n\n", "GALE WARNING EAST SEA AREA\r\n".repeat(3));
    let lines = parsed(&Folder::new(), &modulated(&broadcast_bits(72, &text, 15), HF, RATE));
    assert!(
        lines[0].starts_with("CRNRX|002|001|00|ZA01|0|||||82|0|A|") && lines[1].starts_with("CRNRX|002|002|00||"),
        "{lines:?}"
    );
    let text: String = lines.iter().map(|line| line.rsplit('|').next().unwrap()).collect();
    assert_eq!(text, ["GALE WARNING EAST SEA AREA"; 3].join("^0D^0A"));
}
