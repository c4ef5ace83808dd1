//! The only place that names std's or loom's atomics, threads and fences.
//!
//! Under `--cfg purloin_loom` every name here is loom's, so the models run the shipped code.

pub(crate) mod barrier;
mod parker;
pub(crate) mod reclaim;
pub(crate) mod statistic;

#[cfg(purloin_loom)]
pub mod model;
#[cfg(purloin_loom)]
#[path = "modelled.rs"]
mod primitives;
#[cfg(not(purloin_loom))]
#[path = "native.rs"]
mod primitives;
#[cfg(purloin_loom)]
mod races;

/// std's own in every build, for what no model reaches.
pub(crate) mod unmodelled {
    pub(crate) use std::sync::atomic::{AtomicPtr, AtomicUsize};
    pub(crate) use std::thread;
}

pub(crate) use crossbeam_utils::CachePadded;
/// Unlike std's `OnceLock`, it has no state in which a `fork()` could leave it locked.
pub(crate) use once_cell::race::OnceBox;
pub(crate) use parker::Parker;
pub(crate) use primitives::*;
pub(crate) use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
