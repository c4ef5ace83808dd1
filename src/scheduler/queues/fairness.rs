//! When a worker sets the usual order aside, because jobs that keep respawning would starve others.

use crate::scheduler::config::Waiting;
use crate::sync::Cell;

/// How many jobs a worker runs in the usual order before it gives the others a turn.
#[derive(Clone, Copy)]
pub(crate) struct Periods {
    /// For the injector and its broadcasts. The jobs that are in the deques by then go first too.
    outside: usize,
    /// For other places' jobs. It is a power of two.
    pub(crate) stealing: u32,
    /// For its own oldest job, likewise.
    pub(crate) oldest: u32,
}

impl Periods {
    #[inline]
    pub(crate) fn of(rule: Waiting) -> Self {
        match rule {
            Waiting::Related => Self { outside: 64, stealing: 64, oldest: 4096 },
            // rayon gives no such turns. An early one can start a job that blocks on the end of a
            // chain, and each turn for an old job adds a branch to a depth-first search.
            Waiting::Any => Self { outside: 1 << 16, stealing: 1 << 19, oldest: 1 << 20 },
        }
    }
}

/// One worker's count of the jobs that it has run ahead of the injector and its broadcasts.
pub(crate) struct Fairness {
    ahead: Cell<usize>,
    allowed: Cell<usize>,
}

impl Fairness {
    pub(crate) fn new() -> Self {
        Self { ahead: Cell::new(0), allowed: Cell::new(usize::MAX) }
    }

    /// Counts one more job from a deque that goes ahead of a waiting one. Returns whether the
    /// waiting one must go first instead. It may block on the jobs that were queued before it, so
    /// all that are `queued` at the end of the period go first too.
    #[inline]
    pub(crate) fn is_due(&self, periods: Periods, queued: impl FnOnce() -> usize) -> bool {
        let ahead = self.ahead.get() + 1;
        self.ahead.set(ahead);
        if ahead == periods.outside {
            self.allowed.set(ahead + queued());
        }
        ahead > self.allowed.get()
    }

    /// No job waits, or one has had its turn.
    #[inline]
    pub(crate) fn reset(&self) {
        self.ahead.set(0);
        self.allowed.set(usize::MAX);
    }
}
