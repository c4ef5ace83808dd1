//! A waiter reaches all the work that it needs, and a stall behind it is relieved.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::sync::{Barrier, mpsc};
use std::thread;

use crate::names::api;
use crate::stage::*;
use crate::support::Gate;

fn block_on_a_detached_job(workers: usize) {
    for spawn in [api::spawn::<Box<dyn FnOnce() + Send>>, api::spawn_fifo] {
        let answer = in_stolen_half(workers, || {
            let (sender, receiver) = mpsc::channel();
            spawn(Box::new(move || sender.send(42).unwrap()));
            receiver.recv()
        });
        assert_eq!(answer, Ok(42));
        settle();
    }
}

#[test]
fn a_stolen_half_may_block_on_a_job_that_it_spawned() {
    Cases::new().both_callers().run(block_on_a_detached_job);
}

#[test]
fn a_stolen_half_may_block_on_a_job_that_it_spawned_with_no_spare() {
    Cases::new().with_spawn_handler().run(block_on_a_detached_job);
}

/// The shape of a directory walker: the job makes a parallel call, and feeds a bounded channel.
#[test]
fn a_stolen_half_may_block_on_a_job_that_makes_parallel_calls() {
    Cases::new().both_callers().run(|workers| {
        let sum = in_stolen_half(workers, || {
            let (sender, receiver) = mpsc::sync_channel(4);
            api::spawn(move || for_each_item(100, &|number| sender.send(number).unwrap()));
            receiver.into_iter().sum::<usize>()
        });
        assert_eq!(sum, 4950);
    });
}

fn help_a_thief_that_detached_a_job(workers: usize) {
    let (helped, detached_ran) = (AtomicBool::new(false), Gate::new());
    in_stolen_half(workers, || {
        api::spawn(detached_ran.opener());
        api::join(
            || compute_until(|| helped.load(SeqCst)),
            || (helped.store(true, SeqCst), assert_on_a_worker(workers)),
        );
    });
    detached_ran.wait();
}

#[test]
fn a_waiter_helps_a_thief_that_has_detached_a_job_and_computes() {
    Cases::new().both_callers().run(help_a_thief_that_detached_a_job);
}

#[test]
fn a_waiter_helps_a_thief_that_has_detached_a_job_and_computes_with_no_spare() {
    Cases::new().with_spawn_handler().run(help_a_thief_that_detached_a_job);
}

#[test]
fn a_waiter_runs_a_task_that_a_plain_thread_spawned_into_a_scope_below_it() {
    Cases::new().both_callers().run(|workers| {
        let ran = Gate::new();
        in_stolen_half(workers, || {
            api::scope(|s| {
                let spawn = || s.spawn(|_| _ = (ran.open(), assert_on_a_worker(workers)));
                thread::scope(|threads| _ = threads.spawn(spawn));
                ran.wait();
            });
        });
    });
}

#[test]
fn waiters_share_the_tasks_that_a_loop_spawned_into_a_scope_below_them() {
    Cases::new().both_callers().run(|workers| {
        // No task ends until every worker runs one.
        let barrier = Barrier::new(workers);
        let runs = Vec::from_iter((0..workers).map(|_| AtomicUsize::new(0)));
        let task = || {
            barrier.wait();
            runs[api::current_thread_index().unwrap()].fetch_add(1, SeqCst);
        };
        in_stolen_half(workers, || api::scope(|s| for_each_item(200, &|_| s.spawn(|_| task()))));
        assert!(runs.iter().all(|runs| runs.load(SeqCst) == 200 / workers), "{runs:?}");
    });
}

#[test]
fn waiters_run_the_halves_of_a_call_that_came_back_from_another_pool() {
    Cases::new().both_callers().run(|workers| {
        for threads in [Threads::Plain, Threads::FromHandler] {
            let (a, b) = (threads.pool(workers), threads.pool(1));
            let meet = || (assert_on_a_worker(workers), meet_in_halves(workers));
            a.scope(|_| in_stolen_half(workers, || b.install(|| a.install(meet))));
        }
    });
}

fn block_on_a_job_in_the_calling_pool(threads: Threads) {
    Cases::new().run(move |workers| {
        let (caller, callee) = (threads.pool(1), threads.pool(workers));
        let ask = || {
            let (sender, receiver) = mpsc::channel();
            caller.spawn(move || sender.send(42).unwrap());
            receiver.recv()
        };
        assert_eq!(caller.install(|| callee.install(ask)), Ok(42));
        settle();
        assert_eq!(caller.install(|| callee.install(|| (settle(), ask()).1)), Ok(42));
    });
}

#[test]
fn a_call_may_block_on_a_job_that_it_spawned_into_its_callers_pool() {
    block_on_a_job_in_the_calling_pool(Threads::Plain);
}

#[test]
fn a_call_may_block_on_a_job_that_it_spawned_into_its_callers_pool_with_no_spare() {
    block_on_a_job_in_the_calling_pool(Threads::FromHandler);
}
