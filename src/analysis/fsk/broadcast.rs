//! From received characters to messages: phasing, text, and the end signal.

use super::meter::Meter;
use super::{Content, Errors, Message};
use crate::code::sitor::{ALPHA, CARRIAGE_RETURN, LINE_FEED, Printer, RQ};

/// Printed for a character that neither copy gave.
const LOST: char = '*';
/// This much phasing after text starts a new message; less is only the rephasing that long texts need.
const NEW_MESSAGE_PHASING: usize = 12;
/// A broadcast that never pauses is cut into messages of this many characters, about seven hours each.
const LONGEST_TEXT: usize = 180_000;
/// Noise that passes for a broadcast never has this many whole characters.
const FEWEST_WHOLE: usize = 10;

/// A DX character with its RX copy.
#[derive(Clone, Copy)]
pub struct Pair {
    pub time: f64,
    pub length: f64,
    pub word: Option<u8>,
    /// There was signal in the DX slot.
    pub is_present: bool,
    /// For each copy that differs from the word, whether it was plainly sent so.
    pub flaws: [Option<bool>; 2],
    pub is_clear: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Broadcast {
    pub text: String,
    /// In pairs, before the text.
    pub phasing: usize,
    /// Pairs of the end signal, unless another message follows at once.
    pub ending: Option<usize>,
    /// It follows another message in the same transmission.
    pub follows: bool,
    pub opens_with_new_line: bool,
    /// The recording starts or ends inside it.
    pub is_cut: [bool; 2],
    /// Noise is low enough for every pair to be counted.
    pub is_clear: bool,
    pub errors: Errors,
}

#[derive(Default)]
pub struct Assembler {
    pub meter: Meter,
    broadcast: Broadcast,
    printer: Printer,
    /// The start of the first pair taken and the end of the last.
    span: Option<(f64, f64)>,
    /// Pairs that count only if the signal goes on after them.
    doubtful: Vec<Pair>,
    /// The phasing that is going on: its start, and its pairs.
    phasing: Option<(f64, usize)>,
    alphas: usize,
    words: Vec<u8>,
    whole: usize,
    /// Pairs that were read in noise, and all pairs.
    noisy: (usize, usize),
}

impl Assembler {
    pub fn start(&self) -> Option<f64> {
        self.span.map(|span| span.0)
    }

    pub fn push(&mut self, pair: Pair, out: &mut Vec<Message>) {
        // The last two characters of a transmission have no copies.
        let is_ending = pair.word == Some(ALPHA) && self.alphas > 0;
        let is_sound =
            pair.is_present && pair.word.is_some() && pair.flaws[0].is_none() && (pair.flaws[1].is_none() || is_ending);
        if !is_sound {
            return self.doubtful.extend(self.span.map(|_| pair));
        }
        let doubtful = std::mem::take(&mut self.doubtful);
        // A lone character that happens to be sound, long after the last, is noise; so is anything after the end signal.
        if doubtful.iter().filter(|pair| !pair.is_present).count() > 8 || (self.alphas >= 2 && !is_ending) {
            std::mem::take(self).finish(f64::INFINITY, out);
        } else {
            doubtful.into_iter().for_each(|pair| self.take(pair, out));
        }
        self.whole += 1;
        self.take(pair, out);
    }

    fn take(&mut self, pair: Pair, out: &mut Vec<Message>) {
        match pair.word {
            Some(RQ) => self.phasing.get_or_insert((pair.time, 0)).1 += 1,
            Some(ALPHA) if !self.words.is_empty() => self.alphas += 1,
            // What is lost amid phasing or the end signal was more of the same.
            _ if pair.flaws != [None; 2] && !pair.is_clear && self.alphas >= 2 => self.alphas += 1,
            None | Some(ALPHA) if self.words.is_empty() => self.phasing.iter_mut().for_each(|phasing| phasing.1 += 1),
            word => self.print(word, pair, out),
        }
        self.noisy = (self.noisy.0 + usize::from(!pair.is_clear), self.noisy.1 + 1);
        self.span = Some((self.span.map_or(pair.time, |span| span.0), pair.time + pair.length));
    }

    fn print(&mut self, word: Option<u8>, pair: Pair, out: &mut Vec<Message>) {
        let (phasing_start, phasing) = self.phasing.take().unwrap_or((pair.time, 0));
        let text = &self.broadcast.text;
        let is_over = text.ends_with("NNNN\n\n") || (phasing > 0 && text.trim_end().ends_with("NNNN"));
        if !self.words.is_empty() && (is_over || phasing >= NEW_MESSAGE_PHASING || text.len() >= LONGEST_TEXT) {
            let mut next = Self { span: Some((phasing_start, pair.time)), whole: phasing, ..Self::default() };
            next.broadcast.follows = true;
            self.span = self.span.map(|span| (span.0, phasing_start));
            out.extend(std::mem::replace(self, next).into_message());
        }
        if self.words.is_empty() {
            self.broadcast.phasing = phasing;
        }
        self.alphas = 0;
        if self.words.len() < 64 {
            self.words.push(word.unwrap_or(0));
        }
        self.broadcast.text.extend(word.map_or(Some(LOST), |word| self.printer.print(word)));
        if let Some(is_sent) = pair.flaws.into_iter().flatten().max().or(word.is_none().then_some(false)) {
            self.broadcast.errors.note(is_sent, pair.time);
        }
    }

    /// `duration` is the recording's, if it has ended.
    pub fn finish(mut self, duration: f64, out: &mut Vec<Message>) {
        self.broadcast.ending = Some(self.alphas);
        self.broadcast.is_cut[1] = self.span.is_some_and(|span| span.1 > duration - 0.45) && self.alphas < 2
            || self.span.is_some_and(|span| span.1 > duration - 0.15);
        out.extend(self.into_message());
    }

    fn into_message(mut self) -> Option<Message> {
        let (start, end) = self.span?;
        self.broadcast.opens_with_new_line =
            self.words.iter().take(3).any(|&word| word == CARRIAGE_RETURN || word == LINE_FEED);
        self.broadcast.is_cut[0] = start < 0.15;
        self.broadcast.is_clear = 4 * self.noisy.0 < self.noisy.1;
        // A steady rhythm can mimic one character over and over, but not several, nor phasing.
        self.words.sort_unstable();
        self.words.dedup();
        let is_real = self.whole >= FEWEST_WHOLE && (self.words.len() >= 6 || self.broadcast.phasing >= 3);
        let (tones, baud) = (std::mem::take(&mut self.meter.tones), self.meter.baud());
        (is_real && !self.broadcast.text.trim().is_empty()).then(|| Message {
            start: start.max(0.0),
            end,
            tones,
            baud,
            content: Content::Broadcast(self.broadcast),
        })
    }
}
