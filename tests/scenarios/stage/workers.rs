//! Giving the global pool's workers their parts.

use std::sync::{Barrier, mpsc};
use std::thread;

use super::threads::settle;
use crate::names::api;
use crate::support::{Gate, Log};

/// Keeps workers blocked in jobs until it is dropped.
pub struct Busy(Gate);

impl Drop for Busy {
    fn drop(&mut self) {
        self.0.open();
    }
}

/// Returns when `workers` of the workers are blocked.
pub fn keep_busy(workers: usize) -> Busy {
    let (started, released) = (Gate::after(workers), Gate::new());
    for _ in 0..workers {
        let (started, released) = (started.clone(), released.clone());
        api::spawn(move || {
            started.open();
            released.wait();
        });
    }
    started.wait();
    Busy(released)
}

/// Runs `body` on one of the pool's own threads, as `install` would.
pub fn on_a_worker<R: Send + 'static>(body: impl FnOnce() -> R + Send + 'static) -> R {
    let (sender, receiver) = mpsc::channel();
    api::spawn(move || sender.send(body()).unwrap());
    receiver.recv().expect("the job did not panic")
}

/// Runs `body` at the end of a chain of stolen halves. It takes `workers` workers, and all but
/// `body`'s are parked in a `join`.
pub fn in_stolen_half<R: Send>(workers: usize, body: impl FnOnce() -> R + Send) -> R {
    fn descend<R: Send>(waiters: usize, arrived: &Gate, body: impl FnOnce() -> R + Send) -> R {
        if waiters == 0 {
            arrived.open();
            settle();
            return body();
        }
        api::join(|| arrived.wait(), || descend(waiters - 1, arrived, body)).1
    }
    descend(workers - 1, &Gate::new(), body)
}

/// Runs `body` in a stolen half, without waiting for the worker that forked it to park.
pub fn in_stolen_half_at_once<R: Send>(body: impl FnOnce() -> R + Send) -> R {
    let stolen = Gate::new();
    api::join(|| stolen.wait(), || (stolen.open(), body()).1).1
}

/// Spawns `job`, and blocks on a channel until its result comes. That is all `on_a_worker` does,
/// but from inside the pool the job need not get a worker.
pub use on_a_worker as block_on_a_job;

/// Forks into `halves` parts that must all run at once.
pub fn meet_in_halves(halves: usize) {
    let barrier = Barrier::new(halves);
    super::calls::by_joins(0..halves, &|_| _ = barrier.wait());
}

/// Fails on a thread outside the pool, and on one that stands in for a worker.
#[track_caller]
pub fn assert_on_a_worker(workers: usize) {
    let index = api::current_thread_index();
    assert!(index.is_some_and(|index| index < workers), "index {index:?} in a pool of {workers}");
}

/// Whether `call`, on a pool at rest, runs its closure on the calling thread.
pub fn works(call: impl FnOnce(&(dyn Fn() + Sync))) -> bool {
    let threads = Log::new();
    settle();
    call(&|| threads.push(thread::current().id()));
    threads.take().contains(&thread::current().id())
}
