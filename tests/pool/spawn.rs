//! Detached jobs.

use std::thread;

use purloin::{spawn, spawn_fifo};

use crate::support::*;

#[test]
fn spawn_from_outside_runs_on_the_global_pool() {
    watched(|| {
        let log = Log::new();
        let job = |log: Log<_>| move || log.push(purloin::current_thread_index().is_some());
        spawn(job(log.clone()));
        spawn_fifo(job(log.clone()));
        assert_eq!(log.wait_for(2), [true, true]);
    });
}

#[test]
fn spawn_inside_a_pool_stays_in_that_pool() {
    on_pools(|pool| {
        let log = Log::new();
        let job = |log: Log<_>| move || log.push(purloin::current_num_threads());
        pool.run(|| {
            spawn(job(log.clone()));
            spawn_fifo(job(log.clone()));
        });
        assert_eq!(log.wait_for(2), [pool.current_num_threads(); 2]);
    });
}

#[test]
fn a_workers_jobs_run_newest_first_and_its_fifo_jobs_oldest_first() {
    with_pool(1, |pool| {
        let log = Log::new();
        pool.install(|| (0..50).for_each(|i| spawn(log.pusher(i))));
        assert!(log.wait_for(50).into_iter().eq((0..50).rev()));
        pool.install(|| (0..50).for_each(|i| spawn_fifo(log.pusher(i))));
        assert!(log.wait_for(50).into_iter().eq(0..50));
    });
}

#[test]
fn jobs_from_outside_start_oldest_first() {
    with_pool(1, |pool| {
        let (log, jobs) = (Log::new(), scaled(5000));
        for i in 0..jobs {
            if i % 3 == 0 { pool.spawn_fifo(log.pusher(i)) } else { pool.spawn(log.pusher(i)) }
        }
        assert!(log.wait_for(jobs).into_iter().eq(0..jobs));
    });
}

#[test]
fn a_job_is_stolen_while_its_spawner_blocks() {
    with_pool(2, |pool| {
        let log = Log::new();
        let spawn_and_block = || {
            spawn(log.pusher("lifo"));
            spawn_fifo(log.pusher("fifo"));
            assert_eq!(log.sorted(2), ["fifo", "lifo"]);
        };
        pool.install(spawn_and_block);
        pool.run(spawn_and_block);
    });
}

#[test]
fn one_batch_from_outside_wakes_every_worker() {
    on_pools(|pool| {
        let threads = pool.current_num_threads();
        for _ in 0..scaled(20) {
            assert!(occupy(pool, threads).indices.iter().copied().eq(0..threads));
        }
    });
}

#[test]
fn jobs_from_many_threads_each_run_once() {
    watched(|| {
        let (pool, each) = (pool(3), scaled(5000));
        let ledger = Ledger::new(4 * each);
        thread::scope(|threads| {
            for first in (0..4).map(|thread| thread * each) {
                let values = (first..first + each).map(|id| ledger.track(id));
                threads.spawn(|| values.for_each(|value| pool.spawn(|| spawn(|| drop(value)))));
            }
        });
        pool.shutdown();
        ledger.assert_each_dropped_once();
    });
}

#[test]
fn a_thread_local_destructor_may_use_a_pool() {
    struct Late(std::sync::Arc<purloin::ThreadPool>, Log<u64>);
    impl Drop for Late {
        fn drop(&mut self) {
            self.0.spawn(self.1.pusher(1));
            self.1.push(self.0.run(|| fib(10)));
            self.1.push(self.0.install(|| fib(11)));
        }
    }
    thread_local!(static LATE: std::cell::OnceCell<Late> = const { std::cell::OnceCell::new() });
    watched(|| {
        let (pool, log) = (std::sync::Arc::new(pool(2)), Log::new());
        let late = Late(pool.clone(), log.clone());
        // Whatever the pool keeps in thread-locals is made later, and so destroyed earlier.
        let body = move || {
            LATE.with(|cell| _ = cell.set(late));
            pool.spawn(|| ());
            pool.run(|| fib(10));
        };
        thread::spawn(body).join().unwrap();
        assert_eq!(log.sorted(3), [1, 55, 89]);
    });
}

#[test]
fn the_panic_handler_gets_each_detached_panic() {
    watched(|| {
        let (pool, panics) = reporting_panics(builder(2));
        pool.spawn(|| raise("lifo"));
        pool.spawn_fifo(|| raise("fifo"));
        pool.spawn(|| _ = purloin::join(|| (), || raise("join")));
        pool.spawn_broadcast(|_| raise("each"));
        assert_eq!(panic_of(|| pool.install(|| raise("awaited"))), "awaited");
        pool.shutdown();
        assert_eq!(panics.sorted(0), ["each", "each", "fifo", "join", "lifo"]);
    });
}

#[test]
fn no_job_is_lost_to_a_panic_or_to_a_payload_that_panics_when_dropped() {
    /// Each drop panics with another of its kind.
    struct Endless;
    impl Drop for Endless {
        fn drop(&mut self) {
            std::panic::resume_unwind(Box::new(Endless));
        }
    }
    watched(|| {
        let dropping = builder(1).panic_handler(drop);
        let rethrowing = builder(1).panic_handler(|payload| std::panic::resume_unwind(payload));
        for builder in [builder(1), dropping, rethrowing] {
            let (pool, log) = (builder.build().unwrap(), Log::new());
            pool.spawn(|| raise("plain"));
            pool.spawn(log.pusher(1));
            pool.spawn(|| std::panic::resume_unwind(Box::new(Bomb)));
            pool.spawn(log.pusher(2));
            pool.spawn(|| std::panic::resume_unwind(Box::new(Endless)));
            pool.spawn(log.pusher(3));
            assert_eq!(log.wait_for(3), [1, 2, 3]);
            assert_eq!(pool.install(|| fib(10)), 55);
            pool.shutdown();
        }
    });
}
