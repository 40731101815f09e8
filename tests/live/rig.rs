//! Hamlib's dummy rig, and stand-ins for rigs that misbehave. All are on loopback.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use crate::studio::{Running, pause, wait_for};

fn flags(port: u16) -> String {
    format!("--ptt rigctld:127.0.0.1:{port}")
}

pub struct Rig {
    pub ptt: String,
    link: BufReader<TcpStream>,
    server: Running,
    options: String,
    port: u16,
}

impl Rig {
    pub fn new() -> Self {
        Self::with("-m 1 -P RIG")
    }

    pub fn with(options: &str) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        Self::on(port, options)
    }

    pub fn restarted(self, after: f64) -> Self {
        drop((self.server, self.link));
        pause(after);
        Self::on(self.port, &self.options)
    }

    fn on(port: u16, options: &str) -> Self {
        let args = format!("{options} -T 127.0.0.1 -t {port}");
        let (server, mut link) = (Running::start(Command::new("rigctld").args(args.split(' '))), None);
        wait_for("rigctld", || {
            link = TcpStream::connect(("127.0.0.1", port)).ok();
            link.is_some()
        });
        Self { ptt: flags(port), link: BufReader::new(link.unwrap()), server, options: options.into(), port }
    }

    pub fn is_keyed(&mut self) -> bool {
        let mut answer = String::new();
        self.link.get_mut().write_all(if self.options.contains("--vfo") { b"t currVFO\n" } else { b"t\n" }).unwrap();
        self.link.read_line(&mut answer).unwrap();
        answer.trim().parse::<u8>().unwrap() != 0
    }

    #[track_caller]
    pub fn wait_until(&mut self, is_keyed: bool) -> Instant {
        wait_for(if is_keyed { "the rig to key" } else { "the rig to unkey" }, || self.is_keyed() == is_keyed)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum Temper {
    Willing,
    /// As GQRX is.
    Refusing,
    /// Answers nothing from the order to key on.
    Silent,
    Untelling,
    ErringToUnkey,
    /// While it is keyed.
    SlowToTell,
    /// Keys a second after it is told to.
    Slow,
    /// Agrees to unkey, and does it only at this attempt.
    Sticking(usize),
}

/// In seconds.
pub const SLOW_ANSWER: f64 = 0.6;

#[derive(Default)]
pub struct State {
    pub is_keyed: bool,
    pub connections: usize,
    pub commands: Vec<(String, Instant)>,
}

impl State {
    pub fn times(&self, command: &str) -> Vec<Instant> {
        self.commands.iter().filter(|(given, _)| given == command).map(|(_, time)| *time).collect()
    }
}

pub struct Mock {
    pub ptt: String,
    state: Arc<Mutex<State>>,
}

impl Mock {
    pub fn new(temper: Temper) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let mock = Self { ptt: flags(listener.local_addr().unwrap().port()), state: Arc::default() };
        let state = mock.state.clone();
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let state = state.clone();
                std::thread::spawn(move || serve(&stream, temper, &state));
            }
        });
        mock
    }

    pub fn state(&self) -> std::sync::MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

fn serve(mut stream: &TcpStream, temper: Temper, state: &Mutex<State>) {
    state.lock().unwrap().connections += 1;
    for command in BufReader::new(stream).lines().map_while(Result::ok) {
        state.lock().unwrap().commands.push((command.clone(), Instant::now()));
        if temper == Temper::Slow && command == "T 1" {
            pause(1.0);
        }
        if temper == Temper::SlowToTell && command == "t" && state.lock().unwrap().is_keyed {
            pause(SLOW_ANSWER);
        }
        let mut state = state.lock().unwrap();
        let answer = match (command.as_str(), temper) {
            (_, Temper::Silent) if !state.times("T 1").is_empty() => continue,
            (_, Temper::Refusing) => "RPRT 1\n",
            ("\\chk_vfo" | "\\get_cache", _) => "0\n",
            ("t", Temper::Untelling) => "RPRT -11\n",
            ("t", _) => ["0\n", "1\n"][usize::from(state.is_keyed)],
            ("T 0", Temper::ErringToUnkey) => {
                state.is_keyed = false;
                "RPRT -6\n"
            }
            ("T 0", Temper::Sticking(attempt)) if state.times("T 0").len() < attempt => "RPRT 0\n",
            _ => {
                state.is_keyed = command == "T 1";
                "RPRT 0\n"
            }
        };
        let _ = stream.write_all(answer.as_bytes());
    }
}
