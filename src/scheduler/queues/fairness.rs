//! When a worker sets the usual order aside, because jobs that keep respawning would starve others.

use crate::sync::Cell;

/// How many jobs may go ahead of a waiting one, besides those that are in the deques by then.
const PATIENCE: usize = 64;

/// One worker's count of the jobs that it has run ahead of the inbox and its broadcasts.
pub(crate) struct Fairness {
    ahead: Cell<usize>,
    allowed: Cell<usize>,
}

impl Fairness {
    pub(crate) fn new() -> Self {
        Self { ahead: Cell::new(0), allowed: Cell::new(usize::MAX) }
    }

    /// Counts one more job from a deque. Returns whether a waiting job must go first instead.
    /// A job may block on those that were queued before it, so it lets as many pass as are `queued`.
    #[inline]
    pub(crate) fn is_due(&self, others_wait: bool, queued: impl FnOnce() -> usize) -> bool {
        if !others_wait {
            self.reset();
            return false;
        }
        let ahead = self.ahead.get() + 1;
        self.ahead.set(ahead);
        if ahead == PATIENCE {
            self.allowed.set(PATIENCE + queued());
        }
        ahead > self.allowed.get()
    }

    /// A waiting job has had its turn.
    #[inline]
    pub(crate) fn reset(&self) {
        self.ahead.set(0);
        self.allowed.set(usize::MAX);
    }
}
