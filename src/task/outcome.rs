//! Carries one result from a task to its handle, and wakes the handle.

use std::task::{Poll, Waker};

use super::error::TaskError;
use crate::scheduler::unwind;
use crate::sync::{AcqRel, Acquire, AtomicU8, UnsafeCell};

/// Set by the task after it writes the result, which is the handle's from then on.
const FINISHED: u8 = 1;
/// Set by the handle after it writes the waker. If `FINISHED` finds it set, the waker is the task's.
const AWAITED: u8 = 2;

pub(super) struct Outcome<T> {
    /// ORDERING: setting a bit releases its cell, and each change acquires the other's.
    state: AtomicU8,
    result: UnsafeCell<Option<Result<T, TaskError>>>,
    waker: UnsafeCell<Option<Waker>>,
}

// SAFETY: `state` gives each cell to one thread at a time.
unsafe impl<T: Send> Sync for Outcome<T> {}

impl<T> Outcome<T> {
    pub(super) fn new() -> Self {
        Self {
            state: AtomicU8::new(0),
            result: UnsafeCell::new(None),
            waker: UnsafeCell::new(None),
        }
    }

    pub(super) fn is_finished(&self) -> bool {
        self.state.load(Acquire) & FINISHED != 0
    }

    /// This does not unwind, whatever the waker does.
    ///
    /// # Safety
    ///
    /// Call this at most once.
    pub(super) unsafe fn finish(&self, result: Result<T, TaskError>) {
        // SAFETY: the handle keeps off the result until `FINISHED` is set.
        self.result.with_mut(|slot| unsafe { *slot = Some(result) });
        if self.state.fetch_or(FINISHED, AcqRel) & AWAITED != 0 {
            // SAFETY: the handle gave up the waker, and will see `FINISHED` before it tries again.
            let waker = self.waker.with_mut(|slot| unsafe { (*slot).take() });
            unwind::discard(unwind::catch(|| waker.map(Waker::wake)));
        }
    }

    /// # Safety
    ///
    /// Only the one handle calls this, through its `&mut`.
    pub(super) unsafe fn poll(&self, waker: &Waker) -> Poll<Result<T, TaskError>> {
        if !self.is_finished() && self.state.fetch_and(!AWAITED, Acquire) & FINISHED == 0 {
            let waker = Some(waker.clone());
            // SAFETY: `AWAITED` was cleared before the task finished, so it leaves the waker alone.
            let _stale = self.waker.with_mut(|slot| unsafe { slot.replace(waker) });
            if self.state.fetch_or(AWAITED, AcqRel) & FINISHED == 0 {
                return Poll::Pending;
            }
            // SAFETY: the task finished before `AWAITED` was set, so it left the waker alone.
            let _unused = self.waker.with_mut(|slot| unsafe { (*slot).take() });
        }
        // SAFETY: `FINISHED` is set, and the caller is the handle.
        Poll::Ready(unsafe { self.take() }.expect("a task was polled after it gave its result"))
    }

    /// # Safety
    ///
    /// As `poll`, once the handle has seen that the task has finished.
    pub(super) unsafe fn take(&self) -> Option<Result<T, TaskError>> {
        // SAFETY: `FINISHED` is set, so the result is the handle's.
        self.result.with_mut(|slot| unsafe { (*slot).take() })
    }
}
