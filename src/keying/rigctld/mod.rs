//! Push-to-talk through Hamlib's rigctld.
//!
//! Hamlib answers for the rig from a cache, which each order to key or unkey fills with what was ordered, whatever
//! the rig then does. So an answer counts only once the cache has run out.

mod link;
#[cfg(test)]
mod model;
mod release;

use std::io::{self, ErrorKind};
use std::net::{SocketAddr, ToSocketAddrs};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};

use super::{Line, Meanwhile};
use crate::error::{Error, Result};
pub use link::PttInput;
use link::{Answer, Link, Network, Order, State};

/// How long the rig may take to key, or to tell its state before that.
const KEYING: Duration = Duration::from_secs(2);
/// How long rigctld may take to answer for itself. An old one ignores what it does not know.
const GREETING: Duration = Duration::from_millis(500);
/// How long a rigctld that is starting again is waited for, and how often it is tried.
const RESTARTING: (Duration, Duration) = (Duration::from_secs(10), Duration::from_millis(200));
const TICK: Duration = Duration::from_millis(1);
/// Twice Hamlib's own setting, for a rigctld that does not say. A longer cache than the longest is not waited for.
const ASSUMED_CACHE: Duration = Duration::from_secs(1);
const LONGEST_CACHE: Duration = Duration::from_secs(10);
/// For the rounding of the cache's clock.
const PAST_THE_CACHE: Duration = Duration::from_millis(50);
/// The state is asked this often while the rig is keyed.
const POLLING: Duration = Duration::from_millis(200);
/// The rig has the lead to change over in, but within these bounds.
const CHANGEOVER: (Duration, Duration) = (Duration::from_millis(300), Duration::from_millis(1200));
/// With no word that the rig is keyed for this long, the transmission has failed.
const LONGEST_SILENCE: Duration = Duration::from_millis(1700);
/// Errors in a row after which a rig is taken to be one that cannot tell its state.
const MOST_ERRORS: usize = 3;

/// How a rigctld must be spoken to, and how far it can be believed.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Dialect {
    /// It was started with `--vfo`.
    names_vfo: bool,
    /// How long after an order its answers come from the rig; `None` if they never do.
    truthful_after: Option<Duration>,
}

impl Default for Dialect {
    fn default() -> Self {
        Self { names_vfo: false, truthful_after: Some(ASSUMED_CACHE + PAST_THE_CACHE) }
    }
}

/// What is known of the last order to key.
#[derive(Clone, Copy, PartialEq)]
enum Keying {
    Refused,
    Unanswered { since: Instant },
    Answered,
}

/// The watch on a keyed rig.
struct Watch {
    next_question: Instant,
    /// When the rig last said that it is keyed, or else when it was ordered to.
    last_word: Instant,
}

pub struct Rigctld<N: Network = SocketAddr> {
    pub network: N,
    input: Option<PttInput>,
    changeover: Duration,
    dialect: Dialect,
    link: Option<Link<N::Socket>>,
    keying: Keying,
    watch: Option<Watch>,
    /// Since the last order to key, the rig has said that it is keyed, so only its own word can say that it is open.
    has_said_keyed: bool,
    /// When orders to unkey were left unanswered. Each may still fill the cache once.
    stray_orders: Vec<Instant>,
    notice: Option<String>,
    has_given_notice: bool,
}

/// Why an order has no answer.
enum Failure {
    Link(io::Error),
    /// The caller ended the wait.
    Stopped(Error),
}

impl From<io::Error> for Failure {
    fn from(error: io::Error) -> Self {
        Self::Link(error)
    }
}

impl Rigctld {
    pub fn connect(place: &str, input: Option<PttInput>, lead: Duration) -> Result<Self> {
        let failed = |error: io::Error| {
            Error::Device(format!(
                "cannot reach rigctld at {place}: {error}; check the address, and that it is running"
            ))
        };
        let reach = |address: SocketAddr| {
            Ok(Self { link: Some(Link::new(address.connect()?)), ..Self::new(address, input, lead) })
        };
        let mut outcome = Err(ErrorKind::NotFound.into());
        for address in place.to_socket_addrs().map_err(failed)? {
            outcome = outcome.or_else(|_| reach(address));
        }
        outcome.map_err(failed)
    }
}

impl<N: Network> Rigctld<N> {
    fn new(network: N, input: Option<PttInput>, lead: Duration) -> Self {
        Self {
            network,
            input,
            changeover: lead.clamp(CHANGEOVER.0, CHANGEOVER.1),
            dialect: Dialect::default(),
            link: None,
            keying: Keying::Answered,
            watch: None,
            has_said_keyed: false,
            stray_orders: Vec::new(),
            notice: None,
            has_given_notice: false,
        }
    }

    fn send(&mut self, order: Order) -> io::Result<()> {
        let link = match self.link.take() {
            Some(link) => link,
            None => Link::new(self.network.connect()?),
        };
        let sent = self.link.insert(link).send(order, self.dialect.names_vfo);
        sent.inspect_err(|_| self.drop_link())
    }

    fn drop_link(&mut self) {
        let link = self.link.take();
        let strays = link.iter().flat_map(Link::unanswered).filter(|&order| order == Order::Unkey);
        self.stray_orders.extend(strays.map(|_| self.network.now()));
    }

    fn answer(&mut self) -> io::Result<Option<Answer>> {
        let link = self.link.as_mut().ok_or(ErrorKind::NotConnected)?;
        link.answer().inspect_err(|_| self.drop_link())
    }

    fn await_answer(&mut self, within: Duration, meanwhile: Meanwhile) -> Result<Answer, Failure> {
        let end = self.network.now() + within;
        loop {
            match self.answer()? {
                Some(answer) => return Ok(answer),
                None if self.network.now() > end => return Err(io::Error::from(ErrorKind::TimedOut).into()),
                None => self.wait(TICK, meanwhile)?,
            }
        }
    }

    fn ask(&mut self, order: Order, within: Duration, meanwhile: Meanwhile) -> Result<Answer, Failure> {
        self.send(order)?;
        self.await_answer(within, meanwhile)
    }

    fn wait(&self, time: Duration, meanwhile: Meanwhile) -> Result<(), Failure> {
        let end = self.network.now() + time;
        while self.network.now() < end {
            meanwhile().map_err(Failure::Stopped)?;
            self.network.pause(TICK);
        }
        Ok(())
    }

    /// One of rigctld's own settings, if it tells.
    fn setting(&mut self, order: Order, meanwhile: Meanwhile) -> Result<Option<i64>, Failure> {
        match self.ask(order, GREETING, meanwhile) {
            Err(Failure::Link(error)) if error.kind() == ErrorKind::TimedOut => {
                // An answer that never comes would put all later ones out of step.
                self.drop_link();
                Ok(None)
            }
            answer => Ok(answer?.number()),
        }
    }

    /// Learns the dialect, anew each time as rigctld may have been started again, and returns the rig's state.
    fn survey(&mut self, meanwhile: Meanwhile) -> Result<State, Failure> {
        if let Some(mode) = self.setting(Order::AskVfoMode, meanwhile)? {
            self.dialect.names_vfo = mode == 1;
        }
        if let Some(millis) = self.setting(Order::AskCache, meanwhile)? {
            let cache = u64::try_from(millis).map(Duration::from_millis).ok().filter(|&cache| cache <= LONGEST_CACHE);
            self.dialect.truthful_after = cache.map(|cache| cache + PAST_THE_CACHE);
        }
        let mut answer = self.ask(Order::AskState, KEYING, meanwhile)?;
        for _ in 1..MOST_ERRORS {
            if answer.state() == State::Unknown {
                self.wait(POLLING, meanwhile)?;
                answer = self.ask(Order::AskState, KEYING, meanwhile)?;
            }
        }
        match answer.state() {
            // It could tell, if it heard. Nor would it hear the order to unkey.
            _ if answer.is_cut_off() => {
                Err(io::Error::new(ErrorKind::TimedOut, format!("asked for the state, {answer}")).into())
            }
            State::Unknown => Ok(State::Untold),
            state => Ok(state),
        }
    }

    fn go_on_untold(&mut self) {
        self.dialect.truthful_after = None;
        self.watch = None;
        if !std::mem::replace(&mut self.has_given_notice, true) {
            self.notice = Some(format!(
                "rigctld at {} cannot tell whether the rig is keyed, so its word for each order is all there is; \
                 check its PTT type and cache, and watch the rig",
                self.network
            ));
        }
    }

    fn did_not_key(&self, failure: Failure) -> Error {
        match failure {
            Failure::Stopped(error) => error,
            Failure::Link(why) => Error::Device(format!(
                "rigctld at {} did not key ({why}), so nothing was sent; check the rig and its PTT type",
                self.network
            )),
        }
    }
}

impl<N: Network> Line for Rigctld<N> {
    fn prepare(&mut self, meanwhile: Meanwhile) -> Result<()> {
        let end = self.network.now() + RESTARTING.0;
        let state = loop {
            match self.survey(meanwhile) {
                Err(Failure::Link(error)) if error.kind() != ErrorKind::TimedOut && self.network.now() < end => {
                    self.wait(RESTARTING.1, meanwhile).map_err(|failure| self.did_not_key(failure))?
                }
                state => break state.map_err(|failure| self.did_not_key(failure))?,
            }
        };
        if state == State::Keyed {
            return Err(Error::Device(format!(
                "the rig at {} is already transmitting, and was left alone; wait for it, or unkey it yourself",
                self.network
            )));
        }
        if state == State::Untold || self.dialect.truthful_after.is_none() {
            self.go_on_untold();
        }
        Ok(())
    }

    fn key(&mut self, meanwhile: Meanwhile) -> Result<()> {
        self.keying = Keying::Unanswered { since: self.network.now() };
        self.has_said_keyed = false;
        let answer = self.ask(Order::Key(self.input), KEYING, meanwhile).map_err(|why| self.did_not_key(why))?;
        self.keying = if answer.is_refusal() { Keying::Refused } else { Keying::Answered };
        if !answer.is_done() {
            return Err(self.did_not_key(io::Error::other(answer.to_string()).into()));
        }
        let now = self.network.now();
        self.watch = self.dialect.truthful_after.map(|cache| {
            let first = cache.max(self.changeover);
            Watch { next_question: now + first, last_word: now + first.saturating_sub(CHANGEOVER.0) }
        });
        Ok(())
    }

    fn watch(&mut self) -> Result<()> {
        let Some(mut watch) = self.watch.take() else { return Ok(()) };
        let (now, place) = (self.network.now(), self.network.to_string());
        let lost = |why: io::Error| {
            Error::Device(format!("rigctld at {place} no longer tells the rig's state ({why}); check it and the rig"))
        };
        match self.answer().map_err(lost)?.map(|answer| answer.state()) {
            Some(State::Keyed) => (watch.last_word, self.has_said_keyed) = (now, true),
            Some(State::Open) => {
                return Err(Error::Device(match self.has_said_keyed {
                    true => format!("the rig at {place} stopped transmitting in mid-signal; check its time-out timer"),
                    false => format!("the rig at {place} did not key, though rigctld agreed to; check its PTT type"),
                }));
            }
            Some(State::Untold) if !self.has_said_keyed => {
                self.go_on_untold();
                return Ok(());
            }
            _ if now > watch.last_word + LONGEST_SILENCE => return Err(lost(ErrorKind::TimedOut.into())),
            _ => {}
        }
        if now >= watch.next_question && self.link.as_ref().is_some_and(Link::is_idle) {
            self.send(Order::AskState).map_err(lost)?;
            watch.next_question = now + POLLING;
        }
        self.watch = Some(watch);
        Ok(())
    }

    fn awaits_confirmation(&self) -> bool {
        // A long cache is no reason to stay on the air.
        let is_soon = self.dialect.truthful_after.is_some_and(|cache| cache <= CHANGEOVER.1);
        is_soon && self.watch.is_some() && !self.has_said_keyed
    }

    fn unkey(&mut self, meanwhile: &mut dyn FnMut()) -> Result<Duration> {
        self.watch = None;
        self.release(meanwhile)
    }

    fn dialect(&self) -> Dialect {
        self.dialect
    }

    fn take_notice(&mut self) -> Option<String> {
        self.notice.take()
    }
}
