//! Shares work among the cores. No result depends on how many there are.

mod team;

use std::num::NonZero;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{LazyLock, mpsc};
use std::thread::Builder;

pub use team::{Task, Team, Turn};

static CORES: LazyLock<usize> = LazyLock::new(|| std::thread::available_parallelism().map_or(1, NonZero::get));
/// The threads of [`in_order`] and [`beside`] that are at work.
static WORKERS: AtomicUsize = AtomicUsize::new(0);
/// One recording keeps no more threads busy, and each takes memory.
const MOST_FOR_ONE: usize = 4;

/// The cores that one recording may use now, beside the others that are being worked on.
pub fn share() -> usize {
    (*CORES / WORKERS.load(Ordering::Relaxed).max(1)).clamp(1, MOST_FOR_ONE)
}

/// Does `here` on this thread and `there` on another, or after it if there is none. `there` gets every core once
/// `here` is done.
pub fn beside<A, B: Send>(here: impl FnOnce() -> A, there: &(dyn Fn() -> B + Sync)) -> (A, B) {
    std::thread::scope(|scope| {
        WORKERS.fetch_add(2, Ordering::Relaxed);
        let other = Builder::new().spawn_scoped(scope, there);
        let own = here();
        WORKERS.fetch_sub(2, Ordering::Relaxed);
        match other {
            Ok(other) => (own, other.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
            Err(_) => (own, there()),
        }
    })
}

/// Does `work` for each of `items` side by side, and gives the results to `take` in order until that returns false.
pub fn in_order<T: Sync, R: Send>(items: &[T], work: &(dyn Fn(&T) -> R + Sync), take: &mut dyn FnMut(&T, R) -> bool) {
    let (next, (sender, results)) = (&AtomicUsize::new(0), mpsc::channel());
    let worker = |sender: mpsc::Sender<(usize, R)>| {
        move || {
            let places = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
            for place in places.take_while(|&place| place < items.len()) {
                let _ = sender.send((place, work(&items[place])));
            }
            WORKERS.fetch_sub(1, Ordering::Relaxed);
        }
    };
    std::thread::scope(|scope| {
        // All count from the start, or the first would take every core for its item.
        let wanted = items.len().min(*CORES);
        WORKERS.fetch_add(wanted, Ordering::Relaxed);
        let started =
            (0..wanted).filter(|_| Builder::new().spawn_scoped(scope, worker(sender.clone())).is_ok()).count();
        WORKERS.fetch_sub(wanted - started, Ordering::Relaxed);
        if started == 0 {
            WORKERS.fetch_add(1, Ordering::Relaxed);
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
}
