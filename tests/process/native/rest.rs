//! Workers at rest, as the kernel sees them.

use std::time::Duration;

use purloin::{Counter, ThreadPool};

use super::linux::{status, thread_id};
use crate::support::*;

struct Workers(Vec<libc::pid_t>);

impl Workers {
    fn of(pool: &ThreadPool) -> Self {
        Self(pool.broadcast(|_| thread_id()))
    }

    /// How often each has gone to sleep, if all are asleep now.
    fn sleeps(&self) -> Option<Vec<String>> {
        let of = |&id| (status(id, "State") == "S").then(|| status(id, "voluntary_ctxt_switches"));
        self.0.iter().map(of).collect()
    }

    /// Waits for two looks that agree, so that all were asleep at the same moment.
    fn sleeps_at_rest(&self) -> Vec<String> {
        loop {
            dawdle();
            if let Some(sleeps) = self.sleeps().filter(|it| Some(it) == self.sleeps().as_ref()) {
                return sleeps;
            }
        }
    }
}

#[test]
fn one_job_wakes_one_of_sixteen_workers() {
    static RUNS: Counter = Counter::new();
    isolated(|| {
        let pool = pool(16);
        let workers = Workers::of(&pool);
        let mut before = workers.sleeps_at_rest();
        for job in 1..=30 {
            pool.spawn(|| _ = RUNS.increment());
            wait_until(|| RUNS.get() == job);
            let after = workers.sleeps_at_rest();
            let woken = before.iter().zip(&after).filter(|(old, new)| old != new).count();
            assert_eq!(woken, 1, "by job {job}");
            before = after;
        }
    });
}

#[test]
fn nobody_wakes_in_an_idle_pool() {
    isolated(|| {
        let pool = pool(16);
        let workers = Workers::of(&pool);
        assert_eq!(pool.run(|| fib(20)), 6765);
        let before = workers.sleeps_at_rest();
        std::thread::sleep(Duration::from_millis(300));
        assert_eq!(workers.sleeps(), Some(before));
    });
}

#[test]
fn waiters_sleep_while_what_they_wait_for_blocks() {
    isolated(|| {
        let (pool, other, blocked) = (pool(4), pool(1), Gate::after(2));
        let workers = Workers::of(&pool);
        let (in_other_pool, stolen) = (Gate::new(), Gate::new());
        let in_a_scope = || {
            purloin::scope(|s| {
                s.spawn(|_| {
                    stolen.open();
                    other.install(|| {
                        in_other_pool.open();
                        blocked.meet();
                    });
                });
                stolen.wait();
            });
        };
        std::thread::scope(|threads| {
            threads.spawn(|| pool.install(|| join_stolen(|| (), in_a_scope)));
            in_other_pool.wait();
            let before = workers.sleeps_at_rest();
            std::thread::sleep(Duration::from_millis(100));
            let after = workers.sleeps();
            blocked.open();
            assert_eq!(after, Some(before));
        });
    });
}

#[test]
fn a_worker_stays_awake_for_as_long_as_it_is_told_or_until_its_pool_is_dropped() {
    let stays_awake = |pool: ThreadPool| {
        let worker = pool.install(thread_id);
        std::thread::sleep(Duration::from_millis(50));
        assert_eq!(status(worker, "State"), "R");
        assert_eq!(pool.install(|| fib(10)), 55);
        pool.shutdown();
    };
    let sleeps = |pool: ThreadPool| _ = Workers::of(&pool).sleeps_at_rest();
    Child::new("by the builder").run(move || {
        stays_awake(builder(1).spin(Duration::MAX).build().unwrap());
        sleeps(builder(4).spin(Duration::from_millis(5)).build().unwrap());
    });
    let for_ever = " 99999999999999999999999 ";
    Child::new("by the variable").env("PURLOIN_SPIN", for_ever).run(move || {
        stays_awake(pool(1));
        sleeps(builder(4).spin(Duration::ZERO).build().unwrap());
    });
}

#[test]
fn workers_that_stayed_awake_between_calls_sleep_when_the_calls_end() {
    isolated(|| {
        let pool = pool(4);
        for _ in 0..200 {
            pool.run(|| join_stolen(|| (), || ()));
            std::thread::sleep(Duration::from_micros(100));
        }
        let workers = Workers::of(&pool);
        let before = workers.sleeps_at_rest();
        std::thread::sleep(Duration::from_millis(50));
        assert_eq!(workers.sleeps(), Some(before));
    });
}
