//! From interleaved samples to a stream for each channel that is to be examined.

use super::Options;
use crate::analysis::radio::{Demodulator, Emission, Sample};
use crate::analysis::{Decimator, LOWEST_VIDEO_RATE, Sampler, Snapshot, wideband};
use crate::audio::Spec;
use crate::error::{Result, invalid};

/// More channels than this are not searched; one must be chosen.
const MOST_SEARCHED: usize = 32;
/// From this rate on, in hertz, a recording is searched for radar video unasked; over the next, no longer for audio.
const VIDEO_UNASKED: u32 = 2_000_000;
const HIGHEST_AUDIO_RATE: u32 = 50_000_000;

/// One channel, as audio at the working rate or as video at its own.
pub struct Lane {
    /// Counted from 0.
    pub channel: usize,
    pub rate: f64,
    decimator: Option<Decimator>,
    /// Of the samples as they come, or as they leave the decimator.
    sampler: Sampler,
    samples_input: bool,
}

impl Lane {
    pub fn is_video(&self) -> bool {
        self.decimator.is_none()
    }
}

/// The next samples of each lane, and what was measured on a radio signal meanwhile.
#[derive(Default)]
pub struct Block {
    pub lanes: Vec<Vec<f32>>,
    pub snapshots: Vec<Vec<Snapshot>>,
    pub radio: Vec<Sample>,
    pub emission: Option<Emission>,
    pub frames: u64,
}

impl Block {
    pub fn len(&self) -> usize {
        let snapshots =
            self.snapshots.iter().map(|lane| lane.len() * lane.first().map_or(0, |first| first.samples.len()));
        self.lanes.iter().map(Vec::len).chain(snapshots).sum()
    }
}

pub struct Frontend {
    pub lanes: Vec<Lane>,
    channels: usize,
    demodulator: Option<Demodulator>,
    plane: Vec<f32>,
}

impl Frontend {
    pub fn new(spec: &Spec, options: &Options) -> Result<Self> {
        let is_radar = options.profile().map(|profile| profile.kind().is_radar());
        let is_video = options.stretch.is_none()
            && !spec.baseband
            && is_radar.map_or(spec.rate >= VIDEO_UNASKED, |radar| radar && spec.rate >= LOWEST_VIDEO_RATE);
        let is_audio = !(is_video && is_radar == Some(true)) && (spec.baseband || spec.rate <= HIGHEST_AUDIO_RATE);
        let channels: Vec<usize> = match options.channel {
            _ if spec.baseband && spec.rate > 4 * HIGHEST_AUDIO_RATE => {
                invalid!("baseband over 200 MHz is past seatone's limit; decimate it first")
            }
            _ if spec.baseband => vec![0],
            Some(channel) if channel == 0 || channel > spec.channels => {
                invalid!(
                    "there is no channel {channel} in a recording of {}; they count from 1",
                    crate::text::count(spec.channels, "channel")
                )
            }
            // The other of two channels may hold the radar's trigger.
            Some(_) if spec.channels == 2 && (is_video || options.stretch.is_some()) => vec![0, 1],
            Some(channel) => vec![channel - 1],
            None if spec.channels > MOST_SEARCHED => invalid!(
                "{} channels are over the {MOST_SEARCHED} that seatone searches; choose one with --channel",
                spec.channels
            ),
            None => (0..spec.channels).collect(),
        };
        let demodulator = spec.baseband.then(|| Demodulator::new(spec.rate.into()));
        let rate = demodulator.as_ref().map_or(spec.rate.into(), |demodulator| demodulator.rate);
        let audio = channels.iter().filter(|_| is_audio).map(|&channel| {
            let decimator = Decimator::new(rate);
            let samples_input = rate <= wideband::HIGHEST_RATE;
            let sampler = Sampler::new(if samples_input { rate } else { decimator.rate });
            Lane { channel, rate: decimator.rate, decimator: Some(decimator), sampler, samples_input }
        });
        let video = channels.iter().filter(|_| is_video).map(|&channel| Lane {
            channel,
            rate,
            decimator: None,
            sampler: Sampler::new(rate),
            samples_input: false,
        });
        Ok(Self { lanes: audio.chain(video).collect(), channels: spec.channels, demodulator, plane: Vec::new() })
    }

    /// Appends whole frames to `block`; `None` ends the recording.
    pub fn push(&mut self, interleaved: Option<&[f32]>, block: &mut Block) {
        block.lanes.resize_with(self.lanes.len(), Vec::new);
        block.snapshots.resize_with(self.lanes.len(), Vec::new);
        block.frames += (interleaved.map_or(0, <[f32]>::len) / self.channels) as u64;
        for ((lane, out), snapshots) in self.lanes.iter_mut().zip(&mut block.lanes).zip(&mut block.snapshots) {
            self.plane.clear();
            let plane = match (&mut self.demodulator, interleaved) {
                (Some(demodulator), _) => {
                    demodulator.push(interleaved, &mut self.plane, &mut block.radio);
                    block.emission = demodulator.emission;
                    &self.plane
                }
                (None, Some(mono)) if self.channels == 1 => mono,
                (None, all) => {
                    self.plane
                        .extend(all.unwrap_or_default().chunks_exact(self.channels).map(|frame| frame[lane.channel]));
                    &self.plane
                }
            };
            match &mut lane.decimator {
                Some(decimator) => {
                    let given = out.len();
                    decimator.push(plane, out);
                    if interleaved.is_none() {
                        decimator.finish(out);
                    }
                    lane.sampler.push(if lane.samples_input { plane } else { &out[given..] }, snapshots);
                }
                None => out.extend_from_slice(plane),
            }
        }
    }
}
