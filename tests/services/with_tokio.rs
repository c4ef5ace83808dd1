//! Tasks under a real executor.

use std::time::Duration;

use tokio::runtime::Builder;
use tokio::time::{sleep, timeout};

use crate::fixtures::*;
use crate::support::*;

const TICK: Duration = Duration::from_millis(1);

/// With one thread, the executor stops altogether if an `await` blocks.
fn on_one_thread<F: Future>(future: F) -> F::Output {
    Builder::new_current_thread().enable_time().build().unwrap().block_on(future)
}

#[test]
fn timers_keep_firing_while_a_task_is_awaited() {
    with_pool(1, |pool| {
        let ticks = Gate::after(5);
        let gate = ticks.clone();
        let answer = on_one_thread(async {
            tokio::spawn(async move {
                loop {
                    sleep(TICK).await;
                    gate.open();
                }
            });
            pool.task(move || (ticks.wait(), fib(10)).1).await
        });
        assert_eq!(answer.unwrap(), 55);
    });
}

#[test]
fn many_tokio_tasks_each_get_their_own_result_or_panic() {
    on_pools(|pool| {
        on_one_thread(async {
            let waiters: Vec<_> = (0..500).map(|n| tokio::spawn(pool.task(move || n))).collect();
            for (n, waiter) in waiters.into_iter().enumerate() {
                assert_eq!(waiter.await.unwrap().unwrap(), n);
            }
            assert_eq!(panic_in(pool.task(|| raise("task")).await), "task");
        });
    });
}

#[test]
fn a_task_that_timed_out_can_be_cancelled_and_awaited_again() {
    with_pool(1, |pool| {
        let started = Gate::new();
        let open = started.opener();
        let mut task = pool.task(|| (open(), wait_until(purloin::is_cancelled), "stopped").2);
        started.wait();
        on_one_thread(async {
            assert!(timeout(TICK, &mut task).await.is_err());
            task.cancel();
            assert_eq!(task.await.unwrap(), "stopped");
        });
    });
}

#[test]
fn a_future_in_the_pool_may_await_tokios_timers_and_tasks() {
    with_pool(1, |pool| {
        let answer = on_one_thread(async {
            let (timer, theirs) = (sleep(TICK), tokio::spawn(async { 7 }));
            pool.spawn_future(async { (timer.await, theirs.await.unwrap()).1 }).await
        });
        assert_eq!(answer.unwrap(), 7);
    });
}
