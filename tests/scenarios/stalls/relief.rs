//! What one relieved stall must not do to the next.

use std::sync::{Arc, Mutex};
use std::thread;
use std::time::Duration;

use purloin::{ThreadPoolBuilder, Waiting, join, spawn};

use crate::stage::*;
use crate::support::Gate;

/// Leaves two of the global pool's workers blocked and waiting, while `body` runs on a third.
fn beside_a_waiter(body: impl FnOnce() + Send + 'static) {
    let (stolen, released) = (Gate::new(), Gate::new());
    let (tell, gate) = (stolen.opener(), released.clone());
    spawn(move || _ = in_stolen_half(2, || (tell(), gate.wait())));
    stolen.wait();
    on_a_worker(body);
    released.open();
}

#[test]
fn a_relieved_job_may_block_on_the_half_that_was_in_its_way() {
    Cases::new().sizes(&[3]).run(|_| {
        beside_a_waiter(|| {
            let half_ran = Gate::new();
            let gate = half_ran.clone();
            let first = || block_on_a_job(move || (gate.wait(), 42).1);
            assert_eq!(join(first, || half_ran.open()).0, 42);
        });
    });
}

#[test]
fn a_relieved_job_that_sleeps_brings_no_spare_for_the_half_that_was_in_its_way() {
    Cases::new().sizes(&[3]).run(|workers| {
        beside_a_waiter(move || {
            let first = || block_on_a_job(|| thread::sleep(Duration::from_millis(100)));
            join(first, || assert_on_a_worker(workers));
        });
    });
}

#[test]
fn a_spare_that_stays_in_a_service_does_not_prevent_later_relief() {
    Cases::new().sizes(&[2]).run(|workers| {
        let (started, stopped) = (Gate::new(), Gate::new());
        let (start, gate) = (started.opener(), stopped.clone());
        in_stolen_half(workers, || (spawn(move || _ = (start(), gate.wait())), started.wait()));
        assert_eq!(in_stolen_half(workers, || block_on_a_job(|| 42)), 42);
        stopped.open();
    });
}

#[test]
fn one_waiter_gets_one_spare_for_a_backlog_of_slow_jobs() {
    static RUNNING: Tally = Tally::new();
    Cases::new().sizes(&[2]).run(|workers| {
        let finished = Gate::after(20);
        in_stolen_half(workers, || {
            for finish in (0..20).map(|_| finished.opener()) {
                spawn(move || {
                    let held = RUNNING.hold();
                    thread::sleep(Duration::from_millis(10));
                    drop(held);
                    finish();
                });
            }
            finished.wait();
        });
        assert_eq!(RUNNING.take_peak(), 1);
    });
}

#[test]
fn short_waits_beside_a_backlog_of_slow_jobs_do_not_get_a_spare_each() {
    static RUNNING: Tally = Tally::new();
    const WAITS: usize = 60;
    Cases::new().sizes(&[2]).run(|workers| {
        let (released, finished) = (Gate::new(), Gate::after(WAITS));
        in_stolen_half(workers, || block_on_a_job(|| ()));
        let pause = |released: Gate, finish: Box<dyn FnOnce() + Send>| {
            spawn(move || {
                let held = RUNNING.hold();
                // Only a spare is kept, so that the workers are free for the next wait.
                if purloin::current_thread_index() >= Some(workers) {
                    released.wait();
                }
                drop(held);
                finish();
            });
            thread::sleep(Duration::from_millis(8));
        };
        for _ in 0..WAITS {
            in_stolen_half(workers, || pause(released.clone(), Box::new(finished.opener())));
        }
        released.open();
        finished.wait();
        let peak = RUNNING.take_peak();
        assert!(peak < WAITS / 3, "{peak} jobs ran at once");
    });
}

/// Nothing announces that the thief will soon go on, so only the pause's length keeps the lock safe.
#[test]
fn with_no_spare_an_earlier_stall_does_not_make_a_short_pause_one() {
    Cases::new().sizes(&[2]).run(|_| {
        let (pool, lock) = (Threads::FromHandler.pool(2), Arc::new(Mutex::new(0)));
        assert_eq!(pool.install(|| in_stolen_half(2, || block_on_a_job(|| 42))), 42);
        pool.install(|| {
            let (_held, shared) = (lock.lock().unwrap(), lock.clone());
            in_stolen_half(2, || {
                spawn(move || *shared.lock().unwrap() += 1);
                thread::sleep(Duration::from_millis(10));
            });
        });
        pool.shutdown();
        assert_eq!(*lock.lock().unwrap(), 1);
    });
}

#[test]
fn under_any_a_call_comes_back_to_a_caller_that_took_its_own_back() {
    Cases::new().sizes(&[1]).run(|_| {
        let any = || ThreadPoolBuilder::new().waiting(Waiting::Any).build().unwrap();
        let (a, b) = (any(), any());
        let _blocked = crate::support::occupy(&a, 1);
        assert_eq!(a.run(|| b.install(|| a.install(|| 42))), 42);
    });
}
