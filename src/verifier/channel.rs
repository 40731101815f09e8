//! One channel: its samples go through analysis and recognition, and its transmissions come out as they end.

use std::collections::VecDeque;

use super::Options;
use crate::analysis::{
    Analyser, Findings, HIGHEST_TONE, LOWEST_TONE, Prevailing, Progress, PulseFinder, Snapshot, Step, Survey, Wanted,
};
use crate::audio::Spec;
use crate::cores::Team;
use crate::recognition::{Recognised, Recogniser, Search, Waiting};

/// Seconds of audio, and samples of video, from one round of recognition to the next.
const AUDIO_STRIDE: f64 = 2.048;
const VIDEO_STRIDE: u64 = 100_000;

enum Detector {
    Audio(Box<Analyser>),
    Video(PulseFinder),
}

/// Samples that are with the analyser.
struct Batch {
    /// Of its pieces, each of which makes a step.
    lengths: Vec<usize>,
    snapshots: Vec<Snapshot>,
}

pub struct Channel {
    detector: Detector,
    recogniser: Recogniser,
    rate: f64,
    batches: VecDeque<Batch>,
    /// Samples taken, how many of them have been concluded, and how many lie between two rounds.
    taken: u64,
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
        Self {
            detector,
            recogniser,
            rate,
            batches: VecDeque::new(),
            taken: 0,
            position: 0,
            stride,
            survey,
            ended: Vec::new(),
        }
    }

    /// Starts on the next samples, and empties their `snapshots`. Video is dealt with at once.
    pub fn begin(&mut self, samples: &[f32], snapshots: &mut Vec<Snapshot>, team: &Team) {
        // Cut at fixed places, so that the caller's block size changes nothing.
        let (first, rest) = samples.split_at(samples.len().min((self.stride - self.taken % self.stride) as usize));
        let pieces: Vec<&[f32]> = [first].into_iter().chain(rest.chunks(self.stride as usize)).collect();
        let lengths = pieces.iter().map(|piece| piece.len()).collect();
        self.taken += samples.len() as u64;
        match &mut self.detector {
            Detector::Audio(analyser) => {
                analyser.begin(&pieces, team);
                self.batches.push_back(Batch { lengths, snapshots: std::mem::take(snapshots) });
            }
            Detector::Video(finder) => {
                let steps = pieces.iter().map(|piece| pulses(finder, piece)).collect();
                self.recognise(lengths, steps);
            }
        }
    }

    /// Whether the oldest samples that were begun can be concluded without waiting.
    pub fn is_ready(&mut self, team: &Team) -> bool {
        match &mut self.detector {
            Detector::Audio(analyser) => analyser.is_ready(team),
            Detector::Video(_) => true,
        }
    }

    /// Takes the oldest samples that were begun through recognition.
    pub fn conclude(&mut self, team: &Team) {
        let Detector::Audio(analyser) = &mut self.detector else { return };
        let Some(Batch { lengths, snapshots }) = self.batches.pop_front() else { return };
        if let Some(survey) = self.survey.as_mut().filter(|_| !self.recogniser.is_following) {
            snapshots.iter().for_each(|snapshot| survey.push(snapshot));
        }
        analyser.add_snapshots(snapshots);
        let steps = analyser.conclude(team);
        self.recognise(lengths, steps);
    }

    fn recognise(&mut self, lengths: Vec<usize>, steps: Vec<Step>) {
        for (length, step) in lengths.into_iter().zip(steps) {
            self.recogniser.found.append(step.found);
            self.position += length as u64;
            if length > 0 && self.position.is_multiple_of(self.stride) {
                let ended = self.recogniser.advance(&step.progress);
                self.keep(ended);
            }
        }
    }

    /// Once all has been concluded.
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
