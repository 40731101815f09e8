//! A burst's spectrum against its plain carrier, and that of the quiet around it.

use rustfft::FftPlanner;
use rustfft::num_complex::Complex32;

use super::{Baseband, Envelope, Frame};
use crate::analysis::stats::{hann, median};

/// In hertz, as T.001 2.3.4 asks; a Hann window's is this many bins.
pub const RESOLUTION: f64 = 100.0;
const NOISE_BINS: f64 = 1.5;
/// Seconds beside a burst that are not yet quiet.
const GUARD: f64 = 0.02;
/// A receiver's filter has ended where the noise is under this share of that within so many hertz of the carrier.
const PASSBAND: (f64, f64) = (0.1, 2000.0);
/// Under this share of the carrier lies no noise, only the rounding of a made-up capture.
const SILENT: f64 = 1e-11;
const BINS_IN_ZONE: usize = 15;

#[derive(Clone, Copy, Debug)]
pub struct Sideband {
    /// In hertz from the carrier.
    pub offset: f32,
    /// Shares of the plain carrier's power: in the message, and with the beacon off, if that was recorded.
    pub level: f32,
    pub quiet: Option<f32>,
}

/// `band` has the carrier at 0 Hz.
pub(super) fn of(band: &Baseband, frame: &Frame, envelope: &Envelope) -> Vec<Sideband> {
    let size = (NOISE_BINS * band.rate / RESOLUTION).round() as usize;
    let (fft, window) = (FftPlanner::new().plan_fft_forward(size), hann(size));
    let spectrum = |stretches: &[&[Complex32]]| {
        let (mut sums, mut count) = (vec![0.0; size], 0.0);
        for samples in stretches.iter().flat_map(|stretch| stretch.windows(size).step_by(size / 2)) {
            let mut bins: Vec<Complex32> =
                samples.iter().zip(&window).map(|(z, weight)| z * (2.0 * weight / size as f32)).collect();
            fft.process(&mut bins);
            sums.iter_mut().zip(bins).for_each(|(sum, bin)| *sum += bin.norm_sqr());
            count += 1.0;
        }
        sums.rotate_right(size / 2);
        (count > 0.0).then(|| Vec::from_iter(sums.into_iter().map(|sum| sum / count / envelope.power as f32)))
    };
    let levels = spectrum(&[band.between(frame.start, frame.end())]).unwrap_or_default();
    let (before, after) = (
        band.between(band.recorded.start, envelope.on.value - GUARD),
        band.between(envelope.off.value + GUARD, band.recorded.end),
    );
    let quiet = spectrum(&[before, after]).map(without_dips);
    let sideband = |(bin, level): (usize, f32)| {
        let offset = (bin as f64 - (size / 2) as f64) * band.rate / size as f64;
        band.band.contains(&(band.hz + offset)).then(|| Sideband {
            offset: offset as f32,
            level,
            quiet: quiet.as_ref().map(|quiet| quiet[bin]),
        })
    };
    levels.into_iter().enumerate().filter_map(sideband).collect()
}

/// A bin of noise may be low by chance, so it counts as no less than those around it.
fn without_dips(mut powers: Vec<f32>) -> Vec<f32> {
    for zone in powers.chunks_mut(BINS_IN_ZONE) {
        let usual = median(zone.iter().map(|&power| power.into())) as f32;
        zone.iter_mut().for_each(|own| *own = own.max(usual));
    }
    powers
}

/// Twice the hertz from the carrier to the nearer end of what the receiver passes, as its noise shows.
pub(super) fn bandwidth(all: &[Sideband]) -> f64 {
    let noise = |own: &[Sideband]| median(own.iter().filter_map(|own| own.quiet.map(f64::from)));
    let near: Vec<Sideband> = all.iter().copied().filter(|own| f64::from(own.offset.abs()) < PASSBAND.1).collect();
    let passed = noise(&near);
    let stopped =
        all.chunks(BINS_IN_ZONE).filter(|zone| passed > SILENT && noise(zone) < PASSBAND.0 * passed).flatten();
    let ends = stopped.chain(all.first()).chain(all.last());
    2.0 * ends.map(|own| f64::from(own.offset.abs())).fold(f64::MAX, f64::min).max(RESOLUTION)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_bandwidth_ends_where_the_noise_does_on_the_nearer_side() {
        let sideband = |bin: i16| {
            let offset = 50.0 * f32::from(bin);
            Sideband { offset, level: 0.0, quiet: Some(if (-9000.0..6000.0).contains(&offset) { 1e-6 } else { 1e-9 }) }
        };
        assert_eq!(bandwidth(&Vec::from_iter((-300..300).map(sideband))), 12_000.0);
    }
}
