//! Records executions of the shipped code, step by step, for the proofs to replay.
//!
//! These tests judge nothing themselves. `scripts/proofs` runs them with `PURLOIN_RECORD` set to a
//! folder, and then replays what they wrote there. Without that variable they do nothing.
#![cfg(feature = "models")]

mod counter;
mod deque;
mod recorder;
mod stack;
mod tree;
