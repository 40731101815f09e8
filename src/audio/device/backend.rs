//! Sound cards through cpal.

use std::sync::atomic::Ordering;
use std::sync::{Arc, mpsc};
use std::time::Duration;

use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{BufferSize, ErrorKind, FromSample, SampleFormat, SizedSample, StreamConfig, SupportedBufferSize};

use super::stream::{Faults, Feed, PERIOD};
use super::{Direction, Info};
use crate::error::{Error, Result};

/// How long a sound server may take to answer, and to let go of a stream.
const PATIENCE: Duration = Duration::from_secs(6);
const CLOSING: Duration = Duration::from_millis(200);
const ROLL_CALL: Duration = Duration::from_millis(120);

pub struct Card {
    pub info: Info,
    host: cpal::Host,
    device: cpal::Device,
    config: cpal::SupportedStreamConfig,
}

/// A running stream. It lives on a thread of its own, because dropping it hangs when the server has died.
pub struct Stream {
    keep: Option<mpsc::Sender<()>>,
    closed: mpsc::Receiver<Result<()>>,
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.keep = None;
        let _ = self.closed.recv_timeout(CLOSING);
    }
}

/// While this lives, standard error goes nowhere: ALSA prints pages there about cards that do not exist.
struct Hush(#[cfg(unix)] Option<std::os::fd::OwnedFd>);

impl Hush {
    #[cfg(unix)]
    fn new() -> Self {
        let saved = rustix::io::fcntl_dupfd_cloexec(std::io::stderr(), 3).ok();
        let nowhere = std::fs::File::options().write(true).open("/dev/null");
        Self(saved.filter(|_| nowhere.is_ok_and(|nowhere| rustix::stdio::dup2_stderr(nowhere).is_ok())))
    }

    #[cfg(not(unix))]
    fn new() -> Self {
        Self()
    }
}

impl Drop for Hush {
    fn drop(&mut self) {
        #[cfg(unix)]
        if let Some(saved) = &self.0 {
            let _ = rustix::stdio::dup2_stderr(saved);
        }
    }
}

fn unanswered() -> Error {
    Error::Device("the sound system does not answer; restart it".into())
}

/// Runs `work` quietly, and gives up if it does not return.
fn patiently<T: Send + 'static>(work: impl FnOnce() -> Result<T> + Send + 'static) -> Result<T> {
    let (_hush, (done, outcome)) = (Hush::new(), mpsc::channel());
    std::thread::spawn(move || done.send(work()).is_ok());
    outcome.recv_timeout(PATIENCE).map_err(|_| unanswered())?
}

fn default_of(host: &cpal::Host, direction: Direction) -> Option<cpal::Device> {
    if direction == Direction::Input { host.default_input_device() } else { host.default_output_device() }
}

fn describe(
    device: &cpal::Device,
    direction: Direction,
    default: Option<&cpal::Device>,
) -> Option<(Info, cpal::SupportedStreamConfig)> {
    let config =
        if direction == Direction::Input { device.default_input_config() } else { device.default_output_config() };
    // A sound server may run a card in a format that cpal lacks, and then converts from any that it has.
    let config = config.ok().or_else(|| {
        let ranges: Vec<_> = match direction {
            Direction::Input => device.supported_input_configs().ok()?.collect(),
            Direction::Output => device.supported_output_configs().ok()?.collect(),
        };
        ranges
            .into_iter()
            .filter(|range| range.sample_format() == SampleFormat::F32 && range.channels() == 2)
            .find_map(|range| range.try_with_sample_rate(48_000))
    })?;
    let id = device.id().ok()?;
    let info = Info {
        name: device.description().map_or_else(|_| id.to_string(), |about| about.name().into()),
        default: default.is_some_and(|default| default.id().is_ok_and(|own| own == id)),
        id: id.to_string(),
        direction,
        rate: config.sample_rate(),
        channels: config.channels().into(),
        format: config.sample_format().to_string(),
    };
    Some((info, config))
}

fn cards(host: &cpal::Host, direction: Direction) -> Vec<(Info, cpal::SupportedStreamConfig, cpal::Device)> {
    let default = default_of(host, direction);
    let all = host.devices().into_iter().flatten();
    let described = all.filter_map(|device| {
        describe(&device, direction, default.as_ref()).map(|(info, config)| (info, config, device))
    });
    // ALSA's null device takes anything at any speed, which is no use for keeping time.
    described.filter(|(info, ..)| info.id != "alsa:null").collect()
}

pub fn list() -> Result<Vec<Info>> {
    patiently(|| {
        let host = cpal::default_host();
        Ok([Direction::Output, Direction::Input]
            .into_iter()
            .flat_map(|direction| cards(&host, direction))
            .map(|(info, ..)| info)
            .collect())
    })
}

fn find(direction: Direction, name: Option<&str>) -> Result<Card> {
    let host = cpal::default_host();
    let kind = if direction == Direction::Input { "input" } else { "output" };
    let Some(name) = name.filter(|name| !name.eq_ignore_ascii_case("default")) else {
        let found = default_of(&host, direction)
            .and_then(|device| Some((describe(&device, direction, Some(&device))?, device)));
        let missing = format!(
            "there is no sound {kind}; connect a sound card or start the sound server, then see `seatone devices`"
        );
        return found.map(|((info, config), device)| Card { info, host, device, config }).ok_or(Error::Device(missing));
    };
    let (wanted, mut all) = (name.to_lowercase(), cards(&host, direction));
    let labels = |info: &Info| {
        [info.name.as_str(), &info.id, info.id.split_once(':').map_or("", |(_, own)| own)].map(str::to_lowercase)
    };
    let has_exact = all.iter().any(|(info, ..)| labels(info).contains(&wanted));
    all.retain(|(info, ..)| {
        labels(info).iter().any(|label| if has_exact { *label == wanted } else { label.contains(&wanted) })
    });
    // A sound server names the copy of each output after its card too. The card's own input is what is meant.
    let is_copy = |info: &Info| info.id.ends_with(".monitor");
    if !all.iter().all(|(info, ..)| is_copy(info)) {
        all.retain(|(info, ..)| !is_copy(info));
    }
    match (all.pop(), &all[..]) {
        (Some((info, config, device)), []) => Ok(Card { info, host, device, config }),
        (Some((last, ..)), [(other, ..), ..]) => Err(Error::Device(format!(
            "`{name}` fits more than one {kind}, such as {} and {}; give more of the name",
            other.id, last.id
        ))),
        (None, _) => Err(Error::Device(format!("no sound {kind} has `{name}` in its name; see `seatone devices`"))),
    }
}

/// One type of callback for all sample types, so that cpal's streams are compiled once.
type Fill = Box<dyn FnMut(&mut cpal::Data, &cpal::OutputCallbackInfo) + Send>;
type Take = Box<dyn FnMut(&cpal::Data, &cpal::InputCallbackInfo) + Send>;

/// Calls `$build::<T>` for the card's sample type.
macro_rules! for_format {
    ($card:expr, $build:ident($($arg:expr),*)) => {
        match $card.config.sample_format() {
            SampleFormat::U8 => $card.$build::<u8>($($arg),*),
            SampleFormat::I8 => $card.$build::<i8>($($arg),*),
            SampleFormat::U16 => $card.$build::<u16>($($arg),*),
            SampleFormat::I16 => $card.$build::<i16>($($arg),*),
            SampleFormat::I24 => $card.$build::<cpal::I24>($($arg),*),
            SampleFormat::I32 => $card.$build::<i32>($($arg),*),
            SampleFormat::F64 => $card.$build::<f64>($($arg),*),
            _ => $card.$build::<f32>($($arg),*),
        }
    };
}

impl Card {
    /// `name` is part of a name or id; `None` is the default.
    pub fn open(direction: Direction, name: Option<&str>) -> Result<Self> {
        let name = name.map(String::from);
        patiently(move || find(direction, name.as_deref()))
    }

    /// Sends `feed` to one channel, counted from 0, or to all.
    pub(super) fn play(self, feed: impl Feed, channel: Option<usize>, faults: &Arc<Faults>) -> Result<Stream> {
        let feed: Box<dyn Feed> = Box::new(feed);
        self.run(faults, move |card, faults| for_format!(card, output(feed, channel, faults)))
    }

    pub(super) fn record(self, ring: rtrb::Producer<f32>, faults: &Arc<Faults>) -> Result<Stream> {
        self.run(faults, move |card, faults| for_format!(card, input(ring, faults)))
    }

    fn run(
        self,
        faults: &Arc<Faults>,
        build: impl FnOnce(&Self, Arc<Faults>) -> Result<cpal::Stream, cpal::Error> + Send + 'static,
    ) -> Result<Stream> {
        let (_hush, faults) = (Hush::new(), faults.clone());
        let ((keep, kept), (tell, told)) = (mpsc::channel::<()>(), mpsc::channel());
        std::thread::spawn(move || {
            let stream = build(&self, faults.clone()).and_then(|stream| stream.play().map(|()| stream));
            let failure = |error: &cpal::Error| {
                Error::Device(format!("cannot use {}: {error}; see `seatone devices` for others", self.info.name))
            };
            let _ = tell.send(stream.as_ref().map(drop).map_err(failure));
            // When a card goes, PulseAudio quietly moves its streams to another, such as the loudspeaker.
            let (is_served, id) = (self.host.id().name() == "PulseAudio", self.device.id());
            while kept.recv_timeout(ROLL_CALL) == Err(mpsc::RecvTimeoutError::Timeout) {
                if is_served && id.as_ref().is_ok_and(|id| self.host.device_by_id(id).is_none()) {
                    let _ = faults.lost.set("it was removed".into());
                }
            }
        });
        told.recv_timeout(PATIENCE).map_err(|_| unanswered())??;
        Ok(Stream { keep: Some(keep), closed: told })
    }

    fn stream_config(&self) -> StreamConfig {
        let wanted = (PERIOD * f64::from(self.info.rate)) as u32;
        let buffer_size = match *self.config.buffer_size() {
            SupportedBufferSize::Range { min, max } => BufferSize::Fixed(wanted.min(max).max(min)),
            SupportedBufferSize::Unknown => BufferSize::Default,
        };
        StreamConfig { buffer_size, ..self.config.config() }
    }

    fn output<T: SizedSample + FromSample<f32>>(
        &self,
        mut feed: Box<dyn Feed>,
        channel: Option<usize>,
        faults: Arc<Faults>,
    ) -> Result<cpal::Stream, cpal::Error> {
        let channels = self.info.channels;
        let fill = move |data: &mut cpal::Data, info: &cpal::OutputCallbackInfo| {
            let Some(data) = data.as_slice_mut::<T>() else { return };
            let time = info.timestamp();
            feed.begin(data.len() / channels, time.playback.saturating_duration_since(time.callback).as_secs_f64());
            for frame in data.chunks_exact_mut(channels) {
                // Just under full scale, where a 24-bit sample would wrap.
                let sample = T::from_sample(feed.next().clamp(-1.0, 0.999_999));
                for (own, slot) in frame.iter_mut().enumerate() {
                    *slot = if channel.is_none_or(|channel| channel == own) { sample } else { T::EQUILIBRIUM };
                }
            }
        };
        self.device.build_output_stream_raw(
            self.stream_config(),
            T::FORMAT,
            Box::new(fill) as Fill,
            reporter(faults),
            None,
        )
    }

    fn input<T: SizedSample>(
        &self,
        mut ring: rtrb::Producer<f32>,
        faults: Arc<Faults>,
    ) -> Result<cpal::Stream, cpal::Error>
    where
        f32: FromSample<T>,
    {
        let overflow = faults.clone();
        let take = move |data: &cpal::Data, _: &cpal::InputCallbackInfo| {
            let data = data.as_slice::<T>().unwrap_or_default();
            match ring.write_chunk_uninit(data.len()) {
                Ok(chunk) => drop(chunk.fill_from_iter(data.iter().map(|&sample| f32::from_sample_(sample)))),
                Err(_) => overflow.has_glitched.store(true, Ordering::Relaxed),
            }
        };
        self.device.build_input_stream_raw(
            self.stream_config(),
            T::FORMAT,
            Box::new(take) as Take,
            reporter(faults),
            None,
        )
    }
}

fn reporter(faults: Arc<Faults>) -> impl FnMut(cpal::Error) + Send {
    move |error| match error.kind() {
        ErrorKind::Xrun => faults.has_glitched.store(true, Ordering::Relaxed),
        ErrorKind::RealtimeDenied => {}
        _ => drop(faults.lost.set(error.to_string())),
    }
}
