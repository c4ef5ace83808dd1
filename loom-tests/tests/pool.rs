//! The real pool.
#![cfg(feature = "models")]

use loom_tests::Model;
use purloin::ThreadPoolBuilder;

#[test]
fn a_worker_going_to_sleep_does_not_miss_a_submission() {
    Model::new("sleep against install")
        .preemptions(3)
        .explore(|| {
            let pool = ThreadPoolBuilder::new().num_threads(1).build().unwrap();
            let answer = pool.install(|| 42);
            pool.shutdown();
            answer
        })
        .assert_values([42]);
}

#[test]
fn a_join_returns_both_halves_stolen_or_not() {
    Model::new("join")
        .preemptions(1)
        .explore(|| {
            let pool = ThreadPoolBuilder::new().num_threads(2).build().unwrap();
            let answer = pool.run(|| purloin::join_context(|_| 1, |b| b.migrated()));
            pool.shutdown();
            answer
        })
        .assert_values([(1, false), (1, true)]);
}
