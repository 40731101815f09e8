//! The samples around one fault, and where the limit lies on them.

/// Times are in seconds of the recording.
#[derive(Clone, Debug)]
pub struct Zoom {
    /// The id of the check.
    pub check: String,
    pub start: f64,
    pub end: f64,
    /// Times and samples; where they are too many, the least and the greatest of each run.
    pub waveform: Vec<(f64, f32)>,
    pub limit: Drawn,
}

#[derive(Clone, Debug)]
pub enum Drawn {
    /// What starts at the fault must end between these times, and ends at `actual`.
    End { earliest: Option<f64>, latest: Option<f64>, actual: f64 },
    /// Between these times, the peaks must lie between these amplitudes.
    Level { from: f64, to: f64, least: f64, most: f64 },
    /// The pitch at each time, to be held against the check's own limits.
    Pitch(Vec<(f64, f64)>),
    /// The limit is nothing that a waveform shows.
    Moment,
}
