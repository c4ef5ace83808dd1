//! Run these with `RUSTFLAGS="--cfg purloin_loom" cargo test --release`.
#![cfg(purloin_loom)]

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use purloin::ThreadPoolBuilder;
use purloin::deque::{Owner, Steal};
use user_model::{Shelf, racy_total, total};

/// Runs `model` under each schedule, and returns its distinct results. Asserting on them shows that
/// the search was wide enough.
fn results<T: Ord + Send + 'static>(preemptions: Option<usize>, model: fn() -> T) -> Vec<T> {
    let mut builder = loom::model::Builder::new();
    (builder.preemption_bound, builder.max_branches) = (preemptions, 20_000);
    let seen = Arc::new(Mutex::new(BTreeSet::new()));
    let recorder = seen.clone();
    builder.check(move || {
        let result = model();
        recorder.lock().unwrap().insert(result);
    });
    std::mem::take(&mut *seen.lock().unwrap()).into_iter().collect()
}

/// Searches `subject` in a pool of two, but not the pool's start or end.
fn in_a_pool<T: Send>(subject: fn() -> T) -> T {
    loom::stop_exploring();
    let pool = ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    // The workers run until they sleep.
    loom::thread::yield_now();
    loom::explore();
    let result = pool.run(subject);
    loom::skip_branch();
    pool.shutdown();
    result
}

#[test]
fn one_of_two_threads_gets_the_last_place_on_a_shelf() {
    let winners = results(None, || {
        let shelf = Arc::new(Shelf::new(1));
        let shared = shelf.clone();
        let rival = loom::thread::spawn(move || shared.put('b'));
        assert_ne!(shelf.put('a').is_ok(), rival.join().unwrap().is_ok());
        shelf.take()
    });
    assert_eq!(winners, [Some('a'), Some('b')]);
}

#[test]
fn the_owner_or_the_thief_gets_the_last_item() {
    let takers = results(None, || {
        let owner = Owner::<usize>::new();
        owner.push(7);
        let thief = owner.thief();
        let stolen = loom::thread::spawn(move || matches!(thief.steal(), Steal::Success(7)));
        (owner.pop(), stolen.join().unwrap())
    });
    assert_eq!(takers, [(None, true), (Some(7), false)]);
}

#[test]
fn a_total_in_a_pool_loses_nothing() {
    assert_eq!(results(Some(1), || in_a_pool(|| total(1, 2))), [3]);
}

#[test]
fn a_model_finds_the_lost_update() {
    assert_eq!(results(Some(1), || in_a_pool(|| racy_total(1, 2))), [1, 2, 3]);
}

#[test]
fn the_global_pool_starts_afresh_in_each_execution() {
    let totals = results(Some(1), || {
        loom::stop_exploring();
        ThreadPoolBuilder::new().num_threads(2).build_global().unwrap();
        loom::thread::yield_now();
        loom::explore();
        let total = racy_total(1, 2);
        loom::skip_branch();
        total
    });
    assert_eq!(totals, [1, 2, 3]);
}

#[test]
fn the_global_pool_starts_on_first_use() {
    let answers = results(Some(1), || {
        loom::stop_exploring();
        let task = purloin::task(|| 42);
        loom::explore();
        let answer = task.join().unwrap();
        loom::skip_branch();
        answer
    });
    assert_eq!(answers, [42]);
}
