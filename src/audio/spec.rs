//! What a recording is: its rate, channels and codec.

use super::decoder::Fault;

const HIGHEST_RATE: f64 = 4e9;
const MOST_CHANNELS: usize = 256;

#[derive(Clone, Debug, Default)]
pub struct Spec {
    pub rate: u32,
    pub channels: usize,
    pub codec: String,
    /// The codec changes the waveform by more than rounding each sample: MP3, MP2, AAC, Vorbis and ADPCM.
    pub is_lossy: bool,
    /// The two channels are I and Q.
    pub baseband: bool,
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
        Ok(Self { rate: rate.round() as u32, channels, codec, ..Self::default() })
    }
}
