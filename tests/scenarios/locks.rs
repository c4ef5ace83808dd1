//! A lock is held across a wait for a task or for another pool.

use std::sync::Mutex;
use std::thread;

use crate::stage::*;
use crate::support::Gate;

/// One half holds a lock across `wait`, which lasts until its gate opens. No worker is free to steal
/// the other half, which takes the lock.
fn hold_a_lock_across(wait: impl FnOnce() + Send, released: &Gate) {
    let (lock, holding) = (Mutex::new(0), Gate::new());
    let hold = || {
        let mut count = lock.lock().unwrap();
        holding.open();
        wait();
        *count += 1;
    };
    thread::scope(|threads| {
        threads.spawn(|| purloin::join(hold, || *lock.lock().unwrap() *= 10));
        holding.wait();
        thread::sleep(PAST_RELIEF);
        released.open();
    });
    assert_eq!(lock.into_inner().unwrap(), 10);
}

fn across_a_task(workers: usize) {
    let (_others, started, released) = (keep_busy(workers - 2), Gate::new(), Gate::new());
    let (start, gate) = (started.opener(), released.clone());
    let task = purloin::task(move || _ = (start(), gate.wait()));
    started.wait();
    hold_a_lock_across(|| task.join().unwrap(), &released);
}

#[test]
fn a_lock_may_be_held_across_a_tasks_join() {
    Cases::new().both_callers().run(across_a_task);
}

#[test]
fn a_lock_may_be_held_across_a_tasks_join_with_no_spare() {
    Cases::new().with_spawn_handler().run(across_a_task);
}

fn across_a_pool_that_blocks(workers: usize) {
    let (_others, other, released) = (keep_busy(workers - 1), Threads::Plain.pool(1), Gate::new());
    hold_a_lock_across(|| other.install(|| purloin::blocking(|| released.wait())), &released);
}

#[test]
fn a_lock_may_be_held_across_a_call_to_a_pool_that_blocks() {
    Cases::new().both_callers().run(across_a_pool_that_blocks);
}

#[test]
fn a_lock_may_be_held_across_a_call_to_a_pool_that_blocks_with_no_spare() {
    Cases::new().with_spawn_handler().run(across_a_pool_that_blocks);
}
