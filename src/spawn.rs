//! Jobs that nobody waits for.

use crate::launch::global;
use crate::scheduler::{Job, Lane, Registry};

/// Runs `func` in the current pool, some time from now.
///
/// Unless they are stolen, the jobs that one worker spawns run newest first. Jobs from outside the
/// pool start oldest first. A waiting worker never runs one.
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
    detach(global::current_registry(), Lane::Lifo, func);
}

/// As [`spawn`], but the jobs that one worker spawns start oldest first.
pub fn spawn_fifo<F>(func: F)
where
    F: FnOnce() + Send + 'static,
{
    detach(global::current_registry(), Lane::Fifo, func);
}

#[inline]
pub(crate) fn detach(registry: &Registry, lane: Lane, func: impl FnOnce() + Send + 'static) {
    registry.detach(Job::new(move || Registry::contain(func)), lane);
}
