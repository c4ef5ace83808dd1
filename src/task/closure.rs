//! A closure as a task. A worker, a joiner and a canceller race to claim it.

use std::ptr;

use super::error::TaskError;
use super::handle::{Body, Shared, Task};
use super::outcome::Outcome;
use crate::launch::global;
use crate::scheduler::{Job, Lane, Registry, Worker, unwind};
use crate::sync::{Arc, AtomicBool, Relaxed, UnsafeCell};

/// Runs `f` in the current pool, as [`spawn`](crate::spawn) does, and returns a handle to its result.
///
/// ```
/// let answer = purloin::task(|| 6 * 7);
/// assert_eq!(answer.join().unwrap(), 42);
/// ```
pub fn task<T: Send + 'static>(f: impl FnOnce() -> T + Send + 'static) -> Task<T> {
    task_in(global::current_registry(), f)
}

pub(crate) fn task_in<T: Send + 'static>(
    registry: &Registry,
    f: impl FnOnce() -> T + Send + 'static,
) -> Task<T> {
    let pool = registry.share();
    let shared = Shared::new(Closure {
        pool,
        claimed: AtomicBool::new(false),
        code: UnsafeCell::new(Some(f)),
    });
    let queued = shared.clone();
    let job = Job::new(move || {
        Registry::contain(move || queued.body.run(&queued.outcome, &queued.cancelled));
    });
    registry.admit();
    registry.detach(job.marked(shared.body.mark()), Lane::Lifo);
    Task(shared)
}

struct Closure<F> {
    pool: Arc<Registry>,
    claimed: AtomicBool,
    code: UnsafeCell<Option<F>>,
}

// SAFETY: only the thread that wins `claimed` touches the code.
unsafe impl<F: Send> Sync for Closure<F> {}

impl<T, F: FnOnce() -> T> Closure<F> {
    /// Returns the code to one caller, which must then finish the task.
    fn claim(&self) -> Option<F> {
        // Whatever gave this thread the task also published the code.
        if self.claimed.swap(true, Relaxed) {
            return None;
        }
        self.pool.discharge();
        // SAFETY: no other thread wins the claim.
        self.code.with_mut(|code| unsafe { (*code).take() })
    }

    fn mark(&self) -> *const () {
        ptr::from_ref(self).cast()
    }

    fn run(&self, outcome: &Outcome<T>, cancelled: &AtomicBool) {
        if let Some(code) = self.claim() {
            let result = Worker::run_as_task(cancelled, code).map_err(TaskError::Panicked);
            // SAFETY: only the claimant finishes the task.
            unsafe { outcome.finish(result) };
        }
    }
}

impl<T, F: FnOnce() -> T + Send> Body<T> for Closure<F> {
    fn on_cancel(&self, outcome: &Outcome<T>) {
        if let Some(code) = self.claim() {
            let error = unwind::catch(|| drop(code))
                .map_or_else(TaskError::Panicked, |()| TaskError::Cancelled);
            // SAFETY: only the claimant finishes the task.
            unsafe { outcome.finish(Err(error)) };
        }
    }

    fn on_join(&self, worker: Worker<'_>, outcome: &Outcome<T>, cancelled: &AtomicBool) {
        if ptr::eq(worker.registry(), &*self.pool) {
            // Running the job itself, where it is at hand, leaves no spent one in the queue.
            match worker.pop_marked(|mark| mark == self.mark()) {
                Some(job) => job.run(),
                None => self.run(outcome, cancelled),
            }
        }
    }
}
