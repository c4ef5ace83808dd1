//! The deque, the stack and the counter, through their public interfaces.

mod counter;
mod deque;
mod stack;
#[path = "../support/mod.rs"]
mod support;
