//! A future as a task. async-task supplies its waker, and each wake queues one poll as a job.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::ptr;
use std::sync::{Arc, OnceLock, Weak};
use std::task::{Context, Poll};

use async_task::{Runnable, ScheduleInfo, WithInfo};

use super::error::TaskError;
use super::handle::{Body, Shared, Task};
use super::repoll;
use crate::launch::global;
use crate::scheduler::blocking::Event;
use crate::scheduler::futures::{self, OwnWaker};
use crate::scheduler::{
    Claimable, Destination, Job, Offer, Registry, TaskMark, Worker, detach, submit, tasks, unwind,
};
use crate::spans::Origin;
use crate::sync;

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
    let own_waker = Arc::new(OwnWaker::new());
    let body = Arc::new(Spawned {
        shared: Shared::new(),
        waker: Arc::downgrade(&own_waker),
        pool: registry.share(),
        first_poll: OnceLock::new(),
    });
    let (task, kept_waker, pool) = (body.clone(), own_waker.clone(), registry.share());
    let origin = Origin::here();
    // async-task aborts if a future panics while it is dropped. Its own waker keeps it from ever
    // dropping this one unfinished, and this one drops the user's with care.
    let driver = async move {
        let mut future = pin!(Some(future));
        let mut result =
            poll_fn(|context| poll(future.as_mut(), context, &task.shared.mark, &origin, &pool))
                .await;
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
        unsafe { task.shared.outcome.finish(result) };
        unwind::discard((task, kept_waker, pool));
    };
    #[cfg(purloin_loom)]
    let order = super::wake_order::WakeOrder::default();
    #[cfg(purloin_loom)]
    let driver = order.clone().future(driver);
    let (pool, address) = (registry.share(), Arc::as_ptr(&body).addr());
    let on_wake = move |runnable, info: ScheduleInfo| {
        if !info.woken_while_running {
            schedule(&pool, runnable);
        } else if let Some(runnable) = repoll::keep_for_joiner(address, runnable) {
            schedule(&pool, runnable);
        }
    };
    let (runnable, handle) = async_task::spawn(driver, WithInfo(on_wake));
    handle.detach();
    let waker = runnable.waker();
    #[cfg(purloin_loom)]
    let waker = order.waker(waker);
    own_waker.get_or_init(|| waker);
    registry.futures().add(body.waker.clone());
    let first_poll: Arc<dyn Claimable> = Offer::new(move || _ = runnable.run());
    body.first_poll.get_or_init(|| Arc::downgrade(&first_poll));
    detach::job(registry, submit::ticket(registry, first_poll), Destination::Lifo);
    Task::new(body)
}

fn schedule(pool: &Registry, runnable: Runnable) {
    // A wake can lose the race with the pool's end. The poll then only drops the future.
    detach::unless_ended(pool, Job::new(move || _ = runnable.run()), Destination::Woken)
        .unwrap_or_else(Job::run);
}

fn poll<F: Future>(
    future: Pin<&mut Option<F>>,
    context: &mut Context<'_>,
    mark: &TaskMark,
    origin: &Origin,
    pool: &Registry,
) -> Poll<Result<F::Output, TaskError>> {
    let may_poll = !mark.is_cancelled() && !pool.has_ended();
    let Some(future) = future.as_pin_mut().filter(|_| may_poll) else {
        return Poll::Ready(Err(TaskError::Cancelled));
    };
    match tasks::run(mark, None, || origin.enter(|| future.poll(context))) {
        Ok(Poll::Pending) if pool.futures().is_closed() => Poll::Ready(Err(TaskError::Cancelled)),
        Ok(poll) => poll.map(Ok),
        Err(payload) => Poll::Ready(Err(TaskError::Panicked(payload))),
    }
}

struct Spawned<T> {
    shared: Shared<T>,
    waker: Weak<OwnWaker>,
    pool: sync::Arc<Registry>,
    first_poll: OnceLock<Weak<dyn Claimable>>,
}

impl<T: Send> Body<T> for Spawned<T> {
    fn shared(&self) -> &Shared<T> {
        &self.shared
    }

    fn on_cancel(&self) {
        futures::wake(&self.waker);
    }

    fn start_on(&self, worker: Worker<'_>) {
        let is_own = ptr::eq(worker.registry(), &*self.pool);
        let first_poll = self.first_poll.get().and_then(Weak::upgrade);
        if let Some(first_poll) = first_poll.filter(|it| is_own && it.claim().win()) {
            submit::spend_ticket(worker.registry());
            // SAFETY: this thread has just won the claim.
            let poll = || unsafe { first_poll.run() };
            tasks::run_joined(worker, || repoll::as_joiner(ptr::from_ref(self).addr(), poll));
        }
    }

    fn wait(self: Arc<Self>, finished: &Event) {
        finished.wait_for_future(&self.pool);
    }
}
