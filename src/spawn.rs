//! Jobs that nobody waits for.

use crate::launch::global;
use crate::scheduler::{self, Destination, Job, Registry, submit};
use crate::spans;

/// Runs `func` in the current pool, some time from now.
///
/// Unless they are stolen, the jobs that one worker spawns run newest first. Jobs from outside the
/// pool start oldest first. A parallel call that this thread makes later gets no help until `func`
/// has started, so the parts of that call may block on it.
///
/// A worker that waits for a join or a scope does not run the job, except under
/// [`Waiting::Any`](crate::Waiting::Any). If every other worker is blocked, a spare thread does.
///
/// ```
/// let (sender, receiver) = std::sync::mpsc::channel();
/// purloin::spawn(move || sender.send(6 * 7).unwrap());
/// assert_eq!(receiver.recv(), Ok(42));
/// ```
///
/// # Panics
///
/// A panic in `func` is reported by the panic hook and passed to the pool's
/// [`panic_handler`](crate::ThreadPoolBuilder::panic_handler), if it has one. The pool goes on.
pub fn spawn<F>(func: F)
where
    F: FnOnce() + Send + 'static,
{
    detach(global::current_registry(), Destination::Lifo, func);
}

/// As [`spawn`], but the jobs that one worker spawns start oldest first.
pub fn spawn_fifo<F>(func: F)
where
    F: FnOnce() + Send + 'static,
{
    detach(global::current_registry(), Destination::Fifo, func);
}

/// As [`spawn`], but `func` starts as soon as any worker is between jobs, ahead of the queue.
///
/// Urgent jobs start oldest first. Nothing is interrupted, and a worker that waits for a join or a
/// scope is not between jobs.
pub fn spawn_urgent<F>(func: F)
where
    F: FnOnce() + Send + 'static,
{
    detach(global::current_registry(), Destination::Urgent, func);
}

/// As [`spawn`], unless the pool's [`max_queued`](crate::ThreadPoolBuilder::max_queued) jobs wait.
///
/// # Errors
///
/// Then it hands `func` back.
///
/// ```
/// let pool = purloin::ThreadPoolBuilder::new().max_queued(100).build()?;
/// if let Err(job) = pool.try_spawn(|| println!("served")) {
///     job(); // The pool is full, so the producer slows down by doing the work.
/// }
/// # Ok::<(), purloin::ThreadPoolBuildError>(())
/// ```
pub fn try_spawn<F>(func: F) -> Result<(), F>
where
    F: FnOnce() + Send + 'static,
{
    try_detach(global::current_registry(), func)
}

#[inline]
pub(crate) fn detach(
    registry: &Registry,
    destination: Destination,
    func: impl FnOnce() + Send + 'static,
) {
    registry.admit();
    scheduler::detach::job(registry, admitted_job(func), destination);
}

#[inline]
pub(crate) fn try_detach<F: FnOnce() + Send + 'static>(
    registry: &Registry,
    func: F,
) -> Result<(), F> {
    if !registry.try_admit() {
        return Err(func);
    }
    scheduler::detach::job(registry, admitted_job(func), Destination::Lifo);
    Ok(())
}

#[inline]
pub(crate) fn admitted_job(func: impl FnOnce() + Send + 'static) -> Job {
    let func = spans::carry(func);
    Job::new(move || {
        scheduler::detach::start_admitted();
        submit::contain(func);
    })
}
