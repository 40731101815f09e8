//! Golden files, and the comparison of two recordings.

use crate::common::Folder;
use crate::common::waves::*;

const OWN: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/seatone-golden.toml");

/// These hashes are a promise to users. If this fails, mend the code; do not update the manifest.
#[test]
fn every_built_in_profile_renders_its_released_bytes() {
    let ran = Folder::new().seatone(&format!("golden check --manifest '{OWN}'")).exits(0);
    for profile in seatone::Profile::built_in() {
        assert!(ran.out.contains(&format!("same     {}.wav", profile.name())), "{} has no entry", profile.name());
    }
}

#[test]
fn a_changed_file_is_explained_and_can_be_put_right() {
    let folder = Folder::new();
    folder.seatone("golden add a.wav -- two-tone --duration 30 --rate 8k").exits(0);
    folder.seatone("golden add a.wav -- sos").refuses("--force");
    folder.seatone("golden check").exits(0);
    let original = folder.read("a.wav");
    folder.seatone("render two-tone --duration 30 --rate 8k --high 2210 -o a.wav --force").exits(0);
    folder.seatone("golden check").exits(1).prints("high-frequency was 2200.00 Hz and is 2210.00 Hz, at 0.500 s");
    folder.seatone("golden update").exits(0).prints("updated");
    folder.seatone("golden check").exits(0);
    assert!(folder.read("a.wav") == original);
}

#[test]
fn a_change_is_explained_from_the_hash_alone_and_comments_survive() {
    let folder = Folder::new();
    folder.write("mine.toml", "extends = \"sos\"\n[parameters]\nwpm = 12\n");
    std::fs::create_dir(folder.path("cases")).unwrap();
    folder.seatone("golden --manifest cases/m.toml add cases/a.wav --hash-only -- mine.toml").exits(0);
    folder.write(
        "cases/m.toml",
        folder.text("cases/m.toml").replace("[[golden]]", "# Keep me.\n[[golden]]").replace('\n', "\r\n"),
    );
    folder.write("mine.toml", "extends = \"sos\"\n[parameters]\nwpm = 14\n");
    folder.seatone("golden check --manifest cases/m.toml").exits(1).prints("speed was 12.00 wpm and is 14.00 wpm");
    folder.seatone("golden update --manifest cases/m.toml").exits(0);
    folder.seatone("golden check --manifest cases/m.toml").exits(0);
    let manifest = folder.text("cases/m.toml");
    assert!(
        manifest.contains("# Keep me.")
            && manifest.contains("\"../mine.toml\"")
            && !folder.path("cases/a.wav").exists()
    );
}

#[test]
fn a_signal_that_is_faulty_on_purpose_can_be_golden() {
    let folder = Folder::new();
    folder.seatone("golden add a.wav -- sos --wpm 25").refuses("80.263");
    assert!(folder.names().is_empty());
    folder.seatone("golden add a.wav -- sos --wpm 25 --allow-noncompliant --snr 10").exits(0);
    folder.seatone("golden check").exits(0);
}

#[test]
fn a_bad_manifest_is_refused_and_left_alone() {
    let folder = Folder::new();
    folder.seatone("golden check").refuses("golden add");
    for (manifest, message) in
        [("format = 2\n", "upgrade seatone"), ("format = 1\n[[golden]]\nfiel = \"a\"\n", ":3: unknown key `fiel`")]
    {
        folder.write("seatone-golden.toml", manifest);
        folder.seatone("golden add a.wav -- sos").refuses(message);
        assert_eq!(folder.text("seatone-golden.toml"), manifest);
    }
}

#[test]
fn diff_names_the_element_that_moved_and_ignores_how_it_was_recorded() {
    let folder = Folder::new();
    folder.save("a.wav", 8000, &[&Shape::audio(8000).play(&alarm(124))]);
    folder.save(
        "same.wav",
        22_050,
        &[&noisy(
            Shape { pad: 2.0, ..Shape::audio(22_050) }.play(&with_all(alarm(124), |tone| tone.db = -6.0)),
            22_050,
            30.0,
            1,
        )],
    );
    folder.save("moved.wav", 8000, &[&Shape::audio(8000).play(&with(alarm(124), 47, |tone| tone.length = 0.256))]);
    folder.seatone("diff a.wav same.wav").exits(0).prints("level moved by -6.0");
    folder.seatone("diff a.wav same.wav --strict").exits(1);
    folder.seatone("diff a.wav moved.wav").exits(1).prints("at 12.250 s (element 48; 1 of 124 moved)");
}
