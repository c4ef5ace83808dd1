//! Putting a pool into the state that a scenario needs.

#![allow(dead_code, unused_imports, reason = "each binary uses only a part")]

mod calls;
mod cases;
mod growth;
#[cfg(target_os = "linux")]
pub mod linux;
mod stack;
mod tally;
mod threads;
mod workers;

pub use calls::{CALLS, Call, by_joins, for_each_item};
pub use cases::{Cases, Threads};
pub use growth::assert_flat;
pub use stack::{FRAME, KIB, MIB, StackSource, below, in_frame, with_thread_stacks};
pub use tally::{Held, Tally, assert_few_are_slow};
#[cfg(target_os = "linux")]
pub use threads::sleeps_of_others;
pub use threads::{PAST_RELIEF, compute_for, compute_until, settle, settle_if_possible};
pub use workers::{
    assert_on_a_worker, block_on_a_job, in_stolen_half, in_stolen_half_at_once, keep_busy,
    meet_in_halves, on_a_worker, works,
};
