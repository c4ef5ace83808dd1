//! A pool ends only when its jobs have run, and nothing of it is touched after it is freed.

use purloin::{ThreadPool, ThreadPoolBuilder};

use crate::poison::in_dying_frame;
use crate::props::{Gate, Plain, asleep, caught, settled, starting, throw};
use crate::search::{Search, begin, end};

/// `shutdown` follows a submission at once, while the worker is going to sleep.
#[track_caller]
fn shutdown_after(search: Search, submit: fn(&ThreadPool, &Plain)) {
    search.reaching(&["sleep: parked"]).check(&[1], move || {
        let (pool, uses) = (starting(1), Plain::default());
        begin();
        submit(&pool, &uses);
        pool.shutdown();
        uses.get()
    });
}

#[test]
fn shutdown_runs_a_job_that_was_just_spawned() {
    shutdown_after(Search::new("shutdown, spawn", [2, 4]), |pool, it| pool.spawn(it.bumper()));
}

#[test]
fn shutdown_runs_a_broadcast_that_was_just_spawned() {
    shutdown_after(Search::new("shutdown, broadcast", [2, 3]), |pool, uses| {
        let job = uses.bumper();
        pool.spawn_broadcast(move |_| job());
    });
}

#[test]
fn shutdown_runs_a_job_that_a_job_spawns() {
    Search::new("shutdown, nested spawn", [1, 2]).check(&[1], || {
        let (pool, uses, started) = (asleep(2), Plain::default(), Gate::default());
        let (job, signal) = (uses.bumper(), started.clone());
        pool.spawn(move || {
            signal.open();
            begin();
            purloin::spawn(job);
        });
        started.wait();
        pool.shutdown();
        uses.get()
    });
}

#[test]
fn shutdown_ends_workers_that_are_going_to_sleep() {
    Search::new("shutdown, idle", [1, 2]).reaching(&["sleep: parked"]).check(&[()], || {
        let pool = starting(2);
        begin();
        pool.shutdown();
    });
}

#[test]
fn shutdown_waits_for_the_threads_of_a_spawn_handler() {
    Search::new("shutdown, spawn handler", [2, 4]).check(&[1], || {
        let (uses, builder) = (Plain::default(), ThreadPoolBuilder::new().num_threads(1));
        let on_exit = uses.bumper();
        let builder = builder.exit_handler(move |_| on_exit()).spawn_handler(|thread| {
            loom::thread::spawn(|| thread.run());
            Ok(())
        });
        let pool = builder.build().unwrap();
        begin();
        pool.shutdown();
        uses.get()
    });
}

#[test]
fn a_caller_may_free_its_job_and_the_pool_once_the_latch_is_set() {
    Search::new("latch, then drop", [2, 4]).check(&[2], || {
        let (pool, uses) = (asleep(1), Plain::default());
        begin();
        in_dying_frame(|| pool.install(|| uses.bump()));
        drop(pool);
        uses.bump()
    });
}

#[test]
fn a_worker_of_another_pool_may_free_its_job_once_the_latch_is_set() {
    Search::new("latch across pools", [2, 3]).check(&[2], || {
        let (home, other, uses) = (asleep(1), asleep(1), Plain::default());
        home.run(|| {
            begin();
            in_dying_frame(|| other.install(|| uses.bump()));
        });
        let uses = uses.bump();
        end();
        home.shutdown();
        other.shutdown();
        uses
    });
}

#[test]
fn a_panic_in_install_reaches_the_caller() {
    Search::new("install panics", [2, 3]).check(&[7], || {
        let pool = asleep(1);
        begin();
        let thrown = in_dying_frame(|| caught(|| pool.install(|| throw(7))));
        end();
        pool.shutdown();
        thrown
    });
}

#[test]
fn a_worker_goes_on_after_a_detached_job_panics() {
    Search::new("detached panic", [1, 3]).check(&[2], || {
        let (uses, builder) = (Plain::default(), ThreadPoolBuilder::new().num_threads(1));
        let on_panic = uses.bumper();
        let pool = settled(builder.panic_handler(move |_| on_panic()).build().unwrap());
        pool.spawn(|| throw(7));
        begin();
        pool.spawn(uses.bumper());
        pool.shutdown();
        uses.get()
    });
}
