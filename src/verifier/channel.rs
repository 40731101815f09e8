//! One channel: its samples go through analysis and recognition, and its transmissions come out as they end.

use super::Options;
use crate::analysis::{
    Analyser, Findings, HIGHEST_TONE, LOWEST_TONE, Prevailing, Progress, PulseFinder, Snapshot, Step, Survey, Wanted,
};
use crate::audio::Spec;
use crate::recognition::{Recognised, Recogniser, Search, Waiting};

/// Seconds of audio, and samples of video, from one round of recognition to the next.
const AUDIO_STRIDE: f64 = 2.048;
const VIDEO_STRIDE: u64 = 100_000;

enum Detector {
    Audio(Box<Analyser>),
    Video(PulseFinder),
}

pub struct Channel {
    detector: Detector,
    recogniser: Recogniser,
    rate: f64,
    /// Samples taken, and how many lie between two rounds.
    position: u64,
    stride: u64,
    /// Until a transmission is found.
    survey: Option<Survey>,
    pub ended: Vec<Recognised>,
}

impl Channel {
    pub fn new(rate: f64, is_video: bool, spec: &Spec, options: &Options) -> Self {
        let (sought, stretch) = (options.sought.clone(), options.stretch);
        let search =
            Search { sought, stretch, is_video, lock: options.lock, is_lossy: spec.is_lossy, ..Search::default() };
        let recogniser = Recogniser::new(search);
        let (detector, stride) = if is_video {
            (Detector::Video(PulseFinder::new(rate)), VIDEO_STRIDE)
        } else {
            let (margin, wanted) = (f64::from(spec.margin) / f64::from(spec.rate), recogniser.wanted());
            // In a capture, bursts are taken from the band itself.
            let wanted = Wanted { margin, bursts: wanted.bursts && !spec.baseband, ..wanted };
            (Detector::Audio(Box::new(Analyser::new(rate, wanted))), ((AUDIO_STRIDE * rate) as u64).max(1))
        };
        let survey = (!is_video).then(Survey::default);
        Self { detector, recogniser, rate, position: 0, stride, survey, ended: Vec::new() }
    }

    /// Takes the next samples, and empties their `snapshots`.
    pub fn push(&mut self, samples: &[f32], snapshots: &mut Vec<Snapshot>) {
        if let Some(survey) = self.survey.as_mut().filter(|_| !self.recogniser.is_following) {
            snapshots.iter().for_each(|snapshot| survey.push(snapshot));
        }
        // Cut at fixed places, so that the caller's block size changes nothing.
        let (first, rest) = samples.split_at(samples.len().min((self.stride - self.position % self.stride) as usize));
        let pieces: Vec<&[f32]> = [first].into_iter().chain(rest.chunks(self.stride as usize)).collect();
        let steps = match &mut self.detector {
            Detector::Audio(analyser) => {
                analyser.add_snapshots(snapshots.drain(..));
                analyser.push(&pieces)
            }
            Detector::Video(finder) => pieces.iter().map(|piece| pulses(finder, piece)).collect(),
        };
        for (piece, step) in pieces.into_iter().zip(steps) {
            self.recogniser.found.append(step.found);
            self.position += piece.len() as u64;
            if !piece.is_empty() && self.position.is_multiple_of(self.stride) {
                let ended = self.recogniser.advance(&step.progress);
                self.keep(ended);
            }
        }
    }

    pub fn finish(&mut self) {
        match &mut self.detector {
            Detector::Audio(analyser) => self.recogniser.found.append(analyser.finish().found),
            Detector::Video(finder) => finder.finish(&mut self.recogniser.found.sounds),
        }
        let ended = self.recogniser.finish(self.position as f64 / self.rate);
        self.keep(ended);
    }

    fn keep(&mut self, ended: Vec<Recognised>) {
        self.survey.take_if(|_| ended.iter().any(|own| !own.is_standby));
        self.ended.extend(ended);
    }

    pub fn is_video(&self) -> bool {
        matches!(self.detector, Detector::Video(_))
    }

    /// The time of the last round. Every pulse that had ended well before it has been given.
    pub fn settled(&self) -> f64 {
        let last_round = (self.position - self.position % self.stride) as f64 / self.rate;
        match &self.detector {
            Detector::Audio(_) => last_round,
            Detector::Video(finder) => finder.settled() - self.stride as f64 / self.rate,
        }
    }

    pub fn waiting(&self) -> &[Waiting] {
        &self.recogniser.waiting
    }

    /// What was heard and not asked for.
    pub fn other_signals(&self) -> Option<String> {
        let others = self.recogniser.others.iter().map(|name| format!("another kind of signal ({name})"));
        others
            .chain(self.recogniser.has_heard_speech.then(|| "speech or music".into()))
            .reduce(|all, next| format!("{all} and {next}"))
    }

    /// What the channel holds, for the report on one in which nothing was found.
    pub fn heard_instead(&self) -> Option<String> {
        let mut heard = Vec::from_iter(self.other_signals());
        let prevailing = self.survey.as_ref()?.prevailing();
        let is_out_of_band = matches!(prevailing, Prevailing::Tone { hz, .. } if hz > HIGHEST_TONE);
        if heard.is_empty() || is_out_of_band {
            heard.push(in_words(prevailing));
        }
        Some(heard.join(" and "))
    }
}

fn pulses(finder: &mut PulseFinder, samples: &[f32]) -> Step {
    let mut found = Findings::default();
    finder.push(samples, &mut found.sounds);
    Step { found, progress: Progress { heard: finder.settled(), calls_heard: f64::INFINITY, ..Progress::default() } }
}

fn in_words(prevailing: Prevailing) -> String {
    let (hz, is_keyed) = match prevailing {
        Prevailing::Silence => return "silence".into(),
        Prevailing::Noise => return "only noise or hum".into(),
        Prevailing::Various => return "tones of no one pitch".into(),
        Prevailing::Tone { hz, is_keyed } => (hz, is_keyed),
    };
    let place = match hz {
        _ if hz > HIGHEST_TONE => format!(", above the {HIGHEST_TONE} Hz that seatone listens to"),
        _ if hz < LOWEST_TONE => format!(", under the {LOWEST_TONE} Hz that seatone listens from"),
        _ => String::new(),
    };
    format!("a {}tone at {hz:.0} Hz{place}", if is_keyed { "keyed " } else { "" })
}
