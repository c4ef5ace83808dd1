//! The unstarted part of a loop that one thread answers for, and any other may take from.

use std::ops::Range;
use std::ptr;

use crate::sync::{
    AcqRel, Acquire, AtomicPtr, AtomicU32, AtomicU64, CachePadded, Relaxed, SeqCst, fence,
};

/// A range of units in one word. Its owner takes from the front, and thieves from the back.
///
/// The word is all that is handed over, as the items were published with the loop's tickets. And a
/// word that comes back means the same unclaimed units again, so a stale CAS that succeeds is right.
pub(super) struct Share {
    units: AtomicU64,
    /// How many of the owner's tickets nobody has taken.
    ///
    /// ORDERING: an owner fills `units` and then reads this; a thread that takes a ticket lowers
    /// this and then reads `units`. Each fences in between, so one sees the other (I2).
    tickets: AtomicU32,
    /// Null, or a box that the first share of the list owns.
    next: AtomicPtr<CachePadded<Share>>,
    /// Null for a share that is not in a box.
    source: *const Share,
}

// SAFETY: `source` leads to a share that lives as long as this one, and all else is `Sync`.
unsafe impl Sync for Share {}

fn pack(units: Range<u32>) -> u64 {
    u64::from(units.end) << 32 | u64::from(units.start)
}

fn unpack(word: u64) -> Range<u32> {
    word as u32..(word >> 32) as u32
}

impl Share {
    pub(super) fn new(units: Range<u32>) -> Self {
        let units = AtomicU64::new(pack(units));
        let next = AtomicPtr::new(ptr::null_mut());
        Self { units, tickets: AtomicU32::new(0), next, source: ptr::null() }
    }

    pub(super) fn units(&self) -> Range<u32> {
        unpack(self.units.load(Relaxed))
    }

    /// Gives an empty share more to do. Only its owner may. `then` runs before the fence.
    pub(super) fn fill(&self, units: Range<u32>, then: impl FnOnce()) {
        self.units.swap(pack(units), Relaxed);
        then();
        // ORDERING: pairs with the fence in `redeem_ticket`.
        fence(SeqCst);
    }

    /// Takes up to `count(all)` units from the front, but at least one.
    #[inline]
    pub(super) fn take(&self, mut count: impl FnMut(Range<u32>) -> u32) -> Option<Range<u32>> {
        self.cut(|all| {
            let end = all.start + count(all.clone()).max(1).min(all.end - all.start);
            (all.start..end, end..all.end)
        })
    }

    /// Takes the back half, which is the whole of a single unit.
    pub(super) fn steal(&self) -> Option<Range<u32>> {
        self.cut(|all| {
            let middle = all.start + (all.end - all.start) / 2;
            (middle..all.end, all.start..middle)
        })
    }

    /// `split` returns what to take and what to leave.
    #[inline]
    fn cut(
        &self,
        mut split: impl FnMut(Range<u32>) -> (Range<u32>, Range<u32>),
    ) -> Option<Range<u32>> {
        let mut word = self.units.load(Relaxed);
        while !unpack(word).is_empty() {
            let (taken, left) = split(unpack(word));
            match self.units.compare_exchange_weak(word, pack(left), Relaxed, Relaxed) {
                Ok(_) => return Some(taken),
                Err(current) => word = current,
            }
        }
        None
    }

    /// Call this while no ticket is out, before offering these. The offer publishes the count.
    pub(super) fn issue_tickets(&self, count: u32) {
        self.tickets.store(count, Relaxed);
    }

    pub(super) fn redeem_ticket(&self) {
        self.tickets.fetch_sub(1, Relaxed);
        // ORDERING: pairs with the fence in `fill`.
        fence(SeqCst);
    }

    pub(super) fn has_tickets(&self) -> bool {
        self.tickets.load(Relaxed) > 0
    }

    /// This share and all that were added to it.
    pub(super) fn all(&self) -> impl Iterator<Item = &Self> {
        std::iter::successors(Some(self), |share| {
            // SAFETY: a share in the list is freed only with the first.
            // ORDERING: pairs with the CAS in `add`.
            unsafe { share.next.load(Acquire).as_ref() }.map(|next| &**next)
        })
    }

    /// This share, the one that its first units came from, and so on. Each got at most half of those.
    pub(super) fn and_sources(&self) -> impl Iterator<Item = &Self> {
        // SAFETY: a source is a share of the same loop.
        std::iter::successors(Some(self), |share| unsafe { share.source.as_ref() })
    }

    /// Makes a share that lasts as long as this one, of units from `source` in the same loop.
    pub(super) fn add(&self, units: Range<u32>, source: &Self) -> &Self {
        let mut share = Self::new(units);
        share.source = source;
        let (new, mut next) = (Box::into_raw(Box::new(CachePadded::new(share))), ptr::null_mut());
        // ORDERING: each link is released here and acquired in `all`, and the acquire passes that on.
        while let Err(current) = self.next.compare_exchange(next, new, AcqRel, Acquire) {
            next = current;
            // SAFETY: no other thread has it yet.
            unsafe { &*new }.next.store(next, Relaxed);
        }
        // SAFETY: it is in the list now.
        unsafe { &*new }
    }
}

impl Drop for Share {
    /// Frees the list without recursion.
    fn drop(&mut self) {
        let mut next = self.next.load(Relaxed);
        while !next.is_null() {
            // SAFETY: each box is linked once, and the loop has ended.
            next = unsafe { Box::from_raw(next) }.next.swap(ptr::null_mut(), Relaxed);
        }
    }
}
