//! Records executions of the shipped code, step by step, for the proofs to replay.
//!
//! These tests judge nothing themselves. `scripts/proofs` runs them with `PURLOIN_RECORD` set to a
//! folder, and then replays what they wrote there. Without that variable they do nothing.
//!
//! Much of what is recorded is private to purloin. So this crate compiles those files as its own.
#![cfg(feature = "models")]

#[allow(unused, reason = "it is purloin's, which uses more of it")]
#[path = "../../../src/counter.rs"]
mod counter;
#[allow(unused, reason = "as above")]
#[path = "../../../src/deque/mod.rs"]
mod deque;
#[allow(unused, unexpected_cfgs, reason = "as above")]
mod scheduler;
#[allow(unused, reason = "as above")]
#[path = "../../../src/stack.rs"]
mod stack;
#[allow(unused, reason = "as above")]
#[path = "../../../src/sync/mod.rs"]
mod sync;

mod recorder;
mod search;
mod tree;

mod subjects {
    mod counter;
    mod deque;
    mod sleep;
    mod stack;
}
