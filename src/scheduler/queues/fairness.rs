//! When a worker sets the usual order aside, because jobs that keep respawning would starve others.

use crate::scheduler::config::Waiting;
use crate::sync::Cell;

/// How many jobs a worker runs in the usual order before it gives the others a turn.
#[derive(Clone, Copy)]
pub(crate) struct Periods {
    /// For the injector and its broadcasts. The jobs that are in the deques by then go first too.
    outside: usize,
    /// For other places' jobs.
    stealing: u32,
    /// For its own oldest job.
    oldest: u32,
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

/// Whose turn it is, among the jobs in deques.
pub(crate) enum Turn {
    Newest,
    Oldest,
    OtherPlace,
}

/// One worker's counts of the jobs that it has run ahead of others.
pub(crate) struct Fairness {
    /// Its own jobs in a row.
    own: Cell<u32>,
    /// The same, while it had an older one.
    above_older: Cell<u32>,
    /// Jobs that went ahead of the injector and its broadcasts.
    ahead: Cell<usize>,
    allowed: Cell<usize>,
}

impl Fairness {
    pub(crate) fn new() -> Self {
        Self {
            own: Cell::new(0),
            above_older: Cell::new(0),
            ahead: Cell::new(0),
            allowed: Cell::new(usize::MAX),
        }
    }

    /// Counts one more search by a worker that has `own_jobs` queued.
    #[inline]
    pub(crate) fn turn(&self, periods: Periods, own_jobs: usize) -> Turn {
        let ends_period = |count: &Cell<u32>, goes_on: bool, period: u32| {
            count.set(if goes_on && count.get() < period { count.get() + 1 } else { 0 });
            count.get() == period
        };
        if ends_period(&self.above_older, own_jobs > 1, periods.oldest) {
            Turn::Oldest
        } else if ends_period(&self.own, own_jobs > 0, periods.stealing) {
            Turn::OtherPlace
        } else {
            Turn::Newest
        }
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
