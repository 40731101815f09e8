//! All channels together: chooses the one with the signal, and makes the checks that need more than one.

use std::collections::VecDeque;
use std::ops::Range;

use super::Options;
use super::channel::{Channel, Judged};
use super::frontend::{Block, Frontend};
use crate::analysis::radio::{Class, Emission, Sample};
use crate::analysis::{HIGHEST_TONE, LOWEST_VIDEO_RATE, Overview};
use crate::profile::Profile;
use crate::recognition::families::{radar, radio};
use crate::recognition::measure::Said;
use crate::report::{Input, Report, Transmission, Verdict};
use crate::verdict as judge;

/// Over this, in dB, a class of emission is told for sure.
const CLEAR_QUALITY: f64 = 15.0;
const MOST_REMEMBERED: usize = 16;

struct Seat {
    channel: usize,
    examiner: Channel,
    overview: Option<Overview>,
}

pub struct Selector {
    options: Options,
    seats: Vec<Seat>,
    radio: Vec<Sample>,
    emission: Option<Emission>,
    frames: u64,
    /// The last transmissions that were given as they ended.
    given: VecDeque<(String, Range<f64>)>,
}

/// A report, and what each of its transmissions says.
pub struct Outcome {
    pub report: Report,
    pub said: Vec<Option<Said>>,
}

impl Selector {
    pub fn new(front: &Frontend, options: &Options) -> Self {
        let seats = front.lanes.iter().map(|lane| Seat {
            channel: lane.channel,
            examiner: if lane.is_video() {
                Channel::video(lane.rate, options)
            } else {
                Channel::audio(lane.rate, options)
            },
            overview: options.keeps_detail.then(|| Overview::new(lane.rate, !lane.is_video())),
        });
        Self {
            options: options.clone(),
            seats: seats.collect(),
            radio: Vec::new(),
            emission: None,
            frames: 0,
            given: VecDeque::new(),
        }
    }

    /// Empties `block`.
    pub fn push(&mut self, block: &mut Block) {
        for (seat, samples) in self.seats.iter_mut().zip(&mut block.lanes) {
            seat.examiner.push(samples);
            seat.overview.iter_mut().for_each(|overview| overview.push(samples));
            samples.clear();
        }
        self.radio.append(&mut block.radio);
        self.emission = block.emission.or(self.emission);
        self.frames += std::mem::take(&mut block.frames);
    }

    /// The transmissions that have ended since the last call. One that is on several channels is given once.
    pub fn take_ended(&mut self, input: &str) -> Vec<Transmission> {
        let is_named = self.options.profile().is_some();
        let mut ended: Vec<Judged> = self.seats.iter_mut().flat_map(|seat| seat.examiner.judged.drain(..)).collect();
        ended.sort_by(|a, b| b.quality.total_cmp(&a.quality));
        let mut new = Vec::new();
        for result in ended.into_iter().filter(|judged| judged.is_certain || is_named).map(|judged| judged.result) {
            let middle = f64::midpoint(result.start, result.end);
            if !self.given.iter().any(|(profile, span)| *profile == result.profile && span.contains(&middle)) {
                self.given.truncate(MOST_REMEMBERED);
                self.given.push_front((result.profile.clone(), result.start..result.end));
                new.push(Transmission { file: input.into(), ..result });
            }
        }
        new.sort_by(|a, b| a.start.total_cmp(&b.start));
        new
    }

    pub fn end(&mut self) {
        self.seats.iter_mut().for_each(|seat| seat.examiner.finish());
    }

    pub fn finish(mut self, mut input: Input) -> Outcome {
        input.frames = self.frames;
        for seat in &mut self.seats {
            let judged = &mut seat.examiner.judged;
            if judged.iter().any(|judged| judged.is_certain) {
                judged.retain(|judged| judged.is_certain);
            }
            judged.sort_by(|a, b| a.result.start.total_cmp(&b.result.start));
        }
        let mut judged = Vec::new();
        if let Some(chosen) = self.choose() {
            let seat = self.seats.swap_remove(chosen);
            (input.channel, input.overview, judged) = (seat.channel + 1, seat.overview, seat.examiner.judged);
            judged.iter_mut().for_each(|judged| self.add_checks(judged));
            input.warnings.extend(self.rivals(&judged));
        }
        let (mut results, said): (Vec<_>, _) = judged.into_iter().map(|judged| (judged.result, judged.said)).unzip();
        if let Some(profile) = self.options.profile().filter(|_| results.is_empty()) {
            results.push(absent(profile, &input, &self.options));
        }
        Outcome { report: Report::of(input, results), said }
    }

    /// The channel with the most of the signal, and then the cleanest. Its verdict plays no part.
    fn choose(&self) -> Option<usize> {
        let amount = |seat: &Seat| {
            seat.examiner
                .judged
                .iter()
                .map(|judged| (judged.result.end - judged.result.start) * if judged.is_certain { 1.0 } else { 1e-3 })
                .sum::<f64>()
        };
        let quality =
            |seat: &Seat| crate::analysis::stats::median(seat.examiner.judged.iter().map(|judged| judged.quality));
        let allowed = || {
            self.seats.iter().enumerate().filter(|(_, seat)| {
                self.options.channel.is_none_or(|channel| self.emission.is_some() || channel == seat.channel + 1)
            })
        };
        let most = allowed().map(|(_, seat)| amount(seat)).fold(0.0, f64::max);
        let contenders = allowed().filter(|(_, seat)| amount(seat) >= 0.7 * most);
        contenders
            .reduce(|best, next| if quality(next.1) > quality(best.1) + 1.0 { next } else { best })
            .map(|(index, _)| index)
    }

    fn add_checks(&self, judged: &mut Judged) {
        let (start, end) = (judged.result.start, judged.result.end);
        if let Some(emission) = self.emission {
            let within = &self.radio[self.radio.partition_point(|sample| sample.time < start)
                ..self.radio.partition_point(|sample| sample.time <= end)];
            if emission.class == Class::Carrier {
                // The tone is the demodulator's own beat note.
                judged.result.checks.retain(|check| check.id != "tone-frequency");
            }
            judged.add(
                &radio::measures(emission, within, &judged.profile, start, judged.quality > CLEAR_QUALITY),
                &self.options,
            );
        }
        if judged.profile.kind().is_radar() {
            let stretch = self.options.stretch.unwrap_or(1.0);
            let triggers =
                self.seats.iter().flat_map(|seat| &seat.examiner.judged).filter(|other| is_trigger(other, judged));
            let nearest = triggers
                .map(|trigger| trigger.first_edge)
                .min_by(|a, b| (a.value - start).abs().total_cmp(&(b.value - start).abs()));
            if let Some(trigger) = nearest {
                judged.add(&[radar::range_error(judged.first_edge, trigger, stretch)], &self.options);
                let delay = (start - trigger.value) / stretch;
                judged.result.pulses.iter_mut().for_each(|pulse| *pulse = (pulse.0 + delay, pulse.1 + delay));
            }
        }
    }

    /// Warnings for other channels that hold something that the chosen one does not.
    fn rivals(&self, chosen: &[Judged]) -> Vec<String> {
        let is_new = |other: &Judged| {
            let is_copy = |own: &Judged| {
                own.result.profile == other.result.profile
                    && (own.result.start - other.result.start).abs() < 1.0
                    && (other.result.verdict != Verdict::Fail || own.result.verdict == Verdict::Fail)
            };
            other.is_certain
                && !chosen.iter().any(|own| is_copy(own) || (own.profile.kind().is_radar() && is_trigger(other, own)))
        };
        let rival = |seat: &Seat| {
            let other = &seat.examiner.judged.iter().find(|other| is_new(other))?.result;
            Some(format!(
                "channel {0} holds a signal of its own ({1}: {2}); see it with --channel {0}",
                seat.channel + 1,
                other.profile,
                other.verdict
            ))
        };
        self.seats.iter().filter(|_| self.options.channel.is_none()).filter_map(rival).collect()
    }
}

/// A lone pulse that is not simply the same reply on another channel.
fn is_trigger(other: &Judged, reply: &Judged) -> bool {
    other.result.pulses.len() == 1
        && other.result.end - other.result.start < 0.8 * (reply.result.end - reply.result.start)
}

fn absent(profile: &Profile, input: &Input, options: &Options) -> Transmission {
    let advice = match profile.kind().is_radar() && options.stretch.is_none() {
        true if input.rate < LOWEST_VIDEO_RATE => {
            "the sample rate is too low for radar video; for a stretched code, give --stretch".into()
        }
        true => "no pulses stand out from the noise".into(),
        false => {
            format!("seatone listens from 200 to {HIGHEST_TONE} Hz; leave out --profile to see what else is there")
        }
    };
    let mut result = Transmission::new(profile.name(), 0.0, input.seconds());
    let reason = format!("No {} signal was found: {advice}.", profile.name());
    result.add(judge::signal_found(profile, Some(reason)));
    result
}
