//! What is allocated, and that it comes back.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use purloin::deque::Owner;
use purloin::{Stack, ThreadPool};

use crate::allocator::{allocations_of, live_bytes};
use crate::support::*;

/// What caches and the collector's unfinished bags may keep.
const SLACK: usize = 256 << 10;

#[track_caller]
fn assert_back_to(baseline: usize) {
    let kept = live_bytes().saturating_sub(baseline);
    assert!(kept <= SLACK, "{kept} bytes were kept");
}

#[test]
fn an_unstolen_join_allocates_nothing() {
    Child::new("one worker").env("PURLOIN_NUM_THREADS", "1").run(|| {
        // The first fork of each thread may wake a worker, and register with the collector.
        let measure = || {
            fib(2);
            allocations_of(|| fib(20))
        };
        assert_eq!(pool(1).install(measure), 0);
        assert_eq!(pool(1).run(measure), 0);
        assert_eq!(allocations_of(|| Box::new(1)), 1, "the count works");
    });
}

#[test]
fn an_owner_that_only_pushes_runs_in_constant_memory() {
    isolated(|| {
        const BATCH: usize = 500;
        let (owner, items) = (Owner::new(), scaled(2000) * BATCH);
        let (thief, stolen, baseline) = (owner.thief(), AtomicUsize::new(0), live_bytes());
        let mut growth = 0;
        let steal = || {
            while stolen.load(Relaxed) < items {
                match thief.steal().success() {
                    Some(_) => _ = stolen.fetch_add(1, Relaxed),
                    None => std::thread::yield_now(),
                }
            }
        };
        std::thread::scope(|threads| {
            threads.spawn(steal);
            threads.spawn(steal);
            for item in 0..items {
                owner.push(item);
                if item % BATCH == 0 {
                    wait_until(|| owner.len() <= 2 * BATCH);
                    growth = growth.max(live_bytes().saturating_sub(baseline));
                }
            }
        });
        // Even a thief that stalls while it is pinned holds back only the rings that were outgrown.
        assert!(growth <= 64 << 10, "it grew by {growth} bytes");
        assert_eq!((stolen.into_inner(), owner.len()), (items, 0));
    });
}

#[test]
fn a_drained_deque_and_a_drained_stack_give_their_memory_back() {
    isolated(|| {
        let (owner, stack, items) = (Owner::new(), Stack::new(), scaled(200_000));
        let baseline = live_bytes();
        (0..items).for_each(|item| owner.push(item));
        assert_eq!(std::iter::from_fn(|| owner.pop()).count(), items);
        assert_back_to(baseline);
        (0..items).for_each(|item| stack.push(item));
        assert_eq!(std::iter::from_fn(|| stack.pop()).count(), items);
        assert_back_to(baseline);
        (0..items).for_each(|item| stack.push(item));
        assert_eq!(stack.take_all().len(), items);
        assert_back_to(baseline);
    });
}

static RUNS: AtomicUsize = AtomicUsize::new(0);

fn job() {
    RUNS.fetch_add(1, Relaxed);
}

/// `queue` is given a pool with one free worker, and lets the other go when all `jobs` are queued.
fn burst(jobs: usize, queue: fn(&ThreadPool, usize, Occupation)) {
    isolated(move || {
        let (pool, jobs) = (pool(2), scaled(jobs));
        let baseline = live_bytes();
        queue(&pool, jobs, occupy(&pool, 1));
        wait_until(|| RUNS.load(Relaxed) == jobs);
        // Workers tidy up on their way to rest. If they keep the memory, the watchdog fails this.
        wait_until(|| live_bytes() <= baseline + SLACK);
        pool.shutdown();
        assert_eq!(RUNS.load(Relaxed), jobs);
    });
}

#[test]
fn the_memory_of_millions_of_jobs_from_outside_returns_at_rest() {
    burst(2_000_000, |pool, jobs, _first| {
        let _second = occupy(pool, 1);
        (0..jobs).for_each(|_| pool.spawn(job));
    });
}

#[test]
fn the_memory_of_a_workers_detached_jobs_returns_at_rest() {
    burst(400_000, |pool, jobs, _other| {
        let spawners = [purloin::spawn, purloin::spawn_fifo];
        pool.install(|| (0..jobs).for_each(|number| spawners[number % 2](job)));
    });
}

#[test]
fn the_memory_of_a_callers_tasks_returns_at_rest() {
    burst(300_000, |pool, jobs, other| {
        pool.scope(|s| {
            (0..jobs).for_each(|_| s.spawn(|_| job()));
            drop(other);
        });
    });
}

#[test]
fn the_memory_of_fifo_tasks_returns_at_rest() {
    burst(200_000, |pool, jobs, other| {
        pool.scope_fifo(|s| {
            (0..jobs).for_each(|_| s.spawn_fifo(|_| job()));
            drop(other);
        });
    });
}

#[test]
fn the_memory_of_tasks_from_outside_returns_at_rest() {
    burst(200_000, |pool, jobs, first| {
        let second = occupy(pool, 1);
        pool.in_place_scope(|s| {
            (0..jobs).for_each(|_| s.spawn(|_| job()));
            drop((first, second));
        });
    });
}

#[test]
fn pools_that_are_shut_down_leave_nothing_behind() {
    isolated(|| {
        let baseline = live_bytes();
        for _ in 0..scaled(400) {
            let pool = pool(3);
            pool.spawn(job);
            pool.scope(|s| s.spawn(|_| _ = fib(8)));
            pool.in_place_scope_fifo(|s| s.spawn_broadcast(|_, _| job()));
            pool.shutdown();
        }
        assert_back_to(baseline);
    });
}
