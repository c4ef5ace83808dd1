//! What a lineage knows of the task that it belongs to.

use crate::sync::statistic::Statistic;
use crate::sync::{Acquire, AtomicBool, Relaxed, Release};

pub(crate) struct TaskMark {
    /// ORDERING: released by `cancel` and acquired by `is_cancelled`.
    is_cancelled: AtomicBool,
    /// Whether isolated work has made or joined the task. It applies to the waits that begin later.
    is_isolated: AtomicBool,
    birth: u64,
    /// For a `try_scope`, the mark of the work around it. Otherwise null.
    outer: *const TaskMark,
}

// SAFETY: `outer` leads to a mark that outlives the uses of this one, and all else is `Sync`.
unsafe impl Send for TaskMark {}
// SAFETY: as above.
unsafe impl Sync for TaskMark {}

impl TaskMark {
    pub(crate) fn new() -> Self {
        static BORN: Statistic = Statistic::new();
        Self {
            is_cancelled: AtomicBool::new(false),
            is_isolated: AtomicBool::new(false),
            birth: BORN.next() + 1,
            outer: std::ptr::null(),
        }
    }

    /// A mark for one part of the work that `outer` marks, if any. The part can be cancelled alone.
    ///
    /// # Safety
    ///
    /// `outer` outlives every call of a method of the result.
    pub(crate) unsafe fn inside(outer: Option<&Self>) -> Self {
        Self {
            is_cancelled: AtomicBool::new(false),
            is_isolated: AtomicBool::new(false),
            // Nobody can join such a part, so outside a task it counts as none.
            birth: outer.map_or(u64::MAX, Self::birth),
            outer: outer.map_or(std::ptr::null(), std::ptr::from_ref),
        }
    }

    #[inline]
    fn and_outer(&self) -> impl Iterator<Item = &Self> {
        // SAFETY: the caller of `inside` keeps the outer mark alive.
        std::iter::successors(Some(self), |mark| unsafe { mark.outer.as_ref() })
    }

    pub(crate) fn cancel(&self) {
        self.is_cancelled.store(true, Release);
    }

    #[inline]
    pub(crate) fn is_cancelled(&self) -> bool {
        self.and_outer().any(Self::was_cancelled_itself)
    }

    #[inline]
    pub(crate) fn was_cancelled_itself(&self) -> bool {
        self.is_cancelled.load(Acquire)
    }

    pub(crate) fn isolate(&self) {
        self.is_isolated.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn is_isolated(&self) -> bool {
        self.and_outer().any(|mark| mark.is_isolated.load(Relaxed))
    }

    /// Counts the process's tasks from one. A task can capture only the handles of older ones.
    #[inline]
    pub(crate) fn birth(&self) -> u64 {
        self.birth
    }
}
