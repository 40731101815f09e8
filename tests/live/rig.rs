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
    _server: Running,
}

impl Rig {
    pub fn new() -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
        let args = format!("-m 1 -P RIG -T 127.0.0.1 -t {port}");
        let (server, mut link) = (Running::start(Command::new("rigctld").args(args.split(' '))), None);
        wait_for("rigctld", || {
            link = TcpStream::connect(("127.0.0.1", port)).ok();
            link.is_some()
        });
        Self { ptt: flags(port), link: BufReader::new(link.unwrap()), _server: server }
    }

    pub fn is_keyed(&mut self) -> bool {
        let mut answer = String::new();
        self.link.get_mut().write_all(b"t\n").unwrap();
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
    Refusing,
    Silent,
    /// Keys a second after it is told to.
    Slow,
    /// Agrees to unkey, and does it only at this attempt.
    Sticking(usize),
}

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
        let mut state = state.lock().unwrap();
        let answer = match (command.as_str(), temper) {
            (_, Temper::Silent) => continue,
            ("t", _) => ["0\n", "1\n"][usize::from(state.is_keyed)],
            (_, Temper::Refusing) => "RPRT -9\n",
            ("T 0", Temper::Sticking(attempt)) if state.times("T 0").len() < attempt => "RPRT 0\n",
            _ => {
                state.is_keyed = command == "T 1";
                "RPRT 0\n"
            }
        };
        let _ = stream.write_all(answer.as_bytes());
    }
}
