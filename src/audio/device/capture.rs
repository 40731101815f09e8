//! An input as blocks of interleaved samples.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::backend::{Card, Stream};
use super::stream::Faults;
use super::{Direction, Info};
use crate::error::{Error, Result};

/// Seconds that the reader may fall behind.
const RING: usize = 4;
const SILENCE: Duration = Duration::from_secs(5);

pub struct Capture {
    pub info: Info,
    ring: rtrb::Consumer<f32>,
    faults: Arc<Faults>,
    last_heard: Instant,
    _stream: Stream,
}

impl Capture {
    /// `name` is part of an input's name; `None` is the default one.
    pub fn open(name: Option<&str>) -> Result<Self> {
        let card = Card::open(Direction::Input, name)?;
        let (info, faults) = (card.info.clone(), Arc::default());
        let (producer, ring) = rtrb::RingBuffer::new(RING * info.rate as usize * info.channels);
        Ok(Self { _stream: card.record(producer, &faults)?, info, ring, faults, last_heard: Instant::now() })
    }

    /// Replaces `out` with the frames that have come, after a short wait; there may be none.
    pub fn read(&mut self, out: &mut Vec<f32>) -> Result<()> {
        std::thread::sleep(Duration::from_millis(10));
        out.clear();
        let count = self.ring.slots();
        out.extend(self.ring.read_chunk(count - count % self.info.channels).into_iter().flatten());
        if !out.is_empty() {
            self.last_heard = Instant::now();
            return Ok(());
        }
        let why = self
            .faults
            .lost
            .get()
            .map(String::as_str)
            .or((self.last_heard.elapsed() > SILENCE).then_some("it gives no audio"));
        why.map_or(Ok(()), |why| {
            Err(Error::Device(format!("the sound input {} was lost ({why}); reconnect it", self.info.name)))
        })
    }

    /// Whether samples were lost since the last call.
    pub fn take_overrun(&self) -> bool {
        self.faults.take_glitch()
    }
}
