//! How the holder of a place parks in a wait, and what may wake it.

use std::ptr;

use super::Kinds;
use crate::sync::{Acquire, Arc, AtomicBool, AtomicPtr, AtomicU8, Parker, Relaxed, Release};

/// In place of the address once the holder has been woken for anything but a related job.
const TOLD: *mut () = ptr::without_provenance_mut(1);

/// Whether somebody ended a waiter's parking, and why.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Woken {
    Not,
    /// No other waiter was woken for it.
    ForRelatedJob,
    ForOtherReason,
}

pub(crate) struct Parking {
    /// What the holder is parked waiting for, or null. Whoever replaces it unparks the holder.
    address: AtomicPtr<()>,
    /// The kinds of unrelated job that it listens for.
    kinds: AtomicU8,
    /// The holder is past its last look. Only the search for a stall reads this.
    is_resting: AtomicBool,
    /// Another pool may keep it beyond this pool's end.
    parker: Arc<Parker>,
}

impl Parking {
    pub(super) fn new() -> Self {
        let (address, kinds) = (AtomicPtr::default(), AtomicU8::new(0));
        Self { address, kinds, is_resting: AtomicBool::new(false), parker: Arc::default() }
    }

    /// Whoever ends a wait unparks this.
    #[inline]
    pub(crate) fn parker(&self) -> &Arc<Parker> {
        &self.parker
    }

    pub(super) fn begin(&self, address: *mut (), kinds: Kinds) {
        self.kinds.store(kinds.0, Relaxed);
        self.address.store(address, Relaxed);
    }

    pub(super) fn end(&self) -> Woken {
        // ORDERING: pairs with the CAS in `wake`.
        match self.address.swap(ptr::null_mut(), Acquire) {
            address if address.is_null() => Woken::ForRelatedJob,
            TOLD => Woken::ForOtherReason,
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
    pub(super) fn is_dormant(&self) -> bool {
        self.is_parked() && self.is_resting.load(Relaxed) && !self.parker.is_notified()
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
