//! The scheduler's bell, searched on a machine with store buffers.
//!
//! `proofs/Proofs/Sleep` proves the bell for idle workers, with a barrier that is never refused.
//! These searches add a waiter that rings too, and a barrier that is refused later.
#![cfg(feature = "models")]

mod barrier;
mod bell;
mod buffer;
mod thrift;

use loom_tests::states::System;

use bell::{Bell, LOST_WAKE_UP, Meeting, Refusal};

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
