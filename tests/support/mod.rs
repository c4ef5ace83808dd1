//! What the test binaries share. Each includes this with `#[path]`, and so also gets the test that
//! runs the whole binary again with fenced deques.
//!
//! | variable | effect |
//! |---|---|
//! | `PURLOIN_TEST_SCALE` | multiplies the size of every long test: `0.02` suits valgrind |
//! | `PURLOIN_TEST_SEED` | seeds the random tests; the default is fixed |
//! | `PURLOIN_TEST_TIMEOUT` | seconds until the watchdog fails a test; the default is 120 |
//! | `PURLOIN_TEST_RUNNER` | a command that child processes run under, such as `qemu-aarch64` |
//!
//! Tests that need the real kernel, allocator or cargo have `native` in their path. Under an
//! emulator, a sanitizer or valgrind, pass `--skip native`.

#![allow(dead_code, unused_imports, reason = "each binary uses only a part")]

mod child;
mod events;
mod fences;
mod knobs;
mod panics;
mod pools;
mod tracked;
mod watchdog;

pub use child::{Child, isolated};
pub use events::{Gate, Log, Peak, dawdle, on_threads, wait_until};
pub use fences::is_fenced;
pub use knobs::{check, knob, rng, scaled, seed};
pub use panics::{Bomb, message, panic_of, raise};
pub use pools::{
    Occupation, builder, fib, for_each, join_stolen, occupy, on_pools, pool, reporting_panics,
    with_pool,
};
pub use tracked::{Ledger, Tracked};
pub use watchdog::{time_limit, watched};
