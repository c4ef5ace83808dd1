//! The real deque through each change of its bias mode. A search is unbounded unless it names a bound.
//!
//! loom has no process-wide barrier, so the protocol is checked in halves. Under `Handshake` the
//! owner's pops have no fence at all and only the owner can open the deque. Under `Fences` a thief
//! can open it too, and both barriers are fences.
#![cfg(feature = "models")]

use loom_tests::deque::Call::{Pop, Retry, Steal};
use loom_tests::deque::{check, every_owner};
use loom_tests::history::Scripts;
use loom_tests::{Model, is_deep};
use purloin::model::Barrier::{Fences, Handshake};

const HANDSHAKE: [&str; 4] = ["bias: unfenced pop", "bias: asked", "bias: answered", "popTop: 10"];

/// A deque that is biased again by its first quiet pop.
fn fickle(name: &str) -> Model {
    Model::new(name).tune("quiet pops", 1)
}

#[test]
fn a_thief_takes_nothing_from_a_biased_deque_without_an_answer_or_a_barrier() {
    check(Model::new("silent owner").every_race(), Handshake, [Scripts::new("+", &["", "ss"])])
        .assert_calls([1, 2, 3], &[[Retry, Retry, Pop(Some(1))]]);
}

#[test]
fn the_owners_next_push_or_pop_lets_a_waiting_thief_in() {
    let cases = ["s+s", "s-s"].map(|script| Scripts::new("++", &[script]));
    check(Model::new("answer"), Handshake, cases).assert_calls([2, 4], &[[Retry, Steal(Some(1))]]);
}

#[test]
fn a_thief_with_the_barrier_does_not_depend_on_the_owner() {
    check(Model::new("rescue").every_race(), Fences, [Scripts::new("+", &["", "s"])])
        .assert_calls([1], &[[Steal(Some(1))]])
        .assert_reached(&["bias: rescued"]);
}

#[test]
fn of_two_thieves_that_force_their_way_in_one_gets_the_item() {
    let (won, none) = (Steal(Some(1)), Steal(None));
    check(Model::new("two rescuers"), Fences, [Scripts::new("+", &["s", "s"])])
        .assert_calls([1, 2], &[[won, none], [won, Retry], [none, won], [Retry, won]]);
}

#[test]
fn the_handshake_is_safe_for_every_owner_script() {
    let mut cases = every_owner(0..=if is_deep() { 3 } else { 2 }, &["ss"]);
    // The push answers, and so must publish the two pops before it.
    cases.push(Scripts::new("++", &["--+", "s"]));
    check(Model::new("handshake"), Handshake, cases).assert_reached(&HANDSHAKE).assert_reached(&[
        "popBottom: 9",
        "popBottom: 16",
        "popBottom: 18 after 15",
    ]);
}

#[test]
fn the_handshake_is_safe_wherever_the_request_lands() {
    let longest = if is_deep() { 3 } else { 2 };
    check(Model::new("request").every_race(), Handshake, every_owner(0..=longest, &["s"]))
        .assert_reached(&HANDSHAKE);
}

#[test]
fn the_rescue_is_synchronizable_for_every_owner_script() {
    let longest = if is_deep() { 3 } else { 2 };
    check(Model::new("rescue against the owner"), Fences, every_owner(0..=longest, &["s"]))
        .assert_reached(&HANDSHAKE)
        .assert_reached(&["bias: rescued", "popBottom: 16", "popBottom: 18 after 15"]);
}

#[test]
fn two_thieves_are_safe_against_a_biased_owner_within_a_bound() {
    for barrier in [Handshake, Fences] {
        let model = fickle("two thieves, biased").preemptions(if is_deep() { 3 } else { 2 });
        let cases = ["--", "-+"].map(|owner| Scripts::new("++", &[owner, "s", "s"]));
        check(model, barrier, cases).assert_reached(&HANDSHAKE);
    }
}

#[test]
fn a_deque_is_biased_again_safely_while_a_thief_is_at_work() {
    // Either setup leaves two items in an open deque.
    for (barrier, setup) in [(Handshake, "+s+"), (Fences, "++++s-")] {
        let cases = ["-", "--", "-+", "--+"].map(|owner| Scripts::new(setup, &[owner, "s"]));
        check(fickle("biased again"), barrier, cases).assert_reached(&[
            "bias: restored",
            "bias: unfenced pop",
            "bias: asked",
            "popTop: 10",
        ]);
    }
}

/// The owner biases the deque, takes the item that the thief has read, and puts another in its
/// place. Its own steal and push then open the deque again, with the same `top`.
#[test]
fn a_thief_stalled_across_a_whole_biased_spell_does_not_take_the_old_item() {
    let model = fickle("biased spell");
    let model = if is_deep() { model } else { model.preemptions(3) };
    check(model, Handshake, [Scripts::new("+s+", &["--+s+", "s"])]).assert_reached(&[
        "bias: restored",
        "bias: unfenced pop",
        "popTop: 10",
    ]);
}

#[test]
fn a_change_of_mode_alone_never_sends_a_thief_away_empty() {
    check(fickle("no false retry").every_race(), Fences, [Scripts::new("++++s-", &["-", "s"])])
        .assert_calls([6, 7], &[[Pop(Some(3)), Steal(Some(2))]])
        .assert_reached(&["bias: restored", "bias: rescued"]);
}
