//! A record, and the walk from it to its ancestors.

use std::ptr;

use super::member::Member;
use super::task::TaskMark;
use crate::sync::{Acquire, AtomicPtr, Relaxed, Release};

/// Set beside a record's waiter if it waits for a call or a scope in another pool.
const IS_CALL: usize = 1;
/// Set beside a record's task if its work is inside `isolate`.
const ISOLATED: usize = 1;

/// Who waits, and for what.
#[derive(Clone, Copy)]
pub(crate) struct Awaiting {
    /// Null for a thread without a place.
    pub(crate) waiter: *const Member,
    /// The address of the job, the scope or the task.
    pub(crate) address: *mut (),
    /// Whether that is a call or a scope in another pool.
    pub(crate) is_call: bool,
}

impl Awaiting {
    pub(crate) const NOBODY: Self =
        Self { waiter: ptr::null(), address: ptr::null_mut(), is_call: false };
}

/// ORDERING: `link` releases and `ancestry` acquires. A thief that reads a field of a reused record
/// thereby sees that the job it was judging has left its deque, and so its CAS fails.
#[derive(Default)]
pub(crate) struct Record {
    parent: AtomicPtr<Record>,
    waiter: AtomicPtr<Member>,
    address: AtomicPtr<()>,
    /// The innermost task, or null.
    task: AtomicPtr<TaskMark>,
}

impl Record {
    /// Makes the record live. It is part of the same task as a live `parent`, and isolated if that is.
    #[inline]
    pub(crate) fn fill(&self, parent: Lineage<'_>, awaiting: Awaiting) {
        self.task.store(parent.task_word(), Relaxed);
        self.link(parent, awaiting);
    }

    /// Call this on a filled record, before anything runs under it.
    pub(crate) fn isolate(&self) {
        self.task.store(self.task.load(Relaxed).map_addr(|task| task | ISOLATED), Relaxed);
    }

    /// Makes the record that of a task, whose mark outlives its life.
    #[inline]
    pub(crate) fn set_task(&self, task: *const TaskMark) {
        self.task.store(task.cast_mut(), Relaxed);
    }

    #[inline]
    pub(crate) fn link(&self, parent: Lineage<'_>, awaiting: Awaiting) {
        let parent = match parent.0 {
            // A place cannot wait for the outer thing while the inner one lasts. Leaving the outer
            // one out keeps chains short under nested scopes and tasks.
            Some(outer) if outer.is_made_by(awaiting.waiter) => outer.parent.load(Relaxed),
            _ => parent.as_ptr(),
        };
        self.parent.store(parent, Release);
        self.address.store(awaiting.address, Release);
        let mark = if awaiting.is_call { IS_CALL } else { 0 };
        self.waiter.store(awaiting.waiter.cast_mut().map_addr(|waiter| waiter | mark), Release);
    }

    /// Returns whether this is a wait of `waiter`, which then wrote all of it.
    #[inline]
    fn is_made_by(&self, waiter: *const Member) -> bool {
        !waiter.is_null() && self.waiter.load(Relaxed).addr() & !IS_CALL == waiter.addr()
    }
}

/// A record and its ancestors, or none at all.
#[derive(Clone, Copy)]
pub(crate) struct Lineage<'pool>(Option<&'pool Record>);

impl<'pool> Lineage<'pool> {
    pub(crate) const NONE: Self = Self(None);

    /// # Safety
    ///
    /// `pointer` is null, or was once a record (L2).
    #[inline(always)]
    pub(crate) unsafe fn from_ptr(pointer: *mut Record) -> Self {
        // SAFETY: the memory is still a record.
        Self(unsafe { pointer.as_ref() })
    }

    #[inline(always)]
    pub(crate) fn as_ptr(self) -> *mut Record {
        self.0.map_or(ptr::null_mut(), |record| ptr::from_ref(record).cast_mut())
    }

    /// Each wait, nearest first.
    fn ancestry(self) -> impl Iterator<Item = Awaiting> + 'pool {
        // Reused records may form a cycle, and so may tasks that join each other. Brent's method
        // finds it: the walk ends if it returns to where it was after a power of two of steps.
        let (mut next, mut landmark, mut steps) = (self.0, ptr::null(), 0usize);
        std::iter::from_fn(move || {
            let record = next.filter(|&record| !ptr::eq(record, landmark))?;
            steps += 1;
            if steps.is_power_of_two() {
                landmark = record;
            }
            let marked = record.waiter.load(Acquire).cast_const();
            let (waiter, is_call) =
                (marked.map_addr(|it| it & !IS_CALL), marked.addr() & IS_CALL != 0);
            let address = record.address.load(Acquire);
            // SAFETY: a parent is null or a record.
            next = unsafe { record.parent.load(Acquire).as_ref() };
            Some(Awaiting { waiter, address, is_call })
        })
    }

    /// Each place that waits for this work, in any pool, nearest first.
    ///
    /// # Safety
    ///
    /// The lineage is live for as long as the results are used.
    pub(crate) unsafe fn waiters(self) -> impl Iterator<Item = (&'pool Member, Awaiting)> {
        // SAFETY: a live record's waiter is inside a call on its pool, which keeps its place (L1).
        self.ancestry().filter_map(|wait| Some((unsafe { wait.waiter.as_ref() }?, wait)))
    }

    /// Returns whether this work is part of the innermost wait of `waiter`, which is for `address`.
    pub(crate) fn leads_to(self, waiter: *const Member, address: *mut ()) -> bool {
        let nearest = self.ancestry().find(|wait| ptr::eq(wait.waiter, waiter));
        nearest.is_some_and(|wait| wait.address == address)
    }

    /// What a live record stands for.
    #[inline]
    pub(crate) fn address(self) -> *mut () {
        self.0.map_or(ptr::null_mut(), |record| record.address.load(Relaxed))
    }

    /// The task that live work belongs to, or null.
    #[inline]
    pub(crate) fn task(self) -> *const TaskMark {
        self.task_word().map_addr(|task| task & !ISOLATED)
    }

    #[inline]
    fn task_word(self) -> *mut TaskMark {
        self.0.map_or(ptr::null_mut(), |record| record.task.load(Relaxed))
    }

    /// Returns whether `isolate` waits for this work.
    ///
    /// # Safety
    ///
    /// The lineage is live.
    #[inline]
    pub(crate) unsafe fn is_isolated(self) -> bool {
        let word = self.task_word();
        // SAFETY: without the mark the word is null or a task's, which outlives its records' lives.
        word.addr() & ISOLATED != 0 || unsafe { word.as_ref() }.is_some_and(TaskMark::is_isolated)
    }
}

impl PartialEq for Lineage<'_> {
    #[inline(always)]
    fn eq(&self, other: &Self) -> bool {
        self.as_ptr() == other.as_ptr()
    }
}
