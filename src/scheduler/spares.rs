//! Places for the spare threads that stand in for blocked workers.
//!
//! Blocking only opens a vacancy. A thread is started when a job needs a worker and none is idle,
//! and it exits when it finds no job or no vacancy, so spares never sleep and need no timer.

use std::ptr;

use super::place::Place;
use crate::counter::Counter;
use crate::sync::{Acquire, AtomicBool, AtomicPtr, Relaxed, Release, tunable};

/// The most spare threads that a pool runs at once.
const MAX_SPARES: u32 = if cfg!(purloin_loom) { 1 } else { 512 };

#[derive(Default)]
struct Slot {
    /// A box, made by the slot's first user and kept for the next.
    place: AtomicPtr<Place>,
    /// ORDERING: acquired and released, to hand the slot from one thread to the next.
    in_use: AtomicBool,
}

pub(super) struct Spares {
    /// How many of the pool's own workers are blocked.
    pub(super) blocked_workers: Counter,
    pub(super) blocked_spares: Counter,
    /// How many spares will take any job when they are through with this one: those that are
    /// neither blocked nor parked in a wait.
    pub(super) able: Counter,
    /// How many spares there are. Each has a slot, or is about to.
    hired: Counter,
    /// Whether the system refused the last thread that was asked for.
    pub(super) refused: AtomicBool,
    slots: Box<[Slot]>,
}

impl Spares {
    pub(super) fn new(allowed: bool) -> Self {
        let cap = if allowed { tunable("spares", MAX_SPARES) } else { 0 };
        Self {
            blocked_workers: Counter::new(),
            blocked_spares: Counter::new(),
            able: Counter::new(),
            hired: Counter::new(),
            refused: AtomicBool::new(false),
            slots: (0..cap).map(|_| Slot::default()).collect(),
        }
    }

    pub(super) fn cap(&self) -> usize {
        self.slots.len()
    }

    /// A blocked spare is owed a stand-in even after the worker that it stood in for is back, since
    /// that worker may be waiting for it. One is enough for them all.
    #[inline]
    fn wanted(&self) -> usize {
        self.blocked_workers.get().max(self.blocked_spares.get().min(1))
    }

    #[inline]
    pub(super) fn have_vacancy(&self) -> bool {
        let wanted = self.wanted();
        wanted > 0 && self.able.get() < wanted && self.hired.get() < self.cap()
    }

    pub(super) fn are_too_many(&self) -> bool {
        self.able.get() > self.wanted()
    }

    /// Returns whether the next vacancy may well stay open.
    pub(super) fn are_exhausted(&self) -> bool {
        self.hired.get() == self.cap() || self.refused.load(Relaxed)
    }

    /// Fills a vacancy, if there is one. `make` builds the place for a slot that has none. Only a
    /// thread that counts as the one searcher calls this.
    pub(super) fn hire(&self, make: impl FnOnce(usize) -> Place) -> Option<usize> {
        self.have_vacancy().then(|| self.hired.increment_below(self.cap()))??;
        self.able.increment();
        let mut slots = self.slots.iter().enumerate();
        let free = slots.find(|(_, slot)| !slot.in_use.swap(true, Acquire));
        let (number, slot) = free.expect("a slot is freed before its count is");
        if slot.place.load(Relaxed).is_null() {
            // ORDERING: pairs with the load in `place`.
            slot.place.store(Box::into_raw(Box::new(make(number))), Release);
        }
        Some(number)
    }

    /// Undoes `hire`.
    pub(super) fn dismiss(&self, number: usize) {
        self.slots[number].in_use.store(false, Release);
        self.able.decrement();
        self.hired.decrement();
    }

    pub(super) fn place(&self, number: usize) -> Option<&Place> {
        // SAFETY: a slot's place is freed only with `self`.
        unsafe { self.slots[number].place.load(Acquire).as_ref() }
    }

    pub(super) fn places(&self) -> impl Iterator<Item = &Place> {
        (0..self.cap()).filter_map(|number| self.place(number))
    }
}

impl Drop for Spares {
    fn drop(&mut self) {
        let places = self.slots.iter().map(|slot| slot.place.swap(ptr::null_mut(), Relaxed));
        // SAFETY: each is a box that no thread uses any more.
        places
            .filter(|place| !place.is_null())
            .for_each(|place| drop(unsafe { Box::from_raw(place) }));
    }
}
