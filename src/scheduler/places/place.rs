//! One place: its part in each protocol, and its holder's private notes.

use std::ptr;

use crate::counter::Counter;
use crate::scheduler::lineage::{Member, OwnLineage};
use crate::scheduler::observe::Tally;
use crate::scheduler::queues::{Broadcasts, Fairness, Local};
use crate::scheduler::sleep::Sleeper;
use crate::sync::clock::ThreadClock;
use crate::sync::statistic::Statistic;
use crate::sync::{CachePadded, Cell, per_thread};

per_thread! {
    static CURRENT: std::cell::Cell<*const Place> = std::cell::Cell::new(ptr::null());
}

/// Who holds a place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    /// A regular place's own thread.
    Own,
    /// A caller from outside, in a regular place.
    Guest,
    /// A caller that has taken its call back, in an extra place.
    Caller,
    /// A caller that has started a loop in an extra place. The user's code sees no place at all.
    Hidden,
    /// A thread that works in place of a blocked worker.
    Spare,
    /// A spare that runs only the jobs that waiters have declined, because the pool has stalled.
    Relief,
}

impl Role {
    /// Returns whether the thread is not the pool's.
    pub(crate) fn is_from_outside(self) -> bool {
        matches!(self, Self::Guest | Self::Caller | Self::Hidden)
    }

    /// Returns whether the thread is a caller in an extra place, which runs only its own work.
    #[inline]
    pub(crate) fn is_extra_caller(self) -> bool {
        matches!(self, Self::Caller | Self::Hidden)
    }
}

/// What only the holder of a place may touch.
#[repr(C)]
pub(crate) struct Private {
    pub(crate) lineage: OwnLineage,
    /// Units of the current scope's count that this worker owns and no task stands for.
    pub(crate) credit: Cell<usize>,
    pub(crate) role: Cell<Role>,
    pub(crate) fairness: Fairness,
    /// How many jobs on the holder's stack run on top of another.
    pub(crate) nested: Cell<u32>,
    /// Counts searches, to vary the first victim and to give neglected jobs a turn.
    pub(crate) turn: Cell<u32>,
    /// How many broadcasts are running on the holder's stack.
    pub(crate) broadcasts: Cell<u32>,
    /// How many waits on the holder's stack are running a job for want of a spare.
    pub(crate) open_waits: Cell<u32>,
    /// Whether the running job was started by a wait for related work.
    pub(crate) is_in_wait: Cell<bool>,
    /// Whether the holder is inside `yield_urgent`.
    pub(crate) is_yielding_urgent: Cell<bool>,
    /// Whether the holder has detached a job.
    pub(crate) has_detached: Cell<bool>,
    /// Whether the holder counts as blocked.
    pub(crate) is_blocked: Cell<bool>,
    /// Whether the job that just ran was too small to be worth its steal.
    pub(crate) was_needless: Cell<bool>,
    /// Whether a thread waited for it: it was a fork, or a call from outside.
    pub(crate) was_awaited: Cell<bool>,
}

#[repr(C)]
pub(crate) struct Place {
    pub(crate) queues: Local,
    private: CachePadded<Private>,
    pub(crate) sleeper: Sleeper,
    pub(crate) member: Member,
    pub(crate) broadcasts: Broadcasts,
    /// How many threads are blocked in work that the holder asked of other pools.
    pub(crate) blocked_callees: Counter,
    /// Above zero while the holder is a caller that came in ahead of jobs from outside which have
    /// not started. It rises before the pushes that publish the caller's forks.
    pub(crate) ahead: Counter,
    /// The clock of the last holder. Only the search for a stall reads it.
    clock: Statistic,
    pub(crate) tally: CachePadded<Tally>,
}

// SAFETY: the private part is reached only by the holder, and its pointers lead to shared data.
unsafe impl Send for Place {}
// SAFETY: as above.
unsafe impl Sync for Place {}

impl Place {
    /// Makes place `index` of at most `capacity`.
    pub(super) fn new(index: usize, capacity: usize) -> Self {
        Self {
            queues: Local::new(),
            private: CachePadded::new(Private {
                lineage: OwnLineage::new(),
                credit: Cell::new(0),
                role: Cell::new(Role::Own),
                fairness: Fairness::new(),
                nested: Cell::new(0),
                turn: Cell::new(0),
                broadcasts: Cell::new(0),
                open_waits: Cell::new(0),
                is_in_wait: Cell::new(false),
                is_yielding_urgent: Cell::new(false),
                has_detached: Cell::new(false),
                is_blocked: Cell::new(false),
                was_needless: Cell::new(false),
                was_awaited: Cell::new(false),
            }),
            sleeper: Sleeper::new(),
            member: Member::new(index, capacity),
            broadcasts: Broadcasts::new(),
            blocked_callees: Counter::new(),
            ahead: Counter::new(),
            clock: Statistic::default(),
            tally: CachePadded::default(),
        }
    }

    /// The place that the calling thread holds, or null.
    #[inline(always)]
    pub(crate) fn current() -> *const Self {
        CURRENT.try_with(std::cell::Cell::get).unwrap_or(ptr::null())
    }

    /// # Safety
    ///
    /// `place` is null, or the calling thread holds it and sets another before it lets go.
    #[inline]
    pub(crate) unsafe fn set_current(place: *const Self) {
        // This fails only under loom, on a thread that is exiting.
        let _ = CURRENT.try_with(|current| current.set(place));
    }

    #[inline]
    pub(crate) fn index(&self) -> usize {
        self.member.index()
    }

    /// Tries to make the calling thread the holder.
    #[inline]
    pub(crate) fn claim(&self) -> bool {
        let is_claimed = self.sleeper.occupancy.claim();
        if is_claimed && self.clock() != ThreadClock::current() {
            self.clock.set(ThreadClock::current().0);
        }
        is_claimed
    }

    #[inline]
    pub(crate) fn is_held(&self) -> bool {
        self.sleeper.occupancy.is_held()
    }

    #[inline]
    pub(crate) fn clock(&self) -> ThreadClock {
        ThreadClock(self.clock.get())
    }

    /// # Safety
    ///
    /// The calling thread holds the place for as long as it uses the result.
    #[inline(always)]
    pub(crate) unsafe fn private(&self) -> &Private {
        &self.private
    }
}
