//! Threads that work through one recording's stages behind the thread that reads it.
//!
//! The reader leaves jobs in a queue and goes on, and takes one itself rather than wait. So no thread sleeps while
//! there is work, which matters where waking one takes milliseconds, as on a busy virtual machine.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{Builder, JoinHandle};
use std::time::{Duration, Instant};

/// A helper looks for a job this long before it sleeps, if the last came as soon. From a WAV file in memory they do.
const PATIENCE: Duration = Duration::from_millis(2);

type Job = Box<dyn FnOnce() + Send>;

#[derive(Default)]
struct Queue {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Default)]
struct State {
    jobs: VecDeque<Job>,
    is_closed: bool,
}

impl State {
    fn is_idle(&self) -> bool {
        self.jobs.is_empty() && !self.is_closed
    }
}

impl Queue {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits for a job, and for this much `patience` without sleeping. `None` once the queue is closed.
    fn next(&self, patience: Duration) -> Option<Job> {
        let since = Instant::now();
        while self.state().is_idle() && since.elapsed() < patience {
            std::thread::yield_now();
        }
        let woken = self.changed.wait_while(self.state(), |state| state.is_idle());
        woken.unwrap_or_else(PoisonError::into_inner).jobs.pop_front()
    }

    fn serve(&self) {
        let (mut patience, mut since) = (Duration::ZERO, Instant::now());
        while let Some(job) = self.next(patience) {
            patience = if since.elapsed() < PATIENCE { PATIENCE } else { Duration::ZERO };
            job();
            since = Instant::now();
        }
    }
}

/// It starts with no helpers, and then does each job on the spot.
#[derive(Default)]
pub struct Team {
    queue: Arc<Queue>,
    helpers: Vec<JoinHandle<()>>,
}

impl Team {
    /// Brings it up to this many `threads`, the caller's among them, as far as the system allows.
    pub fn grow_to(&mut self, threads: usize) {
        for _ in self.helpers.len() + 1..threads {
            let queue = self.queue.clone();
            self.helpers.extend(Builder::new().spawn(move || queue.serve()));
        }
    }

    fn add(&self, job: Job, turn: Turn) {
        match turn {
            Turn::Next => self.queue.state().jobs.push_front(job),
            Turn::Last => self.queue.state().jobs.push_back(job),
        }
        self.queue.changed.notify_one();
    }

    /// Returns false if there was none.
    fn do_a_job(&self) -> bool {
        let job = self.queue.state().jobs.pop_front();
        job.map(|job| job()).is_some()
    }
}

impl Drop for Team {
    fn drop(&mut self) {
        *self.queue.state() = State { jobs: VecDeque::new(), is_closed: true };
        self.queue.changed.notify_all();
        self.helpers.drain(..).for_each(|helper| drop(helper.join()));
    }
}

/// Where a job joins the queue.
#[derive(Clone, Copy)]
pub enum Turn {
    Next,
    Last,
}

/// A value that may be away, being worked on.
pub struct Task<T> {
    value: Option<T>,
    /// The mutex is never locked. It keeps what holds a task `Sync`.
    returning: Option<Mutex<Receiver<T>>>,
}

impl<T: Send + 'static> Task<T> {
    pub fn new(value: T) -> Self {
        Self { value: Some(value), returning: None }
    }

    /// Has `work` done on the value, after any earlier work.
    pub fn start(&mut self, team: &Team, turn: Turn, work: impl FnOnce(&mut T) + Send + 'static) {
        let value = self.wait(team);
        if team.helpers.is_empty() {
            return work(value);
        }
        let Some(mut value) = self.value.take() else { return };
        let (sender, receiver) = mpsc::sync_channel(1);
        self.returning = Some(receiver.into());
        let job: Job = Box::new(move || {
            work(&mut value);
            let _ = sender.send(value);
        });
        team.add(job, turn);
    }

    fn receiver(&mut self) -> Option<&mut Receiver<T>> {
        self.returning.as_mut()?.get_mut().ok()
    }

    /// The value, unless it is away.
    pub fn ready(&mut self) -> Option<&mut T> {
        self.value = self.value.take().or_else(|| self.receiver()?.try_recv().ok());
        self.value.as_mut()
    }

    pub fn wait(&mut self, team: &Team) -> &mut T {
        while self.ready().is_none() && team.do_a_job() {}
        self.value = self.value.take().or_else(|| self.receiver()?.recv().ok());
        self.value.as_mut().expect("only a panic in its job loses a value")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_value_gets_its_work_once_and_in_order_on_any_number_of_threads() {
        for threads in [1, 2, 9] {
            let (mut team, mut tasks) = (Team::default(), [0, 1, 2, 3, 4].map(|number| Task::new(vec![number])));
            team.grow_to(threads);
            for (round, turn) in [(10, Turn::Last), (20, Turn::Next), (30, Turn::Last)] {
                tasks.iter_mut().for_each(|task| task.start(&team, turn, move |all| all.push(round)));
            }
            for (number, task) in tasks.iter_mut().enumerate() {
                assert_eq!(task.wait(&team), &[number, 10, 20, 30]);
            }
        }
    }

    #[test]
    fn a_thread_that_waits_does_the_job_that_a_busy_helper_cannot_get_to() {
        let (mut team, (release, held)) = (Team::default(), mpsc::channel());
        team.grow_to(2);
        let (mut first, mut second) = (Task::new(0), Task::new(()));
        first.start(&team, Turn::Last, move |value| *value = held.recv().unwrap());
        second.start(&team, Turn::Last, move |()| release.send(7).unwrap());
        assert_eq!(*first.wait(&team), 7);
    }

    #[test]
    #[should_panic(expected = "panic")]
    fn a_panic_in_a_job_reaches_the_thread_that_waits() {
        let (mut team, mut task) = (Team::default(), Task::new(()));
        team.grow_to(2);
        task.start(&team, Turn::Last, |()| panic!("a panic"));
        task.wait(&team);
    }
}
