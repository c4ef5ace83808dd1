//! The real deque, always open, against Blumofe, Plaxton and Ray's specification.
//!
//! `loom_tests::deque` explains the scripts. A search is unbounded unless it names a bound.
#![cfg(feature = "models")]

use std::rc::Rc;

use loom_tests::deque::Call::{Pop, Retry, Steal};
use loom_tests::deque::{Serial, check, every_owner};
use loom_tests::history::Scripts;
use loom_tests::{Model, is_deep};
use purloin::deque::Owner;
use purloin::model::Barrier::Absent;

/// The ways out of `popTop` and `popBottom`, by the names that the real deque reports.
const EXITS: [&str; 8] = [
    "popTop: 4",
    "popTop: 10",
    "popTop: 11",
    "popBottom: 3",
    "popBottom: 9",
    "popBottom: 16",
    "popBottom: 18 after 13",
    "popBottom: 18 after 15",
];

#[test]
fn the_last_item_goes_to_the_owner_or_the_thief() {
    check(Model::new("last item").every_race(), Absent, [Scripts::new("+", &["-", "s"])])
        .assert_calls(
            [1, 2],
            &[[Pop(Some(1)), Steal(None)], [Pop(Some(1)), Retry], [Pop(None), Steal(Some(1))]],
        );
}

#[test]
fn a_thief_stalled_across_a_reset_does_not_take_the_old_item() {
    check(Model::new("reset").every_race(), Absent, [Scripts::new("+", &["-+", "s"])])
        .assert_calls(
            [1, 3],
            &[
                [Pop(Some(1)), Steal(None)],
                [Pop(Some(1)), Retry],
                [Pop(Some(1)), Steal(Some(2))],
                [Pop(None), Steal(Some(1))],
            ],
        );
}

#[test]
fn a_thief_never_sets_a_reset_top_against_the_old_bot() {
    // The first resets at line 14, and the second at line 17.
    let cases = ["++s", "++ss"].map(|setup| Scripts::new(setup, &["-", "s"]));
    check(Model::new("reset from above").every_race(), Absent, cases).assert_reached(&[
        "popBottom: 16",
        "popBottom: 18 after 13",
        "popTop: 4",
    ]);
}

#[test]
fn every_owner_script_is_synchronizable_against_one_steal() {
    check(Model::new("one steal").every_race(), Absent, every_owner(0..=3, &["s"]))
        .assert_reached(&EXITS);
}

#[test]
fn every_owner_script_is_synchronizable_against_two_steals_in_a_row() {
    let longest = if is_deep() { 3 } else { 2 };
    check(Model::new("two steals"), Absent, every_owner(0..=longest, &["ss"]))
        .assert_reached(&EXITS);
}

#[test]
fn short_owner_scripts_are_synchronizable_against_two_thieves() {
    let mut cases = every_owner(0..=1, &["s", "s"]);
    if is_deep() {
        // Each script of two calls takes most of a million executions, so only these two run.
        cases.push(Scripts::new("+", &["-+", "s", "s"]));
        cases.push(Scripts::new("++", &["--", "s", "s"]));
    }
    check(Model::new("two thieves"), Absent, cases).assert_reached(&EXITS);
}

#[test]
fn longer_owner_scripts_are_synchronizable_against_two_thieves_within_a_bound() {
    let model = Model::new("two thieves, longer").preemptions(if is_deep() { 3 } else { 1 });
    check(model, Absent, every_owner(2..=3, &["s", "s"])).assert_reached(&EXITS);
}

#[test]
fn a_call_takes_effect_before_any_call_that_it_happens_before() {
    let cases = every_owner(1..=2, &["s"]).into_iter().map(Scripts::with_gossip);
    check(Model::new("gossip"), Absent, cases).assert_reached(&EXITS);
}

/// The paper's second claim. With two items, a serial deque would give one to each thief.
#[test]
fn some_execution_is_synchronizable_but_not_serializable() {
    let model = Model::new("not serializable").every_race();
    let mut outcomes = check(model, Absent, [Scripts::new("++", &["s", "s"])]);
    outcomes.values.retain(|history| !history.satisfies::<Serial>());
    outcomes.assert_calls([2, 3], &[[Steal(Some(1)), Retry], [Retry, Steal(Some(1))]]);
}

/// Searching workers read the length of other workers' deques. Only loom lets an `Owner` be shared.
#[test]
fn a_reset_never_makes_an_empty_deque_look_occupied() {
    Model::new("length")
        .every_race()
        .explore(|| {
            let owner = Rc::new(Owner::new());
            owner.push(1);
            assert_eq!(owner.thief().steal().success(), Some(1));
            let shared = owner.clone();
            let onlooker = loom::thread::spawn(move || shared.len());
            (owner.pop(), onlooker.join().unwrap())
        })
        .assert_values([(None, 0)])
        .assert_reached(&["popBottom: 18 after 13"]);
}
