//! What people type and expect, and the mistakes that must not pass in silence.

use crate::common::{Folder, SEATONE};

#[test]
fn no_command_overwrites_what_it_reads() {
    let folder = Folder::new();
    let inputs = [("base.toml", "extends = 'morse'\n"), ("mine.toml", "extends = 'base.toml'\n"), ("note.txt", "HI")];
    inputs.iter().for_each(|(name, text)| folder.write(name, text));
    folder.seatone("golden add a.wav -- mine.toml").exits(0);
    folder.seatone("render sos --emission A2A -o b.sigmf-data --rate 8k").exits(0);
    let before: Vec<Vec<u8>> = folder.names().iter().map(|name| folder.read(name)).collect();
    for command in [
        "render mine.toml -o mine.toml -f",
        "render mine.toml -o new/../base.toml -f",
        "render morse --text-file note.txt -o note.txt -f",
        "render mine.toml -o c.wav --html base.toml -f",
        "verify a.wav -p mine.toml --junit mine.toml -f",
        "verify b.sigmf-data --html b.sigmf-meta -f",
        "verify . --html a.wav -f",
        "golden add mine.toml -f -- mine.toml",
        "golden add seatone-golden.toml -f -- sos",
        "golden check --junit a.wav -f",
        "golden check --junit base.toml -f",
        "listen -p mine.toml --record mine.toml -f",
        "suite dsc --run 'cat note.txt' --junit note.txt -f",
    ] {
        folder.seatone(command).refuses("a file of its own");
    }
    assert!(before == folder.names().iter().map(|name| folder.read(name)).collect::<Vec<_>>());
}

#[test]
fn a_name_or_a_frequency_that_misleads_gets_a_warning() {
    let folder = Folder::new();
    folder.seatone("render sos -o a.raw").exits(0).warns("holds WAV").warns("--raw");
    folder.seatone("render sos -o b.wav --raw --html r.pdf").exits(0).warns("no header").warns("holds HTML");
    assert_eq!(folder.read("b.wav"), folder.read("a.raw")[44..]);
    folder.seatone("render sos --emission A2A --center-frequency 500 -o c.wav").exits(0).warns("500kHz");
    assert_eq!(folder.seatone("render sos --emission A2A --centre-frequency 500k -o d.WAV").err, "");
}

#[test]
fn render_makes_folders_and_stereo_and_reads_text_from_a_pipe() {
    let folder = Folder::new();
    let render = "render morse --text-file - --channels 2 --sample-rate 8k -o day/one/a.wav";
    folder.seatone_fed(render, b"cq de\r\nn0call\r\n".to_vec()).exits(0).prints("CQ DE N0CALL");
    folder.seatone("render morse --text 'CQ DE N0CALL' --rate 8k -o mono.wav").exits(0);
    folder.tool("sox", "-D day/one/a.wav right.wav remix 2");
    assert!(folder.load("right.wav") == folder.load("mono.wav"));
    folder.seatone("render sos --emission A2A --channels 1 -o b.wav").refuses("two channels");
}

#[test]
fn a_folder_is_its_recordings_and_ends_with_a_tally() {
    let folder = Folder::new();
    folder.seatone("render sos -o day/one/a.WAV").exits(0);
    folder.seatone("render sos --wpm 20 --allow-noncompliant -o day/b.wav").exits(0);
    ["day/notes.txt", "day/._b.wav"].iter().for_each(|name| folder.write(name, "no audio"));
    #[cfg(unix)]
    std::os::unix::fs::symlink("..", folder.path("day/one/up")).unwrap();
    let tally = "FAIL  2 files: 1 passed, 1 failed, 0 inconclusive, 0 unreadable\n";
    assert_eq!(
        folder.seatone("verify day -q").exits(1).out,
        format!("FAIL  day/b.wav\nPASS  day/one/a.WAV\n\n{tally}")
    );
    assert!(folder.seatone("verify day").out.ends_with(tally));
    folder.seatone("decode day").exits(0).warns("2 files: 2 messages");
    std::fs::create_dir(folder.path("empty")).unwrap();
    folder.seatone("verify empty").refuses("holds no recording");
}

#[test]
fn guesses_point_the_right_way() {
    let folder = Folder::new();
    for (guess, meant) in [
        ("sos --freq 700", "`--tone`?"),
        ("sos --frequency=700", "`--tone`?"),
        ("two-tone --freq 700", "`--high` or `--low`?"),
        ("morse --speed 12", "`--wpm`?"),
        ("navtex --speed 100", "`--baud`?"),
        ("two-tone --speed 2", "seatone show two-tone"),
        ("2182", "`two-tone`?"),
        ("alarm", "`two-tone` or `twelve-dash`?"),
        ("CW", "`morse`?"),
        ("epirb", "`homing`?"),
    ] {
        folder.seatone(&format!("render {guess} -o a.wav")).refuses(meant);
        folder.seatone(&format!("golden add a.wav -- {guess}")).refuses(meant);
    }
}

#[test]
fn a_terminal_of_80_columns_holds_every_line_and_shows_progress() {
    let folder = Folder::new();
    let on_terminal = |args: &str| {
        let mut script =
            folder.command("script", &format!("-qec \"stty cols 80 rows 24; '{SEATONE}' {args}\" /dev/null"));
        let shown = script.env("TERM", "xterm").output().unwrap().stdout;
        anstream::adapter::strip_str(&String::from_utf8_lossy(&shown)).to_string()
    };
    for (args, part) in [
        ("list", "two-tone-pre-1983"),
        ("show survival-craft", "changeover"),
        ("render two-tone --high 2100 --allow-noncompliant -o a.wav", "80.221(c)(1)"),
        ("render survival-craft --rate 8k -o b.wav", "PASS"),
        ("render dsc-vhf -o c.wav", "baud-rate"),
        ("verify .", "of 3 done"),
    ] {
        let shown = on_terminal(args);
        assert!(shown.contains(part) && shown.split(['\r', '\n']).all(|line| line.chars().count() <= 80), "{shown}");
    }
}

#[test]
fn a_lost_golden_file_or_its_metadata_is_noticed_and_restored() {
    let folder = Folder::new();
    folder.seatone("golden add a.wav -- sos --rate 8k").exits(0);
    folder.seatone("golden add b.sigmf-data -- sos --emission A2A --rate 8k").exits(0);
    folder.seatone("golden add c.wav --hash-only -- sos --rate 8k").exits(0);
    let (audio, metadata) = (folder.read("a.wav"), folder.text("b.sigmf-meta"));
    std::fs::remove_file(folder.path("a.wav")).unwrap();
    folder.write("b.sigmf-meta", metadata.replace("8000", "9000"));
    let outcome = folder.seatone("golden check --json --junit r.xml").exits(1).json();
    assert_eq!([0, 1, 2].map(|i| outcome["entries"][i]["status"].clone()), ["changed", "changed", "same"]);
    assert!(
        folder.text("r.xml").contains("The stored file is missing") && folder.text("r.xml").contains("failures=\"2\"")
    );
    folder.seatone("golden update").exits(0);
    assert!(folder.read("a.wav") == audio && folder.text("b.sigmf-meta") == metadata && !folder.path("c.wav").exists());

    // In a manifest that does not say, a file that is not there was never stored.
    folder.write("seatone-golden.toml", folder.text("seatone-golden.toml").replace("stored = true\n", ""));
    std::fs::remove_file(folder.path("a.wav")).unwrap();
    folder.seatone("golden check").exits(0);
}

#[test]
fn golden_entries_are_listed_and_removed_and_diff_speaks_json() {
    let folder = Folder::new();
    folder.seatone("golden add a.wav -- sos --rate 8k").exits(0);
    folder.seatone("golden add b.wav -- sos --rate 8k --wpm 15").exits(0);
    let found = folder.seatone("diff a.wav b.wav --json").exits(1).json();
    assert!(found["same"] == false && found["signal"].to_string().contains("15.00 wpm"));
    folder.seatone("golden remove a.wav c.wav").refuses("c.wav is not in the manifest");
    folder.seatone("golden remove a.wav").exits(0);
    assert_eq!(folder.seatone("golden list").out, "b.wav  stored  sos --rate 8k --wpm 15\n");
    folder.seatone("golden remove b.wav").exits(0);
    assert!(folder.seatone("golden list --json").json() == serde_json::json!([]) && folder.path("a.wav").exists());
}

#[test]
fn a_decoder_is_graded_on_what_it_read() {
    let folder = Folder::new();
    let grade =
        |suite: &str, run: &str| folder.seatone(&format!("suite {suite} -o {} --rate 8k --run \"{run}\"", &suite[..3]));
    for suite in ["dsc --expect symbols", "dsc --expect text", "navtex --expect text", "navtex"] {
        grade(suite, &format!("'{SEATONE}' decode --json")).exits(0);
    }
    grade("dsc --expect symbols", "echo 120 0 19").exits(1).prints("read it wrong").prints("120 0 19");
    grade("dsc", "cat missing | wc").exits(1).warns("no shell").prints("missing: No such file");

    let mut manifest: serde_json::Value = serde_json::from_str(&folder.text("dsc/manifest.json")).unwrap();
    let (first, whole) = (manifest["cases"][0].clone(), folder.text("dsc/manifest.json"));
    let read = folder.seatone(&format!("decode --json dsc/{}", first["file"].as_str().unwrap())).json();
    assert!(first["symbols"] == read["symbols"] && first["text"] == read["text"]);
    for case in manifest["cases"].as_array_mut().unwrap() {
        case.as_object_mut().unwrap().retain(|key, _| key != "symbols" && key != "text");
    }
    folder.write("dsc/manifest.json", format!("{manifest:#}\n"));
    folder.seatone("suite dsc -o dsc --rate 8k").exits(0);
    assert_eq!(folder.text("dsc/manifest.json"), whole, "a manifest without the content is brought up to date");
}
