//! All that loops need from the scheduler.

use crate::launch::global;
use crate::scheduler::{Registry, Seat, Worker, fork};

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

    /// Runs the first step of a loop on a thread that may run its items.
    #[inline]
    pub(super) fn start(self, code: impl FnOnce() + Send) {
        if self.0.admits_guests() { code() } else { self.0.enter(Seat::PoolThread, |_| code()) }
    }

    /// Runs the last step of a loop where its items would run. `code` is told whether that is in
    /// the pool, as otherwise a `join` would queue behind other work.
    pub(super) fn finish(self, code: &mut (dyn FnMut(bool) + Send)) {
        if Worker::current().is_some() || !self.0.admits_guests() {
            self.0.enter(Seat::PoolThread, |_| code(true));
        } else if !self.0.try_visit(&mut || code(true)) {
            self.0.volunteer(&mut || code(false));
        }
    }

    /// Runs `code` in a free place. Returns whether there was one.
    #[inline]
    pub(super) fn try_visit(self, code: &mut dyn FnMut()) -> bool {
        self.0.try_visit(code)
    }

    /// Runs `code` without a place, while workers that come free call `help`.
    #[inline]
    pub(super) fn invite(self, help: &(dyn Fn() + Sync), code: &mut dyn FnMut()) {
        self.0.invite(help, code);
    }

    #[inline]
    pub(super) fn has_free_place(self) -> bool {
        self.0.has_free_place()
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
        fork::join(self.0, here, offered);
    }

    /// Answers any thief that waits for this thread. Call it between blocks.
    #[inline]
    pub(super) fn heed_thieves(self) {
        self.0.heed_thieves();
    }

    /// Says that the last steal cost more than it gained.
    #[inline]
    pub(super) fn regret_steal(self) {
        self.0.regret_steal();
    }
}
