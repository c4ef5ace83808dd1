//! A closure as a task. A worker, a joiner and a canceller race to claim it.

use std::ptr;
use std::sync::Arc;

use super::error::TaskError;
use super::handle::{Body, Shared, Task};
use crate::launch::global;
use crate::scheduler::blocking::Event;
use crate::scheduler::tasks::{self, Joined};
use crate::scheduler::{
    Claim, Claimable, Destination, Registry, SharedRecord, Worker, detach, submit, unwind,
};
use crate::spans;
use crate::sync::{self, UnsafeCell};

/// Runs `f` in the current pool, as [`spawn`](crate::spawn) does, and returns a handle to its result.
///
/// ```
/// let answer = purloin::task(|| 6 * 7);
/// assert_eq!(answer.join().unwrap(), 42);
/// ```
pub fn task<T: Send + 'static>(f: impl FnOnce() -> T + Send + 'static) -> Task<T> {
    task_in(global::current_registry(), Destination::Lifo, f)
}

/// As [`task`], but it starts ahead of the queue, as a job from [`spawn_urgent`](crate::spawn_urgent)
/// does: as soon as any worker is between jobs, or calls [`yield_urgent`](crate::yield_urgent).
/// Urgent jobs start oldest first, except that a newer one may overtake while many are being
/// cancelled, or joined by workers before they have started.
///
/// ```
/// let health = purloin::task_urgent(|| "alive");
/// assert_eq!(health.join().unwrap(), "alive");
/// ```
pub fn task_urgent<F, T>(func: F) -> Task<T>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    task_in(global::current_registry(), Destination::Urgent, func)
}

/// As [`task`], unless the pool already has as many jobs waiting as
/// [`max_queued`](crate::ThreadPoolBuilder::max_queued) allows.
///
/// ```
/// match purloin::try_task(|| 6 * 7) {
///     Ok(answer) => assert_eq!(answer.join().unwrap(), 42),
///     Err(_func) => println!("too busy"),
/// }
/// ```
///
/// # Errors
///
/// Hands `func` back if the pool is full. Without that setting it never is.
pub fn try_task<F, T>(func: F) -> Result<Task<T>, F>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    try_task_in(global::current_registry(), func)
}

pub(crate) fn task_in<T: Send + 'static>(
    registry: &Registry,
    destination: Destination,
    f: impl FnOnce() -> T + Send + 'static,
) -> Task<T> {
    registry.admit();
    queue_admitted(registry, destination, f)
}

pub(crate) fn try_task_in<F, T>(registry: &Registry, func: F) -> Result<Task<T>, F>
where
    F: FnOnce() -> T + Send + 'static,
    T: Send + 'static,
{
    if !registry.try_admit() {
        return Err(func);
    }
    Ok(queue_admitted(registry, Destination::Lifo, func))
}

fn queue_admitted<T: Send + 'static>(
    registry: &Registry,
    destination: Destination,
    f: impl FnOnce() -> T + Send + 'static,
) -> Task<T> {
    let closure = Arc::new(Closure {
        shared: Shared::new(),
        pool: registry.share(),
        claim: Claim::default(),
        is_urgent: destination == Destination::Urgent,
        shared_record: SharedRecord::default(),
        code: UnsafeCell::new(Some(spans::carry(f))),
    });
    detach::job(registry, submit::ticket(registry, closure.clone()), destination);
    Task::new(closure)
}

struct Closure<T, F> {
    shared: Shared<T>,
    pool: sync::Arc<Registry>,
    claim: Claim,
    is_urgent: bool,
    shared_record: SharedRecord,
    code: UnsafeCell<Option<F>>,
}

// SAFETY: only the thread that wins the claim touches the code.
unsafe impl<T: Send, F: Send> Sync for Closure<T, F> {}

impl<T, F: FnOnce() -> T> Closure<T, F> {
    /// Finishes the task with what `dispose` makes of its code.
    ///
    /// # Safety
    ///
    /// The caller has won the claim, and calls this once.
    unsafe fn finish(&self, dispose: impl FnOnce(F) -> Result<T, TaskError>) {
        self.pool.discharge();
        // SAFETY: no other thread wins the claim.
        unsafe {
            let code = self.code.with_mut(|code| (*code).take());
            self.shared.outcome.finish(dispose(code.expect("a claim is won once")));
        }
    }

    /// As `finish`, unless somebody has claimed the task.
    fn finish_out_of_turn(&self, dispose: impl FnOnce(F) -> Result<T, TaskError>) {
        if self.claim.win() {
            submit::spend_ticket(&self.pool);
            if self.is_urgent {
                submit::tidy_urgent(&self.pool);
            }
            // SAFETY: this thread has just won the claim.
            unsafe { self.finish(dispose) };
        }
    }

    fn call(&self, shared_record: Option<&SharedRecord>, code: F) -> Result<T, TaskError> {
        tasks::run(&self.shared.mark, shared_record, code).map_err(TaskError::Panicked)
    }
}

impl<T: Send, F: FnOnce() -> T + Send> Claimable for Closure<T, F> {
    fn claim(&self) -> &Claim {
        &self.claim
    }

    unsafe fn run(self: Arc<Self>) {
        // With no handle left, this also drops the result.
        submit::contain(move || {
            // SAFETY: the caller has won the claim.
            unsafe { self.finish(|code| self.call(Some(&self.shared_record), code)) };
        });
    }
}

impl<T: Send + 'static, F: FnOnce() -> T + Send + 'static> Body<T> for Closure<T, F> {
    fn shared(&self) -> &Shared<T> {
        &self.shared
    }

    fn on_cancel(&self) {
        self.finish_out_of_turn(|code| {
            Err(unwind::catch(|| drop(code))
                .map_or_else(TaskError::Panicked, |()| TaskError::Cancelled))
        });
    }

    fn start_on(&self, worker: Worker<'_>) {
        if ptr::eq(worker.registry(), &*self.pool) && !self.claim.is_taken() {
            tasks::run_joined(worker, || self.finish_out_of_turn(|code| self.call(None, code)));
        }
    }

    fn wait(self: Arc<Self>, finished: &Event) {
        let (pool, shared_record, task) = (&self.pool, &self.shared_record, &self.shared.mark);
        Joined { pool, work: self.clone(), shared_record, task }.wait(finished, self.is_urgent);
    }
}
