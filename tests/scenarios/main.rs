//! Small programs in which two features meet, and which a scheduler easily hangs, overflows or
//! leaks on. Each case runs in a process of its own, on a pool that has fallen asleep.
//!
//! `stage`, `exact` and every module with `rayon` in its name use only rayon's names, through
//! `names`, so that `compat/tests` can run them on the patch too. `scripts/repeat` runs this binary
//! many times.

#[allow(dead_code, reason = "only the live bytes matter here")]
#[path = "../process/allocator.rs"]
mod allocator;
mod busy_pools;
mod caller_setting;
mod exact;
mod exact_past_rayon;
mod isolate;
mod like_rayon;
mod locks;
mod memory;
mod names;
mod older_jobs;
mod past_rayon;
mod stacks;
mod stage;
mod stalls;
mod streams;
#[path = "../support/mod.rs"]
mod support;
mod task_chains;
