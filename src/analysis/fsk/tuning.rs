//! Where in the audio band a narrow-shift signal lies.

use super::Keying;
use super::correlator::Modem;
use crate::analysis::decimate::HIGHEST_TONE;
use crate::analysis::periodogram::Periodogram;
use crate::analysis::stats::median;

const LOWEST_TONE: f64 = 250.0;
/// Both tones must stand this far over the noise, and the weaker this near the stronger.
const OVER_FLOOR: f32 = 1.45;
const BALANCE: f32 = 0.02;

/// The modem for the place where two humps one shift apart stand out most, if there is one.
pub fn tune(periodogram: &mut Periodogram, samples: &[f32], keying: Keying) -> Option<Modem> {
    let (size, bin_hz) = (periodogram.size(), periodogram.bin_hz);
    let mut power = vec![0.0; size / 2 + 2];
    for frame in samples.chunks_exact(size) {
        power.iter_mut().zip(periodogram.power(frame)).for_each(|(sum, power)| *sum += power);
    }
    let at = |hz: f64| {
        let place = (hz / bin_hz).clamp(0.0, power.len() as f64 - 2.0);
        let (bin, part) = (place as usize, place.fract() as f32);
        power[bin] * (1.0 - part) + power[bin + 1] * part
    };
    let half = (keying.b_hz - keying.y_hz) / 2.0;
    let hump = |hz: f64| at(hz - 0.25 * keying.baud) + at(hz) + at(hz + 0.25 * keying.baud);
    let humps = |centre: f64| {
        let (low, high) = (hump(centre - half), hump(centre + half));
        (low.min(high), low.max(high))
    };
    let floor =
        3.0 * median((LOWEST_TONE as usize..HIGHEST_TONE as usize).step_by(50).map(|hz| at(hz as f64).into())) as f32;
    let places = (LOWEST_TONE as usize..HIGHEST_TONE as usize).step_by(16).map(|hz| hz as f64);
    // A lone carrier between the two places reaches both with its skirts, and is told by its peak.
    let is_lone = |centre: f64| (-2..=2).any(|i| at(centre + f64::from(i) * half / 5.0) > 2.5 * humps(centre).0);
    let standing_out = places
        .map(|centre| (humps(centre).0, centre))
        .filter(|&(weaker, centre)| weaker > OVER_FLOOR * floor && !is_lone(centre));
    let (_, coarse) = standing_out.max_by(|a, b| a.0.total_cmp(&b.0))?;
    let (weaker, stronger) = humps(coarse);
    if weaker < BALANCE * stronger {
        return None;
    }
    // One tone is sent more than the other, which pulls the balance aside; their product has no such lean.
    let product = |centre: f64| f64::from(humps(centre).0) * f64::from(humps(centre).1);
    let centre = (-25..=25).map(|i| coarse + 2.0 * f64::from(i)).max_by(|&a, &b| product(a).total_cmp(&product(b)))?;
    Some(Modem { hz: [centre + half, centre - half], baud: keying.baud })
}
