//! A recipe as the bytes of a file, measured again on the way out.

use std::io::{self, Write};
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};

use super::destination::{Container, Destination, Staged};
use super::{Audio, Recipe};
use crate::audio::{Format, Spec, sigmf, wav};
use crate::cores;
use crate::error::{Error, Result, invalid};
use crate::output::{Existing, NewFile};
use crate::profile::Settings;
use crate::report::Report;
use crate::synth::{self, Source};
use crate::units::Hertz;
use crate::verifier::{Options, Verifier};

/// Frames made at a time: few enough to stay in the cache.
const BLOCK: usize = 1 << 12;
/// Bytes written at a time, and more than any block holds. They are still in this core's cache when the system
/// copies them, which gains more than a thread for writing would.
const WRITE: usize = 1 << 17;
/// The system copies them more quickly from the start of a cache line, which has this many.
const CACHE_LINE: usize = 64;

/// Is told how many frames are done.
type Progress<'a> = &'a (dyn Fn(u64) + Sync);

/// A recipe that has been checked and can be written any number of times.
pub struct Rendering<'a> {
    recipe: &'a Recipe,
    format: Format,
    pub spec: Spec,
    pub frames: u64,
    header: Vec<u8>,
    trailer: &'static [u8],
}

impl<'a> Rendering<'a> {
    pub fn new(recipe: &'a Recipe, container: Container) -> Result<Self> {
        let settings = &recipe.settings;
        let (rate, format_name) = (settings.number("rate"), settings.text("format").unwrap_or_default());
        if rate.fract() != 0.0 {
            invalid!("--rate {rate} is not a whole number of samples a second; round it");
        }
        // A stretched radar code is audio, and has no use for the video rate.
        let rate = if settings.optional("stretch").is_some() && !settings.is_given("rate") && rate > 1e6 {
            48_000
        } else {
            rate as u32
        };
        let (source, format) = (recipe.source(rate, synth::Path::Impaired)?, Format::named(format_name));
        if !source.is_baseband() && (container == Container::SigMf || format_name.starts_with('c')) {
            invalid!("SigMF and its formats hold a radio signal; add --emission CLASS, or write audio as WAV");
        }
        let channels = settings.optional("channels").map_or(source.channels, |channels| channels as usize);
        if channels < source.channels {
            invalid!("I and Q, or a reply and its trigger, take two channels; leave out --channels");
        }
        let (header, trailer) = match container {
            Container::Raw => Default::default(),
            Container::Wav => {
                let baseband = source.is_baseband().then(|| settings.hertz("centre-frequency"));
                wav::Layout { format, rate, channels, baseband }.frame(source.frames)?
            }
            Container::SigMf if matches!(format, Format::S16 | Format::F32) => Default::default(),
            Container::SigMf => invalid!("SigMF takes --format cf32 or ci16, not {format_name}"),
        };
        let mut centres = if source.is_baseband() { centres(settings, &source, rate) } else { Vec::new() };
        // A WAV file holds only one.
        centres.truncate(if container == Container::Wav { 1 } else { usize::MAX });
        let (codec, step, baseband) = (format.encoding().describe(), format.encoding().step(), source.is_baseband());
        let spec = Spec { rate, channels, codec, step, baseband, centres, ..Spec::default() };
        Ok(Self { recipe, format, spec, frames: source.frames, header, trailer })
    }

    fn source(&self, path: synth::Path) -> Result<Source> {
        self.recipe.source(self.spec.rate, path)
    }

    /// The next block, with a mono signal on both channels of a stereo file.
    fn read(&self, source: &mut Source, block: &mut Vec<f32>) -> bool {
        let has_more = source.read(block, BLOCK);
        if source.channels < self.spec.channels {
            *block = block.iter().flat_map(|&sample| [sample; 2]).collect();
        }
        has_more
    }

    pub fn is_impaired(&self) -> bool {
        synth::is_impaired(&self.recipe.settings)
    }

    pub fn audio(&self) -> Result<Audio> {
        let mut source = self.source(synth::Path::Impaired)?;
        let (mut samples, mut block, mut bytes) = (Vec::new(), Vec::new(), Vec::new());
        while self.read(&mut source, &mut block) {
            self.format.encoding().decode(self.format.encode(&block, &mut bytes, 0), &mut block);
            samples.extend_from_slice(&block);
        }
        Ok(Audio { rate: self.spec.rate, channels: self.spec.channels, samples })
    }

    /// Writes to `out`, which errors call `name`.
    pub fn write(&self, out: &mut dyn Write, name: &Path, progress: Progress) -> Result<()> {
        let (mut stream, mut samples) = (Stream::new(self, synth::Path::Impaired, name, progress)?, Vec::new());
        while stream.advance(out, &mut samples, |_, _| ())? {}
        Ok(())
    }

    /// Like [`Rendering::write`], and measures the very samples that were written.
    pub fn write_measured(&self, out: &mut dyn Write, name: &Path, options: &Options) -> Result<Report> {
        Stream::new(self, synth::Path::Impaired, name, &|_| ())?.measure(out, options, &AtomicBool::new(false))
    }

    /// Writes, while another thread makes the same samples again and measures them, which is quicker than handing them
    /// over. An impaired signal is measured as it is before the impairments.
    pub fn write_verified(
        &self,
        out: &mut dyn Write,
        name: &Path,
        options: &Options,
        progress: Progress,
    ) -> Result<Report> {
        let (done, has_failed) = ([AtomicU64::new(0), AtomicU64::new(0)], AtomicBool::new(false));
        let note = |pass: usize, frames: u64| {
            done[pass].store(frames, Relaxed);
            progress(frames.min(done[1 - pass].load(Relaxed)));
        };
        let (written, report) = cores::beside(
            || self.write(out, name, &|frames| note(0, frames)).inspect_err(|_| has_failed.store(true, Relaxed)),
            &|| self.measure_clean(name, options, &|frames| note(1, frames), &has_failed),
        );
        written.and(report)
    }

    pub fn verify_clean(&self, name: &Path, options: &Options) -> Result<Report> {
        self.measure_clean(name, options, &|_| (), &AtomicBool::new(false))
    }

    fn measure_clean(&self, name: &Path, options: &Options, progress: Progress, stop: &AtomicBool) -> Result<Report> {
        let mut report =
            Stream::new(self, synth::Path::Clean, name, progress)?.measure(&mut io::sink(), options, stop)?;
        report.files.iter_mut().filter(|_| self.is_impaired()).for_each(|file| {
            file.warnings.push("this is the signal as verified before its impairments were added".into())
        });
        Ok(report)
    }

    /// Writes the destination's files under temporary names, with `write` given the one for the samples.
    pub fn stage<T>(
        &self,
        to: &Destination,
        existing: Existing,
        write: impl FnOnce(&mut std::fs::File) -> Result<T>,
    ) -> Result<(Staged, T)> {
        to.make_folder(self.recipe)?;
        let mut files = vec![NewFile::create(&to.samples, existing)?];
        if let Some(path) = &to.metadata {
            let mut file = NewFile::create(path, existing)?;
            file.fill(self.metadata().as_bytes())?;
            files.push(file);
        }
        let outcome = write(files[0].file())?;
        Ok((Staged(files), outcome))
    }

    pub fn metadata(&self) -> String {
        let settings = &self.recipe.settings;
        let description =
            format!("{}, emission {}", settings.profile.title(), settings.text("emission").unwrap_or_default());
        sigmf::metadata(self.format, self.spec.rate, &description, &self.spec.centres)
    }
}

/// A rendering on its way out.
struct Stream<'a> {
    rendering: &'a Rendering<'a>,
    source: Source,
    name: &'a Path,
    progress: Progress<'a>,
    /// It never grows, and so stays where it is. Those in `unwritten` wait to be written.
    bytes: Vec<u8>,
    unwritten: Range<usize>,
    frames: u64,
}

impl<'a> Stream<'a> {
    fn new(rendering: &'a Rendering, path: synth::Path, name: &'a Path, progress: Progress<'a>) -> Result<Self> {
        let mut bytes = vec![0; CACHE_LINE + 2 * WRITE];
        let start = bytes.as_ptr().addr().wrapping_neg() % CACHE_LINE;
        let unwritten = start..start + rendering.header.len();
        bytes[unwritten.clone()].copy_from_slice(&rendering.header);
        Ok(Self { rendering, source: rendering.source(path)?, name, progress, bytes, unwritten, frames: 0 })
    }

    /// Makes the next `samples`, and shows them and their bytes to `encoded`. Returns false once all is written.
    fn advance(
        &mut self,
        out: &mut dyn Write,
        samples: &mut Vec<f32>,
        encoded: impl Fn(&[u8], &mut Vec<f32>),
    ) -> Result<bool> {
        let has_more = self.rendering.read(&mut self.source, samples);
        let bytes = self.rendering.format.encode(samples, &mut self.bytes, self.unwritten.end);
        encoded(bytes, samples);
        self.unwritten.end += bytes.len();
        self.frames += BLOCK as u64;
        // Whole writes end on a page's edge, and what is over waits for the next.
        if self.unwritten.len() >= WRITE || !has_more {
            let (Range { start, end }, count) = (self.unwritten.clone(), self.unwritten.len().min(WRITE));
            out.write_all(&self.bytes[start..][..count]).map_err(Error::writing(self.name))?;
            self.bytes.copy_within(start + count..end, start);
            self.unwritten.end -= count;
            (self.progress)(self.frames);
        }
        if !has_more {
            out.write_all(self.rendering.trailer).and_then(|()| out.flush()).map_err(Error::writing(self.name))?;
        }
        Ok(has_more)
    }

    /// To the end, or until `stop` is set.
    fn measure(mut self, out: &mut dyn Write, options: &Options, stop: &AtomicBool) -> Result<Report> {
        let mut verifier = Verifier::for_spec(&self.name.to_string_lossy(), &self.rendering.spec, options)?;
        let encoding = self.rendering.format.encoding();
        verifier.drain(&mut |samples| {
            let has_more = self.advance(out, samples, |bytes, samples| encoding.decode(bytes, samples))?;
            Ok(has_more && !stop.load(Relaxed))
        })?;
        Ok(verifier.finish())
    }
}

/// The radio frequency from each frame on. A survival craft changes it in the middle of each changeover.
fn centres(settings: &Settings, source: &Source, rate: u32) -> Vec<(u64, Hertz)> {
    let first = settings.hertz("centre-frequency");
    let mut centres = [first, settings.optional("second-frequency").map_or(first, Hertz)];
    if settings.is("half", "8364") {
        centres.reverse();
    }
    let starts = source.timeline.retunings().map(|time| (time.0 * f64::from(rate)).round() as u64);
    std::iter::once(0).chain(starts).zip(centres.into_iter().cycle()).collect()
}
