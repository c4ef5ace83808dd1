//! The futures that a pool must drop when it closes, though no queue holds them.

use std::sync::{OnceLock, Weak};
use std::task::Waker;

use crate::counter::Counter;
use crate::stack::Stack;
use crate::sync::{AtomicBool, AtomicUsize, Relaxed, SeqCst, fence, tunable};

/// Finished futures are swept out once there are this many more entries than twice the live ones.
const SLACK: u32 = 64;

/// A future's waker, which the future owns until it ends.
pub(crate) type OwnWaker = OnceLock<Waker>;

/// Has the future polled again, unless it has ended.
pub(crate) fn wake(waker: &Weak<OwnWaker>) {
    if let Some(waker) = waker.upgrade().as_deref().and_then(OwnWaker::get) {
        waker.wake_by_ref();
    }
}

#[derive(Default)]
pub(crate) struct Futures {
    wakers: Stack<Weak<OwnWaker>>,
    added_since_sweep: Counter,
    live_at_sweep: AtomicUsize,
    closed: AtomicBool,
    /// How many threads are waiting to join one.
    pub(super) joiners: Counter,
}

impl Futures {
    /// From now on, the future is polled at least once after the pool closes.
    pub(crate) fn add(&self, waker: Weak<OwnWaker>) {
        self.wakers.push(waker);
        let due = self.live_at_sweep.load(Relaxed) + tunable("roster slack", SLACK) as usize;
        if self.added_since_sweep.step(|added| Some(if added < due { added + 1 } else { 0 }))
            == Some(0)
        {
            let live = self.wakers.take_all().into_iter().filter(|waker| waker.strong_count() > 0);
            self.live_at_sweep.store(live.map(|waker| self.wakers.push(waker)).count(), Relaxed);
        }
        // ORDERING: pairs with the fence in `close`: it sees these wakers, or this sees it closed.
        fence(SeqCst);
        if self.is_closed() {
            self.wake_all();
        }
    }

    /// Has every future polled once more. One that is then pending must end itself.
    pub(crate) fn close(&self) {
        self.closed.store(true, Relaxed);
        fence(SeqCst);
        self.wake_all();
    }

    pub(super) fn are_joined(&self) -> bool {
        self.joiners.get() > 0
    }

    /// A wake orders this after `close`.
    pub(crate) fn is_closed(&self) -> bool {
        self.closed.load(Relaxed)
    }

    fn wake_all(&self) {
        for waker in self.wakers.take_all() {
            wake(&waker);
        }
    }
}
