//! Which waiters a piece of work descends from.
//!
//! A [`Record`] stands for one thing that somebody waits for: a stolen half of a join, or a scope.
//! Its parent is the record under which that waiter was running.
//!
//! - **L1** A record is *live* until its work ends, and does not change while it is live. The
//!   parent of a live record is live.
//! - **L2** A record's memory is reused but not freed while its pool exists. So a stale pointer
//!   may be followed, though what it leads to means nothing.

use std::ptr::{self, NonNull};

use crate::sync::{Acquire, AtomicBool, AtomicPtr, AtomicUsize, Relaxed, Release};

/// The waiter of a record that no place of this pool waits for.
pub(super) const OUTSIDER: usize = usize::MAX;

/// What work was started for: a task, or a call from another pool. It lives in a frame that waits
/// for that work.
pub(super) struct Origin {
    /// The flag of the innermost task, or null.
    pub(super) cancelled: *const AtomicBool,
    /// For a call, the pool that it came from and the waiting place there. The pool is untyped
    /// because it is a layer above.
    pub(super) caller: Option<(*const (), usize)>,
    /// The origin of the frame that waits, or null.
    pub(super) outer: *mut Origin,
}

/// ORDERING: `fill` releases and `ancestry` acquires. A thief that reads a field of a reused record
/// thereby sees that the job it was judging has left its deque, and so its CAS fails.
#[derive(Default)]
pub(super) struct Record {
    parent: AtomicPtr<Record>,
    /// One more than the parent's. A walk that sees anything else has met a reused record.
    depth: AtomicUsize,
    /// The index of the place that waits.
    waiter: AtomicUsize,
    /// The address of the job or scope.
    awaited: AtomicPtr<()>,
    /// Null for work that belongs to no task and no other pool.
    origin: AtomicPtr<Origin>,
}

/// A record and its ancestors, or none at all.
#[derive(Clone, Copy)]
pub(super) struct Lineage<'pool>(Option<&'pool Record>);

impl<'pool> Lineage<'pool> {
    pub(super) const NONE: Self = Self(None);

    /// # Safety
    ///
    /// `pointer` is null, or was once a record of a pool that outlives `'pool` (L2).
    #[inline(always)]
    pub(super) unsafe fn from_ptr(pointer: *mut Record) -> Self {
        // SAFETY: the memory is still a record.
        Self(unsafe { pointer.as_ref() })
    }

    #[inline(always)]
    pub(super) fn as_ptr(self) -> *mut Record {
        self.0.map_or(ptr::null_mut(), |record| ptr::from_ref(record).cast_mut())
    }

    /// Each waiter with what it awaits, nearest first.
    pub(super) fn ancestry(self) -> impl Iterator<Item = (usize, *mut ())> + 'pool {
        let (mut next, mut below) = (self.0, usize::MAX);
        std::iter::from_fn(move || {
            let record = next?;
            let depth = record.depth.load(Acquire);
            if depth >= below {
                return None;
            }
            below = depth;
            // SAFETY: a parent is null or a record of the same pool.
            next = unsafe { record.parent.load(Acquire).as_ref() };
            Some((record.waiter.load(Acquire), record.awaited.load(Acquire)))
        })
    }

    /// Returns whether this work is part of `awaited`, the innermost wait of the place `waiter`.
    pub(super) fn descends_from(self, waiter: usize, awaited: *mut ()) -> bool {
        self.ancestry().find(|&(place, _)| place == waiter).is_some_and(|(_, it)| it == awaited)
    }

    /// What a live record stands for.
    #[inline]
    pub(super) fn awaited(self) -> *mut () {
        self.0.map_or(ptr::null_mut(), |record| record.awaited.load(Relaxed))
    }

    /// The origin of a live record, or null.
    #[inline]
    pub(super) fn origin(self) -> *mut Origin {
        self.0.map_or(ptr::null_mut(), |record| record.origin.load(Relaxed))
    }
}

impl PartialEq for Lineage<'_> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.as_ptr() == other.as_ptr()
    }
}

/// Owns a record. Unlike a `Box`, it lets other threads read the record while it moves.
pub(super) struct RecordBox(NonNull<Record>);

// SAFETY: a record is all atomics.
unsafe impl Send for RecordBox {}
// SAFETY: as above.
unsafe impl Sync for RecordBox {}

impl RecordBox {
    #[cold]
    pub(super) fn new() -> Self {
        Self(NonNull::from(Box::leak(Box::default())))
    }

    #[inline]
    pub(super) fn lineage(&self) -> Lineage<'_> {
        // SAFETY: the record lives as long as its box.
        Lineage(Some(unsafe { self.0.as_ref() }))
    }

    /// Makes the record live, under a live `parent`.
    #[inline]
    pub(super) fn fill(
        &self,
        parent: Lineage<'_>,
        waiter: usize,
        awaited: *mut (),
        origin: *mut Origin,
    ) {
        let (parent, depth) = match parent.0 {
            None => (ptr::null_mut(), 0),
            // A place cannot wait for the outer thing while the inner one lasts. Leaving the outer
            // one out keeps chains short under nested scopes.
            Some(outer) if outer.waiter.load(Relaxed) == waiter => {
                (outer.parent.load(Relaxed), outer.depth.load(Relaxed))
            }
            Some(outer) => (parent.as_ptr(), outer.depth.load(Relaxed) + 1),
        };
        // SAFETY: the record lives as long as its box.
        let record = unsafe { self.0.as_ref() };
        record.parent.store(parent, Release);
        record.depth.store(depth, Release);
        record.waiter.store(waiter, Release);
        record.awaited.store(awaited, Release);
        record.origin.store(origin, Relaxed);
    }
}

impl Drop for RecordBox {
    fn drop(&mut self) {
        // SAFETY: this came from a box, and boxes are dropped only with their pool (L2).
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}
