//! The real Treiber stack against a list, in unbounded searches. `loom_tests::stack` explains the
//! scripts, and `collector.rs` runs the stack under the real collector.
#![cfg(feature = "models")]

use loom_tests::Model;
use loom_tests::history::{Scripts, every_script};
use loom_tests::stack::Call::{Pop, TakeAll};
use loom_tests::stack::check;

const RETRIES: [&str; 2] = ["stack: push retry", "stack: pop retry"];

/// Every way to give each of `threads` one of `scripts`, up to their order, after each setup.
fn every_team(setups: &[&str], scripts: &[String], threads: usize) -> Vec<Scripts> {
    let mut teams = vec![Vec::<&str>::new()];
    for _ in 0..threads {
        let mut larger = Vec::new();
        for team in &teams {
            let next = scripts.iter().filter(|it| team.last().is_none_or(|last| **last <= ***it));
            larger.extend(next.map(|script| [&team[..], &[script.as_str()]].concat()));
        }
        teams = larger;
    }
    setups.iter().flat_map(|setup| teams.iter().map(|team| Scripts::new(setup, team))).collect()
}

#[test]
fn two_threads_of_two_calls_are_linearizable() {
    let cases = every_team(&["", "+", "++"], &every_script("+-a", 1..=2), 2);
    check(Model::new("stack, two threads").every_race(), cases).assert_reached(&RETRIES);
}

#[test]
fn three_threads_of_one_call_are_linearizable() {
    let cases = every_team(&["", "+", "++"], &every_script("+-a?", 1..=1), 3);
    check(Model::new("stack, three threads"), cases).assert_reached(&RETRIES);
}

#[test]
fn a_call_takes_effect_before_any_call_that_it_happens_before() {
    let cases = every_team(&["", "+"], &every_script("+-a?", 1..=1), 2);
    let cases = cases.into_iter().map(Scripts::with_gossip);
    check(Model::new("stack, gossip").every_race(), cases).assert_reached(&RETRIES);
}

/// The schedule that breaks a stack which reuses its nodes at once.
#[test]
fn a_pop_stalled_while_the_top_is_replaced_does_not_bring_back_its_successor() {
    check(Model::new("stack, ABA").every_race(), [Scripts::new("++", &["--+", "-"])])
        .assert_calls([5], &[[Pop(Some(1))], [Pop(Some(2))], [Pop(Some(3))], [Pop(None)]])
        .assert_reached(&["stack: pop retry"]);
}

#[test]
fn take_all_is_one_step() {
    check(Model::new("stack, take_all").every_race(), [Scripts::new("+", &["++", "a"])])
        .assert_calls([3], &[vec![1], vec![2, 1], vec![3, 2, 1]].map(|all| [TakeAll(all)]));
}

#[test]
fn a_waiting_pop_gets_a_later_push() {
    check(Model::new("stack, pop_wait"), [Scripts::new("", &["w", "++"])])
        .assert_calls([0], &[[Pop(Some(1))], [Pop(Some(2))]]);
}
