//! Sounds for the tests of recognition, with no audio behind them.

use crate::analysis::{Edge, Estimate, Findings, Pitch, Sound};

pub fn tone(from: f64, seconds: f64, hz: f64) -> Sound {
    let edge = |time: f64| Edge { at: Estimate::new(time, 1e-5), ..Edge::default() };
    let pitch = Pitch::constant(Estimate::new(hz, 0.01));
    Sound {
        start: edge(from),
        end: edge(from + seconds),
        pitch,
        level: 0.3,
        snr: 40.0,
        clarity: 1e5,
        ..Sound::default()
    }
}

/// At this share of the usual level.
pub fn weakened(sound: Sound, share: f32) -> Sound {
    Sound { level: share * sound.level, ..sound }
}

pub fn dashes(from: f64, count: u32) -> Vec<Sound> {
    (0..count).map(|number| tone(from + 5.0 * f64::from(number), 4.0, 800.0)).collect()
}

pub fn alarm(from: f64, count: usize) -> Vec<Sound> {
    (0..count).map(|number| tone(from + 0.25 * number as f64, 0.25, [2200.0, 1300.0][number % 2])).collect()
}

/// Three signals at 12 wpm, which take 8.3 s.
pub fn sos(from: f64) -> Vec<Sound> {
    let marks = [(0, 1), (2, 1), (4, 1), (6, 3), (10, 3), (14, 3), (18, 1), (20, 1), (22, 1)];
    let signal = |number: u32| {
        marks.map(|(at, dots)| tone(from + 0.1 * f64::from(30 * number + at), 0.1 * f64::from(dots), 800.0))
    };
    (0..3).flat_map(signal).collect()
}

pub fn findings(sounds: impl IntoIterator<Item = Sound>) -> Findings {
    let mut found = Findings { sounds: sounds.into_iter().collect(), ..Findings::default() };
    found.sounds.sort_by(|a, b| a.from().total_cmp(&b.from()));
    found
}
