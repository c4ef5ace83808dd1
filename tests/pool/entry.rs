//! Calls from outside a pool: who runs them, and under which index.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread::{self, ThreadId};

use purloin::{ThreadPool, current_thread_index};

use crate::support::*;

fn this_thread() -> ThreadId {
    thread::current().id()
}

/// Runs `code` as a guest. A worker may hold its place for a moment after its last job.
fn as_guest(pool: &ThreadPool, code: impl Fn() + Sync) {
    let caller = this_thread();
    wait_until(|| pool.run(|| (this_thread() == caller).then(&code).is_some()));
}

#[test]
fn a_caller_works_in_an_idle_workers_place_for_the_length_of_its_call() {
    on_pools(|pool| {
        as_guest(pool, || {
            assert!(pool.current_thread_index().unwrap() < pool.current_num_threads())
        });
        assert_eq!(current_thread_index(), None);
    });
}

#[test]
fn join_and_scope_run_on_the_caller() {
    isolated(|| {
        let caller = this_thread();
        assert_eq!(purloin::join(this_thread, || ()).0, caller);
        wait_until(|| purloin::scope(|_| this_thread()) == caller);
        let pool = pool(2);
        assert_eq!(pool.join(this_thread, || ()).0, caller);
        wait_until(|| pool.scope(|_| this_thread()) == caller);
    });
}

#[test]
fn install_never_runs_on_an_outside_caller() {
    on_pools(|pool| assert!((0..50).all(|_| pool.install(this_thread) != this_thread())));
}

#[test]
fn a_call_from_inside_the_pool_is_a_plain_call() {
    on_pools(|pool| {
        pool.install(|| {
            assert_eq!([pool.install(this_thread), pool.run(this_thread)], [this_thread(); 2])
        });
    });
}

#[test]
fn a_pool_with_special_threads_runs_jobs_only_on_them() {
    watched(|| {
        let builders = [
            builder(2).thread_name(|index| index.to_string()),
            builder(2).stack_size(1 << 20),
            builder(2).pin_threads(true),
            builder(2).start_handler(|_| ()),
            builder(2).exit_handler(|_| ()),
        ];
        let custom =
            builder(2).spawn_handler(|it| thread::Builder::new().spawn(|| it.run()).map(drop));
        for pool in builders.map(|builder| builder.build()).into_iter().chain([custom.build()]) {
            let pool = pool.unwrap();
            let own = pool.broadcast(|_| this_thread());
            dawdle();
            let used = [
                pool.run(this_thread),
                pool.join(this_thread, || ()).0,
                pool.scope(|_| this_thread()),
            ];
            assert!(used.iter().all(|id| own.contains(id)));
            pool.shutdown();
        }
    });
}

#[test]
fn with_no_place_free_a_caller_waits_its_turn() {
    with_pool(2, |pool| {
        let (busy, ran) = (occupy(pool, 2), Gate::new());
        thread::scope(|threads| {
            threads.spawn(|| pool.run(|| ran.open()));
            dawdle();
            assert!(!ran.is_open());
            drop(busy);
        });
        assert!(ran.is_open());
    });
}

#[test]
fn a_job_that_arrives_during_a_visit_runs_when_the_caller_leaves() {
    with_pool(1, |pool| {
        let log = Log::new();
        as_guest(pool, || {
            purloin::spawn(log.pusher("inside"));
            thread::scope(|threads| _ = threads.spawn(|| pool.spawn(log.pusher("outside"))));
            dawdle();
            assert!(log.take().is_empty(), "two threads worked in one place");
        });
        assert_eq!(log.sorted(2), ["inside", "outside"]);
    });
}

#[test]
fn a_panic_reaches_the_caller_who_gives_the_place_back() {
    on_pools(|pool| {
        assert_eq!(panic_of(|| as_guest(pool, || raise("guest"))), "guest");
        assert_eq!(panic_of(|| pool.install(|| raise("installed"))), "installed");
        assert_eq!(current_thread_index(), None);
        let threads = pool.current_num_threads();
        assert_eq!(occupy(pool, threads).indices.len(), threads);
    });
}

#[test]
fn two_threads_that_run_jobs_never_share_an_index() {
    on_pools(|pool| {
        let in_use: Vec<_> =
            (0..pool.current_num_threads()).map(|_| AtomicBool::new(false)).collect();
        let leaf = |_| {
            let flag = &in_use[current_thread_index().unwrap()];
            assert!(!flag.swap(true, SeqCst));
            thread::yield_now();
            flag.store(false, SeqCst);
        };
        thread::scope(|threads| {
            for _ in 0..5 {
                threads.spawn(|| (0..scaled(20)).for_each(|_| pool.run(|| for_each(0..4, &leaf))));
            }
        });
    });
}

#[test]
fn the_free_functions_see_the_current_pool() {
    on_pools(|pool| {
        assert_eq!(pool.run(purloin::current_num_threads), pool.current_num_threads());
        assert_eq!(pool.install(purloin::current_num_threads), pool.current_num_threads());
        pool.run(|| assert_eq!(current_thread_index(), pool.current_thread_index()));
        assert_eq!(pool.current_thread_index(), None);
    });
}

#[test]
fn a_pool_of_more_than_128_workers_uses_them_all() {
    const THREADS: usize = 130;
    with_pool(THREADS, |pool| {
        let (all, log) = (Gate::after(THREADS), Log::new());
        let leaf = |_| {
            all.meet();
            log.push(current_thread_index().unwrap())
        };
        pool.run(|| for_each(0..THREADS, &leaf));
        assert!(log.sorted(0).into_iter().eq(0..THREADS));
        assert!(pool.broadcast(|context| context.index()).into_iter().eq(0..THREADS));
        assert!(occupy(pool, THREADS).indices.iter().copied().eq(0..THREADS));
        assert_eq!(pool.run(|| fib(20)), 6765);
    });
}
