//! Rob Sumners, "An Incremental Stuttering Refinement Proof of a Concurrent Program in ACL2": his
//! theorem for small bounds, and the agreement of his program with the real deque.
#![cfg(feature = "models")]

mod cdeq;
mod refinement;
mod spec;

use loom_tests::replay::{EXITS, Outcome, Reply, Script, assert_same_alone, words};
use loom_tests::states::System;
use loom_tests::{Model, is_deep};

use cdeq::{Cdeq, Tag};
use refinement::{LABELS_DIFFER, MAY_STARVE, Refinement};
use spec::Reading;

#[test]
fn the_program_refines_the_specification_and_steals_cannot_all_fail_forever() {
    let bounds: &[_] = if is_deep() { &[(1, 6), (2, 3), (3, 1)] } else { &[(1, 4), (2, 2)] };
    for &(thieves, slots) in bounds {
        let mut exits = Vec::from(EXITS);
        // That exit takes two items.
        exits.retain(|&exit| slots > 1 || exit != "popBottom: 9");
        assert_eq!(Refinement::new(thieves, slots).verify(), exits.into_iter().collect());
    }
}

#[test]
fn the_printed_figure_5_counts_an_empty_pop_that_the_program_does_not() {
    let claim = Refinement { reading: Reading::Figure, ..Refinement::new(1, 1) };
    assert_eq!(claim.refute(), LABELS_DIFFER);
}

#[test]
fn the_refinement_fails_without_steal_last() {
    let claim = Refinement { reading: Reading::WithoutStealLast, ..Refinement::new(1, 1) };
    assert_eq!(claim.refute(), LABELS_DIFFER);
}

#[test]
fn progress_fails_if_a_compare_and_swap_may_fail_for_no_reason() {
    assert_eq!(Refinement { weak_cas: true, ..Refinement::new(1, 1) }.refute(), MAY_STARVE);
}

#[test]
fn the_refinement_fails_with_no_tag_or_a_tiny_one() {
    for bits in 0..=3 {
        let claim = Refinement { tag: Tag::Bits(bits), ..Refinement::new(1, 1) };
        assert_eq!(claim.refute(), LABELS_DIFFER);
    }
}

#[test]
fn an_item_is_taken_twice_only_once_the_tag_has_come_full_circle() {
    let takes_the_first_twice = |outcome: &Outcome| {
        outcome.iter().flatten().filter(|&&reply| reply == Reply::Took(1)).count() > 1
    };
    let can_double = |tag, resets| {
        let script = Script::new("+", &[&"-+".repeat(resets), "s"]);
        script.outcomes(Cdeq::new(1, tag)).iter().any(takes_the_first_twice)
    };
    for bits in 0..=3 {
        let circle = 1 << bits;
        assert!(can_double(Tag::Bits(bits), circle));
        assert!(!can_double(Tag::Bits(bits), circle - 1));
        assert!(!can_double(Tag::Unbounded, circle));
    }
}

#[test]
fn on_one_thread_the_real_deque_takes_the_paths_of_the_program() {
    let paths =
        assert_same_alone(7, &Cdeq::new(1, Tag::Unbounded), || Model::new("Figure 3 alone"));
    let needs_a_race = ["popTop: 11", "popBottom: 18 after 15"];
    assert_eq!(paths, EXITS.into_iter().filter(|exit| !needs_a_race.contains(exit)).collect());
}

#[test]
fn in_a_race_the_real_deque_has_exactly_the_outcomes_of_the_program() {
    let compare = |setup: &str, threads: &[&str]| {
        let script = Script::new(setup, threads);
        let real = script.real_outcomes(Model::new(format!("Figure 3, {setup:?} {threads:?}")));
        let program = script.outcomes(Cdeq::new(threads.len() - 1, Tag::Unbounded));
        assert_eq!(real, program, "{script:?}");
    };
    for setup in ["", "+", "++", "++s"] {
        for owner in (1..=3).flat_map(|length| words("+-", length)) {
            compare(setup, &[&owner, "s"]);
        }
        for owner in words("+-", 2) {
            compare(setup, &[&owner, "ss"]);
        }
        if is_deep() || setup == "++" {
            compare(setup, &["-", "s", "s"]);
        }
    }
}
