//! How many spare threads a pool has, and how many it wants.
//!
//! A worker that blocks only opens a *vacancy*. A thread is started when a job needs a worker and
//! none is idle, and it exits when it finds no job or no vacancy.

use super::throttle::Throttle;
use crate::counter::Counter;
use crate::sync::{AtomicBool, Relaxed};

pub(crate) struct Spares {
    most: usize,
    /// How many threads are blocked, but for the spares that fill vacancies.
    blocked_workers: Counter,
    blocked_spares: Counter,
    /// How many spares will take any job when they are through with this one: those that fill a
    /// vacancy, and are neither blocked nor parked in a wait.
    able: Counter,
    /// How many spares there are. Each has a place, or is about to.
    hired: Counter,
    /// How many of them relieve a stall.
    pub(crate) relieving: Counter,
    /// How many of those are charged to waits. Either the spare's exit or a wait's end takes one off,
    /// so that a spare which outlives its wait does not count against the next.
    pub(crate) charged: Counter,
    /// Whether the system refused the last thread that was asked for.
    refused: AtomicBool,
    throttle: Throttle,
}

impl Spares {
    pub(crate) fn new(most: usize) -> Self {
        Self {
            most,
            blocked_workers: Counter::new(),
            blocked_spares: Counter::new(),
            able: Counter::new(),
            hired: Counter::new(),
            relieving: Counter::new(),
            charged: Counter::new(),
            refused: AtomicBool::new(false),
            throttle: Throttle::new(),
        }
    }

    fn blocked(&self, is_spare: bool) -> &Counter {
        if is_spare { &self.blocked_spares } else { &self.blocked_workers }
    }

    /// To the sleep protocol, a vacancy is one more idle worker, so a last scan must follow.
    pub(crate) fn open_vacancy(&self, is_spare: bool) {
        // A refusal long ago says little about now.
        if self.blocked(is_spare).increment() == 1 {
            self.refused.store(false, Relaxed);
        }
        self.pass_turns();
    }

    pub(crate) fn close_vacancy(&self, is_spare: bool) {
        self.blocked(is_spare).decrement();
    }

    /// A blocked spare is owed another even after the worker that it stood in for is back, since
    /// that worker may be waiting for it. One is enough for them all.
    #[inline]
    fn wanted(&self) -> usize {
        self.blocked_workers.get().max(self.blocked_spares.get().min(1))
    }

    #[inline]
    pub(crate) fn have_vacancy(&self) -> bool {
        let wanted = self.wanted();
        wanted > 0 && self.able.get() < wanted && self.hired.get() < self.most
    }

    pub(crate) fn are_too_many(&self) -> bool {
        self.able.get() > self.wanted()
    }

    /// Returns whether the next thread that is wanted may well not come.
    pub(crate) fn are_exhausted(&self) -> bool {
        self.hired.get() == self.most || self.was_refused()
    }

    pub(crate) fn was_refused(&self) -> bool {
        self.refused.load(Relaxed)
    }

    /// Counts one more spare, unless there are as many as there may be.
    pub(crate) fn hire(&self) -> bool {
        let is_hired = self.hired.increment_below(self.most).is_some();
        if is_hired {
            // This comes first, as the next hirer may be refused before this thread has started.
            self.refused.store(false, Relaxed);
        }
        is_hired
    }

    /// Undoes `hire`, after the spare's place has been given back.
    pub(crate) fn dismiss(&self) {
        self.hired.decrement();
    }

    pub(crate) fn note_refusal(&self) {
        self.refused.store(true, Relaxed);
    }

    /// A spare starts, or goes back, to fill a vacancy.
    pub(crate) fn add_able(&self) {
        self.able.increment();
    }

    pub(crate) fn remove_able(&self) {
        self.able.decrement();
        self.pass_turns();
    }

    /// Holds a spare that is back from blocking for as long as enough others compute.
    pub(crate) fn wait_for_turn(&self) {
        if self.excess() > 0 {
            self.throttle.wait_for_turn(|| self.excess());
        }
    }

    fn pass_turns(&self) {
        // A lone spare is never held.
        if self.most > 1 && self.hired.get() > 0 {
            self.throttle.pass_turns(|| self.excess());
        }
    }

    fn excess(&self) -> usize {
        self.able.get().saturating_sub(self.wanted().max(1))
    }
}
