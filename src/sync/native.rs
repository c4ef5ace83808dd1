//! The primitives of a normal build. `modelled.rs` has the same names on loom, and `shuttled`
//! on shuttle.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

pub(crate) use std::cell::Cell;
pub(crate) use std::sync::atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicUsize, fence,
};
pub(crate) use std::sync::{Arc, Mutex};
pub(crate) use std::thread;

pub(crate) use super::cell::UnsafeCell;
pub(crate) use super::portable::{AtomicU64, Instant};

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

/// A busy wait of bounded length. Time bounds it because the cost of a pause instruction varies
/// tenfold between processors.
pub(crate) struct Spin {
    budget: Duration,
    start: Option<Instant>,
}

impl Spin {
    /// Past this, the awaited thread may need this core, so each step offers it.
    const POLITE_AFTER: Duration = Duration::from_micros(1);
    /// Each look at a shared line costs its writer a cache miss, so looks thin out to this gap.
    const LONGEST_STEP: Duration = Duration::from_micros(1);

    pub(crate) fn new(budget: Duration) -> Self {
        Self { budget, start: None }
    }

    /// Polls with no gaps, for so short a time that it is not worth yielding. Returns whether `done`.
    pub(crate) fn tightly(budget: Duration, done: impl Fn() -> bool) -> bool {
        let mut start = None;
        while !done() {
            let now = Instant::now();
            if now - *start.get_or_insert(now) >= budget {
                return false;
            }
            std::hint::spin_loop();
        }
        true
    }

    /// Pauses for a moment. Returns false, at once, when the budget is spent.
    pub(crate) fn step(&mut self) -> bool {
        let now = Instant::now();
        let spent = now - *self.start.get_or_insert(now);
        if spent >= self.budget {
            return false;
        }
        if spent >= Self::POLITE_AFTER {
            thread::yield_now();
        }
        let until = now + (spent / 2).min(Self::LONGEST_STEP);
        loop {
            std::hint::spin_loop();
            if Instant::now() >= until {
                return true;
            }
        }
    }
}
