//! DSC calls, and NB-DP and NAVTEX messages.

mod calls;
mod printing;
mod readings;

use calls::measure_call;
use readings::over_time;

use crate::analysis::fsk::{Content, Keying, Message, Modes};
use crate::analysis::stats::median;
use crate::analysis::{Sweep, Wanted};
use crate::code::dsc;
use crate::profile::{Kind, Profile};
use crate::recognition::bits::{self, OtherStations};
use crate::recognition::claim::Claim;
use crate::recognition::family::{Family, Medium, Signal};
use crate::recognition::measure::{CENTRE, Measure, Measures, Reading, Said, Standing};
use crate::recognition::scene::Scene;
use crate::recognition::search::{Search, built_in};
use crate::units::Decibels;

pub const FAMILY: Family = Family {
    medium: Medium::FrequencyShift,
    listen,
    ..Family::plain(&[Kind::Dsc, Kind::Nbdp, Kind::Navtex], recognise, measure)
};

/// A broadcast is real with this many pairs of phasing, or this many different characters.
const FEWEST_PHASING: usize = 6;
const FEWEST_KINDS: usize = 12;
/// Under this many hertz, where no receiver puts a broadcast, lie the strong harmonics of the mains.
const HUM_BELOW: f64 = 400.0;
/// Sweeps that fill this share of its time are what it was read from.
const SWEPT_SHARE: f64 = 0.7;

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
        Content::Broadcast(_) | Content::Exchange(_) => "nbdp",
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
        let under = scene.during(message.start..message.end).map(|index| scene.sound(index));
        let others = OtherStations::among(under, bits::band_of(message));
        claim.own_during(scene, message.start..message.end, |sound| others.have(sound));
        claims.push(claim);
    }
    claims
}

fn measure(signal: &Signal) -> Measures {
    let Some(message) = signal.message else { return Measures::default() };
    let rates = if let Content::Exchange(exchange) = &message.content { &exchange.rates[..] } else { &[message.baud] };
    let rates = rates.iter().map(|&rate| Reading::new(rate, message.start, 0, Standing::Solid));
    let mut found = Measures::from(vec![Measure::values("baud-rate", "the rate is", rates)]);
    found.quality = Some(-Decibels::of_amplitude((message.baud.sigma / message.baud.value.max(1.0)).max(1e-6)).0);
    let mut said = match &message.content {
        Content::Call(call) => measure_call(call, message, &mut found),
        Content::Broadcast(broadcast) => Said {
            kind: likeliest(message),
            ..printing::measure_broadcast(broadcast, message, signal.profile, &mut found)
        },
        Content::Exchange(exchange) => {
            Said { kind: "nbdp", ..printing::measure_exchange(exchange, message, signal.profile, &mut found) }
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
