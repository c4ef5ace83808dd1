//! `yield_now`, `yield_local`, and asking for pending tasks.

use purloin::Yield::{Executed, Idle};
use purloin::{Counter, current_thread_has_pending_tasks, join, spawn, yield_local, yield_now};

use crate::support::*;

#[test]
fn a_thread_outside_the_pool_cannot_yield() {
    with_pool(1, |pool| {
        assert_eq!((yield_now(), yield_local()), (None, None));
        assert_eq!(current_thread_has_pending_tasks(), None);
        let ask =
            || (pool.yield_now(), pool.yield_local(), pool.current_thread_has_pending_tasks());
        assert_eq!(ask(), (None, None, None));
        assert_eq!(join(ask, || ()).0, (None, None, None), "it is in the global pool");
        assert_eq!(pool.install(ask), (Some(Idle), Some(Idle), Some(false)));
    });
}

#[test]
fn a_yield_runs_one_local_job_of_any_kind() {
    with_pool(1, |pool| {
        for step in [yield_now, yield_local] {
            let log = &Log::new();
            let expect = |job| {
                assert_eq!(current_thread_has_pending_tasks(), Some(true), "{job}");
                assert_eq!((step(), log.take()), (Some(Executed), vec![job]));
                assert_eq!((current_thread_has_pending_tasks(), step()), (Some(false), Some(Idle)));
            };
            pool.install(|| {
                spawn(log.pusher("lifo"));
                expect("lifo");
                purloin::spawn_fifo(log.pusher("fifo"));
                expect("fifo");
                join(|| expect("half"), || log.push("half"));
                purloin::scope(|s| {
                    s.spawn(|_| log.push("task"));
                    expect("task");
                });
                purloin::scope_fifo(|s| {
                    s.spawn_fifo(|_| log.push("queued"));
                    expect("queued");
                });
            });
            assert!(log.take().is_empty(), "a job ran twice");
        }
    });
}

#[test]
fn a_yield_runs_a_broadcast() {
    with_pool(1, |pool| {
        for step in [yield_now, yield_local] {
            let ran = Gate::new();
            let gate = ran.clone();
            pool.install(|| {
                purloin::spawn_broadcast(move |_| gate.open());
                assert_eq!((step(), ran.is_open()), (Some(Executed), true));
            });
        }
    });
}

#[test]
fn only_yield_now_takes_a_job_from_outside() {
    with_pool(1, |pool| {
        let ran = Gate::new();
        pool.install(|| {
            std::thread::scope(|threads| _ = threads.spawn(|| pool.spawn(ran.opener())));
            assert_eq!((yield_local(), ran.is_open()), (Some(Idle), false));
            assert_eq!((yield_now(), ran.is_open()), (Some(Executed), true));
        });
    });
}

#[test]
fn only_yield_now_steals() {
    with_pool(2, |pool| {
        let (offered, ran) = (Gate::new(), Gate::new());
        let thief = || {
            offered.wait();
            assert_eq!(yield_local(), Some(Idle));
            wait_until(|| yield_now() == Some(Executed));
            assert!(ran.is_open());
        };
        pool.install(|| {
            join_stolen(
                || {
                    join(
                        || {
                            offered.open();
                            ran.wait();
                        },
                        || ran.open(),
                    )
                },
                thief,
            )
        });
    });
}

#[test]
fn yields_may_run_the_halves_of_every_enclosing_join() {
    fn nest(depth: usize, halves: &Counter) -> usize {
        if depth == 0 {
            while yield_local() == Some(Executed) {}
            return 0;
        }
        let (below, here) = join(
            || nest(depth - 1, halves),
            || {
                halves.increment();
                depth
            },
        );
        below + here
    }
    on_pools(|pool| {
        let halves = Counter::new();
        assert_eq!((pool.run(|| nest(100, &halves)), halves.get()), (5050, 100));
    });
}

#[test]
fn a_panic_in_a_yielded_to_job_goes_to_that_jobs_owner() {
    with_pool(1, |pool| {
        let log = Log::new();
        assert_eq!(panic_of(|| pool.join(|| log.push(yield_now()), || raise("half"))), "half");
        pool.install(|| {
            spawn(|| raise("detached"));
            log.push(yield_now());
        });
        assert_eq!(log.take(), [Some(Executed); 2]);
    });
}
