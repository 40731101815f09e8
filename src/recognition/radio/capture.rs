//! What is known of one station, beside its audio.

use crate::analysis::radio::{Cells, Run, Setting, Swept, Trace};
use crate::units::{Hertz, Watts};

/// What the recording and the user say of the radio signal.
#[derive(Clone, Debug, Default)]
pub struct Bench {
    /// The radio frequency at the capture's centre from each time on, as far as it is known.
    pub centres: Vec<(f64, Hertz)>,
    /// Where the carrier should be.
    pub carrier: Option<Hertz>,
    pub power: Option<Watts>,
    pub clock_ppm: f64,
    /// The worth of a sample's last bit.
    pub step: f64,
}

impl Bench {
    pub fn centre(&self, time: f64) -> Option<Hertz> {
        let begun = self.centres.partition_point(|&(from, _)| from <= time);
        self.centres.get(begun.saturating_sub(1)).map(|&(_, centre)| centre)
    }
}

pub struct Capture<'a> {
    pub bench: &'a Bench,
    pub setting: &'a Setting,
    pub cells: &'a Cells,
    /// Those within the transmission.
    pub runs: Vec<&'a Run>,
    /// And the stretches wholly within it, each with its time.
    pub stretches: Vec<(f64, Swept)>,
    /// Those within it and just around it.
    pub traces: Vec<&'a Trace>,
    /// The power of the receiver's DC spike.
    pub spike: f64,
}
