//! The flags that people guess, and the parameters that they mean by them.

use crate::profile::Profile;

/// Spelling alone would lead from `--freq` to `--frequency-offset`, and from `--speed` to `--seed`.
const GUESSES: [(&[&str], &[&str]); 11] = [
    (&["freq", "frequency", "pitch", "hz", "tone"], &["tone", "high", "low", "y-tone", "b-tone", "frequency"]),
    (&["speed", "wpm", "cpm", "baud", "baudrate", "baud-rate"], &["wpm", "baud", "sweep-rate"]),
    (&["duration", "length", "len", "seconds", "time"], &["duration", "groups", "series", "cycles"]),
    (&["repeat", "repeats", "count", "times"], &["groups", "series", "cycles", "calls", "duration"]),
    (&["volume", "vol", "gain", "amplitude", "amp"], &["level"]),
    (&["message", "msg", "string", "text"], &["text", "code"]),
    (&["noise"], &["snr", "static"]),
    (&["mmsi", "sender"], &["from", "to"]),
    (&["bits", "bit-depth", "depth", "encoding"], &["format"]),
    (&["stereo", "mono"], &["channels"]),
    (&["lat", "lon", "latitude", "longitude", "pos"], &["position"]),
];

/// What to say of a flag that the profile lacks, if it is a known guess.
pub fn advice(profile: &Profile, flag: &str) -> Option<String> {
    let word = flag.trim_start_matches('-').split('=').next()?.to_lowercase();
    let (_, meant) = GUESSES.iter().find(|(guesses, _)| guesses.contains(&word.as_str()))?;
    let own = meant.iter().filter(|&&name| name != word && profile.parameter(name).is_some());
    let own: Vec<String> = own.map(|name| format!("`--{name}`")).collect();
    let name = profile.name();
    Some(match own.is_empty() {
        true => format!("{name} has no `--{word}`; `seatone show {name}` lists its parameters"),
        false => format!("{name} has no `--{word}`; did you mean {}?", own.join(" or ")),
    })
}

/// Other names that a parameter's flag answers to.
pub fn aliases(parameter: &str) -> &'static [&'static str] {
    match parameter {
        "centre-frequency" => &["center-frequency"],
        "rate" => &["sample-rate", "samplerate"],
        _ => &[],
    }
}
