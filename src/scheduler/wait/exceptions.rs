//! The unrelated jobs that a wait under `Waiting::Related` must see to.
//!
//! | the wait | runs at once | declines, so that a stall is relieved |
//! |---|---|---|
//! | a half or a scope | | detached jobs |
//! | work in another pool | calls from other pools, unless it is in a task | those too |
//! | a task | the same, if it is in another pool | any job |
//! | a blocked one, when no spare can start | any job but a fork | forks too, in `block_on` |
//!
//! Where no spare can start, the waiter itself runs what it has declined, once the pool has stalled.
//! A job might join a task that it runs on top of, so inside a task it takes as little as it can.

use super::Wait;
use crate::scheduler::job::TicketKind;
use crate::scheduler::lineage::Lineage;
use crate::scheduler::places::Place;
use crate::scheduler::registry::Registry;
use crate::scheduler::run::Found;
use crate::scheduler::search::unrelated::Search;
use crate::scheduler::sleep::Kinds;
use crate::scheduler::worker::Worker;

/// A job that runs for want of a spare may block in turn, so a whole backlog of such jobs would
/// start. This many blocked waits on one stack run unrelated jobs.
pub(in crate::scheduler) const OPEN_WAITS: u32 = 64;
/// For this many stalls, a waiter in a task leaves newer tasks to others, who may have older ones.
const CAREFUL_STALLS: u32 = 3;

/// A worker's wait, and the questions about it.
#[derive(Clone, Copy)]
pub(super) struct Exceptions<'a, 'pool> {
    pub(super) worker: Worker<'pool>,
    pub(super) wait: Wait<'a>,
}

impl<'a, 'pool> Exceptions<'a, 'pool> {
    fn other_pool(self) -> Option<&'a Registry> {
        self.wait.other_pool(self.worker)
    }

    fn is_in_task(self) -> bool {
        self.worker.private().lineage.is_in_task()
    }

    /// Two pools that wait for each other must run each other's calls.
    fn calls(self) -> Kinds {
        if self.other_pool().is_some() { Kinds::CALLS } else { Kinds::NONE }
    }

    /// Returns whether the wait has opened a vacancy.
    pub(super) fn is_blocked(self) -> bool {
        match self.wait {
            Wait::Event | Wait::Future(_) => true,
            Wait::Work(..) => {
                self.other_pool().is_some()
                    && self.worker.place.blocked_callees.get() > 0
                    && !self.is_in_task()
            }
            Wait::Task(..) | Wait::Signal => false,
        }
    }

    fn fills_own_vacancy(self) -> bool {
        self.is_blocked()
            && self.worker.private().open_waits.get() < OPEN_WAITS
            && !self.worker.registry().can_start_spare()
    }

    /// What it runs as soon as it is queued.
    pub(super) fn at_once(self) -> Kinds {
        if self.worker.role().is_extra_caller() {
            Kinds::NONE
        } else if self.fills_own_vacancy() {
            Kinds::ALL_BUT_FORKS
        } else if self.is_in_task() {
            Kinds::NONE
        } else {
            self.calls()
        }
    }

    /// What a spare should run for it after a stall.
    pub(super) fn declined(self) -> Kinds {
        match self.wait {
            Wait::Work(..) => Kinds::DETACHED | self.calls(),
            Wait::Task(..) => Kinds::ALL,
            Wait::Future(_) | Wait::Event | Wait::Signal => Kinds::NONE,
        }
    }

    /// What it runs itself after a stall, if no spare can start.
    pub(super) fn without_spare(self) -> Kinds {
        if self.worker.role().is_extra_caller() {
            return Kinds::NONE;
        }
        match self.wait {
            Wait::Event if self.fills_own_vacancy() => Kinds::ALL,
            Wait::Work(..) | Wait::Task(..) if self.is_in_task() => {
                // The other pool may be waiting for a future here, which is queued as any job is.
                let may_need_future = self.worker.registry().futures().are_joined();
                if self.other_pool().is_some() && may_need_future {
                    Kinds::ALL_BUT_FORKS
                } else {
                    self.calls()
                }
            }
            Wait::Task(..) => Kinds::ALL_BUT_FORKS,
            _ => self.declined(),
        }
    }

    /// Returns whether it is in a task, and a call is queued that it will run only after a stall.
    pub(super) fn expects_stall(self) -> bool {
        self.is_in_task() && Search::is_in_reach(self.worker, self.calls())
    }

    /// Finds a job that it runs at once.
    pub(super) fn find_at_once(self) -> Option<Found<'pool>> {
        self.find(self.at_once(), u64::MAX, &[TicketKind::MovedFork, TicketKind::ScopeTask])
    }

    /// Finds a job to relieve a stall. In a row, it has found so many `deadlocks` and no job.
    pub(super) fn find_after_stall(self, deadlocks: u32) -> Option<Found<'pool>> {
        let (mut kinds, mut born_before) = (self.at_once() | self.without_spare(), u64::MAX);
        if self.is_in_task() && !matches!(self.wait, Wait::Event | Wait::Future(_)) {
            // A task can capture only the handles of older tasks, so an older one cannot join this.
            let older = self.worker.private().lineage.oldest_task();
            let calls = if kinds.is_empty() { kinds } else { Kinds::CALLS };
            if let Some(found) = self.find(calls, older, &[]) {
                return Some(found);
            }
            if !self.is_deadlocked() {
                return None;
            }
            if deadlocks <= CAREFUL_STALLS {
                born_before = older;
            }
            kinds = kinds.without_forks();
        }
        // A scope's task is a fork wherever it is queued, and a task's joiner runs no forks.
        let left: &[TicketKind] = match self.wait {
            Wait::Work(..) | Wait::Event => &[TicketKind::MovedFork],
            _ => &[TicketKind::MovedFork, TicketKind::ScopeTask],
        };
        self.find(kinds, born_before, left)
    }

    fn find(self, kinds: Kinds, born_before: u64, left: &[TicketKind]) -> Option<Found<'pool>> {
        if kinds.is_empty() {
            return None;
        }
        Search { worker: self.worker, kinds, moves_forks: false, born_before, left }.find()
    }

    /// Returns whether every thread of both pools is parked in a wait, so that waiting longer is no
    /// use. A caller in an extra place counts only while it runs work that somebody else may wait for.
    pub(super) fn is_deadlocked(self) -> bool {
        let is_stuck = |pool: &Registry, place: &Place| {
            if std::ptr::eq(place, self.worker.place) {
                return !self.worker.parker().is_notified();
            }
            let is_alone =
                pool.places.is_for_callers(place.index()) && place.member.label() == Lineage::NONE;
            !place.is_held() || is_alone || place.sleeper.is_dormant()
        };
        let mut pools = self.other_pool().into_iter().chain([self.worker.registry()]);
        pools.all(|pool| pool.places.all().all(|place| is_stuck(pool, place)))
    }
}
