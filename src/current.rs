//! The calling thread's view of its pool.

use std::cell::Cell;
use std::time::Duration;

use crate::launch::{MAX_THREADS, global};
use crate::scheduler::{Worker, search};
use crate::sync::statistic::uptime;
use crate::sync::{per_thread, relax};

/// Returns the number of threads in the current pool, or else in the global pool, which this starts.
#[inline]
pub fn current_num_threads() -> usize {
    global::current_registry().num_threads()
}

/// Returns the calling thread's index in its pool, or `None` if it is in none.
///
/// No two threads that are running jobs share an index. An outside caller that works in a worker's
/// place has that worker's index for the length of its call. One that starts a parallel loop while
/// every worker is busy, or needed for an older job, gets `None` in the items that it runs.
///
/// An index is [`current_num_threads`] or more on a spare thread: one that stands in for
/// [`blocking`](crate::blocking), or relieves a pool whose every worker has been blocked for a while.
/// It is the same on a caller that has taken its call back from such a pool.
#[inline]
pub fn current_thread_index() -> Option<usize> {
    Worker::visible().map(Worker::index)
}

/// Returns whether jobs wait in the calling worker's own queues, or `None` if it is in no pool.
#[inline]
pub fn current_thread_has_pending_tasks() -> Option<bool> {
    Worker::visible().map(Worker::has_jobs)
}

/// Returns the most threads that a pool can have. A larger request is reduced to this.
pub fn max_num_threads() -> usize {
    MAX_THREADS
}

/// What [`yield_now`] or [`yield_local`] did.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Yield {
    /// It ran a job.
    Executed,
    /// It found none.
    Idle,
}

impl Yield {
    fn after(ran: bool) -> Self {
        if ran { Self::Executed } else { Self::Idle }
    }
}

/// Runs one job from anywhere in the current pool, related to the caller's work or not. Returns
/// `None` if the calling thread is in no pool, and then lets another thread run if the calls come with
/// no work between them.
///
/// It starts with an urgent job, or else the one that this worker queued last. The job runs on top
/// of the caller and under its locks. If many queued jobs each yield, they nest as deep as they are
/// many.
pub fn yield_now() -> Option<Yield> {
    Worker::visible().or_else(give_way).map(search::yield_now).map(Yield::after)
}

/// As [`yield_now`], but takes only from the calling worker's own jobs and broadcasts.
pub fn yield_local() -> Option<Yield> {
    Worker::visible().or_else(give_way).map(search::yield_local).map(Yield::after)
}

/// Runs the urgent jobs that are waiting, on top of the caller, and no others. Returns whether there
/// were any.
///
/// An [urgent job](crate::task_urgent) otherwise starts only when a worker is between jobs. Long work
/// can call this for each item, since with no such job it costs a few loads.
///
/// ```
/// use purloin::prelude::*;
///
/// let sum: u64 = (0..1000u64).into_par_iter().inspect(|_| _ = purloin::yield_urgent()).sum();
/// assert_eq!(sum, 499_500);
/// ```
///
/// Do not hold a lock across this call that an urgent job takes. Where
/// [`current_thread_index`] is `None`, and in a job that this call has started, it does nothing.
#[inline]
pub fn yield_urgent() -> bool {
    Worker::current().is_some_and(search::yield_urgent)
}

/// A thread that does nothing but yield outside a pool is polling for a job, and that job needs a
/// processor. One that yields between pieces of real work keeps its own.
#[cold]
fn give_way<T>() -> Option<T> {
    const EVERY: u8 = 64;
    /// So many yields take less than this if there is no work between them.
    const POLLING: Duration = Duration::from_micros(8);
    per_thread! {
        static YIELDS: Cell<(u8, Duration)> = Cell::new((0, Duration::ZERO));
    }
    _ = YIELDS.try_with(|yields| match yields.get() {
        (EVERY, since) => {
            if uptime().saturating_sub(since) < POLLING {
                relax();
            }
            yields.set((0, uptime()));
        }
        (count, since) => yields.set((count + 1, since)),
    });
    None
}
