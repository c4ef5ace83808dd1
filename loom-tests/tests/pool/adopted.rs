//! The jobs of a pool that has adopted a thread run, though that thread never turns to them.

use purloin::{ThreadPool, broadcast, spawn, spawn_broadcast};

use crate::props::{Errand, Gate, Plain, adopting};
use crate::search::{Search, begin};

/// The adopted thread blocks, while another shuts the pool down once the gate opens.
fn shut_down_elsewhere(pool: ThreadPool, gate: Gate) {
    let closer = loom::thread::spawn(move || {
        gate.wait();
        begin();
        pool.shutdown();
    });
    closer.join().unwrap();
}

fn at_once() -> Gate {
    let gate = Gate::default();
    gate.open();
    gate
}

#[test]
fn a_waiter_is_woken_by_the_adopted_threads_part_of_its_broadcast() {
    Search::new("orphan to a waiter", [1, 2]).check(&[1], || {
        let (pool, errand, queued) = (adopting(2), Errand::default(), Gate::default());
        let (job, signal) = (errand.job(), queued.clone());
        spawn(move || _ = broadcast(|it| if it.index() == 0 { job() } else { signal.open() }));
        shut_down_elsewhere(pool, queued);
        errand.runs()
    });
}

#[test]
fn a_sleeper_is_woken_by_the_adopted_threads_broadcast() {
    Search::new("orphan to a sleeper", [1, 2]).check(&[1], || {
        let (pool, errand, ran) = (adopting(2), Errand::default(), Gate::default());
        let (job, signal) = (errand.job(), ran.clone());
        spawn_broadcast(move |it| if it.index() == 0 { job() } else { signal.open() });
        shut_down_elsewhere(pool, ran);
        errand.runs()
    });
}

#[test]
fn a_spare_runs_the_job_that_a_lone_adopted_thread_left() {
    Search::new("spare for an adopted thread", [1, 2]).reaching(&["spare: hired"]).check(
        &[1],
        || {
            let (pool, errand) = (adopting(1), Errand::default());
            spawn(errand.job());
            shut_down_elsewhere(pool, at_once());
            errand.runs()
        },
    );
}

#[test]
fn a_job_that_is_spawned_after_shutdown_has_run_when_spawn_returns() {
    Search::new("spawn after the end", [2, 3]).reaching(&["spare: hired"]).check(&[1], || {
        let (pool, uses) = (adopting(1), Plain::default());
        loom::thread::spawn(move || pool.shutdown()).join().unwrap();
        begin();
        spawn(uses.bumper());
        uses.get()
    });
}
