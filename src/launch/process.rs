//! Surviving `fork()`, after which the child has a pool's memory but none of its threads.

use std::mem::ManuallyDrop;
use std::ptr;

use crate::scheduler::Worker;
use crate::sync::clock::ThreadClock;
use crate::sync::unmodelled::{AtomicPtr, AtomicUsize};
use crate::sync::{AcqRel, Acquire, Relaxed, fork};

/// How many forks lie between the first process and this one.
static GENERATION: AtomicUsize = AtomicUsize::new(0);

/// Starts counting forks. Call this before using a [`PerProcess`].
pub(super) fn watch_forks() {
    extern "C" fn in_child() {
        GENERATION.fetch_add(1, Relaxed);
        Worker::forget_current();
        ThreadClock::forget_current();
    }
    static FORKS: fork::Hook = fork::Hook::new();
    FORKS.in_child(in_child);
}

/// A value that a child process must neither use nor drop, but replace.
pub(super) struct PerProcess<T> {
    generation: usize,
    value: ManuallyDrop<T>,
    /// The replacement, boxed.
    heir: AtomicPtr<PerProcess<T>>,
}

impl<T> PerProcess<T> {
    /// Wraps a value of the first process.
    pub(super) const fn first(value: T) -> Self {
        Self {
            generation: 0,
            value: ManuallyDrop::new(value),
            heir: AtomicPtr::new(ptr::null_mut()),
        }
    }

    /// Wraps a value of this process.
    pub(super) fn new(value: T) -> Self {
        let mut this = Self::first(value);
        this.generation = GENERATION.load(Relaxed);
        this
    }

    /// This process's value, if it has been made.
    #[inline]
    pub(super) fn existing(&self) -> Option<&T> {
        if self.generation == GENERATION.load(Relaxed) {
            return Some(&self.value);
        }
        self.heir()?.existing()
    }

    /// This process's value, which `replace` makes from an ancestor's if need be.
    #[inline]
    pub(super) fn get(&self, replace: fn(&T) -> T) -> &T {
        if self.generation == GENERATION.load(Relaxed) {
            &self.value
        } else {
            self.inherit(replace)
        }
    }

    #[cold]
    fn inherit(&self, replace: fn(&T) -> T) -> &T {
        if let Some(heir) = self.heir() {
            return heir.get(replace);
        }
        let new = Box::into_raw(Box::new(Self::new(replace(&self.value))));
        if self.heir.compare_exchange(ptr::null_mut(), new, AcqRel, Acquire).is_err() {
            // SAFETY: another thread's replacement won, so this box was never shared.
            drop(unsafe { Box::from_raw(new) });
        }
        self.inherit(replace)
    }

    fn heir(&self) -> Option<&Self> {
        // SAFETY: an heir is freed only with `self`.
        // ORDERING: pairs with the CAS in `inherit`.
        unsafe { self.heir.load(Acquire).as_ref() }
    }
}

impl<T> Drop for PerProcess<T> {
    fn drop(&mut self) {
        let heir = *self.heir.get_mut();
        // SAFETY: both are owned here and dropped once.
        unsafe {
            if self.generation == GENERATION.load(Relaxed) {
                ManuallyDrop::drop(&mut self.value);
            } else if !heir.is_null() {
                drop(Box::from_raw(heir));
            }
        }
    }
}
