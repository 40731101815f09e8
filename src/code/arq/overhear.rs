//! The traffic of an exchange, as a third station takes it down from what it hears of either end.

use super::*;
use crate::code::selcall;
use crate::code::sitor::{self, LOST, Printer};

type Block = [Option<u8>; BLOCK];

/// A block or a control signal. A character that could not be read is `None`.
pub struct Heard {
    pub time: f64,
    pub words: Vec<Option<u8>>,
}

#[derive(Clone, Debug, Default)]
pub struct Overheard {
    pub text: String,
    /// The stations' numbers, if the call was heard.
    pub to: Option<String>,
    pub from: Option<String>,
    pub repeats: usize,
    /// When a block that was asked for again did not come, or an acknowledged one was missed.
    pub not_repeated: Vec<f64>,
    pub missed: Vec<f64>,
}

#[derive(Default)]
struct Log {
    out: Overheard,
    printer: Printer,
    /// The last block of traffic, which a repeat may yet mend.
    pending: Option<Block>,
    /// Since it began: the acknowledgements, led by the one before it; and the blocks that asked for one again.
    controls: Vec<u8>,
    requests: usize,
    sent_at: f64,
    /// The letters of a call signal so far, and whether it is the caller's own.
    spelling: (Vec<Option<u8>>, bool),
}

impl Overheard {
    /// `cycle` is in seconds.
    pub fn of(heard: &[Heard], cycle: f64) -> Self {
        let (mut log, mut control) = (Log::default(), None);
        for Heard { time, words } in heard {
            match words[..] {
                [Some(word @ (CS1 | CS2))] => {
                    log.controls.push(word);
                    control = Some((*time, word));
                }
                [a, b, c] => {
                    let before = control.filter(|&(at, _)| time - at < cycle).map(|(_, word)| word);
                    log.take([a, b, c], *time, before, cycle);
                }
                _ => {}
            }
        }
        log.print();
        log.out
    }
}

impl Log {
    fn print(&mut self) {
        let words = self.pending.take().into_iter().flatten();
        self.out.text.extend(words.filter_map(|word| word.map_or(Some(LOST), |word| self.printer.print(word))));
    }

    fn take(&mut self, block: Block, time: f64, control: Option<u8>, cycle: f64) {
        let holds = |word: u8| block.iter().filter(|&&own| own == Some(word)).count();
        if is(&block, &OVER) || holds(ALPHA) >= 2 {
            self.print();
            self.printer = Printer::default();
        } else if holds(RQ) >= 2 {
            self.requests += 1;
        } else if !self.spells(block) {
            self.traffic(block, time, control, cycle);
        }
    }

    /// Whether a block is part of a call signal. Those have an RQ or an alpha, but for the last three letters of seven.
    fn spells(&mut self, block: Block) -> bool {
        let (letters, is_own) = &mut self.spelling;
        match block {
            [a, Some(mark @ (RQ | ALPHA)), b] => (*letters, *is_own) = (vec![a, b], mark == ALPHA),
            [Some(RQ | ALPHA), c, d] => {
                letters.resize(2, None);
                letters.extend([c, d]);
                return true;
            }
            [c, d, Some(RQ)] => letters.extend([c, d]),
            _ if letters.len() == 4 => letters.extend(block),
            _ => return false,
        }
        if letters.len() >= 4 {
            let spelled: Option<String> = letters.drain(..).map(|word| sitor::letter(word?)).collect();
            let station = if *is_own { &mut self.out.from } else { &mut self.out.to };
            *station = spelled.map(|letters| selcall::number(&letters)).or(station.take());
        }
        true
    }

    /// `control` is the acknowledgement just before it.
    fn traffic(&mut self, block: Block, time: f64, control: Option<u8>, cycle: f64) {
        let cycles = ((time - self.sent_at) / cycle).round() as usize;
        // With every control signal heard, their turns say how many blocks were acknowledged.
        let turns = self.controls.windows(2).filter(|pair| pair[0] != pair[1]).count();
        let acknowledged = (self.controls.len() == cycles + 1).then_some(turns);
        if let Some(last) = &mut self.pending {
            let is_alike = last.iter().zip(block).all(|(&a, b)| a.is_none() || b.is_none() || a == b);
            if is_alike && acknowledged.is_none_or(|blocks| blocks == 0) {
                last.iter_mut().zip(block).for_each(|(word, again)| *word = word.or(again));
                self.out.repeats += 1;
                // A row of one character is as likely to go on, and the answer that would tell was missed.
                if acknowledged.is_none()
                    && !self.controls.is_empty()
                    && block[0] != Some(BETA)
                    && block == [block[0]; BLOCK]
                {
                    self.print();
                    self.out.text.push(LOST);
                    self.pending = Some(block);
                }
            } else {
                self.print();
                self.out.not_repeated.extend((acknowledged == Some(0)).then_some(time));
                if acknowledged.map_or(cycles > self.requests + 1, |blocks| blocks > 1) {
                    self.out.text.push(LOST);
                    self.out.missed.push(time);
                }
            }
        }
        self.pending.get_or_insert(block);
        (self.controls, self.requests, self.sent_at) = (Vec::from_iter(control), 0, time);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SCRIPT: Script = Script {
        to: "QCXT",
        from: "",
        text: "AT 0000000 UTC",
        reply: Some("RR"),
        repeated: &[2, 2, 8],
        unanswered: &[3],
    };

    fn overheard(script: &Script, is_heard: impl Fn(usize, usize) -> bool) -> Overheard {
        let mut heard = Vec::new();
        for (number, cycle) in script.cycles().unwrap().into_iter().enumerate() {
            for (station, words) in cycle.into_iter().enumerate().filter(|(station, _)| is_heard(number, *station)) {
                let time = number as f64 + 0.5 * station as f64;
                heard.push(Heard { time, words: words.into_iter().map(Some).collect() });
            }
        }
        Overheard::of(&heard, 1.0)
    }

    #[test]
    fn the_control_signals_tell_a_repeat_from_the_same_text_again() {
        let all = overheard(&SCRIPT, |_, _| true);
        assert_eq!((all.text.as_str(), all.to.as_deref(), all.repeats), ("\nAT 0000000 UTC+?\nRR", Some("32610"), 3));
        assert!(all.missed.is_empty() && all.not_repeated.is_empty());
    }

    #[test]
    fn a_missed_block_is_marked_and_a_missed_repeat_is_not() {
        assert_eq!(overheard(&SCRIPT, |cycle, station| (cycle, station) != (5, 0)).missed.len(), 0);
        assert!(overheard(&SCRIPT, |cycle, station| (cycle, station) != (10, 0)).text.contains(LOST));
    }

    #[test]
    fn seven_letters_name_both_stations() {
        let all = overheard(&Script { to: "PEARDBY", from: "VVVVVXQ", ..SCRIPT }, |_, station| station == 0);
        assert_eq!((all.to.as_deref(), all.from.as_deref()), (Some("364775427"), Some("000000022")));
        assert!(all.text.starts_with("\nAT 0") && all.text.ends_with("UTC+?"), "{}", all.text);
    }
}
