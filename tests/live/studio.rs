//! A sound server whose one output is looped back to its one input.

use std::io::Read;
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use crate::common::{Folder, Ran, SEATONE};

pub const RATE: u32 = 48_000;

/// Real time cannot be shared out, so the tests take turns.
static TURN: Mutex<()> = Mutex::new(());

pub fn pause(seconds: f64) {
    std::thread::sleep(Duration::from_secs_f64(seconds));
}

#[track_caller]
pub fn wait_for(what: &str, mut holds: impl FnMut() -> bool) -> Instant {
    let since = Instant::now();
    while !holds() {
        assert!(since.elapsed().as_secs() < 20, "gave up waiting for {what}");
        pause(0.003);
    }
    Instant::now()
}

/// Killed when it is dropped.
pub struct Running(Option<Child>);

impl Running {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn();
        Self(Some(child.unwrap_or_else(|error| panic!("{command:?}: {error}; `make test` installs it"))))
    }

    pub fn child(&mut self) -> &mut Child {
        self.0.as_mut().unwrap()
    }

    pub fn signal(&mut self, signal: rustix::process::Signal) -> Instant {
        rustix::process::kill_process(rustix::process::Pid::from_child(self.child()), signal).unwrap();
        Instant::now()
    }

    #[track_caller]
    pub fn end(mut self) -> Ran {
        wait_for("the program to end", || self.child().try_wait().unwrap().is_some());
        self.0.take().unwrap().wait_with_output().unwrap().into()
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        if let Some(child) = &mut self.0 {
            let _ = (child.kill(), child.wait());
        }
    }
}

pub struct Studio {
    pub server: Running,
    pub folder: Folder,
    _turn: MutexGuard<'static, ()>,
}

fn command(folder: &Folder, program: &str, args: &str) -> Command {
    let mut command = folder.command(program, args);
    command.env("PULSE_SERVER", format!("unix:{}", folder.path("socket").display()));
    command.env("HOME", folder.path("")).env("XDG_RUNTIME_DIR", folder.path(""));
    // No test may ever reach a real sound card, or the desktop's bus.
    command.env("ALSA_CONFIG_PATH", "/dev/null").env("DBUS_SESSION_BUS_ADDRESS", "disabled:");
    command
}

impl Studio {
    pub fn new() -> Self {
        let (turn, folder) = (TURN.lock().unwrap_or_else(|poisoned| poisoned.into_inner()), Folder::new());
        let args = format!(
            "-n --exit-idle-time=-1 --disable-shm --use-pid-file=no --log-level=0 \
             -L 'module-null-sink sink_name=loop rate={RATE} channels=2 format=float32le norewinds=1' \
             -L 'module-native-protocol-unix auth-anonymous=1 socket={}'",
            folder.path("socket").display()
        );
        let server = Running::start(&mut command(&folder, "pulseaudio", &args));
        wait_for("PulseAudio", || folder.path("socket").exists());
        Self { server, folder, _turn: turn }
    }

    pub fn command(&self, program: &str, args: &str) -> Command {
        command(&self.folder, program, args)
    }

    pub fn start(&self, args: &str) -> Running {
        Running::start(&mut self.command(SEATONE, args))
    }

    pub fn run(&self, args: &str) -> Ran {
        self.start(args).end()
    }

    /// Another program's sound on the loop.
    pub fn paplay(&self, samples: &[f32]) -> Running {
        self.folder.save("other.wav", RATE, &[samples]);
        Running::start(&mut self.command("paplay", "--latency-msec=200 other.wav"))
    }

    pub fn record(&self) -> Tape {
        let args = format!("-d loop.monitor --format=float32le --rate={RATE} --channels=2 --latency-msec=20");
        let mut recorder = Running::start(&mut self.command("parec", &args));
        let (mut pipe, heard) = (recorder.child().stdout.take().unwrap(), Arc::<Mutex<Vec<_>>>::default());
        let shared = heard.clone();
        std::thread::spawn(move || {
            let mut bytes = [0; 8 * 240];
            while pipe.read_exact(&mut bytes).is_ok() {
                let samples = bytes.as_chunks().0.iter().map(|&sample| f32::from_le_bytes(sample)).collect();
                shared.lock().unwrap().push((Instant::now(), samples));
            }
        });
        wait_for("parec", || !heard.lock().unwrap().is_empty());
        Tape { heard, _recorder: recorder }
    }
}

type Blocks = Vec<(Instant, Vec<f32>)>;

/// What parec hears, in blocks with their times of arrival.
pub struct Tape {
    heard: Arc<Mutex<Blocks>>,
    _recorder: Running,
}

impl Tape {
    pub fn channel(&self, index: usize) -> Vec<f32> {
        self.heard.lock().unwrap().iter().flat_map(|(_, block)| block.iter().skip(index).step_by(2).copied()).collect()
    }

    /// When the first and the last sound came.
    pub fn sound(&self) -> Option<(Instant, Instant)> {
        let heard = self.heard.lock().unwrap();
        let mut loud = heard.iter().filter(|(_, block)| block.iter().any(|x| x.abs() > 0.01)).map(|(time, _)| *time);
        loud.next().map(|first| (first, loud.next_back().unwrap_or(first)))
    }

    pub fn wait_for_sound(&self) {
        wait_for("sound", || self.sound().is_some());
    }
}
