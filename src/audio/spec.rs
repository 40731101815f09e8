//! What a recording is: its rate, channels and codec.

use super::Encoding;
use super::decoder::Fault;
use crate::units::Hertz;

const HIGHEST_RATE: f64 = 4e9;
const MOST_CHANNELS: usize = 256;

#[derive(Clone, Debug, Default)]
pub struct Spec {
    /// The nearest whole rate, and what the true one has over it.
    pub rate: u32,
    pub fraction: f64,
    pub channels: usize,
    pub codec: String,
    /// The codec changes the waveform by more than rounding each sample: MP3, MP2, AAC, Vorbis and ADPCM.
    pub is_lossy: bool,
    /// Each two channels are I and Q.
    pub baseband: bool,
    /// Of baseband: the radio frequency at its centre from each frame on, as far as it is known.
    pub centres: Vec<(u64, Hertz)>,
    /// The worth of a sample's last bit, of full scale; zero for floats.
    pub step: f64,
    /// Frames at either end that may be the codec's own silence.
    pub margin: u32,
}

impl Spec {
    pub(super) fn new(rate: f64, channels: usize, codec: String) -> Result<Self, Fault> {
        if !(1.0..=HIGHEST_RATE).contains(&rate) || !(1..=MOST_CHANNELS).contains(&channels) {
            return Err(Fault::Content(format!(
                "{channels} channels at {rate} Hz are outside the limits of 1 to {MOST_CHANNELS} channels and 1 Hz to 4 GHz; \
                 check the header"
            )));
        }
        Ok(Self { rate: rate.round() as u32, fraction: rate - rate.round(), channels, codec, ..Self::default() })
    }

    pub(super) fn plain(rate: f64, channels: usize, encoding: Encoding) -> Result<Self, Fault> {
        Ok(Self { step: encoding.step(), ..Self::new(rate, channels, encoding.describe())? })
    }

    pub fn exact_rate(&self) -> f64 {
        f64::from(self.rate) + self.fraction
    }

    /// For the whole recording; `None` leaves the tuning as it is.
    pub fn tune_to(&mut self, centre: Option<Hertz>) {
        if let Some(centre) = centre {
            self.centres = vec![(0, centre)];
        }
    }
}
