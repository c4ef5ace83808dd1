//! All that loops need from the scheduler.

use crate::launch::global;
pub(super) use crate::scheduler::blocking::{Event, may_block};
use crate::scheduler::{Entry, Registry, Worker, enter, join};
use crate::spans::{self, Origin};

/// The pool that a loop runs in.
#[derive(Clone, Copy)]
pub(super) struct Pool<'a>(&'a Registry);

impl Pool<'_> {
    /// The calling thread's pool, or else the global one.
    #[inline]
    pub(super) fn current() -> Self {
        Self(global::current_registry())
    }

    #[inline]
    pub(super) fn num_threads(self) -> usize {
        self.0.num_threads()
    }

    /// Whether `enter` stays on the calling thread.
    pub(super) fn lets_caller_work(self) -> bool {
        Worker::current().is_some() || Entry::Loop.may_work(self.0) || self.0.has_no_threads()
    }

    /// Runs a step of a loop in a place of the pool. A caller that may work does so at once.
    #[inline]
    pub(super) fn enter(self, code: impl FnOnce() + Send) {
        enter::call(self.0, Entry::Loop, |_| Origin::here().mark(code));
    }
}

/// The calling thread's place in a pool.
#[derive(Clone, Copy)]
pub(super) struct Place<'a>(Worker<'a>);

impl Place<'_> {
    #[inline]
    pub(super) fn current() -> Option<Self> {
        Worker::current().map(Self)
    }

    /// A `join` whose first half stays on this thread. The second is told whether it was stolen.
    #[inline]
    pub(super) fn join(self, here: impl FnOnce(), offered: impl FnOnce(bool) + Send) {
        // SAFETY: the join returns only when the half has run.
        join::join(self.0, here, unsafe { spans::for_half(offered) });
    }

    /// Answers any thief that waits for this thread. Call it between blocks.
    #[inline]
    pub(super) fn heed_thieves(self) {
        join::heed_thieves(self.0);
    }

    /// Says that the last steal cost more than it gained.
    #[inline]
    pub(super) fn regret_steal(self) {
        join::regret_steal(self.0);
    }
}

/// Runs `code` where a loop's items would run.
pub(crate) fn in_pool(code: &mut (dyn FnMut() + Send)) {
    Pool::current().enter(code);
}
