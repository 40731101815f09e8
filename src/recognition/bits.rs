//! Tells the sounds that the bits of a shifted signal leave from those of another station under it.

use std::ops::Range;

use super::search::built_in;
use super::sender::{is_same_tone, is_sure};
use crate::analysis::Sound;
use crate::analysis::fsk::Message;
use crate::analysis::stats::{median, quantile};

/// The tones of the bits are shorter, in seconds.
pub const LONGEST_RUN: f64 = 0.12;
/// They reach this many times the baud rate beyond the signal's two tones.
const SKIRT: f64 = 1.5;
/// Clipping gives their harmonics, and the aliases of those, under this share of the level at this quantile.
const LOUDEST_SPUR: (f64, f64) = (0.4, 0.75);

fn band(y_hz: f64, b_hz: f64, baud: f64) -> Range<f64> {
    y_hz.min(b_hz) - SKIRT * baud..y_hz.max(b_hz) + SKIRT * baud
}

/// The hertz that a message's bits fill. Those of a call on VHF leave no room for another station.
pub fn band_of(message: &Message) -> Range<f64> {
    let tones = || message.tones.iter();
    band(median(tones().map(|own| own.y.value)), median(tones().map(|own| own.b.value)), message.baud.value)
}

/// The same for a broadcast of which only the `centre` is known yet.
pub fn band_around(centre: f64) -> Range<f64> {
    let usual = built_in("nbdp");
    let half_shift = (usual.nominal("b-tone") - usual.nominal("y-tone")) / 2.0;
    band(centre - half_shift, centre + half_shift, usual.nominal("baud"))
}

/// The tones on which something else is keyed.
#[derive(Default)]
pub struct OtherStations(Vec<Sound>);

impl OtherStations {
    /// Among the `sounds` that go on with a signal that fills this `band`.
    pub fn among<'a>(sounds: impl Iterator<Item = &'a Sound> + Clone, band: Range<f64>) -> Self {
        let is_in_band = |sound: &Sound| band.contains(&sound.hz());
        let levels = sounds.clone().filter(|sound| is_in_band(sound)).map(|sound| sound.level.into());
        let (least, mut others) = (LOUDEST_SPUR.0 * quantile(levels, LOUDEST_SPUR.1), Self::default());
        for sound in sounds.filter(|sound| !is_in_band(sound) && is_sure(sound) && sound.is_keyed()) {
            if sound.seconds() > LONGEST_RUN && f64::from(sound.level) > least && !others.have(sound) {
                others.0.push(*sound);
            }
        }
        others
    }

    pub fn have(&self, sound: &Sound) -> bool {
        self.0.iter().any(|other| is_same_tone(other, sound))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::recognition::testing::*;

    #[test]
    fn a_loud_dash_beside_the_band_shows_a_station_whose_dots_are_no_bits_either() {
        let bits = (0..40).map(|bit| tone(0.03 * f64::from(bit), 0.03, if bit % 2 == 0 { 1615.0 } else { 1785.0 }));
        let (run, spur, click) =
            (tone(2.0, 0.3, 1785.0), weakened(tone(2.0, 0.3, 2645.0), 0.33), tone(1.0, 0.03, 2400.0));
        let sounds = Vec::from_iter(bits.chain([run, spur, click, tone(0.5, 0.3, 800.0)]));
        let others = OtherStations::among(sounds.iter(), band_around(1700.0));
        assert_eq!(
            [tone(0.1, 0.1, 800.0), run, spur, click].map(|sound| others.have(&sound)),
            [true, false, false, false]
        );
    }
}
