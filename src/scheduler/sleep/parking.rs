//! How the holder of a place parks in a wait, and what may wake it.

use std::ops::BitOr;
use std::ptr;

use crate::sync::{Acquire, Arc, AtomicPtr, AtomicU8, Parker, Relaxed, Release, unmodelled};

/// Kinds of *stranger*: a job that is unrelated to a wait.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Kinds(u8);

impl Kinds {
    pub(crate) const NONE: Self = Self(0);
    /// Jobs that a worker has detached.
    pub(crate) const DETACHED: Self = Self(1);
    /// Jobs that a worker of another pool waits for.
    pub(crate) const CALLS: Self = Self(2);
    /// Jobs from outside, and urgent ones.
    pub(crate) const OUTSIDE: Self = Self(4);
    pub(crate) const ALL_BUT_FORKS: Self = Self(7);
    pub(crate) const ALL: Self = Self(15);

    /// The kinds that are announced. Whoever listens for forks hears them as jobs from outside.
    pub(super) const ANNOUNCED: [Self; 3] = [Self::DETACHED, Self::CALLS, Self::OUTSIDE];

    #[inline]
    pub(crate) fn has(self, kinds: Self) -> bool {
        self.0 & kinds.0 == kinds.0
    }

    pub(super) fn number(self) -> usize {
        self.0.trailing_zeros() as usize
    }
}

impl BitOr for Kinds {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Set beside the kinds while the wait is for another pool.
const ON_ANOTHER_POOL: u8 = 16;
/// In place of the address once the holder has been told of an unrelated job.
const TOLD: *mut () = ptr::without_provenance_mut(1);

/// Whether somebody ended a waiter's parking, and why.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Woken {
    Not,
    /// No other waiter was woken for it.
    ForRelatedJob,
    ForStranger,
}

pub(crate) struct Parking {
    /// What the holder is parked waiting for, or null. Whoever replaces it unparks the holder.
    address: AtomicPtr<()>,
    /// The kinds of unrelated job that it listens for.
    kinds: AtomicU8,
    /// The holder is past its last look. Only the search for a stall reads this.
    is_resting: unmodelled::AtomicBool,
    /// Another pool may keep it beyond this pool's end.
    parker: Arc<Parker>,
}

impl Parking {
    pub(super) fn new() -> Self {
        let (address, kinds) = (AtomicPtr::default(), AtomicU8::new(0));
        Self { address, kinds, is_resting: false.into(), parker: Arc::default() }
    }

    /// Whoever ends a wait unparks this.
    #[inline]
    pub(crate) fn parker(&self) -> &Arc<Parker> {
        &self.parker
    }

    pub(super) fn begin(&self, address: *mut (), kinds: Kinds, on_another_pool: bool) {
        self.kinds.store(kinds.0 | if on_another_pool { ON_ANOTHER_POOL } else { 0 }, Relaxed);
        self.address.store(address, Relaxed);
    }

    pub(super) fn end(&self) -> Woken {
        // ORDERING: pairs with the CAS in `wake`.
        match self.address.swap(ptr::null_mut(), Acquire) {
            address if address.is_null() => Woken::ForRelatedJob,
            TOLD => Woken::ForStranger,
            _ => Woken::Not,
        }
    }

    pub(crate) fn is_parked(&self) -> bool {
        self.address.load(Relaxed).addr() > TOLD.addr()
    }

    pub(crate) fn set_resting(&self, is_resting: bool) {
        self.is_resting.store(is_resting, Relaxed);
    }

    /// As `is_parked`, but not for a holder that may have work, and only lacks a processor.
    pub(crate) fn is_dormant(&self) -> bool {
        self.is_parked() && self.is_resting.load(Relaxed) && !self.parker.is_notified()
    }

    pub(crate) fn is_parked_on_another_pool(&self) -> bool {
        self.is_parked() && self.kinds.load(Relaxed) & ON_ANOTHER_POOL != 0
    }

    /// Wakes the holder if it is parked waiting for `address`, and returns whether it was.
    pub(crate) fn wake_from(&self, address: *mut ()) -> bool {
        self.address.load(Relaxed) == address && self.wake(address, ptr::null_mut())
    }

    /// Wakes the holder if it is parked, and listens for `kinds`.
    pub(super) fn wake_for(&self, kinds: Kinds) {
        if Kinds(self.kinds.load(Relaxed)).has(kinds) {
            self.wake(self.address.load(Relaxed), TOLD);
        }
    }

    fn wake(&self, address: *mut (), reason: *mut ()) -> bool {
        // ORDERING: pairs with the swap in `end`, to show the holder the new job.
        let was_parked = address.addr() > TOLD.addr()
            && self.address.compare_exchange(address, reason, Release, Relaxed).is_ok();
        if was_parked {
            self.parker.unpark();
        }
        was_parked
    }
}
