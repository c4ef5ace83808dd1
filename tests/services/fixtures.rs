//! Pools in known states, and futures and wakers with known habits.

use std::fmt::Debug;
use std::future::poll_fn;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};

use purloin::{Task, TaskError, ThreadPool};

use crate::support::*;

/// The cap that the documentation of `blocking` states.
pub const MAX_SPARES: usize = 512;

/// Returns once every worker has been seen asleep.
pub fn wait_for_sleep(pool: &ThreadPool) {
    wait_until(|| {
        let (before, after) = (pool.stats().workers, pool.stats().workers);
        before.iter().zip(&after).all(|(a, b)| a.parks == b.parks && a.time_parked < b.time_parked)
    });
}

pub fn join_all<T>(tasks: impl IntoIterator<Item = Task<T>>) -> Vec<T> {
    let started: Vec<_> = tasks.into_iter().collect();
    started.into_iter().map(|task| task.join().unwrap()).collect()
}

#[track_caller]
pub fn assert_cancelled<T: Debug>(result: Result<T, TaskError>) {
    assert!(matches!(result, Err(TaskError::Cancelled)), "{result:?}");
}

/// The message of the panic that ended a task.
#[track_caller]
pub fn panic_in<T>(result: Result<T, TaskError>) -> String {
    match result {
        Err(TaskError::Panicked(payload)) => message(&*payload),
        other => panic!("the task did not panic: {:?}", other.map(|_| "a value")),
    }
}

/// Wakes itself and is pending, once.
pub async fn pause() {
    let mut paused = false;
    let once = |context: &mut Context<'_>| {
        if std::mem::replace(&mut paused, true) {
            return Poll::Ready(());
        }
        context.waker().wake_by_ref();
        Poll::Pending
    };
    poll_fn(once).await;
}

/// Holds `value`, opens `polled`, and wakes itself for ever.
pub async fn restless(value: impl Sized, polled: Gate) {
    let _held = value;
    polled.open();
    loop {
        pause().await;
    }
}

/// Holds `value`, opens `polled`, and is never woken.
pub async fn stuck(value: impl Sized, polled: Gate) {
    let _held = value;
    polled.open();
    std::future::pending().await
}

pub fn waker(on_wake: impl Fn() + Send + Sync + 'static) -> Waker {
    struct Callback<F>(F);

    impl<F: Fn()> Wake for Callback<F> {
        fn wake(self: Arc<Self>) {
            self.0();
        }
    }
    Arc::new(Callback(on_wake)).into()
}

pub fn poll<T>(task: &mut Task<T>, waker: &Waker) -> Poll<Result<T, TaskError>> {
    Pin::new(task).poll(&mut Context::from_waker(waker))
}
