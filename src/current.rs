//! The calling thread's view of its pool.

use crate::launch::{MAX_THREADS, global};
use crate::scheduler::Worker;

/// Returns the number of threads in the current pool, or else in the global pool, which this starts.
#[inline]
pub fn current_num_threads() -> usize {
    global::current_registry().num_threads()
}

/// Returns the calling thread's index in its pool, or `None` if it is in none.
///
/// No two threads that are running jobs share an index. An outside caller that works in a worker's
/// place has that worker's index for the length of its call. One that starts a parallel loop while
/// every worker is busy runs items without a place, and so gets `None` in them.
#[inline]
pub fn current_thread_index() -> Option<usize> {
    Worker::current().map(Worker::index)
}

/// Returns whether jobs wait in the calling worker's own queues, or `None` if it is in no pool.
#[inline]
pub fn current_thread_has_pending_tasks() -> Option<bool> {
    Worker::current().map(Worker::has_jobs)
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
/// `None` if the calling thread is in no pool.
///
/// The job runs on top of the caller's stack and under its locks. If many queued jobs each yield,
/// they nest as deep as they are many.
pub fn yield_now() -> Option<Yield> {
    Worker::current().map(Worker::run_any).map(Yield::after)
}

/// As [`yield_now`], but takes only from the calling worker's own queues.
pub fn yield_local() -> Option<Yield> {
    Worker::current().map(Worker::run_local).map(Yield::after)
}
