//! The primitives of a loom build. `native.rs` documents each name.

use std::time::Duration;

pub(crate) use super::model::{reached, tunable};
pub(crate) use super::portable::counted::Instant;
pub(crate) use super::races::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence,
};
pub(crate) use loom::cell::{Cell, UnsafeCell};
pub(crate) use loom::lazy_static;
pub(crate) use loom::sync::{Arc, Mutex};

pub(crate) mod thread {
    use std::io;

    pub(crate) use loom::thread::*;

    /// Refuses to start a thread while a model has tuned "threads refused".
    pub(crate) struct Builder(loom::thread::Builder);

    impl Builder {
        pub(crate) fn new() -> Self {
            Self(loom::thread::Builder::new())
        }

        pub(crate) fn name(self, name: String) -> Self {
            Self(self.0.name(name))
        }

        pub(crate) fn stack_size(self, bytes: usize) -> Self {
            Self(self.0.stack_size(bytes))
        }

        pub(crate) fn spawn(
            self,
            main: impl FnOnce() + Send + 'static,
        ) -> io::Result<JoinHandle<()>> {
            match super::tunable("threads refused", 0) {
                0 => self.0.spawn(main),
                _ => Err(io::ErrorKind::WouldBlock.into()),
            }
        }
    }
}

macro_rules! const_fn {
    ($(#[$attr:meta])* $vis:vis fn $($rest:tt)*) => { $(#[$attr])* $vis fn $($rest)* };
}
pub(crate) use const_fn;

macro_rules! per_thread {
    ($(#[$attr:meta])* static $name:ident: $ty:ty = $init:expr;) => {
        loom::thread_local!($(#[$attr])* static $name: $ty = $init);
    };
}
pub(crate) use per_thread;

pub(crate) fn load_own(atomic: &AtomicU32) -> u32 {
    // SAFETY: loom reports it as an error if another thread does write concurrently.
    unsafe { atomic.unsync_load() }
}

pub(crate) fn relax() {
    thread::yield_now();
}

/// Spinning only repeats a look that the model already makes at every moment.
pub(crate) struct Spin;

impl Spin {
    pub(crate) fn new(_budget: Duration) -> Self {
        Self
    }

    pub(crate) fn idle(budget: Duration) -> Self {
        Self::new(budget)
    }

    pub(crate) fn tightly(_budget: Duration, _done: impl Fn() -> bool) -> bool {
        false
    }

    pub(crate) fn step(&mut self) -> bool {
        false
    }
}
