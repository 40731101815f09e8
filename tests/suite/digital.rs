//! DSC, NB-DP and NAVTEX.

use seatone::{Decoded, Report, Verdict};

use crate::common::fsk::*;
use crate::common::waves::{Random, noisy, through};
use crate::common::{Folder, assert_fails_only, verify};

const RATE: u32 = 16_000;

fn decoded(samples: &[f32]) -> Vec<Decoded> {
    let folder = Folder::new();
    folder.save("in.wav", RATE, &[&through(samples, RATE, |x, _| x / 8.0)]);
    seatone::decode_file(folder.path("in.wav")).unwrap()
}

fn good_calls(samples: &[f32]) -> Vec<Vec<u8>> {
    decoded(samples).into_iter().filter(|call| call.ecc_ok == Some(true)).filter_map(|call| call.symbols).collect()
}

fn call() -> Vec<u8> {
    some_call(&mut Random::new(1), VHF)
}

fn hf_call() -> Vec<u8> {
    some_call(&mut Random::new(1), HF)
}

fn judged(dots: usize, slots: &[String], modem: Modem) -> Report {
    verify(&modulated(&call_bits(dots, slots), modem, RATE), RATE, if modem.0 > 400.0 { "dsc-vhf" } else { "dsc-hf" })
}

pub fn minimodem_bits(folder: &Folder, args: &str) -> String {
    folder.seatone(&format!("render {args} -o a.wav --force")).exits(0);
    let read = folder.tool(
        "minimodem",
        "--rx --file a.wav -q --mark 1615 --space 1785 --startbits 0 --stopbits 0 --binary-raw 1 100",
    );
    read.out.replace('\n', "").replace('1', "Y").replace('0', "B")
}

#[test]
fn minimodem_reads_the_bits_of_cfr_80_179_e_6() {
    let moored =
        with_check(&[120, 0, 19, 90, 0, 10, 100, 19, 90, 12, 34, 50, 126, 126, 126, 126, 126, 126, 126, 126, 127]);
    let bits = minimodem_bits(&Folder::new(), "dsc-hf --call moored --to 001990001 --from 199012345");
    assert!(bits.contains(&slots(&moored).concat()), "{bits}");
}

#[test]
fn minimodem_reads_the_bits_of_a_navtex_message() {
    let bits =
        minimodem_bits(&Folder::new(), "navtex --station z --subject a --serial 1 --text 'Gale warning east sea area'");
    assert!(bits.contains(&broadcast_bits(70, MESSAGE, 15)), "{bits}");
}

#[test]
fn each_call_has_its_symbols_and_reads_back_in_words() {
    const FROM: [u8; 5] = [19, 90, 0, 0, 10];
    const COAST: [u8; 5] = [0, 19, 90, 0, 10];
    const DETAILS: [u8; 9] = [105, 14, 83, 0, 5, 15, 14, 30, 100];
    let (folder, distress) = (Folder::new(), "--nature sinking --position '48 30N 5 15W' --time 14:30");
    let cases: [(String, &[&[u8]], &str); 9] = [
        (
            String::new(),
            &[&[120], &COAST, &[108], &FROM, &[118], &[126; 7], &[117]],
            "Test call from 199000001 to 001990001",
        ),
        ("--call test-ack".into(), &[&[120], &FROM, &[108], &COAST, &[118], &[126; 7], &[122]], "Test acknowledgement"),
        (
            "--call individual --working-channel 72".into(),
            &[&[120], &COAST, &[100], &FROM, &[100, 126, 90, 0, 72, 126, 126, 126, 117]],
            "channel 72",
        ),
        (
            "--call group".into(),
            &[&[114, 1, 99, 0, 0, 10, 100], &FROM, &[100], &[126; 7], &[127]],
            "group 019900001: routine",
        ),
        (
            "--call area --area '50N 10W 5 8' --working-channel 16".into(),
            &[&[102, 15, 0, 10, 5, 8, 108], &FROM, &[100, 126, 90, 0, 16, 126, 126, 126, 127]],
            "5° south",
        ),
        (
            "--call all-ships --working-channel 16".into(),
            &[&[116, 108], &FROM, &[100, 126, 90, 0, 16, 126, 126, 126, 127]],
            "all ships: safety",
        ),
        (
            format!("--call distress --from 199000001 {distress}"),
            &[&[112], &FROM, &DETAILS, &[127]],
            "sinking, position 48°30'N 005°15'W, at 14:30 UTC",
        ),
        (
            format!("--call distress-ack --from 001990001 --casualty 199000001 {distress}"),
            &[&[116, 112], &COAST, &[110], &FROM, &DETAILS, &[127]],
            "for 199000001",
        ),
        (
            format!("--call distress-relay --from 199000001 --to 001990001 {distress}"),
            &[&[120], &COAST, &[112], &FROM, &[112], &[126; 5], &DETAILS, &[117]],
            "unknown vessel",
        ),
    ];
    for (args, parts, words) in cases {
        folder.seatone(&format!("render dsc-vhf {args} --rate 11025 -o a.wav --force")).exits(0).prints(words);
        let read = seatone::decode_file(folder.path("a.wav")).unwrap();
        assert_eq!(read[0].symbols, Some(with_check(&parts.concat())), "{args}");
    }
}

#[test]
fn repeated_alerts_follow_with_no_gap_and_carry_the_finer_position() {
    let folder = Folder::new();
    folder.seatone("render dsc-hf --call distress --from 199000001 --calls 3 --rate 8k -o a.wav").exits(0);
    assert_eq!(folder.load("a.wav").len(), 8000 + 3 * 57_600);
    assert_eq!(folder.seatone("decode --json a.wav").json_lines().len(), 3);
    folder.seatone("render dsc-vhf --call distress --from 199000001 --position '48 30.1234N 5 15.9876W' --fine-position --pre-emphasis --calls 2 -o b.wav").exits(0);
    assert_eq!(folder.seatone("decode b.wav").out.matches("48°30.1234'N 005°15.9876'W").count(), 2);
}

#[test]
fn wrong_fields_are_refused_with_the_reason() {
    let folder = Folder::new();
    for (args, reason) in [
        ("dsc-vhf --call distress", "no default identity"),
        ("dsc-vhf --call all-ships --category distress", "no default identity"),
        ("dsc-vhf --to 1990001", "has 7 digits"),
        ("dsc-vhf --call distress --from 199000001 --position 91,0", "beyond 90"),
        ("dsc-vhf --call moored --nature sinking", "no field for --nature"),
        ("dsc-vhf --call moored --category safety", "80.179(e)(3)"),
        ("dsc-vhf --corrupt-dx 40 --allow-noncompliant", "0 to 21"),
        ("navtex --text 'A\n50%'", "no `%` (line 2)"),
        ("navtex --station 12", "one letter"),
    ] {
        folder.seatone(&format!("render {args} -o a.wav")).refuses(reason);
    }
}

#[test]
fn m493_1_3_tones_within_10_hz_and_rate_within_30_ppm() {
    for (baud, y, b) in [VHF, HF] {
        let slots = slots(&some_call(&mut Random::new(1), (baud, y, b)));
        for sign in [-1.0, 1.0] {
            assert_fails_only(&judged(20, &slots, (baud * (1.0 + sign * 24e-6), y + sign * 9.3, b - sign * 9.3)), &[]);
            assert_fails_only(&judged(20, &slots, (baud * (1.0 + sign * 36e-6), y, b)), &["baud-rate"]);
            assert_fails_only(&judged(20, &slots, (baud, y + sign * 10.7, b)), &["y-frequency"]);
            assert_fails_only(&judged(20, &slots, (baud, y, b + sign * 10.7)), &["b-frequency"]);
        }
    }
}

#[test]
fn m493_3_4_dot_pattern_by_band_and_call() {
    let to_ship = |call: Vec<u8>| slots(&with_check(&[&[120, 19], &call[2..21]].concat()));
    let (vhf, hf) = (to_ship(call()), to_ship(hf_call()));
    for (dots, slots, modem, is_enough) in [
        (20, &vhf, VHF, true),
        (19, &vhf, VHF, false),
        (20, &slots(&hf_call()), HF, true),
        (200, &hf, HF, true),
        (199, &hf, HF, false),
    ] {
        assert_fails_only(&judged(dots, slots, modem), if is_enough { &[] } else { &["dot-pattern"] });
    }
}

#[test]
fn m493_phasing_copies_format_and_error_check() {
    let replaced = |slot: usize| {
        let mut all = slots(&call());
        all[slot] = "YBYBYBYBYB".into();
        all
    };
    assert_fails_only(&judged(20, &replaced(5), VHF), &["phasing"]);
    assert_fails_only(&judged(20, &replaced(22), VHF), &["copies"]);
    let (mut bad_check, mut bad_category) = (call(), call());
    (bad_check[21], bad_category[6]) = (bad_check[21] ^ 4, 101);
    assert_fails_only(&judged(20, &slots(&bad_check), VHF), &["ecc"]);
    assert_fails_only(&judged(20, &slots(&with_check(&bad_category[..21])), VHF), &["format"]);
}

#[test]
fn a_rate_that_noise_hides_is_inconclusive_and_a_clock_is_suspected() {
    let samples = modulated(&call_bits(20, &slots(&call())), VHF, RATE);
    let report = verify(&noisy(samples, RATE, 12.0, 1), RATE, "dsc-vhf");
    assert_eq!(report.results[0].check("baud-rate").unwrap().verdict, Verdict::Inconclusive, "{report}");
    assert!(judged(20, &slots(&hf_call()), (100.006, HF.1, HF.2)).to_string().contains("recorder's clock"));
}

#[test]
fn m625_and_m540_broadcast_limits() {
    let judged = |profile: &str, (phasing, text, ending), modem| {
        verify(&modulated(&broadcast_bits(phasing, text, ending), modem, RATE), RATE, profile)
    };
    for (profile, layout, modem, failing) in [
        ("navtex", (72, MESSAGE, 15), (100.0025, 1608.0, 1793.0), &[][..]),
        ("navtex", (72, MESSAGE, 15), (100.0035, HF.1, HF.2), &["baud-rate"]),
        ("navtex", (72, MESSAGE, 15), (100.0, 1605.0, 1795.0), &["shift"]),
        ("navtex", (71, MESSAGE, 15), HF, &["phasing"]),
        ("navtex", (72, MESSAGE, 14), HF, &["ending"]),
        ("navtex", (72, "<ZCZC ZA>1\r\n<TEST\r\nNNNN\r\n\n", 15), HF, &["framing"]),
        ("navtex", (72, "<ZCZC ZA>01\r\n<TEST\r\n", 15), HF, &["framing"]),
        ("nbdp", (16, "\r\n<TEST LINE", 15), HF, &[]),
        ("nbdp", (15, "\r\n<TEST LINE", 15), HF, &["phasing"]),
        ("nbdp", (16, "<TEST LINE", 15), HF, &["framing"]),
    ] {
        assert_fails_only(&judged(profile, layout, modem), failing);
    }
    for (between, verdict) in [(36, Verdict::Pass), (35, Verdict::Fail)] {
        let first = broadcast_bits(72, MESSAGE, 0);
        // The first message's last two copies ride in the second's phasing.
        let mut second = broadcast_bits(between, MESSAGE, 15);
        [7, 21].into_iter().for_each(|at| second.replace_range(at..at + 7, "YYBBYBB"));
        let report = verify(&modulated(&(first + &second), HF, RATE), RATE, "navtex");
        assert_eq!(
            (report.results.len(), report.results[1].check("rephasing").unwrap().verdict),
            (2, verdict),
            "{report}"
        );
    }
}

#[test]
fn the_decoder_finds_centre_polarity_and_rate_by_itself() {
    let bits = call_bits(20, &slots(&call()));
    for modem in [
        (1212.0, 1300.0, 2100.0),
        (1188.0, 2100.0, 1300.0),
        (1200.0, 1200.0, 2000.0),
        (101.0, 515.0, 685.0),
        (99.0, 2585.0, 2415.0),
    ] {
        assert_eq!(good_calls(&noisy(modulated(&bits, modem, RATE), RATE, 10.0, 1)), [call()], "{modem:?}");
    }
    for modem in [(101.0, 915.0, 1085.0), (99.0, 2285.0, 2115.0)] {
        let read = decoded(&noisy(modulated(&broadcast_bits(72, MESSAGE, 15), modem, RATE), RATE, 0.0, 1));
        assert_eq!((read.len(), read[0].kind, read[0].text.as_str()), (1, "navtex", PRINTED));
    }
}

#[test]
fn the_decoder_copes_with_emphasis_either_way_and_joins_late() {
    let samples = modulated(&call_bits(20, &slots(&call())), VHF, RATE);
    let (mut last, mut sum) = (0.0, 0.0);
    let emphasised = through(&samples, RATE, |x, _| 1.5 * (x - std::mem::replace(&mut last, x)));
    let de_emphasised = through(&samples, RATE, |x, _| {
        sum = 0.95 * sum + 0.6 * x;
        sum
    });
    for path in [&emphasised, &de_emphasised, &samples[8000 + 1400..]] {
        assert_eq!(good_calls(&noisy(path.to_vec(), RATE, 15.0, 1)), [call()]);
    }
    let under_way = &modulated(&broadcast_bits(72, MESSAGE, 15), HF, RATE)[205_000..];
    assert!(decoded(under_way)[0].text.ends_with("WARNING EAST SEA AREA\nNNNN"));
}

#[test]
fn damage_to_one_copy_is_mended_and_a_guess_is_never_good() {
    let folder = Folder::new();
    for (args, status) in
        [("--corrupt-dx 0-21", 0), ("--corrupt-rx 0-21", 0), ("--corrupt-both 3,9", 1), ("--corrupt-ecc", 1)]
    {
        folder.seatone(&format!("render dsc-vhf {args} --allow-noncompliant -o a.wav --force")).exits(0).prints("FAIL");
        assert_eq!(
            folder.seatone("decode --json a.wav").exits(status).json_lines()[0]["ecc_ok"],
            status == 0,
            "{args}"
        );
    }
    let mut random = Random::new(2);
    let mut garbled = |_| {
        let mut all = slots(&call());
        [18, 23, 30, 35]
            .into_iter()
            .for_each(|slot| all[slot] = (0..10).map(|_| ['B', 'Y'][random.below(2)]).collect());
        modulated(&call_bits(20, &all), VHF, RATE)
    };
    assert!(good_calls(&(0..100).flat_map(&mut garbled).collect::<Vec<_>>()).iter().all(|read| *read == call()));
}

#[test]
fn no_call_at_the_edge_of_noise_is_read_wrong() {
    let mut random = Random::new(3);
    let calls: Vec<Vec<u8>> = (0..400).map(|_| some_call(&mut random, VHF)).collect();
    let samples = calls.iter().flat_map(|call| modulated(&call_bits(20, &slots(call)), VHF, RATE)).collect();
    let read = good_calls(&noisy(samples, RATE, -1.0, 3));
    assert!(read.len() > 40 && read.iter().all(|call| calls.contains(call)), "{} were read", read.len());
}

#[test]
fn an_hour_of_noise_yields_nothing() {
    let folder = Folder::new();
    folder.tool("sox", "-R -n -r 8000 -b 16 noise.wav synth 3600 whitenoise vol 0.5");
    assert_eq!(folder.seatone("decode noise.wav").exits(1).out, "");
}

/// `make accuracy` runs this with SEATONE_CALLS=200, and prints the table that the docs give.
#[test]
fn decode_rate_against_noise() {
    let count: usize = std::env::var("SEATONE_CALLS").map_or(6, |count| count.parse().unwrap());
    for (name, modem, count, snrs) in [
        ("VHF DSC, calls", VHF, 5 * count, [-1, 0, 1, 2, 3, 5]),
        ("MF/HF DSC, calls", HF, count, [-12, -11, -10, -9, -8, -6]),
    ] {
        let shares = snrs.map(|snr| {
            let mut random = Random::new(7);
            let calls: Vec<Vec<u8>> = (0..count).map(|_| some_call(&mut random, modem)).collect();
            let samples = calls.iter().flat_map(|call| modulated(&call_bits(20, &slots(call)), modem, RATE)).collect();
            let read = good_calls(&noisy(samples, RATE, snr.into(), 7));
            assert!(read.iter().all(|call| calls.contains(call)), "a wrong call passed at {snr} dB");
            100.0 * read.len() as f64 / count as f64
        });
        println!(
            "{name}: {:?}",
            snrs.iter().zip(shares).map(|(snr, share)| format!("{snr} dB {share:.1} %")).collect::<Vec<_>>()
        );
        assert!(shares[5] >= 99.0);
    }
    let snrs = [-12, -11, -10, -9, -8, -6];
    let shares = snrs.map(|snr| {
        let is_whole = |seed: &u64| {
            decoded(&noisy(modulated(&broadcast_bits(72, MESSAGE, 15), HF, RATE), RATE, snr.into(), *seed))
                .iter()
                .any(|read| read.text.contains(PRINTED))
        };
        100.0 * (0..count as u64).filter(is_whole).count() as f64 / count as f64
    });
    println!(
        "NAVTEX, whole messages: {:?}",
        snrs.iter().zip(shares).map(|(snr, share)| format!("{snr} dB {share:.1} %")).collect::<Vec<_>>()
    );
    assert!(shares[5] >= 99.0);
}

#[test]
fn cfr_80_179_e_7_a_moored_call_off_channel_70_is_made_with_a_warning() {
    let folder = Folder::new();
    folder.seatone("render dsc-hf --call moored -o hf.wav").exits(0).warns("80.179(e)(7)");
    assert_eq!(folder.seatone("render dsc-vhf --call moored -o vhf.wav").exits(0).err, "");
}
