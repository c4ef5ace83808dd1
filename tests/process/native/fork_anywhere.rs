//! `fork()` at any moment of another thread's use of a pool.
//!
//! `PURLOIN_TEST_SCALE=20` makes that thousands of forks for each.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::thread;

use super::fork::{in_forked_child, use_the_pool};
use crate::allocator::live_bytes;
use crate::support::*;

/// Runs `child` in many forked processes, while another thread repeats `parent`.
fn fork_during(forks: usize, parent: fn(), child: fn()) {
    Child::new("parent").env("PURLOIN_NUM_THREADS", "2").run(move || {
        struct Stop<'a>(&'a AtomicBool);
        impl Drop for Stop<'_> {
            fn drop(&mut self) {
                self.0.store(true, Relaxed);
            }
        }
        let (stop, started) = (AtomicBool::new(false), Gate::new());
        thread::scope(|threads| {
            threads.spawn(|| {
                started.open();
                while !stop.load(Relaxed) {
                    parent();
                }
            });
            // That thread's own start is not the pool's to guard.
            started.wait();
            let _stop = Stop(&stop);
            (0..scaled(forks)).for_each(|_| in_forked_child(child));
        });
    });
}

#[test]
fn a_child_works_while_pools_start_and_stop() {
    fork_during(100, || pool(3).shutdown(), use_the_pool);
}

#[test]
fn a_child_works_while_spares_come_and_go() {
    let hire = || {
        let all = Gate::after(4);
        for_each(0..4, &|_| purloin::blocking(|| all.meet()));
    };
    fork_during(100, hire, use_the_pool);
}

#[test]
fn a_child_works_while_the_pool_is_busy() {
    fork_during(100, use_the_pool, use_the_pool);
}

#[test]
fn a_child_works_while_another_thread_makes_the_first_call() {
    isolated(|| {
        // This process has not used the global pool, so each of its children has a first call.
        let race = || {
            let started = Gate::new();
            let open = started.opener();
            let first = thread::spawn(|| (open(), fib(5), thread::park()));
            started.wait();
            in_forked_child(|| assert_eq!(fib(10), 55));
            drop(first);
        };
        (0..scaled(50)).for_each(|_| in_forked_child(race));
    });
}

#[test]
fn a_child_frees_its_memory_though_its_parent_was_busy() {
    fn fifo_tasks(count: usize) {
        purloin::scope_fifo(|s| (0..count).for_each(|_| s.spawn_fifo(|_| ())));
    }
    let child = || {
        fifo_tasks(100);
        let baseline = live_bytes();
        (0..100).for_each(|_| fifo_tasks(300));
        // Workers tidy up on their way to rest. If the memory stays, the watchdog fails this.
        wait_until(|| (fifo_tasks(300), live_bytes() <= baseline + (256 << 10)).1);
    };
    fork_during(10, || fifo_tasks(1000), child);
}
