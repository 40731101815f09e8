//! What both stations send in each cycle of an exchange.

use super::*;
use crate::code::{selcall, sitor};
use crate::error::{Result, invalid};

/// The words of the calling station, then those of the called one: a block, a control signal or none.
pub type Cycle = [Vec<u8>; 2];

pub struct Script<'a> {
    /// Call signals, in letters. The caller's own is sent only to a station with seven.
    pub to: &'a str,
    pub from: &'a str,
    pub text: &'a str,
    /// From the called station, after a change-over.
    pub reply: Option<&'a str>,
    /// Blocks of traffic, counted from 1: those that are asked for again, and those whose acknowledgement is missed.
    pub repeated: &'a [usize],
    pub unanswered: &'a [usize],
}

struct Link {
    cycles: Vec<Cycle>,
    /// The last acknowledgement.
    control: u8,
    caller_sends: bool,
    blocks: usize,
}

impl Link {
    fn cycle(&mut self, block: &[u8], answer: Option<u8>) {
        let (block, answer) = (block.to_vec(), Vec::from_iter(answer));
        self.cycles.push(if self.caller_sends { [block, answer] } else { [answer, block] });
    }

    fn next_control(&self) -> u8 {
        if self.control == CS1 { CS2 } else { CS1 }
    }

    /// The caller opens each cycle, so its answer to a block comes in the next.
    fn send(&mut self, block: &[u8], answer: u8) {
        let before = std::mem::replace(&mut self.control, answer);
        self.cycle(block, Some(if self.caller_sends { answer } else { before }));
    }

    fn call(&mut self, to: &str, from: &str) {
        match (&sitor::letters(to)[..], &sitor::letters(from)[..]) {
            (&[a, b, c, d, e, f, g], &[h, i, j, k, l, m, n]) => {
                self.cycle(&[a, RQ, b], None);
                self.cycle(&[RQ, c, d], None);
                self.cycle(&[e, f, g], Some(CS4));
                let checks = sitor::letters(&selcall::check_letters(to));
                for (block, check) in [[h, ALPHA, i], [ALPHA, j, k], [l, m, n]].iter().zip(checks) {
                    self.cycle(block, Some(check));
                }
                self.send(&SAY_AGAIN, CS1);
            }
            (&[a, b, c, d], _) => {
                // The caller goes on until it has had the same answer twice.
                self.cycle(&[a, RQ, b], None);
                self.send(&[c, d, RQ], CS1);
                self.send(&[a, RQ, b], CS1);
            }
            _ => {}
        }
    }

    fn traffic(&mut self, script: &Script, words: &[u8], last_answer: Option<u8>) {
        for (index, words) in
            words.chunks(BLOCK).enumerate().map(|(index, own)| (words.len().div_ceil(BLOCK) - index, own))
        {
            let block = [words, &[BETA; BLOCK][words.len()..]].concat();
            self.blocks += 1;
            for _ in script.repeated.iter().filter(|&&number| number == self.blocks).collect::<Vec<_>>() {
                self.send(&block, self.control);
            }
            self.send(&block, last_answer.filter(|_| index == 1).unwrap_or(self.next_control()));
            if script.unanswered.contains(&self.blocks) {
                self.send(&SAY_AGAIN, self.control);
            }
        }
    }
}

impl Script<'_> {
    pub fn cycles(&self) -> Result<Vec<Cycle>> {
        let mut link = Link { cycles: Vec::new(), control: CS1, caller_sends: true, blocks: 0 };
        link.call(self.to, self.from);
        let mut words = sitor::on_new_line(self.text)?;
        if let Some(reply) = self.reply {
            words.extend(sitor::encode("+?")?);
            link.traffic(self, &words, Some(CS3));
            link.cycle(&OVER, None);
            (link.caller_sends, link.control, words) = (false, CS1, sitor::on_new_line(reply)?);
            link.cycle(&SAY_AGAIN, None);
        }
        link.traffic(self, &words, None);
        link.send(&END, link.next_control());
        if !link.caller_sends {
            link.cycle(&[], Some(link.control));
        }
        match self.repeated.iter().chain(self.unanswered).find(|number| !(1..=link.blocks).contains(number)) {
            Some(number) => invalid!("there is no block {number} to repeat; this traffic's are 1 to {}", link.blocks),
            None => Ok(link.cycles),
        }
    }
}
