//! Recordings as FFmpeg and SoX write them, and inputs that are none.

use crate::common::Folder;
use crate::common::waves::*;

fn with_alarm() -> (Folder, Vec<f32>) {
    let (folder, samples) = (Folder::new(), Shape::audio(16_000).play(&alarm(124)));
    folder.save("alarm.wav", 16_000, &[&samples]);
    (folder, samples)
}

#[test]
fn every_common_format_is_known_by_its_content() {
    let (folder, _) = with_alarm();
    let by_ffmpeg = [
        "-c:a pcm_u8 -f wav",
        "-c:a pcm_s24le -f wav",
        "-c:a pcm_s64le -f wav",
        "-c:a pcm_f64le -f wav",
        "-c:a pcm_mulaw -ar 8000 -f wav",
        "-c:a pcm_alaw -ar 8000 -f wav",
        "-c:a adpcm_ima_wav -f wav",
        "-c:a adpcm_ms -ac 2 -f wav",
        "-rf64 always -write_bext 1 -f wav",
        "-f flac",
        "-f aiff",
        "-f ogg -c:a libvorbis",
        "-f mp3 -b:a 64k",
        "-f ipod -c:a aac -b:a 64k",
        "-f adts -c:a aac -b:a 64k",
    ];
    for options in by_ffmpeg {
        folder.tool("ffmpeg", &format!("-v error -y -i alarm.wav {options} recording.dat"));
        folder.seatone("verify recording.dat --profile two-tone").exits(0);
        folder.seatone_fed("verify - --profile two-tone", folder.read("recording.dat")).exits(0);
    }
    folder.tool("sox", "alarm.wav -B -b 24 -t wavpcm rifx.wav");
    assert!(folder.read("rifx.wav").starts_with(b"RIFX"));
    folder.seatone("verify rifx.wav").exits(0);
}

#[test]
fn an_mp3_with_no_length_is_read_to_its_end() {
    let (folder, samples) = with_alarm();
    // The first frames of loud noise make a guess at the length far too short.
    folder.save("late.wav", 16_000, &[&[noisy(vec![0.0; 16_000], 16_000, 0.0, 1), samples].concat()]);
    folder.tool("ffmpeg", "-v error -i late.wav -q:a 2 -write_xing 0 late.mp3");
    let report = folder.seatone("verify late.mp3 --json").exits(0).json();
    assert!(report["files"][0]["frames"].as_u64().unwrap() >= 33 * 16_000);
}

#[test]
fn an_excerpt_stays_one_behind_an_encoders_delay() {
    let (folder, samples) = with_alarm();
    folder.save("part.wav", 16_000, &[&samples[57_600..241_600]]);
    folder.tool("ffmpeg", "-v error -i part.wav -b:a 64k part.m4a");
    folder.seatone("verify part.m4a --profile two-tone").exits(3);
}

#[test]
fn raw_samples_on_standard_input() {
    let (folder, _) = with_alarm();
    for (name, options) in [
        ("s16", "-e signed -b 16"),
        ("FLOAT_LE", "-e float -b 32"),
        ("s24be", "-e signed -b 24 -B"),
        ("ulaw", "-e mu-law"),
    ] {
        let raw = folder.tool("sox", &format!("alarm.wav -t raw {options} -")).bytes;
        folder.seatone_fed(&format!("verify - --raw {name} --rate 16k"), raw).exits(0);
    }
}

#[test]
fn a_report_gives_the_hash_of_all_that_came_through_a_pipe() {
    let (folder, _) = with_alarm();
    for name in ["short.wav", "short.flac", "short.mp3", "short.m4a"] {
        folder.tool("ffmpeg", &format!("-v error -i alarm.wav -t 3 {name}"));
        folder.seatone_fed("verify - --html r.html", folder.read(name));
        assert!(folder.text("r.html").contains(&folder.tool("sha256sum", name).out[..64]), "{name}");
    }
}

#[test]
fn a_file_cut_short_is_read_with_a_warning() {
    let (folder, _) = with_alarm();
    folder.write("cut.wav", &folder.read("alarm.wav")[..400_001]);
    folder.seatone("verify cut.wav").exits(3).warns("cut short");
}

#[test]
fn the_channel_with_the_signal_is_found_and_none_are_mixed() {
    let (folder, good) = with_alarm();
    let (inverted, hiss) = (through(&good, 16_000, |x, _| -x), noisy(vec![0.0; good.len()], 16_000, 0.0, 1));
    folder.save("third.wav", 16_000, &[&hiss, &vec![0.0; good.len()], &good]);
    folder.seatone("verify third.wav").exits(0).prints("channel 3 of 3");
    folder.seatone("verify third.wav --channel left --profile two-tone").exits(1).prints("absent");
    folder.seatone("verify third.wav --channel 4").refuses("no channel 4");
    folder.save("opposed.wav", 16_000, &[&good, &inverted]);
    folder.seatone("verify opposed.wav").exits(0);
    folder.save(
        "rivals.wav",
        16_000,
        &[&good, &Shape::audio(16_000).play(&with(alarm(124), 8, |tone| tone.hz = 2100.0))],
    );
    folder.seatone("verify rivals.wav").warns("holds a signal of its own");
}

#[test]
fn what_cannot_be_read_is_named_with_a_remedy() {
    let (folder, _) = with_alarm();
    let wav = folder.read("alarm.wav");
    folder.write("empty.wav", "");
    folder.write("text.wav", "Dear sir,\n".repeat(5000));
    folder.write("header.wav", &wav[..44]);
    folder.write("channels.wav", [&wav[..22], &[0xff, 0xff], &wav[24..]].concat());
    folder.tool("ffmpeg", "-v error -i alarm.wav -t 1 voice.opus");
    folder.tool("sox", "alarm.wav -r 8000 -e gsm-full-rate gsm.wav");
    for (name, cause) in [
        ("empty.wav", "empty"),
        ("text.wav", "--raw"),
        ("header.wav", "no audio"),
        ("channels.wav", "256 channels"),
        ("voice.opus", "Opus; convert it: ffmpeg"),
        ("gsm.wav", "GSM"),
        ("missing.wav", "check the path"),
    ] {
        folder.seatone(&format!("verify {name}")).refuses(cause);
    }
    folder.seatone_fed("verify - --raw f32 --rate 8k", f32::NAN.to_le_bytes().repeat(100)).refuses("NaN");
}

#[test]
fn any_stated_rate_ends_in_a_report() {
    let (folder, _) = with_alarm();
    let wav = folder.read("alarm.wav");
    for rate in [1u32, 50, 999, 1000, 2500, 7999, 15_999, 600_000, 3_000_000, 49_999_999, 4_000_000_000] {
        folder.write("odd.wav", [&wav[..24], &rate.to_le_bytes(), &wav[28..60_000]].concat());
        for command in ["verify odd.wav --html r.html", "verify odd.wav -p racon", "watch auto-alarm odd.wav"] {
            let ran = folder.seatone(command);
            assert!([1, 3].contains(&ran.status), "{command} at {rate}: {}", ran.err);
        }
    }
}

/// Found by fuzzing: behind other bytes a WAV header is read by symphonia, whose arithmetic overflows on these.
#[test]
fn a_wav_header_of_thousands_of_channels_behind_junk_is_refused() {
    let plain = b"\x10\0\0\0\x01\0\x02\xff\x40\x1f\0\0\0\0\0\0\x04\0\x10\0".to_vec();
    let pcm = b"\x01\0\0\0\0\0\x10\0\x80\0\0\xaa\0\x38\x9b\x71";
    let extensible =
        [&b"\x28\0\0\0\xfe\xff\xfe\xff\x40\x1f\0\0\0\0\0\0\x06\0\x18\0\x16\0\x18\0\x03\0\0\0"[..], pcm].concat();
    let folder = Folder::new();
    for format in [plain, extensible] {
        folder.write("a.wav", [&b"\xeeRIFF\xe4\0\0\0WAVEfmt "[..], &format, b"data\x40\0\0\0", &[1; 64]].concat());
        folder.seatone("verify a.wav").exits(2).warns("seatone: a.wav: ");
    }
}
