//! A pool's places, and who holds them.
//!
//! Every thread that runs jobs holds a place. The first `num_threads` are *regular*: each has its
//! own thread, and lends itself to a caller from outside while that thread is idle. The others are
//! *extra*, made when they are first needed: some for spare threads, and some for callers.

mod place;
mod spares;
mod throttle;

use std::ptr;
use std::time::Duration;

pub(crate) use place::{Place, Private, Role};
pub(crate) use spares::Spares;

use crate::sync::clock::ThreadClock;
use crate::sync::{Acquire, AtomicBool, AtomicPtr, AtomicUsize, Relaxed, Release, tunable};

/// The most spare threads that a pool runs at once.
const MAX_SPARES: u32 = if cfg!(purloin_loom) { 1 } else { 512 };
/// The most callers that work in extra places at once.
const MAX_CALLERS: u32 = if cfg!(purloin_loom) { 2 } else { 256 };

#[derive(Default)]
struct Slot {
    /// A box, made by the slot's first user and kept for the next.
    place: AtomicPtr<Place>,
    /// ORDERING: acquired and released, to hand the slot from one thread to the next.
    in_use: AtomicBool,
}

/// The extra places of one kind.
struct Extras {
    first_index: usize,
    slots: Box<[Slot]>,
    /// No slot from here on has a place.
    made: AtomicUsize,
}

impl Extras {
    fn new(first_index: usize, count: usize) -> Self {
        let slots = (0..count).map(|_| Slot::default()).collect();
        Self { first_index, slots, made: AtomicUsize::new(0) }
    }

    fn end(&self) -> usize {
        self.first_index + self.slots.len()
    }

    fn take(&self, capacity: usize) -> Option<&Place> {
        let is_free = |slot: &Slot| !slot.in_use.load(Relaxed) && !slot.in_use.swap(true, Acquire);
        let number = self.slots.iter().position(is_free)?;
        if self.slots[number].place.load(Relaxed).is_null() {
            self.made.fetch_max(number + 1, Relaxed);
            let place = Box::new(Place::new(self.first_index + number, capacity));
            // ORDERING: pairs with the load in `get`.
            self.slots[number].place.store(Box::into_raw(place), Release);
        }
        self.get(number)
    }

    fn get(&self, number: usize) -> Option<&Place> {
        // SAFETY: a slot's place is freed only with `self`.
        unsafe { self.slots[number].place.load(Acquire).as_ref() }
    }

    fn all(&self) -> impl Iterator<Item = &Place> {
        (0..self.made.load(Relaxed)).filter_map(|number| self.get(number))
    }
}

impl Drop for Extras {
    fn drop(&mut self) {
        let places = self.slots.iter().map(|slot| slot.place.swap(ptr::null_mut(), Relaxed));
        for place in places.filter(|place| !place.is_null()) {
            // SAFETY: it is a box that no thread uses any more.
            drop(unsafe { Box::from_raw(place) });
        }
    }
}

pub(crate) struct Places {
    regular: Box<[Place]>,
    /// How many regular places have a thread. It is final before the pool is handed to its user.
    staffed: AtomicUsize,
    of_spares: Extras,
    of_callers: Extras,
}

impl Places {
    pub(crate) fn new(threads: usize, has_spares: bool, has_callers: bool) -> Self {
        let count =
            |is_wanted, name, most| if is_wanted { tunable(name, most) as usize } else { 0 };
        let of_spares = Extras::new(threads, count(has_spares, "spares", MAX_SPARES));
        let of_callers = Extras::new(of_spares.end(), count(has_callers, "callers", MAX_CALLERS));
        let regular = (0..threads).map(|index| Place::new(index, of_callers.end())).collect();
        Self { regular, staffed: AtomicUsize::new(threads), of_spares, of_callers }
    }

    /// One more than the largest index that a place can have.
    pub(crate) fn capacity(&self) -> usize {
        self.of_callers.end()
    }

    pub(crate) fn most_spares(&self) -> usize {
        self.of_spares.slots.len()
    }

    /// Carries on with the first `threads` threads, because the system refused the next.
    pub(crate) fn make_do_with(&self, threads: usize) {
        self.staffed.store(threads, Relaxed);
    }

    /// Returns whether callers must do all the work, because not one thread could be started.
    #[inline]
    pub(crate) fn have_no_threads(&self) -> bool {
        self.staffed.load(Relaxed) == 0
    }

    /// The places that count in `num_threads`.
    #[inline]
    pub(crate) fn regular(&self) -> &[Place] {
        &self.regular[..self.staffed.load(Relaxed).max(1)]
    }

    pub(crate) fn all(&self) -> impl Iterator<Item = &Place> {
        self.regular.iter().chain(self.of_spares.all()).chain(self.of_callers.all())
    }

    #[inline]
    pub(crate) fn get(&self, index: usize) -> &Place {
        let extra = || {
            let extras = self.extras_of(index);
            extras.get(index - extras.first_index)
        };
        self.regular.get(index).or_else(extra).expect("a place is made before its index is used")
    }

    fn extras_of(&self, index: usize) -> &Extras {
        if self.is_for_callers(index) { &self.of_callers } else { &self.of_spares }
    }

    #[inline]
    pub(crate) fn is_extra(&self, index: usize) -> bool {
        index >= self.regular.len()
    }

    #[inline]
    pub(crate) fn is_for_callers(&self, index: usize) -> bool {
        index >= self.of_callers.first_index
    }

    /// Reserves a place for a spare that [`Spares`] has counted.
    pub(crate) fn reserve_for_spare(&self) -> &Place {
        // One is free, but a single pass can miss it while other threads come and go.
        let mut tries = std::iter::repeat_with(|| self.of_spares.take(self.capacity()));
        tries.find_map(|place| place).expect("the search is endless")
    }

    pub(crate) fn reserve_for_caller(&self) -> Option<&Place> {
        self.of_callers.take(self.capacity())
    }

    /// Returns whether a spare has been given this place, though it may not hold it yet.
    pub(crate) fn is_reserved_for_spare(&self, index: usize) -> bool {
        let slot = index.checked_sub(self.of_spares.first_index);
        slot.and_then(|it| self.of_spares.slots.get(it)).is_some_and(|it| it.in_use.load(Relaxed))
    }

    /// The processor time that the spares but the calling one have used, and whether one is runnable.
    fn effort_of_other_spares(&self) -> (Duration, bool) {
        let held = self.of_spares.all().filter(|place| place.is_held()).map(Place::clock);
        let others = Vec::from_iter(held.filter(|&thread| thread != ThreadClock::current()));
        let is_runnable = others.iter().any(|thread| thread.is_runnable() == Some(true));
        (others.iter().map(|thread| thread.used()).sum(), is_runnable)
    }

    /// Ends the reservation of an extra place that nobody holds.
    pub(crate) fn give_back(&self, index: usize) {
        let extras = self.extras_of(index);
        extras.slots[index - extras.first_index].in_use.store(false, Release);
    }
}
