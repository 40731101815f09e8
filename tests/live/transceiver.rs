//! A Kenwood TS-590S on a loopback port, for a real rigctld to drive. It tells the truth, and may not obey.

use std::io::{BufRead, BufReader, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex, MutexGuard};

use crate::rig::Rig;

#[derive(Default)]
pub struct Panel {
    pub is_sending: bool,
    /// It ignores the commands that start so.
    pub deaf_to: Option<&'static str>,
    pub commands: Vec<String>,
}

pub struct Transceiver {
    pub rig: Rig,
    panel: Arc<Mutex<Panel>>,
}

impl Transceiver {
    pub fn new() -> Self {
        let (listener, panel) = (TcpListener::bind("127.0.0.1:0").unwrap(), Arc::<Mutex<Panel>>::default());
        let (place, shared) = (listener.local_addr().unwrap(), panel.clone());
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let panel = shared.clone();
                std::thread::spawn(move || serve(&stream, &panel));
            }
        });
        let mut rig = Rig::with(&format!("-m 2031 -r {place}"));
        assert!(!rig.is_keyed());
        Self { rig, panel }
    }

    pub fn panel(&self) -> MutexGuard<'_, Panel> {
        self.panel.lock().unwrap()
    }
}

fn serve(mut stream: &TcpStream, panel: &Mutex<Panel>) {
    for command in BufReader::new(stream).split(b';').map_while(Result::ok) {
        let (command, mut panel) = (String::from_utf8_lossy(&command).into_owned(), panel.lock().unwrap());
        panel.commands.push(command.clone());
        let value = match command.as_str() {
            _ if panel.deaf_to.is_some_and(|start| command.starts_with(start)) => continue,
            "TX" | "TX0" | "TX1" | "RX" => {
                panel.is_sending = command != "RX";
                continue;
            }
            // The frequency, then 15 places of step, offset and memory, then the state and 8 more.
            "IF" => format!("{:011}{:5}+{:09}{}2{:07}", 4_125_000, "", 0, u8::from(panel.is_sending), 0),
            "FA" | "FB" => format!("{:011}", 4_125_000),
            "ID" => "021".into(),
            "FV" => "2.00".into(),
            "PS" => "1".into(),
            "MD" => "2".into(),
            "SH" | "SL" => "03".into(),
            _ if command.len() == 2 => "0".into(),
            _ => continue,
        };
        let _ = stream.write_all(format!("{command}{value};").as_bytes());
    }
}
