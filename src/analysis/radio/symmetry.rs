//! Amplitude modulation, by the like sidebands on both sides of its carrier.

use super::preview::{Average, LINE, NARROW, Preview};
use super::setting::{Mode, ROOM, Setting, around};
use crate::analysis::HIGHEST_TONE;

/// In hertz.
pub const FARTHEST_SIDEBAND: f64 = 16_000.0;
/// A sideband counts from this share of the carrier's power: a depth of 3 %. Beside a carrier that is no pure line, from this.
const LEAST_SIDEBAND: (f64, f64) = (2.5e-4, 0.01);
/// The weaker of a pair has at least this share of the stronger, and the carrier this share of that.
const BALANCE: f64 = 0.1;
const LEAST_CARRIER: f64 = 0.25;
/// A pair stands this many times over the valley between it and the carrier. Key clicks and hum only fall away.
const OVER_VALLEY: f64 = 3.0;
/// An emission reaches as far as it has pairs with this share of its power.
const FAINTEST_PAIR: f64 = 1e-5;

/// The powers of two sidebands `away` bins from a middle, which is given in half bins: the weaker, and the stronger.
fn pair(average: &Average, half_bins: i64, away: i64, reach: i64) -> (f64, f64) {
    let upper = half_bins.div_euclid(2) + away;
    let [lower, upper] = [half_bins - upper, upper].map(|bin| average.around(bin, reach));
    (lower.min(upper), lower.max(upper))
}

/// In hertz. What stands alone beyond a wide gap is other stations.
fn extent(preview: &Preview, average: &Average, half_bins: i64, power: f64) -> f64 {
    let is_paired = |away: &i64| {
        let (weaker, stronger) = pair(average, half_bins, *away, LINE);
        weaker > FAINTEST_PAIR * power && weaker > BALANCE * BALANCE * stronger
    };
    let widest_gap = 2 * preview.bins_in(HIGHEST_TONE);
    let pairs = (0..preview.bins_in(FARTHEST_SIDEBAND)).filter(is_paired);
    let last = pairs.fold(0, |last, away| if away - last < widest_gap { away } else { last });
    last as f64 * preview.grid.bin_hz + ROOM
}

/// `is_shifted` says whether a bin lies in a narrow-shift signal, whose sidelobes are pairs too.
pub fn double_sideband(
    preview: &Preview,
    average: &Average,
    seed: i64,
    is_shifted: &dyn Fn(i64) -> bool,
) -> Option<Setting> {
    let has_sidebands = |&peak: &i64| {
        let carrier = average.place(peak).round() as i64;
        let (half_bins, power) = ((2.0 * average.place(peak)).round() as i64, average.around(carrier, NARROW));
        let (least, reach) = if is_shifted(carrier) { (LEAST_SIDEBAND.1, NARROW) } else { (LEAST_SIDEBAND.0, LINE) };
        let mut valley = f64::MAX;
        let mut is_sideband = |away: i64| {
            let (weaker, stronger) = pair(average, half_bins, away, reach);
            valley = valley.min(weaker);
            let most = if is_shifted(carrier) { power / 2.0 } else { power / LEAST_CARRIER };
            weaker > (least * power).max(BALANCE * stronger).max(OVER_VALLEY * valley) && stronger < most
        };
        let (own, mirrored) = (average.around(seed, NARROW), average.around(half_bins - seed, NARROW));
        mirrored > BALANCE * own
            && power > LEAST_CARRIER * own
            && (2 * LINE + 1..preview.bins_in(HIGHEST_TONE + ROOM)).any(&mut is_sideband)
    };
    let carrier = average.peaks(seed, preview.bins_in(HIGHEST_TONE + ROOM)).into_iter().find(has_sidebands)?;
    let (place, power) = (average.place(carrier), average.around(average.place(carrier).round() as i64, NARROW));
    let reach = extent(preview, average, (2.0 * place).round() as i64, power);
    Some(Setting::new(Mode::DoubleSideband, preview.hz(place), around(preview.hz(place), reach)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analysis::stats::phasor;
    use crate::analysis::testing::modulated;

    fn from_line(preview: &Preview, hz: f64) -> Option<Setting> {
        double_sideband(preview, &preview.average(&[1, 2, 3]), preview.grid.bin(hz), &|_| false)
    }

    #[test]
    fn any_of_three_lines_leads_to_the_carrier_but_two_lines_do_not() {
        let preview = Preview::of(modulated(3010.0, 1300.0, 0.8, 0.0));
        for line in [1710.0, 3010.0, 4310.0] {
            let setting = from_line(&preview, line).unwrap();
            assert!((setting.dial - 3010.0).abs() < 1.0, "{setting:?}");
            assert!((4310.0..4310.0 + 2.0 * ROOM).contains(&setting.lines.end), "{setting:?}");
        }
        assert!(from_line(&Preview::of(|time| phasor(3010.0 * time) + phasor(4310.0 * time)), 3010.0).is_none());
    }
}
