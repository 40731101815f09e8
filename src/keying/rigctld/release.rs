//! Unkeys at once, and then makes sure of it.

use std::io::{self, ErrorKind};
use std::time::{Duration, Instant};

use super::link::{Link, Network, Order, State};
use super::{Dialect, Failure, Keying, Rigctld};
use crate::error::Result;
use crate::keying::{Lease, Meanwhile, may_be_keyed};

/// How long the rig may take over each answer.
const UNKEYING: Duration = Duration::from_millis(700);
const ATTEMPTS: usize = 3;
const BETWEEN_ATTEMPTS: Duration = Duration::from_millis(50);
/// How long an order that was never answered may still be carried out.
const LATEST: Duration = Duration::from_secs(5);

impl<N: Network> Rigctld<N> {
    /// The line as the watchdog finds it, when the player has stopped with this lease.
    pub fn abandoned(network: N, lease: Lease) -> Self {
        let keying = if lease.is_answered { Keying::Answered } else { Keying::Unanswered { since: network.now() } };
        // The player may have been unkeying too.
        Self {
            keying,
            dialect: lease.dialect,
            stray_orders: vec![network.now()],
            ..Self::new(network, None, Duration::ZERO)
        }
    }

    /// Returns for how long the rig has been open.
    pub(super) fn release(&mut self, meanwhile: &mut dyn FnMut()) -> Result<Duration> {
        // Nothing may end this wait.
        let meanwhile: Meanwhile = &mut || {
            meanwhile();
            Ok(())
        };
        let mut failures = 0;
        loop {
            let began = self.network.now();
            let outcome = self.attempt(failures > 0, meanwhile);
            let may_key_late = matches!(self.keying, Keying::Unanswered { since } if began < since + LATEST);
            match outcome {
                Ok(ordered) if !may_key_late => return Ok(self.network.now() - ordered),
                Ok(_) => {}
                Err(_) if failures + 1 < ATTEMPTS => failures += 1,
                Err(Failure::Stopped(error)) => return Err(error),
                Err(Failure::Link(_)) if self.never_keyed() && self.link.is_none() => {
                    return Ok(Duration::ZERO);
                }
                Err(Failure::Link(why)) => {
                    return Err(may_be_keyed(format!(
                        "rigctld at {} did not confirm the unkeying ({why})",
                        self.network
                    )));
                }
            }
            // A link that has just broken is replaced with no delay.
            if failures > 1 || self.link.is_some() {
                let _ = self.wait(BETWEEN_ATTEMPTS, meanwhile);
            }
        }
    }

    /// Returns when the rig took the order.
    fn attempt(&mut self, is_again: bool, meanwhile: Meanwhile) -> Result<Instant, Failure> {
        // A rigctld that was started again may speak another dialect.
        if is_again
            && self.link.is_none()
            && let Some(mode) = self.setting(Order::AskVfoMode, meanwhile)?
        {
            self.dialect = Dialect { names_vfo: mode == 1, ..self.dialect };
        }
        // On the link that keyed, the order queues behind one to key that is still unanswered.
        let is_behind_keying = self.is_keying_unanswered();
        let is_busy = self.link.as_ref().is_some_and(|link| !link.is_idle());
        self.send(Order::Unkey)?;
        // It must not wait behind a slow question, though, so then it takes a link of its own too.
        let mut express = is_busy.then(|| self.express()).flatten();
        let answer = self.answer_or_hang_up(meanwhile);
        if express.as_mut().is_some_and(|link| !matches!(link.answer(), Ok(Some(_)))) {
            self.stray_orders.push(self.network.now());
        }
        let (answer, ordered) = (answer?, self.network.now());
        if is_behind_keying {
            self.keying = Keying::Answered;
        }
        // What never keyed may refuse this too, and be none the worse.
        if !answer.is_done() && !self.never_keyed() {
            return Err(io::Error::other(answer.to_string()).into());
        }
        self.confirm_open(meanwhile).map(|()| ordered)
    }

    fn express(&self) -> Option<Link<N::Socket>> {
        let mut link = Link::new(self.network.connect().ok()?);
        link.send(Order::Unkey, self.dialect.names_vfo).ok().map(|()| link)
    }

    /// The rig refused to key, and nothing since has said otherwise.
    fn never_keyed(&self) -> bool {
        self.keying == Keying::Refused && !self.has_said_keyed
    }

    fn is_keying_unanswered(&self) -> bool {
        self.link.iter().flat_map(Link::unanswered).any(|order| matches!(order, Order::Key(_)))
    }

    /// A link that hangs is given up, unless only it can show what became of the order to key.
    fn answer_or_hang_up(&mut self, meanwhile: Meanwhile) -> Result<super::Answer, Failure> {
        let answer = self.await_answer(UNKEYING, meanwhile);
        if matches!(&answer, Err(Failure::Link(why)) if why.kind() == ErrorKind::TimedOut)
            && !self.is_keying_unanswered()
        {
            self.drop_link();
        }
        answer
    }

    /// Asks once more than there are orders astray, so that at least one answer is the rig's own.
    fn confirm_open(&mut self, meanwhile: Meanwhile) -> Result<(), Failure> {
        let Some(cache) = self.dialect.truthful_after else { return Ok(()) };
        let now = self.network.now();
        self.stray_orders.retain(|&since| now < since + LATEST);
        for _ in 0..=self.stray_orders.len() {
            self.wait(cache, meanwhile)?;
            self.send(Order::AskState)?;
            let answer = self.answer_or_hang_up(meanwhile)?;
            match answer.state() {
                State::Open => {}
                State::Keyed => {
                    self.has_said_keyed = true;
                    return Err(io::Error::other("the rig says that it is transmitting").into());
                }
                State::Unknown if self.never_keyed() => {}
                State::Untold if !self.has_said_keyed => {
                    self.go_on_untold();
                    break;
                }
                State::Unknown | State::Untold => {
                    return Err(io::Error::other(format!("asked for the state, {answer}")).into());
                }
            }
        }
        Ok(())
    }
}
