//! The text, JSON, JUnit and HTML reports.

use crate::common::Folder;
use crate::common::waves::*;

fn recordings() -> Folder {
    let folder = Folder::new();
    folder.save("good.wav", 8000, &[&Shape::audio(8000).play(&alarm(124))]);
    folder.save("bad.wav", 8000, &[&Shape::audio(8000).play(&with(alarm(124), 47, |tone| tone.length = 0.266))]);
    folder
}

#[test]
fn the_text_leads_with_the_verdict_and_a_failure_is_a_sentence() {
    let ran = recordings().seatone("verify bad.wav").exits(1);
    assert!(ran.out.starts_with("FAIL") && !ran.out.contains('\x1b'));
    ran.prints("At 12.250 s, tone 48 lasts 266.00 ms: 6.00 ms over the limit of 260 ms (47 CFR 80.221(c)(2)).");
}

#[test]
fn the_json_has_its_fixed_keys() {
    let report = recordings().seatone("verify bad.wav --json").exits(1).json();
    let (file, result) = (&report["files"][0], &report["results"][0]);
    assert!(report["schema"] == 1 && report["verdict"] == "fail");
    assert!(file["path"] == "bad.wav" && file["rate"] == 8000 && file["channels"] == 1 && file["frames"] == 256_128);
    assert!(result["file"] == "bad.wav" && result["profile"] == "two-tone" && result["verdict"] == "fail");
    let check = result["checks"].as_array().unwrap().iter().find(|check| check["id"] == "tone-duration").unwrap();
    assert!(
        check["clause"] == "47 CFR 80.221(c)(2)"
            && check["unit"] == "s"
            && check["limit"] == serde_json::json!({"min": 0.24, "max": 0.26})
    );
    for (value, due) in [
        (&result["start"], 0.5),
        (&result["end"], 31.516),
        (&check["measured"]["max"], 0.266),
        (&check["worst_at"], 12.25),
        (&check["uncertainty"], 0.0),
    ] {
        assert!((value.as_f64().unwrap() - due).abs() < 2e-4, "{value} for {due}");
    }
}

#[test]
fn one_unreadable_file_does_not_stop_the_rest() {
    let folder = recordings();
    folder
        .seatone("verify good.wav gone.wav bad.wav --junit r.xml")
        .exits(2)
        .prints("3 files: 1 passed, 1 failed, 0 inconclusive, 1 unreadable");
    assert!(folder.text("r.xml").contains(r#"tests="21" skipped="0" failures="1" errors="1""#));
}

#[test]
fn the_page_stands_alone_and_names_its_input() {
    let folder = recordings();
    folder.seatone("verify bad.wav --html r.html").exits(1);
    let (page, hash) = (folder.text("r.html"), folder.tool("sha256sum", "bad.wav").out);
    for part in [
        &hash[..64],
        env!("CARGO_PKG_VERSION"),
        "Margin",
        "-6.00 ms",
        "Envelope",
        "data:image/png;base64,",
        "tone-duration: 240 to 260 ms",
    ] {
        assert!(page.contains(part), "no {part}");
    }
    assert!(!page.contains("http") && !page.contains("<script"));
    folder.seatone("render racon -o racon.wav --html r.html").exits(0);
    assert!(
        folder.text("r.html").contains("On a radar screen")
            && folder.text("r.html").contains(&folder.tool("sha256sum", "racon.wav").out[..64])
    );
}

#[test]
fn the_page_stays_small_for_an_hour() {
    let folder = Folder::new();
    folder.seatone("render twelve-dash --series 60 --rate 4k -o hour.wav --html r.html").exits(0);
    assert!(folder.read("r.html").len() < 300_000);
}

#[test]
fn a_report_replaces_only_an_earlier_report() {
    let folder = recordings();
    folder.write("notes.html", "mine");
    folder.seatone("verify good.wav --html notes.html").refuses("--force");
    folder.seatone("verify good.wav --junit good.wav --force").refuses("a file of its own");
    assert_eq!(folder.text("notes.html"), "mine");
}

#[test]
fn users_text_stays_text() {
    let (folder, name) = (recordings(), "<img src=x>&\"\x1b[2J.wav");
    std::fs::rename(folder.path("good.wav"), folder.path(name)).unwrap();
    folder.write(
        "p.toml",
        "extends = \"two-tone\"\nname = \"<b>\\u001b[1m\"\n[limits.tone-gap]\nclause = \"</td><script>\"\n",
    );
    let ran = folder.seatone(&format!("verify '{name}' --profile p.toml --html r.html --junit r.xml")).exits(0);
    for text in [folder.text("r.html"), folder.text("r.xml")] {
        assert!(
            text.contains("&lt;img") && !text.contains("<img") && !text.contains("<script") && !text.contains('\x1b')
        );
    }
    assert!(!ran.out.contains('\x1b') && ran.out.contains("\\u{1b}[2J"));
}
