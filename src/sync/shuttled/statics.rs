//! Statics and thread-locals that last for one execution.

use std::any::Any;
use std::cell::RefCell;
use std::ops::Deref;
use std::ptr;

use shuttle::current::{TaskId, me};
use shuttle::thread::{AccessError, LocalKey};

/// The address of a static, and for a thread-local the thread.
type Key = (*const (), Option<TaskId>);

thread_local!(static VALUES: RefCell<Vec<(Key, *mut dyn Any)>> = const { RefCell::new(Vec::new()) });

/// `init` must not switch threads.
fn value<'a, T: 'static>(key: Key, init: fn() -> T) -> &'a T {
    let found = VALUES.with_borrow(|values| values.iter().find(|it| it.0 == key).map(|it| it.1));
    let value = found.unwrap_or_else(|| {
        let value: *mut dyn Any = Box::into_raw(Box::new(init()));
        VALUES.with_borrow_mut(|values| values.push((key, value)));
        value
    });
    // SAFETY: a key belongs to one static and so to one type. Whoever frees the box promises that
    // it is no longer in use.
    unsafe { &*value.cast::<T>() }
}

/// Frees the values whose keys are picked.
///
/// # Safety
///
/// Nothing refers to them any more.
unsafe fn free(is_picked: fn(&Key) -> bool) {
    let (picked, kept): (Vec<_>, Vec<_>) =
        VALUES.take().into_iter().partition(|it| is_picked(&it.0));
    VALUES.set(kept);
    // SAFETY: each came from `Box::into_raw`, has just left the list, and is not referred to.
    picked.into_iter().for_each(|(_, value)| drop(unsafe { Box::from_raw(value) }));
}

/// Drops the global pool, whose threads would otherwise outlast the execution.
///
/// # Safety
///
/// Call this inside the execution, when no thread is in a call that began outside every pool.
#[doc(hidden)]
pub unsafe fn drop_global_pool() {
    // SAFETY: only such a call refers to the static. A worker reaches its pool through its place.
    unsafe { free(|key| key.1.is_none()) }
}

/// Forgets the threads of the last execution.
///
/// # Safety
///
/// No execution is under way on this thread.
pub(super) unsafe fn forget_threads() {
    // SAFETY: only a thread of an execution refers to its thread-locals.
    unsafe { free(|key| key.1.is_some()) }
}

pub(crate) struct PerExecution<T>(pub(crate) fn() -> T);

impl<T: 'static> Deref for PerExecution<T> {
    type Target = T;

    fn deref(&self) -> &T {
        value((ptr::from_ref(self).cast(), None), self.0)
    }
}

/// As in std and unlike in shuttle, a value with no destructor can be used while its thread exits.
pub(crate) struct PerThread<T: 'static> {
    pub(crate) dropped: &'static LocalKey<T>,
    pub(crate) init: fn() -> T,
}

impl<T> PerThread<T> {
    pub(crate) fn try_with<R>(&'static self, f: impl FnOnce(&T) -> R) -> Result<R, AccessError> {
        if std::mem::needs_drop::<T>() {
            return self.dropped.try_with(f);
        }
        Ok(f(value((ptr::from_ref(self).cast(), Some(me())), self.init)))
    }

    pub(crate) fn with<R>(&'static self, f: impl FnOnce(&T) -> R) -> R {
        self.try_with(f).expect("a thread-local was used after it was dropped")
    }
}
