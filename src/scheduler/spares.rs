//! Places for the spare threads that stand in for blocked workers.
//!
//! Blocking only opens a vacancy. A thread is started when a job needs a worker and none is idle,
//! and it exits when it finds no job or no vacancy, so spares never sleep and need no timer.

use std::ptr;

use super::place::Place;
use crate::Counter;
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
    /// How many workers are blocked.
    pub(super) blocked: Counter,
    /// How many spares there are. Each has a slot, or is about to.
    running: Counter,
    slots: Box<[Slot]>,
}

impl Spares {
    pub(super) fn new(allowed: bool) -> Self {
        let cap = if allowed { tunable("spares", MAX_SPARES) } else { 0 };
        let slots = (0..cap).map(|_| Slot::default()).collect();
        Self { blocked: Counter::new(), running: Counter::new(), slots }
    }

    pub(super) fn cap(&self) -> usize {
        self.slots.len()
    }

    #[inline]
    fn wanted(&self) -> usize {
        self.blocked.get().min(self.cap())
    }

    #[inline]
    pub(super) fn have_vacancy(&self) -> bool {
        let wanted = self.wanted();
        wanted > 0 && self.running.get() < wanted
    }

    pub(super) fn are_too_many(&self) -> bool {
        self.running.get() > self.wanted()
    }

    /// Fills a vacancy, if there is one. `make` builds the place for a slot that has none.
    pub(super) fn hire(&self, make: impl FnOnce(usize) -> Place) -> Option<usize> {
        self.running.increment_below(self.wanted())?;
        // A slot is freed before its count is, so one is free, though others may get there first.
        let mut slots = self.slots.iter().enumerate().cycle();
        let (number, slot) = slots.find(|(_, slot)| !slot.in_use.swap(true, Acquire))?;
        if slot.place.load(Relaxed).is_null() {
            // ORDERING: pairs with the load in `place`.
            slot.place.store(Box::into_raw(Box::new(make(number))), Release);
        }
        Some(number)
    }

    /// Undoes `hire`.
    pub(super) fn dismiss(&self, number: usize) {
        self.slots[number].in_use.store(false, Release);
        self.running.decrement();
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
