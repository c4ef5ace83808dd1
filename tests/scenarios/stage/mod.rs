//! Putting a pool into the state that a scenario needs.

#![allow(dead_code, unused_imports, reason = "each binary uses only a part")]

mod calls;
mod cases;
mod growth;
mod threads;
mod workers;

pub use calls::{CALLS, Call, for_each_item};
pub use cases::{Cases, Threads};
pub use growth::assert_flat;
#[cfg(target_os = "linux")]
pub use threads::sleeps_of_others;
pub use threads::{PAST_RELIEF, compute_for, compute_until, settle, settle_if_possible};
pub use workers::{
    assert_on_a_worker, in_stolen_half, keep_busy, meet_in_halves, on_a_worker, works,
};
