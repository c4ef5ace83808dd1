//! The primitives of a shuttle build. `native.rs` documents each name.
//!
//! shuttle runs a whole execution on one system thread, and switches only inside its own calls. So
//! what an execution shares can be kept in a std thread-local, as long as no borrow spans a switch.

mod atomic;
pub(super) mod statics;
pub(super) mod time;

use std::time::Duration;

pub(crate) use std::cell::Cell;
pub(crate) use std::sync::Arc;

pub(crate) use shuttle::sync::Mutex;

pub(crate) use super::cell::UnsafeCell;
pub(crate) use super::model::{reached, tunable};
pub(crate) use atomic::{
    AtomicBool, AtomicPtr, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, fence,
};
pub(crate) use statics::{PerExecution, PerThread};
pub(crate) use time::Instant;

pub(crate) mod thread {
    pub(crate) use shuttle::thread::*;

    /// Gives every thread the runner's stack size, so that any stack can be used again.
    pub(crate) struct Builder(shuttle::thread::Builder);

    impl Builder {
        pub(crate) fn new() -> Self {
            Self(shuttle::thread::Builder::new())
        }

        pub(crate) fn name(self, name: String) -> Self {
            Self(self.0.name(name))
        }

        pub(crate) fn stack_size(self, _bytes: usize) -> Self {
            self
        }

        pub(crate) fn spawn<T: Send + 'static>(
            self,
            main: impl FnOnce() -> T + Send + 'static,
        ) -> std::io::Result<JoinHandle<T>> {
            self.0.spawn(main)
        }
    }
}

macro_rules! const_fn {
    ($(#[$attr:meta])* $vis:vis fn $($rest:tt)*) => { $(#[$attr])* $vis fn $($rest)* };
}
pub(crate) use const_fn;

macro_rules! per_thread {
    ($(#[$attr:meta])* static $name:ident: $ty:ty = $init:expr;) => {
        $(#[$attr])*
        static $name: $crate::sync::PerThread<$ty> = {
            shuttle::thread_local!(static KEY: $ty = $init);
            $crate::sync::PerThread { dropped: &KEY, init: || $init }
        };
    };
}
pub(crate) use per_thread;

macro_rules! lazy_static {
    (static ref $name:ident: $ty:ty = $init:expr;) => {
        static $name: $crate::sync::PerExecution<$ty> = $crate::sync::PerExecution(|| $init);
    };
}
pub(crate) use lazy_static;

pub(crate) fn load_own(atomic: &AtomicU32) -> u32 {
    atomic.0.load(super::Relaxed)
}

pub(crate) fn relax() {
    thread::yield_now();
}

/// Its budget is a number of steps, which is zero unless the model tunes it.
pub(crate) struct Spin(u32);

impl Spin {
    pub(crate) fn new(_budget: Duration) -> Self {
        Self(tunable("spins", 0))
    }

    pub(crate) fn idle(budget: Duration) -> Self {
        Self::new(budget)
    }

    pub(crate) fn tightly(_budget: Duration, _done: impl Fn() -> bool) -> bool {
        false
    }

    pub(crate) fn step(&mut self) -> bool {
        self.0.checked_sub(1).map(|left| self.0 = left).is_some()
    }
}
