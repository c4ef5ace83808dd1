//! What the scheduler tells a closure about where it runs.

use std::fmt;
use std::marker::PhantomData;

/// What [`join_context`](crate::join_context) tells a closure.
#[derive(Debug)]
pub struct FnContext {
    migrated: bool,
    not_send: PhantomData<*mut ()>,
}

impl FnContext {
    #[inline]
    pub(crate) fn new(migrated: bool) -> Self {
        Self { migrated, not_send: PhantomData }
    }

    /// Returns true for a stolen half, and for both halves of a call from outside the pool.
    #[inline]
    pub fn migrated(&self) -> bool {
        self.migrated
    }
}

/// What [`broadcast`](crate::broadcast) tells each of its calls.
pub struct BroadcastContext<'a> {
    index: usize,
    num_threads: usize,
    not_send: PhantomData<&'a *mut ()>,
}

impl BroadcastContext<'_> {
    pub(crate) fn new(index: usize, num_threads: usize) -> Self {
        Self { index, num_threads, not_send: PhantomData }
    }

    /// Returns the index of the thread that runs this call.
    #[inline]
    pub fn index(&self) -> usize {
        self.index
    }

    /// Returns how many threads the broadcast runs on.
    #[inline]
    pub fn num_threads(&self) -> usize {
        self.num_threads
    }
}

impl fmt::Debug for BroadcastContext<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BroadcastContext")
            .field("index", &self.index)
            .field("num_threads", &self.num_threads)
            .finish()
    }
}
