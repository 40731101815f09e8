//! The contrast between two tones, rougher than the [`super::correlator`] gives it and several times quicker.

use super::correlator::{Modem, contrast_of};
use crate::analysis::buffer::SampleBuffer;
use crate::analysis::place::Place;
use crate::analysis::stats::phasors;
use crate::simd::{multiply_add, vectorised};

/// Windows that are computed side by side.
const GROUP: usize = 32;

/// For `count` windows one bit long that start every 1 / `steps` of a bit, each to the nearest sample: from -1 for pure
/// B to 1 for pure Y.
pub fn contrast(buffer: &SampleBuffer, modem: Modem, from: f64, count: usize, steps: usize) -> Vec<f32> {
    let bit = buffer.rate / modem.baud;
    let (step, width) = (bit / steps as f64, (bit.round() as usize).max(1));
    let [b, y] = modem.hz.map(|hz| phasors(0.0, hz / buffer.rate).take(width));
    let taps: Vec<[f32; 4]> = b.zip(y).map(|(b, y)| [b.re, b.im, y.re, y.im]).collect();
    let (start, reach) = (buffer.index(from), (count as f64 * step) as usize + width + 2 * GROUP);
    let samples = buffer.get(start..start + reach as i64).0;
    let mut each = vec![0.0; reach];
    at_each_sample(samples, &taps, &mut each);
    let step = Place::at(step);
    (0..count).map(|number| each[(step * number).nearest()]).collect()
}

vectorised! {
    fn at_each_sample(samples: &[f32], taps: &[[f32; 4]], out: &mut [f32]) {
        let groups = (samples.len() + 1).saturating_sub(taps.len()) / GROUP;
        for (number, out) in out.as_chunks_mut::<GROUP>().0[..groups].iter_mut().enumerate() {
            let [mut b_real, mut b_imaginary, mut y_real, mut y_imaginary] = [[0.0; GROUP]; 4];
            for (place, tap) in taps.iter().enumerate() {
                let near = &samples[number * GROUP + place..][..GROUP];
                for i in 0..GROUP {
                    b_real[i] = multiply_add(HAS_FMA, tap[0], near[i], b_real[i]);
                    b_imaginary[i] = multiply_add(HAS_FMA, tap[1], near[i], b_imaginary[i]);
                    y_real[i] = multiply_add(HAS_FMA, tap[2], near[i], y_real[i]);
                    y_imaginary[i] = multiply_add(HAS_FMA, tap[3], near[i], y_imaginary[i]);
                }
            }
            for i in 0..GROUP {
                let (b, y) = (b_real[i].powi(2) + b_imaginary[i].powi(2), y_real[i].powi(2) + y_imaginary[i].powi(2));
                out[i] = contrast_of(b, y);
            }
        }
    }
}
