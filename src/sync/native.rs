//! The primitives of a normal build. `modelled.rs` has the same names on loom, and `shuttled`
//! on shuttle.

use std::sync::atomic::Ordering::Relaxed;

pub(crate) use std::cell::Cell;
pub(crate) use std::sync::Arc;
pub(crate) use std::sync::atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicUsize, fence,
};
pub(crate) use std::thread;

pub(crate) use super::cell::UnsafeCell;
pub(crate) use super::portable::locks::Mutex;
pub(crate) use super::portable::{AtomicU64, Instant};
pub(crate) use super::spin::Spin;

/// Declares a function that is `const` except under loom.
macro_rules! const_fn {
    ($(#[$attr:meta])* $vis:vis fn $($rest:tt)*) => { $(#[$attr])* $vis const fn $($rest)* };
}
pub(crate) use const_fn;

/// Declares a thread-local with a constant initial value.
macro_rules! per_thread {
    ($(#[$attr:meta])* static $name:ident: $ty:ty = $init:expr;) => {
        std::thread_local!($(#[$attr])* static $name: $ty = const { $init });
    };
}
pub(crate) use per_thread;

/// Reads an atomic that only the calling thread writes.
#[inline(always)]
pub(crate) fn load_own(atomic: &AtomicU32) -> u32 {
    atomic.load(Relaxed)
}

/// Names a path through an algorithm, so that a model can assert that it was taken.
#[inline(always)]
pub(crate) fn reached(_path: &'static str) {}

/// A constant that a model may shrink, to reach a rare path in a few steps.
#[inline(always)]
pub(crate) fn tunable(_name: &'static str, value: u32) -> u32 {
    value
}

/// Lets other threads run in a loop that cannot end without them.
pub(crate) fn relax() {
    thread::yield_now();
}
