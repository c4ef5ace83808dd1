//! `blocking`, and the spare threads that it calls for.

use std::cell::Cell;
use std::collections::HashSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::thread;

use purloin::{Task, ThreadPool, blocking, current_thread_index};

use crate::fixtures::*;
use crate::support::*;

/// Starts `count` tasks that block until the last has started, and then call `after`.
fn blockers<T: Send + 'static>(
    pool: &ThreadPool,
    count: usize,
    after: impl FnOnce() -> T + Clone + Send + 'static,
) -> Vec<Task<T>> {
    let all = Gate::after(count);
    let start = |_| {
        let (all, after) = (all.clone(), after.clone());
        pool.task(move || (blocking(|| all.meet()), after()).1)
    };
    (0..count).map(start).collect()
}

/// A pool that counts the spares which have started and not exited.
fn pool_with_census(threads: usize) -> (ThreadPool, impl Fn() -> usize) {
    let spares = Arc::new(AtomicUsize::new(0));
    let (up, down) = (spares.clone(), spares.clone());
    let pool = builder(threads)
        .start_handler(move |index| _ = up.fetch_add((index >= threads).into(), SeqCst))
        .exit_handler(move |index| _ = down.fetch_sub((index >= threads).into(), SeqCst));
    (pool.build().unwrap(), move || spares.load(SeqCst))
}

#[test]
fn tasks_that_all_block_until_the_last_has_started_finish_on_distinct_indices() {
    on_pools(|pool| {
        let indices = join_all(blockers(pool, 40, || current_thread_index().unwrap()));
        assert_eq!(HashSet::<usize>::from_iter(indices).len(), 40);
    });
}

#[test]
fn blocking_calls_its_closure_in_place() {
    with_pool(1, |pool| {
        let id = || thread::current().id();
        let check = || assert_eq!(blocking(|| blocking(id)), id());
        check();
        pool.run(check);
        pool.install(check);
        assert_eq!(pool.install(|| blocking(|| fib(10))), 55);
    });
}

#[test]
fn the_jobs_of_a_blocked_worker_stay_within_reach() {
    with_pool(1, |pool| {
        let strand_jobs = || {
            let ran = Gate::after(4);
            purloin::spawn(ran.opener());
            purloin::spawn_fifo(ran.opener());
            purloin::scope(|scope| {
                scope.spawn(|_| ran.open());
                purloin::join(|| blocking(|| ran.wait()), || ran.open());
            });
        };
        for _ in 0..scaled(50) {
            pool.install(strand_jobs);
            pool.run(strand_jobs);
        }
    });
}

#[test]
fn a_job_that_arrives_while_every_worker_is_blocked_runs() {
    watched(|| {
        let (pool, spares) = pool_with_census(1);
        let (blocked, release) = (Gate::new(), Gate::new());
        let gates = [blocked.clone(), release.clone()];
        let blocker = pool.task(move || blocking(|| (gates[0].open(), gates[1].wait())));
        blocked.wait();
        for round in 0..scaled(100) {
            assert_eq!(pool.task(current_thread_index).join().unwrap(), Some(1));
            assert_eq!(pool.install(|| fib(5)), 5);
            if round % 2 == 0 {
                wait_until(|| spares() == 0);
            }
        }
        release.open();
        blocker.join().unwrap();
        pool.shutdown();
    });
}

#[test]
fn the_items_of_a_loop_may_all_block() {
    on_pools(|pool| {
        let all = Gate::after(32);
        pool.run(|| for_each(0..32, &|_| blocking(|| all.meet())));
        assert!(all.is_open());
    });
}

#[test]
fn native_blockers_beyond_the_cap_wait_their_turn() {
    with_pool(2, |pool| {
        let (most, total) = (2 + MAX_SPARES, 2 + MAX_SPARES + 100);
        let (full, release, peak) = (Gate::after(most), Gate::new(), Arc::new(Peak::default()));
        let start = |_| {
            let (full, release, peak) = (full.clone(), release.clone(), peak.clone());
            pool.task(move || blocking(|| peak.during(|| (full.open(), release.wait()))))
        };
        let tasks: Vec<_> = (0..total).map(start).collect();
        full.wait();
        dawdle();
        assert_eq!(pool.stats().queued, total - most);
        release.open();
        join_all(tasks);
        assert_eq!(peak.get(), most);
    });
}

#[test]
fn spares_leave_when_the_blocking_ends_and_come_again() {
    watched(|| {
        let (pool, spares) = pool_with_census(2);
        for round in 1..=3 {
            join_all(blockers(&pool, 20, || ()));
            wait_until(|| spares() == 0);
            assert!(pool.stats().spares.jobs_run >= 18 * round);
        }
        pool.shutdown();
    });
}

#[test]
fn a_spare_leaves_when_its_worker_is_back_though_jobs_remain() {
    watched(|| {
        let ((pool, spares), polled) = (pool_with_census(1), Gate::new());
        pool.install(|| {
            drop(purloin::spawn_future(restless((), polled.clone())));
            blocking(|| polled.wait());
            wait_until(|| spares() == 0);
        });
        pool.shutdown();
    });
}

#[test]
fn a_worker_that_is_back_from_blocking_or_panicked_in_it_has_no_stand_in() {
    with_pool(1, |pool| {
        let ran = Gate::new();
        pool.install(|| {
            blocking(|| blocking(|| ()));
            assert_eq!(panic_of(|| blocking(|| raise("blocked"))), "blocked");
            purloin::spawn(ran.opener());
            dawdle();
            assert!(!ran.is_open());
        });
        ran.wait();
        assert_eq!(pool.stats().spares.jobs_run, 0);
    });
}

#[test]
fn shutdown_waits_for_spares_and_their_thread_locals() {
    thread_local!(static OWNED: Cell<Option<Tracked>> = const { Cell::new(None) });
    watched(|| {
        for _ in 0..scaled(20) {
            let (pool, ledger) = (pool(2), Ledger::new(10));
            let (values, next) = (ledger.clone(), Arc::new(AtomicUsize::new(0)));
            blockers(&pool, 10, move || OWNED.set(Some(values.track(next.fetch_add(1, SeqCst)))));
            pool.shutdown();
            ledger.assert_each_dropped_once();
        }
    });
}

#[test]
fn spares_still_start_after_the_pool_is_dropped() {
    watched(|| {
        let pool = pool(1);
        let occupied = occupy(&pool, 1);
        let tasks = blockers(&pool, 10, || 7);
        drop(pool);
        drop(occupied);
        assert_eq!(join_all(tasks), [7; 10]);
    });
}

#[test]
fn a_spare_is_named_after_its_pool_and_forks_in_it() {
    watched(|| {
        let pool = builder(1).thread_name(|index| format!("cpu{index}")).build().unwrap();
        let describe = || {
            let name = thread::current().name().unwrap().to_owned();
            (name, purloin::current_num_threads(), fib(10))
        };
        let mut threads = join_all(blockers(&pool, 2, describe));
        threads.sort();
        assert_eq!(threads, [("cpu0".to_owned(), 1, 55), ("cpu0-spare".to_owned(), 1, 55)]);
        pool.shutdown();
    });
}
