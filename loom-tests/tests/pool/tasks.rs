//! A task's handle against the worker that runs it.

use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};

use purloin::{Task, TaskError, ThreadPool, is_cancelled};

use crate::props::{Gate, Plain, as_guest, asleep, beside_a_searcher, join_stolen, throw};
use crate::search::{Search, begin, end};

/// Returns a task that has started. The search begins as it runs `rest`.
fn started<T: Send + 'static>(
    pool: &ThreadPool,
    rest: impl FnOnce() -> T + Send + 'static,
) -> Task<T> {
    let has_started = Gate::default();
    let signal = has_started.clone();
    let task = pool.task(move || {
        signal.open();
        begin();
        rest()
    });
    has_started.wait();
    task
}

/// Searches `handle` against the end of a task that returns 5.
fn against_finish<R>(handle: impl FnOnce(Task<u32>) -> R) -> R {
    let pool = asleep(1);
    let result = handle(started(&pool, || 5));
    end();
    pool.shutdown();
    result
}

/// Polls with a new waker. Returns the value, or the gate that the waker opens.
fn poll(task: &mut Task<u32>) -> Result<u32, Gate> {
    let gate = Gate::default();
    match Pin::new(task).poll(&mut Context::from_waker(&Waker::from(Arc::new(gate.clone())))) {
        Poll::Ready(result) => Ok(result.unwrap()),
        Poll::Pending => Err(gate),
    }
}

#[test]
fn join_returns_the_value() {
    Search::new("task join", [3, 5]).check(&[5], || against_finish(|task| task.join().unwrap()));
}

#[test]
fn join_returns_the_panic() {
    Search::new("task panics", [2, 4]).check(&[Some(7)], || {
        let pool = asleep(1);
        let result = started(&pool, || throw(7)).join();
        end();
        pool.shutdown();
        let Err(TaskError::Panicked(payload)) = result else { return None };
        payload.downcast_ref::<u32>().copied()
    });
}

#[test]
fn a_finished_task_is_ready() {
    Search::new("is_finished", [3, 5]).check(&[None, Some(5)], || {
        against_finish(|mut task| task.is_finished().then(|| poll(&mut task).ok().unwrap()))
    });
}

/// The result is the number of polls that it took.
#[test]
fn the_latest_waker_is_woken() {
    Search::new("two wakers", [3, 5]).check(&[(1, 5), (2, 5), (3, 5)], || {
        against_finish(|mut task| {
            poll(&mut task).map(|value| (1, value)).unwrap_or_else(|_| {
                poll(&mut task).map(|value| (2, value)).unwrap_or_else(|latest| {
                    latest.wait();
                    (3, poll(&mut task).ok().unwrap())
                })
            })
        })
    });
}

#[test]
fn a_cancelled_task_runs_or_is_dropped_but_not_both() {
    Search::new("cancel against start", [3, 5]).check(&[(false, 0), (true, 1)], || {
        let (pool, uses) = (asleep(1), Plain::default());
        let task = pool.task(uses.bumper());
        begin();
        task.cancel();
        let result = task.join();
        end();
        assert!(matches!(result, Ok(()) | Err(TaskError::Cancelled)));
        pool.shutdown();
        (result.is_ok(), uses.get())
    });
}

#[test]
fn a_joining_worker_and_a_thief_do_not_both_run_the_task() {
    Search::new("join against start", [1, 2]).check(&[(Some(0), 2), (Some(1), 2)], || {
        beside_a_searcher(|| {
            let uses = Plain::default();
            let bump = uses.bumper();
            let task = purloin::task(move || (bump(), purloin::current_thread_index()).1);
            (task.join().unwrap(), uses.bump())
        })
    });
}

#[test]
fn a_task_that_sees_its_cancellation_sees_what_came_before() {
    Search::new("cancel publishes", [2, 4]).check(&[None, Some(1)], || {
        let (pool, reason) = (asleep(1), Plain::default());
        let shared = reason.clone();
        let task = started(&pool, move || (is_cancelled().then(|| shared.get()), end()).0);
        reason.bump();
        task.cancel();
        pool.shutdown();
        task.join().unwrap()
    });
}

#[test]
fn a_stolen_half_sees_its_tasks_cancellation() {
    Search::new("cancel in a stolen half", [2, 4]).check(&[false, true], || {
        let (pool, stolen) = (asleep(2), Gate::default());
        let signal = stolen.clone();
        let half = move || {
            signal.open();
            begin();
            (is_cancelled(), end()).0
        };
        let task = pool.task(|| join_stolen(|| (), half).1);
        stolen.wait();
        task.cancel();
        pool.shutdown();
        task.join().unwrap()
    });
}

#[test]
fn a_worker_that_joins_a_running_task_is_woken() {
    Search::new("worker joins", [2, 3]).reaching(&["waiter: parked"]).check(&[5], || {
        let (home, other) = (asleep(1), asleep(1));
        let value = as_guest(home, || started(&other, || 5).join().unwrap());
        other.shutdown();
        value
    });
}
