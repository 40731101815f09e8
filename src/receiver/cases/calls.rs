//! The cases for DSC decoders.

use super::{Cases, Due, built_in};
use crate::Profile;
use crate::units::Hertz;

const SHIP: &str = "199000001";
const COAST: &str = "001990001";

/// A case's number is in its file's name, so the order never changes and new cases come last.
pub fn all(cases: &mut Cases) {
    let profiles = ["dsc-vhf", "dsc-hf"].map(built_in);
    profiles.iter().for_each(|profile| usual_calls(cases, profile));
    profiles.iter().for_each(|profile| rarer_calls(cases, profile));
}

fn usual_calls(cases: &mut Cases, profile: &Profile) {
    let (name, band) = (profile.name(), profile.name().trim_start_matches("dsc-").to_uppercase());
    let limit = |id: &str| profile.limit(id).expect("the built-in profiles have it");
    let mut add = |due: Due, about: &str, id: &str, args: String| {
        cases.add(due, format!("{band} {about}"), &limit(id).clause, &[format!("{name} {args}")])
    };
    let (distress, place) = (
        "--nature sinking --position 48.5,-20.25 --time 14:30",
        if band == "VHF" { "--working-channel 6" } else { "--frequency 2048kHz" },
    );
    for (call, fields) in [
        ("test", String::new()),
        ("test-ack", String::new()),
        ("individual", place.into()),
        ("individual-ack", place.into()),
        ("group", place.into()),
        ("area", format!("--area '50N 25W 5 8' {place}")),
        ("all-ships", place.into()),
        ("distress", format!("--from {SHIP} {distress}")),
        ("distress-ack", format!("--from {COAST} --casualty {SHIP} {distress}")),
        ("distress-relay", format!("--from {COAST} --casualty {SHIP} {distress}")),
        ("distress-relay-ack", format!("--from {COAST} --to 199000002 --casualty {SHIP} {distress}")),
        ("moored", String::new()),
    ] {
        if call != "moored" || band == "VHF" {
            add(Due::TriggerAtEnd, call, "format", format!("--call {call} {fields}"));
        }
    }
    let ends = |id: &str| [limit(id).min, limit(id).max].map(Option::unwrap_or_default);
    for (i, baud) in ends("baud-rate").into_iter().enumerate() {
        // Both tones off the same way, and apart.
        for (y, b) in [(0, 0), (1, 1), (0, 1), (1, 0)].map(|(y, b)| (ends("y-frequency")[y], ends("b-frequency")[b])) {
            let about = format!("Y {}, B {}, {} baud", Hertz(y), Hertz(b), ["slow", "fast"][i]);
            add(Due::TriggerAtEnd, &about, "baud-rate", format!("--y-tone {y} --b-tone {b} --baud {baud}"));
        }
    }
    add(Due::TriggerAtEnd, "DX copy damaged", "copies", "--corrupt-dx 3,8,12".into());
    add(Due::TriggerAtEnd, "RX copy damaged", "copies", "--corrupt-rx 3,8,12".into());
    add(
        Due::TriggerAtEnd,
        "each copy damaged in its own places",
        "copies",
        "--corrupt-dx 2-5 --corrupt-rx 7-11".into(),
    );
    add(Due::Ignore, "bad error check", "ecc", "--corrupt-ecc".into());
    add(
        Due::Ignore,
        "distress with a bad error check",
        "ecc",
        format!("--call distress --from {SHIP} {distress} --corrupt-ecc"),
    );
}

fn rarer_calls(cases: &mut Cases, profile: &Profile) {
    let (name, is_vhf) = (profile.name(), profile.name() == "dsc-vhf");
    let (band, place) = if is_vhf { ("VHF", "--working-channel 26") } else { ("HF", "--frequency 2048kHz") };
    let (here, own) = ("--position 48.5123,-20.2567", format!("--from {SHIP}"));
    let (everyone, casualty) = (if is_vhf { "" } else { "--area '50N 25W 5 8'" }, "--casualty 199000002");
    let mut calls = vec![
        ("self-cancel", format!("{own} {here}")),
        ("medical", format!("{everyone} {place}")),
        ("neutral", format!("{everyone} {place}")),
        ("unable", format!("--reason busy {place}")),
        ("position-request", String::new()),
        ("position-reply", format!("{here} --time 14:30 --fine-position")),
        ("polling", String::new()),
        ("polling-ack", String::new()),
        ("automatic", place.into()),
        ("automatic-ack", place.into()),
        ("automatic-unable", format!("--reason queued {place}")),
        ("automatic-end", place.into()),
        ("automatic-end-ack", "--call-length 410".into()),
    ];
    calls.extend(match is_vhf {
        true => vec![
            ("automatic-start", place.into()),
            ("epirb-ack", format!("--from {COAST} {casualty}")),
            ("man-overboard", own.clone()),
            ("man-overboard-ack", format!("{own} {casualty}")),
            ("man-overboard-cancel", own.clone()),
            ("man-overboard-relay", format!("{own} --to 199000002 {here}")),
            ("man-overboard-relay-ack", format!("{own} --to 199000002 {casualty}")),
        ],
        false => vec![
            // Its second telecommand is then the same symbol as an end of sequence.
            ("acs", format!("--remaining 2 {place}")),
            ("acs-ack", place.into()),
            ("acs-unable", format!("--reason channel {here}")),
            ("individual", "--mode arq --frequency 4172.55kHz".into()),
        ],
    });
    let clause = &profile.limit("format").expect("the built-in profiles have it").clause;
    for (call, fields) in calls {
        let about = if call == "individual" { "seven-digit frequency" } else { call };
        cases.add(Due::TriggerAtEnd, format!("{band} {about}"), clause, &[format!("{name} --call {call} {fields}")]);
    }
}
