//! From received characters to messages: phasing, a selective call, text, and the end signal.

use std::ops::Range;

use super::meter::Meter;
use super::pairs::Pair;
use super::{Content, Errors, Message};
use crate::code::selcall;
use crate::code::sitor::{self, ALPHA, BETA, CARRIAGE_RETURN, LOST, PHASING_IN_TRAFFIC, Printer, RQ};

/// After this much phasing, the next characters are held until they show whether a NAVTEX message opens.
const LONG_PAUSE: usize = 12;
const OPENING: usize = 8;
/// A broadcast that never ends is cut into messages of this many characters, about seven hours each.
const LONGEST_TEXT: usize = 180_000;
/// Noise that passes for a broadcast never has this many whole characters, nor this many different ones or this much phasing.
const FEWEST_WHOLE: usize = 10;
const FEWEST_KINDS: usize = 6;
const FEWEST_PHASING: usize = 3;
/// More absent pairs than this end a transmission.
const MOST_ABSENT: usize = 8;
/// A recording may have missed the start of what begins within the first of these seconds, and of what begins within
/// the second in the middle of a pair. A squelch or the dial takes that long.
const JOINED: (f64, f64) = (0.45, 10.0);
/// It may have missed the rest of what stops within these seconds of its end, without the end signal and with it.
const LEFT: (f64, f64) = (0.45, 0.15);
/// A call signal has at most this many letters.
const LONGEST_CALL: usize = 7;
/// A broadcast is clear if under one pair in this many was read in noise.
const RARELY_NOISY: usize = 4;

/// A pair and its time.
type Timed = (Pair, Range<f64>);

#[derive(Clone, Debug, Default)]
pub struct Broadcast {
    /// With its carriage returns.
    pub text: String,
    /// In pairs, before the text.
    pub phasing: usize,
    /// Pairs of the end signal, unless another message follows at once.
    pub ending: Option<usize>,
    /// The signal goes on after them as something else.
    pub runs_on: bool,
    /// It follows another message in the same transmission.
    pub follows: bool,
    /// The recording starts or ends inside it.
    pub is_cut: [bool; 2],
    /// Noise is low enough for every pair to be counted.
    pub is_clear: bool,
    /// Y is the higher tone of its phasing.
    pub is_inverted: bool,
    /// Its traffic is inverted against its phasing, or follows a call; and the number that is called.
    pub is_selective: bool,
    pub to: Option<String>,
    /// The most characters that came without phasing among them, and when they ended.
    pub longest_run: (usize, f64),
    pub errors: Errors,
}

#[derive(Default)]
pub struct Assembler {
    pub meter: Meter,
    broadcast: Broadcast,
    printer: Printer,
    /// From the start of the first pair taken to the end of the last.
    span: Option<Range<f64>>,
    /// Before that: whether the last pair ran on into the next.
    follows_signal: Option<bool>,
    /// Pairs that count only if the signal goes on after them.
    doubtful: Vec<Timed>,
    /// The phasing that is going on: its start, and its pairs. And the characters after a long one.
    phasing: Option<(f64, usize)>,
    held: Vec<Timed>,
    /// The words of a selective call, while it lasts.
    call: Option<Vec<Option<u8>>>,
    alphas: usize,

    /// A bit for each word that has come as traffic, and the count of those since the last phasing.
    kinds: u128,
    run: usize,
    whole: usize,
    /// Pairs that were read in noise, and all pairs.
    noisy: (usize, usize),
}

impl Assembler {
    pub fn start(&self) -> Option<f64> {
        self.span.as_ref().map(|span| span.start)
    }

    pub fn push(&mut self, pair: Pair, time: Range<f64>, out: &mut Vec<Message>) {
        // The last two characters of a transmission have no copies.
        let is_ending = pair.word == Some(ALPHA) && self.alphas > 0;
        let is_sound =
            pair.is_present && pair.word.is_some() && pair.flaws[0].is_none() && (pair.flaws[1].is_none() || is_ending);
        match self.span {
            None if !is_sound => return self.follows_signal = Some(pair.runs_on),
            Some(_) if !is_sound => return self.doubtful.push((pair, time)),
            _ => {}
        }
        let doubtful = std::mem::take(&mut self.doubtful);
        // A lone character that happens to be sound, long after the last, is noise; so is anything after the end signal.
        let absent = doubtful.iter().filter(|(pair, _)| !pair.is_present).count();
        if absent > MOST_ABSENT || (self.alphas >= 2 && !is_ending) {
            // The end signal has few changes of tone, so in noise the clock may slip and make letters of it.
            self.broadcast.runs_on = absent == 0 && pair.word != Some(RQ);
            std::mem::take(self).finish(f64::INFINITY, out);
        } else {
            doubtful.into_iter().for_each(|timed| self.hold(timed, out));
        }
        self.whole += 1;
        self.hold((pair, time), out);
    }

    fn hold(&mut self, timed: Timed, out: &mut Vec<Message>) {
        let is_after_pause = self.kinds != 0 && self.phasing.is_some_and(|(_, pairs)| pairs >= LONG_PAUSE);
        if self.held.is_empty() && (!is_after_pause || matches!(timed.0.word, Some(RQ | ALPHA) | None)) {
            return self.take(timed, false, out);
        }
        self.held.push(timed);
        if self.held.len() == OPENING {
            self.release(out);
        }
    }

    fn release(&mut self, out: &mut Vec<Message>) {
        let (held, mut printer) = (std::mem::take(&mut self.held), Printer::default());
        let opens = held.iter().filter_map(|(pair, _)| printer.print(pair.word?)).collect::<String>().contains("ZCZC");
        held.into_iter().enumerate().for_each(|(index, timed)| self.take(timed, opens && index == 0, out));
    }

    fn take(&mut self, (pair, time): Timed, opens: bool, out: &mut Vec<Message>) {
        match pair.word {
            Some(RQ) => {
                self.phasing.get_or_insert((time.start, 0)).1 += 1;
                self.broadcast.is_inverted =
                    if self.kinds == 0 { pair.is_inverted } else { self.broadcast.is_inverted };
            }
            Some(ALPHA) if self.kinds != 0 => self.alphas += 1,
            // What is lost amid phasing or the end signal was more of the same.
            _ if pair.flaws != [None; 2] && !pair.is_clear && self.alphas >= 2 => self.alphas += 1,
            None | Some(ALPHA) if self.kinds == 0 || self.phasing.is_some_and(|(_, pairs)| pairs >= LONG_PAUSE) => {
                self.phasing.iter_mut().for_each(|phasing| phasing.1 += 1)
            }
            _ => self.traffic(pair, time.start, opens, out),
        }
        self.noisy = (self.noisy.0 + usize::from(!pair.is_clear), self.noisy.1 + 1);
        self.span = Some(self.start().unwrap_or(time.start)..time.end);
    }

    fn traffic(&mut self, pair: Pair, time: f64, opens: bool, out: &mut Vec<Message>) {
        let (phasing_start, phasing) = self.phasing.take().unwrap_or((time, 0));
        let text = &self.broadcast.text;
        let after_end = text.trim_end().strip_suffix("NNNN").map(|before| &text[before.len()..]);
        let is_over = after_end.is_some_and(|rest| phasing > 0 || rest.matches('\n').count() >= 2);
        if self.kinds != 0 && (is_over || opens || text.len() >= LONGEST_TEXT) {
            let mut next = Self { span: Some(phasing_start..time), whole: phasing, ..Self::default() };
            (next.broadcast.follows, next.broadcast.is_inverted) = (true, self.broadcast.is_inverted);
            next.held = std::mem::take(&mut self.held);
            self.span = self.start().map(|start| start..phasing_start);
            out.extend(std::mem::replace(self, next).into_message());
        }
        if self.kinds == 0 {
            self.open(pair, phasing);
        }
        self.run = if phasing >= PHASING_IN_TRAFFIC.0 { 1 } else { self.run + 1 };
        if self.run > self.broadcast.longest_run.0 {
            self.broadcast.longest_run = (self.run, time);
        }
        (self.alphas, self.kinds) = (0, self.kinds | 1 << pair.word.unwrap_or(0));
        self.print(pair.word);
        if let Some(is_sent) = pair.flaws.into_iter().flatten().max().or(pair.word.is_none().then_some(false)) {
            self.broadcast.errors.note(is_sent, time);
        }
    }

    /// With the first character of traffic.
    fn open(&mut self, pair: Pair, phasing: usize) {
        let broadcast = &mut self.broadcast;
        let has_phasing = phasing > 0 || broadcast.follows;
        broadcast.phasing = phasing;
        broadcast.is_selective = has_phasing && pair.is_inverted != broadcast.is_inverted;
        broadcast.is_inverted |= !has_phasing && pair.is_inverted;
        self.call = (broadcast.is_selective || (!has_phasing && pair.is_inverted)).then(Vec::new);
    }

    fn print(&mut self, word: Option<u8>) {
        let Some(call) = &mut self.call else {
            let printed = word.map_or(Some(LOST), |word| self.printer.print(word));
            return self.broadcast.text.extend(printed.or((word == Some(CARRIAGE_RETURN)).then_some('\r')));
        };
        call.push(word);
        let since_beta = call.iter().rev().take_while(|word| word.is_some_and(|word| word != BETA)).count();
        if word.is_some_and(|word| word != BETA && sitor::letter(word).is_none()) || since_beta > LONGEST_CALL {
            self.end_call();
        }
    }

    /// The call signal is sent several times, each with a beta after it. What follows the last is text.
    fn end_call(&mut self) {
        let Some(mut call) = self.call.take() else { return };
        let text = call.split_off(call.iter().rposition(|&word| word == Some(BETA)).map_or(0, |last| last + 1));
        let spelled = |group: &[Option<u8>]| group.iter().map(|&word| sitor::letter(word?)).collect::<Option<String>>();
        let mut signals: Vec<String> = call.split(|&word| word == Some(BETA)).filter_map(spelled).collect();
        signals.retain(|letters| matches!(letters.len(), 4 | LONGEST_CALL));
        let commonest = signals.iter().max_by_key(|&letters| signals.iter().filter(|&other| other == letters).count());
        self.broadcast.to = commonest.map(|letters| selcall::number(letters));
        if self.broadcast.to.is_some() && !self.broadcast.is_selective {
            (self.broadcast.is_selective, self.broadcast.is_inverted) = (true, false);
        }
        text.into_iter().for_each(|word| self.print(word));
    }

    /// `duration` is the recording's, if it has ended.
    pub fn finish(mut self, duration: f64, out: &mut Vec<Message>) {
        self.release(out);
        self.end_call();
        self.broadcast.ending = Some(self.alphas);
        let left = if self.alphas < 2 { LEFT.0 } else { LEFT.1 };
        self.broadcast.is_cut[1] = self.span.as_ref().is_some_and(|span| span.end > duration - left);
        out.extend(self.into_message());
    }

    fn into_message(mut self) -> Option<Message> {
        let Range { start, end } = self.span?;
        let is_amid_pair = !self.broadcast.follows && self.follows_signal != Some(false);
        self.broadcast.is_cut[0] = start < if is_amid_pair { JOINED.1 } else { JOINED.0 };
        self.broadcast.is_clear = RARELY_NOISY * self.noisy.0 < self.noisy.1;

        // A steady rhythm can mimic one character over and over, but not several, nor phasing.
        let is_varied = self.kinds.count_ones() as usize >= FEWEST_KINDS || self.broadcast.phasing >= FEWEST_PHASING;
        let says_something = !self.broadcast.text.trim().is_empty() || self.broadcast.to.is_some();
        let (tones, baud) = (std::mem::take(&mut self.meter.tones), self.meter.baud());
        (self.whole >= FEWEST_WHOLE && is_varied && says_something).then(|| Message {
            start: start.max(0.0),
            end,
            tones,
            baud,
            content: Content::Broadcast(self.broadcast),
        })
    }
}
