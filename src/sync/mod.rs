//! The only place that names std's, loom's or shuttle's atomics, threads and fences.
//!
//! Under `--cfg purloin_loom` every name here is loom's, so the models run the shipped code. Adding
//! `--cfg purloin_shuttle` makes them shuttle's, which no code outside this module can tell.

#[cfg(all(purloin_shuttle, not(purloin_loom)))]
compile_error!("`--cfg purloin_shuttle` needs `--cfg purloin_loom`");

pub(crate) mod affinity;
pub(crate) mod barrier;
#[cfg(any(not(purloin_loom), purloin_shuttle))]
mod cell;
pub(crate) mod clock;
pub(crate) mod fork;
mod parker;
mod portable;
pub(crate) mod reclaim;
#[cfg(not(purloin_loom))]
mod spin;
pub(crate) mod stacks;
pub(crate) mod statistic;

#[cfg(purloin_loom)]
pub mod model;
#[cfg(all(purloin_loom, not(purloin_shuttle)))]
#[path = "modelled.rs"]
mod primitives;
#[cfg(purloin_shuttle)]
#[path = "shuttled/mod.rs"]
mod primitives;
#[cfg(not(purloin_loom))]
#[path = "native.rs"]
mod primitives;
#[cfg(all(purloin_loom, not(purloin_shuttle)))]
mod races;
#[cfg(purloin_loom)]
pub(crate) mod steps;

/// std's own in every build, for what no model reaches.
pub(crate) mod unmodelled {
    pub(crate) use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicUsize};
    pub(crate) use std::thread;
}

pub(crate) use crossbeam_utils::CachePadded;
/// Unlike std's `OnceLock`, it has no state in which a `fork()` could leave it locked.
pub(crate) use once_cell::race::OnceBox;
pub(crate) use parker::Parker;
pub(crate) use primitives::*;
pub(crate) use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release, SeqCst};
