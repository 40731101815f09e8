//! Shares work among the cores. No result depends on how many there are.

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, Mutex, PoisonError, mpsc};
use std::thread::{Builder, Scope};

static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));
/// The threads of [`in_order`] that are at work.
static WORKERS: AtomicUsize = AtomicUsize::new(0);
/// One recording keeps no more threads busy, and each takes memory.
const MOST_FOR_ONE: usize = 4;

pub type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// The cores that one recording may use now, beside the others that are being worked on.
pub fn share() -> usize {
    (*CORES / WORKERS.load(Ordering::Relaxed).max(1)).clamp(1, MOST_FOR_ONE)
}

/// Returns false if the system allows no more threads.
pub fn start<'scope>(scope: &'scope Scope<'scope, '_>, job: Job<'scope>) -> bool {
    Builder::new().spawn_scoped(scope, job).is_ok()
}

/// Returns when all are done. They are started in order, so the longest should come first.
pub fn run_all(jobs: Vec<Job>, threads: usize) {
    let helpers = threads.min(jobs.len()).saturating_sub(1);
    let waiting = Mutex::new(jobs.into_iter());
    let next = || waiting.lock().unwrap_or_else(PoisonError::into_inner).next();
    let work = || std::iter::from_fn(next).for_each(|job| job());
    std::thread::scope(|scope| {
        for _ in 0..helpers {
            start(scope, Box::new(work));
        }
        work();
    });
}

/// Does `work` for each of `items` side by side, and gives the results to `take` in order until that returns false.
pub fn in_order<T: Sync, R: Send>(items: &[T], work: &(dyn Fn(&T) -> R + Sync), take: &mut dyn FnMut(&T, R) -> bool) {
    let (next, (sender, results)) = (&AtomicUsize::new(0), mpsc::channel());
    let worker = |sender: mpsc::Sender<(usize, R)>| {
        move || {
            WORKERS.fetch_add(1, Ordering::Relaxed);
            let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for place in places.take_while(|&place| place < items.len()) {
                let _ = sender.send((place, work(&items[place])));
            }
            WORKERS.fetch_sub(1, Ordering::Relaxed);
        }
    };
    std::thread::scope(|scope| {
        let started = (0..items.len().min(*CORES)).filter(|_| start(scope, Box::new(worker(sender.clone())))).count();
        if started == 0 {
            worker(sender.clone())();
        }
        drop(sender);
        let (mut done, mut due) = (Vec::from_iter(items.iter().map(|_| None)), 0);
        for (place, result) in results {
            done[place] = Some(result);
            while let Some(result) = done.get_mut(due).and_then(Option::take) {
                if !take(&items[due], result) {
                    return next.store(items.len(), Ordering::Relaxed);
                }
                due += 1;
            }
        }
    });
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::time::Duration;

    #[test]
    fn results_come_in_order_though_the_first_takes_longest() {
        let slow = |&millis: &u64| {
            std::thread::sleep(Duration::from_millis(millis));
            millis + 1
        };
        let mut taken = Vec::new();
        in_order(&[30, 0, 5, 1, 2], &slow, &mut |_, result| {
            taken.push(result);
            result != 2
        });
        assert_eq!(taken, [31, 1, 6, 2]);
    }

    #[test]
    fn every_job_is_done_once_on_any_number_of_threads() {
        for threads in [1, 2, 9] {
            let mut counts = [0; 5];
            run_all(counts.iter_mut().map(|count| Box::new(move || *count += 1) as Job).collect(), threads);
            assert_eq!(counts, [1; 5]);
        }
    }
}
