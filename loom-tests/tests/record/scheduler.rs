//! The scheduler's sleep protocol, and as little of the rest as it needs.

#[path = "../../../src/scheduler/bitset.rs"]
mod bitset;
#[path = "../../../src/scheduler/observe/mod.rs"]
pub mod observe;
#[path = "../../../src/scheduler/sleep/mod.rs"]
pub mod sleep;

/// The settings that the protocol reads.
pub mod config {
    pub struct Config {
        pub threads: usize,
        pub cpus: usize,
        pub spin: Option<std::time::Duration>,
        pub steer: Steer,
    }

    #[derive(Clone, Copy, PartialEq, Eq)]
    pub enum Steer {
        Never,
        EvenIfFiltered,
    }
}
