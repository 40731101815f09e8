//! The backend of a build that has no sound-card support.

use std::sync::Arc;

use super::stream::{Faults, Feed};
use super::{Direction, Info};
use crate::error::{Error, Result};

pub struct Card {
    pub info: Info,
}

pub enum Stream {}

fn absent<T>() -> Result<T> {
    Err(Error::Device("this seatone was built without sound-card support; install it with its default features".into()))
}

pub fn list() -> Result<Vec<Info>> {
    absent()
}

impl Card {
    pub fn open(_: Direction, _: Option<&str>) -> Result<Self> {
        absent()
    }

    pub(super) fn play(self, _: impl Feed, _: Option<usize>, _: &Arc<Faults>) -> Result<Stream> {
        absent()
    }

    pub(super) fn record(self, _: rtrb::Producer<f32>, _: &Arc<Faults>) -> Result<Stream> {
        absent()
    }
}
