//! Push-to-talk through Hamlib's rigctld.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use super::Line;
use crate::error::{Error, Result};

const CONNECTING: Duration = Duration::from_secs(1);
/// How long the rig may take to key, and to answer each command that unkeys it.
const KEYING: Duration = Duration::from_secs(2);
const UNKEYING: Duration = Duration::from_millis(700);
const POLL: Duration = Duration::from_millis(10);
const ATTEMPTS: usize = 3;
const LONGEST_ANSWER: u64 = 200;
const DONE: &str = "RPRT 0";

struct Link {
    stream: BufReader<TcpStream>,
    /// Commands that were sent and not answered.
    unanswered: usize,
    line: Vec<u8>,
}

impl Link {
    fn new(address: SocketAddr) -> io::Result<Self> {
        let stream = TcpStream::connect_timeout(&address, CONNECTING)?;
        stream.set_nodelay(true)?;
        stream.set_read_timeout(Some(POLL))?;
        stream.set_write_timeout(Some(UNKEYING))?;
        Ok(Self { stream: BufReader::new(stream), unanswered: 0, line: Vec::new() })
    }

    /// The answer to `command`. Late answers to earlier ones are passed over.
    fn ask(
        &mut self,
        command: &str,
        within: Duration,
        meanwhile: &mut dyn FnMut() -> Result<()>,
    ) -> Result<io::Result<String>> {
        if let Err(error) = self.stream.get_mut().write_all(format!("{command}\n").as_bytes()) {
            return Ok(Err(error));
        }
        self.unanswered += 1;
        let since = Instant::now();
        while since.elapsed() < within {
            match (&mut self.stream).take(LONGEST_ANSWER).read_until(b'\n', &mut self.line) {
                Ok(0) => return Ok(Err(io::Error::other("it closed the connection"))),
                Ok(_) => {
                    let answer = String::from_utf8_lossy(&std::mem::take(&mut self.line)).trim().to_owned();
                    self.unanswered -= 1;
                    if self.unanswered == 0 {
                        return Ok(Ok(answer));
                    }
                }
                Err(error)
                    if matches!(
                        error.kind(),
                        io::ErrorKind::WouldBlock | io::ErrorKind::TimedOut | io::ErrorKind::Interrupted
                    ) =>
                {
                    meanwhile()?
                }
                Err(error) => return Ok(Err(error)),
            }
        }
        Ok(Err(io::ErrorKind::TimedOut.into()))
    }

    /// Unkeys, and reads the state back. A rig that refused to key may refuse this too, and be none the worse.
    fn release(&mut self, was_refused: bool) -> io::Result<()> {
        let mut ask = |command: &str| {
            self.ask(command, UNKEYING, &mut || Ok(())).unwrap_or_else(|error| Err(io::Error::other(error)))
        };
        match (ask("T 0")?, ask("t")?) {
            (_, state) if state == "0" => Ok(()),
            // Some rigs cannot be asked; then their word for the command is all there is.
            (answer, state) if (answer == DONE || was_refused) && state.starts_with("RPRT") => Ok(()),
            (answer, state) => {
                Err(io::Error::other(format!("it answers `{answer}`, and gives the state as `{state}`")))
            }
        }
    }
}

pub struct Rigctld {
    pub address: SocketAddr,
    link: Option<Link>,
    /// The last command to key was refused.
    was_refused: bool,
}

impl Rigctld {
    pub fn connect(place: &str) -> Result<Self> {
        let failed = |error: io::Error| {
            Error::Device(format!(
                "cannot reach rigctld at {place}: {error}; check the address, and that it is running"
            ))
        };
        let mut outcome = Err(io::ErrorKind::NotFound.into());
        for address in place.to_socket_addrs().map_err(failed)? {
            outcome =
                outcome.or_else(|_| Link::new(address).map(|link| Self { link: Some(link), ..Self::at(address) }));
        }
        outcome.map_err(failed)
    }

    /// Connects when it is first used.
    pub fn at(address: SocketAddr) -> Self {
        Self { address, link: None, was_refused: false }
    }
}

impl Line for Rigctld {
    fn key(&mut self, meanwhile: &mut dyn FnMut() -> Result<()>) -> Result<()> {
        let address = self.address;
        let failed = |why: String| {
            Error::Device(format!(
                "rigctld at {address} did not key ({why}), so nothing was sent; check the rig and its PTT type"
            ))
        };
        let link = match self.link.take() {
            Some(link) => link,
            None => Link::new(address).map_err(|error| failed(error.to_string()))?,
        };
        let answer =
            self.link.insert(link).ask("T 1", KEYING, meanwhile)?.map_err(|error| failed(error.to_string()))?;
        self.was_refused = answer.starts_with("RPRT -");
        if answer == DONE { Ok(()) } else { Err(failed(format!("it answers `{answer}`"))) }
    }

    fn unkey(&mut self) -> Result<()> {
        let mut failure = io::Error::from(io::ErrorKind::TimedOut);
        // First on the link that keyed: there the command queues behind one to key that is still unanswered.
        let mut keyed_by = self.link.take();
        for _ in 0..ATTEMPTS {
            if let Some(link) = &mut keyed_by {
                match link.release(self.was_refused) {
                    Ok(()) => {
                        self.link = keyed_by;
                        return Ok(());
                    }
                    Err(error) => failure = error,
                }
            }
            keyed_by = keyed_by.filter(|_| failure.kind() == io::ErrorKind::TimedOut);
            match Link::new(self.address).and_then(|mut link| link.release(self.was_refused)) {
                // While the old link hangs, its command to key may yet be carried out.
                Ok(()) if keyed_by.is_none() => return Ok(()),
                outcome => failure = outcome.err().unwrap_or(failure),
            }
            std::thread::sleep(5 * POLL);
        }
        Err(Error::Device(format!(
            "THE TRANSMITTER MAY STILL BE KEYED: rigctld at {} did not confirm the unkeying ({failure}); switch it off by hand",
            self.address
        )))
    }
}
