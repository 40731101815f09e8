//! The player and its watchdog against a seeded rig that lies, lags and drops its link, on a clock of their own.

use std::cell::{Cell, RefCell};
use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::rc::Rc;
use std::time::{Duration, Instant};

use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};

use super::Rigctld;
use super::link::Network;
use crate::error::{Error, Result};
use crate::keying::{Guard, Keyer, Lease, Line, watchdog};

const RUNS: u64 = 10_000;
const LOUD: &str = "MAY STILL BE KEYED";

fn millis(count: u64) -> Duration {
    Duration::from_millis(count)
}

/// In percent: how often each thing goes wrong. Most runs have only a few of them.
#[derive(Debug, Default)]
struct Vices {
    ignores_key: u64,
    ignores_unkey: u64,
    refuses: u64,
    /// An error for an order, which the rig may have carried out all the same.
    errs: u64,
    lags: u64,
    /// The connection is closed, or just falls silent.
    drops_link: u64,
    /// rigctld is away for a while.
    restarts: u64,
    times_out: u64,
}

#[derive(Default)]
struct Connection {
    orders: VecDeque<(Instant, String)>,
    answers: VecDeque<u8>,
    is_closed: bool,
    is_silent: bool,
}

struct World {
    random: TestRng,
    now: Instant,
    vices: Vices,
    names_vfo: bool,
    cache: Duration,
    cached: Option<(bool, Instant)>,
    connections: Vec<Connection>,
    away_until: Instant,
    is_keyed: bool,
    has_been_keyed: bool,
    /// It answers that it has no way to tell the state.
    is_mute: bool,
    /// When the player is killed. From then on nothing that it does has any effect.
    death: Option<Instant>,
}

impl World {
    fn new(seed: u64) -> Self {
        let mut random = TestRng::from_seed(RngAlgorithm::ChaCha, &seed.to_le_bytes().repeat(4));
        let mut vice = || [0, 0, 0, 0, 0, 0, 0, 5, 30, 100][random.next_u64() as usize % 10];
        let vices = Vices {
            ignores_key: vice(),
            ignores_unkey: vice(),
            refuses: vice(),
            errs: vice() / 2,
            lags: vice() / 2,
            drops_link: vice() / 4,
            restarts: vice() / 10,
            times_out: vice() / 5,
        };
        let now = Instant::now();
        Self {
            names_vfo: seed.is_multiple_of(5),
            cache: millis([500, 500, 0, 1000][random.next_u64() as usize % 4]),
            random,
            now,
            vices,
            cached: None,
            connections: Vec::new(),
            away_until: now,
            is_keyed: false,
            has_been_keyed: false,
            is_mute: false,
            death: None,
        }
    }

    fn below(&mut self, end: u64) -> u64 {
        self.random.next_u64() % end
    }

    fn happens(&mut self, percent: u64) -> bool {
        self.below(100) < percent
    }

    fn is_dead(&self) -> bool {
        self.death.is_some_and(|death| self.now >= death)
    }

    fn pass(&mut self, time: Duration) {
        self.now += time;
        for number in 0..self.connections.len() {
            while self.connections[number].orders.front().is_some_and(|(due, _)| *due <= self.now) {
                let (_, order) = self.connections[number].orders.pop_front().unwrap();
                let answer = self.obey(&order);
                self.connections[number].answers.extend(answer.bytes().chain([b'\n']));
                self.fail_link(number);
            }
        }
    }

    fn fail_link(&mut self, number: usize) {
        if self.happens(self.vices.restarts) {
            let away = millis(self.below(4000));
            (self.away_until, self.cached) = (self.now + away, None);
            self.connections
                .iter_mut()
                .for_each(|link| *link = Connection { is_closed: true, ..Connection::default() });
        } else if self.happens(self.vices.drops_link) {
            let is_silent = self.happens(50);
            let link = &mut self.connections[number];
            (link.is_silent, link.is_closed) = (is_silent, !is_silent);
        }
    }

    /// As Hamlib does it: the cache takes what was ordered, even where the order failed.
    fn obey(&mut self, order: &str) -> String {
        let words: Vec<&str> = order.split(' ').collect();
        assert!(order.starts_with('\\') || words.contains(&"currVFO") == self.names_vfo || !self.has_been_keyed);
        let wanted = match words[..] {
            ["\\chk_vfo"] => return u8::from(self.names_vfo).to_string(),
            ["\\get_cache"] => return self.cache.as_millis().to_string(),
            _ if words.contains(&"currVFO") != self.names_vfo => return "RPRT -1".into(),
            ["T", .., state] => state != "0",
            _ if self.is_mute => return "RPRT -11".into(),
            _ => return self.tell(),
        };
        self.cached = Some((wanted, self.now));
        if wanted && self.happens(self.vices.refuses) {
            return "RPRT -9".into();
        }
        let errs = self.happens(self.vices.errs);
        let ignores = if wanted { self.vices.ignores_key } else { self.vices.ignores_unkey };
        if !self.happens(if errs { 50 } else { ignores }) {
            self.is_keyed = wanted;
            self.has_been_keyed |= wanted;
        }
        (if errs { "RPRT -5" } else { "RPRT 0" }).into()
    }

    fn tell(&mut self) -> String {
        if self.cached.is_none_or(|(_, since)| self.now - since >= self.cache) {
            if self.happens(self.vices.errs) {
                return "RPRT -5".into();
            }
            self.is_keyed &= !self.happens(self.vices.times_out);
            self.cached = Some((self.is_keyed, self.now));
        }
        u8::from(self.cached.unwrap().0).to_string()
    }
}

#[derive(Clone)]
struct Wire {
    world: Rc<RefCell<World>>,
    is_players: bool,
}

struct Socket(Wire, usize);

impl std::fmt::Display for Wire {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the model")
    }
}

impl Wire {
    fn is_dead(&self) -> bool {
        self.is_players && self.world.borrow().is_dead()
    }
}

impl Network for Wire {
    type Socket = Socket;

    fn connect(&self) -> io::Result<Socket> {
        if self.is_dead() || self.now() < self.world.borrow().away_until {
            return Err(ErrorKind::ConnectionRefused.into());
        }
        let connections = &mut self.world.borrow_mut().connections;
        connections.push(Connection::default());
        Ok(Socket(self.clone(), connections.len() - 1))
    }

    fn now(&self) -> Instant {
        self.world.borrow().now
    }

    fn pause(&self, time: Duration) {
        // Coarser than a real tick, which only makes the runs quick.
        self.world.borrow_mut().pass(time.max(millis(10)));
    }
}

impl Write for Socket {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_dead = self.0.is_dead();
        let world = &mut *self.0.world.borrow_mut();
        let longest = if world.happens(world.vices.lags) { 3000 } else { 40 };
        let due = world.now + millis(world.below(longest));
        let link = &mut world.connections[self.1];
        if !(is_dead || link.is_closed || link.is_silent) {
            link.orders.push_back((due, String::from_utf8_lossy(bytes).trim().into()));
        }
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Read for Socket {
    fn read(&mut self, bytes: &mut [u8]) -> io::Result<usize> {
        let is_dead = self.0.is_dead();
        let link = &mut self.0.world.borrow_mut().connections[self.1];
        match () {
            _ if is_dead || link.is_closed => Ok(0),
            _ if link.is_silent || link.answers.is_empty() => Err(ErrorKind::WouldBlock.into()),
            _ => link.answers.read(bytes),
        }
    }
}

/// What the watchdog was last told.
#[derive(Clone)]
struct Told(Wire, Rc<Cell<Option<Lease>>>);

impl Guard for Told {
    fn hold(&mut self, lease: Lease) -> Result<()> {
        self.1.set(if self.0.is_dead() { self.1.get() } else { Some(lease) });
        Ok(())
    }

    fn rest(&mut self) {
        self.1.set(self.1.get().filter(|_| self.0.is_dead()));
    }
}

/// Two transmissions, as the transmitter sends them. `stop` is when Ctrl-C comes, or the sound card fails.
fn play(keyer: &mut Keyer, wire: &Wire, length: Duration, stop: Option<Instant>) -> Result<()> {
    let mut goes_on = || match stop.is_some_and(|stop| wire.now() >= stop) || wire.is_dead() {
        true => Err(Error::Interrupted),
        false => Ok(()),
    };
    let sent = (0..2).try_for_each(|_| {
        keyer.key(&mut goes_on)?;
        let end = wire.now() + length;
        while wire.now() < end || keyer.awaits_confirmation() {
            goes_on().and_then(|()| keyer.tend())?;
            wire.pause(millis(4));
        }
        keyer.unkey().map(drop)
    });
    keyer.unkey().and(sent)
}

#[derive(Debug, PartialEq)]
enum Ending {
    Sent,
    FailedOpen,
    Loud,
}

fn run(seed: u64) -> Ending {
    let world = Rc::new(RefCell::new(World::new(seed)));
    let (length, stop) = {
        let world = &mut *world.borrow_mut();
        let mut moment = |percent: u64| world.happens(percent).then(|| world.now + millis(world.below(5000)));
        let (stop, death) = (moment(25), moment(25));
        world.death = death;
        (millis(world.below(2500)), stop)
    };
    let wire = Wire { world: world.clone(), is_players: true };
    let told = Told(wire.clone(), Rc::default());
    let mut keyer = Keyer::new(Box::new(Rigctld::new(wire.clone(), None, millis(300))), Box::new(told.clone()));
    let played = Some(play(&mut keyer, &wire, length, stop)).filter(|_| !wire.is_dead());

    let is_keyed_at_exit = world.borrow().is_keyed;

    let wire = Wire { is_players: false, ..wire };
    let watched = told.1.get().map(|lease| {
        let mut line = Rigctld::abandoned(wire.clone(), lease);
        watchdog::persist(|| line.unkey(&mut || ()).map(drop), &|| wire.now(), &|time| wire.pause(time))
    });
    (0..600).for_each(|_| wire.pause(millis(10)));

    let world = world.borrow();
    let story = format!("seed {seed}: {:?}, {played:?}, {watched:?}", world.vices);
    let is_loud =
        |outcome: &Option<Result<()>>| matches!(outcome, Some(Err(error)) if error.to_string().contains(LOUD));
    assert!(!is_keyed_at_exit || played.is_none() || is_loud(&played), "it left the rig keyed; {story}");
    assert!(!world.is_keyed || is_loud(&played) || is_loud(&watched), "the rig stays keyed; {story}");
    match played {
        Some(Ok(())) => {
            assert!(world.has_been_keyed, "a rig that never keyed counts as sent; {story}");
            Ending::Sent
        }
        _ if is_loud(&played) || is_loud(&watched) => {
            let Vices { ignores_unkey, errs, lags, drops_link, restarts, .. } = world.vices;
            assert!(ignores_unkey + errs + lags + drops_link + restarts > 0, "a false alarm; {story}");
            Ending::Loud
        }
        _ => Ending::FailedOpen,
    }
}

#[test]
fn every_run_ends_with_the_rig_open_or_with_the_loud_message() {
    let endings: Vec<Ending> = (0..RUNS).map(run).collect();
    for ending in [Ending::Sent, Ending::FailedOpen, Ending::Loud] {
        let count = endings.iter().filter(|&own| *own == ending).count();
        println!("{ending:?}: {count}");
        assert!(count > 500, "the model hardly tries {ending:?}");
    }
}

/// A rig that never unkeys, just after the order to key.
fn stuck_rig(refuses: u64) -> (Rigctld<Wire>, Rc<RefCell<World>>) {
    let vices = Vices { ignores_unkey: 100, refuses, ..Vices::default() };
    let world = Rc::new(RefCell::new(World { vices, cache: millis(0), ..World::new(1) }));
    let mut line = Rigctld::new(Wire { world: world.clone(), is_players: true }, None, millis(300));
    line.prepare(&mut || Ok(())).unwrap();
    assert_eq!(line.key(&mut || Ok(())).is_err(), refuses > 0);
    (line, world)
}

#[test]
fn a_rig_that_said_it_was_keyed_and_then_cannot_tell_gets_the_loud_message() {
    let (mut line, world) = stuck_rig(0);
    while line.awaits_confirmation() {
        line.watch().unwrap();
        line.network.pause(millis(10));
    }
    world.borrow_mut().is_mute = true;
    assert!(line.unkey(&mut || ()).unwrap_err().to_string().contains(LOUD));
}

#[test]
fn a_rig_that_refused_but_is_keyed_gets_the_loud_message_though_the_link_is_then_lost() {
    let (mut line, world) = stuck_rig(100);
    world.borrow_mut().is_keyed = true;
    let mut lose_link_once_told = || {
        let world = &mut *world.borrow_mut();
        let is_taken = world.connections.iter().all(|link| link.answers.is_empty());
        if is_taken && world.cached.is_some_and(|(is_keyed, _)| is_keyed) && world.connections[0].orders.is_empty() {
            (world.away_until, world.connections[0].is_closed) = (world.now + millis(60_000), true);
        }
    };
    // The refused order has filled the cache.
    world.borrow_mut().cached = None;
    assert!(line.unkey(&mut lose_link_once_told).unwrap_err().to_string().contains(LOUD));
}
