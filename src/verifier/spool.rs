//! One channel's samples in a nameless file, since a fault is known only long after they have passed.

use std::fs::File;
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;

/// About nine hours of audio. Later faults get no picture.
const MOST_BYTES: u64 = 1 << 30;
const WIDTH: u64 = size_of::<f32>() as u64;

pub struct Spool {
    file: BufWriter<File>,
    pub rate: f64,
    count: u64,
    /// Also once the disk is. Pictures are not worth a failed verification.
    is_full: bool,
}

impl Spool {
    pub fn new(rate: f64) -> Option<Self> {
        Some(Self { file: BufWriter::new(tempfile::tempfile().ok()?), rate, count: 0, is_full: false })
    }

    pub fn push(&mut self, samples: &[f32]) {
        self.is_full = self.is_full
            || self.count * WIDTH > MOST_BYTES
            || self.file.write_all(&Vec::from_iter(samples.iter().flat_map(|sample| sample.to_ne_bytes()))).is_err();
        self.count += if self.is_full { 0 } else { samples.len() as u64 };
    }

    /// The time of the first sample within `times`, and all that there are. Nothing may be pushed afterwards.
    pub fn read(&mut self, times: Range<f64>) -> io::Result<(f64, Vec<f32>)> {
        let [first, end] = [times.start, times.end].map(|time| ((time * self.rate) as u64).min(self.count));
        let mut bytes = vec![0; (end.saturating_sub(first) * WIDTH) as usize];
        self.file.seek(SeekFrom::Start(first * WIDTH))?;
        self.file.get_mut().read_exact(&mut bytes)?;
        Ok((first as f64 / self.rate, bytes.as_chunks().0.iter().map(|&sample| f32::from_ne_bytes(sample)).collect()))
    }
}
