//! From interleaved samples to a stream for each channel that is to be examined.

use super::{Options, bursts, stations};
use crate::analysis::radio::{Band, Reception};
use crate::analysis::{Decimator, LOWEST_VIDEO_RATE, Sampler, Snapshot, wideband};
use crate::audio::Spec;
use crate::error::{Result, invalid};

/// More channels than this are not searched; one must be chosen.
const MOST_SEARCHED: usize = 32;
/// An oscilloscope has at most this many.
const MOST_PROBES: usize = 8;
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

/// The next samples of each lane, and what each station of a capture has given meanwhile.
#[derive(Default)]
pub struct Block {
    pub lanes: Vec<Vec<f32>>,
    pub snapshots: Vec<Vec<Snapshot>>,
    pub receptions: Vec<Reception>,
    pub frames: u64,
}

impl Block {
    /// The samples that it holds for analysis, or in snapshots if those are more.
    pub fn len(&self) -> usize {
        let in_snapshots = |lane: &Vec<Snapshot>| lane.len() * lane.first().map_or(0, |first| first.samples.len());
        let received = self.receptions.iter().map(|own| 4 * own.audio.len());
        let samples: usize = self.lanes.iter().map(Vec::len).chain(received).sum();
        samples.max(self.snapshots.iter().map(in_snapshots).sum())
    }
}

pub struct Frontend {
    pub lanes: Vec<Lane>,
    channels: usize,
    band: Option<Band>,
    plane: Vec<f32>,
    /// Of a capture with several streams: the one pair of I and Q that is wanted.
    pair: Vec<f32>,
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
            None if spec.baseband => vec![0],
            // The two channels of a plain capture are one stream.
            Some(_) if spec.baseband && spec.channels == 2 => vec![0],
            Some(stream) if spec.baseband && stream > spec.channels / 2 => {
                invalid!("there is no channel {stream} in a capture of {}", spec.channels / 2)
            }
            Some(channel) if channel == 0 || channel > spec.channels => {
                invalid!(
                    "there is no channel {channel} in a recording of {}; they count from 1",
                    crate::text::count(spec.channels, "channel")
                )
            }
            // Another of a scope's channels may hold the radar's trigger.
            Some(_) if spec.channels <= MOST_PROBES && (is_video || options.stretch.is_some()) => {
                (0..spec.channels).collect()
            }
            Some(channel) => vec![channel - 1],
            None if spec.channels > MOST_SEARCHED => invalid!(
                "{} channels are over the {MOST_SEARCHED} that seatone searches; choose one with --channel",
                spec.channels
            ),
            None => (0..spec.channels).collect(),
        };
        if options.carrier.is_some() && spec.centres.is_empty() {
            invalid!("--carrier needs I and Q whose tuning is known; add --centre-frequency, or leave it out");
        }
        let band = spec
            .baseband
            .then(|| Band::new(spec.exact_rate(), stations::dials(spec, options), bursts::are_wanted(options)));
        let rate = band.as_ref().map_or(spec.exact_rate(), Band::audio_rate);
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
        Ok(Self {
            lanes: audio.chain(video).collect(),
            channels: spec.channels,
            band,
            plane: Vec::new(),
            pair: Vec::new(),
        })
    }

    pub fn is_baseband(&self) -> bool {
        self.band.is_some()
    }

    pub fn warnings(&self) -> Vec<String> {
        let is_one_of_several = self.is_baseband() && self.channels > 2;
        let read = is_one_of_several.then(|| {
            format!(
                "of its {} channels of I and Q, only number {} was read; --channel chooses it",
                self.channels / 2,
                self.lanes[0].channel + 1
            )
        });
        self.band.iter().flat_map(Band::warnings).chain(read).collect()
    }

    /// Appends whole frames to `block`; `None` ends the recording.
    pub fn push(&mut self, interleaved: Option<&[f32]>, block: &mut Block) {
        block.lanes.resize_with(self.lanes.len(), Vec::new);
        block.snapshots.resize_with(self.lanes.len(), Vec::new);
        block.frames += (interleaved.map_or(0, <[f32]>::len) / self.channels) as u64;
        for ((lane, out), snapshots) in self.lanes.iter_mut().zip(&mut block.lanes).zip(&mut block.snapshots) {
            self.plane.clear();
            let plane = match (&mut self.band, interleaved) {
                (Some(band), Some(streams)) if self.channels > 2 => {
                    self.pair.clear();
                    self.pair
                        .extend(streams.chunks_exact(self.channels).flat_map(|frame| &frame[2 * lane.channel..][..2]));
                    band.push(Some(&self.pair), &mut self.plane, &mut block.receptions);
                    &self.plane
                }
                (Some(band), _) => {
                    band.push(interleaved, &mut self.plane, &mut block.receptions);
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
