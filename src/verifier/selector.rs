//! All channels together: adds the measures that need more than one, and chooses the channel with the signal.

use std::collections::VecDeque;
use std::ops::Range;

use super::feed::Feed;
use super::frontend::{Block, Frontend};
use super::spool::Spool;
use super::{Options, judged, zoom};
use crate::analysis::stats::median;
use crate::analysis::{Estimate, LOWEST_VIDEO_RATE, Overview};
use crate::audio::Spec;
use crate::cores::Team;
use crate::order::{ascending, descending};
use crate::profile::Profile;
use crate::recognition::{Recognised, Waiting, range_error};
use crate::report::{Input, Report, Transmission, Verdict};
use crate::verdict;

/// Of each: transmissions that were given, poor likenesses that stand by, and radar triggers.
const MOST_REMEMBERED: usize = 16;
const MOST_TRIGGERS: usize = 4096;
/// A channel contends if it has this share of the most signal, and wins by being this many dB cleaner.
const CONTENDING: f64 = 0.7;
const CLEANER: f64 = 1.0;
/// A poor likeness weighs this much against a signal that was recognised.
const STANDBY_WEIGHT: f64 = 1e-3;
/// Two channels hold the same transmission if it starts within this many seconds on both.
const SAME_START: f64 = 1.0;
/// A trigger is shorter than this share of the reply, which tells it from the same reply on another channel.
const TRIGGER_SHARE: f64 = 0.8;
/// Blocks that analysis may be behind: enough that no thread runs out of work while another is held up.
const MOST_BEHIND: usize = 5;

struct Judged {
    result: Transmission,
    quality: f64,
    is_standby: bool,
    is_given: bool,
}

/// One channel, and what has been judged on it.
struct Branch {
    /// Counted from 0.
    number: usize,
    feed: Feed,
    overview: Option<Overview>,
    spool: Option<Spool>,
    judged: Vec<Judged>,
    /// The worst verdict of what it has held and was recognised, if anything.
    worst: Option<Verdict>,
}

pub struct Selector {
    options: Options,
    branches: Vec<Branch>,
    pub team: Team,
    /// Blocks that are begun and not concluded. There are none while the team has no helpers.
    behind: usize,
    /// The start and the length of each lone pulse.
    triggers: VecDeque<(Estimate, f64)>,
    frames: u64,
    /// The last transmissions that were given as they ended, and the end of the last that was said to wait.
    given: VecDeque<(String, Range<f64>)>,
    announced: f64,
    pub has_ended: bool,
}

impl Selector {
    pub fn new(front: &Frontend, spec: &Spec, options: &Options) -> Self {
        let branches = front.lanes.iter().map(|lane| Branch {
            number: lane.channel,
            feed: Feed::new(lane, spec, options),
            overview: options.keeps_detail.then(|| Overview::new(lane.rate, !lane.is_video())),
            spool: options.keeps_samples.then(|| Spool::new(lane.rate)).flatten(),
            judged: Vec::new(),
            worst: None,
        });
        let (team, behind, triggers, frames, given, announced, has_ended) = Default::default();
        Self {
            options: options.clone(),
            branches: branches.collect(),
            team,
            behind,
            triggers,
            frames,
            given,
            announced,
            has_ended,
        }
    }

    /// Empties `block`.
    pub fn push(&mut self, block: &mut Block) {
        for ((branch, samples), snapshots) in self.branches.iter_mut().zip(&mut block.lanes).zip(&mut block.snapshots) {
            branch.feed.begin(samples, snapshots, &mut block.receptions, &self.team);
            branch.overview.iter_mut().for_each(|overview| overview.push(samples));
            branch.spool.iter_mut().for_each(|spool| spool.push(samples));
            samples.clear();
        }

        self.frames += std::mem::take(&mut block.frames);
        self.behind += 1;
        self.catch_up(MOST_BEHIND);
    }

    /// Concludes the blocks that are ready, and waits for more until at most this many are `left`.
    fn catch_up(&mut self, left: usize) {
        while self.behind > left
            || (self.behind > 0 && self.branches.iter_mut().all(|own| own.feed.is_ready(&self.team)))
        {
            self.branches.iter_mut().for_each(|branch| branch.feed.conclude(&self.team));
            self.behind -= 1;
            self.judge_ended();
        }
    }

    pub fn end(&mut self) {
        self.catch_up(0);
        self.has_ended = true;
        self.branches.iter_mut().for_each(|branch| branch.feed.finish());
        self.judge_ended();
    }

    /// Judges each transmission that has ended, once the other channels have come as far.
    fn judge_ended(&mut self) {
        let video_settled =
            self.branches.iter().filter_map(|branch| branch.feed.video_settled()).fold(f64::MAX, f64::min);
        let mut ripe = Vec::new();
        for (place, branch) in self.branches.iter_mut().enumerate() {
            let until = if branch.feed.video_settled().is_some() && !self.has_ended { video_settled } else { f64::MAX };
            ripe.extend(branch.feed.ended().extract_if(.., |own| own.end < until).map(|own| (place, own)));
        }
        let lone = ripe.iter().filter(|(_, own)| own.profile.kind().is_radar() && own.elements.len() == 1);
        self.triggers.extend(lone.map(|(_, own)| (own.elements[0].start.at, own.end - own.start)));
        for (place, own) in ripe {
            let branch = &self.branches[place];
            if !own.is_standby || (branch.worst.is_none() && branch.judged.len() < MOST_REMEMBERED) {
                let judged = self.judge(own, place);
                self.branches[place].add(judged);
            }
        }
        self.triggers.drain(..self.triggers.len().saturating_sub(MOST_TRIGGERS));
    }

    fn judge(&self, mut own: Recognised, place: usize) -> Judged {
        let has_other_channel = self.branches.iter().any(|other| other.number != self.branches[place].number);
        let trigger = self.trigger_of(&own).filter(|_| own.profile.kind().is_radar() && has_other_channel);
        let stretch = self.options.stretch.unwrap_or(1.0);
        own.measures.all.extend(trigger.map(|trigger| range_error(own.elements[0].start.at, trigger, stretch)));
        let (quality, is_standby) = (own.quality, own.is_standby);
        let result = judged::transmission(own, trigger.map(|trigger| trigger.value), &self.options);
        Judged { result, quality, is_standby, is_given: false }
    }

    fn trigger_of(&self, reply: &Recognised) -> Option<Estimate> {
        let is_trigger = |(start, length): &&(Estimate, f64)| {
            *length < TRIGGER_SHARE * (reply.end - reply.start) && start.value < reply.end
        };
        let triggers = self.triggers.iter().filter(is_trigger).map(|(start, _)| *start);
        triggers.min_by(|a, b| (a.value - reply.start).abs().total_cmp(&(b.value - reply.start).abs()))
    }

    fn is_allowed(&self, branch: &Branch) -> bool {
        self.branches.len() == 1 || self.options.channel.is_none_or(|channel| channel == branch.number + 1)
    }

    /// The transmissions that have ended since the last call. One that is on several channels is given once.
    pub fn take_ended(&mut self, file: &str) -> Vec<Transmission> {
        let gives_standbys = self.has_ended && self.branches.iter().all(|branch| branch.worst.is_none());
        let mut ended = Vec::new();
        for place in 0..self.branches.len() {
            let is_allowed = self.is_allowed(&self.branches[place]);
            let judged = &mut self.branches[place].judged;
            for own in
                judged.iter_mut().rev().take_while(|own| !own.is_given).filter(|own| !own.is_standby || gives_standbys)
            {
                own.is_given = true;
                ended.extend(
                    is_allowed.then(|| (own.quality, Transmission { file: file.into(), ..own.result.clone() })),
                );
            }
            if self.options.forgets {
                judged.drain(..judged.len().saturating_sub(MOST_REMEMBERED));
            }
        }
        ended.sort_by_cached_key(|own| descending(own.0));
        let mut new: Vec<Transmission> = ended.into_iter().map(|(_, result)| result).collect();
        if self.branches.len() > 1 {
            new.retain(|result| self.is_first_copy(result));
            self.given.truncate(MOST_REMEMBERED.max(new.len()));
        }
        new.sort_by_cached_key(|own| ascending(own.start));
        new
    }

    fn is_first_copy(&mut self, result: &Transmission) -> bool {
        let middle = f64::midpoint(result.start, result.end);
        let is_first = !self.given.iter().any(|(profile, span)| *profile == result.profile && span.contains(&middle));
        self.given.push_front((result.profile.clone(), result.start..result.end));
        is_first
    }

    pub fn take_waiting(&mut self) -> Vec<Waiting> {
        let waiting = self.branches.iter().flat_map(|branch| branch.feed.waiting());
        let is_new = |waiting: &Waiting| waiting.end > self.announced + SAME_START;
        let newest = waiting.filter(is_new).max_by(|a, b| a.end.total_cmp(&b.end));
        newest.inspect(|waiting| self.announced = waiting.end).into_iter().collect()
    }

    pub fn finish(mut self, mut input: Input) -> Report {
        input.frames = self.frames;
        let (mut results, mut forgotten) = (Vec::new(), None);
        if let Some(place) = self.choose() {
            let chosen = self.branches.swap_remove(place);
            results = chosen.judged.into_iter().map(|judged| judged.result).collect();
            results.sort_by_cached_key(|own: &Transmission| ascending(own.start));
            if let Some(mut spool) = chosen.spool {
                zoom::add_to(&mut results, &mut spool, self.options.stretch.unwrap_or(1.0));
            }
            input.heard = chosen.feed.heard_instead().filter(|_| results.is_empty());
            (input.channel, input.overview, forgotten) = (chosen.number + 1, chosen.overview, chosen.worst);
            input.warnings.extend(self.rivals(&results));
        }
        if let Some(profile) = self.options.profile().filter(|_| results.is_empty()) {
            results.push(absent(profile, &input, &self.options));
        }
        let mut report = Report::of(input, results).no_better_than(forgotten);
        report.settings = Some(self.options.settings());
        report
    }

    /// The channel with the most of the signal, and then the cleanest. Its verdict plays no part.
    fn choose(&self) -> Option<usize> {
        let amount = |branch: &Branch| {
            let weighted =
                |own: &Judged| (own.result.end - own.result.start) * if own.is_standby { STANDBY_WEIGHT } else { 1.0 };
            branch.judged.iter().map(weighted).sum::<f64>()
        };
        let quality = |branch: &Branch| median(branch.judged.iter().map(|judged| judged.quality));
        let allowed = || self.branches.iter().enumerate().filter(|(_, branch)| self.is_allowed(branch));
        let most = allowed().map(|(_, branch)| amount(branch)).fold(0.0, f64::max);
        let contenders = allowed().filter(|(_, branch)| amount(branch) >= CONTENDING * most);
        let best =
            contenders.reduce(|best, next| if quality(next.1) > quality(best.1) + CLEANER { next } else { best });
        best.map(|(place, _)| place)
    }

    /// Warnings for other channels that hold something that the chosen one does not.
    fn rivals(&self, chosen: &[Transmission]) -> Vec<String> {
        let is_new = |other: &Transmission| {
            let is_copy = |own: &Transmission| {
                let adds_nothing = other.verdict != Verdict::Fail || own.verdict == Verdict::Fail;
                own.profile == other.profile && (own.start - other.start).abs() < SAME_START && adds_nothing
            };
            let is_trigger = |own: &Transmission| {
                other.pulses.len() == 1 && other.end - other.start < TRIGGER_SHARE * (own.end - own.start)
            };
            !chosen.iter().any(|own| is_copy(own) || is_trigger(own))
        };
        let rival = |branch: &Branch| {
            let other = &branch.judged.iter().find(|other| !other.is_standby && is_new(&other.result))?.result;
            let (number, profile, verdict) = (branch.number + 1, &other.profile, other.verdict);
            Some(format!(
                "channel {number} holds a signal of its own ({profile}: {verdict}); see it with --channel {number}"
            ))
        };
        self.branches.iter().filter(|_| self.options.channel.is_none()).filter_map(rival).collect()
    }
}

impl Branch {
    fn add(&mut self, judged: Judged) {
        if !judged.is_standby {
            // The first that is recognised dismisses the poor likenesses.
            self.judged.retain(|earlier| self.worst.is_some() || !earlier.is_standby);
            self.worst = self.worst.max(Some(judged.result.verdict));
        }
        self.judged.push(judged);
    }
}

fn absent(profile: &Profile, input: &Input, options: &Options) -> Transmission {
    let advice = match (&input.heard, profile.kind().is_radar() && options.stretch.is_none()) {
        (_, true) if input.rate < LOWEST_VIDEO_RATE => {
            "the sample rate is too low for radar video; for a stretched code, give --stretch".into()
        }
        (_, true) => "no pulses stand out from the noise".into(),
        (Some(heard), false) => format!("the recording holds {heard}"),
        (None, false) => "the sample rate is too high for audio".into(),
    };
    let reason = format!("No {} signal was found: {advice}.", profile.name());
    Transmission::new(profile.name(), 0.0, input.seconds(), vec![verdict::signal_found(profile, Some(reason))])
}
