//! A future as a task. async-task supplies its waker, and each wake queues one poll as a job.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::{Arc, Weak};
use std::task::{Context, Poll};

use async_task::Runnable;

use super::error::TaskError;
use super::handle::{Body, Shared, Task};
use super::outcome::Outcome;
use crate::launch::global;
use crate::scheduler::roster::{self, Alarm};
use crate::scheduler::{Job, Lane, Registry, Worker, unwind};
use crate::sync::{Acquire, AtomicBool};

/// Polls a future in the current pool, and returns a handle to its output.
///
/// A woken future queues behind other jobs, so one that keeps waking itself starves nothing. When
/// its pool is dropped or shut down it is polled once more, and if it is still pending it is
/// dropped, as [`TaskError::Cancelled`].
///
/// ```
/// let sum = purloin::spawn_future(async { purloin::task(|| 1).await.unwrap() + 2 });
/// assert_eq!(sum.join().unwrap(), 3);
/// ```
pub fn spawn_future<T: Send + 'static>(f: impl Future<Output = T> + Send + 'static) -> Task<T> {
    spawn_future_in(global::current_registry(), f)
}

pub(crate) fn spawn_future_in<T: Send + 'static>(
    registry: &Registry,
    future: impl Future<Output = T> + Send + 'static,
) -> Task<T> {
    let alarm = Arc::new(Alarm::new());
    let shared = Shared::new(Arc::downgrade(&alarm));
    let (task, own_alarm, pool) = (shared.clone(), alarm.clone(), registry.share());
    // async-task aborts if a future panics while it is dropped. The alarm keeps it from ever
    // dropping this one unfinished, and this one drops the user's with care.
    let driver = async move {
        let mut future = pin!(Some(future));
        let mut result =
            poll_fn(|context| poll(future.as_mut(), context, &task.cancelled, &pool)).await;
        if let Err(payload) = unwind::catch(|| future.set(None)) {
            match result {
                Err(TaskError::Panicked(_)) => unwind::discard(payload),
                _ => unwind::discard(std::mem::replace(
                    &mut result,
                    Err(TaskError::Panicked(payload)),
                )),
            }
        }
        // SAFETY: only this driver finishes the task.
        unsafe { task.outcome.finish(result) };
        unwind::discard((task, own_alarm, pool));
    };
    #[cfg(purloin_loom)]
    let order = super::wake_order::WakeOrder::default();
    #[cfg(purloin_loom)]
    let driver = order.clone().future(driver);
    let pool = registry.share();
    let (runnable, handle) = async_task::spawn(driver, move |runnable| schedule(&pool, runnable));
    handle.detach();
    let waker = runnable.waker();
    #[cfg(purloin_loom)]
    let waker = order.waker(waker);
    alarm.get_or_init(|| waker);
    registry.roster().add(shared.body.clone());
    let first_poll = Job::new(move || _ = runnable.run()).marked(shared.body.as_ptr().cast());
    registry.detach(first_poll, Lane::Lifo);
    Task(shared)
}

fn schedule(pool: &Registry, runnable: Runnable) {
    // A wake can lose the race with the pool's end. The poll then only drops the future.
    pool.detach_unless_ended(Job::new(move || _ = runnable.run()), Lane::Fifo)
        .unwrap_or_else(Job::run);
}

fn poll<F: Future>(
    future: Pin<&mut Option<F>>,
    context: &mut Context<'_>,
    cancelled: &AtomicBool,
    pool: &Registry,
) -> Poll<Result<F::Output, TaskError>> {
    let may_poll = !cancelled.load(Acquire) && !pool.has_ended();
    let Some(future) = future.as_pin_mut().filter(|_| may_poll) else {
        return Poll::Ready(Err(TaskError::Cancelled));
    };
    match Worker::run_as_task(cancelled, || future.poll(context)) {
        Ok(Poll::Pending) if pool.roster().is_closed() => Poll::Ready(Err(TaskError::Cancelled)),
        Ok(poll) => poll.map(Ok),
        Err(payload) => Poll::Ready(Err(TaskError::Panicked(payload))),
    }
}

impl<T> Body<T> for Weak<Alarm> {
    fn on_cancel(&self, _: &Outcome<T>) {
        roster::sound(self);
    }

    fn on_join(&self, worker: Worker<'_>, _: &Outcome<T>, _: &AtomicBool) {
        if let Some(first_poll) = worker.pop_marked(|mark| mark == self.as_ptr().cast()) {
            first_poll.run();
        }
    }
}
