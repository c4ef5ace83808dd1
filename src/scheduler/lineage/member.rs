//! A place as lineages see it: the waiter that a record names, and a helper of other waiters.

use std::ptr;

use super::record::{Awaiting, Lineage, Record};
use super::store::{RecordBox, Store};
use crate::counter::Counter;
use crate::scheduler::bitset::BitSet;
use crate::sync::{Acquire, AtomicPtr, Cell, Relaxed, Release, unmodelled};

/// How many unused records a place keeps for itself.
const KEPT_RECORDS: usize = 64;

/// The part that other threads read.
pub(crate) struct Member {
    index: usize,
    /// The pool, which is untyped because it is a layer above. Every holder writes the same value.
    pool: unmodelled::AtomicPtr<()>,
    label: AtomicPtr<Record>,
    helpers: BitSet,
    /// How many joined tasks this place's waits depend on (L4).
    joins: Counter,
}

impl Member {
    /// Makes place `index` of at most `capacity`.
    pub(crate) fn new(index: usize, capacity: usize) -> Self {
        Self {
            index,
            pool: unmodelled::AtomicPtr::default(),
            label: AtomicPtr::new(ptr::null_mut()),
            helpers: BitSet::new(capacity),
            joins: Counter::new(),
        }
    }

    #[inline]
    pub(crate) fn index(&self) -> usize {
        self.index
    }

    #[inline]
    pub(crate) fn pool(&self) -> *const () {
        self.pool.load(Relaxed)
    }

    #[inline]
    pub(crate) fn set_pool(&self, pool: *const ()) {
        self.pool.store(pool.cast_mut(), Relaxed);
    }

    /// A wait of this place.
    #[inline]
    pub(crate) fn awaits(&self, address: *mut ()) -> Awaiting {
        Awaiting { waiter: self, address, is_call: false }
    }

    /// A wait of this place for a call or a scope in another pool.
    pub(crate) fn awaits_call(&self, address: *mut ()) -> Awaiting {
        Awaiting { waiter: self, address, is_call: true }
    }

    /// It is live for the holder, and may be stale for anybody else.
    pub(crate) fn label(&self) -> Lineage<'_> {
        // SAFETY: a label is null or a record.
        // ORDERING: pairs with the store in `set_label`, as a record's fields do (L2).
        unsafe { Lineage::from_ptr(self.label.load(Acquire)) }
    }

    /// Only the holder calls this, while it has no forks (L3).
    pub(crate) fn set_label(&self, label: Lineage<'_>) {
        // ORDERING: pairs with `label`. A thief that sees this label sees that the jobs it does not
        // cover have gone, and so its CAS fails.
        self.label.store(label.as_ptr(), Release);
    }

    /// The places that may have related forks, or `None` if any may (L4).
    pub(crate) fn helpers(&self) -> Option<&BitSet> {
        if self.joins.get() == 0 { Some(&self.helpers) } else { None }
    }

    /// From now until `forget_join`, a wait of this place depends on one more joined task.
    pub(crate) fn note_join(&self) {
        self.joins.increment();
    }

    pub(crate) fn forget_join(&self) {
        self.joins.decrement();
    }
}

/// The part that only the holder touches.
#[repr(C)]
pub(crate) struct OwnLineage {
    /// The lineage of the code that is running now.
    context: Cell<*mut Record>,
    /// The birth of the oldest task that a frame on this thread belongs to, or the largest number.
    oldest_task: Cell<u64>,
    unused: Cell<Vec<RecordBox>>,
    /// The waiters whose `helpers` hold this place, in the order they were added.
    helping: Cell<Vec<*const Member>>,
}

impl OwnLineage {
    pub(crate) fn new() -> Self {
        Self {
            context: Cell::new(ptr::null_mut()),
            oldest_task: Cell::new(u64::MAX),
            unused: Cell::new(Vec::new()),
            helping: Cell::new(Vec::new()),
        }
    }

    /// The lineage of the running code. It is live.
    #[inline(always)]
    pub(crate) fn context(&self) -> Lineage<'_> {
        // SAFETY: a context is null or a record.
        unsafe { Lineage::from_ptr(self.context.get()) }
    }

    /// Returns whether a task cannot finish before the running code does. Anybody may join a task,
    /// so an unrelated job must not run on top of one.
    pub(crate) fn is_in_task(&self) -> bool {
        self.oldest_task() < u64::MAX
    }

    pub(crate) fn oldest_task(&self) -> u64 {
        self.oldest_task.get()
    }

    #[inline]
    pub(crate) fn blank_record(&self, store: &Store) -> RecordBox {
        edit(&self.unused, Vec::pop).unwrap_or_else(|| store.take())
    }

    #[inline]
    pub(crate) fn retire(&self, record: RecordBox) {
        edit(&self.unused, |unused| {
            if unused.len() < KEPT_RECORDS {
                unused.push(record);
            }
        });
    }

    /// Runs `code`, which does not unwind, in a `context` that the caller keeps live.
    #[inline]
    pub(crate) fn within(&self, context: Lineage<'_>, code: impl FnOnce()) {
        let outer = (self.context.replace(context.as_ptr()), self.oldest_task());
        // SAFETY: a task's mark outlives its record's life.
        if let Some(task) = unsafe { context.task().as_ref() } {
            self.oldest_task.set(outer.1.min(task.birth()));
        }
        code();
        self.context.set(outer.0);
        self.oldest_task.set(outer.1);
    }

    /// Runs `code`, which does not unwind, while `member` is a helper of the waiters of `lineage`.
    ///
    /// # Safety
    ///
    /// `lineage` is live until this returns.
    #[inline]
    pub(crate) unsafe fn helping(
        &self,
        member: &Member,
        lineage: Lineage<'_>,
        code: impl FnOnce(),
    ) {
        if lineage == Lineage::NONE {
            return code();
        }
        // SAFETY: the caller keeps the lineage live.
        let waiters = unsafe { lineage.waiters() }.map(|(waiter, _)| waiter);
        // Beyond one of this place's own waits lie waiters that it helps already.
        let others = waiters.take_while(|&waiter| !ptr::eq(waiter, member));
        let new = others.filter(|it| it.pool() == member.pool() && it.helpers.insert(member.index));
        let before = edit(&self.helping, |helping| {
            let before = helping.len();
            helping.extend(new.map(ptr::from_ref));
            before
        });
        code();
        edit(&self.helping, |helping| {
            for waiter in helping.drain(before..) {
                // SAFETY: it is a place of this pool.
                unsafe { &*waiter }.helpers.remove(member.index);
            }
        });
    }
}

#[inline]
fn edit<T, R>(cell: &Cell<Vec<T>>, change: impl FnOnce(&mut Vec<T>) -> R) -> R {
    let mut list = cell.take();
    let result = change(&mut list);
    // What comes back is the empty placeholder, which owns nothing.
    std::mem::forget(cell.replace(list));
    result
}
