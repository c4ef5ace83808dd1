//! The user's end of a task.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use super::block_on::poll_until_ready;
use super::error::TaskError;
use super::outcome::Outcome;
use crate::scheduler::blocking::Event;
use crate::scheduler::{TaskMark, Worker, isolation, tasks};

/// What a task shares with its handle.
pub(super) struct Shared<T> {
    pub(super) outcome: Outcome<T>,
    pub(super) mark: TaskMark,
}

impl<T> Shared<T> {
    pub(super) fn new() -> Self {
        let mark = TaskMark::new();
        // It may start before it is joined, and it would be too late then.
        isolation::pass_to(&mark);
        Self { outcome: Outcome::new(), mark }
    }
}

/// What differs between a closure and a future.
pub(super) trait Body<T>: Send + Sync {
    fn shared(&self) -> &Shared<T>;

    /// The flag has been set.
    fn on_cancel(&self);

    /// Starts the task on a worker that joins it, if it is that worker's to start.
    fn start_on(&self, worker: Worker<'_>);

    /// Waits for an event that the task's end sets.
    fn wait(self: Arc<Self>, finished: &Event);
}

/// The handle of a [`task`](crate::task) or a [`spawn_future`](crate::spawn_future).
///
/// [`join`](Self::join) it from any thread, or await it on any executor. Dropping it lets the task
/// run on, and discards its result, unless you have called [`cancel_on_drop`](Self::cancel_on_drop).
pub struct Task<T> {
    body: Arc<dyn Body<T>>,
    cancels_on_drop: bool,
}

impl<T> Task<T> {
    pub(super) fn new(body: Arc<dyn Body<T>>) -> Self {
        Self { body, cancels_on_drop: false }
    }

    /// Waits for the task, and returns its value.
    ///
    /// A worker of the task's pool runs a closure that has not started itself, there and then.
    /// Otherwise a worker waits for a closure as it does for the stolen half of a
    /// [`join`](crate::join), and helps with it; and for a future as in [`block_on`](crate::block_on).
    /// Neither deadlocks even a pool of one.
    ///
    /// # Errors
    ///
    /// If the task was cancelled before it could finish, or panicked.
    pub fn join(mut self) -> Result<T, TaskError> {
        isolation::pass_to(&self.body.shared().mark);
        if let Some(worker) = Worker::current() {
            self.body.start_on(worker);
        }
        if self.is_finished() {
            if let Poll::Ready(result) =
                Pin::new(&mut self).poll(&mut Context::from_waker(Waker::noop()))
            {
                return result;
            }
        }
        let body = self.body.clone();
        poll_until_ready(self, |finished| body.clone().wait(finished))
    }

    /// Asks the task to stop.
    ///
    /// A closure that has not started is dropped here, unrun. One that is running sees
    /// [`is_cancelled`] turn true, and whatever it returns is still its value. A future is dropped
    /// instead of being polled again.
    pub fn cancel(&self) {
        self.body.shared().mark.cancel();
        self.body.on_cancel();
    }

    /// Makes dropping this handle [`cancel`](Self::cancel) the task. A timeout around the handle then
    /// stops the work.
    ///
    /// ```
    /// use std::time::Duration;
    ///
    /// let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build()?;
    /// let search = purloin::task(|| (0u64..).find(|_| purloin::is_cancelled()));
    /// let late = async { tokio::time::timeout(Duration::from_millis(5), search.cancel_on_drop()).await };
    /// assert!(runtime.block_on(late).is_err());
    /// # Ok::<(), std::io::Error>(())
    /// ```
    #[must_use = "dropping the handle cancels the task"]
    pub fn cancel_on_drop(mut self) -> Self {
        self.cancels_on_drop = true;
        self
    }

    /// Returns whether [`join`](Self::join) would return at once.
    pub fn is_finished(&self) -> bool {
        self.body.shared().outcome.is_finished()
    }
}

impl<T> Future for Task<T> {
    type Output = Result<T, TaskError>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Self::Output> {
        isolation::pass_to(&self.body.shared().mark);
        // SAFETY: a task has one handle, which is borrowed mutably here.
        unsafe { self.body.shared().outcome.poll(context.waker()) }
    }
}

impl<T> Drop for Task<T> {
    fn drop(&mut self) {
        if self.cancels_on_drop && !self.is_finished() {
            self.cancel();
        }
        // A queue may still hold the task's spent ticket, which must own nothing of the user's.
        if self.is_finished() {
            // SAFETY: this is the one handle, and the task has finished.
            drop(unsafe { self.body.shared().outcome.take() });
        }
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
/// thread they run. It does not include the jobs and tasks that it detaches. Inside a
/// [`try_scope`](crate::try_scope) this is also true once that scope has failed.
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
    Worker::current().is_some_and(tasks::is_cancelled)
}
