//! Waking and parking waiters (S3).

use super::{Kinds, Pool, Sleep, Woken};
use crate::sync::{AtomicUsize, Relaxed, SeqCst, fence, reached};

impl<P: Pool> Sleep<'_, P> {
    /// The holder of place `index` is about to park. It must then look for all that would wake it.
    pub(crate) fn begin_wait(&self, index: usize, address: *mut (), kinds: Kinds, is_call: bool) {
        self.pool.sleeper(index).parking.begin(address, kinds, is_call);
        self.counts(kinds).for_each(|count| _ = count.fetch_add(1, Relaxed));
        // ORDERING: pairs with the fences in `Bell::has_changed`, `call_searcher` and `wake_waiters`, and
        // before each `has_waiters`: either they see this waiter, or it sees what they did.
        fence(SeqCst);
    }

    /// Undoes `begin_wait`.
    pub(crate) fn end_wait(&self, index: usize, kinds: Kinds) -> Woken {
        let woken = self.pool.sleeper(index).parking.end();
        self.counts(kinds).for_each(|count| _ = count.fetch_sub(1, Relaxed));
        woken
    }

    fn counts(&self, kinds: Kinds) -> impl Iterator<Item = &AtomicUsize> {
        let heard = Kinds::ANNOUNCED.into_iter().filter(move |&kind| kinds.has(kind));
        heard.map(|kind| &self.state.listeners[kind.number()]).chain([&self.state.waiters])
    }

    /// The caller has fenced since it published a job.
    #[inline]
    pub(crate) fn has_waiters(&self) -> bool {
        self.state.waiters.load(Relaxed) > 0
    }

    /// Wakes every waiter that listens for this kind of job. The caller has fenced since it
    /// published one.
    #[inline]
    pub(crate) fn wake_listeners(&self, kind: Kinds) {
        if self.state.listeners[kind.number()].load(Relaxed) > 0 {
            reached("waiter: told of a stranger");
            self.wake_all_for(kind);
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
        self.pool.sleepers().for_each(|sleeper| sleeper.parking.wake_for(kind));
    }
}
