//! The net under the tracing of tones: energy in the spectra that no sound explains becomes a rough sound of its own.

use std::ops::Range;

use crate::analysis::spectrum::{Frames, Peak};
use crate::analysis::{Boundary, Edge, Estimate, Pitch, Sound};

/// Noise puts this many times its mean power in a bin about once in a year.
const OVER_NOISE: f32 = 24.0;
/// A sound shows in frames this many steps beyond its edges, and this many hertz beyond its pitch.
const FRAME_REACH: f64 = 1.2;
const PITCH_REACH: f64 = 70.0;
/// It explains a peak there with up to this many times its level.
const OWN_PEAK: f32 = 2.5;
/// Its key clicks have up to this share of its level within this many hertz, and up to this share anywhere.
const NEAR_CLICKS: (f32, f64) = (0.25, 400.0);
const FAR_CLICKS: f32 = 0.05;
/// Peaks in neighbouring frames that are this near, in hertz, are one residue.
const SAME_RESIDUE: f64 = 150.0;
/// The standard deviation of its pitch, in hertz: half a bin.
const PITCH_SIGMA: f64 = 15.0;
/// A bin takes in 47 Hz of noise, which is this many dB under 3 kHz.
const BIN_TO_BAND: f32 = 18.0;

fn explains(sound: &Sound, peak: &Peak) -> bool {
    let ([lowest, highest], share) = (sound.pitch.range(), peak.amplitude / sound.level);
    let apart = (lowest - f64::from(peak.hz)).max(f64::from(peak.hz) - highest);
    (apart < PITCH_REACH && share < OWN_PEAK) || (apart < NEAR_CLICKS.1 && share < NEAR_CLICKS.0) || share < FAR_CLICKS
}

/// Residue that fills these frames.
pub fn rough_sound(frames: Frames, span: Range<usize>, hz: f64, level: f32) -> Sound {
    let edge = |index: usize| Edge {
        at: Estimate::exact(frames.time(index) - frames.step / 2.0).with_slack(frames.step),
        boundary: Boundary::Faded,
    };
    let clarity = level.powi(2) / frames.all[span.end - 1].noise_in_bin(frames.size);
    Sound {
        start: edge(span.start),
        end: edge(span.end),
        pitch: Pitch::constant(Estimate::new(hz, PITCH_SIGMA)),
        level,
        level_sigma: 1.0,
        snr: 10.0 * clarity.log10() - BIN_TO_BAND,
        clarity,
        is_residue: true,
        ..Sound::default()
    }
}

/// What `sounds` leave unexplained in the frames of `stretch`.
pub fn find(frames: Frames, stretch: &Range<f64>, sounds: &[Sound]) -> Vec<Sound> {
    let (mut found, reach): (Vec<Sound>, _) = (Vec::new(), FRAME_REACH * frames.step);
    for index in frames.nearest(stretch.start)..frames.nearest(stretch.end) {
        let (frame, time) = (&frames.all[index], frames.time(index));
        let noise = frame.noise_in_bin(frames.size);
        let sounding = sounds.iter().filter(|sound| sound.from() - reach < time && time < sound.to() + reach);
        let is_left = |peak: &&Peak| {
            peak.amplitude.powi(2) > OVER_NOISE * noise && !sounding.clone().any(|sound| explains(sound, peak))
        };
        let Some(peak) = frame.hump.iter().chain(frame.peaks()).find(is_left) else { continue };
        let new = rough_sound(frames, index..index + 1, peak.hz.into(), peak.amplitude);
        let continues =
            |last: &&mut Sound| last.overlap(&new) > -frames.step / 2.0 && (last.hz() - new.hz()).abs() < SAME_RESIDUE;
        match found.last_mut().filter(continues) {
            Some(last) => {
                *last = Sound { start: last.start, end: new.end, ..if new.level > last.level { new } else { *last } }
            }
            None => found.push(new),
        }
    }
    found
}

#[cfg(test)]
mod tests {
    use crate::analysis::testing::*;

    #[test]
    fn a_glide_too_fast_to_follow_is_not_lost() {
        let swoop = oscillator(1.0, |time| (3000.0 - 20_000.0 * (time - 0.5), gate(time, 0.5, 0.6)));
        let sounds = findings(&noisy(swoop, 40.0)).sounds;
        let is_heard =
            |time: f64| sounds.iter().any(|sound| (sound.from()..sound.to()).contains(&time) && sound.level > 0.06);
        assert!(is_heard(0.52) && is_heard(0.55) && is_heard(0.58), "{sounds:#?}");
    }

    #[test]
    fn hard_keying_and_noise_leave_none() {
        let marks = oscillator(30.0, |time| (900.0, gate(time % 0.31, 0.1, 0.2)));
        assert!(findings(&noisy(marks, 10.0)).sounds.iter().all(|sound| !sound.is_residue));
    }
}
