//! What a lineage knows of the task that it belongs to.

use crate::sync::statistic::Statistic;
use crate::sync::{Acquire, AtomicBool, Relaxed, Release};

pub(crate) struct TaskMark {
    /// ORDERING: released by `cancel` and acquired by `is_cancelled`.
    is_cancelled: AtomicBool,
    /// Whether isolated work has made or joined the task. It applies to the waits that begin later.
    is_isolated: AtomicBool,
    birth: u64,
}

impl TaskMark {
    pub(crate) fn new() -> Self {
        static BORN: Statistic = Statistic::new();
        Self {
            is_cancelled: AtomicBool::new(false),
            is_isolated: AtomicBool::new(false),
            birth: BORN.next() + 1,
        }
    }

    pub(crate) fn cancel(&self) {
        self.is_cancelled.store(true, Release);
    }

    #[inline]
    pub(crate) fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(Acquire)
    }

    pub(crate) fn isolate(&self) {
        self.is_isolated.store(true, Relaxed);
    }

    #[inline]
    pub(crate) fn is_isolated(&self) -> bool {
        self.is_isolated.load(Relaxed)
    }

    /// Counts the process's tasks from one. A task can capture only the handles of older ones.
    #[inline]
    pub(crate) fn birth(&self) -> u64 {
        self.birth
    }
}
