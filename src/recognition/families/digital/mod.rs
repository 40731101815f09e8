//! DSC calls, and NB-DP and NAVTEX messages.

use crate::analysis::fsk::{Broadcast, Call, Content, Errors, Keying, Message, Modes, Tones};
use crate::analysis::stats::median;
use crate::analysis::{Estimate, Sweep, Wanted};
use crate::code::{dsc, sitor};
use crate::profile::{Kind, Profile};
use crate::recognition::claim::Claim;
use crate::recognition::family::{Family, Medium, Signal};
use crate::recognition::measure::{CENTRE, CUT_OFF, Fault, Measure, Measures, NOISY, Reading, Said, Standing};
use crate::recognition::scene::Scene;
use crate::recognition::search::{Search, built_in};
use crate::text::count;
use crate::units::{Decibels, Unit};

pub const FAMILY: Family = Family {
    kinds: &[Kind::Dsc, Kind::Nbdp, Kind::Navtex],
    medium: Medium::FrequencyShift,
    listen,
    recognise,
    settle: |_, _| (),
    is_whole: |_| true,
    resembles: |_, _| None,
    mistaken_for: &[],
    patience: 0.0,
    measure,
};

/// The tones of a message's bits reach this many seconds beyond its first and last.
const SKIRT: f64 = 0.05;
/// A broadcast is real with this many pairs of phasing, or this many different characters.
const FEWEST_PHASING: usize = 6;
const FEWEST_KINDS: usize = 12;
/// Under this many hertz, where no receiver puts a broadcast, lie the strong harmonics of the mains.
const HUM_BELOW: f64 = 400.0;
/// Sweeps that fill this share of its time are what it was read from.
const SWEPT_SHARE: f64 = 0.7;
/// A stretch counts if its pitch is at most this many times as unsure as is usual, or sure to this many hertz.
const CALM: (f64, f64) = (4.0, 0.5);
/// What neighbouring bits leave in a tone's pitch, in hertz.
const PITCH_SLACK: f64 = 0.02;

/// How a profile's signal is keyed, if it is as the profile says.
fn keying(profile: &Profile) -> Keying {
    Keying { y_hz: profile.nominal("y-tone"), b_hz: profile.nominal("b-tone"), baud: profile.nominal("baud") }
}

fn listen(search: &Search, wanted: &mut Wanted) {
    wanted.fsk = Some(match search.named() {
        Some(profile) => {
            let (own, calls) = (keying(profile), profile.kind() == Kind::Dsc);
            let is_fast = calls && dsc::Band::of_baud(own.baud) == dsc::Band::Vhf;
            Modes { vhf: is_fast.then_some(own), hf: (!is_fast).then_some(own), calls, broadcasts: !calls }
        }
        None => {
            let [vhf, hf] = ["dsc-vhf", "dsc-hf"].map(|name| Some(keying(&built_in(name))));
            Modes { vhf, hf, calls: true, broadcasts: true }
        }
    });
}

/// The built-in profile that a message is most like.
fn likeliest(message: &Message) -> &'static str {
    match &message.content {
        Content::Call(call) if call.is_fast => "dsc-vhf",
        Content::Call(_) => "dsc-hf",
        Content::Broadcast(broadcast)
            if broadcast.text.contains("ZCZC") || broadcast.text.trim_end().ends_with("NNNN") =>
        {
            "navtex"
        }
        Content::Broadcast(_) => "nbdp",
    }
}

fn centre(message: &Message) -> f64 {
    median(message.tones.iter().map(|tones| f64::midpoint(tones.y.value, tones.b.value)))
}

/// A buzz spells the same few characters over and over, and a swept tone spells nonsense, with no phasing before them.
fn is_mimic(message: &Message, sweeps: &[Sweep]) -> bool {
    let Content::Broadcast(broadcast) = &message.content else { return false };
    let kinds = broadcast.text.chars().collect::<std::collections::BTreeSet<char>>().len();
    let is_monotonous = kinds < FEWEST_KINDS && broadcast.text.len() > 2 * kinds;
    let within = sweeps.iter().filter(|sweep| (message.start..message.end).contains(&sweep.from()));
    let is_swept = within.map(Sweep::seconds).sum::<f64>() > SWEPT_SHARE * (message.end - message.start);
    broadcast.phasing < FEWEST_PHASING && (is_monotonous || is_swept || centre(message) < HUM_BELOW)
}

fn recognise(scene: &mut Scene, search: &Search) -> Vec<Claim> {
    let mut claims = Vec::new();
    for (index, message) in scene.found.messages.iter().enumerate() {
        let profile = search.named().cloned().unwrap_or_else(|| built_in(likeliest(message)));
        let is_standby = profile.kind() == Kind::Navtex && likeliest(message) != "navtex";
        let mut claim =
            Claim { message: Some(index), hold: 0.0, is_standby, ..Claim::new(&profile, message.start..message.end) };
        if is_mimic(message, &scene.found.sweeps) {
            claim.is_standby = true;
            claim.is_void = search.named().is_none();
            claims.push(claim);
            continue;
        }
        // The bits of a digital signal look like any number of short tones.
        scene.within(message.start - SKIRT..message.end + SKIRT).into_iter().for_each(|sound| claim.own(scene, sound));
        claims.push(claim);
    }
    claims
}

fn measure(signal: &Signal) -> Measures {
    let Some(message) = signal.message else { return Measures::default() };
    let rate = Reading::new(message.baud, message.start, 0, Standing::Solid);
    let mut found = Measures::from(vec![Measure::values("baud-rate", "the rate is", [rate])]);
    found.quality = Some(-Decibels::of_amplitude((message.baud.sigma / message.baud.value.max(1.0)).max(1e-6)).0);
    let mut said = match &message.content {
        Content::Call(call) => measure_call(call, message, &mut found),
        Content::Broadcast(broadcast) => {
            Said { kind: likeliest(message), ..measure_broadcast(broadcast, message, signal.profile, &mut found) }
        }
    };
    said.frequency = centre(message);
    found.all.push(over_time(CENTRE, "the middle is at", message, |tones| tones.y.plus(tones.b).times(0.5)));
    if median(message.tones.iter().map(|tones| tones.y.value - tones.b.value)) > 0.0 {
        found.notes.push("Y is the higher tone: the signal is inverted, as on the wrong sideband.".into());
    }
    found.said = Some(said);
    found
}

fn over_time(id: &'static str, phrase: &'static str, message: &Message, value: impl Fn(&Tones) -> Estimate) -> Measure {
    // A stretch that static has hit says nothing, and there are others.
    let usual = median(message.tones.iter().map(|tones| value(tones).sigma));
    let calm = message.tones.iter().enumerate().filter(|(_, tones)| value(tones).sigma <= (CALM.0 * usual).max(CALM.1));
    Measure::values(
        id,
        phrase,
        calm.map(|(i, tones)| Reading::new(value(tones).with_slack(PITCH_SLACK), tones.time, i, Standing::Solid)),
    )
}

fn wrong_characters(errors: Errors, what: &str, is_cut: bool) -> Option<Fault> {
    let (number, standing) = match errors.sent {
        0 => (errors.unsure, Standing::Doubtful(if is_cut { CUT_OFF } else { NOISY })),
        sent => (sent, Standing::Solid),
    };
    errors.first_at.map(|at| Fault { at, what: format!("{} came wrong", count(number, what)), standing })
}

fn measure_call(call: &Call, message: &Message, found: &mut Measures) -> Said {
    let read = dsc::Call::read(&call.symbols, &call.expansion);
    let standing = if call.ecc_ok || call.is_sure { Standing::Solid } else { Standing::Doubtful(NOISY) };
    let fault = |what: String| Fault { at: message.start, what, standing };
    let (body, sent) = call.symbols.split_at(call.symbols.len() - 1);
    let bad_check = match dsc::error_check(body) {
        due if due != sent[0] => format!("the error check is {}, where the call gives {due}", sent[0]),
        _ => "the error check cannot be confirmed".into(),
    };
    let dots = Reading::new(
        call.dots,
        message.start,
        0,
        if call.is_cut { Standing::Doubtful(CUT_OFF) } else { Standing::Solid },
    );
    // Symbols that the error check has not confirmed may only look right.
    let unconfirmed = (standing != Standing::Solid).then(|| fault("the call cannot be read for sure".into()));
    found.all.extend([
        over_time("y-frequency", "the Y tone is at", message, |tones| tones.y),
        over_time("b-frequency", "the B tone is at", message, |tones| tones.b),
        Measure {
            is_long: read.long_dots,
            ..Measure::values("dot-pattern", "the count of bits in the dot pattern is", [dots])
        },
        Measure::form("phasing", "", wrong_characters(call.phasing, "phasing character", call.is_cut)),
        Measure::form("format", "", read.faults.into_iter().map(fault).chain(unconfirmed)),
        Measure::form("copies", "", wrong_characters(call.copies, "character", false)),
        Measure::form("ecc", if call.ecc_ok { "good" } else { "bad" }, (!call.ecc_ok).then(|| fault(bad_check))),
    ]);
    let text = if call.ecc_ok { read.text } else { format!("BAD ERROR CHECK, do not trust: {}", read.text) };
    Said { kind: "dsc", text, symbols: Some(call.symbols.clone()), ecc_ok: Some(call.ecc_ok), ..Said::default() }
}

fn measure_broadcast(broadcast: &Broadcast, message: &Message, profile: &Profile, found: &mut Measures) -> Said {
    let is_navtex = profile.kind() == Kind::Navtex;
    let text = broadcast.text.trim();
    let pair = 2.0 * sitor::BITS as f64 / profile.nominal("baud");
    let pairs = |id: &'static str, phrase: &'static str, pairs: usize, at: f64, is_cut: bool| {
        let scale = if profile.limit(id).is_some_and(|limit| limit.unit == Unit::Seconds) { pair } else { 1.0 };
        let value = Estimate::exact(pairs as f64).with_slack(if broadcast.is_clear { 0.0 } else { 2.0 }).times(scale);
        let standing = match is_cut {
            true => Standing::Doubtful(CUT_OFF),
            false if broadcast.is_clear => Standing::Solid,
            false => Standing::Doubtful(NOISY),
        };
        Measure::values(id, phrase, [Reading::new(value, at, 0, standing)])
    };
    let phasing = if broadcast.follows { "rephasing" } else { "phasing" };
    let mut measures = vec![
        over_time("shift", "the shift is", message, |tones| tones.b.minus(tones.y).abs()),
        pairs(phasing, "the phasing is", broadcast.phasing, message.start, broadcast.is_cut[0]),
    ];
    measures.extend(
        broadcast
            .ending
            .map(|ending| pairs("ending", "the end signal lasts", ending, message.end, broadcast.is_cut[1])),
    );

    let mut faults = Vec::from_iter(wrong_characters(broadcast.errors, "character", broadcast.is_cut[1]));
    let mut require = |is_right: bool, what: &str, side: usize| {
        let standing = match broadcast.is_cut[side] && (side == 1 || broadcast.phasing == 0) {
            true => Standing::Doubtful(CUT_OFF),
            false if broadcast.errors.unsure > 0 || !broadcast.is_clear => Standing::Doubtful(NOISY),
            false => Standing::Solid,
        };
        faults.extend((!is_right).then(|| Fault {
            at: [message.start, message.end][side],
            what: what.into(),
            standing,
        }));
    };
    if is_navtex {
        let header =
            text.strip_prefix("ZCZC ").and_then(|rest| rest.split_once('\n')).map(|(header, _)| header.as_bytes());
        let is_header = matches!(header, Some([b'A'..=b'Z', b'A'..=b'Z', b'0'..=b'9', b'0'..=b'9']));
        require(is_header, "the message does not open with ZCZC, a space, two letters, two figures and a new line", 0);
        require(text.ends_with("NNNN"), "the message does not end in NNNN", 1);
    } else {
        require(
            broadcast.opens_with_new_line || text.starts_with("ZCZC"),
            "the text does not open with a carriage return and line feed",
            0,
        );
    }
    measures.push(Measure::form("framing", "", faults));
    found.all.extend(measures);
    Said { text: text.into(), ..Said::default() }
}
