//! `Task::cancel` and `is_cancelled`.

use std::sync::Arc;
use std::thread;

use purloin::{TaskError, ThreadPool, is_cancelled, spawn_future, task};

use crate::fixtures::*;
use crate::support::*;

/// Runs `body` in a task that is cancelled after it starts.
fn in_cancelled_task<T: Send + 'static>(
    pool: &ThreadPool,
    body: impl FnOnce() -> T + Send + 'static,
) -> T {
    let started = Gate::new();
    let open = started.opener();
    let task = pool.task(|| {
        assert!(!is_cancelled());
        open();
        wait_until(is_cancelled);
        body()
    });
    started.wait();
    task.cancel();
    task.join().unwrap()
}

/// Runs `code` as a scope task on another worker.
fn in_stolen_scope_task<T: Send>(code: impl FnOnce() -> T + Send) -> T {
    let (result, stolen) = (Log::new(), Gate::new());
    purloin::scope(|scope| {
        scope.spawn(|_| {
            stolen.open();
            result.push(code());
        });
        stolen.wait();
    });
    result.take().remove(0)
}

#[test]
fn queued_tasks_that_are_cancelled_are_dropped_unrun() {
    with_pool(2, |pool| {
        let (occupied, ledger, ran) = (occupy(pool, 2), Ledger::new(1000), Log::new());
        let start = |value: Tracked| {
            let ran = ran.clone();
            (value.id, pool.task(move || ran.push({ value }.id)))
        };
        let (odd, even): (Vec<_>, _) = ledger.values().map(start).partition(|it| it.0 % 2 == 1);
        for (_, task) in odd {
            task.cancel();
            task.cancel();
            assert_cancelled(task.join());
        }
        assert_eq!(ledger.dropped(), 500);
        drop(occupied);
        join_all(even.into_iter().map(|(_, task)| task));
        wait_for_sleep(pool);
        assert!(ran.sorted(0).into_iter().eq((0..1000).step_by(2)));
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn cancel_does_not_unwind_when_the_closures_destructor_panics() {
    with_pool(1, |pool| {
        let (occupied, bomb) = (occupy(pool, 1), Bomb);
        let task = pool.task(move || std::mem::forget(bomb));
        task.cancel();
        assert_eq!(panic_in(task.join()), "bomb");
        drop(occupied);
    });
}

#[test]
fn cancel_wakes_whoever_awaits_the_task() {
    with_pool(1, |pool| {
        let (occupied, woken) = (occupy(pool, 1), Gate::new());
        let (mut task, gate) = (pool.task(|| ()), woken.clone());
        assert!(poll(&mut task, &waker(move || gate.open())).is_pending());
        task.cancel();
        assert!(woken.is_open());
        drop(occupied);
    });
}

#[test]
fn a_task_that_has_started_keeps_its_value() {
    with_pool(1, |pool| {
        assert_eq!(in_cancelled_task(pool, || 7), 7);
        for finished in [pool.task(|| 7), pool.spawn_future(async { 7 })] {
            wait_until(|| finished.is_finished());
            finished.cancel();
            assert_eq!(finished.join().unwrap(), 7);
        }
    });
}

#[test]
fn a_task_that_races_with_cancel_either_runs_or_says_that_it_did_not() {
    with_pool(2, |pool| {
        let (ledger, ran) = (Ledger::new(scaled(5000)), Log::new());
        for value in ledger.values() {
            let (id, log) = (value.id, ran.clone());
            let task = pool.task(move || log.push({ value }.id));
            (0..id % 200).for_each(|_| std::hint::spin_loop());
            task.cancel();
            match task.join() {
                Ok(()) => assert_eq!(ran.take(), [id]),
                Err(TaskError::Cancelled) => assert!(ran.take().is_empty()),
                Err(error) => panic!("{error}"),
            }
        }
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn cancellation_reaches_work_that_was_stolen_before_it() {
    with_pool(4, |pool| {
        let running = Gate::after(3);
        let gate = running.clone();
        let task = pool.task(move || {
            let watch = || {
                gate.open();
                wait_until(is_cancelled);
                thread::current().id()
            };
            join_stolen(watch, || join_stolen(watch, || in_stolen_scope_task(watch)))
        });
        running.wait();
        task.cancel();
        let (a, (b, c)) = task.join().unwrap();
        assert!(a != b && b != c && a != c);
    });
}

#[test]
fn cancellation_reaches_work_that_is_forked_after_it() {
    with_pool(3, |pool| {
        in_cancelled_task(pool, || {
            assert_eq!(join_stolen(is_cancelled, is_cancelled), (true, true));
            assert!(in_stolen_scope_task(|| join_stolen(|| (), is_cancelled).1));
            for_each(0..500, &|_| assert!(is_cancelled()));
            purloin::scope_fifo(|scope| {
                (0..100).for_each(|_| scope.spawn_fifo(|_| assert!(is_cancelled())));
            });
            assert_eq!(purloin::broadcast(|_| is_cancelled()), [true; 3]);
            assert!(purloin::blocking(is_cancelled));
            assert!(purloin::block_on(async { is_cancelled() }));
        });
    });
}

#[test]
fn cancellation_follows_calls_into_other_pools_and_back() {
    watched(|| {
        let (ours, theirs) = (Arc::new(pool(1)), pool(2));
        let home = ours.clone();
        in_cancelled_task(&ours, move || {
            assert!(theirs.install(|| join_stolen(|| (), is_cancelled).1));
            assert!(theirs.run(|| home.install(is_cancelled)));
            theirs.in_place_scope(|scope| scope.spawn(|_| assert!(is_cancelled())));
            assert_eq!(theirs.broadcast(|_| is_cancelled()), [true; 2]);
        });
    });
}

#[test]
fn cancellation_does_not_reach_what_the_task_detaches() {
    on_pools(|pool| {
        let seen = Log::new();
        let log = seen.clone();
        in_cancelled_task(pool, move || {
            let report = move || log.push(is_cancelled());
            purloin::spawn(report.clone());
            purloin::spawn_fifo(report.clone());
            purloin::spawn_urgent(report.clone());
            // On one worker, these run on top of the cancelled task's frames.
            while purloin::yield_now() == Some(purloin::Yield::Executed) {}
            task(report.clone()).join().unwrap();
            spawn_future(async move { report() }).join().unwrap();
            assert!(is_cancelled());
        });
        assert_eq!(seen.wait_for(5), [false; 5]);
        assert!(!pool.broadcast(|_| is_cancelled()).contains(&true));
        assert!(!pool.run(is_cancelled) && !is_cancelled());
    });
}

#[test]
fn cancellation_does_not_reach_what_a_waiting_task_serves() {
    watched(|| {
        let (ours, theirs, waiting, release) = (pool(1), pool(1), Gate::new(), Gate::new());
        let gates = [waiting.clone(), release.clone()];
        let task = ours.task(move || theirs.install(|| (gates[0].open(), gates[1].wait())));
        waiting.wait();
        task.cancel();
        assert_eq!(ours.broadcast(|_| is_cancelled()), [false]);
        assert!(!pool(1).install(|| ours.install(is_cancelled)));
        release.open();
        task.join().unwrap();
    });
}

#[test]
fn a_task_beside_a_cancelled_one_is_not_cancelled() {
    on_pools(|pool| {
        let sweep = |expected| for_each(0..2000, &|_| assert_eq!(is_cancelled(), expected));
        let bystander = pool.task(move || (0..5).for_each(|_| sweep(false)));
        in_cancelled_task(pool, move || (0..5).for_each(|_| sweep(true)));
        bystander.join().unwrap();
    });
}

#[test]
fn a_cancelled_future_is_dropped_instead_of_polled() {
    with_pool(1, |pool| {
        let (ledger, polled, never) = (Ledger::new(3), Gate::after(2), Gate::new());
        let pending = pool.spawn_future(stuck(ledger.track(0), polled.clone()));
        let busy = pool.spawn_future(restless(ledger.track(1), polled.clone()));
        polled.wait();
        let occupied = occupy(pool, 1);
        let futures = [pending, busy, pool.spawn_future(stuck(ledger.track(2), never.clone()))];
        futures.iter().for_each(purloin::Task::cancel);
        drop(occupied);
        futures.into_iter().for_each(|future| assert_cancelled(future.join()));
        ledger.assert_each_dropped_once();
        assert!(!never.is_open());
    });
}

#[test]
fn a_future_that_is_cancelled_during_a_poll_sees_it_and_is_not_polled_again() {
    with_pool(2, |pool| {
        let polling = Gate::new();
        let open = polling.opener();
        let future = pool.spawn_future(async {
            join_stolen(|| (), || (open(), wait_until(is_cancelled)));
            pause().await;
            "polled again"
        });
        polling.wait();
        future.cancel();
        assert_cancelled(future.join());
    });
}
