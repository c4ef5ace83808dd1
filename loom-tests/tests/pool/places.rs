//! A caller takes a worker's place and gives it back. One thread at a time runs jobs there.

use crate::props::{Errand, Plain, asleep, starting, two_outsiders};
use crate::search::{Search, begin, end};

const BOTH_WAYS: &[&str] = &["entry: guest", "entry: queued"];

/// The caller takes the place after the job, or queues behind it.
#[test]
fn a_guest_does_not_overtake_a_woken_worker() {
    Search::new("guest against worker", [2, 3]).reaching(BOTH_WAYS).check(&[2], || {
        let (pool, uses) = (asleep(1), Plain::default());
        let shared = uses.clone();
        pool.spawn(move || _ = shared.bump());
        begin();
        let turn = pool.run(|| (uses.bump(), end()).0);
        pool.shutdown();
        assert_eq!(uses.get(), 2);
        turn
    });
}

#[test]
fn two_callers_take_turns_in_one_place() {
    Search::new("two guests", [2, 3]).reaching(BOTH_WAYS).check(&[(1, 2), (2, 1)], || {
        let uses = Plain::default();
        let shared = uses.clone();
        two_outsiders(asleep(1), |it| it.run(|| uses.bump()), move |it| it.run(|| shared.bump()))
    });
}

/// A guest submits a job that the place's own thread must run after the guest has gone.
#[track_caller]
fn left_behind(search: Search, submit: fn(&Errand)) {
    search.check(&[1], move || {
        let (pool, errand) = (starting(1), Errand::default());
        pool.run(|| {
            begin();
            submit(&errand);
        });
        errand.wait();
        pool.shutdown();
        errand.runs()
    });
}

#[test]
fn a_job_that_a_guest_leaves_behind_runs() {
    let search = Search::new("guest leaves a job", [2, 3]).reaching(&["entry: relisted"]);
    left_behind(search, |errand| purloin::spawn(errand.job()));
}

#[test]
fn a_broadcast_that_a_guest_leaves_behind_runs() {
    let search = Search::new("guest leaves a broadcast", [2, 3]).reaching(&["entry: relisted"]);
    left_behind(search, |errand| {
        let job = errand.job();
        purloin::spawn_broadcast(move |_| job());
    });
}

/// A guest comes and goes, while another outsider submits a job and blocks.
#[track_caller]
fn past_a_guest(search: Search, submit: fn(&purloin::ThreadPool, &Errand)) {
    search.check(&[1], move || {
        let errand = Errand::default();
        let shared = errand.clone();
        let submitter = move |pool: &_| {
            submit(pool, &shared);
            shared.wait();
        };
        two_outsiders(asleep(1), |pool| pool.run(|| ()), submitter);
        errand.runs()
    });
}

#[test]
fn a_sleeper_passed_over_for_a_guest_is_listed_again() {
    let search = Search::new("spawn past a guest", [2, 3]).reaching(&["entry: relisted"]);
    past_a_guest(search, |pool, errand| pool.spawn(errand.job()));
}

#[test]
fn a_broadcast_to_a_borrowed_place_runs() {
    let search = Search::new("broadcast past a guest", [2, 3]).reaching(BOTH_WAYS);
    past_a_guest(search, |pool, errand| {
        let job = errand.job();
        pool.spawn_broadcast(move |_| job());
    });
}
