//! No job stays queued while a worker that may take it sleeps, however it was submitted.

use purloin::ThreadPool;

use crate::props::{Errand, as_guest, asleep, beside_a_searcher, starting};
use crate::search::{Search, begin};

const SCAN: &[&str] = &["sleep: parked", "sleep: last scan found a job"];
const BELL: &[&str] = &["sleep: parked", "sleep: ringer found a job", "bell: woke the idle"];

/// A pool's only worker finds nothing and goes to sleep, while an outsider submits.
#[track_caller]
fn from_outside(search: Search, submit: fn(&ThreadPool, &Errand)) {
    search.check(&[1], move || {
        let (pool, errand) = (starting(1), Errand::default());
        begin();
        submit(&pool, &errand);
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

/// One worker finds nothing and goes to sleep, while the other submits and blocks.
#[track_caller]
fn from_inside(search: Search, submit: fn(&Errand)) {
    search.in_both_fence_modes().check(&[1], move || {
        let errand = Errand::default();
        beside_a_searcher(|| {
            submit(&errand);
            errand.wait();
        });
        errand.runs()
    });
}

#[test]
fn install_is_not_missed() {
    from_outside(Search::new("install", [4, 6]).reaching(SCAN), |pool, it| pool.install(it.job()));
}

#[test]
fn spawn_from_outside_is_not_missed() {
    let search = Search::new("spawn from outside", [4, 6]).reaching(SCAN);
    from_outside(search, |pool, it| pool.spawn(it.job()));
}

#[test]
fn an_urgent_job_is_not_missed() {
    let search = Search::new("urgent", [4, 6]).reaching(SCAN);
    from_outside(search, |pool, it| pool.spawn_urgent(it.job()));
}

#[test]
fn a_task_of_an_outsiders_scope_is_not_missed() {
    let search = Search::new("outsider's scope task", [4, 6]);
    from_outside(search.reaching(&["sleep: parked", "mailbox: ticket took"]), |pool, errand| {
        let job = errand.job();
        pool.in_place_scope(|scope| scope.spawn(move |_| job()));
    });
}

#[test]
fn a_broadcast_is_not_missed() {
    let search = Search::new("broadcast", [4, 6]);
    from_outside(search.reaching(&["sleep: parked", "sleep: found a broadcast"]), |pool, it| {
        let job = it.job();
        pool.broadcast(|_| job());
    });
}

#[test]
fn a_call_from_another_pool_is_not_missed() {
    Search::new("call from another pool", [4, 6]).reaching(SCAN).check(&[1], || {
        let (home, other, errand) = (asleep(1), starting(1), Errand::default());
        home.run(|| {
            begin();
            other.install(errand.job());
        });
        other.shutdown();
        home.shutdown();
        errand.runs()
    });
}

#[test]
fn spawn_from_inside_is_not_missed() {
    let search = Search::new("spawn from inside", [2, 3]).reaching(SCAN);
    from_inside(search, |errand| purloin::spawn(errand.job()));
}

#[test]
fn spawn_fifo_from_inside_is_not_missed() {
    let search = Search::new("spawn_fifo from inside", [2, 3]).reaching(SCAN);
    from_inside(search, |errand| purloin::spawn_fifo(errand.job()));
}

#[test]
fn the_half_of_a_join_is_not_missed() {
    from_inside(Search::new("half of a join", [2, 4]).reaching(BELL), |errand| {
        purloin::join(|| errand.wait(), errand.job());
    });
}

#[test]
fn a_half_is_not_missed_while_a_searcher_prunes_its_place() {
    let search = Search::new("half against a crowd", [2, 3]).tune("crowd", 1);
    from_inside(search.reaching(&["search: pruned a crowd", "bell: woke the idle"]), |errand| {
        purloin::join(|| errand.wait(), errand.job());
    });
}

#[test]
fn a_scope_task_is_not_missed() {
    from_inside(Search::new("scope task", [2, 3]).reaching(BELL), |errand| {
        purloin::scope(|scope| {
            let job = errand.job();
            scope.spawn(move |_| job());
            errand.wait();
        });
    });
}

#[test]
fn a_task_in_a_mailbox_is_not_missed() {
    let search = Search::new("mailbox task", [2, 3]);
    from_inside(search.reaching(&["sleep: parked", "mailbox: ticket took"]), |errand| {
        purloin::scope(|outer| {
            let job = errand.job();
            purloin::scope(|_| outer.spawn(move |_| job()));
            errand.wait();
        });
    });
}

#[test]
fn the_first_fork_wakes_a_sleeping_pool() {
    let search = Search::new("fork in a sleeping pool", [2, 4]).in_both_fence_modes();
    search.reaching(&["bell: woke the idle"]).check(&[1], || {
        let errand = Errand::default();
        as_guest(asleep(2), || {
            begin();
            purloin::join(|| errand.wait(), errand.job());
        });
        errand.runs()
    });
}

/// The first job blocks its worker, which was the searcher that the second job relied on.
#[test]
fn a_searcher_that_finds_a_job_hands_over() {
    Search::new("hand over", [3, 4]).reaching(&["sleep: handed over"]).check(&[1], || {
        let (pool, errand) = (asleep(2), Errand::default());
        let awaited = errand.clone();
        pool.spawn(move || awaited.wait());
        begin();
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

/// The worker that opens the injector keeps the second job in its own deque, and blocks in the first.
#[test]
fn the_rest_of_a_batch_is_not_missed() {
    Search::new("rest of a batch", [1, 2]).reaching(&["sleep: parked"]).check(&[1], || {
        let (pool, errand) = (starting(2), Errand::default());
        let awaited = errand.clone();
        pool.spawn(move || awaited.wait());
        pool.spawn(errand.job());
        begin();
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

/// The caller wakes while the worker is still on its way from the job to its sleep.
#[test]
fn a_worker_that_has_just_finished_misses_nothing() {
    Search::new("after a job", [2, 4]).reaching(SCAN).check(&[1], || {
        let (pool, errand) = (asleep(1), Errand::default());
        pool.install(begin);
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

/// The submitter counts as a searcher while it looks for a sleeper, and finds only a busy place.
#[test]
fn a_waker_that_finds_nobody_looks_again() {
    Search::new("waker finds nobody", [2, 3]).reaching(SCAN).check(&[1], || {
        let (pool, errand) = (asleep(1), Errand::default());
        // A broadcast wakes the worker but leaves it on the stack of idle ones.
        pool.broadcast(|_| begin());
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}
