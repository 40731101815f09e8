//! A recipe as the bytes of a file, measured again on the way out.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::{Audio, Recipe};
use crate::audio::{Format, Spec, folder, sigmf, wav};
use crate::error::{Error, Result, invalid};
use crate::output::{Existing, NewFile, keep_apart, misnamed};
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

/// Is told how many frames have been written.
type Progress<'a> = &'a dyn Fn(u64);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Container {
    Wav,
    /// Bare samples, which a second file describes.
    SigMf,
    /// Bare samples, which nothing describes.
    Raw,
}

/// Where a rendering goes: one WAV file, or a SigMF pair.
pub struct Destination {
    pub container: Container,
    pub samples: PathBuf,
    pub metadata: Option<PathBuf>,
}

impl Destination {
    pub fn raw(path: &Path) -> Self {
        Self { container: Container::Raw, samples: path.into(), metadata: None }
    }

    pub fn files(&self) -> Vec<PathBuf> {
        self.metadata.iter().chain([&self.samples]).cloned().collect()
    }

    /// Refuses the files that the recipe was read from.
    pub fn make_folder(&self, recipe: &Recipe) -> Result<()> {
        keep_apart(&self.files(), &recipe.settings.files)?;
        self.samples.parent().map_or(Ok(()), |folder| std::fs::create_dir_all(folder).map_err(Error::writing(folder)))
    }

    /// If the name promises something else than the file will hold.
    pub fn warning(&self) -> Option<String> {
        match self.container {
            Container::Wav => {
                misnamed(&self.samples, "WAV", &["wav", "wave"]).map(|own| own + ", or render it with --raw")
            }
            Container::Raw if folder::is_named_as_recording(&self.samples) => {
                misnamed(&self.samples, "samples with no header", &["raw"])
            }
            _ => None,
        }
    }
    /// SigMF is chosen by the file's extension, or by asking for one of its sample formats.
    pub fn of(path: &Path, recipe: &Recipe) -> Result<Self> {
        let is_complex = recipe.settings.text("format").is_some_and(|format| format.starts_with('c'));
        let is_wav = path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("wav"));
        if let Some(other) = path
            .extension()
            .and_then(|e| e.to_str())
            .filter(|e| ["mp3", "flac", "ogg", "m4a", "aiff", "opus"].contains(&&*e.to_lowercase()))
        {
            invalid!("seatone writes WAV, not {other}; render to a .wav file and convert that");
        }
        if path == "-" {
            return Ok(Self {
                container: if is_complex { Container::SigMf } else { Container::Wav },
                samples: path.into(),
                metadata: None,
            });
        }
        let mut stem = path.as_os_str().to_owned();
        stem.push(".sigmf");
        Ok(match sigmf::Pair::of(path).or_else(|| sigmf::Pair::of(stem.as_ref()).filter(|_| is_complex && !is_wav)) {
            Some(pair) => Self { container: Container::SigMf, samples: pair.data, metadata: Some(pair.meta) },
            None => Self { container: Container::Wav, samples: path.into(), metadata: None },
        })
    }
}

/// Files that have been written in full, and get their names when they are committed.
pub struct Staged(Vec<NewFile>);

impl Staged {
    pub fn commit(self) -> Result<()> {
        self.0.into_iter().try_for_each(NewFile::commit)
    }

    pub fn samples(&mut self) -> &mut std::fs::File {
        self.0[0].file()
    }
}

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
    pub fn write_measured(
        &self,
        out: &mut dyn Write,
        name: &Path,
        options: &Options,
        progress: Progress,
    ) -> Result<Report> {
        Stream::new(self, synth::Path::Impaired, name, progress)?.measure(out, options)
    }

    /// Like [`Rendering::write_measured`], but an impaired signal is measured as it was before the impairments.
    pub fn write_verified(
        &self,
        out: &mut dyn Write,
        name: &Path,
        options: &Options,
        progress: Progress,
    ) -> Result<Report> {
        if !self.is_impaired() {
            return self.write_measured(out, name, options, progress);
        }
        self.write(out, name, progress)?;
        self.verify_clean(name, options)
    }

    pub fn verify_clean(&self, name: &Path, options: &Options) -> Result<Report> {
        let mut report =
            Stream::new(self, synth::Path::Clean, name, &|_| ())?.measure(&mut std::io::sink(), options)?;
        report.files.iter_mut().for_each(|file| {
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
    /// The first `filled` wait to be written.
    bytes: Vec<u8>,
    filled: usize,
    frames: u64,
}

impl<'a> Stream<'a> {
    fn new(rendering: &'a Rendering, path: synth::Path, name: &'a Path, progress: Progress<'a>) -> Result<Self> {
        let (source, bytes) = (rendering.source(path)?, rendering.header.clone());
        Ok(Self { rendering, source, name, progress, filled: bytes.len(), bytes, frames: 0 })
    }

    /// Makes the next `samples`, and shows them and their bytes to `encoded`. Returns false once all is written.
    fn advance(
        &mut self,
        out: &mut dyn Write,
        samples: &mut Vec<f32>,
        encoded: impl Fn(&[u8], &mut Vec<f32>),
    ) -> Result<bool> {
        let has_more = self.rendering.read(&mut self.source, samples);
        let bytes = self.rendering.format.encode(samples, &mut self.bytes, self.filled);
        encoded(bytes, samples);
        (self.filled, self.frames) = (self.filled + bytes.len(), self.frames + BLOCK as u64);
        // Whole writes end on a page's edge, and what is over waits for the next.
        if self.filled >= WRITE || !has_more {
            let count = self.filled.min(WRITE);
            out.write_all(&self.bytes[..count]).map_err(Error::writing(self.name))?;
            self.bytes.copy_within(count..self.filled, 0);
            self.filled -= count;
            (self.progress)(self.frames);
        }
        if !has_more {
            out.write_all(self.rendering.trailer).and_then(|()| out.flush()).map_err(Error::writing(self.name))?;
        }
        Ok(has_more)
    }

    fn measure(mut self, out: &mut dyn Write, options: &Options) -> Result<Report> {
        let mut verifier = Verifier::for_spec(&self.name.to_string_lossy(), &self.rendering.spec, options)?;
        let encoding = self.rendering.format.encoding();
        verifier.drain(&mut |samples| self.advance(out, samples, |bytes, samples| encoding.decode(bytes, samples)))?;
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
