//! The stack and the deque with crossbeam-epoch itself on loom's atomics: `cargo loom-collector`.
//!
//! Each node and ring holds a canary, which fails the model if it is read after, or while, it is
//! freed, or if it is freed twice. The collector has many steps, so every search has a bound.
#![cfg(all(feature = "models", crossbeam_loom))]

use loom_tests::history::Scripts;
use loom_tests::{Model, deque, is_deep, stack};
use purloin::model::Barrier::Absent;

/// Some garbage was freed as soon as it was retired, and some had to wait.
const BOTH_FATES: [&str; 2] = ["reclaim: collected", "reclaim: held back"];

fn collected(name: &str) -> Model {
    Model::new(name).real_collector().preemptions(if is_deep() { 3 } else { 2 })
}

#[test]
fn a_popped_node_stays_readable_while_a_rival_holds_it_and_is_freed_once() {
    stack::check(collected("pop against pop"), [Scripts::new("+", &["-", "-"])])
        .assert_reached(&BOTH_FATES)
        .assert_reached(&["stack: pop retry"]);
}

#[test]
fn a_node_of_a_taken_chain_stays_readable_while_a_rival_holds_it_and_is_freed_once() {
    stack::check(collected("pop against take_all"), [Scripts::new("+", &["-", "a"])])
        .assert_reached(&BOTH_FATES)
        .assert_reached(&["stack: pop retry"]);
}

#[test]
fn a_replaced_ring_stays_readable_while_a_thief_holds_it_and_is_freed_once() {
    let model = collected("steal against growth").tune("first capacity", 1);
    deque::check(model, Absent, [Scripts::new("+", &["+", "s"])])
        .assert_reached(&BOTH_FATES)
        .assert_reached(&["ring: grown", "popTop: 10"]);
}
