//! Urgent tasks, tasks that may be refused, and handles that cancel.

use std::sync::Arc;
use std::time::Duration;

use purloin::{is_cancelled, spawn, spawn_urgent, task_urgent, yield_urgent};

use crate::fixtures::*;
use crate::support::*;

#[test]
fn an_urgent_task_starts_ahead_of_the_queue_and_gives_its_value() {
    with_pool(1, |pool| {
        let (occupied, log) = (occupy(pool, 1), Log::new());
        let tasks = [pool.task(log.pusher("plain")), pool.task_urgent(log.pusher("urgent"))];
        drop(occupied);
        join_all(tasks);
        assert_eq!(log.take(), ["urgent", "plain"]);
        assert_eq!(pool.install(|| task_urgent(|| 42).join()).unwrap(), 42);
    });
}

#[test]
fn yield_urgent_runs_the_urgent_jobs_and_no_others() {
    with_pool(1, |pool| {
        let log = Log::new();
        pool.install(|| {
            spawn(log.pusher("spawned"));
            let first = || {
                assert!(!yield_urgent());
                spawn_urgent(log.pusher("first"));
                drop(task_urgent(log.pusher("second")));
                assert!(pool.yield_urgent());
                assert_eq!(log.take(), ["first", "second"]);
                task_urgent(|| ()).cancel();
                assert!(!yield_urgent());
            };
            purloin::join(first, log.pusher("half"));
        });
        assert_eq!(log.wait_for(2), ["half", "spawned"]);
        assert!(!yield_urgent() && !pool.yield_urgent());
    });
}

#[test]
fn yield_urgent_returns_though_urgent_jobs_keep_coming() {
    fn respawn(stop: Gate) {
        if !stop.is_open() {
            spawn_urgent(move || respawn(stop));
        }
    }
    with_pool(1, |pool| {
        let stop = Gate::new();
        assert!(pool.install(|| (respawn(stop.clone()), yield_urgent(), stop.open()).1));
    });
}

#[test]
fn urgent_jobs_that_yield_do_not_start_each_other() {
    with_pool(1, |pool| {
        let log = Log::new();
        pool.install(|| {
            for finish in (0..4).map(|number| log.pusher(number)) {
                spawn_urgent(move || (assert!(!yield_urgent()), finish()).1);
            }
            yield_urgent()
        });
        assert_eq!(log.take(), [0, 1, 2, 3]);
    });
}

#[test]
fn an_urgent_job_is_no_part_of_the_cancelled_task_that_yields_to_it() {
    with_pool(1, |pool| {
        let (started, served) = (Gate::new(), Gate::new());
        let (start, gate) = (started.opener(), served.clone());
        let long = pool.task(move || (start(), wait_until(|| (yield_urgent(), gate.is_open()).1)));
        started.wait();
        long.cancel();
        assert!(!pool.task_urgent(is_cancelled).join().unwrap());
        served.open();
        long.join().unwrap();
    });
}

#[test]
fn urgent_tasks_that_are_cancelled_keep_nothing_queued() {
    with_pool(1, |pool| {
        let (occupied, alive) = (occupy(pool, 1), pool.task_urgent(|| 42));
        let token = Arc::new(());
        for _ in 0..10_000 {
            let token = token.clone();
            pool.task_urgent(move || drop(token)).cancel();
        }
        let dump = pool.dump().to_string();
        let queued = dump.split("queued: ").nth(1).unwrap().split(' ').next().unwrap();
        assert!(queued.parse::<usize>().unwrap() < 100, "{dump}");
        assert_eq!((Arc::strong_count(&token), pool.stats().queued), (1, 1));
        drop(occupied);
        assert_eq!(alive.join().unwrap(), 42);
    });
}

#[test]
fn try_task_hands_the_closure_back_while_the_pool_is_full() {
    watched(|| {
        let pool = builder(1).max_queued(2).build().unwrap();
        let occupied = occupy(&pool, 1);
        let [first, second] = [1, 2].map(|value| pool.try_task(move || value).ok().unwrap());
        let refused = pool.try_task(|| 3).err().unwrap();
        drop(first.cancel_on_drop());
        let third = pool.try_task(refused).ok().unwrap();
        drop(occupied);
        assert_eq!(join_all([second, third]), [2, 3]);
        pool.shutdown();
    });
}

#[test]
fn a_timeout_around_a_handle_that_cancels_on_drop_stops_the_work() {
    with_pool(2, |pool| {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap();
        let (started, stopped, ledger) = (Gate::after(2), Gate::new(), Ledger::new(1));
        let (start, stop) = (started.opener(), stopped.opener());
        let closure = pool.task(move || _ = (start(), wait_until(is_cancelled), stop()));
        let future = pool.spawn_future(stuck(ledger.track(0), started.clone()));
        started.wait();
        for task in [closure, future] {
            let late = async { tokio::time::timeout(Duration::ZERO, task.cancel_on_drop()).await };
            assert!(runtime.block_on(late).is_err());
        }
        stopped.wait();
        wait_until(|| ledger.dropped() == 1);
        assert_eq!(pool.task(|| 42).cancel_on_drop().join().unwrap(), 42);
    });
}

#[test]
fn a_tasks_error_becomes_an_io_error_with_its_message() {
    with_pool(1, |pool| {
        let error = std::io::Error::from(pool.task(|| raise("no answer")).join().unwrap_err());
        assert_eq!(error.to_string(), "the task panicked: no answer");
        assert_eq!(std::io::Error::from(purloin::TaskError::Cancelled).kind(), error.kind());
    });
}
