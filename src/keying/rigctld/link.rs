//! One connection to rigctld: orders out, and each answer matched to its order.

use std::collections::VecDeque;
use std::fmt;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, TcpStream};
use std::time::{Duration, Instant};

const CONNECTING: Duration = Duration::from_secs(1);
/// In bytes. Whatever says more is not rigctld.
const LONGEST_ANSWER: usize = 200;

/// The way to a rigctld, and the clock, so that a model can stand in for both.
pub trait Network: fmt::Display {
    /// Never blocks.
    type Socket: Read + Write;

    fn connect(&self) -> io::Result<Self::Socket>;
    fn now(&self) -> Instant;
    fn pause(&self, time: Duration);
}

impl Network for SocketAddr {
    type Socket = TcpStream;

    fn connect(&self) -> io::Result<TcpStream> {
        let stream = TcpStream::connect_timeout(self, CONNECTING)?;
        stream.set_nodelay(true)?;
        stream.set_nonblocking(true)?;
        Ok(stream)
    }

    fn now(&self) -> Instant {
        Instant::now()
    }

    fn pause(&self, time: Duration) {
        std::thread::sleep(time);
    }
}

/// The audio input that a rig is to send from, if it tells them apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum PttInput {
    Mic,
    Data,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Order {
    AskVfoMode,
    AskCache,
    AskState,
    Key(Option<PttInput>),
    Unkey,
}

impl Order {
    fn text(self, names_vfo: bool) -> String {
        let vfo = if names_vfo { " currVFO" } else { "" };
        match self {
            Self::AskVfoMode => "\\chk_vfo\n".into(),
            Self::AskCache => "\\get_cache\n".into(),
            Self::AskState => format!("t{vfo}\n"),
            Self::Key(None) => format!("T{vfo} 1\n"),
            Self::Key(Some(PttInput::Mic)) => format!("T{vfo} 2\n"),
            Self::Key(Some(PttInput::Data)) => format!("T{vfo} 3\n"),
            Self::Unkey => format!("T{vfo} 0\n"),
        }
    }
}

/// One line of rigctld's.
#[derive(Clone, Debug, PartialEq)]
pub struct Answer(String);

/// What an answer says of the rig.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum State {
    Open,
    Keyed,
    /// The rig has no way to say.
    Untold,
    /// It has, and that failed.
    Unknown,
}

impl Answer {
    fn report(&self) -> Option<i32> {
        self.0.strip_prefix("RPRT")?.trim().parse().ok()
    }

    /// Older servers put a name before the value.
    pub fn number(&self) -> Option<i64> {
        self.0.split_whitespace().next_back()?.parse().ok().filter(|_| self.report().is_none())
    }

    pub fn is_done(&self) -> bool {
        self.report() == Some(0)
    }

    /// The order was not carried out. After any other error, such as a time-out, it may have been.
    pub fn is_refusal(&self) -> bool {
        const INVALID: i32 = -1;
        const NOT_IMPLEMENTED: i32 = -4;
        const REJECTED: i32 = -9;
        const NOT_AVAILABLE: i32 = -11;
        // Programs that only speak the protocol, such as GQRX, refuse with a positive number.
        matches!(self.report(), Some(1..|INVALID| NOT_IMPLEMENTED | REJECTED | NOT_AVAILABLE))
    }

    /// rigctld cannot reach the rig.
    pub fn is_cut_off(&self) -> bool {
        const TIMED_OUT: i32 = -5;
        const IO_ERROR: i32 = -6;
        matches!(self.report(), Some(TIMED_OUT | IO_ERROR))
    }

    pub fn state(&self) -> State {
        const BUSY: Option<i32> = Some(-9);
        match self.number() {
            Some(0) => State::Open,
            Some(1..=3) => State::Keyed,
            _ if self.is_done() || (self.is_refusal() && self.report() != BUSY) => State::Untold,
            _ => State::Unknown,
        }
    }
}

impl fmt::Display for Answer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "it answers `{}`", self.0)
    }
}

pub struct Link<S> {
    socket: S,
    /// The orders that were sent and not answered, oldest first.
    unanswered: VecDeque<Order>,
    received: Vec<u8>,
}

impl<S: Read + Write> Link<S> {
    pub fn new(socket: S) -> Self {
        Self { socket, unanswered: VecDeque::new(), received: Vec::new() }
    }

    pub fn unanswered(&self) -> impl Iterator<Item = Order> {
        self.unanswered.iter().copied()
    }

    pub fn is_idle(&self) -> bool {
        self.unanswered.is_empty()
    }

    pub fn send(&mut self, order: Order, names_vfo: bool) -> io::Result<()> {
        // An order that was written in part may yet be carried out.
        self.unanswered.push_back(order);
        self.socket.write_all(order.text(names_vfo).as_bytes())
    }

    /// The answer to the last order, if it has come. Those to earlier ones are passed over.
    pub fn answer(&mut self) -> io::Result<Option<Answer>> {
        loop {
            if let Some(end) = self.received.iter().position(|&byte| byte == b'\n') {
                let line = String::from_utf8_lossy(&self.received[..end]).trim().to_owned();
                self.received.drain(..=end);
                if self.unanswered.pop_front().is_none() {
                    return Err(io::Error::other("it answers what was not asked"));
                }
                if self.is_idle() {
                    return Ok(Some(Answer(line)));
                }
                continue;
            }
            let mut bytes = [0; LONGEST_ANSWER];
            match self.socket.read(&mut bytes) {
                Ok(0) => return Err(io::Error::other("it closed the connection")),
                Ok(_) if self.received.len() > LONGEST_ANSWER => return Err(io::Error::other("it is not rigctld")),
                Ok(count) => self.received.extend(&bytes[..count]),
                Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => {
                    return Ok(None);
                }
                Err(error) => return Err(error),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn answers_are_read_as_hamlib_and_its_imitators_mean_them() {
        let answer = |line: &str| Answer(line.into());
        let states = ["0", "3", "RPRT -11", "RPRT 1", "RPRT -5", "RPRT -9", "what"].map(|line| answer(line).state());
        use State::*;
        assert_eq!(states, [Open, Keyed, Untold, Untold, Unknown, Unknown, Unknown]);
        assert_eq!(["CHKVFO 1", "1", "RPRT 1"].map(|line| answer(line).number()), [Some(1), Some(1), None]);
        assert_eq!(["RPRT 1", "RPRT -9", "RPRT -5"].map(|line| answer(line).is_refusal()), [true, true, false]);
    }
}
