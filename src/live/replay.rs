//! A recording as something to send: verified first, and brought to the sound card's rate.

use std::path::Path;

use rubato::audioadapter_buffers::direct::InterleavedSlice;
use rubato::{Async, FixedAsync, Resampler, SincInterpolationParameters};

use crate::audio::device::Samples;
use crate::audio::{Origin, Recording, folder};
use crate::error::{Error, Result, invalid};
use crate::profile::{Kind, Profile};
use crate::recognition::Sought;
use crate::report::{Report, Verdict};
use crate::units::{Decibels, Seconds};
use crate::verifier::{Options, verify_origin};

/// Frames that are resampled at a time.
const CHUNK: usize = 1024;
/// The length of its filter, in samples at the lower rate: flat to 3.4 kHz even at 8 kHz.
const TAPS: usize = 128;
/// In hertz. No sound card is faster, so a faster recording is of radar video or radio.
const HIGHEST_RATE: u32 = 384_000;

pub struct Replay {
    pub origin: Origin,
    pub report: Report,
    /// What it was verified with, and what is heard back will be.
    pub options: Options,
    gain: f32,
}

impl Replay {
    /// Whether what the user has typed names a recording, and not a profile.
    pub fn is_meant(name: &str) -> bool {
        let path = Path::new(name);
        let is_audio = || path.is_file() && Recording::open(&Origin::file(path)).is_ok();
        Profile::load(name).is_err() && (folder::is_named_as_recording(path) || is_audio())
    }

    /// `peak` is the level to send it at, if not its own.
    pub fn new(path: &Path, options: Options, peak: Option<Decibels>) -> Result<Self> {
        let origin = Origin::file(path);
        if origin.is_stream() {
            invalid!("{} can be read only once, and must be verified before it is sent; save it first", path.display());
        }
        let spec = Recording::open(&origin)?.spec;
        if spec.baseband || spec.rate > HIGHEST_RATE {
            invalid!("{} holds I/Q or radar video, which a sound card cannot send; play its profile", path.display());
        }
        let mut replay = Self { report: verify_origin(&origin, &options)?, origin, options, gain: 1.0 };
        if let Some(peak) = peak {
            let (mut channel, mut highest) = (replay.channel()?, f32::MIN_POSITIVE);
            while channel.read()? {
                highest = channel.samples.drain(..).fold(highest, |highest, sample| highest.max(sample.abs()));
            }
            replay.gain = peak.amplitude() as f32 / highest;
        }
        Ok(replay)
    }

    pub fn refuse_if_failing(&self) -> Result<()> {
        if self.report.verdict != Verdict::Fail {
            return Ok(());
        }
        let mut checks = self.report.results.iter().flat_map(|result| &result.checks);
        let why = checks.find(|check| check.verdict == Verdict::Fail).and_then(|check| check.reason.as_deref());
        Err(Error::Noncompliant(format!(
            "{} fails, so it was not sent: {} Add --allow-noncompliant to send it anyway",
            self.origin.path.display(),
            why.unwrap_or("No signal was found in it.")
        )))
    }

    pub fn length(&self) -> Seconds {
        Seconds(self.report.files[0].seconds())
    }

    /// The kind of its first transmission.
    pub fn kind(&self) -> Option<Kind> {
        let found = || Profile::load(&self.report.results.first()?.profile).ok();
        self.options.profile().cloned().or_else(found).map(|profile| profile.kind())
    }

    pub fn moored_calls(&self) -> usize {
        let calls = self.report.results.iter().filter_map(|result| result.said.as_ref()?.symbols.as_deref());
        calls.filter(|symbols| crate::code::dsc::is_moored(symbols)).count()
    }

    /// Whatever profile it was verified with.
    pub fn has_normal_burst(&self) -> Result<bool> {
        let options =
            Options { sought: Sought::Text, channel: Some(self.report.files[0].channel), ..Options::default() };
        let results = verify_origin(&self.origin, &options)?.results;
        Ok(results
            .iter()
            .filter_map(|result| result.said.as_ref()?.named.get("self_test"))
            .any(|is_test| is_test == "false"))
    }

    fn channel(&self) -> Result<Channel> {
        let (recording, index) = (Recording::open(&self.origin)?, self.report.files[0].channel - 1);
        Ok(Channel { recording, index, block: Vec::new(), samples: Vec::new() })
    }

    /// The channel that was verified, at `rate`, and the count of its samples.
    pub fn samples(&self, rate: u32) -> Result<(Samples, u64)> {
        let (mut channel, gain) = (self.channel()?, self.gain);
        let own_rate = channel.recording.spec.rate;
        let filter = SincInterpolationParameters::default().sinc_len(TAPS * own_rate.div_ceil(rate) as usize);
        let resampler =
            Async::new_sinc(f64::from(rate) / f64::from(own_rate), 1.0, &filter, CHUNK, 1, FixedAsync::Input);
        let resampler = resampler.map_err(|error| Error::Invalid(format!("{error}; convert it to {rate} Hz")))?;
        let mut resampler = Some(resampler).filter(|_| own_rate != rate);
        let delay = resampler.as_ref().map_or(0, Resampler::output_delay) as u64;
        let frames = (self.length().0 * f64::from(rate)).round() as u64 + delay;
        let (mut ready, mut left, mut unread) = (Vec::new(), frames, self.report.files[0].frames);
        // If the file has changed, the samples end early. The sound card then runs dry, which fails the transmission.
        let samples = move |out: &mut Vec<f32>, most: usize| {
            let count = left.min(most as u64) as usize;
            while ready.len() < count {
                let Some(chunk) = channel.chunk(&mut unread) else { return false };
                match &mut resampler {
                    Some(resampler) => ready.extend(resampled(resampler, &chunk)),
                    None => ready.extend(chunk),
                }
            }
            out.clear();
            out.extend(ready.drain(..count).map(|sample: f32| (gain * sample).clamp(-1.0, 1.0)));
            left -= count as u64;
            count > 0
        };
        Ok((Box::new(samples), frames))
    }
}

fn resampled(resampler: &mut Async<f32>, chunk: &[f32]) -> Vec<f32> {
    const SIZED: &str = "the buffers have the sizes that the resampler asks for";
    let mut out = vec![0.0; resampler.output_frames_max()];
    let (frames, input) = (out.len(), InterleavedSlice::new(chunk, 1, CHUNK).expect(SIZED));
    let mut output = InterleavedSlice::new_mut(&mut out, 1, frames).expect(SIZED);
    let (_, made) = resampler.process_into_buffer(&input, &mut output, None).expect(SIZED);
    out.truncate(made);
    out
}

/// One channel of a recording.
struct Channel {
    recording: Recording,
    index: usize,
    block: Vec<f32>,
    samples: Vec<f32>,
}

impl Channel {
    /// Adds to `samples`. Returns false at the end.
    fn read(&mut self) -> Result<bool> {
        let has_more = self.recording.read(&mut self.block)?;
        let own = self.block.iter().skip(self.index).step_by(self.recording.spec.channels).filter(|_| has_more);
        self.samples.extend(own.map(|&sample| if sample.is_finite() { sample } else { 0.0 }));
        Ok(has_more)
    }

    /// The next chunk, with silence after the `unread` samples that are due.
    fn chunk(&mut self, unread: &mut u64) -> Option<Vec<f32>> {
        let due = (*unread).min(CHUNK as u64) as usize;
        while self.samples.len() < due {
            self.read().ok().filter(|&has_more| has_more)?;
        }
        *unread -= due as u64;
        Some(self.samples.drain(..due).chain(std::iter::repeat(0.0)).take(CHUNK).collect())
    }
}
