//! The two pairs of a light and a heavy barrier, which loom cannot express, searched on a machine
//! with store buffers: the deque's bias, and the scheduler's bell.
#![cfg(feature = "models")]

mod barrier;
mod bell;
mod bias;
mod buffer;
mod deque;
mod thrift;

use std::collections::BTreeSet;

use loom_tests::replay::{EXITS, Script, assert_same_alone, words};
use loom_tests::states::System;
use loom_tests::{Model, is_deep};
use purloin::model::Barrier as StandIn;

use barrier::Barrier;
use bell::{Bell, LOST_WAKE_UP, Meeting, Refusal};
use bias::{Audit, BELOW_THE_FLOOR, Bias, NEEDS_THE_OWNER, SHUT_OUT};
use deque::{Deque, Omit, WRONG_POP, WRONG_STEAL};

const CHANGES_OF_MODE: [&str; 5] =
    ["bias: unfenced pop", "bias: asked", "bias: answered", "bias: rescued", "bias: restored"];

#[test]
fn a_biased_deque_hands_out_each_item_once_and_lets_thieves_in() {
    let bounds: &[_] =
        if is_deep() { &[(1, 5, 6), (2, 3, 4), (3, 2, 2)] } else { &[(1, 3, 4), (2, 2, 3)] };
    for &(thieves, slots, buffer) in bounds {
        let paths = Bias { thieves, slots, buffer, audit: Audit::Promises, omit: None }.verify();
        assert_eq!(paths, EXITS.into_iter().chain(CHANGES_OF_MODE).chain([SHUT_OUT]).collect());
    }
}

#[track_caller]
fn assert_doubles_an_item(omit: Omit, thieves: usize) {
    let fault =
        Bias { thieves, slots: 2, buffer: 3, audit: Audit::Results, omit: Some(omit) }.refute();
    assert!([WRONG_POP, WRONG_STEAL].contains(&fault), "{fault}");
}

#[test]
fn the_bias_fails_without_membarrier() {
    assert_doubles_an_item(Omit::HeavyBarrier, 1);
}

#[test]
fn the_bias_fails_if_a_refused_membarrier_is_ignored() {
    assert_doubles_an_item(Omit::RefusalCheck, 1);
}

#[test]
fn the_bias_fails_without_the_compiler_fence() {
    assert_doubles_an_item(Omit::LightBarrier, 1);
}

#[test]
fn the_bias_fails_if_thieves_do_not_ask() {
    assert_doubles_an_item(Omit::Asking, 1);
}

#[test]
fn an_open_deque_fails_without_the_owners_fence() {
    assert_doubles_an_item(Omit::OwnerFence, 1);
}

#[test]
fn the_deque_fails_if_a_reset_keeps_the_tag() {
    assert_doubles_an_item(Omit::TagOnReset, 1);
}

/// A second thief has to open the deque again, under the first.
#[test]
fn the_bias_fails_if_a_rebias_keeps_the_tag() {
    assert_doubles_an_item(Omit::TagOnRebias, 2);
}

#[test]
fn the_bias_fails_if_a_rebias_keeps_the_floor() {
    let omit = Some(Omit::FloorOnRebias);
    let claim = Bias { thieves: 1, slots: 3, buffer: 3, audit: Audit::Promises, omit };
    assert_eq!(claim.refute(), BELOW_THE_FLOOR);
    assert_eq!(Bias { audit: Audit::Results, ..claim }.refute(), WRONG_POP);
}

#[test]
fn a_thief_does_need_the_owner_once_the_barrier_is_refused() {
    let claim = Bias { thieves: 1, slots: 1, buffer: 2, audit: Audit::Independence, omit: None };
    assert_eq!(claim.refute(), NEEDS_THE_OWNER);
}

/// The machine, and a loom model of the real deque in the same circumstances. If `is_quiet`, every
/// fenced pop that takes an item restores the bias, and otherwise none does.
fn twins(stand_in: StandIn, is_quiet: bool) -> (Deque, impl Fn(&str) -> Model) {
    let barrier = match stand_in {
        StandIn::Fences => Barrier::Working,
        StandIn::Handshake => Barrier::Revoked,
        _ => Barrier::Gone,
    };
    let mut machine = Deque::new(1, 8, barrier, None);
    machine.is_quiet = is_quiet;
    let quiet_pops = if is_quiet { 0 } else { u32::MAX };
    let model = move |name: &str| {
        let name = format!("store buffers, {name}, quiet: {is_quiet}");
        Model::new(name).barrier(stand_in).tune("quiet pops", quiet_pops)
    };
    (machine, model)
}

#[test]
fn on_one_thread_the_real_deque_takes_the_paths_of_the_machine() {
    let mut paths = BTreeSet::new();
    for stand_in in [StandIn::Absent, StandIn::Fences, StandIn::Handshake] {
        for is_quiet in [false, true] {
            let (machine, model) = twins(stand_in, is_quiet);
            paths.extend(assert_same_alone(7, &machine, || model("alone")));
        }
    }
    assert!(CHANGES_OF_MODE.iter().all(|change| paths.contains(change)), "{paths:?}");
}

/// Compares the outcomes of each race of up to two pushes and pops against one steal.
fn assert_same_races(machine: &Deque, model: impl Fn(&str) -> Model) {
    for setup in ["", "+", "++", "+++s"] {
        for owner in (1..=2).flat_map(|length| words("+-", length)) {
            let script = Script::new(setup, &[&owner, "s"]);
            let real = script.real_outcomes(model(&format!("{setup:?} {owner:?}")));
            assert_eq!(real, script.outcomes(machine.clone()), "{script:?}");
        }
    }
}

#[test]
fn in_a_race_the_real_deque_has_exactly_the_outcomes_of_the_machine() {
    let (machine, model) = twins(StandIn::Fences, true);
    assert_same_races(&machine, model);
}

/// Without `every_race`, loom skips each schedule in which the thief asks, the owner answers, and
/// the thief takes an item.
#[test]
fn with_the_barrier_refused_the_real_deque_has_exactly_the_outcomes_of_the_machine() {
    let (machine, model) = twins(StandIn::Handshake, false);
    assert_same_races(&machine, |name| model(name).every_race());
}

const BELL: Bell = Bell { pushes: 3, refusal: Refusal::Never, omit: None };

#[test]
fn a_sleeper_sees_the_push_or_the_pusher_hears_the_bell() {
    assert_eq!(BELL.verify(), [Meeting::Seen, Meeting::Heard].into());
}

#[test]
fn the_bell_fails_without_membarrier() {
    assert_eq!(Bell { omit: Some(bell::Omit::HeavyBarrier), ..BELL }.refute(), LOST_WAKE_UP);
}

#[test]
fn a_fenced_bell_fails_without_the_holders_fence() {
    assert_eq!(Bell { omit: Some(bell::Omit::AnswerFence), ..BELL }.refute(), LOST_WAKE_UP);
}

#[test]
fn a_wake_up_is_lost_unless_a_push_onto_other_jobs_fences_too() {
    thrift::Thrift { pushes: 4, fences_up_to: 4 }.verify();
    for fences_up_to in 1..4 {
        assert_eq!(thrift::Thrift { pushes: 4, fences_up_to }.refute(), LOST_WAKE_UP);
    }
}

#[test]
fn a_refused_membarrier_can_hide_a_push_but_only_until_the_next() {
    assert_eq!(Bell { refusal: Refusal::Unexcused, ..BELL }.refute(), LOST_WAKE_UP);
    let meetings = Bell { refusal: Refusal::Excused, ..BELL }.verify();
    assert_eq!(meetings, [Meeting::Seen, Meeting::Heard, Meeting::Refused].into());
}

#[test]
fn no_push_is_hidden_from_a_ringer_that_doubts_until_the_bell_is_fenced() {
    let meetings = Bell { refusal: Refusal::Doubted, ..BELL }.verify();
    assert_eq!(meetings, [Meeting::Seen, Meeting::Heard, Meeting::Refused].into());
}
