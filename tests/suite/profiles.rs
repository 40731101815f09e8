//! Profiles that users write.

use crate::common::Folder;

const STRICT: &str = r#"format = 1
extends = "two-tone"
title = "Shop limits, 36 µs ahead"

[parameters]
duration = "32 s"
rate = "8k"

[limits.tone-duration]
unit = "ms"
min = 248
max = 252
"#;

#[test]
fn a_users_profile_works_wherever_a_built_in_one_does() {
    let folder = Folder::new();
    folder.write("strict.toml", STRICT);
    folder.seatone("show strict.toml").exits(0).prints("248 to 252 ms");
    folder.seatone("render strict.toml --help").exits(0).prints("default 32 s");
    folder.seatone("render strict.toml -o a.wav").exits(0).prints("strict from 0.500 s to 32.500 s");
    folder.seatone("play strict.toml --dry-run").exits(0).prints("audio ends");
    folder.seatone("golden add g.wav -- strict.toml").exits(0);
    folder.seatone("render two-tone --tone-length 255ms -o b.wav").exits(0);
    // The report does not cite the rule for a figure that is not the rule's.
    folder.seatone("verify b.wav --profile strict.toml").exits(1).prints("strict, in place of 47 CFR 80.221(c)(2)");
}

#[test]
fn a_copy_of_any_built_in_profile_renders_the_same_bytes() {
    let folder = Folder::new();
    for name in seatone::Profile::built_in().iter().map(seatone::Profile::name) {
        folder.write("copy.toml", folder.seatone(&format!("show {name} --toml")).exits(0).bytes);
        let [own, copy] = [name, "copy.toml"]
            .map(|profile| folder.seatone(&format!("render {profile} --no-verify -o -")).exits(0).bytes);
        assert!(own == copy, "{name}");
    }
}

#[test]
fn the_encoding_and_line_ends_change_nothing() {
    let folder = Folder::new();
    let utf16 = |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<u8>>();
    let (marked, windows) = (format!("\u{feff}{STRICT}"), format!("\u{feff}{}", STRICT.replace('\n', "\r\n")));
    let shown = |bytes: &[u8]| {
        folder.write("p.toml", bytes);
        folder.seatone("show p.toml").exits(0).out
    };
    for variant in [
        marked.clone().into(),
        windows.clone().into(),
        utf16(&windows, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(STRICT, u16::to_le_bytes),
    ] {
        assert_eq!(shown(&variant), shown(STRICT.as_bytes()));
    }
}

#[test]
fn a_mistake_gets_file_line_and_a_suggestion() {
    let folder = Folder::new();
    for (from, to, message) in [
        ("title", "titel", "p.toml:3: unknown key `titel`; did you mean `title`?"),
        ("duration = ", "durtion = ", "p.toml:6: unknown parameter `durtion`; did you mean `duration`?"),
        ("32 s", "32 Hz", "p.toml:6: duration = \"32 Hz\" has the wrong unit; give a time"),
        ("\"ms\"", "\"Hz\"", "p.toml:10: `Hz` is the wrong unit for `tone-duration`; use \"s\""),
        ("tone-duration", "tone-duratio", "p.toml:9: unknown check `tone-duratio`; did you mean `tone-duration`?"),
        ("248", "255", "p.toml:11: nothing can meet `tone-duration`"),
        ("248", "nan", "p.toml:11:"),
        ("rate = \"8k\"", "tone-length = 0.26", "p.toml:7: the default 260 ms of `tone-length` contradicts"),
        ("\"two-tone\"", "\"twotone\"", "p.toml:2: there is no profile or file `twotone`; did you mean `two-tone`?"),
        ("\"two-tone\"", "\"p.toml\"", "p.toml:2: profiles extend each other in a circle"),
        ("format = 1", "format = 2", "p.toml:1: this file has format 2"),
        ("\"32 s\"", "32 s", "p.toml:6:"),
    ] {
        folder.write("p.toml", STRICT.replacen(from, to, 1));
        folder.seatone("show p.toml").refuses(message);
    }
    folder.write("p.toml", "kind = \"sos\"\n");
    folder.seatone("show p.toml").refuses("would pass anything");
}
