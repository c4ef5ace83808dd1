//! The side of an injector that jobs arrive on: a Treiber stack, linked through the jobs themselves.
//!
//! It is only ever emptied whole, so no thread follows a link that it does not own, and nothing
//! needs an epoch. Its head also has two marks, so that one load tells whether an injector is empty.

use std::ptr;

use crate::scheduler::job::Job;
use crate::sync::{Acquire, AtomicUsize, Relaxed, Release};

/// A thread is the owner of the injector's deque, and may have jobs in its hands.
const OWNED: usize = 1;
/// The last owner left jobs in that deque. Whoever finds that they have gone clears this.
const READY: usize = 4;
const MARKS: usize = OWNED | READY;
/// Set in the link of a job that was pushed with a flag, for as long as it is in the injector.
const FLAGGED: usize = 1;

/// Returns the flag that a job of an injector was pushed with.
#[inline]
pub(super) fn is_flagged(job: &Job) -> bool {
    job.link().addr() & FLAGGED != 0
}

#[inline]
fn link(job: &Job, next: usize, is_flagged: bool) {
    job.set_link(ptr::without_provenance_mut(if is_flagged { next | FLAGGED } else { next }));
}

/// ORDERING: every write is a read-modify-write, so each release reaches whoever acquires any later
/// value. That publishes the jobs, and hands the deque from owner to owner (D1).
pub(super) struct Arrivals(AtomicUsize);

/// What one look at the head saw.
#[derive(Clone, Copy)]
pub(super) struct Head(usize);

impl Head {
    pub(super) const READY: Self = Self(READY);

    #[inline]
    pub(super) fn is_empty(self) -> bool {
        self.0 == 0
    }

    #[inline]
    pub(super) fn is_ready(self) -> bool {
        self.0 & READY != 0
    }
}

/// Proof that the calling thread is the owner.
#[must_use]
pub(super) struct Ownership<'a> {
    head: &'a AtomicUsize,
    marks: usize,
}

impl Arrivals {
    pub(super) fn new() -> Self {
        Self(AtomicUsize::new(0))
    }

    #[inline]
    pub(super) fn push(&self, job: Job, is_flagged: bool) {
        let (address, mut head) = (job.address().expose_provenance(), self.0.load(Relaxed));
        loop {
            link(&job, head & !MARKS, is_flagged);
            match self.0.compare_exchange_weak(head, address | head & MARKS, Release, Relaxed) {
                Ok(_) => return,
                Err(current) => head = current,
            }
        }
    }

    #[inline]
    pub(super) fn head(&self) -> Head {
        Head(self.0.load(Acquire))
    }

    /// Empties the stack, and makes the calling thread the owner. Returns `None` if there is an owner
    /// already, or nothing to own.
    pub(super) fn take_all(&self, Head(mut head): Head) -> Option<(Ownership<'_>, Batch)> {
        while head != 0 && head & OWNED == 0 {
            let marks = OWNED | head & READY;
            match self.0.compare_exchange_weak(head, marks, Acquire, Relaxed) {
                Ok(_) => {
                    // SAFETY: the CAS has made the chain this thread's.
                    return Some((Ownership { head: &self.0, marks }, unsafe { reversed(head) }));
                }
                Err(current) => head = current,
            }
        }
        None
    }
}

impl Ownership<'_> {
    pub(super) fn leave(self, is_ready: bool) {
        let marks = if is_ready { READY } else { 0 };
        self.head.fetch_add(marks.wrapping_sub(self.marks), Release);
    }
}

/// Jobs that have left the stack, as a chain that this value owns.
#[must_use]
pub(super) struct Batch {
    next: usize,
    /// How many there were at first.
    pub(super) count: u64,
}

impl Iterator for Batch {
    type Item = Job;

    fn next(&mut self) -> Option<Job> {
        if self.next == 0 {
            return None;
        }
        // SAFETY: each job of the chain is taken once, and its link is read before it is handed on.
        let job = unsafe { Job::from_word(ptr::with_exposed_provenance_mut(self.next)) };
        self.next = job.link().addr() & !FLAGGED;
        Some(job)
    }
}

/// Puts the oldest first.
///
/// # Safety
///
/// `head` was the stack's head, and its chain is the caller's.
unsafe fn reversed(head: usize) -> Batch {
    let newest_first = Batch { next: head & !MARKS, count: 0 };
    newest_first.fold(Batch { next: 0, count: 0 }, |later, job| {
        link(&job, later.next, is_flagged(&job));
        Batch { next: job.into_word().addr(), count: later.count + 1 }
    })
}
