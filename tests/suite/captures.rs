//! The files that SDR programs and oscilloscopes write.

use crate::common::Folder;
use crate::common::capture::Capture;
use crate::common::fsk::{HF, call_bits, slots, some_call};
use crate::common::waves::*;

const DUE: f64 = 2_187_500.0;

fn call(rate: f64) -> Capture {
    let symbols = [120, 0, 19, 90, 0, 10, 108, 19, 90, 0, 0, 10, 118, 126, 126, 126, 126, 126, 126, 126, 117];
    Capture::shifted(rate, &call_bits(200, &slots(&crate::common::fsk::with_check(&symbols))), HF)
        .on(DUE, 2186e3)
        .noisy(45.0)
}

/// The call passes, which takes the true rate, and is found on its frequency, which takes the tuning.
#[track_caller]
fn assert_passes(folder: &Folder, arguments: &str) {
    let report = folder.seatone(&format!("verify {arguments} --json")).exits(0).json();
    assert!((report["results"][0]["radio_frequency"].as_f64().unwrap() - DUE).abs() < 0.3, "{arguments}: {report}");
    assert!(report["files"][0]["warnings"].is_null(), "{arguments}: {report}");
}

fn chunk(name: &[u8], body: &[u8]) -> Vec<u8> {
    [name, &(body.len() as u32).to_le_bytes(), body].concat()
}

fn wav(rate: u32, chunks: &[u8]) -> Vec<u8> {
    let format = [&[1, 0, 2, 0][..], &rate.to_le_bytes(), &(4 * rate).to_le_bytes(), &[4, 0, 16, 0]].concat();
    chunk(b"RIFF", &[b"WAVE", &chunk(b"fmt ", &format)[..], chunks].concat())
}

#[test]
fn every_sigmf_datatype_at_a_rate_with_a_fraction() {
    let (capture, folder) = (call(7812.5), Folder::new());
    for datatype in ["cf64_le", "cf32_be", "ci32_le", "ci16_be", "cu32_be", "cu16_le", "ci8", "cu8"] {
        let bits: usize = datatype[2..].split('_').next().unwrap().parse().unwrap();
        let encoded = |part: f64| {
            let whole = (part + f64::from(datatype.starts_with("cu"))) * 2f64.powi(bits as i32 - 1);
            let mut bytes = match (&datatype[1..2], bits) {
                ("f", 64) => part.to_le_bytes().to_vec(),
                ("f", _) => (part as f32).to_le_bytes().to_vec(),
                _ => (whole.round() as i64).to_le_bytes()[..bits / 8].to_vec(),
            };
            bytes[..if datatype.ends_with("be") { bits / 8 } else { 0 }].reverse();
            bytes
        };
        folder.write("a.sigmf-data", capture.parts().flat_map(encoded).collect::<Vec<u8>>());
        folder.write("a.sigmf-meta", capture.meta(datatype).to_string());
        assert_passes(&folder, "a.sigmf-meta");
    }
    let audio = crate::common::fsk::modulated(&call_bits(20, &slots(&some_call(&mut Random::new(1), HF))), HF, 8000);
    folder.write("a.sigmf-data", audio.iter().flat_map(|sample| sample.to_le_bytes()).collect::<Vec<u8>>());
    folder.write("a.sigmf-meta", Capture { rate: 8000.0, ..capture }.meta("rf32_le").to_string());
    folder.seatone("decode a.sigmf-meta").exits(0).prints("dsc at 1700 Hz");
}

#[test]
fn a_sigmf_archive_and_a_dataset_with_headers_of_its_own() {
    let (capture, folder) = (call(8000.0), call(8000.0).save());
    folder.tool("tar", "cf b.sigmf a.sigmf-data a.sigmf-meta");
    assert_passes(&folder, "b.sigmf");
    folder.tool("tar", "czf c.sigmf a.sigmf-data a.sigmf-meta");
    folder.seatone("verify c.sigmf").refuses("unpack it");

    let (samples, mut meta) = (capture.cs16(), capture.meta("ci16_le"));
    folder.write("other.dat", [&[7; 13][..], &samples[..100_000], &[7; 5], &samples[100_000..], &[7; 3]].concat());
    (meta["global"]["core:dataset"], meta["global"]["core:trailing_bytes"]) = ("other.dat".into(), 3.into());
    meta["captures"][0]["core:header_bytes"] = 13.into();
    meta["captures"]
        .as_array_mut()
        .unwrap()
        .push(serde_json::json!({"core:sample_start": 25_000, "core:header_bytes": 5}));
    folder.write("d.sigmf-meta", meta.to_string());
    assert_passes(&folder, "d.sigmf-meta");
    folder.seatone("verify d.sigmf-meta --html other.dat --force").exits(2);
    meta["global"]["core:dataset"] = "../other.dat".into();
    folder.write("d.sigmf-meta", meta.to_string());
    folder.seatone("verify d.sigmf-meta").refuses("bare file name");
}

#[test]
fn a_kiwisdr_s_time_stamps_give_its_true_rate() {
    let (rate, folder) = (12_001.135, Folder::new());
    let block = |(number, samples): (usize, &[u8])| {
        let time = 345_600.25 + 512.0 * number as f64 / rate;
        let stamp = [&[0, 0][..], &(time as u32).to_le_bytes(), &((time.fract() * 1e9) as u32).to_le_bytes()].concat();
        [chunk(b"kiwi", if number == 0 { &[0; 10] } else { &stamp }), chunk(b"data", samples)].concat()
    };
    let blocks: Vec<u8> = call(rate).cs16().chunks(2048).enumerate().flat_map(block).collect();
    folder.write("20260101T120000Z_2186000_iq.wav", wav(12_000, &blocks));
    assert_passes(&folder, "20260101T120000Z_2186000_iq.wav");
}

#[test]
fn the_tuning_comes_from_a_chunk_a_header_a_name_or_the_user() {
    let (samples, folder) = (call(8000.0).cs16(), Folder::new());
    let auxi = [&[0; 32][..], &2_186_000u32.to_le_bytes(), &[0; 32]].concat();
    folder.write("a.wav", wav(8000, &[chunk(b"auxi", &auxi), chunk(b"data", &samples)].concat()));
    assert_passes(&folder, "a.wav");
    for (name, flags) in [("baseband_2186000Hz_12-00-00_01-01-2026.wav", ""), ("b.wav", "--centre-frequency 2186kHz")] {
        folder.write(name, wav(8000, &chunk(b"data", &samples)));
        assert_passes(&folder, &format!("{name} {flags}"));
    }
    folder.seatone("verify b.wav --centre-frequency 2186").exits(2).warns("write the unit");
    folder.seatone("verify b.wav --rate 8k").refuses("--raw");

    let header =
        [&8000u32.to_le_bytes()[..], &2_186_000u64.to_le_bytes(), &[0; 8], &16u32.to_le_bytes(), &[0; 4]].concat();
    folder.write("c.sdriq", [&header[..], &crc32fast::hash(&header).to_le_bytes(), &samples].concat());
    assert_passes(&folder, "c.sdriq");
    for (name, flags) in [("g001_2.186M_8k.cs16", ""), ("d.cs16", "--rate 8k --centre-frequency 2.186MHz")] {
        folder.write(name, &samples);
        assert_passes(&folder, &format!("{name} {flags}"));
    }
    folder.seatone("verify d.cs16").refuses("add --rate");
    folder
        .seatone_fed("decode - --raw cs16 --rate 8k --centre-frequency 2186k", samples)
        .exits(0)
        .prints("on 2187.5 kHz");
}

/// At 50 MS/s from -10 µs: the trigger, and a racon's K that starts `late` seconds after it. In volts.
fn trace(late: f64) -> impl Iterator<Item = (f64, f64, f64)> + Clone {
    let pulse = |time: f64, from: f64, to: f64| ((time - from).min(to - time) / 1e-7 + 0.5).clamp(0.0, 1.0);
    (0..3000).map(move |row| {
        let time = f64::from(row) / 5e7 - 1e-5;
        let code: f64 =
            [(0.0, 9e-6), (12e-6, 15e-6), (18e-6, 27e-6)].iter().map(|(from, to)| pulse(time - late, *from, *to)).sum();
        (time, 3.3 * pulse(time, 0.0, 1e-6), 0.02 - 0.15 * code)
    })
}

fn lines(head: &str, row: impl Fn(usize, f64, f64) -> String) -> String {
    trace(0.0).enumerate().fold(head.into(), |all, (number, (time, _, volts))| all + &row(number, time, volts) + "\n")
}

#[test]
fn each_maker_s_csv_gives_the_same_length_of_code() {
    let settings = |number: usize| {
        ["Record Length,3000", "Sample Interval,2e-8", "Source,CH1"].get(number).copied().unwrap_or(",")
    };
    let plain =
        lines("Model,DS0000\nRecord Length,3000\n\nTIME,CH1\n", |_, time, volts| format!("{time:.6e},{volts:.4}"));
    let comma = lines("Zeit;Kanal A\n(µs);(mV)\n\n", |_, time, volts| {
        format!("{:.3};{:.1}", time * 1e6, volts * 1e3).replace('.', ",")
    });
    let files = [
        plain.replace('\n', "\r\n").into_bytes(),
        format!("\u{feff}{}", plain.replace(',', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect(),
        plain.replace(',', "   ").replace('\n', "\r").into_bytes(),
        comma.chars().map(|c| c as u8).collect(),
        comma.into_bytes(),
        lines("X,CH1,Start,Increment,\nSequence,VOLT,-1.0e-05,2.0e-08\n", |number, _, volts| {
            format!("{number},{volts:.2e},")
        })
        .into_bytes(),
        lines("CH1V,t0 =-1.0e-05, tInc = 2.0e-08,\n", |_, _, volts| format!("{:.2e},,", volts * 1e4)).into_bytes(),
        lines("", |number, time, volts| format!("{},,{time:.12},{volts:9.5},", settings(number))).into_bytes(),
        lines("Sample Rate: 50MSa/s\n", |_, _, volts| format!("{volts:.3}").replace('.', ",")).into_bytes(),
        lines("x-axis,1\nsecond,Volt\n-1.002E-05,\n", |_, time, volts| format!("\"{time:+.6E}\",\"{volts:+.4E}\""))
            .into_bytes(),
    ];
    let folder = Folder::new();
    for (number, file) in files.iter().enumerate() {
        folder.write("a.csv", file);
        let report = folder.seatone("verify a.csv --json").exits(0).json();
        let length = report["results"][0]["end"].as_f64().unwrap() - report["results"][0]["start"].as_f64().unwrap();
        assert!((length - 27e-6).abs() < 2e-8 && report["results"][0]["text"] == "K", "file {number}: {report}");
    }
}

#[test]
fn cfr_80_213_h_the_trigger_channel_gives_a_range_error_within_100_m() {
    let folder = Folder::new();
    for (metres, status) in [(95.0, 0), (105.0, 1)] {
        let rows =
            trace(2.0 * metres / 299_792_458.0).map(|(time, trigger, volts)| format!("{time:e},{trigger},0,{volts}\n"));
        folder.write("a.csv", rows.collect::<String>());
        folder.seatone("verify a.csv -p racon").exits(status).prints("range-error").prints("channel 3 of 3");
    }
}

#[test]
fn a_table_with_a_hole_or_no_time_is_refused_with_its_line() {
    let folder = Folder::new();
    let with = |line: usize, text: &str| {
        lines(
            "t,v\n",
            |number, time, volts| if number + 2 == line { text.into() } else { format!("{time:.6e},{volts}") },
        )
    };
    for (text, cause) in [
        (with(900, "7.96e-6,Infinity"), "line 900: a sample is missing"),
        (with(900, ""), "line 901: the time is out of step"),
    ] {
        folder.write("a.csv", text);
        folder.seatone("verify a.csv").refuses(cause);
    }
    folder.write("a.csv", with(3001, "End of data"));
    folder.seatone("verify a.csv").exits(0).warns("from 3001 on");
    folder.write("a.csv", lines("", |_, _, volts| volts.to_string()));
    folder.seatone("verify a.csv").refuses("give --rate");
    folder.seatone("verify a.csv --rate 50M").exits(0);
}
