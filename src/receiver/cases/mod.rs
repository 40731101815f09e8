//! The cases of each suite, made from the limits in the profiles.

mod calls;

use super::{Limits, Receiver};
use crate::Profile;
use crate::units::{Hertz, Seconds, trimmed};

/// A case to be ignored lies this share beyond its limit.
const BEYOND: f64 = 0.004;
const TRAFFIC: &str = "CQ CQ CQ DE N0CALL N0CALL QSW 468 00000 99999 TTT OOO MMM QRU K";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Suite {
    /// Radiotelegraph auto alarms, 47 CFR 80.259
    AutoAlarm,
    /// 2182 kHz watch receivers, 47 CFR 80.269
    WatchReceiver,
    /// DSC decoders, VHF and MF/HF, ITU-R M.493
    Dsc,
    /// NAVTEX decoders, ITU-R M.540
    Navtex,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Due {
    Ignore,
    /// Between these times, in seconds from the start of the signal.
    Trigger(f64, f64),
    /// Once the whole signal has been heard.
    TriggerAtEnd,
}

pub struct Case {
    pub name: String,
    pub about: String,
    pub clause: String,
    pub due: Due,
    /// The arguments of `render` for each of the signals that are added together.
    pub parts: Vec<String>,
}

#[derive(Default)]
struct Cases(Vec<Case>);

impl Cases {
    fn add(&mut self, due: Due, about: String, clause: &str, parts: &[String]) {
        let words = about.to_lowercase().replace(|c: char| !c.is_ascii_alphanumeric() && c != '.', " ");
        let kind = if due == Due::Ignore { "ignore" } else { "accept" };
        let name = format!("{:02}-{kind}-{}", self.0.len() + 1, words.split_whitespace().collect::<Vec<_>>().join("-"));
        self.0.push(Case { name, about, clause: clause.into(), due, parts: parts.to_vec() });
    }

    /// What no receiver may answer: traffic on its own tone, and static with nothing to speak of under it.
    fn other_signals(&mut self, tone: f64, clause: &str) {
        for wpm in [5, 12, 25] {
            let text: String = TRAFFIC.chars().take(3 * wpm).collect();
            self.add(
                Due::Ignore,
                format!("Morse at {wpm} wpm"),
                clause,
                &[format!("morse --text '{text}' --wpm {wpm} --tone {tone}")],
            );
        }
        self.static_alone(clause);
    }

    fn static_alone(&mut self, clause: &str) {
        let part = "morse --text E --pad 15 --level -72 --static 8 --static-level 60 --snr -20";
        self.add(Due::Ignore, "static".into(), clause, &[part.into()]);
    }
}

fn just_outside([min, max]: [f64; 2]) -> [f64; 2] {
    let round = |value: f64| (value * 1e3).round() / 1e3;
    [round(min - (BEYOND * min).max(0.001)), round(max + (BEYOND * max).max(0.001))]
}

impl Suite {
    pub fn name(self) -> &'static str {
        ["auto-alarm", "watch-receiver", "dsc", "navtex"][self as usize]
    }

    /// Whether its cases say something that a decoder can read.
    pub fn has_content(self) -> bool {
        matches!(self, Self::Dsc | Self::Navtex)
    }

    pub fn cases(self) -> Vec<Case> {
        let mut cases = Cases::default();
        match self {
            Self::AutoAlarm => auto_alarm(&mut cases, &Limits::of(Receiver::AutoAlarm)),
            Self::WatchReceiver => watch_receiver(&mut cases, &Limits::of(Receiver::Watchkeeping)),
            Self::Dsc => calls::all(&mut cases),
            Self::Navtex => navtex(&mut cases, &built_in("navtex")),
        }
        cases.0
    }
}

fn built_in(name: &str) -> Profile {
    Profile::load(name).expect("these are built in")
}

fn auto_alarm(cases: &mut Cases, limits: &Limits) {
    let sender = built_in("twelve-dash");
    let (dash, space, tone, needed) =
        (sender.nominal("dash"), sender.nominal("space"), 800.0, limits.ends("dashes")[0]);
    let signal = |count: f64, dash: f64, space: f64, tone: f64| {
        format!("twelve-dash --dashes {count} --dash {dash} --space {space} --tone {tone} --ramp 1ms")
    };
    // No receiver can know before the last dash is long enough, and one may wait to see that it is not too long.
    let due = |dash: f64, space: f64| {
        let last_starts = (needed - 1.0) * (dash + space);
        Due::Trigger(
            last_starts + limits.ends("tolerate-dash")[0],
            last_starts + dash + limits.ends("tolerate-space")[1],
        )
    };
    let clause = |id: &str| &limits.get(id).clause;
    cases.add(
        due(dash, space),
        "the whole alarm".into(),
        clause("dashes"),
        &[signal(sender.nominal("dashes"), dash, space, tone)],
    );
    for tone in limits.ends("accept-tone") {
        for dash in limits.ends("accept-dash") {
            for space in limits.ends("accept-space") {
                let about = format!("dash {}, space {}, {}", Seconds(dash), Seconds(space), Hertz(tone));
                cases.add(
                    due(dash, space),
                    about,
                    &format!("{}, (b)", clause("accept-dash")),
                    &[signal(needed, dash, space, tone)],
                );
            }
        }
    }
    let alarm = signal(needed, dash, space, tone) + " --level -14";
    let morse = format!("morse --text '{}' --tone 1200 --level -8", &TRAFFIC[..34]);
    for (about, parts) in [
        ("through static", vec![format!("{alarm} --static 2 --static-level 10 --snr 20")]),
        ("through stronger Morse", vec![alarm.clone(), morse]),
        ("through noise and fading", vec![format!("{alarm} --snr 20 --fading 10")]),
    ] {
        cases.add(due(dash, space), about.into(), clause("interference"), &parts);
    }
    for dash in just_outside(limits.ends("tolerate-dash")) {
        cases.add(
            Due::Ignore,
            format!("dash {}", Seconds(dash)),
            clause("tolerate-dash"),
            &[signal(2.0 * needed, dash, space, tone)],
        );
    }
    for space in just_outside(limits.ends("tolerate-space")) {
        cases.add(
            Due::Ignore,
            format!("space {}", Seconds(space)),
            clause("tolerate-space"),
            &[signal(2.0 * needed, dash, space, tone)],
        );
    }
    cases.add(
        Due::Ignore,
        format!("{} dashes", needed - 1.0),
        clause("dashes"),
        &[signal(needed - 1.0, dash, space, tone)],
    );
    cases.add(Due::Ignore, "a steady tone".into(), clause("other-signals"), &[signal(1.0, 30.0, space, tone)]);
    cases.other_signals(tone, clause("other-signals"));
}

fn watch_receiver(cases: &mut Cases, limits: &Limits) {
    let ([earliest, latest], snr) = (limits.ends("unmute-time"), limits.ends("sinad")[0]);
    let (due, clause) = (Due::Trigger(earliest, latest), |id: &str| &limits.get(id).clause);
    let middle = |id: &str| f64::midpoint(limits.ends(id)[0], limits.ends(id)[1]);
    let (high, low, length) = (middle("accept-high"), middle("accept-low"), middle("accept-on"));
    let two_tone = |high: f64, low: f64, length: f64, gap: f64| {
        format!("two-tone --duration 10 --high {high} --low {low} --tone-length {length} --gap {gap}")
    };
    let warning =
        |tone: f64, on: f64, off: f64| format!("nav-warning --duration 10 --tone {tone} --on {on} --off {off}");
    let corners = |ids: &[&str]| {
        (0..1usize << ids.len())
            .map(|bits| ids.iter().enumerate().map(|(i, id)| limits.ends(id)[bits >> i & 1]).collect())
            .collect::<Vec<Vec<f64>>>()
    };

    for corner in
        [vec![vec![high, low, length, 0.0]], corners(&["accept-high", "accept-low", "accept-on", "accept-gap"])]
            .concat()
    {
        let about = format!(
            "alarm {} and {}, tone {}, gap {}",
            Hertz(corner[0]),
            Hertz(corner[1]),
            Seconds(corner[2]),
            Seconds(corner[3])
        );
        cases.add(
            due,
            about,
            clause("accept-gap"),
            &[format!("{} --snr {snr}", two_tone(corner[0], corner[1], corner[2], corner[3]))],
        );
    }
    for corner in [vec![vec![high, length, length]], corners(&["accept-high", "accept-on", "accept-off"])].concat() {
        let about = format!("warning {}, on {}, off {}", Hertz(corner[0]), Seconds(corner[1]), Seconds(corner[2]));
        cases.add(
            due,
            about,
            clause("accept-off"),
            &[format!("{} --snr {snr}", warning(corner[0], corner[1], corner[2]))],
        );
    }
    // "Of any duration": with the usual one, and with the one that keeps the usual rhythm.
    let partners = |wrong: f64| [length, trimmed(2.0 * length - wrong, 3).parse().unwrap_or(length)];
    let mut made = Vec::new();
    for (id, is_on) in [("tolerate-on", true), ("tolerate-off", false)] {
        for wrong in just_outside(limits.ends(id)) {
            for (on, off) in partners(wrong).map(|other| if is_on { (wrong, other) } else { (other, wrong) }) {
                let about = format!("on {}, off {}", Seconds(on), Seconds(off));
                if !made.contains(&about) {
                    made.push(about.clone());
                    cases.add(Due::Ignore, about, clause(id), &[warning(high, on, off)]);
                }
            }
        }
    }
    cases.add(Due::Ignore, "a steady tone".into(), clause("other-signals"), &[warning(high, 10.0, length)]);
    cases.add(Due::Ignore, "two other tones".into(), clause("other-signals"), &[two_tone(1800.0, 1000.0, length, 0.0)]);
    cases.other_signals(high, clause("other-signals"));
}

fn navtex(cases: &mut Cases, profile: &Profile) {
    const BODY: &str = "EXERCISE ONLY\nBUOY 12 OFF STATION 48-30N 020-15W";
    let limit = |id: &str| profile.limit(id).expect("the built-in profile has it");
    let mut add = |about: &str, id: &str, text: &str, args: String| {
        cases.add(Due::TriggerAtEnd, about.into(), &limit(id).clause, &[format!("navtex --text '{text}' {args}")])
    };
    for (serial, (subject, about)) in
        (1..).zip([("A", "navigational warning"), ("B", "gale warning"), ("D", "search and rescue"), ("E", "forecast")])
    {
        add(about, "framing", BODY, format!("--station X --subject {subject} --serial {serial}"));
    }
    add("serial number 00", "framing", BODY, "--serial 0".into());
    add("every character", "framing", "ABCDEFGHIJKLMNOPQRSTUVWXYZ\n0123456789 -?:().,=/+", String::new());
    add("a shift for each character", "framing", "A1B2C3 4D5E6F", String::new());
    add("ten lines", "framing", &[BODY; 5].join("\n"), String::new());
    let ends = |id: &str| [limit(id).min, limit(id).max].map(Option::unwrap_or_default);
    let centre = f64::midpoint(profile.nominal("y-tone"), profile.nominal("b-tone"));
    for (baud, speed) in ends("baud-rate").into_iter().zip(["slow", "fast"]) {
        for shift in ends("shift") {
            let args = format!("--baud {baud} --y-tone {} --b-tone {}", centre - shift / 2.0, centre + shift / 2.0);
            add(&format!("shift {}, {speed} baud", Hertz(shift)), "baud-rate", BODY, args);
        }
    }
    add("through noise", "framing", BODY, "--level -20 --snr 3".into());
    add("through fading", "framing", BODY, "--level -14 --snr 20 --fading 10".into());
    let (tone, clause) = (profile.nominal("y-tone"), &limit("framing").clause);
    cases.add(
        Due::Ignore,
        "a steady tone".into(),
        clause,
        &[format!("twelve-dash --dashes 1 --dash 20 --tone {tone}")],
    );
    cases.static_alone(clause);
}
