//! Only the pool's own workers run its jobs, so a program may keep state for each of them.
//!
//! In each test a stolen half spawns a job and blocks on it, while every other worker waits.

use std::cell::RefCell;
use std::sync::{Barrier, Mutex};

use crate::names::api::{self, ThreadPoolBuilder};
use crate::stage::*;
use crate::support::Log;

/// rayon-tlsctx keeps such a table, and does not check the index.
#[test]
fn a_job_may_use_a_table_with_a_slot_for_each_thread() {
    Cases::exact().run(|workers| {
        let table = Vec::from_iter((0..api::current_num_threads()).map(|_| Mutex::new(0)));
        let count = move || {
            *table[api::current_thread_index().unwrap()].lock().unwrap() += 1;
            table
        };
        let table = in_stolen_half(workers, || block_on_a_job(count));
        assert_eq!(table.iter().map(|slot| *slot.lock().unwrap()).sum::<usize>(), 1);
    });
}

#[test]
fn a_broadcast_flushes_every_thread_local_batch_that_jobs_added_to() {
    thread_local! {
        static BATCH: RefCell<Vec<&'static str>> = const { RefCell::new(Vec::new()) };
    }
    Cases::exact().run(|workers| {
        let record = || BATCH.with_borrow_mut(|batch| batch.push("record"));
        in_stolen_half(workers, || block_on_a_job(record));
        assert_eq!(api::broadcast(|_| BATCH.take()).concat(), ["record"]);
    });
}

#[test]
fn a_start_handler_may_wait_at_a_barrier_for_all_the_workers() {
    Cases::exact().run(|workers| {
        let (barrier, started) = (Barrier::new(workers), Log::new());
        let log = started.clone();
        let builder = ThreadPoolBuilder::new().start_handler(move |index| {
            log.push(index);
            barrier.wait();
        });
        let pool = builder.build().unwrap();
        assert_eq!(pool.install(|| in_stolen_half(workers, || block_on_a_job(|| 42))), 42);
        assert!(started.sorted(workers).into_iter().eq(0..workers));
    });
}

#[cfg(target_os = "linux")]
#[test]
fn native_no_thread_is_started_to_watch_a_pool_that_is_blocked() {
    use crate::stage::linux::all_threads;
    use crate::support::Gate;

    Cases::exact().run(|workers| {
        let (before, released) = (all_threads(), Gate::new());
        let during = in_stolen_half(workers, || {
            // There are more of these than waiters, so some stay queued.
            for _ in 0..2 * workers {
                let released = released.clone();
                api::spawn(move || released.wait());
            }
            settle();
            (all_threads(), released.open()).0
        });
        assert_eq!(during, before);
    });
}
