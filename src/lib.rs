//! A lock-free work-stealing runtime.

mod counter;
pub mod deque;
mod stack;
mod sync;

pub use counter::Counter;
pub use stack::Stack;
#[cfg(purloin_loom)]
pub use sync::model;
