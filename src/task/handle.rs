//! The user's end of a task.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use super::block_on::block_on;
use super::error::TaskError;
use super::outcome::Outcome;
use crate::scheduler::Worker;
use crate::sync::{AtomicBool, Release};

/// What a task shares with its handle.
pub(super) struct Shared<T, B: ?Sized> {
    pub(super) outcome: Outcome<T>,
    pub(super) cancelled: AtomicBool,
    pub(super) body: B,
}

impl<T, B> Shared<T, B> {
    pub(super) fn new(body: B) -> Arc<Self> {
        Arc::new(Self { outcome: Outcome::new(), cancelled: AtomicBool::new(false), body })
    }
}

/// What differs between a closure and a future.
pub(super) trait Body<T>: Send + Sync {
    /// The flag has been set.
    fn on_cancel(&self, outcome: &Outcome<T>);

    /// A worker is about to wait for the task.
    fn on_join(&self, worker: Worker<'_>, outcome: &Outcome<T>, cancelled: &AtomicBool);
}

/// The handle of a [`task`](crate::task) or a [`spawn_future`](crate::spawn_future).
///
/// [`join`](Self::join) it from any thread, or await it on any executor. Dropping it lets the task
/// run on, and discards its result.
pub struct Task<T>(pub(super) Arc<Shared<T, dyn Body<T>>>);

impl<T> Task<T> {
    /// Waits for the task, and returns its value.
    ///
    /// A worker of the task's pool runs a closure that has not started itself, there and then.
    /// Otherwise this waits as [`block_on`] does, so it does not deadlock even a pool of one.
    ///
    /// # Errors
    ///
    /// If the task was cancelled before it could finish, or panicked.
    pub fn join(mut self) -> Result<T, TaskError> {
        if let Some(worker) = Worker::current() {
            self.0.body.on_join(worker, &self.0.outcome, &self.0.cancelled);
        }
        if self.is_finished() {
            if let Poll::Ready(result) =
                Pin::new(&mut self).poll(&mut Context::from_waker(Waker::noop()))
            {
                return result;
            }
        }
        block_on(self)
    }

    /// Asks the task to stop.
    ///
    /// A closure that has not started is dropped here, unrun. One that is running sees
    /// [`is_cancelled`] turn true, and whatever it returns is still its value. A future is dropped
    /// instead of being polled again.
    pub fn cancel(&self) {
        // ORDERING: pairs with `Worker::is_cancelled`.
        self.0.cancelled.store(true, Release);
        self.0.body.on_cancel(&self.0.outcome);
    }

    /// Returns whether [`join`](Self::join) would return at once.
    pub fn is_finished(&self) -> bool {
        self.0.outcome.is_finished()
    }
}

impl<T> Future for Task<T> {
    type Output = Result<T, TaskError>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        // SAFETY: a task has one handle, which is borrowed mutably here.
        unsafe { self.0.outcome.poll(context.waker()) }
    }
}

// A panic in a task is part of its result.
impl<T> UnwindSafe for Task<T> {}
impl<T> RefUnwindSafe for Task<T> {}

impl<T> fmt::Debug for Task<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Task").field("is_finished", &self.is_finished()).finish()
    }
}

/// Returns whether the running code belongs to a task that has been [cancelled](Task::cancel).
///
/// A task includes its joins, scopes, parallel loops and calls into other pools, on whichever
/// thread they run. It does not include the jobs and tasks that it detaches.
///
/// ```
/// let (started, has_started) = std::sync::mpsc::channel();
/// let search = purloin::task(move || {
///     started.send(()).unwrap();
///     (0u64..).find(|_| purloin::is_cancelled())
/// });
/// has_started.recv().unwrap();
/// search.cancel();
/// assert!(search.join().unwrap().is_some());
/// ```
#[inline]
pub fn is_cancelled() -> bool {
    Worker::current().is_some_and(Worker::is_cancelled)
}
