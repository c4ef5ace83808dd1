//! Waking and parking the waiters that take only related jobs (S3).
//!
//! Such a waiter may also have a stake in some kinds of unrelated job. If it *listens* for a kind,
//! a new job of that kind wakes it. If it *declines* a kind, a new job alerts the pool's monitor.

use super::{Kinds, Pool, Sleep, Woken};
use crate::sync::{AtomicUsize, Relaxed, SeqCst, fence, reached};

/// How many waiters have a stake in each announced kind.
#[derive(Default)]
pub(super) struct KindCounts([AtomicUsize; Kinds::ANNOUNCED.len()]);

impl KindCounts {
    fn of(&self, kinds: Kinds) -> impl Iterator<Item = &AtomicUsize> {
        let announced = Kinds::ANNOUNCED.into_iter().filter(move |&kind| kinds.has(kind));
        announced.map(|kind| &self.0[kind.position()])
    }

    fn add(&self, kinds: Kinds) {
        for count in self.of(kinds) {
            count.fetch_add(1, Relaxed);
        }
    }

    fn remove(&self, kinds: Kinds) {
        for count in self.of(kinds) {
            count.fetch_sub(1, Relaxed);
        }
    }

    #[inline]
    fn get(&self, kind: Kinds) -> usize {
        self.0[kind.position()].load(Relaxed)
    }
}

impl<P: Pool> Sleep<'_, P> {
    /// The holder of place `index` is about to park. It must then look for all that would wake it,
    /// and for all that it has declined.
    pub(crate) fn begin_wait(&self, index: usize, address: *mut (), listens: Kinds) {
        self.pool.sleeper(index).parking.begin(address, listens);
        self.state.listeners.add(listens);
        self.state.waiters.fetch_add(1, Relaxed);
        // ORDERING: pairs with the fences in `Bell::has_changed`, `call_searcher` and `wake_waiters`, and
        // before each `has_waiters`: either they see this waiter, or it sees what they did.
        fence(SeqCst);
    }

    /// Undoes `begin_wait`.
    pub(crate) fn end_wait(&self, index: usize, listens: Kinds) -> Woken {
        let woken = self.pool.sleeper(index).parking.end();
        self.state.listeners.remove(listens);
        self.state.waiters.fetch_sub(1, Relaxed);
        woken
    }

    /// A waiter leaves these kinds to the monitor. It must then fence, and alert the monitor if such
    /// a job is queued.
    pub(crate) fn begin_declining(&self, kinds: Kinds) {
        self.state.decliners.add(kinds);
    }

    pub(crate) fn end_declining(&self, kinds: Kinds) {
        self.state.decliners.remove(kinds);
    }

    /// How many waiters have declined jobs. Whoever declines any kind declines detached jobs.
    pub(crate) fn decliners(&self) -> usize {
        self.state.decliners.get(Kinds::DETACHED)
    }

    /// The kinds that some waiter has declined. Whoever declines jobs from outside declines all.
    pub(crate) fn declined(&self) -> Kinds {
        let is_declined = |kind| self.state.decliners.get(kind) > 0;
        if !is_declined(Kinds::DETACHED) {
            Kinds::NONE
        } else if is_declined(Kinds::OUTSIDE) {
            Kinds::ALL
        } else if is_declined(Kinds::CALLS) {
            Kinds::DETACHED | Kinds::CALLS
        } else {
            Kinds::DETACHED
        }
    }

    /// The caller has fenced since it published a job.
    #[inline]
    pub(crate) fn has_waiters(&self) -> bool {
        self.state.waiters.load(Relaxed) > 0
    }

    /// Tells the waiters that listen for this kind of job, and the monitor if any has declined it.
    /// The caller has fenced since it published one.
    #[inline]
    pub(crate) fn announce(&self, kind: Kinds) {
        if self.state.listeners.get(kind) > 0 {
            reached("waiter: told of an unrelated job");
            self.wake_all_for(kind);
        }
        if self.state.decliners.get(kind) > 0 {
            reached("monitor: told of a job");
            self.pool.alert_monitor();
        }
    }

    /// Wakes every waiter, because what they may run has changed.
    pub(crate) fn wake_waiters(&self) {
        // ORDERING: pairs with the fence in `begin_wait`.
        fence(SeqCst);
        if self.has_waiters() {
            self.wake_all_for(Kinds::NONE);
        }
    }

    #[cold]
    fn wake_all_for(&self, kind: Kinds) {
        for sleeper in self.pool.sleepers() {
            sleeper.parking.wake_for(kind);
        }
    }
}
