//! A job does not wait for a blocked worker, and spare threads end with their pool.

use std::sync::{Arc, Once};

use purloin::{ThreadPool, ThreadPoolBuilder, blocking};

use crate::props::{Errand, Gate, Plain, as_guest, asleep, settled, without_spares};
use crate::search::{Search, begin, end};

const HIRED: &[&str] = &["spare: hired"];

/// A pool whose only worker is blocked until the gate opens.
fn blocked_until(gate: &Gate) -> ThreadPool {
    let (pool, gate) = (asleep(1), gate.clone());
    pool.spawn(move || blocking(|| gate.wait()));
    settled(pool)
}

#[test]
fn a_spare_takes_the_blocked_workers_half() {
    let search = Search::new("spare takes a half", [2, 4]).in_both_fence_modes();
    search.reaching(HIRED).check(&[1], || {
        let errand = Errand::default();
        as_guest(asleep(1), || {
            begin();
            purloin::join(|| blocking(|| errand.wait()), errand.job());
        });
        errand.runs()
    });
}

#[test]
fn a_job_that_arrives_as_its_worker_blocks_gets_a_spare() {
    Search::new("spawn against blocking", [2, 4]).reaching(HIRED).check(&[1], || {
        let (pool, errand, started) = (asleep(1), Errand::default(), Gate::default());
        let (awaited, signal) = (errand.clone(), started.clone());
        pool.spawn(move || {
            signal.open();
            begin();
            blocking(|| awaited.wait());
        });
        started.wait();
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

#[test]
fn a_job_that_arrives_as_a_spare_leaves_gets_one() {
    Search::new("spawn against a leaving spare", [2, 3]).reaching(HIRED).check(&[1], || {
        let (unblock, errand) = (Gate::default(), Errand::default());
        let pool = blocked_until(&unblock);
        pool.install(begin);
        pool.spawn(errand.job());
        errand.wait();
        unblock.open();
        pool.shutdown();
        errand.runs()
    });
}

/// The spare that the job asks for may find that it is no longer wanted.
#[test]
fn a_job_that_arrives_as_its_worker_returns_runs() {
    Search::new("spawn against unblocking", [1, 2]).reaching(HIRED).check(&[1], || {
        let (unblock, errand) = (Gate::default(), Errand::default());
        let pool = blocked_until(&unblock);
        unblock.open();
        begin();
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

#[test]
fn shutdown_waits_for_a_spare() {
    Search::new("shutdown, spare", [1, 2]).check(&[1], || {
        let (unblock, uses) = (Gate::default(), Plain::default());
        let (pool, bump) = (blocked_until(&unblock), uses.bumper());
        pool.spawn(move || {
            unblock.open();
            begin();
            bump();
        });
        pool.shutdown();
        uses.get()
    });
}

#[test]
fn with_no_spares_a_worker_in_block_on_runs_any_job() {
    let search = Search::new("no spares", [2, 3]).tune("spares", 0);
    search.reaching(&["waiter: told of an unrelated job", "waiter: parked"]).check(&[1], || {
        let (pool, other, errand) = (asleep(1), asleep(1), Errand::default());
        let (awaited, started) = (errand.clone(), Gate::default());
        let (slow, signal) = (settled(other.task(move || awaited.wait())), started.clone());
        pool.spawn(move || {
            signal.open();
            begin();
            purloin::block_on(slow).unwrap();
        });
        started.wait();
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        other.shutdown();
        errand.runs()
    });
}

/// The spare counts as a searcher when it starts, and its start handler blocks until the job has run.
#[test]
fn no_job_waits_for_a_spares_start_handler() {
    Search::new("spare's start handler", [2, 4]).check(&[1], || {
        let (unblock, errand) = (Gate::default(), Errand::default());
        let (gate, awaited) = (unblock.clone(), errand.clone());
        let on_start = move |index| {
            if index > 0 {
                awaited.wait();
            }
        };
        let pool = ThreadPoolBuilder::new().num_threads(1).start_handler(on_start).build().unwrap();
        pool.spawn(move || blocking(|| gate.wait()));
        let (pool, first_ran) = (settled(pool), Gate::default());
        let signal = first_ran.clone();
        pool.spawn(move || signal.open());
        unblock.open();
        first_ran.wait();
        begin();
        pool.spawn(errand.job());
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

#[test]
fn a_new_spares_place_is_published_to_those_who_list_places() {
    Search::new("stats against hiring", [2, 4]).reaching(HIRED).check(&[0, 1], || {
        let (pool, finished, started) = (asleep(1), Gate::default(), Gate::default());
        let (gate, signal) = (finished.clone(), started.clone());
        pool.spawn(move || {
            purloin::spawn(|| ());
            signal.open();
            begin();
            blocking(|| gate.wait());
        });
        started.wait();
        let queued = pool.stats().queued;
        end();
        finished.open();
        pool.shutdown();
        queued
    });
}

#[test]
fn with_no_spares_a_caller_runs_the_job_that_its_callee_blocks_on() {
    let search = Search::new("blocked callee", [2, 3]).tune("spares", 0);
    search.reaching(&["waiter: parked"]).check(&[1], || {
        let (home, other, errand) = (asleep(1), asleep(1), Errand::default());
        as_guest(home, || {
            purloin::spawn(errand.job());
            begin();
            other.install(|| blocking(|| errand.wait()));
        });
        other.shutdown();
        errand.runs()
    });
}

/// The first spare parks in a call to another pool, whose worker blocks on the second job.
#[test]
fn a_spare_that_parks_in_a_wait_leaves_its_vacancy_to_another() {
    let search = Search::new("parked spare", [1, 2]).tune("spares", 3);
    search.check(&[1], || {
        let (home, other, errand) = (asleep(1), without_spares(1), Errand::default());
        let (shared, finished) = (errand.clone(), Gate::default());
        let (other, signal) = (Arc::new(other), finished.clone());
        as_guest(home, || {
            let other = other.clone();
            purloin::spawn(move || {
                purloin::spawn(shared.job());
                other.install(|| {
                    begin();
                    shared.wait();
                });
                signal.open();
            });
            blocking(|| finished.wait());
        });
        Arc::into_inner(other).unwrap().shutdown();
        errand.runs()
    });
}

/// A spare that runs an exit handler is no longer a searcher, though it still fills the vacancy.
#[test]
fn a_job_that_arrives_during_a_spares_exit_handler_gets_a_spare() {
    Search::new("spare's exit handler", [1, 3]).reaching(HIRED).check(&[1], || {
        let (unblock, is_leaving, errand) = (Gate::default(), Gate::default(), Errand::default());
        let (gate, signal, first) = (unblock.clone(), is_leaving.clone(), Once::new());
        let on_exit = move |_| {
            if !first.is_completed() {
                first.call_once(|| ());
                signal.open();
                begin();
            }
        };
        let pool = ThreadPoolBuilder::new().num_threads(1).exit_handler(on_exit).build().unwrap();
        pool.spawn(move || blocking(|| gate.wait()));
        settled(&pool).spawn(|| ());
        is_leaving.wait();
        pool.spawn(errand.job());
        errand.wait();
        unblock.open();
        pool.shutdown();
        errand.runs()
    });
}

/// The second job relies on the searcher that the first woke, which then blocks in the first.
#[test]
fn a_searcher_that_finds_a_job_hands_over_to_a_spare() {
    Search::new("hand over to a spare", [1, 2]).reaching(&["sleep: handed over"]).check(
        &[1],
        || {
            let (pool, unblock, errand) = (asleep(2), Gate::default(), Errand::default());
            let (gate, awaited) = (unblock.clone(), errand.clone());
            pool.spawn(move || blocking(|| gate.wait()));
            settled(&pool).spawn(move || awaited.wait());
            pool.spawn(errand.job());
            begin();
            errand.wait();
            unblock.open();
            pool.shutdown();
            errand.runs()
        },
    );
}
