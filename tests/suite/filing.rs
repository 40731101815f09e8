//! The report that a lab files, as a browser shows it and prints it.

use crate::common::Folder;

/// Chromium with nowhere to go but the files.
const BROWSER: &str = "--headless --no-sandbox --disable-gpu --user-data-dir=browser --disable-background-networking \
    --host-resolver-rules='MAP * ~NOTFOUND' --allow-file-access-from-files --no-pdf-header-footer";

/// A faulty alarm, a good SOS from 100 s on, and the alarm again.
fn log() -> Folder {
    let folder = Folder::new();
    folder.seatone("render two-tone --high 2100 --tone-length 0.27 --allow-noncompliant --pad 27 --rate 8k -o a.wav");
    folder.seatone("render sos --pad 5 --rate 8k -o b.wav").exits(0);
    folder.tool("sox", "a.wav b.wav a.wav log.wav");
    folder
}

#[test]
fn notes_and_settings_reach_every_format_as_text() {
    let folder = log();
    let verify =
        "verify log.wav --clock-ppm 123 --note 'Unit <7>=A & \"B\"' --note Operator=AB --html r.html --junit r.xml";
    let json = folder.seatone(&format!("{verify} --json")).exits(1).json();
    assert!(json["settings"]["clock_ppm"] == 123.0 && json["notes"]["Unit <7>"] == "A & \"B\"");
    assert!(folder.text("r.html").contains("<dt>Unit &lt;7&gt;</dt><dd>A &amp; &quot;B&quot;</dd>"));
    assert!(folder.text("r.xml").contains("<property name=\"Unit &lt;7&gt;\" value=\"A &amp; &quot;B&quot;\""));
    folder.command(crate::common::SEATONE, verify).env("SOURCE_DATE_EPOCH", "86400").output().unwrap();
    assert!(folder.text("r.html").contains("1970-01-02 00:00 UTC"));
    folder.seatone("verify log.wav --note Operator").exits(2).warns("KEY=VALUE");
    folder.seatone("verify log.wav --note a=1 --note a=2").refuses("twice");
}

#[test]
fn times_have_one_notation_and_advice_is_given_once() {
    let folder = log();
    folder.seatone("verify log.wav").prints("from 27.000 s").prints("sos from 104.");
    let doubtful = folder.seatone("verify log.wav --clock-ppm 90000").out;
    assert!(doubtful.matches("too near").count() > 3 && doubtful.matches("a better clock").count() == 1, "{doubtful}");
}

#[test]
fn the_page_fits_a_desk_and_a_phone() {
    let folder = log();
    folder.seatone("verify log.wav --html r.html --note Equipment=a-very-long-name-that-has-no-space-in-it-0123456789");
    let measure = "const page = this.contentDocument; document.body.append(`[${this.width}: ${page.documentElement.scrollWidth \
        <= this.width}, ${[...page.querySelectorAll('.zoom')].filter(zoom => zoom.clientHeight > 80).length} zooms]`)";
    let frame = |width: u32| format!("<iframe src=r.html width={width} onload=\"{measure}\"></iframe>");
    folder.write("frames.html", frame(360) + &frame(1200));
    let shown = folder.tool("chromium", &format!("{BROWSER} --dump-dom frames.html"));
    shown.prints("[360: true, 4 zooms]").prints("[1200: true, 4 zooms]");
}

#[test]
fn in_print_page_one_is_the_summary_and_tables_repeat_their_heads() {
    let folder = log();
    let printed = |page: u32| folder.tool("pdftotext", &format!("-layout -f {page} -l {page} r.pdf -")).out;
    folder.seatone("verify log.wav --clock-ppm 50 --html r.html");
    folder.tool("chromium", &format!("{BROWSER} --print-to-pdf=r.pdf r.html"));
    let summary = printed(1).split_whitespace().collect::<Vec<_>>().join(" ");
    for part in ["seatone verify log.wav", "UTC", "50 ppm", "under 1 %", "10,000", "PASS log.wav sos", "more like"] {
        assert!(summary.contains(part), "{part} is not in {summary}");
    }
    assert!(!summary.contains("Margin") && printed(2).contains("Margin"));

    folder.seatone("render sos --rate 8k --pad 5 -o b.wav -f");
    folder.tool("sox", "b.wav many.wav repeat 59");
    folder.seatone("verify many.wav --html r.html");
    folder.tool("chromium", &format!("{BROWSER} --print-to-pdf=r.pdf r.html"));
    assert!(printed(2).trim_start().starts_with("Verdict"), "{}", printed(2));
}
