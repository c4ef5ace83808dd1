//! Programs in rayon's names that rayon itself does not finish.

use std::sync::{Arc, Mutex, OnceLock};
use std::thread;

use crate::names::api::{self, prelude::*};
use crate::stage::*;
use crate::support::{Gate, scaled, wait_until};

/// An outside thread calls `fill` once every worker is blocked on the cell that it is filling.
fn fill_a_cell_that_a_loop_reads(fill: fn() -> usize) {
    Cases::new().callers(&["works"]).run(move |_| {
        let (cell, filling, reading) = (OnceLock::new(), Gate::new(), Gate::new());
        let read = |_| (reading.open(), *cell.get_or_init(|| unreachable!())).1;
        thread::scope(|threads| {
            threads.spawn(|| {
                cell.get_or_init(|| (filling.open(), reading.wait(), settle(), fill()).3)
            });
            filling.wait();
            assert_eq!((0..1000).into_par_iter().map(read).sum::<usize>(), 3000);
        });
    });
}

#[test]
fn a_caller_may_fill_a_once_lock_with_join() {
    fill_a_cell_that_a_loop_reads(|| {
        let (a, b) = api::join(|| 1, || 2);
        a + b
    });
}

#[test]
fn a_caller_may_fill_a_once_lock_with_scope() {
    fill_a_cell_that_a_loop_reads(|| {
        let mut parts = [0; 3];
        api::scope(|s| parts.iter_mut().for_each(|part| s.spawn(move |_| *part = 1)));
        parts.iter().sum()
    });
}

#[test]
fn a_caller_may_fill_a_once_lock_with_in_place_scope() {
    fill_a_cell_that_a_loop_reads(|| {
        let mut parts = [0; 3];
        api::in_place_scope(|s| parts.iter_mut().for_each(|part| s.spawn(move |_| *part = 1)));
        parts.iter().sum()
    });
}

#[test]
fn a_caller_may_fill_a_once_lock_with_par_sort() {
    fill_a_cell_that_a_loop_reads(|| {
        let mut keys = Vec::from_iter((0..20_000).map(|key| key * 7919 % 20_000));
        keys.par_sort();
        keys[3]
    });
}

#[test]
fn a_waiter_that_holds_a_lock_is_not_given_the_job_that_relieves_a_stall() {
    Cases::new().both_callers().run(|workers| {
        let (lock, answered, done) = (Arc::new(Mutex::new(())), Gate::new(), Gate::new());
        let (shared, answer, finish) = (lock.clone(), answered.opener(), done.opener());
        api::scope(|_| {
            let _held = lock.lock().unwrap();
            in_stolen_half(workers, || {
                api::spawn(move || _ = (answer(), drop(shared.lock()), finish()));
                answered.wait();
            });
        });
        done.wait();
    });
}

#[test]
fn thousands_of_broadcasts_may_each_call_a_busy_pool() {
    Cases::new().run(|workers| {
        let (other, released) = (Arc::new(Threads::Plain.pool(1)), Gate::new());
        let (broadcasts, gate) = (scaled(20_000 / workers), released.clone());
        other.spawn(move || gate.wait());
        let done = Gate::after(broadcasts * workers);
        for _ in 0..broadcasts {
            let (other, done) = (other.clone(), done.clone());
            api::spawn_broadcast(move |_| other.install(|| done.open()));
        }
        settle();
        released.open();
        done.wait();
    });
}

/// A pool that adopted a thread keeps its memory, which a leak checker reports.
mod native_use_current_thread {
    use super::*;

    fn adopting(workers: usize) -> api::ThreadPool {
        let builder = api::ThreadPoolBuilder::new().num_threads(workers).use_current_thread();
        (builder.build().unwrap(), settle()).0
    }

    #[test]
    fn spawn_returns_after_a_job_has_dropped_the_last_handle() {
        Cases::new().sizes(&[1, 2, 8]).run(|workers| {
            let run_until = |gate: &Gate| wait_until(|| (api::yield_now(), gate.is_open()).1);
            let (pool, dropped) = (adopting(workers), Gate::new());
            let tell = dropped.opener();
            api::spawn(move || _ = (drop(pool), tell()));
            match workers {
                1 => run_until(&dropped),
                _ => dropped.wait(),
            }
            settle();
            let (returned, ran) = (Gate::new(), Gate::new());
            let (gate, finish) = (returned.clone(), ran.opener());
            api::spawn(move || _ = (gate.wait(), finish()));
            returned.open();
            run_until(&ran);
        });
    }
}
